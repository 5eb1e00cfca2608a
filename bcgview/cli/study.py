"""`bcgview study`."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bcgview.cli.options import (
    ChannelOption,
    ForceOption,
    FsOption,
    JobsOption,
    JsonOption,
    SchedulerOption,
    progress_bar,
    say,
)

if TYPE_CHECKING:
    from bcgview.study.rows import Row
    from bcgview.study.study import Study


def command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The recordings; folders within are searched too.")],
    detect: Annotated[bool, typer.Option("--detect", help="Detect the beats of those that are new.")] = False,
    as_json: JsonOption = False,
    fs: FsOption = None,
    channel: ChannelOption = None,
    detector: Annotated[
        str | None, typer.Option("--detector", metavar="NAME", help="A detector or sensor profile; at first, auto.")
    ] = None,
    people: Annotated[
        Path | None, typer.Option("--subjects", metavar="TABLE", help="Columns: recording, subject, night, group.")
    ] = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    table: Annotated[
        Path | None, typer.Option("--table", metavar="FILE", help="Write the figures to this .xlsx or .csv file.")
    ] = None,
    waves: Annotated[
        Path | None, typer.Option("--waves", metavar="FILE", help="Write a row for each beat to this .csv file.")
    ] = None,
    force: ForceOption = False,
) -> None:
    """Make or update a folder's study, and list its recordings. The study keeps --fs, --channel and --detector."""
    from bcgview.study.rows import survey_all
    from bcgview.study.study import Study

    def report(row: Row, done: int, total: int) -> None:
        say(f"[{done}/{total}] {row.name}: {'failed' if row.figures.problem else 'detected'}")

    study = Study(folder)
    given: dict[str, Any] = {"fs": fs, "channels": tuple(channel or ()) or None, "detector": detector}
    given = {key: value for key, value in given.items() if value is not None}
    given |= {"params": {}} if detector not in (None, study.settings.detector) else {}
    if fs is not None or detector is not None:
        from bcgview.study.detection import options_of

        options_of(replace(study.settings, **given)).check()
    with progress_bar("Looking through the folder") as progress:
        study.update(progress)
    if given:
        study.set_settings(**given)
    if people:
        say(study.import_people(people))
    if detect:
        from bcgview.study.detection import detect_study

        detect_study(study, on_row=report, jobs=jobs, scheduler=scheduler)
    with progress_bar("Reading the projects that have changed") as progress:
        rows = survey_all(study, progress, signals=False)
    for row in rows:
        if row.figures.lacks_rate:
            say(f"{row.name}: It does not give its sampling rate. Give it with --fs.")
        elif row.note:
            say(f"{row.name}: {row.note}")
    _write_tables(study, table, waves, force)
    if as_json:
        from bcgview.study.raters import agreement_json

        recordings = [row.to_json(study.folder) for row in rows]
        typer.echo(json.dumps({"recordings": recordings, "rater_agreement": agreement_json(study)}, indent=2))
    else:
        _print_rows(rows)
    if detect and all(row.figures.problem for row in rows):
        say(f"No recording in {folder} could be detected.")
        raise typer.Exit(2)


def _write_tables(study: Study, table: Path | None, waves: Path | None, force: bool) -> None:
    if table:
        from bcgview.study.figures import write_study_table

        with progress_bar("Measuring each recording") as progress:
            say(f"Wrote {' and '.join(map(str, write_study_table(study, table, force, progress)))}.")
    if waves:
        from bcgview.study.waves import write_study_waves

        with progress_bar("Measuring each beat") as progress:
            say("\n".join([*write_study_waves(study, waves, force, progress), f"Wrote {waves}."]))


def _print_rows(rows: list[Row]) -> None:
    from bcgview.study.rows import findings_text

    lines = [("recording", "subject", "night", "group", "state", "signal", "wave", "findings")]
    for row in rows:
        entry, figures = row.entry, row.figures
        about = (row.state or "unknown", figures.verdict or "", row.wave or "", findings_text(figures))
        lines.append((row.name, entry.subject, row.night, entry.group, *about))
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    typer.echo("\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines))
