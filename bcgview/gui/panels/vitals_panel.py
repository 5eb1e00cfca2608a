"""Rates, PVC burden and HRV for the recording, the selection and each posture; and the trends under the signals."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QSplitter, QTreeWidgetItem, QVBoxLayout, QWidget

from bcgview.analysis.effort import breathing_channels
from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.spans import rhythm_spans
from bcgview.analysis.verdict import RecordingVerdict
from bcgview.analysis.vitals import DOUBLED_BREATHING_NOTE, Vitals
from bcgview.core.beats import R_TRACK
from bcgview.core.progress import Progress
from bcgview.core.tracks import TRACKS
from bcgview.gui.common.figure_table import FigureTable
from bcgview.gui.common.refresher import Refresher, Work
from bcgview.gui.common.widgets import plain_label, plain_tooltip
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.overlays import BreathingShown, Overlays, Trend
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.panels.verdict import VerdictBox, has_verdict
from bcgview.gui.panels.vitals_rows import HEADERS, Part, describe_part
from bcgview.gui.plots.chart import Chart, Picture, jump_to
from bcgview.gui.plots.signal import DrawableSignal

_WHOLE, _SELECTION = "Recording", "Selection"
_KEY = Qt.ItemDataRole.UserRole + 1
_COVERAGE_HELP = "Coverage: the share of the time that the figure comes from."
_UNSCREENED = "HRV includes any AF until the Findings tab has screened for it."


class VitalsPanel(QWidget):
    def __init__(self, document: Document, viewport: Viewport, overlays: Overlays) -> None:
        super().__init__()
        self._document, self._viewport, self._overlays = document, viewport, overlays
        self._parts: dict[str, Part] = {}
        self._lasting_parts: dict[str, Part] = {}
        """Those that a new selection leaves as they are."""
        self._heart: Sequence[Trend] = ()
        self._breathing: Sequence[Trend] = ()

        self.table = FigureTable(HEADERS)
        self.table.setAccessibleName("Vital signs")
        for column in (2, 4):
            self.table.headerItem().setToolTip(column, plain_tooltip(_COVERAGE_HELP))
        self.chart = Chart("Poincaré plot")
        self.chart.show_picture(Picture(instead="Measuring…"))
        self.verdict = VerdictBox()
        self.warning = plain_label(tone="warning", wrap=True)
        self.warning.hide()
        self.unscreened = plain_label(_UNSCREENED, "muted", wrap=True)
        self.unscreened.hide()
        splitter = QSplitter(Qt.Orientation.Vertical)
        splitter.addWidget(self.table)
        splitter.addWidget(self.chart)
        splitter.setSizes([600, 400])
        layout = QVBoxLayout(self)
        layout.addWidget(self.verdict)
        layout.addWidget(self.warning)
        layout.addWidget(splitter, 1)
        layout.addWidget(self.unscreened)

        # The heart rate has its own turn, because breathing must first read the whole signal.
        self._heart_refresher = Refresher(self, "Measuring the heart rate", self._prepare_heart, pause_ms=25)
        self._breathing_refresher = Refresher(self, "Measuring the breathing", self._prepare_breathing, pause_ms=80)
        self._table_refresher = Refresher(self, "Measuring the vital signs", self._prepare_table, pause_ms=80)
        self._refreshers = (self._heart_refresher, self._breathing_refresher, self._table_refresher)
        for refresher, slot in zip(
            self._refreshers, (self._show_heart, self._show_breathing, self._show_parts), strict=True
        ):
            refresher.ready.connect(slot)
            refresher.failed.connect(self._warn)
        document.changed.connect(self._refresh_all)
        document.recording_changed.connect(self._refresh_all)
        viewport.range_changed.connect(self._table_refresher.request)
        self.table.currentItemChanged.connect(self._show_poincare)
        self.chart.picked.connect(partial(jump_to, viewport))
        self._refresh_all()

    @property
    def is_up_to_date(self) -> bool:
        return all(refresher.is_idle for refresher in self._refreshers)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._table_refresher.request()

    def _refresh_all(self) -> None:
        self._lasting_parts = {}
        for refresher in self._refreshers:
            refresher.request()

    def _prepare_heart(self) -> Work:
        return partial(_heart_trends, self._document.night)

    def _prepare_breathing(self) -> Work:
        return partial(_breathing, self._document.night)

    def _prepare_table(self) -> Work | None:
        if not self.isVisible():
            return None
        night, selected, is_judged = self._document.night, self._viewport.selected_range, has_verdict(self._document)
        vitals = night.vitals
        lasting, whole = self._lasting_parts, np.array([[0.0, self._document.recording.duration_s]])

        def describe(progress: Progress) -> tuple[dict[str, Part], str, RecordingVerdict | None]:
            vitals.find_breaths(progress)
            if not lasting:
                parts = {_WHOLE: describe_part(vitals, _WHOLE, whole)}
                for name, stretches in vitals.postures().items():
                    progress(0.5)
                    parts[f"posture {name}"] = describe_part(vitals, name[:1].upper() + name[1:], stretches)
                lasting.update(parts)
            first = {_SELECTION: describe_part(vitals, _SELECTION, np.array([selected]))} if selected else {}
            note = DOUBLED_BREATHING_NOTE if vitals.breathing_may_be_doubled else ""
            return first | lasting, note, night.verdict if is_judged else None

        return describe

    def _show_heart(self, trends: Sequence[Trend]) -> None:
        self._heart = trends
        self._overlays.show_trends([*self._heart, *self._breathing])

    def _show_breathing(self, found: tuple[Sequence[Trend], BreathingShown]) -> None:
        self._breathing, self._overlays.breathing = found
        self._overlays.show_trends([*self._heart, *self._breathing])

    def _show_parts(self, result: tuple[dict[str, Part], str, RecordingVerdict | None]) -> None:
        self._parts, note, verdict = result
        self.verdict.show_verdict(verdict)
        self.unscreened.setVisible(not rhythm_spans(self._document.labels))
        night, root = self._document.night, self.table.invisibleRootItem()
        for column, is_there in enumerate([night.has_bcg or not night.has_ecg] * 2 + [night.has_ecg] * 2, 1):
            self.table.setColumnHidden(column, not is_there)
        with QSignalBlocker(self.table):
            for index in reversed(range(root.childCount())):
                if (group := root.child(index)) and group.data(0, _KEY) not in self._parts:
                    self.table.takeTopLevelItem(index)
            for index, (key, part) in enumerate(self._parts.items()):
                group = root.child(index)
                if group is None or group.data(0, _KEY) != key:
                    group = self._add_group(index, key)
                group.setText(0, part.title)
                self.table.fill(group, part.rows)
        high = next((part.warning for part in self._parts.values() if part.warning), "")
        self._warn(f"{high} {note}".strip())
        self._show_poincare()

    def _add_group(self, index: int, key: str) -> QTreeWidgetItem:
        group = self.table.new_item("")
        group.setData(0, _KEY, key)
        font = self.table.font()
        font.setBold(True)
        group.setFont(0, font)
        self.table.insertTopLevelItem(index, group)
        group.setFirstColumnSpanned(True)
        if key in (_WHOLE, _SELECTION):
            group.setExpanded(True)
        if index == 0:
            self.table.setCurrentItem(group)
        return group

    def _show_poincare(self) -> None:
        item: QTreeWidgetItem | None = self.table.currentItem()
        key = (item.parent() or item).data(0, _KEY) if item else _WHOLE
        if key in self._parts:
            self.chart.show_picture(self._parts[key].poincare)

    def _warn(self, text: str) -> None:
        self.warning.setText(text)
        self.warning.setVisible(bool(text))


def _heart_trends(night: Night, progress: Progress) -> list[Trend]:
    track, colour = night.heart, TRACKS[night.heart_track].colour
    lane = "ECG rate" if night.heart_track == R_TRACK else "Heart rate"
    quick, slow = track.heart_rate(5.0, step_s=1.0), track.heart_rate(30.0, step_s=2.0)
    return [
        Trend(lane, "5 s", "bpm", quick.middle_s, quick.bpm, "muted", 5.0),
        Trend(lane, "30 s", "bpm", slow.middle_s, slow.bpm, colour, 30.0),
    ]


def _breathing(night: Night, progress: Progress) -> tuple[list[Trend], BreathingShown]:
    found = night.breathing(progress)
    wave = DrawableSignal(found.effort.wave) if found.effort.wave else None
    trends = _breathing_trends(night.vitals) if any(breathing_channels(night.recording)) else []
    return trends, BreathingShown(found.effort, wave, found.pauses, found.apnoea)


def _breathing_trends(vitals: Vitals) -> list[Trend]:
    best = vitals.breathing_rate(step_s=2.0)
    trends = [Trend("Breathing", "30 s", "/min", best.middle_s, best.bpm, "good", 30.0)]
    if vitals.breathing_may_be_doubled:
        from_j = vitals.breathing_rate(step_s=2.0, from_j=True)
        trends.append(Trend("Breathing", "from J", "/min", from_j.middle_s, from_j.bpm, "warning", 30.0))
    return trends
