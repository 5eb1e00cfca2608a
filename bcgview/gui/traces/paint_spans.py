"""Painting spans: a named bar above the traces, and a tint over what is unusable."""

from __future__ import annotations

from itertools import groupby
from operator import attrgetter

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from bcgview.core.beats import J_TRACK, Origin
from bcgview.core.labels import Labels
from bcgview.core.segments import UNUSABLE_KINDS, Segment, SegmentKind
from bcgview.core.stretches import true_runs
from bcgview.gui.common.theme import Theme, translucent
from bcgview.gui.traces.geometry import TimeAxis
from bcgview.gui.traces.pen import draw_lines, draw_text, fill_stretches, text_width
from bcgview.gui.traces.span_rows import REVIEWED_BAR_PX, SpanRows, bar_rect, spans_between

_NAMED_FROM_PX = 28


def span_colour(kind: SegmentKind, theme: Theme) -> str:
    return {
        SegmentKind.MOTION_1: theme.warning,
        SegmentKind.MOTION_2: theme.danger,
        SegmentKind.EMPTY_BED: theme.series[5],
        SegmentKind.UNREADABLE: theme.series[4],
        SegmentKind.POSTURE: theme.series[3],
        SegmentKind.RHYTHM: theme.series[0],
        SegmentKind.NOTE: theme.accent,
    }[kind]


def span_title(span: Segment) -> str:
    name = span.kind.traits.title
    if span.text:
        name += f": {span.text.upper() if span.kind is SegmentKind.RHYTHM and span.text != 'normal' else span.text}"
    return f"{name} (automatic)" if span.origin is Origin.AUTO else name


def paint_unusable(
    painter: QPainter, theme: Theme, labels: Labels, axis: TimeAxis, rect: QRectF, opacity: float = 0.12
) -> None:
    for kind in UNUSABLE_KINDS:
        brush = translucent(span_colour(kind, theme), opacity)
        fill_stretches(painter, brush, axis, labels.segments.stretches(kind), rect)


def paint_reviewed(painter: QPainter, theme: Theme, labels: Labels, axis: TimeAxis, rect: QRectF) -> None:
    """A green bar along the bottom of `rect`."""
    bar = rect.adjusted(0, rect.height() - REVIEWED_BAR_PX, 0, 0)
    fill_stretches(painter, translucent(theme.good, 1), axis, labels.reviewed(J_TRACK), bar)


def paint_span_bars(
    painter: QPainter, theme: Theme, labels: Labels, rows: SpanRows, axis: TimeAxis, lane: QRectF
) -> None:
    spans = spans_between(labels, axis.start_s, axis.end_s)
    for row in range(rows.count):
        _paint_row(painter, theme, [span for span in spans if rows.row_of(span) == row], axis, rows.row_rect(row, lane))
    paint_reviewed(painter, theme, labels, axis, lane)


def _paint_row(painter: QPainter, theme: Theme, spans: list[Segment], axis: TimeAxis, row: QRectF) -> None:
    for kind, of_kind in groupby(spans, attrgetter("kind")):
        stretches = np.array([(span.start_s, span.end_s) for span in of_kind])
        if kind is SegmentKind.NOTE:  # A note may mark an instant.
            stretches = stretches + np.array([0, 2 / axis.px_per_s])
        fill_stretches(painter, translucent(theme.paper, 1), axis, stretches, row)
        fill_stretches(painter, translucent(span_colour(kind, theme), 0.28), axis, stretches, row)

    # Names are set from the front, each in the part of its bar that no nearer bar hides.
    shortest_s = _NAMED_FROM_PX / axis.px_per_s
    free = np.ones(axis.width_px + 1, dtype=bool)
    for span in reversed([span for span in spans if span.end_s - span.start_s >= shortest_s or len(spans) < 30]):
        bar, title = bar_rect(span, axis, row), span_title(span)
        edges = [bar.left(), bar.right()]
        draw_lines(painter, span_colour(span.kind, theme), edges, bar.top(), edges, bar.bottom() - 1)
        first, stop = max(0, int(bar.left())), max(0, int(bar.right()))
        if span.kind is SegmentKind.NOTE:
            stop = max(stop, first + min(int(text_width(painter, title)) + 14, 260))
        runs = true_runs(free[first:stop]) + first
        free[first:stop] = False
        if len(runs):
            left, right = runs[np.diff(runs).argmax()].tolist()
            if right - left >= _NAMED_FROM_PX:
                draw_text(painter, theme.text, QRectF(left + 5, bar.top(), right - left - 7, bar.height()), title)
