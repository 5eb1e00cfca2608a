"""A short linear filter that turns each beat into one narrow bump.

Unlike a mean template, it cancels a bed's ringing and the colour of the noise, and weighs the channels.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Floats, Samples
from bcgview.dsp.conditioning import CONDITIONED_FS

FILTER_FS = CONDITIONED_FS / 2
TAP_FRAMES = np.arange(-20, 45)
"""The frames that the filter reads, counted from the one that it answers for."""
FEWEST_BEATS = 30
"""To fit it to."""

_BUMP_S = 0.025
_RIDGE = 0.03
_HALF_BAND = np.array([-1, 0, 9, 16, 9, 0, -1], np.float32) / 32
_FRAMES_AT_ONCE = 4096


class Moments(NamedTuple):
    """All that a fit needs to know of a stretch. Those of several stretches add up, field by field."""

    inputs: Floats
    """Each tap's input times each other's."""
    wanted: Floats
    """Each tap's input times the bumps."""


def filter_input(conditioned: Samples) -> Samples:
    """From the conditioned (channel, time, column) to (frame, input) at FILTER_FS: each signal, then its envelope."""
    from scipy import ndimage

    columns = np.concatenate(list(conditioned[:, :, ::2]), axis=1)
    return np.ascontiguousarray(ndimage.convolve1d(columns, _HALF_BAND, axis=0)[::2])


def bumps(beats_s: Floats, frames: int, heights: Floats | float = 1.0) -> Samples:
    """What the filter should give: a narrow bump on each beat."""
    near = np.round(beats_s * FILTER_FS).astype(np.intp)[:, None] + np.arange(-6, 7)
    values = np.reshape(heights, (-1, 1)) * np.exp(-0.5 * ((near / FILTER_FS - beats_s[:, None]) / _BUMP_S) ** 2)
    inside = (near >= 0) & (near < frames)
    return np.bincount(near[inside], values[inside], frames).astype(np.float32)


def tap_inputs(inputs: Samples) -> Samples:
    """A view of what each tap reads for each frame, as (frame, input, tap)."""
    padded = np.pad(inputs, ((-TAP_FRAMES[0], TAP_FRAMES[-1]), (0, 0)))
    return np.lib.stride_tricks.sliding_window_view(padded, len(TAP_FRAMES), axis=0)


def solve(moments: Moments) -> Samples:
    """The taps, as (input, tap), by ridge regression."""
    ridge = _RIDGE * np.diagonal(moments.inputs).mean() + 1e-9
    taps = np.linalg.solve(moments.inputs + ridge * np.eye(len(moments.wanted)), moments.wanted)
    return taps.reshape(-1, len(TAP_FRAMES)).astype(np.float32)


def fit(inputs: Samples, beats_s: Floats, known: NDArray[np.bool_] | None = None) -> Samples:
    """The taps that best give these beats. `known` marks the frames where none is missing: by default, all."""
    frames = np.arange(len(inputs)) if known is None else np.flatnonzero(known)
    read, wanted = tap_inputs(inputs), bumps(beats_s, len(inputs))
    size = inputs.shape[1] * len(TAP_FRAMES)
    products, matches = np.zeros((size, size)), np.zeros(size)
    for start in range(0, len(frames), _FRAMES_AT_ONCE):
        part = frames[start : start + _FRAMES_AT_ONCE]
        rows = read[part].reshape(len(part), size)
        products += rows.T @ rows
        matches += wanted[part] @ rows
    return solve(Moments(products, matches))


def may_hide_a_beat(beats_s: Floats) -> NDArray[np.bool_]:
    """For each interval of a list with holes: is it too long, beside those around it, to count as known?"""
    from scipy import ndimage

    intervals_s = np.diff(beats_s)
    return intervals_s > np.minimum(1.6 * ndimage.median_filter(intervals_s, 15, mode="mirror"), 2.5)


def turned(taps: Samples, signs: Floats) -> Samples:
    """The same filter, for the channels times these signs. Their envelopes do not turn."""
    return taps * np.column_stack([signs, np.ones(len(signs))]).reshape(-1, 1).astype(np.float32)


def apply(inputs: Samples, taps: Samples) -> Samples:
    """The filter's output for each frame: towards 1 on a beat, and about 0 between beats."""
    padded = np.pad(inputs, ((-TAP_FRAMES[0], TAP_FRAMES[-1]), (0, 0)))
    return np.sum([np.correlate(column, row) for column, row in zip(padded.T, taps, strict=True)], axis=0)
