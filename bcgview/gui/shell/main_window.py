"""The window, put together: its frame, files, rig, menus and start page."""

from __future__ import annotations

from functools import cached_property, partial
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent

from bcgview.gui.common.preferences import Preferences
from bcgview.gui.common.tasks import Task
from bcgview.gui.shell.commands import Shell
from bcgview.gui.shell.files import Files
from bcgview.gui.shell.frame import Frame
from bcgview.gui.shell.menus import Menus
from bcgview.gui.shell.opening import Given
from bcgview.gui.shell.rig import Rig
from bcgview.gui.shell.start_page import StartPage
from bcgview.gui.shell.workspace import Workspace
from bcgview.io.project import Replacement


class MainWindow(Frame):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__(preferences)
        self.rig = Rig(self)
        self.files = Files(self, self.rig)
        self.menus = Menus(Shell(self, self.files, self.rig))
        self.menus.refresh()
        self.status.rater_clicked.connect(lambda: self.menus.actions["rater"].trigger())
        self.status.cancel_clicked.connect(lambda: self.menus.actions["cancel"].trigger())
        self.rig.recorded.connect(lambda path: self.attempt(partial(self.files.open, [path], Given())))
        self.attempted.connect(self._after_attempt)
        self.workspace_made.connect(self._wire)
        self.setAcceptDrops(True)

    @cached_property
    def start_page(self) -> StartPage:
        page = StartPage()
        page.open_button.clicked.connect(lambda: self.attempt(self.files.choose_and_open))
        page.folder_button.clicked.connect(lambda: self.attempt(self.files.choose_and_open_folder))
        page.demo_button.clicked.connect(lambda: self.attempt(self.files.open_demo))
        page.rig_button.clicked.connect(lambda: self.attempt(self.files.connect_rig))
        page.recent_chosen.connect(lambda path: self.attempt(partial(self.files.open, [path])))
        page.rater_field.textEdited.connect(self.set_rater)
        self.stack.addWidget(page)
        return page

    def show_start_page(self) -> None:
        page = self.start_page
        page.show_recent(self.preferences.recent_files)
        page.rater_field.setText(self.preferences.rater)
        self.stack.setCurrentWidget(page)
        page.setFocus()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _dropped_paths(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        # Later, so that the file manager is not held up by our dialogs.
        QTimer.singleShot(0, self, partial(self.attempt, partial(self.files.open, _dropped_paths(event))))
        event.acceptProposedAction()

    def closeEvent(self, event: QCloseEvent) -> None:
        if not (self.rig.leave() and self.files.may_leave()):
            event.ignore()
            return
        Task.stop_all()
        self.drop_workspace()
        self.files.studies.close()
        self.preferences.window_geometry = bytes(self.saveGeometry().toBase64().data()).decode()
        self.preferences.save()

    def _on_replaced(self, replacement: Replacement) -> None:
        # Later, so that the edit that noticed it is saved and shown first.
        QTimer.singleShot(0, self, partial(self.attempt, partial(self.files.offer_comparison, replacement)))

    def _after_attempt(self) -> None:
        if not (self.is_open or self.rig.page):
            (self.files.studies.show_page if self.files.studies.page else self.show_start_page)()
        self.menus.refresh()

    def _wire(self, workspace: Workspace) -> None:
        workspace.document.rescue = self.files.rescue
        workspace.document.replaced.connect(self._on_replaced)
        workspace.document.settling_begun.connect(lambda: self.attempt(self.files.follow_settling))
        workspace.document.rate_changed.connect(lambda: workspace.detection.cancel(by_user=False))
        workspace.document.rate_changed.connect(
            lambda: QTimer.singleShot(0, workspace, lambda: self.attempt(self.files.follow_rate))
        )
        workspace.document.changed.connect(self.menus.refresh_history)
        workspace.layout_changed.connect(self.menus.refresh)
        workspace.pages.command_requested.connect(lambda name: self.menus.actions[name].trigger())
        self.menus.attach(workspace.canvas)
        self.menus.refresh()
        self.menus.refresh_history()


def _dropped_paths(event: QDropEvent) -> list[Path]:
    return [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
