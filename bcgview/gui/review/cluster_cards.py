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
from PySide6.QtGui import QPainter, QPixmap, QResizeEvent
from PySide6.QtWidgets import QFrame, QListView, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from bcgview.analysis.review.clusters import STRAYS, Cluster, Clustering
from bcgview.core.stretches import true_runs
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.plots.graph import Stamp
from bcgview.gui.plots.ink import Writer, colour_of
from bcgview.gui.plots.items import TicksItem
from bcgview.gui.plots.picture import offer_picture
from bcgview.gui.plots.plot import pen_of, small_font
from bcgview.gui.review.cluster_plot import Overlay, cluster_colour, cluster_kind, cluster_name
from bcgview.gui.review.parts import plural

_BEATS_ON_A_CARD = 50
_CARD_SHAPE = 0.8
"""Height over width."""
_STRIP_PX = 6
_Index = QModelIndex | QPersistentModelIndex


class Cards(QListView):
    def __init__(self, viewport: Viewport) -> None:
        super().__init__()
        self._times = viewport
        self._clustering: Clustering | None = None
        self._opened: Cluster | None = None
        self.inverted = False
        self._faces: dict[int, QPixmap] = {}
        self._ticks = TicksItem("text", 0, -1)
        self._group, self._beat, self._strip = Stamp(self), Stamp(self), Stamp(self, self._ticks)
        self._group_overlay, self._beat_overlay = Overlay(self._group.box), Overlay(self._beat.box)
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
        offer_picture(self)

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
        if self._clustering and self._opened:
            self._beat_overlay.frame(self._clustering, self._opened, self.inverted)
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
            face = self._faces[row] = QPixmap(size * self.devicePixelRatioF())
            face.setDevicePixelRatio(self.devicePixelRatioF())
            face.fill(colour_of("paper"))
            with QPainter(face) as painter:
                painter.setFont(self.font())
                rect = QRectF(6, 3, size.width() - 12, size.height() - 6)
                if self._opened:
                    self._paint_beat(painter, self._clustering, self._opened, row, rect)
                else:
                    self._paint_group(painter, self._clustering, self._clustering.clusters[row], rect)
        return self._faces[row]

    def _fit_cards(self) -> None:
        width_px, height_px = self.viewport().width() - 2, self.viewport().height() - 2
        count, least_px = max(self._names.rowCount(), 1), self.fontMetrics().height() * (9 if self._opened else 13)
        most_columns = max(width_px // least_px, 1)
        size = QSize(width_px // most_columns, round(_CARD_SHAPE * width_px / most_columns))
        if not self._opened:  # A few groups share all the room.
            grids = (QSize(width_px // n, height_px // math.ceil(count / n)) for n in range(1, most_columns + 1))
            best = max(grids, key=lambda cell: min(cell.width() * _CARD_SHAPE, cell.height()))
            if best.height() >= _CARD_SHAPE * least_px:
                size = QSize(best.width(), min(best.height(), round(1.2 * best.width())))
        if size != self.gridSize():
            self.setGridSize(size)
            self.redraw()

    def _paint_group(self, painter: QPainter, clustering: Clustering, cluster: Cluster, rect: QRectF) -> None:
        line_px, colour = self.fontMetrics().height(), cluster_colour(cluster, clustering.track)
        # When in the night its beats come.
        self._ticks.set(time_s=np.sort(clustering.beats.time_s[cluster.members]), colour=colour)
        self._strip.box.setXRange(0, self._times.duration_s)
        self._strip.box.setBackgroundColor(colour_of("grid"))
        self._strip.press(painter, rect.adjusted(0, rect.height() - _STRIP_PX, 0, -1))
        rect = rect.adjusted(0, 0, 0, -_STRIP_PX - 2)
        self._group_overlay.frame(clustering, cluster, self.inverted)
        self._group_overlay.show_group(cluster, colour, _BEATS_ON_A_CARD)
        self._group.press(painter, rect.adjusted(0, line_px, 0, -line_px))
        write = Writer(painter, self.font()).write
        top, bottom = rect.top() + line_px / 2, rect.bottom() - line_px / 2
        write("text", rect.right(), top, plural(len(cluster), "beat"), anchor=1)
        write(colour, rect.left(), bottom, cluster_kind(cluster), room_px=rect.width())
        if cluster.confirmed == len(cluster):
            write("good", rect.right(), bottom, "✓ all", anchor=1)
        elif cluster.confirmed:
            write("muted", rect.right(), bottom, f"✓ {cluster.confirmed:,}", anchor=1)
        bold = self.font()
        bold.setBold(True)
        Writer(painter, bold).write("text", rect.left(), top, cluster_name(cluster))

    def _paint_beat(self, painter: QPainter, clustering: Clustering, cluster: Cluster, row: int, rect: QRectF) -> None:
        line_px, index = self.fontMetrics().height(), int(cluster.members[row])
        if cluster.shape == STRAYS:
            self._beat_overlay.show_beat(index, "text", clustering.clusters[0])
        else:
            self._beat_overlay.show_beat(index, cluster_colour(cluster, clustering.track), cluster)
        self._beat.press(painter, rect.adjusted(0, line_px, 0, 0))
        top, write = rect.top() + line_px / 2, Writer(painter, self.font()).write
        write("text", rect.left(), top, self._times.time_text(float(clustering.beats.time_s[index])))
        mark, colour = ("✓ ", "good") if clustering.is_confirmed[index] else ("", "muted")
        write(colour, rect.right(), top, f"{mark}{clustering.likeness[index]:.2f}", anchor=1)


class _Delegate(QStyledItemDelegate):
    def __init__(self, cards: Cards) -> None:
        super().__init__(cards)
        self._cards = cards

    def sizeHint(self, option: QStyleOptionViewItem, index: _Index) -> QSize:
        return self._cards.gridSize()

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: _Index) -> None:
        rect = option.rect.adjusted(3, 3, -3, -3)
        is_selected = bool(option.state & QStyle.StateFlag.State_Selected)
        has_focus = bool(option.state & QStyle.StateFlag.State_HasFocus)
        painter.save()
        painter.drawPixmap(rect.topLeft(), self._cards.face(index.row(), rect.size()))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(pen_of("accent", width_px=2.5) if is_selected else pen_of("text" if has_focus else "border"))
        painter.drawRoundedRect(QRectF(rect).adjusted(0.5, 0.5, -0.5, -0.5), 3, 3)
        painter.restore()
