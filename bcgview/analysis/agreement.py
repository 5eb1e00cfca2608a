"""How well one list of beats agrees with a reference: the BCG with the ECG, or one rater with another."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.analysis.intervals import Intervals, beat_intervals, gaps_of
from bcgview.analysis.plot_data import figure_text, share_text
from bcgview.analysis.rates import LEAST_COVERAGE, window_starts_s
from bcgview.analysis.trust import trust_of
from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.labels import Labels
from bcgview.core.pairing import pair_r_with_j
from bcgview.core.recording import Recording

WINDOW_S = 10.0
_FEWEST_PAIRS = 3


@dataclass(frozen=True)
class Statistics:
    """Of measured minus reference values, in their unit. NaN is unknown."""

    pairs: int
    left_out: int
    """Reference values without a measured one."""
    coverage: float
    """Pairs as a share of the reference values, 0 to 1."""
    mae: float = math.nan
    rmse: float = math.nan
    mape_percent: float = math.nan
    bias: float = math.nan
    lower_limit: float = math.nan
    upper_limit: float = math.nan
    """The limits of agreement: the bias ± 1.96 standard deviations."""
    pearson_r: float = math.nan
    t: float = math.nan
    p: float = math.nan
    """Two-sided, of the paired t-test."""

    def texts(self) -> dict[str, str]:
        """By title, as the window and the report word them."""
        decimals = 2 if self.upper_limit - self.lower_limit < 10 else 1
        limits = " to ".join(figure_text(limit, decimals) for limit in (self.lower_limit, self.upper_limit))
        return {
            "Coverage": share_text(self.coverage),
            "Pairs": f"{self.pairs:,}",
            "Left out": f"{self.left_out:,}",
            "MAE": figure_text(self.mae, 2),
            "RMSE": figure_text(self.rmse, 2),
            "MAPE": figure_text(self.mape_percent, 2, "%"),
            "Bias": figure_text(self.bias, 2),
            "Limits": "unknown" if math.isnan(self.lower_limit) else limits,
            "Pearson’s r": figure_text(self.pearson_r, 4),
            "Paired t": figure_text(self.t, 2),
            "p": "< 0.001" if self.p < 0.001 else figure_text(self.p, 3),
        }


@dataclass(frozen=True, eq=False)
class Paired:
    """Two values for each place in the recording; NaN where one is unknown."""

    time_s: Floats
    reference: Floats
    measured: Floats

    @classmethod
    def joined(cls, parts: Sequence[Paired]) -> Paired:
        """Several recordings' pairs as one pool."""
        columns = ([np.empty(0), *(vars(part)[field.name] for part in parts)] for field in fields(cls))
        return cls(*map(np.concatenate, columns))

    def complete(self) -> Paired:
        both = np.isfinite(self.reference) & np.isfinite(self.measured)
        return Paired(self.time_s[both], self.reference[both], self.measured[both])

    def statistics(self) -> Statistics:
        return agreement_statistics(self.reference, self.measured)


@dataclass(frozen=True, eq=False)
class Agreement:
    rates_bpm: Paired
    """For each 10 s window, at its middle."""
    intervals_ms: Paired
    """For each of the reference's intervals, at its middle."""
    delay_s: float
    """The median time from a reference beat to its partner."""


def agreement_statistics(reference: ArrayLike, measured: ArrayLike) -> Statistics:
    """A pair with a NaN is left out and counted."""
    from scipy import special

    every = Paired(*np.broadcast_arrays(0.0, np.asarray(reference, float), np.asarray(measured, float)))
    both = every.complete()
    count, wanted = len(both.reference), int(np.isfinite(every.reference).sum())
    figures: dict[str, float] = {}
    error = both.measured - both.reference
    if count:
        figures |= {"mae": np.abs(error).mean(), "rmse": np.sqrt(np.mean(error**2)), "bias": error.mean()}
    if count and both.reference.all():
        figures["mape_percent"] = 100 * np.abs(error / both.reference).mean()
    if count >= _FEWEST_PAIRS:
        deviation = error.std(ddof=1)
        figures |= {"lower_limit": error.mean() - 1.96 * deviation, "upper_limit": error.mean() + 1.96 * deviation}
        if deviation > 1e-9:
            t = error.mean() / deviation * math.sqrt(count)
            figures |= {"t": t, "p": 2 * special.stdtr(count - 1, -abs(t))}
        if min(both.reference.std(), both.measured.std()) > 1e-9:
            figures["pearson_r"] = np.corrcoef(both.reference, both.measured)[0, 1]
    coverage = count / wanted if wanted else math.nan
    return Statistics(count, wanted - count, coverage, **{name: float(value) for name, value in figures.items()})


def agreement_with_ecg(recording: Recording, labels: Labels) -> Agreement:
    """The J track against the R track. Untrusted time costs coverage, since the ECG's intervals count there too."""
    r_s = labels.beats(R_TRACK).between(0, recording.duration_s).time_s
    j_s = labels.beats(J_TRACK).time_s
    return compare_beats(
        r_s,
        j_s,
        pair_r_with_j(r_s, j_s),
        recording.duration_s,
        gaps_of(recording, R_TRACK),
        trust_of(recording, labels, J_TRACK).no_rate,
    )


def compare_beats(
    reference_s: Floats,
    measured_s: Floats,
    partners: tuple[NDArray[np.intp], NDArray[np.intp]],
    duration_s: float,
    reference_excluded: ArrayLike = (),
    measured_excluded: ArrayLike = (),
) -> Agreement:
    """`partners` holds the indices of the beats that belong together. No outlier is removed from either side."""
    reference = beat_intervals(reference_s, reference_excluded)
    measured = beat_intervals(measured_s, measured_excluded)
    delays_s = measured_s[partners[1]] - reference_s[partners[0]]
    delay_s = float(np.median(delays_s)) if len(delays_s) else math.nan
    start_s = window_starts_s(duration_s, WINDOW_S)
    # The measured beats' windows lag by the delay, so that both sides' windows hold the same heartbeats.
    rates = Paired(
        start_s + WINDOW_S / 2,
        _window_rates_bpm(reference, start_s),
        _window_rates_bpm(measured, start_s + np.nan_to_num(delay_s)),
    )

    partner_s = np.full(len(reference_s), np.nan)
    partner_s[partners[0]] = measured_s[partners[1]]
    first = np.searchsorted(reference_s, reference.start_s)
    from_s, to_s = partner_s[first], partner_s[first + 1]
    index = np.searchsorted(measured.start_s, from_s)
    whole = (np.append(measured.start_s, np.nan)[index] == from_s) & (np.append(measured.end_s, np.nan)[index] == to_s)
    intervals = Paired(reference.middle_s, 1000 * reference.length_s, np.where(whole, 1000 * (to_s - from_s), np.nan))
    return Agreement(rates, intervals, delay_s)


def _window_rates_bpm(intervals: Intervals, start_s: Floats) -> Floats:
    """60 (N − 1) over the time from the first to the last of a window's N beats, less any excluded intervals."""
    first = np.searchsorted(intervals.start_s, start_s)
    stop = np.maximum(np.searchsorted(intervals.end_s, start_s + WINDOW_S), first)
    elapsed_s = np.r_[0, np.cumsum(intervals.length_s)]
    count, span_s = stop - first, elapsed_s[stop] - elapsed_s[first]
    known = (count >= 2) & (span_s >= LEAST_COVERAGE * WINDOW_S)
    return np.divide(60 * count, span_s, out=np.full(len(start_s), np.nan), where=known)
