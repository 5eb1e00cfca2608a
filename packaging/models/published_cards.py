"""The cards of the shipped models. Every figure in them is measured as they are made."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

import cnn_rf_model
from bcgview.learn.datasets.options import SPLITS
from bcgview.learn.kinds import KINDS
from bcgview.learn.training.fitting import Schedule
from bcgview.learn.training.results import NEW, Outcome, Tally, table_text
from bcgview.plugin.model_card import Card
from beat_models import PLANS
from bed_cases import read_cases
from cnn_rf_examples import CNN_RF, ChestSegments

_HEARTS = (
    "beat times and types of the Long Term AF Database (Petrutiu, Sahakian and Swiryn) and the MIT-BIH Arrhythmia "
    "Database (Moody and Mark), both from PhysioNet, ODC-By"
)
_CHEST = "chest accelerometer recordings of valve patients (Yang et al. 2021, doi 10.5281/zenodo.5279448, CC BY 4.0)"
_UNSEEN = "It has seen no real bed recording, of an arrhythmia or of any other heart. "
_RESEARCH = " For research: not a medical device."


def _schedule_text(schedule: Schedule) -> str:
    epochs = f"{schedule.epochs} epoch{'s' * (schedule.epochs > 1)}"
    return f"{epochs} in batches of {schedule.batch_size}, Muon falling from {schedule.learning_rate:g} to 0"


def beat_card(kind: str, seed: int) -> Card:
    plan = PLANS[kind]
    return Card(
        name=kind,
        kind=kind,
        preprocessing=KINDS[kind].preprocessing,
        scheme="j",
        created=date.today().isoformat(),
        data=(
            f"{plan.signals * plan.per_signal:,} windows of {plan.signals:,} short signals. Most are simulated beds, "
            f"some of them driven by the {_HEARTS}. About a tenth are altered {_CHEST}."
        ),
        split="Tested on real bed recordings of other people and sensors. All the chest patients were trained on.",
        training=f"From scratch: {_schedule_text(plan.schedule)}; seed {seed}.",
        limits=(
            f"{_UNSEEN}It marks the tallest upward wave of the beat, which need not be J. It has met no heart above "
            "125 bpm, and finds beats in noise and movement. The constants of the detector's refine step were "
            f"chosen with the bed recordings in view.{_RESEARCH}"
        ),
    )


def with_bed_figures(card: Card, model: Path, data: Path) -> Card:
    cases = read_cases(data)
    rows = [["", "Precision", "Sensitivity", "F1", "F1 with refine=false"]]
    scores = [[*case.score(card.kind, model, {}), case.score(card.kind, model, {"refine": False})[2]] for case in cases]
    for name, figures in zip([*(case.name for case in cases), "mean"], [*scores, np.mean(scores, axis=0)], strict=True):
        rows.append([name, *(f"{figure:.1f}" for figure in figures)])
    return replace(card, figures=f"Per cent of beats, paired within 75 ms after a fitted lag.\n{table_text(rows)}")


def rhythm_card(chest: ChestSegments, tallies: Mapping[str, dict[str, Tally]], seed: int) -> Card:
    """`tallies` are by split."""
    outcomes = [
        Outcome(
            "cnn-rf",
            f"The chest patients' Z axis, {cnn_rf_model.FOLDS} folds {SPLITS[split]}.",
            {"cnn-rf" if name == NEW else name: tally for name, tally in methods.items()},
        )
        for split, methods in tallies.items()
    ]
    return Card(
        name="cnn-rf",
        kind="cnn-rf",
        preprocessing=CNN_RF.preprocessing,
        scheme="rhythm",
        created=date.today().isoformat(),
        data=(
            f"{cnn_rf_model.SIGNALS:,} simulated bed and chest signals, most of them driven by the {_HEARTS}. Then "
            f"{len(chest.y)} segments of {len(set(chest.person))} {_CHEST}."
        ),
        split="The figures are from cross-validation; these weights then learnt from all the chest patients.",
        training=(
            f"Simulated signals: {_schedule_text(cnn_rf_model.BASE)}, with extra heads for the beats and intervals. "
            f"Chest and simulated: {_schedule_text(cnn_rf_model.TUNING)}; then the forest. Seed {seed}."
        ),
        figures="\n\n".join(outcome.text() for outcome in outcomes),
        limits=(
            f"{_UNSEEN}The chest patients' rhythms are model-labelled, one rhythm a patient: no clinician's reading. "
            "It has no class for noise, movement, atrial ectopics or flutter, and may call them AF or PVC."
            f"{_RESEARCH}"
        ),
    )
