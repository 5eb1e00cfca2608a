"""From the network's peaks to a sequence of beats, with a weak prior on their spacing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bcgview.plugin import Floats, Indices, Samples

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


def peak_frames(values: Samples, height: float, distance: int) -> Indices:
    """As SciPy's `find_peaks`, whose import would take as long as an hour's beats. Of two equals the later stays."""
    steps = np.flatnonzero((values[1:] != values[:-1]) & (np.maximum(values[1:], values[:-1]) >= height))
    rising = values[steps + 1] > values[steps]
    tops = np.flatnonzero(rising[:-1] & ~rising[1:])
    frames = (steps[tops] + 1 + steps[tops + 1]) // 2
    while (np.diff(frames) < distance).any():
        pairs = [(np.flatnonzero(frames[apart:] - frames[:-apart] < distance), apart) for apart in range(1, distance)]
        early, late = np.concatenate([(first, first + apart) for first, apart in pairs], axis=1)
        lower, higher = np.where(values[frames[early]] > values[frames[late]], (late, early), (early, late))
        frames = np.delete(frames, lower[~np.isin(higher, lower)])
    return frames


def candidates(evidence: Evidence) -> Found:
    """Every peak. Its chance is its area, so a beat that is hard to time still counts."""
    frames = peak_frames(evidence.beat, height=0.015, distance=_SPREAD_FRAMES + 2)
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
    # Steps come first, so that each works on whole rows of memory.
    time_s, odds, blocks = time_s.T.copy(), odds.T.copy(), blocks.T.copy()
    weights = np.full(time_s.shape, -np.inf)
    long_ago = np.zeros(time_s.shape[1])
    for step in range(len(time_s)):
        recent = slice(max(step - _LOOK_BACK, 0), step)
        if step > _LOOK_BACK:
            long_ago = np.logaddexp(long_ago, weights[step - _LOOK_BACK - 1])
        interval_s = np.abs(time_s[step] - time_s[recent])
        bins = np.minimum((np.log(np.maximum(interval_s, _SHORTEST_S)) - _BINS[0]) / 0.02, len(_BINS) - 1)
        links = merits.take((blocks[step] + blocks[recent]) // 2 * len(_BINS) + bins.astype(np.intp))
        options = np.where(interval_s < _SHORTEST_S, -np.inf, weights[recent] + links)
        afresh = long_ago + _RHYTHM_WEIGHT * np.log(_ODD_INTERVAL)
        best = np.maximum(options.max(axis=0, initial=-np.inf), afresh)
        weights[step] = odds[step] + best + np.log(np.exp(options - best).sum(axis=0) + np.exp(afresh - best))
    return weights.T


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
