"""Wild samples and very short gaps, which are faults of the wire or the file and say nothing of the sleeper."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.stretches import true_runs

Samples = NDArray[np.floating[Any]]
Runs = NDArray[np.intp]
"""Rows of first index and stop index."""

BRIDGED_S = 0.03
"""Too short to hide a beat. A single sample is bridged at any rate that can show one."""
_LOWEST_FS = 20.0
_BLOCK_S = 0.25
_GROUP_BLOCKS = 80
_SAME_BURST_S = 0.1
_STUCK_RANGES = 100
_NO_RUNS: Runs = np.empty((0, 2), np.intp)


@dataclass(frozen=True)
class _Test:
    """A wild sample lies `ranges` times the ordinary range outside it. That range holds `share` of the blocks."""

    share: float
    ranges: float
    longest_s: float
    fewest_blocks: int
    needs_sheer_edge: bool


# The first finds absurd values however many there are. The second's range holds the beats of the slowest heart.
_TESTS = (_Test(0.5, 1000, 8.0, 3, needs_sheer_edge=True), _Test(0.9, 4, 0.6, 40, needs_sheer_edge=False))


@dataclass(frozen=True, eq=False)
class Mending:
    samples: Samples
    """The very array that was given, if it needed nothing."""
    wild: Runs
    bridged_count: int
    """Of the samples that were missing."""


def mend(samples: Samples, fs: float) -> Mending:
    """Wild samples become missing, and then the shortest gaps become straight lines."""
    if fs < _LOWEST_FS or len(samples) < 3:
        return Mending(samples, _NO_RUNS, 0)
    values, block = np.asarray(samples), round(_BLOCK_S * fs)
    missing = true_runs(np.isnan(values))
    low, high = _extremes(values, block)
    wild = [_NO_RUNS]

    def leave_out(runs: Runs) -> None:
        nonlocal values, low, high
        if len(runs):
            values = values if len(wild) > 1 else values.copy()
            values[_indices(runs)] = np.nan
            low, high = _extremes(values, block)
            wild.append(runs)

    if np.isinf(low).any() or np.isinf(high).any():
        leave_out(true_runs(np.isinf(values)))
    leave_out(_stuck(values, block, low, high))
    for test in _TESTS:
        leave_out(_bursts(values, fs, block, low, high, test))

    longest = max(int(BRIDGED_S * fs), 1)
    gaps = _short(true_runs(np.isnan(values)) if len(wild) > 1 else missing, longest, len(values))
    if len(gaps):
        values = values if len(wild) > 1 else values.copy()
        ends, index = (gaps - (1, 0)).ravel(), _indices(gaps)
        values[index] = np.interp(index, ends, values[ends])
    elif len(wild) == 1:
        return Mending(samples, _NO_RUNS, 0)
    runs = np.vstack(wild)
    return Mending(values, runs[np.argsort(runs[:, 0])], int(np.diff(_short(missing, longest, len(values))).sum()))


def _short(gaps: Runs, longest: int, count: int) -> Runs:
    return gaps[(gaps[:, 1] - gaps[:, 0] <= longest) & (gaps[:, 0] > 0) & (gaps[:, 1] < count)]


def _indices(runs: Runs) -> NDArray[np.intp]:
    lengths = runs[:, 1] - runs[:, 0]
    return np.arange(lengths.sum()) + np.repeat(runs[:, 1] - np.cumsum(lengths), lengths)


def _extremes(values: Samples, block: int) -> tuple[Samples, Samples]:
    firsts = np.arange(0, len(values), block)
    return np.fmin.reduceat(values, firsts).astype(np.float64), np.fmax.reduceat(values, firsts).astype(np.float64)


def _stuck(values: Samples, block: int, low: Samples, high: Samples) -> Runs:
    """One value, held for any length of time, that the signal leaps to: a logger's code for "no reading"."""
    lively = high > low
    flat = true_runs(high == low)
    if not len(flat) or not lively.any():
        return _NO_RUNS
    leap = _STUCK_RANGES * np.quantile((high - low)[lively], 0.9)
    beside = np.add(flat, (-2, 1)).clip(0, len(low) - 1)
    flat = flat[(np.abs(low[beside] - low[flat[:, :1]]) > leap).any(axis=1) & np.equal(*low[flat - (0, 1)].T)]
    runs = []
    for first, stop in (flat * block).tolist():
        held = values[first]
        before, after = values[max(first - block, 0) : first], values[stop : stop + block]
        others = np.r_[before[before != held], after[after != held]].astype(np.float64)
        if np.fmin.reduce(np.abs(others - held), initial=np.nan) > leap:
            runs.append((first - np.sum(before == held), min(stop + np.sum(after == held), len(values))))
    return np.array(runs, np.intp).reshape(-1, 2)


def _bursts(values: Samples, fs: float, block: int, low: Samples, high: Samples, test: _Test) -> Runs:
    """A beat has others like it nearby, and a movement swells and dies away. A wild burst does neither."""
    known = np.flatnonzero(np.isfinite(low))
    if len(known) < test.fewest_blocks:
        return _NO_RUNS
    size = min(_GROUP_BLOCKS, len(known))
    groups = known[np.minimum(np.arange(0, len(known), size), len(known) - size)[:, None] + np.arange(size)]
    rank = int(test.share * (size - 1))
    bottom, top = -np.sort(-low[groups])[:, rank], np.sort(high[groups])[:, rank]
    # The whole recording's range keeps a lone beat in a pause from being wild.
    span = np.maximum(top - bottom, np.median(top - bottom))
    group = np.maximum(np.cumsum(np.isfinite(low)) - 1, 0) // size
    middle, half, reach = ((top + bottom) / 2)[group], (span / 2)[group], test.ranges * span[group]
    blocks = np.flatnonzero((np.maximum(high - middle, middle - low) > half + reach) & (reach > 0))
    far = []
    for part in np.array_split(blocks, len(blocks) * block // (1 << 20) + 1):
        index = np.minimum(part[:, None] * block + np.arange(block), len(values) - 1)
        far.append(index[np.abs(values[index] - middle[part, None]) > (half + reach)[part, None]])
    index = np.concatenate(far)
    if not len(index):
        return _NO_RUNS
    opens = np.r_[True, np.diff(index) > _SAME_BURST_S * fs]
    runs = np.column_stack([index[opens], index[np.r_[opens[1:], True]] + 1])
    wild = []
    for first, stop in runs[runs[:, 1] - runs[:, 0] <= test.longest_s * fs].tolist():
        at, origin = first // block, max(first - block, 0)
        around = values[origin : stop + block].astype(np.float64) - middle[at]
        beyond = np.abs(around) - half[at]
        stirred = np.flatnonzero((beyond > reach[at] / 4) & (beyond <= reach[at])) + origin
        # Garbage may by chance begin or end with a value or two that are not far out.
        if len(stirred) and (stirred[0] < first - 2 or stirred[-1] > stop + 1):
            continue
        burst = np.nan_to_num(np.r_[0.0, around[first - origin : stop - origin], 0.0])
        steps = np.abs(np.diff(burst))
        if (8 * steps[[0, -1]] if test.needs_sheer_edge else 2 * steps).max() < np.abs(burst).max():
            continue
        first, stop = int(stirred.min(initial=first)), int(stirred.max(initial=stop - 1)) + 1
        # Between wild samples that merely lie close together, the signal is good.
        is_wild = beyond[first - origin : stop - origin] > reach[at] / 4
        wild.append(first + true_runs(is_wild) if is_wild.mean() <= 0.5 else np.array([[first, stop]]))
    return np.vstack([_NO_RUNS, *wild])
