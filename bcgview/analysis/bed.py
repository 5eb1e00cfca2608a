"""When the bed was left, and how restless each hour was."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bcgview.analysis.readiness import is_partly_detected
from bcgview.core.beats import J_TRACK
from bcgview.core.labels import Labels
from bcgview.core.merges import has_detector_run
from bcgview.core.recording import Recording, Role
from bcgview.core.segments import MOVEMENT_KINDS, UNUSABLE_KINDS, SegmentKind
from bcgview.core.stretches import Stretches, covered_s, merge_stretches, without
from bcgview.core.timetext import clock_hours_s

_HOUR_S = 3600.0
_LEAST_STAY_S = 10.0
"""Less stillness than this before or after an empty bed is nobody lying in it."""
_LONGEST_KNOCK_S = 30.0
_LEAST_WATCHED_S = 60.0


@dataclass(frozen=True)
class Absence:
    start_s: float
    end_s: float
    kind: str
    """An "exit" and a return; or the empty bed "before" anybody lay in it, or "after" the last rise."""


@dataclass(frozen=True)
class Restlessness:
    start_s: float
    end_s: float
    in_bed_s: float
    """Without the time in which the BCG has no samples."""
    movements: int | None
    """Those that begin in this time."""
    moving_percent: float
    """Of `in_bed_s`."""


@dataclass(frozen=True)
class Bed:
    """None and NaN stand for what was not looked for."""

    absences: list[Absence] | None
    hours: list[Restlessness] | None
    """By the clock, if the recording has one. The first and the last may be shorter."""
    whole: Restlessness

    @property
    def exits(self) -> int | None:
        return None if self.absences is None else sum(each.kind == "exit" for each in self.absences)

    @property
    def exits_s(self) -> float:
        exits = (each for each in self.absences or () if each.kind == "exit")
        return math.nan if self.absences is None else float(sum(each.end_s - each.start_s for each in exits))

    @property
    def movements_per_hour(self) -> float:
        return math.nan if self.whole.movements is None else self.whole.movements * _HOUR_S / self.whole.in_bed_s


def bed_of(recording: Recording, labels: Labels) -> Bed:
    """A detector looks for both. Without one, marks of movement say nothing of exits, nor the other way round."""
    duration_s, stretches = recording.duration_s, labels.segments.stretches
    recorded = without(np.array([[0.0, duration_s]]), _unrecorded(recording))
    empty, still = stretches(SegmentKind.EMPTY_BED).clip(0, duration_s), without(recorded, stretches(*UNUSABLE_KINDS))
    watched = without(recorded, empty)
    movements, moving = stretches(*MOVEMENT_KINDS), without(watched, without(watched, stretches(*MOVEMENT_KINDS)))
    # A signal too poor to read is somebody in the bed all the same.
    lying = merge_stretches(np.vstack([still, stretches(SegmentKind.UNREADABLE)]))

    knows_exits, knows_movement = (
        bool(len(rows) or has_detector_run(labels, J_TRACK)) and not is_partly_detected(labels, duration_s)
        for rows in (empty, movements)
    )

    def absence(start_s: float, end_s: float) -> Absence:
        if covered_s(lying, 0, start_s) < _LEAST_STAY_S:
            return Absence(start_s, end_s, "before")
        return Absence(start_s, end_s, "after" if covered_s(lying, end_s, duration_s) < _LEAST_STAY_S else "exit")

    def restlessness(start_s: float, end_s: float) -> Restlessness:
        in_bed_s = covered_s(watched, start_s, end_s)
        if in_bed_s < _LEAST_WATCHED_S or not knows_movement:
            return Restlessness(start_s, end_s, in_bed_s, None, math.nan)
        count = int(np.count_nonzero((movements[:, 0] >= start_s) & (movements[:, 0] < end_s)))
        return Restlessness(start_s, end_s, in_bed_s, count, 100 * covered_s(moving, start_s, end_s) / in_bed_s)

    away: list[list[float]] = []
    for start_s, end_s in empty[np.diff(empty)[:, 0] > 0].tolist():
        # A knock against an empty bed is no return.
        is_near = away and start_s - away[-1][1] < _LONGEST_KNOCK_S
        if is_near and covered_s(lying, away[-1][1], start_s) < _LEAST_STAY_S:
            away[-1][1] = end_s
        else:
            away.append([start_s, end_s])
    return Bed(
        [absence(*edges_s) for edges_s in away] if knows_exits else None,
        [restlessness(*hour) for hour in clock_hours_s(duration_s, recording.start_time)] if knows_movement else None,
        restlessness(0.0, duration_s),
    )


def _unrecorded(recording: Recording) -> Stretches:
    rows = [np.empty((0, 2))]
    for channel in recording.with_role(Role.BCG):
        rows += [np.array([[-math.inf, channel.start_s], [channel.end_s, math.inf]]), channel.gaps]
    return merge_stretches(np.vstack(rows))
