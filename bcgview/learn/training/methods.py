"""Each kind of model, from its starting weights to its answers and its file."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import keras
import numpy as np
import onnx
from numpy.typing import NDArray
from scipy.special import expit, softmax

from bcgview.core.progress import Progress, no_progress
from bcgview.learn import auto_network
from bcgview.learn.training.fitting import Learner, Rows, Schedule
from bcgview.learn.training.forest import MOST_ROWS, grow_forest
from bcgview.learn.training.model_files import read_weights, to_onnx, write_model
from bcgview.learn.training.networks import FEATURES, NETWORKS
from bcgview.learn.training.results import CNN_ALONE, FOREST_ALONE, NEW, Tally
from bcgview.paths import resource_path
from bcgview.plugin.model_card import Card, shipped_model_path
from bcgview.plugin.models import onnx_session

Weights = list[NDArray[np.float32]]
Chances = Callable[[NDArray[np.float32]], NDArray[Any]]
"""From a batch of inputs."""


def shipped_weights(kind: str) -> Weights:
    if kind != "auto":
        return read_weights(shipped_model_path(kind))
    network = auto_network.build_network()
    network.load_weights(resource_path("models/auto.weights.h5"))
    return network.get_weights()


def add_answers(tallies: dict[str, Tally], kind: str, methods: dict[str, Chances], rows: Rows, alive: Progress) -> None:
    for name, chances in methods.items():
        for x, y in rows.batches():
            alive(0.0)
            tallies.setdefault(name, Tally(kind)).add(chances(x), y)


class Method:
    """Without `weights` it starts from scratch. The seed decides all that is random."""

    def __init__(self, kind: str, length: int, weights: Weights | None, seed: int) -> None:
        keras.utils.set_random_seed(seed)
        self.kind, self._seed, self._random = kind, seed, np.random.default_rng(seed)
        if kind == "auto":
            self.learner = Learner(auto_network.build_network(), auto_network.beat_loss)
        else:
            self.learner = Learner(NETWORKS[kind][0](length), NETWORKS[kind][1])
        if weights is not None:
            self.learner.network.set_weights(weights)
        self._forest: Any = None

    def fit(
        self,
        training: Rows,
        validation: Rows | None,
        schedule: Schedule,
        on_epoch: Callable[[int, float, float], None] = lambda epoch, loss, validation_loss: None,
        progress: Progress = no_progress,
    ) -> int:
        """Gives the epoch that was kept."""
        epoch = self.learner.fit(training, validation, schedule, self._random, on_epoch, progress)
        if self.kind == "cnn-rf":
            seen = training.chosen if validation is None else np.r_[training.chosen, validation.chosen]
            self.grow_forest(training._replace(chosen=seen))
        return epoch

    def grow_forest(self, rows: Rows) -> None:
        rows = self._at_most(rows, MOST_ROWS)
        features = np.concatenate([self.learner.output(x, FEATURES) for x, _ in rows.batches()])
        self._forest = grow_forest(features, rows.y[rows.chosen], self._seed)

    def chances(self, x: NDArray[np.float32]) -> NDArray[Any]:
        if self.kind == "cnn-rf":
            return self._forest.predict_proba(self.learner.output(x, FEATURES))
        return expit(self.learner.output(x))

    def with_rivals(self, training: Rows) -> dict[str, Chances]:
        """This model and, for `cnn-rf`, each of its halves alone."""
        if self.kind != "cnn-rf":
            return {NEW: self.chances}
        rows = self._at_most(training, MOST_ROWS // 4)
        return {
            NEW: self.chances,
            CNN_ALONE: lambda x: softmax(self.learner.output(x), axis=1),
            FOREST_ALONE: grow_forest(rows.x[rows.chosen], rows.y[rows.chosen], self._seed).predict_proba,
        }

    def save(self, path: Path, card: Card) -> None:
        network = self.learner.network
        if self.kind == "auto":
            auto_network.export_onnx(network, path, card.data)
        graph = onnx.load(path) if self.kind == "auto" else to_onnx(self.kind, network, self._forest)
        write_model(path, graph, network, card)

    def _at_most(self, rows: Rows, count: int) -> Rows:
        return rows._replace(chosen=np.sort(self._random.permutation(rows.chosen)[:count]))


def file_chances(kind: str, path: Path) -> Chances:
    """As ONNX Runtime gives them."""
    session = onnx_session(path.read_bytes())
    name = session.get_inputs()[0].name
    return lambda x: (expit if kind == "auto" else np.asarray)(session.run(None, {name: x})[0])
