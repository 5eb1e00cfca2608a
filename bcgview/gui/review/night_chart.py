"""The whole night's lanes on one time axis, with a cursor that reads them."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QWidget

from bcgview.analysis.night import Breathing, Night
from bcgview.analysis.rates import EPOCH_S
from bcgview.core.arrays import Floats
from bcgview.gui.common.theme import themes
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.review.night_lanes import NightLane, night_lanes
from bcgview.gui.review.parts import blank_pixmap
from bcgview.gui.traces.canvas import small_font
from bcgview.gui.traces.geometry import TimeAxis
from bcgview.gui.traces.paint_time import paint_time_grid, paint_time_labels
from bcgview.gui.traces.pen import draw_dots, draw_lines, draw_text, draw_ticks

_MARGIN_PX = 10
_REACH_PX = 4


class NightChart(QWidget):
    """A click or Enter visits the cursor's time. The arrows move it, with Shift ten times as far."""

    picked = Signal(float)

    def __init__(self, viewport: Viewport) -> None:
        super().__init__()
        self._viewport = viewport
        self.lanes: list[NightLane] = []
        self.cursor_s = viewport.centre_s
        self._hover_s: float | None = None
        self._marks_s: Floats = np.empty(0)
        self._backdrop = QPixmap()
        self.setFont(small_font(self))
        self.setAccessibleName("The night's trends")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setMouseTracking(True)
        self.setMinimumSize(480, 16 * self.fontMetrics().height())

    def show_night(self, night: Night, breathing: Breathing | None) -> None:
        self.lanes = night_lanes(night, breathing, themes.current)
        self._backdrop = QPixmap()
        self.update()

    def show_marks(self, time_s: Floats) -> None:
        """Ascending times to tick along the top."""
        self._marks_s = time_s
        self.update()

    def move_cursor(self, time_s: float) -> None:
        self.cursor_s, self._hover_s = min(max(time_s, 0.0), self._viewport.duration_s), None
        self.update()

    def x_of(self, time_s: float) -> float:
        return self._gutter_px() + self._axis().x(time_s)

    def lane_rects(self) -> list[QRectF]:
        """From the left edge of the plots."""
        line_px = self.fontMetrics().height()
        height_px = self.height() - line_px - 10
        least_px = max(2 * line_px + 6, min(height_px // 15, 3 * line_px))
        least_px = min(least_px, height_px // max(len(self.lanes), 1))
        spare_px = max(height_px - least_px * len(self.lanes), 0)
        weights = np.array([lane.weight for lane in self.lanes])
        edges = np.r_[0, np.cumsum(least_px + spare_px * weights / (weights.sum() or 1))].round().tolist()
        return [QRectF(0, edges[at], self._axis().width_px, edges[at + 1] - edges[at]) for at in range(len(weights))]

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._hover_s = self._time_at(event.position())
        self.update()

    def leaveEvent(self, event: QEvent) -> None:
        self._hover_s = None
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        time_s = self._time_at(event.position())
        if event.button() == Qt.MouseButton.LeftButton and time_s is not None:
            self.move_cursor(time_s)
            self.picked.emit(time_s)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        duration_s, key = self._viewport.duration_s, Qt.Key
        step_s = min(EPOCH_S, duration_s / 100) * (10 if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1)
        steps_s: dict[int, float] = {
            key.Key_Left: -step_s,
            key.Key_Right: step_s,
            key.Key_PageUp: -duration_s / 10,
            key.Key_PageDown: duration_s / 10,
            key.Key_Home: -duration_s,
            key.Key_End: duration_s,
        }
        if event.key() in steps_s:
            self.move_cursor(self.cursor_s + steps_s[event.key()])
        elif event.key() in (key.Key_Return, key.Key_Enter):
            self.picked.emit(self.cursor_s)
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._backdrop.size() != self.size() * self.devicePixelRatioF():
            self._paint_backdrop()
        theme, line_px, rects = themes.current, self.fontMetrics().height(), self.lane_rects()
        time_s = self.cursor_s if self._hover_s is None else self._hover_s
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._backdrop)
            if not rects:
                return
            for lane, rect in zip(self.lanes, rects, strict=True):
                room_px = self._gutter_px() - _MARGIN_PX - (30 if lane.weight else 4)
                box = QRectF(_MARGIN_PX, self._caption_tops(rect)[1], room_px, line_px)
                draw_text(painter, theme.accent, box, lane.reading(time_s))
            bottom, x = rects[-1].bottom(), self.x_of(time_s)
            draw_ticks(painter, theme.human, self._gutter_px() + self._axis().x(self._marks_s), 1, 12)
            draw_lines(painter, theme.text, x, 0, x, bottom + 3)
            text = self._viewport.time_text(time_s)
            width_px = self.fontMetrics().horizontalAdvance(text) + 14
            tag = QRectF(min(x - width_px / 2, self.width() - width_px), bottom + 3, width_px, line_px + 4)
            painter.fillRect(tag, QColor(theme.accent if self.hasFocus() else theme.muted))
            draw_text(painter, theme.on_accent, tag, text, Qt.AlignmentFlag.AlignHCenter)

    def _caption_tops(self, lane: QRectF) -> tuple[float, float]:
        """Of its title and its reading, which move closer in a low lane."""
        line_px = self.fontMetrics().height()
        inset_px = min(3.0, (lane.height() - 2 * line_px) / 3)
        return lane.top() + inset_px, lane.top() + inset_px + line_px + min(inset_px, 0)

    def _gutter_px(self) -> int:
        return self.fontMetrics().horizontalAdvance("unreadable, unreviewed") + 2 * _MARGIN_PX

    def _axis(self) -> TimeAxis:
        return TimeAxis(0.0, self._viewport.duration_s, max(self.width() - self._gutter_px() - _MARGIN_PX, 2))

    def _time_at(self, point: QPointF) -> float | None:
        time_s = self._axis().time_s(point.x() - self._gutter_px())
        if not 0 <= time_s <= self._viewport.duration_s:
            return None
        for lane, rect in zip(self.lanes, self.lane_rects(), strict=True):
            if rect.top() <= point.y() < rect.bottom():
                return lane.aim(time_s, _REACH_PX / self._axis().px_per_s)
        return time_s

    def _paint_backdrop(self) -> None:
        theme, axis, rects, gutter_px = themes.current, self._axis(), self.lane_rects(), self._gutter_px()
        line_px, start = self.fontMetrics().height(), self._viewport.clock_start
        self._backdrop = blank_pixmap(self.size(), self.devicePixelRatioF(), theme.window)
        if not rects:
            return
        bold = self.font()
        bold.setBold(True)
        plots = QRectF(0, 0, axis.width_px, rects[-1].bottom())
        with QPainter(self._backdrop) as painter:
            painter.translate(gutter_px, 0)
            painter.fillRect(plots, QColor(theme.paper))
            painter.setOpacity(0.55)
            paint_time_grid(painter, theme, axis, start, plots)
            painter.setOpacity(1)
            for lane, rect in zip(self.lanes, rects, strict=True):
                painter.setFont(bold)
                box = QRectF(_MARGIN_PX - gutter_px, self._caption_tops(rect)[0], 200, line_px)
                draw_text(painter, theme.text, box, lane.title)
                painter.setFont(self.font())
                lane.paint(painter, axis, rect)
                self._paint_legend(painter, lane, rect)
                edges = [rect.top(), rect.bottom()]
                draw_lines(painter, theme.border, _MARGIN_PX - gutter_px, edges, rect.right(), edges)
            paint_time_labels(painter, theme, axis, start, QRectF(0, plots.bottom(), axis.width_px, line_px + 8))

    def _paint_legend(self, painter: QPainter, lane: NightLane, rect: QRectF) -> None:
        """Trends have theirs in the gutter. That of the spans stands above them, where it hides none."""
        line_px, theme = self.fontMetrics().height(), themes.current
        left, top = 4.0, rect.top() + 1
        if lane.weight:
            left, top = _MARGIN_PX - self._gutter_px(), rect.top() + 5 + 2 * line_px
        for name, colour in lane.legend if top + line_px <= rect.bottom() else ():
            width_px = self.fontMetrics().horizontalAdvance(name) + 2
            draw_dots(painter, colour, np.array([left + 4]), np.array([top + line_px / 2 + 1]), 7)
            draw_text(painter, theme.muted, QRectF(left + 11, top, width_px, line_px), name)
            left += width_px + 20
