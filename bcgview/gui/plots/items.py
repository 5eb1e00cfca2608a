"""The items that the views share. Each holds whole arrays in data coordinates, and draws the part in view."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QFontMetrics, QPainter, QPixmap, QTransform

from bcgview.analysis.plot_data import round_step
from bcgview.core.arrays import Floats
from bcgview.core.beats import Beats, BeatType
from bcgview.core.recording import Channel, Role
from bcgview.core.stretches import Stretches
from bcgview.core.tracks import TRACKS
from bcgview.dsp.templates import values_at
from bcgview.gui.common.theme import themes
from bcgview.gui.plots.ink import Colour, Ink, Scale, Writer, colour_of
from bcgview.gui.plots.markers import TYPE_LETTERS, draw_markers
from bcgview.gui.plots.plot import Box, ClockAxis, pen_of
from bcgview.gui.plots.signal import DrawableSignal

SIGNAL_COLOURS = {Role.ECG: "ecg", Role.BCG: "bcg", Role.OTHER: "muted"}
MARKERS_FROM_PX_PER_S = 9.0
LINKS_FROM_PX_PER_S = 20.0
_DELAYS_FROM_PX_PER_S = 75.0
_LONGEST_SMOOTH_PAGE_S = 25.0
_SOLID_FROM_S = 150.0
_MOST_SAMPLES_PER_PX = 2.5
_DOTS_FROM_PX_PER_SAMPLE = 7.0
_STRIP_PX = 48


class Item(pg.GraphicsObject):  # type: ignore[misc]
    """It fills its ViewBox. A `cached` one is drawn again only when it or the range changes, not under a cursor."""

    def __init__(self, cached: bool = False) -> None:
        super().__init__()
        self._bounds, self.is_cached = QRectF(), cached
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        if cached:
            self.setCacheMode(self.CacheMode.DeviceCoordinateCache)

    def set(self, **data: Any) -> None:
        """Change what it shows, by the names of its attributes."""
        for name, value in data.items():
            setattr(self, name, value)
        # A cache is filled whole, since Qt shifts a slanting line that it has to cut.
        self.update(box.outdated() if isinstance(box := self.getViewBox(), Box) and not self.is_cached else QRectF())

    def draw(self, ink: Ink) -> None:
        raise NotImplementedError

    def viewTransformChanged(self) -> None:
        """Once a frame, where a change of range would come once for each axis."""
        if isinstance(box := self.getViewBox(), pg.ViewBox):
            (left, right), (low, high) = box.state["viewRange"]
            self.prepareGeometryChange()
            self._bounds = QRectF(left, low, right - left, high - low)
            self.update()

    def boundingRect(self) -> QRectF:
        return self._bounds

    def paint(self, painter: QPainter, *_: object) -> None:
        ink = Ink(self.getViewBox(), painter)
        corner = painter.transform().map(QPointF(ink.start_s, ink.top_value))
        painter.setTransform(QTransform.fromTranslate(round(corner.x()), round(corner.y())))
        self.draw(ink)


class PaperItem(Item):
    """Paper, ruled at the ticks of a clock axis."""

    def __init__(self, axis: ClockAxis, opacity: float = 1.0) -> None:
        super().__init__()
        self._axis, self._opacity = axis, opacity
        self._ruled: object = None
        self.setZValue(-10)

    def draw(self, ink: Ink) -> None:
        """Tiled from a thin strip: tall lines are slow to draw."""
        step_s = self._axis.step_s()
        fine, bold = (
            np.floor(ink.x(self._axis.ticks_s(s)) * ink.ratio + 1e-6) / ink.ratio for s in (step_s / 5, step_s)
        )
        if self._ruled != (ruled := (fine.tobytes(), bold.tobytes(), ink.width_px, ink.ratio, ink.theme)):
            self._ruled, self._strip = ruled, QPixmap(math.ceil(ink.width_px * ink.ratio), _STRIP_PX)
            self._strip.setDevicePixelRatio(ink.ratio)
            self._strip.fill(colour_of("paper"))
            with QPainter(self._strip) as painter:
                for colour, opacity, x in (("grid", 1, fine), ("border", 0.7, bold)):
                    ruler = Ink(self.getViewBox(), painter)
                    ruler.lines(colour_of(colour, opacity * self._opacity), x, 0, x, _STRIP_PX)
        for top in np.arange(0, ink.height_px, _STRIP_PX / ink.ratio).tolist():
            ink.painter.drawPixmap(QPointF(0, top), self._strip)


@dataclass(frozen=True, eq=False)
class Band:
    """Stretches of one colour, standing on the floor of their box."""

    stretches: Stretches
    colour: Colour
    opacity: float = 1.0
    height: float = 1.0
    """A share of the box; above 1, pixels."""
    hatched: bool = False


def missing_band(channel: Channel) -> Band:
    """Hatching where there are no samples, so that a gap never passes for a quiet signal."""
    outside = [(-math.inf, channel.start_s), (channel.end_s, math.inf)]
    return Band(np.vstack([outside, channel.gaps]), "muted", 0.45, hatched=True)


class SpansItem(Item):
    """Bands from the back to the front, with a margin above and below."""

    def __init__(
        self, bands: Sequence[Band] = (), margins_px: tuple[float, float] = (0, 0), cached: bool = False
    ) -> None:
        super().__init__(cached)
        self.bands, self.margins_px = bands, margins_px

    def show_between(self, bands: Sequence[Band], start_s: float, end_s: float) -> None:
        """Keep those that reach into a page. With none it hides, and costs no frame anything."""
        seen = [
            x for x in bands if len(x.stretches) and ((x.stretches[:, 1] > start_s) & (x.stretches[:, 0] < end_s)).any()
        ]
        self.set(bands=seen)
        self.setVisible(bool(seen))

    def draw(self, ink: Ink) -> None:
        floor = ink.height_px - self.margins_px[1]
        for band in self.bands:
            if len(band.stretches):
                style = Qt.BrushStyle.BDiagPattern if band.hatched else Qt.BrushStyle.SolidPattern
                height = band.height if band.height > 1 else round(band.height * (floor - self.margins_px[0]))
                ink.fill(QBrush(colour_of(band.colour, band.opacity), style), band.stretches, floor - height, height)


class TicksItem(Item):
    """A tick at each of some ascending times, between two heights in pixels; a negative one counts from the floor."""

    def __init__(self, colour: Colour, top_px: float, bottom_px: float, time_s: Floats | None = None) -> None:
        super().__init__()
        self.colour, self.top_px, self.bottom_px, self.is_bold = colour, top_px, bottom_px, False
        self.time_s = np.empty(0) if time_s is None else time_s

    def draw(self, ink: Ink) -> None:
        x = ink.x(self.time_s[ink.within(self.time_s)])
        for shift in (0, 1 / ink.ratio) if self.is_bold and ink.px_per_s >= MARKERS_FROM_PX_PER_S else (0,):
            ink.ticks(self.colour, x + shift, self.top_px, self.bottom_px % ink.height_px)


class SignalItem(Item):
    """A channel at any zoom, from its min/max pyramid. It is held at the edges of its box."""

    def __init__(self, signal: DrawableSignal, colour: Colour, opacity: float = 1.0, scale_bar: bool = False) -> None:
        super().__init__(cached=True)
        self.signal, self.colour, self.opacity, self._has_scale_bar = signal, colour, opacity, scale_bar

    def draw(self, ink: Ink) -> None:
        channel, colour = self.signal.channel, colour_of(self.colour, self.opacity)
        samples_per_px = channel.fs / ink.px_per_s
        if samples_per_px <= _MOST_SAMPLES_PER_PX:
            first, stop = channel.index_range(ink.start_s - 1 / channel.fs, ink.end_s + 1 / channel.fs)
            x, y = ink.x(channel.start_s + np.arange(first, stop) / channel.fs), ink.y(channel.samples[first:stop])
            ink.curve(colour, x, y)
            if 1 / samples_per_px >= _DOTS_FROM_PX_PER_SAMPLE:
                ink.dots(colour, x, y, 4)
        elif ink.width_s <= _LONGEST_SMOOTH_PAGE_S:
            low, high = self.signal.extremes(ink.start_s, ink.end_s, max(round(ink.width_px), 2))
            rising = np.gradient(low + high) > 0
            in_order = np.column_stack([np.where(rising, low, high), np.where(rising, high, low)]).ravel()
            ink.curve(colour, np.arange(len(in_order)) / 2 + 0.25, ink.y(in_order))
        else:
            if ink.width_s > _SOLID_FROM_S and self.opacity > 0.6:  # The beats merge into a block, which would glare.
                colour = colour_of(self.colour, 0.5)
            low, high = self.signal.extremes(ink.start_s, ink.end_s, round(ink.width_px * ink.ratio))
            ink.envelope(colour, ink.y(low), ink.y(high), 1 / ink.ratio)
        if self._has_scale_bar:
            draw_scale_bar(ink, channel.unit)


class CurveItem(Item):
    """A bold line through a few thousand values at most, with a hole at each NaN. A wide pen would be slow."""

    def __init__(self, time_s: Floats, values: Floats, colour: Colour) -> None:
        super().__init__()
        self.time_s, self.values, self.colour = time_s, values, colour

    def draw(self, ink: Ink) -> None:
        ink.curve(self.colour, ink.x(self.time_s), ink.y(self.values, 2), bold=True)


def draw_series(ink: Ink, time_s: Floats, values: Floats, colour: Colour, bold: bool) -> None:
    seen = ink.within(time_s)
    seen = slice(max(seen.start - 1, 0), seen.stop + 1)
    time_s, values = time_s[seen], values[seen]
    if len(time_s) <= ink.width_px:
        ink.curve(colour, ink.x(time_s), ink.y(values, 2), bold)
    else:
        starts = time_s.searchsorted(np.arange(ink.start_s, ink.end_s, 2 / ink.px_per_s)).clip(max=len(time_s) - 1)
        low, high = (ink.y(pick.reduceat(values, starts), 2) for pick in (np.fmin, np.fmax))
        ink.envelope(colour, low, high, column_px=2)


def draw_scale_bar(ink: Ink, unit: str) -> None:
    if ink.height_px >= 50:
        step = round_step(0.12 * ink.height_px / ink.px_per_unit)
        right, bottom = ink.width_px - 8, ink.height_px - 6
        top = bottom - step * ink.px_per_unit
        ink.tag("muted", right - 4, bottom - ink.line_px / 2, f"{step:g} {unit}".strip(), anchor=1)
        ink.lines("muted", [right, right - 3, right - 3], [top, top, bottom], right, [bottom, top, bottom])


def marker_y(channel: Channel, scale: Scale, time_s: Floats) -> Floats:
    """On the trace, or in the middle of the lane where the trace is missing."""
    y = scale.y(values_at(channel, time_s), 8)
    return np.where(np.isnan(y), scale.height_px / 2, y)


class BeatsItem(Item):
    """The beats in view, on their channel: markers, or in a crowd ticks along the top."""

    def __init__(self, track: str, stems_up: bool | None = None) -> None:
        super().__init__()
        self.track, self.stems_up = track, stems_up
        self.beats = Beats.at([])
        self.looks: NDArray[np.intp] = np.empty(0, np.intp)
        self.channel: Channel | None = None
        self.lift_px = 0.0

    def draw(self, ink: Ink) -> None:
        beats, colour = self.beats, TRACKS[self.track].colour
        if not len(beats) or self.channel is None:
            return
        x, is_odd = ink.x(beats.time_s), beats.type != BeatType.NORMAL
        if ink.px_per_s < MARKERS_FROM_PX_PER_S:
            ink.ticks(colour, x, 1, 4)
            ink.ticks("danger", x[is_odd], 1, 13)
            ink.ticks("human", x[beats.is_decided], 1, 9)
            return
        y = np.maximum(marker_y(self.channel, ink, beats.time_s) - self.lift_px, 8)
        if self.stems_up is not None and ink.px_per_s >= LINKS_FROM_PX_PER_S:
            ink.lines(colour_of(colour, 0.3), x, y, x, 0 if self.stems_up else ink.height_px)
        draw_markers(ink.painter, ink.theme, self.track, self.looks, x, y)
        for index in np.flatnonzero(is_odd):
            ink.text("danger", x[index] + 13, y[index] - 2, TYPE_LETTERS.get(beats.type[index], "?"))


class LinksItem(Item):
    """A line from each R to its J, with the delay in ms; a cross where a beat has no partner."""

    def __init__(self) -> None:
        super().__init__(cached=True)
        self.r_s = self.j_s = self.alone_s = np.empty(0)

    def draw(self, ink: Ink) -> None:
        j_x, alone_x, middle = ink.x(self.j_s), ink.x(self.alone_s), ink.height_px / 2
        ink.lines("muted", ink.x(self.r_s), 0, j_x, ink.height_px, smooth=True)
        for rise in (-3.5, 3.5) if len(alone_x) else ():
            ink.lines("danger", alone_x - 3.5, middle - rise, alone_x + 3.5, middle + rise, smooth=True)
        if ink.px_per_s >= _DELAYS_FROM_PX_PER_S:
            for x, delay_s in zip(j_x.tolist(), (self.j_s - self.r_s).tolist(), strict=True):
                ink.text("muted", x + 3, middle, f"{delay_s * 1000:.0f}")


class TimeTag(pg.GraphicsObject):  # type: ignore[misc]
    """A label in a coloured box that stays inside its parent, such as an axis. Moving it repaints only itself."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.text, self.colour, self._box = "", "accent", QRectF()
        self.setZValue(10)

    def place(self, x: float, text: str, colour: str = "accent") -> None:
        """`x` is in the parent's pixels."""
        metrics = QFontMetrics(self.scene().font())
        width = metrics.horizontalAdvance(text) + 12
        left = round(min(max(x - width / 2, 0), self.parentItem().width() - width))
        placed = text, colour, QRectF(left, 2, width, metrics.height() + 4)
        if placed != (self.text, self.colour, self._box):
            self.prepareGeometryChange()
            self.text, self.colour, self._box = placed
            self.update()
            if isinstance(axis := self.parentItem(), ClockAxis):
                axis.keep_clear(left, left + width)

    def boundingRect(self) -> QRectF:
        return self._box

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour_of(self.colour))
        painter.drawRoundedRect(self._box, 3, 3)
        middle = self._box.center()
        Writer(painter, self.scene().font()).write("on_accent", middle.x(), middle.y(), self.text, 0.5)


class RegionItem(pg.LinearRegionItem):  # type: ignore[misc]
    """A range of time in the accent colour. Its view moves it."""

    def __init__(self, opacity: float, edge_px: float = 1) -> None:
        super().__init__(movable=False)
        self._opacity, self._edge_px = opacity, edge_px
        self._restyle()
        themes.changed.connect(self._restyle)

    def show_range(self, start_s: float, end_s: float) -> None:
        """Cut off just outside the box, since far edges overflow Qt's pixels."""
        scale = Scale(self.getViewBox())
        self.setRegion((max(start_s, scale.start_s - 3 / scale.px_per_s), min(end_s, scale.end_s + 3 / scale.px_per_s)))

    def _restyle(self) -> None:
        self.setBrush(colour_of("accent", self._opacity))
        for line in self.lines:
            line.setPen(pen_of("accent", width_px=self._edge_px))
