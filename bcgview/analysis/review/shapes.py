"""How much a beat, or any moment, looks like the beats around it. Channels are band-passed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bcgview.core.progress import Progress, no_progress
from bcgview.core.recording import Channel
from bcgview.dsp.templates import Floats, average_shape, cut_shapes, likeness

STEP_S = 0.008
_SHAPE_S = np.arange(-25, 38) * STEP_S
_NEIGHBOURS = 41
_BLOCK_BEATS = 4000


def unit_rows(shapes: Floats) -> Floats:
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
    """The correlation with the examples' mean shape at each time of a grid of STEP_S, and of each example."""
    offsets_s = _SHAPE_S[0] + np.arange(len(grid_s) + len(_SHAPE_S) - 1) * STEP_S
    curves, own = [], []
    for channel in channels:
        shapes = cut_shapes(channel, examples_s, _SHAPE_S)
        template = average_shape(shapes)
        curves.append(likeness(cut_shapes(channel, grid_s[:1], offsets_s), template)[0])
        own.append(likeness(shapes, template)[:, 0])
    weights = _weights(np.mean(own, axis=1))
    return weights @ np.clip(curves, -1, 1), weights @ np.array(own)


def _weights(clarity: Floats) -> Floats:
    weights = clarity.clip(0.01) ** 4
    return weights / weights.sum(axis=0)
