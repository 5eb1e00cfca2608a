"""Heart-rate variability, and agreement with the ECG."""

from __future__ import annotations

import math

import numpy as np

from bcgview.analysis.agreement import Statistics
from bcgview.analysis.hrv import poincare_pairs_ms
from bcgview.analysis.plot_data import figure_text
from bcgview.report.pdf.night import Night
from bcgview.report.pdf.plots import range_of, scatter
from bcgview.report.pdf.sheets import CAUTION, INK, LEFT, MUTED, SMALL_PT, WIDTH, Sheets

_PLOT_MM = 56.0
_MOST_POSTURES = 4
_HRV_ROWS = (
    ("Mean rate (bpm)", "mean_rate_bpm", 1),
    ("SDNN (ms)", "sdnn_ms", 1),
    ("RMSSD (ms)", "rmssd_ms", 1),
    ("pNN50 (%)", "pnn50_percent", 1),
    ("LF (ms²)", "lf_ms2", 0),
    ("HF (ms²)", "hf_ms2", 0),
    ("LF/HF", "lf_hf", 2),
    ("SD1 (ms)", "sd1_ms", 1),
    ("SD2 (ms)", "sd2_ms", 1),
)


def draw_hrv(sheets: Sheets, night: Night) -> None:
    vitals = night.vitals
    source = "ECG" if night.is_of_ecg else "BCG"
    columns = [(source, night.heart_summary.hrv)]
    if night.has_ecg and not night.is_of_ecg:
        columns.append(("ECG", vitals.r.summary().hrv))
    postures = list(vitals.postures().items())[:_MOST_POSTURES]
    columns += [(f"{source}, {name}", night.heart.summary(stretches).hrv) for name, stretches in postures]
    rows = [
        [name, *(figure_text(getattr(hrv, field), decimals) for _, hrv in columns)]
        for name, field, decimals in _HRV_ROWS
    ]
    rows.append(["Time used (%)", *(figure_text(100 * hrv.coverage, 0) for _, hrv in columns)])
    sheets.heading("Heart-rate variability", 62)
    sheets.table([0, *(32 + 23.5 * index for index in range(len(columns)))], ["", *dict(columns)], rows)
    tracks = [("J-J", vitals.j), ("R-R", vitals.r)]
    pairs_ms = {name: poincare_pairs_ms(track.intervals) for name, track in tracks}
    pairs_ms = {name: pairs for name, pairs in pairs_ms.items() if len(pairs[0])}
    if not pairs_ms:
        return
    sheets.need(_PLOT_MM + 5)
    limits = range_of(np.concatenate([np.ravel(pairs) for pairs in pairs_ms.values()]), 200)
    for index, (name, (this_ms, next_ms)) in enumerate(pairs_ms.items()):
        names = (f"{name} interval (ms)", f"Poincaré plot: the next {name} interval (ms)")
        plot = scatter(sheets, LEFT + index * WIDTH / 2, 62, names, this_ms, next_ms, (limits, limits))
        plot.curve(limits, limits, MUTED, 0.4)
    sheets.y += _PLOT_MM
    sheets.paragraph("The table leaves out AF and ectopic beats; the plots include them.", SMALL_PT, MUTED)


def draw_agreement(sheets: Sheets, night: Night) -> None:
    if not (night.has_ecg and night.has_bcg):
        return
    agreement = night.agreement
    rates, intervals = agreement.rates_bpm.statistics(), agreement.intervals_ms.statistics()
    sheets.heading("Agreement with the ECG", 45 + _PLOT_MM)
    rows = list(zip(_STATISTIC_NAMES, _statistic_texts(rates, "bpm"), _statistic_texts(intervals, "ms"), strict=True))
    sheets.table((0, 62, 118), ("BCG minus ECG", "Heart rate over 10 s", "J-J against R-R intervals"), rows)
    both = agreement.rates_bpm.complete()
    if not len(both.time_s):
        return
    mean, error = (both.reference + both.measured) / 2, both.measured - both.reference
    levels = (rates.lower_limit, rates.bias, rates.upper_limit)
    names = ("Mean of BCG and ECG (bpm)", "Bland-Altman plot: BCG − ECG (bpm)")
    plot = scatter(sheets, LEFT, WIDTH / 2 - 4, names, mean, error, (range_of(mean, 4), range_of([*error, *levels], 2)))
    for index, level in enumerate(levels):
        plot.curve(plot.x_range, (level, level), INK if index == 1 else CAUTION, dashed=index != 1)
    limits = range_of([both.reference, both.measured], 4)
    names = ("Heart rate from the ECG (bpm)", "Heart rate from the BCG (bpm)")
    plot = scatter(sheets, LEFT + WIDTH / 2, 62, names, both.reference, both.measured, (limits, limits))
    plot.curve(limits, limits, MUTED, 0.4)
    sheets.y += _PLOT_MM


_STATISTIC_NAMES = (
    "Pairs; coverage",
    "Mean absolute error; as a share",
    "Root mean square error",
    "Bias (limits of agreement)",
    "Pearson's r; paired t-test",
)


def _statistic_texts(found: Statistics, unit: str) -> list[str]:
    limits = f"{figure_text(found.lower_limit, 2)} to {figure_text(found.upper_limit, 2)}"
    p = "p unknown" if math.isnan(found.p) else "p < 0.001" if found.p < 0.001 else f"p = {found.p:.3f}"
    return [
        f"{found.pairs:,}; {figure_text(100 * found.coverage, 1, '%')}",
        f"{figure_text(found.mae, 2, unit)}; {figure_text(found.mape_percent, 2, '%')}",
        figure_text(found.rmse, 2, unit),
        figure_text(found.bias, 2, unit) + f" ({limits})" * math.isfinite(found.lower_limit),
        f"{figure_text(found.pearson_r, 3)}; {p}",
    ]
