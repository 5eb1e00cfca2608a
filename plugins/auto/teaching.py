"""Learning from a person's corrections."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bcgview.plugin import Floats, Indices, Samples, beat_filter

from .network import FRAME_FS, Evidence
from .sequence import Found
from .templates import RunningTemplates, mean_beat, to_marks

_ENOUGH_BEATS = 3
_SAME_BEAT_S = 0.25
_NEAREST_BEATS = 40
_MOST_FOR_FILTER = 2000
_SAME_WAVE_S = 0.02


def _from_nearest(sorted_s: Floats, time_s: Floats) -> Floats:
    """Each time less the nearest of `sorted_s`."""
    padded_s = np.r_[-np.inf, sorted_s, np.inf]
    after = np.searchsorted(padded_s, time_s)
    early, late = time_s - padded_s[after], time_s - padded_s[after - 1]
    return np.where(late < -early, late, early)


@dataclass(frozen=True)
class Corrections:
    confirmed_s: Floats
    rejected_s: Floats

    @property
    def can_teach(self) -> bool:
        return len(self.confirmed_s) >= _ENOUGH_BEATS

    def shifted(self, by_s: float | Floats) -> Corrections:
        """The confirmed beats on another landmark. Removals are left out: they say nothing of other waves."""
        return Corrections(np.sort(self.confirmed_s + by_s), np.empty((0, 2)))

    def lag_to(self, evidence: Evidence) -> float:
        """From the person's wave to the one that the network likes best."""
        shifts = np.arange(-22, 23)
        frames = np.round(self.confirmed_s * FRAME_FS).astype(np.intp)
        liking = evidence.beat.take(frames[:, None] + shifts, mode="clip").mean(axis=0) + 0.05
        return float(shifts[(liking * np.exp(-0.5 * (shifts / 10) ** 2)).argmax()] / FRAME_FS)

    def taps(self, conditioned: Samples) -> Samples | None:
        """A filter fitted to the unbroken runs of confirmed beats, as a sensor profile's is; None if they are few."""
        firsts = np.flatnonzero(~beat_filter.may_hide_a_beat(self.confirmed_s))
        if len(firsts) < beat_filter.FEWEST_BEATS:
            return None
        inputs = beat_filter.filter_input(conditioned)
        owners = np.searchsorted(self.confirmed_s, np.arange(len(inputs)) / beat_filter.FILTER_FS) - 1
        known = np.isin(owners, firsts[:: len(firsts) // _MOST_FOR_FILTER + 1])
        return beat_filter.fit(inputs, self.confirmed_s, known)

    def _overruled(self, time_s: Floats) -> NDArray[np.bool_]:
        """Beats that were removed, that a confirmed beat replaces, or that lie inside an unbroken confirmed run."""
        overruled = np.abs(_from_nearest(self.confirmed_s, time_s)) < _SAME_BEAT_S
        for start_s, end_s in self.rejected_s:
            overruled[np.searchsorted(time_s, start_s) : np.searchsorted(time_s, end_s, "right")] = True
        gaps_s = np.diff(self.confirmed_s)
        if np.sum(gaps_s < 1.8) >= 2 * _ENOUGH_BEATS:
            unbroken = gaps_s < 1.3 * np.median(gaps_s[gaps_s < 1.8])
            in_run = np.convolve(unbroken, np.ones(3), "same") == 3
            overruled |= np.r_[False, in_run, False][np.searchsorted(self.confirmed_s, time_s)]
        return overruled

    def imposed_on(self, found: Found) -> Found:
        kept = found.where(~self._overruled(found.time_s))
        time_s, order = np.unique(np.r_[self.confirmed_s, kept.time_s], return_index=True)
        return Found(time_s, np.r_[np.ones(len(self.confirmed_s)), kept.chance][order])

    def wave_lags_s(self, time_s: Floats) -> Floats:
        """From each beat to the wave that the person marks, wherever the confirmed beats nearest to it agree on one."""
        lags_s = _from_nearest(time_s, self.confirmed_s)
        paired = np.abs(lags_s) < 0.45
        lags_s, at_s = lags_s[paired], self.confirmed_s[paired]
        if len(lags_s) < _ENOUGH_BEATS:
            return np.zeros(len(time_s))
        runs = np.lib.stride_tricks.sliding_window_view(lags_s, min(len(lags_s), 15))
        usual_s = np.median(runs, axis=1)
        agreeing = np.sum(np.abs(runs - usual_s[:, None]) < 1.5 * _SAME_WAVE_S, axis=1)
        usual_s[(agreeing < max(_ENOUGH_BEATS, runs.shape[1] / 2)) | (np.abs(usual_s) < _SAME_WAVE_S)] = 0
        return usual_s[np.clip(np.searchsorted(at_s, time_s) - runs.shape[1] // 2, 0, len(usual_s) - 1)]


class TaughtTemplates(RunningTemplates):
    """For every stretch, however far away, the mean of the confirmed beats nearest to it."""

    def __init__(self, conditioned: Samples, confirmed_s: Floats) -> None:
        self._marks = to_marks(confirmed_s)
        super().__init__(conditioned, self._marks[:0], np.empty(0))

    def templates(self, blocks: Indices) -> Samples:
        apart = np.abs(self.block_of(self._marks) - blocks[:, None])
        nearest = np.argsort(apart, axis=1, kind="stable")[:, :_NEAREST_BEATS]
        return mean_beat(self._conditioned, self._marks[nearest], np.ones(nearest.shape))
