"""What the plots of one value against another share: their axes, a box to pick in, and a stamp for lists."""

from __future__ import annotations

import html
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QGraphicsRectItem, QVBoxLayout, QWidget

from bcgview.analysis.plot_data import round_step
from bcgview.gui.common.widgets import plain_label
from bcgview.gui.plots.ink import colour_of
from bcgview.gui.plots.plot import Box, Plot, pen_of

CLICK_PX = 5


class ValueAxis(pg.AxisItem):  # type: ignore[misc]
    """Round values at least `spacing_px` apart; if `ruled`, each with a line across the box."""

    def __init__(self, side: str, box: Box, plot: Plot, spacing_px: float, ruled: bool = True) -> None:
        super().__init__(side, linkView=box, maxTickLength=0 if ruled else -4)
        self._spacing_px = spacing_px
        self.setSIPrefixEnableRanges(())  # Turning the prefix off alone leaves values under 1 scaled by 1000.
        self.enableAutoSIPrefix(False)
        self.setStyle(tickFont=plot.font(), tickAlpha=22 if ruled else 60)
        self.setGrid(ruled and 255)
        self.label.setFont(plot.font())
        self.restyle()

    def restyle(self) -> None:
        self.setPen(pen_of("border"))
        self.setTickPen(pen_of("text"))
        self.setTextPen(pen_of("muted"))

    def name(self, text: str) -> None:
        self.setLabel(html.escape(text))

    def tickSpacing(self, low: float, high: float, length_px: float) -> list[tuple[float, float]]:
        return [(round_step(self._spacing_px * (high - low) / length_px), 0.0)] if high > low else []

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [text.replace("-", "−", 1) for text in super().tickStrings(values, scale, spacing)]


class Graph(Plot):
    """One box between two axes, or a sentence in their place. Row 0 is free for a heading."""

    def __init__(self, name: str, box: Box, background: str = "paper", ruled: bool = True) -> None:
        super().__init__(name, background)
        self.box = box
        self.x_axis = ValueAxis("bottom", box, self, 38, ruled)
        self.y_axis = ValueAxis("left", box, self, 38 if ruled else 22, ruled)
        for item, row, column in ((self.y_axis, 1, 0), (box, 1, 1), (self.x_axis, 2, 1)):
            self.ci.addItem(item, row, column)
        self.ci.setContentsMargins(1, 1, 1, 1)
        self.message = plain_label(tone="muted", wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        QVBoxLayout(self.viewport()).addWidget(self.message)

    def show_instead(self, sentence: str | None) -> None:
        """None brings the plot back."""
        self.ci.setVisible(sentence is None)
        self.message.setVisible(sentence is not None)
        self.message.setText(sentence or "")

    def restyle(self) -> None:
        super().restyle()
        for part in (self.x_axis, self.y_axis):
            part.restyle()


class PickingBox(Box):
    """Framed paper that reports clicks and dragged rectangles, in its data's coordinates."""

    clicked = Signal(QPointF)
    double_clicked = Signal()
    boxed = Signal(QRectF)

    def __init__(self, *items: Any) -> None:
        self.rectangle = QGraphicsRectItem()
        self.rectangle.hide()
        super().__init__(*items, self.rectangle)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.borderRect.show()
        self.childGroup.setEnabled(False)  # Or a point under the pointer would take the click for itself.

    def restyle(self, border: str = "border") -> None:
        self.setBackgroundColor(colour_of("paper"))
        self.setBorder(pen_of(border))
        self.rectangle.setPen(pen_of("human"))
        self.rectangle.setBrush(colour_of("human", 0.12))

    def outline(self, rect: QRectF | None) -> None:
        self.rectangle.setRect(rect or QRectF())
        self.rectangle.setVisible(rect is not None)

    def mouseClickEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            if event.double():
                self.double_clicked.emit()
            else:
                self.clicked.emit(self.value_at(event.scenePos()))

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        event.accept()
        start, end = event.buttonDownScenePos(), event.scenePos()
        rect = QRectF(self.value_at(start), self.value_at(end)).normalized()
        self.outline(None if event.isFinish() else rect)
        if event.isFinish() and (end - start).manhattanLength() < CLICK_PX:  # A slow click by an unsteady hand.
            self.clicked.emit(rect.center())
        elif event.isFinish():
            self.boxed.emit(rect)


class Stamp(Plot):
    """One unseen plot that draws each cell of a list in turn, so that a long list costs only the cells in view."""

    def __init__(self, owner: QWidget, *items: Any) -> None:
        super().__init__("")
        self.setParent(owner)
        self.hide()
        self.box = Box(*items)
        self.scene().addItem(self.box)

    def press(self, painter: QPainter, cell: QRectF) -> None:
        self.box.setGeometry(0, 0, cell.width(), cell.height())
        self.scene().render(painter, cell, self.box.geometry())
