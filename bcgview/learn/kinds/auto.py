"""`auto`: the network of the default detector, which can be fine-tuned."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bcgview.analysis.scoring import score_beats
from bcgview.core.arrays import Indices, Samples
from bcgview.core.progress import Progress
from bcgview.core.recording import Channel
from bcgview.dsp.conditioning import CONDITIONED_FS, network_input
from bcgview.dsp.filters import bridge_gaps, resample
from bcgview.learn.datasets.selection import Grid, Selection, Taking
from bcgview.learn.kinds.auto_lessons import SPARE_FRAMES, Example, make_lessons
from bcgview.learn.kinds.base import ModelKind, Shown, Tensor, Usual, Weights
from bcgview.paths import resource_path
from bcgview.plugin.model_card import Card

if TYPE_CHECKING:
    import keras
    import onnx

    from bcgview.learn.training.fitting import Learner


class Auto(ModelKind):
    name, summary = "auto", "the default detector"
    usual = Usual(20, 1e-4, 8)
    ships_card = from_scratch = has_polarity = False
    preprocessing, input_description = "auto-1", "The three conditioned columns of auto, and their hints"
    grid = Grid(CONDITIONED_FS, 4096, 1024)
    rows, columns = 4, 3
    unit, scored_on = "frames", "beats of the network alone"
    figures = ("Precision", "Recall", "F1")

    def examples(
        self, channel: Channel, selection: Selection, firsts: Indices, taking: Taking, progress: Progress
    ) -> tuple[Samples, Samples]:
        """Each excerpt gives its two halves, each bare and with a template's hint."""
        grid = self.grid
        inputs: list[Samples] = []
        targets: list[Samples] = []
        for first in firsts.tolist():
            progress(len(inputs) / self.rows / len(firsts))
            origin = int(first / grid.fs * channel.fs)
            samples = bridge_gaps(channel.samples[origin : origin + int((grid.length_s + 1) * channel.fs)])
            samples = resample(samples - samples.mean(), channel.fs, grid.fs)[: grid.length]
            random = np.random.default_rng([taking.seed, first])
            # The network takes a signal either way up.
            samples = random.choice([-1, 1]) * np.pad(samples, (0, grid.length - len(samples)), "edge")
            beats_s = selection.beats_s - origin / channel.fs
            beats_s = beats_s[(beats_s > -2) & (beats_s < grid.length_s + 2)]
            for lesson in make_lessons(random, Example(samples[None], beats_s, np.ones(grid.length))):
                inputs += [network_input(lesson.conditioned, None), network_input(lesson.conditioned, lesson.hint)]
                targets += [lesson.targets, lesson.hinted_targets]
        return np.array(inputs), np.array(targets)

    def show(self, x: Samples, y: Any) -> Shown:
        beats = y[SPARE_FRAMES:-SPARE_FRAMES, 0]
        return Shown(x[0, :, 0], (np.arange(len(beats)) * 2 / self.grid.fs, beats))

    def network(self) -> keras.Model:
        from bcgview.learn.kinds.auto_network import build_network

        return build_network()

    def loss(self, logits: Tensor, targets: Tensor) -> Tensor:
        from bcgview.learn.kinds.auto_network import beat_loss

        return beat_loss(logits, targets)

    def graph(self, learner: Learner, card: Card) -> onnx.ModelProto:
        from bcgview.learn.kinds.auto_network import as_graph

        return as_graph(learner.network, card.data)

    def shipped_weights(self) -> Weights:
        network = self.network()
        network.load_weights(resource_path("models/auto.weights.h5"))
        return network.get_weights()

    def chances(self, file_output: NDArray[Any]) -> NDArray[Any]:
        from scipy.special import expit

        return expit(file_output)

    def confusion(self, chances: NDArray[Any], targets: NDArray[Any]) -> Indices:
        """It may choose its own wave of the beat, so a lag is fitted to each example."""
        from scipy.signal import find_peaks

        fs, spare = CONDITIONED_FS / 2, (targets.shape[1] - chances.shape[1]) // 2
        within = np.array([[0.5, chances.shape[1] / fs - 0.5]])
        counts = np.zeros((2, 2), np.intp)
        for chance, target in zip(chances[..., 0], targets[:, spare:-spare, 0], strict=True):
            found_s, true_s = (find_peaks(y, height=0.25, distance=0.25 * fs)[0] / fs for y in (chance, target))
            score = score_beats(true_s, found_s, within=within)
            counts += [[0, len(score.extra_s)], [len(score.missed_s), score.matched]]
        return counts
