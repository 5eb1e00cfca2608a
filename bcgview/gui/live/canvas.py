"""The scrolling traces."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QBrush, QColor, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from bcgview.acquire.history import History
from bcgview.acquire.session import Session
from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.recording import Role
from bcgview.core.segments import SegmentKind
from bcgview.core.stretches import true_runs
from bcgview.gui.common.theme import themes, translucent
from bcgview.gui.live.shaping import MARGIN_S, SteadyScale, column_extremes, levelled, range_text
from bcgview.gui.plots.markers import DOUBTFUL_BELOW, Look, draw_markers
from bcgview.gui.traces.geometry import TimeAxis, ValueAxis
from bcgview.gui.traces.paint_signals import paint_scale_bar, signal_colour
from bcgview.gui.traces.paint_time import paint_time_grid, paint_time_labels
from bcgview.gui.traces.pen import draw_curve, draw_lines, draw_text, fill_stretches
from bcgview.io.live_layout import LiveChannel

WIDTHS_S = (2.0, 5.0, 10.0, 20.0, 30.0, 60.0)
_TRACKS = {Role.ECG: R_TRACK, Role.BCG: J_TRACK}
_SPAN_NAMES = {
    SegmentKind.MOTION_1: "movement",
    SegmentKind.MOTION_2: "strong movement",
    SegmentKind.EMPTY_BED: "empty bed",
    SegmentKind.UNREADABLE: "unreadable",
}
_BEAT_SHARE_OF_LANE = 0.6
_MARKER_LIFT_PX = 9


class LiveCanvas(QWidget):
    """Shows the latest `width_s`, or a copy of the last minutes while it is frozen."""

    wheeled = Signal(float)
    """By how many pages the user wants to move."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumHeight(200)
        self.setAccessibleName("Live traces")
        self.width_s = 10.0
        self.zero_s = 0.0
        """Where the time axis counts from: the start of the recording, once there is one."""
        self.is_raw = False
        self.frozen: History | None = None
        self.frozen_end_s = 0.0
        self.marks: Sequence[tuple[float, str]] = ()
        self._session = session
        self.findings = session.findings
        self._scales = [SteadyScale() for _ in session.layout.channels]

    def freeze(self, is_frozen: bool) -> None:
        self.frozen = self._session.history.copy() if is_frozen else None
        self.frozen_end_s = self._session.history.count / self._session.layout.fs if is_frozen else 0.0
        self.findings = self._session.findings
        self.update()

    def show_raw(self, is_raw: bool) -> None:
        self.is_raw = is_raw
        self._scales = [SteadyScale() for _ in self._scales]
        self.update()

    def zoom(self, steps: int) -> None:
        self.width_s = WIDTHS_S[min(max(WIDTHS_S.index(self.width_s) + steps, 0), len(WIDTHS_S) - 1)]
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        notches = (event.angleDelta().y() or event.angleDelta().x()) / 120
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.zoom(-round(notches))
        else:
            self.wheeled.emit(-0.1 * notches)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, layout, history = themes.current, self._session.layout, self.frozen or self._session.history
        if not self.frozen:
            self.findings = self._session.findings
        end_s = self.frozen_end_s if self.frozen else history.count / layout.fs
        axis = TimeAxis(max(end_s - self.width_s, 0.0), self.width_s, self.width())
        labelled = replace(axis, start_s=axis.start_s - self.zero_s)
        # Columns start on multiples of their size, so that a peak keeps its height as it moves.
        per_column = max(int(layout.fs / axis.px_per_s), 1)
        first = math.floor((axis.start_s - MARGIN_S) * layout.fs / per_column) * per_column
        rows = history.rows(first, math.ceil((axis.end_s + MARGIN_S) * layout.fs))
        line_px = self.fontMetrics().height()
        lanes = QRectF(0, line_px + 6, self.width(), self.height() - 2 * line_px - 14)
        lane_px = lanes.height() / len(layout.channels)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.paper))
            paint_time_grid(painter, theme, labelled, None, lanes)
            self._paint_spans(painter, axis, lanes)
            for index, (channel, scale) in enumerate(zip(layout.channels, self._scales, strict=True)):
                rect = QRectF(0, round(lanes.top() + index * lane_px), lanes.width(), round(lane_px))
                raw = rows[:, index]
                values = raw.astype(np.float64) if self.is_raw else levelled(raw, layout.fs, channel.role)
                may_shrink = channel.role is not Role.BCG or self.findings.vitals.occupancy != "empty"
                if self.is_raw:
                    scale.enclose(values, bool(self.frozen))
                else:
                    scale.follow(values, layout.fs, bool(self.frozen), may_shrink)
                gaps = (first + true_runs(np.isnan(values))).clip(history.oldest, history.count) / layout.fs
                hatching = QBrush(translucent(theme.danger, 0.45), Qt.BrushStyle.BDiagPattern)
                fill_stretches(painter, hatching, axis, gaps[gaps[:, 1] > gaps[:, 0]], rect)
                heights = ValueAxis(rect, scale.middle, _BEAT_SHARE_OF_LANE * rect.height() / (scale.height or 1.0))
                self._paint_trace(painter, channel, values, first, per_column, axis, heights)
            self._paint_marks(painter, axis, lanes)
            paint_time_labels(painter, theme, labelled, None, QRectF(0, lanes.bottom(), lanes.width(), line_px + 8))

    def _paint_trace(
        self,
        painter: QPainter,
        channel: LiveChannel,
        values: Floats,
        first: int,
        per_column: int,
        axis: TimeAxis,
        heights: ValueAxis,
    ) -> None:
        theme, fs, rect = themes.current, self._session.layout.fs, heights.rect
        colour = signal_colour(channel.role, theme)
        if per_column < 3:
            draw_curve(painter, colour, axis.x((first + np.arange(len(values))) / fs), heights.y(values))
        else:
            low, high = column_extremes(values, per_column)
            x = axis.x((first + (np.arange(len(low)) + 0.5) * per_column) / fs)
            # One point a column: whichever extreme lies farther from the neighbours, which keeps every peak.
            around = np.convolve(np.nan_to_num(low + high), (0.25, 0, 0.25), "same")
            draw_curve(painter, colour, x, heights.y(np.where(high - around > around - low, high, low)))
        track = _TRACKS.get(channel.role, "")
        if beats := self.findings.beats.get(track):
            beats = beats.between(axis.start_s, axis.end_s)
            at = values.take(np.rint(beats.time_s * fs).astype(np.intp) - first, mode="clip")
            looks = np.where(beats.confidence < DOUBTFUL_BELOW, Look.DOUBTFUL, Look.AUTOMATIC)
            y = heights.y(np.nan_to_num(at), 2 * _MARKER_LIFT_PX) - _MARKER_LIFT_PX
            draw_markers(painter, theme, track, looks, axis.x(beats.time_s), y)
        draw_lines(painter, theme.border, 0, rect.top(), rect.right(), rect.top())
        name = f"{channel.name}   {range_text(values, channel)}" if self.is_raw else channel.name
        self._paint_tag(painter, colour, 6, rect.top() + 3, name)
        paint_scale_bar(painter, theme, channel.unit, heights)

    def _paint_spans(self, painter: QPainter, axis: TimeAxis, lanes: QRectF) -> None:
        theme = themes.current
        for span in self.findings.spans:
            if span.end_s > axis.start_s and span.start_s < axis.end_s:
                colour = theme.warning if span.kind in (SegmentKind.MOTION_1, SegmentKind.MOTION_2) else theme.muted
                fill_stretches(painter, translucent(colour, 0.14), axis, np.array([[span.start_s, span.end_s]]), lanes)
                left = max(axis.x(span.start_s), 0) + 4
                box = QRectF(left, lanes.bottom() - 20, max(axis.x(span.end_s) - left, 0), 20)
                draw_text(painter, colour, box, _SPAN_NAMES[span.kind])

    def _paint_marks(self, painter: QPainter, axis: TimeAxis, lanes: QRectF) -> None:
        colour = themes.current.human
        free_from = 0.0
        for time_s, text in sorted(self.marks):
            if axis.start_s <= time_s <= axis.end_s:
                draw_lines(painter, colour, axis.x(time_s), 2, axis.x(time_s), lanes.bottom())
                free_from = self._paint_tag(painter, colour, max(axis.x(time_s) + 2, free_from), 2, text)

    def _paint_tag(self, painter: QPainter, colour: str, left: float, top: float, text: str) -> float:
        """Returns its right edge."""
        metrics = self.fontMetrics()
        box = QRectF(left, top, metrics.horizontalAdvance(text) + 8, metrics.height())
        painter.fillRect(box, translucent(themes.current.paper, 0.85))
        draw_text(painter, colour, box, text, Qt.AlignmentFlag.AlignHCenter)
        return box.right()
