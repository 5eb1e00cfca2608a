"""Which finding is up for a verdict, and a button for each key."""

from __future__ import annotations

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from bcgview.core.findings import Verdict
from bcgview.gui.common.widgets import plain_label, set_message

KEYS: dict[Qt.Key, tuple[Verdict | None, str, str]] = {
    Qt.Key.Key_K: (Verdict.CONFIRMED, "Confirm (K)", "The finding is right"),
    Qt.Key.Key_X: (Verdict.REJECTED, "Reject (X)", "The finding is wrong; for AF, the rhythm is normal"),
    Qt.Key.Key_J: (None, "Next (J)", "Go to the next unreviewed finding"),
    Qt.Key.Key_A: (Verdict.AF, "AF (A)", "Relabel as AF"),
    Qt.Key.Key_V: (Verdict.PVC, "PVC (V)", "Relabel as PVC"),
    Qt.Key.Key_E: (Verdict.ECTOPIC, "Ectopic (E)", "Relabel as ectopic, but not ventricular"),
    Qt.Key.Key_U: (Verdict.UNREADABLE, "Unreadable (U)", "Relabel as noise or movement"),
}
_KEYS_ARE_HERE = "← → turn the page. To edit beats, click on the traces."
_KEYS_ARE_AWAY = "The keys are with the traces. Click the list to judge by key."
_QUEUE_IS_OPEN = "The keys are with the doubtful beats. Click the list to go back to the findings."


class VerdictBox(QWidget):
    key_clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.title, self.detail = plain_label(tone="heading", wrap=True), plain_label(tone="muted", wrap=True)
        self.keys_hint = plain_label(wrap=True)
        self.buttons = {key: self._button(key) for key in KEYS}
        self._offer, self._instead = QWidget(), plain_label(_QUEUE_IS_OPEN, "muted", wrap=True)
        box, layout, buttons = QVBoxLayout(self), QVBoxLayout(self._offer), list(self.buttons.values())
        box.addWidget(self._offer)
        box.addWidget(self._instead)
        self._instead.hide()
        for each in (box, layout):
            each.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(self.title)
        layout.addWidget(self.detail)
        for in_row in (buttons[:3], buttons[3:]):
            row = QHBoxLayout()
            for button in in_row:
                row.addWidget(button)
            layout.addLayout(row)
        layout.addWidget(self.keys_hint)

    def stand_aside(self, queue_is_open: bool) -> None:
        self._offer.setVisible(not queue_is_open)
        self._instead.setVisible(queue_is_open)

    def describe(self, title: str, detail: str, can_judge: bool, can_move_on: bool, has_keys: bool) -> None:
        self.title.setText(title)
        self.detail.setText(detail)
        for key, button in self.buttons.items():
            button.setEnabled(can_judge if KEYS[key][0] else can_move_on)
        hint, tone = (_KEYS_ARE_HERE, "muted") if has_keys else (_KEYS_ARE_AWAY, "warning")
        set_message(self.keys_hint, hint if can_judge or can_move_on else "", tone)

    def _button(self, key: Qt.Key) -> QPushButton:
        _, text, tip = KEYS[key]
        button = QPushButton(text)
        button.setToolTip(tip)
        button.setAccessibleName(tip)
        button.setStyleSheet("QPushButton { padding: 5px 4px; }")
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        button.clicked.connect(lambda: self.key_clicked.emit(key))
        return button
