"""Each interval against the next. A box selects points, and each leads to its place."""

from __future__ import annotations

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent

from bcgview.analysis.night import Poincare
from bcgview.analysis.plot_data import thinned
from bcgview.core.beats import J_TRACK
from bcgview.core.tracks import TRACKS
from bcgview.gui.plots.graph import CLICK_PX, Graph, PickingBox
from bcgview.gui.plots.ink import Scale, colour_of
from bcgview.gui.plots.plot import pen_of

_KEY_BOX_SHARE = 0.08
_CELLS = 200
"""Along each side. Points that share a cell are drawn once, and darken it."""
_ARROWS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, 1),
    Qt.Key.Key_Down: (0, -1),
}


class PoincarePlot(Graph):
    """Drag a box, or click a point; a double click visits it. The arrows move the box, and with Shift size it."""

    selected = Signal()
    activated = Signal()
    box: PickingBox

    def __init__(self) -> None:
        diagonal, crowding = pg.InfiniteLine(angle=45), pg.ImageItem()
        cloud, marked, ring = (pg.ScatterPlotItem(size=size, pen=None, brush=None) for size in (3.5, 4, 10))
        super().__init__("Poincaré plot", PickingBox(diagonal, cloud, crowding, marked, ring), "window")
        self._diagonal, self._crowding, self._cloud, self._marked, self._ring = diagonal, crowding, cloud, marked, ring
        self.points = Poincare(np.empty(0), np.empty(0), np.empty(0))
        self.chosen = np.empty(0, dtype=np.intp)
        self._track = J_TRACK
        self._range_ms = (400.0, 1400.0)
        self._box_ms: QRectF | None = None
        self.x_axis.name("Interval (ms)")
        self.y_axis.name("The next (ms)")
        cloud.setCacheMode(cloud.CacheMode.DeviceCoordinateCache)
        self.box.setAspectLocked()
        self.box.boxed.connect(self._select)
        self.box.clicked.connect(self._select_around)
        self.box.double_clicked.connect(self.activated)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(220, 120)
        self.restyle()

    def show_points(self, points: Poincare, track: str) -> None:
        """The box stays, so that what has been mended drops out of the selection."""
        self.points, self._track = points, track
        self._draw()
        self._select(self._box_ms)

    def ring(self, index: int | None) -> None:
        at = [] if index is None else [index]
        self._ring.setData(self.points.this_ms[at], self.points.next_ms[at])

    def restyle(self) -> None:
        super().restyle()
        self.box.restyle("accent" if self.hasFocus() else "border")
        self._diagonal.setPen(pen_of("border"))
        self._marked.setBrush(colour_of("human"))
        self._ring.setPen(pen_of("text", width_px=1.5))
        self._draw()

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.FocusIn, QEvent.Type.FocusOut):
            self.box.restyle("accent" if self.hasFocus() else "border")
        return bool(super().event(event))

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

    def _draw(self) -> None:
        this_ms, next_ms = self.points.this_ms, self.points.next_ms
        self.show_instead(None if len(this_ms) else "No intervals yet")
        if not len(this_ms):
            return
        both_ms, shown = np.r_[this_ms, next_ms], thinned(this_ms, next_ms, _CELLS)
        low, high = 100 * math.floor(both_ms.min() / 100 - 0.5), 100 * math.ceil(both_ms.max() / 100 + 0.5)
        self._range_ms, square = (low, high), QRectF(low, low, high - low, high - low)
        self.box.setRange(square)
        self._cloud.setData(this_ms[shown], next_ms[shown], brush=colour_of(TRACKS[self._track].colour, 0.6))
        counts = np.histogram2d(this_ms, next_ms, _CELLS, [self._range_ms] * 2)[0]
        shades = np.array([colour_of("text", opacity).getRgb() for opacity in np.linspace(0, 0.8, 16)], np.uint8)
        darkest = max(0.7 * counts.max(), 6)
        self._crowding.setImage(np.sqrt(counts), levels=(1.2, darkest**0.5), lut=shades, rect=square)

    def _select_around(self, at_ms: QPointF) -> None:
        reach_ms = QPointF(CLICK_PX, CLICK_PX) / Scale(self.box).px_per_unit
        self._select(QRectF(at_ms - reach_ms, at_ms + reach_ms))

    def _select(self, box: QRectF | None) -> None:
        self._box_ms, this_ms, next_ms = box, self.points.this_ms, self.points.next_ms
        self.chosen = np.empty(0, dtype=np.intp)
        if box:
            across = (this_ms >= box.left()) & (this_ms <= box.right())
            self.chosen = np.flatnonzero(across & (next_ms >= box.top()) & (next_ms <= box.bottom()))
        shown = self.chosen[thinned(this_ms[self.chosen], next_ms[self.chosen], _CELLS)]
        self._marked.setData(this_ms[shown], next_ms[shown])
        self.box.outline(box)
        self.ring(None)
        self.selected.emit()
