"""What every decoder is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from numpy.typing import NDArray

from bcgview.core.errors import UserError
from bcgview.core.recording import Channel, Role
from bcgview.io.roles import leaves_role_open, propose_roles, unique_names

ROUNDED_STAMPS = "Its time stamps are rounded"
"""How the note begins that says why they give no start, and perhaps no rate."""


class NoSignalError(UserError):
    """The file is sound, but holds only labels or other things that are no recording."""


@dataclass(frozen=True)
class Variable:
    """An array or a sheet that could be read as signals. Dots in its name part the levels of a tree."""

    name: str
    shape: tuple[int, int]
    """Samples and channels."""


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
    rate_guessed: bool = False
    """The rate rests on a guess at the unit of time, so a rate from the user overrules it."""
    variables: tuple[str, ...] = ()
    """For a file of several arrays or sheets, those that were read."""
    reader: str = ""
    """The name of the known layout, if it is one."""
    comments: tuple[tuple[float, str], ...] = ()


def make_channels(
    names: Sequence[str], rates: Sequence[float], samples: Sequence[NDArray[Any]], units: Sequence[str]
) -> tuple[Channel, ...]:
    """Channels with unique names and proposed roles."""
    roles: Sequence[Role] = propose_roles(names)
    return tuple(
        Channel(name, role, float(fs), values, unit, is_role_guessed=leaves_role_open(name))
        for name, role, fs, values, unit in zip(unique_names(names), roles, rates, samples, units, strict=True)
    )


def joined(parts: Sequence[Decoded]) -> Decoded:
    """One recording from several tables or files. They start together, unless all say when they start."""
    if len(parts) == 1:
        return parts[0]
    starts = [part.start_time for part in parts if part.start_time]
    timed = len(starts) == len(parts) and len({start.tzinfo is None for start in starts}) == 1
    first = min(starts) if timed else next(iter(starts), None)
    offsets_s = [(start - min(starts)).total_seconds() for start in starts] if timed else [0.0] * len(parts)
    channels = [
        replace(each, start_s=offset_s)
        for part, offset_s in zip(parts, offsets_s, strict=True)
        for each in part.channels
    ]
    names = unique_names(each.name for each in channels)
    return Decoded(
        tuple(
            replace(each, name=name, role=role, is_role_guessed=leaves_role_open(name))
            for each, name, role in zip(channels, names, propose_roles(names), strict=True)
        ),
        first,
        any(part.simulated for part in parts),
        tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        tuple(dict.fromkeys(name for part in parts for name in part.time_choices)),
        parts[0].time_column,
        all(part.rate_guessed for part in parts),
    )
