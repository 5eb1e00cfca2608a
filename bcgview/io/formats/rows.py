"""Which rows of a table are samples, and in which order."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Indices
from bcgview.core.stretches import true_runs
from bcgview.io.text.counters import PROBE_ROWS, steps_where, usual_rise

_MOST_STALE_ROWS = 2000


def event_rows(signals: Sequence[NDArray[Any]], stamps: NDArray[Any] | None, marks: Sequence[NDArray[Any]]) -> Indices:
    """Rows without a sample that take no sample's place either. `marks` are columns that are named for events."""
    empty = np.isnan(signals[0])
    for values in signals[1:] if empty.any() else ():
        empty &= np.isnan(values)
    rows = np.flatnonzero(empty)
    if not 0 < len(rows) < 0.3 * len(empty):
        return rows[:0]
    first, stop = true_runs(empty).T
    lengths = stop - first
    marked = np.zeros(len(rows), bool)
    for values in marks:
        marked |= np.nan_to_num(values[rows]) != 0
    marked &= np.repeat(lengths, lengths) < 4
    steps = np.diff(np.where(empty[:PROBE_ROWS], np.nan, stamps[:PROBE_ROWS])) if stamps is not None else np.empty(0)
    steps = steps[np.isfinite(steps)]
    if stamps is None or len(steps) < 10 or not np.median(steps) > 0:
        return rows[marked]
    usual = steps[np.abs(steps) < 5 * np.median(steps)]
    step, spread = usual.mean(), usual.std() / usual.mean()
    # How many samples there is room for between the rows around each run; at an end, up to its outer row.
    inner = (first > 0).astype(int) + (stop < len(empty)) - 1
    room = (stamps[np.minimum(stop, len(empty) - 1)] - stamps[np.maximum(first - 1, 0)]) / step - inner
    if spread < 0.25:
        return rows[np.repeat((room < lengths - 0.5) | ((inner == 0) & (room > lengths + 50)), lengths)]
    # Rough stamps tell only of many such rows together.
    spare = (room - lengths)[np.abs(room - lengths) < 5]
    are_events = len(spare) > (4 * spread) ** 2 and spare.mean() < -0.5
    return rows[marked | np.repeat((are_events & (lengths < 4)) | (room < -50), lengths)]


def order_by(stamps: NDArray[Any]) -> Indices | None:
    """The rows by their stamps, each once, if those that move fall into step. Jitter does not, nor a clock set back."""
    falls = steps_where(stamps, lambda steps: steps < 0)[0]
    if not len(falls) or np.isnan(usual_rise(stamps)):
        return None
    if len(falls) > PROBE_ROWS and order_by(stamps[: falls[PROBE_ROWS // 10]]) is None:
        return None
    starts = np.r_[np.argmax(np.isfinite(stamps)), steps_where(stamps, lambda steps: np.abs(steps) > 0)[0]]
    order = np.argsort(stamps[starts], kind="stable")
    twice = np.diff(stamps[starts[order]], prepend=np.nan) == 0
    if len(starts) > 0.95 * len(stamps) and np.mean(twice) < 0.05:
        order = order[~twice]
    if (np.diff(order) > 0).all():
        return None
    steps = np.diff(stamps[starts[order]])
    seams, step = steps[np.diff(order) != 1], np.median(steps)
    if np.mean(np.abs(seams - step) < step / 2) < 0.75:
        return None
    starts[0] = 0
    lengths = np.diff(starts, append=len(stamps))[order]
    return np.repeat(starts[order] - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())


def stale_ends(stamps: NDArray[Any]) -> tuple[int, int]:
    """How many rows at the top and the bottom are of another time: left in a buffer before a restart, or cut."""
    step, top = usual_rise(stamps), 0
    if len(stamps) < 40 or np.isnan(step):
        return 0, 0
    reach = min(len(stamps) // 10, _MOST_STALE_ROWS)
    for row in steps_where(stamps[:reach], lambda steps: steps < -10 * step)[0].tolist():
        if np.nanmax(stamps[row : row + 3]) < np.nanmedian(stamps[:row]):
            top = row
    top += int(stamps[top + 1] - stamps[top] > 50 * step)
    return top, int(abs(stamps[-1] - stamps[-2]) > 50 * step)


def follow_each_other(columns: Sequence[NDArray[Any]]) -> bool:
    """Are these one signal, row after row? Then the last column leads to the next row's first as each to the next."""
    table = np.column_stack([np.asarray(values[:PROBE_ROWS], np.float64) for values in columns])
    table = table[np.isfinite(table).all(axis=1)]
    if len(table) < 20:
        return False
    along, down = np.abs(np.diff(table)).mean(), np.abs(np.diff(table, axis=0)).mean()
    around = np.abs(table[1:, 0] - table[:-1, -1]).mean()
    return bool(along / 2 < around < 2 * along and down > 1.15 * max(around, along))
