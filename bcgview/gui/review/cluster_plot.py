"""One group, large: a click chooses another landmark, and a box picks the beats that pass through it."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QWidget

from bcgview.analysis.landmarks import next_turn, snap_to_turn
from bcgview.analysis.review.clusters import STRAYS, Cluster, Clustering
from bcgview.core.recording import Channel, Role
from bcgview.gui.common.theme import themes, translucent
from bcgview.gui.review.cluster_painting import ShapeAxes, cluster_colour, spread_over
from bcgview.gui.review.parts import blank_pixmap
from bcgview.gui.traces.canvas import small_font
from bcgview.gui.traces.pen import draw_lines, draw_text

MOST_DRAWN = 200
_CLICK_PX = 5
_SAME_LANDMARK_S = 0.006


class ClusterPlot(QWidget):
    landmark_changed = Signal()
    boxed = Signal(object)
    """The positions, among the group's members, of the beats in the box."""

    def __init__(self) -> None:
        super().__init__()
        self.landmark_s = 0.0
        """How much later the marks would sit; 0 while no other place is chosen."""
        self._shown: tuple[Clustering, Cluster, bool] | None = None
        self._picked = np.empty(0, dtype=np.intp)
        self._drag: tuple[QPointF, QPointF] | None = None
        self._backdrop = QPixmap()
        self.setFont(small_font(self))
        self.setAccessibleName("The group's beats, overlaid")
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setMinimumSize(280, 140)

    def show_cluster(self, shown: tuple[Clustering, Cluster, bool] | None, picked: NDArray[np.intp]) -> None:
        """`shown` ends with whether the channel is inverted. The `picked` beats stand out."""
        if shown != self._shown:
            self._shown, self.landmark_s = shown, 0.0
            self.redraw()
        self._picked = picked
        self.update()

    def redraw(self) -> None:
        self._backdrop = QPixmap()
        self.update()

    def hop(self, direction: int) -> None:
        """To the next peak or trough of the average beat."""
        if average := self._average():
            to_s = next_turn(average, self.landmark_s, direction)
            if self.landmark_s == 0 and abs(to_s) < 0.02:
                to_s = next_turn(average, to_s, direction)
            self.set_landmark(to_s)

    def set_landmark(self, offset_s: float) -> None:
        self.landmark_s = offset_s if abs(offset_s) >= _SAME_LANDMARK_S else 0.0
        self.update()
        self.landmark_changed.emit()

    def axes(self) -> ShapeAxes | None:
        if self._shown is None:
            return None
        clustering, cluster, inverted = self._shown
        return ShapeAxes.of(clustering, cluster, self._plot(), inverted)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._drag = (event.position(), event.position())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._drag:
            self._drag = (self._drag[0], event.position())
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        drag, self._drag, axes, average = self._drag, None, self.axes(), self._average()
        self.update()
        if not (drag and axes and average and self._shown):
            return
        box = QRectF(drag[0], event.position()).normalized()
        if box.width() + box.height() < _CLICK_PX:
            self.set_landmark(snap_to_turn(average, axes.offset_at_s(box.left()), 10 / axes.time.px_per_s))
            return
        # Curves that leave the plot are drawn along its edge.
        top = box.top() if box.top() > axes.rect.top() + 2 else -np.inf
        bottom = box.bottom() if box.bottom() < axes.rect.bottom() - 2 else np.inf
        low, high = sorted((axes.level_at(top), axes.level_at(bottom)))
        offsets_s = (axes.offset_at_s(box.left()), axes.offset_at_s(box.right()))
        self.boxed.emit(self._shown[0].through(self._shown[1].members, offsets_s, (low, high)))

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._backdrop.size() != self.size() * self.devicePixelRatioF():
            self._paint_backdrop()
        theme, axes = themes.current, self.axes()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._backdrop)
            if axes is None:
                return
            for _ in range(2):
                axes.paint_beats(painter, theme.human, spread_over(self._picked, MOST_DRAWN // 5))
            if self.landmark_s:
                axes.paint_landmark(painter, theme.human, self.landmark_s)
                text = f"{1000 * self.landmark_s:+.0f} ms".replace("-", "−")
                self._paint_tag(painter, theme.human, axes.x(self.landmark_s), axes.rect.top() + 26, text)
            if self._drag:
                painter.setPen(QColor(theme.human))
                painter.setBrush(translucent(theme.human, 0.12))
                painter.drawRect(QRectF(*self._drag).normalized())

    def _plot(self) -> QRectF:
        return QRectF(0, 0, self.width() - 1, self.height() - self.fontMetrics().height() - 5)

    def _average(self) -> Channel | None:
        """Of the picked beats, or else of the group."""
        if self._shown is None:
            return None
        clustering, cluster, _ = self._shown
        shape = clustering.shapes[self._picked].mean(axis=0) if len(self._picked) else cluster.mean
        first_s, second_s = clustering.offsets_s[:2].tolist()
        return Channel("", Role.OTHER, 1 / (second_s - first_s), shape, start_s=first_s)

    def _paint_tag(self, painter: QPainter, colour: str, x: float, top: float, text: str) -> None:
        width_px = self.fontMetrics().horizontalAdvance(text) + 12
        tag = QRectF(x - width_px / 2, top, width_px, self.fontMetrics().height() + 2)
        painter.fillRect(tag, QColor(colour))
        draw_text(painter, themes.current.paper, tag, text, Qt.AlignmentFlag.AlignHCenter)

    def _paint_backdrop(self) -> None:
        theme, plot, axes = themes.current, self._plot(), self.axes()
        self._backdrop = blank_pixmap(self.size(), self.devicePixelRatioF(), theme.window)
        with QPainter(self._backdrop) as painter:
            painter.setFont(self.font())
            painter.setPen(QColor(theme.border))
            painter.setBrush(QColor(theme.paper))
            painter.drawRect(plot)
            if axes is None or self._shown is None:
                return
            clustering, cluster, _ = self._shown
            for offset_ms in range(-300, 500, 100):
                x = axes.x(offset_ms / 1000)
                if plot.left() + 20 < x < plot.right() - 20:
                    draw_lines(painter, theme.grid, x, plot.top() + 1, x, plot.bottom() - 1)
                    box = QRectF(x - 35, plot.bottom() + 3, 70, self.fontMetrics().height())
                    text = f"{offset_ms}".replace("-", "−") if offset_ms else "0 ms"
                    draw_text(painter, theme.muted, box, text, Qt.AlignmentFlag.AlignHCenter)
            colour = cluster_colour(cluster, clustering.track, theme)
            axes.paint_beats(painter, colour, spread_over(cluster.members, MOST_DRAWN))
            if cluster.shape != STRAYS:
                axes.paint_shape(painter, theme.text, cluster.mean)
            axes.paint_landmark(painter, theme.muted)
            self._paint_tag(painter, theme.muted, axes.x(0), plot.top() + 4, clustering.track)
