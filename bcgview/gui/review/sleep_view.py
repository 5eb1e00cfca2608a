"""The page on sleep and the bed: the hypnogram, the scored events, the figures by stage, the exits and the hours."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QHBoxLayout, QHeaderView, QScrollArea, QVBoxLayout, QWidget

from bcgview.analysis.night import Night
from bcgview.core.progress import Progress
from bcgview.gui.common.figure_table import Cell, FigureTable, Row
from bcgview.gui.common.refresher import Refresher, Work
from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import plain_label
from bcgview.gui.editing.display import Display
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.review.night_chart import NightChart
from bcgview.gui.review.night_lanes import night_lanes
from bcgview.gui.review.parts import bind, key_button, yielding_label
from bcgview.gui.review.sleep_lanes import events_lane, hypnogram_lane
from bcgview.report import sleep as tables

_HINT = "Click the night, an exit or an hour to see the traces there."
_STEPS = (
    ("score", "Score by hand  (Y)", "Give each 30 s its stage, and mark apnoeas, arousals and the lights"),
    ("import", "Import scoring…", "A hypnogram or scored events, from EDF+ or a table"),
    ("report", "Report…", "See the report, and print or save it"),
)
_LANES = ("Heart rate", "Movement", "In bed")
_MOST_ROWS_IN_SIGHT = 10


class TableBox(QWidget):
    picked = Signal(float)

    def __init__(self, table: tables.Table) -> None:
        super().__init__()
        self.shown = table
        self.table, self.note = FigureTable(table.header), plain_label(tone="muted", wrap=True)
        self.table.setAccessibleName(table.title)
        self.table.setRootIsDecorated(False)
        self.table.setHeaderHidden(not any(table.header))
        self.table.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for signal in (self.table.itemClicked, self.table.itemActivated):
            signal.connect(self._pick)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        for widget in (plain_label(table.title, "heading"), self.table, self.note):
            layout.addWidget(widget)
        layout.addStretch()

    def show_table(self, table: tables.Table) -> None:
        if [row[0] for row in table.rows] != [row[0] for row in self.shown.rows]:
            self.table.clear()
        self.shown = table
        rows = [Row(name, [Cell(text) for text in cells]) for name, *cells in table.rows]
        self.table.fill(self.table.invisibleRootItem(), rows)
        header_px = 0 if self.table.isHeaderHidden() else self.table.header().sizeHint().height()
        rows_px = min(len(rows), _MOST_ROWS_IN_SIGHT) * self.table.sizeHintForRow(0)
        self.table.setFixedHeight(header_px + rows_px + 2 * self.table.frameWidth() + 2)
        self.table.setVisible(bool(rows))
        self.note.setText(table.note)

    def _pick(self) -> None:
        if self.shown.times_s and self.isVisible():
            self.picked.emit(self.shown.times_s[self.table.currentIndex().row()])


class SleepView(QWidget):
    visit_requested = Signal(float)
    command_requested = Signal(str)

    def __init__(self, document: Document, viewport: Viewport, display: Display) -> None:
        super().__init__()
        self._document, self._viewport = document, viewport
        self.night: Night | None = None
        self.chart = NightChart(viewport)
        self.chart.setMinimumHeight(18 * self.chart.line_px)
        self.chart.picked.connect(self.visit_requested)
        self.boxes: dict[str, TableBox] = {}
        self._hint = yielding_label("Working…", "muted")
        self.steps = {
            name: key_button(text, "", tip, partial(self.command_requested.emit, name)) for name, text, tip in _STEPS
        }
        self._refresher = Refresher(self, "Summarising sleep", self._prepare, pause_ms=0)
        self._refresher.ready.connect(self._take)
        self._refresher.failed.connect(self._hint.setText)
        self._lay_out()
        bind(self, "Y", self.steps["score"].click)
        for changed in (document.changed, document.recording_changed):
            changed.connect(self._refresher.request)
        for changed in (themes.changed, display.changed):
            changed.connect(self._draw)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.chart.move_cursor(self._viewport.centre_s)
        self._draw()
        self._refresher.request()

    def _prepare(self) -> Work | None:
        return partial(_work_out, self._document.night) if self.isVisible() else None

    def _take(self, result: tuple[Night, list[tables.Table]]) -> None:
        self.night, found = result
        for table, place in zip(
            found, ((0, 0, 1, 1), (0, 1, 1, 2), (1, 0, 1, 1), (1, 1, 1, 1), (1, 2, 1, 1)), strict=True
        ):
            if table.title not in self.boxes:
                self.boxes[table.title] = box = TableBox(table)
                box.picked.connect(self.visit_requested)
                self._grid.addWidget(box, *place)
            self.boxes[table.title].show_table(table)
        self._hint.setText(_HINT)
        self._draw()

    def _draw(self) -> None:
        if self.night and self.isVisible():
            line_px = self.chart.line_px
            others = [lane for lane in night_lanes(self.night, None, line_px) if lane.title in _LANES]
            self.chart.show_lanes([hypnogram_lane(self.night, 12.0), events_lane(self.night, line_px), *others])

    def _lay_out(self) -> None:
        steps = QHBoxLayout()
        steps.setContentsMargins(10, 0, 10, 0)
        steps.addWidget(self._hint, 1)
        for button in self.steps.values():
            steps.addWidget(button)
        figures, area = QWidget(), QScrollArea(widgetResizable=True)
        self._grid = QGridLayout(figures)
        self._grid.setContentsMargins(10, 0, 10, 0)
        self._grid.setHorizontalSpacing(18)
        self._grid.setRowStretch(2, 1)
        for column, stretch in enumerate((6, 5, 5)):
            self._grid.setColumnStretch(column, stretch)
        area.setWidget(figures)
        area.setFrameShape(QFrame.Shape.NoFrame)
        area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        page = QVBoxLayout(self)
        page.setContentsMargins(0, 6, 0, 6)
        page.addWidget(self.chart, 2)
        page.addLayout(steps)
        page.addWidget(area, 3)
        self.setFocusProxy(self.chart)


def _work_out(night: Night, progress: Progress) -> tuple[Night, list[tables.Table]]:
    night.worked_out(progress)
    if night.sleep.stages:
        night.vitals.find_breaths(progress)
    makers = (
        tables.times_table,
        tables.stages_table,
        tables.events_table,
        tables.exits_table,
        tables.restlessness_table,
    )
    return night, [make(night) for make in makers]
