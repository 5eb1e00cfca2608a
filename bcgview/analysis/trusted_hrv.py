"""HRV with its uncertainty, withheld where timing noise or the choice of beats could make it wrong."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bcgview.analysis.clarity import clarity_of
from bcgview.analysis.hrv import HRV_ROWS, TREND_WINDOW_S, Hrv, hrv, poincare_pairs_ms, rmssd_trend_ms
from bcgview.analysis.intervals import Intervals, gaps_of, misplaced_in_list, normal_intervals
from bcgview.analysis.plot_data import share_text
from bcgview.analysis.rates import EPOCH_S, rate_series
from bcgview.analysis.rhythm.spans import overlap_s, rhythm_spans
from bcgview.analysis.trust import Trust, is_given
from bcgview.core.arrays import Floats, Mask
from bcgview.core.beats import J_TRACK, Beats, Origin
from bcgview.core.labels import Labels
from bcgview.core.recording import Recording
from bcgview.core.segments import SegmentKind, extents
from bcgview.core.stretches import Stretches, merge_stretches, overlapping, without

IN_AF = "Most of this time is AF, which HRV leaves out."
_TOLERANCE_MS, _TOLERANCE = 5.0, 0.2
"""A figure is withheld if it could be off by more than both."""
_NOISE_MARGIN = 1.2
"""The halves of a beat cannot show what shifts both alike."""
_LEAST_SURE_BEAT = 0.7
_LEAST_SHARE = 0.5
_MOST_MISPLACED_IN_LIST = 0.015
_FROM_STEPS = ("rmssd_ms", "pnn50_percent", "sd1_ms", "hf_ms2", "lf_hf")
_FROM_SPREAD = tuple(field for _, field, _, _ in HRV_ROWS if field != "mean_rate_bpm")


@dataclass(frozen=True, eq=False)
class TrustedHrv:
    """Of one track."""

    candidates: Intervals
    """Every normal interval."""
    trusted: Intervals
    """Those in trusted stretches."""
    used: Intervals
    """Those of them whose beats are like the others."""
    af: Stretches
    unreadable: Stretches
    """Where the signal was too poor for any candidate."""
    time_s: Floats
    errors_s: Floats
    """Two rows with an item for each beat, which together are as large as its timing error; NaN if not measured."""
    is_vouched: Mask
    distrust: str = ""
    """Why no stretch may give beat-to-beat figures."""

    @classmethod
    def of(cls, recording: Recording, labels: Labels, track: str, beats: Beats, trust: Trust) -> TrustedHrv:
        """`beats` are the track's, with the types that either track gives them."""
        af, unread = (extents(rhythm_spans(labels, text)) for text in ("af", "unreadable"))
        # AF may well go on where its rhythm could not be read.
        af = merge_stretches(np.vstack([af, unread[overlapping(af, unread[:, 0] - 1e-6, unread[:, 1])]]))
        normal = normal_intervals(beats, np.vstack([trust.excluded, af]))
        used = normal.outside(trust.no_beats)
        vouched, errors_s = labels.is_inspected(track) | is_given(beats), np.full((2, len(beats)), np.nan)
        if track != J_TRACK or is_given(beats).all():
            distrust = distrust_of_list(recording, labels, track)
            used = used.within(labels.reviewed(track)) if distrust else used
            return cls(normal, used, used, af, np.empty((0, 2)), beats.time_s, errors_s, vouched, distrust)
        clarity = clarity_of(recording, beats.time_s)
        # A detector settles where noise looks most like a beat, which hides more of the error the fainter that is.
        hidden = _NOISE_MARGIN / np.sqrt(clarity.likeness.clip(0.25))
        errors_s[:] = np.where(is_given(beats), np.nan, hidden * [clarity.offset_s, clarity.scatter_s])
        # One mark on the wrong wave outweighs hundreds of right ones.
        odd = (clarity.is_astray | (beats.confidence < _LEAST_SURE_BEAT)) & ~vouched
        first = np.searchsorted(beats.time_s, used.start_s)
        unreadable = labels.segments.stretches(SegmentKind.UNREADABLE, origin=Origin.AUTO)
        unreadable = without(unreadable, np.vstack([labels.reviewed(track), af]))
        return cls(normal, used, used[~(odd[first] | odd[first + 1])], af, unreadable, beats.time_s, errors_s, vouched)

    def over(self, stretches: Stretches) -> Hrv:
        """Noise in beats that a person has passed shows in the uncertainty, but withholds nothing."""
        used, found = self.used.within(stretches), hrv(self.used, stretches)
        possible_s = self.candidates.within(stretches).length_s.sum() + overlap_s(self.unreadable, *stretches.T).sum()
        share = min(float(used.length_s.sum() / possible_s), 1.0) if possible_s else 1.0
        if share < _LEAST_SHARE:
            reason = (
                f"Only {share_text(share)} of the still time is clear enough for HRV, too little to speak for the rest."
            )
            found = _withheld(found, _FROM_SPREAD, self.distrust or reason)
        if found.withheld:
            return replace(found, withheld=IN_AF) if overlap_s(self.af, *stretches.T).sum() > possible_s else found
        noise_ms2, is_doubted = self._noise_ms2(used)
        if np.isnan(noise_ms2[0]).all():
            return found

        steps_ms2 = np.subtract(*poincare_pairs_ms(used)) ** 2
        # Two standard errors, for the time that was left out; successive steps share two of their three beats.
        choice_ms = steps_ms2.std() * math.sqrt(2 * (1 - share) / len(steps_ms2)) / max(found.rmssd_ms, 1e-9)
        # An odd beat may be a mark on the wrong wave, or a true beat that came early.
        with_odd_ms = math.sqrt(np.mean(np.subtract(*poincare_pairs_ms(self.trusted.within(stretches))) ** 2))
        odd_ms = abs(with_odd_ms - found.rmssd_ms)
        noise_ms = math.sqrt(np.where(is_doubted, noise_ms2, 0).mean(axis=1).min())
        inflation_ms = _inflation_ms(found.rmssd_ms, noise_ms)
        if _may_be_wrong(with_odd_ms + odd_ms, odd_ms):
            return _withheld(found, _FROM_STEPS, "A few odd beats, which may be misplaced, would change RMSSD much.")
        if not _may_be_wrong(found.rmssd_ms, inflation_ms + choice_ms * is_doubted.any()):
            inflation_ms = _inflation_ms(found.rmssd_ms, math.sqrt(np.nanmean(noise_ms2, axis=1).min()))
            return replace(found, rmssd_uncertainty_ms=float(max(inflation_ms + choice_ms, odd_ms)))
        if choice_ms > inflation_ms:
            return _withheld(found, _FROM_SPREAD, "So many doubtful beats were left out that HRV could be far off.")
        # Timing noise adds six times its variance to RMSSD², and twice to SDNN².
        spoils_all = _may_be_wrong(found.sdnn_ms, _inflation_ms(found.sdnn_ms, noise_ms / math.sqrt(3)))
        reason = f"The beats are timed to about {noise_ms / math.sqrt(6):.0f} ms, too roughly for this heart's RMSSD."
        return _withheld(found, _FROM_SPREAD if spoils_all else _FROM_STEPS, reason)

    def rmssd_trend_ms(self, start_s: Floats) -> Floats:
        rmssd_ms, (noise_ms2, is_doubted) = rmssd_trend_ms(self.used, start_s), self._noise_ms2(self.used)
        noise_ms = np.min([rmssd_trend_ms(self.used, start_s, row) for row in np.where(is_doubted, noise_ms2, 0)], 0)
        from_s = start_s + (EPOCH_S - TREND_WINDOW_S) / 2
        used, possible = (rate_series(each, from_s, TREND_WINDOW_S).coverage for each in (self.used, self.candidates))
        possible += overlap_s(self.unreadable, from_s, from_s + TREND_WINDOW_S) / TREND_WINDOW_S
        is_thin = used < _LEAST_SHARE * possible
        return np.where(is_thin | _may_be_wrong(rmssd_ms, _inflation_ms(rmssd_ms, noise_ms)), np.nan, rmssd_ms)

    def _noise_ms2(self, used: Intervals) -> tuple[Floats, Mask]:
        """What noise adds to the square of each step between intervals, and whether that counts against it.

        Two rows, of which the lower mean holds: what the signal shows, and the most that the intervals leave room for.
        """
        beats = np.searchsorted(self.time_s, used.end_s[:-1][used.successive])[:, None] + (-1, 0, 1)
        shown_ms2 = ((1000 * self.errors_s[:, beats] @ (1, -2, 1)) ** 2).sum(axis=0)
        # Each further difference keeps the noise and takes out more of the breathing's smooth swing.
        steps_ms = np.where(used.successive, 1000 * np.diff(used.length_s), np.nan)
        rough_ms2 = np.diff(np.r_[np.nan, steps_ms, np.nan, np.nan], 3) ** 2 * math.comb(4, 2) / math.comb(10, 5)
        room_ms2 = np.where(np.isnan(rough_ms2), steps_ms**2, rough_ms2)[used.successive]
        return np.array([shown_ms2, room_ms2]), ~self.is_vouched[beats].all(axis=1) & np.isfinite(shown_ms2)


def distrust_of_list(recording: Recording, labels: Labels, track: str) -> str:
    """A detector that plainly errs in some places errs a little everywhere, which can triple RMSSD."""
    if not len(misplaced := misplaced_in_list(recording, labels, track)):
        return ""
    share = float(np.diff(misplaced).sum() / (recording.duration_s - np.diff(gaps_of(recording, track)).sum()))
    if share <= _MOST_MISPLACED_IN_LIST:
        return ""
    return f"Beats seem missed or misplaced in {share_text(share)} of the list, so the rest is too rough for HRV."


def _inflation_ms(figure_ms: ArrayLike, noise_ms: ArrayLike) -> Floats:
    return np.subtract(figure_ms, np.sqrt(np.maximum(np.square(figure_ms) - np.square(noise_ms), 0)))


def _may_be_wrong(figure_ms: ArrayLike, error_ms: ArrayLike) -> Mask:
    return np.greater(error_ms, np.maximum(_TOLERANCE_MS, _TOLERANCE * np.subtract(figure_ms, error_ms)))


def _withheld(found: Hrv, fields: tuple[str, ...], reason: str) -> Hrv:
    unknown: dict[str, Any] = dict.fromkeys(fields, math.nan)
    return replace(found, **unknown, withheld=reason)
