import numpy as np
import pytest

pytest.importorskip("tensorflow")

import tensorflow as tf

from bcgview.learn.kinds.auto_network import beat_loss, build_network
from bcgview.paths import resource_path
from bcgview.plugin import onnx_session
from rebuild_auto import Source, train
from signal_examples import EXAMPLE_S, simulated_example


def test_a_steady_lag_is_forgiven_but_a_wandering_one_is_not():
    targets = np.zeros((1, 614, 3), np.float32) + np.float32([0, 1, 0.25])
    frames = np.arange(30, 580, 50)
    targets[0, frames + 7, 0] = 1

    def loss(lags):
        logits = np.zeros((1, 600, 2), np.float32) + np.float32([-8, 8])
        logits[0, frames + lags, 0] = 8
        return float(beat_loss(tf.constant(logits), tf.constant(targets))[0])

    assert loss(0) < loss(3) < 0.1 * loss(np.resize([3, -3], len(frames)))


def test_a_few_steps_lower_the_loss():
    random = np.random.default_rng(0)
    source = Source(random, lambda: simulated_example(random, EXAMPLE_S, 1), 1)
    history = train(build_network(), [source], 30, (3e-3, 3e-3))
    assert np.mean(history[-5:]) < 0.6 * history[0]


def test_the_shipped_onnx_and_keras_weights_are_one_network():
    network = build_network()
    network.load_weights(resource_path("models/auto.weights.h5"))
    signals = np.random.default_rng(0).standard_normal((1, 2, 1024, 6)).astype(np.float32)
    (logits,) = onnx_session(resource_path("models/auto.onnx").read_bytes()).run(None, {"signals": signals})
    assert logits == pytest.approx(network(signals).numpy(), abs=1e-3)
