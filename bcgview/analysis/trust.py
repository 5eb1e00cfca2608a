"""The one judgement of what each stretch of a track is good for. Every figure, finding and export follows it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.analysis.clarity import clarity_of
from bcgview.analysis.intervals import LONGEST_INTERVAL_S, beat_intervals, excluded_stretches, running_median
from bcgview.analysis.lead import are_still
from bcgview.analysis.rhythm.spans import rhythm_spans
from bcgview.core.arrays import Floats, Mask
from bcgview.core.beats import Beats, Origin
from bcgview.core.findings import FindingKind, Judgement, Verdict, kept_in
from bcgview.core.labels import Labels
from bcgview.core.recording import Recording, Role
from bcgview.core.segments import Segment, SegmentKind, Segments, extents
from bcgview.core.stretches import Stretches, covered_s, inside, merge_stretches, true_runs, without
from bcgview.core.tracks import TRACKS

LONGEST_PAUSE_S = 20.0
"""A longer silence is far more often a lost lead or an empty bed."""
_SHORTEST_SILENCE_S = 2.0
_WINDOW_S = 20.0
SURE_FOR_BEATS, _SURE_FOR_A_RATE = 0.88, 0.6
"""The mean sureness of the beats in a window."""
_LEAST_SURE_BEAT = 0.5
_IN_STEP, _LEAST_IN_STEP = 0.15, 0.75
"""How far an interval may be from the usual one, and the share of a window's intervals that must be so near."""
_USUAL_OF = 21
_LIKENESS_FOR_BEATS, _LIKENESS_FOR_A_RATE = 0.85, 0.65
"""Peaks picked from noise reach 0.75, but do not keep step."""
_KINSHIP_FOR_BEATS = 0.85


class Level(IntEnum):
    """What a stretch is good for."""

    NOTHING = 0
    RATE = 1
    BEATS = 2
    """Beat-to-beat figures, and a rate too."""

    @property
    def title(self) -> str:
        return ("Too poor for any figure", "Good for a rate only", "Good for beat-to-beat figures")[self]

    @property
    def label(self) -> str:
        """The spelling in summaries and tables."""
        return self.name.lower()


@dataclass(frozen=True, eq=False)
class Trust:
    """Of one track."""

    duration_s: float
    excluded: Stretches
    """Gaps, unusable spans, and long stretches without a beat."""
    no_rate: Stretches
    """Those, and where the beats are too doubtful for a rate."""
    no_beats: Stretches
    """Those, and where they are too doubtful for beat-to-beat figures."""

    @cached_property
    def doubtful(self) -> Stretches:
        """What is not good for beat-to-beat figures although it has beats, and no span says so."""
        return without(self.no_beats, self.excluded)

    def stretches(self, level: Level) -> Stretches:
        """Those of exactly this level. The three levels share out the whole recording."""
        edges_s = np.unique(np.r_[0, self.no_rate.ravel(), self.no_beats.ravel(), self.duration_s])
        edges_s = edges_s[(edges_s >= 0) & (edges_s <= self.duration_s)]
        pieces = np.column_stack([edges_s[:-1], edges_s[1:]])
        return merge_stretches(pieces[self.level_at(pieces.mean(axis=1)) == level])

    def level_at(self, time_s: ArrayLike) -> NDArray[np.intp]:
        return np.intp(Level.BEATS) - inside(self.no_rate, time_s) - inside(self.no_beats, time_s)

    def share(self, at_least: Level) -> float:
        """Of the whole recording, 0 to 1."""
        below = (self.excluded[:0], self.no_rate, self.no_beats)[at_least]
        return 1 - covered_s(below, 0, self.duration_s) / self.duration_s if self.duration_s else 0.0


def trust_of(recording: Recording, labels: Labels, track: str) -> Trust:
    """A person has the last word: what they reviewed is trusted, and what they called an artefact is not."""
    beats, excluded = labels.beats(track), excluded_stretches(recording, labels, track)
    found = judge_beats(recording, beats, excluded, labels.is_confirmed(track), TRACKS[track].role)
    ruled_out = np.vstack([found.excluded, _artefacts(labels)])
    no_rate, no_beats = (
        merge_stretches(np.vstack([ruled_out, without(doubts, labels.reviewed(track))]))
        for doubts in (found.no_rate, found.no_beats)
    )
    return replace(found, no_rate=no_rate, no_beats=no_beats)


def judge_beats(
    recording: Recording, beats: Beats, excluded: ArrayLike = (), vouched: Mask | None = None, role: Role = Role.BCG
) -> Trust:
    """Of beats on the recording's clock, which need be in no project: the live view's last seconds, for one.

    Sure beats are believed whatever their rhythm. Less sure ones give a rate while they keep step, which the
    mistakes of a detector hardly do.
    """
    excluded, duration_s = merge_stretches(excluded), recording.duration_s
    vouched = is_given(beats) | (False if vouched is None else vouched)
    lost = _lost_lead(recording, beats.time_s, vouched) if role is Role.ECG else excluded[:0]
    if role is Role.ECG:
        # An R-peak is timed well even in noise. Where no detector says how sure it is, the rhythm does.
        vouched |= np.isnan(beats.confidence) & (_share_in_step(beats.time_s, excluded) >= _LEAST_IN_STEP)
    usable = ~inside(excluded, beats.time_s)
    time_s, sure, vouched = beats.time_s[usable], _sureness(recording, beats, vouched, role)[usable], vouched[usable]
    usual = _running_mean(time_s, sure, time_s)
    unclear = (usual < SURE_FOR_BEATS) & ~vouched
    if role is Role.ECG:
        # One false mark on a clean lead would make a short interval, and hide a pause.
        unclear |= (beats.confidence[usable] < _LEAST_SURE_BEAT) & ~vouched
    useless = (usual < _SURE_FOR_A_RATE) | (sure < _LEAST_SURE_BEAT)
    if unclear.any():
        useless |= _share_in_step(time_s, excluded) < _LEAST_IN_STEP
    holes = np.column_stack([np.r_[0.0, time_s + 1e-6], np.r_[time_s - 1e-6, duration_s]])
    # Only a silence between two beats may be a pause.
    longest_s = np.full(len(holes), LONGEST_PAUSE_S)
    longest_s[[0, -1]] = LONGEST_INTERVAL_S if len(time_s) else 0.0
    holes = holes[np.diff(holes)[:, 0] > longest_s]
    excluded = merge_stretches(np.vstack([excluded, without(holes, lost)]))
    no_rate, no_beats = (
        merge_stretches(np.vstack([excluded, lost, _around(time_s, chosen, duration_s)]))
        for chosen in (unclear & useless, unclear)
    )
    return Trust(duration_s, excluded, no_rate, no_beats)


def with_trust_notes(labels: Labels, trust: Trust) -> Labels:
    """For an export, which keeps every beat: a note over each stretch whose J-peaks are doubtful."""
    texts = {level: f"J-peaks: {level.title.lower()}" for level in (Level.NOTHING, Level.RATE)}
    notes = [
        Segment(start_s, end_s, SegmentKind.NOTE, text, Origin.AUTO, "trust")
        for level, text in texts.items()
        for start_s, end_s in without(trust.stretches(level), trust.excluded).round(3).tolist()
        if start_s < end_s
    ]
    others = [span for span in labels.segments if span.text not in texts.values()]
    return replace(labels, segments=Segments(others + notes))


def is_given(beats: Beats) -> Mask:
    """An import without confidences may be an ECG's or a cardiologist's, so the BCG has no say in it."""
    return (beats.origin == Origin.IMPORTED) & np.isnan(beats.confidence)


def _sureness(recording: Recording, beats: Beats, vouched: Mask, role: Role) -> Floats:
    """The confidence, or where a detector gives none, what the beat's own signal shows, on the same scale."""
    sure = np.where(vouched, 1.0, beats.confidence)
    if not np.isnan(sure).any():
        return sure
    clarity = clarity_of(recording, beats.time_s, role)
    if role is Role.ECG:
        shown = SURE_FOR_BEATS + clarity.kinship - _KINSHIP_FOR_BEATS
    else:
        slope = (SURE_FOR_BEATS - _SURE_FOR_A_RATE) / (_LIKENESS_FOR_BEATS - _LIKENESS_FOR_A_RATE)
        shown = np.where(clarity.is_faint, 0.0, SURE_FOR_BEATS + slope * (clarity.likeness - _LIKENESS_FOR_BEATS))
    return np.where(np.isnan(sure), np.nan_to_num(shown, nan=1.0).clip(0), sure)


def _lost_lead(recording: Recording, r_s: Floats, vouched: Mask) -> Stretches:
    """The silences between R-peaks that are no pause, because the lead is noisy or off."""
    first = np.flatnonzero((np.diff(r_s) >= _SHORTEST_SILENCE_S) & ~(vouched[1:] & vouched[:-1]))
    silences = np.column_stack([r_s[first] + 1e-6, r_s[first + 1] - 1e-6])
    return silences[~are_still(recording, silences)]


def _share_in_step(time_s: Floats, excluded: Stretches) -> Floats:
    intervals = beat_intervals(time_s, excluded)
    length = np.log(intervals.length_s)
    return _running_mean(intervals.middle_s, np.abs(length - running_median(length, _USUAL_OF)) < _IN_STEP, time_s)


def _artefacts(labels: Labels) -> Stretches:
    """Slow and fast stretches that a person rejected, and rhythm that they called unreadable."""
    rejected = [
        span
        for span, said in kept_in(labels.segments, Judgement)
        if said.verdict is Verdict.REJECTED and said.kind in (FindingKind.SLOW, FindingKind.FAST)
    ]
    return extents(rejected + [span for span in rhythm_spans(labels, "unreadable") if span.origin is Origin.HUMAN])


def _running_mean(time_s: Floats, values: Floats | Mask, at_s: Floats) -> Floats:
    first, stop = np.searchsorted(time_s, np.add.outer((-_WINDOW_S / 2, _WINDOW_S / 2), at_s))
    summed = np.r_[0, np.cumsum(values)]
    return (summed[stop] - summed[first]) / np.maximum(stop - first, 1)


def _around(time_s: Floats, chosen: Mask, duration_s: float) -> Stretches:
    """The runs of chosen beats, each to halfway to its neighbours."""
    edges_s = np.r_[0.0, (time_s[1:] + time_s[:-1]) / 2, duration_s]
    return edges_s[true_runs(chosen)]
