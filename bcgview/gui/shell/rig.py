"""Putting the live view into the window, and taking it out again."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import QStackedWidget

from bcgview.gui.shell.opening import Given

if TYPE_CHECKING:
    from bcgview.gui.live.page import LivePage
    from bcgview.gui.shell.main_window import MainWindow


class Rig(QObject):
    def __init__(self, window: MainWindow, pages: QStackedWidget) -> None:
        super().__init__(window)
        self._window, self._pages = window, pages
        self.page: LivePage | None = None

    def show_live(self) -> None:
        from bcgview.gui.live.connect_dialog import connect_rig

        window = self._window
        if (
            self.leave()
            and window.files.may_leave()
            and (page := connect_rig(window, Path(window.preferences.last_folder)))
        ):
            window.close_project()
            self.page = page
            page.recorded.connect(self._label, Qt.ConnectionType.QueuedConnection)
            page.left.connect(self._on_left, Qt.ConnectionType.QueuedConnection)
            self._pages.setCurrentIndex(self._pages.addWidget(page))
            window.setWindowTitle("Live – BCGView")
            # Two dialogs have just closed at once, after which a window manager may leave the keys with neither.
            window.activateWindow()
            page.setFocus()

    def leave(self, ask: bool = True) -> bool:
        """False if a recording is running and the user wants it to go on."""
        if page := self.page:
            if not page.shut_down(ask):
                return False
            self.page = None
            self._pages.removeWidget(page)
            page.deleteLater()
            self._window.setWindowTitle("BCGView")
        return True

    def _on_left(self) -> None:
        self._window.attempt(partial(self.leave, ask=False))

    def _label(self, path: Path) -> None:
        self.leave(ask=False)
        self._window.attempt(partial(self._window.files.open, [path], Given()))
