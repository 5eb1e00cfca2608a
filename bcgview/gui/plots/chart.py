"""A small plot whose points lead to their place in the recording. It loads pyqtgraph when it first has data."""

from __future__ import annotations

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import QMetaMethod, QPointF, QSize, Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QSizePolicy, QStackedLayout, QWidget

from bcgview.analysis.plot_data import thinned
from bcgview.core.arrays import Floats
from bcgview.gui.common.theme import themes, translucent
from bcgview.gui.common.widgets import plain_label
from bcgview.gui.editing.viewport import DEFAULT_PAGE_S, Viewport

_REACH_PX = 9.0


@dataclass(frozen=True, eq=False)
class Points:
    x: Floats
    y: Floats
    time_s: Floats
    colour: str
    """The name of one of the theme's colours."""
    name: str = ""
    """For the legend."""
    size_px: float = 5.0

    def thinned(self, cells: int = 70) -> Points:
        shown = thinned(self.x, self.y, cells)
        return Points(self.x[shown], self.y[shown], self.time_s[shown], self.colour, self.name, self.size_px)


@dataclass(frozen=True, eq=False)
class Line:
    """NaN breaks it."""

    x: Sequence[float] | Floats
    y: Sequence[float] | Floats
    colour: str
    dashed: bool = False
    name: str = ""


@dataclass(frozen=True, eq=False)
class Picture:
    """Plain data, so that it can be made in the background."""

    x_label: str = ""
    y_label: str = ""
    points: Sequence[Points] = ()
    lines: Sequence[Line] = ()
    x_ticks: Sequence[tuple[float, str]] = ()
    instead: str = ""
    """A sentence to show when there is nothing to draw."""


def jump_to(viewport: Viewport, time_s: float) -> None:
    """Centre on a time, zooming in if single beats could not be seen."""
    viewport.go_to(time_s, DEFAULT_PAGE_S if viewport.width_s > 6 * DEFAULT_PAGE_S else None)


class Chart(QWidget):
    """The wheel zooms and dragging pans, if `zoomable`; a double click shows everything again."""

    picked = Signal(float)

    def __init__(self, name: str, zoomable: bool = True) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setMinimumSize(200, 150)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.picture = Picture()
        self.plot: Any = None
        self._zoomable, self._is_drawn = zoomable, False
        self._dots: list[Any] = []
        self._curves: list[Any] = []
        self._message = plain_label(tone="muted", wrap=True)
        self._message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._stack = QStackedLayout(self)
        self._stack.addWidget(self._message)
        themes.changed.connect(self._restyle)

    def show_picture(self, picture: Picture) -> None:
        other_axes = (picture.x_label, picture.y_label) != (self.picture.x_label, self.picture.y_label)
        self.picture, self._is_drawn = picture, False
        if other_axes and self.plot:
            self._ring.clear()
            self.plot.enableAutoRange()
        if self.isVisible():
            self._draw()

    def sizeHint(self) -> QSize:
        return self.minimumSize()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not self._is_drawn:
            self._draw()

    def _build(self) -> None:
        import pyqtgraph

        self.plot = pyqtgraph.PlotWidget(enableMenu=False)
        self.plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.plot.setMouseEnabled(self._zoomable, self._zoomable)
        self.plot.hideButtons()
        self.plot.getPlotItem().layout.setContentsMargins(2, 4, 8, 2)
        self._ring = pyqtgraph.ScatterPlotItem(size=12, brush=None)
        self._ring.setZValue(2)
        self.plot.addItem(self._ring, ignoreBounds=True)
        self.plot.scene().sigMouseClicked.connect(self._on_click)
        self.plot.scene().sigMouseMoved.connect(self._on_hover)
        self._stack.addWidget(self.plot)
        self._captions: object = None

    def _restyle(self) -> None:
        self.show_picture(self.picture)

    def _draw(self) -> None:
        picture, self._is_drawn = self.picture, True
        self._message.setText(picture.instead)
        if not (any(len(each.x) for each in picture.points) or any(len(each.x) for each in picture.lines)):
            self._stack.setCurrentWidget(self._message)
            return
        if self.plot is None:
            self._build()
        self._stack.setCurrentWidget(self.plot)
        self._draw_captions()
        self._draw_data()

    def _draw_captions(self) -> None:
        theme, picture = themes.current, self.picture
        series: list[Points | Line] = [*picture.points, *picture.lines]
        legend = " &nbsp; ".join(
            f'<span style="color: {getattr(theme, each.colour)}">{html.escape(each.name)}</span>'
            for each in series
            if each.name
        )
        captions = (theme, picture.x_label, picture.y_label, picture.x_ticks, legend)
        if captions == self._captions:
            return
        self._captions = captions
        self.plot.setBackground(theme.paper)
        self.plot.setTitle(legend or None, size=f"{self.font().pointSize()}pt")
        self._ring.setPen(theme.human, width=2)
        for side, label in (("bottom", picture.x_label), ("left", picture.y_label)):
            axis = self.plot.getAxis(side)
            axis.setSIPrefixEnableRanges(())  # Turning the prefix off alone leaves values under 1 scaled by 1000.
            axis.enableAutoSIPrefix(False)
            axis.setLabel(html.escape(label))
            axis.setPen(theme.border)
            axis.setTextPen(theme.muted)
        self.plot.getAxis("bottom").setTicks([list(picture.x_ticks)] if picture.x_ticks else None)

    def _draw_data(self) -> None:
        import pyqtgraph

        theme, picture = themes.current, self.picture
        for items, kind, count in (
            (self._dots, pyqtgraph.ScatterPlotItem, len(picture.points)),
            (self._curves, pyqtgraph.PlotCurveItem, len(picture.lines)),
        ):
            while len(items) < count:
                items.append(kind())
                items[-1].setZValue(int(items is self._curves))
                self.plot.addItem(items[-1])
            while len(items) > count:
                self.plot.removeItem(items.pop())
        for item, points in zip(self._dots, picture.points, strict=True):
            brush = pyqtgraph.mkBrush(translucent(getattr(theme, points.colour), 0.6))
            item.setData(x=points.x, y=points.y, size=points.size_px, pen=None, brush=brush)
        for item, line in zip(self._curves, picture.lines, strict=True):
            style = Qt.PenStyle.DashLine if line.dashed else Qt.PenStyle.SolidLine
            pen = pyqtgraph.mkPen(getattr(theme, line.colour), style=style)
            item.setData(np.asarray(line.x), np.asarray(line.y), pen=pen, connect="finite", antialias=len(line.x) < 500)

    def _point_near(self, scene_position: QPointF) -> tuple[float, float, float] | None:
        view = self.plot.getViewBox()
        at = view.mapSceneToView(scene_position)
        x_per_px, y_per_px = view.viewPixelSize()
        best, best_px = None, _REACH_PX
        for points in self.picture.points:
            distance_px = np.hypot((points.x - at.x()) / x_per_px, (points.y - at.y()) / y_per_px)
            if len(distance_px) and distance_px[index := distance_px.argmin()] < best_px:
                best = (float(points.x[index]), float(points.y[index]), float(points.time_s[index]))
                best_px = distance_px[index]
        return best

    def _on_hover(self, scene_position: QPointF) -> None:
        leads = self.isSignalConnected(QMetaMethod.fromSignal(self.picked)) and self._point_near(scene_position)
        self.plot.viewport().setCursor(Qt.CursorShape.PointingHandCursor if leads else Qt.CursorShape.ArrowCursor)

    def _on_click(self, event: Any) -> None:
        if event.double():
            self.plot.enableAutoRange()
        elif point := self._point_near(event.scenePos()):
            self._ring.setData([point[0]], [point[1]])
            self.picked.emit(point[2])
