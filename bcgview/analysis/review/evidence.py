"""What there is to hold a track's beats against: its signals, its rhythm, the other track and other detectors."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from bcgview.analysis.intervals import LONGEST_INTERVAL_S, running_median
from bcgview.analysis.run_groups import group_runs
from bcgview.analysis.scoring import TOLERANCE_S, fit_lag_s
from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK, R_TRACK, Beats, distance_to_nearest_s, nearest_index
from bcgview.core.labels import Labels
from bcgview.core.merges import run_behind
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import SegmentKind
from bcgview.core.stretches import Stretches, inside, merge_stretches, overlapping, true_runs
from bcgview.core.tracks import TRACKS

CONTEXT_S = 90.0
"""How far around a beat its evidence is gathered."""
FEWEST_BEATS = 5
_LAG_BEATS = 121
_AGREEMENT_BEATS = 41
_PACE_BEATS = 15
_SPREAD_BEATS = 41
_LEAST_SPREAD = 0.035
_AF_SPREAD = 0.25
_FLAT_FROM_S = 1.0
"""Even a coarse, noiseless ECG has a wave more often than this while the heart beats."""


class Source(Enum):
    ECG = auto()
    BCG = auto()
    RUN = auto()


@dataclass(frozen=True, eq=False)
class Witness:
    """Another list of the same heart's beats."""

    source: Source
    lag_s: float
    """How long after its marks ours come."""
    run_beats: Beats | None = None
    """None for a working track, which changes with every edit."""

    def beats(self, labels: Labels) -> Beats:
        if self.run_beats is not None:
            return self.run_beats
        return labels.beats(R_TRACK if self.source is Source.ECG else J_TRACK)

    def keeps_time_with(self, time_s: Floats, labels: Labels) -> bool:
        """False for an ECG on a wrong clock, which would still agree here and there by chance."""
        if math.isnan(self.lag_s):
            return False
        distance_s = distance_to_nearest_s(self.beats(labels).time_s + self.lag_s, time_s)
        return bool((distance_s <= TOLERANCE_S).sum() > 0.4 * (distance_s < LONGEST_INTERVAL_S / 2).sum())


@dataclass(frozen=True, eq=False)
class Evidence:
    """The part that an edit of a few beats does not change."""

    track: str
    channels: Sequence[Channel]
    """Band-passed."""
    missing: Stretches
    """Where there is no signal, before and after the recording too; all time if the track has no channel."""
    witnesses: Sequence[Witness]
    signal: Mapping[str, Stretches]
    """Where each channel, by name, has something to show."""

    @classmethod
    def gather(cls, recording: Recording, labels: Labels, track: str, channels: Sequence[Channel]) -> Evidence:
        time_s = labels.beats(track).time_s
        source, lags_s = (Source.ECG, (-0.1, 0.6)) if track == J_TRACK else (Source.BCG, (-0.6, 0.1))
        witnesses = [Witness(source, fit_lag_s(labels.beats(TRACKS[track].partner).time_s, time_s, lags_s=lags_s))]
        groups = [group for group in group_runs(labels.runs.values(), recording.duration_s) if group.track == track]
        own = run_behind(labels, track)
        for group in groups:
            # A second run of the same detector repeats its mistakes, so its agreement means nothing.
            if own is None or group.runs[0].detector != own.detector:
                witnesses.append(Witness(Source.RUN, fit_lag_s(group.beats.time_s, time_s), group.beats))
        witnesses = [each for each in witnesses if each.keeps_time_with(time_s, labels)]
        sensors = recording.with_role(TRACKS[track].role)
        signal = {channel.name: _signal_stretches(channel, recording.duration_s) for channel in sensors}
        anywhere = merge_stretches(np.vstack([np.empty((0, 2)), *signal.values()]))
        return cls(track, channels, np.r_[-np.inf, anywhere.ravel(), np.inf].reshape(-1, 2), witnesses, signal)

    def at(self, time_s: float) -> Evidence:
        """Without the channels that show nothing there, which would drown out the others."""
        return replace(
            self, channels=[each for each in self.channels if inside(self.signal.get(each.name, ()), time_s)]
        )

    def blind(self, labels: Labels) -> Stretches:
        """Where no beats are expected."""
        return merge_stretches(np.vstack([self.missing, labels.unusable(self.track)]))


def _signal_stretches(channel: Channel, duration_s: float) -> Stretches:
    beyond = [(-np.inf, max(channel.start_s, 0.0)), (min(channel.end_s, duration_s), np.inf)]
    flat = _flat_stretches(channel) if channel.role is Role.ECG else np.empty((0, 2))
    return merge_stretches(np.vstack([beyond, channel.mended.gaps, flat])).ravel()[1:-1].reshape(-1, 2)


def _flat_stretches(channel: Channel) -> Stretches:
    """Where one value is held, as with a lead off or an amplifier at its limit."""
    runs = true_runs(channel.samples[1:] == channel.samples[:-1])
    return channel.start_s + (runs[np.diff(runs)[:, 0] >= _FLAT_FROM_S * channel.fs] + (0, 1)) / channel.fs


@dataclass(frozen=True, eq=False)
class Pace:
    """For each interval between some beats: what is usual there."""

    usual_s: Floats
    spread: Floats
    """Of the intervals' logarithm. It is wide in AF, where an odd interval therefore says little."""
    is_whole: NDArray[np.bool_]
    """False across a gap or an unusable span."""

    @classmethod
    def of(cls, time_s: Floats, blind: Stretches, labels: Labels) -> Pace:
        length_s, middle_s = np.diff(time_s), (time_s[:-1] + time_s[1:]) / 2
        is_whole = ~overlapping(blind, time_s[:-1], time_s[1:])
        used = is_whole & (length_s <= LONGEST_INTERVAL_S)
        if not used.any():
            return cls(np.ones(len(length_s)), np.full(len(length_s), _AF_SPREAD), is_whole)
        logarithm = np.log(length_s[used])
        usual = running_median(logarithm, _PACE_BEATS)
        spread = np.interp(middle_s, middle_s[used], 1.4826 * running_median(np.abs(logarithm - usual), _SPREAD_BEATS))
        spans = labels.segments.touching(float(time_s[0]), float(time_s[-1]))
        af = [(span.start_s, span.end_s) for span in spans if span.kind is SegmentKind.RHYTHM and span.text == "af"]
        least = np.where(inside(af, middle_s), _AF_SPREAD, _LEAST_SPREAD)
        return cls(np.exp(np.interp(middle_s, middle_s[used], usual)), np.maximum(spread, least), is_whole)


@dataclass(frozen=True, eq=False)
class Testimony:
    """What a witness says about some of our beats."""

    source: Source
    expected_s: Floats
    """Its beats, moved to where ours should be."""
    sureness: Floats
    """Its confidence in each of them."""
    backed: NDArray[np.bool_]
    """For each of ours: has it a partner?"""
    trust: Floats
    """For each of ours, 0 to 1. It is 0 where the two lists seldom agree, as with a lead off or a wrong clock."""

    @classmethod
    def of(cls, witness: Witness, labels: Labels, time_s: Floats) -> Testimony | None:
        from scipy import ndimage

        theirs = witness.beats(labels).between(time_s[0] - CONTEXT_S, time_s[-1] + CONTEXT_S)
        if len(theirs) < FEWEST_BEATS:
            return None
        expected_s = theirs.time_s + witness.lag_s
        off_s = time_s - expected_s[nearest_index(expected_s, time_s)]
        near = np.abs(off_s) < 0.25
        if not near.any():
            return None
        expected_s = np.sort(expected_s + np.interp(expected_s, time_s[near], running_median(off_s[near], _LAG_BEATS)))
        distance_s = distance_to_nearest_s(expected_s, time_s)
        backed, heard = distance_s <= TOLERANCE_S, distance_s < LONGEST_INTERVAL_S / 2
        shares = ndimage.uniform_filter1d(np.array([backed, heard], dtype=np.float64), _AGREEMENT_BEATS, axis=1)
        agreement = shares[0] / shares[1].clip(0.01)
        # An ECG that agrees half the time is still right; a detector that does so is no judge.
        levels = (0.7, 1.0) if witness.source is Source.RUN else (0.3, 0.5)
        trust = np.interp(agreement, levels, (0, 1)) * heard
        if witness.source is Source.ECG:
            trust *= ~(_in_a_gap(expected_s, time_s) & ~overlapping(labels.reviewed(R_TRACK), time_s - 0.5, time_s))
        return cls(witness.source, expected_s, np.nan_to_num(theirs.confidence, nan=1.0), backed, trust)


def _in_a_gap(theirs_s: Floats, time_s: Floats) -> NDArray[np.bool_]:
    """Is each time where the witness itself seems to lack a beat? Then its own track is asked about first."""
    usual_s = running_median(np.diff(theirs_s), _PACE_BEATS)
    interval = (np.searchsorted(theirs_s, time_s) - 1).clip(0, len(usual_s) - 1)
    return distance_to_nearest_s(theirs_s, time_s) > 0.85 * usual_s[interval]


def testimonies(evidence: Evidence, labels: Labels, time_s: Floats) -> list[Testimony]:
    heard = (Testimony.of(witness, labels, time_s) for witness in evidence.witnesses)
    return [each for each in heard if each is not None]
