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
from scipy.special import expit

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress

Chances = Callable[[NDArray[np.float32]], NDArray[Any]]
"""From a batch of inputs."""
OnEpoch = Callable[[int, float, float], None]
"""Is told the epoch, its loss and its validation loss."""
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

    def optimiser(self, weights: Sequence[Any]) -> Callable[[Sequence[Any], Any], None]:
        """What takes one step, given the gradients and the rate."""
        adam = keras.optimizers.Adam(global_clipnorm=5.0)
        adam.build(weights)

        def apply(gradients: Sequence[Any], rate: Any) -> None:
            adam.learning_rate.assign(rate)
            adam.apply(gradients, weights)

        return apply

    def rate(self, step: int, steps: int) -> float:
        return self.learning_rate


class Learner:
    """A network and its loss. Without `weights` it starts from scratch. The seed decides all that is random."""

    def __init__(
        self,
        build: Callable[[], keras.Model],
        loss: Callable[[Any, Any], Any],
        weights: Sequence[Any] | None,
        seed: int,
    ) -> None:
        keras.utils.set_random_seed(seed)
        self.network, self.random, self._loss = build(), np.random.default_rng(seed), loss
        if weights is not None:
            self.network.set_weights(weights)
        self._compiled: dict[str, Any] = {}

    def chances(self, x: NDArray[np.float32]) -> NDArray[Any]:
        return expit(self.output(x))

    def rivals(self, training: Rows) -> dict[str, Chances]:
        """Simpler methods to set it beside."""
        return {}

    def up_to(self, layer: str) -> keras.Model:
        return keras.Model(self.network.input, self.network.get_layer(layer).output)

    def output(self, x: NDArray[np.float32], layer: str = "") -> NDArray[np.float32]:
        """For a batch, the network's logits, or the output of one of its layers."""
        if layer not in self._compiled:
            model = self.up_to(layer) if layer else self.network
            self._compiled[layer] = tf.function(model, input_signature=[tf.TensorSpec(model.input_shape, tf.float32)])
        return self._compiled[layer](x).numpy()

    def fit(
        self,
        training: Rows,
        validation: Rows | None,
        schedule: Schedule,
        on_epoch: OnEpoch = lambda *_: None,
        progress: Progress = no_progress,
    ) -> int:
        """Train in place. Gives the epoch whose weights are kept: 0 if none was better than the start."""
        network, weights = self.network, self.network.trainable_weights
        optimise = schedule.optimiser(weights)
        shapes = [tf.TensorSpec((None, *array.shape[1:]), tf.float32) for array in (training.x, training.y)]

        def learn(x: Any, y: Any, rate: Any) -> Any:
            with tf.GradientTape() as tape:
                loss = tf.reduce_mean(self._loss(network(x, training=True), y))
            optimise(tape.gradient(loss, weights), rate)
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
            shuffled = training._replace(chosen=self.random.permutation(training.chosen))
            for x, y in shuffled.batches(schedule.batch_size):
                progress(step / steps)
                losses.append(float(step_once(x, y, np.float32(schedule.rate(step, steps)))))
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
