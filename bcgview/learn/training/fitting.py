"""The training loop that all models share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import keras
import numpy as np
import tensorflow as tf
from numpy.typing import NDArray

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress
from bcgview.learn.muon import Muon
from bcgview.learn.training.networks import Loss

_WARM_UP_STEPS = 30
_VALUES_AT_ONCE = 200_000
_ROWS_AT_ONCE = 256


class Rows(NamedTuple):
    """Some of the examples. The arrays may be memory-mapped, so only a batch of them is ever copied."""

    x: NDArray[Any]
    y: NDArray[Any]
    chosen: NDArray[np.intp]

    @classmethod
    def all(cls, x: NDArray[Any], y: NDArray[Any]) -> Rows:
        return cls(x, y, np.arange(len(x)))

    def batches(self, size: int = 0) -> Iterator[tuple[NDArray[np.float32], NDArray[np.float32]]]:
        size = size or min(_VALUES_AT_ONCE // math.prod(self.x.shape[1:]) + 1, _ROWS_AT_ONCE)
        for first in range(0, len(self.chosen), size):
            rows = self.chosen[first : first + size]
            yield self.x[rows].astype(np.float32), self.y[rows].astype(np.float32)


@dataclass(frozen=True)
class Schedule:
    epochs: int
    learning_rate: float
    batch_size: int
    patience: int = 0
    """Stop after this many epochs without a lower validation loss, and go back to the best. 0 never stops."""
    muon: bool = False
    """In place of Adam at a steady rate, Muon at one that falls to zero: several times fewer steps."""


class _Adam:
    def __init__(self, weights: Sequence[Any]) -> None:
        self._weights = weights
        self._adam = keras.optimizers.Adam(global_clipnorm=5.0)
        self._adam.build(weights)

    def apply(self, gradients: Sequence[Any], rate: Any) -> None:
        self._adam.learning_rate.assign(rate)
        self._adam.apply(gradients, self._weights)


class Learner:
    """A network and its loss."""

    def __init__(self, network: keras.Model, loss: Loss) -> None:
        self.network = network
        self._loss = loss
        self._compiled: dict[str, Any] = {}

    def output(self, x: NDArray[np.float32], layer: str = "") -> NDArray[np.float32]:
        """For a batch, the network's logits, or the output of one of its layers."""
        if layer not in self._compiled:
            model = keras.Model(self.network.input, self.network.get_layer(layer).output) if layer else self.network
            self._compiled[layer] = tf.function(model, input_signature=[tf.TensorSpec(model.input_shape, tf.float32)])
        return self._compiled[layer](x).numpy()

    def fit(
        self,
        training: Rows,
        validation: Rows | None,
        schedule: Schedule,
        random: np.random.Generator,
        on_epoch: Callable[[int, float, float], None] = lambda epoch, loss, validation_loss: None,
        progress: Progress = no_progress,
    ) -> int:
        """Train in place. Gives the epoch whose weights are kept: 0 if none was better than the start."""
        network, weights = self.network, self.network.trainable_weights
        optimiser = Muon(weights) if schedule.muon else _Adam(weights)
        shapes = [tf.TensorSpec((None, *array.shape[1:]), tf.float32) for array in (training.x, training.y)]

        def learn(x: Any, y: Any, rate: Any) -> Any:
            with tf.GradientTape() as tape:
                loss = tf.reduce_mean(self._loss(network(x, training=True), y))
            optimiser.apply(tape.gradient(loss, weights), rate)
            return loss

        step_once = tf.function(learn, input_signature=[*shapes, tf.TensorSpec((), tf.float32)])
        total_loss = tf.function(lambda x, y: tf.reduce_sum(self._loss(network(x), y)), input_signature=shapes)
        step, steps = 0, schedule.epochs * math.ceil(len(training.chosen) / schedule.batch_size)

        def validate() -> float:
            if validation is None:
                return math.nan
            total = 0.0
            for x, y in validation.batches():
                progress(step / steps)
                total += float(total_loss(x, y))
            return total / len(validation.chosen)

        best = (validate(), 0, network.get_weights())
        for epoch in range(1, schedule.epochs + 1):
            losses = []
            for x, y in training._replace(chosen=random.permutation(training.chosen)).batches(schedule.batch_size):
                progress(step / steps)
                share = min((step + 1) / _WARM_UP_STEPS, 1) * (1 - step / steps) if schedule.muon else 1.0
                losses.append(float(step_once(x, y, np.float32(share * schedule.learning_rate))))
                step += 1
            if not np.isfinite(losses).all():
                raise UserError("The loss grew without bound. Lower the learning rate and train again.")
            loss = validate()
            on_epoch(epoch, float(np.mean(losses)), loss)
            if not schedule.patience or not loss >= best[0]:
                best = (loss, epoch, network.get_weights())
            elif epoch - best[1] >= schedule.patience:
                break
        network.set_weights(best[2])
        return best[1]
