"""The network of `auto`: a U-Net along time, whose first layers are shared by any number of channels."""

from __future__ import annotations

from typing import Any

import keras
import onnx
import tensorflow as tf
from keras import layers, ops

from bcgview.learn.training.model_files import converted

MODEL_FORMAT = "auto-1"
Tensor = Any

# Tensors are (batch, channel, time, feature) throughout; after the fusion there is one channel.


def _conv(
    x: Tensor, width: int, taps: int, stride: int = 1, activation: str | None = "relu", gain: float = 2
) -> Tensor:
    start = keras.initializers.VarianceScaling(gain)
    return layers.Conv2D(width, (1, taps), (1, stride), "same", activation=activation, kernel_initializer=start)(x)


def _residual(x: Tensor, taps: int) -> Tensor:
    return x + _conv(x, x.shape[-1], taps, gain=0.5)


def _u_net(x: Tensor, widths: tuple[int, ...]) -> Tensor:
    """Halve the rate once for each width, and come back up."""
    x = _residual(x, 5)
    if not widths:
        return _residual(_residual(x, 5), 5)
    coarse = _u_net(_conv(x, widths[0], 4, stride=2), widths[1:])
    doubled = layers.Reshape((1, -1, x.shape[-1]))(_conv(coarse, 2 * x.shape[-1], 1, activation=None, gain=0.5))
    return _residual(x + doubled, 5 if len(widths) < 4 else 3)


def build_network() -> keras.Model:
    """From conditioned channels and their hint to two logits a frame: a beat is here, and a heart is on the sensor."""
    signals = keras.Input((None, None, 6), name="signals")
    x = _conv(signals, 32, 16, stride=2)
    x = _residual(_conv(x, 48, 4, stride=2), 5)
    # Each channel's say follows its own quality over the seconds around.
    quality = layers.AveragePooling2D((1, 129), 1, "same")(_conv(x, 1, 1, activation=None, gain=0.1))
    say = ops.exp(4 * ops.tanh(quality))
    mean = ops.sum(x * (say / ops.sum(say, axis=1, keepdims=True)), axis=1, keepdims=True)
    x = _conv(ops.concatenate([mean, ops.max(x, axis=1, keepdims=True)], axis=-1), 48, 1, gain=1)
    x = _u_net(x, (64, 64, 80, 80))
    logits = layers.Reshape((-1, 2))(_conv(x, 4, 3, activation=None, gain=0.01))
    return keras.Model(signals, logits)


def beat_loss(logits: Tensor, targets: Tensor) -> Tensor:
    """Cross-entropy a frame, forgiving a lag that is the same throughout an example.

    Which wave is J cannot be told from a bed's ringing, nor R from a chest's. Held to one exact time the network would
    blur every peak; allowed its own landmark, it gives sharp peaks whose height is the chance of a beat.
    `targets` has the beats, the occupancy and the price of a lag, with spare frames at both ends for the lags.
    """
    frames = logits.shape[1]
    spare = (targets.shape[1] - frames) // 2
    beat = logits[..., 0]
    lagged = tf.stack([targets[:, lag : lag + frames, 0] for lag in range(2 * spare + 1)], axis=1)
    costs = tf.reduce_sum(tf.nn.softplus(beat), axis=1, keepdims=True) - tf.linalg.matvec(lagged, beat)
    costs += targets[:, :1, 2] * tf.range(-spare, spare + 1, dtype=tf.float32) ** 2
    best = -3 * tf.reduce_logsumexp(-costs / 3, axis=1)
    occupancy = tf.nn.sigmoid_cross_entropy_with_logits(targets[:, spare:-spare, 1], logits[..., 1])
    return best / frames + 0.05 * tf.reduce_mean(occupancy, axis=1)


def as_graph(network: keras.Model, trained_on: str) -> onnx.ModelProto:
    model = converted(network, network.input_shape, "signals", "logits")
    onnx.helper.set_model_props(model, {"bcgview.format": MODEL_FORMAT, "bcgview.trained_on": trained_on})
    return model
