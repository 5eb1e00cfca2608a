"""Noticing values that have more digits than their channel's 24 bits hold."""

from __future__ import annotations

import numpy as np

from bcgview.io.live_layout import Layout, Rows

_NEGLIGIBLE_STEPS = 0.01


class RoundingWatch:
    def __init__(self, layout: Layout) -> None:
        self.notice = ""
        self._exact = dict(enumerate(layout.channels))
        self._rounded: list[str] = []

    def look_at(self, rows: Rows) -> None:
        for column, channel in list(self._exact.items()):
            values = rows[:, column]
            error = np.abs(channel.to_physical(channel.to_digital(values)) - values)
            if (error > _NEGLIGIBLE_STEPS * channel.step).any():
                del self._exact[column]
                step = np.format_float_positional(channel.step, precision=2, fractional=False, trim="-")
                self._rounded.append(f'"{channel.name}" to steps of {step} {channel.unit}'.rstrip())
                self.notice = (
                    f"The rig prints more digits than a file's 24 bits hold, so a recording rounds "
                    f"{', '.join(self._rounded)}. To keep every digit, make it print whole counts of up to 24 bits."
                )
