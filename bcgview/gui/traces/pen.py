"""Drawing whole arrays in single calls."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PySide6.QtCore import QLineF, QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QBrush, QColor, QFont, QImage, QPainter, QPen, QStaticText
from shiboken6 import wrapInstance

from bcgview.core.arrays import Floats
from bcgview.core.stretches import Stretches, merge_stretches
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
    lines = _rows(x1, y1, x2, y2)
    if len(lines):
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, smooth)
        painter.setPen(_hairline(colour))
        _draw_all(painter.drawLines, QLineF, lines)


def draw_curve(painter: QPainter, colour: Colour, x: Floats, y: Floats, bold: bool = False) -> None:
    """A smooth line with holes at NaN. A dense screen, or `bold`, thickens it by a second pass beside the first."""
    ratio = painter.device().devicePixelRatioF()
    for shift in (0.0, 0.6 / ratio) if bold or ratio > 1.25 else (0.0,):
        draw_lines(painter, colour, x[:-1] + shift, y[:-1] + shift, x[1:] + shift, y[1:] + shift, smooth=True)


def draw_envelope(painter: QPainter, colour: Colour, top: Floats, bottom: Floats, column_px: float) -> None:
    """Columns from the left edge, each stretched to meet the one before; as an image, since tall lines are slow."""
    ratio = painter.device().devicePixelRatioF()
    top, bottom = _joined(top, bottom)
    known = np.isfinite(top)
    if known.any():
        first = np.where(known, top * ratio, np.iinfo(np.int16).max).astype(np.int16)
        last = np.where(known, bottom * ratio, -1).astype(np.int16)
        rows = np.arange(first.min(), last.max() + 1, dtype=np.int16)[:, None]
        area = QRectF(0, int(first.min()) / ratio, len(first) * column_px, len(rows) / ratio)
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
    """Round while they are few; square, which is quicker, in a crowd."""
    points = _rows(x, y)
    if len(points):
        are_round = len(points) < _SQUARE_FROM_DOTS
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, are_round)
        cap = Qt.PenCapStyle.RoundCap if are_round else Qt.PenCapStyle.SquareCap
        painter.setPen(QPen(QBrush(QColor(colour)), size_px, c=cap))
        _draw_all(painter.drawPoints, QPointF, points)


def draw_specks(painter: QPainter, colour: Colour, x: Floats, y: Floats, rect: QRectF) -> None:
    """One pixel for each of very many points, as an image of `rect`."""
    seen = (x >= rect.left()) & (x < rect.right()) & (y >= rect.top()) & (y < rect.bottom())
    mask = np.zeros((math.ceil(rect.height()), math.ceil(rect.width())), dtype=bool)
    mask[(y[seen] - rect.top()).astype(np.intp), (x[seen] - rect.left()).astype(np.intp)] = True
    _draw_mask(painter, colour, mask, rect)


def fill_stretches(
    painter: QPainter, brush: QBrush | QColor, axis: TimeAxis, stretches: Stretches, rect: QRectF
) -> None:
    """Each at least a pixel wide, so that none vanishes when zoomed out."""
    if not len(stretches):
        return
    seen = stretches[(stretches[:, 1] > axis.start_s) & (stretches[:, 0] < axis.end_s)]
    if not len(seen):
        return
    x = np.floor(axis.x(seen).clip(0, axis.width_px))
    x = merge_stretches(np.column_stack([x[:, 0], np.maximum(x[:, 1], x[:, 0] + 1)]))
    rects = _rows(x[:, 0], rect.top(), x[:, 1] - x[:, 0], rect.height())
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(brush)
    _draw_all(painter.drawRects, QRectF, rects)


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
    share = _share_left_of(align)
    left, top = rect.left() + share * (rect.width() - size.width()), rect.center().y() - size.height() / 2
    painter.setPen(_hairline(colour))
    painter.drawStaticText(QPointF(round(left), round(top)), fitted)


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


@cache
def _share_left_of(align: Qt.AlignmentFlag) -> float:
    return 0.5 if align & Qt.AlignmentFlag.AlignHCenter else 1.0 if align & Qt.AlignmentFlag.AlignRight else 0.0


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


def _rows(*fields: ArrayLike) -> Floats:
    """The fields side by side, less the rows with a NaN. A field may be one value for all."""
    rows = np.empty((np.broadcast(*fields).size, len(fields)))
    for column, values in enumerate(fields):
        rows[:, column] = values
    return rows if math.isfinite(rows.sum()) else rows[np.isfinite(rows @ np.ones(len(fields)))]


def _draw_all(draw: Callable[..., None], kind: type, rows: Floats) -> None:
    """Qt's points, lines and rectangles are plain doubles, so it can read them straight from the array."""
    draw(wrapInstance(rows.ctypes.data, kind), len(rows))


def _hairline(colour: Colour) -> QPen:
    return _hairline_of(colour if isinstance(colour, str) else colour.name(QColor.NameFormat.HexArgb))


@lru_cache(maxsize=256)
def _hairline_of(name: str) -> QPen:
    return QPen(QColor(name), 0)
