"""The user's verbs on calipers, aimed at the selected range, else at the caliper nearest to the cursor."""

from __future__ import annotations

from dataclasses import replace

from PySide6.QtCore import QPointF

from bcgview.core.calipers import SHORTEST_S, Caliper, calipers_of, keep_caliper, remove_caliper
from bcgview.core.errors import UserError
from bcgview.gui.traces.canvas import TraceCanvas

_GRAB_PX = 7


class CaliperEditor:
    def __init__(self, canvas: TraceCanvas) -> None:
        self._canvas, self._document, self._viewport = canvas, canvas.document, canvas.page

    def keep(self, is_marched: bool = False) -> None:
        """Without a selected range, it measures the interval between the two beats around the cursor."""
        cursor = self._canvas.time_cursor
        time_s = self._document.labels.beats(cursor.track).between(self._viewport.start_s, self._viewport.end_s).time_s
        after = int(time_s.searchsorted(cursor.time_s, "right"))
        legs_s = self._viewport.range_in_view or time_s[max(after - 1, 0) : after + 1].tolist()
        if len(legs_s) < 2 or legs_s[1] - legs_s[0] < SHORTEST_S:
            raise UserError("Drag over what you want to measure, or point between two beats.")
        caliper = Caliper(legs_s[0], legs_s[1], is_marched, self._document.rater)
        if not (change := keep_caliper(self._document.labels, caliper)) or self._document.commit(change):
            self._viewport.clear_range()

    def march(self) -> None:
        """Or stop marching."""
        if self._viewport.range_in_view or not (caliper := self._nearest()):
            self.keep(is_marched=True)
        else:
            self._document.commit(
                keep_caliper(self._document.labels, replace(caliper, is_marched=not caliper.is_marched))
            )

    def remove(self) -> None:
        if not (caliper := self._nearest()):
            raise UserError("There is no caliper in view.")
        self._document.commit(remove_caliper(self._document.labels, caliper))

    def grip_at(self, point: QPointF) -> tuple[Caliper, int] | None:
        """The caliper whose bar is there, with -1 or 1 for a leg and 0 for the whole."""
        item = self._canvas.calipers
        for index, caliper in enumerate(item.calipers):
            left, right = map(self._canvas.x_of, (caliper.start_s, caliper.end_s))
            if abs(point.y() - item.bar_y(index)) <= _GRAB_PX and left - _GRAB_PX <= point.x() <= right + _GRAB_PX:
                reach_px = min(_GRAB_PX, (right - left) / 3)
                return caliper, -1 if point.x() < left + reach_px else int(point.x() > right - reach_px)
        return None

    def drag(self, caliper: Caliper, leg: int, by_s: float, is_dropped: bool) -> None:
        start_s, end_s, duration_s = caliper.start_s, caliper.end_s, self._viewport.duration_s
        least_s = SHORTEST_S - caliper.width_s if leg > 0 else -start_s
        most_s = caliper.width_s - SHORTEST_S if leg < 0 else duration_s - end_s
        by_s, labels = min(max(by_s, least_s), most_s), self._document.labels
        moved = Caliper(
            start_s + by_s * (leg <= 0), end_s + by_s * (leg >= 0), caliper.is_marched, self._document.rater
        )
        if is_dropped:
            self._document.commit(keep_caliper(labels, moved, caliper))
        kept = calipers_of(self._document.labels)
        self._canvas.calipers.set(calipers=[moved if each == caliper and not is_dropped else each for each in kept])

    def _nearest(self) -> Caliper | None:
        """Of those with a leg in view."""
        viewport, time_s = self._viewport, self._canvas.time_cursor.time_s
        seen = [each for each in self._canvas.calipers.calipers if len(each.legs_s(viewport.start_s, viewport.end_s))]
        return min(seen, key=lambda each: max(each.start_s - time_s, time_s - each.end_s), default=None)
