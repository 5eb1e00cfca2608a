"""Training the shipped `bilstm` and `window`."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import NamedTuple

import keras
import numpy as np

from bcgview.dsp.model_inputs import PREPROCESSINGS
from bcgview.learn.auto_examples import Patient
from bcgview.learn.shipped.beat_examples import beat_examples
from bcgview.learn.training.fitting import Learner, Rows, Schedule
from bcgview.learn.training.networks import NETWORKS
from bcgview.simulate.rhythm import Rhythm

_log = logging.getLogger(__name__)


class Plan(NamedTuple):
    preprocessing: str
    signals: int
    per_signal: int
    schedule: Schedule


PLANS = {
    "bilstm": Plan("dwt-1", 24_000, 10, Schedule(3, 4e-3, 64, muon=True)),
    "window": Plan("band-1", 24_000, 200, Schedule(8, 2e-3, 1024, muon=True)),
}


def log_epoch(epoch: int, loss: float, validation_loss: float) -> None:
    _log.info("epoch %d: loss %.4f", epoch, loss)


def train_beat_model(kind: str, rhythms: Sequence[Rhythm], patients: Sequence[Patient], seed: int) -> keras.Model:
    plan, random = PLANS[kind], np.random.default_rng(seed)
    x, y = beat_examples(random, kind, plan.preprocessing, plan.signals, plan.per_signal, rhythms, patients)
    _log.info("%s: %d examples", kind, len(x))
    keras.utils.set_random_seed(seed)
    build, loss = NETWORKS[kind]
    learner = Learner(build(PREPROCESSINGS[plan.preprocessing].length), loss)
    learner.fit(Rows.all(x, y), None, plan.schedule, random, log_epoch)
    return learner.network
