"""What a rhythm classifier is given, what it returns, and how it declares itself."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.core.progress import Progress, no_progress
from bcgview.plugin.api import Signal

EPOCH_S = 15.0
RHYTHM_LABELS = ("normal", "pvc", "af", "unreadable")


@dataclass(frozen=True, eq=False)
class RhythmRequest:
    """The input of one screening. Every time is in seconds from the signals' first sample."""

    signals: Sequence[Signal]
    """The BCG channels, never the ECG. Gaps are bridged by straight lines."""
    epochs: int
    """How many answers are wanted: one for each 15 s from time 0. The last epoch may overhang the end."""
    beats_s: NDArray[np.float64]
    """The J-peaks, with a person's corrections; ascending."""
    beat_confidence: NDArray[np.float64]
    """0 to 1 for each beat, and 1 where a person has confirmed it; NaN is unknown."""
    unusable_s: NDArray[np.float64]
    """Ascending rows of start and end: gaps, movement, an empty bed and unreadable spans."""
    model: Path | None = None
    """The model file chosen by the user, if any."""
    progress: Progress = no_progress
    """Call with the share done, 0 to 1. It also tells the app that the classifier is alive."""


@dataclass(frozen=True, eq=False)
class RhythmResult:
    labels: Sequence[str]
    """For each epoch: "normal", "pvc", "af" or "unreadable"."""
    confidence: ArrayLike
    """For each epoch, the chance that its label is right, 0 to 1."""
    pvc_chance: ArrayLike | None = None
    """For each beat, the chance that it is a PVC. With None, the earliest beat of each PVC epoch is taken for one."""


ClassifyFunction = Callable[[RhythmRequest], RhythmResult]


@dataclass(frozen=True, eq=False)
class RhythmClassifier:
    """Make one with the `rhythm_classifier` decorator."""

    name: str
    classify: ClassifyFunction
    version: str = "1"
    description: str = ""
    takes_model: bool = False


def rhythm_classifier(
    name: str, *, version: str = "1", takes_model: bool = False
) -> Callable[[ClassifyFunction], RhythmClassifier]:
    """Declare a function as a rhythm classifier. The first line of its docstring describes it to the user."""

    def declare(function: ClassifyFunction) -> RhythmClassifier:
        description = (function.__doc__ or "").strip().partition("\n")[0]
        return RhythmClassifier(name, function, version, description, takes_model)

    return declare
