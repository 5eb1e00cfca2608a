"""Training the shipped `bilstm` and `window` on simulated beds, and chest recordings made over."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bcgview.core.arrays import Floats, Samples
from bcgview.dsp.model_inputs import PREPROCESSINGS, Preprocessing, cut_inputs, prepare
from bcgview.learn.datasets.selection import Selection
from bcgview.learn.kinds.base import ModelKind, Weights
from bcgview.learn.training.fitting import Rows, Schedule
from bcgview.simulate.rhythm import Rhythm
from bcgview.simulate.waves import Random
from muon import MuonSchedule
from real_data import Patient
from script import log, log_epoch
from sensors import FS
from signal_examples import chest_example, simulated_example

_SIGNAL_S = 26.0
_CHEST_SHARE = 0.1
_SHORTEST_INTERVAL_S = 0.48
"""Above 125 bpm the beats run together in these narrow bands."""
_LAGS_S = np.arange(-0.15, 0.25, 0.004)
_VISIBLE = 0.9
"""The least height of the mean beat, in a levelled signal, at which a person could have marked it."""


class Plan(NamedTuple):
    signals: int
    per_signal: int
    schedule: Schedule


PLANS = {
    "bilstm": Plan(24_000, 10, MuonSchedule(3, 4e-3, 64)),
    "window": Plan(24_000, 200, MuonSchedule(8, 2e-3, 1024)),
}


def _marked_signals(
    random: Random, preprocessing: Preprocessing, rhythms: Sequence[Rhythm], patients: Sequence[Patient]
) -> Iterator[tuple[Samples, Floats]]:
    """A bed's ringing hides which wave is J, so the marks go where a person's would: on the mean beat's tallest."""
    from scipy.ndimage import map_coordinates

    while True:
        if random.random() < _CHEST_SHARE:
            example = chest_example(random, _SIGNAL_S, 1, patients)
        else:
            example = simulated_example(random, _SIGNAL_S, 1, rhythms)
        beats_s = example.beats_s.astype(np.float64)
        if len(beats_s) > 8 and np.median(np.diff(beats_s)) > _SHORTEST_INTERVAL_S:
            prepared = prepare(preprocessing, example.signals[0], FS)
            positions = (beats_s[:, None] + _LAGS_S) * preprocessing.fs
            mean_beat = map_coordinates(prepared, [positions], order=3).mean(axis=0)
            if mean_beat.max() > _VISIBLE:
                yield prepared, beats_s + _LAGS_S[mean_beat.argmax()]
        elif not example.occupied.any() and random.random() < 0.3:
            yield prepare(preprocessing, example.signals[0], FS), beats_s


def train_beat_model(kind: ModelKind, rhythms: Sequence[Rhythm], patients: Sequence[Patient], seed: int) -> Weights:
    plan, preprocessing, random = PLANS[kind.name], PREPROCESSINGS[kind.preprocessing], np.random.default_rng(seed)
    inputs, targets, no_spans = [], [], np.empty(0, np.intp)
    marked = _marked_signals(random, preprocessing, rhythms, patients)
    for _ in range(plan.signals):
        prepared, beats_s = next(marked)
        firsts = random.integers(len(prepared) - preprocessing.length, size=plan.per_signal)
        inputs.append(cut_inputs(preprocessing, prepared, firsts))
        targets.append(kind.targets(Selection(no_spans, no_spans, beats_s, frozenset()), firsts))
    rows = Rows.all(np.concatenate(inputs), np.concatenate(targets))
    del inputs, targets
    log.info("%s: %d examples", kind.name, len(rows.x))
    learner = kind.learner(None, seed)
    learner.random = random
    learner.fit(rows, None, plan.schedule, log_epoch)
    return learner.network.get_weights()
