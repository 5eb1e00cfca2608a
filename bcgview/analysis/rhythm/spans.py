"""How rhythm lies in the labels: RHYTHM spans say what it is, and FINDING spans keep `core.findings`' values."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.core.labels import Labels
from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.stretches import Stretches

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
