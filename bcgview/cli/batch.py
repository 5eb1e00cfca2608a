"""`bcgview batch`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bcgview.cli.analyze import (
    ClassifierOption,
    DetectorOption,
    ModelOption,
    OutputOption,
    RememberedOption,
    checked_options,
)
from bcgview.cli.detect import ParamOption
from bcgview.cli.options import ChannelOption, ForceOption, FsOption, JobsOption, SchedulerOption, say, say_notes
from bcgview.core.errors import UserError


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The recordings; folders within are searched too.")],
    output: OutputOption,
    pattern: Annotated[str, typer.Option("--pattern", metavar="GLOB", help='Only such names, as in "*.edf".')] = "*",
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    redo: Annotated[bool, typer.Option("--redo", help="Do not resume: analyse finished files again.")] = False,
    detector: DetectorOption = "auto",
    model: ModelOption = None,
    param: ParamOption = None,
    fs: FsOption = None,
    channel: ChannelOption = None,
    remembered: RememberedOption = False,
    classifier: ClassifierOption = "",
    force: ForceOption = False,
) -> None:
    """Analyse a folder of recordings into a table of patients, heart-rate series and agreement plots."""
    from bcgview.study.batch import Patient, run_batch

    def report(patient: Patient, done: int, total: int) -> None:
        outcome = f"failed. {patient.problem}" if patient.problem else "done before" if patient.resumed else "done"
        say(f"[{done}/{total}] {patient.file}: {outcome}")
        say_notes(patient.file, patient.summary["notes"] if patient.summary else ())

    options = checked_options(detector, model, param, fs, channel, remembered, classifier)
    cohort = run_batch(
        folder,
        output,
        options,
        pattern=pattern,
        jobs=jobs,
        scheduler=scheduler,
        redo=redo,
        force=force,
        on_patient=report,
    )
    if not cohort.patients:
        raise UserError(f"No file in {folder} could be analysed. {output / 'failed.csv'} says why.")
    say(f"{cohort.describe()} The results are in {output}.")
    if cohort.failed:
        say(f"{len(cohort.failed)} could not be analysed; {output / 'failed.csv'} lists them.")
