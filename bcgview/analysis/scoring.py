"""How well one list of beats reproduces another. All times are ascending seconds."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bcgview.core.beats import distance_to_nearest_s, nearest_index
from bcgview.core.stretches import Stretches, inside, merge_stretches

TOLERANCE_S = 0.075
GOOD_INTERVAL_S = 0.030
LONGEST_INTERVAL_S = 2.5

_LAG_STEP_S = 0.005
_MOST_BEATS_FOR_LAG = 2000

Times = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Score:
    """Shares are in per cent. Whatever cannot be known is NaN."""

    matched_s: Times
    """Detected beats that have a partner."""
    missed_s: Times
    """Reference beats without a partner, moved by the lag to where the partner should be."""
    extra_s: Times
    """Detected beats without a partner."""
    lag_s: float
    intervals: int
    """How many the reference has."""
    interval_errors_s: Times
    """Detected minus reference, for each interval whose two beats were found with nothing between them."""

    @property
    def matched(self) -> int:
        return len(self.matched_s)

    @property
    def sensitivity(self) -> float:
        return _per_cent(self.matched, self.matched + len(self.missed_s))

    @property
    def precision(self) -> float:
        return _per_cent(self.matched, self.matched + len(self.extra_s))

    @property
    def f1(self) -> float:
        return _per_cent(2 * self.matched, 2 * self.matched + len(self.missed_s) + len(self.extra_s))

    @property
    def coverage(self) -> float:
        """The reference's intervals that have a partner."""
        return _per_cent(len(self.interval_errors_s), self.intervals)

    @property
    def within30(self) -> float:
        """The reference's intervals that were reproduced within 30 ms."""
        return _per_cent(int((np.abs(self.interval_errors_s) <= GOOD_INTERVAL_S).sum()), self.intervals)

    @property
    def interval_error_ms(self) -> float:
        return 1000 * float(np.abs(self.interval_errors_s).mean()) if len(self.interval_errors_s) else math.nan


def match_beats(
    reference_s: Times, detected_s: Times, tolerance_s: float = TOLERANCE_S
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Ascending indices of partners, one to one, closest pairs first. A beat detected twice is matched once."""
    partner = np.full(len(reference_s), -1, dtype=np.intp)
    ours, theirs = np.arange(len(reference_s)), np.arange(len(detected_s))
    while len(ours) and len(theirs):
        nearest = nearest_index(detected_s[theirs], reference_s[ours])
        mutual = nearest_index(reference_s[ours], detected_s[theirs[nearest]]) == np.arange(len(ours))
        close = np.abs(detected_s[theirs[nearest]] - reference_s[ours]) <= tolerance_s + 1e-9
        paired = mutual & close
        if not paired.any():
            break
        partner[ours[paired]] = theirs[nearest[paired]]
        ours, theirs = ours[close & ~paired], np.delete(theirs, nearest[paired])
    found = np.flatnonzero(partner >= 0)
    return found, np.sort(partner[found])


def fit_lag_s(
    reference_s: Times,
    detected_s: Times,
    tolerance_s: float = TOLERANCE_S,
    lags_s: tuple[float, float] = (-0.5, 0.6),
) -> float:
    """The constant delay, within `lags_s`, that best lays the reference on the detected beats; NaN if none does."""
    sample_s = reference_s[:: len(reference_s) // _MOST_BEATS_FOR_LAG + 1]
    # Smallest first, so that a perfectly steady heart is not matched one beat late.
    tried_s = np.array(sorted(np.arange(lags_s[0], lags_s[1] + _LAG_STEP_S / 2, _LAG_STEP_S), key=abs))
    misfit = [distance_to_nearest_s(detected_s, sample_s + lag_s).clip(0, tolerance_s).sum() for lag_s in tried_s]
    rough_s = tried_s[np.argmin(np.round(misfit, 6))]
    ours, theirs = match_beats(sample_s + rough_s, detected_s, tolerance_s)
    return float(np.median(detected_s[theirs] - sample_s[ours])) if len(ours) else math.nan


def covered_by(beats_s: Times, margin_s: float = TOLERANCE_S, max_gap_s: float = LONGEST_INTERVAL_S) -> Stretches:
    """The stretches in which beats follow each other without a long gap."""
    if not len(beats_s):
        return np.empty((0, 2))
    breaks = np.diff(beats_s) > max_gap_s
    first_s, last_s = beats_s[np.r_[True, breaks]], beats_s[np.r_[breaks, True]]
    return merge_stretches(np.column_stack([first_s - margin_s, last_s + margin_s]))


def score_beats(
    reference_s: Times,
    detected_s: Times,
    *,
    tolerance_s: float = TOLERANCE_S,
    lag_s: float | None = None,
    within: Stretches | None = None,
    max_gap_s: float = LONGEST_INTERVAL_S,
) -> Score:
    """Score over `within`, on the reference's time: by default, wherever the reference has beats.

    The lag is fitted unless it is given, since an R-peak and each wave of the BCG come at their own times.
    """
    within = covered_by(reference_s, tolerance_s, max_gap_s) if within is None else merge_stretches(within)
    counts = inside(within, reference_s)
    if lag_s is None:
        lag_s = fit_lag_s(reference_s[counts], detected_s, tolerance_s)
    shift_s = 0.0 if math.isnan(lag_s) else lag_s
    # Beats are paired before the edges are cut, so that a pair astride an edge is no error.
    ours, theirs = match_beats(reference_s + shift_s, detected_s, tolerance_s)
    partner = np.full(len(reference_s), -1)
    partner[ours] = theirs
    found = partner >= 0
    extra_s = np.delete(detected_s, theirs)

    stretch = np.searchsorted(within[:, 0], reference_s, side="right")
    is_interval = counts[:-1] & counts[1:] & (np.diff(stretch) == 0) & (np.diff(reference_s) <= max_gap_s)
    whole = np.flatnonzero(is_interval & found[:-1] & (np.diff(partner) == 1))
    return Score(
        matched_s=detected_s[partner[counts & found]],
        missed_s=reference_s[counts & ~found] + shift_s,
        extra_s=extra_s[inside(within, extra_s - shift_s)],
        lag_s=lag_s,
        intervals=int(is_interval.sum()),
        interval_errors_s=np.diff(detected_s)[partner[whole]] - np.diff(reference_s)[whole],
    )


def blocks_of(reference_s: Times, block_s: float) -> list[Times]:
    """The beats of each `block_s` from time 0; with 0, all in one."""
    return np.split(reference_s, np.flatnonzero(np.diff(reference_s // (block_s or math.inf))) + 1)


def score_in_blocks(
    reference_s: Times,
    detected_s: Times,
    block_s: float,
    max_gap_s: float = LONGEST_INTERVAL_S,
    tolerance_s: float = TOLERANCE_S,
) -> Score:
    """With a lag for each block, for a reference whose wave or clock wanders. The lag is their median."""
    scores = [
        score_beats(beats_s, detected_s, tolerance_s=tolerance_s, max_gap_s=max_gap_s)
        for beats_s in blocks_of(reference_s, block_s)
    ]
    lags_s = [score.lag_s for score in scores if not math.isnan(score.lag_s)]
    return Score(
        matched_s=np.concatenate([score.matched_s for score in scores]),
        missed_s=np.concatenate([score.missed_s for score in scores]),
        extra_s=np.concatenate([score.extra_s for score in scores]),
        lag_s=float(np.median(lags_s)) if lags_s else math.nan,
        intervals=sum(score.intervals for score in scores),
        interval_errors_s=np.concatenate([score.interval_errors_s for score in scores]),
    )


def _per_cent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else math.nan
