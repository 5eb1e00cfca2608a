"""The chance that each beat is right."""

from __future__ import annotations

import numpy as np

from .network import FRAME_FS, Evidence, Floats
from .preparing import LEVEL_FS
from .presence import clarity
from .sequence import Found

_WEIGHTS = np.array([0.3, 2.0, 5.0, -1.0])
_BIAS = -4.0


def cues(found: Found, evidence: Evidence, level: Floats) -> Floats:
    """For each beat: the decoder's log odds, the height of its peak, the clarity around it, and how oddly it falls."""
    from scipy import ndimage

    chance = found.chance.clip(0.01, 0.9999)
    frames = np.round(found.time_s * FRAME_FS).astype(np.intp)
    height = evidence.beat.take(frames[:, None] + np.arange(-1, 2), mode="clip").max(axis=1)
    clear = clarity(evidence, len(level)).take((found.time_s * LEVEL_FS).astype(np.intp), mode="clip")
    oddness = np.ones(len(chance))
    if len(chance) > 2:
        intervals = np.log(np.diff(found.time_s).clip(0.1))
        strays = np.abs(intervals - ndimage.median_filter(intervals, 15, mode="mirror"))
        strays = np.pad(np.tanh(strays / (0.1 + 3 * ndimage.median_filter(strays, 31, mode="mirror"))), 1, "edge")
        oddness = (strays[1:] + strays[:-1]) / 2
    return np.c_[np.log(chance / (1 - chance)), height, clear, oddness]


def confidence(found: Found, evidence: Evidence, level: Floats) -> Floats:
    """The decoder's own chance is too sure, since it counts the rhythm that the network has counted already."""
    return 1 / (1 + np.exp(-(cues(found, evidence, level) @ _WEIGHTS + _BIAS)))
