"""Rebuild `bilstm`, `window` and `cnn-rf`: python packaging/models/rebuild_published.py --data DATA --output FOLDER

Training reads chest-accel, and the beat times and types in ecg-mitdb and rhythm-ltafdb. The bed recordings are read
afterwards, for the figures on the cards. A run that was stopped goes on from what it left in --work.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import cnn_rf_model
import published_cards as cards
from bcgview.io.atomic import replacing
from bcgview.learn.kinds import KINDS
from bcgview.learn.training.fitting import Rows
from bcgview.plugin.model_card import Card
from beat_models import train_beat_model
from cnn_rf_examples import CNN_RF, chest_segments, read_hearts, simulated_segments
from real_data import read_patients, read_rhythms
from script import start

_KINDS = ("window", "bilstm", "cnn-rf")


def _kept(path: Path, make: Callable[[], Sequence[NDArray[Any]]]) -> list[NDArray[Any]]:
    if not path.exists():
        arrays = make()
        with replacing(path) as file:
            np.savez(file, *arrays)
    with np.load(path) as stored:
        return [stored[name] for name in stored.files]


def rebuild_beat_model(kind: str, data: Path, work: Path, output: Path, seed: int) -> Card:
    model = KINDS[kind]
    weights = _kept(
        work / f"{kind}.npz", lambda: train_beat_model(model, read_rhythms(data), read_patients(data), seed)
    )
    learner = model.learner(weights, seed)
    card, draft = cards.beat_card(kind, seed), work / f"{kind}.onnx"
    model.save(learner, draft, card)
    card = cards.with_bed_figures(card, draft, data)
    model.save(learner, output / f"{kind}.onnx", card)
    return card


def rebuild_rhythm_model(data: Path, work: Path, output: Path, seed: int) -> Card:
    """Each fold by person is left in `work`, with the patients that it never saw on its card."""
    random = np.random.default_rng(seed)
    x, y = _kept(work / "segments.npz", lambda: simulated_segments(random, read_hearts(data), cnn_rf_model.SIGNALS))
    base = _kept(work / "cnn.npz", lambda: cnn_rf_model.train_base(x, y, seed))
    patients = read_patients(data)
    chest, simulated = chest_segments(data, patients), Rows.all(x, y)
    tallies = {}
    tallies["person"], learners = cnn_rf_model.cross_validate(base, simulated, chest, "person", seed)
    for fold, learner in enumerate(learners):
        unseen = np.unique(chest.person[cnn_rf_model.chest_folds(chest, "person", seed) == fold])
        names = " ".join(patients[person].name for person in unseen)
        card = Card(f"fold-{fold}", CNN_RF.name, CNN_RF.preprocessing, "rhythm", split=f"Held out: {names}")
        CNN_RF.save(learner, work / f"cnn-rf-fold-{fold}.onnx", card)
    tallies["segment"], _ = cnn_rf_model.cross_validate(base, simulated, chest, "segment", seed)
    card = cards.rhythm_card(chest, tallies, seed)
    tuned = cnn_rf_model.tune(base, simulated, chest, np.ones(len(chest.y), bool), seed)
    CNN_RF.save(tuned, output / "cnn-rf.onnx", card)
    return card


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, required=True, help="the folder to write the models to")
    parser.add_argument("--work", type=Path, default=Path("build/models"), help="the folder for what is half done")
    parser.add_argument("--only", choices=_KINDS, action="append", help="one model; repeatable")
    options = start(parser, "chest-accel", "ecg-mitdb", "rhythm-ltafdb", "cases.csv")
    places = (options.data, options.work / f"seed-{options.seed}", options.output, options.seed)
    for kind in options.only or _KINDS:
        card = rebuild_rhythm_model(*places) if kind == "cnn-rf" else rebuild_beat_model(kind, *places)
        print(card.text(), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
