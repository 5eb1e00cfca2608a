"""Dilated convolutions over the cues, in steps of 4 s, then 20 s, then a minute. Training runs the same code."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

FIRST_STEP_S = 4
STAGES = ((1, (1, 2, 4, 8)), (5, (1, 2, 4)), (3, (1, 2)))
"""How many steps each stage takes for one, and the dilations of its layers."""


def log_odds(weights: Mapping[str, Any], cues: Any, ops: Any = np) -> Any:
    """From (nights, seconds, cues) to (nights, minutes). `ops` is NumPy, or a library with its functions."""

    def dense(x: Any, name: str) -> Any:
        return x @ weights[f"{name}.kernel"] + weights[f"{name}.bias"]

    def with_neighbours(x: Any, reach: int) -> Any:
        padded = ops.pad(x, ((0, 0), (reach, reach), (0, 0)))
        return ops.concatenate([padded[:, : -2 * reach], x, padded[:, 2 * reach :]], axis=-1)

    count = cues.shape[0]
    x = dense(with_neighbours(ops.reshape(cues, (count, -1, FIRST_STEP_S * cues.shape[2])), 1), "in")
    for stage, (steps, dilations) in enumerate(STAGES):
        x = ops.mean(ops.reshape(x, (count, -1, steps, x.shape[2])), axis=2)
        for reach in dilations:
            mixed = ops.maximum(dense(with_neighbours(x, reach), f"{stage}.{reach}.mix"), 0)
            x = x + dense(mixed, f"{stage}.{reach}.add")
    return dense(x, "out")[..., 0]
