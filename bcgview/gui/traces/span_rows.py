"""Which spans get a bar above the traces, and in which row, so that none hides another."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable

from PySide6.QtCore import QRectF

from bcgview.core.beats import Origin
from bcgview.core.labels import Labels
from bcgview.core.segments import UNUSABLE_KINDS, Segment, SegmentKind
from bcgview.gui.traces.geometry import TimeAxis

REVIEWED_BAR_PX = 4
_BAR_KINDS = (SegmentKind.POSTURE, SegmentKind.RHYTHM, SegmentKind.NOTE, *UNUSABLE_KINDS)
"""From the back to the front."""
_MOST_ROWS = 3


def has_bar(span: Segment) -> bool:
    """A screening labels the whole night; only what it finds is worth a bar."""
    is_routine = span.kind is SegmentKind.RHYTHM and span.origin is Origin.AUTO and span.text not in ("af", "pvc")
    return span.kind in _BAR_KINDS and not is_routine


def spans_between(labels: Labels, start_s: float, end_s: float) -> list[Segment]:
    """The spans that are drawn as bars, from the back to the front."""
    spans = [span for span in labels.segments.touching(start_s, end_s) if has_bar(span)]
    return sorted(spans, key=lambda span: (_claim(span), _BAR_KINDS.index(span.kind)))


def _claim(span: Segment) -> int:
    """To a row of its own, and to the front of a shared one."""
    return 2 if span.kind in UNUSABLE_KINDS else int(span.origin is Origin.HUMAN)


def bar_rect(span: Segment, axis: TimeAxis, row: QRectF) -> QRectF:
    left, right = max(axis.x(span.start_s), -2), min(axis.x(span.end_s), axis.width_px + 2)
    return QRectF(left, row.top(), max(right - left, 2), row.height())


class SpanRows:
    """Laid out for the whole recording, so that turning the page moves neither a bar nor the traces."""

    def __init__(self, segments: Iterable[Segment]) -> None:
        self._rows: dict[Segment, int] = {}
        taken: list[list[tuple[float, float]]] = [[] for _ in range(_MOST_ROWS - 1)]
        for span in sorted(filter(has_bar, segments), key=_claim, reverse=True):
            for row, stretches in enumerate(taken):
                if _fit_in(stretches, span.start_s, span.end_s):
                    self._rows[span] = row
                    break
            else:
                self._rows[span] = len(taken)
        self.count = max(self._rows.values(), default=0) + 1

    def row_of(self, span: Segment) -> int:
        return self._rows.get(span, 0)

    def lane_px(self, line_px: int) -> int:
        return self.count * (line_px + 4) + REVIEWED_BAR_PX + 3

    def row_rect(self, row: int, lane: QRectF) -> QRectF:
        pitch_px = (lane.height() - REVIEWED_BAR_PX - 3) / self.count
        return QRectF(lane.left(), lane.top() + 2 + row * pitch_px, lane.width(), pitch_px - 1)

    def row_at(self, y: float, lane: QRectF) -> int:
        return sum(y >= self.row_rect(row, lane).top() for row in range(1, self.count))


def _fit_in(stretches: list[tuple[float, float]], start_s: float, end_s: float) -> bool:
    """Insert it among the sorted stretches, unless it would overlap one."""
    index = bisect_left(stretches, (start_s, end_s))
    after_the_last = index == 0 or stretches[index - 1][1] <= start_s
    before_the_next = index == len(stretches) or (end_s <= stretches[index][0] and start_s < stretches[index][0])
    if after_the_last and before_the_next:
        stretches.insert(index, (start_s, end_s))
    return after_the_last and before_the_next
