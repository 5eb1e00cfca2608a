"""What the network is told of each beat."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from bcgview.plugin import Floats

_LAGS = (1, 2, 3, 4)
_USUAL_OF = 21
_SUMS = (1, 2, 3)


def cues(interval_s: Floats, odd: Floats) -> NDArray[np.float32]:
    """A row for each beat, from its interval (0 if unknown) and the oddness of its shape.

    A missed, misplaced or premature beat leaves the others on the heart's grid, and AF does not: so beside the
    steps between intervals there is how far each sum of a few lies from a whole number of usual ones.
    """
    from scipy import ndimage

    known = interval_s > 0
    usual_s = np.full(len(known), 0.8)
    if known.any():
        usual_s[known] = ndimage.median_filter(interval_s[known], min(_USUAL_OF, known.sum()), mode="mirror")
    logarithm = np.log(np.where(known, interval_s, usual_s).clip(0.1) / 0.8)
    found = [known, 3 * logarithm, odd / 2, _squashed(logarithm - np.log(usual_s / 0.8))]
    for lag in _LAGS:
        step = _squashed(_earlier(known, lag) * (logarithm - _earlier(logarithm, lag)))
        found += [np.abs(step), step]
    for count in _SUMS:
        usual_ones = sum(_earlier(interval_s, lag) for lag in range(count)) / usual_s
        found.append(_squashed(np.abs(usual_ones - np.round(usual_ones))))
    return (np.array(found, np.float32) * known).T


def _earlier(values: NDArray[np.bool_] | Floats, lag: int) -> Floats:
    return np.concatenate([np.zeros(lag), values.astype(np.float64)])[: len(values)]


def _squashed(share: Floats) -> Floats:
    return np.sign(share) * np.log1p(np.abs(share) / 0.02) / 2
