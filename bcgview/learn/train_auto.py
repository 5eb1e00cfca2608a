"""Rebuild the weights of `auto`: python -m bcgview.learn.train_auto --data DATA --output FOLDER

A base learns from simulated signals alone. It is then tuned on the chest patients, mixed with simulated beds and
idle sensors: once on all of them (auto.onnx, which is shipped) and once without each fold (for `cross_validate_auto`).
Of DATA it reads chest-accel, and the beat times in ecg-mitdb and rhythm-ltafdb: never a bed recording.
"""

from __future__ import annotations

import argparse
import logging
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import keras
import numpy as np
import tensorflow as tf

from bcgview.learn.auto_examples import (
    Patient,
    chest_example,
    idle_example,
    read_patients,
    read_rhythms,
    simulated_example,
)
from bcgview.learn.auto_lessons import EXAMPLE_S
from bcgview.learn.auto_network import build_network, export_onnx
from bcgview.learn.auto_training import Source, train
from bcgview.simulate.rhythm import Rhythm

_FOLDS = 3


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
        export_onnx(exported, output / f"{name}.onnx", " ".join(patient.name for patient in seen))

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
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="the folder of real recordings")
    parser.add_argument("--output", type=Path, default=Path("auto-weights"), help="the folder to write the models to")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--base-steps", type=int, default=18000, help="0 keeps the base that is in the output folder")
    parser.add_argument("--tuning-steps", type=int, default=2500)
    options = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s", force=True)
    tf.config.threading.set_intra_op_parallelism_threads(1)
    tf.config.threading.set_inter_op_parallelism_threads(1)
    patients, rhythms = read_patients(options.data), read_rhythms(options.data)
    if not patients or not rhythms:
        parser.error(f"{options.data} must hold the folders chest-accel, ecg-mitdb and rhythm-ltafdb.")
    rebuild(patients, rhythms, options.output, options.seed, (options.base_steps, options.tuning_steps))


if __name__ == "__main__":
    main()
