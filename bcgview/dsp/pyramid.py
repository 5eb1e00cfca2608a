"""Minima and maxima of a signal at every zoom, so that drawing costs the same however long it is."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.progress import Progress, no_progress

Samples = NDArray[np.floating[Any]]

_FIRST_BUCKET = 16
_LEVEL_FACTOR = 4
_CHUNK_SAMPLES = 1 << 20


class Pyramid:
    def __init__(self, samples: Samples, progress: Progress = no_progress) -> None:
        samples = np.asarray(samples)
        self._levels: list[tuple[int, Samples, Samples]] = [(1, samples, samples)]
        if not len(samples):
            return
        lows, highs = [], []
        for first in range(0, len(samples), _CHUNK_SAMPLES):
            progress(first / len(samples))
            chunk = samples[first : first + _CHUNK_SAMPLES]
            lows.append(_shrink(np.fmin, chunk, _FIRST_BUCKET))
            highs.append(_shrink(np.fmax, chunk, _FIRST_BUCKET))
        bucket, low, high = _FIRST_BUCKET, np.concatenate(lows), np.concatenate(highs)
        while len(low) > 1:
            self._levels.append((bucket, low, high))
            bucket *= _LEVEL_FACTOR
            low, high = _shrink(np.fmin, low, _LEVEL_FACTOR), _shrink(np.fmax, high, _LEVEL_FACTOR)

    def extremes(self, edges: NDArray[np.float64]) -> tuple[Samples, Samples]:
        """The lowest and highest sample between each pair of evenly spaced sample positions; NaN where there is none.

        Edges are rounded to the buckets of a level, by at most half their spacing: no peak is lost.
        """
        spacing = (edges[-1] - edges[0]) / (len(edges) - 1)
        bucket, low, high = next(
            (level for level in reversed(self._levels) if 2 * level[0] <= spacing), self._levels[0]
        )
        index = np.ceil(edges / bucket).clip(0, len(low)).astype(np.intp)
        filled = np.diff(index) > 0
        lows, highs = np.full((2, len(filled)), np.nan)
        if filled.any():
            starts = index[:-1][filled] - index[0]
            lows[filled] = np.fmin.reduceat(low[index[0] : index[-1]], starts)
            highs[filled] = np.fmax.reduceat(high[index[0] : index[-1]], starts)
        return lows, highs


def _shrink(pick: np.ufunc, values: Samples, factor: int) -> Samples:
    """Repeated halving is several times quicker in NumPy than reducing short rows."""
    while factor > 1:
        if len(values) % 2:
            values = np.append(values, values[-1])
        values, factor = pick(values[0::2], values[1::2]), factor // 2
    return values
