"""Scoring a night by hand: the stages' names, the epochs, and the verbs. Each verb returns the change."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from bcgview.core.beats import Origin
from bcgview.core.labels import Change, Labels
from bcgview.core.segments import Segment, SegmentKind, cut_out, extents
from bcgview.core.span_edits import span_change

STAGE_EPOCH_S = 30.0
ASLEEP = ("n1", "n2", "n3", "n4", "rem", "light", "sleep")
_STAGE_TITLES = {
    "wake": "Wake",
    "n1": "N1",
    "n2": "N2",
    "n3": "N3",
    "rem": "REM",
    "n4": "Stage 4",
    "light": "Light sleep",
    "sleep": "Sleep, unstaged",
    "movement": "Movement time",
    "unscored": "Unscored",
}
_SLIVER_S = 1e-3


def stage_title(stage: str) -> str:
    return _STAGE_TITLES.get(stage, stage)


def event_title(event: Segment) -> str:
    if event.kind is SegmentKind.APNOEA and event.text != "unspecified":
        return f"{event.text.capitalize()} apnoea"
    return event.kind.traits.title


def spans_of(labels: Labels, *kinds: SegmentKind) -> list[Segment]:
    return [span for span in labels.segments if span.kind in kinds]


@dataclass(frozen=True)
class Epochs:
    """The recording in steps of 30 s, numbered from 0. The first and the last may be shorter."""

    duration_s: float
    first_s: float = 0.0
    """Where the first would start if it were whole: 0, or less."""

    @classmethod
    def of(cls, labels: Labels, duration_s: float) -> Epochs:
        """In step with the stages so far, which may have been scored on a recording that began at another time."""
        edges_s = (edge for span in spans_of(labels, SegmentKind.STAGE) for edge in (span.start_s, span.end_s))
        phases = Counter(round(edge % STAGE_EPOCH_S, 6) % STAGE_EPOCH_S for edge in edges_s if 0 < edge < duration_s)
        phase_s = max(phases, key=lambda each: (phases[each], -each), default=0.0)
        return cls(duration_s, phase_s - STAGE_EPOCH_S if phase_s else 0.0)

    def __len__(self) -> int:
        return max(math.ceil((self.duration_s - self.first_s - _SLIVER_S) / STAGE_EPOCH_S), 1)

    def at(self, time_s: float) -> int:
        return min(max(int((time_s - self.first_s) // STAGE_EPOCH_S), 0), len(self) - 1)

    def edges_s(self, number: int) -> tuple[float, float]:
        start_s = self.first_s + number * STAGE_EPOCH_S
        return max(round(start_s, 6), 0.0), min(round(start_s + STAGE_EPOCH_S, 6), self.duration_s)


def score_stage(labels: Labels, start_s: float, end_s: float, stage: str | None, author: str) -> Change:
    """None takes the stage away. One rater's neighbouring epochs of one stage become one span."""
    met = [span for span in labels.segments.touching(start_s, end_s) if span.kind is SegmentKind.STAGE]
    kept = [part for part in cut_out(met, (start_s, end_s)) if part.end_s - part.start_s > _SLIVER_S]
    if stage is None:
        return span_change(labels, "Clear the sleep stage", met, kept)
    same = [span for span in kept if (span.text, span.author, span.origin) == (stage, author, Origin.HUMAN)]
    first_s, last_s = min([start_s, *(span.start_s for span in same)]), max([end_s, *(span.end_s for span in same)])
    scored = Segment(first_s, last_s, SegmentKind.STAGE, stage, author=author)
    return span_change(labels, f"Score {stage_title(stage)}", met, [*(s for s in kept if s not in same), scored])


def score_event(labels: Labels, event: Segment) -> Change:
    """It takes the place of the events that it overlaps: what was left of one would be counted as another."""
    met = [span for span in labels.segments.touching(event.start_s, event.end_s) if is_same_event(span, event)]
    return span_change(labels, f"Mark {event_title(event).lower()}", met, [event])


def mark_lights(labels: Labels, time_s: float, state: str, author: str) -> Change:
    """A night has one of each, so marking it again moves it."""
    earlier = [span for span in spans_of(labels, SegmentKind.LIGHTS) if span.text == state]
    mark = Segment(time_s, time_s, SegmentKind.LIGHTS, state, author=author)
    return span_change(labels, f"Mark lights {state}", earlier if len(earlier) == 1 else (), [mark])


def is_same_event(one: Segment, other: Segment) -> bool:
    overlap = one.start_s == other.start_s or (one.start_s < other.end_s and other.start_s < one.end_s)
    return overlap and one.kind.traits.layer == other.kind.traits.layer


def scoring_after_import(labels: Labels, spans: Sequence[Segment]) -> tuple[list[Segment], list[Segment]]:
    """What an import removes and adds. Its scoring replaces an earlier import's, and yields to a person's."""
    removed: list[Segment] = []
    added = [span for span in spans if not (span.kind.traits.is_scoring and span.kind.traits.layer)]
    stages = [span for span in spans if span.kind is SegmentKind.STAGE]
    if stages:
        present = spans_of(labels, SegmentKind.STAGE)
        removed += (earlier := [span for span in present if span.origin is not Origin.HUMAN])
        added += cut_out(earlier, extents(stages))
        added += cut_out(stages, extents(span for span in present if span.origin is Origin.HUMAN))
    kinds = (SegmentKind.APNOEA, SegmentKind.HYPOPNOEA, SegmentKind.AROUSAL)
    events = spans_of(labels, *kinds)
    for event in (span for span in spans if span.kind in kinds):
        met = [span for span in events if is_same_event(span, event)]
        if all(span.origin is not Origin.HUMAN for span in met):
            removed += met
            added.append(event)
    return removed, added
