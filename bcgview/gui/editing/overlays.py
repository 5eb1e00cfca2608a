"""What the panels ask the trace view to draw besides the signals and the working labels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QObject, Signal

from bcgview.analysis.apnoea import ApnoeaSign
from bcgview.analysis.effort import Effort
from bcgview.analysis.trust import Level
from bcgview.analysis.waves.measuring import Waves
from bcgview.core.beats import nearest_index
from bcgview.core.recording import Channel
from bcgview.core.stretches import Stretches
from bcgview.gui.plots.signal import DrawableSignal


@dataclass(frozen=True, eq=False)
class BeatRow:
    """A run's beats, as a row of ticks under the BCG."""

    name: str
    time_s: NDArray[np.float64]
    colour_index: int
    """Into the theme's `series`."""
    on_track: str = ""
    """They are also drawn on the waveforms of this track."""


@dataclass(frozen=True, eq=False)
class Trend:
    """A slow measure drawn as a line; NaN leaves a hole. Trends with the same `lane` share one."""

    lane: str
    name: str
    unit: str
    time_s: NDArray[np.float64]
    values: NDArray[np.float64]
    colour: str
    """The name of one of the theme's colours, such as "j_peak"."""
    window_s: float = 0.0
    """How long a time each value sums up. On a page no longer than that, a line would be flat."""

    def text_at(self, time_s: float) -> str:
        value = self.values[nearest_index(self.time_s, time_s)] if len(self.time_s) else np.nan
        return "unknown" if np.isnan(value) else f"{value:.0f} {self.unit}"


@dataclass(frozen=True, eq=False)
class BreathingShown:
    effort: Effort
    wave: DrawableSignal | None
    pauses: Stretches
    apnoea: ApnoeaSign


@dataclass(frozen=True)
class Proposal:
    """A doubtful place, and the beats that its mend would add and remove."""

    track: str
    start_s: float
    end_s: float
    add_s: Sequence[float] = ()
    remove_s: Sequence[float] = ()


class Overlays(QObject):
    changed = Signal()
    trends_changed = Signal()
    doubted_changed = Signal()
    proposal_changed = Signal()
    waves_changed = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.beat_rows: Sequence[BeatRow] = ()
        self.disagreements_s: NDArray[np.float64] = np.empty(0)
        self.traces: Sequence[Channel] = ()
        self.trends: Sequence[Trend] = ()
        self.breathing: BreathingShown | None = None
        """It changes with the trends."""
        self.proposal: Proposal | None = None
        self.waves: Waves | None = None
        self.doubted: Mapping[Level, Stretches] = {}

    def show_doubted(self, doubted: Mapping[Level, Stretches]) -> None:
        """The stretches that are not good for every figure, by what they are good for."""
        before, self.doubted = self.doubted, doubted
        if before.keys() != doubted.keys() or not all(np.array_equal(before[key], doubted[key]) for key in doubted):
            self.doubted_changed.emit()

    def show_waves(self, waves: Waves) -> None:
        self.waves = waves
        self.waves_changed.emit()

    def show_proposal(self, proposal: Proposal | None) -> None:
        self.proposal = proposal
        self.proposal_changed.emit()

    def show_runs(self, rows: Sequence[BeatRow], disagreements_s: NDArray[np.float64]) -> None:
        """`disagreements_s` is ascending."""
        self.beat_rows, self.disagreements_s = rows, disagreements_s
        self.changed.emit()

    def show_traces(self, traces: Sequence[Channel]) -> None:
        """A detector's own signals, drawn over the first BCG channel, each at its own scale."""
        self.traces = traces
        self.changed.emit()

    def show_trends(self, trends: Sequence[Trend]) -> None:
        self.trends = trends
        self.trends_changed.emit()
