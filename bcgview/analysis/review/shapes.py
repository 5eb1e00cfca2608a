"""How much a beat, or any moment, looks like the beats around it. Channels are band-passed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bcgview.core.arrays import Floats
from bcgview.core.progress import Progress, no_progress
from bcgview.core.recording import Channel
from bcgview.dsp.templates import average_shape, cut_shapes, likeness, values_at

STEP_S = 0.008
_SHAPE_S = np.arange(-25, 38, dtype=np.float64) * STEP_S
_NEIGHBOURS = 41
_BLOCK_BEATS = 4000
_TEMPLATE_BEATS, _TEMPLATE_MARGIN = 48, 8
_CYCLE = np.arange(-25, 80)
_TAPER = np.interp(_CYCLE, (-25, -18, 55, 80), (0, 1, 1, 0))
_MAIN_WAVES = (_CYCLE >= -19) & (_CYCLE <= 19)
_SOONEST_STEPS, _LATEST_STEPS = 34, 28
_LONGEST_SEARCHED_S = 3.0


def unit_rows(shapes: NDArray[np.floating[Any]]) -> Floats:
    """Centred and of length 1, so that the product of two rows is their correlation."""
    centred = shapes - shapes.mean(axis=1, keepdims=True)
    return centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-20)


def likeness_to_neighbours(channels: Sequence[Channel], time_s: Floats, progress: Progress = no_progress) -> Floats:
    """Each beat's correlation with the mean of its neighbours. The channels with the clearest beats count most."""
    from scipy import ndimage

    result = np.empty(len(time_s))
    for first in range(0, len(time_s), _BLOCK_BEATS):
        progress(first / len(time_s))
        lead = min(first, _NEIGHBOURS)
        block_s = time_s[first - lead : first + _BLOCK_BEATS + _NEIGHBOURS]
        alike = np.empty((len(channels), len(block_s)))
        for row, channel in zip(alike, channels, strict=True):
            shapes = unit_rows(cut_shapes(channel, block_s, _SHAPE_S))
            others = _NEIGHBOURS * ndimage.uniform_filter1d(shapes, _NEIGHBOURS, axis=0, mode="constant") - shapes
            row[:] = np.einsum("ij,ij->i", shapes, others) / (np.linalg.norm(others, axis=1) + 1e-6)
        weights = _weights(ndimage.uniform_filter1d(alike, _NEIGHBOURS, axis=1))
        result[first : first + _BLOCK_BEATS] = (weights * alike).sum(axis=0)[lead : lead + _BLOCK_BEATS]
    return result


def likeness_over_time(channels: Sequence[Channel], examples_s: Floats, grid_s: Floats) -> tuple[Floats, Floats]:
    """The correlation with the examples' mean shape at each time of a grid of STEP_S, and of each example.

    A wave far smaller than a beat counts for less: the ripple of a real pause must not pass for one.
    """
    offsets_s = _SHAPE_S[0] + np.arange(len(grid_s) + len(_SHAPE_S) - 1, dtype=np.float64) * STEP_S
    curves, own = [], []
    for channel in channels:
        shapes = cut_shapes(channel, examples_s, _SHAPE_S)
        template = average_shape(shapes)
        stretch = cut_shapes(channel, grid_s[:1], offsets_s)
        height = sliding_window_view(stretch[0], len(_SHAPE_S)).std(axis=1) / (np.median(shapes.std(axis=1)) + 1e-30)
        curves.append(likeness(stretch, template)[0] * np.interp(height, (0.25, 0.6), (0, 1)))
        own.append(likeness(shapes, template)[:, 0])
    weights = _weights(np.mean(own, axis=1))
    return weights @ np.clip(curves, -1, 1), weights @ np.array(own)


def leftover_beats(channels: Sequence[Channel], time_s: Floats, progress: Progress = no_progress) -> Floats:
    """For each interval, the height of the most beat-like wave that the marks do not explain; 1 is an ordinary beat.

    It finds the weak early beats of AF and of ectopy, which no interval gives away.
    """
    result = np.zeros(max(len(time_s) - 1, 0))
    for first in range(0, len(result), _TEMPLATE_BEATS):
        progress(first / len(result))
        lead = min(first, _TEMPLATE_MARGIN)
        block_s = time_s[first - lead : first + _TEMPLATE_BEATS + _TEMPLATE_MARGIN + 1]
        # Holes are cut short, or an hour out of bed would be searched too.
        packed_s = np.r_[0, np.cumsum(np.diff(block_s).clip(0, _LONGEST_SEARCHED_S))]
        steps = np.arange(_CYCLE[0], round(packed_s[-1] / STEP_S) + _CYCLE[-1] + 2)
        grid_s = steps * STEP_S + np.interp(steps * STEP_S, packed_s, block_s - packed_s)
        marks = np.round(packed_s / STEP_S).astype(np.intp) - _CYCLE[0]
        height = _leftover_height(channels, grid_s, marks)
        start = np.minimum(marks[:-1] + _SOONEST_STEPS, marks[1:])
        stop = np.maximum(marks[1:] - _LATEST_STEPS, start)
        highest = np.maximum.reduceat(height, np.column_stack([start, stop]).ravel())[::2] * (stop > start)
        result[first : first + _TEMPLATE_BEATS] = highest[lead : lead + _TEMPLATE_BEATS]
    return result.clip(0, 1)


def _leftover_height(channels: Sequence[Channel], grid_s: Floats, marks: NDArray[np.intp]) -> Floats:
    """A matched filter on what is left once the usual beat is taken away at each mark. Quiet channels count most."""
    cycles = np.add.outer(marks, _CYCLE)
    matched, full = np.zeros(len(grid_s)), 1e-30
    for channel in channels:
        # The slope, since slow waves are left over everywhere.
        slope = np.gradient(np.nan_to_num(values_at(channel, grid_s)))
        usual = np.sort(slope[cycles], axis=0)[len(marks) // 2] * _TAPER
        left = slope - np.bincount(cycles.ravel(), np.tile(usual, len(marks)), len(slope))
        noise = np.median(np.abs(left[::3])) ** 2 + 1e-4 * np.mean(usual**2) + 1e-30
        matched += np.correlate(left, usual[_MAIN_WAVES], "same") / noise
        full += usual[_MAIN_WAVES] @ usual[_MAIN_WAVES] / noise
    return matched / full


def _weights(clarity: Floats) -> Floats:
    weights = clarity.clip(0.01) ** 4
    return weights / weights.sum(axis=0)
