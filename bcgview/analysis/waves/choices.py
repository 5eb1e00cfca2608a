"""What a person has decided about waves, as it is kept in a project. Each verb returns the change."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bcgview.core.arrays import Floats
from bcgview.core.errors import UserError
from bcgview.core.labels import Change, Labels, RecordChange
from bcgview.core.segments import Segment, SegmentKind

LETTERS = "HIJKL"
H, I, J, K, L = range(5)  # noqa: E741
OUTLINE_S = np.arange(-28, 41) * 0.008
"""Where a shape is compared with another, from its mark."""
SAME_BEAT_S = 0.05
"""A J-peak that is moved further is on another wave, and leaves its corrected waves behind."""
FARTHEST_S = 0.5
"""Of a wave from its J."""
_NAMES, _CHANNEL, _PLACED = "wave names", "wave channel", "placed waves"
_SAME_OUTLINE = 0.97
LONGEST_NAME = 8


@dataclass(frozen=True, eq=False)
class Placing:
    """Waves that a person placed on an average beat."""

    outline: Floats
    """That beat at OUTLINE_S, centred and of length 1."""
    waves: Mapping[int, tuple[float, int] | None]
    """The time from the mark, and 1 on a peak, -1 on a trough, 0 on a slope. None: it is not there."""


@dataclass(frozen=True)
class Correction:
    """One wave of one beat."""

    j_s: float
    wave: int
    at_s: float
    """NaN: it is not there."""
    author: str


def wave_names(labels: Labels) -> tuple[str, ...]:
    return tuple(labels.records.get(_NAMES, LETTERS))


def rename_waves(labels: Labels, names: Sequence[str]) -> Change:
    """An empty name is the wave's own letter."""
    names = [" ".join(name.split()) or letter for name, letter in zip(names, LETTERS, strict=True)]
    if len(set(names)) < len(names) or max(map(len, names)) > LONGEST_NAME:
        raise UserError(f"Give each wave a name of its own, of {LONGEST_NAME} characters at most.")
    return _recorded("Name the waves", labels, _NAMES, None if names == list(LETTERS) else names)


def chosen_channel(labels: Labels) -> str:
    return str(labels.records.get(_CHANNEL, ""))


def choose_channel(labels: Labels, name: str) -> Change:
    return _recorded(f"Measure the waves on {name}", labels, _CHANNEL, name)


def placings(labels: Labels, channel: str) -> list[Placing]:
    return [
        Placing(np.array(each["outline"]), {LETTERS.index(x): at and tuple(at) for x, at in each["waves"].items()})
        for each in labels.records.get(_PLACED, ())
        if each["channel"] == channel
    ]


def place_waves(labels: Labels, channel: str, placing: Placing, description: str, author: str) -> Change:
    """It replaces what was placed on the same shape."""
    kept = [
        each
        for each in labels.records.get(_PLACED, ())
        if each["channel"] != channel or np.dot(each["outline"], placing.outline) < _SAME_OUTLINE
    ]
    waves = {LETTERS[wave]: at and [round(float(at[0]), 5), int(at[1])] for wave, at in placing.waves.items()}
    new = {"channel": channel, "outline": placing.outline.round(4).tolist(), "waves": waves, "author": author}
    return _recorded(description, labels, _PLACED, [*kept, new])


def forget_placings(labels: Labels, channel: str) -> Change:
    kept = [each for each in labels.records.get(_PLACED, ()) if each["channel"] != channel]
    return _recorded(f"Propose the waves on {channel} anew", labels, _PLACED, kept or None)


def corrections(labels: Labels, channel: str) -> list[Correction]:
    return [correction for _, correction in _stored(labels, channel)]


def correct_wave(labels: Labels, channel: str, j_s: float, wave: int, at_s: float | None, author: str) -> Change:
    """NaN says that the wave is not there; None leaves it to be found again."""
    name = wave_names(labels)[wave]
    earlier = (
        span for span, each in _stored(labels, channel) if each.wave == wave and abs(each.j_s - j_s) <= SAME_BEAT_S
    )
    if at_s is None:
        return Change(f"Propose {name} anew", segments_removed=tuple(earlier))
    known = () if math.isnan(at_s) else (("at_s", float(at_s)),)
    facts = (*known, ("channel", channel), ("wave", LETTERS[wave]))
    text = f"{LETTERS[wave]} {f'{at_s:.6f}' if known else 'absent'} {channel}"
    span = Segment(float(j_s), float(j_s), SegmentKind.WAVE, text, author=author, facts=facts)
    return Change(f"{'Place' if known else 'Remove'} {name}", (), tuple(earlier), (span,))


def _stored(labels: Labels, channel: str) -> Iterator[tuple[Segment, Correction]]:
    for span in labels.segments:
        if span.kind is SegmentKind.WAVE and (facts := dict(span.facts)).get("channel") == channel:
            yield span, Correction(span.start_s, LETTERS.index(facts["wave"]), facts.get("at_s", math.nan), span.author)


def _recorded(description: str, labels: Labels, key: str, value: object) -> Change:
    return Change(description, records=(RecordChange(key, labels.records.get(key), value),))
