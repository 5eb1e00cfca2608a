"""Painting the time axis and its grid."""

from __future__ import annotations

import math
from datetime import datetime

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPixmap

from bcgview.core.arrays import Floats
from bcgview.core.timetext import format_time, seconds_since_midnight
from bcgview.gui.common.theme import Theme, translucent
from bcgview.gui.traces.geometry import TimeAxis
from bcgview.gui.traces.pen import draw_lines, draw_text, round_step, text_width

_CLOCK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600, 43200)
_LABEL_SPACING_PX = 80
_STRIP_PX = 48


def paint_time_grid(painter: QPainter, theme: Theme, axis: TimeAxis, start: datetime | None, rect: QRectF) -> None:
    step_s = _step_s(axis)
    for colour, every_s in ((theme.grid, step_s / 5), (translucent(theme.border, 0.7), step_s)):
        x = axis.x(_ticks_s(axis, every_s, start))
        draw_lines(painter, colour, x, rect.top(), x, rect.bottom())


def paint_ruled_paper(painter: QPainter, theme: Theme, axis: TimeAxis, start: datetime | None, rect: QRectF) -> None:
    """The paper with its grid, tiled from a thin strip: tall lines are slow to draw."""
    ratio = painter.device().devicePixelRatioF()
    strip = QPixmap(math.ceil(rect.width() * ratio), _STRIP_PX)
    strip.setDevicePixelRatio(ratio)
    strip.fill(QColor(theme.paper))
    with QPainter(strip) as ruler:
        paint_time_grid(ruler, theme, axis, start, QRectF(0, 0, rect.width(), _STRIP_PX))
    for top in np.arange(rect.top(), rect.bottom(), _STRIP_PX / ratio).tolist():
        rows = min(_STRIP_PX, math.ceil((rect.bottom() - top) * ratio))
        painter.drawPixmap(QPointF(0, top), strip, QRectF(0, 0, strip.width(), rows))


def paint_time_labels(painter: QPainter, theme: Theme, axis: TimeAxis, start: datetime | None, rect: QRectF) -> None:
    step_s = _step_s(axis)
    decimals = max(0, -math.floor(math.log10(step_s)))
    ticks_s = _ticks_s(axis, step_s, start)
    x = axis.x(ticks_s)
    draw_lines(painter, theme.muted, x, rect.top(), x, rect.top() + 3)
    for time_s, centre in zip(ticks_s.tolist(), x.tolist(), strict=True):
        text = format_time(time_s, decimals, start)
        half = text_width(painter, text) / 2 + 2
        if half <= centre <= axis.width_px - half:
            box = QRectF(centre - half, rect.top() + 2, 2 * half, rect.height() - 2)
            draw_text(painter, theme.muted, box, text, Qt.AlignmentFlag.AlignHCenter)


def _step_s(axis: TimeAxis) -> float:
    least_s = _LABEL_SPACING_PX / axis.px_per_s
    if least_s <= 0.5:
        return round_step(1.25 * least_s)
    return next((step_s for step_s in _CLOCK_STEPS_S if step_s >= least_s), 86_400)


def _ticks_s(axis: TimeAxis, step_s: float, start: datetime | None) -> Floats:
    """At round times of the clock that is shown."""
    origin_s = seconds_since_midnight(start) if start else 0.0
    first, last = ((time_s + origin_s) / step_s for time_s in (axis.start_s, axis.end_s))
    return np.arange(math.ceil(first), math.floor(last) + 1) * step_s - origin_s
