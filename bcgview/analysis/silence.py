"""Where a clear heartbeat gives way to a quiet BCG although nobody moved: a still heart, or a lost sensor."""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from bcgview.analysis.bands import CARDIAC_FS, Bands, bands_of
from bcgview.analysis.clarity import clarity_of
from bcgview.analysis.intervals import running_median
from bcgview.core.arrays import Floats, Mask
from bcgview.core.beats import Beats
from bcgview.core.recording import Recording, Role
from bcgview.core.stretches import Stretches, true_runs

_FS = 10
_SIZE_OVER_S, _BEAT_OVER_S = 0.4, 0.5
_SURE_CONFIDENCE, _SURE_LIKENESS = 0.8, 0.75
_USUAL_OF, _OUTLASTS_A_MOVEMENT = 9, 91
"""Numbers of beats."""
# Sizes are against the usual beat's.
_QUIET, _BEAT, _LOUD = 0.45, 0.65, 2.0
_TYPICALLY_QUIET = 0.35
_SHORTEST_QUIET_S = 1.2
_EDGE_S, _NEAR_S, _AROUND_S = 1.5, 4.0, 12.0
_BEAT_REACH_S = 0.85
_FEWEST_BEATS_AROUND = 3
_LONGEST_JOLT_S, _JOLT_SHARE, _LONGEST_RINGING_S = 1.5, 0.15, 4.0
_LONGEST_AFTER_MOVING_S = 90.0
"""A longer one is an absence, however gently the sleeper came back."""


@dataclass(frozen=True, eq=False)
class _Sizes:
    """A channel's running size at _FS. NaN where samples are missing."""

    now: Floats
    of_a_beat: Floats
    """The largest within a beat's length."""
    of_a_silence: Floats
    """The largest within the shortest silence."""


_known: WeakKeyDictionary[Bands, _Sizes] = WeakKeyDictionary()


def silences_of(recording: Recording, j_beats: Beats) -> Stretches:
    """Each from the last real beat to the next, or to the recording's end. Marks on noise inside it do not count."""
    beats = j_beats.between(0, recording.duration_s)
    channels = bands_of(recording.with_role(Role.BCG), recording.duration_s) if len(beats) >= _USUAL_OF else []
    channels = [bands for bands in channels if np.nanmax(bands.level, initial=0) > 0]
    if not channels:
        return np.empty((0, 2))
    sizes = [_sizes_of(bands) for bands in channels]
    at = np.minimum(beats.time_s * _FS, len(sizes[0].now) - 1).astype(np.intp)
    heights = np.nan_to_num([each.of_a_beat[at] for each in sizes]) + 1e-12
    sure = _are_sure(recording, beats, heights)
    if sure.sum() < _USUAL_OF:
        return np.empty((0, 2))

    # A change of posture changes the beats' size, so a silence must be quiet against the weaker side.
    usual = np.array([running_median(row[sure], _USUAL_OF) for row in heights])
    index, last = np.arange(usual.shape[1]), usual.shape[1] - 1
    usual = np.minimum(usual[:, (index - _USUAL_OF // 2).clip(0)], usual[:, (index + 1 + _USUAL_OF // 2).clip(0, last)])
    quietest = np.array([np.fmin.reduceat(each.of_a_silence, at[sure]) for each in sizes]) / usual
    sure_s, railed = beats.time_s[sure], np.all([bands.railed for bands in channels], axis=0)
    edges_s = np.r_[sure_s, recording.duration_s]
    rows: list[tuple[float, float]] = []
    for gap in np.flatnonzero((np.fmin.reduce(quietest) < _BEAT) & (np.diff(edges_s) > _SHORTEST_QUIET_S + 0.3)):
        first, stop = (max(round(_FS * each), 0) for each in (edges_s[gap] - _AROUND_S, edges_s[gap + 1] + _AROUND_S))
        size = _median([each.now[first:stop] / level for each, level in zip(sizes, usual[:, gap], strict=True)])
        rows += _Gap(size, first / _FS, edges_s[gap], edges_s[gap + 1], sure_s, beats.time_s, railed).silences()
    return np.array(rows).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class _Gap:
    """The time from one sure beat to the next."""

    size: Floats
    """Against the usual beat's, from `zero_s` on, with a margin at both ends."""
    zero_s: float
    start_s: float
    end_s: float
    sure_s: Floats
    beats_s: Floats
    railed: Mask

    def silences(self) -> list[tuple[float, float]]:
        found: list[tuple[float, float]] = []
        for start_s, end_s in self._quiet_runs():
            # One lone beat, or a knock, does not make an absence of the silence that goes on after it.
            goes_on = bool(found) and start_s - found[-1][1] <= _NEAR_S
            begins_calmly = (goes_on or self._has_heart(start_s, -1)) and not self._moves(start_s, -1)
            ends_calmly = self._has_heart(end_s, 1) and not self._moves(end_s, 1)
            may_follow_movement = end_s - start_s <= _LONGEST_AFTER_MOVING_S and not self._is_railed(start_s, end_s)
            if begins_calmly or (ends_calmly and may_follow_movement):
                found.append((self._edge_s(start_s, -1), self._edge_s(end_s, 1)))
        return found

    def _quiet_runs(self) -> list[tuple[float, float]]:
        inner = self._between(self.start_s, self.end_s)
        zero_s = self.zero_s + self._index(self.start_s) / _FS
        runs = []
        for first, stop in true_runs(inner < _BEAT).tolist():
            quiet = first + np.flatnonzero(inner[first:stop] < _QUIET)
            is_long = len(quiet) >= _SHORTEST_QUIET_S * _FS
            if is_long and np.median(inner[quiet[0] : quiet[-1] + 1]) < _TYPICALLY_QUIET:
                runs.append((zero_s + int(quiet[0]) / _FS, zero_s + int(quiet[-1] + 1) / _FS))
        return runs

    def _has_heart(self, edge_s: float, side: int) -> bool:
        near, around = (
            np.ptp(np.searchsorted(self.sure_s, (edge_s - side * 0.3, edge_s + side * reach_s)))
            for reach_s in (_NEAR_S, _AROUND_S)
        )
        is_recorded = np.isfinite(self._between(edge_s, edge_s + side * _EDGE_S)).all()
        return bool(near and around >= _FEWEST_BEATS_AROUND and is_recorded)

    def _moves(self, edge_s: float, side: int) -> bool:
        """A plug that is pulled, or a sensor that drops out, gives one jolt. A body takes longer."""
        size = np.nan_to_num(self._between(edge_s, edge_s + side * 2 * _NEAR_S))
        loud = size[size > _LOUD]
        lasting_s = np.sum(loud > _JOLT_SHARE * loud.max(initial=0)) / _FS
        return bool(lasting_s > _LONGEST_JOLT_S or len(loud) / _FS > _LONGEST_RINGING_S)

    def _is_railed(self, start_s: float, end_s: float) -> bool:
        return bool(self.railed[int(start_s) : int(end_s) + 1].any())

    def _edge_s(self, quiet_s: float, side: int) -> float:
        """The beat that bounds the quiet, if there is one."""
        low_s, high_s = sorted((quiet_s - side * 0.2, quiet_s + side * _BEAT_REACH_S))
        near_s = self.beats_s[slice(*np.searchsorted(self.beats_s, (low_s, high_s)))].tolist()
        for beat_s in near_s[::side]:
            if beat_s in (self.start_s, self.end_s) or (self._between(beat_s - 0.2, beat_s + 0.2) >= _BEAT).any():
                return float(beat_s)
        # A detector often leaves out the last beat before a silence, and the first after it.
        beside = np.nan_to_num(self._between(quiet_s, quiet_s + side * _BEAT_REACH_S))[::side]
        if _BEAT <= beside.max(initial=0) < _LOUD:
            quiet_s += side * (int(beside.argmax()) + 0.5) / _FS
        return min(max(quiet_s, self.start_s), self.end_s)

    def _between(self, from_s: float, to_s: float) -> Floats:
        return self.size[slice(*sorted((self._index(from_s), self._index(to_s))))]

    def _index(self, time_s: float) -> int:
        return max(round((time_s - self.zero_s) * _FS), 0)


def _are_sure(recording: Recording, beats: Beats, heights: Floats) -> Mask:
    """Some detectors mark beats in anything, so a beat without a confidence must look like its neighbours."""
    sure = beats.confidence >= _SURE_CONFIDENCE
    if (unrated := np.isnan(beats.confidence)).any():
        sure |= unrated & (clarity_of(recording, beats.time_s).likeness >= _SURE_LIKENESS)
    if sure.any():
        size = _median([row[sure] / running_median(row[sure], _OUTLASTS_A_MOVEMENT) for row in heights])
        sure[sure] = (size > _QUIET) & (size < _LOUD)
    return sure | beats.is_decided


def _median(of_channels: list[Floats]) -> Floats:
    return of_channels[0] if len(of_channels) == 1 else np.median(of_channels, axis=0)


def _sizes_of(bands: Bands) -> _Sizes:
    from scipy import ndimage

    if bands not in _known:
        power = np.square(bands.cardiac.reshape(-1, CARDIAC_FS // _FS), dtype=np.float64).mean(axis=1)
        now = np.sqrt(ndimage.uniform_filter1d(power, round(_SIZE_OVER_S * _FS)).clip(0))
        largest = (ndimage.maximum_filter1d(now, round(over_s * _FS)) for over_s in (_BEAT_OVER_S, _SHORTEST_QUIET_S))
        missing = np.isnan(bands.level).repeat(_FS)
        _known[bands] = _Sizes(*(np.where(missing, np.nan, each) for each in (now, *largest)))
    return _known[bands]
