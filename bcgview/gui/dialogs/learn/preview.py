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
from bcgview.learn.datasets.options import CLASSES, UNITS, ExportOptions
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
        kind, sides = self.plan.options.kind, list(self.counts.values())
        rows = {"People": [len(side.subjects) for side in sides], "Examples": [side.examples for side in sides]}
        for name in sides[0].classes:
            rows[f"{UNITS[kind].capitalize()}: {name}"] = [side.classes[name] for side in sides]
        return [[name, *(f"{count:,}" for count in counts)] for name, counts in rows.items()]


def make_preview(paths: Sequence[Path], options: ExportOptions, progress: Progress) -> Preview:
    plan = plan_export(paths, options, part_of(progress, 0.0, 0.7))
    picks = []
    for part in plan.parts[:: len(plan.parts) // _MOST_PARTS + 1]:
        for side, firsts, _ in plan.examples(part):
            classes = part.selection.classes[np.searchsorted(part.selection.spans[:, 0], firsts, side="right") - 1]
            for label in np.unique(classes):
                alike = firsts[classes == label]
                picks += [Pick(part, side, int(first)) for first in alike[:: len(alike) // _PER_PART + 1]]
    return Preview(plan, count_examples(plan, part_of(progress, 0.7, 1.0)), picks, _project_lines(plan))


def draw_example(options: ExportOptions, pick: Pick, progress: Progress) -> tuple[Picture, str]:
    """The input with its target, and a caption."""
    x, y = (
        rows[0] for rows in make_examples(options, pick.part, pick.part.channel(), np.array([pick.first]), progress)
    )
    signal = x[0, :, 0] if options.kind == "auto" else x
    start_s = pick.part.start_s + pick.first / options.grid.fs
    time_s = np.arange(len(signal)) / options.grid.fs
    height = float(np.abs(signal).max()) or 1.0
    lines, target = [Line(time_s, signal, "bcg", name="Input")], ""
    if options.kind == "cnn-rf":
        target = f". Target: {CLASSES['cnn-rf'][y]}"
    elif options.kind == "window":
        target = f". Target: a J-peak at {y[1]:.2f}" if y[0] else ". Target: no J-peak"
        lines += [Line([y[1] * time_s[-1]] * 2, [-height, height], "human", name="Target")] * int(y[0])
    elif options.kind == "auto":
        spare = (len(y) - len(signal) // 2) // 2
        lines.append(Line(time_s[::2], height * y[spare:-spare, 0], "human", name="Target"))
    else:
        edges_s = np.repeat(time_s, 2) + np.tile([-0.5, 0.5], len(y)) / options.grid.fs
        lines.append(Line(edges_s, height * np.repeat(y, 2), "human", name="Target"))
    caption = f"{pick.part.name}, {_SIDE_NAMES[pick.side]}, at {format_time(start_s)}{target}"
    return Picture("Time in the example (s)", "", lines=lines), caption


def _project_lines(plan: Plan) -> list[str]:
    """Which side each project is on, and why any is on neither."""
    sides: dict[str, dict[str, None]] = {}
    for part in plan.parts:
        sides.setdefault(part.name, {}).update((_SIDE_NAMES[side], None) for side, _, _ in plan.examples(part))
    taken = [f"{name}: {' and '.join(names) or 'no examples'}" for name, names in sides.items()]
    return [*(f"Left out: {reason}" for reason in plan.left_out), *taken]
