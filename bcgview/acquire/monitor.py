"""The beats and vital signs of a live signal, by the offline methods."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from bcgview.acquire.findings import CONTEXT_S, LiveVitals
from bcgview.acquire.follower import BeatFollower
from bcgview.acquire.history import History
from bcgview.analysis.breathing import breathing_rate, find_breaths
from bcgview.analysis.effort import effort_of
from bcgview.analysis.intervals import beat_intervals, without_outliers
from bcgview.analysis.quality import find_quality_spans
from bcgview.analysis.rates import EPOCH_S, rate_series
from bcgview.analysis.sanity import beat_suspicions
from bcgview.analysis.trust import Level, Trust, judge_beats
from bcgview.core.beats import J_TRACK, R_TRACK, Beats
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.tracks import TRACKS
from bcgview.io.live_layout import Layout, Rows

_VITALS_EVERY_S = 2.0
_HEART_RATE_S = 12.0
_LATEST_S = 6.0
_QUALITIES = ("poor", "fair", "good")
"""By the level of trust."""
_SHORTEST_JUDGED_S = 10
_SHORTEST_BREATHING_S = 30
_MOVEMENTS = {SegmentKind.MOTION_1: "mild", SegmentKind.MOTION_2: "strong"}


class Monitor:
    """Times are rows over the layout's rate."""

    def __init__(self, layout: Layout) -> None:
        self.history = History(layout, CONTEXT_S)
        self.vitals = LiveVitals()
        self.spans: list[Segment] = []
        """Movement, an empty bed and unreadable stretches in the latest `CONTEXT_S`."""
        self._followers = {
            J_TRACK: BeatFollower("auto", window_s=30.0, hold_s=0.7, shortest_interval_s=0.3),
            R_TRACK: BeatFollower("ecg", window_s=16.0, hold_s=0.4, shortest_interval_s=0.2),
        }
        self._judged_s = -math.inf

    def update(self, fs: float) -> dict[str, Beats]:
        """The new beats of each track. `fs` is the true rate, which the vital signs are corrected by."""
        new = {track: self.new_beats(track) for track in self._followers}
        if self._end_s - self._judged_s >= _VITALS_EVERY_S:
            self._judged_s = self._end_s
            self._judge(self._channels(CONTEXT_S), self._end_s, fs / self.history.layout.fs)
        return new

    def new_beats(self, track: str) -> Beats:
        follower, role = self._followers[track], TRACKS[track].role
        return follower.follow([each for each in self._channels(follower.window_s) if each.role is role], self._end_s)

    @property
    def _end_s(self) -> float:
        return self.history.count / self.history.layout.fs

    def _channels(self, duration_s: float) -> tuple[Channel, ...]:
        layout = self.history.layout
        first, rows = self.history.since(0, round(duration_s * layout.fs))
        return tuple(
            Channel(channel.name, channel.role, layout.fs, np.ascontiguousarray(samples), start_s=first / layout.fs)
            for channel, samples in zip(layout.channels, rows.T, strict=True)
        )

    def _judge(self, channels: tuple[Channel, ...], end_s: float, speed: float) -> None:
        length_s = math.floor(end_s - channels[0].start_s + 1e-6)
        zero_s = end_s - length_s
        recent = Recording(tuple(replace(each.cropped(zero_s, end_s), start_s=0.0) for each in channels))
        j, r = (self._followers[track].beats.shifted(-zero_s).between(0, length_s) for track in (J_TRACK, R_TRACK))
        ecg_gaps = Recording(tuple(each.mended for each in recent.with_role(Role.ECG))).gaps
        vitals = LiveVitals(r_rate_bpm=speed * _heart_rate_bpm(r, ecg_gaps, length_s))
        bcg = Recording(tuple(each.mended for each in recent.with_role(Role.BCG)), length_s=length_s)
        if length_s >= _SHORTEST_JUDGED_S and any(
            np.isfinite(each.samples[-int(each.fs) :]).any() for each in bcg.channels
        ):
            spans = find_quality_spans(bcg, j)
            self.spans = [replace(span, start_s=span.start_s + zero_s, end_s=span.end_s + zero_s) for span in spans]
            suspect = [each.stretches for each in beat_suspicions(bcg, j, r_beats=r)]
            excluded = np.vstack([bcg.gaps, *suspect, *((span.start_s, span.end_s) for span in spans)])
            trust = judge_beats(bcg, j, excluded)
            now = next((span.kind for span in spans if span.end_s >= length_s - 1), None)
            vitals = self._with_states(vitals, j.between(length_s - _LATEST_S, length_s), trust, now)
            if vitals.quality in ("good", "fair"):
                vitals = replace(vitals, j_rate_bpm=speed * _heart_rate_bpm(j, trust.no_rate, length_s))
            if vitals.occupancy == "occupied" and length_s >= _SHORTEST_BREATHING_S:
                trusted_s = j.time_s[trust.level_at(j.time_s) > Level.NOTHING]
                pauses = effort_of(bcg, [j.time_s], excluded).pauses
                cycles = find_breaths(bcg, trusted_s, excluded, pauses=pauses).cycles
                breaths_bpm = breathing_rate(cycles, np.array([length_s - EPOCH_S]), pauses).bpm[0]
                vitals = replace(vitals, breath_rate_bpm=speed * float(breaths_bpm))
        self.vitals = vitals

    def _with_states(self, vitals: LiveVitals, latest: Beats, trust: Trust, now: SegmentKind | None) -> LiveVitals:
        if now in _MOVEMENTS:
            return replace(vitals, quality="poor", movement=_MOVEMENTS[now], occupancy="occupied")
        if now is None and len(latest) >= 2:
            quality = _QUALITIES[int(np.median(trust.level_at(latest.time_s)))]
            return replace(vitals, quality=quality, movement="still", occupancy="occupied")
        # Once the last beat has left the context, an empty bed has nothing to be compared with: it stays empty.
        if now is SegmentKind.EMPTY_BED or self.vitals.occupancy == "empty":
            return replace(vitals, movement="still", occupancy="empty")
        return replace(vitals, quality="poor", movement="still")


def _heart_rate_bpm(beats: Beats, excluded: Rows, end_s: float) -> float:
    intervals = without_outliers(beat_intervals(beats.time_s, excluded))
    return float(rate_series(intervals, np.array([end_s - _HEART_RATE_S]), _HEART_RATE_S).bpm[0])
