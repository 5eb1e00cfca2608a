"""A read-only table of figures that can be copied into a spreadsheet."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QColor, QKeySequence
from PySide6.QtWidgets import QApplication, QHeaderView, QTreeWidget, QTreeWidgetItem

from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import plain_tooltip
from bcgview.io.tables import guarded

_TONE = Qt.ItemDataRole.UserRole


@dataclass(frozen=True)
class Cell:
    text: str
    tone: str = ""
    """The name of one of the theme's colours."""
    help: str = ""


@dataclass(frozen=True)
class Row:
    name: str
    cells: Sequence[Cell]
    help: str = ""


def _copied(text: str) -> str:
    """A negative figure stays a number."""
    return text if re.fullmatch(r"-[0-9.]+", text) else guarded(" ".join(text.split()))


class FigureTable(QTreeWidget):
    def __init__(self, headers: Sequence[str]) -> None:
        super().__init__()
        self.setHeaderLabels(headers)
        self.setUniformRowHeights(True)
        self.setIndentation(12)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        header = self.header()
        header.setStretchLastSection(False)
        header.setSectionsMovable(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for column in range(1, len(headers)):
            self.headerItem().setTextAlignment(column, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        copy = QAction("Copy the table", self)
        copy.setShortcut(QKeySequence.StandardKey.Copy)
        copy.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        copy.triggered.connect(lambda: QApplication.clipboard().setText(self.as_text()))
        self.addAction(copy)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        themes.changed.connect(self._recolour)

    def new_item(self, name: str) -> QTreeWidgetItem:
        item = QTreeWidgetItem([name])
        metrics = self.fontMetrics()
        item.setSizeHint(0, QSize(metrics.horizontalAdvance(f"{name}MM"), metrics.height() + 4))
        return item

    def fill(self, parent: QTreeWidgetItem, rows: Sequence[Row]) -> None:
        """The same rows come each time, so only the cells that differ are touched."""
        for number, row in enumerate(rows):
            item = parent.child(number)
            if item is None:
                item = self.new_item(row.name)
                parent.addChild(item)
                item.setToolTip(0, plain_tooltip(row.help or row.name))
                for column in range(1, self.columnCount()):
                    item.setTextAlignment(column, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            item.setText(0, row.name)
            for column, cell in enumerate(row.cells, 1):
                tone = "muted" if cell.text == "unknown" else cell.tone
                tip = plain_tooltip(cell.help) if cell.help else ""
                if (item.text(column), item.data(column, _TONE), item.toolTip(column)) != (cell.text, tone, tip):
                    item.setToolTip(column, tip)
                    item.setText(column, cell.text)
                    item.setData(column, _TONE, tone)
                    item.setForeground(column, QColor(getattr(themes.current, tone or "text")))

    def as_text(self) -> str:
        columns = [column for column in range(self.columnCount()) if not self.isColumnHidden(column)]
        lines = (
            "\t".join(_copied(item.text(column)) for column in columns) for item in (self.headerItem(), *self._items())
        )
        return "\n".join(lines)

    def _items(self) -> list[QTreeWidgetItem]:
        return self.findItems("", Qt.MatchFlag.MatchContains | Qt.MatchFlag.MatchRecursive)

    def _recolour(self) -> None:
        for item in self._items():
            for column in range(1, self.columnCount()):
                item.setForeground(column, QColor(getattr(themes.current, item.data(column, _TONE) or "text")))
