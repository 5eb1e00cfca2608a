"""The widget that shows the lanes, with the cursor and the selection over them."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QFont, QPainter, QPaintEvent, QPen, QPixmap, QResizeEvent
from PySide6.QtWidgets import QWidget

from bcgview.core.labels import Change
from bcgview.core.segments import Segment
from bcgview.core.timetext import format_duration
from bcgview.gui.common.theme import themes, translucent
from bcgview.gui.editing.cursor import Cursor
from bcgview.gui.editing.display import ChannelView, Display
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.overlays import Overlays, Proposal
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.plots.markers import Look, draw_markers, draw_proposed
from bcgview.gui.plots.signal import DrawableSignal
from bcgview.gui.traces.geometry import Lane, TimeAxis, extent_of, stack_lanes
from bcgview.gui.traces.paint_beats import marker_y
from bcgview.gui.traces.pen import draw_lines, draw_text, fill_stretches
from bcgview.gui.traces.scene import Scene
from bcgview.gui.traces.span_rows import SpanRows, bar_rect, has_bar


def small_font(widget: QWidget) -> QFont:
    font = widget.font()
    font.setPointSizeF(max(8.0, 0.88 * font.pointSizeF()))
    return font


class TraceCanvas(QWidget):
    restacked = Signal()

    def __init__(
        self, document: Document, viewport: Viewport, display: Display, overlays: Overlays, cursor: Cursor
    ) -> None:
        super().__init__()
        self.document, self.viewport, self.display, self.overlays = document, viewport, display, overlays
        self.time_cursor = cursor
        self.lanes: list[Lane] = []
        self.span_rows = SpanRows(document.labels.segments)
        self._dragged_s: float | None = None
        self._overlay_signals: list[DrawableSignal] = []
        self._backdrop = QPixmap()
        self._scene: Scene | None = None
        self.setFont(small_font(self))
        self.setAccessibleName("Traces")
        self.setMinimumSize(300, 260)
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        for signal in (viewport.moved, themes.changed):
            signal.connect(self.redraw)
        for signal in (display.changed, overlays.changed):
            signal.connect(self._restack)
        for signal in (cursor.moved, viewport.range_changed, overlays.proposal_changed):
            signal.connect(self._repaint)
        document.changed.connect(self._on_change)
        self._restack()

    @property
    def axis(self) -> TimeAxis:
        return TimeAxis(self.viewport.start_s, self.viewport.width_s, self.width())

    def lane_at(self, y: float) -> Lane:
        return next((lane for lane in self.lanes if y < lane.rect.bottom()), self.lanes[-1])

    def point_on_trace(self, view: ChannelView, time_s: float) -> QPointF:
        """Where a marker at this time is drawn."""
        channel, values = self.display.shown_signal(view).channel, self._current_scene().value_axes[view]
        return QPointF(self.axis.x(time_s), marker_y(channel, values, np.array([time_s]))[0])

    def bar_of(self, span: Segment) -> QRectF:
        return bar_rect(span, self.axis, self.span_rows.row_rect(self.span_rows.row_of(span), self.lanes[0].rect))

    def show_dragged(self, time_s: float | None) -> None:
        """Where the beat being dragged would land."""
        self._dragged_s = time_s
        self.update()

    def redraw(self) -> None:
        self._scene = None
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._restack()

    def paintEvent(self, event: QPaintEvent) -> None:
        scene = self._current_scene()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._backdrop)
            scene.paint_labels(painter, self.document.labels, self.span_rows)
            if self.overlays.proposal:
                self._paint_proposal(painter, self.overlays.proposal)
            self._paint_selection(painter)
            self._paint_cursor(painter)

    def _repaint(self) -> None:
        self.update()

    def _on_change(self, change: Change) -> None:
        if any(map(has_bar, (*change.segments_removed, *change.segments_added))):
            count, self.span_rows = self.span_rows.count, SpanRows(self.document.labels.segments)
            if count != self.span_rows.count:
                self._restack()
        self.update()

    def _restack(self) -> None:
        known = {signal.channel: signal for signal in self._overlay_signals}
        self._overlay_signals = [known.get(trace) or DrawableSignal(trace) for trace in self.overlays.traces]
        line_px = self.fontMetrics().height()
        spans_px = self.span_rows.lane_px(line_px)
        self.lanes = stack_lanes(self.display, self.overlays, self.width(), self.height(), line_px, spans_px)
        self.restacked.emit()
        self.redraw()

    def _current_scene(self) -> Scene:
        ratio = self.devicePixelRatioF()
        if self._backdrop.size() != self.size() * ratio:
            self._backdrop, self._scene = QPixmap(self.size() * ratio), None
            self._backdrop.setDevicePixelRatio(ratio)
        if self._scene is None:
            self._scene = Scene(
                themes.current,
                self.display,
                self.overlays,
                self._overlay_signals,
                self.viewport,
                self.lanes,
                self.axis,
            )
            with QPainter(self._backdrop) as painter:
                painter.setFont(self.font())
                self._scene.paint_backdrop(painter)
        return self._scene

    def _paint_proposal(self, painter: QPainter, proposal: Proposal) -> None:
        theme, place = themes.current, np.array([[proposal.start_s, proposal.end_s]])
        tint = translucent(getattr(theme, proposal.colour), 0.14)
        fill_stretches(painter, tint, self.axis, place, extent_of(self.lanes[1:-1]))
        for view in (view for view in self.display.visible if view.track == proposal.track):
            for times_s, adds in ((proposal.remove_s, False), (proposal.add_s, True)):
                for time_s in times_s:
                    draw_proposed(painter, theme, self.point_on_trace(view, time_s), adds)

    def _paint_selection(self, painter: QPainter) -> None:
        theme, axis, body = themes.current, self.axis, extent_of(self.lanes[:-1])
        if self.viewport.selected_range:
            start_s, end_s = self.viewport.selected_range
            edges = axis.x(np.array([start_s, end_s])).clip(-2, axis.width_px + 2)
            area = QRectF(edges[0], body.top(), edges[1] - edges[0], body.height())
            painter.fillRect(area, translucent(theme.accent, 0.13))
            draw_lines(painter, theme.accent, edges, body.top(), edges, body.bottom())
            if start_s < axis.end_s and end_s > axis.start_s:
                top_row = self.span_rows.row_rect(0, self.lanes[0].rect).adjusted(0, -2, 0, 4)
                self._paint_tag(painter, area.center().x(), top_row, format_duration(end_s - start_s))
        if self.time_cursor.span:
            painter.setPen(QPen(QColor(theme.text), 2))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRect(self.bar_of(self.time_cursor.span))

    def _paint_cursor(self, painter: QPainter) -> None:
        theme, cursor = themes.current, self.time_cursor
        time_s = cursor.time_s if self._dragged_s is None else self._dragged_s
        x = self.axis.x(time_s)
        draw_lines(painter, translucent(theme.text, 0.55), x, self.lanes[0].rect.bottom(), x, self.lanes[-1].rect.top())
        decimals = 3 if self.viewport.width_s <= 120 else 0
        self._paint_tag(painter, x, self.lanes[-1].rect, self.viewport.time_text(time_s, decimals))
        if cursor.view.hidden:
            return
        beat = cursor.beat(self.document.labels)
        if len(beat) and not cursor.span and not self.viewport.range_in_view:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(theme.text), 1.4))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawEllipse(self.point_on_trace(cursor.view, float(beat.time_s[0])) - QPointF(0, 1), 11.5, 11.5)
        if self._dragged_s is not None:
            y = self.point_on_trace(cursor.view, time_s).y()
            draw_markers(painter, theme, cursor.track, np.array([Look.HUMAN]), np.array([x]), np.array([y]))

    def _paint_tag(self, painter: QPainter, x: float, lane: QRectF, text: str) -> None:
        width = self.fontMetrics().horizontalAdvance(text) + 12
        box = QRectF(min(max(x - width / 2, 0), self.width() - width), lane.top() + 2, width, lane.height() - 4)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(themes.current.accent))
        painter.drawRoundedRect(box, 3, 3)
        draw_text(painter, themes.current.on_accent, box, text, Qt.AlignmentFlag.AlignHCenter)
