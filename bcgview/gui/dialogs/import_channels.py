"""The import dialog's list of channels: a name, a role and a trace on each row."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
from PySide6.QtCore import QEvent, QModelIndex, QObject, QPersistentModelIndex, QRectF, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from bcgview.core.recording import Channel, Role, Sense
from bcgview.gui.common.widgets import plain_label, plain_tooltip
from bcgview.gui.dialogs.import_preview import PREVIEW_S, PreviewTrace
from bcgview.gui.plots.graph import Stamp
from bcgview.gui.plots.items import TicksItem
from bcgview.io.role_check import check_guesses, guess_notes
from bcgview.io.roles import sense_by_name, sense_of

_ROLE_NAMES: dict[Role | Sense, str] = {
    Role.BCG: "BCG",
    Role.ECG: "ECG",
    **{sense: sense.words for sense in Sense},
    Role.OTHER: "Other",
}
_NAME, _ROLE, _TRACE = range(3)
_ROW_HEIGHTS = (46, 400)


class ChannelList(QStyledItemDelegate):
    """Fills a table, and draws its traces. Only the rows in view are drawn."""

    roles_changed = Signal()

    def __init__(self, table: QTableWidget) -> None:
        super().__init__(table)
        self._table = table
        self._channels: Sequence[Channel] = ()
        self._start_s = 0.0
        self._seconds, self._trace = TicksItem("grid", 0, -1), PreviewTrace()
        self._stamp = Stamp(table, self._seconds, self._trace)
        self.boxes: dict[str, QComboBox] = {}
        self._proposed: dict[str, str] = {}
        """What was put in the boxes whose role is a guess."""
        table.setColumnCount(3)
        table.setHorizontalHeaderLabels(["Channel", "Role", "Signal, as recorded"])
        table.setItemDelegateForColumn(_TRACE, self)
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        table.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        table.setVerticalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        table.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        table.setTabKeyNavigation(False)
        table.setWordWrap(False)
        table.verticalHeader().hide()
        table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        table.horizontalHeader().setSectionResizeMode(_TRACE, QHeaderView.ResizeMode.Stretch)
        table.setColumnWidth(_ROLE, 100)
        table.viewport().installEventFilter(self)

    @property
    def roles(self) -> dict[str, Role]:
        chosen = {name: box.currentData() for name, box in self.boxes.items()}
        return {name: Role.OTHER if value in list(Sense) else Role(value) for name, value in chosen.items()}

    @property
    def chosen_roles(self) -> dict[str, Role]:
        """Without the guesses, which hold for this file's signals only."""
        return {name: role for name, role in self.roles.items() if name not in self._proposed}

    @property
    def senses(self) -> dict[str, str]:
        """Those that the names do not give."""
        others = [name for name, role in self.roles.items() if role is Role.OTHER]
        chosen = {name: self.boxes[name].currentData().replace(Role.OTHER, "") for name in others}
        return {name: value for name, value in chosen.items() if value != (sense_by_name(name) or "")}

    def fill(self, channels: Sequence[Channel], roles: Mapping[str, Role], senses: Mapping[str, str]) -> None:
        self._channels, self.boxes = (), {}
        self._proposed = {}
        self._table.setRowCount(0)
        self._table.setRowCount(len(channels))
        for row, channel in enumerate(channels):
            details = ", ".join(filter(None, ("" if math.isnan(channel.fs) else f"{channel.fs:g} Hz", channel.unit)))
            item = QTableWidgetItem(f"{channel.name}\n{details}".strip())
            item.setToolTip(plain_tooltip(channel.name))
            self._table.setItem(row, _NAME, item)
            role = Role(roles.get(channel.name, channel.role))
            sense = sense_of(channel.name, senses) if role is Role.OTHER else None
            self._table.setCellWidget(row, _ROLE, self._role_cell(channel.name, sense or role))
            if channel.is_role_guessed and channel.name not in roles:
                self._proposed[channel.name] = self.boxes[channel.name].currentData()
        self._table.setColumnWidth(_ROLE, 160 if self._proposed else 100)
        self._table.resizeColumnToContents(_NAME)
        self._table.setColumnWidth(_NAME, min(max(self._table.columnWidth(_NAME) + 12, 110), 260))
        self._fit_rows()

    def check_guesses(self, channels: Sequence[Channel]) -> list[str]:
        """At their rates, set the roles that nobody has chosen. The sentences say what was guessed."""
        self._proposed = {name: was for name, was in self._proposed.items() if self.boxes[name].currentData() == was}
        guesses = check_guesses(channels, self.boxes.keys() - self._proposed.keys())
        for row, channel in enumerate(channels):
            box, guess = self.boxes[channel.name], guesses.get(channel.name)
            if channel.name in self._proposed:
                role = guess.role if guess else channel.role
                with QSignalBlocker(box):
                    box.setCurrentText(_ROLE_NAMES[(role is Role.OTHER and sense_by_name(channel.name)) or role])
                self._proposed[channel.name] = box.currentData()
            if (cell := self._table.cellWidget(row, _ROLE)) and (label := cell.findChild(QLabel)):
                label.setVisible(guess is not None)
                label.setToolTip(plain_tooltip(f"It was {guess.words}.") if guess else "")
        return guess_notes(guesses, len(channels), advice="")

    def show_traces(self, channels: Sequence[Channel], start_s: float) -> None:
        """The same channels as were filled in, each with a rate."""
        self._channels, self._start_s = channels, start_s
        self._table.viewport().update()

    def _role_cell(self, name: str, role: Role | Sense) -> QWidget:
        cell, box = QWidget(), QComboBox()
        for each, text in _ROLE_NAMES.items():
            box.addItem(text, each.value)
        box.setCurrentText(_ROLE_NAMES[role])
        box.setAccessibleName(f"Role of {name}")
        box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        box.installEventFilter(self)
        box.currentIndexChanged.connect(self.roles_changed)
        layout = QHBoxLayout(cell)
        layout.setContentsMargins(6, 0, 6, 0)
        layout.addWidget(box)
        layout.addWidget(guessed := plain_label("a guess", "muted"))
        guessed.hide()
        self.boxes[name] = box
        return cell

    def _fit_rows(self) -> None:
        share = self._table.viewport().height() // max(self._table.rowCount(), 1)
        self._table.verticalHeader().setDefaultSectionSize(min(max(share, _ROW_HEIGHTS[0]), _ROW_HEIGHTS[1]))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(watched, QComboBox) and event.type() == QEvent.Type.Wheel:
            # Scrolling down the list must not change the roles that pass under the pointer.
            event.ignore()
            return True
        if isinstance(watched, QComboBox) and event.type() == QEvent.Type.FocusIn:
            self._table.scrollTo(self._table.model().index(list(self.boxes.values()).index(watched), _NAME))
        elif not isinstance(watched, QComboBox) and event.type() == QEvent.Type.Resize:
            self._fit_rows()
        return False

    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        if index.row() >= len(self._channels):
            return
        channel = self._channels[index.row()]
        self._trace.show_channel(channel, self.roles[channel.name], self._start_s)
        self._seconds.set(time_s=self._start_s + np.arange(1, PREVIEW_S))
        self._stamp.box.setRange(xRange=(self._start_s, self._start_s + PREVIEW_S), yRange=(-0.02, 1.02))
        self._stamp.press(painter, QRectF(option.rect.adjusted(4, 4, -4, -4)))
