"""Rebuild the weights of `intervals`: python packaging/models/rebuild_intervals.py --data DATA

Of DATA it reads beat times and labels, and no signal: rhythm-ltafdb and nights-sleep, less the people held out, and
the marburg nights of nights-apnoea.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import keras
import numpy as np
import onnx
import tensorflow as tf

from bcgview.learn.training.model_files import converted
from intervals_hearts import read_heart, training_records
from intervals_lessons import Lessons
from intervals_nights import read_beats_s, read_marks, training_nights
from script import log, start

MODEL_FORMAT = "intervals-2"
_WIDTH = 32
_DILATIONS = (1, 2, 1, 4, 8, 16, 32)
_CUES = 15
_LESSONS_PER_STEP = 20
_WEIGHTS = (1.0, 2.0, 0.4)
"""Of AF, PVCs and wrong intervals in the loss."""

Tensor = Any


def build_network() -> keras.Model:
    """Dilated convolutions over some 65 beats on each side. For each beat, the log odds of the three."""
    given = keras.Input((None, _CUES))
    x = keras.layers.Conv1D(_WIDTH, 3, padding="same")(given)
    for dilation in _DILATIONS:
        mixed = keras.layers.Conv1D(_WIDTH, 3, padding="same", dilation_rate=dilation, activation="relu")(x)
        x = x + keras.layers.Dense(_WIDTH, kernel_initializer="zeros")(mixed)
    return keras.Model(given, keras.layers.Dense(3)(keras.layers.Dense(_WIDTH, activation="relu")(x)))


def train(lessons: Lessons, steps: int, seed: int) -> keras.Model:
    keras.utils.set_random_seed(seed)
    network = build_network()
    schedule = keras.optimizers.schedules.CosineDecay(1e-4, steps - 100, warmup_target=4e-3, warmup_steps=100)
    optimizer = keras.optimizers.AdamW(schedule, weight_decay=0.02, global_clipnorm=1.0)

    def step(cues: Tensor, targets: Tensor) -> Tensor:
        with tf.GradientTape() as tape:
            costs = tf.nn.sigmoid_cross_entropy_with_logits(targets, network(cues))
            loss = tf.reduce_mean(costs * _WEIGHTS * cues[..., :1])
        optimizer.apply(tape.gradient(loss, network.trainable_weights), network.trainable_weights)
        return loss

    compiled, losses = tf.function(step), []
    for done in range(1, steps + 1):
        losses.append(float(compiled(*lessons.batch(_LESSONS_PER_STEP))))
        if done % 250 == 0:
            log.info("step %d of %d: loss %.4f", done, steps, np.mean(losses[-250:]))
    return network


def export_onnx(network: keras.Model, path: Path) -> None:
    model = converted(lambda cues: tf.sigmoid(network(cues)), (1, None, _CUES), "cues", "chances")
    onnx.helper.set_model_props(model, {"bcgview.format": MODEL_FORMAT})
    onnx.save(model, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("intervals.onnx"))
    parser.add_argument("--cache", type=Path, help="a folder to keep the parsed labels in")
    parser.add_argument("--steps", type=int, default=14000)
    options = start(parser, "rhythm-ltafdb", "nights-sleep", "nights-apnoea")
    hearts = [read_heart(record, options.cache) for record in training_records(options.data)]
    sleepers, others = (
        [*map(read_beats_s, training_nights(options.data, pattern))]
        for pattern in ("nights-sleep/*.beats.csv.gz", "nights-apnoea/marburg-*.gz")
    )
    # Healthy sleepers swing the most, and there are few of them.
    nights = 3 * sleepers + others
    marks = [*map(read_marks, training_nights(options.data, "nights-sleep/*.bcg-beats.csv.gz"))]
    lessons = Lessons(np.random.default_rng(options.seed), hearts, nights, marks)
    export_onnx(train(lessons, options.steps, options.seed), options.output)


if __name__ == "__main__":
    main()
