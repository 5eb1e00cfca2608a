"""The waves' letters on a channel, and the values that the R-J and amplitude lanes draw."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QPointF

from bcgview.analysis.waves.choices import FARTHEST_S, SAME_BEAT_S, H, I, J, K, L
from bcgview.analysis.waves.measuring import Waves
from bcgview.core.arrays import Floats
from bcgview.core.beats import Beats, nearest_index
from bcgview.core.recording import Channel
from bcgview.gui.plots.ink import Colour, Ink, Scale
from bcgview.gui.plots.items import Item, draw_series, marker_y
from bcgview.gui.traces.series import CONTEXT_S, RuledItem

LONGEST_PAGE_WITH_WAVES_S = 6.0
_LETTER_PX, _GRAB_PX = 13, 7
_DOTTED_FROM_PX_PER_S = 12.0
_LONGEST_JOINED_S = 3.0
_LEAST_RANGE = 0.06
"""Of a lane, against its lowest value."""


class Letter(NamedTuple):
    j_s: float
    wave: int
    at_s: float
    is_above: bool
    """In the channel's values, whichever way up it is drawn."""
    author: str | None
    """None unless a person placed it."""


class WavesItem(Item):
    """A dot on each wave, and beside it its name, by which it is dragged."""

    def __init__(self) -> None:
        super().__init__(cached=True)
        self.hide()
        self.letters: Sequence[Letter] = ()
        self.names: Sequence[str] = ()
        self.channel: Channel | None = None

    def show_waves(self, waves: Waves | None, beats: Beats, channel: Channel) -> None:
        """`waves` may lag behind an edit, so only those of the `beats` that are there now are drawn."""
        if not (waves or self.isVisible()):
            return
        letters = list(_letters(waves, beats, Scale(self.getViewBox()))) if waves and len(waves.beats) else []
        if (letters, waves.names if waves else (), channel) != (self.letters, self.names, self.channel):
            self.letters, self.names, self.channel = letters, waves.names if waves else (), channel
            self.update()
        self.setVisible(bool(letters))

    def letter_at(self, point: QPointF) -> Letter | None:
        """`point` is from the box's corner."""
        for letter, (x, _, y) in zip(self.letters, self.places().tolist(), strict=True):
            reach = _GRAB_PX + 3 * (len(self.names[letter.wave]) - 1)
            if abs(point.x() - x) <= reach and abs(point.y() - y) <= _GRAB_PX:
                return letter
        return None

    def places(self) -> Floats:
        """For each letter, in pixels: its x, the y of its dot, and the y of its name."""
        if not (self.letters and self.channel):
            return np.empty((0, 3))
        scale, at_s = Scale(self.getViewBox()), np.array([each.at_s for each in self.letters])
        y = marker_y(self.channel, scale, at_s)
        up = np.where([each.is_above == (scale.top_value == scale.high) for each in self.letters], -1, 1)
        return np.column_stack([scale.x(at_s), y, (y + up * _LETTER_PX).clip(_GRAB_PX, scale.height_px - _GRAB_PX)])

    def draw(self, ink: Ink) -> None:
        x, y, name_y = self.places().T
        by_hand = np.array([each.author is not None for each in self.letters], bool)
        for colour, chosen in (("j_peak", ~by_hand), ("human", by_hand)):
            ink.dots(colour, x[chosen], y[chosen], 5)
            for index in np.flatnonzero(chosen).tolist():
                ink.text(colour, x[index], name_y[index], self.names[self.letters[index].wave], 0.5)


def _letters(waves: Waves, beats: Beats, scale: Scale) -> Iterator[Letter]:
    marks_s = beats.time_s[scale.within(beats.time_s, FARTHEST_S)]
    for j_s, row in zip(marks_s.tolist(), nearest_index(waves.beats.time_s, marks_s).tolist(), strict=True):
        if abs(waves.beats.time_s[row] - j_s) <= SAME_BEAT_S:
            times_s, is_upright = waves.time_s[row].tolist(), not waves.values[row, J] < 0
            for wave in (H, I, K, L):
                if scale.start_s <= times_s[wave] <= scale.end_s:
                    is_above = is_upright == (wave in (H, L))
                    yield Letter(j_s, wave, times_s[wave], is_above, waves.corrected_by.get((row, wave)))


class BeatSeries(NamedTuple):
    name: str
    colour: Colour
    time_s: Floats
    values: Floats


class BeatValues(NamedTuple):
    """What one lane shows."""

    unit: str = ""
    series: Sequence[BeatSeries] = ()
    why_none: str = "Measuring…"


def _trusted(waves: Waves, name: str, colour: Colour, values: Floats) -> BeatSeries:
    """With a hole at each doubtful beat, and wherever beats are missing."""
    time_s = waves.beats.time_s
    holes = np.flatnonzero(np.diff(time_s) > _LONGEST_JOINED_S) + 1
    values = np.insert(np.where(waves.is_trusted, values, np.nan), holes, np.nan)
    return BeatSeries(name, colour, np.insert(time_s, holes, time_s[holes] - 1), values)


def _r_to_j(waves: Waves) -> BeatValues:
    series = _trusted(waves, "", "j_peak", 1000 * waves.r_to_j_s)
    return BeatValues("ms", [series], f"unknown. {waves.why_no_r_to_j}".removesuffix(". "))


def _amplitudes(waves: Waves) -> BeatValues:
    series = [
        _trusted(waves, f"{waves.names[I]}-{waves.names[J]}", "j_peak", waves.ij_amplitude),
        _trusted(waves, f"{waves.names[J]}-{waves.names[K]}", 1, waves.jk_amplitude),
    ]
    return BeatValues(waves.channel.unit if waves.channel else "", series, "unknown")


WAVE_LANES: dict[str, Callable[[Waves], BeatValues]] = {"R-J": _r_to_j, "Amplitude": _amplitudes}


class BeatValuesItem(RuledItem):
    def __init__(self) -> None:
        super().__init__(cached=True)
        self.values = BeatValues()

    def fit_to_page(self) -> None:
        scale = Scale(self.getViewBox())
        near = [each.values[scale.within(each.time_s, CONTEXT_S)] for each in self.values.series] or [np.empty(0)]
        self.fit(near, _LEAST_RANGE * float(np.fmin.reduce(np.concatenate(near), initial=np.inf)) + 1e-30)

    def draw(self, ink: Ink) -> None:
        super().draw(ink)
        if not self.is_known:
            ink.text("muted", ink.width_px / 2, ink.height_px / 2, self.values.why_none, 0.5, ink.width_px - 20)

    def draw_values(self, ink: Ink) -> None:
        for _, colour, time_s, values in self.values.series:
            draw_series(ink, time_s, values, colour, bold=False)
            if ink.px_per_s >= _DOTTED_FROM_PX_PER_S:
                seen = ink.within(time_s)
                ink.dots(colour, ink.x(time_s[seen]), ink.y(values[seen], 2), 4)
