"""The File menu's work: opening, adding to and exporting from the project."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QFileDialog

from bcgview.core import merges
from bcgview.core.beats import R_TRACK
from bcgview.core.errors import Cancelled, UserError
from bcgview.core.labels import BLIND
from bcgview.core.recording import Recording, Role
from bcgview.core.tracks import TRACK_OF_ROLE, TRACKS
from bcgview.gui.common.widgets import ask, tell, wait_for
from bcgview.gui.editing.display import prepare_signals
from bcgview.gui.editing.document import Document
from bcgview.gui.shell.demo import demo_recording
from bcgview.gui.shell.frame import Frame
from bcgview.gui.shell.opening import Person
from bcgview.gui.shell.rig import Rig
from bcgview.gui.shell.studies import Studies
from bcgview.io.layouts.catalog import known_layouts
from bcgview.io.project import PROJECT_SUFFIX, Project, Replacement, SaveError, locations
from bcgview.io.readers import recording_files, recording_suffixes
from bcgview.io.sources import Source
from bcgview.plugin.sources import added_readers
from bcgview.study.study_file import STUDY_FILE
from bcgview.workflow.opening import Given, Opened, is_project, open_for_editing, read_all

_ANY_FILE = "All files (*)"
_ELSEWHERE = "Continue in another place…"
_REPLACED, _COMPARE = "The project's file has changed", "Compare the two"
_BLIND = "You are working blind: nothing is detected. Double-click or A adds a beat; R marks the page as reviewed."
_NEWCOMER_FILES = 2
_FIRST_STEPS = (
    "Double-click to add or delete a beat, or drag it to move it. R marks the page as reviewed and turns it; "
    "J goes to the next doubtful place; ? lists all keys. Each edit is saved at once."
)


class Files:
    """Its methods raise UserError or Cancelled, and then leave what was open as it was."""

    def __init__(self, window: Frame, rig: Rig) -> None:
        self._window, self._rig, self._user = window, rig, Person(window)
        self._has_hinted = False
        self.studies = Studies(window, lambda: rig.leave() and self.may_leave(), self._open_in_study)

    @property
    def _document(self) -> Document:
        return self._window.workspace.document

    def _load_readers(self) -> None:
        """A lab's reader may take seconds to load, and must not do so in the window's thread."""
        if added_readers():
            wait_for(self._window, "Loading the readers", known_layouts)

    def choose_and_open(self) -> None:
        self._load_readers()
        kinds = f"Recordings and projects ({_recording_patterns()} *{PROJECT_SUFFIX})"
        self.open([self._choose("Open a recording or project", kinds)])

    def choose_and_open_folder(self) -> None:
        title = "Open a folder of recordings"
        if name := QFileDialog.getExistingDirectory(self._window, title, self._window.preferences.last_folder):
            self.open([Path(name)])

    def open_demo(self) -> None:
        self.open([wait_for(self._window, "Simulating the demo", demo_recording)], Given())

    def open(self, paths: Sequence[Path], given: Given | None = None) -> None:
        """A recording or project; other files with it are its ECG or its beats. Beats alone join what is open."""
        window = self._window
        self._load_readers()
        if len(paths) == 1 and (paths[0].is_dir() or paths[0].name == STUDY_FILE):
            folder = paths[0] if paths[0].is_dir() else paths[0].parent
            if not (recording := self.studies.open_folder(folder.absolute(), given)):
                return
            paths = [recording]
        label_files = [path for path in paths if (window.is_open or len(paths) > 1) and _holds_labels(path)]
        recordings = sorted((path.absolute() for path in paths if path not in label_files), key=_is_named_as_ecg)
        if not recordings and not window.is_open:
            raise UserError(f"{paths[0].name} holds beats, not a signal. Open its recording first, then import it.")
        if recordings and not self._is_open_already(recordings[0]):
            if not (self._rig.leave() and self.may_leave()):
                return
            opened = open_for_editing(recordings[0], given, self._user, window.preferences.rater)
            self._show(opened)
            window.preferences.note_recent(recordings[0], locations.paths_that_open(opened.project))
            if opened.is_new and len(window.preferences.recent_files) <= _NEWCOMER_FILES:
                window.workspace.notices.add(_FIRST_STEPS)
        try:
            for path in recordings[1:]:
                if not self._is_open_already(path):
                    self.add_ecg(path)
            for path in label_files:
                self.import_labels(path)
        finally:
            window.begin_work()

    def connect_rig(self) -> None:
        from bcgview.gui.live.connect_dialog import connect_rig

        folder = Path(self._window.preferences.last_folder)
        if self._rig.leave() and self.may_leave() and (page := connect_rig(self._window, folder)):
            self.close_project()
            self._rig.show(page)

    def close_project(self) -> None:
        if self.may_leave():
            self._window.drop_workspace()

    def add_ecg(self, path: Path | None = None) -> None:
        from bcgview.workflow.aligning import join_ecg

        document, window = self._document, self._window
        first = document.project.sources[0]
        if Role.ECG in first.settings.roles.values():
            raise UserError(
                f'{first.path.name} has its own ECG. To use another, first give that one the role "other" in '
                "File ▸ Channels and rate. To open a second recording, open it by itself."
            )
        path = path or self._choose("Add the ECG from a second file", f"Recordings ({_recording_patterns()})")
        source, clock, note = join_ecg(document.recording, path, self._user)
        self._show(Opened(document.project, read_all([first, source], self._user), [note]), [first, source])
        self._document.commit(merges.set_clock(self._document.labels, clock))
        window.workspace.detection.detect_again(R_TRACK, None)
        window.begin_work()

    def change_channels(self) -> None:
        document = self._document
        first, *others = document.project.sources
        settings = self._user.settings(first.path, first.settings)
        same_reading = first.settings.reader in (None, settings.reader)
        if settings == first.settings and same_reading and settings.first_rules == first.settings.first_rules:
            return
        sources = [first.with_settings(settings), *others]
        after = read_all(sources, self._user)
        before = document.unaligned_recording
        corrected = any(len(document.labels.confirmed(track)) for track in TRACKS)
        if corrected and not math.isclose(before.duration_s, after.duration_s):
            question = (
                "Your corrections keep their times in seconds, so at another rate or reading they may miss their waves."
            )
            if not ask(self._window, "Channels and rate", question, ["Change it anyway"]):
                return
        self._show(Opened(document.project, after), sources)
        stale = [track for role, track in TRACK_OF_ROLE.items() if _layout(before, role) != _layout(after, role)]
        self._document.commit(merges.discard_detections(self._document.labels, stale))
        self._window.begin_work()

    def follow_rate(self) -> None:
        document = self._document
        note = f"The recording is read at {document.recording.channels[0].fs:g} Hz, and its labels have moved with it."
        self._show(Opened(document.project, document.unaligned_recording, [note]))
        self._window.begin_work()

    def import_labels(self, path: Path | None = None) -> None:
        from bcgview.gui.dialogs.labels_dialog import ask_import_labels

        path, document = path or self._choose("Import beats", _ANY_FILE), self._document
        if change := ask_import_labels(self._window, path, document.recording, document.labels):
            document.commit(change)

    def export_labels(self) -> None:
        from bcgview.analysis.trust import with_trust_notes
        from bcgview.gui.dialogs.export_dialog import ask_export_labels

        document, workspace = self._document, self._window.workspace
        workspace.detection.require_finished()
        path, viewport = document.project.sources[0].path, workspace.viewport
        vitals = document.night.vitals
        labels = with_trust_notes(replace(document.labels, tracks=vitals.rhythm_labels.tracks), vitals.j.trust)
        about = (document.recording, labels, path, viewport.selected_range, viewport.clock_start)
        if written := ask_export_labels(self._window, *about, [source.path for source in document.project.sources]):
            workspace.notices.add(f"Exported {', '.join(path.name for path in written)} to {written[0].parent}.")

    def save_copy(self) -> None:
        path = self._choose_new_project("Save a copy of the project", "copy")
        self._document.project.save_copy(path)
        self._window.workspace.notices.add(f"A copy is in {path}. You are still working in the original.")

    def start_second_project(self) -> None:
        """So that a second rater can label the same recording without seeing the first one's work."""
        if not self.may_leave():
            return
        from bcgview.gui.dialogs.second_rater import ask_second_rater
        from bcgview.study.study import Study
        from bcgview.workflow.rating import start_rater

        document, window = self._document, self._window
        sources = document.project.sources
        study = Study.holding(sources[0].path)
        name = study.name_of(sources[0].path) if study else ""
        taken = {step.author for step in document.project.history()} | {*(study.projects(name) if study else ())}
        rater, blind = ask_second_rater(window, taken, bool(study and study.facts.get(BLIND)))
        title = "Start another project on this recording"
        path = study.new_project_path(name, rater) if study else self._choose_new_project(title, rater)
        start_rater(path, sources, document.labels.clock, rater, blind)
        if study:
            study.set_project(name, rater, path)
        project = Project.open(path)
        self._show(Opened(project, document.unaligned_recording, [_BLIND] * blind))
        window.set_rater(rater)
        window.begin_work()
        locations.remember_project(project)
        window.preferences.note_recent(path)

    def follow_settling(self) -> None:
        from bcgview.study.study import Study

        project = self._document.project
        self._follow_project()
        self._window.workspace.notices.add(f"You are settling in {project.path.name}. Each rater's own labels stay.")
        if study := Study.holding(recording := project.sources[0].path):
            earlier = study.settled(name := study.name_of(recording))
            question = f"{earlier and earlier.name} is the study's settled project of this recording. It is kept."
            if not (earlier and earlier.exists()) or ask(self._window, "Settle", question, ["Use this one instead"]):
                study.set_settled(name, project.path)

    def rescue(self, error: SaveError) -> bool:
        """An edit could not be saved. True if the user has made room for it, here or elsewhere."""
        question = f"{error} Every earlier edit is safe. This one is made as soon as it can be saved; Cancel drops it."
        answer = ask(self._window, "The edit is not saved yet", question, [_ELSEWHERE, "Try again"])
        if answer == _ELSEWHERE:
            self._continue_elsewhere()
        return answer is not None

    def may_leave(self) -> bool:
        """Make sure that the work is on disk before the project is closed. False if the user wants to stay."""
        while self._window.is_open:
            try:
                replacement = self._document.project.secure(even_if_gone=True)
            except SaveError as error:
                question = f"The project's file no longer holds your work, and no copy could be saved. {error}"
                if ask(self._window, "Your work is not saved", question, [_ELSEWHERE]) is None:
                    return False
                self._continue_elsewhere()
            else:
                return not (replacement and self.offer_comparison(replacement, "Close"))
        return True

    def offer_comparison(self, replacement: Replacement, declining: str = "Later") -> bool:
        """Say that the project has moved into a copy. True if the user wants to compare it with the other version."""
        window = self._window
        if not window.is_open or self._document.project.path != replacement.ours:
            tell(window, _REPLACED, replacement.message)
            return False
        self._follow_project()
        window.workspace.notices.add(f"You are working in {replacement.ours.name}, not in {replacement.theirs.name}.")
        if not replacement.can_be_compared:
            tell(window, _REPLACED, replacement.message)
            return False
        if ask(window, _REPLACED, replacement.message, [_COMPARE, declining], cancel=False) != _COMPARE:
            return False
        raters = window.workspace.panels.raters
        window.workspace.show_panel(raters)
        raters.import_project(replacement.theirs, is_version=True)
        return True

    def _open_in_study(self, path: Path, given: Given) -> None:
        """The study stands among the recent files, and so it does not."""
        window = self._window
        if not self._is_open_already(given.project or path):
            self._show(opened := open_for_editing(path, given, self._user, window.preferences.rater))
            if not opened.project.view_state and len(window.preferences.recent_files) <= _NEWCOMER_FILES:
                window.workspace.notices.add(_FIRST_STEPS * (not self._has_hinted))
                self._has_hinted = True
            window.begin_work()

    def _continue_elsewhere(self) -> None:
        try:
            self._document.project.continue_in(self._choose_new_project("Continue in another place", "continued"))
            self._follow_project()
        except UserError as error:
            tell(self._window, "It is not saved yet", str(error))
        except Cancelled:
            pass

    def _follow_project(self) -> None:
        project = self._document.project
        locations.remember_project(project)
        self._window.preferences.note_recent(project.path)
        self._window.name_project()

    def _is_open_already(self, path: Path) -> bool:
        if not self._window.is_open or not path.exists():
            return False
        project = self._document.project
        in_use = [project.path, *(file for source in project.sources for file in recording_files(source.path))]
        return any(file.exists() and file.samefile(path) for file in in_use)

    def _show(self, opened: Opened, new_sources: Sequence[Source] = ()) -> None:
        """`new_sources` are for the project that is open already."""
        with ExitStack() as on_failure:
            if not new_sources:
                on_failure.callback(opened.project.close)
            signals = self._user.wait("Preparing the traces", partial(prepare_signals, opened.recording))
            on_failure.pop_all()
        if new_sources:
            opened.project.set_sources(new_sources)
        self._window.show_project(opened, signals)

    def _choose(self, title: str, kinds: str) -> Path:
        filters = ";;".join(dict.fromkeys([kinds, _ANY_FILE]))
        name, _ = QFileDialog.getOpenFileName(self._window, title, self._window.preferences.last_folder, filters)
        if not name:
            raise Cancelled
        return Path(name)

    def _choose_new_project(self, title: str, tag: str) -> Path:
        path = self._document.project.path
        safe_tag = "".join(letter for letter in tag if letter.isalnum())
        name, _ = QFileDialog.getSaveFileName(
            self._window,
            title,
            str(path.with_stem(f"{path.stem} ({safe_tag})")),
            f"BCGView projects (*{PROJECT_SUFFIX})",
            options=QFileDialog.Option.DontConfirmOverwrite,
        )
        if not name:
            raise Cancelled
        return Path(name if name.lower().endswith(PROJECT_SUFFIX) else name + PROJECT_SUFFIX)


def _recording_patterns() -> str:
    return " ".join(f"*{suffix}" for suffix in recording_suffixes())


def _layout(recording: Recording, role: Role) -> list[tuple[str, float, int]]:
    return [(channel.name, channel.fs, len(channel.samples)) for channel in recording.with_role(role)]


def _holds_labels(path: Path) -> bool:
    from bcgview.io.labels.importing import looks_like_labels

    return not is_project(path) and path.is_file() and looks_like_labels(path)


def _is_named_as_ecg(path: Path) -> bool:
    return not is_project(path) and any(word in path.stem.lower() for word in ("ecg", "ekg"))
