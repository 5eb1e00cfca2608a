"""`bcgview export`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bcgview.cli.options import ChannelOption, ForceOption, progress_bar, say
from bcgview.learn.kinds import KINDS

_SHARES = ", ".join(f"{name} {kind.usual.held_out:g}" for name, kind in KINDS.items())
_PEOPLE_HELP = (
    "What makes projects one person's: the same recording, the same folder, or the same prefix "
    "(their names up to the first _, space or dot)."
)


def command(
    projects: Annotated[list[Path], typer.Argument(metavar="PROJECT...", help="Studies, projects, or folders.")],
    kind: Annotated[str, typer.Option("--for", metavar="MODEL", help=f"One of {', '.join(KINDS)}.")],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="DIR", help="The folder to write. [default: MODEL-set]")
    ] = None,
    signal: Annotated[str, typer.Option(metavar="dwt|eemd", help="The cardiac signal, for bilstm.")] = "dwt",
    scheme: Annotated[
        str, typer.Option(metavar="j|soi", help="For bilstm: label the J-peaks, or the time around the ECG's R-peaks.")
    ] = "j",
    unreviewed: Annotated[bool, typer.Option("--unreviewed", help="Also take labels that nobody reviewed.")] = False,
    ecg_derived: Annotated[
        bool, typer.Option("--ecg-derived", help="Also take J-peaks and rhythm from the ECG.")
    ] = False,
    split: Annotated[
        str, typer.Option(metavar="person|time|segment", help="How to hold examples out. By segment is optimistic.")
    ] = "person",
    held_out: Annotated[
        float | None, typer.Option(metavar="SHARE", help=f"The share for testing. [default: {_SHARES}]")
    ] = None,
    people: Annotated[str, typer.Option(metavar="recording|folder|prefix", help=_PEOPLE_HELP)] = "recording",
    invert: Annotated[bool, typer.Option("--invert", help="Turn the signal over, if its J wave points down.")] = False,
    seed: Annotated[int, typer.Option(metavar="N", help="Decides the split.")] = 0,
    channel: ChannelOption = None,
    force: ForceOption = False,
) -> None:
    """Turn corrected labels into a training set for `bcgview train`."""
    from bcgview.learn.datasets.export import export_guard, write_export
    from bcgview.learn.datasets.options import ExportOptions
    from bcgview.learn.datasets.plan import plan_export

    options = ExportOptions(
        kind, signal, scheme, unreviewed, ecg_derived, split, held_out, people, tuple(channel or ()), invert, seed
    )
    folder = output or Path(f"{kind}-set")
    export_guard(folder, force).check()
    with progress_bar("Reading the projects") as progress:
        plan = plan_export(projects, options, progress)
    with progress_bar("Exporting") as progress:
        manifest = write_export(plan, folder, progress, force=force)
    for line in dict.fromkeys(f"{part.truth.name} is subject {part.subject}." for part in plan.parts):
        say(line)
    for reason in plan.left_out:
        say(f"Left out: {reason}")
    for warning in plan.warnings():
        say(warning)
    say(f"{manifest.folder}: {manifest.describe()}")
    if split == "person" and manifest.people == 1:
        say("One person cannot be on both sides of a split. To train on this person alone, add --split time.")
