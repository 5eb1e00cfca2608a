"""`bcgview train`."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bcgview.cli.options import ForceOption, JsonOption, progress_bar, say
from bcgview.core.errors import UserError

if TYPE_CHECKING:
    from bcgview.learn.training.results import Epoch, Outcome


def command(
    training_set: Annotated[Path, typer.Argument(metavar="DIR", help="A training set from `bcgview export`.")],
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="Save the model where it is listed as a detector.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE.onnx", help="Or save it here, for --model.")
    ] = None,
    start: Annotated[
        str, typer.Option("--from", metavar="shipped|scratch|FILE", help="The weights to start from.")
    ] = "shipped",
    epochs: Annotated[int | None, typer.Option(metavar="N", help="At most. [default: the model's own]")] = None,
    learning_rate: Annotated[float | None, typer.Option(metavar="RATE", help="Of Adam. [default: as above]")] = None,
    batch_size: Annotated[int | None, typer.Option(metavar="N", help="[default: as above]")] = None,
    patience: Annotated[int, typer.Option(metavar="N", help="Stop after N epochs without gain; 0 never.")] = 10,
    folds: Annotated[int, typer.Option(metavar="K", help="Cross-validate, in place of the set's hold-out.")] = 0,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same model.")] = 0,
    target: Annotated[
        str, typer.Option(metavar="beats|intervals", help="For bilstm: or the published changes of the interval.")
    ] = "beats",
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite a model of the same name.")] = False,
    as_json: JsonOption = False,
    force: ForceOption = False,
) -> None:
    """Train a model on a training set, and compare it with the shipped one."""
    from bcgview.learn.kinds import TRAINED
    from bcgview.learn.training.job import missing_libraries, model_guard, model_path, new_job, run_job

    if problem := missing_libraries():
        raise UserError(problem)
    if (name is None) == (output is None):
        raise UserError("Say where the model goes: give either --name NAME or -o FILE.onnx.")
    path = output or model_path(name or "")
    job = new_job(
        training_set,
        path,
        start=start,
        epochs=epochs,
        learning_rate=learning_rate,
        batch_size=batch_size,
        patience=patience,
        folds=folds,
        seed=seed,
        target=target,
    )
    if path.exists() and path.stat().st_size and not (replace or force):
        model_guard(job).check()
        raise UserError(f"{path} exists already. Choose another name, or add --replace.")
    with progress_bar("Training") as progress:
        outcome = run_job(job, progress, _say_epoch, force=force)
    typer.echo(json.dumps(_fields(outcome) | {"model": job.output}, indent=2) if as_json else outcome.text())
    plugin = TRAINED[outcome.kind].role
    use = f"It is listed as the {plugin} {name}" if name else f"Give it to {outcome.kind} as its model"
    say(f"{outcome.verdict} Saved {path}. {use if plugin else 'It is no detector'}.".lstrip())


def _say_epoch(epoch: Epoch) -> None:
    say(f"{epoch.stage}, epoch {epoch.number}: loss {epoch.loss:.4f}, on validation {epoch.validation_loss:.4f}")


def _fields(outcome: Outcome) -> dict[str, object]:
    methods = {
        name: {
            "figures": {key: None if math.isnan(value) else value for key, value in tally.figures().items()},
            "confusion": tally.confusion,
        }
        for name, tally in outcome.tallies.items()
    }
    fields = {key: value for key, value in vars(outcome).items() if key != "tallies"}
    return fields | {"methods": methods}
