"""One recording, from its signals to a folder of tables and a report."""

from __future__ import annotations

import hashlib
import json
import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bcgview import __version__
from bcgview.analysis.agreement import WINDOW_S, Agreement, Paired
from bcgview.analysis.vitals import DOUBLED_BREATHING_NOTE, Vitals
from bcgview.cohort.labelling import Labelled, Options, label_recording, own_project, screened
from bcgview.cohort.rhythm import FINDINGS_FILE, RHYTHM_FILE, rhythm_summary, write_rhythm_tables
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.segments import UNUSABLE_KINDS
from bcgview.core.stretches import covered_s
from bcgview.io.atomic import replacing
from bcgview.io.locations import project_beside
from bcgview.io.project import read_project_report_fields
from bcgview.io.readers import recording_files
from bcgview.io.tables import write_beats_csv, write_csv
from bcgview.report.agreement_plots import write_agreement_plots
from bcgview.report.pdf.details import Details
from bcgview.report.pdf.document import write_report
from bcgview.report.pdf.night import Night

__all__ = ["Options", "analyze_file"]

FORMAT_VERSION = 1
SUMMARY_FILE = "summary.json"
REPORT_FILE = "report.pdf"
RATES_FILE = "agreement.csv"
RATES_COLUMNS = ("start_s", "ecg_bpm", "bcg_bpm")
_TABLES = (
    "beats.csv",
    "r-peaks.csv",
    "segments.csv",
    "vitals.csv",
    RATES_FILE,
    RHYTHM_FILE,
    FINDINGS_FILE,
    SUMMARY_FILE,
)

Summary = dict[str, Any]


def analyze_file(
    path: Path,
    folder: Path,
    options: Options | None = None,
    progress: Progress = no_progress,
    details: Details | None = None,
) -> Summary:
    """Analyse a recording or a project into `folder`, and return what `summary.json` there says."""
    options = options or Options()
    check_folder(folder)
    if path.exists() and path.name in _TABLES and path.resolve().parent == folder.resolve():
        raise UserError(f"The results would overwrite {path.name} itself. Choose another output folder.")
    labelled = label_recording(path, folder, options, part_of(progress, 0.0, 0.8))
    screening, labels = screened(labelled, options, part_of(progress, 0.8, 0.85))
    labelled = replace(labelled, labels=labels)
    details = replace(details or Details(), file_name=labelled.source.path.name, sha256=labelled.source.sha256)
    details = details.filled_from(read_project_report_fields(labelled.project))
    night = Night(labelled.recording, labels, details)
    vitals, agreement = night.vitals, night.agreement
    vitals.find_breaths(part_of(progress, 0.85, 0.9))
    summary: Summary = _summary(labelled, vitals, agreement) | {
        "rhythm": rhythm_summary(screening, night),
        "inputs": _inputs(path, folder, options, labelled.project),
    }
    progress(0.9)
    # The summary goes first and comes back last: a folder that has one is complete.
    (folder / SUMMARY_FILE).unlink(missing_ok=True)
    _write_tables(folder, labelled, vitals, agreement)
    title = f"{path.name} (simulated)" if labelled.recording.simulated else path.name
    write_agreement_plots(folder, title, {path.name: agreement.rates_bpm})
    write_rhythm_tables(folder, screening, night)
    summary["notes"] += write_report(folder / REPORT_FILE, night, part_of(progress, 0.92, 1.0))
    write_json(folder / SUMMARY_FILE, summary)
    progress(1.0)
    return json.loads((folder / SUMMARY_FILE).read_text(encoding="utf-8"))


def finished_summary(path: Path, folder: Path, options: Options) -> Summary | None:
    """That of an earlier analysis, if the recording, its projects, the options and the program are still the same."""
    try:
        summary = json.loads((folder / SUMMARY_FILE).read_text(encoding="utf-8"))
        same = summary["inputs"] == _inputs(path, folder, options, Path(summary["project"]))
        return summary if same and (folder / RATES_FILE).is_file() else None
    except (OSError, ValueError, KeyError, TypeError, UserError):
        return None


def read_rates(folder: Path) -> Paired:
    """The 10 s heart rates that an analysis wrote."""
    start_s, ecg_bpm, bcg_bpm = np.genfromtxt(folder / RATES_FILE, delimiter=",", skip_header=1, ndmin=2).T
    return Paired(start_s + WINDOW_S / 2, ecg_bpm, bcg_bpm)


def check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder} is a file, and the results need a folder. Choose another name.")


def write_json(path: Path, content: Summary) -> None:
    """NaN is written as null."""
    with replacing(path) as file:
        file.write(json.dumps(_tidy(content), indent=2, allow_nan=False).encode() + b"\n")


def _tidy(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _tidy(each) for key, each in value.items()}
    if isinstance(value, float):
        return float(f"{value:.8g}") if math.isfinite(value) else None
    return value


def _inputs(path: Path, folder: Path, options: Options, project: Path) -> str:
    files = {*recording_files(path), own_project(path, folder), project_beside(path), project}
    files |= {options.model} if options.model else set()
    stamps = sorted({(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.exists()})
    recipe = [FORMAT_VERSION, __version__, asdict(options), options.settings_for(path).to_json()]
    text = json.dumps([recipe, stamps], default=str, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _summary(labelled: Labelled, vitals: Vitals, agreement: Agreement) -> Summary:
    recording, labels = labelled.recording, labelled.labels
    has_ecg = R_TRACK in labels.tracks

    def part(stretches: ArrayLike | None) -> Summary:
        return {
            "breathing_rate": asdict(vitals.mean_breathing_rate(stretches)),
            "bcg": asdict(vitals.j.summary(stretches)),
            "ecg": asdict(vitals.r.summary(stretches)) if has_ecg else None,
        }

    against_ecg = {
        "heart_rate_bpm": asdict(agreement.rates_bpm.statistics()),
        "intervals_ms": asdict(agreement.intervals_ms.statistics()),
        "r_to_j_s": agreement.delay_s,
    }
    doubled = [DOUBLED_BREATHING_NOTE] if vitals.breathing_may_be_doubled else []
    return {
        "format_version": FORMAT_VERSION,
        "bcgview_version": __version__,
        "recording": labelled.source.path.name,
        "sha256": labelled.source.sha256,
        "project": str(labelled.project.absolute()),
        "simulated": recording.simulated,
        "duration_s": float(recording.duration_s),
        "detectors": [
            {"name": run.detector, "version": run.version, "channels": run.channels, "params": dict(run.params)}
            for run in labels.runs.values()
            if run.channels
        ],
        "beats": len(labels.beats(J_TRACK)),
        "unusable_s": {
            kind.value: covered_s(labels.segments.stretches(kind), 0, recording.duration_s) for kind in UNUSABLE_KINDS
        },
        **part(None),
        "postures": {name: part(stretches) for name, stretches in vitals.postures().items()},
        "agreement": against_ecg if has_ecg else None,
        "notes": [*recording.notes, *labelled.notes, *doubled],
    }


def _write_tables(folder: Path, labelled: Labelled, vitals: Vitals, agreement: Agreement) -> None:
    labels = labelled.labels
    write_beats_csv(folder / "beats.csv", labels.beats(J_TRACK))
    if R_TRACK in labels.tracks:
        write_beats_csv(folder / "r-peaks.csv", labels.beats(R_TRACK))
    else:
        (folder / "r-peaks.csv").unlink(missing_ok=True)
    spans = (span for span in labels.segments if span.kind in UNUSABLE_KINDS)
    rows = ((round(span.start_s, 3), round(span.end_s, 3), span.kind.value) for span in spans)
    write_csv(folder / "segments.csv", ("start_s", "end_s", "label"), rows)

    heart, breathing = vitals.j.heart_rate(), vitals.breathing_rate()
    columns = {
        "start_s": heart.start_s,
        "heart_rate_bpm": heart.bpm,
        "breath_rate_bpm": breathing.bpm,
        "heart_rate_coverage": heart.coverage,
        "breath_rate_coverage": breathing.coverage,
        "breath_rate_from_j_bpm": vitals.breathing_rate(from_j=True).bpm,
        "ecg_heart_rate_bpm": vitals.r.heart_rate().bpm,
    }
    write_csv(folder / "vitals.csv", list(columns), np.column_stack(list(columns.values())).round(2))
    write_csv(folder / RATES_FILE, RATES_COLUMNS, rate_rows(agreement.rates_bpm))


def rate_rows(rates_bpm: Paired) -> list[list[float]]:
    """Rows of RATES_COLUMNS."""
    return np.column_stack([rates_bpm.time_s - WINDOW_S / 2, rates_bpm.reference, rates_bpm.measured]).round(4).tolist()
