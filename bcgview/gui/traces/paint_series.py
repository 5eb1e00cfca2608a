"""Painting the beat-to-beat intervals and the slow trends."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter

from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK, R_TRACK, nearest_index
from bcgview.core.labels import Labels
from bcgview.core.segments import UNUSABLE_KINDS
from bcgview.core.stretches import Stretches
from bcgview.gui.common.theme import Theme, translucent
from bcgview.gui.editing.overlays import Trend
from bcgview.gui.plots.markers import track_colour
from bcgview.gui.traces.geometry import TimeAxis, ValueAxis
from bcgview.gui.traces.pen import (
    draw_curve,
    draw_dots,
    draw_envelope,
    draw_lines,
    draw_specks,
    draw_text,
    round_step,
    text_width,
)

_CONTEXT_S = 30.0
_LEAST_INTERVAL_RANGE_MS = 250.0
_LEAST_TREND_RANGE = 8.0
_SPECKS_FROM_BEATS = 800
_JOINED_FROM_PX_PER_S = 6.0
_ROUND_FROM_PX_PER_S = 25.0


def paint_intervals(
    painter: QPainter, theme: Theme, labels: Labels, gaps: dict[str, Stretches], axis: TimeAxis, rect: QRectF
) -> None:
    """Each interval stands at the beat that ends it. One that is off the scale is held at the edge, in red."""
    series = {track: _intervals_ms(labels, track, gaps[track], axis) for track in (R_TRACK, J_TRACK)}
    values = _fitted_axis([intervals_ms for _, intervals_ms in series.values()], _LEAST_INTERVAL_RANGE_MS, rect)
    if values is None:
        return
    _paint_grid(painter, theme, values)
    half_range_ms = rect.height() / 2 / values.px_per_unit
    for track, (time_s, intervals_ms) in series.items():
        x, y, colour = axis.x(time_s), values.y(intervals_ms, 4), track_colour(track, theme)
        if axis.px_per_s < _JOINED_FROM_PX_PER_S:
            if len(x) < _SPECKS_FROM_BEATS:
                draw_dots(painter, colour, x, y, 2)
            else:
                draw_specks(painter, colour, x, y, rect)
            continue
        draw_curve(painter, translucent(colour, 0.6), x, y)
        if axis.px_per_s >= _ROUND_FROM_PX_PER_S:
            seen = (x >= 0) & (x <= axis.width_px)
            draw_dots(painter, colour, x[seen], y[seen], 5)
            if track == R_TRACK:
                draw_dots(painter, theme.paper, x[seen], y[seen], 2.6)
        off_scale = np.abs(intervals_ms - values.middle) > half_range_ms
        draw_dots(painter, theme.danger, x[off_scale], y[off_scale], 7)
    _paint_grid_values(painter, theme, values)


def paint_trends(painter: QPainter, theme: Theme, trends: Sequence[Trend], axis: TimeAxis, rect: QRectF) -> None:
    pieces = [slice(*np.searchsorted(trend.time_s, _with_context(axis))) for trend in trends]
    values = _fitted_axis([t.values[piece] for t, piece in zip(trends, pieces, strict=True)], _LEAST_TREND_RANGE, rect)
    if values is None:
        draw_text(painter, theme.muted, rect, "unknown", Qt.AlignmentFlag.AlignHCenter)
        return
    _paint_grid(painter, theme, values)
    for trend, piece in zip(trends, pieces, strict=True):
        time_s, levels, colour = trend.time_s[piece], trend.values[piece], getattr(theme, trend.colour)
        if len(time_s) <= axis.width_px / 2:
            draw_curve(painter, colour, axis.x(time_s), values.y(levels, 2), bold=trend is trends[-1])
        else:
            x = np.arange(0.0, axis.width_px, 2)
            starts = np.searchsorted(time_s, axis.start_s + x / axis.px_per_s).clip(max=len(time_s) - 1)
            top, bottom = (values.y(pick.reduceat(levels, starts), 2) for pick in (np.fmax, np.fmin))
            draw_envelope(painter, colour, top, bottom, column_px=2)
    _paint_grid_values(painter, theme, values)
    _paint_reading(painter, theme, trends[-1], axis, rect)


def _paint_reading(painter: QPainter, theme: Theme, trend: Trend, axis: TimeAxis, rect: QRectF) -> None:
    """The value at the end of the page, written there while a page is short."""
    if axis.width_s > 2 * _CONTEXT_S or not len(trend.time_s):
        return
    value = trend.values[nearest_index(trend.time_s, axis.end_s)]
    text = "unknown" if np.isnan(value) else f"{value:.0f} {trend.unit}"
    metrics = painter.fontMetrics()
    box = QRectF(0, rect.top() + 1, text_width(painter, text) + 12, metrics.height())
    box.moveRight(rect.right())
    painter.fillRect(box, translucent(theme.paper, 0.8))
    draw_text(painter, getattr(theme, trend.colour), box, text, Qt.AlignmentFlag.AlignHCenter)


def _with_context(axis: TimeAxis) -> tuple[float, float]:
    return axis.start_s - _CONTEXT_S, axis.end_s + _CONTEXT_S


def _intervals_ms(labels: Labels, track: str, gaps: Stretches, axis: TimeAxis) -> tuple[Floats, Floats]:
    time_s = labels.beats(track).between(*_with_context(axis)).time_s
    breaks = np.vstack([gaps, labels.segments.stretches(*UNUSABLE_KINDS)]) if track == J_TRACK else gaps
    intervals_ms = 1000 * np.diff(time_s)
    if len(time_s):
        met = breaks[(breaks[:, 1] > time_s[0]) & (breaks[:, 0] <= time_s[-1])]
        for first, stop in np.searchsorted(time_s, met).tolist():
            intervals_ms[max(first - 1, 0) : stop] = np.nan
    return time_s[1:], intervals_ms


def _fitted_axis(series: Sequence[Floats], least_range: float, rect: QRectF) -> ValueAxis | None:
    sample = np.concatenate([values[:: 1 + len(values) // 1000] for values in series])
    known = np.sort(sample[np.isfinite(sample)])
    if not len(known):
        return None
    outliers = len(known) // 25
    low, high = known[outliers], known[-1 - outliers]
    half = max(0.8 * (high - low), least_range / 2)
    return ValueAxis.spanning(rect, (low + high) / 2 - half, (low + high) / 2 + half)


def _grid_values(values: ValueAxis) -> Floats:
    step = round_step(17 / values.px_per_unit)
    half = (values.rect.height() / 2 - 6) / values.px_per_unit
    return np.arange(np.ceil(max(0, values.middle - half) / step), np.floor((values.middle + half) / step) + 1) * step


def _paint_grid(painter: QPainter, theme: Theme, values: ValueAxis) -> None:
    y = values.y(_grid_values(values))
    draw_lines(painter, theme.grid, 0, y, values.rect.right(), y)


def _paint_grid_values(painter: QPainter, theme: Theme, values: ValueAxis) -> None:
    levels = _grid_values(values)
    for level, y in zip(levels.tolist(), values.y(levels).tolist(), strict=True):
        text = f"{level:g}"
        box = QRectF(0, y - 6, text_width(painter, text) + 8, 12)
        painter.fillRect(box, translucent(theme.paper, 0.8))
        draw_text(painter, theme.muted, box.adjusted(0, -3, 0, 3), text, Qt.AlignmentFlag.AlignHCenter)
