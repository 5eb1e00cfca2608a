"""The study's figures: one subject's nights side by side, and the table for statistics."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QFileDialog, QHBoxLayout, QHeaderView, QVBoxLayout, QWidget

from bcgview.analysis.plot_data import amplitude_text, figure_text
from bcgview.gui.common.figure_table import Cell, FigureTable, Row
from bcgview.gui.common.widgets import confirm_overwriting, plain_label, wait_for
from bcgview.gui.plots.chart import Chart, Line, Picture, Points
from bcgview.gui.study.context import StudyContext
from bcgview.io.guard import RefusalError
from bcgview.study import figures

_CHARTED = ("heart_rate_bpm", "rmssd_ms", "breath_rate_bpm", "movement_percent")
_MOST_TICKS = 12
_TABLE = "Save the table for statistics"
_NO_SUBJECT = "Give several recordings the same subject in the list, to see that person's nights side by side."


def save_table(context: StudyContext) -> None:
    study, parent = context.study, context.widget
    proposed, kinds = study.folder.with_name(f"{study.folder.name} table.xlsx"), "Workbook (*.xlsx);;CSV (*.csv)"
    name, kind = QFileDialog.getSaveFileName(
        parent, _TABLE, str(proposed), kinds, options=QFileDialog.Option.DontConfirmOverwrite
    )
    if not name:
        return
    path, force = Path(name if Path(name).suffix else name + (".csv" if "csv" in kind else ".xlsx")), False
    try:
        figures.table_guard(study, path, force).check()
    except RefusalError as refusal:
        if not (force := confirm_overwriting(parent, _TABLE, refusal)):
            return
    written = wait_for(parent, "Measuring each recording", partial(figures.write_study_table, study, path, force))
    context.said.emit(f"Saved {' and '.join(file.name for file in written)} in {path.parent}.")


class TrendsTab(QWidget):
    def __init__(self, context: StudyContext) -> None:
        super().__init__()
        self._context, self._nights = context, list[str]()
        self.subject, self.hint = QComboBox(), plain_label(tone="muted", wrap=True)
        self.subject.setAccessibleName("Subject")
        self.subject.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.charts = {name: Chart(name, zoomable=False) for name in _CHARTED}
        self.table = FigureTable([""])
        self.table.setRootIsDecorated(False)
        self.table.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
        head, row, layout = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        for widget in (plain_label("Subject"), self.subject):
            head.addWidget(widget)
        head.addWidget(self.hint, 1)
        for chart in self.charts.values():
            row.addWidget(chart, 1)
            chart.picked.connect(lambda index: context.open_requested.emit(self._nights[int(index)], None))
        layout.addLayout(head)
        layout.addLayout(row, 2)
        layout.addWidget(self.table, 3)
        self.subject.activated.connect(lambda: context.attempt(self._measure))

    def showEvent(self, event: QShowEvent) -> None:
        """The subject of the selected recording, or else the one chosen before."""
        entries = self._context.study.entries
        selected = [entries[name].subject for name in self._context.selected if name in entries]
        wanted = next(filter(None, [*selected, self.subject.currentText()]), "")
        self.subject.clear()
        self.subject.addItems(sorted({entry.subject for entry in entries.values()} - {""}, key=_naturally))
        self.subject.setCurrentText(wanted)
        if not event.spontaneous():
            QTimer.singleShot(0, self, lambda: self._context.attempt(self._measure))

    def _measure(self) -> None:
        study, subject = self._context.study, self.subject.currentText()
        nights = [entry for entry in study.entries.values() if subject and entry.subject == subject]
        self._show([])
        names = [entry.recording for entry in nights]
        rows = wait_for(self, f"Measuring the nights of {subject}", partial(figures.study_rows, study, names))
        rows = [row for row in rows if row["condition"] == figures.WHOLE]
        self._show(sorted(rows, key=lambda row: [_naturally(str(row.get(key, ""))) for key in ("night", "recording")]))

    def _show(self, rows: Sequence[figures.Row]) -> None:
        self._nights = [str(row["recording"]) for row in rows]
        titles = [row.get("night") or Path(name).stem for name, row in zip(self._nights, rows, strict=True)]
        self.hint.setText("Click a point to open that night." if self.subject.count() else _NO_SUBJECT)
        place = np.arange(len(rows), dtype=np.float64)
        ticks = [(index, str(index + 1)) for index in range(0, len(rows), 1 + len(rows) // _MOST_TICKS)]
        for column in (column for column in figures.FIGURES if column.name in self.charts):
            values = np.array([row.get(column.name, math.nan) for row in rows], dtype=np.float64)
            known = np.isfinite(values)
            points = [Points(place[known], values[known], place[known], "j_peak", size_px=9)]
            lines = [Line(place, values, "j_peak")] if known.any() else []
            self.charts[column.name].show_picture(
                Picture("Night", column.title, points, lines, ticks, f"{column.title}: unknown" * bool(rows))
            )
        self.table.clear()
        self.table.setColumnCount(1 + len(rows))
        self.table.setHeaderLabels(["", *(f"{number}: {title}" for number, title in enumerate(titles, 1))])
        self.table.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Fixed)
        self.table.header().setDefaultAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        width_px = max(self.fontMetrics().horizontalAdvance(column.title) for column in figures.FIGURES)
        self.table.setColumnWidth(0, width_px + 24)
        named = [column for column in figures.LABELS if column.name in ("rater", "verdict", "simulated")]
        shown = figures.filled_columns(rows, [*named, *figures.FIGURES])
        table = [Row(column.title, [_cell(row, column) for row in rows], column.meaning) for column in shown]
        self.table.fill(self.table.invisibleRootItem(), table)


def _cell(row: figures.Row, column: figures.Column) -> Cell:
    value = row.get(column.name, math.nan if column in figures.FIGURES else "")
    if not isinstance(value, str):
        value = amplitude_text(value) if column.decimals is None else figure_text(value, column.decimals)
    return Cell(value, help=str(row.get("note", "")) * (column.name not in row))


def _naturally(text: str) -> list[tuple[int, str]]:
    """So that night 2 comes before night 10."""
    return [(int(part), "") if part.isdecimal() else (-1, part.casefold()) for part in re.split(r"(\d+)", text)]
