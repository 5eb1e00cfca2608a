"""A benchmark's trials by case and by group: as rows for CSV and JSON, and as text."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from bcgview.analysis import fact_check
from bcgview.analysis.comparison import COLUMNS
from bcgview.study.benchmark import SURE_FROM, Trial

Row = dict[str, Any]
"""By HEADER; None is unknown."""

_MEANS = ("f1", "sensitivity", "precision", "within30", "interval_error_ms")
_OF_ONE_CASE = ("lag_ms", "rmssd_ms", "reference_rmssd_ms")
_VALUES = (
    *(each.key for each in COLUMNS),
    "sure_right",
    "sure_wrong",
    *(each.name for each in fields(fact_check.FactCheck)),
)
HEADER = ("detector", "group", "case", "noise_db", "seed", "scored", "failed", *_VALUES, "problem")

_TRIPLES = {
    "Rates": ("rates_right", "rates_withheld", "rates_wrong"),
    "RMSSD": ("rmssd_right", "rmssd_withheld", "rmssd_wrong"),
    "Findings": ("findings_right", "findings_unjudged", "findings_false"),
}
_BEATS_LEGEND = (
    "F1 to In 30 (intervals right within 30 ms) are per cent, and the interval error is ms; a group has their means.\n"
    f"Sure is the per cent of the beats with a confidence of {SURE_FROM:g} or more, and Right the per cent of those."
)
_FIGURES_LEGEND = (
    "Rates of 30 s and RMSSDs are counted as right/withheld/wrong, and findings as right/not judged/false.\n"
    f"Wrong is over {fact_check.WRONG_BPM:g} bpm and {fact_check.WRONG_RATE_SHARE:.0%} off for a rate, "
    f"and over {fact_check.WRONG_RMSSD_MS:g} ms and {fact_check.WRONG_RMSSD_SHARE:.0%} off for an RMSSD."
)


def case_rows(trials: Sequence[Trial]) -> list[Row]:
    """Those of one detector and noise stand together."""
    return [
        _row([trial], {key: trial.values.get(key, math.nan) for key in _VALUES})
        | {"case": trial.case.name, "seed": trial.seed, "problem": trial.problem or None}
        for alike in _grouped(trials)
        for trial in alike
    ]


def group_rows(trials: Sequence[Trial]) -> list[Row]:
    """Scores are means, so that a long recording weighs no more than a short one. Counts are sums."""
    rows = []
    for alike in _grouped(trials):
        values = {}
        for key in (key for key in _VALUES if key not in _OF_ONE_CASE):
            if known := [value for trial in alike if not math.isnan(value := trial.values.get(key, math.nan))]:
                values[key] = float(np.mean(known)) if key in _MEANS else sum(known)
        rows.append(_row(alike, values))
    return rows


def _grouped(trials: Sequence[Trial]) -> list[list[Trial]]:
    groups: dict[str, dict[tuple[str, float | None], list[Trial]]] = {}
    for trial in trials:
        groups.setdefault(trial.detector, {}).setdefault((trial.case.group, trial.noise_db), []).append(trial)
    return [alike for of_detector in groups.values() for alike in of_detector.values()]


def _row(trials: Sequence[Trial], values: dict[str, float]) -> Row:
    first, failed = trials[0], sum(bool(trial.problem) for trial in trials)
    return (
        dict.fromkeys(HEADER)
        | {"detector": first.detector, "group": first.case.group, "noise_db": first.noise_db}
        | {"scored": len(trials) - failed, "failed": failed}
        | {key: round(value, 3) for key, value in values.items() if not math.isnan(value)}
    )


def as_text(trials: Sequence[Trial], with_figures: bool) -> str:
    headings = [*(each.heading for each in COLUMNS if each.key in _MEANS), "Sure", "Right", *_TRIPLES]
    width = len(headings) - len(_TRIPLES) * (not with_figures)
    cases = [([row["detector"], row["case"], _noise(row)], row) for row in case_rows(trials)]
    groups = [([row["detector"], _group_title(row), _noise(row)], row) for row in group_rows(trials)]
    parts = [
        _aligned(
            [["Detector", title, "Noise", *headings[:width]], *([*names, *_cells(row)[:width]] for names, row in rows)]
        )
        for title, rows in (("Case", cases), ("Group", groups))
    ]
    return "\n\n".join([*parts, _BEATS_LEGEND + f"\n{_FIGURES_LEGEND}" * with_figures])


def _group_title(row: Row) -> str:
    return f"{row['group']} ({row['scored']} scored" + f", {row['failed']} FAILED" * bool(row["failed"]) + ")"


def _noise(row: Row) -> str:
    return "none" if row["noise_db"] is None else f"{row['noise_db']:g} dB" + f" #{row['seed']}" * bool(row["seed"])


def _cells(row: Row) -> list[str]:
    if not row["scored"]:
        return ["failed"]
    numbers = [row[key] for key in _MEANS] + [None, None]
    if row["sure_right"] is not None:
        sure, judged = row["sure_right"] + row["sure_wrong"], row["matched"] + row["extra"]
        numbers[-2:] = [100 * sure / judged if judged else None, 100 * row["sure_right"] / sure if sure else None]
    triples = ["/".join(str(row[key]) for key in keys) for keys in _TRIPLES.values()]
    return ["n/a" if number is None else f"{number:.1f}" for number in numbers] + triples


def _aligned(lines: Sequence[Sequence[str]]) -> str:
    """The first three columns are names."""
    widths = [max(len(line[index]) for line in lines if index < len(line)) for index in range(len(lines[0]))]
    return "\n".join(
        "  ".join((str.ljust if index < 3 else str.rjust)(cell, widths[index]) for index, cell in enumerate(line))
        for line in lines
    )
