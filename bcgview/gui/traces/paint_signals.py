"""Painting a channel."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter

from bcgview.core.recording import Role
from bcgview.gui.common.theme import Theme, translucent
from bcgview.gui.editing.display import ChannelView
from bcgview.gui.plots.signal import DrawableSignal
from bcgview.gui.traces.geometry import TimeAxis, ValueAxis
from bcgview.gui.traces.pen import (
    Colour,
    draw_curve,
    draw_dots,
    draw_envelope,
    draw_lines,
    draw_text,
    fill_stretches,
    round_step,
    text_width,
)

_BEAT_SHARE_OF_LANE = 0.62
_LONGEST_SMOOTH_PAGE_S = 25.0
_SOLID_FROM_S = 150.0
_MOST_SAMPLES_PER_PX = 2.5
_DOTS_FROM_PX_PER_SAMPLE = 7.0


def signal_axis(signal: DrawableSignal, view: ChannelView, axis: TimeAxis, rect: QRectF) -> ValueAxis:
    middle, height = signal.beat_scale(axis.start_s, axis.end_s)
    sign = -1 if view.inverted else 1
    return ValueAxis(rect, middle, sign * view.gain * _BEAT_SHARE_OF_LANE * rect.height() / height)


def signal_colour(role: Role, theme: Theme) -> str:
    return {Role.ECG: theme.ecg, Role.BCG: theme.bcg}.get(role, theme.muted)


def paint_signal(painter: QPainter, colour: Colour, signal: DrawableSignal, axis: TimeAxis, values: ValueAxis) -> None:
    channel = signal.channel
    samples_per_px = channel.fs / axis.px_per_s
    if samples_per_px <= _MOST_SAMPLES_PER_PX:
        first, stop = channel.index_range(axis.start_s - 1 / channel.fs, axis.end_s + 1 / channel.fs)
        x = axis.x(channel.start_s + np.arange(first, stop) / channel.fs)
        y = values.y(channel.samples[first:stop])
        draw_curve(painter, colour, x, y)
        if 1 / samples_per_px >= _DOTS_FROM_PX_PER_SAMPLE:
            draw_dots(painter, colour, x, y, 4)
    elif axis.width_s <= _LONGEST_SMOOTH_PAGE_S:
        low, high = signal.extremes(axis.start_s, axis.end_s, axis.width_px)
        rising = np.gradient(low + high) > 0
        in_order = np.column_stack([np.where(rising, low, high), np.where(rising, high, low)]).ravel()
        draw_curve(painter, colour, np.arange(len(in_order)) / 2 + 0.25, values.y(in_order))
    else:
        ink = QColor(colour)
        if axis.width_s > _SOLID_FROM_S:  # The beats merge into a block, which would glare.
            ink.setAlphaF(0.5)
        paint_envelope(painter, ink, signal, axis, values)


def paint_envelope(
    painter: QPainter, colour: Colour, signal: DrawableSignal, axis: TimeAxis, values: ValueAxis
) -> None:
    ratio = painter.device().devicePixelRatioF()
    columns = round(axis.width_px * ratio)
    ends = [values.y(extreme) for extreme in signal.extremes(axis.start_s, axis.end_s, columns)]
    draw_envelope(painter, colour, np.minimum(*ends), np.maximum(*ends), 1 / ratio)


def paint_missing(painter: QPainter, theme: Theme, view: ChannelView, axis: TimeAxis, rect: QRectF) -> None:
    """Hatch where the channel has no samples, so that a gap never passes for a quiet signal."""
    channel = view.channel
    outside = [(axis.start_s - 1, channel.start_s), (channel.end_s, axis.end_s + 1)]
    brush = QBrush(translucent(theme.muted, 0.45), Qt.BrushStyle.BDiagPattern)
    fill_stretches(painter, brush, axis, np.vstack([outside, channel.gaps]), rect)


def paint_scale_bar(painter: QPainter, theme: Theme, unit: str, values: ValueAxis) -> None:
    rect = values.rect
    if rect.height() < 50:
        return
    step = round_step(0.12 * rect.height() / abs(values.px_per_unit))
    right, bottom = rect.right() - 8, rect.bottom() - 6
    top = bottom - step * abs(values.px_per_unit)
    text = f"{step:g} {unit}".strip()
    metrics = painter.fontMetrics()
    box = QRectF(0, bottom - metrics.height(), text_width(painter, text) + 6, metrics.height())
    box.moveRight(right - 5)
    painter.fillRect(box, QColor(translucent(theme.paper, 0.8)))
    draw_text(painter, theme.muted, box, text, Qt.AlignmentFlag.AlignHCenter)
    draw_lines(painter, theme.muted, [right, right - 3, right - 3], [top, top, bottom], right, [bottom, top, bottom])
