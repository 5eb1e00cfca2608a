"""The training loop of the `auto` network."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from numpy.typing import NDArray

from bcgview.dsp.conditioning import network_input
from bcgview.learn.auto_examples import Example
from bcgview.learn.auto_lessons import Lesson, make_lessons
from bcgview.learn.auto_network import beat_loss
from bcgview.learn.muon import Muon
from bcgview.simulate.waves import Random

_POOL_SIZE = 1500
# Making a lesson costs as much as learning from it, so each is shown about this often, with fresh polarities.
_SHOWINGS = 5
_HINTED_SHARE = 0.55
_log = logging.getLogger(__name__)

Arrays = tuple[NDArray[np.float32], NDArray[np.float32]]


class Source:
    """A slowly renewed pool of lessons of one kind, of which every batch holds `per_batch`."""

    def __init__(self, random: Random, make: Callable[[], Example], per_batch: int) -> None:
        self._random, self._make, self._per_batch = random, make, per_batch
        self._pool: list[Lesson] = []
        self._showings_left = -100 * per_batch

    def draw(self) -> Arrays:
        self._showings_left -= self._per_batch
        while self._showings_left < 0:
            lessons = make_lessons(self._random, self._make())
            self._pool = self._pool[-_POOL_SIZE:] + lessons
            self._showings_left += _SHOWINGS * len(lessons)
        inputs, targets = [], []
        for index in self._random.integers(len(self._pool), size=self._per_batch):
            lesson, hinted = self._pool[index], self._random.random() < _HINTED_SHARE
            signs = np.ones((len(lesson.conditioned), 1, 3), np.float32)
            signs[self._random.random(len(signs)) < 0.5, :, :2] = -1
            inputs.append(network_input(lesson.conditioned * signs, lesson.hint if hinted else None))
            targets.append(lesson.hinted_targets if hinted else lesson.targets)
        return np.array(inputs), np.array(targets)


def train(network: keras.Model, sources: Sequence[Source], steps: int, rates: tuple[float, float]) -> list[float]:
    """Train in place, the learning rate falling from the first of `rates` to the second. Returns each step's loss."""
    optimiser = Muon(network.trainable_weights)

    def learn(batches: list[Arrays], rate: Any) -> Any:
        by_channels: dict[int, list[Arrays]] = {}
        for batch in batches:
            by_channels.setdefault(batch[0].shape[1], []).append(batch)
        with tf.GradientTape() as tape:
            losses = []
            for group in by_channels.values():
                inputs, targets = (tf.concat(part, axis=0) for part in zip(*group, strict=True))
                losses.append(beat_loss(tf.cast(network(inputs), tf.float32), targets))
            loss = tf.reduce_mean(tf.concat(losses, axis=0))
        optimiser.apply(tape.gradient(loss, network.trainable_weights), rate)
        return loss

    compiled, history = tf.function(learn), []
    for step in range(steps):
        rate = min(1, (step + 1) / 50) * np.interp(step, [0, steps], rates)
        history.append(float(compiled([source.draw() for source in sources], tf.constant(rate, tf.float32))))
        if (step + 1) % 250 == 0:
            _log.info("step %d of %d: loss %.4f", step + 1, steps, np.mean(history[-250:]))
    return history
