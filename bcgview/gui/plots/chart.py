"""A small plot whose points lead to their place in the recording."""

from __future__ import annotations

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QMetaMethod, QPointF, QSize, Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QSizePolicy

from bcgview.analysis.plot_data import thinned
from bcgview.core.arrays import Floats
from bcgview.gui.editing.viewport import DEFAULT_PAGE_S, Viewport
from bcgview.gui.plots.graph import Graph
from bcgview.gui.plots.ink import colour_of
from bcgview.gui.plots.plot import Box, pen_of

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

    def item(self) -> Any:
        return pg.ScatterPlotItem(x=self.x, y=self.y, size=self.size_px, pen=None, brush=colour_of(self.colour, 0.6))


@dataclass(frozen=True, eq=False)
class Line:
    """NaN breaks it."""

    x: Sequence[float] | Floats
    y: Sequence[float] | Floats
    colour: str
    dashed: bool = False
    name: str = ""

    def item(self) -> Any:
        pen = pg.mkPen(colour_of(self.colour), style=Qt.PenStyle.DashLine if self.dashed else Qt.PenStyle.SolidLine)
        x, y = np.asarray(self.x), np.asarray(self.y)
        return pg.PlotCurveItem(x, y, pen=pen, connect="finite", antialias=len(x) < 500)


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


class Chart(Graph):
    """The wheel zooms and dragging pans, if `zoomable`; a double click shows everything again."""

    picked = Signal(float)

    def __init__(self, name: str, zoomable: bool = True) -> None:
        super().__init__(name, Box(), ruled=False)
        self.setMinimumSize(200, 150)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.ci.setContentsMargins(2, 4, 8, 2)
        self.picture, self._is_drawn = Picture(), False
        self._items: list[Any] = []
        self._legend, self._ring = self.ci.addLabel("", 0, 1), pg.ScatterPlotItem(size=12, brush=None)
        self._ring.setZValue(2)
        self.box.addItem(self._ring, ignoreBounds=True)
        self.box.setMouseEnabled(zoomable, zoomable)
        self.box.setDefaultPadding(0.04)
        self.box.enableAutoRange()
        self.scene().sigMouseClicked.connect(self._on_click)
        self.scene().sigMouseMoved.connect(self._on_hover)

    def show_picture(self, picture: Picture) -> None:
        if (picture.x_label, picture.y_label) != (self.picture.x_label, self.picture.y_label):
            self._ring.clear()
            self.box.enableAutoRange()
        self.picture, self._is_drawn = picture, False
        if self.isVisible():
            self._draw()

    def sizeHint(self) -> QSize:
        return QSize(self.minimumSize())

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not self._is_drawn:
            self._draw()

    def restyle(self) -> None:
        super().restyle()
        self.show_picture(self.picture)

    def _draw(self) -> None:
        picture, self._is_drawn = self.picture, True
        series: list[Points | Line] = [*picture.points, *picture.lines]
        self.show_instead(None if any(len(each.x) for each in series) else picture.instead)
        names = [(colour_of(each.colour).name(), html.escape(each.name)) for each in series if each.name]
        legend = " &nbsp; ".join(f'<span style="color: {colour}">{name}</span>' for colour, name in names)
        self._legend.setText(legend, size=f"{self.font().pointSizeF()}pt")
        self._legend.setMinimumWidth(0)
        self._legend.setFixedHeight(self.line_px + 8 if legend else 0)
        self._ring.setPen(pen_of("human", width_px=2))
        self.x_axis.name(picture.x_label)
        self.y_axis.name(picture.y_label)
        self.x_axis.setTicks([list(picture.x_ticks)] if picture.x_ticks else None)
        for item in self._items:
            self.box.removeItem(item)
        self._items = [each.item() for each in series]
        for item in self._items:
            self.box.addItem(item)

    def _point_near(self, scene_position: QPointF) -> tuple[float, float, float] | None:
        at = self.box.value_at(scene_position)
        x_per_px, y_per_px = self.box.viewPixelSize()
        best, best_px = None, _REACH_PX
        for points in self.picture.points:
            distance_px = np.hypot((points.x - at.x()) / x_per_px, (points.y - at.y()) / y_per_px)
            if len(distance_px) and distance_px[index := distance_px.argmin()] < best_px:
                best = (float(points.x[index]), float(points.y[index]), float(points.time_s[index]))
                best_px = distance_px[index]
        return best

    def _on_hover(self, scene_position: QPointF) -> None:
        leads = self.isSignalConnected(QMetaMethod.fromSignal(self.picked)) and self._point_near(scene_position)
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor if leads else Qt.CursorShape.ArrowCursor)

    def _on_click(self, event: Any) -> None:
        if event.double():
            self.box.enableAutoRange()
        elif event.button() == Qt.MouseButton.LeftButton and (point := self._point_near(event.scenePos())):
            self._ring.setData([point[0]], [point[1]])
            self.picked.emit(point[2])
