"""Painting beats on their channels, the links between partners, and compared runs."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK, R_TRACK, Beats, BeatType
from bcgview.core.labels import Labels
from bcgview.core.pairing import pair_r_with_j
from bcgview.core.recording import Channel
from bcgview.core.segments import UNUSABLE_KINDS
from bcgview.core.stretches import overlapping
from bcgview.dsp.templates import values_at
from bcgview.gui.common.theme import Theme, translucent
from bcgview.gui.editing.overlays import BeatRow
from bcgview.gui.plots.markers import TYPE_LETTERS, draw_markers, looks_of, track_colour
from bcgview.gui.traces.geometry import TimeAxis, ValueAxis
from bcgview.gui.traces.pen import draw_lines, draw_text, draw_ticks, fill_stretches

_MARKERS_FROM_PX_PER_S = 9.0
_LINKS_FROM_PX_PER_S = 20.0
_DELAYS_FROM_PX_PER_S = 75.0
_MARKER_INSET_PX = 8.0


def marker_y(channel: Channel, values: ValueAxis, time_s: Floats) -> Floats:
    """On the trace, or in the middle of the lane where the trace is missing."""
    return np.nan_to_num(values.y(values_at(channel, time_s), _MARKER_INSET_PX), nan=values.rect.center().y())


def paint_beats(
    painter: QPainter, theme: Theme, labels: Labels, track: str, channel: Channel, axis: TimeAxis, values: ValueAxis
) -> None:
    beats = labels.beats(track).between(axis.start_s, axis.end_s)
    x, rect = axis.x(beats.time_s), values.rect
    if axis.px_per_s < _MARKERS_FROM_PX_PER_S:
        _paint_crowd(painter, theme, track, beats, x, rect)
        return
    y = marker_y(channel, values, beats.time_s)
    if axis.px_per_s >= _LINKS_FROM_PX_PER_S:
        end = rect.top() if track == J_TRACK else rect.bottom()
        draw_lines(painter, translucent(track_colour(track, theme), 0.3), x, y, x, end)
    draw_markers(painter, theme, track, looks_of(beats, track, labels), x, y)
    for index in np.flatnonzero(beats.type != BeatType.NORMAL):
        box = QRectF(x[index] + 13, y[index] - 10, 18, 16)
        draw_text(painter, theme.danger, box, TYPE_LETTERS[BeatType(beats.type[index])])


def paint_links(painter: QPainter, theme: Theme, labels: Labels, axis: TimeAxis, rect: QRectF) -> None:
    """A line from each R to its J, with the delay in ms; a cross where a beat has no partner."""
    if axis.px_per_s < _LINKS_FROM_PX_PER_S or not (len(labels.beats(R_TRACK)) and len(labels.beats(J_TRACK))):
        return
    r_s, j_s = (labels.beats(track).between(axis.start_s - 1, axis.end_s + 1).time_s for track in (R_TRACK, J_TRACK))
    r_index, j_index = pair_r_with_j(r_s, j_s)
    j_x = axis.x(j_s[j_index])
    draw_lines(painter, theme.muted, axis.x(r_s[r_index]), rect.top(), j_x, rect.bottom(), smooth=True)
    alone_s = np.r_[np.delete(r_s, r_index), np.delete(j_s, j_index)]
    alone_x = axis.x(alone_s[~overlapping(labels.segments.stretches(*UNUSABLE_KINDS), alone_s, alone_s + 0.3)])
    middle = rect.center().y()
    for rise in (-3.5, 3.5):
        draw_lines(painter, theme.danger, alone_x - 3.5, middle - rise, alone_x + 3.5, middle + rise, smooth=True)
    if axis.px_per_s >= _DELAYS_FROM_PX_PER_S:
        for x, delay_s in zip(j_x.tolist(), (j_s[j_index] - r_s[r_index]).tolist(), strict=True):
            draw_text(painter, theme.muted, QRectF(x + 3, rect.top(), 40, rect.height()), f"{delay_s * 1000:.0f}")


def paint_run_row(painter: QPainter, theme: Theme, row: BeatRow, axis: TimeAxis, rect: QRectF) -> None:
    x = axis.x(_within(row.time_s, axis))
    for shift in (0, 1) if axis.px_per_s >= _MARKERS_FROM_PX_PER_S else (0,):
        draw_ticks(painter, row_colour(row, theme), x + shift, rect.top() + 3, rect.bottom() - 3)


def paint_disagreements(painter: QPainter, theme: Theme, time_s: Floats, axis: TimeAxis, rect: QRectF) -> None:
    stretches = np.add.outer(_within(time_s, axis), (-0.1, 0.1))
    fill_stretches(painter, translucent(theme.danger, 0.28), axis, stretches, rect)


def row_colour(row: BeatRow, theme: Theme) -> str:
    return theme.series[row.colour_index % len(theme.series)]


def _within(time_s: Floats, axis: TimeAxis) -> Floats:
    return time_s[slice(*np.searchsorted(time_s, (axis.start_s, axis.end_s)))]


def _paint_crowd(painter: QPainter, theme: Theme, track: str, beats: Beats, x: Floats, rect: QRectF) -> None:
    """Too many for markers: ticks along the top, longer for corrected and for ectopic beats."""
    top = rect.top() + 1
    draw_ticks(painter, track_colour(track, theme), x, top, top + 3)
    draw_ticks(painter, theme.danger, x[beats.type != BeatType.NORMAL], top, top + 12)
    draw_ticks(painter, theme.human, x[beats.is_decided], top, top + 8)
