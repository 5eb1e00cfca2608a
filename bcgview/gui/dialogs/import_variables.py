"""The import dialog's tree of a MATLAB or NumPy file's variables, or of a workbook's sheets."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from PySide6.QtCore import QObject, QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from bcgview.gui.common.widgets import plain_tooltip
from bcgview.io.formats.base import Variable


class VariableTree(QObject):
    changed = Signal()

    def __init__(self, tree: QTreeWidget) -> None:
        super().__init__(tree)
        self._tree = tree
        self._are_sheets = False
        self.items: dict[str, QTreeWidgetItem] = {}
        tree.hide()
        tree.setColumnCount(2)
        tree.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        tree.header().setStretchLastSection(False)
        tree.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        tree.header().setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
        tree.itemChanged.connect(self._item_changed)

    @property
    def ticked(self) -> tuple[str, ...]:
        return tuple(name for name, item in self.items.items() if item.checkState(0) == Qt.CheckState.Checked)

    def fill(self, variables: Sequence[Variable], are_sheets: bool) -> None:
        """Of sheets, only one can be ticked. With nothing to choose between, the tree stays hidden."""
        self._are_sheets = are_sheets
        self._tree.setHeaderLabels(["Sheet" if are_sheets else "Variable", "Size"])
        branches: dict[tuple[str, ...], QTreeWidgetItem] = {(): self._tree.invisibleRootItem()}
        with QSignalBlocker(self._tree):
            for variable in variables:
                *parents, leaf = [variable.name] if are_sheets else variable.name.split(".")
                for depth in range(1, len(parents) + 1):
                    if tuple(parents[:depth]) not in branches:
                        above = branches[tuple(parents[: depth - 1])]
                        branches[tuple(parents[:depth])] = QTreeWidgetItem(above, [parents[depth - 1]])
                rows, columns = variable.shape
                item = QTreeWidgetItem(branches[tuple(parents)], [leaf, f"{rows} × {columns}"])
                item.setToolTip(0, plain_tooltip(variable.name))
                item.setCheckState(0, Qt.CheckState.Unchecked)
                self.items[variable.name] = item
        self._tree.setRootIsDecorated(len(branches) > 1)
        self._tree.expandAll()
        self._tree.setVisible(len(variables) > 1)

    def tick(self, names: Collection[str]) -> None:
        with QSignalBlocker(self._tree):
            for name, item in self.items.items():
                item.setCheckState(0, Qt.CheckState.Checked if name in names else Qt.CheckState.Unchecked)

    def _item_changed(self, changed: QTreeWidgetItem) -> None:
        if self._are_sheets:
            self.tick([name for name, item in self.items.items() if item is changed])
        self.changed.emit()
