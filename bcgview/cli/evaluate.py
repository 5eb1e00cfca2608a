"""`bcgview evaluate`."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bcgview.cli.detect import ParamOption, TimeoutOption
from bcgview.cli.options import ChannelOption, FsOption, JsonOption, ProjectOption, about_file, progress_bar, say_notes
from bcgview.core.errors import UserError
from bcgview.core.progress import part_of

if TYPE_CHECKING:
    from bcgview.analysis.comparison import ScoreRow
    from bcgview.workflow.detecting import DetectionChoice

_REFERENCE_HELP = (
    "`ecg`, `reviewed`, a run imported into the project, or a file of beats. By default the first that there is."
)
ToleranceOption = Annotated[
    float, typer.Option("--tolerance", metavar="MS", help="How far apart two marks of one beat may be.")
]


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
    tolerance_ms: ToleranceOption = 75.0,
    param: ParamOption = None,
    model: Annotated[Path | None, typer.Option("--model", metavar="M", help="For the detectors that take one.")] = None,
    timeout: TimeoutOption = None,
    fs: FsOption = None,
    channel: ChannelOption = None,
    project: ProjectOption = None,
    as_json: JsonOption = False,
) -> None:
    """Score detectors, or a project's runs, against the ECG or other beats. Nothing is changed."""
    from bcgview.workflow.labelling import Options, read_draft
    from bcgview.workflow.opening import is_project
    from bcgview.workflow.scoring import score

    with about_file(file), progress_bar(f"Scoring {file.name}") as progress:
        check_tolerance(tolerance_ms)
        choices = detection_choices(
            detector or ([] if is_project(file) or beats else ["auto"]), channel or [], param or [], model
        )
        # For a project, --channel only picks the detectors' channels.
        options = Options(fs=fs, channels=() if is_project(file) else tuple(channel or ()), project=project)
        draft = read_draft(file, options, part_of(progress, 0, 0.2))
        try:
            title, rows = score(
                draft, choices, beats or (), reference, tolerance_ms / 1000, part_of(progress, 0.2, 1),
                with_own=is_project(file) or bool(project), patience_s=timeout,
            )  # fmt: skip
        finally:
            say_notes(file, [*draft.recording.notes, *draft.notes])
    if as_json:
        scores = [{"run": row.name} | {key: _rounded(value) for key, value in row.values().items()} for row in rows]
        typer.echo(json.dumps({"reference": title, "tolerance_ms": tolerance_ms, "scores": scores}, indent=2))
    else:
        typer.echo(f"{file.name}, against {title}. Beats pair within {tolerance_ms:g} ms, after a fitted lag.\n")
        typer.echo(_table_text(rows))


def check_tolerance(tolerance_ms: float) -> None:
    if not 1 <= tolerance_ms <= 500:
        raise UserError(f"A tolerance of {tolerance_ms:g} ms makes no sense. Give one from 1 to 500.")


def detection_choices(
    names: Sequence[str], channels: Sequence[str], assignments: Sequence[str], model: Path | None
) -> list[DetectionChoice]:
    """Each parameter, and the model, goes to the detectors that take it."""
    from bcgview.plugin.catalog import find_detector
    from bcgview.plugin.params import checked_params, parse_assignments
    from bcgview.workflow.detecting import DetectionChoice

    infos, given = [find_detector(name) for name in dict.fromkeys(names)], parse_assignments(assignments)
    if (given and not infos) or (model and not any(info.takes_model for info in infos)):
        raise UserError(f"No detector that is to run takes {'--model' if model else '--param'}. Add --detector NAME.")
    known = {param.name for info in infos for param in info.params}
    choices = []
    for info in infos:
        for_others = known - {param.name for param in info.params}
        own = {name: value for name, value in given.items() if name not in for_others}
        params, own_model = checked_params(info.name, info.params, own), model if info.takes_model else None
        choices.append(DetectionChoice(info.name, tuple(channels), params, own_model, adopt=False))
    return choices


def _rounded(value: float) -> float | None:
    return None if math.isnan(value) else round(value, 3)


def _table_text(rows: Sequence[ScoreRow]) -> str:
    from bcgview.analysis.comparison import COLUMNS

    lines = [["Run", *(column.heading for column in COLUMNS)], *([row.name, *row.cells()] for row in rows)]
    width = max(len(line[0]) for line in lines)
    table = [name.ljust(width) + "".join(cell.rjust(8) for cell in cells) for name, *cells in lines]
    legend = "F1 to In 30 (intervals right within 30 ms) are per cent; the interval error and the lag are ms."
    return "\n".join([*table, "", legend])
