"""The parts of the runs panel: the list of runs, the table of scores, and the switches for a detector's signals."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import PurePath

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QPixmap
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QHeaderView, QLabel, QTreeWidget, QTreeWidgetItem, QWidget

from bcgview.analysis.comparison import COLUMNS, ScoreRow
from bcgview.analysis.run_groups import RunGroup
from bcgview.core.recording import Channel
from bcgview.core.timetext import format_duration
from bcgview.gui.overlays import Overlays
from bcgview.gui.theme import themes
from bcgview.gui.widgets import child, plain_tooltip
from bcgview.plugin.params import value_text

_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_MOST_DETECTOR_WIDTH = 100
_LEAST_NAME_WIDTH = 76
_MOST_NAME_WIDTH = 170


class RunList(QObject):
    """Ticks are kept by run id, so they survive undo and redo, and a group that grows."""

    ticks_changed = Signal()

    def __init__(self, tree: QTreeWidget) -> None:
        super().__init__(tree)
        self.groups: Sequence[RunGroup] = ()
        self._tree = tree
        self._ticked_ids: set[str] = set()
        header = tree.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        header.setMaximumSectionSize(_MOST_NAME_WIDTH)
        tree.headerItem().setTextAlignment(3, _RIGHT)
        tree.itemChanged.connect(self._read_tick)
        themes.changed.connect(self._paint_swatches)

    @property
    def current(self) -> RunGroup | None:
        row = self._tree.currentIndex().row()
        return self.groups[row] if 0 <= row < len(self.groups) else None

    def ticked(self) -> dict[int, RunGroup]:
        """By the index of their colours."""
        return {row: group for row, group in enumerate(self.groups) if group.ids & self._ticked_ids}

    def show_groups(self, groups: Sequence[RunGroup]) -> None:
        """The newest run becomes the current one."""
        old_ids = {run_id for group in self.groups for run_id in group.ids}
        current_ids = self.current.ids if self.current else frozenset()
        self.groups = groups
        self._tree.blockSignals(True)
        self._tree.clear()
        for group in groups:
            difference = _difference_text(group, groups)
            item = QTreeWidgetItem([group.name, difference, _coverage_text(group), f"{len(group.beats):,}"])
            item.setCheckState(0, Qt.CheckState.Checked if group.ids & self._ticked_ids else Qt.CheckState.Unchecked)
            for column in (0, 1):
                item.setToolTip(column, plain_tooltip(group.settings_text()))
            item.setTextAlignment(3, _RIGHT)
            self._tree.addTopLevelItem(item)
        self._tree.blockSignals(False)
        self._paint_swatches()
        if groups:
            row = max(
                range(len(groups)),
                key=lambda row: (bool(groups[row].ids - old_ids), bool(groups[row].ids & current_ids), row),
            )
            self._tree.setCurrentIndex(self._tree.model().index(row, 0))

    def tick(self, run_id: str) -> None:
        self._ticked_ids.add(run_id)
        self.show_groups(self.groups)

    def _read_tick(self, item: QTreeWidgetItem) -> None:
        ids = self.groups[self._tree.indexOfTopLevelItem(item)].ids
        is_ticked = item.checkState(0) == Qt.CheckState.Checked
        self._ticked_ids = self._ticked_ids | ids if is_ticked else self._ticked_ids - ids
        self.ticks_changed.emit()

    def _paint_swatches(self) -> None:
        colours, model = themes.current.series, self._tree.model()
        self._tree.blockSignals(True)
        for row in range(len(self.groups)):
            swatch = QPixmap(10, 10)
            swatch.fill(QColor(colours[row % len(colours)]))
            icon = QIcon(swatch)
            icon.addPixmap(swatch, QIcon.Mode.Selected)
            model.setData(model.index(row, 0), icon, Qt.ItemDataRole.DecorationRole)
        self._tree.blockSignals(False)


class TraceSwitches(QObject):
    """Offers the signals of the last run that returned any. They are not kept in the project."""

    def __init__(self, row: QWidget, overlays: Overlays) -> None:
        super().__init__(row)
        self.run_id = ""
        self._row, self._overlays = row, overlays
        self._boxes: dict[QCheckBox, Channel] = {}
        row.hide()

    def offer(self, run_id: str, detector: str, traces: Sequence[Channel]) -> None:
        shown = {trace.name for box, trace in self._boxes.items() if box.isChecked()}
        layout = self._row.layout()
        assert isinstance(layout, QHBoxLayout)
        for box in self._boxes:
            box.setParent(None)
        self.run_id, self._boxes = run_id, {}
        label = child(self._row, QLabel, "trace_label")
        name = label.fontMetrics().elidedText(detector, Qt.TextElideMode.ElideRight, _MOST_DETECTOR_WIDTH)
        label.setText(f"From {name}, draw:")
        for trace in traces:
            box = QCheckBox(trace.name.replace("&", "&&"))
            box.setChecked(trace.name in shown)
            box.setMinimumWidth(1)
            box.toggled.connect(self._draw)
            layout.addWidget(box, 1)
            self._boxes[box] = trace
        self._row.setVisible(bool(traces))
        if shown:
            self._draw()

    def _draw(self) -> None:
        self._overlays.show_traces([trace for box, trace in self._boxes.items() if box.isChecked()])


class ScoreTable(QObject):
    def __init__(self, tree: QTreeWidget) -> None:
        super().__init__(tree)
        self._tree = tree
        tree.setHeaderLabels(["Run", *(column.heading for column in COLUMNS)])
        for index, column in enumerate(COLUMNS, 1):
            tree.headerItem().setToolTip(index, plain_tooltip(column.meaning))
            tree.headerItem().setTextAlignment(index, _RIGHT)
        tree.header().setStretchLastSection(False)
        tree.viewport().installEventFilter(self)

    def show_rows(self, rows: Sequence[ScoreRow]) -> None:
        """Rows are rewritten in place, so that the table does not jump back to its top after every edit."""
        while self._tree.topLevelItemCount() > len(rows):
            self._tree.takeTopLevelItem(len(rows))
        for index, row in enumerate(rows):
            item = self._tree.topLevelItem(index) or QTreeWidgetItem(self._tree)
            item.setText(0, row.name)
            item.setToolTip(0, plain_tooltip(row.name))
            for column, text in enumerate(row.cells(), 1):
                item.setText(column, text)
                item.setTextAlignment(column, _RIGHT)
        self._fit_columns()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._fit_columns()
        return False

    def _fit_columns(self) -> None:
        """The names take up the slack, so that the edge cuts no number in two."""
        room, is_full = self._tree.viewport().width(), False
        for column in range(1, len(COLUMNS) + 1):
            self._tree.resizeColumnToContents(column)
            width = self._tree.columnWidth(column)
            is_full = is_full or room - width < _LEAST_NAME_WIDTH
            room -= 0 if is_full else width
        self._tree.setColumnWidth(0, room)


def _difference_text(group: RunGroup, groups: Sequence[RunGroup]) -> str:
    """Those of its settings that are not the same in every run of its detector."""
    others = [_settings(each) for each in groups if each.runs[0].detector == group.runs[0].detector]
    return ", ".join(text for text in _settings(group) if any(text not in other for other in others))


def _settings(group: RunGroup) -> list[str]:
    run = group.runs[0]
    params = (f"{name}={value_text(value)}" for name, value in run.params.items())
    return list(filter(None, [*params, f"version {run.version}", " + ".join(run.channels), PurePath(run.model).name]))


def _coverage_text(group: RunGroup) -> str:
    if group.is_whole:
        return "all"
    length = format_duration(float((group.stretches[:, 1] - group.stretches[:, 0]).sum()))
    return length if len(group.runs) == 1 else f"{length}, {len(group.runs)} runs"
