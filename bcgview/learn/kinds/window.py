"""`window`: a small network that says whether 0.22 s of signal hold a J-peak, and where."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Indices, Samples
from bcgview.core.beats import nearest_index
from bcgview.learn.datasets.selection import Selection
from bcgview.learn.kinds.base import ModelKind, Shown, Tensor, Usual
from bcgview.plugin.model_card import Card

if TYPE_CHECKING:
    import keras
    import onnx

    from bcgview.learn.training.fitting import Learner

_POSITION_WEIGHT = 2.0


class Window(ModelKind):
    name, summary = "window", "beats, by short windows"
    usual = Usual(100, 1e-3, 256)
    preprocessing, hop = "band-1", 10
    classes, unit = ("no J-peak", "J-peak"), "windows"
    figures = ("Precision", "Recall", "Accuracy", "F1")
    places_beats = True

    @property
    def _span_s(self) -> float:
        return (self.grid.length - 1) / self.grid.fs

    def targets(self, selection: Selection, firsts: Indices) -> NDArray[Any]:
        """Whether a J-peak is inside, and where, from 0 at the first sample to 1 at the last (else 0)."""
        targets, beats_s, start_s = np.zeros((len(firsts), 2), np.float32), selection.beats_s, firsts / self.grid.fs
        if len(beats_s):
            position = (beats_s[nearest_index(beats_s, start_s + self._span_s / 2)] - start_s) / self._span_s
            present = (position >= 0) & (position <= 1)
            targets[present, 0], targets[present, 1] = 1, position[present]
        return targets

    def true_classes(self, targets: NDArray[Any]) -> Indices:
        return targets[:, 0].astype(np.intp)

    def show(self, x: Samples, y: Any) -> Shown:
        if not y[0]:
            return Shown(x, words="no J-peak")
        return Shown(x, (np.full(2, y[1] * self._span_s), np.array([-1.0, 1.0])), f"a J-peak at {y[1]:.2f}")

    def network(self) -> keras.Model:
        import keras
        from keras import layers

        signal = keras.Input((self.grid.length,))
        # Normalised alone, a ripple between beats would look like a beat, so its size goes in beside its shape.
        size = keras.ops.std(signal, axis=1, keepdims=True)
        shape = (signal - keras.ops.mean(signal, axis=1, keepdims=True)) / (size + 0.1)
        x = layers.Concatenate()([shape, 4 * (size - 1)])
        for width in (128, 128, 64):
            x = layers.Dense(width, activation="relu")(x)
        return keras.Model(signal, layers.Concatenate()([layers.Dense(1)(x), layers.Dense(1)(x)]))

    def loss(self, logits: Tensor, targets: Tensor) -> Tensor:
        import tensorflow as tf

        present = targets[:, 0]
        misplacement = tf.abs(tf.sigmoid(logits[:, 1]) - targets[:, 1])
        return (
            tf.nn.sigmoid_cross_entropy_with_logits(present, logits[:, 0]) + _POSITION_WEIGHT * present * misplacement
        )

    def graph(self, learner: Learner, card: Card) -> onnx.ModelProto:
        import tensorflow as tf

        from bcgview.learn.training.model_files import converted

        return converted(lambda signal: tf.sigmoid(learner.network(signal)), learner.network.input_shape)

    def answers(self, chances: NDArray[Any]) -> NDArray[Any]:
        return chances[:, 0] > 0.5

    def position_error_s(self, chances: NDArray[Any], targets: NDArray[Any]) -> float:
        misplaced = targets[:, 0] * self.answers(chances) * np.abs(chances[:, 1] - targets[:, 1])
        return float(misplaced.sum()) * self._span_s
