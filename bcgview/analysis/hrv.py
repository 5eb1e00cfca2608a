"""Heart-rate variability."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.analysis.intervals import Intervals
from bcgview.analysis.rates import EPOCH_S, mean_rate, rate_series
from bcgview.core.stretches import merge_stretches, overlapping

TREND_WINDOW_S = 300.0
LEAST_INTERVALS = 20
LF_BAND_HZ = (0.04, 0.15)
HF_BAND_HZ = (0.15, 0.40)

_SPECTRUM_WINDOW_S = 120.0
_SPECTRUM_STEP_S = 30.0
_SPECTRUM_FS = 4.0
_SPECTRUM_LEAST_COVERAGE = 0.85
_LONGEST_BRIDGE_S = 5.0
_TOO_FEW = "There are too few normal beats in a row for HRV."

HRV_ROWS = (
    ("Normal rate (bpm)", "mean_rate_bpm", 1, "The mean rate of the normal intervals, from which HRV is taken."),
    ("SDNN (ms)", "sdnn_ms", 1, "The standard deviation of the normal intervals."),
    ("SDNN, 5 min (ms)", "sdnn_5min_ms", 1, "The mean SDNN of whole 5 min stretches, which suits any length."),
    ("RMSSD (ms)", "rmssd_ms", 1, "The root mean square of the differences between successive normal intervals."),
    ("pNN50 (%)", "pnn50_percent", 1, "The share of those differences that exceed 50 ms."),
    ("SD1 (ms)", "sd1_ms", 1, "The width of the Poincaré cloud."),
    ("SD2 (ms)", "sd2_ms", 1, "The length of the Poincaré cloud."),
    ("LF (ms²)", "lf_ms2", 0, "The power from 0.04 to 0.15 Hz. It needs two minutes of beats in a row."),
    ("HF (ms²)", "hf_ms2", 0, "The power from 0.15 to 0.40 Hz. It needs two minutes of beats in a row."),
    ("LF/HF", "lf_hf", 2, "LF over HF."),
)
"""How `Hrv` is shown: the title, field, decimals and meaning of each figure."""


@dataclass(frozen=True)
class Hrv:
    """NaN is unknown: there were too few intervals, or for LF and HF no two minutes of them in a row."""

    intervals: int
    coverage: float
    """The share of the time that lies in the intervals used, 0 to 1."""
    mean_rate_bpm: float = math.nan
    sdnn_ms: float = math.nan
    rmssd_ms: float = math.nan
    pnn50_percent: float = math.nan
    sd1_ms: float = math.nan
    sd2_ms: float = math.nan
    lf_ms2: float = math.nan
    hf_ms2: float = math.nan
    lf_hf: float = math.nan
    spectrum_coverage: float = 0.0
    """The share of the time that LF and HF come from."""
    rmssd_uncertainty_ms: float = math.nan
    """How far timing noise and the choice of beats may have moved RMSSD. Measured for the beats of a BCG alone."""
    withheld: str = ""
    """A sentence on why RMSSD and its kin are unknown, if they are."""
    sdnn_5min_ms: float = math.nan


def hrv(normal: Intervals, stretches: ArrayLike) -> Hrv:
    """HRV of the normal intervals that lie in the stretches (rows of start and end, in seconds).

    Differences are taken only between intervals that share a beat.
    """
    used = normal.within(stretches)
    rate = mean_rate(used, stretches)
    if len(used) < LEAST_INTERVALS:
        return Hrv(len(used), rate.coverage, withheld=_TOO_FEW)
    figures = {"mean_rate_bpm": rate.bpm, "sdnn_ms": 1000 * np.std(used.length_s, ddof=1)}
    figures["sdnn_5min_ms"] = _mean_sdnn_ms(used, merge_stretches(stretches))
    this_ms, next_ms = poincare_pairs_ms(used)
    if len(this_ms) >= LEAST_INTERVALS - 1:
        step_ms = next_ms - this_ms
        figures |= {
            "rmssd_ms": np.sqrt(np.mean(step_ms**2)),
            # Beat times on a sample grid differ by exactly 50 ms, give or take a rounding error.
            "pnn50_percent": 100 * np.mean(np.abs(step_ms) > 50 + 1e-6),
            "sd1_ms": np.std(step_ms, ddof=1) / math.sqrt(2),
            "sd2_ms": np.std(next_ms + this_ms, ddof=1) / math.sqrt(2),
        }
    start_s = _spectrum_windows_s(used)
    if len(start_s):
        lf_ms2, hf_ms2 = _band_powers_ms2(used, start_s)
        spanned_s = np.diff(merge_stretches(np.add.outer(start_s, (0, _SPECTRUM_WINDOW_S)))).sum()
        figures |= {
            "lf_ms2": lf_ms2,
            "hf_ms2": hf_ms2,
            "lf_hf": lf_ms2 / hf_ms2 if hf_ms2 > 1e-6 else math.nan,
            "spectrum_coverage": spanned_s / np.diff(merge_stretches(stretches)).sum(),
        }
    withheld = "" if "rmssd_ms" in figures else _TOO_FEW
    return Hrv(len(used), rate.coverage, **{name: float(value) for name, value in figures.items()}, withheld=withheld)


def rmssd_trend_ms(
    normal: Intervals, start_s: NDArray[np.float64], steps_ms2: NDArray[np.float64] | None = None
) -> NDArray[np.float64]:
    """Over the five minutes around each epoch that has normal intervals of its own; or that of other squared steps."""
    steps_ms2 = np.subtract(*poincare_pairs_ms(normal)) ** 2 if steps_ms2 is None else steps_ms2
    squares = np.r_[0.0, np.cumsum(steps_ms2)]
    edges_s = np.add.outer((-TREND_WINDOW_S / 2, TREND_WINDOW_S / 2), start_s + EPOCH_S / 2)
    first, stop = np.searchsorted(normal.end_s[:-1][normal.successive], edges_s)
    known = (stop - first >= LEAST_INTERVALS) & (rate_series(normal, start_s, EPOCH_S).coverage > 0.1)
    return np.where(known, np.sqrt((squares[stop] - squares[first]) / np.maximum(stop - first, 1)), np.nan)


def poincare_pairs_ms(intervals: Intervals) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each interval that has a successor, and that successor."""
    length_ms = 1000 * intervals.length_s
    return length_ms[:-1][intervals.successive], length_ms[1:][intervals.successive]


def _mean_sdnn_ms(intervals: Intervals, stretches: NDArray[np.float64]) -> float:
    """Over the five minutes side by side in each stretch that are at least half covered. SDNN grows with the time."""
    start_s = np.concatenate(
        [np.arange(first_s, last_s + 1 - TREND_WINDOW_S, TREND_WINDOW_S) for first_s, last_s in stretches]
    )
    edges = np.searchsorted(intervals.end_s, np.add.outer(start_s, (0, TREND_WINDOW_S)))
    parts = [intervals.length_s[first:stop] for first, stop in edges]
    spreads_s = [np.std(part, ddof=1) for part in parts if part.sum() >= TREND_WINDOW_S / 2]
    return 1000 * float(np.mean(spreads_s)) if spreads_s else math.nan


def _spectrum_windows_s(intervals: Intervals) -> NDArray[np.float64]:
    """The starts of overlapping windows, spread evenly over each run of intervals that has only short holes."""
    holes = np.column_stack([intervals.end_s[:-1], intervals.start_s[1:]])
    holes = holes[np.diff(holes)[:, 0] > _LONGEST_BRIDGE_S]
    runs = np.r_[intervals.end_s[0], holes.ravel(), intervals.end_s[-1]].reshape(-1, 2) - (0, _SPECTRUM_WINDOW_S)
    start_s = np.concatenate(
        [np.empty(0)]
        + [
            np.linspace(first_s, last_s, 1 + math.ceil((last_s - first_s) / _SPECTRUM_STEP_S))
            for first_s, last_s in runs[runs[:, 1] >= runs[:, 0]]
        ]
    )
    return start_s[rate_series(intervals, start_s, _SPECTRUM_WINDOW_S).coverage >= _SPECTRUM_LEAST_COVERAGE]


def _band_powers_ms2(intervals: Intervals, start_s: NDArray[np.float64]) -> tuple[float, float]:
    """Welch's method on the intervals, joined by a cubic spline; a straight line bridges a hole."""
    from scipy import interpolate

    length_ms = 1000 * intervals.length_s
    grid_s = np.arange(intervals.end_s[0], intervals.end_s[-1] + 1, 1 / _SPECTRUM_FS)
    series = interpolate.CubicSpline(intervals.end_s, length_ms)(grid_s)
    holes = np.column_stack([intervals.end_s[:-1], intervals.end_s[1:]])[~intervals.successive]
    bridged = overlapping(holes, grid_s, grid_s)
    series[bridged] = np.interp(grid_s[bridged], intervals.end_s, length_ms)

    count = round(_SPECTRUM_WINDOW_S * _SPECTRUM_FS)
    first = ((start_s - grid_s[0]) * _SPECTRUM_FS).astype(np.intp)
    frames = np.lib.stride_tricks.sliding_window_view(series, count)[first]
    taper = np.hanning(count + 1)[:-1]
    spectra = np.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * taper)
    power_ms2 = 2 * np.mean(spectra.real**2 + spectra.imag**2, axis=0) / (count * np.sum(taper**2))
    upper_edge_hz = (np.arange(len(power_ms2)) + 0.5) / _SPECTRUM_WINDOW_S
    lf_ms2, hf_ms2 = np.diff(np.interp([LF_BAND_HZ, HF_BAND_HZ], upper_edge_hz, np.cumsum(power_ms2)))[:, 0]
    return float(lf_ms2), float(hf_ms2)
