"""The offset and drift between two devices' clocks, from the heartbeats that both recorded."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bcgview.analysis.clock_search import MOST_DRIFT_PPM, Candidate, Swings, find_candidates
from bcgview.analysis.intervals import LONGEST_INTERVAL_S
from bcgview.core.arrays import Floats
from bcgview.core.beats import nearest_index
from bcgview.core.clock import Clock
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress

R_TO_J_S = 0.2
"""Beats cannot tell a clock's offset from the heart's own delay, so this usual delay is left in place."""
FEWEST_BEATS = 30
MATCHING_STRENGTH = 6.0

_DECISIVE_STRENGTH = 12.0
_MOST_FITTED_PPM = 1.2 * MOST_DRIFT_PPM
_STRETCH_BEATS = 40
_FEWEST_STRETCH_BEATS = 12
_LAGS_S = np.arange(-2.0, 2.001, 0.01)
_COINCIDENCE_S = 0.025
_MOST_STRETCHES = 60
_LOCKED_S = 0.025
_LOCKED_BY_CHANCE = 0.1
_LIKENESS_BY_CHANCE = 1.8
"""In standard deviations: each stretch takes the best of several lags."""
_OTHER_CLOCK_S = 1.5
_LEAD_OVER_RIVAL = 1.4


@dataclass(frozen=True, eq=False)
class Anchors:
    """Short stretches of the reference, each laid on the recording by itself."""

    reference_s: Floats
    recording_s: Floats
    """Where the J-peak of a beat at `reference_s` falls."""
    likeness: Floats
    """The correlation of the two sides' swings in interval, -1 to 1."""
    intervals: Floats
    """How many intervals were compared."""

    def __getitem__(self, keep: NDArray[np.bool_]) -> Anchors:
        return Anchors(*(column[keep] for column in vars(self).values()))

    def residual_s(self, clock: Clock) -> Floats:
        """How much later each lies than the clock and the usual R-J delay put it."""
        return self.recording_s - R_TO_J_S - clock.to_recording(self.reference_s)


@dataclass(frozen=True, eq=False)
class Alignment:
    clock: Clock
    """The best that was found; meaningless unless `matched`."""
    strength: float
    """How far the two sides' likeness lies above chance, in standard deviations."""
    scatter_s: float
    """The median distance of the anchors from the clock."""
    anchors: Anchors
    rival_strength: float = 0.0
    """That of the best clearly different clock. A paced heart fits many."""

    @property
    def matched(self) -> bool:
        return self.strength >= MATCHING_STRENGTH and not self.ambiguous and not self.drifts_too_far

    @property
    def drifts_too_far(self) -> bool:
        """The fit has run into its limit, so the hearts may be the same but the clock is not theirs."""
        return self.strength >= MATCHING_STRENGTH and abs(self.clock.drift_ppm) > 0.99 * _MOST_FITTED_PPM

    @property
    def ambiguous(self) -> bool:
        return self.rival_strength >= MATCHING_STRENGTH and self.strength < _LEAD_OVER_RIVAL * self.rival_strength

    @property
    def verdict(self) -> str:
        if self.matched:
            return "The two recordings match."
        if self.drifts_too_far:
            return (
                "The recordings cannot be aligned: their clocks seem to differ by more than 3 %. The recording's true "
                f"rate is probably {'lower' if self.clock.drift_ppm < 0 else 'higher'}; correct it, and align again."
            )
        if self.ambiguous:
            return "The recordings cannot be aligned: the heart is so steady that several offsets fit equally well."
        return (
            "The two recordings do not match: at no offset do their heartbeats speed up and slow down together. "
            "Check that they are of the same person at the same time, and that the beats are right."
        )

    @property
    def evidence(self) -> str:
        text = f"The evidence has strength {self.strength:.1f}, and a match needs {MATCHING_STRENGTH:g}."
        if not self.matched:
            return "" if self.drifts_too_far else text
        count = len(self.anchors.likeness)
        return f"{text} Half of {count} stretches lie within {1000 * self.scatter_s:.0f} ms of the estimate."


@dataclass(frozen=True)
class WallClocks:
    """What an alignment says about the two devices' own dates and times."""

    zone_hours: float
    """The whole or half hours by which the reference's clock is ahead."""
    start_s: float
    end_s: float
    """How far it is ahead besides, at the recording's start and end."""


def align_beats(j_s: Floats, reference_s: Floats, progress: Progress = no_progress) -> Alignment:
    """Lay the reference's beats, on their own clock, on the recording's J-peaks. Both are ascending seconds.

    The dates that the files give play no part, so a wrong time zone or an unset clock does no harm.
    """
    ours, theirs = Swings.of(j_s), Swings.of(reference_s)
    for side, swings in (("BCG", ours), ("reference", theirs)):
        if len(swings.intervals) < FEWEST_BEATS:
            raise UserError(
                f"The {side} has {len(swings.intervals)} usable beat intervals, and aligning needs {FEWEST_BEATS}. "
                "Detect or import more beats first."
            )
    matcher = _Matcher(j_s, reference_s, ours, theirs)
    found: list[Alignment] = []
    for candidates in find_candidates(ours, theirs, progress):
        found += [matcher.refined(candidate.clock, candidate.around_s) for candidate in candidates]
        if max(each.strength for each in found) >= _DECISIVE_STRENGTH:
            break
    best = max(found, key=lambda each: each.strength)
    if best.strength >= MATCHING_STRENGTH / 2 and len(best.anchors.recording_s):
        around_s = (float(best.anchors.recording_s[0]), float(best.anchors.recording_s[-1]))
        best = matcher.grown(Candidate(best.clock, around_s), progress)
    rivals = [
        each.strength
        for each in found
        if each.strength > 0 and np.median(np.abs(each.anchors.residual_s(best.clock))) > _OTHER_CLOCK_S
    ]
    progress(1.0)
    return replace(best, rival_strength=max(rivals, default=0.0))


def compare_wall_clocks(clock: Clock, duration_s: float, start: datetime, reference_start: datetime) -> WallClocks:
    """Each start is read as its file writes it, unless both name their time zone."""
    if (start.tzinfo is None) != (reference_start.tzinfo is None):
        start, reference_start = start.replace(tzinfo=None), reference_start.replace(tzinfo=None)
    between_s = (reference_start - start).total_seconds()
    first_s, last_s = (between_s + clock.to_reference(time_s) - time_s for time_s in (0.0, duration_s))
    zone_s = 1800 * round(first_s / 1800)
    return WallClocks(zone_s / 3600, first_s - zone_s, last_s - zone_s)


class _Matcher:
    def __init__(self, j_s: Floats, reference_s: Floats, ours: Swings, theirs: Swings) -> None:
        self._j_s, self._reference_s = j_s, reference_s
        self._our_swings, self._their_swings = _swing_after_each(j_s, ours), _swing_after_each(reference_s, theirs)
        # A reference with dropouts may place each run of beats a little differently, so no stretch spans two.
        runs = np.split(np.arange(len(reference_s)), np.flatnonzero(np.diff(reference_s) > LONGEST_INTERVAL_S) + 1)
        self._stretches = [
            slice(first, stop)
            for run in runs
            if len(run) >= _FEWEST_STRETCH_BEATS
            for first, stop in pairwise(np.linspace(run[0], run[-1] + 1, 2 + len(run) // _STRETCH_BEATS, dtype=int))
        ]
        self._middle_s = np.array([reference_s[stretch].mean() for stretch in self._stretches])

    def grown(self, candidate: Candidate, progress: Progress) -> Alignment:
        """Spread outwards in doubling steps, so that the clock is never trusted far beyond where it was fitted."""
        clock, (start_s, end_s) = candidate.clock, candidate.around_s
        while start_s > self._j_s[0] or end_s < self._j_s[-1]:
            progress(0.99)
            reach_s = max(end_s - start_s, 120.0) / 2
            start_s, end_s = start_s - reach_s, end_s + reach_s
            clock = self.refined(clock, (start_s, end_s)).clock
        return self.refined(clock, (start_s, end_s), most=4 * _MOST_STRETCHES)

    def refined(self, clock: Clock, around_s: tuple[float, float], most: int = _MOST_STRETCHES) -> Alignment:
        placed_s = clock.to_recording(self._middle_s)
        near = np.flatnonzero(
            (placed_s >= max(around_s[0], self._j_s[0])) & (placed_s <= min(around_s[1], self._j_s[-1]))
        )
        stretches = [self._stretches[index] for index in near[:: len(near) // most + 1]]
        for _ in range(2):
            rows = np.array([self._anchor(stretch, clock) for stretch in stretches]).reshape(-1, 4)
            anchors = Anchors(*rows.T)[rows[:, 3] >= _FEWEST_STRETCH_BEATS / 2]
            if not len(anchors.likeness):
                return Alignment(clock, 0.0, math.nan, anchors)
            clock = _fitted(anchors, clock)
        scatter_s = float(np.median(np.abs(anchors.residual_s(clock))))
        return Alignment(clock, _strength(anchors, clock), scatter_s, anchors)

    def _anchor(self, stretch: slice, clock: Clock) -> tuple[float, float, float, float]:
        """The lag at which beats coincide and swing alike: a steady heart coincides at every beat's distance."""
        placed_s = clock.to_recording(self._reference_s[stretch])
        tried_s = placed_s + R_TO_J_S + _LAGS_S[:, None]
        first, stop = np.searchsorted(self._j_s, (placed_s[0] - 3, placed_s[-1] + 3))
        if stop - first < 2:
            return 0.0, 0.0, 0.0, 0.0
        partner = first + nearest_index(self._j_s[first:stop], tried_s)
        miss_s = self._j_s[partner] - tried_s
        coincidence = np.mean(1 / (1 + (miss_s / _COINCIDENCE_S) ** 2), axis=1)
        products = self._our_swings[partner] * self._their_swings[stretch]
        both = products != 0
        norm = np.sqrt(
            (both * self._our_swings[partner] ** 2).sum(1) * (both * self._their_swings[stretch] ** 2).sum(1)
        )
        likeness = products.sum(axis=1) / (norm + 1e-9)
        best = int(np.argmax(coincidence * (1.2 + likeness)))
        close = np.abs(miss_s[best] - np.median(miss_s[best])) <= 4 * _COINCIDENCE_S
        if not close.any():
            return 0.0, 0.0, 0.0, 0.0
        middle_s = float(self._reference_s[stretch][close].mean())
        lag_s = R_TO_J_S + _LAGS_S[best] + np.median(miss_s[best][close])
        return middle_s, clock.to_recording(middle_s) + lag_s, likeness[best], both[best].sum()


def _swing_after_each(time_s: Floats, swings: Swings) -> Floats:
    """For each beat, the swing of the interval that it begins; 0 if that is not usable."""
    values = np.zeros(len(time_s))
    values[np.searchsorted(time_s, swings.intervals.start_s)] = swings.values
    return values


def _strength(anchors: Anchors, clock: Clock) -> float:
    """Two kinds of evidence, added: the intervals swing alike, and the anchors lie on one line to a few samples."""
    from scipy import special

    count = len(anchors.likeness)
    alike = np.arctanh(anchors.likeness.clip(-0.99, 0.99)) * np.sqrt(np.maximum(anchors.intervals - 3, 1))
    swing = np.sum(alike - _LIKENESS_BY_CHANCE) / math.sqrt(count)
    # A line can be laid through any two, and a third comes free of the search.
    locked = int(np.sum(np.abs(anchors.residual_s(clock)) <= _LOCKED_S)) - 3
    chance = special.bdtrc(locked - 1, count - 3, _LOCKED_BY_CHANCE) if locked > 0 else 1.0
    return float(max(swing, 0.0) + max(-special.ndtri(max(chance, 1e-100)), 0.0))


def _fitted(anchors: Anchors, clock: Clock) -> Clock:
    """A line through the anchors that ignores those which slipped by a beat."""
    weights = anchors.likeness.clip(0.05) ** 2 * anchors.intervals
    middle_s = float(np.average(anchors.reference_s, weights=weights))
    from_middle_s, residual_s = anchors.reference_s - middle_s, anchors.residual_s(clock)
    shift_s, slope, robust = float(np.median(residual_s)), 0.0, weights
    for _ in range(20):
        error_s = residual_s - shift_s - slope * from_middle_s
        robust = weights / (1 + (error_s / (3 * np.median(np.abs(error_s)) + 0.002)) ** 2)
        if np.ptp(from_middle_s) > 10:
            slope, shift_s = np.polyfit(from_middle_s, residual_s, 1, w=np.sqrt(robust))
    drift_ppm = float(np.clip(clock.drift_ppm + 1e6 * slope, -_MOST_FITTED_PPM, _MOST_FITTED_PPM))
    return Clock(float(clock.to_recording(middle_s) + shift_s - (1 + drift_ppm * 1e-6) * middle_s), drift_ppm)
