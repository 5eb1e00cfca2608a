"""Drawing whole arrays in single calls."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from pyqtgraph.Qt.internals import PrimitiveArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPen

from bcgview.core.stretches import Stretches, merge_stretches
from bcgview.dsp.templates import Floats
from bcgview.gui.traces.geometry import TimeAxis

Colour = QColor | str


def draw_lines(
    painter: QPainter,
    colour: Colour,
    x1: ArrayLike,
    y1: ArrayLike,
    x2: ArrayLike,
    y2: ArrayLike,
    smooth: bool = False,
) -> None:
    """Hairlines, one device pixel wide: Qt draws wider ones many times slower. Lines with a NaN are left out."""
    ends = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, (x1, y1, x2, y2))))
    ends = ends[np.isfinite(ends.sum(axis=1))]
    if len(ends):
        lines = _primitives(QLineF, ends)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, smooth)
        painter.setPen(QPen(QColor(colour), 0))
        painter.drawLines(*lines.drawargs())


def draw_curve(painter: QPainter, colour: Colour, x: Floats, y: Floats, bold: bool = False) -> None:
    """A smooth line with holes at NaN. A dense screen, or `bold`, thickens it by a second pass beside the first."""
    ratio = painter.device().devicePixelRatioF()
    for shift in (0.0, 0.6 / ratio) if bold or ratio > 1.25 else (0.0,):
        draw_lines(painter, colour, x[:-1] + shift, y[:-1] + shift, x[1:] + shift, y[1:] + shift, smooth=True)


def draw_columns(painter: QPainter, colour: Colour, x: Floats, top: Floats, bottom: Floats) -> None:
    """An envelope, each column stretched to meet the one before."""
    joined_top = np.r_[top[:1], np.where(bottom[:-1] < top[1:], bottom[:-1], top[1:])]
    joined_bottom = np.r_[bottom[:1], np.where(top[:-1] > bottom[1:], top[:-1], bottom[1:])]
    draw_lines(painter, colour, x, joined_top, x, joined_bottom + 0.5)


def draw_ticks(painter: QPainter, colour: Colour, x: Floats, top: float, bottom: float) -> None:
    """At most one for each pixel; `x` is ascending."""
    columns = np.floor(x)
    columns = columns[np.diff(columns, prepend=-np.inf) > 0]
    draw_lines(painter, colour, columns, top, columns, bottom)


def draw_dots(painter: QPainter, colour: Colour, x: Floats, y: Floats, size_px: float) -> None:
    """A size of 0 is one device pixel, and much the quickest."""
    known = np.isfinite(y)
    if known.any():
        points = _primitives(QPointF, np.column_stack([x[known], y[known]]))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, size_px > 0)
        painter.setPen(QPen(QBrush(QColor(colour)), size_px, c=Qt.PenCapStyle.RoundCap))
        painter.drawPoints(*points.drawargs())


def fill_stretches(
    painter: QPainter, brush: QBrush | QColor, axis: TimeAxis, stretches: Stretches, rect: QRectF
) -> None:
    """Each at least a pixel wide, so that none vanishes when zoomed out."""
    seen = stretches[(stretches[:, 1] > axis.start_s) & (stretches[:, 0] < axis.end_s)]
    if not len(seen):
        return
    x = np.floor(axis.x(seen).clip(0, axis.width_px))
    x = merge_stretches(np.column_stack([x[:, 0], np.maximum(x[:, 1], x[:, 0] + 1)]))
    sides = np.broadcast_arrays(x[:, 0], rect.top(), x[:, 1] - x[:, 0], rect.height())
    rects = _primitives(QRectF, np.column_stack(sides))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(brush)
    painter.drawRects(*rects.drawargs())


def draw_text(
    painter: QPainter,
    colour: Colour,
    rect: QRectF,
    text: str,
    align: Qt.AlignmentFlag = Qt.AlignmentFlag.AlignLeft,
) -> None:
    """One line, shortened to fit."""
    fitted = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(rect.width()))
    painter.setPen(QColor(colour))
    painter.drawText(rect, align | Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextSingleLine, fitted)


def round_step(at_least: float) -> float:
    """The next of 1, 2, 5, 10, 20 and so on, up or down the decades."""
    decade = 10.0 ** math.floor(math.log10(at_least))
    return next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= at_least * 0.999)


def _primitives(kind: type, rows: Floats) -> PrimitiveArray:
    primitives = PrimitiveArray(kind, rows.shape[1])
    primitives.resize(len(rows))
    primitives.ndarray()[:] = rows
    return primitives
