"""Which keys are held with a key."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent

COMMAND_MODIFIERS = (
    Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier | Qt.KeyboardModifier.MetaModifier
)
"""To mask with. In some versions of PySide and Python, `& ~ShiftModifier` clears these too."""


def held_with(event: QKeyEvent) -> Qt.KeyboardModifier:
    """Without the keypad's mark, which macOS gives the arrows too."""
    return event.modifiers() & (COMMAND_MODIFIERS | Qt.KeyboardModifier.ShiftModifier)
