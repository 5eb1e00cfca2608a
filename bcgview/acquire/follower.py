"""Live beats: an offline detector, run again and again on the latest seconds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bcgview.acquire.findings import CONTEXT_S
from bcgview.core.beats import Beats, nearest_index
from bcgview.core.recording import Channel, Recording
from bcgview.plugin.runner import run_detector

_FIRST_S = 2.5
_LONG_GAP_S = 2.0
_SECOND_CHANCE_S = 0.4
"""For a beat that the run before missed at its very edge."""
_COMPARED_S = 20.0
"""Long enough to reach back past a short movement."""
_SAME_WAVE_S = 0.02
_FARTHEST_WAVE_S = 0.25
_LEAD_TO_SWITCH = 1.2


@dataclass
class BeatFollower:
    """Gives each beat once, when `hold_s` of signal lie behind it, and never takes one back."""

    detector: str
    window_s: float
    hold_s: float
    shortest_interval_s: float
    beats: Beats = field(default_factory=Beats.at)
    """The latest ones, all on the wave that is marked now."""
    _judged_s: float = 0.0
    _votes: list[tuple[float, float, float]] = field(default_factory=list)
    """When each run was, how far its wave lay from ours, and its weight."""

    def follow(self, channels: Sequence[Channel], end_s: float) -> Beats:
        start_s = max(end_s - self.window_s, min(map(_end_of_long_gap_s, channels), default=0.0))
        latest = tuple(channel.cropped(start_s, end_s) for channel in channels)
        known_s = max((np.isfinite(channel.samples).sum() / channel.fs for channel in latest), default=0.0)
        if known_s < _FIRST_S:
            return Beats.at()
        found = run_detector(self.detector, Recording(latest), channels=[each.name for each in latest], in_process=True)
        beats = self._on_the_usual_wave(found.run.beats, end_s, known_s**2)
        from_s = max([self._judged_s - _SECOND_CHANCE_S, *(self.beats.time_s[-1:] + self.shortest_interval_s)])
        self._judged_s = end_s - self.hold_s
        new = beats.between(from_s, self._judged_s)
        self.beats = self.beats.between(end_s - CONTEXT_S, math.inf).merged(new)
        return new

    def _on_the_usual_wave(self, found: Beats, end_s: float, weight: float) -> Beats:
        """Where two waves are about as tall, each run may pick another. The one that most runs pick is marked."""
        shown_s = self.beats.between(end_s - _COMPARED_S, end_s).time_s
        if len(shown_s) < 2 or not len(found):
            self._votes = []
            return found
        offsets_s = found.time_s[nearest_index(found.time_s, shown_s)] - shown_s
        offset_s = float(np.median(offsets_s))
        if abs(offset_s) > _FARTHEST_WAVE_S or np.mean(np.abs(offsets_s - offset_s) <= _SAME_WAVE_S) <= 0.5:
            return found
        self._votes = [*(vote for vote in self._votes if vote[0] > end_s - CONTEXT_S), (end_s, offset_s, weight)]
        if abs(offset_s) <= _SAME_WAVE_S:
            return found
        if self._support(offset_s) <= _LEAD_TO_SWITCH * self._support(0.0):
            return found.shifted(-offset_s)
        self.beats = self.beats.shifted(offset_s)
        self._votes = [(when_s, their_s - offset_s, weight) for when_s, their_s, weight in self._votes]
        return found

    def _support(self, offset_s: float) -> float:
        return sum(weight for _, their_s, weight in self._votes if abs(their_s - offset_s) <= _SAME_WAVE_S)


def _end_of_long_gap_s(channel: Channel) -> float:
    """The detectors start afresh there: in so short a window, a bridged gap would pass for the usual signal."""
    return max((end_s for start_s, end_s in channel.gaps.tolist() if end_s - start_s >= _LONG_GAP_S), default=-math.inf)
