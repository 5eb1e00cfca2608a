"""The statistics and the three plots of an agreement, whoever the two sides are."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QTabBar, QVBoxLayout, QWidget

from bcgview.analysis.agreement import Agreement, Paired, Statistics
from bcgview.analysis.plot_data import Box
from bcgview.core.arrays import Floats
from bcgview.gui.common.figure_table import Cell, FigureTable, Row
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.plots.chart import Chart, Line, Picture, Points, jump_to

_PLOTS = ("Bland-Altman", "Correlation", "Box")
_NOTHING = "There are no pairs to plot."


@dataclass(frozen=True, eq=False)
class AgreementReport:
    """Ready to show, so that all the arithmetic is done in the background."""

    rows: list[Row]
    pictures: list[list[Picture]]
    """For rates and for intervals, each of the plots."""

    @classmethod
    def of(cls, agreement: Agreement, reference: str, measured: str) -> AgreementReport:
        rates, intervals = agreement.rates_bpm.statistics(), agreement.intervals_ms.statistics()
        return cls(
            _rows(rates, intervals, reference, measured),
            [
                _pictures(agreement.rates_bpm.complete(), rates, reference, measured, "bpm"),
                _pictures(agreement.intervals_ms.complete(), intervals, reference, measured, "ms"),
            ],
        )


class AgreementView(QWidget):
    def __init__(self, viewport: Viewport) -> None:
        super().__init__()
        self._report: AgreementReport | None = None
        self.table = FigureTable(("", "10 s rate (bpm)", "Interval (ms)"))
        self.table.setAccessibleName("Agreement statistics")
        self.table.setRootIsDecorated(False)
        self.table.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.plots = QTabBar(expanding=False, drawBase=False, usesScrollButtons=False)
        for name in _PLOTS:
            self.plots.addTab(name)
        self.measure = QComboBox()
        self.measure.setAccessibleName("What is plotted")
        self.measure.addItems(["Rates", "Intervals"])
        self.chart = Chart("Agreement plot")
        self.chart.setToolTip("Click a point to go there. The wheel zooms; a double click shows everything.")
        choices = QHBoxLayout()
        choices.addWidget(self.plots, 1)
        choices.addWidget(self.measure)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.table)
        layout.addLayout(choices)
        layout.addWidget(self.chart, 1)
        self.plots.currentChanged.connect(self._show_plot)
        self.measure.currentIndexChanged.connect(self._show_plot)
        self.chart.picked.connect(partial(jump_to, viewport))

    @property
    def plot_name(self) -> str:
        return f"{_PLOTS[self.plots.currentIndex()]}, {self.measure.currentText().lower()}"

    def show_report(self, report: AgreementReport) -> None:
        self._report = report
        table = self.table
        table.fill(table.invisibleRootItem(), report.rows)
        table.setFixedHeight(table.header().sizeHint().height() + len(report.rows) * table.sizeHintForRow(0) + 4)
        self._show_plot()

    def _show_plot(self) -> None:
        if self._report:
            self.chart.show_picture(self._report.pictures[self.measure.currentIndex()][self.plots.currentIndex()])


def _rows(rates: Statistics, intervals: Statistics, reference: str, measured: str) -> list[Row]:
    meanings = (
        f"Of the values of {reference}, those with a partner.",
        "Windows of 10 s, or intervals, that both sides have.",
        f"Values of {reference} without a partner.",
        "The mean absolute error.",
        "The root mean square error.",
        "The mean absolute percentage error.",
        f"The mean of {measured} minus {reference}.",
        "The limits of agreement: the bias ± 1.96 standard deviations.",
        "The correlation of the two sides.",
        "Of the paired t-test.",
        "Of the paired t-test, two-sided.",
    )
    columns = zip(rates.texts().items(), intervals.texts().values(), meanings, strict=True)
    return [Row(title, [Cell(rate), Cell(interval)], meaning) for (title, rate), interval, meaning in columns]


def _pictures(both: Paired, statistics: Statistics, reference: str, measured: str, unit: str) -> list[Picture]:
    if not statistics.pairs:
        return [Picture(instead=_NOTHING)] * len(_PLOTS)
    mean = (both.reference + both.measured) / 2
    across = (mean.min() - 0.5, mean.max() + 0.5)
    levels = [Line(across, [statistics.bias] * 2, "text", name="— bias")]
    if not math.isnan(statistics.lower_limit):
        levels += [
            Line(across, [statistics.lower_limit] * 2, "human", dashed=True, name="- - limits of agreement"),
            Line(across, [statistics.upper_limit] * 2, "human", dashed=True),
        ]
    differences = Points(mean, both.measured - both.reference, both.time_s, "j_peak").thinned()
    against = Points(both.reference, both.measured, both.time_s, "j_peak").thinned()
    equal = Line(across, across, "text", name="— equal")
    sides = (_box(0, both.reference, both, "r_peak"), _box(1, both.measured, both, "j_peak"))
    clouds, boxes = [cloud for cloud, _ in sides], [box for _, box in sides]
    return [
        Picture(f"Mean of both ({unit})", f"{measured} − {reference} ({unit})", [differences], levels),
        Picture(f"{reference} ({unit})", f"{measured} ({unit})", [against], [equal]),
        Picture("", unit, clouds, boxes, x_ticks=((0, reference), (1, measured))),
    ]


def _box(place: int, values: Floats, both: Paired, colour: str) -> tuple[Points, Line]:
    """The points spread sideways in the order of time, so that each can be clicked."""
    box = Box.of(values)
    left, right, lift = place - 0.3, place + 0.3, (math.nan, math.nan)
    low, high = box.first_quartile, box.third_quartile
    outline = [
        *((left, low), (right, low), (right, high), (left, high), (left, low), lift),
        *((left, box.median), (right, box.median), lift),
        *((place, low), (place, box.low), (place - 0.1, box.low), (place + 0.1, box.low), lift),
        *((place, high), (place, box.high), (place - 0.1, box.high), (place + 0.1, box.high)),
    ]
    x, y = np.array(outline).T
    spread = place + np.linspace(-0.22, 0.22, len(values), dtype=np.float64)
    return Points(spread, values, both.time_s, colour, size_px=4).thinned(35), Line(x, y, "text")
