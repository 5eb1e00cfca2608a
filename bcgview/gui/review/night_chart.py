"""The whole night's lanes on one time axis, with a cursor that reads them."""

from __future__ import annotations

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QResizeEvent

from bcgview.analysis.night import Breathing, Night
from bcgview.analysis.rates import EPOCH_S
from bcgview.core.arrays import Floats
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.plots.graph import ValueAxis
from bcgview.gui.plots.ink import Ink, Scale, colour_of
from bcgview.gui.plots.items import Item, PaperItem, TicksItem, TimeTag
from bcgview.gui.plots.plot import Box, Caption, ClockAxis, Plot, pen_of
from bcgview.gui.review.night_lanes import NightLane, lanes_that_fit, night_lanes
from bcgview.gui.review.sleep_lanes import scored_lanes

_AXIS_PX = 32
_REACH_PX = 4


def _gutter_px(chart: Plot) -> int:
    return int(chart.fontMetrics().horizontalAdvance("unreadable, unreviewed")) + 20


class _Rule(pg.GraphicsWidget):  # type: ignore[misc]
    def paint(self, painter: QPainter, *_: object) -> None:
        painter.fillRect(self.rect().adjusted(10, 0, 0, 0), colour_of("border"))


class _Notes(Item):
    """What a lane says where it has nothing to draw; above spans, where it hides none, their legend."""

    def __init__(self, lane: NightLane) -> None:
        super().__init__()
        self._lane = lane

    def draw(self, ink: Ink) -> None:
        lane, x = self._lane, 5.0
        if not lane.items:
            ink.text("muted", ink.width_px / 2, ink.height_px / 2, lane.instead or lane.reading(0), anchor=0.5)
        for text, colour in () if lane.weight else lane.legend:
            x += 10 + ink.text(colour, x, ink.line_px / 2, text)


class _Row:
    """A lane's place: a caption, a trend's axis, and a box with the cursor."""

    def __init__(self, chart: NightChart, number: int, is_trend: bool) -> None:
        self.box = Box(x_link=chart.clock_box) if number else chart.clock_box
        self.cursor, self.axis = pg.InfiniteLine(), ValueAxis("left", self.box, chart, 20) if is_trend else None
        self.cursor.setZValue(5)
        self._paper = PaperItem(chart.clock, 0.55)
        self.box.add(self._paper, self.cursor)
        self.caption = Caption(_gutter_px(chart) - _AXIS_PX * is_trend)
        chart.ci.addItem(self.caption, 2 * number + 1, 0, colspan=1 if is_trend else 2)
        chart.ci.addItem(self.box, 2 * number + 1, 2)
        if self.axis:
            self.axis.setWidth(_AXIS_PX)
            self.axis.setStyle(hideOverlappingLabels=True)
            chart.ci.addItem(self.axis, 2 * number + 1, 1)
        self._items: list[Item] = []

    def clear(self) -> None:
        """The first row's box is the chart's own, and is used again."""
        for item in (*self._items, self._paper, self.cursor):
            self.box.removeItem(item)
        if self.axis:
            self.axis.unlinkFromView()
        self.box.setXLink(None)

    def show(self, lane: NightLane) -> None:
        for item in self._items:
            self.box.removeItem(item)
        self._items = [*lane.items, _Notes(lane)]
        self.box.setYRange(*lane.value_range)
        for item in self._items:
            self.box.add(item)
            if isinstance(item, Item):  # Or each move of the cursor would draw the night again.
                item.setCacheMode(item.CacheMode.DeviceCoordinateCache)
        self.cursor.setPen(pen_of("text"))
        if self.axis:
            self.axis.restyle()
            self.axis.setTicks([lane.ticks] if lane.ticks else None if lane.items else [])


class NightChart(Plot):
    """A click or Enter visits the cursor's time. The arrows move it, with Shift ten times as far."""

    picked = Signal(float)

    def __init__(self, viewport: Viewport) -> None:
        self.rows: list[_Row] = []
        super().__init__("The night's trends", "window")
        self._viewport = viewport
        self.lanes: list[NightLane] = []
        """Those of `_offered` that there is room for."""
        self._offered: list[NightLane] = []
        self.left_out = Caption(_gutter_px(self))
        self.cursor_s = viewport.centre_s
        self._marks = TicksItem("human", 0, 12)
        self.clock_box = Box(self._marks)
        self.clock = ClockAxis(self.clock_box, self.line_px + 9)
        self._tag = TimeTag(self.clock)
        self.ci.setContentsMargins(0, 0, 10, 0)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        self.setMinimumSize(480, 12 * self.line_px)

    def show_night(self, night: Night, breathing: Breathing | None) -> None:
        self.show_lanes([*scored_lanes(night, self.line_px), *night_lanes(night, breathing, self.line_px)])

    def show_lanes(self, lanes: list[NightLane]) -> None:
        self._offered = lanes
        before, self.lanes = self.lanes, self._fitting()
        if [lane.weight for lane in self.lanes] != [lane.weight for lane in before]:
            self._lay_out()
        unseen = [lane.title for lane in lanes if lane.items and lane not in self.lanes]
        self.left_out.show_lines([[(f"Taller window: {len(unseen)} more", "muted")]] if unseen else [], has_title=False)
        self.left_out.setToolTip(", ".join(unseen))
        self.clock_box.setXRange(0, self._viewport.duration_s)
        self.clock.set_start(self._viewport.clock_start)
        for row, lane in zip(self.rows, self.lanes, strict=True):
            row.show(lane)
        self._read(self.cursor_s)
        self.settle()

    def show_marks(self, time_s: Floats) -> None:
        """Ascending times to tick along the top."""
        self._marks.set(time_s=time_s)

    def move_cursor(self, time_s: float) -> None:
        self.cursor_s = min(max(time_s, 0.0), self._viewport.duration_s)
        self._read(self.cursor_s)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        time_s = self._time_at(event.position())
        self._read(self.cursor_s if time_s is None else time_s)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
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

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Leave, QEvent.Type.FocusIn, QEvent.Type.FocusOut):
            self._read(self.cursor_s)
        return bool(super().event(event))

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        if self.rows and self._fitting() != self.lanes:
            self.show_lanes(self._offered)
        if self.rows:
            self._share_height()
        super().resizeEvent(event)
        if self.rows:
            self.ci.layout.activate()
            self._read(self.cursor_s)

    @property
    def _room_px(self) -> int:
        return int(self.height() - self.line_px - 10)

    def _fitting(self) -> list[NightLane]:
        return lanes_that_fit(self._offered, self._room_px / self.line_px)

    def _lay_out(self) -> None:
        for row in self.rows:
            row.clear()
        self.ci.clear()
        for number in range(2 * len(self.rows) + 2 if self.rows else 0):
            self.ci.layout.setRowMinimumHeight(number, 0)
            self.ci.layout.setRowPreferredHeight(number, 0)
            self.ci.layout.setRowMaximumHeight(number, self.maximumHeight())
        self.rows = [_Row(self, number, lane.weight > 0) for number, lane in enumerate(self.lanes)]
        for number in range(0, 2 * len(self.rows) + 1, 2):
            self.ci.addItem(_Rule(), number, 0, colspan=3)
            self.ci.layout.setRowFixedHeight(number, 1)
        self.ci.addItem(self.clock, 2 * len(self.rows) + 1, 2)
        self.ci.addItem(self.left_out, 2 * len(self.rows) + 1, 0, colspan=2)
        self.resizeEvent(None)

    def _share_height(self) -> None:
        """In whole pixels, so that the lanes' edges are sharp."""
        height_px, weights = self._room_px, np.array([lane.weight for lane in self.lanes])
        least_px = min(max(2 * self.line_px + 6, min(height_px // 15, 3 * self.line_px)), height_px // len(weights))
        edges = np.cumsum(least_px + (height_px - least_px * len(weights)) * weights / weights.sum()).round()
        for number, lane_px in enumerate(np.diff(edges, prepend=0).tolist()):
            self.ci.layout.setRowFixedHeight(2 * number + 1, lane_px - 1)

    def _read(self, time_s: float) -> None:
        pixel_s = 1 / Scale(self.clock_box).px_per_s
        line_s = min(max(time_s, pixel_s), self._viewport.duration_s - pixel_s)  # On the very edge it would be hidden.
        for row, lane in zip(self.rows, self.lanes, strict=True):
            row.cursor.setValue(line_s)
            legend = lane.legend if lane.weight else ()
            row.caption.show_lines([[(lane.title, "text")], [(lane.reading(time_s), "accent")], legend])
        if self.rows:
            x = self.clock.mapFromScene(self.clock_box.point_of(time_s)).x()
            self._tag.place(x, self._viewport.time_text(time_s), "accent" if self.hasFocus() else "muted")

    def _time_at(self, point: QPointF) -> float | None:
        time_s = self.clock_box.value_at(point).x()
        if not (self.rows and 0 <= time_s <= self._viewport.duration_s):
            return None
        for row, lane in zip(self.rows, self.lanes, strict=True):
            if row.box.sceneBoundingRect().contains(point):
                return lane.aim(time_s, _REACH_PX / Scale(row.box).px_per_s)
        return time_s
