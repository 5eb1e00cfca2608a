"""What the window shows while no recording is open."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLabel, QLineEdit, QListWidget, QListWidgetItem, QPushButton, QWidget

from bcgview.gui.common.icons import app_icon, icon
from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import child, load_form
from bcgview.gui.shell.prompts import DISCLAIMER


class StartPage(QWidget):
    recent_chosen = Signal(Path)

    def __init__(self) -> None:
        super().__init__()
        load_form("start", self)
        self.open_button, self.folder_button, self.demo_button, self.rig_button = (
            child(self, QPushButton, name) for name in ("open", "folder", "demo", "rig")
        )
        self.rater_field = child(self, QLineEdit, "rater")
        self._recent = child(self, QListWidget, "recent")
        self._recent.itemActivated.connect(lambda item: self.recent_chosen.emit(item.data(Qt.ItemDataRole.UserRole)))
        child(self, QLabel, "disclaimer").setText(DISCLAIMER)
        self.setFocusProxy(self.open_button)
        self._draw_icons()
        themes.changed.connect(self._draw_icons)

    def show_recent(self, names: Sequence[str]) -> None:
        self._recent.clear()
        for path in map(Path, names):
            item = QListWidgetItem(f"{path.name}   —   {path.parent}", self._recent)
            item.setData(Qt.ItemDataRole.UserRole, path)
        self._recent.setVisible(bool(names))
        child(self, QLabel, "recentLabel").setVisible(bool(names))

    def _draw_icons(self) -> None:
        theme = themes.current
        self.open_button.setIcon(icon("folder-open-outline", theme.on_accent))
        self.folder_button.setIcon(icon("folder-multiple-outline", theme.accent))
        self.demo_button.setIcon(icon("play-circle-outline", theme.accent))
        self.rig_button.setIcon(icon("usb-port", theme.accent))
        child(self, QLabel, "logo").setPixmap(app_icon().pixmap(56, 56))
