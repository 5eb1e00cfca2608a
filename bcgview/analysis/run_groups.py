"""A project's runs as the user sees them: many small runs with the same settings count as one."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

import numpy as np

from bcgview.core.beats import Beats, Origin
from bcgview.core.labels import Change, Labels, Run, TrackChange
from bcgview.core.merges import merge_beats
from bcgview.core.stretches import Stretches, inside, merge_stretches
from bcgview.core.tracks import TRACKS
from bcgview.plugin.params import value_text

_WHOLE_SHARE = 0.99


@dataclass(frozen=True, eq=False)
class RunGroup:
    """One run of a whole recording, or all the runs on selections that had the same settings, oldest first."""

    name: str
    runs: tuple[Run, ...]
    is_whole: bool

    @property
    def track(self) -> str:
        return self.runs[0].track

    @property
    def is_imported(self) -> bool:
        return _is_imported(self.runs[0])

    @cached_property
    def ids(self) -> frozenset[str]:
        return frozenset(run.id for run in self.runs)

    @cached_property
    def stretches(self) -> Stretches:
        return merge_stretches([(run.start_s, run.end_s) for run in self.runs])

    @cached_property
    def beats(self) -> Beats:
        """Where runs overlap, the latest counts."""
        if len(self.runs) == 1:
            return self.runs[0].beats
        ranges = np.array([(run.start_s, run.end_s) for run in self.runs])
        parts = [vars(run.beats[~inside(ranges[index + 1 :], run.beats.time_s)]) for index, run in enumerate(self.runs)]
        return Beats.at(**{column: np.concatenate([part[column] for part in parts]) for column in parts[0]})

    def settings_text(self) -> str:
        run = self.runs[0]
        if self.is_imported:
            return f"{run.track}-peaks imported from {run.detector}."
        lines = [f"{run.detector}, version {run.version}, on {', '.join(run.channels)}"]
        if run.model:
            lines.append(f"Model: {PurePath(run.model).name}")
        lines.append(", ".join(f"{name}={value_text(value)}" for name, value in run.params.items()))
        return "\n".join(lines).rstrip()

    def adoption(self, labels: Labels) -> Change:
        """Make these beats the working track wherever the runs reach, keeping every human decision."""
        steps: list[TrackChange] = []
        for start_s, end_s in self.stretches.tolist():
            change = merge_beats(labels, self.track, self.beats, start_s, end_s, "")
            labels = labels.apply(change)
            steps += change.tracks
        return Change(f"Adopt {self.name}", tuple(steps))

    def removal(self) -> Change:
        return Change(f"Remove the {self.name} run", runs_removed=self.runs)


def group_runs(runs: Iterable[Run], duration_s: float) -> list[RunGroup]:
    """In the order of their first runs, each with a name of its own."""
    members: dict[tuple[bool, str], list[Run]] = {}
    for run in (run for run in runs if run.track in TRACKS):
        is_whole = run.end_s - run.start_s >= _WHOLE_SHARE * duration_s
        settings = json.dumps([run.detector, run.version, sorted(run.params.items()), run.channels, run.model])
        members.setdefault((is_whole, run.id if is_whole or _is_imported(run) else settings), []).append(run)
    copies: Counter[str] = Counter()
    groups = []
    for (is_whole, _), alike in members.items():
        name = alike[0].detector
        copies[name] += 1
        groups.append(RunGroup(name if copies[name] == 1 else f"{name} ({copies[name]})", tuple(alike), is_whole))
    return groups


def _is_imported(run: Run) -> bool:
    """A detector's run always names the channels that it read."""
    return not run.channels or (len(run.beats) > 0 and run.beats.origin[0] == Origin.IMPORTED)
