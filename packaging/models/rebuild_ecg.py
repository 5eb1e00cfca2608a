"""Rebuild the weights with which `ecg` types its beats: python packaging/models/rebuild_ecg.py --data DATA

With --cross-validate it writes nothing, and scores each record with networks that never saw that person.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from bcgview.core.arrays import Floats, Indices
from bcgview.core.stretches import inside
from bcgview.plugin import Detection
from ecg_lessons import (
    UNTAUGHT,
    Ecg,
    classes_at,
    lessons,
    marks_and_cues,
    read_noise,
    read_records,
    recomposed,
    with_noise,
)
from plugins.ecg import detection_of
from plugins.ecg.network import NORMAL, PVC, class_chances, scaled

_LESSONS_PER_RECORD = 35
_MOST_OF_A_CLASS = (4000, 1200, 500, 600)
"""From one person, so that a few with many PVCs do not teach it all."""
_NETWORKS, _WIDTH, _EPOCHS = 3, 48, 12
_FOLDS = 7
_SCORES = {
    "ventricular, with fusion and unknown beats not counted": ("pvc", "VE", "FQ"),
    "PVCs alone, with every other beat counted as false": ("pvc", "V", ""),
    "other ectopic": ("other-ectopic", "AaJSF", ""),
}
"""The type, the annotators' symbols that it should go to, and those that count neither way."""

Weights = dict[str, Floats]
Examples = tuple[Floats, Indices]


def examples_of(ecg: Ecg, noise: Floats, seed: int) -> Examples:
    random = np.random.default_rng([seed, int(ecg.person)])
    marked = [(each, *marks_and_cues(each)) for each in lessons(random, ecg, noise, _LESSONS_PER_RECORD)]
    kind = np.concatenate([classes_at(each, time_s) for each, time_s, _ in marked])
    chosen = [random.permutation(np.flatnonzero(kind == index))[:most] for index, most in enumerate(_MOST_OF_A_CLASS)]
    return np.vstack([cues for *_, cues in marked])[np.concatenate(chosen)], kind[np.concatenate(chosen)]


def train(examples: Iterable[Examples], seed: int) -> Weights:
    cues, kind = (np.concatenate(each) for each in zip(*examples, strict=True))
    weights = {"mean": cues.mean(axis=0), "spread": cues.std(axis=0)}
    given = scaled(weights, cues).astype(np.float32)
    networks = [
        MLPClassifier([_WIDTH], alpha=0.05, batch_size=256, max_iter=_EPOCHS, random_state=seed + index)
        for index in range(_NETWORKS)
    ]
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        networks = [network.fit(given, kind) for network in networks]
    for layer in range(2):
        weights[f"weights_{layer}"] = np.array([network.coefs_[layer] for network in networks])
        weights[f"biases_{layer}"] = np.array([network.intercepts_[layer] for network in networks])
    return weights


def counts(ecg: Ecg, found: Detection) -> Floats:
    """Rows of found, missed and false, for each of `_SCORES`. Flutter has no beat labels, and is left out."""
    time_s, said = np.asarray(found.time_s), np.asarray(found.types)
    scored = ~inside(ecg.flutter, time_s)
    rows = []
    for name, symbols, uncounted in _SCORES.values():
        coded = np.select([np.isin(ecg.symbol, list(each)) for each in (symbols, uncounted)], [PVC, UNTAUGHT], NORMAL)
        kind = classes_at(replace(ecg, kind=coded), time_s)[scored & (said == name)]
        right = (kind == PVC).sum()
        rows.append([right, (coded == PVC).sum() - right, (kind != UNTAUGHT).sum() - right])
    return np.array(rows)


def described(found: float, missed: float, false: float) -> str:
    return f"F1 {200 * found / max(2 * found + missed + false, 1):.1f} ({found} found, {missed} missed, {false} false)"


def trials(noise: Floats) -> dict[str, Callable[[Ecg], Ecg]]:
    def noisy(ecg: Ecg) -> Ecg:
        return with_noise(ecg, np.tile(noise, 3)[:, : ecg.leads.shape[1]], 18)

    return {
        "both leads": lambda ecg: ecg,
        "first lead": lambda ecg: replace(ecg, leads=ecg.leads[:1]),
        "second lead": lambda ecg: replace(ecg, leads=ecg.leads[1:]),
        "electrode noise at 18 dB": noisy,
        "simulated rhythm, mostly PVCs": lambda ecg: recomposed(np.random.default_rng(0), ecg, 0.6, False),
        "simulated AF": lambda ecg: recomposed(np.random.default_rng(0), ecg, 0.05, True),
    }


def cross_validate(records: dict[str, Ecg], examples: dict[str, Examples], noise: Floats, seed: int) -> None:
    people = sorted({ecg.person for ecg in records.values()})
    fold_of = {name: people.index(ecg.person) % _FOLDS for name, ecg in records.items()}
    models = [train((examples[name] for name in records if fold_of[name] != fold), seed) for fold in range(_FOLDS)]
    for title, changed in trials(noise).items():
        table = {}
        for name, record in records.items():
            time_s, cues = marks_and_cues(ecg := changed(record))
            table[name] = counts(ecg, detection_of(time_s, class_chances(models[fold_of[name]], cues)))
        print(title, flush=True)
        for score, row in zip(_SCORES, np.sum(list(table.values()), axis=0), strict=True):
            print(f"  {score}: {described(*row)}")
        for name in sorted(table, key=lambda name: -table[name][0, 1:].sum())[:3]:
            print(f"    ventricular in {name}: {described(*table[name][0])}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder of real recordings")
    parser.add_argument("--output", type=Path, default=Path("ecg.npz"))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cross-validate", action="store_true")
    options = parser.parse_args()
    if not (records := read_records(options.data)) or not (options.data / "ecg-noise").is_dir():
        parser.error(f"{options.data} must hold ecg-mitdb and ecg-noise.")
    taught, unseen = read_noise(options.data)
    examples = {name: examples_of(ecg, taught, options.seed) for name, ecg in records.items()}
    if options.cross_validate:
        cross_validate(records, examples, unseen, options.seed)
    else:
        weights = {name: each.astype(np.float32) for name, each in train(examples.values(), options.seed).items()}
        np.savez(options.output, allow_pickle=False, **weights)


if __name__ == "__main__":
    main()
