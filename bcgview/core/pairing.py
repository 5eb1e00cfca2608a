"""Which J-peak belongs to which R-peak."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

_LONGEST_DELAY_S = 0.5


def pair_r_with_j(r_s: NDArray[np.float64], j_s: NDArray[np.float64]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Indices of the partners: the first J after an R, if it comes within half a second and before the next R."""
    following = np.searchsorted(j_s, r_s)
    partner_s = np.append(j_s, np.inf)[following]
    paired = (partner_s - r_s <= _LONGEST_DELAY_S) & (partner_s < np.append(r_s[1:], np.inf)[: len(r_s)])
    return np.flatnonzero(paired), following[paired]
