"""The grid of cards: one for each group, or one for each beat of an opened group."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import (
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    QRectF,
    QSize,
    QStringListModel,
    Qt,
)
from PySide6.QtGui import QColor, QPainter, QPen, QPixmap, QResizeEvent
from PySide6.QtWidgets import QFrame, QListView, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from bcgview.analysis.review.clusters import STRAYS, Cluster, Clustering
from bcgview.core.stretches import true_runs
from bcgview.gui.common.theme import themes
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.review.cluster_painting import ShapeAxes, cluster_colour, cluster_kind, cluster_name, spread_over
from bcgview.gui.review.parts import blank_pixmap, plural
from bcgview.gui.traces.canvas import small_font
from bcgview.gui.traces.pen import draw_text, draw_ticks

_BEATS_ON_A_CARD = 50
_STRIP_PX = 6
_RIGHT = Qt.AlignmentFlag.AlignRight
_Index = QModelIndex | QPersistentModelIndex


class Cards(QListView):
    def __init__(self, viewport: Viewport) -> None:
        super().__init__()
        self._times = viewport
        self._clustering: Clustering | None = None
        self._opened: Cluster | None = None
        self.inverted = False
        self._faces: dict[int, QPixmap] = {}
        self._names = QStringListModel(self)
        self.setModel(self._names)
        self.setItemDelegate(_Delegate(self))
        self.setFont(small_font(self))
        self.setAccessibleName("Groups of beats")
        self.setFlow(QListView.Flow.LeftToRight)
        self.setWrapping(True)
        self.setUniformItemSizes(True)
        self.setResizeMode(QListView.ResizeMode.Adjust)
        self.setSelectionMode(QListView.SelectionMode.ExtendedSelection)
        self.setEditTriggers(QListView.EditTrigger.NoEditTriggers)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setStyleSheet("QListView { border: 0; }")
        self.viewport().setAutoFillBackground(False)

    @property
    def selected_rows(self) -> NDArray[np.intp]:
        selection = self.selectionModel().selection()
        runs = (np.arange(selection.at(at).top(), selection.at(at).bottom() + 1) for at in range(selection.count()))
        return np.unique(np.concatenate([np.empty(0, dtype=np.intp), *runs]))

    def show_cards(self, clustering: Clustering, opened: Cluster | None, row: int) -> None:
        self._clustering, self._opened = clustering, opened
        if opened:
            self._names.setStringList(["Beat"] * len(opened))
        else:
            self._names.setStringList([f"{cluster_name(c)}, {plural(len(c), 'beat')}" for c in clustering.clusters])
        self._fit_cards()
        self.redraw()
        self.select_row(row)

    def select_row(self, row: int) -> None:
        """Or the nearest that there is."""
        if count := self._names.rowCount():
            self.select_rows(np.array([min(max(row, 0), count - 1)]))

    def select_rows(self, rows: NDArray[np.intp]) -> None:
        wanted, selection = np.zeros(self._names.rowCount(), dtype=bool), QItemSelection()
        wanted[rows] = True
        for first, stop in true_runs(wanted).tolist():
            selection.select(self._names.index(first), self._names.index(stop - 1))
        flag = QItemSelectionModel.SelectionFlag
        if len(rows):
            self.selectionModel().setCurrentIndex(self._names.index(int(rows[0])), flag.NoUpdate)
        self.selectionModel().select(selection, flag.ClearAndSelect)

    def redraw(self) -> None:
        self._faces.clear()
        self.viewport().update()

    def keyboardSearch(self, search: str) -> None:
        """Letters are commands here."""

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_cards()

    def face(self, row: int, size: QSize) -> QPixmap:
        if len(self._faces) > 400:
            self._faces.clear()
        if row not in self._faces and self._clustering:
            face = self._faces[row] = blank_pixmap(size, self.devicePixelRatioF(), themes.current.paper)
            with QPainter(face) as painter:
                painter.setFont(self.font())
                rect = QRectF(6, 3, size.width() - 12, size.height() - 6)
                if self._opened:
                    self._paint_beat(painter, self._clustering, self._opened, row, rect)
                else:
                    self._paint_group(painter, self._clustering, self._clustering.clusters[row], rect)
        return self._faces[row]

    def _fit_cards(self) -> None:
        room_px = self.viewport().width() - 2
        columns = max(room_px // (self.fontMetrics().height() * (9 if self._opened else 13)), 1)
        if not self._opened:  # A few groups get larger cards.
            columns = min(columns, max(3, math.ceil(math.sqrt(1.25 * self._names.rowCount()))))
        width_px = room_px // columns
        size = QSize(width_px, round(0.8 * width_px))
        if size != self.gridSize():
            self.setGridSize(size)
            self.redraw()

    def _paint_group(self, painter: QPainter, clustering: Clustering, cluster: Cluster, rect: QRectF) -> None:
        theme, line_px = themes.current, self.fontMetrics().height()
        colour = cluster_colour(cluster, clustering.track, theme)
        # When in the night its beats come.
        strip = rect.adjusted(0, rect.height() - _STRIP_PX, 0, -1)
        share = np.sort(clustering.beats.time_s[cluster.members]) / self._times.duration_s
        painter.fillRect(strip, QColor(theme.grid))
        draw_ticks(painter, colour, strip.left() + share * (strip.width() - 1), strip.top(), strip.bottom() - 1)
        rect = rect.adjusted(0, 0, 0, -_STRIP_PX - 2)
        axes = ShapeAxes.of(clustering, cluster, rect.adjusted(0, line_px, 0, -line_px), self.inverted)
        axes.paint_landmark(painter, theme.border)
        axes.paint_beats(painter, colour, spread_over(cluster.members, _BEATS_ON_A_CARD))
        if cluster.shape != STRAYS:
            axes.paint_shape(painter, theme.text, cluster.mean)
        top, bottom = (QRectF(rect.left(), y, rect.width(), line_px) for y in (rect.top(), rect.bottom() - line_px))
        draw_text(painter, theme.text, top, plural(len(cluster), "beat"), _RIGHT)
        draw_text(painter, colour, bottom, cluster_kind(cluster))
        if cluster.confirmed == len(cluster):
            draw_text(painter, theme.good, bottom, "✓ all", _RIGHT)
        elif cluster.confirmed:
            draw_text(painter, theme.muted, bottom, f"✓ {cluster.confirmed:,}", _RIGHT)
        bold = self.font()
        bold.setBold(True)
        painter.setFont(bold)
        draw_text(painter, theme.text, top, cluster_name(cluster))

    def _paint_beat(self, painter: QPainter, clustering: Clustering, cluster: Cluster, row: int, rect: QRectF) -> None:
        theme, line_px, index = themes.current, self.fontMetrics().height(), int(cluster.members[row])
        axes = ShapeAxes.of(clustering, cluster, rect.adjusted(0, line_px, 0, 0), self.inverted)
        axes.paint_landmark(painter, theme.border)
        usual = clustering.clusters[0] if cluster.shape == STRAYS else cluster
        axes.paint_shape(painter, theme.border, usual.mean)
        colour = theme.text if cluster.shape == STRAYS else cluster_colour(cluster, clustering.track, theme)
        axes.paint_shape(painter, colour, clustering.shapes[index])
        top = QRectF(rect.left(), rect.top(), rect.width(), line_px)
        draw_text(painter, theme.text, top, self._times.time_text(float(clustering.beats.time_s[index])))
        mark, colour = ("✓ ", theme.good) if clustering.is_confirmed[index] else ("", theme.muted)
        draw_text(painter, colour, top, f"{mark}{clustering.likeness[index]:.2f}", _RIGHT)


class _Delegate(QStyledItemDelegate):
    def __init__(self, cards: Cards) -> None:
        super().__init__(cards)
        self._cards = cards

    def sizeHint(self, option: QStyleOptionViewItem, index: _Index) -> QSize:
        return self._cards.gridSize()

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: _Index) -> None:
        theme, rect = themes.current, option.rect.adjusted(3, 3, -3, -3)
        is_selected = bool(option.state & QStyle.StateFlag.State_Selected)
        has_focus = bool(option.state & QStyle.StateFlag.State_HasFocus)
        painter.save()
        painter.drawPixmap(rect.topLeft(), self._cards.face(index.row(), rect.size()))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        colour = theme.accent if is_selected else theme.text if has_focus else theme.border
        painter.setPen(QPen(QColor(colour), 2.5 if is_selected else 1))
        painter.drawRoundedRect(QRectF(rect).adjusted(0.5, 0.5, -0.5, -0.5), 3, 3)
        painter.restore()
