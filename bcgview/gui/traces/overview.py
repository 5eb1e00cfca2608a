"""The strip that shows the whole recording and where the view is in it."""

from __future__ import annotations

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap
from PySide6.QtWidgets import QWidget

from bcgview.core.beats import J_TRACK
from bcgview.gui.common.theme import themes, translucent
from bcgview.gui.editing.display import Display
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.traces.canvas import small_font
from bcgview.gui.traces.geometry import TimeAxis, ValueAxis
from bcgview.gui.traces.paint_signals import paint_envelope, paint_missing
from bcgview.gui.traces.paint_spans import paint_reviewed, paint_unusable
from bcgview.gui.traces.paint_time import paint_time_labels
from bcgview.gui.traces.pen import draw_ticks

_TRACE_PX = 38


class Overview(QWidget):
    def __init__(self, document: Document, viewport: Viewport, display: Display) -> None:
        super().__init__()
        self._document, self._viewport, self._display = document, viewport, display
        self._backdrop = QPixmap()
        self.setFont(small_font(self))
        self.setFixedHeight(_TRACE_PX + self.fontMetrics().height() + 4)
        self.setAccessibleName("Overview")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        document.changed.connect(self._repaint)
        viewport.moved.connect(self._repaint)
        for signal in (display.changed, themes.changed):
            signal.connect(self.redraw)

    def redraw(self) -> None:
        self._backdrop = QPixmap()
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._viewport.go_to(self._axis().time_s(event.position().x()))

    mouseMoveEvent = mousePressEvent

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, labels, axis, strip = themes.current, self._document.labels, self._axis(), self._strip()
        if self._backdrop.size() != self.size() * self.devicePixelRatioF():
            self._paint_backdrop()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._backdrop)
            paint_unusable(painter, theme, labels, axis, strip, opacity=0.3)
            paint_reviewed(painter, theme, labels, axis, strip)
            for beats in labels.tracks.values():
                draw_ticks(painter, theme.human, axis.x(beats.time_s[beats.is_decided]), 0, 5)
            left, right = axis.x(self._viewport.start_s), axis.x(self._viewport.end_s)
            painter.setPen(QPen(QColor(theme.accent), 2))
            painter.setBrush(translucent(theme.accent, 0.18))
            painter.drawRect(QRectF(left, 1, max(right - left, 3), _TRACE_PX - 2))

    def _repaint(self) -> None:
        self.update()

    def _axis(self) -> TimeAxis:
        return TimeAxis(0.0, self._viewport.duration_s, max(self.width(), 2))

    def _strip(self) -> QRectF:
        return QRectF(0, 0, self.width(), _TRACE_PX)

    def _paint_backdrop(self) -> None:
        theme, axis, strip = themes.current, self._axis(), self._strip()
        view = self._display.first_of(J_TRACK) or self._display.visible[0]
        signal = view.filtered or view.raw
        middle, height = signal.beat_scale(axis.start_s, axis.end_s)
        self._backdrop = QPixmap(self.size() * self.devicePixelRatioF())
        self._backdrop.setDevicePixelRatio(self.devicePixelRatioF())
        self._backdrop.fill(QColor(theme.window))
        with QPainter(self._backdrop) as painter:
            painter.setFont(self.font())
            painter.fillRect(strip, QColor(theme.paper))
            paint_missing(painter, theme, view, axis, strip)
            values = ValueAxis(strip, middle, 0.3 * _TRACE_PX / height)
            paint_envelope(painter, translucent(theme.muted, 0.6), signal, axis, values)
            labels = QRectF(0, _TRACE_PX, self.width(), self.height() - _TRACE_PX)
            paint_time_labels(painter, theme, axis, self._viewport.clock_start, labels)
