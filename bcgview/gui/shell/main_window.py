"""The window: the start page, or one open recording."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication
from PySide6.QtWidgets import QMainWindow, QStackedWidget

from bcgview.core.errors import Cancelled, UserError
from bcgview.gui.common.preferences import Preferences
from bcgview.gui.common.tasks import Task, make_way
from bcgview.gui.common.theme import DARK, LIGHT, themes
from bcgview.gui.common.widgets import tell
from bcgview.gui.shell.files import Files
from bcgview.gui.shell.menus import Menus
from bcgview.gui.shell.opening import Opened
from bcgview.gui.shell.prompts import ask_rater
from bcgview.gui.shell.rig import Rig
from bcgview.gui.shell.start_page import StartPage
from bcgview.gui.shell.status import StatusBar
from bcgview.gui.shell.workspace import Workspace
from bcgview.io.project import Replacement

SMALLEST_SIZE = QSize(1040, 540)
"""Fits a 1366x768 screen at 125 % scaling. A smaller screen still holds the whole window."""


class MainWindow(QMainWindow):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.preferences: Preferences = preferences
        self._workspace: Workspace | None = None
        system_is_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        themes.apply(DARK if preferences.theme == DARK.name or (not preferences.theme and system_is_dark) else LIGHT)
        self.files: Files = Files(self)
        self.status = StatusBar()
        self.status.rater_clicked.connect(partial(ask_rater, self))
        self.status.cancel_clicked.connect(lambda: self.menus.actions["cancel"].trigger())
        self.status.show_rater(preferences.rater)
        self.setStatusBar(self.status)
        self._pages = QStackedWidget()
        self.setCentralWidget(self._pages)
        self.rig: Rig = Rig(self, self._pages)
        self.menus: Menus = Menus(self)
        self.menus.refresh()
        self.setWindowTitle("BCGView")
        self.setAcceptDrops(True)
        self.setMinimumSize(SMALLEST_SIZE.boundedTo(self.screen().availableSize()))
        if not self.restoreGeometry(QByteArray.fromBase64(preferences.window_geometry.encode())):
            self.resize(self.screen().availableSize() * 0.9)
            self.setWindowState(Qt.WindowState.WindowMaximized)

    @property
    def is_open(self) -> bool:
        return self._workspace is not None

    @property
    def workspace(self) -> Workspace:
        if self._workspace is None:
            raise UserError("Open a recording first.")
        return self._workspace

    @property
    def is_dark(self) -> bool:
        return themes.current is DARK

    @cached_property
    def start_page(self) -> StartPage:
        page = StartPage()
        page.open_button.clicked.connect(lambda: self.attempt(self.files.choose_and_open))
        page.demo_button.clicked.connect(lambda: self.attempt(self.files.open_demo))
        page.rig_button.clicked.connect(lambda: self.attempt(self.rig.show_live))
        page.recent_chosen.connect(lambda path: self.attempt(partial(self.files.open, [path])))
        page.rater_field.textEdited.connect(self.set_rater)
        self._pages.addWidget(page)
        return page

    def attempt(self, work: Callable[[], object], gently: bool = False) -> None:
        """Do what the user asked; if it is refused, say why, in the status bar if `gently`."""
        make_way()
        try:
            work()
        except Cancelled:
            pass
        except UserError as error:
            if gently and len(str(error)) * self.fontMetrics().averageCharWidth() < 0.55 * self.width():
                self.status.say(str(error), is_hint=True)
            else:
                tell(self, "BCGView", str(error))
        if not (self.is_open or self.rig.page):
            self.show_start_page()
        self.menus.refresh()

    def show_start_page(self) -> None:
        page = self.start_page
        page.show_recent(self.preferences.recent_files)
        page.rater_field.setText(self.preferences.rater)
        self._pages.setCurrentWidget(page)
        page.setFocus()

    def show_project(self, opened: Opened, begin: bool = True) -> None:
        """Replace what is open. With `begin` false, nothing starts in the background until `begin_work`."""
        same_project = self.is_open and self.workspace.document.project is opened.project
        self._drop_workspace(close_project=not same_project)
        workspace = self._workspace = Workspace(opened, self.preferences)
        workspace.document.rescue = self.files.rescue
        workspace.document.replaced.connect(self._on_replaced)
        workspace.document.changed.connect(self.menus.refresh_history)
        workspace.layout_changed.connect(self.menus.refresh)
        workspace.pages.command_requested.connect(lambda name: self.menus.actions[name].trigger())
        workspace.hinted.connect(lambda text: self.status.say(text, is_hint=True))
        self._pages.setCurrentIndex(self._pages.addWidget(workspace))
        self.menus.attach(workspace.canvas)
        self.menus.refresh()
        self.menus.refresh_history()
        self.status.watch(workspace)
        self.name_project()
        workspace.setFocus()
        if begin:
            self.begin_work()

    def name_project(self) -> None:
        document = self.workspace.document
        name = document.project.path.stem
        self.setWindowTitle(f"{name}{' (simulated)' if document.recording.simulated else ''} – BCGView")

    def begin_work(self) -> None:
        """Draw the traces first; filtering, detection and the panels follow."""
        workspace = self.workspace
        QTimer.singleShot(
            30, workspace, lambda: self.attempt(workspace.begin) if workspace is self._workspace else None
        )

    def close_project(self) -> bool:
        """False if the user wants to stay."""
        if not self.files.may_leave():
            return False
        self._drop_workspace()
        self.setWindowTitle("BCGView")
        return True

    def set_rater(self, name: str) -> None:
        if name.strip():
            self.preferences.rater = name.strip()
            self.preferences.save()
            self.status.show_rater(self.preferences.rater)
            if self._workspace:
                self._workspace.document.rater = self.preferences.rater

    def toggle_snap(self) -> None:
        self.preferences.snap = not self.preferences.snap
        self.status.say(f"Snap is {'on' if self.preferences.snap else 'off'}")

    def toggle_dark(self) -> None:
        themes.apply(LIGHT if self.is_dark else DARK)
        self.preferences.theme = themes.current.name

    def show_keys(self) -> None:
        from bcgview.gui.shell.keys_dialog import KeysDialog

        KeysDialog(self).show()

    def show_manual(self) -> None:
        """At the page on what is in view."""
        from bcgview.gui.common.manual import show_manual

        reviews_night = self.is_open and not self.workspace.pages.shows_traces
        show_manual(self, "rig" if self.rig.page else "night-review" if reviews_night else "labelling")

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
        self._drop_workspace()
        self.preferences.window_geometry = bytes(self.saveGeometry().toBase64().data()).decode()
        self.preferences.save()

    def _on_replaced(self, replacement: Replacement) -> None:
        # Later, so that the edit that noticed it is saved and shown first.
        QTimer.singleShot(0, self, partial(self.attempt, partial(self.files.offer_comparison, replacement)))

    def _drop_workspace(self, close_project: bool = True) -> None:
        if workspace := self._workspace:
            self._workspace = None
            workspace.finish()
            if close_project:
                workspace.document.project.close()
            self.status.watch(None)
            self._pages.removeWidget(workspace)
            workspace.deleteLater()


def _dropped_paths(event: QDropEvent) -> list[Path]:
    return [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
