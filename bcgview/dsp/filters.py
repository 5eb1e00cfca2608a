"""Filtering and resampling that shift nothing in time."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

_HIGHEST_SHARE_OF_RATE = 0.45


def bandpass(
    samples: ArrayLike, fs: float, low_hz: float | None, high_hz: float | None, order: int = 2
) -> NDArray[np.float64]:
    """Zero-phase Butterworth filter. An edge that is None, or too high for the rate, is left open."""
    from scipy import signal

    values = np.asarray(samples, dtype=np.float64)
    top_hz = _HIGHEST_SHARE_OF_RATE * fs
    edges = {kind: hz for kind, hz in (("highpass", low_hz), ("lowpass", high_hz)) if hz and hz < top_hz}
    if not edges or len(values) < 2:
        return values.copy()
    sections = np.vstack([signal.butter(order, hz, kind, fs=fs, output="sos") for kind, hz in edges.items()])
    padding = min(len(values) - 1, round(3 * fs / min(edges.values())))
    filtered: NDArray[np.float64] = signal.sosfiltfilt(sections, values, padlen=padding)
    return filtered


def resample(samples: ArrayLike, fs: float, new_fs: float) -> NDArray[np.float64]:
    """Resample so that output sample i lies at exactly i / new_fs, whatever the ratio of the rates.

    A polyphase filter needs a ratio of small integers, and rounding to one would drift by seconds over a night.
    """
    from scipy import ndimage

    values = np.asarray(samples, dtype=np.float64)
    if fs == new_fs or len(values) < 2:
        return values.copy()
    if new_fs < fs:
        values = bandpass(values, fs, None, 0.42 * new_fs, order=8)
    positions = np.arange(int((len(values) - 1) * new_fs / fs) + 1) * (fs / new_fs)
    resampled: NDArray[np.float64] = ndimage.map_coordinates(values, [positions], order=3, mode="nearest")
    return resampled


def bridge_gaps(samples: ArrayLike) -> NDArray[np.float64]:
    """A copy with straight lines across the missing samples; zeros if all are missing."""
    values = np.array(samples, dtype=np.float64)
    missing = ~np.isfinite(values)
    if missing.all():
        values[:] = 0.0
    elif missing.any():
        present = np.flatnonzero(~missing)
        values[missing] = np.interp(np.flatnonzero(missing), present, values[present])
    return values
