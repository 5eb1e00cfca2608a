"""Why an added plugin failed. It stays open beside the editor, so that a mended file is tried with one key."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontDatabase, QTextCursor
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QPlainTextEdit, QVBoxLayout, QWidget

from bcgview.gui.common.widgets import plain_label
from bcgview.plugin.faults import PluginError


class FailureDialog(QDialog):
    """Accepting it asks for the same run again."""

    def __init__(self, parent: QWidget | None, detector: str, error: PluginError) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"{detector} failed")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(700)
        self.message = plain_label(str(error), wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.details = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        self.details.setAccessibleName("What it printed, and the traceback")
        self.details.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.details.setPlainText(error.details.rstrip())
        self.details.moveCursor(QTextCursor.MoveOperation.End)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.again = buttons.addButton("Run again", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        column.setSpacing(10)
        column.addWidget(self.message)
        column.addWidget(self.details, 1)
        column.addWidget(plain_label("Your labels are unchanged. Each run reads the plugin's file afresh.", "muted"))
        column.addWidget(buttons)
        self.details.setVisible(bool(error.details.strip()))
        self.again.setDefault(True)
        self.again.setFocus()
