"""The row of figures above the traces."""

from __future__ import annotations

import math

from PySide6.QtWidgets import QGridLayout, QLabel, QSizePolicy, QWidget

from bcgview.acquire.acquisition import Status
from bcgview.acquire.findings import LiveVitals
from bcgview.core.recording import Role
from bcgview.gui.common.widgets import plain_label, plain_tooltip, set_message
from bcgview.io.live_layout import Layout

UNKNOWN = "–"
_TILES = {
    "j": ("Heart rate, BCG", "From the J-peaks of the last 12 s."),
    "r": ("Heart rate, ECG", "From the R-peaks of the last 12 s."),
    "breathing": ("Breathing", "Over the last 30 s. It takes about a minute to appear."),
    "quality": ("Quality", "Of the latest J-peaks: good for any figure, fair for a rate only, or too poor for any."),
    "movement": ("Movement", "Against the sleeper's usual signal."),
    "occupancy": ("Bed", "Empty once the signal has been far fainter than the last heartbeat for 8 s."),
    "rate": ("Sampling rate", "The true one, measured against this computer's clock."),
    "lost": ("Lost samples", "Since connecting. Each is stored as a gap."),
    "dropped": ("Dropped lines", "Lines that were no sample."),
}
_TONES = {
    "good": "good",
    "fair": "warning",
    "poor": "danger",
    "mild": "warning",
    "strong": "danger",
    "empty": "warning",
}


class Tiles(QWidget):
    def __init__(self, layout: Layout, reads_lines: bool) -> None:
        super().__init__()
        self.values: dict[str, QLabel] = {}
        wanted = {"r": any(channel.role is Role.ECG for channel in layout.channels), "dropped": reads_lines}
        grid = QGridLayout(self)
        grid.setContentsMargins(14, 6, 14, 8)
        grid.setVerticalSpacing(0)
        for column, key in enumerate(key for key in _TILES if wanted.get(key, True)):
            title, explanation = _TILES[key]
            value = self.values[key] = plain_label(UNKNOWN)
            value.setStyleSheet("font-size: 16pt; font-weight: 600;")
            value.setAccessibleName(title)
            for row, label in enumerate((plain_label(title, "muted"), value)):
                label.setToolTip(plain_tooltip(explanation))
                label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
                grid.addWidget(label, row, column)
            grid.setColumnStretch(column, 1)

    def show_state(self, vitals: LiveVitals, status: Status) -> None:
        if status.problem or status.ended:
            vitals = LiveVitals()
        self._set("j", _figure(vitals.j_rate_bpm, "{:.0f} bpm"))
        self._set("r", _figure(vitals.r_rate_bpm, "{:.0f} bpm"))
        self._set("breathing", _figure(vitals.breath_rate_bpm, "{:.0f} /min"))
        for key in ("quality", "movement", "occupancy"):
            word = getattr(vitals, key)
            self._set(key, word.capitalize() or UNKNOWN, _TONES.get(word, ""))
        self._set("rate", _figure(status.measured_fs, "{:.2f} Hz" if status.measured_fs < 999 else "{:.1f} Hz"))
        self._set("lost", f"{status.lost:,}", "danger" if status.lost else "")
        self._set("dropped", f"{status.dropped_lines:,}", "warning" if status.dropped_lines > 3 else "")

    def _set(self, key: str, text: str, tone: str = "") -> None:
        if label := self.values.get(key):
            set_message(label, text, "muted" if text == UNKNOWN else tone)


def _figure(value: float, pattern: str) -> str:
    return UNKNOWN if math.isnan(value) else pattern.format(value)
