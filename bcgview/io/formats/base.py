"""What every decoder is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from numpy.typing import NDArray

from bcgview.core.errors import UserError
from bcgview.core.recording import Channel, Role
from bcgview.io.roles import propose_roles, unique_names


class NoSignalError(UserError):
    """The file is sound, but holds only labels or other things that are no recording."""


@dataclass(frozen=True)
class Decoded:
    """What a file says by itself. The user's rate and roles come later, so changing them decodes nothing again."""

    channels: tuple[Channel, ...]
    """A rate that the file does not give is NaN."""
    start_time: datetime | None = None
    simulated: bool = False
    notes: tuple[str, ...] = ()
    time_choices: tuple[str, ...] = ()
    """For a table, the columns that could hold the time."""
    time_column: str = ""


def make_channels(
    names: Sequence[str], rates: Sequence[float], samples: Sequence[NDArray[Any]], units: Sequence[str]
) -> tuple[Channel, ...]:
    """Channels with unique names and proposed roles."""
    roles: Sequence[Role] = propose_roles(names)
    return tuple(
        Channel(name, role, float(fs), values, unit)
        for name, role, fs, values, unit in zip(unique_names(names), roles, rates, samples, units, strict=True)
    )
