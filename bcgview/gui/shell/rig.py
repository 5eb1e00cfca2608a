"""Putting the live view into the window, and taking it out again."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Qt, Signal

from bcgview.gui.shell.frame import Frame

if TYPE_CHECKING:
    from bcgview.gui.live.page import LivePage


class Rig(QObject):
    recorded = Signal(Path)

    def __init__(self, window: Frame) -> None:
        super().__init__(window)
        self._window = window
        self.page: LivePage | None = None

    def show(self, page: LivePage) -> None:
        window, self.page = self._window, page
        page.recorded.connect(self._label, Qt.ConnectionType.QueuedConnection)
        page.left.connect(self._on_left, Qt.ConnectionType.QueuedConnection)
        window.stack.setCurrentIndex(window.stack.addWidget(page))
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
            self._window.stack.removeWidget(page)
            page.deleteLater()
            self._window.setWindowTitle("BCGView")
        return True

    def _on_left(self) -> None:
        self._window.attempt(partial(self.leave, ask=False))

    def _label(self, path: Path) -> None:
        self.leave(ask=False)
        self.recorded.emit(path)
