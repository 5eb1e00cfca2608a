"""Asking for a training. This side runs in the app, and never imports TensorFlow."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable
from dataclasses import asdict, dataclass
from importlib.util import find_spec
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress
from bcgview.io.atomic import replacing
from bcgview.io.guard import Guard
from bcgview.io.leftovers import process_token, sweep
from bcgview.learn.datasets.manifest import Manifest, people_text, read_manifest
from bcgview.learn.kinds import KINDS
from bcgview.learn.training.results import Epoch, Outcome
from bcgview.plugin.catalog import path_for_model
from bcgview.plugin.frozen import how_to_add, is_frozen
from bcgview.plugin.model_card import INTERVALS_KIND, MODEL_SUFFIX, PROFILE_SUFFIX, read_card, user_model_dir
from bcgview.plugin.process import PluginFailure, Worker
from bcgview.plugin.wire import Message

SERVICE = "bcgview.learn.training.service"
SHIPPED, SCRATCH = "shipped", "scratch"
TARGETS = {"beats": "Beats", "intervals": "Changes of the interval"}
_LIBRARIES = ("tensorflow", "keras", "tf2onnx", "onnx", "sklearn", "skl2onnx")
_PATIENCE_S = 1800.0


@dataclass(frozen=True)
class Job:
    """Make one with `new_job`, which checks it."""

    training_set: str
    output: str
    start: str
    """SHIPPED, SCRATCH or a model file."""
    epochs: int
    learning_rate: float
    batch_size: int
    patience: int
    folds: int
    """0 holds out the training set's own test side."""
    seed: int
    target: str = "beats"


def missing_libraries() -> str:
    """How to get them, or nothing if training is possible."""
    if is_frozen():
        return (
            "This app cannot train, because it leaves out TensorFlow. Export the training data here, and train on it "
            "in a BCGView installed from its source, with Python. The trained model then runs in this app. "
            "The manual's Training page has the steps."
        )
    if all(find_spec(name) for name in _LIBRARIES):
        return ""
    return (
        "Training needs TensorFlow, which is not installed; exporting training sets and running models work without "
        f"it. {how_to_add('train')}"
    )


def model_path(name: str) -> Path:
    """Where a model must lie to be listed under that name."""
    return path_for_model(name, MODEL_SUFFIX)


def new_job(
    training_set: Path,
    output: Path,
    *,
    start: str = SHIPPED,
    epochs: int | None = None,
    learning_rate: float | None = None,
    batch_size: int | None = None,
    patience: int = 10,
    folds: int = 0,
    seed: int = 0,
    target: str = "beats",
) -> Job:
    manifest = read_manifest(training_set)
    usual = KINDS[manifest.kind].usual
    job = Job(
        str(manifest.folder.resolve()),
        str(output.resolve()),
        start if start in (SHIPPED, SCRATCH) else str(Path(start).resolve()),
        usual.epochs if epochs is None else epochs,
        usual.learning_rate if learning_rate is None else learning_rate,
        usual.batch_size if batch_size is None else batch_size,
        patience,
        folds,
        seed,
        target,
    )
    if target not in TARGETS:
        raise UserError(f'There is no target "{target}". Choose from {", ".join(TARGETS)}.')
    if target == "intervals" and not KINDS[manifest.kind].writes_intervals:
        raise UserError(f"A training set for {manifest.kind} has no interval target. Export one for bilstm.")
    if min(job.epochs, job.batch_size) < 1 or min(patience, seed) < 0 or seed >= 2**32:
        raise UserError("The epochs and the batch size must be 1 or more, the patience and the seed 0 or more.")
    if not (math.isfinite(job.learning_rate) and 0 < job.learning_rate <= 1):
        raise UserError("The learning rate must lie between 0 and 1, such as 0.001.")
    if output.suffix != MODEL_SUFFIX or output.is_dir():
        raise UserError(f"A model is one {MODEL_SUFFIX} file, which {output.name} is not. Give it another name.")
    if not output.parent.is_dir() and output.parent != user_model_dir():
        raise UserError(f"{output} cannot be written, because its folder does not exist. Make the folder first.")
    _check_start(job.start, manifest, INTERVALS_KIND if target == "intervals" else "")
    _check_split(folds, manifest)
    return job


def _check_start(start: str, manifest: Manifest, also: str) -> None:
    if start == SCRATCH and not KINDS[manifest.kind].from_scratch:
        raise UserError(f"{manifest.kind} can only be fine-tuned. Start from the shipped weights.")
    if start.endswith(PROFILE_SUFFIX):
        raise UserError(f"{Path(start).name} is a sensor profile, which holds no weights. Start from a trained model.")
    if start not in (SHIPPED, SCRATCH) and (kind := read_card(Path(start)).kind) not in (manifest.kind, also):
        raise UserError(
            f"{Path(start).name} is a model for {kind}, and the training set is for {manifest.kind}. Choose another."
        )


def _check_split(folds: int, manifest: Manifest) -> None:
    if folds < 0 or folds == 1:
        raise UserError("Cross-validation needs at least 2 folds. Give 0 for a hold-out.")
    if manifest.split == "person" and manifest.people < max(folds, 2):
        way_out = "Use fewer folds" if manifest.people > 1 else "Export it again, split by time"
        raise UserError(
            f"{f'{folds} folds' if folds else 'A hold-out'} by person cannot be made of "
            f"{people_text(manifest.people)}. {way_out}, or add people."
        )
    if not folds and not all(manifest.examples.values()):
        raise UserError("One side of the training set's split is empty. Label more, or export it with another split.")


def model_guard(job: Job, force: bool = False) -> Guard:
    return Guard("train", {Path(job.output): _is_sealed_model}, force=force)


def _is_sealed_model(path: Path) -> bool:
    try:
        read_card(path)
    except UserError:
        return False
    return True


def run_job(
    job: Job,
    progress: Progress = no_progress,
    on_epoch: Callable[[Epoch], None] = lambda _: None,
    *,
    force: bool = False,
) -> Outcome:
    """Block until the model is saved. If `progress` raises Cancelled the worker is killed, and nothing is written."""
    if problem := missing_libraries():
        raise UserError(problem)
    guard = model_guard(job, force)
    guard.check()
    sweep(Path(tempfile.gettempdir()))
    with tempfile.TemporaryDirectory(
        prefix=f"bcgview-training-{process_token()}-", ignore_cleanup_errors=True
    ) as scratch:
        draft = Path(scratch, "model" + MODEL_SUFFIX)
        question = Message("serve", {"module": SERVICE, "job": asdict(job), "draft": str(draft)})
        try:
            with Worker() as worker:
                answer = worker.ask(question, progress, _PATIENCE_S, lambda note: on_epoch(Epoch(**note.fields)))
        except PluginFailure as failure:
            raise UserError(f"The training {failure} If memory ran out, lower the batch size.") from None
        if answer.kind == "refused":
            raise UserError(answer.fields["reason"])
        with guard.writing(), replacing(Path(job.output)) as file:
            file.write(draft.read_bytes())
    return Outcome.from_fields(answer.fields)
