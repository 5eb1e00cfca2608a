"""The list of findings."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

from PySide6.QtCore import (
    QAbstractTableModel,
    QEvent,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor, QKeyEvent
from PySide6.QtWidgets import QHeaderView, QTableView

from bcgview.core.findings import VERDICT_NAMES, Finding, Verdict
from bcgview.gui.common.modifiers import held_with
from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import plain_tooltip
from bcgview.gui.editing.viewport import Viewport

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_COLUMNS = {"Time": "00:00:00", "Finding": "Finding", "Detail": "", "Verdict": "Other ectopic"}
"""With the longest text of each."""
_MOST_LINES = 3
_PAGES = {Qt.Key.Key_Left: -0.9, Qt.Key.Key_Right: 0.9}


class FindingsModel(QAbstractTableModel):
    def __init__(self, viewport: Viewport, parent: QTableView) -> None:
        super().__init__(parent)
        self._viewport = viewport
        self.findings: Sequence[Finding] = ()

    def set_findings(self, findings: Sequence[Finding]) -> None:
        self.beginResetModel()
        self.findings = findings
        self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.findings)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(_COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> object:
        named = orientation is Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole
        return list(_COLUMNS)[section] if named else None

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> object:
        finding, theme = self.findings[index.row()], themes.current
        if role == Qt.ItemDataRole.DisplayRole:
            detail = finding.detail or ("" if math.isnan(finding.confidence) else f"{finding.confidence:.0%} likely")
            time = self._viewport.time_text(finding.time_s)
            return (time, finding.kind.traits.title, detail, VERDICT_NAMES[finding.verdict])[index.column()]
        if role == Qt.ItemDataRole.ToolTipRole and finding.detail:
            return plain_tooltip(f"{finding.kind.traits.title}: {finding.detail}")
        if role == Qt.ItemDataRole.ForegroundRole and finding.is_serious and index.column() in (1, 2):
            return QColor(theme.danger)
        if role == Qt.ItemDataRole.ForegroundRole and finding.verdict:
            return QColor(theme.good if finding.verdict is Verdict.CONFIRMED else theme.muted)
        return None


class FindingsTable(QTableView):
    key_pressed = Signal(int)
    """One of the keys that it was told to take."""
    focus_changed = Signal()

    def __init__(self, viewport: Viewport, keys: Collection[Qt.Key]) -> None:
        super().__init__()
        self._viewport, self._keys = viewport, keys
        self.rows = FindingsModel(viewport, self)
        self.setModel(self.rows)
        self.setAccessibleName("Findings")
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.ExtendedSelection)
        self.setShowGrid(False)
        self.setWordWrap(True)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        header = self.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setHighlightSections(False)
        for column, longest in enumerate(_COLUMNS.values()):
            header.resizeSection(column, self.fontMetrics().horizontalAdvance(longest) + 13)
        header.setSectionResizeMode(2, QHeaderView.ResizeMode.Stretch)
        header.sectionResized.connect(self._unfold_details)

    @property
    def current(self) -> Finding | None:
        """Taking the focus puts Qt's cursor on the first row, which nobody has seen until it is selected."""
        index = self.currentIndex()
        return self.rows.findings[index.row()] if self.selectionModel().isSelected(index) else None

    @property
    def selected(self) -> list[Finding]:
        ranges = self.selectionModel().selection().toList()
        rows = sorted({row for each in ranges for row in range(each.top(), each.bottom() + 1)})
        return [self.rows.findings[row] for row in rows]

    def list_findings(self, findings: Sequence[Finding]) -> None:
        self.rows.set_findings(findings)
        titles = {_COLUMNS["Finding"], *(kind.traits.title for kind in {each.kind for each in findings})}
        self.setColumnWidth(1, max(map(self.fontMetrics().horizontalAdvance, titles)) + 13)
        self._unfold_details()

    def _unfold_details(self) -> None:
        """An episode's row is as tall as its detail needs, up to a limit. A night's single PVCs have none."""
        metrics, width_px = self.fontMetrics(), self.columnWidth(2) - 10
        for row, finding in enumerate(self.rows.findings):
            if detail := finding.detail:
                text_px = metrics.boundingRect(0, 0, width_px, 0, Qt.TextFlag.TextWordWrap, detail).height()
                self.setRowHeight(row, min(text_px, _MOST_LINES * metrics.lineSpacing()) + 7)

    def selectRow(self, row: int) -> None:
        """Qt's own would heed a Shift or Ctrl that is still held from a command."""
        flags = QItemSelectionModel.SelectionFlag
        self.selectionModel().setCurrentIndex(self.rows.index(row, 0), flags.ClearAndSelect | flags.Rows)

    def event(self, event: QEvent) -> bool:
        is_handled = super().event(event)
        if event.type() in (QEvent.Type.FocusIn, QEvent.Type.FocusOut):
            self.focus_changed.emit()
        return is_handled

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Home, Qt.Key.Key_End):
            self.selectRow(0 if event.key() == Qt.Key.Key_Home else self.rows.rowCount() - 1)
        elif pages := _PAGES.get(Qt.Key(event.key())):
            self._viewport.show(self._viewport.start_s + pages * self._viewport.width_s)
        elif not self._is_own(event):
            super().keyPressEvent(event)
        elif not event.isAutoRepeat():
            self.key_pressed.emit(event.key())

    def keyboardSearch(self, search: str) -> None:
        """Letters are commands here."""

    def _is_own(self, event: QKeyEvent) -> bool:
        return event.key() in self._keys and not held_with(event)
