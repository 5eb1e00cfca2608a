"""`bcgview teach`."""

from __future__ import annotations

import json
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from bcgview.cli.options import (
    ChannelOption,
    ForceOption,
    FsOption,
    JsonOption,
    about_file,
    progress_bar,
    say,
    say_notes,
)
from bcgview.core.errors import UserError

_FILES_HELP = "Projects with reviewed beats or R-peaks, recordings with an ECG, or one recording with --beats."


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help=_FILES_HELP, show_default=False)],
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="It is listed as a detector under this name.")],
    beats: Annotated[
        Path | None, typer.Option("--beats", metavar="FILE", help="True beats: R-peaks, or marks on one wave.")
    ] = None,
    r_peaks: Annotated[
        bool, typer.Option("--r-peaks", help="Those beats are R-peaks, even if they happen to lie on a wave.")
    ] = False,
    fs: FsOption = None,
    channel: ChannelOption = None,
    as_json: JsonOption = False,
    force: ForceOption = False,
) -> None:
    """Teach auto one bed from a minute or more of true beats, and show the gain on beats held back."""
    from bcgview.learn.profiles.lessons import read_lesson
    from bcgview.learn.profiles.teaching import profile_guard, teach
    from bcgview.workflow.opening import Given

    if beats and len(files) > 1:
        raise UserError("--beats belongs to one recording. Give only that, or import each list into its project.")
    if r_peaks and not beats:
        raise UserError("--r-peaks says what the file of --beats holds. Add that file, or leave --r-peaks out.")
    path, guard = profile_guard(name, force)
    guard.check()
    lessons = []
    # A file that is named twice would be held back and learnt from at once.
    for file in {each.resolve(): each for each in files}.values():
        with about_file(file), progress_bar(f"Reading {file.name}") as progress:
            lesson, notes = read_lesson(file, Given(fs, channel or ()), beats, r_peaks, progress)
        say_notes(file, notes)
        lessons.append(lesson)
    with about_file(beats or files[0]) if len(files) == 1 else nullcontext(), progress_bar("Learning") as progress:
        taught = teach(lessons, name, progress, force=force)
    fields = {"name": name, "profile": str(path), "data": taught.data, "learnt": taught.learnt}
    figures = {"f1": taught.taught.f1, "auto_f1": taught.plain.f1, "gain": taught.gain, "notes": taught.notes}
    typer.echo(json.dumps(fields | figures, indent=2) if as_json else taught.text())
    say(f"Saved {path}. Use it with --detector {name}.")
