"""What one mouse button and the wheel do on the traces."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from PySide6.QtCore import QEvent, QObject, QPointF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QNativeGestureEvent, QWheelEvent
from PySide6.QtWidgets import QApplication, QLineEdit

from bcgview.core.beats import Beats
from bcgview.core.errors import UserError
from bcgview.core.labels import NO_BEATS
from bcgview.core.segments import Segment
from bcgview.gui.common.tasks import make_way
from bcgview.gui.editing.beat_editor import BeatEditor
from bcgview.gui.editing.caliper_editor import CaliperEditor
from bcgview.gui.editing.navigator import Navigator
from bcgview.gui.editing.span_editor import SpanEditor
from bcgview.gui.editing.wave_editor import WaveEditor
from bcgview.gui.traces.canvas import TraceCanvas
from bcgview.gui.traces.lanes import SignalLane
from bcgview.gui.traces.span_bars import spans_between
from bcgview.gui.traces.waves import Letter

_GRAB_PX = 7
_MARKER_GRAB_HEIGHT_PX = 22
_WHEEL_NOTCH = 120


@dataclass
class _Drag:
    start: QPointF
    move: Callable[[float], None]
    drop: Callable[[float], None] = lambda x: None
    along: Callable[[QPointF], float] = QPointF.x
    started: bool = False


class MouseControl(QObject):
    refused = Signal(str)

    def __init__(
        self, canvas: TraceCanvas, navigator: Navigator, beats: BeatEditor, spans: SpanEditor, waves: WaveEditor
    ) -> None:
        super().__init__(canvas)
        self._canvas, self._navigator, self._beats, self._spans = canvas, navigator, beats, spans
        self._cursor, self._viewport = canvas.time_cursor, canvas.page
        self._waves = waves
        self._calipers = CaliperEditor(canvas)
        self._drag: _Drag | None = None
        canvas.viewport().installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        try:
            if isinstance(event, QMouseEvent):
                self._on_mouse(event)
            elif isinstance(event, QWheelEvent):
                self._on_wheel(event)
            elif isinstance(event, QNativeGestureEvent):
                if event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
                    self._zoom(1 / (1 + event.value()), event.position().x())
            else:
                if event.type() == QEvent.Type.Leave:
                    self._cursor.leave()
                return False
        except UserError as error:
            self.refused.emit(str(error))
        return True

    def _on_mouse(self, event: QMouseEvent) -> None:
        if event.type() != QEvent.Type.MouseMove:
            make_way()
        point = event.position()
        if event.type() == QEvent.Type.MouseMove:
            self._on_move(point)
        elif event.button() != Qt.MouseButton.LeftButton:
            return
        elif event.type() == QEvent.Type.MouseButtonPress:
            self._drag = self._on_press(point, bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier))
        elif event.type() == QEvent.Type.MouseButtonDblClick:
            self._on_double_click(point)
        elif drag := self._drag:
            self._drag = None
            self._canvas.show_dragged(None)
            if drag.started:
                drag.drop(point.x())

    def _on_move(self, point: QPointF) -> None:
        if drag := self._drag:
            drag.started |= abs(drag.along(point - drag.start)) >= 3
            if drag.started:
                drag.move(drag.along(point))
            return
        # Keys act on what the pointer is over, so they must reach the traces; but typing is not interrupted.
        focused = QApplication.focusWidget()
        keeps_keys = focused is not None and (isinstance(focused, QLineEdit) or focused.property("keepsKeys"))
        if self._canvas.isActiveWindow() and not keeps_keys:
            self._canvas.setFocus()
        lane = self._canvas.lane_at(point.y())
        shape = Qt.CursorShape.ArrowCursor
        if point.x() < self._canvas.gutter_px:
            self._cursor.leave()
        else:
            self._cursor.hover(self._time_s(point.x()), lane.view)
            if (
                len(self._marker_at(point))
                or self._span_at(point)[1]
                or self._calipers.grip_at(point)
                or self._letter_at(point)
            ):
                shape = Qt.CursorShape.SizeHorCursor
            elif lane is self._canvas.lanes[-1]:
                shape = Qt.CursorShape.OpenHandCursor
        self._canvas.viewport().setCursor(Qt.CursorShape.SplitVCursor if self._canvas.border_at(point.y()) else shape)

    def _on_press(self, point: QPointF, extend: bool) -> _Drag | None:
        lane, time_s = self._canvas.lane_at(point.y()), self._time_s(point.x())
        self._canvas.setFocus()
        if resize := self._canvas.border_at(point.y()):
            return _Drag(point, lambda y: resize(y - point.y()), along=QPointF.y)
        if point.x() < self._canvas.gutter_px:
            self._cursor.pin(self._cursor.time_s, lane.view)
            return None
        if lane is self._canvas.lanes[-1]:
            start_s = self._viewport.start_s
            return _Drag(point, lambda x: self._viewport.show(start_s - (x - point.x()) / self._canvas.px_per_s))
        if grip := self._calipers.grip_at(point):
            return _Drag(
                point,
                move=lambda x: self._calipers.drag(*grip, self._time_s(x) - time_s, is_dropped=False),
                drop=lambda x: self._calipers.drag(*grip, self._time_s(x) - time_s, is_dropped=True),
            )
        if extend:
            selected = self._viewport.selected_range
            far_s = max(selected, key=lambda edge_s: abs(edge_s - time_s)) if selected else self._cursor.pinned_s
            self._viewport.select_range(far_s, time_s)
            return self._range_drag(point, far_s)
        self._navigator.clear_selection()
        self._cursor.pin(time_s, lane.view)
        if len(beat := self._marker_at(point)):
            self._cursor.pin(float(beat.time_s[0]))
            return self._beat_drag(point, beat)
        if letter := self._letter_at(point):
            return self._wave_drag(point, letter)
        span, edge = self._span_at(point)
        self._cursor.select_span(span)
        return self._edge_drag(point, span, edge) if span and edge else self._range_drag(point, time_s)

    def _on_double_click(self, point: QPointF) -> None:
        lane = self._canvas.lane_at(point.y())
        if self._canvas.border_at(point.y()):
            self._canvas.display.set_lane_weights({})
        elif point.x() < self._canvas.gutter_px or self._calipers.grip_at(point):
            return
        elif self._span_at(point)[0]:
            self._spans.edit()
        elif (letter := self._letter_at(point)) and not len(self._marker_at(point)):
            self._waves.correct(letter.j_s, letter.wave, math.nan)
        elif lane.view:
            self._cursor.pin(self._time_s(point.x()), lane.view)
            (self._beats.delete if len(self._marker_at(point)) else self._beats.add)()

    def _on_wheel(self, event: QWheelEvent) -> None:
        delta = event.angleDelta()
        notches = max(delta.x(), delta.y(), key=abs) / _WHEEL_NOTCH
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self._zoom(0.8**notches, event.position().x())
        else:
            self._viewport.show(self._viewport.start_s - 0.15 * notches * self._viewport.width_s)

    def _zoom(self, factor: float, x: float) -> None:
        self._viewport.zoom_to(factor * self._viewport.width_s, self._time_s(x))

    def _range_drag(self, point: QPointF, from_s: float) -> _Drag:
        def move(x: float) -> None:
            self._cursor.select_span(None)
            self._viewport.select_range(from_s, self._time_s(x))
            self._cursor.pin(self._time_s(x))

        return _Drag(point, move)

    def _beat_drag(self, point: QPointF, beat: Beats) -> _Drag:
        grip_px = self._canvas.x_of(float(beat.time_s[0])) - point.x()

        def landing_s(x: float) -> float:
            return self._beats.drop_time_s(self._time_s(x + grip_px), self._canvas.px_per_s)

        return _Drag(
            point,
            move=lambda x: self._canvas.show_dragged(landing_s(x)),
            drop=lambda x: self._beats.move(beat, landing_s(x)),
        )

    def _wave_drag(self, point: QPointF, letter: Letter) -> _Drag:
        grip_px = self._canvas.x_of(letter.at_s) - point.x()

        def landing_s(x: float) -> float:
            return self._waves.landing_s(self._time_s(x + grip_px), self._canvas.px_per_s)

        return _Drag(
            point,
            move=lambda x: self._cursor.pin(landing_s(x)),
            drop=lambda x: self._waves.correct(letter.j_s, letter.wave, landing_s(x)),
        )

    def _letter_at(self, point: QPointF) -> Letter | None:
        lane = self._canvas.lane_at(point.y())
        return lane.waves.letter_at(point - lane.rect.topLeft()) if isinstance(lane, SignalLane) else None

    def _edge_drag(self, point: QPointF, span: Segment, edge: int) -> _Drag:
        fixed_s = span.end_s if edge < 0 else span.start_s

        def drop(x: float) -> None:
            selected = self._viewport.selected_range
            self._viewport.clear_range()
            if selected:
                self._spans.alter(span, replace(span, start_s=selected[0], end_s=selected[1]))

        return _Drag(point, lambda x: self._viewport.select_range(fixed_s, self._time_s(x)), drop)

    def _time_s(self, x: float) -> float:
        return self._canvas.time_at(min(max(x, self._canvas.gutter_px), self._canvas.width()))

    def _marker_at(self, point: QPointF) -> Beats:
        view, beat = self._canvas.lane_at(point.y()).view, self._cursor.beat(self._canvas.document.labels)
        if view is None or view.track is None or not len(beat):
            return NO_BEATS
        away = self._canvas.point_on_trace(view, float(beat.time_s[0])) - point
        return beat if abs(away.x()) <= _GRAB_PX and abs(away.y()) <= _MARKER_GRAB_HEIGHT_PX else NO_BEATS

    def _span_at(self, point: QPointF) -> tuple[Segment | None, int]:
        """The front span under the pointer, and -1 or 1 if that is on its start or end."""
        canvas = self._canvas
        if canvas.lane_at(point.y()) is not canvas.lanes[0]:
            return None, 0
        near_s = (canvas.time_at(point.x() - _GRAB_PX), canvas.time_at(point.x() + _GRAB_PX))
        for span in reversed(spans_between(canvas.document.labels, *near_s)):
            bar = canvas.bar_of(span)
            if not bar.top() - 2 <= point.y() <= bar.bottom() + 2:
                continue
            if bar.width() >= 3 * _GRAB_PX:
                for edge, time_s in ((-1, span.start_s), (1, span.end_s)):
                    if near_s[0] <= time_s <= near_s[1]:
                        return span, edge
            return span, 0
        return None, 0
