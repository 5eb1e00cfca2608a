"""What the vitals panel says about one part of a recording."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bcgview.analysis.hrv import HRV_ROWS, poincare_pairs_ms
from bcgview.analysis.plot_data import amplitude_text, figure_text, percent_text, share_text
from bcgview.analysis.rhythm.burden import HIGH_PVC_BURDEN_PERCENT, PvcBurden
from bcgview.analysis.vitals import TrackSummary, Vitals
from bcgview.core.stretches import Stretches
from bcgview.core.timetext import format_duration
from bcgview.gui.common.figure_table import Cell, Row
from bcgview.gui.plots.chart import Picture, Points

HEADERS = ("", "BCG", "Cov.", "ECG", "Cov.")

_PVC_HELP = (
    f"The PVCs that are typed or suspected, and not rejected; above {HIGH_PVC_BURDEN_PERCENT:g} % is flagged. "
    "One figure stands for both signals, under the ECG if that typed most of the beats."
)
_CHECKED_HELP = "The share of the beats that a person has placed or reviewed, or whose types were imported."
_NONE = (Cell(""), Cell(""))


@dataclass(frozen=True, eq=False)
class Part:
    title: str
    rows: list[Row]
    poincare: Picture
    warning: str


def describe_part(vitals: Vitals, name: str, stretches: Stretches) -> Part:
    j, r = vitals.j.summary(stretches), vitals.r.summary(stretches)
    breathing = vitals.mean_breathing_rate(stretches)
    pvcs = vitals.pvcs.burden(stretches)
    is_of_ecg = vitals.pvcs.rests_on_ecg(stretches) or (len(vitals.r.beats) and not len(vitals.j.beats))

    def for_both(cell: Cell) -> tuple[Cell, ...]:
        return (*_NONE, cell, Cell("")) if is_of_ecg else (cell, Cell(""), *_NONE)

    def why(summary: TrackSummary, field: str) -> str:
        track, name = (vitals.j, "J") if summary is j else (vitals.r, "R")
        return summary.withheld.get(field, "") if len(track.beats) else f"There are no {name}-peaks."

    rows = [
        Row(
            "Heart rate (bpm)",
            [
                cell
                for each in (j, r)
                for cell in _cells(each.heart_rate.bpm, 1, each.heart_rate.coverage, why(each, "heart_rate"))
            ],
            "60 over the mean interval, without the outlying ones.",
        ),
        Row("Breathing (/min)", (*_cells(breathing.bpm, 1, breathing.coverage), *_NONE), "From the BCG."),
        Row("PVC burden (%)", for_both(_pvc_cell(pvcs)), _PVC_HELP),
        Row("  beats checked", for_both(Cell(share_text(pvcs.coverage), "muted")), _CHECKED_HELP),
    ]
    for title, field, decimals, explanation in HRV_ROWS:
        cells: list[Cell] = []
        for each, hrv in ((j, j.hrv), (r, r.hrv)):
            coverage = hrv.spectrum_coverage if field.startswith(("lf", "hf")) else hrv.coverage
            cells += _cells(getattr(hrv, field), decimals, coverage, why(each, field))
        rows.append(Row(title, cells, explanation))
        if field == "rmssd_ms":
            spread = [(Cell(figure_text(each.hrv.rmssd_uncertainty_ms, 1)), Cell("")) for each in (j, r)]
            rows.append(Row("  give or take (ms)", [*spread[0], *spread[1]], "How far RMSSD may be off, either way."))
    rows += _wave_rows(vitals, stretches)
    return Part(
        f"{name}, {format_duration(float(np.diff(stretches).sum()))}",
        rows,
        _poincare(vitals, name, stretches),
        f"{name}: the PVC burden is above {HIGH_PVC_BURDEN_PERCENT:g} %." if pvcs.high else "",
    )


def _wave_rows(vitals: Vitals, stretches: Stretches) -> list[Row]:
    waves = vitals.find_waves().summary(stretches)
    _, i, j, k, _ = waves.names
    unit, on = (
        f" ({waves.unit})" * bool(waves.unit),
        f" On {waves.channel}, through a {waves.filter}." * bool(waves.channel),
    )
    rows = []
    for title, spread, text, how in (
        (f"R-{j} (ms)", waves.r_to_j_ms, lambda ms: figure_text(ms, 0), ""),
        (f"{i}-{j}{unit}", waves.ij_amplitude, amplitude_text, on),
        (f"{j}-{k}{unit}", waves.jk_amplitude, amplitude_text, on),
    ):
        help = spread.withheld or f"Quartiles: {text(spread.lower_quartile)} and {text(spread.upper_quartile)}.{how}"
        warning = waves.late_j_warning if spread is waves.r_to_j_ms else ""
        median = Cell(text(spread.median), "warning", warning) if warning else Cell(text(spread.median), help=help)
        cells = median, Cell("") if spread.withheld else _cells(0, 0, spread.coverage)[1]
        rows.append(Row(title, (*cells, *_NONE), "The median of the clear, normal beats. Its coverage is their share."))
    return rows


def _cells(value: float, decimals: int, coverage: float, why: str = "") -> tuple[Cell, Cell]:
    doubtful = coverage < 0.5 and not math.isnan(value)
    return Cell(figure_text(value, decimals), help=why), Cell(share_text(coverage), "warning" if doubtful else "muted")


def _pvc_cell(burden: PvcBurden) -> Cell:
    text = percent_text(burden.percent, "")
    return Cell(f"▲ {text}", "danger") if burden.high else Cell(text)


def _poincare(vitals: Vitals, name: str, stretches: Stretches) -> Picture:
    clouds = []
    for track, title, colour, size_px in ((vitals.r, "ECG", "r_peak", 6), (vitals.j, "BCG", "j_peak", 3)):
        used = track.normal_intervals.within(stretches)
        if used.successive.any():
            time_s = used.end_s[:-1][used.successive]
            clouds.append(Points(*poincare_pairs_ms(used), time_s, colour, f"● {title}", size_px).thinned(40))
    return Picture(
        f"Interval (ms): {name.lower()}", "The next (ms)", clouds, instead="No normal intervals for a Poincaré plot."
    )
