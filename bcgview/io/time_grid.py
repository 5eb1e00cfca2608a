"""From a column of time stamps to an even grid: its step, and where each row lies on it.

All times here are in the column's own unit.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bcgview.io.spool import BLOCK
from bcgview.io.time_jumps import (
    Floats,
    Indices,
    TimeRunsBackError,
    find_jumps,
    find_strays,
    lasting_rises,
    repeats,
    typical_step,
)

_STAMPS_PER_KNOT = 64


@dataclass(frozen=True)
class TimeFit:
    step: float
    step_error: float
    """Relative; a round rate within it is the true one."""
    jitter: float
    run_rows: Indices
    """The first row of each run of unbroken sampling."""
    knot_run: Indices
    knot_rows: Floats
    knot_times: Floats
    """The mean row and the mean time, from `origin`, of each few stamps."""
    knot_weights: Floats
    origin: float

    def run_times(self, step: float) -> Floats:
        """When each run starts, from `origin`."""
        levels = self.knot_times - step * self.knot_rows
        return _means(self.knot_run, levels, self.knot_weights) + step * self.run_rows

    def wander(self) -> float:
        """How far the stamps stray from an even rate, jitter and brief stalls aside."""
        levels = self.knot_times - self.step * self.knot_rows
        levels -= _means(self.knot_run, levels, self.knot_weights)[self.knot_run]
        return float(np.percentile(np.abs(levels), 95))


def fit_times(column: Floats) -> TimeFit | None:
    """None if the stamps are too few to give a rate."""
    rows, times = _changes(column)
    if len(rows) > 2 and rows[1] - rows[0] > 1 and (rows[-1] - rows[0]) > 1.5 * len(rows):
        # The first packet, or second, may have begun before the file did.
        whole = rows[1] - rows[0] >= np.median(np.diff(rows[:100]))
        rows, times = (rows, times) if whole else (rows[1:], times[1:])
    # Two stamps far apart cannot show that the first interval is a whole one.
    if len(rows) < 2 or (len(rows) == 2 and rows[0] == 0 and rows[1] > 1):
        return None
    step = typical_step(rows, times)
    if not step > 0:
        raise TimeRunsBackError(int(rows[1 + np.argmax(np.diff(times) < 0)]))
    jumps = find_jumps(rows, times, step)
    if len(strays := find_strays(rows, times, step, jumps)):
        rows, times = np.delete(rows, strays), np.delete(times, strays)
        jumps = find_jumps(rows, times, step)
    breaks = lasting_rises(rows, times, step, jumps)
    packet = float(np.median(np.diff(rows[:1000])))
    if packet == 1:
        falls = repeats(rows, times, step, jumps)
        breaks = np.union1d(breaks, falls)
        run_rows = np.where(np.isin(breaks, falls), rows[breaks - 1] + 1, rows[breaks])
        return _fit(rows, times, np.r_[0, breaks], np.r_[0, run_rows], step)
    # A packet may hold a row more or less than the rate promises.
    breaks = breaks[
        (times[breaks] - times[breaks - 1]) / step - (rows[breaks] - rows[breaks - 1]) > min(packet / 2, 2.5)
    ]
    # After a gap the first second may be incomplete; its rows belong at its end.
    partial = breaks[:-1][(np.diff(breaks) == 1) & (np.diff(rows[breaks]) < 0.9 * packet)]
    partial = np.setdiff1d(partial, partial + 1)
    breaks = np.setdiff1d(breaks, partial + 1)
    run_rows, breaks = np.r_[0, rows[breaks]], breaks - np.searchsorted(partial, breaks)
    return _fit(np.delete(rows, partial), np.delete(times, partial), np.r_[0, breaks], run_rows, step)


def _changes(column: Floats) -> tuple[NDArray[np.integer], Floats]:
    """The rows at which a new stamp appears, and those stamps."""
    pieces, previous = [], math.nan
    dtype = np.int32 if len(column) < 2**31 else np.int64
    for first in range(0, len(column), BLOCK):
        block = column[first : first + BLOCK]
        if np.isfinite(block[[0, -1]]).all() and block[0] != previous and (block[1:] > block[:-1]).all():
            pieces.append(np.arange(first, first + len(block), dtype=dtype))
            previous = block[-1]
            continue
        known = np.flatnonzero(np.isfinite(block))
        stamps = block if len(known) == len(block) else block[known]
        pieces.append((first + known[np.diff(stamps, prepend=previous) != 0]).astype(dtype))
        previous = stamps[-1] if len(known) else previous
    rows = np.concatenate([np.empty(0, dtype), *pieces])
    return rows, column if len(rows) == len(column) else column[rows]


def _fit(
    rows: NDArray[np.integer], times: Floats, run_starts: Indices, run_rows: Indices, rough_step: float
) -> TimeFit:
    lengths = np.diff(run_starts, append=len(rows))
    knot_counts = np.minimum(np.maximum(lengths // _STAMPS_PER_KNOT, 2), lengths)
    run = np.repeat(np.arange(len(lengths)), knot_counts)
    within = np.arange(len(run)) - (np.cumsum(knot_counts) - knot_counts)[run]
    edges = run_starts[run] + within * lengths[run] // knot_counts[run]
    weights = np.diff(edges, append=len(rows)).astype(np.float64)
    origin = float(times[0])
    knot_rows, knot_times = np.empty(len(edges)), np.empty(len(edges))
    for first in range(0, len(edges), 8192):
        part = slice(first, first + 8192)
        stamps = slice(edges[first], edges[first] + int(weights[part].sum()))
        knot_rows[part] = np.add.reduceat(rows[stamps].astype(np.float64), edges[part] - edges[first]) / weights[part]
        knot_times[part] = np.add.reduceat(times[stamps] - origin, edges[part] - edges[first]) / weights[part]
    across = knot_rows - _means(run, knot_rows, weights)[run]
    leverage = float(np.sum(weights * across**2))
    rising = float(np.sum(weights * across * (knot_times - _means(run, knot_times, weights)[run])))
    step = rising / leverage if leverage > 0 and rising > 0 else rough_step
    probe = np.arange(0, len(rows), max(len(rows) // 50_000, 1) | 1)
    knot = np.searchsorted(edges, probe, "right") - 1
    jitter = float(np.std(times[probe] - origin - knot_times[knot] - step * (rows[probe] - knot_rows[knot])))
    error = max(5 * jitter / step / math.sqrt(max(leverage, 1)), 0.1 / (rows[-1] - rows[0]))
    return TimeFit(step, error, jitter, run_rows, run, knot_rows, knot_times, weights, origin)


def _means(groups: Indices, values: Floats, weights: Floats) -> Floats:
    return np.bincount(groups, values * weights) / np.bincount(groups, weights)
