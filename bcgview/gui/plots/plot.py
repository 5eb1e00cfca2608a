"""The widget, boxes and axis that every view is built from."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QFont, QPainter, QPen, QPixmapCache, QTransform
from PySide6.QtWidgets import QGraphicsScene, QWidget

from bcgview.analysis.plot_data import round_step
from bcgview.core.arrays import Floats
from bcgview.core.timetext import format_time, seconds_since_midnight
from bcgview.gui.common.theme import themes
from bcgview.gui.plots.ink import Colour, Writer, colour_of
from bcgview.gui.plots.picture import offer_picture

Words = Sequence[tuple[str, Colour]]

_CLOCK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600, 43200)
_LABEL_SPACING_PX = 80
_MARK_REACH_PX = 48
"""Of a marker, its letter or its delay, from its beat."""
_CACHE_KB = 100_000
"""Room for the cached items of a 4K screen."""


def small_font(widget: QWidget) -> QFont:
    font = widget.font()
    font.setPointSizeF(max(8.0, 0.88 * font.pointSizeF()))
    return font


class Plot(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    """It follows the theme, and its context menu saves it, or the `view` that it is part of, as a picture."""

    def __init__(self, name: str, background: str = "paper", view: QWidget | None = None) -> None:
        super().__init__()
        self._background_name = background
        self.setAccessibleName(name)
        self.setFont(small_font(self))
        self.scene().setFont(self.font())
        self.scene().setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)
        self.setCacheMode(self.CacheModeFlag.CacheNone)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setOptimizationFlag(self.OptimizationFlag.DontAdjustForAntialiasing)
        self.viewport().setAutoFillBackground(False)
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAcceptDrops(False)  # A dropped file is the window's.
        self.ci.setContentsMargins(0, 0, 0, 0)
        self.ci.setSpacing(0)
        self.setBackground(colour_of(background))
        QPixmapCache.setCacheLimit(_CACHE_KB)
        self.menu = offer_picture(self, view)
        themes.changed.connect(self.restyle)

    @property
    def line_px(self) -> int:
        return self.fontMetrics().height()

    def restyle(self) -> None:
        """Our items look their colours up as they draw. Extend this to colour pyqtgraph's own."""
        self.setBackground(colour_of(self._background_name))
        for item in self.scene().items():
            if isinstance(item, pg.AxisItem):
                item.picture = None
            item.update()

    def settle(self) -> None:
        """Call it after a change of range, or the frame is painted twice."""
        self.scene().prepareForPaint()

    # pyqtgraph's scene would swallow the keys, which belong to the window.
    def keyPressEvent(self, event: Any) -> None:
        event.ignore()


class Box(pg.ViewBox):  # type: ignore[misc]
    """A ViewBox whose range is set by its view alone."""

    _edited_s: tuple[float, float] | None = None

    def __init__(self, *items: Any, x_link: Box | None = None) -> None:
        super().__init__(enableMouse=False, enableMenu=False, defaultPadding=0)
        self.disableAutoRange()
        self.setFlag(self.GraphicsItemFlag.ItemIsFocusable, False)
        self.setFlag(self.GraphicsItemFlag.ItemHasNoContents)
        self.setMinimumSize(1, 1)
        self.borderRect.hide()
        self.childGroup.setFlag(self.GraphicsItemFlag.ItemSendsGeometryChanges, False)
        if x_link:
            self.setXLink(x_link)
        self.add(*items)

    def add(self, *items: Any) -> None:
        """From the back to the front. `addItem` would tie each to the widget first, and warn as it unties it."""
        for item in items:
            item.setParentItem(self.childGroup)

    @contextmanager
    def edited(self, range_s: tuple[float, float] | None) -> Iterator[None]:
        """What the items are given meanwhile differs only in this range, so only that is painted again."""
        self._edited_s = range_s
        try:
            yield
        finally:
            self._edited_s = None

    def outdated(self) -> QRectF:
        """The part that an item's new data can change; an empty one stands for all of it."""
        if self._edited_s is None:
            return QRectF()
        (left, right), (low, high) = self.state["viewRange"]
        reach_s = _MARK_REACH_PX * (right - left) / self.width()
        start_s, end_s = max(self._edited_s[0], left) - reach_s, min(self._edited_s[1], right) + reach_s
        return QRectF(start_s, low, max(end_s - start_s, reach_s), high - low)

    def show_times(self, start_s: float, end_s: float) -> None:
        self._show(0, [start_s, end_s])

    def show_values(self, low: float, high: float) -> None:
        self._show(1, [low, high])

    def _show(self, axis: int, wanted: list[float]) -> None:
        """`setRange` without its limits, padding and aspect, which cost a fifth of a frame."""
        ranges = self.state["viewRange"]
        if wanted != ranges[axis] and wanted[0] < wanted[1]:
            ranges[axis], self.state["targetRange"][axis] = wanted, wanted[:]
            self._matrixNeedsUpdate, self._viewPixelSizeCache = True, None
            (self.sigYRangeChanged if axis else self.sigXRangeChanged).emit(self, tuple(wanted))
            self.sigRangeChanged.emit(self, ranges, [axis == 0, axis == 1])

    def updateMatrix(self, changed: object = None) -> None:
        """As ViewBox's, in plain floats."""
        if self._matrixNeedsUpdate:
            (left, right), (low, high) = self.state["viewRange"]
            top, bottom = (low, high) if self.state["yInverted"] else (high, low)
            x, y = self.width() / (right - left), self.height() / (bottom - top)
            self.childGroup.setTransform(QTransform(x, 0, 0, y, -x * left, -y * top))
            self._matrixNeedsUpdate = False
            self.sigTransformChanged.emit(self)

    def linkedViewChanged(self, view: Any, axis: int) -> None:
        """Linked boxes are equally wide, so the range is taken as it is, without measuring the screen."""
        if view is not None and self.linkedView(axis) is view:
            self.show_times(*view.state["viewRange"][0])

    def point_of(self, x: float, y: float = 0.0) -> QPointF:
        """In the widget."""
        return QPointF(self.mapViewToScene(QPointF(x, y)))

    def value_at(self, point: QPointF) -> QPointF:
        """Of a point in the widget."""
        return QPointF(self.mapSceneToView(point))


class ClockAxis(pg.AxisItem):  # type: ignore[misc]
    """Elapsed time, or with a `start` the wall clock, ticked at its round times."""

    def __init__(self, box: Box, height_px: float) -> None:
        self.start: datetime | None = None
        self._clear_px = (0.0, 0.0)
        self._labels_px: list[tuple[float, float]] = []
        super().__init__("bottom", linkView=box)
        self.enableAutoSIPrefix(False)
        self.setHeight(height_px)
        self.setCacheMode(self.CacheMode.DeviceCoordinateCache)

    def set_start(self, start: datetime | None) -> None:
        self.start, self.picture = start, None
        self.update()

    def step_s(self) -> float:
        least_s = _LABEL_SPACING_PX * (self.range[1] - self.range[0]) / max(self.width(), 1)
        if least_s <= 0.5:
            return round_step(1.25 * least_s)
        return next((step_s for step_s in _CLOCK_STEPS_S if step_s >= least_s), 86_400)

    def ticks_s(self, step_s: float) -> Floats:
        origin_s = seconds_since_midnight(self.start) if self.start else 0.0
        first, last = ((time_s + origin_s) / step_s for time_s in self.range)
        return np.arange(math.ceil(first), math.floor(last) + 1) * step_s - origin_s

    def tickValues(self, *_: float) -> list[tuple[float, list[float]]]:
        return [(step_s := self.step_s(), self.ticks_s(step_s).tolist())]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        return [format_time(time_s, max(0, -math.floor(math.log10(spacing))), self.start) for time_s in values]

    def keep_clear(self, left_px: float, right_px: float) -> None:
        """Leave out the labels that something lying over this part of the axis would cut."""
        before, self._clear_px = self._clear_px, (left_px, right_px)
        if any(_meet(before, label_px) != _meet(self._clear_px, label_px) for label_px in self._labels_px):
            self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        """The steps leave room for each label, so AxisItem's measuring, a millisecond a page, is spared."""
        ((step_s, ticks_s),), width = self.tickValues(), self.width()
        px_per_s, middle = width / (self.range[1] - self.range[0]), self.height() / 2 + 1
        labels, muted = self.tickStrings(ticks_s, 1, step_s), colour_of("muted")
        writer = Writer(painter, self.scene().font())
        half = writer.width_px(max(labels, key=len, default="")) / 2 + 2
        self._labels_px = []
        for time_s, label in zip(ticks_s, labels, strict=True):
            x = (time_s - self.range[0]) * px_per_s
            painter.fillRect(int(x), 0, 1, 4, muted)
            self._labels_px.append((x - half, x + half))
            if half <= x <= width - half and not _meet(self._clear_px, self._labels_px[-1]):
                writer.write(muted, x, middle, label, 0.5)


def _meet(one: tuple[float, float], other: tuple[float, float]) -> bool:
    return one[0] < other[1] and other[0] < one[1]


class Caption(pg.GraphicsWidget):  # type: ignore[misc]
    """A lane's name and notes, to its left: lines of coloured words, as many as fit."""

    def __init__(self, width_px: float) -> None:
        super().__init__()
        self.lines: Sequence[Words] = ()
        self.has_title, self.is_active = True, False
        self.setFixedWidth(width_px)
        self.setMinimumHeight(1)

    def show_lines(self, lines: Sequence[Words], has_title: bool = True, is_active: bool = False) -> None:
        """A title is bold and at the top; a line without one is in the middle."""
        if (lines, has_title, is_active) != (self.lines, self.has_title, self.is_active):
            self.lines, self.has_title, self.is_active = lines, has_title, is_active
            self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        font, height = self.scene().font(), self.height()
        painter.setFont(font)
        line_px = painter.fontMetrics().height()
        if self.is_active:
            painter.fillRect(QRectF(0, 0, 3, height), colour_of("accent"))
        top = min(3, max(height - 2 * line_px, 0) / 2) if self.has_title else (height - line_px) / 2
        for number, words in enumerate(self.lines[: max(1, int((height - top) / line_px))]):
            font.setBold(self.has_title and number == 0)
            writer, x = Writer(painter, font), 10.0
            for text, colour in words:
                x += 7 + writer.write(colour, x, top + (number + 0.5) * line_px, text, room_px=self.width() - x - 3)


def pen_of(colour: Colour, opacity: float = 1.0, width_px: float = 1.0) -> QPen:
    """For pyqtgraph's own items."""
    return pg.mkPen(colour_of(colour, opacity), width=width_px)
