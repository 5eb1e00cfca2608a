"""From a Keras network to a model file, and back to its weights."""

from __future__ import annotations

import base64
import io
from pathlib import Path
from typing import Any

import keras
import numpy as np
import onnx
import tensorflow as tf
from numpy.typing import NDArray
from onnx import helper, numpy_helper

from bcgview.core.errors import UserError
from bcgview.io.atomic import replacing
from bcgview.learn.training.networks import FEATURES, LSTM_UNITS
from bcgview.plugin.model_card import CARD_KEY, SEAL_BYTES, SEAL_KEY, Card, read_model_file, seal_of

_WEIGHTS_KEY = "bcgview.weights"
_OPSET = 17
_IR_VERSION = 8


def to_onnx(kind: str, network: keras.Model, forest: Any = None) -> onnx.ModelProto:
    """From "signal", one row an input, to chances: of each sample, of a J-peak and its place, or of each rhythm."""
    if kind == "bilstm":
        return _bilstm_graph(network)
    if kind == "window":
        return _converted(lambda signal: tf.sigmoid(network(signal)), network)
    return _with_forest(_converted(keras.Model(network.input, network.get_layer(FEATURES).output), network), forest)


def write_model(path: Path, graph: onnx.ModelProto, network: keras.Model, card: Card) -> None:
    """The Keras weights go in too, since conversion folds and reorders them, and training may go on from them."""
    weights = io.BytesIO()
    np.savez(weights, *network.get_weights())
    properties = {entry.key: entry.value for entry in graph.metadata_props}
    properties |= {
        _WEIGHTS_KEY: base64.b64encode(weights.getvalue()).decode(),
        CARD_KEY: card.to_json(),
        SEAL_KEY: "0" * SEAL_BYTES,
    }
    helper.set_model_props(graph, properties)
    content = graph.SerializeToString()
    assert content.endswith(b"0" * SEAL_BYTES)
    with replacing(path) as file:
        file.write(content[:-SEAL_BYTES] + seal_of(content))


def read_weights(path: Path) -> list[NDArray[np.float32]]:
    properties = {entry.key: entry.value for entry in onnx.load_from_string(read_model_file(path)[0]).metadata_props}
    if _WEIGHTS_KEY not in properties:
        raise UserError(f"{path.name} holds no weights to go on from. Train from scratch, or from another model.")
    with np.load(io.BytesIO(base64.b64decode(properties[_WEIGHTS_KEY])), allow_pickle=False) as stored:
        return [stored[name] for name in stored.files]


def _converted(forward: Any, network: keras.Model) -> onnx.ModelProto:
    import tf2onnx

    signature = [tf.TensorSpec(network.input_shape, tf.float32, name="signal")]
    function = tf.function(lambda signal: {"output": forward(signal)})
    return tf2onnx.convert.from_function(function, input_signature=signature, opset=_OPSET)[0]


def _with_forest(model: onnx.ModelProto, forest: Any) -> onnx.ModelProto:
    import skl2onnx

    example = np.zeros((1, forest.n_features_in_), np.float32)
    trees = skl2onnx.to_onnx(forest, example, options={"zipmap": False}, target_opset={"": _OPSET, "ai.onnx.ml": 1})
    graph = onnx.compose.merge_graphs(
        model.graph, trees.graph, [("output", trees.graph.input[0].name)], outputs=["probabilities"]
    )
    opsets = [helper.make_opsetid("", _OPSET), helper.make_opsetid("ai.onnx.ml", 1)]
    return helper.make_model(graph, opset_imports=opsets, ir_version=_IR_VERSION)


def _bilstm_graph(network: keras.Model) -> onnx.ModelProto:
    """Written out, because the converter makes a slow general loop of Keras 3's LSTM."""
    *recurrent, dense, dense_bias = network.get_weights()

    def both_ways(offset: int) -> NDArray[np.float32]:
        """Keras orders the gates input, forget, cell, output; ONNX input, output, forget, cell."""
        gates = np.split(np.array([recurrent[offset].T, recurrent[offset + 3].T]), 4, axis=1)
        return np.concatenate([gates[index] for index in (0, 3, 1, 2)], axis=1)

    constants = {
        "kernel": both_ways(0),
        "recurrent_kernel": both_ways(1),
        "bias": np.pad(both_ways(2), ((0, 0), (0, 4 * LSTM_UNITS))),
        "dense": dense.reshape(2, LSTM_UNITS, 1),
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
            hidden_size=LSTM_UNITS,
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
        helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, ["batch", network.input_shape[1]])
        for name in ("signal", "output")
    )
    initialisers = [numpy_helper.from_array(value, name) for name, value in constants.items()]
    graph = helper.make_graph(nodes, "bilstm", [signal], [output], initialisers)
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", _OPSET)], ir_version=_IR_VERSION)
