"""From a Keras network to a model file, and back to its weights."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import keras
import numpy as np
import onnx
import tensorflow as tf
from numpy.typing import NDArray
from onnx import helper

from bcgview.core.errors import UserError
from bcgview.io.atomic import replacing
from bcgview.plugin.model_card import CARD_KEY, SEAL_BYTES, SEAL_KEY, Card, read_model_file, seal_of

_WEIGHTS_KEY = "bcgview.weights"
OPSETS = {"": 17, "ai.onnx.ml": 1}
_IR_VERSION = 8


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


def converted(forward: Any, shape: Any, given: str = "signal", answer: str = "output") -> onnx.ModelProto:
    import tf2onnx

    function, signature = tf.function(lambda x: {answer: forward(x)}), [tf.TensorSpec(shape, tf.float32, name=given)]
    return tf2onnx.convert.from_function(function, input_signature=signature, opset=OPSETS[""])[0]


def as_model(graph: onnx.GraphProto, domains: Iterable[str] = ("",)) -> onnx.ModelProto:
    opsets = [helper.make_opsetid(domain, OPSETS[domain]) for domain in domains]
    return helper.make_model(graph, opset_imports=opsets, ir_version=_IR_VERSION)
