"""Training the shipped `cnn-rf`, and its cross-validation on the chest patients."""

from __future__ import annotations

import logging
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from numpy.typing import NDArray

from bcgview.core.progress import no_progress
from bcgview.learn.datasets.splits import person_draws
from bcgview.learn.shipped.beat_models import log_epoch
from bcgview.learn.shipped.rhythm_examples import ChestSegments
from bcgview.learn.training.fitting import Learner, Rows, Schedule
from bcgview.learn.training.methods import Method, Weights, add_answers
from bcgview.learn.training.networks import Tensor, build_cnn, class_loss
from bcgview.learn.training.results import Tally

SIGNALS = 56_000
BASE = Schedule(6, 2.5e-3, 96, muon=True)
TUNING = Schedule(1, 7e-4, 32, muon=True)
FOLDS = 5
Z_AXIS = 2
_HINT_WEIGHT = 6.0
_SIMULATED_IN_TUNING = 6000
_log = logging.getLogger(__name__)


def _loss_with_hints(logits: Tensor, targets: Tensor) -> Tensor:
    hints = tf.nn.sigmoid_cross_entropy_with_logits(targets[:, 1:], logits[:, 3:])
    return class_loss(logits[:, :3], targets[:, 0]) + _HINT_WEIGHT * tf.reduce_mean(hints, axis=1)


def train_base(x: NDArray[Any], y: NDArray[Any], seed: int) -> Weights:
    """On simulated signals alone.

    From one class an example the network never finds the beats, and stays at chance. So two extra heads, which are
    then thrown away, ask its last blocks for the beats and their intervals.
    """
    keras.utils.set_random_seed(seed)
    network = build_cnn(x.shape[1])
    pools = [layer.output for layer in network.layers if isinstance(layer, keras.layers.MaxPooling1D)]
    heads = [
        keras.layers.Flatten()(keras.layers.Dense(width, kernel_initializer="zeros")(pool))
        for pool, width in zip(pools[-2:], (1, 3), strict=True)
    ]
    taught = keras.Model(network.input, keras.layers.Concatenate()([network.output, *heads]))
    Learner(taught, _loss_with_hints).fit(Rows.all(x, y), None, BASE, np.random.default_rng(seed), log_epoch)
    return network.get_weights()


def tune(base: Weights, simulated: Rows, chest: ChestSegments, chosen: NDArray[np.bool_], seed: int) -> Method:
    """On every axis of the chosen segments, either way up, with simulated examples so that beds are not forgotten."""
    real = chest.x[chosen].reshape(-1, chest.x.shape[-1])
    classes = np.repeat(chest.y[chosen], chest.x.shape[1])
    x = np.concatenate([real, -real, simulated.x[:_SIMULATED_IN_TUNING]], dtype=np.float16)
    y = np.r_[classes, classes, simulated.y[:_SIMULATED_IN_TUNING, 0].astype(np.intp)]
    method = Method("cnn-rf", x.shape[1], base, seed)
    method.fit(Rows.all(x, y), None, TUNING)
    return method


def chest_folds(chest: ChestSegments, split: str, seed: int) -> NDArray[np.intp]:
    """Each segment's fold, with each rhythm spread over the folds."""
    groups = (chest.person if split == "person" else np.arange(len(chest.y))).astype(str)
    draws = person_draws(dict(zip(groups.tolist(), chest.y.tolist(), strict=True)), seed)
    return np.array([int(draws[group] * FOLDS) for group in groups])


def cross_validate(
    base: Weights, simulated: Rows, chest: ChestSegments, split: str, seed: int
) -> tuple[dict[str, Tally], list[Method]]:
    """Scored on the Z axis. The forest alone learns from the Z axis of the training segments."""
    folds, z_axis = chest_folds(chest, split, seed), chest.x[:, Z_AXIS]
    tallies: dict[str, Tally] = {}
    methods = []
    for fold in range(FOLDS):
        methods.append(tune(base, simulated, chest, folds != fold, seed))
        training, held_out = (Rows(z_axis, chest.y, np.flatnonzero(side)) for side in (folds != fold, folds == fold))
        add_answers(tallies, "cnn-rf", methods[-1].with_rivals(training), held_out, no_progress)
        _log.info("fold %d by %s is done", fold + 1, split)
    return tallies, methods
