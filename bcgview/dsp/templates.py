"""Cutting, averaging and matching beat shapes."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from bcgview.core.arrays import Floats
from bcgview.core.recording import Channel


def values_at(channel: Channel, time_s: ArrayLike) -> Floats:
    """The signal between its samples, by straight lines; NaN in gaps and outside it."""
    position = (np.asarray(time_s, dtype=np.float64) - channel.start_s) * channel.fs
    last = len(channel.samples) - 1
    if last < 1:
        return np.full(position.shape, np.nan)
    before = position.clip(0, last - 1).astype(np.intp)
    samples = np.asarray(channel.samples)
    values = samples[before] + (position - before) * (samples[before + 1] - samples[before])
    return np.where((position >= 0) & (position <= last), values, np.nan)


def cut_shapes(channel: Channel, time_s: ArrayLike, offsets_s: Floats) -> Floats:
    """A row for each time: the signal at the offsets from it, with zeros where it is missing."""
    return np.nan_to_num(values_at(channel, np.add.outer(np.asarray(time_s, dtype=np.float64), offsets_s)))


def average_shape(shapes: Floats) -> Floats:
    """Each row counts the same, so that one movement cannot outweigh the beats."""
    centred = shapes - shapes.mean(axis=1, keepdims=True)
    return (centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-30)).mean(axis=0)


def likeness(stretches: Floats, template: Floats) -> Floats:
    """The correlation, -1 to 1, of the template with each place along the last axis."""
    windows = sliding_window_view(stretches - stretches.mean(axis=-1, keepdims=True), len(template), axis=-1)
    centred = template - template.mean()
    spread = np.einsum("...i,...i", windows, windows) - windows.sum(axis=-1) ** 2 / len(template)
    return np.einsum("...i,i", windows, centred) / (np.sqrt(spread.clip(0)) * np.linalg.norm(centred) + 1e-30)


def peak_position(rows: Floats, index: NDArray[np.intp]) -> Floats:
    """Refine the peak at `index` in each row to a fraction of a step, by a parabola."""
    middle = index.clip(1, rows.shape[1] - 2)
    left, top, right = (rows[np.arange(len(rows)), middle + step] for step in (-1, 0, 1))
    bend = left - 2 * top + right
    shift = np.divide(left - right, 2 * bend, out=np.zeros(len(rows)), where=(bend < 0) & (middle == index))
    return index + shift.clip(-0.5, 0.5)
