"""The rhythm part of an analysis: its table and its figures."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Any

from bcgview.analysis.rhythm.screening import Screening
from bcgview.core.findings import FindingKind, Verdict
from bcgview.io.own_output import NUMBER, table_of
from bcgview.io.tables import write_csv
from bcgview.report.pdf.night import Night

RHYTHM_FILE = "rhythm.csv"
FINDINGS_FILE = "findings.csv"
_RHYTHM_COLUMNS = ("start_s", "end_s", "label", "confidence")
_FINDINGS_COLUMNS = ("start_s", "end_s", "kind", "verdict", "confidence", "rate_bpm", "author")
_WORD = r"[\w-]*"
RHYTHM_OUTPUTS = {
    RHYTHM_FILE: table_of(_RHYTHM_COLUMNS, (NUMBER, NUMBER, _WORD, NUMBER)),
    FINDINGS_FILE: table_of(_FINDINGS_COLUMNS, (NUMBER, NUMBER, _WORD, "unreviewed", NUMBER, NUMBER, "")),
}


def write_rhythm_tables(folder: Path, screening: Screening, night: Night) -> None:
    epochs = screening.with_verdicts(night.labels)
    columns = (epochs.start_s, epochs.end_s.round(3), epochs.label, epochs.confidence.round(3))
    rows = zip(*(column.tolist() for column in columns), strict=True)
    write_csv(folder / RHYTHM_FILE, _RHYTHM_COLUMNS, rows)
    write_csv(
        folder / FINDINGS_FILE,
        _FINDINGS_COLUMNS,
        (
            (
                round(each.start_s, 3),
                round(each.end_s, 3),
                each.kind.value,
                str(each.verdict or "unreviewed"),
                round(each.confidence, 2),
                round(each.rate_bpm, 1),
                each.author,
            )
            for each in night.findings
        ),
    )


def rhythm_summary(screening: Screening, night: Night) -> dict[str, Any]:
    burden = night.burden
    return {
        "classifier": {"name": screening.stamp.classifier, "version": screening.stamp.version},
        **asdict(burden),
        "af_percent": burden.af_percent,
        "pvc_percent": burden.pvc_percent,
        "findings": {
            kind.value: {
                "confirmed": len(night.having(Verdict.CONFIRMED, kind)),
                "unreviewed": len(night.having(None, kind)),
            }
            for kind in FindingKind
        },
    }
