"""`bcgview evaluate`."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bcgview.cli.detect import ParamOption, TimeoutOption
from bcgview.cli.options import ChannelOption, FsOption, JsonOption, about_file, load_recording, progress_bar, say
from bcgview.core.errors import UserError

if TYPE_CHECKING:
    from bcgview.analysis.comparison import ScoreRow
    from bcgview.core.labels import Labels, Run
    from bcgview.core.recording import Recording

_REFERENCE_HELP = (
    "`ecg`, `reviewed`, a run imported into the project, or a file of beats. By default the first that there is."
)


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording or a project.", show_default=False)],
    detector: Annotated[
        list[str] | None,
        typer.Option("--detector", metavar="NAME", help="Run and score it. Repeatable; `auto` for a recording."),
    ] = None,
    beats: Annotated[
        list[Path] | None, typer.Option("--beats", metavar="FILE", help="Score this list of beats too. Repeatable.")
    ] = None,
    reference: Annotated[str | None, typer.Option("--reference", metavar="WHAT", help=_REFERENCE_HELP)] = None,
    tolerance_ms: Annotated[
        float, typer.Option("--tolerance", metavar="MS", help="How far apart two marks of one beat may be.")
    ] = 75.0,
    param: ParamOption = None,
    model: Annotated[Path | None, typer.Option("--model", metavar="M", help="For the detectors that take one.")] = None,
    timeout: TimeoutOption = None,
    fs: FsOption = None,
    channel: ChannelOption = None,
    as_json: JsonOption = False,
) -> None:
    """Score detectors, or a project's runs, against the ECG or other beats. Nothing is changed."""
    from bcgview.analysis.comparison import score_table
    from bcgview.analysis.run_groups import group_runs
    from bcgview.io.project import PROJECT_SUFFIX
    from bcgview.plugin.runner import run_detector

    is_project = file.suffix.lower() == PROJECT_SUFFIX
    with about_file(file):
        if not 1 <= tolerance_ms <= 500:
            raise UserError(f"A tolerance of {tolerance_ms:g} ms makes no sense. Give one from 1 to 500.")
        settings = _settings(detector or ([] if is_project or beats else ["auto"]), param or [], model)
        recording, labels = _open(file, is_project, fs, channel)
        labels, key, title = _with_reference(recording, labels, reference)
        runs = [*labels.runs.values(), *(_imported_run(path, recording) for path in beats or ())]
        for name, (params, own_model) in settings.items():
            # It is not shown the labels: it could learn the very beats that it is scored against.
            with progress_bar(f"Detecting with {name}") as progress:
                result = run_detector(
                    name, recording, channels=channel, params=params, model=own_model, progress=progress,
                    patience_s=timeout,
                )  # fmt: skip
            runs.append(result.run)
        duration_s = recording.duration_s
        rows = score_table(labels, group_runs(runs, duration_s), key, duration_s, tolerance_ms / 1000)
        if not rows:
            raise UserError(f"Nothing can be scored against {title}. Name a BCG detector, or another --reference.")
    if as_json:
        scores = [{"run": row.name} | {key: _rounded(value) for key, value in row.values().items()} for row in rows]
        typer.echo(json.dumps({"reference": title, "tolerance_ms": tolerance_ms, "scores": scores}, indent=2))
    else:
        typer.echo(f"{file.name}, against {title}. Beats pair within {tolerance_ms:g} ms, after a fitted lag.\n")
        typer.echo(_table_text(rows))


def _settings(
    names: Sequence[str], assignments: Sequence[str], model: Path | None
) -> dict[str, tuple[Mapping[str, object], Path | None]]:
    """Each parameter, and the model, goes to the detectors that take it."""
    from bcgview.plugin.catalog import find_detector
    from bcgview.plugin.params import checked_params, parse_assignments

    infos, given = [find_detector(name) for name in names], parse_assignments(assignments)
    if (given and not infos) or (model and not any(info.takes_model for info in infos)):
        raise UserError(f"No detector that is to run takes {'--model' if model else '--param'}. Add --detector NAME.")
    known = {param.name for info in infos for param in info.params}
    settings: dict[str, tuple[Mapping[str, object], Path | None]] = {}
    for info in infos:
        for_others = known - {param.name for param in info.params}
        own = {name: value for name, value in given.items() if name not in for_others}
        settings[info.name] = checked_params(info.name, info.params, own), model if info.takes_model else None
    return settings


def _open(file: Path, is_project: bool, fs: float | None, channels: Sequence[str] | None) -> tuple[Recording, Labels]:
    from bcgview.core.labels import Labels

    if not is_project:
        return load_recording(file, fs, channels), Labels()
    from bcgview.study.labelling import read_project

    with progress_bar(f"Reading {file.name}") as progress:
        project = read_project(file, progress)
    return project.recording, project.labels


def _with_reference(recording: Recording, labels: Labels, wanted: str | None) -> tuple[Labels, str, str]:
    """The labels with the reference among them, its key, and its title."""
    from bcgview.analysis.comparison import ECG, REVIEWED, reference_choices
    from bcgview.analysis.run_groups import group_runs
    from bcgview.core.beats import R_TRACK
    from bcgview.core.merges import record_run
    from bcgview.core.recording import Role
    from bcgview.plugin.runner import run_detector

    if wanted in (None, ECG) and recording.with_role(Role.ECG) and not len(labels.beats(R_TRACK)):
        r_beats = run_detector("ecg", recording, in_process=True).run.beats
        labels = replace(labels, tracks={**labels.tracks, R_TRACK: r_beats})
    choices = reference_choices(labels, group_runs(labels.runs.values(), recording.duration_s))
    for key, title in choices.items():
        if wanted in (None, key, title):
            return labels, key, title
    lacking = {
        None: "There is nothing to score against: no R-peaks, no reviewed span and no imported beats.",
        ECG: "There is no ECG with R-peaks to score against.",
        REVIEWED: "No span has been marked as reviewed.",
    }
    if wanted is None or wanted in lacking:
        raise UserError(f"{lacking[wanted]} Give a file of beats with --reference.")
    if not Path(wanted).exists():
        raise UserError(f'The reference "{wanted}" is no file and no imported run. Check it, or use ecg or reviewed.')
    run = _imported_run(Path(wanted), recording)
    return labels.apply(record_run(run)), run.id, run.detector


def _imported_run(path: Path, recording: Recording) -> Run:
    """Of a file with both tracks, the J-peaks."""
    from bcgview.core.labels import Run
    from bcgview.io.labels.importing import read_labels, within_recording

    with about_file(path):
        found = within_recording(read_labels(path, recording), recording)
        if not found.beats:
            raise UserError("It holds no beats. Choose another file.")
    for note in found.notes:
        say(f"{path.name}: {note}")
    track = min(found.beats)
    return Run(path.name, "imported", track, 0.0, recording.duration_s, found.beats[track])


def _rounded(value: float) -> float | None:
    return None if math.isnan(value) else round(value, 3)


def _table_text(rows: Sequence[ScoreRow]) -> str:
    from bcgview.analysis.comparison import COLUMNS

    lines = [["Run", *(column.heading for column in COLUMNS)], *([row.name, *row.cells()] for row in rows)]
    width = max(len(line[0]) for line in lines)
    table = [name.ljust(width) + "".join(cell.rjust(8) for cell in cells) for name, *cells in lines]
    legend = "F1 to In 30 (intervals right within 30 ms) are per cent; the interval error and the lag are ms."
    return "\n".join([*table, "", legend])
