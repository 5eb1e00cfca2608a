"""The tables and plots of a whole cohort."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bcgview.analysis.agreement import Paired, Statistics
from bcgview.analysis.plot_data import figure_text
from bcgview.analysis.verdict import Grade
from bcgview.io.guard import Guard, Identity, carried_by
from bcgview.io.own_output import COHORT_FILE, NUMBER, TEXT, json_with, table_of
from bcgview.io.tables import write_csv
from bcgview.report.agreement_plots import PLOT_FILES, is_agreement_plot, write_agreement_plots
from bcgview.report.summary import FORMAT_VERSION, Summary, write_json
from bcgview.report.tables import RATES_COLUMNS, rate_rows, read_rates

PATIENTS_FILE = "patients.csv"

_HRV = ("sdnn_ms", "rmssd_ms", "pnn50_percent", "lf_ms2", "hf_ms2", "sd1_ms", "sd2_ms")
_COLUMNS = {
    "simulated": "simulated",
    "duration_s": "duration_s",
    "beats": "beats",
    "heart_rate_bpm": "bcg.heart_rate.bpm",
    "heart_rate_coverage": "bcg.heart_rate.coverage",
    "ecg_heart_rate_bpm": "ecg.heart_rate.bpm",
    "breath_rate_bpm": "breathing_rate.bpm",
    "breath_rate_coverage": "breathing_rate.coverage",
    "mae_bpm": "agreement.heart_rate_bpm.mae",
    "rmse_bpm": "agreement.heart_rate_bpm.rmse",
    "mape_percent": "agreement.heart_rate_bpm.mape_percent",
    "bias_bpm": "agreement.heart_rate_bpm.bias",
    "lower_limit_bpm": "agreement.heart_rate_bpm.lower_limit",
    "upper_limit_bpm": "agreement.heart_rate_bpm.upper_limit",
    "pearson_r": "agreement.heart_rate_bpm.pearson_r",
    "t": "agreement.heart_rate_bpm.t",
    "p": "agreement.heart_rate_bpm.p",
    "windows": "agreement.heart_rate_bpm.pairs",
    "windows_left_out": "agreement.heart_rate_bpm.left_out",
    "window_coverage": "agreement.heart_rate_bpm.coverage",
    "interval_mae_ms": "agreement.intervals_ms.mae",
    "interval_coverage": "agreement.intervals_ms.coverage",
    **{name: f"bcg.hrv.{name}" for name in _HRV},
    "hrv_coverage": "bcg.hrv.coverage",
    **{f"ecg_{name}": f"ecg.hrv.{name}" for name in _HRV},
    "ecg_hrv_coverage": "ecg.hrv.coverage",
    "pvc_percent": "bcg.pvc_burden.percent",
    "pvc_burden_high": "bcg.pvc_burden.high",
    "ecg_pvc_percent": "ecg.pvc_burden.percent",
    "ecg_pvc_burden_high": "ecg.pvc_burden.high",
    "rhythm_readable_s": "rhythm.readable_s",
    "screened_af_percent": "rhythm.af_percent",
    "screened_pvc_percent": "rhythm.pvc_percent",
    "motion_1_s": "unusable_s.motion-1",
    "motion_2_s": "unusable_s.motion-2",
    "empty_bed_s": "unusable_s.empty-bed",
    "unreadable_s": "unusable_s.unreadable",
}
"""Where in a summary each column of the patients' table comes from."""
_TRUST_COLUMNS = {
    "verdict": "verdict.grade",
    "verdict_reason": "verdict.reason",
    "warnings": "verdict.warnings",
    "rmssd_uncertainty_ms": "bcg.hrv.rmssd_uncertainty_ms",
    "hrv_withheld": "bcg.hrv.withheld",
}
"""Those after the notes."""


@dataclass(frozen=True)
class Patient:
    name: str
    file: Path
    """Within the folder of recordings."""
    folder: Path
    """Where the results are."""
    summary: Summary | None
    problem: str = ""
    """Why there is no summary."""
    resumed: bool = False

    def value(self, column: str) -> float:
        """A column of the patients' table; NaN is unknown."""
        return self.cell(column)

    def cell(self, column: str) -> Any:
        found: Any = self.summary
        for key in (_COLUMNS.get(column) or _TRUST_COLUMNS[column]).split("."):
            found = found and found.get(key)
        return math.nan if found is None else " ".join(found) if isinstance(found, list) else found


@dataclass(frozen=True)
class Cohort:
    patients: Sequence[Patient]
    failed: Sequence[Patient]
    pooled_bpm: Statistics
    """Of all patients' 10 s heart rates against the ECG."""
    median_mae_bpm: float
    median_coverage: float

    def describe(self) -> str:
        text = f"Analysed {len(self.patients)} of {len(self.patients) + len(self.failed)} files."
        if not self.patients:
            return text
        grades = Counter(patient.cell("verdict") for patient in self.patients)
        if poor := [f"{grades[grade]} {grade}" for grade in Grade if grades[grade] and grade is not Grade.GOOD]:
            text += f" Signal: {', '.join(poor)}; {PATIENTS_FILE} says why."
        if not self.pooled_bpm.pairs:
            return f"{text} None has beats from both a BCG and an ECG, so there are no agreement plots."
        return (
            f"{text} Heart rate against the ECG, median patient: MAE {figure_text(self.median_mae_bpm, 2, 'bpm')} "
            f"at {figure_text(100 * self.median_coverage, 1, '%')} coverage."
        )


def cohort_guard(output: Path, inputs: frozenset[Identity], force: bool) -> Guard:
    figures = [f"{NUMBER}|True|False"] * len(_COLUMNS)
    patients = [
        table_of(("patient", "file", *_COLUMNS, "notes", *last), (TEXT, TEXT, *figures, TEXT, *[TEXT] * len(last)))
        for last in (tuple(_TRUST_COLUMNS), ())
    ]
    targets = {
        PATIENTS_FILE: lambda path: any(is_such(path) for is_such in patients),
        "failed.csv": table_of(("file", "problem"), (TEXT, TEXT)),
        "heart-rates.csv": table_of(("patient", *RATES_COLUMNS), (TEXT, *[NUMBER] * len(RATES_COLUMNS))),
        **dict.fromkeys(PLOT_FILES, is_agreement_plot),
        COHORT_FILE: json_with("format_version", "patients", "pooled_heart_rate_bpm"),
    }
    carried = carried_by(output / COHORT_FILE)
    return Guard("batch", {output / name: is_own for name, is_own in targets.items()}, inputs, force, carried)


def write_cohort(output: Path, everyone: Sequence[Patient], guard: Guard) -> Cohort:
    with guard.writing():
        # It goes first and comes back last, so that its digests are never those of other files.
        (output / COHORT_FILE).unlink(missing_ok=True)
        return _write_cohort(output, everyone, guard)


def _write_cohort(output: Path, everyone: Sequence[Patient], guard: Guard) -> Cohort:
    patients = [patient for patient in everyone if patient.summary]
    failed = [patient for patient in everyone if not patient.summary]
    rates = {patient.name: read_rates(patient.folder) for patient in patients}
    cohort = Cohort(
        patients,
        failed,
        Paired.joined(list(rates.values())).statistics(),
        _median(patients, "mae_bpm"),
        _median(patients, "window_coverage"),
    )
    write_csv(
        output / PATIENTS_FILE,
        ("patient", "file", *_COLUMNS, "notes", *_TRUST_COLUMNS),
        (
            (
                each.name,
                each.file.as_posix(),
                *map(each.value, _COLUMNS),
                " ".join((each.summary or {})["notes"]),
                *map(each.cell, _TRUST_COLUMNS),
            )
            for each in patients
        ),
    )
    write_csv(output / "failed.csv", ("file", "problem"), ((each.file.as_posix(), each.problem) for each in failed))
    rows = ((name, *row) for name, series in rates.items() for row in rate_rows(series))
    write_csv(output / "heart-rates.csv", ("patient", *RATES_COLUMNS), rows)
    simulated = sum(patient.value("simulated") for patient in patients)
    title = f"All patients: {len(patients)}" + (f", of whom {simulated} simulated" if simulated else "")
    write_agreement_plots(output, title, rates)
    write_json(
        output / COHORT_FILE,
        {
            "format_version": FORMAT_VERSION,
            "patients": len(patients),
            "failed": len(failed),
            "median_patient_mae_bpm": cohort.median_mae_bpm,
            "median_patient_coverage": cohort.median_coverage,
            "pooled_heart_rate_bpm": asdict(cohort.pooled_bpm),
        },
        guard.targets,
    )
    return cohort


def _median(patients: Sequence[Patient], column: str) -> float:
    known = [value for patient in patients if not math.isnan(value := patient.value(column))]
    return float(np.median(known)) if known else math.nan
