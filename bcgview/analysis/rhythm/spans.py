"""How rhythm lies in the labels: RHYTHM spans say what it is, and FINDING spans keep `core.findings`' values."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.core.beats import Origin
from bcgview.core.findings import Finding, FindingKind, Judgement, Suspicion, kept_in
from bcgview.core.labels import Labels
from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.stretches import Stretches, merge_stretches

BEAT_REACH_S = 0.15
"""A span about one beat reaches this far on each side of it."""


def rhythm_spans(labels: Labels, *texts: str) -> list[Segment]:
    """Those with one of the texts; by default, all."""
    return [span for span in labels.segments if span.kind is SegmentKind.RHYTHM and (not texts or span.text in texts)]


def overlap_s(stretches: Stretches, start_s: ArrayLike, end_s: ArrayLike) -> NDArray[np.float64]:
    """How much of each time from `start_s` to `end_s` lies in the merged stretches."""
    from_s, to_s = np.asarray(start_s, np.float64), np.asarray(end_s, np.float64)
    if not len(stretches):
        return np.zeros(from_s.shape)
    elapsed_s = np.r_[0, np.cumsum(np.diff(stretches)).repeat(2)[:-1]]
    return np.interp(to_s, stretches.ravel(), elapsed_s) - np.interp(from_s, stretches.ravel(), elapsed_s)


def suspected(labels: Labels, kind: FindingKind) -> list[tuple[Segment, float]]:
    return [(span, each.confidence) for span, each in kept_in(labels.segments, Suspicion) if each.kind is kind]


def with_records(labels: Labels, kind: FindingKind, shown: list[Finding]) -> list[Finding]:
    """A recorded verdict stands in for what it was about, unless a person has since marked that on the traces."""
    recorded = [
        Finding(kind, span.start_s, span.end_s, said.verdict, span.author)
        for span, said in kept_in(labels.segments, Judgement)
        if said.kind is kind
    ]
    marked = [finding for finding in shown if finding.verdict]
    unreadable = [span for span in rhythm_spans(labels, "unreadable") if span.origin is Origin.HUMAN]
    waiting = _not_in([finding for finding in shown if not finding.verdict], recorded)
    return marked + _not_in(recorded, marked) + _not_in(waiting, unreadable)


def _not_in(findings: list[Finding], others: list[Finding] | list[Segment]) -> list[Finding]:
    """Those of which less than half is covered."""
    start_s, end_s = np.reshape([(finding.start_s, finding.end_s) for finding in findings], (-1, 2)).T
    covered = overlap_s(merge_stretches([(other.start_s, other.end_s) for other in others]), start_s, end_s)
    return [finding for finding, part_s in zip(findings, covered, strict=True) if part_s < finding.length_s / 2]
