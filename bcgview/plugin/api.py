"""What a detector or a rhythm classifier is given, what it returns, and how it declares itself."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.core.progress import Progress, no_progress

ParamValue = bool | int | float | str
EPOCH_S = 15.0
RHYTHM_LABELS = ("normal", "pvc", "af", "unreadable")


@dataclass(frozen=True)
class Param:
    """One setting of a detector. Its type is that of `default`."""

    name: str
    default: ParamValue
    minimum: float | None = None
    maximum: float | None = None
    unit: str = ""
    help: str = ""
    choices: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Signal:
    """Evenly spaced, finite samples. The first is at time 0."""

    samples: NDArray[np.floating[Any]]
    fs: float
    name: str = ""


def _no_times() -> NDArray[np.float64]:
    return np.empty(0)


def _no_stretches() -> NDArray[np.float64]:
    return np.empty((0, 2))


@dataclass(frozen=True, eq=False)
class Request:
    """The input of one run. Every time is in seconds from the signals' first sample."""

    signals: Sequence[Signal]
    """One for each channel, over the same stretch; their rates may differ. Gaps are bridged by straight lines."""
    params: Mapping[str, Any] = field(default_factory=dict)
    """A checked value for every declared parameter."""
    confirmed_s: NDArray[np.float64] = field(default_factory=_no_times)
    """Beats that a person placed, or passed in a reviewed span; ascending."""
    rejected_s: NDArray[np.float64] = field(default_factory=_no_stretches)
    """Rows of start and end: where a person removed beats."""
    model: Path | None = None
    """The model file chosen by the user, if any."""
    progress: Progress = no_progress
    """Call with the share done, 0 to 1. It also tells the app that the detector is alive."""


@dataclass(frozen=True, eq=False)
class Detection:
    """The result of one run."""

    time_s: ArrayLike
    """Strictly ascending."""
    confidence: ArrayLike | None = None
    """The chance that each beat is right, 0 to 1. None is shown as unknown."""
    traces: Sequence[Signal] = ()
    """Named signals to draw over the recording, such as its cardiac part."""
    types: Sequence[str] | None = None
    """For each beat: "normal", "pvc", "other-ectopic" or "uncertain". With None, PVCs count as not looked for."""
    pvc_chance: ArrayLike | None = None
    """For each beat, the chance that it is a PVC. With None, 1 or 0 by its type."""


DetectFunction = Callable[[Request], Detection]


@dataclass(frozen=True, eq=False)
class Detector:
    """A beat detector. Make one with the `detector` decorator."""

    name: str
    detect: DetectFunction
    version: str = "1"
    description: str = ""
    role: Literal["bcg", "ecg"] = "bcg"
    params: Sequence[Param] = ()
    presets: Mapping[str, Mapping[str, ParamValue]] = field(default_factory=dict)
    takes_model: bool = False


def detector(
    name: str,
    *,
    version: str = "1",
    role: Literal["bcg", "ecg"] = "bcg",
    params: Sequence[Param] = (),
    presets: Mapping[str, Mapping[str, ParamValue]] | None = None,
    takes_model: bool = False,
) -> Callable[[DetectFunction], Detector]:
    """Declare a function as a detector. The first line of its docstring describes it to the user."""

    def declare(function: DetectFunction) -> Detector:
        description = _description_of(function)
        return Detector(name, function, version, description, role, tuple(params), dict(presets or {}), takes_model)

    return declare


@dataclass(frozen=True, eq=False)
class RhythmRequest:
    """The input of one screening. Every time is in seconds from the signals' first sample."""

    signals: Sequence[Signal]
    """The BCG channels, never the ECG; none for a list of beats. Gaps are bridged by straight lines."""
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
    af_chance: ArrayLike | None = None
    """For each beat, the chance that it is in AF. With None, an episode starts and ends with its epochs."""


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
        description = _description_of(function)
        return RhythmClassifier(name, function, version, description, takes_model)

    return declare


@dataclass(frozen=True, eq=False)
class ApnoeaRequest:
    """The input of one screen for the heart's sign of apnoea. Every time is in seconds from time 0."""

    minutes: int
    """How many chances are wanted: one for each minute from time 0. The last may overhang the end."""
    beats_s: NDArray[np.float64]
    """The trusted, normal beats outside AF; ascending."""
    unusable_s: NDArray[np.float64]
    """Ascending rows of start and end, where beats are left out. No interval across one is real."""
    model: Path | None = None
    progress: Progress = no_progress


ApnoeaFunction = Callable[[ApnoeaRequest], ArrayLike]


@dataclass(frozen=True, eq=False)
class ApnoeaScreen:
    """Make one with the `apnoea_screen` decorator."""

    name: str
    screen: ApnoeaFunction
    version: str = "1"
    description: str = ""
    takes_model: bool = False


def apnoea_screen(
    name: str, *, version: str = "1", takes_model: bool = False
) -> Callable[[ApnoeaFunction], ApnoeaScreen]:
    """Declare a function that gives each minute its chance of apnoea or hypopnoea, 0 to 1, or NaN if unknown."""

    def declare(function: ApnoeaFunction) -> ApnoeaScreen:
        return ApnoeaScreen(name, function, version, _description_of(function), takes_model)

    return declare


def _description_of(function: Callable[..., object]) -> str:
    return (function.__doc__ or "").strip().partition("\n")[0]
