"""What export, training and their dialogs ask of a model. The app loads this too, so TensorFlow is imported late."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Floats, Indices, Samples
from bcgview.core.labels import Labels
from bcgview.core.progress import Progress
from bcgview.core.recording import Channel
from bcgview.dsp.model_inputs import PREPROCESSINGS, cut_inputs, prepare
from bcgview.learn.datasets.selection import Grid, Selection, Taking, select_beats
from bcgview.plugin.model_card import Card, shipped_model_path

if TYPE_CHECKING:
    import keras
    import onnx

    from bcgview.learn.training.fitting import Learner

Tensor = Any
Weights = list[NDArray[np.float32]]
_JOINED_GAP_S = 10.0


class Usual(NamedTuple):
    """The paper's values where it gives one, and else ours."""

    epochs: int
    learning_rate: float
    batch_size: int
    held_out: float = 0.3


class Shown(NamedTuple):
    """One example, for a person to look at."""

    signal: Samples
    curve: tuple[Floats, Floats] | None = None
    """The target: seconds, and shares of the signal's height."""
    words: str = ""


@dataclass(frozen=True)
class ModelKind(ABC):
    """The defaults are those of a network that finds beats in one channel. An instance has its signal and scheme."""

    signal: str = "dwt"
    scheme: str = "j"

    name: ClassVar[str]
    """Also that of its plugin and its shipped file."""
    summary: ClassVar[str]
    usual: ClassVar[Usual]
    role: ClassVar[str] = "detector"
    menu: ClassVar[str] = "Detect ▸ Run a detector"
    finds_beats: ClassVar[bool] = True
    ships_card: ClassVar[bool] = True

    signals: ClassVar[dict[str, str]] = {}
    schemes: ClassVar[dict[str, str]] = {}
    """Like `signals`: what the user may choose, with titles. The shipped weights learnt the first."""
    has_polarity: ClassVar[bool] = True
    """It matters which way up the signal is."""
    hop: ClassVar[int]
    rows: ClassVar[int] = 1
    """The examples made of each excerpt."""
    columns: ClassVar[int] = 1
    """The values of an input for each sample of the excerpt."""
    writes_intervals: ClassVar[bool] = False
    writes_table: ClassVar[bool] = False

    from_scratch: ClassVar[bool] = True
    classes: ClassVar[tuple[str, ...]] = ("other", "beat")
    unit: ClassVar[str]
    """What the classes are of."""
    scored_on: ClassVar[str] = ""
    """What is scored instead, if the targets are smooth. Then there are no class counts, and no true negatives."""
    figures: ClassVar[tuple[str, ...]]
    places_beats: ClassVar[bool] = False

    # The training set.

    @property
    @abstractmethod
    def preprocessing(self) -> str: ...

    @property
    def label_scheme(self) -> str:
        """As the manifest and the card name it."""
        return self.scheme

    @property
    def input_description(self) -> str:
        return PREPROCESSINGS[self.preprocessing].description

    @property
    def grid(self) -> Grid:
        preprocessing = PREPROCESSINGS[self.preprocessing]
        return Grid(preprocessing.fs, preprocessing.length, self.hop)

    @property
    def marks_upward_waves(self) -> bool:
        return self.finds_beats and self.has_polarity

    @property
    def learns_from_ecg(self) -> bool:
        return False

    def select(self, labels: Labels, channel: Channel, taking: Taking) -> Selection:
        return select_beats(labels, channel, self.grid, taking)

    def examples(
        self, channel: Channel, selection: Selection, firsts: Indices, taking: Taking, progress: Progress
    ) -> tuple[Samples, NDArray[Any]]:
        """The network's inputs and targets, for ascending first samples."""
        preprocessing = PREPROCESSINGS[self.preprocessing]
        samples = _Inverted(channel.samples) if taking.invert else channel.samples
        gaps = np.flatnonzero(np.diff(firsts) > preprocessing.length + _JOINED_GAP_S * preprocessing.fs) + 1
        inputs = []
        for run in np.split(firsts, gaps):
            wanted = slice(int(run[0]), int(run[-1]) + preprocessing.length)
            prepared = prepare(preprocessing, samples, channel.fs, wanted, progress)  # type: ignore[arg-type]
            inputs.append(cut_inputs(preprocessing, prepared, run - run[0]))
        return np.concatenate(inputs), self.targets(selection, firsts)

    def targets(self, selection: Selection, firsts: Indices) -> NDArray[Any]:
        """Not needed by a kind that makes its own `examples` and names what it is `scored_on`."""
        raise NotImplementedError

    def true_classes(self, targets: NDArray[Any]) -> Indices:
        return targets.astype(np.intp)

    def classes_in(self, targets: NDArray[Any], rows: Indices) -> list[str]:
        """Those that it can learn from these rows."""
        return list(self.classes)

    @abstractmethod
    def show(self, x: Samples, y: Any) -> Shown: ...

    # Training, in the worker.

    @abstractmethod
    def network(self) -> keras.Model:
        """It gives logits; the model file adds the last activation."""

    @abstractmethod
    def loss(self, logits: Tensor, targets: Tensor) -> Tensor:
        """Of each example in a batch."""

    @abstractmethod
    def graph(self, learner: Learner, card: Card) -> onnx.ModelProto: ...

    def learner(self, weights: Weights | None, seed: int) -> Learner:
        from bcgview.learn.training.fitting import Learner

        return Learner(self.network, self.loss, weights, seed)

    def shipped_weights(self) -> Weights:
        from bcgview.learn.training.model_files import read_weights

        return read_weights(shipped_model_path(self.name))

    def save(self, learner: Learner, path: Path, card: Card) -> None:
        from bcgview.learn.training.model_files import write_model

        write_model(path, self.graph(learner, card), learner.network, card)

    # Scoring.

    def chances(self, file_output: NDArray[Any]) -> NDArray[Any]:
        return file_output

    def answers(self, chances: NDArray[Any]) -> NDArray[Any]:
        return chances > 0.5

    def confusion(self, chances: NDArray[Any], targets: NDArray[Any]) -> Indices:
        """A row for each true class, a column for each answer."""
        size = len(self.classes)
        pairs = size * self.true_classes(targets) + self.answers(chances)
        return np.bincount(pairs.ravel(), minlength=size * size).reshape(size, size)

    def position_error_s(self, chances: NDArray[Any], targets: NDArray[Any]) -> float:
        """Summed over the hits, if it `places_beats`."""
        return 0.0


class _Inverted:
    """Turns over only what is read, where negating a night would copy it all."""

    def __init__(self, samples: NDArray[Any]) -> None:
        self._samples = samples

    def __len__(self) -> int:
        return len(self._samples)

    def __getitem__(self, part: slice) -> NDArray[Any]:
        return -self._samples[part]
