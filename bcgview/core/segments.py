"""Labelled spans of time."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from operator import attrgetter

from bcgview.core.beats import Origin
from bcgview.core.stretches import Stretches, merge_stretches


class SegmentKind(StrEnum):
    """The values are stored in project files and exports: add to them, never change them."""

    MOTION_1 = "motion-1"
    MOTION_2 = "motion-2"
    EMPTY_BED = "empty-bed"
    UNREADABLE = "unreadable"
    POSTURE = "posture"
    RHYTHM = "rhythm"
    NOTE = "note"
    REVIEWED = "reviewed"
    DELETED = "deleted"
    """Where a person removed something, so that no detector brings it back. Never drawn as a span or exported."""
    FINDING = "finding"
    """What a rhythm screening suspects, and a person's verdicts on it. Never drawn as a span."""


UNUSABLE_KINDS = (SegmentKind.MOTION_1, SegmentKind.MOTION_2, SegmentKind.EMPTY_BED, SegmentKind.UNREADABLE)
"""The BCG's beats cannot be trusted in these."""

POSTURES = ("supine", "left", "right", "prone")
RHYTHMS = ("normal", "af", "pvc")


@dataclass(frozen=True, order=True)
class Segment:
    start_s: float
    end_s: float
    kind: SegmentKind
    text: str = ""
    """The posture, the rhythm or the note."""
    origin: Origin = Origin.HUMAN
    author: str = ""
    track: str = ""
    """The beat track that a reviewed or deleted span is about. A deleted span without one is about spans."""


_in_order = attrgetter("start_s", "end_s", "kind", "track", "text", "author", "origin")
_Query = tuple[tuple[SegmentKind, ...], str | None, Origin | None]


class Segments:
    """An immutable set of segments, in order of their start."""

    def __init__(self, segments: Iterable[Segment] = ()) -> None:
        self._items = sorted(set(segments), key=_in_order)
        self._stretches: dict[_Query, Stretches] = {}

    def __iter__(self) -> Iterator[Segment]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __contains__(self, segment: Segment) -> bool:
        return _find(self._items, segment)[1]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Segments) and self._items == other._items

    def __repr__(self) -> str:
        return f"Segments({self._items!r})"

    def touching(self, start_s: float, end_s: float) -> list[Segment]:
        """Those that overlap the time from `start_s` to `end_s`, or share an edge with it."""
        begun = self._items[: bisect_right(self._items, end_s, key=attrgetter("start_s"))]
        return [segment for segment in begun if segment.end_s >= start_s]

    def stretches(self, *kinds: SegmentKind, track: str | None = None, origin: Origin | None = None) -> Stretches:
        """The time covered by the given kinds, merged."""
        query = (kinds, track, origin)
        if query not in self._stretches:
            self._stretches[query] = merge_stretches(
                [
                    (segment.start_s, segment.end_s)
                    for segment in self._items
                    if segment.kind in kinds and track in (None, segment.track) and origin in (None, segment.origin)
                ]
            )
        return self._stretches[query]

    def replaced(self, removed: Collection[Segment], added: Collection[Segment]) -> Segments:
        """Without `removed`, which must all be here, and with `added`, which must all be new."""
        if not removed and not added:
            return self
        # Sorting thousands of segments anew would take most of an edit's time.
        result = Segments()
        result._items = list(self._items)
        for segment in removed:
            index, found = _find(result._items, segment)
            if not found:
                raise ValueError("cannot remove a segment that is not there")
            del result._items[index]
        for segment in added:
            index, found = _find(result._items, segment)
            if found:
                raise ValueError("cannot add a segment twice")
            result._items.insert(index, segment)
        touched = {segment.kind for segment in (*removed, *added)}
        known = self._stretches.copy()
        result._stretches = {query: rows for query, rows in known.items() if touched.isdisjoint(query[0])}
        return result


def _find(items: list[Segment], segment: Segment) -> tuple[int, bool]:
    index = bisect_left(items, _in_order(segment), key=_in_order)
    return index, items[index : index + 1] == [segment]
