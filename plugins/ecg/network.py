"""From a beat's cues to the chance of each class: a few small networks, whose answers are averaged."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bcgview.plugin import Floats

from .cues import has_usual_qrs

NORMAL, PVC, OTHER_ECTOPIC, NO_BEAT = range(4)
_FURTHEST_CUE = 4.0
"""In standard deviations. Further out, the networks have seen nothing."""


def scaled(weights: Mapping[str, Floats], cues: Floats) -> Floats:
    return ((cues - weights["mean"]) / weights["spread"]).clip(-_FURTHEST_CUE, _FURTHEST_CUE)


def class_chances(weights: Mapping[str, Floats], cues: Floats) -> Floats:
    """A row for each beat. Each layer's weights and biases are stacked by network."""
    hidden = np.maximum(scaled(weights, cues) @ weights["weights_0"] + weights["biases_0"][:, None], 0)
    scores = hidden @ weights["weights_1"] + weights["biases_1"][:, None]
    odds = np.exp(scores - scores.max(axis=2, keepdims=True))
    chances = (odds / odds.sum(axis=2, keepdims=True)).mean(axis=0)
    # Such a beat came down the usual path. In fast AF the networks take the early, taller ones for PVCs.
    rows = np.flatnonzero(has_usual_qrs(cues))
    instead = np.where(chances[rows, NORMAL] >= chances[rows, OTHER_ECTOPIC], NORMAL, OTHER_ECTOPIC)
    chances[rows, instead] += chances[rows, PVC]
    chances[rows, PVC] = 0
    return chances
