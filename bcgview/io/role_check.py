"""Roles that no name or file states, checked against the signal.

An empty bed or a very noisy one shows no heartbeat either, so a guess falls only to evidence against it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bcgview.core.recording import Channel, Role
from bcgview.dsp.character import is_plainly_ecg, pulse_strength
from bcgview.io.roles import MOST_UNKNOWN_AS_BCG, electrodes_among, role_by_name

_PIECES = 8
_PIECE_S = 60.0
_PIECE_SAMPLES = (8_192, 65_536)
_SLOWEST_FS = 8.0
_FASTEST_LIKELY_FS = 2000.0
_FEWEST_TURNS_PER_S = 3.0
_SHORTEST_JUDGED_S = 10.0
_STILL_LEVELS = 3
_PULSE_BY_CHANCE = 3.5
_NAMES_LISTED = 4
_NO_BCG_UNIT = re.compile(
    r"(cm|mm) ?(h2o|hg)|m?l(/(s|sec|min))?|lpm|%|(°|deg) ?[cf]|celsius|bpm|[1b]/min|"
    r"[uμ]s|(micro)?siemens?|k?(ohms?|ω)|lux"
)
_ELECTRODE_UNIT = re.compile(r"[uμ]v|microvolts?")

_ADVICE = "If that is wrong, choose with --channel, or in the import dialog."
_ECG = "taken for an ECG by the shape of the beats"
_BCG = "taken for the BCG, as no name says which channel that is"
_NOT = "not taken for a BCG: "
_TOO_SLOW, _STILL, _NO_WAVES = (
    _NOT + why for why in ("the rate is too low", "the value hardly changes", "there are no waves as fast as a beat's")
)


class Guess(NamedTuple):
    role: Role
    words: str
    """They follow "was" or "were"."""


def check_guesses(channels: Sequence[Channel], settled: Collection[str] = ()) -> dict[str, Guess]:
    """By name, for the channels whose role is a guess and not `settled`. A rate may be NaN."""
    open_ones = [each for each in channels if each.is_role_guessed and each.name not in settled]
    has_ecg = any(each.role is Role.ECG for each in channels)
    electrodes = electrodes_among([each.name for each in channels])
    guesses = {}
    for channel in open_ones:
        if channel.name in electrodes and channel.role is Role.BCG:
            guesses[channel.name] = Guess(Role.OTHER, f"{_NOT}the name is an electrode's")
        elif channel.role is Role.BCG:
            guesses[channel.name] = _checked(channel, bool(electrodes))
        elif (
            channel.role is Role.OTHER
            and not has_ecg
            and len(open_ones) <= MOST_UNKNOWN_AS_BCG
            and _is_ecg(_excerpt(channel))
        ):
            guesses[channel.name] = Guess(Role.ECG, _ECG)
    # Sensors that all lie still, with nothing else beside them, may be under an empty bed.
    if len(guesses) == len(channels) and all(each.words == _STILL for each in guesses.values()):
        return dict.fromkeys(guesses, Guess(Role.BCG, _BCG))
    return guesses


def guess_notes(guesses: dict[str, Guess], channel_count: int, advice: str = _ADVICE) -> list[str]:
    """That a file's only channel is its BCG, or that one named like a sensor is, goes without saying."""
    groups: dict[str, list[str]] = {}
    for name, guess in guesses.items():
        if guess.role is not Role.BCG or (channel_count > 1 and not role_by_name(name)):
            groups.setdefault(guess.words, []).append(f'"{name}"')
    notes = []
    for words, names in groups.items():
        more = f" and {len(names) - _NAMES_LISTED} more" * (len(names) > _NAMES_LISTED)
        notes.append(f"{', '.join(names[:_NAMES_LISTED])}{more} {'was' if len(names) == 1 else 'were'} {words}.")
    if notes and advice:
        notes[-1] += f" {advice}"
    return notes


def _checked(channel: Channel, among_electrodes: bool) -> Guess:
    unit, excerpt = channel.unit.strip().casefold(), _excerpt(channel)
    if _NO_BCG_UNIT.fullmatch(unit):
        return Guess(Role.OTHER, f"{_NOT}the unit is of something else")
    if channel.fs < _SLOWEST_FS:
        return Guess(Role.OTHER, _TOO_SLOW)
    if _lacks_waves(excerpt):
        return Guess(Role.OTHER, _STILL if _is_still(excerpt) else _NO_WAVES)
    if not role_by_name(channel.name) and _is_ecg(excerpt):
        return Guess(Role.ECG, _ECG)
    is_electrode = among_electrodes or _ELECTRODE_UNIT.fullmatch(unit)
    if is_electrode and channel.fs > 0 and pulse_strength(excerpt) < _PULSE_BY_CHANCE:
        why = "the file holds EEG, eye or muscle leads" if among_electrodes else "the unit is an electrode's"
        return Guess(Role.OTHER, f"{_NOT}{why}, and no heartbeat shows")
    return Guess(Role.BCG, _BCG)


def _piece_size(channel: Channel) -> int:
    return int(np.clip(_PIECE_S * np.nan_to_num(channel.fs), *_PIECE_SAMPLES))


def _excerpt(channel: Channel) -> Channel:
    """Pieces from all over it, end to end, so that a night costs no more than a few minutes."""
    size, samples = _piece_size(channel), channel.samples
    if len(samples) > _PIECES * size:
        firsts = np.linspace(0, len(samples) - size, _PIECES).astype(np.intp)
        samples = np.concatenate([samples[first : first + size] for first in firsts])
    return replace(channel, samples=samples)


def _is_ecg(excerpt: Channel) -> bool:
    return excerpt.fs > 0 and is_plainly_ecg(excerpt)


def _lacks_waves(excerpt: Channel) -> bool:
    """A status, a counter or a derived rate seldom turns from rising to falling, even in its liveliest piece."""
    fs = _FASTEST_LIKELY_FS if math.isnan(excerpt.fs) else excerpt.fs
    count = np.count_nonzero(np.isfinite(excerpt.samples))
    if count < _SHORTEST_JUDGED_S * min(fs, 100):
        return False
    for piece in np.array_split(excerpt.samples, max(len(excerpt.samples) // _piece_size(excerpt), 1)):
        steps = np.diff(piece[np.isfinite(piece)])
        if np.count_nonzero(np.diff(steps[steps != 0] > 0)) > _FEWEST_TURNS_PER_S * len(steps) / fs:
            return False
    return True


def _is_still(excerpt: Channel) -> bool:
    return len(np.unique(excerpt.samples[np.isfinite(excerpt.samples)])) <= _STILL_LEVELS
