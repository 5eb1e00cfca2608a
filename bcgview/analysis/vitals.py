"""The vital signs of a labelled recording, over time and for any part of it."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.analysis.breathing import Breaths, breathing_rate, find_breaths
from bcgview.analysis.effort import Effort, effort_of, standing_pauses
from bcgview.analysis.hrv import HRV_ROWS, Hrv
from bcgview.analysis.intervals import (
    Intervals,
    beat_intervals,
    excluded_stretches,
    without_outliers,
)
from bcgview.analysis.rates import EPOCH_S, MeanRate, RateSeries, mean_rate, rate_series, window_starts_s
from bcgview.analysis.rhythm.burden import PvcBurden, Pvcs
from bcgview.analysis.rhythm.ecg_types import with_ecg_types
from bcgview.analysis.rhythm.readable import with_trusted_rhythm
from bcgview.analysis.trust import Trust, trust_of
from bcgview.analysis.trusted_hrv import TrustedHrv, distrust_of_list
from bcgview.analysis.waves.measuring import Waves, measure_waves
from bcgview.core.beat_types import ECTOPIC
from bcgview.core.beats import J_TRACK, R_TRACK, Beats
from bcgview.core.labels import Labels
from bcgview.core.pairing import pair_r_with_j
from bcgview.core.progress import Progress, no_progress
from bcgview.core.recording import Recording
from bcgview.core.segments import SegmentKind
from bcgview.core.stretches import Stretches, merge_stretches

DOUBLED_BREATHING_NOTE = (
    "The breathing rate is often twice what the J amplitudes show: the sensor may count each breath twice."
)
_DOUBLED_SHARE = 0.25
_NO_RATE = "Too few beats are clear enough for a rate."
_NO_SPECTRUM = "LF and HF need two minutes of clear, normal beats in a row."


@dataclass(frozen=True)
class TrackSummary:
    heart_rate: MeanRate
    hrv: Hrv
    pvc_burden: PvcBurden

    @property
    def withheld(self) -> dict[str, str]:
        """Why each unknown figure is so, by "heart_rate" or its field of `Hrv`."""
        reasons = {field: self.hrv.withheld or _NO_SPECTRUM for _, field, _, _ in HRV_ROWS}
        reasons["sdnn_5min_ms"] = self.hrv.withheld or "It needs five minutes, at least half of them clear."
        unknown = {field: reason for field, reason in reasons.items() if math.isnan(getattr(self.hrv, field))}
        return ({"heart_rate": _NO_RATE} if math.isnan(self.heart_rate.bpm) else {}) | unknown


class TrackVitals:
    """What the beats of one track show."""

    def __init__(
        self,
        recording: Recording,
        labels: Labels,
        track: str,
        trust: Callable[[str], Trust],
        heeded: Callable[[], Labels],
        pvcs: Callable[[], Pvcs],
    ) -> None:
        self._duration_s = recording.duration_s
        self._recording, self._labels, self._track, self._pvcs = recording, labels, track, pvcs
        self._trust, self._heeded, self.beats = trust, heeded, labels.beats(track)

    @cached_property
    def excluded(self) -> Stretches:
        """Gaps and unusable spans. Unlike `trust`, this never reads the signal."""
        return excluded_stretches(self._recording, self._labels, self._track)

    @property
    def trust(self) -> Trust:
        return self._trust(self._track)

    @cached_property
    def every_interval(self) -> Intervals:
        """The odd and the doubtful ones too."""
        return beat_intervals(self.beats.time_s, self.excluded)

    @cached_property
    def intervals(self) -> Intervals:
        """Those that rates are taken from."""
        ectopic_s = self.beats.time_s[np.isin(self._types, ECTOPIC)]
        return without_outliers(self.every_interval, ectopic_s).outside(self.trust.no_rate)

    @property
    def typed_beats(self) -> Beats:
        """With the types that stand: on the J-peaks, those of the ECG."""
        return self._heeded().beats(self._track)

    @cached_property
    def _types(self) -> NDArray[np.uint8]:
        """A heartbeat that either track calls ectopic is so on both."""
        r, j = self._heeded().beats(R_TRACK), self._heeded().beats(J_TRACK)
        r_index, j_index = pair_r_with_j(r.time_s, j.time_s)
        own_index, partner_type = (r_index, j.type[j_index]) if self._track == R_TRACK else (j_index, r.type[r_index])
        types = self.typed_beats.type.copy()
        ectopic = np.isin(partner_type, ECTOPIC) & ~np.isin(types[own_index], ECTOPIC)
        types[own_index[ectopic]] = partner_type[ectopic]
        return types

    @cached_property
    def hrv(self) -> TrustedHrv:
        beats = replace(self.beats, type=self._types)
        return TrustedHrv.of(self._recording, self._heeded(), self._track, beats, self.trust)

    @property
    def normal_intervals(self) -> Intervals:
        """Those that HRV is taken from: trusted, and none in marked AF or beside an ectopic beat."""
        return self.hrv.used

    def heart_rate(self, window_s: float = EPOCH_S, step_s: float | None = None) -> RateSeries:
        """In windows side by side from time 0, or centred on every `step_s`."""
        start_s = window_starts_s(self._duration_s, step_s or window_s)
        return rate_series(self.intervals, start_s - window_s / 2 if step_s else start_s, window_s)

    def summary(self, stretches: ArrayLike | None = None) -> TrackSummary:
        """Over rows of start and end, in seconds; by default the whole recording."""
        return self._whole if stretches is None else self._summary(merge_stretches(stretches))

    @cached_property
    def _whole(self) -> TrackSummary:
        return self._summary(merge_stretches((0, self._duration_s)))

    def _summary(self, rows: Stretches) -> TrackSummary:
        burden = self._pvcs().burden(rows if len(self.beats) else rows[:0], once_checked=True)
        return TrackSummary(mean_rate(self.intervals, rows), self.hrv.over(rows), burden)


class Vitals:
    """Of one state of the labels. `j` and `r` are the two tracks; each part is worked out when first asked for."""

    def __init__(self, recording: Recording, labels: Labels) -> None:
        self.recording, self.labels = recording, labels
        self._breaths: Breaths | None = None
        self._effort: Effort | None = None
        self._breaths_lock = threading.RLock()
        self._waves: dict[str, Waves] = {}
        self._waves_lock = threading.Lock()
        # They must not refer to `self`: a circle would keep each edit's arrays until the collector comes round.
        trust = cache(lambda track: trust_of(recording, labels, track))
        self._heeded = heeded = cache(
            lambda: with_ecg_types(with_trusted_rhythm(labels, trust(J_TRACK)), trust(R_TRACK))
        )
        screened = J_TRACK if J_TRACK in labels.tracks else R_TRACK

        def unsought() -> Stretches:
            # Among a list's misplaced beats, timing cannot show a PVC.
            is_rough = distrust_of_list(recording, labels, screened)
            return np.array([[0.0, recording.duration_s]]) if is_rough else trust(screened).no_beats

        self._pvcs = cache(lambda: Pvcs(heeded(), unsought(), trust(R_TRACK)))
        self.j = TrackVitals(recording, labels, J_TRACK, trust, heeded, self._pvcs)
        self.r = TrackVitals(recording, labels, R_TRACK, trust, heeded, self._pvcs)

    @property
    def rhythm_labels(self) -> Labels:
        """The labels, without what a screening says of beats that are not trusted, and with the ECG's types."""
        return self._heeded()

    @property
    def pvcs(self) -> Pvcs:
        return self._pvcs()

    def effort(self, progress: Progress = no_progress) -> Effort:
        """The first call on a recording reads its whole BCG, and its belts."""
        with self._breaths_lock:
            if self._effort is None:
                empty = self.labels.segments.stretches(SegmentKind.EMPTY_BED)
                beats_s = (self.j.beats.time_s, self.r.beats.time_s)
                self._effort = effort_of(self.recording, beats_s, self.j.excluded, empty, progress)
            return self._effort

    @property
    def breathing_pauses(self) -> Stretches:
        """Those that nobody has rejected."""
        return standing_pauses(self.effort(), self.labels)

    def find_breaths(self, progress: Progress = no_progress) -> Breaths:
        """The first call on a recording reads its whole BCG."""
        with self._breaths_lock:
            if self._breaths is None:
                self.effort(progress)
                j, pauses = self.j, self.breathing_pauses
                self._breaths = find_breaths(
                    self.recording, j.beats.time_s, j.excluded, progress, j.trust.no_rate, pauses
                )
            return self._breaths

    def find_waves(self, channel: str = "", progress: Progress = no_progress) -> Waves:
        """On the named channel, or else the measured one. The first call on a channel reads it whole."""
        with self._waves_lock:
            if channel not in self._waves:
                trusts = self.j.trust, self.r.trust
                self._waves[channel] = measure_waves(self.recording, self.labels, *trusts, channel, progress)
            return self._waves[channel]

    def breathing_rate(self, step_s: float | None = None, from_j: bool = False) -> RateSeries:
        """In 30 s windows side by side from time 0, or centred on every `step_s`. `from_j`: J amplitudes only."""
        cycles = self.find_breaths().from_j if from_j else self.find_breaths().cycles
        start_s = window_starts_s(self.recording.duration_s, step_s or EPOCH_S)
        return breathing_rate(cycles, start_s - EPOCH_S / 2 if step_s else start_s, self.breathing_pauses)

    def mean_breathing_rate(self, stretches: ArrayLike | None = None) -> MeanRate:
        whole = (0, self.recording.duration_s)
        return mean_rate(self.find_breaths().cycles, whole if stretches is None else stretches)

    @property
    def breathing_may_be_doubled(self) -> bool:
        """Is the rate often twice what the J amplitudes show?"""
        return self.find_breaths().doubled_share(self.recording.duration_s) >= _DOUBLED_SHARE

    def postures(self) -> dict[str, Stretches]:
        """The time spent in each posture that is marked."""
        spans = [span for span in self.labels.segments if span.kind is SegmentKind.POSTURE]
        return {
            name: merge_stretches([(span.start_s, span.end_s) for span in spans if span.text == name])
            for name in sorted({span.text for span in spans}, key=lambda name: (name != "supine", name))
        }
