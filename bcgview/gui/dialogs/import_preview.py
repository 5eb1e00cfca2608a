"""A few seconds of a channel, for the import dialogs."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from PySide6.QtWidgets import QLabel

from bcgview.core.recording import Channel, Role
from bcgview.gui.common.theme import themes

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


def trace_colour(role: Role) -> str:
    theme = themes.current
    return {Role.ECG: theme.ecg, Role.BCG: theme.bcg, Role.OTHER: theme.muted}[role]


def show_text(label: QLabel, text: str) -> None:
    """An empty label takes no room."""
    label.setText(text)
    label.setVisible(bool(text))


def brief_notes(notes: list[str] | tuple[str, ...], most: int = 4) -> str:
    more = [f"… and {len(notes) - most} more."] if len(notes) > most else []
    return "\n".join([*notes[:most], *more])
