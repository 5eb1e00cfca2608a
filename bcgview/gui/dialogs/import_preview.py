"""A few seconds of a channel, for the import dialogs."""

from __future__ import annotations

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtWidgets import QLabel

from bcgview.core.recording import Channel, Role
from bcgview.gui.plots.items import SIGNAL_COLOURS
from bcgview.gui.plots.plot import pen_of

PREVIEW_S = 10.0
_MOST_POINTS = 3000


def preview_trace(channel: Channel, start_s: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Times, and values scaled from 0 to 1. A fast channel is thinned to its extremes."""
    part = channel.cropped(start_s, start_s + PREVIEW_S)
    values = np.asarray(part.samples, np.float64)
    times_s = part.start_s + np.arange(len(values)) / part.fs
    if (size := 2 * len(values) // _MOST_POINTS) > 2:
        bins = values[: len(values) // size * size].reshape(-1, size)
        values = np.column_stack([bins.min(axis=1), bins.max(axis=1)]).ravel()
        times_s = np.repeat(times_s[: bins.size : size], 2)
    known = values[np.isfinite(values)]
    if not len(known) or not np.ptp(known):
        return times_s, values * 0 + 0.5
    return times_s, (values - known.min()) / np.ptp(known)


class PreviewTrace(pg.PlotCurveItem):  # type: ignore[misc]
    def show_channel(self, channel: Channel, role: Role, start_s: float) -> None:
        self.setData(
            *preview_trace(channel, start_s), pen=pen_of(SIGNAL_COLOURS[role]), connect="finite", antialias=True
        )


def show_text(label: QLabel, text: str) -> None:
    """An empty label takes no room."""
    label.setText(text)
    label.setVisible(bool(text))


def brief_notes(notes: list[str] | tuple[str, ...], most: int = 4) -> str:
    more = [f"… and {len(notes) - most} more."] if len(notes) > most else []
    return "\n".join([*notes[:most], *more])
