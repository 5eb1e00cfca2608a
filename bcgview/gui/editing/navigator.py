"""Moving the view, the cursor and the selection from the keyboard."""

from __future__ import annotations

import numpy as np

from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK
from bcgview.core.errors import UserError
from bcgview.core.segments import UNUSABLE_KINDS
from bcgview.core.stretches import inside, merge_stretches
from bcgview.gui.editing.cursor import Cursor
from bcgview.gui.editing.display import Display
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.traces.span_bars import spans_between

_PAGE_STEP = 0.9
"""Pages overlap, so that no beat is only ever seen cut in half."""
_PAGE_LENGTHS_S = (0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400)
_HOLE_FROM_INTERVALS = 1.6
_USUAL_INTERVAL_S = 1.0
_SEARCH_S = 30.0


class Navigator:
    def __init__(self, document: Document, viewport: Viewport, display: Display, cursor: Cursor) -> None:
        self._document, self._viewport, self._display, self._cursor = document, viewport, display, cursor
        self._range_anchor_s: float | None = None

    def turn_page(self, direction: int) -> None:
        self._viewport.show(self._viewport.start_s + direction * _PAGE_STEP * self._viewport.width_s)

    def zoom(self, direction: int) -> None:
        """In (1) or out (-1) to the next round page length, about the cursor."""
        width_s = self._viewport.width_s
        if direction > 0:
            new_s = max((length for length in _PAGE_LENGTHS_S if length < 0.99 * width_s), default=width_s)
        else:
            new_s = min((length for length in _PAGE_LENGTHS_S if length > 1.01 * width_s), default=2 * width_s)
        self.set_page_length(new_s)

    def set_page_length(self, width_s: float) -> None:
        self._viewport.zoom_to(width_s, self._cursor.time_s)

    def zoom_to_range(self) -> None:
        start_s, end_s = self._viewport.selected_range or (0.0, self._viewport.duration_s)
        self._viewport.go_to((start_s + end_s) / 2, 1.1 * (end_s - start_s))

    def go_to(self, time_s: float) -> None:
        self._viewport.go_to(time_s)
        self._cursor.pin(time_s)

    def unreviewed_starts_s(self) -> Floats:
        """Of the stretches that are neither reviewed nor unusable."""
        viewport, labels = self._viewport, self._document.labels
        done = merge_stretches(np.vstack([labels.reviewed(J_TRACK), labels.segments.stretches(*UNUSABLE_KINDS)]))
        left = np.r_[0.0, done.clip(0, viewport.duration_s).ravel(), viewport.duration_s].reshape(-1, 2)
        return left[left[:, 1] - left[:, 0] > 0.01, 0]

    def go_to_unreviewed(self) -> None:
        """The next such stretch, wrapping round at the end."""
        viewport, starts_s = self._viewport, self.unreviewed_starts_s()
        if not len(starts_s):
            raise UserError("The whole recording has been reviewed.")
        later_s = starts_s[starts_s > self._cursor.time_s + 0.01]
        time_s = float(later_s[0] if len(later_s) else starts_s[0])
        viewport.show(time_s - (1 - _PAGE_STEP) * viewport.width_s)
        self._cursor.pin(time_s)

    def step_to_beat(self, direction: int) -> None:
        """It also stops where the rhythm suggests that a beat is missing, ready for Add."""
        self.clear_selection()
        self._move_cursor(self._next_stop_s(direction))

    def step_cursor(self, direction: int) -> None:
        self._move_cursor(self._cursor.time_s + direction * self._viewport.width_s / 200)

    def step_lane(self, direction: int) -> None:
        views = self._display.visible
        index = views.index(self._cursor.view) if self._cursor.view in views else 0
        self._cursor.pin(self._cursor.time_s, views[min(max(index + direction, 0), len(views) - 1)])

    def extend_range(self, direction: int) -> None:
        """Its edges fall halfway between beats, so that it is plain which are inside."""
        anchor_s, edge_s = self._range_anchor_s, self._cursor.time_s
        selected = self._viewport.selected_range
        if selected:
            anchor_s = anchor_s if anchor_s in selected else selected[direction < 0]
            edge_s = selected[anchor_s == selected[0]]
        stops_s = self._stops_s(edge_s)
        between_s = (stops_s[1:] + stops_s[:-1]) / 2
        if not selected or anchor_s is None:
            anchor_s = _next_of(between_s, edge_s, -direction)
        edge_s = _next_of(between_s, edge_s, direction)
        self._select_from(anchor_s, edge_s)
        self._move_cursor(edge_s)

    def set_range_edge(self) -> None:
        """The first press drops an anchor; the next selects from there to the cursor, however far away."""
        time_s = self._cursor.time_s
        if self._range_anchor_s is None or self._viewport.selected_range:
            self._select_from(time_s, time_s)
            raise UserError("Range started here. Go to its other end and press B again.")
        self._select_from(self._range_anchor_s, time_s)
        self._move_cursor(time_s)

    def select_page(self) -> None:
        self._select_from(self._viewport.start_s, self._viewport.end_s)

    def select_next_span(self) -> None:
        """Step through the spans in view, from the front."""
        spans = spans_between(self._document.labels, self._viewport.start_s, self._viewport.end_s)[::-1]
        if not spans:
            raise UserError("There is no span in view.")
        index = spans.index(self._cursor.span) + 1 if self._cursor.span in spans else 0
        self._viewport.clear_range()
        self._cursor.select_span(spans[index % len(spans)])

    def clear_selection(self) -> None:
        if self._viewport.selected_range:
            self._range_anchor_s = None
        self._viewport.clear_range()
        self._cursor.select_span(None)

    def _select_from(self, anchor_s: float, edge_s: float) -> None:
        self._range_anchor_s = min(max(anchor_s, 0.0), self._viewport.duration_s)
        self._cursor.select_span(None)
        self._viewport.select_range(anchor_s, edge_s)

    def _move_cursor(self, time_s: float) -> None:
        self._viewport.reveal(time_s)
        self._cursor.pin(time_s)

    def _next_stop_s(self, direction: int) -> float:
        return _next_of(self._stops_s(self._cursor.time_s), self._cursor.time_s, direction)

    def _stops_s(self, time_s: float) -> Floats:
        """The beats around a time, and the places between and beyond them where one would be expected."""
        labels, track = self._document.labels, self._cursor.track
        beats_s = labels.beats(track).between(time_s - _SEARCH_S, time_s + _SEARCH_S).time_s
        usual_s = float(np.median(np.diff(beats_s))) if len(beats_s) > 2 else _USUAL_INTERVAL_S
        if not len(beats_s):
            beats_s = np.array([time_s])
        reach = np.arange(1, 2 * _SEARCH_S / usual_s + 2) * usual_s
        expected_s = [beats_s[0] - reach, beats_s[-1] + reach]
        for index in np.flatnonzero(np.diff(beats_s) > _HOLE_FROM_INTERVALS * usual_s):
            before_s, after_s = beats_s[index : index + 2]
            hole_s = np.linspace(before_s, after_s, round((after_s - before_s) / usual_s) + 1)[1:-1]
            unusable = inside(labels.unusable(track), hole_s)
            expected_s.append(hole_s[~unusable])
        return np.sort(np.concatenate([beats_s, *expected_s]))


def _next_of(sorted_s: Floats, time_s: float, direction: int) -> float:
    ahead_s = sorted_s[direction * (sorted_s - time_s) > 0.05]
    return float(ahead_s[0 if direction > 0 else -1]) if len(ahead_s) else time_s
