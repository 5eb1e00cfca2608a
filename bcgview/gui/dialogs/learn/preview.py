"""What the export dialog shows before anything is written. All of it is made in the background."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bcgview.core.progress import Progress, part_of
from bcgview.core.timetext import format_time
from bcgview.gui.plots.chart import Line, Picture
from bcgview.learn.datasets.examples import Counts, count_examples, make_examples
from bcgview.learn.datasets.options import ExportOptions
from bcgview.learn.datasets.plan import Part, Plan, plan_export

_PER_PART = 12
_MOST_PARTS = 12
_SIDE_NAMES = {"train": "training", "test": "held out"}


class Pick(NamedTuple):
    part: Part
    side: str
    first: int


class Preview(NamedTuple):
    plan: Plan
    counts: dict[str, Counts]
    picks: list[Pick]
    project_lines: list[str]

    def count_rows(self) -> list[list[str]]:
        unit, sides = self.plan.options.model.unit, list(self.counts.values())
        rows = {"People": [len(side.subjects) for side in sides], "Examples": [side.examples for side in sides]}
        for name in sides[0].classes:
            rows[f"{unit.capitalize()}: {name}"] = [side.classes[name] for side in sides]
        return [[name, *(f"{count:,}" for count in counts)] for name, counts in rows.items()]


def make_preview(paths: Sequence[Path], options: ExportOptions, progress: Progress) -> Preview:
    plan = plan_export(paths, options, part_of(progress, 0.0, 0.7))
    picks = []
    for part in plan.parts[:: len(plan.parts) // _MOST_PARTS + 1]:
        for side, firsts, _ in plan.examples(part):
            classes = part.selection.classes_at(firsts)
            for label in np.unique(classes):
                alike = firsts[classes == label]
                picks += [Pick(part, side, int(first)) for first in alike[:: len(alike) // _PER_PART + 1]]
    return Preview(plan, count_examples(plan, part_of(progress, 0.7, 1.0)), picks, _project_lines(plan))


def draw_example(options: ExportOptions, pick: Pick, progress: Progress) -> tuple[Picture, str]:
    """The input with its target, and a caption."""
    x, y = (
        rows[0] for rows in make_examples(options, pick.part, pick.part.channel(), np.array([pick.first]), progress)
    )
    (signal, curve, words), fs = options.model.show(x, y), options.model.grid.fs
    lines = [Line(np.arange(len(signal)) / fs, signal.astype(np.float64), "bcg", name="Input")]
    if curve:
        lines.append(Line(curve[0], curve[1] * (float(np.abs(signal).max()) or 1.0), "human", name="Target"))
    caption = f"{pick.part.name}, {_SIDE_NAMES[pick.side]}, at {format_time(pick.part.start_s + pick.first / fs)}"
    caption += f". Target: {words}" * bool(words)
    return Picture("Time in the example (s)", "", lines=lines), caption


def _project_lines(plan: Plan) -> list[str]:
    """Which side each project is on, and why any is on neither."""
    sides: dict[str, dict[str, None]] = {}
    for part in plan.parts:
        sides.setdefault(part.name, {}).update((_SIDE_NAMES[side], None) for side, _, _ in plan.examples(part))
    taken = [f"{name}: {' and '.join(names) or 'no examples'}" for name, names in sides.items()]
    return [*(f"Left out: {reason}" for reason in plan.left_out), *taken]
