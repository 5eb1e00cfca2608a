"""The project's runs: show them side by side, step through their disagreements, score them, adopt one."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QIcon, QPixmap, QShowEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QPlainTextEdit,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from bcgview.analysis.comparison import COLUMNS, ScoreRow, disagreements_s, reference_choices, score_table
from bcgview.analysis.run_groups import RunGroup, group_runs
from bcgview.analysis.scoring import TOLERANCE_S, Times
from bcgview.core.labels import Change
from bcgview.core.progress import Progress
from bcgview.core.recording import Channel
from bcgview.core.timetext import format_duration
from bcgview.gui.common.tasks import Task
from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import child, load_form, plain_tooltip
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.overlays import BeatRow, Overlays
from bcgview.gui.editing.viewport import DEFAULT_PAGE_S, Viewport
from bcgview.plugin.params import value_text
from bcgview.plugin.runner import RunResult

_SETTLE_MS = 400
_MOST_SETTINGS_LINES = 6
_NO_REFERENCE = "Scores need a reference: an ECG, a span marked as reviewed, or imported beats."
_LEGEND = f"In per cent; error and lag in ms. Beats pair within {1000 * TOLERANCE_S:.0f} ms, after a fitted lag."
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


class RunsPanel(QWidget):
    detect_requested = Signal()

    def __init__(self, document: Document, viewport: Viewport, overlays: Overlays) -> None:
        super().__init__()
        load_form("runs_panel", self)
        self._document, self._viewport, self._overlays = document, viewport, overlays
        self._list = RunList(child(self, QTreeWidget, "runs"))
        self._traces = TraceSwitches(child(self, QWidget, "trace_row"), overlays)
        self._reference = child(self, QComboBox, "reference")
        self._reference.setPlaceholderText("nothing yet")
        self._scores = ScoreTable(child(self, QTreeWidget, "scores"))
        self._disagreements_s: Times = np.empty(0)
        self._visited: tuple[float, float] | None = None
        """The last disagreement gone to, and where that put the view."""
        self._rows: list[BeatRow] = []
        self._adopted_ids: set[str] = set()
        self._printed: dict[str, str] = {}
        """By run id. It is not kept in the project."""
        self._is_list_stale = self._is_stale = True
        self._task: Task | None = None
        self._timer = QTimer(self, singleShot=True, interval=_SETTLE_MS)

        self._timer.timeout.connect(self._refresh_if_shown)
        document.changed.connect(self._on_change)
        self._list.ticks_changed.connect(self._refresh)
        self._reference.activated.connect(self._refresh)
        child(self, QTreeWidget, "runs").currentItemChanged.connect(self._show_current)
        for name, slot in (
            ("detect", self.detect_requested),
            ("adopt", self._adopt),
            ("remove", self._remove),
            ("previous", self.previous_disagreement),
            ("next", self.next_disagreement),
        ):
            child(self, QPushButton, name).clicked.connect(slot)

    def run_finished(self, result: RunResult) -> None:
        """Call once the run is committed. A run that went straight into the working track is not ticked."""
        self._printed[result.run.id] = result.printed.rstrip()
        self._show_current()
        if result.traces:
            self._traces.offer(result.run.id, result.run.detector, result.traces)
        if result.run.id not in self._adopted_ids:
            self._list.tick(result.run.id)
            self._refresh()

    def next_disagreement(self) -> None:
        self._go_to(int(np.searchsorted(self._disagreements_s, self._position_s(self._viewport.start_s), "right")))

    def previous_disagreement(self) -> None:
        self._go_to(int(np.searchsorted(self._disagreements_s, self._position_s(self._viewport.end_s))) - 1)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self._is_stale or (self._rows and not self._has_the_trace):
            self._refresh()

    @property
    def _has_the_trace(self) -> bool:
        """Another panel may have put its own rows there since."""
        return bool(self._rows) and self._overlays.beat_rows is self._rows

    def _on_change(self, change: Change) -> None:
        self._is_stale = True
        self._timer.start()
        if self._task:
            self._task.cancel()
        if change.tracks:
            self._adopted_ids.update(run.id for run in change.runs_added)
        if self._traces.run_id and self._traces.run_id not in self._document.labels.runs:
            self._traces.offer("", "", ())
        if change.runs_added or change.runs_removed:
            self._is_list_stale = True
            if self.isVisible() or self._has_the_trace:
                self._update_list()
                self._draw()
        if change.tracks and self._has_the_trace and not self.isVisible():
            self._forget_disagreements(change)

    def _forget_disagreements(self, change: Change) -> None:
        """Nothing is worked out while the panel is hidden, but a mark that an edit may have settled must go."""
        if extent_s := change.extent_s():
            marks_s = self._disagreements_s
            self._disagreements_s = marks_s[(marks_s < extent_s[0] - 0.3) | (marks_s > extent_s[1] + 0.3)]
            self._draw()

    def _update_list(self) -> None:
        if self._is_list_stale:
            self._is_list_stale = False
            self._list.show_groups(group_runs(self._document.labels.runs.values(), self._viewport.duration_s))
            self._show_current()

    def _refresh_if_shown(self) -> None:
        if self.isVisible():
            self._refresh()

    def _refresh(self) -> None:
        self._timer.stop()
        self._update_list()
        self._draw()
        self._is_stale = not self.isVisible()
        labels, groups, duration_s = self._document.labels, self._list.groups, self._viewport.duration_s
        ticked = list(self._list.ticked().values())
        self._offer_references(reference_choices(labels, groups))
        reference = self._reference.currentData() if self.isVisible() else None

        def compare(progress: Progress) -> tuple[Times, list[ScoreRow]]:
            rows = score_table(labels, groups, reference, duration_s, progress=progress) if reference else []
            return disagreements_s(labels, ticked, progress), rows

        if self._task:
            self._task.cancel()
        self._task = Task(compare, self, "Comparing the runs")
        self._task.succeeded.connect(self._show_comparison)
        self._task.failed.connect(child(self, QLabel, "note").setText)
        self._task.start()

    def _offer_references(self, choices: dict[str, str]) -> None:
        offered = {
            self._reference.itemData(row): self._reference.itemText(row) for row in range(self._reference.count())
        }
        if offered != choices:
            chosen = self._reference.currentData()
            self._reference.clear()
            for key, title in choices.items():
                self._reference.addItem(title, key)
            self._reference.setCurrentIndex(max(self._reference.findData(chosen), 0))
        self._reference.setEnabled(bool(choices))
        child(self, QLabel, "note").setText(_LEGEND if choices else _NO_REFERENCE)

    def _show_comparison(self, comparison: tuple[Times, list[ScoreRow]]) -> None:
        self._disagreements_s, rows = comparison
        self._scores.show_rows(rows)
        if rows:
            child(self, QLabel, "note").setText(next((row.caveat for row in rows if row.caveat), _LEGEND))
        self._draw()
        if self._list.ticked():
            count = len(self._disagreements_s)
            text = f"{format(count, ',') if count else 'No'} disagreement{'s' * (count != 1)}"
            has_base = all(len(self._document.labels.beats(group.track)) for group in self._list.ticked().values())
            self._say(f"{text} {'with the working track' if has_base else 'between the ticked runs'}")

    def _draw(self) -> None:
        rows = [BeatRow(group.name, group.beats.time_s, colour) for colour, group in self._list.ticked().items()]
        if not rows:
            self._disagreements_s = np.empty(0)
            self._say("Tick a run to show it on the trace.")
        if rows or self._has_the_trace:
            self._overlays.show_runs(rows, self._disagreements_s)
        self._rows = rows
        for name in ("previous", "next"):
            child(self, QPushButton, name).setEnabled(len(self._disagreements_s) > 0)

    def _show_current(self) -> None:
        group = self._list.current
        text = group.settings_text() if group else ""
        printed = self._printed.get(group.runs[-1].id) if group else ""
        box = child(self, QPlainTextEdit, "settings")
        box.setPlainText(f"{text}\nIt printed:\n{printed}" if printed else text)
        lines = min(box.blockCount() + 1, _MOST_SETTINGS_LINES) if printed else 3
        box.setFixedHeight(lines * box.fontMetrics().lineSpacing() + 12)
        for name in ("adopt", "remove"):
            child(self, QPushButton, name).setEnabled(group is not None)

    def _adopt(self) -> None:
        if group := self._list.current:
            change = group.adoption(self._document.labels)
            if change:
                self._document.commit(change)
            else:
                self._say(f"Adopting {group.name} would change nothing.")

    def _remove(self) -> None:
        if group := self._list.current:
            self._document.commit(group.removal())

    def _position_s(self, otherwise_s: float) -> float:
        """Near the recording's ends the view cannot centre on a disagreement, so the last one is remembered."""
        return self._visited[0] if self._visited and self._visited[1] == self._viewport.start_s else otherwise_s

    def _go_to(self, index: int) -> None:
        if count := len(self._disagreements_s):
            time_s = float(self._disagreements_s[index % count])
            self._viewport.go_to(time_s, DEFAULT_PAGE_S if self._viewport.width_s > 6 * DEFAULT_PAGE_S else None)
            self._visited = (time_s, self._viewport.start_s)
            self._say(f"Disagreement {index % count + 1:,} of {count:,}, at {self._viewport.time_text(time_s, 1)}")

    def _say(self, text: str) -> None:
        child(self, QLabel, "disagreements").setText(text)
