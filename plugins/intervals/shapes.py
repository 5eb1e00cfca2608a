"""How much each beat looks like its neighbours."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from bcgview.plugin import RhythmRequest, Signal, bandpass, conditioning

Floats = NDArray[np.float64]

_BAND_HZ = (2.0, 22.0)
_WHITENED = 1
_OFFSETS_S = np.arange(-0.2, 0.35, 1 / 60)
_NEIGHBOURS = 25
_USUAL_OVER_BEATS = 61
_CHUNK_BEATS = 2000
_MARGIN_S = 10.0


def likeness(request: RhythmRequest) -> Floats:
    """Each beat's correlation with the mean of its neighbours, on the channel where they are most alike."""
    from scipy import ndimage

    best, best_usual = np.zeros(len(request.beats_s)), np.full(len(request.beats_s), -np.inf)
    for index, signal in enumerate(request.signals):
        parts = []
        for first in range(0, len(best), _CHUNK_BEATS):
            request.progress(0.9 * (index + first / len(best)) / len(request.signals))
            parts.append(_cut(signal, request.beats_s[first : first + _CHUNK_BEATS]))
        shapes = np.vstack(parts)
        others = _NEIGHBOURS * ndimage.uniform_filter1d(shapes, _NEIGHBOURS, axis=0, mode="constant") - shapes
        alike = (shapes * others).sum(axis=1) / (np.linalg.norm(others, axis=1) + 1e-3)
        usual = _usual(alike)
        best, best_usual = np.where(usual > best_usual, alike, best), np.maximum(usual, best_usual)
    return best


def oddness(alike: Floats) -> Floats:
    """How much less alike than usual each beat is, in robust standard deviations."""
    distance = np.log(1.001 - alike.clip(-1, 1))
    departure = distance - _usual(distance)
    return (departure / (1.4826 * _usual(np.abs(departure)) + 0.05)).clip(-3, 6)


def _usual(values: Floats) -> Floats:
    from scipy import ndimage

    return ndimage.median_filter(values, min(_USUAL_OVER_BEATS, len(values)), mode="reflect")


def _cut(signal: Signal, beats_s: Floats) -> Floats:
    """A row of unit length for each beat. Whitened, or every peak of a ringing bed's noise would look alike."""
    first = min(max(int((beats_s[0] - _MARGIN_S) * signal.fs), 0), len(signal.samples) - 1)
    samples, fs = signal.samples[first : int((beats_s[-1] + _MARGIN_S) * signal.fs) + 1], conditioning.CONDITIONED_FS
    part = bandpass(conditioning.condition(samples, signal.fs)[:, _WHITENED], fs, *_BAND_HZ)
    shapes = np.interp(np.add.outer(beats_s - first / signal.fs, _OFFSETS_S) * fs, np.arange(len(part)), part)
    shapes -= shapes.mean(axis=1, keepdims=True)
    return shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-30)
