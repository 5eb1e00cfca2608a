"""From a path to an open project, asking the user only what cannot be known."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from bcgview.core.errors import Cancelled, UserError
from bcgview.core.progress import Progress, part_of
from bcgview.core.recording import Recording, Role
from bcgview.gui.common.widgets import ask, wait_for
from bcgview.gui.editing.display import prepare_signals
from bcgview.gui.plots.signal import DrawableSignal
from bcgview.io.project import PROJECT_SUFFIX, DamagedError, Project, locations, read_project_sources
from bcgview.io.readers import MissingRateError, read_recording, recording_files
from bcgview.io.settings import ImportSettings
from bcgview.io.sources import Source, read_sources

_KEEP = "Keep the labels"
_FIND = "Find the original…"
_AFRESH = "Start a new project"


@dataclass
class Opened:
    project: Project
    recording: Recording
    signals: list[DrawableSignal]
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Given:
    """What the command line said. With it, the import dialog appears only if something is missing."""

    fs: float | None = None
    channels: Sequence[str] = ()


def open_path(parent: QWidget, path: Path, given: Given | None = None) -> Opened:
    """Open a project, or a recording with the project that it has or a new one. Raises UserError or Cancelled."""
    try:
        return _open_path(parent, path, given)
    except DamagedError as error:
        damaged = error.path
    recovered, note = _recover(parent, damaged)
    opened = _open_path(parent, path if recovered == damaged else recovered, given)
    opened.notes.insert(0, note)
    return opened


def _recover(parent: QWidget, path: Path) -> tuple[Path, str]:
    from bcgview.io.project.recovery import restore, salvage

    found = wait_for(parent, f"Looking through {path.name}", lambda progress: salvage(path))
    question = f"{path.name} is damaged. {found.summary}\n\nThe damaged file is kept either way."
    if ask(parent, "Open project", question, ["Recover"]) is None:
        raise Cancelled
    recovered, damaged = wait_for(parent, f"Recovering {path.name}", lambda progress: restore(found))
    return recovered, " ".join([f"{recovered} was recovered; the damaged file is {damaged}.", *found.notes])


def _open_path(parent: QWidget, path: Path, given: Given | None) -> Opened:
    if path.suffix.lower() == PROJECT_SUFFIX:
        return _open_project(parent, path, None)
    if not path.exists():
        raise UserError(f"{path} does not exist. Check its name; if it was moved, open it from its new place.")
    source = identify(parent, path)
    project_path = _choose_project(parent, source)
    if project_path and _wants_project(parent, source, project_path):
        opened = _open_project(parent, project_path, source)
        if given and (given.fs not in (None, opened.project.sources[0].settings.fs) or given.channels):
            opened.notes.append("The project's own rate and channels are used. File ▸ Channels and rate changes them.")
        return opened
    source = source.with_settings(_settings_for(parent, path, given))
    recording, signals = load_signals(parent, [source])
    roles = {channel.name: channel.role for channel in recording.channels}
    project, note = locations.create_project(source.with_settings(replace(source.settings, roles=roles)))
    locations.remember_project(project)
    return Opened(project, recording, signals, [note, *recording.notes])


def identify(parent: QWidget, path: Path, settings: ImportSettings | None = None) -> Source:
    return wait_for(parent, f"Checking {path.name}", lambda progress: Source.of(path, settings, progress))


def load_signals(parent: QWidget, sources: Sequence[Source]) -> tuple[Recording, list[DrawableSignal]]:
    def work(progress: Progress) -> tuple[Recording, list[DrawableSignal]]:
        recording = read_sources(sources, part_of(progress, 0, 0.9))
        return recording, prepare_signals(recording, part_of(progress, 0.9, 1))

    return wait_for(parent, f"Reading {sources[0].path.name}", work)


def ask_settings(parent: QWidget, path: Path, initial: ImportSettings | None = None) -> ImportSettings:
    from bcgview.gui.dialogs.import_dialog import ask_import_settings

    settings = ask_import_settings(parent, path, initial)
    if settings is None:
        raise Cancelled
    return settings


def _settings_for(parent: QWidget, path: Path, given: Given | None) -> ImportSettings:
    if given is None:
        return ask_settings(parent, path)
    settings = ImportSettings(fs=given.fs)

    def read(progress: Progress) -> Recording | None:
        try:
            return read_recording(path, settings, progress)
        except MissingRateError:
            return None

    recording = wait_for(parent, f"Reading {path.name}", read)
    if recording and given.channels:
        roles = {channel.name: Role.OTHER for channel in recording.with_role(Role.BCG)}
        return replace(settings, roles=roles | {recording.channel(name).name: Role.BCG for name in given.channels})
    if recording and (recording.with_role(Role.BCG) or recording.with_role(Role.ECG)):
        return settings
    return ask_settings(parent, path, settings if given.fs else None)


def _choose_project(parent: QWidget, source: Source) -> Path | None:
    """A second rater, or a rescue from a full disk, leaves a recording with two projects."""
    found = locations.find_projects(source)
    if len(found) < 2:
        return found[0] if found else None
    choices = ["The one last used", "The one beside the recording"]
    question = f"{source.path.name} has two projects.\n\nLast used: {found[0]}\nBeside the recording: {found[1]}"
    answer = ask(parent, "Open recording", question, choices)
    if answer is None:
        raise Cancelled
    return found[choices.index(answer)]


def _wants_project(parent: QWidget, source: Source, project_path: Path) -> bool:
    """Ask where the project may be about a copy of this file, or about what the file held before."""
    known = read_project_sources(project_path)[0]
    if known.sha256 != source.sha256:
        question, choices = _changed_message(source.path), [_AFRESH, _KEEP]
        question += f" The old project, {project_path.name}, is kept either way."
    elif project_path != locations.project_beside(source.path) and _is_another_recording(known.path, source.path):
        question = f"{source.path.name} is a copy of {known.path}, which already has labels in {project_path}."
        choices = ["Open those labels", _AFRESH]
    else:
        return True
    answer = ask(parent, "Open recording", question, choices)
    if answer is None:
        raise Cancelled
    return answer != _AFRESH


def _is_another_recording(path: Path, other: Path) -> bool:
    return path.exists() and not _share_a_file(path, other)


def _share_a_file(path: Path, other: Path) -> bool:
    """As a WFDB header does with its signal file, and a folder with the recording in it."""
    ours, theirs = ([file for file in recording_files(each) if file.exists()] for each in (path, other))
    return any(one.samefile(another) for one in ours for another in theirs)


def _open_project(parent: QWidget, path: Path, chosen: Source | None) -> Opened:
    """`chosen` is the recording as the user opened it, already accepted as this project's."""
    project, note = locations.open_for_editing(path)
    with ExitStack() as on_failure:
        on_failure.callback(project.close)
        first, *others = project.sources
        sources = [chosen.with_settings(first.settings) if chosen else _verified(parent, first, path.parent)]
        sources += [_verified(parent, source, sources[0].path.parent) for source in others]
        if sources[0].settings == ImportSettings():  # As after a recovery that lost them.
            sources[0] = sources[0].with_settings(_settings_for(parent, sources[0].path, Given()))
        recording, signals = load_signals(parent, sources)
        notes = [note]
        if tuple(sources) != project.sources:
            if not _share_a_file(project.sources[0].path, sources[0].path):
                notes.append(f"The labels in {project.path} are now linked to {sources[0].path}.")
            project.set_sources(sources)
        on_failure.pop_all()
    locations.remember_project(project)
    return Opened(project, recording, signals, notes)


def _verified(parent: QWidget, known: Source, folder: Path) -> Source:
    """The recording that the labels belong to, wherever it is now."""
    nearby = replace(known, path=folder.absolute() / known.path.name, stamp="")
    found = wait_for(parent, f"Checking {known.path.name}", (known if known.path.exists() else nearby).as_found)
    while found is None or found.sha256 != known.sha256:
        if found is None:
            question = f"The recording {known.path} is no longer there. Your labels are safe; show where it is now."
        else:
            question = _changed_message(found.path)
        answer = ask(parent, "Open project", question, [_FIND, _KEEP] if found else [_FIND])
        if found and answer == _KEEP:
            break
        name = answer and QFileDialog.getOpenFileName(parent, f"Find {known.path.name}", str(folder))[0]
        if not name:
            raise Cancelled
        found = identify(parent, Path(name), known.settings)
    return found


def _changed_message(path: Path) -> str:
    return (
        f"{path.name} is not the same as when it was labelled: its content has changed, so the labels may no longer "
        "sit on their waves."
    )
