"""Everything that belongs to one open recording, put together."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QVBoxLayout, QWidget

from bcgview.analysis.sanity import mending_notes
from bcgview.core.beat_edits import counted
from bcgview.core.beats import J_TRACK, R_TRACK, Origin
from bcgview.core.errors import UserError
from bcgview.core.findings import Finding
from bcgview.core.labels import SETTLING, Change
from bcgview.core.recording import Role
from bcgview.gui.common.notice import NoticeBar
from bcgview.gui.common.preferences import Preferences
from bcgview.gui.common.widgets import ask
from bcgview.gui.editing.beat_editor import BeatEditor
from bcgview.gui.editing.caliper_editor import CaliperEditor
from bcgview.gui.editing.cursor import Cursor
from bcgview.gui.editing.detection import Detection
from bcgview.gui.editing.display import Display
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.mouse import MouseControl
from bcgview.gui.editing.navigator import Navigator
from bcgview.gui.editing.overlays import Overlays
from bcgview.gui.editing.span_editor import SpanEditor
from bcgview.gui.editing.viewport import DEFAULT_PAGE_S, Viewport
from bcgview.gui.editing.wave_editor import WaveEditor
from bcgview.gui.panels.verdict import VerdictBadge
from bcgview.gui.plots.signal import DrawableSignal
from bcgview.gui.shell.header import Header
from bcgview.gui.shell.pages import Page, Pages
from bcgview.gui.traces.canvas import TraceCanvas
from bcgview.io.project import SaveError
from bcgview.workflow.detecting import DECLINED, DetectionChoice
from bcgview.workflow.opening import Opened

if TYPE_CHECKING:
    from bcgview.gui.panels.tabs import SidePanels
    from bcgview.plugin.runner import RunResult

_PANELS_SHOWN_FROM_PX = 1600
_SAVE_VIEW_AFTER_MS = 700


class Workspace(QWidget):
    told = Signal(str)
    """A passing message for the status bar."""
    hinted = Signal(str)
    """Why a click did nothing."""
    layout_changed = Signal()

    def __init__(self, opened: Opened, signals: list[DrawableSignal], preferences: Preferences) -> None:
        super().__init__()
        state = opened.project.view_state
        self.document = document = Document(opened.recording, opened.project, preferences.rater, self)
        self.viewport = viewport = Viewport(document.recording.duration_s, self)
        # A list's first beat may come minutes after time 0.
        first_s = [each.time_s[0] - 1 for each in document.labels.tracks.values() if len(each)]
        viewport.show(*state.get("page_s", (min(first_s, default=0.0) * document.recording.is_beat_list,)))
        # As in the report, so that its strips can be found here.
        viewport.clock_start = document.recording.start_time if state.get("clock", True) else None
        self.display = display = Display(signals, state, self)
        display.follow_clock(document.recording)
        self.overlays = Overlays(self)
        self.time_cursor = cursor = Cursor(viewport, display.first_of(J_TRACK) or display.visible[0], self)
        self.navigator = Navigator(document, viewport, display, cursor)
        self.beats = BeatEditor(self, document, viewport, display, cursor, preferences)
        self.waves = WaveEditor(document, viewport, display, self.overlays, preferences)
        self.detection = Detection(document, viewport, state.get(DECLINED, False), self)
        self.canvas = TraceCanvas(document, viewport, display, self.overlays, cursor)
        self.spans = SpanEditor(self.canvas, self.navigator, self.detection)
        self.calipers = CaliperEditor(self.canvas)
        self.pages = Pages(self.canvas)
        self.notices = NoticeBar()
        self.verdict = VerdictBadge(document, self.overlays)
        self.header = Header(document, self.pages.tabs, self.verdict)
        self.panels_shown: bool | None = state.get("panels")
        self._view_saver = QTimer(self, singleShot=True, interval=_SAVE_VIEW_AFTER_MS)
        self._lay_out()
        self._connect()
        for note in (*opened.notes, *mending_notes(document.recording)):
            self.notices.add(note)

    def begin(self) -> None:
        """Start the background work. Call it once the traces are on the screen."""
        self.display.start_filtering()
        self.detection.start_where_unlabelled()
        self.verdict.refresher.request()
        self.show_panels(self.width() >= _PANELS_SHOWN_FROM_PX if self.panels_shown is None else self.panels_shown)
        if SETTLING in self.document.labels.records:
            self.show_panel(self.panels.raters)

    def finish(self) -> None:
        self.detection.cancel(by_user=False)
        self._view_saver.stop()
        self._save_view()

    @cached_property
    def panels(self) -> SidePanels:
        self.pages.panels.runs.detect_requested.connect(self.choose_detector)
        return self.pages.panels

    def show_panels(self, shown: bool) -> None:
        self.panels_shown = shown
        self.panels.setVisible(shown)
        self._view_saver.start()
        self.layout_changed.emit()

    def show_panel(self, panel: QWidget) -> None:
        self.pages.show_page(Page.TRACES)
        self.show_panels(True)
        self.panels.setCurrentWidget(panel)
        panel.setFocus()

    def show_finding(self, finding: Finding) -> None:
        self.show_panel(self.panels.findings)
        self.panels.findings.go_to(finding)

    def show_hours(self) -> None:
        if self.panels.findings.ask_hours():
            self.pages.show_page(Page.TRACES)

    def swap_focus(self) -> None:
        if self.canvas.hasFocus():
            self.show_panel(self.panels.currentWidget())
        else:
            self.canvas.setFocus()

    def choose_detector(self) -> None:
        from bcgview.gui.dialogs.detect_dialog import ask_detection

        choice = ask_detection(self, self.document.recording, self.viewport.selected_range, self.detection.last_choice)
        self.run_detector(choice)

    def make_figure(self, name: str = "") -> None:
        from bcgview.gui.shell.figures import ask_figure

        ask_figure(self.pages, self.document, self.viewport, self.display, name)

    def run_detector(self, choice: DetectionChoice | None) -> None:
        if choice and (not choice.adopt or self._may_replace_imported(choice.detector == "ecg", choice.range_s)):
            self.detection.last_choice = choice
            self.detection.run(choice)

    def detect_again(self) -> None:
        track, range_s = self.time_cursor.track, self.viewport.range_in_view
        if not self.pages.shows_traces and self.document.recording.with_role(Role.BCG):
            track, range_s = J_TRACK, None  # Neither the cursor nor a selection is in sight.
        if self._may_replace_imported(track == R_TRACK, range_s):
            self.detection.detect_again(track, range_s)

    def toggle_clock_time(self) -> None:
        if self.document.recording.start_time is None:
            raise UserError("This file does not say when it was recorded, so only elapsed time can be shown.")
        self.viewport.clock_start = None if self.viewport.clock_start else self.document.recording.start_time
        self.display.changed.emit()

    def review(self) -> None:
        if ending := self.spans.review_and_move_on():
            self.told.emit(ending)

    def vouch(self) -> None:
        from bcgview.gui.review.vouching import review_sure_stretches

        if review_sure_stretches(self, self.document, self.display):
            self.pages.queue.step_back()
            self.navigator.set_page_length(DEFAULT_PAGE_S)
            self.pages.show_next_doubt()

    def delete(self) -> None:
        (self.spans.delete if self.time_cursor.span else self.beats.delete)()

    def escape(self) -> None:
        if not (self.viewport.selected_range or self.time_cursor.span):
            (self.pages.queue.dismiss if self.pages.queue.is_open else self.notices.dismiss)()
        self.navigator.clear_selection()

    def step_history(self, direction: int) -> None:
        """Undo (-1) or redo (1), and show the place, at the same zoom."""
        verb, change = ("Undone", self.document.undo()) if direction < 0 else ("Redone", self.document.redo())
        if change is None:
            return
        extent_s = change.extent_s()
        if extent_s and not (extent_s[0] <= self.viewport.end_s and extent_s[1] >= self.viewport.start_s):
            self.viewport.go_to(extent_s[0] + min(extent_s[1] - extent_s[0], self.viewport.width_s) / 2)
        if extent_s and extent_s[1] - extent_s[0] < 1 and change.tracks:
            step = change.tracks[0]
            view = self.time_cursor.view if self.time_cursor.track == step.track else self.display.first_of(step.track)
            self.time_cursor.pin(float(step.added.time_s[0]) if len(step.added) else extent_s[0], view)
        self.told.emit(f"{verb}: {change.description}")

    def _may_replace_imported(self, of_ecg: bool, range_s: tuple[float, float] | None) -> bool:
        track, labels = R_TRACK if of_ecg else J_TRACK, self.document.labels
        beats = labels.beats(track)[~labels.is_confirmed(track)].between(*(range_s or (-math.inf, math.inf)))
        imported = beats[beats.origin == Origin.IMPORTED]
        if not len(imported):
            return True
        question = f"Detecting replaces {counted(imported, track)} that came from {imported.author[0]}, types included."
        return ask(self, "Detect", question, ["Replace them"]) is not None

    def _lay_out(self) -> None:
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.notices)
        layout.addWidget(self.header)
        layout.addWidget(self.pages, 1)
        self.setFocusProxy(self.canvas)

    def _connect(self) -> None:
        MouseControl(self.canvas, self.navigator, self.beats, self.spans, self.waves).refused.connect(self.hinted)
        self.waves.refused.connect(self.hinted)
        self.document.changed.connect(self._on_change)
        self.pages.currentChanged.connect(self.layout_changed)
        self.pages.finding_requested.connect(self.show_finding)
        self.pages.figure_requested.connect(self.make_figure)
        self.document.recording_changed.connect(lambda: self.display.follow_clock(self.document.recording))
        self.display.changed.connect(self._keep_cursor_on_a_lane)
        self.detection.told.connect(self.told)
        self.detection.finished.connect(self._on_run)
        for failed in (self.detection.noticed, self.display.failed, self.verdict.warned):
            failed.connect(self.notices.add)
        for changed in (self.viewport.moved, self.display.changed):
            changed.connect(self._view_saver.start)
        self._view_saver.timeout.connect(self._save_view)

    def _on_change(self, change: Change) -> None:
        if self.time_cursor.span in change.segments_removed:
            self.time_cursor.select_span(None)
        self.told.emit(f"Saved: {change.description}")

    def _on_run(self, result: RunResult) -> None:
        from bcgview.plugin.spare import prepare_worker

        prepare_worker()  # So that the next "detect again" answers at once.
        self.panels.runs.run_finished(result)
        choice = self.detection.last_choice
        if choice and not choice.adopt and choice.detector == result.run.detector:
            self.show_panel(self.panels.runs)
        elif result.run.track == J_TRACK:
            beats = self.document.labels.beats(J_TRACK)
            if len(beats) and not len(beats.between(self.viewport.start_s, self.viewport.end_s)):
                self.told.emit(f"{counted(beats, J_TRACK)}, but none on this page. T goes on to the next to review.")

    def _keep_cursor_on_a_lane(self) -> None:
        if self.time_cursor.view.hidden or self.time_cursor.pinned_view.hidden:
            self.time_cursor.pin(self.time_cursor.time_s, self.display.visible[-1])

    def _save_view(self) -> None:
        state = self.display.state() | {
            "page_s": [float(self.viewport.start_s), float(self.viewport.width_s)],
            "clock": self.viewport.clock_start is not None,
            "panels": self.panels_shown,
            DECLINED: self.detection.declined,
        }
        with suppress(SaveError):  # Only the place is lost; the next edit will report the disk.
            self.document.project.set_view_state(state)
