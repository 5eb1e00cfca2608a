"""From beat times to what the network reads: a row of cues for each second."""

from __future__ import annotations

import numpy as np

from bcgview.plugin import Floats

_INTERVAL_S = (0.3, 2.5)
_MOST_DEPARTURE = 0.22
"""Of an interval's logarithm from its neighbours' median. Further out lie missed, false and premature beats."""
_SWING_S, _HABIT_S = 121, 3601
_BRIDGED_S = 5
_LEAST_STEP = 0.008
"""About what a clock of 100 Hz resolves, so that a finer one gives the same cues."""


def cues_of(beats_s: Floats, unusable_s: Floats, minutes: int) -> Floats:
    """The first column is 1 where the second lies in a believable interval. Far from one, the whole row is 0."""
    from scipy import ndimage

    second_s = np.arange(60 * minutes) + 0.5
    start_s, end_s = beats_s[:-1], beats_s[1:]
    next_unusable_s = np.append(unusable_s[:, 0], np.inf)[np.searchsorted(unusable_s[:, 1], start_s, side="right")]
    kept = (end_s - start_s > _INTERVAL_S[0]) & (end_s - start_s < _INTERVAL_S[1]) & (next_unusable_s > end_s)
    start_s, end_s = start_s[kept], end_s[kept]
    length = np.log(end_s - start_s)
    usual = ndimage.median_filter(length, 7, mode="mirror") if len(length) > 7 else np.inf
    kept = np.abs(length - usual) < _MOST_DEPARTURE
    start_s, end_s, length = start_s[kept], end_s[kept], length[kept]
    if len(length) < 2:
        return np.zeros((len(second_s), 7))
    known = (second_s < np.r_[-np.inf, end_s][np.searchsorted(start_s, second_s, side="right")]).astype(np.float64)

    def mean_over(values: Floats, width_s: int) -> Floats:
        total, weight = (ndimage.uniform_filter1d(each, width_s, mode="constant") for each in (values * known, known))
        return total / np.maximum(weight, 1e-6)

    middle_s = (start_s + end_s) / 2
    pace = np.interp(second_s, middle_s, length)
    level = mean_over(pace, _SWING_S)
    # A median keeps the steep edges of a swing, and drops the breaths' ripple and a detector's jitter.
    swing = np.interp(second_s, middle_s, ndimage.median_filter(length, 5, mode="nearest")) - level
    ripple = np.log1p(np.interp(second_s, end_s[:-1], np.abs(np.diff(length))) / _LEAST_STEP)
    columns = (
        known,
        np.arcsinh((pace - level) / 0.04),
        np.arcsinh(swing / (mean_over(np.abs(swing), _HABIT_S) + 0.003)) / 1.2,
        ripple - 1.3,
        1.5 * (ripple - mean_over(ripple, _HABIT_S)),
        np.arcsinh(20 * (level - mean_over(pace, _HABIT_S))),
        np.arcsinh(swing / 0.04),
    )
    return np.column_stack(columns) * ndimage.maximum_filter1d(known, _BRIDGED_S)[:, None]
