"""The Qt application. On macOS a double-clicked file comes to it as an event, and not on the command line."""

from __future__ import annotations

import sys
from pathlib import Path

from pyqtgraph.util.garbage_collector import GarbageCollector
from PySide6.QtCore import QEvent, QTimer, Signal
from PySide6.QtGui import QFileOpenEvent, QFontInfo
from PySide6.QtWidgets import QApplication

from bcgview.gui.common.fonts import bundled_font

_GATHER_MS = 100
"""Files that are opened together come one by one."""


class Application(QApplication):
    files_requested = Signal(list)

    def __init__(self) -> None:
        super().__init__(sys.argv[:1])
        self.setApplicationName("BCGView")
        self.setDesktopFileName("bcgview")  # Wayland takes the window's icon from the desktop entry.
        self.setStyle("Fusion")
        if not QFontInfo(self.font()).family():  # No font is installed, so every letter would be an empty box.
            self.setFont(bundled_font())
        # Python collects in whichever thread allocates, and a widget or plot item freed in a task's thread crashes Qt.
        self._collector = GarbageCollector()
        self._paths: list[Path] = []
        self._timer = QTimer(self, singleShot=True, interval=_GATHER_MS)
        self._timer.timeout.connect(self._request)

    def event(self, event: QEvent) -> bool:
        if not isinstance(event, QFileOpenEvent) or not event.file():
            return super().event(event)
        self._paths.append(Path(event.file()))
        self._timer.start()
        return True

    def _request(self) -> None:
        if self.activeModalWidget():  # It may be at work on the project that opening another would close.
            self._timer.start()
            return
        paths, self._paths = self._paths, []
        self.files_requested.emit(paths)
