"""What our items draw with: whole arrays in single calls, placed by their ViewBox."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFont, QImage, QPainter, QPen, QStaticText
from shiboken6 import wrapInstance

from bcgview.core.arrays import Floats
from bcgview.core.clock import Times
from bcgview.core.stretches import Stretches, merge_stretches
from bcgview.gui.common.theme import Theme, themes, translucent

Colour = QColor | str | int
"""A colour itself, "#rrggbb", the name of one of the theme's, or a place in its series."""

_MASK_FROM_TICKS = 200
_SQUARE_FROM_DOTS = 300
_SMOOTH = QPainter.RenderHint.Antialiasing


def colour_of(colour: Colour, opacity: float = 1.0) -> QColor:
    """Do not change the result: it is shared, since making one takes as long as drawing with it."""
    if isinstance(colour, int):
        colour = themes.current.series[colour % len(themes.current.series)]
    elif not isinstance(colour, str):
        return colour if opacity == 1 else _made(colour.name(), opacity)
    return _made(colour if colour[0] == "#" else getattr(themes.current, colour), opacity)


_made = lru_cache(maxsize=512)(translucent)


@lru_cache(maxsize=512)
def _pen(rgba: int, width_px: float = 0, is_round: bool = False) -> QPen:
    cap = Qt.PenCapStyle.RoundCap if is_round else Qt.PenCapStyle.SquareCap
    return QPen(QBrush(QColor.fromRgba(rgba)), width_px, c=cap)


class Scale:
    """A ViewBox's mapping for whole arrays, from data to pixels from its top left corner."""

    def __init__(self, box: Any) -> None:
        (self.start_s, self.end_s), (self.low, self.high) = box.state["viewRange"]
        self.width_px: float = max(box.width(), 1.0)
        self.height_px: float = max(box.height(), 1.0)
        self.width_s: float = self.end_s - self.start_s
        self.px_per_s: float = self.width_px / self.width_s
        self.px_per_unit: float = self.height_px / (self.high - self.low)
        self.top_value: float = self.low if box.state["yInverted"] else self.high

    def x(self, time_s: Times) -> Times:
        return (time_s - self.start_s) * self.px_per_s

    def y(self, values: ArrayLike, inset_px: float = 1.0) -> Floats:
        """Values outside the box are held at its edge."""
        slope = self.px_per_unit if self.top_value == self.low else -self.px_per_unit
        y = (np.asarray(values, dtype=np.float64) - self.top_value) * slope
        return np.minimum(np.maximum(y, inset_px), self.height_px - inset_px)

    def within(self, time_s: Floats, margin_s: float = 0.0) -> slice:
        """Of ascending times."""
        return slice(*time_s.searchsorted((self.start_s - margin_s, self.end_s + margin_s)))


class Ink(Scale):
    """Strokes are in pixels, so that they keep their size at any zoom. Those with a NaN are left out."""

    def __init__(self, box: Any, painter: QPainter) -> None:
        super().__init__(box)
        self.painter, self._box = painter, box
        self.theme: Theme = themes.current

    @cached_property
    def ratio(self) -> float:
        return self.painter.device().devicePixelRatioF()

    @property
    def line_px(self) -> int:
        return round(_laid_out("0", self.writer.font_name)[2])

    def lines(
        self, colour: Colour, x1: ArrayLike, y1: ArrayLike, x2: ArrayLike, y2: ArrayLike, smooth: bool = False
    ) -> None:
        """Hairlines, one device pixel wide: Qt draws wider ones many times slower."""
        if len(lines := _rows(x1, y1, x2, y2)):
            self.painter.setRenderHint(_SMOOTH, smooth)
            self.painter.setPen(_pen(colour_of(colour).rgba()))
            _draw_all(self.painter.drawLines, QLineF, lines)

    def curve(self, colour: Colour, x: Floats, y: Floats, bold: bool = False) -> None:
        """A dense screen, or `bold`, thickens it by a second pass beside the first."""
        self.lines(colour, x[:-1], y[:-1], x[1:], y[1:], smooth=True)
        if bold or self.ratio > 1.25:
            x, y = x + 0.6 / self.ratio, y + 0.6 / self.ratio
            self.lines(colour, x[:-1], y[:-1], x[1:], y[1:], smooth=True)

    def envelope(self, colour: Colour, y1: Floats, y2: Floats, column_px: float) -> None:
        """Columns from the left edge, each stretched to meet the one before; as an image, since tall lines are slow."""
        top, bottom = np.minimum(y1, y2), np.maximum(y1, y2)
        top_before, bottom_before = top[:-1].copy(), bottom[:-1].copy()
        np.copyto(top[1:], bottom_before, where=bottom_before < top[1:])
        np.copyto(bottom[1:], top_before, where=top_before > bottom[1:])
        if (known := np.isfinite(top)).any():
            first = np.where(known, top * self.ratio, np.iinfo(np.int16).max).astype(np.int16)
            last = np.where(known, bottom * self.ratio, -1).astype(np.int16)
            rows = np.arange(first.min(), last.max() + 1, dtype=np.int16)[:, None]
            area = QRectF(0, int(first.min()) / self.ratio, len(first) * column_px, len(rows) / self.ratio)
            self._mask(colour, (rows >= first) & (rows <= last), area)

    def ticks(self, colour: Colour, x: Floats, top: float, bottom: float) -> None:
        """Vertical hairlines, at most one for each pixel; `x` is ascending."""
        if len(x) < _MASK_FROM_TICKS:
            self.lines(colour, x, top, x, bottom)
        elif len(columns := (x[x >= 0] * self.ratio).astype(np.intp)):
            mask = np.zeros((1, columns[-1] + 1), dtype=bool)
            mask[0, columns] = True
            self._mask(colour, mask, QRectF(0, top, mask.shape[1] / self.ratio, bottom - top + 1 / self.ratio))

    def dots(self, colour: Colour, x: Floats, y: Floats, size_px: float) -> None:
        """Round while they are few; square, which is quicker, in a crowd."""
        if len(points := _rows(x, y)):
            are_round = len(points) < _SQUARE_FROM_DOTS
            self.painter.setRenderHint(_SMOOTH, are_round)
            self.painter.setPen(_pen(colour_of(colour).rgba(), size_px, are_round))
            _draw_all(self.painter.drawPoints, QPointF, points)

    def specks(self, colour: Colour, x: Floats, y: Floats) -> None:
        """One pixel for each of very many points."""
        seen = (x >= 0) & (x < self.width_px) & (y >= 0) & (y < self.height_px)
        mask = np.zeros((math.ceil(self.height_px), math.ceil(self.width_px)), dtype=bool)
        mask[y[seen].astype(np.intp), x[seen].astype(np.intp)] = True
        self._mask(colour, mask, QRectF(0, 0, self.width_px, self.height_px))

    def fill(self, brush: QBrush | QColor, stretches: Stretches, top: float = 0, height: float | None = None) -> None:
        """Stretches of time, each at least a pixel wide, so that none vanishes when zoomed out."""
        if len(stretches) and len(seen := stretches[(stretches[:, 1] > self.start_s) & (stretches[:, 0] < self.end_s)]):
            x = np.floor(self.x(seen).clip(0, self.width_px))
            x = merge_stretches(np.column_stack([x[:, 0], np.maximum(x[:, 1], x[:, 0] + 1)]))
            self.painter.setRenderHint(_SMOOTH, False)
            self.painter.setPen(Qt.PenStyle.NoPen)
            self.painter.setBrush(brush)
            rects = _rows(x[:, 0], top, x[:, 1] - x[:, 0], self.height_px if height is None else height)
            _draw_all(self.painter.drawRects, QRectF, rects)

    def text(
        self, colour: Colour, x: float, y: float, text: str, anchor: float = 0, room_px: float = math.inf
    ) -> float:
        """One line, centred on `y`, with the share `anchor` of it left of `x`; shortened to fit. Gives its width."""
        return self.writer.write(colour, x, y, text, anchor, room_px)

    def tag(self, colour: Colour, x: float, y: float, text: str, anchor: float = 0) -> float:
        """Text on a patch of paper. Gives its width."""
        _, width, height = _laid_out(text, self.writer.font_name)
        left = x - anchor * (width + 8)
        self.painter.fillRect(QRectF(left, y - height / 2 + 1, width + 8, height - 2), colour_of("paper", 0.8))
        return self.text(colour, left + 4, y, text) + 8

    @cached_property
    def writer(self) -> Writer:
        return Writer(self.painter, self._box.scene().font())

    def _mask(self, colour: Colour, mask: NDArray[np.bool_], area: QRectF) -> None:
        ink = QImage(1, 1, QImage.Format.Format_ARGB32_Premultiplied)
        ink.fill(colour_of(colour))
        pixels = mask * np.frombuffer(ink.constBits(), np.uint32)[0]
        self.painter.setRenderHint(_SMOOTH, False)
        self.painter.drawImage(area, QImage(pixels.data, mask.shape[1], mask.shape[0], ink.format()))


class Writer:
    """Lines of text in one font, each laid out only once."""

    def __init__(self, painter: QPainter, font: QFont) -> None:
        painter.setFont(font)
        self._painter, self.font_name = painter, font.toString()

    def write(
        self, colour: Colour, x: float, y: float, text: str, anchor: float = 0, room_px: float = math.inf
    ) -> float:
        fitted, width, height = _laid_out(text, self.font_name)
        if width > room_px + 1:
            shortened = self._painter.fontMetrics().elidedText(fitted.text(), Qt.TextElideMode.ElideRight, int(room_px))
            fitted, width, height = _laid_out(shortened, self.font_name)
        self._painter.setPen(_pen(colour_of(colour).rgba()))
        self._painter.drawStaticText(round(x - anchor * width), round(y - height / 2), fitted)
        return width

    def width_px(self, text: str) -> float:
        return _laid_out(text, self.font_name)[1]


@lru_cache(maxsize=2048)
def _laid_out(text: str, font_name: str) -> tuple[QStaticText, float, float]:
    font, fitted = QFont(), QStaticText(" ".join(text.splitlines()))
    font.fromString(font_name)
    fitted.setTextFormat(Qt.TextFormat.PlainText)
    fitted.prepare(font=font)
    return fitted, fitted.size().width(), fitted.size().height()


def _rows(*fields: ArrayLike) -> Floats:
    """The fields side by side, less the rows with a NaN. A field may be one value for all."""
    rows = np.empty((np.broadcast(*fields).size, len(fields)))
    for column, values in enumerate(fields):
        rows[:, column] = values
    return rows if math.isfinite(rows.sum()) else rows[np.isfinite(rows @ np.ones(len(fields)))]


def _draw_all(draw: Callable[..., None], kind: type, rows: Floats) -> None:
    """Qt's points, lines and rectangles are plain doubles, so it can read them straight from the array."""
    draw(wrapInstance(rows.ctypes.data, kind), len(rows))
