"""`bcgview analyze`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bcgview.cli.detect import ParamOption
from bcgview.cli.options import (
    ChannelOption,
    ForceOption,
    FsOption,
    ProjectOption,
    about_file,
    progress_bar,
    say,
    say_notes,
)

if TYPE_CHECKING:
    from bcgview.workflow.labelling import Options

OutputOption = Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The folder for the results.")]
DetectorOption = Annotated[str, typer.Option("--detector", metavar="NAME", help="See `bcgview plugins`.")]
ModelOption = Annotated[Path | None, typer.Option("--model", metavar="M", help="The detector's model file.")]
ClassifierOption = Annotated[
    str, typer.Option("--classifier", metavar="NAME", help="Of the rhythm; see `bcgview plugins`.")
]
RememberedOption = Annotated[
    bool, typer.Option("--remembered", help="Read files as the import dialog last read one with the same columns.")
]


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording, or a project with corrections.")],
    output: OutputOption,
    detector: DetectorOption = "auto",
    model: ModelOption = None,
    param: ParamOption = None,
    fs: FsOption = None,
    channel: ChannelOption = None,
    remembered: RememberedOption = False,
    classifier: ClassifierOption = "",
    subject: Annotated[str, typer.Option("--subject", metavar="CODE", help="For the report.")] = "",
    reviewer: Annotated[str, typer.Option("--reviewer", metavar="NAME", help="For the report.")] = "",
    notes: Annotated[str, typer.Option("--notes", metavar="TEXT", help="For the report.")] = "",
    project: ProjectOption = None,
    force: ForceOption = False,
    slow_bpm: Annotated[float | None, typer.Option("--slow", metavar="BPM", help="Slow is below this (40).")] = None,
    fast_bpm: Annotated[float | None, typer.Option("--fast", metavar="BPM", help="Fast is above this (100).")] = None,
    pause_s: Annotated[float | None, typer.Option("--pause", metavar="S", help="The shortest pause (3).")] = None,
    apnoea: Annotated[str, typer.Option("--apnoea", metavar="NAME", help="The screen; see `bcgview plugins`.")] = "",
) -> None:
    """Find a recording's beats, movement, vital signs and rhythm; write tables, a report and a project to review."""
    from bcgview.report.pdf.details import Details
    from bcgview.study.analyze import analyze_file

    with about_file(file), progress_bar(f"Analysing {file.name}") as progress:
        options = checked_options(detector, model, param, fs, channel, remembered, classifier, project, apnoea)
        limits = {"slow_bpm": slow_bpm, "fast_bpm": fast_bpm, "pause_s": pause_s}
        options = replace(options, limits={name: value for name, value in limits.items() if value is not None})
        summary = analyze_file(file, output, options, progress, Details(subject, reviewer, notes), force=force)
    say_notes(file, summary["notes"])
    by_ecg = not summary["beats"] and summary["ecg"]
    rate = (by_ecg or summary["bcg"])["heart_rate"]
    heart = "unknown" if rate["bpm"] is None else f"{rate['bpm']:.1f} bpm over {rate['coverage']:.0%} of the time"
    beats = "no J-peaks; by the ECG," if by_ecg else f"{summary['beats']:,} beats;"
    verdict = summary["verdict"]
    say_notes(file, verdict["warnings"])
    say(f"Signal: {verdict['grade']}. {verdict['reason']} {verdict['advice']}".strip())
    say(f"{file.name}: {beats} heart rate {heart}. The results are in {output}.")


def checked_options(
    detector: str,
    model: Path | None,
    param: list[str] | None,
    fs: float | None,
    channel: list[str] | None,
    remembered: bool,
    classifier: str = "",
    project: Path | None = None,
    apnoea: str = "",
) -> Options:
    from bcgview.plugin.params import parse_assignments
    from bcgview.workflow.labelling import Options

    options = Options(
        detector, dict(parse_assignments(param or [])), model, fs, tuple(channel or ()), remembered, classifier, project
    )
    options = replace(options, apnoea_screen=apnoea)
    options.check()
    return options
