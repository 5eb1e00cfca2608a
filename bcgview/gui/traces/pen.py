"""Drawing whole arrays in single calls."""

from __future__ import annotations

import math
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyqtgraph.Qt.internals import PrimitiveArray
from PySide6.QtCore import QLineF, QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QBrush, QColor, QFont, QImage, QPainter, QPen, QStaticText

from bcgview.core.stretches import Stretches, merge_stretches
from bcgview.dsp.templates import Floats
from bcgview.gui.traces.geometry import TimeAxis

Colour = QColor | str

_MASK_FROM_TICKS = 200
_SQUARE_FROM_DOTS = 300


def draw_lines(
    painter: QPainter,
    colour: Colour,
    x1: ArrayLike,
    y1: ArrayLike,
    x2: ArrayLike,
    y2: ArrayLike,
    smooth: bool = False,
) -> None:
    """Hairlines, one device pixel wide: Qt draws wider ones many times slower. Lines with a NaN are left out."""
    lines = _primitives(QLineF, x1, y1, x2, y2)
    if len(lines):
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, smooth)
        painter.setPen(QPen(QColor(colour), 0))
        painter.drawLines(*lines.drawargs())


def draw_curve(painter: QPainter, colour: Colour, x: Floats, y: Floats, bold: bool = False) -> None:
    """A smooth line with holes at NaN. A dense screen, or `bold`, thickens it by a second pass beside the first."""
    ratio = painter.device().devicePixelRatioF()
    for shift in (0.0, 0.6 / ratio) if bold or ratio > 1.25 else (0.0,):
        draw_lines(painter, colour, x[:-1] + shift, y[:-1] + shift, x[1:] + shift, y[1:] + shift, smooth=True)


def draw_columns(painter: QPainter, colour: Colour, x: Floats, top: Floats, bottom: Floats) -> None:
    """An envelope, each column stretched to meet the one before."""
    top, bottom = _joined(top, bottom)
    draw_lines(painter, colour, x, top, x, bottom + 0.5)


def draw_envelope(painter: QPainter, colour: Colour, top: Floats, bottom: Floats) -> None:
    """One column for each device pixel from the left edge, as an image: tall lines are slow to draw."""
    ratio = painter.device().devicePixelRatioF()
    top, bottom = _joined(top, bottom)
    known = np.isfinite(top)
    if known.any():
        first = np.where(known, top * ratio, np.iinfo(np.int16).max).astype(np.int16)
        last = np.where(known, bottom * ratio, -1).astype(np.int16)
        rows = np.arange(first.min(), last.max() + 1, dtype=np.int16)[:, None]
        area = QRectF(0, int(first.min()) / ratio, len(first) / ratio, len(rows) / ratio)
        _draw_mask(painter, colour, (rows >= first) & (rows <= last), area)


def draw_ticks(painter: QPainter, colour: Colour, x: Floats, top: float, bottom: float) -> None:
    """Vertical hairlines, at most one for each pixel; `x` is ascending."""
    ratio = painter.device().devicePixelRatioF()
    if len(x) < _MASK_FROM_TICKS:
        draw_lines(painter, colour, x, top, x, bottom)
    elif len(columns := (x[x >= 0] * ratio).astype(np.intp)):
        mask = np.zeros((1, columns[-1] + 1), dtype=bool)
        mask[0, columns] = True
        _draw_mask(painter, colour, mask, QRectF(0, top, mask.shape[1] / ratio, bottom - top + 1 / ratio))


def draw_dots(painter: QPainter, colour: Colour, x: Floats, y: Floats, size_px: float) -> None:
    """A size of 0 is one device pixel, and much the quickest."""
    points = _primitives(QPointF, x, y)
    if len(points):
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, size_px > 0 and len(points) < _SQUARE_FROM_DOTS)
        cap = Qt.PenCapStyle.RoundCap if len(points) < _SQUARE_FROM_DOTS else Qt.PenCapStyle.SquareCap
        painter.setPen(QPen(QBrush(QColor(colour)), size_px, c=cap))
        painter.drawPoints(*points.drawargs())


def fill_stretches(
    painter: QPainter, brush: QBrush | QColor, axis: TimeAxis, stretches: Stretches, rect: QRectF
) -> None:
    """Each at least a pixel wide, so that none vanishes when zoomed out."""
    seen = stretches[(stretches[:, 1] > axis.start_s) & (stretches[:, 0] < axis.end_s)]
    if not len(seen):
        return
    x = np.floor(axis.x(seen).clip(0, axis.width_px))
    x = merge_stretches(np.column_stack([x[:, 0], np.maximum(x[:, 1], x[:, 0] + 1)]))
    rects = _primitives(QRectF, x[:, 0], rect.top(), x[:, 1] - x[:, 0], rect.height())
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(brush)
    painter.drawRects(*rects.drawargs())


def draw_text(
    painter: QPainter,
    colour: Colour,
    rect: QRectF,
    text: str,
    align: Qt.AlignmentFlag = Qt.AlignmentFlag.AlignLeft,
) -> None:
    """One line, shortened to fit."""
    font_name = painter.font().toString()
    fitted, size = _laid_out(text, font_name)
    if size.width() > rect.width() + 1:
        shortened = painter.fontMetrics().elidedText(fitted.text(), Qt.TextElideMode.ElideRight, int(rect.width()))
        fitted, size = _laid_out(shortened, font_name)
    share = 0.5 if align & Qt.AlignmentFlag.AlignHCenter else 1.0 if align & Qt.AlignmentFlag.AlignRight else 0.0
    left, top = rect.left() + share * (rect.width() - size.width()), rect.center().y() - size.height() / 2
    painter.setPen(QColor(colour))
    painter.drawStaticText(round(left), round(top), fitted)


def text_width(painter: QPainter, text: str) -> float:
    return _laid_out(text, painter.font().toString())[1].width()


def round_step(at_least: float) -> float:
    """The next of 1, 2, 5, 10, 20 and so on, up or down the decades."""
    decade = 10.0 ** math.floor(math.log10(at_least))
    return next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= at_least * 0.999)


@lru_cache(maxsize=2048)
def _laid_out(text: str, font_name: str) -> tuple[QStaticText, QSizeF]:
    font = QFont()
    font.fromString(font_name)
    fitted = QStaticText(" ".join(text.splitlines()))
    fitted.setTextFormat(Qt.TextFormat.PlainText)
    fitted.prepare(font=font)
    return fitted, fitted.size()


def _joined(top: Floats, bottom: Floats) -> tuple[Floats, Floats]:
    joined_top, joined_bottom = top.copy(), bottom.copy()
    np.copyto(joined_top[1:], bottom[:-1], where=bottom[:-1] < top[1:])
    np.copyto(joined_bottom[1:], top[:-1], where=top[:-1] > bottom[1:])
    return joined_top, joined_bottom


def _draw_mask(painter: QPainter, colour: Colour, mask: NDArray[np.bool_], area: QRectF) -> None:
    ink = QImage(1, 1, QImage.Format.Format_ARGB32_Premultiplied)
    ink.fill(QColor(colour))
    pixels = mask * np.frombuffer(ink.constBits(), np.uint32)[0]
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    painter.drawImage(area, QImage(pixels.data, mask.shape[1], mask.shape[0], ink.format()))


def _primitives(kind: type, *fields: ArrayLike) -> PrimitiveArray:
    """Qt's points, lines or rectangles, less those with a NaN. A field may be one value for all."""
    primitives = _buffer(kind, len(fields))
    primitives.resize(np.broadcast(*fields).size)
    rows = primitives.ndarray()
    for column, values in enumerate(fields):
        rows[:, column] = values
    if not math.isfinite(rows.sum()):
        known = rows[np.isfinite(rows @ np.ones(len(fields)))]
        primitives.resize(len(known))
        primitives.ndarray()[:] = known
    return primitives


@cache
def _buffer(kind: type, fields: int) -> PrimitiveArray:
    return PrimitiveArray(kind, fields)
