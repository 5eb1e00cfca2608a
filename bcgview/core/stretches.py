"""Arithmetic on stretches of time, held as rows of start and end."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

Stretches = NDArray[np.float64]


def true_runs(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Rows of first index and stop index of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def merge_stretches(stretches: ArrayLike) -> Stretches:
    """Sorted, with those that overlap or touch joined."""
    rows = np.asarray(stretches, dtype=np.float64).reshape(-1, 2)
    if (rows[1:, 0] > rows[:-1, 1]).all():
        return rows
    rows = rows[np.argsort(rows[:, 0])]
    reach = np.maximum.accumulate(rows[:, 1])
    opens = np.r_[True, rows[1:, 0] > reach[:-1]]
    return np.column_stack([rows[opens, 0], reach[np.r_[opens[1:], True]]])


def overlapping(stretches: ArrayLike, start_s: ArrayLike, end_s: ArrayLike) -> NDArray[np.bool_]:
    """Whether each interval from `start_s` to `end_s` meets a stretch. A stretch holds its start but not its end."""
    merged = merge_stretches(stretches)
    following = np.searchsorted(merged[:, 1], np.asarray(start_s), side="right")
    return np.append(merged[:, 0], np.inf)[following] <= np.asarray(end_s)


def inside(stretches: ArrayLike, time_s: ArrayLike) -> NDArray[np.bool_]:
    """Whether each time lies in a stretch."""
    return overlapping(stretches, time_s, time_s)


def without(stretches: Stretches, removed: Stretches) -> Stretches:
    """What is left of the stretches outside the removed ones."""
    edges_s = np.unique(np.r_[stretches.ravel(), removed.ravel()])
    pieces = np.column_stack([edges_s[:-1], edges_s[1:]])
    return merge_stretches(pieces[inside(stretches, pieces[:, 0]) & ~inside(removed, pieces[:, 0])])


def covered_s(stretches: ArrayLike, start_s: float, end_s: float) -> float:
    """How much of the time from `start_s` to `end_s` lies in a stretch."""
    return float(np.diff(merge_stretches(stretches).clip(start_s, end_s)).sum())
