"""Labelled spans of time."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from operator import attrgetter

import numpy as np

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


class Segments:
    """An immutable set of segments, in order of their start."""

    def __init__(self, segments: Iterable[Segment] = ()) -> None:
        self._set = frozenset(segments)
        self._items = sorted(self._set, key=attrgetter("start_s", "end_s", "kind", "track", "text", "author"))
        self._start_s = np.array([segment.start_s for segment in self._items])
        self._end_s = np.array([segment.end_s for segment in self._items])
        self._stretches: dict[tuple[object, ...], Stretches] = {}

    def __iter__(self) -> Iterator[Segment]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __contains__(self, segment: object) -> bool:
        return segment in self._set

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Segments) and self._set == other._set

    def __repr__(self) -> str:
        return f"Segments({self._items!r})"

    def touching(self, start_s: float, end_s: float) -> list[Segment]:
        """Those that overlap the time from `start_s` to `end_s`, or share an edge with it."""
        hits = np.flatnonzero((self._start_s <= end_s) & (self._end_s >= start_s))
        return [self._items[index] for index in hits.tolist()]

    def stretches(self, *kinds: SegmentKind, track: str | None = None, origin: Origin | None = None) -> Stretches:
        """The time covered by the given kinds, merged."""
        key = (kinds, track, origin)
        if key not in self._stretches:
            self._stretches[key] = merge_stretches(
                [
                    (segment.start_s, segment.end_s)
                    for segment in self._items
                    if segment.kind in kinds and track in (None, segment.track) and origin in (None, segment.origin)
                ]
            )
        return self._stretches[key]

    def replaced(self, removed: Collection[Segment], added: Collection[Segment]) -> Segments:
        """Without `removed`, which must all be here, and with `added`, which must all be new."""
        if not removed and not added:
            return self
        kept = self._set.difference(removed)
        if not self._set.issuperset(removed) or not kept.isdisjoint(added):
            raise ValueError("the change does not fit these segments")
        return Segments(kept.union(added))
