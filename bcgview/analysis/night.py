"""Every figure of a recording, for the window and for files alike. NaN is unknown."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bcgview.analysis.agreement import Agreement, agreement_with_ecg
from bcgview.analysis.apnoea import ApnoeaSign, apnoea_sign
from bcgview.analysis.bed import Bed, bed_of
from bcgview.analysis.effort import BreathingPauses, Effort, totals_of
from bcgview.analysis.hrv import poincare_pairs_ms
from bcgview.analysis.mixed_waves import MIXED_WAVES_WARNING, has_mixed_waves
from bcgview.analysis.rates import EPOCH_S, RateSeries, rate_series
from bcgview.analysis.readiness import is_partly_detected
from bcgview.analysis.rhythm.burden import Burden, burden_of
from bcgview.analysis.rhythm.hourly import Extreme, Hour, extremes_of, hours_of
from bcgview.analysis.rhythm.listing import epoch_rates, list_findings
from bcgview.analysis.rhythm.patterns import Heartbeats, heartbeats_of
from bcgview.analysis.rhythm.screening import Stamp, stamp_of
from bcgview.analysis.rhythm.spans import rhythm_spans
from bcgview.analysis.sanity import Suspicion, suspicions_of
from bcgview.analysis.sleep import Sleep
from bcgview.analysis.trust import Level
from bcgview.analysis.verdict import RecordingVerdict, verdict_of
from bcgview.analysis.vitals import TrackVitals, Vitals
from bcgview.core.arrays import Floats
from bcgview.core.beat_types import ECTOPIC
from bcgview.core.beats import J_TRACK, R_TRACK, Origin
from bcgview.core.calipers import Caliper, calipers_of
from bcgview.core.finding_limits import Limits, limits_of
from bcgview.core.findings import Finding, FindingKind, Verdict
from bcgview.core.labels import Labels
from bcgview.core.merges import has_detector_run
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Recording, Role
from bcgview.core.segments import UNUSABLE_KINDS, SegmentKind
from bcgview.core.stretches import Stretches, covered_s, merge_stretches
from bcgview.core.timetext import format_time

_QUICK_PARTS = ("tracks", "findings", "burden", "rhythms", "postures", "in_bed", "bed", "verdict")


@dataclass(frozen=True, eq=False)
class Series:
    """A value for each 30 s from time 0."""

    values: Floats

    @property
    def middle_s(self) -> Floats:
        return (np.arange(len(self.values)) + 0.5) * EPOCH_S

    def at(self, time_s: float) -> float:
        return float(self.values[min(max(int(time_s // EPOCH_S), 0), len(self.values) - 1)])

    @property
    def range_text(self) -> str:
        known = self.values[np.isfinite(self.values)]
        return f"{known.min():.0f} to {known.max():.0f}" if len(known) else ""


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
    rmssd_ms: Series
    quality_percent: Series
    """The share of the time that lies between beats that are good for a rate."""
    poincare: Poincare
    ectopic_s: Floats


@dataclass(frozen=True, eq=False)
class Breathing:
    rate_bpm: Series
    mean_bpm: float
    coverage: float
    effort: Effort
    pauses: Stretches
    totals: BreathingPauses
    apnoea: ApnoeaSign


class Night:
    """Of one state of the labels. Making one costs nothing: each part is worked out when first asked for, and kept."""

    def __init__(self, recording: Recording, labels: Labels, apnoea_screen: str = "") -> None:
        self._apnoea_screen = apnoea_screen
        self.recording, self.labels, self.duration_s = recording, labels, recording.duration_s
        self.vitals = Vitals(recording, labels)
        self.has_ecg = R_TRACK in labels.tracks
        self.has_bcg = J_TRACK in labels.tracks or bool(recording.with_role(Role.BCG))

    def worked_out(self, progress: Progress = no_progress) -> Night:
        """With all that the views read at once, so that the window's thread need not wait for it."""
        self.vitals.effort(part_of(progress, 0, 0.7))
        for index, name in enumerate(parts := _QUICK_PARTS):
            progress(0.7 + 0.3 * index / len(parts))
            getattr(self, name)
        self.heart.summary()
        return self

    def breathing(self, progress: Progress = no_progress) -> Breathing:
        """The first call on a recording reads its whole BCG."""
        self.vitals.find_breaths(progress)
        mean = self.vitals.mean_breathing_rate()
        pauses = self.vitals.effort(), self.vitals.breathing_pauses, self.breathing_pauses()
        return Breathing(Series(self.vitals.breathing_rate().bpm), mean.bpm, mean.coverage, *pauses, self.apnoea)

    def breathing_pauses(self, within: Stretches | None = None) -> BreathingPauses:
        """Their totals; by default, of the whole recording."""
        rows = merge_stretches((0, self.duration_s) if within is None else within)
        return totals_of(self.vitals.effort(), self.vitals.breathing_pauses, rows)

    @cached_property
    def apnoea(self) -> ApnoeaSign:
        return apnoea_sign(self.vitals, tuple(self.tracks), self._apnoea_screen)

    @cached_property
    def is_partly_detected(self) -> bool:
        return is_partly_detected(self.labels, self.duration_s)

    @cached_property
    def heart_track(self) -> str:
        """The track whose rate, HRV and review speak for the heart: J, or R while J cannot."""
        has_j = len(self.vitals.j.beats) and not self.is_partly_detected
        return R_TRACK if len(self.vitals.r.beats) and not has_j else J_TRACK

    @property
    def heart(self) -> TrackVitals:
        return self.vitals.r if self.heart_track == R_TRACK else self.vitals.j

    @cached_property
    def verdict(self) -> RecordingVerdict:
        """On the heart's track."""
        return verdict_of(self.recording, self.labels, self.heart_track, self.heart, self.warnings)

    @cached_property
    def warnings(self) -> list[str]:
        """On what may be no heart, a wrongly read file or misplaced marks. Any keeps the verdict from "good"."""
        mixed = [MIXED_WAVES_WARNING] * has_mixed_waves(self.recording, self.labels)
        return [each.text for each in self.suspicions] + mixed

    @cached_property
    def suspicions(self) -> list[Suspicion]:
        return suspicions_of(self.recording, self.labels)

    @cached_property
    def tracks(self) -> dict[str, TrackNight]:
        """Those that have beats, the heart's first; but not the first page of a detection that has not finished."""
        return {
            track: _track_night(vitals, self.duration_s)
            for track, vitals in ((J_TRACK, self.vitals.j), (R_TRACK, self.vitals.r))
            if len(vitals.beats) and not (track == J_TRACK and self.is_partly_detected)
        }

    @cached_property
    def agreement(self) -> Agreement:
        return agreement_with_ecg(self.recording, self.labels)

    @cached_property
    def stamp(self) -> Stamp | None:
        return stamp_of(self.labels)

    @cached_property
    def findings(self) -> list[Finding]:
        return list_findings(self.vitals, self._rates, self._heartbeats)

    @cached_property
    def _rates(self) -> RateSeries:
        return epoch_rates(self.vitals)

    @cached_property
    def _heartbeats(self) -> Heartbeats:
        return heartbeats_of(self.vitals)

    @cached_property
    def hours(self) -> list[Hour]:
        return hours_of(self.vitals, self._rates, self._heartbeats, self.findings, self.was_looked_for)

    @cached_property
    def extremes(self) -> list[Extreme]:
        return extremes_of(self.vitals, self._rates, self.findings)

    @property
    def limits(self) -> Limits:
        """Its `rules` say in words what is listed."""
        return limits_of(self.labels)

    @cached_property
    def calipers(self) -> list[Caliper]:
        return calipers_of(self.labels)

    def having(self, verdict: Verdict | None, kind: FindingKind | None = None) -> list[Finding]:
        return [each for each in self.findings if each.verdict is verdict and kind in (None, each.kind)]

    @property
    def listed_kinds(self) -> list[FindingKind]:
        """Those that deserve a row in a table of counts: patterns and a person's kinds only if there are some."""
        found = {each.kind for each in self.findings}
        return [kind for kind in FindingKind if kind.traits.source == "signal" or kind in found]

    @cached_property
    def searched_for_pauses(self) -> Stretches:
        """A pause shows only among beats that are clear one by one."""
        clear = [each.trust.stretches(Level.BEATS) for each in (self.vitals.j, self.vitals.r) if len(each.beats)]
        return merge_stretches(np.vstack([np.empty((0, 2)), *clear]))

    def was_looked_for(self, kind: FindingKind) -> bool:
        """If not, that none is waiting for a verdict means nothing."""
        if kind.traits.source != "signal":
            return bool(self.having(None, kind)) or (
                kind.traits.source == "pvcs" and self.was_looked_for(FindingKind.PVC)
            )
        if kind is FindingKind.PVC:
            return bool(self.having(None, kind)) or math.isfinite(self.burden.pvc_percent)
        if kind is FindingKind.BREATHING_PAUSE:
            could_show = self.vitals.effort().assessed_s > 0
        elif kind is FindingKind.PAUSE:
            could_show = any(each.trust.share(Level.BEATS) > 0 for each in (self.vitals.j, self.vitals.r)) and bool(
                self.tracks and not self.recording.is_beat_list
            )
        else:
            could_show = any(np.isfinite(track.heart_rate_bpm.values).any() for track in self.tracks.values())
        return bool(self.having(None, kind) or (self.burden.readable_s if kind.traits.is_rhythm else could_show))

    @cached_property
    def burden(self) -> Burden:
        return burden_of(self.vitals.rhythm_labels, self.vitals.pvcs, self.duration_s)

    @cached_property
    def rhythms(self) -> dict[tuple[str, bool], Stretches]:
        """By the rhythm, and whether it comes from elsewhere than a screening."""
        rows: dict[tuple[str, bool], list[tuple[float, float]]] = {}
        for span in rhythm_spans(self.vitals.rhythm_labels):
            rows.setdefault((span.text, span.origin is not Origin.AUTO), []).append((span.start_s, span.end_s))
        return {key: merge_stretches(each) for key, each in rows.items()}

    @cached_property
    def postures(self) -> dict[str, Stretches]:
        return self.vitals.postures()

    @cached_property
    def knows_movement(self) -> bool:
        """Movement and an empty bed are found when a detector runs, and not for imported beats."""
        return has_detector_run(self.labels, J_TRACK) or len(self.labels.segments.stretches(*UNUSABLE_KINDS)) > 0

    def marked_s(self, *kinds: SegmentKind) -> float:
        """The time in unusable spans of these kinds."""
        stretches = self.labels.segments.stretches(*kinds)
        return covered_s(stretches, 0, self.duration_s) if self.knows_movement else math.nan

    @cached_property
    def in_bed(self) -> Stretches:
        """Empty unless `knows_movement`."""
        away = self.labels.segments.stretches(SegmentKind.EMPTY_BED).clip(0, self.duration_s)
        between = np.r_[0.0, away.ravel(), self.duration_s].reshape(-1, 2)
        return between[(between[:, 1] > between[:, 0]) & self.knows_movement]

    @property
    def in_bed_s(self) -> float:
        return self.duration_s - self.marked_s(SegmentKind.EMPTY_BED)

    @cached_property
    def bed(self) -> Bed:
        return bed_of(self.recording, self.labels)

    @cached_property
    def sleep(self) -> Sleep:
        return Sleep(self.labels, self.duration_s)

    def reviewed_share(self, track: str) -> float:
        return covered_s(self.labels.reviewed(track), 0, self.duration_s) / self.duration_s

    def time_text(self, time_s: float) -> str:
        return format_time(time_s, 0, self.recording.start_time)


def _track_night(vitals: TrackVitals, duration_s: float) -> TrackNight:
    beats, rate, every = vitals.typed_beats, vitals.heart_rate(), vitals.every_interval
    coverage = rate_series(every.outside(vitals.trust.no_rate), rate.start_s, EPOCH_S).coverage
    # The last window may overhang the end.
    coverage *= EPOCH_S / np.minimum(duration_s - rate.start_s, EPOCH_S)
    return TrackNight(
        Series(rate.bpm),
        Series(vitals.hrv.rmssd_trend_ms(rate.start_s)),
        Series(100 * coverage.clip(0, 1)),
        Poincare(*poincare_pairs_ms(every), every.end_s[:-1][every.successive]),
        beats.time_s[np.isin(beats.type, ECTOPIC)],
    )
