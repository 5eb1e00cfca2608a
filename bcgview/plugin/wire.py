"""Messages between the app and a worker: a line of JSON, then the bytes of its arrays.

No pickles, since reading one could import a plugin's code into the app.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from io import BufferedIOBase
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Message:
    kind: str
    fields: dict[str, Any] = field(default_factory=dict)
    arrays: Sequence[NDArray[Any]] = ()


def write_message(stream: BufferedIOBase, message: Message) -> None:
    shapes = [(array.dtype.str, array.shape) for array in message.arrays]
    stream.write(json.dumps([message.kind, message.fields, shapes]).encode() + b"\n")
    for array in message.arrays:
        stream.write(np.ascontiguousarray(array).reshape(-1).data)
    stream.flush()


def read_message(stream: BufferedIOBase) -> Message | None:
    """The next message, or None if the other side has gone."""
    try:
        kind, fields, shapes = json.loads(stream.readline())
        arrays = [np.empty(shape, dtype) for dtype, shape in shapes]
        if all(stream.readinto(array.reshape(-1).data) == array.nbytes for array in arrays):
            return Message(kind, fields, arrays)
    except (OSError, ValueError, TypeError):
        pass
    return None
