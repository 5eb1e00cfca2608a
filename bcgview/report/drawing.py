"""What everything that is drawn with Matplotlib shares."""

from __future__ import annotations

import threading

from matplotlib.axes import Axes

from bcgview.core.beats import J_TRACK, R_TRACK

DRAWING = threading.Lock()
"""Matplotlib shares its settings and fonts between threads."""
INK, LIMIT = "#1b2430", "#d95f02"
COLOUR_OF_TRACK = {J_TRACK: "#1565d8", R_TRACK: "#3f8f1a"}


def legend_below(*lanes: Axes, columns: int = 3) -> None:
    """Each name once."""
    entries = {name: key for axes in lanes for key, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    if entries:
        lanes[0].figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False)
