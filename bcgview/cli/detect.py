"""`bcgview detect`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bcgview.cli.options import (
    ChannelOption,
    FileArgument,
    ForceOption,
    FsOption,
    about_file,
    load_recording,
    progress_bar,
    say,
    say_notes,
    with_plugin_details,
)
from bcgview.core.errors import UserError

ParamOption = Annotated[
    list[str] | None,
    typer.Option("--param", metavar="K=V", help="Set a parameter; `bcgview plugins NAME` lists them. Repeatable."),
]
TimeoutOption = Annotated[
    float | None,
    typer.Option("--timeout", metavar="S", min=0.1, help="Stop a detector that shows no sign of life for this long."),
]


def command(
    context: typer.Context,
    file: FileArgument,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="CSV", help="Where to write the beats.")],
    detector: Annotated[str, typer.Option("--detector", metavar="NAME", help="See `bcgview plugins`.")] = "auto",
    model: Annotated[Path | None, typer.Option("--model", metavar="M", help="The detector's model file.")] = None,
    param: ParamOption = None,
    preset: Annotated[
        str | None, typer.Option("--preset", metavar="NAME", help="Start from a preset; --param overrides it.")
    ] = None,
    start: Annotated[str | None, typer.Option("--start", metavar="TIME", help="From this time: 90 or 1:30.")] = None,
    end: Annotated[str | None, typer.Option("--end", metavar="TIME", help="Up to this time.")] = None,
    timeout: TimeoutOption = None,
    fs: FsOption = None,
    channel: ChannelOption = None,
    force: ForceOption = False,
) -> None:
    """Find the heartbeats of a recording and write them as CSV."""
    from bcgview.plugin.spare import worker_starting

    context.with_resource(worker_starting())

    from bcgview.analysis.sanity import mending_notes, run_warnings
    from bcgview.core.timetext import parse_time
    from bcgview.io.guard import Guard, inputs_of
    from bcgview.io.own_output import is_automatic_beats
    from bcgview.io.tables import write_beats_csv
    from bcgview.plugin.catalog import find_detector
    from bcgview.plugin.params import checked_params, parse_assignments
    from bcgview.plugin.presets import preset_values
    from bcgview.plugin.runner import run_detector
    from bcgview.workflow.detecting import channels_for

    # Whatever can be refused is refused before the long work.
    with about_file(file):
        info = find_detector(detector)
        given = {**(preset_values(info, preset) if preset else {}), **parse_assignments(param or [])}
        params = checked_params(detector, info.params, given)
        start_s, end_s = (None if text is None else parse_time(text) for text in (start, end))
    _check_output(output)
    guard = Guard("detect", {output: is_automatic_beats}, inputs_of([file, model]), force)
    guard.check()
    recording = load_recording(file, fs, channel)
    with about_file(file), with_plugin_details(), progress_bar(f"Detecting with {detector}") as progress:
        result = run_detector(
            detector,
            recording,
            channels=channels_for(info.role, recording, channel or ()) or channel,
            params=params,
            start_s=start_s,
            end_s=end_s,
            model=model,
            progress=progress,
            patience_s=timeout,
        )
    if result.printed:
        say(result.printed.rstrip())
    with guard.writing():
        chances = {name: column for name, column in result.run.facts.items() if name == "pvc_chance"}
        write_beats_csv(output, result.run.beats, **chances)
    warnings = run_warnings(recording, result.run.beats, result.run.track)
    say_notes(file, [*mending_notes(recording), *(f"Warning: {each}" for each in warnings)])
    count = len(result.run.beats)
    say(f"{file.name}: {detector} found {count} beat{'s' * (count != 1)} in {', '.join(result.run.channels)}.")


def _check_output(output: Path) -> None:
    if output.is_dir():
        raise UserError(f"{output} is a folder. Give -o a file's name, such as {output / 'beats.csv'}.")
    if not output.parent.is_dir():
        raise UserError(f"{output} cannot be written, because its folder does not exist. Make the folder first.")
    if output.suffix.lower() in (".bcgproj", ".edf", ".bdf", ".hea", ".dat"):
        raise UserError(f"The beats are written as CSV, which {output.name} is not. Give -o a name that ends in .csv.")
