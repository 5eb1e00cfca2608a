"""Which wave of the beat many recordings from one kind of sensor are marked on, and which of them stray from it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from bcgview.analysis.landmarks import BEAT_S, SAME_WAVE_S, as_beat, wave_at, waves_near
from bcgview.analysis.mixed_waves import has_mixed_waves, marked_channel, sampled_shapes, spread_stretches
from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK, BeatType
from bcgview.core.labels import Labels
from bcgview.core.recording import Recording
from bcgview.dsp.templates import cut_shapes

_FEWEST_BEATS = 10
_CLEAR_FROM = 0.3
"""The length of the mean of shapes of length 1: what they have in common."""
_OTHER_SIGN_SHARE = 0.25
_REACH_S = 0.2
_CORE_S = BEAT_S[np.abs(BEAT_S) <= _REACH_S]
_CLEARLY_BETTER = 1.3


class Standing(StrEnum):
    """The oddest first. The values are the study's column."""

    MIXED = "mixed waves"
    OTHER_SIGN = "other sign"
    OTHER_WAVE = "other wave"
    UNCLEAR = "unclear"
    NO_BEATS = "no J-peaks"
    SAME = "same"


@dataclass(frozen=True, eq=False)
class AverageBeat:
    values: Floats
    """At BEAT_S; empty without enough beats or a signal."""
    is_mixed: bool = False

    @cached_property
    def is_clear(self) -> bool:
        return bool(np.linalg.norm(self.values) >= _CLEAR_FROM)

    @cached_property
    def sign(self) -> int:
        """Of the marked wave: 1 is a peak, -1 a trough, 0 neither."""
        return wave_at(as_beat(self.values), 0.0)[1] if self.is_clear else 0

    def around(self, at_s: Floats) -> Floats:
        return cut_shapes(as_beat(self.values / np.linalg.norm(self.values)), at_s, _CORE_S)


@dataclass(frozen=True)
class Fit:
    standing: Standing
    likeness: float = 0.0
    """Of the marked wave to the common one."""
    common_s: float | None = None
    """From the mark to the common wave, if that is elsewhere and can be told."""


def average_of(recording: Recording, labels: Labels) -> AverageBeat:
    """Of stretches from all over the recording."""
    beats, channel = labels.beats(J_TRACK), marked_channel(recording, labels)
    time_s = beats.time_s[beats.type == BeatType.NORMAL]
    parts = [shapes for _, shapes in sampled_shapes(channel, time_s, spread_stretches(len(time_s)))] if channel else []
    if sum(map(len, parts)) < _FEWEST_BEATS:
        return AverageBeat(np.empty(0))
    signs = Counter(AverageBeat(part.mean(axis=0)).sign for part in parts if len(part) >= _FEWEST_BEATS)
    has_both = min(signs[1], signs[-1]) > _OTHER_SIGN_SHARE * signs.total()
    return AverageBeat(np.vstack(parts).mean(axis=0), has_both or has_mixed_waves(recording, labels))


def common_wave(
    averages: Mapping[str, AverageBeat], persons: Mapping[str, str], chosen_sign: int = 0
) -> tuple[int, dict[str, Fit]]:
    """The common sign, and how each recording fits. Each person has one vote, and a tie goes to the peaks."""
    voters = {name: each for name, each in averages.items() if each.sign and not each.is_mixed}
    nights = Counter(persons[name] for name in voters)
    weights = {name: 1 / nights[persons[name]] for name in voters}
    sign = chosen_sign or (1 if sum(weights[name] * each.sign for name, each in voters.items()) > -1e-9 else -1)
    shapes = [weights[name] * each.around(np.zeros(1))[0] for name, each in voters.items() if each.sign == sign]
    # With nobody on that sign, the tallest wave of it will do.
    template = np.sum(shapes, axis=0) if shapes else sign * np.exp(-0.5 * (_CORE_S / SAME_WAVE_S) ** 2)
    return sign, {name: _fit(each, sign, template / np.linalg.norm(template)) for name, each in averages.items()}


def _fit(average: AverageBeat, sign: int, template: Floats) -> Fit:
    if not average.is_clear:
        return Fit(
            Standing.MIXED if average.is_mixed else Standing.UNCLEAR if len(average.values) else Standing.NO_BEATS
        )
    waves_s, signs = waves_near(as_beat(average.values), 0.0, _REACH_S)
    at_s = np.r_[wave_at(as_beat(average.values), 0.0)[0], waves_s[signs == sign]]
    matches = average.around(at_s) @ template
    own, best = float(matches[0]), 1 + int(matches[1:].argmax()) if len(at_s) > 1 else 0
    if average.is_mixed:
        return Fit(Standing.MIXED, own)
    if average.sign == sign and (at_s[best] == at_s[0] or matches[best] <= _CLEARLY_BETTER * own):
        return Fit(Standing.SAME, own)
    standing = Standing.OTHER_SIGN if average.sign == -sign else Standing.OTHER_WAVE
    return Fit(standing, own, float(at_s[best]) if best else None)
