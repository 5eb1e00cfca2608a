"""Who the second rater is, and whether they start blind."""

from __future__ import annotations

from collections.abc import Collection

from PySide6.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from bcgview.core.errors import Cancelled
from bcgview.gui.common.widgets import plain_label


def ask_second_rater(parent: QWidget, taken: Collection[str], blind: bool) -> tuple[str, bool]:
    """`taken` are the names of those who have worked on the recording."""
    dialog, name, problem = QDialog(parent), QLineEdit(), plain_label(tone="warning")
    dialog.setWindowTitle("A second rater")
    blindly = QCheckBox("Start blind, with no automatic marks")
    blindly.setChecked(blind)
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    form = QFormLayout(dialog)
    form.addRow(plain_label("The second rater gets a project of their own, without the first one's work."))
    form.addRow("Their &name", name)
    for widget in (blindly, problem, buttons):
        form.addRow(widget)

    def check() -> None:
        typed = name.text().strip().casefold()
        is_taken = bool(typed) and typed in (each.casefold() for each in taken)
        problem.setText("That name has worked on this recording. Give another." * is_taken)
        buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(bool(typed) and not is_taken)

    name.textChanged.connect(check)
    check()
    accepted, answer = dialog.exec(), (name.text().strip(), blindly.isChecked())
    dialog.deleteLater()
    if not accepted:
        raise Cancelled
    return answer
