"""Training the shipped `cnn-rf`, and its cross-validation on the chest patients."""

from __future__ import annotations

from typing import Any

import keras
import numpy as np
import tensorflow as tf
from numpy.typing import NDArray

from bcgview.core.progress import no_progress
from bcgview.learn.datasets.splits import person_draws
from bcgview.learn.kinds.base import Tensor, Weights
from bcgview.learn.training.fitting import Learner, Rows
from bcgview.learn.training.results import NEW, Tally
from bcgview.learn.training.session import add_answers
from cnn_rf_examples import CNN_RF, ChestSegments
from muon import MuonSchedule
from script import log, log_epoch

SIGNALS = 56_000
BASE = MuonSchedule(6, 2.5e-3, 96)
TUNING = MuonSchedule(1, 7e-4, 32)
FOLDS = 5
Z_AXIS = 2
_HINT_WEIGHT = 6.0
_SIMULATED_IN_TUNING = 6000


def _loss_with_hints(logits: Tensor, targets: Tensor) -> Tensor:
    hints = tf.nn.sigmoid_cross_entropy_with_logits(targets[:, 1:], logits[:, 3:])
    return CNN_RF.loss(logits[:, :3], targets[:, 0]) + _HINT_WEIGHT * tf.reduce_mean(hints, axis=1)


def train_base(x: NDArray[Any], y: NDArray[Any], seed: int) -> Weights:
    """On simulated signals alone.

    From one class an example the network never finds the beats, and stays at chance. So two extra heads, which are
    then thrown away, ask its last blocks for the beats and their intervals.
    """
    keras.utils.set_random_seed(seed)
    network = CNN_RF.network()
    pools = [layer.output for layer in network.layers if isinstance(layer, keras.layers.MaxPooling1D)]
    heads = [
        keras.layers.Flatten()(keras.layers.Dense(width, kernel_initializer="zeros")(pool))
        for pool, width in zip(pools[-2:], (1, 3), strict=True)
    ]
    taught = keras.Model(network.input, keras.layers.Concatenate()([network.output, *heads]))
    Learner(lambda: taught, _loss_with_hints, None, seed).fit(Rows.all(x, y), None, BASE, log_epoch)
    return network.get_weights()


def tune(base: Weights, simulated: Rows, chest: ChestSegments, chosen: NDArray[np.bool_], seed: int) -> Learner:
    """On every axis of the chosen segments, either way up, with simulated examples so that beds are not forgotten."""
    real = chest.x[chosen].reshape(-1, chest.x.shape[-1])
    classes = np.repeat(chest.y[chosen], chest.x.shape[1])
    x = np.concatenate([real, -real, simulated.x[:_SIMULATED_IN_TUNING]], dtype=np.float16)
    y = np.r_[classes, classes, simulated.y[:_SIMULATED_IN_TUNING, 0].astype(np.intp)]
    learner = CNN_RF.learner(base, seed)
    learner.fit(Rows.all(x, y), None, TUNING)
    return learner


def chest_folds(chest: ChestSegments, split: str, seed: int) -> NDArray[np.intp]:
    """Each segment's fold, with each rhythm spread over the folds."""
    groups = (chest.person if split == "person" else np.arange(len(chest.y))).astype(str)
    draws = person_draws(dict(zip(groups.tolist(), chest.y.tolist(), strict=True)), seed)
    return np.array([int(draws[group] * FOLDS) for group in groups])


def cross_validate(
    base: Weights, simulated: Rows, chest: ChestSegments, split: str, seed: int
) -> tuple[dict[str, Tally], list[Learner]]:
    """Scored on the Z axis. The forest alone learns from the Z axis of the training segments."""
    folds, z_axis = chest_folds(chest, split, seed), chest.x[:, Z_AXIS]
    tallies: dict[str, Tally] = {}
    learners = []
    for fold in range(FOLDS):
        learners.append(tune(base, simulated, chest, folds != fold, seed))
        training, held_out = (Rows(z_axis, chest.y, np.flatnonzero(side)) for side in (folds != fold, folds == fold))
        add_answers(tallies, CNN_RF, {NEW: learners[-1].chances} | learners[-1].rivals(training), held_out, no_progress)
        log.info("fold %d by %s is done", fold + 1, split)
    return tallies, learners
