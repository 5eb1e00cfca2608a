"""Small pieces that the review pages share."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QLabel, QPushButton, QSizePolicy, QWidget

from bcgview.gui.common.widgets import plain_label


def key_button(text: str, key: str, tip: str, action: Callable[[], object]) -> QPushButton:
    """It names its key, and a click leaves the focus where the keys work."""
    button = QPushButton(f"{text}  ({key})" if key else text)
    button.setToolTip(tip)
    button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    button.clicked.connect(lambda: action())
    return button


def bind(owner: QWidget, keys: str, action: Callable[[], object]) -> None:
    """The keys work anywhere in `owner`. A held key does not repeat, or it would judge one group after another."""
    shortcut = QShortcut(owner)
    shortcut.setKeys([QKeySequence(key) for key in keys.split()])
    shortcut.setContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
    shortcut.setAutoRepeat(False)
    shortcut.activated.connect(action)


def yielding_label(text: str = "", tone: str = "") -> QLabel:
    """A label whose text never widens the window."""
    label = plain_label(text, tone)
    label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return label


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
