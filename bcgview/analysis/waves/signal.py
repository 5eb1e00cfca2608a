"""The signal on which waves are measured and averaged."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bcgview.core.arrays import Floats
from bcgview.core.progress import Progress, no_progress
from bcgview.core.recording import Channel, Role
from bcgview.core.stretches import Stretches, true_runs
from bcgview.dsp.filters import bandpass, bridge_gaps

Rows = NDArray[np.float32]

SLOWEST_FS = 20.0
_BAND_HZ = {Role.BCG: (1.0, 30.0), Role.ECG: (0.5, 40.0)}
_ORDER = 4
"""Steep, so that breathing twenty times the beat's size is gone while the waves keep their heights."""
_LEAST_FS = 200.0
_SWAY_S = 0.2
_CHUNK_SAMPLES = 1 << 18
_SETTLING_CYCLES = 6
_CLIPPED_FROM_S, _CLIPPED_FROM_SAMPLES = 0.012, 3


@dataclass(frozen=True, eq=False)
class WaveSignal:
    channel: Channel
    """Band-passed, in its own unit, at 200 to 400 Hz."""
    clipped: Stretches
    """Where the recorded signal stayed at its highest or lowest value."""


_known: WeakKeyDictionary[Channel, WaveSignal] = WeakKeyDictionary()
_lock = threading.Lock()


def band_text(channel: Channel) -> str:
    low_hz, high_hz = _BAND_HZ[channel.role]
    return f"{low_hz:g} to {high_hz:g} Hz band-pass" if high_hz < 0.45 * channel.fs else f"{low_hz:g} Hz high-pass"


def filter_text(channel: Channel) -> str:
    return f"{band_text(channel)} (Butterworth of order {_ORDER}, run forwards and backwards)"


def wave_signal(channel: Channel, progress: Progress = no_progress) -> WaveSignal:
    """Of a BCG or an ECG. It is kept for as long as the channel lives."""
    if channel not in _known:
        with _lock:
            if channel not in _known:
                _known[channel] = WaveSignal(_filtered(channel.mended, progress), _clipped(channel.mended))
    return _known[channel]


def sharpened(channel: Channel) -> Channel:
    """Without the bed's slow sway, which would make beats of one shape look different. For comparing only."""
    from scipy import ndimage

    values = np.nan_to_num(channel.samples)
    return replace(channel, samples=values - ndimage.uniform_filter1d(values, round(_SWAY_S * channel.fs) | 1))


def steps_between(channel: Channel, first_s: float, last_s: float) -> range:
    return range(round(first_s * channel.fs), round(last_s * channel.fs) + 1)


def cut_rows(channel: Channel, time_s: Floats, steps: range) -> Rows:
    """A row for each time: the signal so many samples from it, NaN where it is missing.

    By cubics, since straight lines between the samples would flatten the peaks.
    """
    position = np.nan_to_num((time_s - channel.start_s) * channel.fs, nan=-1e9)
    before = np.floor(position)
    first, width, samples = before.astype(np.intp) + steps.start - 1, len(steps) + 3, channel.samples
    whole = (first >= 0) & (first + width <= len(samples))
    if whole.any():
        wide = sliding_window_view(samples, width)[np.where(whole, first, 0)].astype(np.float32, copy=False)
    else:
        wide = np.empty((len(time_s), width), np.float32)
    index = first[~whole, None] + np.arange(width)
    wide[~whole] = np.where((index >= 0) & (index < len(samples)), samples.take(index, mode="clip"), np.nan)
    late = position - before
    near, far = (1 - late) * (2 - late), late * (1 + late)
    weights = np.column_stack([-late * near, 3 * (1 + late) * near, 3 * (2 - late) * far, (late - 1) * far]) / 6
    rows = np.zeros((len(time_s), len(steps)), np.float32)
    for tap, weight in enumerate(weights.T.astype(np.float32)):
        rows += weight[:, None] * wide[:, tap : tap + len(steps)]
    return rows


def values_between(channel: Channel, time_s: Floats) -> Floats:
    """At times in an array of any shape."""
    return cut_rows(channel, time_s.ravel(), range(1)).reshape(time_s.shape).astype(np.float64)


def _filtered(channel: Channel, progress: Progress) -> Channel:
    from scipy.signal import resample_poly

    up, down = math.ceil(_LEAST_FS / channel.fs), max(int(channel.fs // _LEAST_FS), 1)
    band_hz, count = _BAND_HZ[channel.role], len(channel.samples)
    size, margin = _CHUNK_SAMPLES // down * down, round(_SETTLING_CYCLES * channel.fs / band_hz[0] / down) * down
    parts = []
    for first in range(0, count, size):
        progress(first / count)
        lead = min(first, margin)
        piece = channel.samples[first - lead : first + size + margin]
        values = bandpass(bridge_gaps(piece), channel.fs, *band_hz, order=_ORDER)
        values = resample_poly(values, up, 1) if up > 1 else values
        values[np.isnan(piece).repeat(up)] = np.nan
        parts.append(values[lead * up : (lead + size) * up : down].astype(np.float32))
    return replace(channel, samples=np.concatenate(parts), fs=channel.fs * up / down)


def _clipped(channel: Channel) -> Stretches:
    lowest, highest = (extreme.reduce(channel.samples) for extreme in (np.fmin, np.fmax))
    runs = true_runs((channel.samples == lowest) | (channel.samples == highest))
    is_long = np.diff(runs)[:, 0] >= max(_CLIPPED_FROM_SAMPLES, _CLIPPED_FROM_S * channel.fs)
    return channel.start_s + (runs[is_long] - (0.5, 0.5)) / channel.fs
