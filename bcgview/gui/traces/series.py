"""The items of the beat-to-beat intervals and of the slow trends."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType

import numpy as np

from bcgview.analysis.plot_data import round_step
from bcgview.analysis.trust import Level
from bcgview.core.arrays import Floats
from bcgview.core.stretches import Stretches
from bcgview.core.tracks import TRACKS
from bcgview.gui.editing.overlays import Trend
from bcgview.gui.plots.ink import Ink, colour_of
from bcgview.gui.plots.items import Band, Item, SpansItem, draw_series

CONTEXT_S = 30.0
"""How far beyond the page values count for the scale."""
_LEVELS_PX = 40
_SPECKS_FROM_BEATS = 800
_JOINED_FROM_PX_PER_S = 6.0
_ROUND_FROM_PX_PER_S = 25.0


class RuledItem(Item):
    """Series on ruled levels. The levels are named inside the lane, since the gutter holds its caption."""

    is_known = False

    def fit(self, series: Sequence[Floats], least_range: float) -> None:
        """Give the box a range that holds all but the outliers."""
        sample = np.concatenate([values[:: 1 + len(values) // 1000] for values in series])
        known = np.sort(sample[np.isfinite(sample)])
        self.set(is_known=bool(len(known)))
        if self.is_known:
            low, high = float(known[len(known) // 25]), float(known[-1 - len(known) // 25])
            half = max(0.8 * (high - low), least_range / 2)
            self.getViewBox().show_values((low + high) / 2 - half, (low + high) / 2 + half)

    def draw(self, ink: Ink) -> None:
        if self.is_known:
            step, margin = round_step(17 / ink.px_per_unit), 6 / ink.px_per_unit
            levels = np.arange(np.ceil(max(0, ink.low + margin) / step), (ink.high - margin) // step + 1) * step
            y = ink.y(levels)
            ink.lines("grid", 0, y, ink.width_px, y)
            self.draw_values(ink)
            for level, level_y in zip(levels.tolist(), y.tolist(), strict=True):
                ink.tag("muted", 0, level_y, f"{level:g}")

    def draw_values(self, ink: Ink) -> None:
        raise NotImplementedError


def trust_band(level: Level, stretches: Stretches, opacity: float, height: float = 1.0) -> Band:
    return Band(stretches, ("danger", "warning", "good")[level], opacity, height)


class DoubtedItem(SpansItem):
    """Behind the intervals: where figures are withheld, named where there is room."""

    doubted: Mapping[Level, Stretches] = MappingProxyType({})

    def show_page(self, doubted: Mapping[Level, Stretches], start_s: float, end_s: float) -> None:
        self.doubted = doubted
        self.show_between([trust_band(level, rows, 0.1) for level, rows in doubted.items()], start_s, end_s)

    def draw(self, ink: Ink) -> None:
        super().draw(ink)
        for level, stretches in self.doubted.items():
            x = ink.x(stretches).clip(_LEVELS_PX, ink.width_px)
            for left in x[np.diff(x)[:, 0] > ink.writer.width_px(level.title) + 10, 0].tolist():
                ink.text("muted", left + 5, ink.height_px - ink.line_px / 2 - 1, level.title)


class IntervalsItem(RuledItem):
    """Each interval stands at the beat that ends it. One that is off the scale is held at the edge, in red."""

    def __init__(self) -> None:
        super().__init__(cached=True)
        self.series: dict[str, tuple[Floats, Floats]] = {}
        """Times and milliseconds, by track."""

    def draw_values(self, ink: Ink) -> None:
        for track, (time_s, intervals_ms) in self.series.items():
            seen, colour = ink.within(time_s), TRACKS[track].colour
            seen = slice(max(seen.start - 1, 0), seen.stop + 1)
            x, y = ink.x(time_s[seen]), ink.y(intervals_ms[seen], 4)
            if ink.px_per_s < _JOINED_FROM_PX_PER_S:
                ink.dots(colour, x, y, 2) if len(x) < _SPECKS_FROM_BEATS else ink.specks(colour, x, y)
                continue
            ink.curve(colour_of(colour, 0.6), x, y)
            if ink.px_per_s >= _ROUND_FROM_PX_PER_S:
                ink.dots(colour, x, y, 5)
                if TRACKS[track].symbol == "o":
                    ink.dots("paper", x, y, 2.6)
            if (off_scale := (intervals_ms[seen] < ink.low) | (intervals_ms[seen] > ink.high)).any():
                ink.dots("danger", x[off_scale], y[off_scale], 7)


class TrendsItem(RuledItem):
    """The last is bold. As a readout, each is only its value in the middle of the page."""

    def __init__(self) -> None:
        super().__init__(cached=True)
        self.trends: Sequence[Trend] = ()
        self.is_readout = False

    def draw(self, ink: Ink) -> None:
        if self.is_readout:
            x = 6.0
            for trend in reversed(self.trends):
                text = f"{trend.text_at((ink.start_s + ink.end_s) / 2)} ({trend.name})"
                x += 16 + ink.writer.write(trend.colour, x, ink.height_px / 2, text)
            return
        super().draw(ink)
        if not self.is_known:
            ink.text("muted", ink.width_px / 2, ink.height_px / 2, "unknown", 0.5)

    def draw_values(self, ink: Ink) -> None:
        last = self.trends[-1]
        for trend in self.trends:
            draw_series(ink, trend.time_s, trend.values, trend.colour, bold=trend is last)
        if ink.width_s <= 2 * CONTEXT_S and last.window_s:
            ink.tag(last.colour, ink.width_px - 2, 1 + ink.line_px / 2, last.text_at(ink.end_s), anchor=1)
