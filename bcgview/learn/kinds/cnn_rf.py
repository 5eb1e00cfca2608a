"""`cnn-rf`: a network's features of 15 s of signal, from which a random forest tells the rhythm."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Indices, Samples
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel
from bcgview.learn.datasets.selection import Selection, Taking, select_rhythms
from bcgview.learn.kinds.base import ModelKind, Shown, Tensor, Usual, Weights
from bcgview.plugin.model_card import Card
from bcgview.plugin.models import RHYTHM_CLASSES

if TYPE_CHECKING:
    import keras
    import onnx

    from bcgview.learn.training.fitting import Learner

_WIDTHS = (8, 16, 32, 48)
_FEATURES = "features"


class CnnRf(ModelKind):
    name, summary = "cnn-rf", "rhythm of each 15 s"
    usual = Usual(50, 1e-3, 32, held_out=0.2)
    role, menu, finds_beats = "classifier", "Review ▸ Rhythm findings", False
    preprocessing, hop = "whitened-1", 2000
    label_scheme = "rhythm"
    writes_table = True
    classes, unit = RHYTHM_CLASSES, "segments"
    figures = ("Accuracy", "Precision", "Recall", "Specificity", "F1")

    def select(self, labels: Labels, channel: Channel, taking: Taking) -> Selection:
        return select_rhythms(labels, channel, self.grid, taking)

    def targets(self, selection: Selection, firsts: Indices) -> NDArray[Any]:
        return selection.classes_at(firsts).astype(np.uint8)

    def classes_in(self, targets: NDArray[Any], rows: Indices) -> list[str]:
        return [self.classes[index] for index in np.unique(targets[rows])]

    def show(self, x: Samples, y: Any) -> Shown:
        return Shown(x, words=self.classes[y])

    def network(self) -> keras.Model:
        import keras
        from keras import layers

        signal = keras.Input((self.grid.length,))
        x = layers.Reshape((self.grid.length, 1))(signal)
        for width in _WIDTHS:
            for _ in range(2):
                x = layers.Conv1D(width, 5, padding="same", activation="relu", kernel_initializer="he_normal")(x)
            x = layers.Dropout(0.05)(layers.MaxPooling1D(3)(x))
        x = layers.Dense(128, activation="relu")(layers.Flatten()(x))
        x = layers.Dense(32, activation="relu", name=_FEATURES)(x)
        return keras.Model(signal, layers.Dense(len(self.classes))(x))

    def loss(self, logits: Tensor, targets: Tensor) -> Tensor:
        import tensorflow as tf

        return tf.nn.sparse_softmax_cross_entropy_with_logits(tf.cast(targets, tf.int32), logits)

    def learner(self, weights: Weights | None, seed: int) -> Learner:
        from bcgview.learn.training.forest import ForestLearner

        return ForestLearner(self.network, self.loss, weights, seed, _FEATURES)

    def graph(self, learner: Any, card: Card) -> onnx.ModelProto:
        return learner.graph()

    def answers(self, chances: NDArray[Any]) -> NDArray[Any]:
        return chances.argmax(axis=1)
