"""Rebuild the weights of `auto`: python packaging/models/rebuild_auto.py --data DATA --output FOLDER

A base learns from simulated signals alone. It is then tuned on the chest patients, mixed with simulated beds and
idle sensors: once on all of them (auto.onnx, which is shipped) and once without each fold (for detect_unseen.py).
Of DATA it reads chest-accel, and the beat times in ecg-mitdb and rhythm-ltafdb: never a bed recording.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import keras
import numpy as np
import onnx
import tensorflow as tf
from numpy.typing import NDArray

from bcgview.dsp.conditioning import network_input
from bcgview.learn.kinds.auto_lessons import Example, Lesson, make_lessons
from bcgview.learn.kinds.auto_network import as_graph, beat_loss, build_network
from bcgview.simulate.rhythm import Rhythm
from bcgview.simulate.waves import Random
from muon import Muon
from real_data import Patient, read_patients, read_rhythms
from script import log, start
from signal_examples import (
    EXAMPLE_S,
    chest_example,
    idle_example,
    simulated_example,
)

_FOLDS = 3
_POOL_SIZE = 1500
# Making a lesson costs as much as learning from it, so each is shown about this often, with fresh polarities.
_SHOWINGS = 5
_HINTED_SHARE = 0.55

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
            log.info("step %d of %d: loss %.4f", step + 1, steps, np.mean(history[-250:]))
    return history


def _sources(seed: Sequence[int], rhythms: Sequence[Rhythm], patients: Sequence[Patient]) -> list[Source]:
    """What each batch holds: how lessons are made, on how many channels, and how many of them."""
    random = np.random.default_rng(seed)
    simulated = partial(simulated_example, random, EXAMPLE_S, rhythms=rhythms)
    chest = partial(chest_example, random, EXAMPLE_S, patients=patients)
    idle = partial(idle_example, random, EXAMPLE_S)
    mix = [(simulated, 1, 8), (simulated, 3, 1), (chest, 3, 2), (chest, 1, 1), (idle, 1, 1)]
    if not patients:
        mix = [(simulated, 1, 10), (simulated, 3, 2)]
    return [Source(random, partial(make, channels), per_batch) for make, channels, per_batch in mix]


def rebuild(
    patients: Sequence[Patient], rhythms: Sequence[Rhythm], output: Path, seed: int, steps: tuple[int, int]
) -> None:
    """`steps` are those of the base and of each tuning. Every model names the patients that it has seen."""
    output.mkdir(parents=True, exist_ok=True)
    keras.utils.set_random_seed(seed)
    exported = build_network()
    # Three times as fast on a processor with bfloat16; the weights themselves stay float32.
    keras.mixed_precision.set_global_policy("mixed_bfloat16")
    network = build_network()
    keras.mixed_precision.set_global_policy("float32")

    def save(name: str, seen: Sequence[Patient]) -> None:
        exported.set_weights(network.get_weights())
        exported.save_weights(output / f"{name}.weights.h5")
        onnx.save(as_graph(exported, " ".join(patient.name for patient in seen)), output / f"{name}.onnx")

    if steps[0]:
        train(network, _sources([seed, 0], rhythms, []), steps[0], (2.5e-3, 2e-4))
        save("base", [])
    else:
        exported.load_weights(output / "base.weights.h5")
        network.set_weights(exported.get_weights())
    base = network.get_weights()
    tunings = {"auto": list(patients)}
    for fold in range(_FOLDS):
        tunings[f"fold-{fold}"] = [patient for index, patient in enumerate(patients) if index % _FOLDS != fold]
    for name, seen in tunings.items():
        network.set_weights(base)
        train(network, _sources([seed, 1], rhythms, seen), steps[1], (6e-4, 0.0))
        save(name, seen)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("auto-weights"), help="the folder to write the models to")
    parser.add_argument("--base-steps", type=int, default=18000, help="0 keeps the base that is in the output folder")
    parser.add_argument("--tuning-steps", type=int, default=2500)
    options = start(parser, "chest-accel", "ecg-mitdb", "rhythm-ltafdb")
    patients, rhythms = read_patients(options.data), read_rhythms(options.data)
    rebuild(patients, rhythms, options.output, options.seed, (options.base_steps, options.tuning_steps))


if __name__ == "__main__":
    main()
