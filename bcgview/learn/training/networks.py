"""The three published networks and their losses. Each gives logits; the model file adds the last activation."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import keras
import tensorflow as tf
from keras import layers

Tensor = Any
Loss = Callable[[Tensor, Tensor], Tensor]
"""From a batch's logits and targets to each example's loss."""

LSTM_UNITS = 128
FEATURES = "features"
"""The layer of `cnn-rf` whose output the forest reads."""
_CNN_WIDTHS = (8, 16, 32, 48)
_POSITION_WEIGHT = 2.0


def build_bilstm(length: int) -> keras.Model:
    signal = keras.Input((length,))
    x = layers.Bidirectional(layers.LSTM(LSTM_UNITS, return_sequences=True))(layers.Reshape((length, 1))(signal))
    return keras.Model(signal, layers.Flatten()(layers.Dense(1)(layers.ReLU()(x))))


def build_window(length: int) -> keras.Model:
    signal = keras.Input((length,))
    # Normalised alone, a ripple between beats would look like a beat, so the window's size goes in beside its shape.
    size = keras.ops.std(signal, axis=1, keepdims=True)
    shape = (signal - keras.ops.mean(signal, axis=1, keepdims=True)) / (size + 0.1)
    x = layers.Concatenate()([shape, 4 * (size - 1)])
    for width in (128, 128, 64):
        x = layers.Dense(width, activation="relu")(x)
    return keras.Model(signal, layers.Concatenate()([layers.Dense(1)(x), layers.Dense(1)(x)]))


def build_cnn(length: int) -> keras.Model:
    signal = keras.Input((length,))
    x = layers.Reshape((length, 1))(signal)
    for width in _CNN_WIDTHS:
        for _ in range(2):
            x = layers.Conv1D(width, 5, padding="same", activation="relu", kernel_initializer="he_normal")(x)
        x = layers.Dropout(0.05)(layers.MaxPooling1D(3)(x))
    x = layers.Dense(128, activation="relu")(layers.Flatten()(x))
    x = layers.Dense(32, activation="relu", name=FEATURES)(x)
    return keras.Model(signal, layers.Dense(3)(x))


def sample_loss(logits: Tensor, targets: Tensor) -> Tensor:
    return tf.reduce_mean(tf.nn.sigmoid_cross_entropy_with_logits(targets, logits), axis=1)


def window_loss(logits: Tensor, targets: Tensor) -> Tensor:
    present = targets[:, 0]
    misplacement = tf.abs(tf.sigmoid(logits[:, 1]) - targets[:, 1])
    return tf.nn.sigmoid_cross_entropy_with_logits(present, logits[:, 0]) + _POSITION_WEIGHT * present * misplacement


def class_loss(logits: Tensor, targets: Tensor) -> Tensor:
    return tf.nn.sparse_softmax_cross_entropy_with_logits(tf.cast(targets, tf.int32), logits)


NETWORKS: dict[str, tuple[Callable[[int], keras.Model], Loss]] = {
    "bilstm": (build_bilstm, sample_loss),
    "window": (build_window, window_loss),
    "cnn-rf": (build_cnn, class_loss),
}
