"""One recording, from its signals to a folder of tables and a report."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bcgview import __version__
from bcgview.analysis.agreement import WINDOW_S, Agreement, Paired
from bcgview.analysis.vitals import DOUBLED_BREATHING_NOTE, Vitals
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.segments import UNUSABLE_KINDS
from bcgview.core.stretches import covered_s
from bcgview.io.atomic import replacing
from bcgview.io.guard import Guard, carried_by, inputs_of, with_digests
from bcgview.io.own_output import NUMBER, is_automatic_beats, is_report, json_with, read_json, rows_of, table_of
from bcgview.io.project import PROJECT_SUFFIX, read_project_report_fields, read_project_sources
from bcgview.io.project.locations import project_beside
from bcgview.io.readers import recording_files
from bcgview.io.tables import write_beats_csv, write_csv
from bcgview.paths import user_data_dir
from bcgview.report.agreement_plots import PLOT_FILES, is_agreement_plot, write_agreement_plots
from bcgview.report.pdf.details import Details
from bcgview.report.pdf.document import write_report
from bcgview.report.pdf.night import Night
from bcgview.study.labelling import Labelled, Options, label_recording, own_project, screened
from bcgview.study.rhythm import RHYTHM_OUTPUTS, rhythm_summary, write_rhythm_tables

__all__ = ["Options", "analyze_file"]

FORMAT_VERSION = 1
SUMMARY_FILE = "summary.json"
REPORT_FILE = "report.pdf"
RATES_FILE = "agreement.csv"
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

Summary = dict[str, Any]


def analyze_file(
    path: Path,
    folder: Path,
    options: Options | None = None,
    progress: Progress = no_progress,
    details: Details | None = None,
    *,
    force: bool = False,
) -> Summary:
    """Analyse a recording or a project into `folder`, and return what `summary.json` there says.

    Without `force`, only the unchanged results of an earlier analysis are replaced.
    """
    options = options or Options()
    check_folder(folder)
    guard = analysis_guard(path, folder, options, force)
    guard.check()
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
    with guard.writing():
        # The summary goes first and comes back last: a folder that has one is complete.
        (folder / SUMMARY_FILE).unlink(missing_ok=True)
        _write_tables(folder, labelled, vitals, agreement)
        title = f"{path.name} (simulated)" if labelled.recording.simulated else path.name
        write_agreement_plots(folder, title, {path.name: agreement.rates_bpm})
        write_rhythm_tables(folder, screening, night)
        summary["notes"] += write_report(folder / REPORT_FILE, night, part_of(progress, 0.92, 1.0))
        write_json(folder / SUMMARY_FILE, summary, guard.targets)
    progress(1.0)
    return json.loads((folder / SUMMARY_FILE).read_text(encoding="utf-8"))


def analysis_guard(path: Path, folder: Path, options: Options, force: bool) -> Guard:
    """Of all that an analysis writes or deletes but its project, which is replaced only if nobody worked on it."""
    earlier = read_json(folder / SUMMARY_FILE)

    def is_all_beats(file: Path) -> bool:
        return is_automatic_beats(file) and earlier.get("beats") in (None, sum(1 for _ in rows_of(file)))

    targets = {
        "beats.csv": is_all_beats,
        "r-peaks.csv": is_automatic_beats,
        "segments.csv": table_of(_SEGMENT_COLUMNS, (NUMBER, NUMBER, "|".join(UNUSABLE_KINDS))),
        "vitals.csv": table_of(_VITALS_COLUMNS, [NUMBER] * len(_VITALS_COLUMNS)),
        RATES_FILE: table_of(RATES_COLUMNS, [NUMBER] * len(RATES_COLUMNS)),
        **dict.fromkeys(PLOT_FILES, is_agreement_plot),
        **RHYTHM_OUTPUTS,
        REPORT_FILE: is_report,
        SUMMARY_FILE: json_with("format_version", "bcgview_version", "inputs"),
    }
    inputs = [path, options.model]
    if path.suffix.lower() == PROJECT_SUFFIX:
        with suppress(UserError):
            inputs += [source.path for source in read_project_sources(path)]
    files = {folder / name: is_own for name, is_own in targets.items()}
    orphaned = frozenset(files if _is_of_another_project(earlier, path, folder) else ())
    return Guard("analyze", files, inputs_of(inputs), force, carried_by(folder / SUMMARY_FILE), orphaned)


def _is_of_another_project(earlier: Summary, path: Path, folder: Path) -> bool:
    """Are the earlier results of a project that this run will not find? It may have moved with either folder."""
    if not isinstance(project := earlier.get("project"), str):
        return False
    if Path(project).is_relative_to(user_data_dir()) and Path(project).is_file():
        return False
    found = (path, own_project(path, folder), project_beside(path))
    return not any(each.name == PureWindowsPath(project).name and each.is_file() for each in found)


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


def write_json(path: Path, content: Summary, beside: Iterable[Path] = ()) -> None:
    """NaN is written as null. The digests of the files `beside` it go in too."""
    content = with_digests(_tidy(content), path.name, beside)
    with replacing(path) as file:
        file.write(json.dumps(content, indent=2, allow_nan=False).encode() + b"\n")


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
    write_csv(folder / "segments.csv", _SEGMENT_COLUMNS, rows)

    heart, breathing = vitals.j.heart_rate(), vitals.breathing_rate()
    from_j, from_ecg = vitals.breathing_rate(from_j=True), vitals.r.heart_rate()
    columns = (heart.start_s, heart.bpm, breathing.bpm, heart.coverage, breathing.coverage, from_j.bpm, from_ecg.bpm)
    write_csv(folder / "vitals.csv", _VITALS_COLUMNS, np.column_stack(columns).round(2))
    write_csv(folder / RATES_FILE, RATES_COLUMNS, rate_rows(agreement.rates_bpm))


def rate_rows(rates_bpm: Paired) -> list[list[float]]:
    """Rows of RATES_COLUMNS."""
    return np.column_stack([rates_bpm.time_s - WINDOW_S / 2, rates_bpm.reference, rates_bpm.measured]).round(4).tolist()
