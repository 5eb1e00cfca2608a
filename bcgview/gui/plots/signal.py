"""A channel made ready for drawing."""

from __future__ import annotations

import tempfile
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Channel
from bcgview.dsp.long_filter import filtered_channel
from bcgview.dsp.pyramid import Pyramid, Samples

_BLOCK_S = 3.0
"""Long enough to hold a beat of the slowest heart."""
_NEIGHBOURHOOD_S = 45.0
_QUIET_PERCENTILE = 40
_LEAST_SHARE_OF_USUAL = 0.35
_BEAT_SHARE_OF_LANE = 0.62
_TALLEST_BEAT = 2.5
"""How far it reaches from the middle, in ordinary beats' heights."""
_LEAST_INTERVAL_RANGE_MS = 250.0
_IN_MEMORY_SAMPLES = 20_000_000


class DrawableSignal:
    def __init__(self, channel: Channel, progress: Progress = no_progress, centred: bool = False) -> None:
        self.channel = channel
        self._centred = centred
        self._pyramid = Pyramid(channel.samples, progress)
        self._block_samples = max(_BLOCK_S * channel.fs, 4.0)
        edges = np.arange(0, len(channel.samples) + self._block_samples + 1, self._block_samples)
        low, high = self._pyramid.extremes(edges)
        self._block_range, self._block_middle = high - low, (high + low) / 2
        self._usual_range = _percentile(self._block_range[self._block_range > 0], 50) or 1.0

    @classmethod
    def filtered(cls, channel: Channel, band_hz: tuple[float, float], progress: Progress) -> DrawableSignal:
        result = filtered_channel(channel, band_hz, part_of(progress, 0, 0.9), _room_for(len(channel.samples)))
        return cls(result, part_of(progress, 0.9, 1), centred=True)

    def place_like(self, channel: Channel) -> None:
        """Follow a change of the channel's clock; the samples are the same."""
        if (channel.start_s, channel.fs) != (self.channel.start_s, self.channel.fs):
            self.channel = replace(channel, samples=self.channel.samples)

    def extremes(self, start_s: float, end_s: float, columns: int) -> tuple[Samples, Samples]:
        return self._pyramid.extremes(np.linspace(self._position(start_s), self._position(end_s), columns + 1))

    def beat_scale(self, start_s: float, end_s: float) -> tuple[float, float]:
        """The middle and the height of an ordinary beat around here.

        A percentile ignores movements; the floor keeps an empty bed's noise from being blown up to look like beats.
        """
        around = self._blocks(start_s - _NEIGHBOURHOOD_S, end_s + _NEIGHBOURHOOD_S)
        height = _percentile(self._block_range[around], _QUIET_PERCENTILE)
        middle = _percentile(self._block_middle[around if self._centred else self._blocks(start_s, end_s)], 50)
        return middle, max(height, _LEAST_SHARE_OF_USUAL * self._usual_range)

    def value_range(self, start_s: float, end_s: float, holds_tall_beats: bool) -> tuple[float, float]:
        """The middle and the height of a lane for this page. Tall beats are those up to a few times the ordinary."""
        if self.channel.unit == "ms":
            # Intervals have no ordinary beat to scale by, and the odd ones must not be cut off.
            shortest, longest = (float(each[0]) for each in self.extremes(start_s, end_s, 1))
            if np.isfinite(longest - shortest):
                return (shortest + longest) / 2, max(1.2 * (longest - shortest), _LEAST_INTERVAL_RANGE_MS)
        middle, height = self.beat_scale(start_s, end_s)
        low, high = middle - height / _BEAT_SHARE_OF_LANE / 2, middle + height / _BEAT_SHARE_OF_LANE / 2
        if holds_tall_beats:
            reach_s = _NEIGHBOURHOOD_S * self._centred  # A raw signal's drift would pass for height.
            blocks = self._blocks(start_s - reach_s, end_s + reach_s)
            middles, halves = self._block_middle[blocks], 0.56 * self._block_range[blocks]
            are_beats = np.abs(middles - middle) + halves <= _TALLEST_BEAT * height
            low = float((middles - halves)[are_beats].min(initial=low))
            high = float((middles + halves)[are_beats].max(initial=high))
        return (low + high) / 2, high - low

    def _position(self, time_s: float) -> float:
        return (time_s - self.channel.start_s) * self.channel.fs

    def _blocks(self, start_s: float, end_s: float) -> slice:
        first, last = (max(0, int(self._position(time_s) / self._block_samples)) for time_s in (start_s, end_s))
        return slice(first, last + 1, 1 + (last - first) // 1000)


def _percentile(values: Samples, percent: int) -> float:
    known = np.sort(values[np.isfinite(values)])
    return float(known[len(known) * percent // 100]) if len(known) else 0.0


def _room_for(count: int) -> NDArray[np.float32] | None:
    """A nameless scratch file for a long channel. It is written first: a full disk would crash a bare mapping."""
    if count <= _IN_MEMORY_SAMPLES:
        return None
    zeros = bytes(1 << 22)
    try:
        with tempfile.TemporaryFile() as file:
            for _ in range(0, 4 * count, len(zeros)):
                file.write(zeros)
            file.flush()
            return np.memmap(file, dtype=np.float32, shape=(count,))
    except OSError:
        return None
