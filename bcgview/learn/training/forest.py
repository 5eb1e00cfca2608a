"""A network whose answers are given by a random forest, which reads one of its layers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import keras
import numpy as np
import onnx
from numpy.typing import NDArray
from scipy.special import softmax
from sklearn.ensemble import RandomForestClassifier

from bcgview.learn.training.fitting import Chances, Learner, Rows
from bcgview.learn.training.model_files import OPSETS, as_model, converted

_MOST_ROWS = 20_000
"""A forest needs its examples in memory, and gains little from more."""


class ForestLearner(Learner):
    def __init__(
        self, build: Callable[[], keras.Model], loss: Any, weights: Sequence[Any] | None, seed: int, layer: str
    ) -> None:
        super().__init__(build, loss, weights, seed)
        self._seed, self._layer = seed, layer

    def fit(self, training: Rows, validation: Rows | None, *how: Any, **more: Any) -> int:
        epoch = super().fit(training, validation, *how, **more)
        seen = training.chosen if validation is None else np.r_[training.chosen, validation.chosen]
        rows = self._at_most(training._replace(chosen=seen), _MOST_ROWS)
        self._forest = self._grow(np.concatenate([self.output(x, self._layer) for x, _ in rows.batches()]), rows)
        return epoch

    def chances(self, x: NDArray[np.float32]) -> NDArray[Any]:
        return self._forest.predict_proba(self.output(x, self._layer))

    def rivals(self, training: Rows) -> dict[str, Chances]:
        rows = self._at_most(training, _MOST_ROWS // 4)
        return {
            "CNN alone": lambda x: softmax(self.output(x), axis=1),
            "Forest alone": self._grow(rows.x[rows.chosen], rows).predict_proba,
        }

    def graph(self) -> onnx.ModelProto:
        import skl2onnx

        features = converted(self.up_to(self._layer), self.network.input_shape).graph
        example = np.zeros((1, self._forest.n_features_in_), np.float32)
        trees = skl2onnx.to_onnx(self._forest, example, options={"zipmap": False}, target_opset=dict(OPSETS)).graph
        joined = onnx.compose.merge_graphs(
            features, trees, [("output", trees.input[0].name)], outputs=["probabilities"]
        )
        return as_model(joined, OPSETS)

    def _at_most(self, rows: Rows, count: int) -> Rows:
        return rows._replace(chosen=np.sort(self.random.permutation(rows.chosen)[:count]))

    def _grow(self, features: NDArray[Any], rows: Rows) -> RandomForestClassifier:
        """Its size is capped, so that the model file stays small however large the data."""
        # One weightless row of each class keeps a column for it in the answer, even where the data lacks it.
        every_class = np.arange(self.network.output_shape[-1])
        return RandomForestClassifier(60, max_leaf_nodes=96, min_samples_leaf=2, random_state=self._seed).fit(
            np.vstack([features, np.repeat(features[:1], len(every_class), axis=0)]),
            np.r_[rows.y[rows.chosen].astype(np.intp), every_class],
            sample_weight=np.r_[np.ones(len(features)), np.zeros(len(every_class))],
        )
