"""The named bars above the traces: which spans get one, and in which row, so that none hides another."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable
from itertools import groupby
from operator import attrgetter

import numpy as np
from PySide6.QtCore import QRectF

from bcgview.core.beats import Origin
from bcgview.core.labels import Labels
from bcgview.core.segments import MARKED_KINDS, NO_HEARTBEAT, Segment, SegmentKind
from bcgview.core.sleep import stage_title
from bcgview.core.stretches import true_runs
from bcgview.gui.plots.ink import Ink, Scale, colour_of
from bcgview.gui.plots.items import Item

REVIEWED_BAR_PX = 4
_MOST_ROWS = 3
_NAMED_FROM_PX = 28


def span_title(span: Segment) -> str:
    name = span.kind.traits.title
    if span.kind is SegmentKind.STAGE:
        name = stage_title(span.text)
    elif (span.kind, span.text, span.origin) == (SegmentKind.UNREADABLE, NO_HEARTBEAT, Origin.AUTO):
        name = "No heartbeat found"  # "Unreadable" would invite a doctor to dismiss a pause as an artefact.
    elif span.text:
        name += f": {span.text.upper() if span.kind is SegmentKind.RHYTHM and len(span.text) <= 3 else span.text}"
    return f"{name} (automatic)" if span.origin is Origin.AUTO else name


def has_bar(span: Segment) -> bool:
    """A screening labels the whole night; only what it finds is worth a bar."""
    is_routine = span.kind is SegmentKind.RHYTHM and span.origin is Origin.AUTO and span.text not in ("af", "pvc")
    return span.kind in MARKED_KINDS and not is_routine


def spans_between(labels: Labels, start_s: float, end_s: float) -> list[Segment]:
    """The spans that are drawn as bars, from the back to the front."""
    spans = [span for span in labels.segments.touching(start_s, end_s) if has_bar(span)]
    return sorted(spans, key=lambda span: (_claim(span), MARKED_KINDS.index(span.kind)))


def _claim(span: Segment) -> int:
    """To a row of its own, and to the front of a shared one."""
    return 2 if span.kind.traits.is_unusable else int(span.origin is Origin.HUMAN)


class SpanBarsItem(Item):
    """Rows are laid out for the whole recording, so that turning the page moves neither a bar nor the traces."""

    def __init__(self) -> None:
        super().__init__(cached=True)
        self.spans: list[Segment] = []
        self.row_count = 1
        self._rows: dict[Segment, int] = {}

    def lay_out(self, segments: Iterable[Segment]) -> None:
        self._rows = {}
        taken: list[list[tuple[float, float]]] = [[] for _ in range(_MOST_ROWS - 1)]
        for span in sorted(filter(has_bar, segments), key=_claim, reverse=True):
            free = (row for row, stretches in enumerate(taken) if _fit_in(stretches, span.start_s, span.end_s))
            self._rows[span] = next(free, len(taken))
        self.row_count = max(self._rows.values(), default=0) + 1

    def bar_of(self, span: Segment, scale: Scale) -> QRectF:
        """In its box's pixels."""
        left, right = max(scale.x(span.start_s), -2), min(scale.x(span.end_s), scale.width_px + 2)
        pitch_px = (scale.height_px - REVIEWED_BAR_PX - 3) / self.row_count
        return QRectF(left, 2 + self._rows.get(span, 0) * pitch_px, max(right - left, 2), pitch_px - 1)

    def draw(self, ink: Ink) -> None:
        for row in range(self.row_count):
            if spans := [span for span in self.spans if self._rows.get(span, 0) == row]:
                self._draw_bars(ink, spans)
                self._draw_names(ink, spans)

    def _draw_bars(self, ink: Ink, spans: list[Segment]) -> None:
        row = self.bar_of(spans[0], ink)
        for kind, of_kind in groupby(spans, attrgetter("kind")):
            least_s = 0 if kind.traits.layer else 2 / ink.px_per_s  # It may mark an instant.
            stretches = np.array([(span.start_s, span.end_s + least_s) for span in of_kind])
            for colour in (colour_of("paper"), colour_of(kind.traits.colour, 0.28)):
                ink.fill(colour, stretches, row.top(), row.height())

    def _draw_names(self, ink: Ink, spans: list[Segment]) -> None:
        """From the front, each in the part of its bar that no nearer bar hides."""
        shortest_s = _NAMED_FROM_PX / ink.px_per_s
        free = np.ones(int(ink.width_px) + 1, dtype=bool)
        for span in reversed([span for span in spans if span.end_s - span.start_s >= shortest_s or len(spans) < 30]):
            bar, title = self.bar_of(span, ink), span_title(span)
            edges = [bar.left(), bar.right()]
            ink.lines(span.kind.traits.colour, edges, bar.top(), edges, bar.bottom() - 1)
            first, stop = max(0, int(bar.left())), max(0, int(bar.right()))
            if not span.kind.traits.layer:
                stop = max(stop, first + min(int(ink.writer.width_px(title)) + 14, 260))
            runs = true_runs(free[first:stop]) + first
            free[first:stop] = False
            if len(runs):
                left, right = runs[np.diff(runs).argmax()].tolist()
                if right - left >= _NAMED_FROM_PX:
                    ink.text("text", left + 5, bar.center().y(), title, room_px=right - left - 7)


def _fit_in(stretches: list[tuple[float, float]], start_s: float, end_s: float) -> bool:
    """Insert it among the sorted stretches, unless it would overlap one."""
    index = bisect_left(stretches, (start_s, end_s))
    after_the_last = index == 0 or stretches[index - 1][1] <= start_s
    before_the_next = index == len(stretches) or (end_s <= stretches[index][0] and start_s < stretches[index][0])
    if after_the_last and before_the_next:
        stretches.insert(index, (start_s, end_s))
    return after_the_last and before_the_next
