"""Where beats can be believed. The network sees a levelled signal, so what the level says is added here."""

from __future__ import annotations

import numpy as np

from bcgview.plugin import Floats, Samples

from .network import FRAME_FS, Evidence
from .preparing import LEVEL_FS
from .sequence import Found

_AROUND_S = 15.0
_CLEAR = 0.6
_FAINT_SHARE = 0.5
_MOVING_TIMES = 3.0
_VOUCHING = 0.66
_VOUCHES_FOR_S = 240.0


def _mean_around(values: Samples, count: int, span_s: float) -> Floats:
    """From frames to a running mean at LEVEL_FS."""
    from scipy import ndimage

    frames = int(FRAME_FS / LEVEL_FS)
    means = np.pad(values, (0, count * frames - len(values)), mode="edge").reshape(count, frames).mean(axis=1)
    return ndimage.uniform_filter1d(means.astype(np.float64), int(span_s * LEVEL_FS) + 1)


def clarity(evidence: Evidence, count: int) -> Floats:
    """At LEVEL_FS, from 0 to 1: how much of the network's output nearby is in full, sharp peaks."""
    peaked = _mean_around(evidence.beat**2, count, _AROUND_S)
    return np.sqrt(2) * peaked / (_mean_around(evidence.beat, count, _AROUND_S) + 1e-3)


def believable(found: Found, evidence: Evidence, level: Floats) -> Found:
    """Drop the candidates in an empty bed or a gap, and doubt those inside a movement.

    Faintness alone never empties the bed: a weak sleeper whose beats are clear is kept.
    """
    from scipy import ndimage

    votes = (_mean_around(evidence.occupied, len(level), 0.0) - 0.5) * (level > 0)
    occupied = ndimage.uniform_filter1d(votes, int(10 * LEVEL_FS) + 1) > 0
    clear = occupied & (clarity(evidence, len(level)) > _CLEAR)
    steady = ndimage.median_filter(level, int(5 * LEVEL_FS) + 1)
    excess = np.ones(len(level))
    if clear.any():
        occupied &= clear | (steady > _FAINT_SHARE * np.quantile(steady[clear], 0.1))
        usual = ndimage.median_filter(steady[clear], int(240 * LEVEL_FS) + 1, mode="reflect")
        usual = np.interp(np.arange(len(level)), np.flatnonzero(clear), usual)
        excess = np.clip(ndimage.uniform_filter1d(level, 3) / (_MOVING_TIMES * usual + 1e-9), 1, 3) ** 2
    at = np.clip((found.time_s * LEVEL_FS).astype(np.intp), 0, len(level) - 1)
    chance = found.chance / (found.chance + (1 - found.chance) * excess[at])
    return Found(found.time_s, chance).where((occupied & (level > 0))[at])


def vouched_for(found: Found, evidence: Evidence, level: Floats) -> Found:
    """The beats within minutes of a clear half minute. A template finds something even in noise, but never clearly."""
    from scipy import ndimage

    clear = ndimage.uniform_filter1d(clarity(evidence, len(level)), int(30 * LEVEL_FS) + 1) > _VOUCHING
    near = ndimage.maximum_filter1d(clear, int(2 * _VOUCHES_FOR_S * LEVEL_FS) + 1)
    return found.where(near.take((found.time_s * LEVEL_FS).astype(np.intp), mode="clip"))
