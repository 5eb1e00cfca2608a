"""A bar for messages that should stay until they are read, without stopping the work."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton

from bcgview.gui.common.widgets import plain_label

_MOST_SHOWN = 4


class NoticeBar(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("notice")
        self._messages: list[str] = []
        self._label = plain_label(wrap=True)
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        button = QPushButton("Dismiss")
        button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        button.clicked.connect(self.dismiss)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(10, 4, 8, 4)
        layout.addWidget(self._label, 1)
        layout.addWidget(button)
        self.hide()

    @property
    def text(self) -> str:
        return self._label.text()

    def add(self, message: str) -> None:
        if message and message not in self._messages:
            self._messages.append(message)
            self._show_first()

    def dismiss(self) -> None:
        del self._messages[:_MOST_SHOWN]
        self._show_first()

    def _show_first(self) -> None:
        self._label.setText("\n".join(self._messages[:_MOST_SHOWN]))
        self.setVisible(bool(self._messages))
