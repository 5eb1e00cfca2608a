"""The hourly table, with the way to the slowest and fastest rate and the longest pause."""

from __future__ import annotations

from functools import partial

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.hourly import HOUR_HEADINGS, Extreme, Hour
from bcgview.core.errors import Cancelled
from bcgview.gui.common.figure_table import Cell, FigureTable, Row
from bcgview.gui.common.widgets import plain_label, wait_for
from bcgview.gui.editing.viewport import Viewport

_KEY = (
    "Rates are in bpm, from the ECG where it gives one; the lowest and highest are over 15 s. Findings count unless "
    "they were dismissed. A dash is not assessed. Double-click an hour to go there; Ctrl+C copies the table."
)
_ALARMING = ("Runs", "Pauses", "Longest, s", "AF, min")
_MOST_ROWS_IN_SIGHT = 14


class HoursDialog(QDialog):
    def __init__(self, parent: QWidget, hours: list[Hour], extremes: list[Extreme], viewport: Viewport) -> None:
        super().__init__(parent)
        self.setWindowTitle("Hour by hour")
        self.chosen_s: tuple[float, float] | None = None
        self.table = FigureTable(("From", *HOUR_HEADINGS))
        self.table.setRootIsDecorated(False)
        rows = [Row(viewport.time_text(hour.start_s), list(map(_cell, HOUR_HEADINGS, hour.cells))) for hour in hours]
        self.table.fill(self.table.invisibleRootItem(), rows)
        self.table.activated.connect(lambda index: self._choose(hours[index.row()].start_s, hours[index.row()].start_s))
        places, layout, close = (
            QHBoxLayout(),
            QVBoxLayout(self),
            QDialogButtonBox(QDialogButtonBox.StandardButton.Close),
        )
        for each in extremes:
            button = QPushButton(f"{each.title}: {each.text} at {viewport.time_text(each.start_s)}")
            button.setToolTip("See it on the traces")
            button.clicked.connect(partial(self._choose, each.start_s, each.end_s))
            places.addWidget(button)
        close.rejected.connect(self.reject)
        layout.addLayout(places)
        layout.addWidget(self.table, 1)
        layout.addWidget(plain_label(_KEY, "muted", wrap=True))
        layout.addWidget(close)
        for button in self.findChildren(QPushButton):
            button.setAutoDefault(False)
        metrics = self.fontMetrics()
        width_px = sum(metrics.horizontalAdvance(heading) + 24 for heading in ("00:00:00", *HOUR_HEADINGS)) + 40
        self.resize(width_px, (min(max(len(hours), 3), _MOST_ROWS_IN_SIGHT) + 9) * (metrics.height() + 4))

    def _choose(self, start_s: float, end_s: float, _checked: bool = False) -> None:
        self.chosen_s = start_s, end_s
        self.accept()


def ask_hours(parent: QWidget, night: Night, viewport: Viewport) -> bool:
    """Whether a place was chosen. The viewport is then there."""
    try:
        hours = wait_for(parent, "Counting the hours", lambda progress: night.worked_out(progress).hours)
    except Cancelled:
        return False
    dialog = HoursDialog(parent, hours, night.extremes, viewport)
    dialog.exec()
    dialog.deleteLater()
    if dialog.chosen_s:
        start_s, end_s = dialog.chosen_s
        width_s = max(viewport.usual_page_s, 1.3 * (end_s - start_s))
        viewport.show(start_s if start_s == end_s else (start_s + end_s - width_s) / 2, width_s)
        viewport.select_range(start_s, end_s)
    return dialog.chosen_s is not None


def _cell(heading: str, text: str) -> Cell:
    return Cell(text, "danger" if heading in _ALARMING and text.strip("0\N{EN DASH}") else "")
