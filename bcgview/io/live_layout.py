"""The channels of a live source, and the whole numbers that stand for their values in a file."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.errors import UserError
from bcgview.core.recording import Role
from bcgview.io.limits import MAX_RATE_HZ

Rows = NDArray[np.float64]
"""One row for each moment and one column for each channel, in the channels' units."""

MOST_CHANNELS = 16
LOWEST_RATE_HZ = 10
FULL_24_BITS = (-(2**23), 2**23 - 1)

_ROUND_STEPS = 8_000_000
"""To each side. Times a power of ten, it still fits the eight characters of a BDF header's field."""


@dataclass(frozen=True)
class LiveChannel:
    name: str
    role: Role
    unit: str
    physical: tuple[float, float]
    digital: tuple[int, int]
    """The whole numbers that stand for the two ends of `physical` in a file."""

    @classmethod
    def fitting(
        cls, name: str, role: Role, unit: str, low: float, high: float, decimals: int, headroom: float = 20.0
    ) -> LiveChannel:
        """For values seen between `low` and `high`: it keeps every decimal, if that leaves room for far larger ones."""
        if decimals == 0 and FULL_24_BITS[0] <= low <= high <= FULL_24_BITS[1]:
            return cls(name, role, unit, FULL_24_BITS, FULL_24_BITS)
        if decimals == 0 and 0 <= low <= high < 2**24:
            return cls(name, role, unit, (0, 2**24 - 1), FULL_24_BITS)
        reach = max(headroom * (high - low) / 2, abs(low) / 100, abs(high) / 100, 1e-30)
        million_steps = 10.0 ** (6 + max(-decimals, math.ceil(math.log10(reach / _ROUND_STEPS))))
        middle = round((low + high) / 2 / million_steps)
        low, high = (float(f"{(middle + side) * million_steps:.4g}") for side in (-8, 8))
        return cls(name, role, unit, (low, high), (-_ROUND_STEPS, _ROUND_STEPS))

    @property
    def step(self) -> float:
        return (self.physical[1] - self.physical[0]) / (self.digital[1] - self.digital[0])

    def to_digital(self, values: Rows) -> Rows:
        return np.rint((values - self.physical[0]) / self.step + self.digital[0])

    def to_physical(self, digital: Rows) -> Rows:
        return (digital - self.digital[0]) * self.step + self.physical[0]


@dataclass(frozen=True)
class Layout:
    title: str
    fs: float
    """The rate that the source is set to. Its `pace` knows the true one."""
    channels: tuple[LiveChannel, ...]
    simulated: bool = False

    def __post_init__(self) -> None:
        if not LOWEST_RATE_HZ <= self.fs <= MAX_RATE_HZ:
            raise UserError(
                f"The rate is {self.fs:g} Hz; it must lie between {LOWEST_RATE_HZ} and {MAX_RATE_HZ} Hz. Check it."
            )
        if not 1 <= len(self.channels) <= MOST_CHANNELS:
            raise UserError(f"There are {len(self.channels)} channels. Choose between 1 and {MOST_CHANNELS}.")

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> Layout:
        """The reverse of `dataclasses.astuple` on each channel, after a trip through JSON."""
        channels = tuple(
            LiveChannel(str(name), Role(role), str(unit), (float(low), float(high)), (int(least), int(most)))
            for name, role, unit, (low, high), (least, most) in fields["channels"]
        )
        for channel in channels:
            in_24_bits = FULL_24_BITS[0] <= channel.digital[0] < channel.digital[1] <= FULL_24_BITS[1]
            if not (in_24_bits and -1e30 < channel.physical[0] < channel.physical[1] < 1e30):
                raise ValueError("a channel's range is impossible")
        return cls(str(fields["title"]), float(fields["fs"]), channels, bool(fields["simulated"]))

    def fields(self) -> dict[str, Any]:
        return vars(self) | {"channels": [list(vars(channel).values()) for channel in self.channels]}

    def missing(self, count: int) -> Rows:
        return np.full((max(count, 0), len(self.channels)), np.nan)
