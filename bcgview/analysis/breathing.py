"""Breaths, from a belt, the flow or the slow part of the BCG, and from the rise and fall of the J-peaks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.analysis.bands import CARDIAC_FS, SLOW_FS, Bands, bands_of
from bcgview.analysis.intervals import Intervals, beat_intervals, running_median, without_outliers
from bcgview.analysis.rates import EPOCH_S, RateSeries, rate_series, window_starts_s
from bcgview.analysis.rhythm.spans import overlap_s
from bcgview.core.progress import Progress, no_progress
from bcgview.core.recording import Recording, Role, Sense
from bcgview.core.stretches import merge_stretches, true_runs
from bcgview.dsp.filters import bandpass, bridge_gaps

_BAND_HZ = (0.09, 0.8)
_CYCLE_S = (1.2, 12.0)
_LEAST_DEPTH = 0.5
"""Of a trough, against the wave's running median size."""
_IRREGULARITY_CYCLES = 21
_MOST_IRREGULAR = 0.24
_FAST_CYCLE_S = 2.4
_FAST_CYCLES = 61
_MOST_IRREGULAR_FAST = 0.16
_OUTLIER_RATIO = 1.6
_J_HANDICAP = 0.1
"""The beats sample a breath only a few times, so the slow wave is preferred unless it is far less regular."""
_WORN_ADVANTAGE = 0.1
_MOST_PAUSE_S = 5.0
"""In a window that still has a rate."""
_J_REACH = np.arange(-6, 7)
_FEWEST_BEATS = 10


@dataclass(frozen=True, eq=False)
class _Cycles:
    intervals: Intervals
    irregularity: NDArray[np.float64]
    """Around each cycle, the median change from one to the next or the next but one, as a share."""

    def __getitem__(self, keep: NDArray[np.bool_]) -> _Cycles:
        return _Cycles(self.intervals[keep], self.irregularity[keep])


_slow_cycles: WeakKeyDictionary[Bands, Intervals] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Breaths:
    """Breathing cycles, trough to trough."""

    cycles: Intervals
    """Each 30 s has them from its best source, if any is regular."""
    from_j: Intervals
    """From the J amplitudes alone, which cannot show more than one breath in two beats."""

    def doubled_share(self, duration_s: float) -> float:
        """How often the rate is twice that of the J amplitudes, as when the sensor shows breathing in and out alike."""
        start_s = window_starts_s(duration_s, EPOCH_S)
        best, from_j = (breathing_rate(cycles, start_s).bpm for cycles in (self.cycles, self.from_j))
        return float(np.sum(np.abs(best / from_j - 2) < 0.3) / max(np.isfinite(best).sum(), 1))


def find_breaths(
    recording: Recording,
    j_s: NDArray[np.float64],
    excluded: ArrayLike = (),
    progress: Progress = no_progress,
    doubtful: ArrayLike = (),
    pauses: ArrayLike = (),
) -> Breaths:
    """From every belt, flow and BCG channel.

    No cycle crosses a pause, or on the BCG an excluded stretch, and no J-peak in a doubtful one is used.
    """
    heart = without_outliers(beat_intervals(j_s, excluded)).outside(doubtful)
    pauses = merge_stretches(pauses)
    excluded = np.vstack([merge_stretches(excluded), pauses])
    slow, from_j = [], []
    worn = (*recording.with_sense(Sense.EFFORT), *recording.with_sense(Sense.FLOW))
    for bands in bands_of(worn, recording.duration_s, progress):
        cycles = _of_slow_wave(bands, pauses, heart)
        slow.append(_Cycles(cycles.intervals, cycles.irregularity - _WORN_ADVANTAGE))
    for bands in bands_of(recording.with_role(Role.BCG), recording.duration_s, progress):
        slow.append(_of_slow_wave(bands, excluded, heart))
        if len(heart) >= _FEWEST_BEATS:
            cycles = _regular(_from_j_amplitudes(bands.cardiac, heart).outside(excluded))
            from_j.append(_Cycles(cycles.intervals, cycles.irregularity + _J_HANDICAP))
    epochs_s = window_starts_s(recording.duration_s, EPOCH_S)
    return Breaths(_most_regular(slow + from_j, epochs_s), _most_regular(from_j, epochs_s))


def regular_cycles(bands: Bands, excluded: ArrayLike, heart: Intervals) -> Intervals:
    """The breaths that a channel's slow wave shows."""
    return _of_slow_wave(bands, excluded, heart).intervals


def _of_slow_wave(bands: Bands, excluded: ArrayLike, heart: Intervals) -> _Cycles:
    if bands not in _slow_cycles:
        _slow_cycles[bands] = _from_slow_wave(bands.slow)
    return _without_heartbeats(_regular(_slow_cycles[bands].outside(excluded)), heart)


def breathing_rate(cycles: Intervals, start_s: NDArray[np.float64], pauses: ArrayLike = ()) -> RateSeries:
    """The mean of the cycles' rates in the 30 s from each start. The breaths beside a pause do not speak for it."""
    plain = rate_series(cycles, start_s, EPOCH_S)
    first, stop = np.searchsorted(cycles.middle_s, [start_s, start_s + EPOCH_S])
    summed_bpm = np.r_[0, np.cumsum(60 / cycles.length_s)]
    known = np.isfinite(plain.bpm) & (stop > first)
    known &= overlap_s(merge_stretches(pauses), start_s, start_s + EPOCH_S) <= _MOST_PAUSE_S
    bpm = np.divide(summed_bpm[stop] - summed_bpm[first], stop - first, out=np.full(len(first), np.nan), where=known)
    return replace(plain, bpm=bpm)


def _from_slow_wave(slow: NDArray[np.float32]) -> Intervals:
    # Limiting the slope keeps a movement from ringing through the filter for long after.
    slope = np.diff(bridge_gaps(slow), prepend=np.nan)
    slope[:1] = 0
    limit = 5 * running_median(np.abs(slope), 60 * SLOW_FS + 1)
    wave = bandpass(np.cumsum(slope.clip(-limit, limit)), SLOW_FS, _BAND_HZ[0], None)
    # Most sensors show the flow, which has two bumps a breath. Its sum is the volume, which has one.
    cycles = _trough_to_trough(np.cumsum(wave - wave.mean()) if len(wave) else wave)
    return cycles.outside(true_runs(np.isnan(slow)) / SLOW_FS)


def _from_j_amplitudes(cardiac: NDArray[np.float32], heart: Intervals) -> Intervals:
    around = np.round(heart.end_s * CARDIAC_FS).astype(np.intp) + _J_REACH[:, None]
    amplitude = np.log(np.ptp(cardiac.take(around, mode="clip"), axis=0).astype(np.float64) + 1e-12)
    swing = (amplitude - running_median(amplitude, 15)).clip(-0.5, 0.5)
    grid_s = np.arange(len(cardiac) * SLOW_FS // CARDIAC_FS) / SLOW_FS
    cycles = _trough_to_trough(bandpass(np.interp(grid_s, heart.end_s, swing), SLOW_FS, None, 0.5))
    edges_s = np.r_[-np.inf, np.column_stack([heart.start_s, heart.end_s]).ravel(), np.inf].reshape(-1, 2)
    return cycles.outside(edges_s[edges_s[:, 1] > edges_s[:, 0]])


def _trough_to_trough(wave: NDArray[np.float64]) -> Intervals:
    from scipy import signal

    depth = -bandpass(wave, SLOW_FS, *_BAND_HZ)
    size = np.repeat(running_median(np.abs(depth[::2]), 20 * SLOW_FS + 1), 2)[: len(depth)]
    index, _ = signal.find_peaks(depth, prominence=_LEAST_DEPTH * size + 1e-9, wlen=int(2 * _CYCLE_S[1] * SLOW_FS))
    before, at, after = depth[index - 1], depth[index], depth[index + 1]
    trough_s = (index + (after - before) / (2 * (2 * at - before - after) + 1e-30)) / SLOW_FS
    cycles = Intervals(trough_s[:-1], trough_s[1:])
    return cycles[(cycles.length_s >= _CYCLE_S[0]) & (cycles.length_s <= _CYCLE_S[1])]


def _regular(cycles: Intervals) -> _Cycles:
    """Without the outliers, and without the stretches whose cycles are as uneven as those of noise."""
    if len(cycles) < 4:
        return _Cycles(cycles[:0], np.empty(0))
    length = np.log(cycles.length_s)
    typical = running_median(length, 11)
    irregularity = _irregularity(length, _IRREGULARITY_CYCLES)
    # Noise at the top of the band is narrow enough to look regular, so fast breathing must be clearer, for longer.
    credible = (typical > np.log(_FAST_CYCLE_S)) | (_irregularity(length, _FAST_CYCLES) <= _MOST_IRREGULAR_FAST)
    usual = np.abs(length - typical) < np.log(_OUTLIER_RATIO)
    return _Cycles(cycles, irregularity)[usual & credible & (irregularity <= _MOST_IRREGULAR)]


def _irregularity(log_length: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    changes = (np.abs(log_length[2:] - earlier) for earlier in (log_length[1:-1], log_length[:-2]))
    return np.pad(np.min([running_median(each, count) for each in changes], axis=0), 1, "edge")


def _without_heartbeats(cycles: _Cycles, heart: Intervals) -> _Cycles:
    """Where a sensor passes no breathing, a slow heart is the strongest slow wave."""
    if not len(heart) or not len(cycles.intervals):
        return cycles
    beat_s = np.interp(cycles.intervals.middle_s, heart.middle_s, running_median(heart.length_s, 11))
    return cycles[running_median(cycles.intervals.length_s, 9) > 1.4 * beat_s]


def _most_regular(sources: Sequence[_Cycles], epochs_s: NDArray[np.float64]) -> Intervals:
    # The first row stands for no source at all.
    cost = np.ones((1 + len(sources), len(epochs_s)))
    epochs = [(source.intervals.middle_s // EPOCH_S).astype(np.intp) for source in sources]
    for row, source, epoch in zip(cost[1:], sources, epochs, strict=True):
        count = np.bincount(epoch, minlength=len(row))
        total = np.bincount(epoch, source.irregularity, minlength=len(row))
        rates = rate_series(source.intervals, epochs_s, EPOCH_S)
        shortfall = np.where(np.isnan(rates.bpm), 0.5, 0.2 * (1 - rates.coverage))
        row[:] = np.where(count > 0, total / np.maximum(count, 1) + shortfall, np.inf)
    best = cost.argmin(axis=0) - 1
    chosen = [source.intervals[best[epochs[index]] == index] for index, source in enumerate(sources)]
    start_s = np.concatenate([np.empty(0), *(part.start_s for part in chosen)])
    end_s = np.concatenate([np.empty(0), *(part.end_s for part in chosen)])
    joined = Intervals(start_s, end_s)[np.argsort(start_s)]
    return joined[joined.start_s >= np.r_[-np.inf, np.maximum.accumulate(joined.end_s)][:-1]]
