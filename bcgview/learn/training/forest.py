"""The random forest of `cnn-rf`."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import RandomForestClassifier

from bcgview.plugin.models import RHYTHM_CLASSES

MOST_ROWS = 20_000
"""A forest needs its examples in memory, and gains little from more."""


def grow_forest(features: NDArray[Any], classes: NDArray[Any], seed: int) -> RandomForestClassifier:
    """Its size is capped, so that the model file stays small however large the data."""
    # One weightless row of each class keeps three columns in the answer, even where the data lacks a class.
    every_class = np.arange(len(RHYTHM_CLASSES))
    forest = RandomForestClassifier(60, max_leaf_nodes=96, min_samples_leaf=2, random_state=seed)
    return forest.fit(
        np.vstack([features, np.repeat(features[:1], len(every_class), axis=0)]),
        np.r_[classes.astype(np.intp), every_class],
        sample_weight=np.r_[np.ones(len(classes)), np.zeros(len(every_class))],
    )
