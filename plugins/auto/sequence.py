"""From the network's peaks to a sequence of beats, with a weak prior on their spacing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bcgview.plugin import Floats

from .network import FRAME_FS, Evidence

_PEAK_AREA = 3.2
"""Of a certain beat in the network's output, in frames."""
_SPREAD_FRAMES = 4
_SHORTEST_S = 0.25
_BINS = np.arange(np.log(0.2), np.log(3.0), 0.02)
_BLOCK_S = 8.0
_RHYTHM_WEIGHT = 0.8
_ODD_INTERVAL = 0.12
_KEEP_ABOVE = 0.35
_LOOK_BACK = 14
_RUN, _RUN_MARGIN = 192, 32


class Found(NamedTuple):
    time_s: Floats
    chance: Floats

    def where(self, chosen: NDArray[np.bool_]) -> Found:
        return Found(self.time_s[chosen], self.chance[chosen])


def candidates(evidence: Evidence) -> Found:
    """Every peak. Its chance is its area, so a beat that is hard to time still counts."""
    from scipy import signal

    frames = signal.find_peaks(evidence.beat, height=0.015, distance=_SPREAD_FRAMES + 2)[0]
    offsets = np.arange(-_SPREAD_FRAMES, _SPREAD_FRAMES + 1)
    around = evidence.beat.take(frames[:, None] + offsets, mode="clip").astype(np.float64)
    core = around**2 * (np.abs(offsets) <= 3)
    return Found(
        (frames + core @ offsets / core.sum(axis=1)) / FRAME_FS, np.minimum(around.sum(axis=1) / _PEAK_AREA, 1)
    )


def strongest(found: Found, above: float) -> Found:
    """Those above a chance, and of two that are too close to be both beats, the likelier."""
    found = found.where(found.chance > above)
    while (close := np.flatnonzero(np.diff(found.time_s) < _SHORTEST_S)).size:
        keep = np.ones(len(found.time_s), bool)
        keep[close + (found.chance[close] >= found.chance[close + 1])] = False
        found = found.where(keep)
    return found


def _interval_merits(found: Found, blocks: int) -> Floats:
    """For each block of time and bin of interval, the log of how much commoner it is nearby than by chance.

    In AF the intervals are spread wide, so the prior flattens by itself.
    """
    from scipy import ndimage

    sure = strongest(found, 0.3)
    weights = (sure.chance[1:] * sure.chance[:-1]) ** 2
    edges = [np.arange(blocks + 1) * _BLOCK_S, np.r_[_BINS, _BINS[-1] + 0.02]]
    counts = np.histogram2d(sure.time_s[1:], np.log(np.diff(sure.time_s)), edges, weights=weights)[0]
    counts = ndimage.gaussian_filter(counts, (2.5, 2.0)) + 0.25 * ndimage.gaussian_filter(counts, (15, 4.0))
    counts += 0.1 / len(_BINS)
    ratio = 0.7 * len(_BINS) * counts / counts.sum(axis=1, keepdims=True)
    return _RHYTHM_WEIGHT * np.log(_ODD_INTERVAL + ratio)


def _forward(time_s: Floats, odds: Floats, blocks: NDArray[np.intp], merits: Floats) -> Floats:
    """The log weight of all sequences that end on each candidate. Each row is a run of candidates, done in parallel."""
    weights = np.full(time_s.shape, -np.inf)
    long_ago = np.zeros(len(time_s))
    for step in range(time_s.shape[1]):
        recent = slice(max(step - _LOOK_BACK, 0), step)
        if step > _LOOK_BACK:
            long_ago = np.logaddexp(long_ago, weights[:, step - _LOOK_BACK - 1])
        interval_s = np.abs(time_s[:, step, None] - time_s[:, recent])
        bins = np.minimum(np.searchsorted(np.exp(_BINS[1:]), interval_s), len(_BINS) - 1)
        between = (blocks[:, step, None] + blocks[:, recent]) // 2
        links = np.where(interval_s < _SHORTEST_S, -np.inf, merits[between, bins])
        options = np.c_[weights[:, recent] + links, long_ago + _RHYTHM_WEIGHT * np.log(_ODD_INTERVAL)]
        weights[:, step] = odds[:, step] + np.logaddexp.reduce(options, axis=1)
    return weights


def decode(found: Found) -> Found:
    """The beats, each with its chance over all sequences (forward-backward), given the network and the local rhythm."""
    count = len(found.time_s)
    if count < 3:
        return strongest(found, _KEEP_ABOVE)
    chance = found.chance.clip(1e-3, 0.995)
    merits = _interval_merits(found, int(found.time_s[-1] / _BLOCK_S) + 1)
    wanted = np.arange(0, count, _RUN)[:, None] + np.arange(-_RUN_MARGIN, _RUN + _RUN_MARGIN)
    index = wanted.clip(0, count - 1)
    time_s = found.time_s[index]
    odds = np.where(wanted == index, np.log(chance / (1 - chance))[index], -50.0)
    blocks = (time_s / _BLOCK_S).astype(np.intp)
    forward = _forward(time_s, odds, blocks, merits)
    backward = _forward(time_s[:, ::-1], odds[:, ::-1], blocks[:, ::-1], merits)[:, ::-1]
    total = np.logaddexp.reduce(np.c_[forward, np.zeros(len(forward))], axis=1) + _RHYTHM_WEIGHT * np.log(_ODD_INTERVAL)
    posterior = np.exp(forward + backward - odds - total[:, None])[:, _RUN_MARGIN:-_RUN_MARGIN].ravel()[:count]
    return strongest(Found(found.time_s, posterior.clip(0, 1)), _KEEP_ABOVE)
