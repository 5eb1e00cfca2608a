"""Rebuild the weights of `cvhr`: python packaging/models/rebuild_cvhr.py --data DATA

Of DATA it reads the beat times in nights-apnoea and nights-sleep. Each of five networks leaves a fifth of the people
out, and the file says whom, so that tests/benchmarks/bench_apnoea.py can score the very weights that ship.
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import keras
import numpy as np
import tensorflow as tf
from sklearn.linear_model import LogisticRegression

from apnoea_nights import ERRORS_FOR_TRAINING, FOLDS, ScoredNight, folds_of, read_errors, read_nights, with_errors
from bcgview.core.arrays import Floats
from plugins.cvhr.cues import cues_of
from plugins.cvhr.network import FIRST_STEP_S, STAGES, log_odds
from script import log, start

_WIDTH = 24
_VARIANTS = 12
_LESSON_MINUTES, _LESSONS_PER_STEP = 16, 32
_CANARIA_WEIGHT = 2.0
"""Its nights are each of another person, and scored by today's rules."""
_NOWHERE = np.empty((0, 2))

Weights = dict[str, Any]


class Variant(NamedTuple):
    cues: Any
    apnoea: Floats


def variants_of(night: ScoredNight, errors: Sequence[Floats], random: np.random.Generator) -> list[Variant]:
    """The night as it is; then faster or slower, with deeper or shallower swings, holes, and a detector's errors."""
    variants = []
    for index in range(_VARIANTS):
        beats_s, holes_s, stretch = night.beats_s, _NOWHERE, 1.0
        if index:
            stretch, even_s = np.exp(random.uniform(-0.15, 0.15)), _evened(beats_s)
            beats_s = stretch * np.sort(even_s + np.exp(random.uniform(-0.35, 0.35)) * (beats_s - even_s))
            beats_s = np.sort(beats_s + random.normal(0, random.uniform(0, 0.005), len(beats_s)))
        if index % 2:
            beats_s = with_errors(beats_s, errors[int(random.integers(len(errors)))], int(random.integers(20_000)))
        if index % 3 == 2:
            from_s = np.cumsum(random.uniform(45, 600, 100))
            holes_s = np.column_stack([from_s, from_s + random.uniform(3, 40, 100)])
        minutes = int(len(night.apnoea) * stretch)
        scored = night.apnoea[((np.arange(minutes * 6) + 0.5) / 6 / stretch).astype(np.intp)]
        cues = cues_of(beats_s, holes_s, minutes).astype(np.float16)
        is_read = cues[:, 0].reshape(-1, 60).mean(axis=1) > 0.25
        variants.append(Variant(cues, np.where(is_read, scored.reshape(-1, 6).mean(axis=1), np.nan)))
    return variants


def _evened(beats_s: Floats) -> Floats:
    """Where the beats would lie without the swings of less than a few minutes."""
    edged_s = np.pad(beats_s, 100, "reflect", reflect_type="odd")
    return np.convolve(edged_s, np.hanning(201) / np.hanning(201).sum(), "valid")


def first_weights(cues: int, random: np.random.Generator) -> Weights:
    shapes = {"in": (3 * FIRST_STEP_S * cues, _WIDTH), "out": (_WIDTH, 1)}
    for stage, (_, dilations) in enumerate(STAGES):
        for reach in dilations:
            shapes |= {f"{stage}.{reach}.mix": (3 * _WIDTH, _WIDTH), f"{stage}.{reach}.add": (_WIDTH, _WIDTH)}
    weights: Weights = {}
    for name, shape in shapes.items():
        spread = (0.2 if name.endswith(("add", "out")) else 1.0) / np.sqrt(shape[0])
        weights |= {f"{name}.kernel": random.normal(0, spread, shape), f"{name}.bias": np.zeros(shape[1])}
    return {name: values.astype(np.float32) for name, values in weights.items()}


def train(nights: Sequence[Sequence[Variant]], shares: Floats, steps: int, random: np.random.Generator) -> Weights:
    weights = {name: keras.Variable(each) for name, each in first_weights(nights[0][0].cues.shape[1], random).items()}
    schedule = keras.optimizers.schedules.CosineDecay(1e-4, steps - 60, warmup_target=4e-3, warmup_steps=60)
    optimizer = keras.optimizers.AdamW(schedule, weight_decay=0.3, global_clipnorm=1.0)
    variables = list(weights.values())
    optimizer.build(variables)

    def step(cues: Any, apnoea: Any, scored: Any) -> None:
        with tf.GradientTape() as tape:
            odds = log_odds({name: each.value for name, each in weights.items()}, cues, keras.ops)
            loss = tf.reduce_mean(scored * tf.nn.sigmoid_cross_entropy_with_logits(apnoea, odds))
        optimizer.apply(tape.gradient(loss, [each.value for each in variables]), variables)

    compiled = tf.function(step, jit_compile=True)
    for _ in range(steps):
        lessons = []
        for night in random.choice(len(nights), _LESSONS_PER_STEP, p=shares / shares.sum()).tolist():
            cues, apnoea = nights[night][int(random.integers(_VARIANTS))]
            first = random.integers(len(apnoea) - _LESSON_MINUTES)
            lessons.append((cues[60 * first :][: 60 * _LESSON_MINUTES], apnoea[first:][:_LESSON_MINUTES]))
        cues, apnoea = (np.array(each, np.float32) for each in zip(*lessons, strict=True))
        compiled(cues, np.nan_to_num(apnoea), np.isfinite(apnoea).astype(np.float32))
    return {name: each.numpy() for name, each in weights.items()}


def calibration(held_out: Sequence[tuple[Weights, Sequence[Variant]]], shares: Floats) -> Floats:
    """A slope and an offset, fitted to what networks say of people whom they never saw, clean and with errors."""
    rows = []
    for (weights, variants), share in zip(held_out, shares, strict=True):
        for (cues, apnoea), weight in zip(variants, (share, share / 3), strict=False):
            odds = np.where(np.isnan(apnoea), np.nan, log_odds(weights, cues[None].astype(np.float32))[0])
            rows.append(np.column_stack([odds, np.ones(len(odds)), apnoea > 0.5, np.full(len(odds), weight)]))
    table = np.vstack(rows)
    table = table[np.isfinite(table).all(axis=1)]
    return np.ravel(LogisticRegression(fit_intercept=False).fit(table[:, :-2], table[:, -2], table[:, -1]).coef_)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("cvhr.npz"))
    parser.add_argument("--steps", type=int, default=2500)
    options = start(parser, "nights-apnoea", "nights-sleep")
    random, nights = np.random.default_rng(options.seed), read_nights(options.data)
    errors = read_errors(options.data, ERRORS_FOR_TRAINING)
    variants = [variants_of(night, errors, random) for night in nights]
    folds = np.array([folds_of(nights)[night.name] for night in nights])
    shares = np.array([_CANARIA_WEIGHT if night.name.startswith("canaria") else 1.0 for night in nights])
    networks = []
    for fold in range(FOLDS):
        log.info("network %d of %d", fold + 1, FOLDS)
        networks.append(train(variants, shares * (folds != fold), options.steps, random))
    held_out = [(networks[fold], each) for fold, each in zip(folds, variants, strict=True)]
    arrays: Weights = {name: np.stack([each[name] for each in networks]).astype(np.float16) for name in networks[0]}
    arrays["calibration"] = np.stack([calibration(held_out, shares * (folds != fold)) for fold in range(FOLDS)])
    arrays["unseen"] = np.array([" ".join(np.array([n.name for n in nights])[folds == fold]) for fold in range(FOLDS)])
    np.savez_compressed(options.output, **arrays)


if __name__ == "__main__":
    main()
