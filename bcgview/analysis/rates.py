"""Rates per minute over windows of time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.analysis.intervals import Intervals, beat_intervals, without_outliers
from bcgview.core.stretches import merge_stretches

EPOCH_S = 30.0
LEAST_COVERAGE = 1 / 3
"""A window with less of its time in usable intervals has no rate."""


@dataclass(frozen=True, eq=False)
class RateSeries:
    """A rate for each window; NaN is unknown."""

    start_s: NDArray[np.float64]
    window_s: float
    bpm: NDArray[np.float64]
    coverage: NDArray[np.float64]
    """The share of each window that lies in the intervals used, 0 to 1."""

    @property
    def middle_s(self) -> NDArray[np.float64]:
        return self.start_s + self.window_s / 2


@dataclass(frozen=True)
class MeanRate:
    bpm: float
    """NaN is unknown."""
    coverage: float


def window_starts_s(duration_s: float, window_s: float) -> NDArray[np.float64]:
    """Windows side by side from time 0. The last may overhang the end."""
    return np.arange(math.ceil(round(duration_s / window_s, 6)), dtype=np.float64) * window_s


def rate_series(intervals: Intervals, start_s: NDArray[np.float64], window_s: float) -> RateSeries:
    """60 over the mean interval. One that crosses a window's edge counts by the part that is inside."""
    count, covered_s = _totals(intervals, start_s, start_s + window_s)
    coverage = covered_s / window_s
    known = (coverage >= LEAST_COVERAGE) & (count >= 1.5)
    bpm = np.divide(60 * count, covered_s, out=np.full(len(start_s), np.nan), where=known)
    return RateSeries(start_s, window_s, bpm, coverage)


def heart_rate(
    time_s: NDArray[np.float64], duration_s: float, window_s: float = EPOCH_S, excluded: ArrayLike = ()
) -> RateSeries:
    """The heart rate in windows side by side, from ascending beat times, without outlying intervals."""
    intervals = without_outliers(beat_intervals(time_s, excluded))
    return rate_series(intervals, window_starts_s(duration_s, window_s), window_s)


def mean_rate(intervals: Intervals, stretches: ArrayLike, least_count: int = 3) -> MeanRate:
    """The rate over the intervals that lie in the stretches."""
    total_s = float(np.diff(merge_stretches(stretches)).sum())
    used = intervals.within(stretches)
    covered_s = float(used.length_s.sum())
    bpm = 60 * len(used) / covered_s if len(used) >= least_count else math.nan
    return MeanRate(bpm, covered_s / total_s if total_s else 0.0)


def _totals(
    intervals: Intervals, from_s: NDArray[np.float64], to_s: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """How many intervals, and how much of their time, lie between each pair of times."""
    if not len(intervals):
        return np.zeros(len(from_s)), np.zeros(len(from_s))
    length_s = intervals.length_s
    before_s = np.cumsum(length_s) - length_s
    edges_s = np.stack([from_s, to_s])
    index = np.maximum(np.searchsorted(intervals.start_s, edges_s, side="right") - 1, 0)
    part_s = np.clip(edges_s - intervals.start_s[index], 0, length_s[index])
    count, covered_s = np.diff([index + part_s / length_s[index], before_s[index] + part_s], axis=1)[:, 0]
    return count, covered_s
