"""Putting a study into the window, and going between its page and its recordings."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import QToolButton

from bcgview.core.errors import Cancelled, UserError
from bcgview.core.progress import Progress
from bcgview.gui.common.widgets import ask, wait_for
from bcgview.gui.shell.frame import Frame
from bcgview.gui.shell.workspace import Workspace
from bcgview.workflow.opening import Given

if TYPE_CHECKING:
    from bcgview.gui.study.page import StudyPage

_AS_STUDY, _AS_ONE = "A study", "One recording"


class Studies(QObject):
    """The study stays while one of its recordings is open, and its detection goes on."""

    def __init__(self, window: Frame, leave: Callable[[], bool], show: Callable[[Path, Given], None]) -> None:
        """`leave` asks whether what is open may be closed; `show` opens a project or a recording."""
        super().__init__(window)
        self._window, self._leave, self._show = window, leave, show
        self.page: StudyPage | None = None
        self._visit: tuple[str, str] | None = None
        """The recording that was opened from the page, and by whom."""
        window.workspace_made.connect(self._add_buttons)

    def open_folder(self, folder: Path, given: Given | None) -> Path | None:
        """Shows it as a study; or gives the one recording that it holds, or is."""
        from bcgview.study.intake import sole_recording

        window = self._window
        recording, is_sure = wait_for(window, f"Looking through {folder.name}", partial(sole_recording, folder))
        if recording and not is_sure:
            question = f"Is {folder.name} a study of several recordings, or one recording with a file for each channel?"
            if (answer := ask(window, "Open a folder", question, [_AS_STUDY, _AS_ONE])) is None:
                raise Cancelled
            recording = recording if answer == _AS_ONE else None
        if recording is None:
            self._open_study(folder, given or Given())
        return recording

    def show_page(self) -> None:
        """Once no recording is open."""
        if self.page:
            self._window.setWindowTitle(f"{self.page.study.folder.name} – BCGView")
            if self._end_visit():
                self.page.refresh()
            if self._window.stack.currentWidget() is not self.page or not self.page.isAncestorOf(
                self._window.focusWidget() or self._window
            ):
                self._window.stack.setCurrentWidget(self.page)
                self.page.setFocus()

    def go_back(self) -> None:
        if self._leave():
            self._window.drop_workspace()

    def leave_project(self) -> bool:
        """Before another rater takes over, since each has their own. False if the user would rather stay."""
        if self._name_of_open():
            self.go_back()
        return self._name_of_open() is None

    def go_to_next(self) -> None:
        """In the list's order, among those that pass its filter."""
        from bcgview.study.rows import survey

        page, rater = self._page, self._window.preferences.rater
        study, names = page.study, [row.name for row in page.listing.listed]
        here = self._name_of_open()
        start = names.index(here) + 1 if here in names else 0
        names = [name for name in names[start:] + names[:start] if name != here]

        def find(progress: Progress) -> str | None:
            study.reload()
            rows = (survey(study, name, progress, signals=False) for name in names if name in study.entries)
            return next((row.name for row in rows if row.needs(rater, study.asked_raters)), None)

        if (name := wait_for(self._window, "Looking for the next recording", find)) is None:
            among = " among those that pass the filter" * (len(page.listing.listed) < len(study.entries))
            raise UserError(f"No {'other ' * bool(here)}recording{among} needs {rater}.")
        self.open_recording(name, may_ask=False)

    def open_recording(self, name: str, project: Path | None = None, may_ask: bool = True) -> None:
        """By default in the user's own project, which is made if need be."""
        from bcgview.study.detection import project_for

        page, window, rater = self._page, self._window, self._window.preferences.rater
        study = page.study
        if project is None and may_ask:
            project = self._someone_elses(name)
        if not self._leave():
            return
        if project is None:
            page.ask_rate_if_lacking([] if study.truth(name) else [name])
            project = wait_for(window, f"Preparing {name}", partial(project_for, study, name, rater))
        before, self._visit = self._visit, (name, rater)
        try:
            # One that lies elsewhere does not know where the study has been moved.
            is_inside = project.is_relative_to(study.folder)
            self._show(*((project, Given()) if is_inside else (study.recording(name), Given(project=project))))
        finally:
            self._release(before if before != self._visit else None)
        page.listing.select(name)

    def close(self) -> None:
        if page := self.page:
            self._end_visit()
            page.stop()
            self.page = None
            self._window.stack.removeWidget(page)
            page.deleteLater()
            self._window.setWindowTitle("BCGView")

    @property
    def _page(self) -> StudyPage:
        if self.page is None:
            raise UserError("Open a folder as a study first.")
        return self.page

    def _open_study(self, folder: Path, given: Given) -> None:
        from bcgview.gui.study.page import StudyPage
        from bcgview.study.study import Study

        window = self._window
        if self.page and self.page.study.folder.resolve() == folder.resolve():
            return self.go_back()
        study = wait_for(window, f"Looking through {folder.name}", partial(Study.open, folder))
        if not self._leave():
            return None
        if settings := {key: value for key, value in (("fs", given.fs), ("channels", (*given.channels,))) if value}:
            study.set_settings(**settings)
        window.drop_workspace()
        self.close()
        page = self.page = StudyPage(study, lambda: window.preferences.rater)
        page.context.open_requested.connect(lambda name, path: window.attempt(partial(self.open_recording, name, path)))
        page.next_requested.connect(lambda: window.attempt(self.go_to_next))
        page.close_requested.connect(lambda: window.attempt(self.close), Qt.ConnectionType.QueuedConnection)
        window.stack.addWidget(page)
        window.preferences.note_recent(study.folder)
        return self.show_page()

    def _someone_elses(self, name: str) -> Path | None:
        """Whoever was not asked to rate may only want to see what others have done."""
        study, rater = self._page.study, self._window.preferences.rater
        study.reload()
        projects = study.projects(name) if name in study.entries else {}
        if rater in projects or rater in study.asked_raters or not projects:
            return None
        owner = next((f"{each}'s" for each, path in projects.items() if path == study.truth(name)), "the settled")
        theirs, own = f"Open {owner} project".replace("&", "&&"), "Start my own"
        question = f"{name} has labels by {' and '.join(projects)}, and you are {rater}."
        if (answer := ask(self._window, "Open recording", question, [theirs, own])) is None:
            raise Cancelled
        return study.truth(name) if answer == theirs else None

    def _name_of_open(self) -> str | None:
        if not (self.page and self._window.is_open):
            return None
        name = self.page.study.name_of(self._window.workspace.document.project.sources[0].path)
        return name if name in self.page.study.entries else None

    def _end_visit(self) -> bool:
        visit, self._visit = self._visit, None
        self._release(visit)
        return visit is not None

    def _release(self, visit: tuple[str, str] | None) -> None:
        if visit and self.page:
            from bcgview.study.detection import release

            with suppress(UserError):  # It then stays theirs, which loses nothing.
                release(self.page.study, *visit)

    def _add_buttons(self, workspace: Workspace) -> None:
        steps = (
            ("← Study", "Back to the study (F7)", self.go_back),
            ("Next →", "The next recording that needs me (F8)", self.go_to_next),
        )
        for text, tip, work in reversed(steps) if self.page else ():
            button = QToolButton()
            button.setText(text)
            button.setToolTip(tip)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.clicked.connect(partial(self._attempt, work), Qt.ConnectionType.QueuedConnection)
            workspace.header.add_in_front(button)

    def _attempt(self, work: Callable[[], None], *checked: bool) -> None:
        self._window.attempt(work)
