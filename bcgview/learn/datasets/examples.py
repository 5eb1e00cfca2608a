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
from bcgview.learn.datasets.options import ExportOptions
from bcgview.learn.datasets.plan import SIDES, Part, Plan

_VALUES_IN_BATCH = 2_000_000


@dataclass(frozen=True)
class Counts:
    examples: int
    subjects: tuple[str, ...]
    classes: dict[str, int]
    """Empty if the targets are smooth."""


def batches(options: ExportOptions, count: int) -> Iterator[slice]:
    model = options.model
    size = _VALUES_IN_BATCH // model.grid.length // (model.rows * model.columns)
    return (slice(first, first + size) for first in range(0, count, size))


def count_examples(plan: Plan, progress: Progress = no_progress) -> dict[str, Counts]:
    """By side."""
    model = plan.options.model
    names = () if model.scored_on else model.classes
    examples, classes = dict.fromkeys(SIDES, 0), {side: np.zeros(len(names), np.intp) for side in SIDES}
    subjects: dict[str, set[str]] = {side: set() for side in SIDES}
    for index, part in enumerate(plan.parts):
        for side, firsts, _ in plan.examples(part):
            subjects[side].add(part.subject)
            examples[side] += len(firsts) * model.rows
            for batch in batches(plan.options, len(firsts) if names else 0):
                progress(index / len(plan.parts))
                true = model.true_classes(model.targets(part.selection, firsts[batch]))
                classes[side] += np.bincount(true.ravel(), minlength=len(names))
    named = {side: dict(zip(names, classes[side].tolist(), strict=True)) for side in SIDES}
    return {side: Counts(examples[side], tuple(sorted(subjects[side])), named[side]) for side in SIDES}


def make_examples(
    options: ExportOptions, part: Part, channel: Channel, firsts: Indices, progress: Progress = no_progress
) -> tuple[Samples, NDArray[Any]]:
    return options.model.examples(channel, part.selection, firsts, options.taking, progress)
