"""Signals on one time axis: seconds from the recording's first sample."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.clock import Clock
from bcgview.core.errors import UserError
from bcgview.core.mending import Mending, mend
from bcgview.core.stretches import Stretches, merge_stretches, true_runs


class Role(StrEnum):
    ECG = "ecg"
    BCG = "bcg"
    OTHER = "other"


class Sense(StrEnum):
    """What a channel whose role is OTHER measures. The values are stored in projects."""

    EFFORT = "effort"
    FLOW = "flow"
    SPO2 = "spo2"

    @property
    def words(self) -> str:
        return {"effort": "Effort", "flow": "Flow", "spo2": "SpO2"}[self]


@dataclass(frozen=True, eq=False)
class Channel:
    """Evenly spaced samples, often memory-mapped and never changed. A missing sample is NaN."""

    name: str
    role: Role
    fs: float
    samples: NDArray[np.floating[Any]]
    unit: str = ""
    start_s: float = 0.0
    sense: Sense | None = None
    is_role_guessed: bool = False
    """Neither its name, its file nor a person has stated the role."""

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.samples) / self.fs

    def time_of(self, index: int) -> float:
        return self.start_s + index / self.fs

    def index_range(self, start_s: float, end_s: float) -> tuple[int, int]:
        """The slice of samples from `start_s` up to `end_s`, held inside the channel."""
        first, stop = (
            math.ceil(min(max((time_s - self.start_s) * self.fs - 1e-6, 0), len(self.samples)))
            for time_s in (start_s, end_s)
        )
        return first, max(first, stop)

    def cropped(self, start_s: float, end_s: float) -> Channel:
        """A view of part of the channel, on the same time axis."""
        first, stop = self.index_range(start_s, end_s)
        return replace(self, samples=self.samples[first:stop], start_s=self.time_of(first))

    @cached_property
    def gaps(self) -> Stretches:
        """Rows of start and end, in seconds, where samples are missing."""
        return self.start_s + true_runs(np.isnan(self.samples)) / self.fs

    @cached_property
    def mending(self) -> Mending:
        return mend(self.samples, self.fs)

    @property
    def mended(self) -> Channel:
        """Without wild samples and the shortest gaps: what every detector, filter and figure reads."""
        return self._mended_copy or self

    @cached_property
    def _mended_copy(self) -> Channel | None:
        if self.mending.samples is self.samples:
            return None
        copy = replace(self, samples=self.mending.samples)
        vars(copy).update(mending=self.mending)
        return copy

    def placed(self, start_s: float, fs: float) -> Channel:
        """The same samples on another clock, which need not be searched for faults again."""
        moved = replace(self, start_s=start_s, fs=fs)
        if "mending" in vars(self):
            vars(moved).update(mending=self.mending)
        return moved

    def stretched(self, by: float) -> Channel:
        return self.placed(by * self.start_s, self.fs / by)


@dataclass(frozen=True, eq=False)
class Recording:
    """Channels with unique names, each at its own rate."""

    channels: tuple[Channel, ...]
    start_time: datetime | None = None
    """The wall clock at time 0. It has a time zone only if the file gives one, as Unix times do."""
    simulated: bool = False
    notes: tuple[str, ...] = ()
    """Sentences for the user about what the reader assumed or mended."""
    length_s: float | None = None
    """Set where an ECG from another device overhangs the recording."""
    typed_rate_channels: tuple[str, ...] = ()
    """The names of those whose rate a person gave, which may be wrong."""
    is_beat_list: bool = False
    """The file lists beats and holds no signal. The one channel only draws its intervals."""

    @property
    def duration_s(self) -> float:
        if self.length_s is not None:
            return self.length_s
        return max((channel.end_s for channel in self.channels), default=0.0)

    @property
    def gaps(self) -> Stretches:
        """Where any ECG or BCG channel lacks samples."""
        signals = [channel for channel in self.channels if channel.role is not Role.OTHER] or self.channels
        return merge_stretches(np.vstack([np.empty((0, 2)), *(channel.gaps for channel in signals)]))

    def with_role(self, role: Role) -> tuple[Channel, ...]:
        return tuple(channel for channel in self.channels if channel.role is role)

    def with_sense(self, sense: Sense) -> tuple[Channel, ...]:
        return tuple(channel for channel in self.with_role(Role.OTHER) if channel.sense is sense)

    def channel(self, name: str) -> Channel:
        for channel in self.channels:
            if channel.name == name:
                return channel
        names = ", ".join(f'"{channel.name}"' for channel in self.channels)
        raise UserError(f'There is no channel "{name}". Choose from {names}.')

    def with_channels(self, added: Sequence[Channel]) -> Recording:
        """Join channels from a second file, numbering any name that is taken."""
        channels = list(self.channels)
        for channel in added:
            name, copy = channel.name, 1
            while any(name == other.name for other in channels):
                copy += 1
                name = f"{channel.name} ({copy})"
            channels.append(replace(channel, name=name))
        return replace(self, channels=tuple(channels), length_s=self.duration_s)

    def with_ecg_clock(self, clock: Clock) -> Recording:
        """Place the ECG channels, which are on their own device's clock, on the recording's."""
        if clock == Clock():
            return self
        channels = tuple(
            channel.placed(clock.to_recording(channel.start_s), channel.fs / clock.stretch)
            if channel.role is Role.ECG
            else channel
            for channel in self.channels
        )
        return replace(self, channels=channels, length_s=self.duration_s)
