"""Telling an ECG that touches 0 V from a converter that is not there.

The Pi pulls MISO down, and the MCP3208 has no ID: one reading of a missing chip is the very bytes of a true 0 V. Only
time tells them apart.
"""

from __future__ import annotations

import math

import numpy as np

from bcgview.core.stretches import true_runs
from bcgview.io.live_layout import Layout, Rows

SILENT_FROM_S = 2.0
"""Even an ECG of which only the R waves rise above 0 V shows one within this time."""


class EcgWatch:
    """The ECG is the first column."""

    def __init__(self, layout: Layout) -> None:
        self.has_answered = False
        self.is_silent = False
        self._silent_since_s = math.inf
        self._longest_rows = round(SILENT_FROM_S * layout.fs)
        self._held = layout.missing(0)
        self._silent_rows = 0
        """Of those that were given out last."""

    def note_reading(self, time_s: float, count: int | None) -> None:
        self.has_answered |= bool(count)
        self._silent_since_s = math.inf if count else min(self._silent_since_s, time_s)
        self.is_silent = time_s - self._silent_since_s >= SILENT_FROM_S

    def screened(self, new: Rows) -> Rows:
        """Rows at 0 V wait until the ECG rises again, or has stayed there so long that it is a gap from their start."""
        rows = np.vstack([self._held, new])
        ready, silent_before = len(rows), self._silent_rows
        if ready:
            self._silent_rows = 0
        for first, stop in true_runs(~(rows[:, 0] > 0)).tolist():
            before = silent_before if first == 0 else 0
            if before + stop - first >= self._longest_rows:
                rows[first:stop, 0] = np.nan
            if stop == len(rows):
                zeros = np.flatnonzero(rows[first:, 0] == 0)
                ready = first + int(zeros[0]) if len(zeros) else stop
                self._silent_rows = before + ready - first
        self._held = rows[ready:]
        return rows[:ready]
