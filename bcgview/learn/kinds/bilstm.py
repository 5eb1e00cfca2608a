"""`bilstm`: a recurrent network that marks each sample of 3 s of the cardiac signal."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Indices, Samples
from bcgview.core.beats import R_TRACK, distance_to_nearest_s
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel
from bcgview.dsp.model_inputs import SOI_S
from bcgview.learn.datasets.selection import Selection, Taking, select_beats
from bcgview.learn.kinds.base import ModelKind, Shown, Tensor, Usual, Weights
from bcgview.plugin.model_card import INTERVALS_KIND, Card

if TYPE_CHECKING:
    import keras
    import onnx

    from bcgview.learn.training.fitting import Learner

_J_REACH_S = 0.06
_UNITS = 128


class Bilstm(ModelKind):
    name, summary = "bilstm", "beats, sample by sample"
    usual = Usual(150, 3e-4, 32)
    signals: ClassVar = {"dwt": "DWT", "eemd": "EEMD (slow)"}
    schemes: ClassVar = {"j": "Around each J-peak", "soi": "Around each R-peak (SOI)"}
    hop = 16
    writes_intervals = True
    unit = "samples"
    figures = ("Precision", "Recall", "Accuracy", "PPV", "NPV", "F1")

    @property
    def preprocessing(self) -> str:
        return f"{self.signal}-1"

    @property
    def marks_upward_waves(self) -> bool:
        return self.scheme == "j"

    @property
    def learns_from_ecg(self) -> bool:
        return self.scheme == "soi"

    def select(self, labels: Labels, channel: Channel, taking: Taking) -> Selection:
        if self.learns_from_ecg:
            no_beats = "It has no R-peaks, which the soi scheme needs. Detect them."
            return select_beats(labels, channel, self.grid, taking, no_beats, R_TRACK)
        no_beats = "It has no J-peaks. Detect them first, or use the soi scheme."
        return select_beats(labels, channel, self.grid, taking, no_beats)

    def targets(self, selection: Selection, firsts: Indices) -> NDArray[Any]:
        """0 or 1 a sample: around each J-peak, or the signal of interest of each R-peak."""
        time_s = (firsts[:, None] + np.arange(self.grid.length)) / self.grid.fs
        away_s = distance_to_nearest_s(selection.beats_s, time_s.ravel()).reshape(time_s.shape)
        chosen = (away_s > SOI_S[0]) & (away_s <= SOI_S[1]) if self.learns_from_ecg else away_s <= _J_REACH_S
        return chosen.astype(np.uint8)

    def show(self, x: Samples, y: Any) -> Shown:
        edges = np.repeat(np.arange(len(y)), 2) + np.tile([-0.5, 0.5], len(y))
        return Shown(x, (edges / self.grid.fs, np.repeat(y, 2)))

    def network(self) -> keras.Model:
        import keras
        from keras import layers

        signal = keras.Input((self.grid.length,))
        x = layers.Bidirectional(layers.LSTM(_UNITS, return_sequences=True))(
            layers.Reshape((self.grid.length, 1))(signal)
        )
        return keras.Model(signal, layers.Flatten()(layers.Dense(1)(layers.ReLU()(x))))

    def loss(self, logits: Tensor, targets: Tensor) -> Tensor:
        import tensorflow as tf

        return tf.reduce_mean(tf.nn.sigmoid_cross_entropy_with_logits(targets, logits), axis=1)

    def graph(self, learner: Learner, card: Card) -> onnx.ModelProto:
        """Written out, because the converter makes a slow general loop of Keras 3's LSTM."""
        from onnx import TensorProto, helper, numpy_helper

        from bcgview.learn.training.model_files import as_model

        *recurrent, dense, dense_bias = learner.network.get_weights()

        def both_ways(offset: int) -> NDArray[np.float32]:
            """Keras orders the gates input, forget, cell, output; ONNX input, output, forget, cell."""
            gates = np.split(np.array([recurrent[offset].T, recurrent[offset + 3].T]), 4, axis=1)
            return np.concatenate([gates[index] for index in (0, 3, 1, 2)], axis=1)

        constants = {
            "kernel": both_ways(0),
            "recurrent_kernel": both_ways(1),
            "bias": np.pad(both_ways(2), ((0, 0), (0, 4 * _UNITS))),
            "dense": dense.reshape(2, _UNITS, 1),
            "dense_bias": dense_bias,
            "last_axis": np.array([2]),
            "spare_axes": np.array([1, 3]),
        }
        node = helper.make_node
        nodes = [
            node("Transpose", ["signal"], ["by_time"], perm=[1, 0]),
            node("Unsqueeze", ["by_time", "last_axis"], ["steps"]),
            node(
                "LSTM",
                ["steps", "kernel", "recurrent_kernel", "bias"],
                ["states"],
                hidden_size=_UNITS,
                direction="bidirectional",
            ),
            node("Relu", ["states"], ["rectified"]),
            node("MatMul", ["rectified", "dense"], ["each_way"]),
            node("ReduceSum", ["each_way", "spare_axes"], ["summed"], keepdims=0),
            node("Add", ["summed", "dense_bias"], ["logits"]),
            node("Sigmoid", ["logits"], ["chances"]),
            node("Transpose", ["chances"], ["output"], perm=[1, 0]),
        ]
        signal, output = (
            helper.make_tensor_value_info(name, TensorProto.FLOAT, ["batch", self.grid.length])
            for name in ("signal", "output")
        )
        initialisers = [numpy_helper.from_array(value, name) for name, value in constants.items()]
        graph = helper.make_graph(nodes, self.name, [signal], [output], initialisers)
        return as_model(graph)


class BilstmIntervals(Bilstm):
    """The published interval target: each sample has that of the interval in which it lies. No plugin runs it."""

    name, summary = INTERVALS_KIND, "changes of the interval, sample by sample"
    role, finds_beats = "", False
    classes = ("steady", "changed")

    def shipped_weights(self) -> Weights:
        return Bilstm().shipped_weights()
