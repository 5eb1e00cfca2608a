"""The kept calipers, over all lanes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bcgview.core.calipers import Caliper
from bcgview.gui.plots.ink import Ink, colour_of
from bcgview.gui.plots.items import Item

_ROWS, _ROW_PX = 3, 20
_LEAST_MARCHED_PX = 4


class CalipersItem(Item):
    def __init__(self) -> None:
        super().__init__()
        self.calipers: Sequence[Caliper] = ()
        self.top_px = 0.0
        """Of the first signal."""

    def bar_y(self, index: int) -> float:
        """One that overlaps those before it lies lower."""
        start_s = self.calipers[index].start_s
        return self.top_px + 12 + _ROW_PX * (sum(each.end_s > start_s for each in self.calipers[:index]) % _ROWS)

    def draw(self, ink: Ink) -> None:
        for index, caliper in enumerate(self.calipers):
            (left, right), y = ink.x(np.array([caliper.start_s, caliper.end_s])).tolist(), self.bar_y(index)
            if caliper.is_marched and right - left >= _LEAST_MARCHED_PX:
                x = ink.x(caliper.legs_s(ink.start_s, ink.end_s))
                ink.lines(colour_of("human", 0.5), x, y, x, ink.height_px)
            if right < 0 or left > ink.width_px:
                continue
            left, right = max(left, -2), min(right, ink.width_px + 2)
            ink.lines("human", [left, right, left], [y - 5, y - 5, y], [left, right, right], [*[ink.height_px] * 2, y])
            if right - left >= _LEAST_MARCHED_PX:
                fits = ink.writer.width_px(caliper.text) + 20 < right - left
                ink.tag("human", (left + right) / 2 if fits else right + 2, y, caliper.text, 0.5 * fits)
