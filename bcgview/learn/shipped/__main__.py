"""Rebuild the shipped models: python -m bcgview.learn.shipped --data DATA --output resources/models

Training reads chest-accel, and the beat times and types in ecg-mitdb and rhythm-ltafdb. The bed recordings are read
afterwards, for the figures on the cards. A run that was stopped goes on from what it left in --work.
"""

from __future__ import annotations

import argparse
import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tensorflow as tf
from numpy.typing import NDArray

from bcgview.dsp.model_inputs import PREPROCESSINGS
from bcgview.io.atomic import replacing
from bcgview.learn.auto_examples import read_patients, read_rhythms
from bcgview.learn.shipped import cards, rhythm_model
from bcgview.learn.shipped.beat_models import PLANS, train_beat_model
from bcgview.learn.shipped.rhythm_examples import PREPROCESSING, chest_segments, read_hearts, simulated_segments
from bcgview.learn.training.fitting import Rows
from bcgview.learn.training.methods import Method
from bcgview.plugin.model_card import Card

_KINDS = ("window", "bilstm", "cnn-rf")


def _kept(path: Path, make: Callable[[], Sequence[NDArray[Any]]]) -> list[NDArray[Any]]:
    if not path.exists():
        arrays = make()
        with replacing(path) as file:
            np.savez(file, *arrays)
    with np.load(path) as stored:
        return [stored[name] for name in stored.files]


def rebuild_beat_model(kind: str, data: Path, work: Path, output: Path, seed: int) -> Card:
    weights = _kept(
        work / f"{kind}.npz",
        lambda: train_beat_model(kind, read_rhythms(data), read_patients(data), seed).get_weights(),
    )
    method = Method(kind, PREPROCESSINGS[PLANS[kind].preprocessing].length, weights, seed)
    card, draft = cards.beat_card(kind, seed), work / f"{kind}.onnx"
    method.save(draft, card)
    card = cards.with_bed_figures(card, draft, data)
    method.save(output / f"{kind}.onnx", card)
    return card


def rebuild_rhythm_model(data: Path, work: Path, output: Path, seed: int) -> Card:
    """Each fold by person is left in `work`, with the patients that it never saw on its card."""
    random = np.random.default_rng(seed)
    x, y = _kept(work / "segments.npz", lambda: simulated_segments(random, read_hearts(data), rhythm_model.SIGNALS))
    base = _kept(work / "cnn.npz", lambda: rhythm_model.train_base(x, y, seed))
    patients = read_patients(data)
    chest, simulated = chest_segments(data, patients), Rows.all(x, y)
    tallies = {}
    tallies["person"], methods = rhythm_model.cross_validate(base, simulated, chest, "person", seed)
    for fold, method in enumerate(methods):
        unseen = np.unique(chest.person[rhythm_model.chest_folds(chest, "person", seed) == fold])
        names = " ".join(patients[person].name for person in unseen)
        card = Card(f"fold-{fold}", "cnn-rf", PREPROCESSING, "rhythm", split=f"Held out: {names}")
        method.save(work / f"cnn-rf-fold-{fold}.onnx", card)
    tallies["segment"], _ = rhythm_model.cross_validate(base, simulated, chest, "segment", seed)
    card = cards.rhythm_card(chest, tallies, seed)
    rhythm_model.tune(base, simulated, chest, np.ones(len(chest.y), bool), seed).save(output / "cnn-rf.onnx", card)
    return card


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="the folder of real recordings")
    parser.add_argument("--output", type=Path, required=True, help="the folder to write the models to")
    parser.add_argument("--work", type=Path, default=Path("build/models"), help="the folder for what is half done")
    parser.add_argument("--only", choices=_KINDS, action="append", help="one model; repeatable")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if not all((options.data / name).exists() for name in ("chest-accel", "ecg-mitdb", "rhythm-ltafdb", "cases.csv")):
        parser.error(f"{options.data} must hold chest-accel, ecg-mitdb, rhythm-ltafdb and cases.csv.")
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(message)s", force=True)
    logging.getLogger("bcgview").setLevel(logging.INFO)
    tf.config.threading.set_intra_op_parallelism_threads(1)
    tf.config.threading.set_inter_op_parallelism_threads(1)
    places = (options.data, options.work / f"seed-{options.seed}", options.output, options.seed)
    for kind in options.only or _KINDS:
        card = rebuild_rhythm_model(*places) if kind == "cnn-rf" else rebuild_beat_model(kind, *places)
        print(card.text(), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
