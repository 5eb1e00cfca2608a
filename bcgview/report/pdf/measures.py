"""The hourly table, heart-rate variability, and agreement with the ECG."""

from __future__ import annotations

import numpy as np

from bcgview.analysis.hrv import HRV_ROWS
from bcgview.analysis.night import Night
from bcgview.analysis.plot_data import figure_text, share_text
from bcgview.analysis.rhythm.hourly import HOUR_HEADINGS
from bcgview.core.beats import J_TRACK
from bcgview.core.tracks import TRACKS
from bcgview.report.pdf.plots import range_of, scatter
from bcgview.report.pdf.sheets import CAUTION, INK, LEFT, MUTED, SMALL_PT, WIDTH, Sheets

_PLOT_MM = 56.0
_MOST_POSTURES = 4
_AGREEMENT_ROWS = {
    "Pairs; coverage": "{Pairs}; {Coverage}",
    "Mean absolute error; as a share": "{MAE}; {MAPE}",
    "Root mean square error": "{RMSE}",
    "Bias (limits of agreement)": "{Bias} ({Limits})",
    "Pearson's r; p of the paired t-test": "{Pearson’s r}; {p}",
}


def draw_hours(sheets: Sheets, night: Night) -> None:
    if not night.tracks:
        return
    sheets.heading("Hour by hour", 12 + 4.6 * min(len(night.hours), 12))
    rows = [[night.time_text(hour.start_s)[:-3], *hour.cells] for hour in night.hours]
    columns_mm = (0, 13, 24, 37, 49.5, 60, 73.5, 85, 100, 110.5, 125, 138, 155)
    sheets.table(columns_mm, ("From", *HOUR_HEADINGS), rows, row_mm=4.6, size_pt=7.5)
    about = "Rates are in bpm; the lowest and highest are over 15 s. Dismissed findings are left out."
    sheets.paragraph(f"{about} A dash is not assessed.", SMALL_PT, MUTED)


def draw_hrv(sheets: Sheets, night: Night) -> None:
    source = "List" if night.recording.is_beat_list else TRACKS[night.heart_track].signal
    columns = [(source, night.heart.summary().hrv)]
    if night.has_ecg and night.heart_track == J_TRACK:
        columns.append(("ECG", night.vitals.r.summary().hrv))
    postures = list(night.postures.items())[:_MOST_POSTURES]
    columns += [(f"{source}, {name}", night.heart.summary(stretches).hrv) for name, stretches in postures]
    rows = [
        [name, *(figure_text(getattr(hrv, field), decimals) for _, hrv in columns)]
        for name, field, decimals, _ in HRV_ROWS
    ]
    rows.append(["RMSSD ± (ms)", *(figure_text(hrv.rmssd_uncertainty_ms, 1) for _, hrv in columns)])
    rows.append(["Time used", *(share_text(hrv.coverage) for _, hrv in columns)])
    sheets.heading("Heart-rate variability", 62)
    sheets.table([0, *(32 + 23.5 * index for index in range(len(columns)))], ["", *dict(columns)], rows)
    for reason in dict.fromkeys(hrv.withheld for _, hrv in columns if hrv.withheld):
        sheets.paragraph(f"{'; '.join(name for name, hrv in columns if hrv.withheld == reason)}: {reason}", 8, CAUTION)
    clouds = {f"{name}-{name}": track.poincare for name, track in night.tracks.items()}
    pairs_ms = {name: (cloud.this_ms, cloud.next_ms) for name, cloud in clouds.items() if len(cloud.time_s)}
    if not pairs_ms:
        return
    sheets.need(_PLOT_MM + 5)
    limits = range_of(np.concatenate([np.ravel(pairs) for pairs in pairs_ms.values()]), 200)
    for index, (name, (this_ms, next_ms)) in enumerate(pairs_ms.items()):
        names = (f"{name} interval (ms)", f"Poincaré plot: the next {name} interval (ms)")
        plot = scatter(sheets, LEFT + index * WIDTH / 2, 62, names, this_ms, next_ms, (limits, limits))
        plot.curve(limits, limits, MUTED, 0.4)
    sheets.y += _PLOT_MM
    left_out = "AF, ectopic and doubtful beats and outliers"
    sheets.paragraph(f"The table leaves out {left_out}; the plots include them.", SMALL_PT, MUTED)


def draw_agreement(sheets: Sheets, night: Night) -> None:
    if not (night.has_ecg and night.has_bcg):
        return
    agreement = night.agreement
    rates, intervals = agreement.rates_bpm.statistics(), agreement.intervals_ms.statistics()
    sheets.heading("Agreement with the ECG", 45 + _PLOT_MM)
    columns = (rates.texts(), intervals.texts())
    rows = [[name, *(cell.format_map(texts) for texts in columns)] for name, cell in _AGREEMENT_ROWS.items()]
    sheets.table((0, 62, 118), ("BCG minus ECG", "Heart rate over 10 s (bpm)", "J-J against R-R intervals (ms)"), rows)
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
