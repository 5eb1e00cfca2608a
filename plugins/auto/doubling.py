"""Undoing a double count, where the heart's filling shakes the sensor about as much as its beat."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from bcgview.plugin import Samples

from .sequence import Found
from .templates import group_rows, to_marks, unit, wide_cuts

# Two shapes that take turns more slowly than this may be bigeminy, which must be kept.
_LONGEST_CYCLE_S = 1.05
_TAKING_TURNS = 0.75
_MORE_ALIKE = 0.1
# Older groups weigh less than a millionth in the recent shape.
_REMEMBERED_GROUPS = 40


def _two_kinds(shapes: Samples) -> NDArray[np.bool_] | None:
    """Which beats are of the first kind, if two shapes take turns."""
    alike = shapes @ shapes.T
    if np.median(np.diagonal(alike, 2)) < np.median(np.diagonal(alike, 1)) + _MORE_ALIKE:
        return None
    centred = shapes - shapes.mean(axis=0)
    first = np.linalg.eigh(centred @ centred.T)[1][:, -1] > 0
    return first if np.mean(first[1:] != first[:-1]) >= _TAKING_TURNS else None


def without_doubles(conditioned: Samples, found: Found) -> Found:
    """Where fast beats alternate between two shapes, keep the surer shape, or the one that was kept just before."""
    if len(found.time_s) < 12:
        return found
    keep = np.ones(len(found.time_s), bool)
    recent = np.zeros(1, np.float32)
    groups, real = group_rows(len(keep))
    cycles_s = np.where(real[:, 2:], found.time_s[groups[:, 2:]] - found.time_s[groups[:, :-2]], np.nan)
    fast = np.nanmedian(cycles_s, axis=1) < _LONGEST_CYCLE_S
    before_fast = np.convolve(fast, np.ones(_REMEMBERED_GROUPS + 1))[_REMEMBERED_GROUPS:]
    for row in np.flatnonzero(before_fast):
        group = groups[row, real[row]]
        shapes = unit(wide_cuts(conditioned, to_marks(found.time_s[group]), 0)).reshape(len(group), -1)
        if fast[row] and (first := _two_kinds(shapes)) is not None:
            merit = found.chance[group] + 2 * (shapes * recent).sum(axis=1)
            keep[group] = first == (merit[first].mean() >= merit[~first].mean())
        recent = 0.7 * recent + 0.3 * shapes[keep[group]].mean(axis=0)
    return found.where(keep)
