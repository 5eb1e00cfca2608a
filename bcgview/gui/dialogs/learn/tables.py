"""Small tables of counts and figures."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QScrollArea, QVBoxLayout, QWidget

from bcgview.gui.common.figure_table import Cell, FigureTable, Row
from bcgview.gui.common.widgets import plain_label
from bcgview.learn.kinds import TRAINED
from bcgview.learn.training.results import Outcome

_NOT_BEATS = " These figures are of the raw answers; Analyse ▸ Compare detectors scores the finished beats."


class RowsTable(QWidget):
    """As tall as its rows, of which the first is the heading."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.table: FigureTable | None = None
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)

    def show_rows(self, rows: Sequence[Sequence[str]], marks_diagonal: bool = False) -> RowsTable:
        if self.table is not None:
            self.table.hide()
            self.table.deleteLater()
        self.table = table = FigureTable(rows[0])
        table.setRootIsDecorated(False)
        table.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        table.header().setMinimumSectionSize(90)
        lines = [
            Row(name, [Cell(text, "good" if marks_diagonal and at == row else "") for at, text in enumerate(cells)])
            for row, (name, *cells) in enumerate(rows[1:])
        ]
        table.fill(table.invisibleRootItem(), lines)
        self._layout.addWidget(table)
        table.ensurePolished()
        table.setFixedHeight(table.header().sizeHint().height() + len(lines) * table.sizeHintForRow(0) + 6)
        return self


def results_page(outcome: Outcome) -> QWidget:
    page = QWidget()
    layout = QVBoxLayout(page)
    if outcome.verdict:
        layout.addWidget(plain_label(outcome.verdict, "heading", wrap=True))
    layout.addWidget(plain_label(outcome.heading + _NOT_BEATS * TRAINED[outcome.kind].finds_beats, "muted", wrap=True))
    layout.addWidget(RowsTable("Figures").show_rows(outcome.figure_rows()))
    for note in outcome.notes:
        layout.addWidget(plain_label(note, "warning", wrap=True))
    for name, tally in outcome.tallies.items():
        layout.addWidget(plain_label(f"Confusion matrix: {name}", "heading"))
        layout.addWidget(RowsTable(name).show_rows(tally.confusion_rows(), marks_diagonal=True))
    layout.addStretch()
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    area.setWidget(page)
    return area
