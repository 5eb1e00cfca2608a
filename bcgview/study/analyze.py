"""One recording, from its signals to a folder of tables and a report."""

from __future__ import annotations

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path, PureWindowsPath

from bcgview import __version__
from bcgview.analysis.night import Night
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.io.guard import Guard, carried_by, inputs_of
from bcgview.io.labels.importing import find_companion_labels
from bcgview.io.own_output import RATES_FILE, SUMMARY_FILE, is_report, json_with, read_json
from bcgview.io.project import Project, read_project_sources
from bcgview.io.project.locations import Candidate, Tie, find_projects, project_files
from bcgview.io.project.reading import read_project_contents
from bcgview.io.readers import recording_files
from bcgview.io.settings import ImportSettings
from bcgview.io.sources import Source
from bcgview.paths import user_data_dir
from bcgview.report.agreement_plots import PLOT_FILES, is_agreement_plot, write_agreement_plots
from bcgview.report.pdf.details import Details
from bcgview.report.pdf.document import write_report
from bcgview.report.summary import FORMAT_VERSION, Summary, summary_of, write_json
from bcgview.report.tables import own_tables, write_tables
from bcgview.workflow.labelling import Options, label_recording, own_project
from bcgview.workflow.opening import is_project
from bcgview.workflow.signing import kept_details, report_of

__all__ = ["Options", "analyze_file"]

REPORT_FILE = "report.pdf"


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
    labelled = label_recording(path, folder, options, part_of(progress, 0.0, 0.85))
    screening, labels = labelled.screening, labelled.labels
    assert screening is not None
    details = replace(details or Details(), file_name=labelled.source.path.name, sha256=labelled.source.sha256)
    night = Night(labelled.recording, labels, options.apnoea_screen)
    project = Project.in_memory(read_project_contents(labelled.project))
    report = report_of(project, night, details.filled_from(kept_details(project).typed()))
    night.vitals.find_breaths(part_of(progress, 0.85, 0.9))
    summary = summary_of(night, labelled.source, labelled.project, labelled.notes)
    summary["report"] = report.signoff.to_json()
    summary["inputs"] = _inputs(path, folder, options, labelled.project, labelled.source.sha256)
    progress(0.9)
    with guard.writing():
        # The summary goes first and comes back last: a folder that has one is complete.
        (folder / SUMMARY_FILE).unlink(missing_ok=True)
        write_tables(folder, night, screening)
        title = f"{path.name} (simulated)" if labelled.recording.simulated else path.name
        write_agreement_plots(folder, title, {path.name: night.agreement.rates_bpm})
        summary["notes"] += write_report(folder / REPORT_FILE, report, part_of(progress, 0.92, 1.0))
        write_json(folder / SUMMARY_FILE, summary, guard.targets)
    progress(1.0)
    return json.loads((folder / SUMMARY_FILE).read_text(encoding="utf-8"))


def analysis_guard(path: Path, folder: Path, options: Options, force: bool) -> Guard:
    """Of all that an analysis writes or deletes but its project, which is replaced only if nobody worked on it."""
    earlier = read_json(folder / SUMMARY_FILE)
    targets = {
        **own_tables(earlier.get("beats")),
        **dict.fromkeys(PLOT_FILES, is_agreement_plot),
        REPORT_FILE: is_report,
        SUMMARY_FILE: json_with("format_version", "bcgview_version", "inputs"),
    }
    inputs = [path, options.model]
    if is_project(path):
        with suppress(UserError):
            inputs += [source.path for source in read_project_sources(path)]
    files = {folder / name: is_own for name, is_own in targets.items()}
    orphaned = frozenset(files if _is_of_another_project(earlier, path, folder, options) else ())
    return Guard("analyze", files, inputs_of(inputs), force, carried_by(folder / SUMMARY_FILE), orphaned)


def _is_of_another_project(earlier: Summary, path: Path, folder: Path, options: Options) -> bool:
    """Are the earlier results of a project that this run will not find? It may have moved with either folder."""
    if not isinstance(project := earlier.get("project"), str):
        return False
    if Path(project).is_relative_to(user_data_dir()) and Path(project).is_file():
        return False
    name = PureWindowsPath(project).name
    found = [path, own_project(path, folder), options.project or path]
    # An analysis has only loaded its labels from a recording's files, and its project keeps them too.
    found += [folder / name] * Candidate(folder / name, Tie.OWN).is_an_analysis
    if path.exists() and not is_project(path):
        source = Source(path.absolute(), str(earlier.get("sha256")), "", ImportSettings())
        found += [each.path for each in find_projects(source) if each.tie is not Tie.COPY]
    # One that never held a person's label is only a namesake of the project that these labels came from.
    return all(Candidate(each, Tie.OWN).was_always_automatic for each in found if each.name == name and each.is_file())


def finished_summary(path: Path, folder: Path, options: Options) -> Summary | None:
    """That of an earlier analysis, if the recording, its projects, the options and the program are still the same."""
    try:
        summary = json.loads((folder / SUMMARY_FILE).read_text(encoding="utf-8"))
        same = summary["inputs"] == _inputs(path, folder, options, Path(summary["project"]), summary["sha256"])
        # A summary without a verdict states its figures whatever the signal was like.
        return summary if same and "verdict" in summary and (folder / RATES_FILE).is_file() else None
    except (OSError, ValueError, KeyError, TypeError, UserError):
        return None


def check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder} is a file, and the results need a folder. Choose another name.")


def _inputs(path: Path, folder: Path, options: Options, project: Path, sha256: str) -> str:
    files = {*recording_files(path), *find_companion_labels(path), own_project(path, folder), project}
    files |= set() if is_project(path) else set(project_files(path, sha256))
    files |= {options.model} if options.model else set()
    stamps = sorted({(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.exists()})
    recipe = [FORMAT_VERSION, __version__, asdict(options), options.settings_for(path).to_json()]
    text = json.dumps([recipe, stamps], default=str, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()
