"""Small plots with exact places on the page."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from bcgview.analysis.plot_data import figure_text, thinned
from bcgview.core.arrays import Floats
from bcgview.report.pdf.sheets import BCG, FAINT, INK, MUTED, RULE, SMALL_PT, Sheets

Range = tuple[float, float]
_COLUMNS = 1200


@dataclass(frozen=True)
class Plot:
    sheets: Sheets
    left: float
    right: float
    top: float
    bottom: float
    x_range: Range
    y_range: Range = (0.0, 1.0)

    def x(self, values: ArrayLike) -> Floats:
        """What lies beyond the range is drawn at its edge."""
        return np.interp(np.asarray(values, np.float64), self.x_range, (self.left, self.right))

    def y(self, values: ArrayLike) -> Floats:
        return np.interp(np.asarray(values, np.float64), self.y_range, (self.bottom, self.top))

    def frame(self) -> None:
        corners_x = (self.left, self.right, self.right, self.left, self.left)
        self.sheets.line(corners_x, (self.top, self.top, self.bottom, self.bottom, self.top), RULE)

    def levels(self, most: int = 3) -> None:
        for value in ticks(self.y_range, most):
            y = float(self.y(value))
            self.sheets.line((self.left, self.right), (y, y), FAINT)
            self.sheets.text(self.left - 1.2, y + 0.9, _tick_text(value), SMALL_PT, MUTED, "right")

    def uprights(self, values: ArrayLike, colour: str = FAINT) -> None:
        x = self.x(values)
        self.sheets.line(x.repeat(3), np.tile((self.top, self.bottom, np.nan), len(x)), colour)

    def curve(self, x: ArrayLike, y: ArrayLike, colour: str, width_pt: float = 0.6, dashed: bool = False) -> None:
        self.sheets.line(self.x(x), self.y(y), colour, width_pt, linestyle="--" if dashed else "-")

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str, size_pt: float = 2.0) -> None:
        self.sheets.line(self.x(x), self.y(y), colour, linestyle="", marker="o", ms=size_pt, markeredgewidth=0)

    def stretches(self, rows: ArrayLike, colour: str, height: float = 1.0) -> None:
        """Each is at least a hairline wide."""
        left, right = self.x(np.reshape(rows, (-1, 2))).T
        top = self.bottom - height * (self.bottom - self.top)
        self.sheets.boxes(left, np.maximum(right, left + 0.2), top, self.bottom, colour)


def scatter(
    sheets: Sheets, left: float, width: float, names: tuple[str, str], x: Floats, y: Floats, ranges: tuple[Range, Range]
) -> Plot:
    """A plot 56 mm high below `sheets.y`, which is left where it is."""
    plot = Plot(sheets, left + 10, left + width - 3, sheets.y + 7, sheets.y + 47, *ranges)
    sheets.text(left, plot.top - 2, names[1], SMALL_PT, INK)
    sheets.text((plot.left + plot.right) / 2, plot.bottom + 7.5, names[0], SMALL_PT, INK, "center")
    plot.levels(5)
    plot.uprights(ticks(plot.x_range, 4))
    for value in ticks(plot.x_range, 4):
        sheets.text(float(plot.x(value)), plot.bottom + 3.4, _tick_text(value), SMALL_PT, MUTED, "center")
    shown = thinned(x, y)
    plot.dots(x[shown], y[shown], BCG + "99")
    plot.frame()
    return plot


def range_of(values: ArrayLike, least: float) -> Range:
    """Round the finite values with some room, and at least `least` long."""
    known = np.asarray(values, np.float64)
    known = known[np.isfinite(known)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    room = max(0.08 * (high - low), (least - (high - low)) / 2)
    return low - room, high + room


def outline(time_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest of each column, so that no spike is lost."""
    step = len(values) // _COLUMNS
    if step < 3:
        return time_s, values
    edges = np.arange(0, len(values), step)
    ends = np.column_stack([np.minimum.reduceat(values, edges), np.maximum.reduceat(values, edges)])
    return time_s[edges].repeat(2), ends.ravel()


def ticks(limits: Range, most: int) -> list[float]:
    values = MaxNLocator(most + 1, steps=[1, 2, 5, 10]).tick_values(*limits)
    return [float(value) for value in values if limits[0] <= value <= limits[1]]


def _tick_text(value: float) -> str:
    return figure_text(value, 0 if abs(value - round(value)) < 1e-6 else 1)
