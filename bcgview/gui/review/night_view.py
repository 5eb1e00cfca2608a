"""One screen for the whole night."""

from __future__ import annotations

from functools import partial

import numpy as np
from PySide6.QtCore import QModelIndex, QStringListModel, Qt, Signal
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QListView, QVBoxLayout, QWidget

from bcgview.analysis.night import Breathing, Night, Poincare
from bcgview.analysis.rhythm.screening import stamp_of
from bcgview.core.beats import J_TRACK, nearest_index
from bcgview.core.tracks import TRACKS
from bcgview.gui.common.refresher import Refresher, Work
from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import plain_label, set_message
from bcgview.gui.editing.display import Display
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.panels.findings.screener import Screener
from bcgview.gui.panels.findings.wording import missing_beats_text
from bcgview.gui.panels.verdict import VerdictBox, has_verdict
from bcgview.gui.review.night_chart import NightChart
from bcgview.gui.review.night_findings import SeriousBar
from bcgview.gui.review.night_tiles import NightTiles
from bcgview.gui.review.parts import key_button, plural, yielding_label
from bcgview.gui.review.poincare import PoincarePlot

_MOST_LISTED = 2000
_STEPS = (
    ("findings", "Findings", "Judge the suspected AF, pauses and PVCs on the traces"),
    ("hours", "Hours…", "The hourly table, the slowest and fastest rate, and the longest pause"),
    ("vouch", "Sure beats…", "Mark as reviewed what a reference or a checked sample vouches for"),
    ("queue", "Doubtful beats", "Go to the places where the detector may be wrong"),
    ("report", "Report…", "See the report, and print or save it"),
)
_HINT = "Click to see the traces there, or use ← → and Enter."
_UNSCREENED_HINT = "The rhythm is not screened. Press Screen under Findings."
_STALE_HINT = "The beats have changed since the screening. Screen again under Findings."


def _hint_for(document: Document, is_screening: bool) -> tuple[str, str]:
    """With its tone."""
    if missing := missing_beats_text(document):
        return missing, "muted" if document.is_detecting else "warning"
    stamp = stamp_of(document.labels)
    if is_screening or (stamp and stamp.fits(document.labels)):
        return _HINT, "muted"
    return _STALE_HINT if stamp else _UNSCREENED_HINT, "warning"


class NightView(QWidget):
    visit_requested = Signal(float)
    command_requested = Signal(str)
    """The name of one of the window's commands."""

    def __init__(self, document: Document, viewport: Viewport, display: Display) -> None:
        super().__init__()
        self._document, self._viewport = document, viewport
        self.night: Night | None = None
        self.breathing: Breathing | None = None
        self._is_outdated = True
        self.visited_track = J_TRACK
        """The track that `visit_requested` is about."""
        self._visited_s = 0.0
        self._listed = np.empty(0, dtype=np.intp)
        self.tiles, self.chart, self.poincare = NightTiles(), NightChart(viewport), PoincarePlot()
        self.verdict = VerdictBox(is_wide=True)
        self.serious = SeriousBar()
        self.track_box, self.point_list = QComboBox(), QListView()
        self._rows = QStringListModel(self)
        self._hint, self._selection = yielding_label(_HINT, "muted"), yielding_label(tone="muted")
        self.steps = {
            name: key_button(text, "", tip, partial(self.command_requested.emit, name)) for name, text, tip in _STEPS
        }
        self._screener = Screener.shown_in(self, document)
        self._summariser = Refresher(self, "Summarising the night", self._prepare_night, pause_ms=0)
        self._breather = Refresher(self, "Finding breaths", self._prepare_breathing, pause_ms=0)
        self._lay_out()
        self._connect()
        for changed in (document.changed, document.recording_changed):
            changed.connect(self._outdate)
        for changed in (themes.changed, display.changed):
            changed.connect(self._draw)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.chart.move_cursor(self._viewport.centre_s)
        self._screener.follow_labels()
        self._draw()
        if self._is_outdated:
            self._summariser.request()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.poincare.setMaximumHeight(self.poincare.width())

    def _outdate(self) -> None:
        self._is_outdated = True
        self._summariser.request()

    def _prepare_night(self) -> Work | None:
        if not self.isVisible():
            return None
        self._screener.follow_labels()
        return self._document.night.worked_out

    def _prepare_breathing(self) -> Work | None:
        if not self.isVisible():
            self._is_outdated = True
            return None
        return self._document.night.breathing

    def _take_night(self, night: Night) -> None:
        self.night, self._is_outdated = night, False
        self.verdict.show_verdict(night.verdict if has_verdict(self._document) else None)
        self.serious.show_night(night)
        self._show_hint()
        waiting = len(night.having(None))
        self.steps["findings"].setText(f"Findings: {waiting:,} to review" if waiting else "Findings")
        chosen = self.track_box.currentData()
        self.track_box.clear()
        for track in night.tracks:
            source = "list" if night.recording.is_beat_list else TRACKS[track].signal
            self.track_box.addItem(f"{track}-{track} ({source})", track)
        self.track_box.setCurrentIndex(max(self.track_box.findData(chosen), 0))
        self.track_box.setEnabled(len(night.tracks) > 1)
        self._draw()
        self._breather.request()

    def _show_hint(self) -> None:
        set_message(self._hint, *_hint_for(self._document, self._screener.is_busy))

    def _take_breathing(self, breathing: Breathing) -> None:
        self.breathing = breathing
        self._draw_trends()

    def _draw(self) -> None:
        self._draw_trends()
        if self.night and self.isVisible():
            track = self.track_box.currentData()
            none = Poincare(np.empty(0), np.empty(0), np.empty(0))
            self.poincare.show_points(self.night.tracks[track].poincare if track else none, track or J_TRACK)

    def _draw_trends(self) -> None:
        if self.night and self.isVisible():
            self._draw_tiles()
            self.chart.show_night(self.night, self.breathing)

    def _draw_tiles(self) -> None:
        if self.night:
            self.tiles.show_night(self.night, self.breathing, self._screener.is_busy)

    def _list_selection(self) -> None:
        points, chosen = self.poincare.points, self.poincare.chosen
        self._listed = listed = chosen[:: 1 + len(chosen) // _MOST_LISTED]
        self.chart.show_marks(points.time_s[chosen])
        rows = zip(*(column[listed].tolist() for column in vars(points).values()), strict=True)
        self._rows.setStringList(
            [f"{self._viewport.time_text(at_s)}     {this:.0f} ms, then {then:.0f} ms" for this, then, at_s in rows]
        )
        if not len(chosen):
            self._selection.setText("Drag a box, or click a point.")
            return
        some = f", {len(listed):,} listed" if len(listed) < len(chosen) else ""
        self._selection.setText(f"{plural(len(chosen), 'point')}{some}. Click one to see it.")
        self.point_list.setCurrentIndex(self._rows.index(int(nearest_index(points.time_s[listed], self._visited_s))))

    def _point_at(self, row: QModelIndex) -> None:
        index = int(self._listed[row.row()]) if row.isValid() else None
        self.poincare.ring(index)
        if index is not None and self.point_list.hasFocus():
            self.chart.move_cursor(float(self.poincare.points.time_s[index]))

    def _visit_point(self) -> None:
        row = self.point_list.currentIndex()
        if row.isValid() and self.isVisible():
            self._visited_s = float(self.poincare.points.time_s[self._listed[row.row()]])
            self._visit(self._visited_s, self.track_box.currentData())

    def _visit(self, time_s: float, track: str = J_TRACK) -> None:
        self.visited_track = track
        self.visit_requested.emit(time_s)

    def _connect(self) -> None:
        self._summariser.ready.connect(self._take_night)
        self._breather.ready.connect(self._take_breathing)
        for refresher in (self._summariser, self._breather):
            refresher.failed.connect(self._hint.setText)
        self._screener.changed.connect(self._draw_tiles)
        for changed in (self._screener.changed, self._document.detecting_changed):
            changed.connect(self._show_hint)
        self.chart.picked.connect(self._visit)
        self.track_box.activated.connect(self._draw)
        self.poincare.selected.connect(self._list_selection)
        self.point_list.selectionModel().currentChanged.connect(self._point_at)
        for asked in (self.poincare.activated, self.point_list.activated, self.point_list.clicked):
            asked.connect(self._visit_point)

    def _lay_out(self) -> None:
        self.track_box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.track_box.setAccessibleName("Intervals in the Poincaré plot")
        self.point_list.setAccessibleName("Selected points")
        self.point_list.setModel(self._rows)
        self.point_list.setUniformItemSizes(True)
        self.point_list.setEditTriggers(QListView.EditTrigger.NoEditTriggers)
        self.point_list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        heading = QHBoxLayout()
        heading.addWidget(plain_label("Poincaré plot", "heading"), 1)
        heading.addWidget(self.track_box)
        side = QVBoxLayout()
        side.addLayout(heading)
        side.addWidget(self.poincare, 7)
        side.addWidget(self._selection)
        self.point_list.setMinimumHeight(2 * self.fontMetrics().height())
        side.addWidget(self.point_list, 3)
        lanes = QVBoxLayout()
        lanes.setSpacing(2)
        lanes.addWidget(self.chart, 1)
        steps = QHBoxLayout()
        steps.setSpacing(6)
        steps.setContentsMargins(0, 0, 10, 0)
        steps.addWidget(self._hint, 1)
        for button in self.steps.values():
            steps.addWidget(button)
        lanes.addLayout(steps)
        self._hint.setIndent(10)
        self._hint.setWordWrap(True)
        body = QHBoxLayout()
        body.addLayout(lanes, 10)
        body.addLayout(side, 3)
        top = QVBoxLayout()
        top.setContentsMargins(10, 0, 0, 0)
        top.addWidget(self.verdict)
        top.addWidget(self.serious)
        top.addWidget(self.tiles)
        page = QVBoxLayout(self)
        page.setContentsMargins(0, 6, 10, 6)
        page.setSpacing(8)
        page.addLayout(top)
        page.addLayout(body, 1)
        self.setFocusProxy(self.chart)
        self.setTabOrder(self.chart, self.poincare)
        self.setTabOrder(self.poincare, self.point_list)
        self.setTabOrder(self.point_list, self.track_box)
