"""What several of the built-in detectors need."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bcgview.plugin import Floats, Indices, Request, Signal, UserError


@dataclass(frozen=True)
class Chunk:
    """A piece of a long signal. It answers for `start_s` to `end_s`, and sees a margin on each side."""

    start_s: float
    end_s: float
    margin_s: float

    def cut(self, signal: Signal) -> tuple[Floats, float]:
        """The samples with their margins, and the time of the first."""
        first = max(round((self.start_s - self.margin_s) * signal.fs), 0)
        stop = round((self.end_s + self.margin_s) * signal.fs)
        return np.asarray(signal.samples[first:stop], dtype=np.float64), first / signal.fs

    def owns(self, time_s: Floats) -> NDArray[np.bool_]:
        return (time_s >= self.start_s) & (time_s < self.end_s)


def chunks(request: Request, length_s: float, margin_s: float) -> Iterator[Chunk]:
    """Equal pieces of at most `length_s`, reporting progress on the way."""
    duration_s = min(len(signal.samples) / signal.fs for signal in request.signals)
    count = math.ceil(duration_s / length_s)
    for index in range(count):
        request.progress(index / count)
        yield Chunk(duration_s * index / count, duration_s * (index + 1) / count, margin_s)


def require_rate(signal: Signal, lowest_fs: float) -> None:
    if signal.fs < lowest_fs:
        raise UserError(
            f'It needs at least {lowest_fs:g} Hz, and "{signal.name}" has {signal.fs:g} Hz.'
            " Check the sampling rate, or choose another channel."
        )


def peak_positions(values: Floats, peaks: Indices) -> Floats:
    """To a fraction of a sample: the top of the parabola through each peak and its two neighbours."""
    before, top, after = (values[(peaks + step).clip(0, len(values) - 1)] for step in (-1, 0, 1))
    bend = before - 2 * top + after
    shift = np.divide(before - after, 2 * bend, out=np.zeros(len(peaks)), where=bend < 0)
    return (peaks + shift.clip(-0.49, 0.49)).clip(0, len(values) - 1)


def windows_around(values: Floats, centres: Indices, reach: int) -> Floats:
    """One row for each centre. The signal's ends are held."""
    return values[(centres[:, None] + np.arange(-reach, reach + 1)).clip(0, len(values) - 1)]
