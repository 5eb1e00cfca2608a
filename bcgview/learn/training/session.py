"""One training, from a training set to a model file and its figures on examples that it never saw."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import tensorflow as tf

from bcgview.core.arrays import Indices
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, part_of
from bcgview.learn.datasets.manifest import Arrays, Manifest, people_text, read_manifest
from bcgview.learn.datasets.options import SPLITS
from bcgview.learn.datasets.splits import sides
from bcgview.learn.kinds import KINDS, TRAINED
from bcgview.learn.kinds.base import ModelKind
from bcgview.learn.training import results
from bcgview.learn.training.fitting import Chances, Rows, Schedule
from bcgview.learn.training.job import SCRATCH, SHIPPED, Job
from bcgview.learn.training.model_files import read_weights
from bcgview.learn.training.results import Epoch, Outcome, Tally
from bcgview.plugin.model_card import INTERVALS_KIND, Card, read_card, shipped_model_path
from bcgview.plugin.models import onnx_session

_BLOCKS, _VALIDATION_BLOCKS = 20, 3
_FEWEST_EXAMPLES = 4
_LIMITS = (
    "It has seen only the data named here, and may fail on other sensors, beds and hearts. "
    "For research: not a medical device."
)


def train(job: Job, draft: Path, progress: Progress, on_epoch: Callable[[Epoch], None]) -> Outcome:
    """The model is written to `draft`, whose folder also serves as scratch space."""
    tf.config.experimental.enable_op_determinism()
    manifest = read_manifest(Path(job.training_set))
    kind, arrays = KINDS[manifest.kind], manifest.arrays(draft.parent, part_of(progress, 0.0, 0.02))
    stages = _stages(job, arrays)
    if on_intervals := job.target == "intervals":
        kind, is_known = TRAINED[INTERVALS_KIND], manifest.put_interval_targets(arrays)
        stages = {stage: (one[is_known[one]], other[is_known[other]]) for stage, (one, other) in stages.items()}
        if not any(len(held_out) for _, held_out in stages.values()):
            raise UserError("No held-out example lies within known intervals. Review more, and export again.")
    for stage, (training, _) in stages.items():
        _check_examples(kind, stage, arrays, training)
    weights = None
    if job.start != SCRATCH:
        weights = kind.shipped_weights() if job.start == SHIPPED else read_weights(Path(job.start))
    rivals: dict[str, Chances] = {}
    if on_intervals:
        rivals['Always "changed"'] = np.ones_like
    elif not manifest.has_other_scheme:
        rivals[results.SHIPPED] = _file_chances(kind, shipped_model_path(kind.name))
    schedule = Schedule(job.epochs, job.learning_rate, job.batch_size, job.patience)
    tallies: dict[str, Tally] = {}
    for index, (stage, (training, held_out)) in enumerate(stages.items()):
        report = part_of(progress, 0.02 + 0.95 * index / len(stages), 0.02 + 0.95 * (index + 1) / len(stages))

        def tell(number: int, loss: float, validation_loss: float, stage: str = stage) -> None:
            on_epoch(Epoch(stage, number, loss, validation_loss))

        learner = kind.learner(weights, job.seed)
        learning, validation = (Rows(arrays.x, arrays.y, part) for part in _with_validation(training, job.seed))
        epoch = learner.fit(learning, validation, schedule, tell, report)
        if len(held_out):
            methods = {results.NEW: learner.chances} | learner.rivals(Rows(arrays.x, arrays.y, training)) | rivals
            add_answers(tallies, kind, methods, Rows(arrays.x, arrays.y, held_out), part_of(report, 1.0, 1.0))

    outcome = Outcome(kind.name, _split_text(job, manifest), tallies, _notes(kind, manifest, arrays, training, epoch))
    kind.save(learner, draft, _card(job, manifest, outcome, epoch))
    x = next(learning.batches())[0]
    return replace(outcome, onnx_difference=float(np.abs(_file_chances(kind, draft)(x) - learner.chances(x)).max()))


def add_answers(
    tallies: dict[str, Tally], kind: ModelKind, methods: dict[str, Chances], rows: Rows, alive: Progress
) -> None:
    for name, chances in methods.items():
        for x, y in rows.batches():
            alive(0.0)
            tallies.setdefault(name, Tally(kind.name)).add(chances(x), y)


def _file_chances(kind: ModelKind, path: Path) -> Chances:
    """As ONNX Runtime gives them."""
    session = onnx_session(path.read_bytes())
    return lambda x: kind.chances(session.run(None, {session.get_inputs()[0].name: x})[0])


def _stages(job: Job, arrays: Arrays) -> dict[str, tuple[Indices, Indices]]:
    """Each stage's training and held-out rows. The last one's model is saved."""
    if not job.folds:
        return {"Training": (np.flatnonzero(~arrays.is_test), np.flatnonzero(arrays.is_test))}
    stages = {}
    for fold in range(job.folds):
        training, held_out = sides(arrays.draws, fold / job.folds, (fold + 1) / job.folds)
        if not held_out.any():
            raise UserError(f"There are too few examples for {job.folds} folds. Use fewer, or label more.")
        stages[f"Fold {fold + 1} of {job.folds}"] = (np.flatnonzero(training), np.flatnonzero(held_out))
    return stages | {"Final model": (np.arange(len(arrays.x)), np.empty(0, np.intp))}


def _with_validation(training: Indices, seed: int) -> tuple[Indices, Indices]:
    """Early stopping must not see the held-out examples. Neighbours overlap, so it gets whole blocks of the others."""
    blocks = np.array_split(training, min(_BLOCKS, len(training)))
    count = max(len(blocks) * _VALIDATION_BLOCKS // _BLOCKS, 1)
    validation = np.concatenate(
        [blocks[index] for index in np.random.default_rng(seed).permutation(len(blocks))[:count]]
    )
    return np.setdiff1d(training, validation), validation


def _check_examples(kind: ModelKind, stage: str, arrays: Arrays, training: Indices) -> None:
    if len(training) < _FEWEST_EXAMPLES:
        raise UserError(f"{stage} has only {len(training)} examples to learn from. Label more, and export again.")
    if len(classes := kind.classes_in(arrays.y, training)) < 2:
        raise UserError(
            f'{stage} has only examples of "{classes[0]}" to learn from. '
            "Label another rhythm too, or export with another split."
        )


def _split_text(job: Job, manifest: Manifest) -> str:
    how = SPLITS[manifest.split]
    if job.folds:
        return f"{job.folds} folds {how}; the saved model then learnt from all examples."
    held_out = f"{manifest.examples['test']:,} examples of {people_text(len(manifest.subjects['test']))}"
    return f"Split {how}: {held_out} held out."


def _notes(kind: ModelKind, manifest: Manifest, arrays: Arrays, training: Indices, epoch: int) -> list[str]:
    notes = []
    if not epoch:
        notes.append("No epoch bettered the starting weights on the validation examples, so those were kept.")
    learnt = "The shipped model learnt"
    if kind.name == INTERVALS_KIND:
        notes.append("It marks intervals that differ from the one before by over 0.13 s, and finds no beats.")
    elif manifest.has_other_scheme:
        notes.append(f"{learnt} the {kind.scheme} scheme, so it cannot be scored on these {manifest.scheme} targets.")
    elif other := manifest.other_signal:
        notes.append(f"{learnt} from the {kind.signal.upper()} signal, and is given the {other} signal here.")
    unseen = [name for name in kind.classes if name not in kind.classes_in(arrays.y, training)]
    return notes + [f'It learnt from no example of "{name}", and will never give that answer.' for name in unseen]


def _card(job: Job, manifest: Manifest, outcome: Outcome, epoch: int) -> Card:
    start = {SCRATCH: "scratch", SHIPPED: "the shipped weights"}.get(job.start)
    if start is None:
        earlier = read_card(Path(job.start))
        start = f"{earlier.name}, which had seen: {earlier.data}".rstrip(".")
    sides_text = "; ".join(f"{side}: {', '.join(codes)}" for side, codes in manifest.subjects.items())
    return Card(
        name=Path(job.output).stem,
        kind=outcome.kind,
        preprocessing=manifest.preprocessing,
        scheme=manifest.scheme,
        created=date.today().isoformat(),
        data=manifest.describe(held_out=False),
        split=f"{outcome.split} The training set's subjects: {sides_text}.",
        training=(
            f"From {start}. Adam at {job.learning_rate:g}, batches of {job.batch_size}, seed {job.seed}; "
            f"epoch {epoch} of at most {job.epochs} was kept."
        ),
        figures=replace(outcome, notes=()).text(),
        limits=" ".join([*outcome.notes, _LIMITS]),
    )
