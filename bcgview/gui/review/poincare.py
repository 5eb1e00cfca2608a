"""Each interval against the next. A box selects points, and each leads to its place."""

from __future__ import annotations

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap, QResizeEvent
from PySide6.QtWidgets import QWidget

from bcgview.analysis.night import Poincare
from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK
from bcgview.gui.common.theme import themes, translucent
from bcgview.gui.plots.markers import track_colour
from bcgview.gui.review.parts import blank_pixmap
from bcgview.gui.traces.canvas import small_font
from bcgview.gui.traces.pen import draw_dots, draw_lines, draw_text, round_step

_CLICK_PX = 5
_KEY_BOX_SHARE = 0.08
_ARROWS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, 1),
    Qt.Key.Key_Down: (0, -1),
}


class PoincarePlot(QWidget):
    """Drag a box, or click a point; a double click visits it. The arrows move the box, and with Shift size it."""

    selected = Signal()
    activated = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.points = Poincare(np.empty(0), np.empty(0), np.empty(0))
        self.chosen = np.empty(0, dtype=np.intp)
        self._track = J_TRACK
        self._range_ms = (400.0, 1400.0)
        self._box_ms: QRectF | None = None
        self._pressed: QPointF | None = None
        self._ringed: int | None = None
        self._backdrop = QPixmap()
        self.setFont(small_font(self))
        self.setAccessibleName("Poincaré plot")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setMinimumSize(220, 160)

    def show_points(self, points: Poincare, track: str) -> None:
        """The box stays, so that what has been mended drops out of the selection."""
        self.points, self._track, self._backdrop = points, track, QPixmap()
        if len(points.time_s):
            both_ms = np.r_[points.this_ms, points.next_ms]
            self._range_ms = (100 * math.floor(both_ms.min() / 100 - 0.5), 100 * math.ceil(both_ms.max() / 100 + 0.5))
        self._select(self._box_ms)

    def ring(self, index: int | None) -> None:
        self._ringed = index
        self.update()

    def position_of(self, this_ms: float, next_ms: float) -> QPointF:
        x, y = self._pixels(np.array([this_ms]), np.array([next_ms]))
        return QPointF(x[0], y[0])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed is not None:
            self._box_ms = QRectF(self._in_ms(self._pressed), self._in_ms(event.position())).normalized()
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pressed, self._pressed, at = self._pressed, None, event.position()
        if pressed is None:
            return
        if (at - pressed).manhattanLength() < _CLICK_PX:
            pressed, at = at - QPointF(_CLICK_PX, _CLICK_PX), at + QPointF(_CLICK_PX, _CLICK_PX)
        self._select(QRectF(self._in_ms(pressed), self._in_ms(at)).normalized())

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.activated.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        low, high = self._range_ms
        side_ms = _KEY_BOX_SHARE * (high - low)
        if event.key() in _ARROWS:
            box = self._box_ms or QRectF((low + high - side_ms) / 2, (low + high - side_ms) / 2, side_ms, side_ms)
            right, up = (step * side_ms / 2 for step in _ARROWS[event.key()])
            sizing = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            box = box.adjusted(0, 0, right, up).normalized() if sizing else box.translated(right, up)
            if low <= box.center().x() <= high and low <= box.center().y() <= high:
                self._select(box)
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.activated.emit()
        else:
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.setMaximumHeight(self.width())

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._backdrop.size() != self.size() * self.devicePixelRatioF():
            self._paint_backdrop()
        theme, points = themes.current, self.points
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._backdrop)
            painter.setPen(QColor(theme.accent if self.hasFocus() else theme.border))
            painter.drawRect(self._plot())
            painter.setClipRect(self._plot())
            if box := self._box_ms:
                painter.setPen(QColor(theme.human))
                painter.setBrush(translucent(theme.human, 0.12))
                corners = (self.position_of(box.left(), box.top()), self.position_of(box.right(), box.bottom()))
                painter.drawRect(QRectF(*corners).normalized())
            x, y, _ = _one_per_pixel(*self._pixels(points.this_ms[self.chosen], points.next_ms[self.chosen]))
            draw_dots(painter, theme.human, x, y, 3.5)
            if self._ringed is not None:
                painter.setPen(QPen(QColor(theme.text), 1.5))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawEllipse(self.position_of(points.this_ms[self._ringed], points.next_ms[self._ringed]), 5, 5)

    def _select(self, box: QRectF | None) -> None:
        self._box_ms, self._ringed, this_ms, next_ms = box, None, self.points.this_ms, self.points.next_ms
        self.chosen = np.empty(0, dtype=np.intp)
        if box:
            across = (this_ms >= box.left()) & (this_ms <= box.right())
            self.chosen = np.flatnonzero(across & (next_ms >= box.top()) & (next_ms <= box.bottom()))
        self.update()
        self.selected.emit()

    def _plot(self) -> QRectF:
        line_px = self.fontMetrics().height()
        left = line_px + self.fontMetrics().horizontalAdvance("0000") + 8
        side = min(self.width() - left - 4, self.height() - 2 * line_px - 8)
        return QRectF(left, 1, side, side)

    def _pixels(self, this_ms: Floats, next_ms: Floats) -> tuple[Floats, Floats]:
        (low, high), plot = self._range_ms, self._plot()
        px_per_ms = plot.width() / (high - low)
        return plot.left() + (this_ms - low) * px_per_ms, plot.bottom() - (next_ms - low) * px_per_ms

    def _in_ms(self, point: QPointF) -> QPointF:
        (low, high), plot = self._range_ms, self._plot()
        from_corner = QPointF(point.x() - plot.left(), plot.bottom() - point.y())
        return QPointF(low, low) + from_corner * ((high - low) / plot.width())

    def _paint_backdrop(self) -> None:
        theme, plot = themes.current, self._plot()
        self._backdrop = blank_pixmap(self.size(), self.devicePixelRatioF(), theme.window)
        with QPainter(self._backdrop) as painter:
            painter.setFont(self.font())
            painter.fillRect(plot, QColor(theme.paper))
            if not len(self.points.time_s):
                draw_text(painter, theme.muted, plot, "No intervals yet", Qt.AlignmentFlag.AlignHCenter)
                return
            self._paint_axes(painter, plot)
            x, y, counts = _one_per_pixel(*self._pixels(self.points.this_ms, self.points.next_ms))
            draw_dots(painter, translucent(track_colour(self._track, theme), 0.55), x, y, 3)
            for share in (0.15, 0.4, 0.7):
                dense = counts > max(2, share * counts.max())
                draw_dots(painter, translucent(theme.text, 0.3), x[dense], y[dense], 2)

    def _paint_axes(self, painter: QPainter, plot: QRectF) -> None:
        theme, (low, high), line_px = themes.current, self._range_ms, self.fontMetrics().height()
        centred = Qt.AlignmentFlag.AlignHCenter
        step = round_step(38 * (high - low) / plot.width())
        levels = np.arange(low // step + 1, math.ceil(high / step)) * step
        x, y = self._pixels(levels, levels)
        draw_lines(painter, theme.grid, x, plot.top(), x, plot.bottom())
        draw_lines(painter, theme.grid, plot.left(), y, plot.right(), y)
        draw_lines(painter, theme.border, plot.left(), plot.bottom(), plot.right(), plot.top(), smooth=True)
        for level, across, up in zip(levels.tolist(), x.tolist(), y.tolist(), strict=True):
            draw_text(painter, theme.muted, QRectF(across - 25, plot.bottom() + 2, 50, line_px), f"{level:g}", centred)
            beside = QRectF(0, up - line_px / 2, plot.left() - 4, line_px)
            draw_text(painter, theme.muted, beside, f"{level:g}", Qt.AlignmentFlag.AlignRight)
        below = QRectF(plot.left(), plot.bottom() + line_px + 3, plot.width(), line_px)
        draw_text(painter, theme.muted, below, "Interval (ms)", centred)
        painter.rotate(-90)
        draw_text(painter, theme.muted, QRectF(-plot.bottom(), 0, plot.height(), line_px), "The next (ms)", centred)
        painter.rotate(90)


def _one_per_pixel(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """One point of each pixel that has any, and how many it has."""
    _, first, counts = np.unique(x.round() * 8192 + y.round(), return_index=True, return_counts=True)
    return x[first], y[first], counts.astype(np.float64)
