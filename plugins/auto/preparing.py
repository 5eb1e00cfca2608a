"""From signals at any rate and in any unit to what the network reads."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bcgview.plugin import Floats, Samples, Signal, conditioning

from .network import FS, Chunk, chunks
from .parallel import Report, in_parallel

LEVEL_FS = 2.0
_LEVEL_SAMPLES = int(FS / LEVEL_FS)
_TOP_HZ = 0.42 * FS
# Filtering pure hum leaves traces this much smaller, which levelling would blow up into a pattern.
_RESIDUE = 3e-3


class Prepared(NamedTuple):
    conditioned: Samples
    """(channel, time, column), each channel turned by its own skew, so that its inverse gives exactly the same."""
    signs: Floats
    """-1 for each channel that was turned over."""
    level: Floats
    """The size that conditioning takes out, at LEVEL_FS, in a unit of its own; 0 where every channel is a line."""


def _on_grid(signal: Signal, part: slice) -> tuple[Floats, float]:
    """The samples at FS, on the recording's own grid whatever the signal's rate, and their usual step before that."""
    from scipy import ndimage

    positions = np.arange(part.start, part.stop) * (signal.fs / FS)
    first = min(int(positions[0]), len(signal.samples) - 2)
    values = np.asarray(signal.samples[first : int(positions[-1]) + 2], dtype=np.float64)
    values = values - values[0]
    step = float(np.quantile(np.abs(values[1::7] - values[:-1:7]), 0.25))
    if signal.fs > FS:
        values = conditioning.butterworth(values, signal.fs, "lowpass", _TOP_HZ, 8, round(3 * signal.fs / _TOP_HZ))
    return ndimage.map_coordinates(values, [positions - first], order=3, mode="nearest"), step


def _level(values: Floats, step: float) -> Floats:
    """The size of the signal's bending, which ignores breathing and hum and is nil in a bridged gap."""
    from scipy import ndimage

    padded = np.pad(values, (6, 6 + -len(values) % _LEVEL_SAMPLES), mode="reflect", reflect_type="odd")
    smooth = ndimage.gaussian_filter1d(padded, 2.0)
    level = (smooth[:-12] - 2 * smooth[6:-6] + smooth[12:]).reshape(-1, _LEVEL_SAMPLES).std(axis=1)
    return np.where(level > _RESIDUE * step, level, 0)


def prepare(signals: Sequence[Signal], report: Report) -> Prepared:
    count = max(int((len(signal.samples) - 1) * FS / signal.fs) + 1 for signal in signals)
    conditioned = np.zeros((len(signals), count, 3), np.float32)
    levels = np.zeros((len(signals), -(-count // _LEVEL_SAMPLES)))

    def prepare_chunk(chunk: Chunk) -> Floats:
        read, keep, place = chunk
        skews = np.zeros(len(signals))
        for index, signal in enumerate(signals):
            values, step = _on_grid(signal, read)
            part = conditioned[index, place] = conditioning.condition(values, FS)[keep]
            skews[index] = np.dot(part[:, 0] * part[:, 0], part[:, 0])
            level = _level(values, step)[keep.start // _LEVEL_SAMPLES : -(-keep.stop // _LEVEL_SAMPLES)]
            levels[index, place.start // _LEVEL_SAMPLES :][: len(level)] = level
        return skews

    skews = np.sum(in_parallel(prepare_chunk, chunks(count), report), axis=0)
    for index, level in enumerate(levels):
        if skews[index] < 0:
            for column in conditioned[index].T[:2]:
                column *= -1
        usual = np.median(level[level >= 1e-5 * level.max()])
        level[:] = np.where(level > 1e-3 * usual, level / (usual or 1), 0)
        conditioned[index, np.flatnonzero(np.repeat(level == 0, _LEVEL_SAMPLES)[:count])] = 0
    return Prepared(conditioned, np.where(skews < 0, -1.0, 1.0), levels.mean(axis=0))
