"""Labelled spans of time."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache
from operator import attrgetter
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bcgview.core.beats import Origin
from bcgview.core.stretches import Stretches, merge_stretches

NO_HEARTBEAT = "no heartbeat"
"""The text of the automatic unreadable span over a pause."""
POSTURES = ("supine", "left", "right", "prone")
RHYTHMS = ("normal", "af", "pvc")
OWN_RHYTHMS = ("flutter", "svt", "vt", "block")
"""Only a person marks these."""
STAGES = ("wake", "n1", "n2", "n3", "rem", "n4", "light", "sleep", "movement", "unscored")
APNOEAS = ("obstructive", "central", "mixed", "unspecified")

Facts = tuple[tuple[str, Any], ...]
"""Names, in order, each with a string, a number or a truth value."""


@dataclass(frozen=True)
class SpanTraits:
    title: str
    key: str = ""
    """That marks one. A kind with a key is drawn as a bar, and offered in the span dialog."""
    colour: str | int = "muted"
    """The name of a theme's colour, or a place in its series."""
    layer: str = ""
    """Spans of one layer cut each other away. Those of none may overlap, or mark an instant."""
    is_movement: bool = False
    texts: tuple[str, ...] | None = None
    """Those offered; None if it has no text."""
    synonyms: str = ""
    """A pattern of what other programs call it."""
    is_exported: bool = True
    is_scoring: bool = False
    """Part of a sleep study: it has a bar, its keys are the scoring bar's, and it takes no other texts."""

    @property
    def is_unusable(self) -> bool:
        """The BCG's beats cannot be trusted in it."""
        return self.layer == "unusable"


class SegmentKind(StrEnum):
    """The one table of span kinds. The values are stored in projects and exports: add to them, never change them."""

    traits: SpanTraits

    def __new__(cls, value: str, traits: SpanTraits | None = None) -> Self:
        kind = str.__new__(cls, value)
        kind._value_, kind.traits = value, traits or SpanTraits(value, is_exported=False)
        return kind

    # fmt: off
    MOTION_1 = "motion-1", SpanTraits(
        "Movement", "1", "warning", "unusable", True, synonyms=r"(motion|movement|body movement|movement time)( 1)?")
    MOTION_2 = "motion-2", SpanTraits(
        "Strong movement", "2", "danger", "unusable", True, synonyms=r"(motion|movement) 2|strong movement")
    EMPTY_BED = "empty-bed", SpanTraits(
        "Empty bed", "3", 5, "unusable", synonyms=r"empty( bed)?|(out of|off) bed|bed exit")
    UNREADABLE = "unreadable", SpanTraits(
        "Unreadable", "4", 4, "unusable", synonyms=r"unreadable|art[ie]facts?|noise|bad")
    # fmt: on
    POSTURE = "posture", SpanTraits("Posture", "5", 3, "posture", texts=POSTURES)
    RHYTHM = "rhythm", SpanTraits("Rhythm", "6", 0, "rhythm", texts=RHYTHMS + OWN_RHYTHMS)
    NOTE = "note", SpanTraits("Note", "7", "accent", texts=())
    STRIP = "strip", SpanTraits("Strip for the report", "Shift+P", "accent", texts=())
    """Its text is the caption."""
    STAGE = "sleep-stage", SpanTraits("Sleep stage", colour="accent", layer="stage", texts=STAGES, is_scoring=True)
    APNOEA = "apnoea", SpanTraits("Apnoea", colour="danger", layer="breathing", texts=APNOEAS, is_scoring=True)
    HYPOPNOEA = "hypopnoea", SpanTraits("Hypopnoea", colour="warning", layer="breathing", is_scoring=True)
    AROUSAL = "arousal", SpanTraits("Arousal", colour=0, layer="arousal", is_scoring=True)
    LIGHTS = "lights", SpanTraits("Lights", colour=2, texts=("off", "on"), is_scoring=True)
    REVIEWED = "reviewed", SpanTraits("Reviewed", colour="good", layer="reviewed")
    DELETED = "deleted", SpanTraits("Deleted", is_exported=False)
    """Where a person removed something, so that no detector brings it back."""
    FINDING = "finding", SpanTraits("Finding", is_exported=False)
    """Its facts are one of the values of `core.findings`."""
    WAVE = "wave", SpanTraits("Wave", is_exported=False)
    """An instant at a J-peak. Its facts say where a person placed one of that beat's waves."""

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return stored_kind, (self.value,)


@cache
def stored_kind(value: str) -> SegmentKind:
    """A kind that a later release has added is kept as it is, and neither drawn nor exported."""
    try:
        return SegmentKind(value)
    except ValueError:
        kind = str.__new__(SegmentKind, value + "")
        kind._name_, kind._value_, kind.traits = value, value, SpanTraits(value, is_exported=False)
        return kind


UNUSABLE_KINDS = tuple(kind for kind in SegmentKind if kind.traits.is_unusable)
MOVEMENT_KINDS = tuple(kind for kind in SegmentKind if kind.traits.is_movement)
MARKED_KINDS = tuple(kind for kind in SegmentKind if kind.traits.key or kind.traits.is_scoring)
"""Those that a person marks with a key, and sees as bars."""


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
    facts: Facts = ()
    """Typed values that go with it. No two segments may differ in these alone."""


def extents(spans: Iterable[Segment]) -> Stretches:
    return merge_stretches([(span.start_s, span.end_s) for span in spans])


def cut_out(spans: Iterable[Segment], stretches: ArrayLike) -> list[Segment]:
    """What is left of the spans outside the stretches."""
    rows = merge_stretches(stretches)
    parts = []
    for span in spans:
        met = rows[np.searchsorted(rows[:, 1], span.start_s, "right") : np.searchsorted(rows[:, 0], span.end_s)]
        if not len(met):
            parts.append(span)
            continue
        edges_s = np.r_[span.start_s, met.ravel(), span.end_s].reshape(-1, 2).tolist()
        parts += [replace(span, start_s=start_s, end_s=end_s) for start_s, end_s in edges_s if start_s < end_s]
    return parts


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
            index, _ = _find(result._items, segment)
            if [*map(_in_order, result._items[index : index + 1])] == [_in_order(segment)]:
                raise ValueError("cannot add a segment twice")
            result._items.insert(index, segment)
        touched = {segment.kind for segment in (*removed, *added)}
        known = self._stretches.copy()
        result._stretches = {query: rows for query, rows in known.items() if touched.isdisjoint(query[0])}
        return result


def _find(items: list[Segment], segment: Segment) -> tuple[int, bool]:
    index = bisect_left(items, _in_order(segment), key=_in_order)
    return index, items[index : index + 1] == [segment]
