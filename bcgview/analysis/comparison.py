"""Runs side by side: their scores against a reference, and where they disagree."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bcgview.analysis.run_groups import RunGroup
from bcgview.analysis.scoring import TOLERANCE_S, Score, Times, covered_by, fit_lag_s, score_beats
from bcgview.core.beat_edits import SAME_BEAT_S
from bcgview.core.beats import J_TRACK, R_TRACK, Origin
from bcgview.core.labels import Labels
from bcgview.core.progress import Progress, no_progress
from bcgview.core.segments import UNUSABLE_KINDS, SegmentKind
from bcgview.core.stretches import Stretches, inside, merge_stretches
from bcgview.core.tracks import TRACKS

ECG = "ecg"
REVIEWED = "reviewed"
WORKING_NAMES = {track: f"Working {track}" for track in TRACKS}
FEWEST_SCORED_BEATS = 8
"""The fitted lag lays any one beat on a partner, and two or three fit by chance."""
_COUNTS = ("matched", "missed", "extra")
_NOWHERE = np.empty((0, 2))


class Column(NamedTuple):
    key: str
    heading: str
    decimals: int
    meaning: str


COLUMNS = (
    Column("f1", "F1", 1, "The harmonic mean of sensitivity and precision, in per cent."),
    Column("sensitivity", "Sens.", 1, "Sensitivity: the reference's beats that were found, in per cent."),
    Column("precision", "Prec.", 1, "Precision: the run's beats that are in the reference, in per cent."),
    Column("within30", "In 30", 1, "The reference's intervals that were reproduced within 30 ms, in per cent."),
    Column("interval_error_ms", "Error", 1, "The mean absolute error of the intervals that were found, in ms."),
    Column(
        "lag_ms", "Lag", 0, "How long after the reference's mark the run's comes, in ms. It is not held against it."
    ),
    Column("matched", "Found", 0, "Beats that have a partner."),
    Column("missed", "Missed", 0, "The reference's beats that have no partner."),
    Column("extra", "Extra", 0, "The run's beats that have no partner."),
)


@dataclass(frozen=True, eq=False)
class ScoreRow:
    name: str
    score: Score

    @property
    def caveat(self) -> str:
        """Why it states no shares, if it does not."""
        count = self.score.matched + max(len(self.score.missed_s), len(self.score.extra_s))
        if count >= FEWEST_SCORED_BEATS:
            return ""
        return (
            f"{self.name} is not scored: it and the reference overlap for {count} beat{'s' * (count != 1)}, "
            f"and a score takes {FEWEST_SCORED_BEATS}."
        )

    def values(self) -> dict[str, float]:
        """By the columns' keys; NaN is unknown."""
        score = self.score
        derived = {"lag_ms": 1000 * score.lag_s, "missed": len(score.missed_s), "extra": len(score.extra_s)}
        values = {key: derived[key] if key in derived else getattr(score, key) for key, *_ in COLUMNS}
        return {key: math.nan if self.caveat and key not in _COUNTS else value for key, value in values.items()}

    def cells(self) -> list[str]:
        pairs = zip(self.values().values(), COLUMNS, strict=True)
        return ["n/a" if math.isnan(value) else f"{value:z.{column.decimals}f}" for value, column in pairs]


def reference_choices(labels: Labels, groups: Sequence[RunGroup]) -> dict[str, str]:
    """What can be scored against: each key (ECG, REVIEWED or an imported run's id) with its title."""
    choices = {}
    if len(labels.beats(R_TRACK)):
        choices[ECG] = "the ECG's R-peaks"
    if len(labels.reviewed(J_TRACK)) or len(labels.reviewed(R_TRACK)):
        choices[REVIEWED] = "the reviewed labels"
    return choices | {group.runs[0].id: group.name for group in groups if group.is_imported}


def score_table(
    labels: Labels,
    groups: Sequence[RunGroup],
    reference: str,
    duration_s: float,
    tolerance_s: float = TOLERANCE_S,
    progress: Progress = no_progress,
) -> list[ScoreRow]:
    """The working tracks and the runs, each over the time that both it and the reference cover."""
    whole = np.array([[0.0, duration_s]])
    entries = [(WORKING_NAMES[track], track, beats.time_s, whole) for track, beats in labels.known_tracks().items()]
    entries = [] if reference == REVIEWED else entries
    entries += [
        (group.name, group.track, group.beats.time_s, group.stretches) for group in groups if reference not in group.ids
    ]
    unusable = labels.segments.stretches(*UNUSABLE_KINDS, origin=Origin.HUMAN)
    rows = []
    for index, (name, track, time_s, stretches) in enumerate(entries):
        progress(index / len(entries))
        reference_s = reference_times(labels, reference, track)
        if reference_s is None:
            continue
        covered = labels.reviewed(track) if reference == REVIEWED else covered_by(reference_s, tolerance_s)
        lag_s = fit_lag_s(reference_s[inside(_common(covered, stretches), reference_s)], time_s, tolerance_s)
        # A run's range is on its own time, which lags the reference's.
        shift_s = np.nan_to_num(lag_s)
        if reference == REVIEWED:
            left_out = _unknowable(labels, track)
        else:
            left_out = unusable - shift_s if TRACKS[track].heeds_unusable_spans else _NOWHERE
        within = _common(covered, stretches - shift_s, left_out)
        score = score_beats(reference_s, time_s, tolerance_s=tolerance_s, lag_s=lag_s, within=within)
        rows.append(ScoreRow(name, score))
    return rows


def disagreements_s(labels: Labels, groups: Sequence[RunGroup], progress: Progress = no_progress) -> Times:
    """Where a run has a beat that the working track lacks, or the other way round. A steady lag is no disagreement.

    While a working track is empty, the first of the runs stands in for it.
    """
    found = [np.empty(0)]
    for index, group in enumerate(groups):
        progress(index / len(groups))
        base_s, within = labels.beats(group.track).time_s, group.stretches
        if not len(base_s):
            first = next(other for other in groups if other.track == group.track)
            base_s, within = first.beats.time_s, _common(first.stretches, within)
        within = _common(within, within, _unknowable(labels, group.track))
        score = score_beats(base_s, group.beats.time_s, within=within)
        missed_s = score.missed_s[inside(within, score.missed_s)]
        found += [missed_s - np.nan_to_num(score.lag_s), score.extra_s]
    time_s = np.sort(np.concatenate(found))
    return time_s[np.diff(time_s, prepend=-np.inf) > SAME_BEAT_S]


def reference_times(labels: Labels, reference: str, track: str) -> Times | None:
    """None where the score would mean nothing, as for R-peaks against themselves or against J-peaks."""
    if reference == ECG:
        return labels.beats(R_TRACK).time_s if track == J_TRACK else None
    if reference == REVIEWED:
        return labels.beats(track).time_s if len(labels.reviewed(track)) else None
    run = labels.runs[reference]
    return run.beats.time_s if track in (J_TRACK, run.track) else None


def _unknowable(labels: Labels, track: str) -> Stretches:
    """Where the working track lacks beats that the heart made. In an empty bed there truly are none."""
    kinds = (kind for kind in UNUSABLE_KINDS if kind is not SegmentKind.EMPTY_BED)
    return labels.segments.stretches(*kinds) if TRACKS[track].heeds_unusable_spans else _NOWHERE


def _common(first: Stretches, second: Stretches, without: Stretches = _NOWHERE) -> Stretches:
    edges_s = np.unique(np.concatenate([first, second, without]))
    pieces = np.column_stack([edges_s[:-1], edges_s[1:]])
    middle_s = pieces.mean(axis=1)
    return merge_stretches(pieces[inside(first, middle_s) & inside(second, middle_s) & ~inside(without, middle_s)])
