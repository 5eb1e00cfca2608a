"""The list of a study's recordings: sorted, filtered, and edited in place."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    QSortFilterProxyModel,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor, QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QAbstractItemDelegate, QStyledItemDelegate, QTableView, QWidget

from bcgview.analysis.plot_data import share_text
from bcgview.core.timetext import format_duration
from bcgview.gui.common.theme import GRADE_TONES, themes
from bcgview.gui.common.widgets import plain_tooltip
from bcgview.study.people import FIELDS
from bcgview.study.rows import Row, State, findings_text

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_ORDER = Qt.ItemDataRole.UserRole
_ONE_ROW = QItemSelectionModel.SelectionFlag.ClearAndSelect | QItemSelectionModel.SelectionFlag.Rows
_STATE_TONES = {
    State.NEW: "muted",
    State.IN_REVIEW: "accent",
    State.DONE: "good",
    State.SIGNED: "good",
    State.CHANGED: "warning",
}


class Cell(NamedTuple):
    text: str = ""
    tone: str = "text"
    order: float | None = None
    """By default, the text's."""


def _number(value: float | None, text: Callable[[float], str]) -> Cell:
    return Cell(order=-1.0) if value is None else Cell(text(value), order=float(value))


def _signal(row: Row) -> Cell:
    grade = row.figures.verdict or ""
    return Cell(grade, GRADE_TONES.get(grade, "text"), float([*GRADE_TONES, grade].index(grade)))


def _findings(row: Row) -> Cell:
    found = row.figures.findings
    if row.note:
        return Cell(row.note, "danger" if row.figures.problem and not row.figures.lacks_rate else "warning", -2.0)
    if found is None:
        return Cell(findings_text(row.figures) or "unknown" * bool(row.figures.verdict), "muted", -1.0)
    return Cell(findings_text(row.figures), "text" if found else "muted", float(sum(found.values())))


def _raters(row: Row) -> Cell:
    """With several, how far each is. The truth comes first, since a narrow column cuts the rest."""
    entry = row.entry
    if len(entry.all_projects) < 2:
        return Cell(", ".join(entry.projects) or "settled" * bool(entry.settled))
    named = {
        entry.projects[rater]: f"{rater} {share_text(share)}" if share else rater for rater, share in row.raters.items()
    }
    named |= {entry.settled: "settled"} if entry.settled else {}
    projects = sorted(named, key=lambda project: project != entry.truth_project)
    return Cell(", ".join(named[project] + " ★" * (project == entry.truth_project) for project in projects))


def _state(row: Row) -> Cell:
    if row.state is None:
        return Cell("unknown" if row.figures.problem else "reading…", "muted", -1.0)
    return Cell(row.state.value, _STATE_TONES.get(row.state, "text"), float(list(State).index(row.state)))


class Column(NamedTuple):
    title: str
    letters: int
    """Its least width."""
    cell: Callable[[Row], Cell]
    help: str = ""


COLUMNS = (
    Column("Recording", 22, lambda row: Cell(row.name)),
    Column("Subject", 10, lambda row: Cell(row.entry.subject), "The same code means the same person. Type to edit."),
    Column(
        "Night",
        11,
        lambda row: Cell(row.night, "text" if row.entry.night else "muted"),
        "The date on which the recording began, unless you type another name.",
    ),
    Column("Group", 10, lambda row: Cell(row.entry.group), "Type to edit all the selected rows."),
    Column("State", 19, _state),
    Column("Length", 11, lambda row: _number(row.figures.duration_s, format_duration)),
    Column("Signal", 14, _signal),
    Column(
        "Wave",
        11,
        lambda row: Cell(row.wave or "", "muted" if row.wave == "same" else "warning"),
        "Whether its marks lie on the same wave as the other recordings'.",
    ),
    Column("Findings", 19, _findings, "Those that nobody has rejected."),
    Column("Raters", 14, _raters, "★ marks the truth. Right-click a row to choose another."),
    Column("Reviewed", 10, lambda row: _number(row.reviewed_share, share_text), "Of the truth."),
)
_WIDENING = ("Recording", "Findings", "Raters")


class _Rows(QAbstractTableModel):
    typed = Signal(str, str, str)
    """The recording, the field and its text."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.rows: list[Row] = []
        self.cells: list[list[Cell]] = []

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if orientation is not Qt.Orientation.Horizontal:
            return None
        texts = {
            Qt.ItemDataRole.DisplayRole: COLUMNS[section].title,
            Qt.ItemDataRole.ToolTipRole: COLUMNS[section].help,
        }
        return texts.get(Qt.ItemDataRole(role))

    def flags(self, index: Index) -> Qt.ItemFlag:
        is_typed = COLUMNS[index.column()].title.lower() in FIELDS
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable if is_typed else super().flags(index)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        cell = self.cells[index.row()][index.column()]
        if role == _ORDER:
            return re.sub(r"\d+", lambda n: n[0].zfill(20), cell.text.casefold()) if cell.order is None else cell.order
        if role in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.EditRole):
            return cell.text
        if role == Qt.ItemDataRole.ForegroundRole:
            return QColor(themes.current.colour(cell.tone))
        return plain_tooltip(cell.text) if role == Qt.ItemDataRole.ToolTipRole and cell.text else None

    def setData(self, index: Index, value: Any, role: int = Qt.ItemDataRole.EditRole) -> bool:
        self.typed.emit(self.rows[index.row()].name, COLUMNS[index.column()].title.lower(), " ".join(value.split()))
        return True

    def show(self, rows: Iterable[Row], are_all: bool) -> None:
        """Row by row, so that the selection and a cell that is being typed in stay."""
        given = {row.name: row for row in rows}
        for number, old in reversed(list(enumerate(self.rows))):
            if (row := given.pop(old.name, None)) is None and are_all:
                self.beginRemoveRows(_ROOT, number, number)
                del self.rows[number], self.cells[number]
                self.endRemoveRows()
            elif row and row != old:
                self.rows[number], self.cells[number] = row, [column.cell(row) for column in COLUMNS]
                self.dataChanged.emit(self.index(number, 0), self.index(number, len(COLUMNS) - 1))
        if given and are_all:
            self.beginInsertRows(_ROOT, len(self.rows), len(self.rows) + len(given) - 1)
            self.rows += given.values()
            self.cells += ([column.cell(row) for column in COLUMNS] for row in given.values())
            self.endInsertRows()


class _Filter(QSortFilterProxyModel):
    def __init__(self, rows: _Rows) -> None:
        super().__init__(rows)
        self._rows, self.words = rows, list[str]()
        self.keeps: Callable[[Row], bool] = lambda row: True
        self.setSourceModel(rows)
        self.setSortRole(_ORDER)

    def filterAcceptsRow(self, number: int, parent: Index) -> bool:
        text = "\n".join(cell.text for cell in self._rows.cells[number]).casefold() if self.words else ""
        return all(word in text for word in self.words) and self.keeps(self._rows.rows[number])


class _Typing(QStyledItemDelegate):
    def setEditorData(self, editor: QWidget, index: Index) -> None:
        """Once: news of its row must not wipe out what is being typed."""
        if not editor.property("filled"):
            editor.setProperty("filled", True)
            super().setEditorData(editor, index)

    def setModelData(self, editor: QWidget, model: Any, index: Index) -> None:
        if editor.property("text") != index.data() or editor.property("modified"):
            super().setModelData(editor, model, index)


class Listing(QTableView):
    chosen = Signal(str)
    edited = Signal(list, str, str)
    """The recordings, the field and its text."""

    def __init__(self) -> None:
        super().__init__(showGrid=False, wordWrap=False)
        self.setAccessibleName("Recordings")
        self.setTabKeyNavigation(False)
        self._rows = _Rows(self)
        self._filter = _Filter(self._rows)
        self.setModel(self._filter)
        self.setItemDelegate(_Typing(self))
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        header = self.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        header.setHighlightSections(False)
        header.setSortIndicator(0, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        self.doubleClicked.connect(self._on_double_click)
        self._rows.typed.connect(self._on_typed)

    @property
    def rows(self) -> list[Row]:
        return self._rows.rows

    @property
    def listed(self) -> list[Row]:
        """Those that pass the filter, in their order."""
        return [self._row_at(number) for number in range(self._filter.rowCount())]

    @property
    def in_sight(self) -> list[Row]:
        last = self.rowAt(self.viewport().height() - 1)
        stop = self._filter.rowCount() if last < 0 else last + 1
        return [self._row_at(number) for number in range(max(self.rowAt(0), 0), stop)]

    @property
    def selected(self) -> list[Row]:
        return [self._row_at(index.row()) for index in self.selectionModel().selectedRows()]

    def show_rows(self, rows: Iterable[Row], are_all: bool = True) -> None:
        self._rows.show(rows, are_all)

    def set_filter(self, text: str, keeps: Callable[[Row], bool]) -> None:
        self._filter.words, self._filter.keeps = text.casefold().split(), keeps
        self._filter.invalidate()

    def select(self, name: str) -> None:
        for number, row in enumerate(self.listed):
            if row.name == name:
                self.setCurrentIndex(self._filter.index(number, max(self.currentIndex().column(), 0)))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            letter_px = self.fontMetrics().horizontalAdvance("n")
            spare_px = max(event.size().width() - letter_px * sum(column.letters for column in COLUMNS), 0)
            for number, column in enumerate(COLUMNS):
                share_px = spare_px // len(_WIDENING) * (column.title in _WIDENING)
                self.setColumnWidth(number, column.letters * letter_px + share_px)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        is_enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.currentIndex().isValid()
        if is_enter and self.state() is QTableView.State.EditingState:
            # It ends the typing, and opens nothing.
            event.accept()
        elif is_enter:
            self.chosen.emit(self._row_at(self.currentIndex().row()).name)
        else:
            super().keyPressEvent(event)

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        """Enter goes on below the rows that were filled, as in a spreadsheet, or the next code would replace this."""
        super().closeEditor(editor, hint)
        if hint is QAbstractItemDelegate.EndEditHint.SubmitModelCache:
            current = self.currentIndex()
            last = max(index.row() for index in (current, *self.selectionModel().selectedRows()))
            if (below := current.siblingAtRow(last + 1)).isValid():
                self.selectionModel().setCurrentIndex(below, _ONE_ROW)

    def _row_at(self, number: int) -> Row:
        return self._rows.rows[self._filter.mapToSource(self._filter.index(number, 0)).row()]

    def _on_double_click(self, index: QModelIndex) -> None:
        if not index.flags() & Qt.ItemFlag.ItemIsEditable:
            self.chosen.emit(self._row_at(index.row()).name)

    def _on_typed(self, name: str, field: str, text: str) -> None:
        names = [row.name for row in self.selected]
        self.edited.emit(names if name in names else [name], field, text)
