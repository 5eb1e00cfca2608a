"""How rhythm lies in the labels.

RHYTHM spans say what the rhythm is. FINDING spans have a text of words, the first of which says what they are about:
automatic "screened DIGEST VERSION", "af CONFIDENCE" and "pvc CONFIDENCE"; and a person's "KIND VERDICT".
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.core.beats import Origin
from bcgview.core.labels import Labels
from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.stretches import Stretches, merge_stretches

BEAT_REACH_S = 0.15
"""A span about one beat reaches this far on each side of it."""


def rhythm_spans(labels: Labels, *texts: str) -> list[Segment]:
    """Those with one of the texts; by default, all."""
    return [span for span in labels.segments if span.kind is SegmentKind.RHYTHM and (not texts or span.text in texts)]


def notes_about(labels: Labels, subject: str, origin: Origin) -> list[tuple[Segment, str]]:
    """The FINDING spans about a subject, each with the rest of its text."""
    return [
        (span, span.text[len(subject) + 1 :])
        for span in labels.segments
        if span.kind is SegmentKind.FINDING and span.origin is origin and span.text.startswith(f"{subject} ")
    ]


def confidence_in(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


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


def overlap_s(stretches: Stretches, start_s: ArrayLike, end_s: ArrayLike) -> NDArray[np.float64]:
    """How much of each time from `start_s` to `end_s` lies in the merged stretches."""
    from_s, to_s = np.asarray(start_s, np.float64), np.asarray(end_s, np.float64)
    if not len(stretches):
        return np.zeros(from_s.shape)
    elapsed_s = np.r_[0, np.cumsum(np.diff(stretches)).repeat(2)[:-1]]
    return np.interp(to_s, stretches.ravel(), elapsed_s) - np.interp(from_s, stretches.ravel(), elapsed_s)
