"""A night's CSV tables, and how each is told from somebody else's file."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import astuple, fields
from pathlib import Path

import numpy as np

from bcgview.analysis.agreement import WINDOW_S, Paired
from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.hourly import Hour
from bcgview.analysis.rhythm.screening import Screening
from bcgview.analysis.trust import Level
from bcgview.core.beat_types import standing_pvc_chances
from bcgview.core.findings import FindingKind
from bcgview.core.segments import UNUSABLE_KINDS
from bcgview.io.own_output import NUMBER, RATES_FILE, is_automatic_beats, rows_of, table_of
from bcgview.io.tables import write_beats_csv, write_csv
from bcgview.report.wave_table import WAVE_COLUMNS, WAVES_FILE, is_automatic_waves, wave_rows

RATES_COLUMNS = ("start_s", "ecg_bpm", "bcg_bpm")
_SEGMENT_COLUMNS = ("start_s", "end_s", "label")
_VITALS_COLUMNS = (
    "start_s",
    "heart_rate_bpm",
    "breath_rate_bpm",
    "heart_rate_coverage",
    "breath_rate_coverage",
    "breath_rate_from_j_bpm",
    "ecg_heart_rate_bpm",
)
_TRUST_COLUMNS = ("start_s", "end_s", "good_for")
_RHYTHM_COLUMNS = ("start_s", "end_s", "label", "confidence", "source", "bcg_label", "bcg_confidence", "ecg_label")
_FINDINGS_COLUMNS = ("start_s", "end_s", "kind", "verdict", "confidence", "rate_bpm", "author", "mean_bpm", "text")
_HOUR_COLUMNS = tuple(field.name for field in fields(Hour))
_APNOEA_COLUMNS = ("start_s", "chance")
_WORD = r"[\w-]*"


def own_tables(earlier_beats: int | None) -> dict[str, Callable[[Path], bool]]:
    """By its name, whether a file is that table as an analysis left it, whose summary counted `earlier_beats`."""

    def is_all_beats(file: Path) -> bool:
        return is_automatic_beats(file) and earlier_beats in (None, sum(1 for _ in rows_of(file)))

    finding = (NUMBER, NUMBER, _WORD, "unreviewed", NUMBER, NUMBER, "", NUMBER, "(breathing .*)?")
    epoch = (NUMBER, NUMBER, _WORD, NUMBER, _WORD, _WORD, NUMBER, _WORD)
    return {
        "beats.csv": is_all_beats,
        "r-peaks.csv": is_automatic_beats,
        "segments.csv": table_of(_SEGMENT_COLUMNS, (NUMBER, NUMBER, "|".join(UNUSABLE_KINDS))),
        "trust.csv": table_of(_TRUST_COLUMNS, (NUMBER, NUMBER, "|".join(level.label for level in Level))),
        "vitals.csv": table_of(_VITALS_COLUMNS, [NUMBER] * len(_VITALS_COLUMNS)),
        RATES_FILE: table_of(RATES_COLUMNS, [NUMBER] * len(RATES_COLUMNS)),
        "rhythm.csv": _grown_table(_RHYTHM_COLUMNS, epoch, released_columns=4),
        "apnoea.csv": table_of(_APNOEA_COLUMNS, (NUMBER, NUMBER)),
        "findings.csv": _grown_table(_FINDINGS_COLUMNS, finding, released_columns=7),
        WAVES_FILE: is_automatic_waves,
        "hourly.csv": table_of(_HOUR_COLUMNS, [NUMBER] * len(_HOUR_COLUMNS)),
    }


def _grown_table(header: Sequence[str], cells: Sequence[str], released_columns: int) -> Callable[[Path], bool]:
    """With today's columns, or those of the first release."""
    return lambda file: any(table_of(header[:count], cells[:count])(file) for count in (released_columns, len(header)))


def write_tables(folder: Path, night: Night, screening: Screening) -> None:
    labels, vitals = night.labels, night.vitals
    main = night.heart if night.recording.is_beat_list else vitals.j
    write_beats_csv(folder / "beats.csv", main.typed_beats)
    write_csv(folder / WAVES_FILE, WAVE_COLUMNS, wave_rows(vitals))
    if night.has_ecg:
        chances = standing_pvc_chances(vitals.rhythm_labels)
        write_beats_csv(folder / "r-peaks.csv", vitals.r.typed_beats, pvc_chance=chances)
    else:
        (folder / "r-peaks.csv").unlink(missing_ok=True)
    spans = (span for span in labels.segments if span.kind in UNUSABLE_KINDS)
    rows = ((round(span.start_s, 3), round(span.end_s, 3), span.kind.value) for span in spans)
    write_csv(folder / "segments.csv", _SEGMENT_COLUMNS, rows)
    levels = ((*row, each.label) for each in Level for row in night.heart.trust.stretches(each).round(3).tolist())
    write_csv(folder / "trust.csv", _TRUST_COLUMNS, sorted(levels))

    heart, breathing = main.heart_rate(), vitals.breathing_rate()
    from_j, from_ecg = vitals.breathing_rate(from_j=True), vitals.r.heart_rate()
    columns = (heart.start_s, heart.bpm, breathing.bpm, heart.coverage, breathing.coverage, from_j.bpm, from_ecg.bpm)
    write_csv(folder / "vitals.csv", _VITALS_COLUMNS, np.column_stack(columns).round(2))
    write_csv(folder / "apnoea.csv", _APNOEA_COLUMNS, np.column_stack([night.apnoea.start_s, night.apnoea.chance]))
    write_csv(folder / RATES_FILE, RATES_COLUMNS, rate_rows(night.agreement.rates_bpm))

    epochs = screening.with_verdicts(labels).columns()
    write_csv(folder / "rhythm.csv", [*epochs], zip(*epochs.values(), strict=True))
    findings = (
        (
            round(each.start_s, 3),
            round(each.end_s, 3),
            each.kind.value,
            str(each.verdict or "unreviewed"),
            round(each.confidence, 2),
            round(each.rate_bpm, 1),
            each.author,
            round(each.mean_bpm, 1),
            each.text,
        )
        for each in night.findings
        # Programs count these rows, and a note is about anything. A label export has the notes.
        if each.kind is not FindingKind.NOTE
    )
    write_csv(folder / "findings.csv", _FINDINGS_COLUMNS, findings)
    hours = ([np.nan if cell is None else round(cell, 2) for cell in astuple(hour)] for hour in night.hours)
    write_csv(folder / "hourly.csv", _HOUR_COLUMNS, hours)


def rate_rows(rates_bpm: Paired) -> list[list[float]]:
    """Rows of RATES_COLUMNS."""
    return np.column_stack([rates_bpm.time_s - WINDOW_S / 2, rates_bpm.reference, rates_bpm.measured]).round(4).tolist()


def read_rates(folder: Path) -> Paired:
    """The 10 s heart rates that an analysis wrote."""
    start_s, ecg_bpm, bcg_bpm = np.genfromtxt(folder / RATES_FILE, delimiter=",", skip_header=1, ndmin=2).T
    return Paired(start_s + WINDOW_S / 2, ecg_bpm, bcg_bpm)
