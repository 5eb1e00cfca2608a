"""Keeping the traces' keys from the menu bar while another widget has the focus.

macOS's menu bar knows no shortcut context: it takes each key that one of its items has, unless the focused widget
accepts a ShortcutOverride event. K in the list of findings would then mend a beat on the traces.
"""

from __future__ import annotations

from collections.abc import Iterable

from PySide6.QtCore import QEvent, QKeyCombination, QObject, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QWidget

from bcgview.gui.common.modifiers import COMMAND_MODIFIERS, held_with

OWNS_KEYS = "ownsKeys"
"""A property of the traces. Looking through their keys at each press would cost a tenth of a frame."""


class KeyGuard(QObject):
    """It follows the focus, so it covers every list, plot, button and dialog without their help."""

    def __init__(self, parent: QObject, menu_keys: Iterable[str], trace_keys: Iterable[str]) -> None:
        super().__init__(parent)
        self._menu_keys = [QKeySequence(key) for key in menu_keys]
        self._trace_keys = [QKeySequence(key) for key in trace_keys]
        self._due: QShortcut | None = None
        """Claiming a key stops Qt's own shortcuts too, so this one is ours to fire when the key arrives."""
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._follow)

    def _follow(self, old: QWidget | None, new: QWidget | None) -> None:
        self._due = None
        if old:
            old.removeEventFilter(self)
        if new and not new.property(OWNS_KEYS):
            new.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not (isinstance(event, QKeyEvent) and isinstance(watched, QWidget)):
            return False
        if event.type() == QEvent.Type.ShortcutOverride:
            return self._claim(watched, event)
        due, self._due = self._due, None
        if event.type() != QEvent.Type.KeyPress or due is None or not _is_among(event, due.keys()):
            return False
        if due.autoRepeat() or not event.isAutoRepeat():
            due.activated.emit()
        return True

    def _claim(self, widget: QWidget, event: QKeyEvent) -> bool:
        self._due = None
        if widget.window().windowType() == Qt.WindowType.Popup:  # A drop-down list takes Enter from this very event.
            return False
        own_actions = (key for action in widget.actions() for key in action.shortcuts())
        if not _is_among(event, self._menu_keys) or _is_among(event, own_actions):
            return False
        event.ignore()
        widget.event(event)  # A text field's own claim comes before any shortcut.
        if not event.isAccepted():
            self._due = _shortcut_around(widget, event)
            event.setAccepted(self._due is not None or _is_among(event, self._trace_keys))
        return event.isAccepted()


def _is_among(event: QKeyEvent, keys: Iterable[QKeySequence]) -> bool:
    """A sign such as + or ? may take Shift to type."""
    held, key = held_with(event), Qt.Key(event.key())
    is_sign = Qt.Key.Key_Space < key < Qt.Key.Key_A
    readings = (held, held & COMMAND_MODIFIERS) if is_sign else (held,)
    pressed = [QKeySequence(QKeyCombination(modifiers, key)) for modifiers in readings]
    return any(each in pressed for each in keys)


def _shortcut_around(widget: QWidget, event: QKeyEvent) -> QShortcut | None:
    owner: QWidget | None = widget
    while owner:
        for shortcut in owner.findChildren(QShortcut, options=Qt.FindChildOption.FindDirectChildrenOnly):
            if shortcut.isEnabled() and _is_among(event, shortcut.keys()):
                return shortcut
        owner = None if owner.isWindow() else owner.parentWidget()
    return None
