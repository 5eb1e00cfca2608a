"""`bcgview align`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bcgview.cli.analyze import DetectorOption, ModelOption, checked_options
from bcgview.cli.detect import ParamOption
from bcgview.cli.options import (
    ChannelOption,
    FsOption,
    JsonOption,
    ProjectOption,
    about_file,
    progress_bar,
    say,
    say_notes,
)
from bcgview.core.errors import UserError

if TYPE_CHECKING:
    from bcgview.workflow.aligning import FileAlignment


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The BCG: a recording or a project.")],
    reference: Annotated[Path, typer.Argument(metavar="REFERENCE", help="An ECG, or a list of beats or intervals.")],
    as_json: JsonOption = False,
    reference_fs: Annotated[
        float | None, typer.Option("--reference-fs", metavar="HZ", help="The reference's rate; by default --fs.")
    ] = None,
    reference_channel: Annotated[
        str | None, typer.Option("--reference-channel", metavar="NAME", help="Its ECG channel, or its column.")
    ] = None,
    correct_rate: Annotated[
        bool, typer.Option("--correct-rate", help="Store the rate by the reference's clock in FILE's project.")
    ] = False,
    detector: DetectorOption = "auto",
    model: ModelOption = None,
    param: ParamOption = None,
    fs: FsOption = None,
    channel: ChannelOption = None,
    project: ProjectOption = None,
) -> None:
    """Find the offset and drift between two devices: time in FILE = offset + (1 + drift) × time in REFERENCE."""
    from bcgview.workflow.aligning import align_file, rate_doubt, read_reference, store_true_rate

    with about_file(file):
        options = checked_options(detector, model, param, fs, channel, remembered=False, project=project)
    with about_file(reference), progress_bar(f"Reading {reference.name}") as progress:
        beats = read_reference(reference, fs if reference_fs is None else reference_fs, reference_channel, progress)
    say_notes(reference, beats.notes)
    with about_file(file), progress_bar("Aligning") as progress:
        found = align_file(file, beats, options, progress)
    say_notes(file, found.notes)
    if not found.alignment.matched:
        raise UserError(f"{file.name} and {reference.name}: {found.alignment.verdict} {found.alignment.evidence}")
    typer.echo(json.dumps(_fields(found), indent=2) if as_json else _text(found))
    if correct_rate:
        with about_file(file):
            stored = store_true_rate(file, found, options, "bcgview align")
        say(f"{stored} reads it at {found.true_fs:g} Hz, and its labels have moved with it. Undo in the window.")
    elif doubt := rate_doubt(found.fs, found.alignment.clock):
        typer.echo(f"{doubt} --correct-rate stores that rate in its project.", err=as_json)


def _fields(found: FileAlignment) -> dict[str, object]:
    from bcgview.analysis.alignment import R_TO_J_S

    alignment, wall = found.alignment, found.wall_clocks
    return {
        "offset_s": alignment.clock.offset_s,
        "drift_ppm": alignment.clock.drift_ppm,
        "assumed_r_to_j_s": R_TO_J_S,
        "strength": round(alignment.strength, 1),
        "scatter_s": round(alignment.scatter_s, 4),
        "stretches": len(alignment.anchors.likeness),
        "reference_clock_ahead": wall and {name: round(value, 2) for name, value in vars(wall).items()},
        "fs": found.fs,
        "true_fs": found.true_fs,
    }


def _text(found: FileAlignment) -> str:
    from bcgview.core.timetext import format_time

    alignment, clock = found.alignment, found.alignment.clock
    start, end = (format_time(clock.to_reference(time_s), 2) for time_s in (0.0, found.duration_s))
    lines = [
        f"{alignment.verdict} {alignment.evidence}",
        f"Offset: {clock.offset_s:.3f} s",
        f"Drift: {clock.drift_ppm:.1f} ppm",
        f"The recording runs from {start} to {end} of the reference's time.",
    ]
    if wall := found.wall_clocks:
        lines.append(
            f"The reference's clock reads {wall.zone_hours:+g} h, and a further {wall.start_s:+.1f} s at the start "
            f"and {wall.end_s:+.1f} s at the end."
        )
    return "\n".join(lines)
