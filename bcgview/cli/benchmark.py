"""`bcgview benchmark`."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bcgview import __version__
from bcgview.cli.detect import ParamOption, TimeoutOption
from bcgview.cli.evaluate import ToleranceOption, check_tolerance, detection_choices
from bcgview.cli.options import ForceOption, JsonOption, progress_bar, say, say_notes
from bcgview.core.errors import UserError
from bcgview.core.progress import part_of

if TYPE_CHECKING:
    from bcgview.study.benchmark import Plan, Trial
    from bcgview.study.cases import Case

_CASES_HELP = "A CSV table with the columns recording and reference (a file of beats, or ecg)."
_NOISE_HELP = "Also with noise of the recording's own spectrum, this many dB below it. Repeatable."


def command(
    table: Annotated[Path, typer.Argument(metavar="CASES", help=_CASES_HELP, show_default=False)],
    detector: Annotated[
        list[str] | None, typer.Option("--detector", metavar="NAME", help="Repeatable; by default `auto`.")
    ] = None,
    every: Annotated[bool, typer.Option("--all", help="Every detector of the BCG, with your own.")] = False,
    group: Annotated[list[str] | None, typer.Option("--group", metavar="NAME", help="Only it. Repeatable.")] = None,
    case: Annotated[list[str] | None, typer.Option("--case", metavar="NAME", help="Only it. Repeatable.")] = None,
    noise_db: Annotated[list[float] | None, typer.Option("--noise", metavar="DB", help=_NOISE_HELP)] = None,
    seeds: Annotated[int, typer.Option("--seeds", metavar="N", min=1, max=100, help="Draws of each noise.")] = 1,
    beats_only: Annotated[bool, typer.Option("--beats-only", help="Do not check rates, RMSSD and findings.")] = False,
    tolerance_ms: ToleranceOption = 75.0,
    param: ParamOption = None,
    model: Annotated[Path | None, typer.Option("--model", metavar="M", help="For the detectors that take one.")] = None,
    timeout: TimeoutOption = None,
    output: Annotated[Path | None, typer.Option("-o", "--output", metavar="FILE.csv", help="Also write it.")] = None,
    as_json: JsonOption = False,
    force: ForceOption = False,
) -> None:
    """Score detectors on a table of recordings, and count the stated figures that are right, withheld or wrong."""
    from bcgview.io.guard import Guard, inputs_of
    from bcgview.io.own_output import never
    from bcgview.io.tables import write_csv
    from bcgview.study.benchmark import Plan
    from bcgview.study.benchmark_tables import HEADER, as_text, case_rows, group_rows
    from bcgview.study.cases import read_cases

    check_tolerance(tolerance_ms)
    if not all(-40 <= each <= 60 for each in noise_db or ()):
        raise UserError("That noise makes no sense. Give --noise from -40 to 60 dB; 0 is as strong as the signal.")
    if output and (output.suffix.lower() != ".csv" or not output.parent.is_dir()):
        raise UserError(f"{output} cannot be written. Give -o a name that ends in .csv, in a folder that exists.")
    listed, notes = read_cases(table)
    say_notes(table, notes)
    cases = _chosen(listed, group or (), case or ())
    names = [*(_every_detector() if every else ()), *(detector or ())] or ["auto"]
    choices = detection_choices(names, (), param or [], model)
    plan = Plan(choices, noise_db or (), seeds, not beats_only, tolerance_ms / 1000, timeout)
    inputs = [table, model, *(path for each in listed for path in (each.recording, Path(each.reference)))]
    guard = Guard("benchmark", {output: never} if output else {}, inputs_of(inputs if output else ()), force)
    guard.check()

    trials = _run(cases, plan)
    if all(trial.problem for trial in trials):
        raise UserError(f"No case of {table.name} could be scored. The lines above say why.")
    rows = {"cases": case_rows(trials), "groups": group_rows(trials)}
    if as_json:
        head = {"bcgview_version": __version__, "tolerance_ms": tolerance_ms, "detectors": _described(plan)}
        typer.echo(json.dumps(head | rows, indent=2))
    else:
        typer.echo(f"{table.name}. Beats pair within {tolerance_ms:g} ms, after a fitted lag.\n")
        typer.echo(as_text(trials, plan.with_figures))
    if output:
        with guard.writing():
            write_csv(output, HEADER, (row.values() for part in rows.values() for row in part))


def _chosen(cases: Sequence[Case], groups: Sequence[str], names: Sequence[str]) -> list[Case]:
    for noun, wanted, known in ("group", groups, [c.group for c in cases]), ("case", names, [c.name for c in cases]):
        if unknown := [each for each in wanted if each not in known]:
            raise UserError(f'The table has no {noun} "{unknown[0]}". Choose from {", ".join(dict.fromkeys(known))}.')
    return [case for case in cases if case.group in groups or case.name in names or not (groups or names)]


def _every_detector() -> list[str]:
    from bcgview.core.recording import Role
    from bcgview.plugin.catalog import load_catalog

    catalog = load_catalog()
    for problem in catalog.problems:
        say(problem)
    return [name for name, info in catalog.detectors.items() if info.role is Role.BCG]


def _described(plan: Plan) -> dict[str, dict[str, object]]:
    from bcgview.plugin.catalog import find_detector

    return {
        each.detector: {
            "version": find_detector(each.detector).version,
            "params": dict(each.params),
            "model": each.model.name if each.model else None,
        }
        for each in plan.choices
    }


def _run(cases: Sequence[Case], plan: Plan) -> list[Trial]:
    from bcgview.study.benchmark import run_case

    trials = []
    for index, case in enumerate(cases):
        with progress_bar(f"Scoring {case.name}") as progress:
            done, notes = run_case(case, plan, part_of(progress, index / len(cases), (index + 1) / len(cases)))
        problems = dict.fromkeys(trial.problem for trial in done if trial.problem)
        outcome = "done." if not problems else "failed." if all(trial.problem for trial in done) else "partly failed."
        say(" ".join([f"[{index + 1}/{len(cases)}] {case.name}: {outcome}", *problems]))
        say_notes(case.recording, notes)
        trials += done
    return trials
