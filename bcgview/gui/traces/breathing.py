"""The lanes of breathing: its wave, a polysomnogram's belts, flow and SpO2, and the heart's sign of apnoea."""

from __future__ import annotations

import numpy as np

from bcgview.analysis.apnoea import MINUTE_S, SIGN_FROM, ApnoeaSign, stretches_of
from bcgview.analysis.plot_data import round_step
from bcgview.core.arrays import Floats
from bcgview.core.labels import Change, Labels
from bcgview.core.recording import Channel, Sense
from bcgview.core.stretches import Stretches, without
from bcgview.dsp.pyramid import Samples
from bcgview.gui.editing.display import ChannelView
from bcgview.gui.editing.overlays import BreathingShown
from bcgview.gui.plots.ink import Colour, Ink
from bcgview.gui.plots.items import Band, Item, SignalItem, SpansItem, draw_scale_bar
from bcgview.gui.plots.plot import Words
from bcgview.gui.plots.signal import DrawableSignal
from bcgview.gui.traces.lanes import Lane, Setting, SignalLane

LONG_PAGE_S = 60.0
"""From here on single beats are too close to read, and the room goes to breathing."""
_CONTEXT_S = 90.0
_LONGEST_CURVE_S = 1800.0
_SPO2_RANGE = (50.0, 100.0)
"""An oximeter writes 0 or 127 while its probe is off."""
_SPO2_FLOOR = 88.0


def apnoea_bands(sign: ApnoeaSign) -> list[Band]:
    """A bar for each minute, as high as its chance. An unknown minute is hatched."""
    tenths = np.ceil(10 * sign.chance.clip(0.01))
    bands = [Band(stretches_of(np.isnan(sign.chance)), "muted", 0.35, hatched=True)]
    for is_sign, colour, opacity in ((False, "muted", 0.45), (True, "warning", 1.0)):
        for tenth in range(1, 11):
            chosen = (tenths == tenth) & ((sign.chance >= SIGN_FROM) == is_sign)
            bands.append(Band(stretches_of(chosen), colour, opacity, tenth / 10))
    return [band for band in bands if len(band.stretches)]


def _samples_in_view(channel: Channel, ink: Ink) -> tuple[Floats, Samples]:
    """Their places in pixels, and their values."""
    first, stop = channel.index_range(ink.start_s - 1 / channel.fs, ink.end_s + 1 / channel.fs)
    return ink.x(channel.start_s + np.arange(first, stop) / channel.fs), channel.samples[first:stop]


class _WaveItem(SignalItem):
    """A slow signal stays a line on long pages, where a heart's becomes a pale block."""

    def __init__(self, signal: DrawableSignal, colour: Colour, unit: str | None = None) -> None:
        super().__init__(signal, colour)
        self._unit = unit

    def draw(self, ink: Ink) -> None:
        channel = self.signal.channel
        if channel.fs <= 2 * ink.px_per_s:
            x, values = _samples_in_view(channel, ink)
            ink.curve(self.colour, x, ink.y(values))
        elif ink.width_s <= _LONGEST_CURVE_S:
            low, high = self.signal.extremes(ink.start_s, ink.end_s, max(round(ink.width_px), 2))
            ink.curve(self.colour, np.arange(0.5, len(low), dtype=np.float64), ink.y((low + high) / 2))
        else:
            super().draw(ink)
        if self._unit is not None:
            draw_scale_bar(ink, self._unit)


class _Spo2Item(_WaveItem):
    def draw(self, ink: Ink) -> None:
        step = max(round_step(17 / ink.px_per_unit), 1)
        levels = np.arange(100, ink.low + 6 / ink.px_per_unit, -step)
        levels = levels[levels < ink.high - 4 / ink.px_per_unit]
        ink.lines("grid", 0, ink.y(levels), ink.width_px, ink.y(levels))
        low, _ = self.signal.extremes(ink.start_s, ink.end_s, max(round(ink.width_px), 2))
        channel = self.signal.channel
        if channel.fs > ink.px_per_s:
            x = np.arange(0.5, len(low), dtype=np.float64)
        else:
            x, low = _samples_in_view(channel, ink)
        is_real = (low >= _SPO2_RANGE[0]) & (low <= _SPO2_RANGE[1] + 0.5)
        ink.curve(self.colour, x, ink.y(np.where(is_real, low, np.nan)), bold=True)
        for level in levels.tolist():
            ink.tag("muted", 0, float(ink.y(level)), f"{level:g}")


class _PausesItem(SpansItem):
    """Behind a wave: its pauses with their lengths, and where none was looked for."""

    pauses: Stretches = np.empty((0, 2))
    unassessed: Stretches = np.empty((0, 2))

    def show_page(self, shown: BreathingShown | None, start_s: float, end_s: float) -> None:
        page = np.array([[start_s, end_s]])
        self.pauses = shown.pauses if shown else page[:0]
        self.unassessed = without(page, shown.effort.assessed) if shown else page[:0]
        bands = [Band(self.unassessed, "muted", 0.25, hatched=True), Band(self.pauses, "danger", 0.16)]
        self.show_between(bands, start_s, end_s)

    def draw(self, ink: Ink) -> None:
        super().draw(ink)
        seen = self.pauses[(self.pauses[:, 1] > ink.start_s) & (self.pauses[:, 0] < ink.end_s)]
        notes: list[tuple[Colour, list[float], tuple[str, ...]]] = [
            ("danger", row, (f"pause, {row[1] - row[0]:.0f} s", f"{row[1] - row[0]:.0f} s")) for row in seen.tolist()
        ]
        notes += [("muted", row, ("no breathing pause sought", "not assessed")) for row in self.unassessed.tolist()]
        for colour, row, texts in notes if ink.width_s <= _LONGEST_CURVE_S else ():
            left, right = ink.x(np.array(row)).clip(0, ink.width_px).tolist()
            if text := next((text for text in texts if ink.writer.width_px(text) < right - left), ""):
                ink.text(colour, (left + right) / 2, ink.line_px / 2 + 1, text, 0.5)


def _wave_range(signal: DrawableSignal, start_s: float, end_s: float, least: float = 0.0) -> tuple[float, float]:
    """The middle and the height of a lane. The breaths around count, so that a pause is not blown up to fill it."""
    low, high = signal.extremes(start_s - _CONTEXT_S, end_s + _CONTEXT_S, 100)
    if not (known := np.isfinite(low)).any():
        return 0.0, 1.0
    bottom, top = float(np.percentile(low[known], 12)), float(np.percentile(high[known], 88))
    return (bottom + top) / 2, 1.6 * max(top - bottom, least) or 1.0


class SenseLane(SignalLane):
    """A belt, the flow or SpO2, as recorded."""

    def __init__(self, setting: Setting, view: ChannelView) -> None:
        channel, self._pauses = view.channel, _PausesItem()
        low, high = view.raw.extremes(channel.start_s, channel.end_s, 200)
        # Some files give it as a fraction, or as the converter's counts.
        self._is_percent = channel.sense is Sense.SPO2 and bool(((high > _SPO2_RANGE[0]) & (low <= 100)).any())
        colour = "accent" if channel.sense is Sense.SPO2 else "good"
        trace = _Spo2Item(view.raw, colour) if self._is_percent else _WaveItem(view.raw, colour, channel.unit)
        super().__init__(setting, view, trace, self._pauses)

    def words(self, labels: Labels) -> list[Words]:
        name, _, *rest = super().words(labels)
        sense = self.view.channel.sense
        return [name, [(f"{sense.words if sense else ''} · {self.view.channel.fs:.4g} Hz", "muted")], *rest]

    def show_settings(self) -> None:
        super().show_settings()
        self.weight = 3.0 if self.page.width_s >= LONG_PAGE_S else 1.4

    def show_page(self) -> None:
        page, view = self.page, self.view
        if self._is_percent:
            low, _ = view.raw.extremes(page.start_s, page.end_s, 200)
            floor = float(low[low >= _SPO2_RANGE[0]].min(initial=_SPO2_FLOOR + 2)) - 2
            height = (102 - floor) / view.gain
            middle = 102 - height / 2
        else:
            middle, height = _wave_range(view.raw, page.start_s, page.end_s)
            height /= view.gain
        self.box.invertY(view.inverted)
        self.box.show_values(middle - height / 2, middle + height / 2)
        shown = self.overlays.breathing
        is_source = shown and view.channel.name in shown.effort.sources
        self._pauses.show_page(shown if is_source else None, page.start_s, page.end_s)


class _Note(Item):
    text = ""

    def draw(self, ink: Ink) -> None:
        ink.text("muted", 6, ink.height_px / 2, self.text, room_px=ink.width_px - 12)


class BreathingLane(Lane):
    """The wave that pauses are found in, or a row that says why there is none."""

    name = "Breathing wave"

    def __init__(self, setting: Setting, has_wave: bool) -> None:
        self._pauses, self._note, shown = _PausesItem(), _Note(), setting.overlays.breathing
        self._trace = _WaveItem(shown.wave, "good") if has_wave and shown and shown.wave else None
        super().__init__(setting, *((self._pauses, self._trace) if self._trace else (self._note,)))

    def words(self, labels: Labels) -> list[Words]:
        if not self._trace:
            return super().words(labels)
        return [[(self.name, "text")], [(f"from {self._trace.signal.channel.name}", "muted")]]

    def show_settings(self) -> None:
        shown = self.overlays.breathing
        if self._trace and shown:
            self._trace.set(signal=shown.wave)
            self.weight, self.fixed_px = 3.0 if self.page.width_s >= LONG_PAGE_S else 0.3, 2 * self.line_px
        else:
            self._note.set(text=f"Not assessed. {shown.effort.why_not}" if shown else "")
            self.fixed_px = self.line_px + 4

    def show_page(self) -> None:
        if self._trace:
            _, height = _wave_range(self._trace.signal, self.page.start_s, self.page.end_s, least=0.3)
            self.box.show_values(-height / 2, height / 2)
            self._pauses.show_page(self.overlays.breathing, self.page.start_s, self.page.end_s)

    def is_touched_by(self, change: Change) -> bool:
        return False


class _ChancesItem(SpansItem):
    sign: ApnoeaSign | None = None

    def draw(self, ink: Ink) -> None:
        super().draw(ink)
        if self.sign and ink.px_per_s * MINUTE_S > ink.writer.width_px("chance 100 %") + 8:
            seen = ink.within(self.sign.start_s + MINUTE_S / 2, MINUTE_S / 2)
            for start_s, chance in zip(self.sign.start_s[seen].tolist(), self.sign.chance[seen].tolist(), strict=True):
                text = "unknown" if np.isnan(chance) else f"chance {100 * chance:.0f} %"
                ink.tag("text", ink.x(start_s + MINUTE_S / 2), ink.height_px / 2, text, 0.5)


class ApnoeaLane(Lane):
    name = "Apnoea sign"

    def __init__(self, setting: Setting) -> None:
        self._bars = _ChancesItem(margins_px=(2, 0))
        super().__init__(setting, self._bars)
        self.fixed_px = self.line_px + 10

    def show_settings(self) -> None:
        if shown := self.overlays.breathing:
            self._bars.set(sign=shown.apnoea, bands=apnoea_bands(shown.apnoea))

    def is_touched_by(self, change: Change) -> bool:
        return False


def breathing_lanes(setting: Setting) -> list[tuple[object, ...]]:
    """Those wanted under the channels, each as its kind and arguments."""
    shown, display = setting.overlays.breathing, setting.display
    if not (shown and display.show_trends):
        return []
    is_long = setting.page.width_s >= LONG_PAGE_S
    belts = [view.channel.name for view in display.visible if view.channel.sense]
    has_wave_lane = shown.wave.channel.name not in belts if shown.wave else is_long
    wave: list[tuple[object, ...]] = [(BreathingLane, bool(shown.wave))] * has_wave_lane
    return [*wave, *[(ApnoeaLane,)] * (is_long and not shown.apnoea.why_not)]
