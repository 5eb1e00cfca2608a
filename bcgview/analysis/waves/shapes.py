"""Finding the waves on an average beat, and from there on each beat of its shape."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bcgview.analysis.review.shapes import unit_rows
from bcgview.analysis.waves.choices import OUTLINE_S, H, I, J, K, L, Placing
from bcgview.analysis.waves.signal import Rows, cut_rows, sharpened, steps_between, values_between
from bcgview.core.arrays import Floats
from bcgview.core.recording import Channel, Role
from bcgview.dsp.templates import peak_position, values_at

ALIKE = 0.8
"""The correlation from which one shape takes its waves from another."""
_AKIN = 0.55
"""From here it takes those that it has too, and finds the rest itself."""
_OUTWARDS = ((I, J, -1), (H, I, -1), (K, J, 1), (L, K, 1))
"""Each wave, its neighbour on J's side, and the way from there."""
_SHAPE_S = 0.65
_MOST_AVERAGED = 1000
_J_FROM_MARK_S, _SAME_WAVE_S, _LONGEST_STEP_S = 0.05, 0.035, 0.2
_RIPPLE, _WAVE, _NOTCH = 0.004, 0.04, 0.15
"""Prominences, as shares of the beat's height: a person may choose a turn from the first, and one is proposed from
the second. Under the third, a turn is only a notch in a larger wave."""
_LEAST_DEPTH = 0.05
"""I and K cross the baseline by this share of the height. The hollow between two peaks does not."""
_FLANK_S = (0.02, 0.13)
_FARTHEST_S, _HOPELESS_S = 0.045, 0.06
_REACH = 0.6
"""Of the way to the next turn on either side, so that no wave can hop to another."""
_TIP, _SMOOTHING = 0.3, 0.22
"""A wave is smoothed by this share of the width of its top 30 %. That steadies its time, most where it is flat."""
_LEAST_PROMINENCE = 0.15
"""Of a wave in one beat, against that in the average."""
_LEAST_LEVEL, _MOST_DEVIATIONS = 0.4, 6.0


@dataclass(frozen=True, eq=False)
class Turns:
    """Peaks (1) and troughs (-1) in order of time, with their sizes as shares of the beat's height."""

    lag_s: Floats
    sign: NDArray[np.intp]
    level: Floats
    """How far it reaches its own way from the baseline."""
    prominence: Floats

    def __getitem__(self, keep: NDArray[np.bool_] | NDArray[np.intp]) -> Turns:
        return Turns(self.lag_s[keep], self.sign[keep], self.level[keep], self.prominence[keep])

    def nearest(self, lag_s: float, within_s: float, sign: int = 0) -> tuple[float, int] | None:
        away_s = np.where((self.sign == sign) | (sign == 0), np.abs(self.lag_s - lag_s), np.inf)
        if not (away_s <= within_s).any():
            return None
        return float(self.lag_s[away_s.argmin()]), int(self.sign[away_s.argmin()])


@dataclass(frozen=True, eq=False)
class Curve:
    """An average beat, whose time 0 is the mark."""

    beat: Channel
    noise: float = 0.0
    """The standard error of its values."""

    @classmethod
    def of(cls, channel: Channel, time_s: Floats) -> Curve:
        """Each beat counts the same, so that one twitch cannot outweigh the rest."""
        steps = steps_between(channel, -_SHAPE_S, _SHAPE_S)
        rows = np.nan_to_num(cut_rows(channel, time_s[:: 1 + len(time_s) // _MOST_AVERAGED], steps)).astype(np.float64)
        rows /= np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300
        noise = float(np.median(rows.std(axis=0))) / math.sqrt(len(rows))
        return cls(Channel("", Role.BCG, channel.fs, rows.mean(axis=0), start_s=steps.start / channel.fs), noise)

    @cached_property
    def outline(self) -> Floats:
        return unit_rows(values_at(sharpened(self.beat), OUTLINE_S[None]))[0]

    @cached_property
    def height(self) -> float:
        return float(np.ptp(self.beat.cropped(-_LONGEST_STEP_S, _LONGEST_STEP_S).samples)) or math.inf

    @cached_property
    def turns(self) -> Turns:
        from scipy.signal import find_peaks, peak_prominences

        values, found = np.asarray(self.beat.samples, np.float64) / self.height, []
        for way in (1, -1):
            at = find_peaks(way * values, plateau_size=(1, 2))[0]
            prominence = peak_prominences(way * values, at, round(1.5 * _LONGEST_STEP_S * self.beat.fs))[0]
            position = peak_position(np.broadcast_to(way * values, (len(at), len(values))), at)
            found.append(
                [self.beat.start_s + position / self.beat.fs, np.full(len(at), way), way * values[at], prominence]
            )
        lag_s, sign, level, prominence = np.hstack(found)
        turns = Turns(lag_s, sign.astype(np.intp), level, prominence)[np.argsort(lag_s)]
        return turns[turns.prominence >= _RIPPLE]

    @cached_property
    def waves(self) -> Turns:
        return self.turns[self.turns.prominence >= max(_WAVE, 3 * self.noise / self.height)]


@dataclass(frozen=True, eq=False)
class Shape:
    """An average beat with its waves."""

    curve: Curve
    waves: dict[int, tuple[float, int]]
    """Those that are there: the time from the mark, and 1 on a peak, -1 on a trough, 0 on a slope."""
    placing: Placing | None
    """What a person placed on a beat like it."""

    def hops_from(self, other: Shape) -> bool:
        """Is it much the same beat, with I or K proposed on another turn?"""
        apart_s = [abs(self.waves[x][0] - other.waves[x][0]) for x in {I, K} & self.waves.keys() & other.waves.keys()]
        is_akin = self.curve.outline @ other.curve.outline >= _AKIN
        return bool(is_akin and not self.placing and max(apart_s, default=0.0) > _FARTHEST_S)


def find_waves(curve: Curve, placings: Sequence[Placing] = (), others: Sequence[Shape] = ()) -> Shape:
    """J is the wave that the marks are on, whichever way it points; the others follow outwards, by turns.

    A person's placing comes first. Then come the waves of a like shape, lest a notch make the two disagree.
    """
    placing = max(placings, key=lambda each: each.outline @ curve.outline, default=None)
    placing = placing if placing and placing.outline @ curve.outline >= ALIKE else None
    model = next((each for each in others if each.curve.outline @ curve.outline >= _AKIN), None)
    # A notch in the top of a wave is not that wave.
    top = curve.waves[(curve.waves.level > 0) | (curve.waves.prominence >= _NOTCH)].nearest(0.0, _J_FROM_MARK_S)
    if top is None:
        return Shape(curve, {}, placing)
    waves = {J: top}
    for wave, inner, way in _OUTWARDS:
        found = None
        if placing and wave in placing.waves:
            found = placing.waves[wave]
            found = curve.turns.nearest(found[0], _SAME_WAVE_S, found[1]) if found and found[1] else found
        elif inner in waves:
            sign, from_s = -top[1] if inner == J else top[1], waves[inner][0]
            turns, is_settled = curve.waves[way * (curve.waves.lag_s - from_s) > 0], False
            if model and {wave, inner} <= model.waves.keys():
                found = turns.nearest(from_s + model.waves[wave][0] - model.waves[inner][0], _SAME_WAVE_S, sign)
                is_settled = bool(found or model.curve.outline @ curve.outline >= ALIKE)
            if not is_settled:
                is_deep = (turns.sign != sign) | (turns.level >= _LEAST_DEPTH) | (inner != J)
                found = _next_wave(turns[is_deep], from_s, sign)
        if found and way * (found[0] - waves.get(inner, top)[0]) > 0:
            waves[wave] = found
    return Shape(curve, waves, placing)


def _next_wave(turns: Turns, from_s: float, sign: int) -> tuple[float, int] | None:
    """The farthest-reaching turn of this sign before the curve swings back in earnest."""
    turns = turns[np.argsort(np.abs(turns.lag_s - from_s))]
    is_ours = turns.sign == sign
    has_swung = np.cumsum(~is_ours & (turns.prominence >= _NOTCH)) > 0
    ours = turns[is_ours & ~has_swung & (np.abs(turns.lag_s - from_s) <= _LONGEST_STEP_S)]
    return (float(ours.lag_s[ours.level.argmax()]), sign) if len(ours.lag_s) else None


def carry_waves(shape: Shape, channel: Channel, marks_s: Floats) -> Floats:
    """A row for each beat: the times of its five waves, NaN where it has no such turn near the average's."""
    time_s = np.full((len(marks_s), 5), np.nan)
    if J not in shape.waves:
        return time_s
    time_s[:, J] = _located_s(shape, J, channel, marks_s + shape.waves[J][0])
    for wave, inner, way in _OUTWARDS:
        if wave in shape.waves:
            lag_s, sign = shape.waves[wave]
            near_s = time_s[:, J] + lag_s - shape.waves[J][0]
            found_s = _located_s(shape, wave, channel, near_s) if sign else near_s
            time_s[:, wave] = np.where(way * (found_s - time_s[:, inner]) <= 0, np.nan, found_s)
    time_s[_are_missing(values_between(channel, time_s))] = np.nan
    return time_s


def _are_missing(values: Floats) -> NDArray[np.bool_]:
    """Where a wave is missing, its place is a turn all the same, but far lower than in the other beats."""
    is_missing = np.zeros(values.shape, bool)
    for wave in (H, I, K, L):
        known = np.flatnonzero(np.isfinite(values[:, wave]) & (np.abs(values[:, J]) > 0))
        if len(known):
            level = values[known, wave] / values[known, J] * (-1) ** (wave - J)
            usual = np.median(level)
            least = min(_LEAST_LEVEL * usual, usual - _MOST_DEVIATIONS * np.median(np.abs(level - usual)))
            is_missing[known, wave] = (level < least) & (usual > _LEAST_DEPTH)
    return is_missing


def _located_s(shape: Shape, wave: int, channel: Channel, near_s: Floats) -> Floats:
    """The average is searched like the beats, in row 0, and the shift that smoothing gives it is taken off theirs."""
    curve, (lag_s, sign) = shape.curve, shape.waves[wave]
    away_s = curve.waves.lag_s[curve.waves.sign != sign] - lag_s
    flanks_s = np.clip([(way * away_s)[way * away_s > 0].min(initial=np.inf) for way in (-1, 1)], *_FLANK_S)
    steps = steps_between(channel, -1.4 * flanks_s[0], 1.4 * flanks_s[1])
    rows = np.vstack([np.nan_to_num(cut_rows(curve.beat, np.array([lag_s]), steps)), cut_rows(channel, near_s, steps)])
    middle, usual = -steps.start, sign * rows[0]
    below = np.flatnonzero(usual[middle] - usual >= _TIP * _prominence(usual[None], np.array([middle]))[0])
    width = below[below > middle].min(initial=len(steps)) - below[below < middle].max(initial=0)
    kernel = np.exp(-0.5 * (np.subtract.outer(steps, steps) / (_SMOOTHING * width)) ** 2)
    smooth = rows @ (sign * kernel / kernel.sum(axis=0)).astype(np.float32)
    reach = steps_between(channel, -_REACH * flanks_s[0], _REACH * flanks_s[1])
    before, near, after = (smooth[:, middle + reach.start + step : middle + reach.stop + step] for step in (-1, 0, 1))
    is_peak = (near > before) & (near >= after)
    if not is_peak[0].any():  # A ripple that smoothing takes away keeps its distance from J.
        return near_s
    # Of two tips of about one height, the one in the usual place wins.
    from_usual_s = (np.arange(len(reach)) - np.where(is_peak[0], near[0], -np.inf).argmax()) / channel.fs
    merit = near - np.ptp(smooth, axis=1, keepdims=True) * np.float32(from_usual_s / _HOPELESS_S) ** 2
    is_peak &= np.abs(from_usual_s) <= _FARTHEST_S
    index = middle + reach.start + np.where(is_peak, merit, -np.inf).argmax(axis=1)
    offset_s = peak_position(smooth, index) / channel.fs
    share = _prominence(smooth, index) / np.ptp(smooth, axis=1).clip(1e-35)
    is_there = is_peak.any(axis=1) & (share >= _LEAST_PROMINENCE * share[0])
    return np.where(is_there[1:], near_s + offset_s[1:] - offset_s[0], np.nan)


def _prominence(rows: Rows, index: NDArray[np.intp]) -> Rows:
    """How far each row falls from `index`, on the side where it falls less."""
    is_before = np.arange(rows.shape[1]) <= index[:, None]
    sides = (rows.min(axis=1, where=side, initial=np.inf) for side in (is_before, ~is_before))
    return rows[np.arange(len(rows)), index] - np.maximum(*sides)
