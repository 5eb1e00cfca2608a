"""Rebuild the weights of `intervals`: python packaging/models/rebuild_intervals.py --data DATA

Of DATA it reads the labels in rhythm-ltafdb (less the people held out) and ecg-mitdb: no signal of any kind.
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import keras
import numpy as np
import onnx
import tensorflow as tf

from bcgview.learn.training.model_files import converted
from intervals_hearts import Heart, read_heart, training_records
from intervals_lessons import Lessons
from script import log, start

MODEL_FORMAT = "intervals-1"
_WIDTH = 32
_DILATIONS = (1, 2, 1, 4, 8, 16, 32)
_LAGS = (1, 2, 3, 4)
_LESSONS_PER_STEP = 24
_PVC_WEIGHT = 3.0

Tensor = Any


def cues(beats: Tensor) -> Tensor:
    """From each beat's interval (0 if unknown) and oddness: its rate, and how it differs from the beats before."""
    known = tf.cast(beats[..., :1] > 0, tf.float32)
    logarithm = known * tf.math.log(tf.maximum(beats[..., :1], 0.1) / 0.8)
    found = [known, 3 * logarithm, beats[..., 1:] / 2]
    for lag in _LAGS:
        earlier, both = (tf.pad(each, [[0, 0], [lag, 0], [0, 0]])[:, :-lag] for each in (logarithm, known))
        step = known * both * (logarithm - earlier)
        size = tf.math.log(1 + tf.abs(step) / 0.02) / 2
        found += [size, size * tf.sign(step)]
    return tf.concat(found, axis=-1)


def build_network() -> keras.Model:
    """Dilated convolutions over some 65 beats on each side. For each beat, the log odds of AF and of a PVC."""
    given = keras.Input((None, 3 + 2 * len(_LAGS)))
    x = keras.layers.Conv1D(_WIDTH, 3, padding="same")(given)
    for dilation in _DILATIONS:
        mixed = keras.layers.Conv1D(_WIDTH, 3, padding="same", dilation_rate=dilation, activation="relu")(x)
        x = x + keras.layers.Dense(_WIDTH, kernel_initializer="zeros")(mixed)
    return keras.Model(given, keras.layers.Dense(2)(keras.layers.Dense(_WIDTH, activation="relu")(x)))


def train(hearts: Sequence[Heart], steps: int, seed: int) -> keras.Model:
    keras.utils.set_random_seed(seed)
    network, lessons = build_network(), Lessons(np.random.default_rng(seed), hearts)
    schedule = keras.optimizers.schedules.CosineDecay(1e-4, steps - 100, warmup_target=4e-3, warmup_steps=100)
    optimizer = keras.optimizers.AdamW(schedule, weight_decay=0.02, global_clipnorm=1.0)

    def step(beats: Tensor, targets: Tensor) -> Tensor:
        with tf.GradientTape() as tape:
            costs = tf.nn.sigmoid_cross_entropy_with_logits(targets, network(cues(beats)))
            loss = tf.reduce_mean(costs * (1.0, _PVC_WEIGHT) * tf.cast(beats[..., :1] > 0, tf.float32))
        optimizer.apply(tape.gradient(loss, network.trainable_weights), network.trainable_weights)
        return loss

    compiled, losses = tf.function(step), []
    for done in range(1, steps + 1):
        losses.append(float(compiled(*lessons.batch(_LESSONS_PER_STEP))))
        if done % 250 == 0:
            log.info("step %d of %d: loss %.4f", done, steps, np.mean(losses[-250:]))
    return network


def export_onnx(network: keras.Model, path: Path) -> None:
    model = converted(lambda beats: tf.sigmoid(network(cues(beats))), (1, None, 2), "beats", "chances")
    onnx.helper.set_model_props(model, {"bcgview.format": MODEL_FORMAT})
    onnx.save(model, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("intervals.onnx"))
    parser.add_argument("--cache", type=Path, help="a folder to keep the parsed labels in")
    parser.add_argument("--steps", type=int, default=4000)
    options = start(parser, "rhythm-ltafdb", "ecg-mitdb")
    hearts = [read_heart(record, options.cache) for record in training_records(options.data)]
    export_onnx(train(hearts, options.steps, options.seed), options.output)


if __name__ == "__main__":
    main()
