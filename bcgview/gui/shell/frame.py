"""The bare window, which holds one open recording. Files, the rig and the commands work on it."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QMainWindow, QStackedWidget

from bcgview.core.errors import Cancelled, UserError
from bcgview.gui.common.preferences import Preferences
from bcgview.gui.common.tasks import make_way
from bcgview.gui.common.theme import DARK, LIGHT, themes
from bcgview.gui.common.widgets import tell
from bcgview.gui.plots.signal import DrawableSignal
from bcgview.gui.shell.status import StatusBar
from bcgview.gui.shell.workspace import Workspace
from bcgview.workflow.opening import Opened

SMALLEST_SIZE = QSize(1040, 540)
"""Fits a 1366x768 screen at 125 % scaling. A smaller screen still holds the whole window."""


class Frame(QMainWindow):
    attempted = Signal()
    workspace_made = Signal(Workspace)

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.preferences: Preferences = preferences
        self._workspace: Workspace | None = None
        system_is_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        themes.apply(DARK if preferences.theme == DARK.name or (not preferences.theme and system_is_dark) else LIGHT)
        self.status = StatusBar()
        self.status.show_rater(preferences.rater)
        self.setStatusBar(self.status)
        self.stack = QStackedWidget()
        self.setCentralWidget(self.stack)
        self.setWindowTitle("BCGView")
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
        self.attempted.emit()

    def show_project(self, opened: Opened, signals: list[DrawableSignal]) -> None:
        """Replace what is open. Nothing starts in the background until `begin_work`."""
        same_project = self.is_open and self.workspace.document.project is opened.project
        self.drop_workspace(close_project=not same_project)
        workspace = self._workspace = Workspace(opened, signals, self.preferences)
        workspace.hinted.connect(lambda text: self.status.say(text, is_hint=True))
        self.stack.setCurrentIndex(self.stack.addWidget(workspace))
        self.workspace_made.emit(workspace)
        self.status.watch(workspace)
        self.name_project()
        workspace.setFocus()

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

    def drop_workspace(self, close_project: bool = True) -> None:
        if workspace := self._workspace:
            self._workspace = None
            workspace.finish()
            if close_project:
                workspace.document.project.close()
            self.setWindowTitle("BCGView")
            self.status.watch(None)
            self.stack.removeWidget(workspace)
            workspace.deleteLater()
