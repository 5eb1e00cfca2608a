"""What a person does to spans. Each verb returns the change, and applies nothing."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from bcgview.core.beats import J_TRACK, R_TRACK, Origin
from bcgview.core.labels import NO_BEATS, Change, Labels, TrackChange
from bcgview.core.segments import UNUSABLE_KINDS, Segment, SegmentKind


def add_span(labels: Labels, span: Segment) -> Change:
    """It cuts away the spans that it contradicts. An unusable span also clears the automatic J-peaks inside it."""
    return _place(labels, span, f"Mark {span.kind.traits.title.lower()}")


def alter_span(labels: Labels, old: Segment, new: Segment) -> Change:
    """Give a span other edges, another kind or another text."""
    return _place(labels, replace(new, origin=Origin.HUMAN), f"Change {old.kind.traits.title.lower()}", old)


def delete_span(labels: Labels, span: Segment, author: str) -> Change:
    return span_change(labels, f"Delete {span.kind.traits.title.lower()}", [span], _deletion_mark(span, author))


def mark_reviewed(labels: Labels, start_s: float, end_s: float, author: str, ecg_shown: bool = True) -> Change:
    """R-peaks count as reviewed only if there are some to look at. One rater's neighbouring spans are joined."""
    removed: list[Segment] = []
    added: list[Segment] = []
    for track in (J_TRACK, R_TRACK) if ecg_shown and len(labels.beats(R_TRACK)) else (J_TRACK,):
        own = [
            span
            for span in _reviewed(labels, start_s, end_s)
            if (span.track, span.author, span.origin) == (track, author, Origin.HUMAN)
        ]
        first_s = min([start_s, *(span.start_s for span in own)])
        last_s = max([end_s, *(span.end_s for span in own)])
        removed += own
        added.append(Segment(first_s, last_s, SegmentKind.REVIEWED, author=author, track=track))
    return span_change(labels, "Mark as reviewed", removed, added)


def unmark_reviewed(labels: Labels, start_s: float, end_s: float) -> Change:
    removed = _reviewed(labels, start_s, end_s)
    kept = [part for span in removed for part in parts_outside(span, start_s, end_s)]
    return span_change(labels, "Mark as not reviewed", removed, kept)


def parts_outside(span: Segment, start_s: float, end_s: float) -> list[Segment]:
    """What is left of a span when the time from `start_s` to `end_s` is cut out."""
    parts = (replace(span, end_s=min(span.end_s, start_s)), replace(span, start_s=max(span.start_s, end_s)))
    return [part for part in parts if part.start_s < part.end_s]


def span_change(labels: Labels, description: str, removed: Iterable[Segment], added: Iterable[Segment]) -> Change:
    """The smallest change that removes and adds these."""
    gone, wanted = set(removed), set(added)
    return Change(
        description,
        segments_removed=tuple(sorted(gone - wanted)),
        segments_added=tuple(sorted(span for span in wanted if span not in labels.segments)),
    )


def _reviewed(labels: Labels, start_s: float, end_s: float) -> list[Segment]:
    return [span for span in labels.segments.touching(start_s, end_s) if span.kind is SegmentKind.REVIEWED]


def _deletion_mark(span: Segment, author: str) -> list[Segment]:
    if span.kind not in UNUSABLE_KINDS:
        return []
    return [Segment(span.start_s, span.end_s, SegmentKind.DELETED, author=author)]


def _place(labels: Labels, span: Segment, description: str, old: Segment | None = None) -> Change:
    traits = span.kind.traits
    cut = [
        other
        for other in labels.segments.touching(span.start_s, span.end_s)
        if traits.layer and other.kind.traits.layer == traits.layer and other != old and other.start_s < other.end_s
    ]
    added = [span, *(part for other in cut for part in parts_outside(other, span.start_s, span.end_s))]
    if old:
        cut.append(old)
        added += _deletion_mark(old, span.author)
    change = span_change(labels, description, cut, added)
    if not traits.is_unusable:
        return change
    within = labels.beats(J_TRACK)[~labels.is_confirmed(J_TRACK)].between(span.start_s, span.end_s)
    cleared = within[within.origin != Origin.IMPORTED]
    return replace(change, tracks=(TrackChange(J_TRACK, cleared, NO_BEATS),))
