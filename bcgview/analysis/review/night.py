"""A whole night at one look: its trends, its spans and its totals. NaN is unknown."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bcgview.analysis.hrv import Hrv, hrv, rmssd_trend_ms
from bcgview.analysis.intervals import beat_intervals
from bcgview.analysis.rates import EPOCH_S, mean_rate, rate_series
from bcgview.analysis.readiness import is_partly_detected, knows_movement
from bcgview.analysis.rhythm.burden import Burden, burden_of
from bcgview.analysis.rhythm.listing import list_findings
from bcgview.analysis.vitals import TrackVitals, Vitals
from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK, R_TRACK, BeatType, Origin
from bcgview.core.findings import Finding
from bcgview.core.labels import Labels
from bcgview.core.progress import Progress, no_progress
from bcgview.core.recording import Recording, Role
from bcgview.core.segments import SegmentKind
from bcgview.core.stretches import Stretches, merge_stretches

SURE_FROM = 0.6


@dataclass(frozen=True, eq=False)
class Series:
    """A value for each 30 s from time 0."""

    values: Floats

    @property
    def middle_s(self) -> Floats:
        return (np.arange(len(self.values)) + 0.5) * EPOCH_S

    def at(self, time_s: float) -> float:
        return float(self.values[min(max(int(time_s // EPOCH_S), 0), len(self.values) - 1)])


@dataclass(frozen=True, eq=False)
class Poincare:
    """Every pair of successive intervals, the odd ones too, since those are what a reviewer looks for."""

    this_ms: Floats
    next_ms: Floats
    time_s: Floats
    """Of the beat between the two."""


@dataclass(frozen=True, eq=False)
class TrackNight:
    heart_rate_bpm: Series
    mean_rate_bpm: float
    rmssd_ms: Series
    hrv: Hrv
    quality_percent: Series
    """The share of the time that lies between sure beats."""
    poincare: Poincare
    ectopic_s: Floats


@dataclass(frozen=True, eq=False)
class NightSummary:
    duration_s: float
    labels: Labels
    tracks: dict[str, TrackNight]
    """Those that have beats, J first; but not the first page of a detection that has not finished."""
    knows_movement: bool
    in_bed: Stretches
    """Empty unless `knows_movement`."""
    postures: dict[str, Stretches]
    readable_s: float
    rhythms: dict[tuple[str, bool], Stretches]
    """By the rhythm, and whether a person has decided it."""
    findings: list[Finding]
    burden: Burden
    has_bcg: bool


@dataclass(frozen=True, eq=False)
class Breathing:
    rate_bpm: Series
    mean_bpm: float


def summarise_night(recording: Recording, labels: Labels, progress: Progress = no_progress) -> NightSummary:
    """All that the labels alone show."""
    vitals, duration_s = Vitals(recording, labels), recording.duration_s
    tracks: dict[str, TrackNight] = {}
    for track, of_track in ((J_TRACK, vitals.j), (R_TRACK, vitals.r)):
        progress(0.5 * len(tracks))
        if len(of_track.beats) and not (track == J_TRACK and is_partly_detected(labels, duration_s)):
            tracks[track] = _track_night(of_track, labels.is_confirmed(track), duration_s)
    rhythms: dict[tuple[str, bool], list[tuple[float, float]]] = {}
    for span in labels.segments:
        if span.kind is SegmentKind.RHYTHM:
            rhythms.setdefault((span.text, span.origin is not Origin.AUTO), []).append((span.start_s, span.end_s))
    away = labels.segments.stretches(SegmentKind.EMPTY_BED).clip(0, duration_s)
    in_bed = np.r_[0.0, away.ravel(), duration_s].reshape(-1, 2)
    judged, findings = knows_movement(labels), list_findings(recording, labels, vitals)
    usable = beat_intervals(vitals.j.beats.time_s, vitals.j.excluded)
    return NightSummary(
        duration_s,
        labels,
        tracks,
        judged,
        in_bed[(in_bed[:, 1] > in_bed[:, 0]) & judged],
        vitals.postures(),
        float(usable.length_s.sum()) if judged or J_TRACK in tracks else math.nan,
        {key: merge_stretches(rows) for key, rows in rhythms.items()},
        findings,
        burden_of(labels, findings, duration_s),
        bool(recording.with_role(Role.BCG)),
    )


def summarise_breathing(recording: Recording, labels: Labels, progress: Progress = no_progress) -> Breathing:
    """Apart from the rest, since the first call reads the whole BCG."""
    vitals = Vitals(recording, labels)
    vitals.find_breaths(progress)
    return Breathing(Series(vitals.breathing_rate().bpm), vitals.mean_breathing_rate().bpm)


def _track_night(vitals: TrackVitals, is_confirmed: NDArray[np.bool_], duration_s: float) -> TrackNight:
    beats, whole = vitals.beats, (0.0, duration_s)
    rate = vitals.heart_rate()
    every = beat_intervals(beats.time_s, vitals.excluded)
    sure = is_confirmed | ~(beats.confidence < SURE_FROM)
    first = np.searchsorted(beats.time_s, every.start_s)
    coverage = rate_series(every[sure[first] & sure[first + 1]], rate.start_s, EPOCH_S).coverage
    # The last window may overhang the end.
    coverage *= EPOCH_S / np.minimum(duration_s - rate.start_s, EPOCH_S)
    length_ms, paired = 1000 * every.length_s, every.successive
    return TrackNight(
        Series(rate.bpm),
        mean_rate(vitals.intervals, whole).bpm,
        Series(rmssd_trend_ms(vitals.normal_intervals, rate.start_s)),
        hrv(vitals.normal_intervals, whole),
        Series(100 * coverage.clip(0, 1)),
        Poincare(length_ms[:-1][paired], length_ms[1:][paired], every.end_s[:-1][paired]),
        beats.time_s[np.isin(beats.type, (BeatType.PVC, BeatType.OTHER_ECTOPIC))],
    )
