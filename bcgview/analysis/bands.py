"""A BCG channel reduced, once, to what quality and breathing need of it. None of it depends on the beats."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Channel
from bcgview.dsp.filters import bandpass, bridge_gaps, resample

CARDIAC_FS = 50
SLOW_FS = 5

_CARDIAC_BAND_HZ = (1.5, 20.0)
_CHUNK_S = 600
_MARGIN_S = 10
_RAIL_SHARE = 0.002
_RAILED_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class Bands:
    """Each array starts at the recording's time 0, and is scaled by the channel's range."""

    cardiac: NDArray[np.float32]
    """At CARDIAC_FS; 0 where samples are missing."""
    slow: NDArray[np.float32]
    """Below 1 Hz, at SLOW_FS; NaN where samples are missing."""
    level: NDArray[np.float64]
    """The standard deviation of the cardiac band in each second; NaN where samples are missing."""
    clipped: NDArray[np.float64]
    """The share of each second's samples that lie at the channel's highest or lowest value."""
    step: float
    """The smallest change between samples: the converter's step, if it shows."""
    railed: NDArray[np.bool_]
    """The seconds spent at the very highest or lowest value. An unloaded sensor may lie near it, but has noise."""


_known: WeakKeyDictionary[Channel, Bands] = WeakKeyDictionary()


def bands_of(channels: Sequence[Channel], duration_s: float, progress: Progress = no_progress) -> list[Bands]:
    """The bands of each channel, kept for as long as the channel lives."""
    seconds = math.ceil(round(duration_s, 6))
    for index, channel in enumerate(channels):
        if channel not in _known or len(_known[channel].level) != seconds:
            share = part_of(progress, index / len(channels), (index + 1) / len(channels))
            _known[channel] = _split(channel.mended, seconds, share)
    return [_known[channel] for channel in channels]


def _split(channel: Channel, seconds: int, progress: Progress) -> Bands:
    cardiac = np.zeros(seconds * CARDIAC_FS, np.float32)
    slow = np.full(seconds * SLOW_FS, np.nan, np.float32)
    present, clipped, held = np.zeros((3, seconds))
    step = math.inf
    lowest, highest = (float(extreme.reduce(channel.samples, initial=np.nan)) for extreme in (np.fmin, np.fmax))
    # A signal that never changes is on the rail if its value is the end of a converter's range, such as 4095.
    has_rails = highest > lowest or math.frexp(max(highest + 1, -highest))[0] == 0.5
    for first in range(0, seconds, _CHUNK_S):
        progress(first / seconds)
        stop = min(first + _CHUNK_S, seconds)
        part = channel.cropped(first - _MARGIN_S, stop + _MARGIN_S)
        known = np.isfinite(part.samples)
        if known.sum() < 2:
            continue
        values = (bridge_gaps(part.samples) - lowest) / (highest - lowest or 1.0)
        changes = np.abs(np.diff(values[known]))
        step = min(step, changes.min(initial=math.inf, where=changes > 0))

        edges = np.ceil((np.arange(first, stop + 1) - part.start_s) * part.fs).clip(0, len(values)).astype(np.intp)
        at_rail = known & (np.abs(values - 0.5) >= 0.5 - _RAIL_SHARE) & (highest > lowest)
        on_rail = ((part.samples == lowest) | (part.samples == highest)) & has_rails
        for shares, mask in ((present, known), (clipped, at_rail), (held, on_rail)):
            shares[first:stop] = np.diff(np.searchsorted(np.flatnonzero(mask), edges)) / part.fs

        values = resample(values - values.mean(), part.fs, CARDIAC_FS)
        time_s = part.start_s + np.arange(len(values)) / CARDIAC_FS
        for band, fs, filtered in (
            (cardiac, CARDIAC_FS, bandpass(values, CARDIAC_FS, *_CARDIAC_BAND_HZ, order=3)),
            (slow, SLOW_FS, bandpass(values, CARDIAC_FS, None, 1.0, order=4)),
        ):
            band[first * fs : stop * fs] = np.interp(np.arange(first * fs, stop * fs) / fs, time_s, filtered)

    missing = present < 0.5
    by_second = cardiac.reshape(seconds, CARDIAC_FS)
    by_second[missing] = 0
    slow.reshape(seconds, SLOW_FS)[missing] = np.nan
    level = np.where(missing, np.nan, by_second.std(axis=1).astype(np.float64))
    return Bands(cardiac, slow, level, clipped, step if math.isfinite(step) else 1.0, held >= _RAILED_SHARE)
