"""Times that a person measured on the traces, and kept."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bcgview.core.arrays import Floats
from bcgview.core.labels import Change, Labels
from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.span_edits import span_change

SHORTEST_S = 0.01
_MARCH_STEPS = 30
"""To each side. Further off, the error of the two legs has added up to more than a wave."""
_MARK = ("is", "caliper")


@dataclass(frozen=True)
class Caliper:
    start_s: float
    end_s: float
    is_marched: bool = False
    """Its width is stepped off to both sides, to show whether the waves keep time."""
    author: str = ""

    @property
    def width_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def text(self) -> str:
        if self.width_s > 3:
            return f"{self.width_s:.2f} s"
        return f"{1000 * self.width_s:.0f} ms" + f", {60 / self.width_s:.0f} bpm" * (self.width_s >= 0.2)

    def legs_s(self, from_s: float, to_s: float) -> Floats:
        """Its own two and the marched ones, as far as they lie in this time."""
        reach = _MARCH_STEPS * self.is_marched
        first = max(math.ceil((from_s - self.start_s) / self.width_s), -reach)
        last = min(math.floor((to_s - self.start_s) / self.width_s), reach + 1)
        return self.start_s + self.width_s * np.arange(first, last + 1, dtype=np.float64)

    @property
    def span(self) -> Segment:
        text, facts = "caliper" + " marched" * self.is_marched, (_MARK, ("is_marched", self.is_marched))
        return Segment(self.start_s, self.end_s, SegmentKind.FINDING, text, author=self.author, facts=facts)


def calipers_of(labels: Labels) -> list[Caliper]:
    return [
        Caliper(span.start_s, span.end_s, ("is_marched", True) in span.facts, span.author)
        for span in labels.segments
        if _MARK in span.facts and span.start_s < span.end_s
    ]


def keep_caliper(labels: Labels, caliper: Caliper, moved: Caliper | None = None) -> Change:
    """It replaces one with the same legs, and the one that was `moved` to make it."""
    verb = "Move" if moved else "March" if caliper.is_marched else "Keep"
    replaced = _spans_at(labels, caliper) + (_spans_at(labels, moved) if moved else [])
    return span_change(labels, f"{verb} the caliper", replaced, [caliper.span])


def remove_caliper(labels: Labels, caliper: Caliper) -> Change:
    return span_change(labels, "Remove the caliper", _spans_at(labels, caliper), [])


def _spans_at(labels: Labels, caliper: Caliper) -> list[Segment]:
    legs_s = (caliper.start_s, caliper.end_s)
    return [span for span in labels.segments if _MARK in span.facts and (span.start_s, span.end_s) == legs_s]
