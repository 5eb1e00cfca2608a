"""How much each beat looks like its neighbours."""

from __future__ import annotations

import numpy as np

from bcgview.plugin import Floats, RhythmRequest, Signal, bandpass, conditioning

_BAND_HZ = (2.0, 22.0)
_OFFSETS_S = np.arange(-0.2, 0.35, 1 / 60)
_NEIGHBOURS = 25
_USUAL_OVER_BEATS = 61
_CHUNK_BEATS = 2000
_MARGIN_S = 10.0


def likeness(request: RhythmRequest) -> Floats:
    """Each beat's correlation with the mean of its neighbours, on the channel where they are most alike.

    Two rows. In the plain signal an ectopic beat stands out best. In the whitened one noise does: without it,
    every peak of a ringing bed's noise looks like the next.
    """
    from scipy import ndimage

    beats_s = request.beats_s
    best, best_usual = np.zeros((2, len(beats_s))), np.full((2, len(beats_s)), -np.inf)
    for index, signal in enumerate(request.signals):
        parts = []
        for first in range(0, len(beats_s), _CHUNK_BEATS):
            request.progress(0.9 * (index + first / len(beats_s)) / len(request.signals))
            parts.append(_cut(signal, beats_s[first : first + _CHUNK_BEATS]))
        shapes = np.concatenate(parts, axis=1)
        others = _NEIGHBOURS * ndimage.uniform_filter1d(shapes, _NEIGHBOURS, axis=1, mode="constant") - shapes
        alike = (shapes * others).sum(axis=2) / (np.linalg.norm(others, axis=2) + 1e-3)
        usual = np.array([_usual(row) for row in alike])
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
    """Plain, then whitened: a row of unit length for each beat."""
    first = min(max(int((beats_s[0] - _MARGIN_S) * signal.fs), 0), len(signal.samples) - 1)
    samples, fs = signal.samples[first : int((beats_s[-1] + _MARGIN_S) * signal.fs) + 1], conditioning.CONDITIONED_FS
    positions = np.add.outer(beats_s - first / signal.fs, _OFFSETS_S) * fs
    parts = (bandpass(column, fs, *_BAND_HZ) for column in conditioning.condition(samples, signal.fs).T[:2])
    shapes = np.array([np.interp(positions, np.arange(len(part)), part) for part in parts])
    shapes -= shapes.mean(axis=2, keepdims=True)
    return shapes / (np.linalg.norm(shapes, axis=2, keepdims=True) + 1e-30)
