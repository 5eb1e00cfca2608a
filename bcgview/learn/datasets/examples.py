"""A plan's examples as arrays, and what they add up to."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Indices, Samples
from bcgview.core.progress import Progress, no_progress
from bcgview.core.recording import Channel
from bcgview.dsp.filters import bridge_gaps, resample
from bcgview.dsp.model_inputs import PREPROCESSINGS, cut_inputs, prepare
from bcgview.learn.datasets.options import CLASSES, ExportOptions
from bcgview.learn.datasets.plan import SIDES, Part, Plan
from bcgview.learn.datasets.targets import sample_targets, window_targets

AUTO_ROWS = 4
"""Each excerpt for `auto` gives its two halves, each bare and with a template's hint."""
_VALUES_IN_BATCH = 2_000_000
_JOINED_GAP_S = 10.0


@dataclass(frozen=True)
class Counts:
    examples: int
    subjects: tuple[str, ...]
    classes: dict[str, int]
    """Empty for `auto`, whose targets are smooth."""


def batches(options: ExportOptions, count: int) -> Iterator[slice]:
    size = _VALUES_IN_BATCH // options.grid.length // (12 if options.kind == "auto" else 1)
    return (slice(first, first + size) for first in range(0, count, size))


def count_examples(plan: Plan, progress: Progress = no_progress) -> dict[str, Counts]:
    """By side."""
    options, names = plan.options, CLASSES[plan.options.kind]
    examples, classes = dict.fromkeys(SIDES, 0), {side: np.zeros(len(names), np.intp) for side in SIDES}
    subjects: dict[str, set[str]] = {side: set() for side in SIDES}
    for index, part in enumerate(plan.parts):
        for side, firsts, _ in plan.examples(part):
            subjects[side].add(part.subject)
            examples[side] += len(firsts) * (AUTO_ROWS if options.kind == "auto" else 1)
            for batch in batches(options, len(firsts) if options.kind != "auto" else 0):
                progress(index / len(plan.parts))
                y = _targets(options, part, firsts[batch])
                y = y[:, 0] if options.kind == "window" else y
                classes[side] += np.bincount(y.astype(np.intp).ravel(), minlength=len(names))
    named = {side: dict(zip(names, classes[side].tolist(), strict=True)) for side in SIDES}
    return {
        side: Counts(examples[side], tuple(sorted(subjects[side])), {} if options.kind == "auto" else named[side])
        for side in SIDES
    }


def make_examples(
    options: ExportOptions, part: Part, channel: Channel, firsts: Indices, progress: Progress = no_progress
) -> tuple[Samples, NDArray[Any]]:
    """The network's inputs and targets, for ascending first samples."""
    if options.kind == "auto":
        return _auto_examples(options, part, channel, firsts, progress)
    preprocessing = PREPROCESSINGS[options.preprocessing]
    samples = _Inverted(channel.samples) if options.invert else channel.samples
    gaps = np.flatnonzero(np.diff(firsts) > preprocessing.length + _JOINED_GAP_S * preprocessing.fs) + 1
    inputs = []
    for run in np.split(firsts, gaps):
        wanted = slice(int(run[0]), int(run[-1]) + preprocessing.length)
        prepared = prepare(preprocessing, samples, channel.fs, wanted, progress)  # type: ignore[arg-type]
        inputs.append(cut_inputs(preprocessing, prepared, run - run[0]))
    return np.concatenate(inputs), _targets(options, part, firsts)


class _Inverted:
    """Turns over only what is read, where negating a night would copy it all."""

    def __init__(self, samples: NDArray[Any]) -> None:
        self._samples = samples

    def __len__(self) -> int:
        return len(self._samples)

    def __getitem__(self, part: slice) -> NDArray[Any]:
        return -self._samples[part]


def _targets(options: ExportOptions, part: Part, firsts: Indices) -> NDArray[Any]:
    preprocessing, selection = PREPROCESSINGS[options.preprocessing], part.selection
    if options.kind == "cnn-rf":
        return selection.classes[np.searchsorted(selection.spans[:, 0], firsts)].astype(np.uint8)
    if options.kind == "window":
        return window_targets(preprocessing, firsts, selection.beats_s)
    return sample_targets(preprocessing, firsts, selection.beats_s, options.scheme).astype(np.uint8)


def _auto_examples(
    options: ExportOptions, part: Part, channel: Channel, firsts: Indices, progress: Progress
) -> tuple[Samples, Samples]:
    from bcgview.dsp.conditioning import network_input
    from bcgview.learn.auto_examples import Example
    from bcgview.learn.auto_lessons import make_lessons

    grid = options.grid
    inputs: list[Samples] = []
    targets: list[Samples] = []
    for first in firsts.tolist():
        progress(len(inputs) / AUTO_ROWS / len(firsts))
        origin = int(first / grid.fs * channel.fs)
        samples = bridge_gaps(channel.samples[origin : origin + int((grid.length_s + 1) * channel.fs)])
        samples = resample(samples - samples.mean(), channel.fs, grid.fs)[: grid.length]
        random = np.random.default_rng([options.seed, first])
        # The network takes a signal either way up.
        samples = random.choice([-1, 1]) * np.pad(samples, (0, grid.length - len(samples)), "edge")
        beats_s = part.selection.beats_s - origin / channel.fs
        example = Example(samples[None], beats_s[(beats_s > -2) & (beats_s < grid.length_s + 2)], np.ones(grid.length))
        for lesson in make_lessons(random, example):
            inputs += [network_input(lesson.conditioned, None), network_input(lesson.conditioned, lesson.hint)]
            targets += [lesson.targets, lesson.hinted_targets]
    return np.array(inputs), np.array(targets)
