"""Estimate, inspect and adjust how the ECG's clock lies on the recording's."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QLabel,
    QProgressBar,
    QPushButton,
    QWidget,
)

from bcgview.analysis.alignment import R_TO_J_S, Alignment
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.clock import Clock
from bcgview.core.labels import Change
from bcgview.core.merges import set_clock
from bcgview.core.rebasing import difference
from bcgview.core.recording import Role
from bcgview.core.timetext import format_time
from bcgview.gui.common.tasks import Task
from bcgview.gui.common.widgets import child, load_form, set_message, tell
from bcgview.gui.dialogs.align_evidence import Evidence
from bcgview.gui.editing.document import Document
from bcgview.gui.plots.chart import Chart
from bcgview.workflow.aligning import align, corrected_rate, rate_doubt, true_fs

_TITLE = "Align the ECG’s clock"
_SAME_CLOCK_S = 0.005
_SAME_FILE = "The ECG is in the same file as the BCG, and already in step with it. Leave its clock as it is."


def ask_alignment(parent: QWidget, document: Document) -> None:
    for track, advice in (
        (R_TRACK, "There are no R-peaks. Add an ECG and detect them, or import a list of beats or intervals."),
        (J_TRACK, "There are no J-peaks. Detect them first."),
    ):
        if not len(document.labels.beats(track)):
            tell(parent, _TITLE, f"Clocks are aligned by their heartbeats. {advice}")
            return
    dialog = AlignDialog(parent, document)
    if dialog.exec():
        document.commit(dialog.change())
    dialog.deleteLater()


class AlignDialog(QDialog):
    def __init__(self, parent: QWidget | None, document: Document) -> None:
        super().__init__(parent)
        load_form("align_dialog", self)
        self.resize(860, 640)
        labels = document.labels
        self.clock = self._placed = labels.clock
        self.estimate: Alignment | None = None
        self._document, self._fs = document, document.unaligned_recording.channels[0].fs
        self._duration_s = document.recording.duration_s
        self._one_file = len(document.project.sources) <= 1 and bool(document.recording.with_role(Role.ECG))
        j_s, reference_s = labels.beats(J_TRACK).time_s, labels.clock.to_reference(labels.beats(R_TRACK).time_s)
        self._evidence = Evidence(j_s, reference_s, self._duration_s)

        self._offset, self._drift = child(self, QDoubleSpinBox, "offset"), child(self, QDoubleSpinBox, "drift")
        self._bar, self._use_estimate = child(self, QProgressBar, "progress"), child(self, QPushButton, "estimate")
        self.charts = (Chart("Intervals of both"), Chart("Delay from R to J"))
        layout = child(self, QWidget, "charts").layout()
        assert layout is not None
        for chart in self.charts:
            layout.addWidget(chart)
        self._redraw = QTimer(self, singleShot=True, interval=30)
        self._redraw.timeout.connect(self._draw)
        self._offset.valueChanged.connect(lambda offset_s: self._set(Clock(offset_s, self.clock.drift_ppm)))
        self._drift.valueChanged.connect(self._turn)
        self._use_estimate.clicked.connect(self._take_estimate)
        child(self, QPushButton, "placed").clicked.connect(lambda: self._set(self._placed))
        child(self, QPushButton, "none").clicked.connect(lambda: self._set(Clock()))
        buttons = child(self, QDialogButtonBox, "buttons")
        self._apply = buttons.button(QDialogButtonBox.StandardButton.Ok)
        self._apply.setText("Apply")
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._correct_rate = child(self, QCheckBox, "correct_rate")
        self._correct_rate.clicked.connect(lambda: self._set(self.clock))
        self._set(self._placed)

        self._task = Task(lambda progress: align(labels, reference_s, progress), self, "Aligning the clocks")
        self._task.progressed.connect(self._show_progress)
        self._task.ended.connect(self._bar.hide)
        self._task.succeeded.connect(self._show_estimate)
        self._task.failed.connect(self._show_problem)
        self._task.start()

    def change(self) -> Change:
        """One step, so that one Undo takes back both the clock and the rate."""
        labels = self._document.labels
        aligning = set_clock(labels, self.clock)
        if not self._correct_rate.isChecked():
            return aligning
        aligned, source = labels.apply(aligning), self._document.project.sources[0]
        correcting = corrected_rate(aligned, source, self._fs, true_fs(self._fs, self.clock))
        both = difference(correcting.description, labels, aligned.apply(correcting))
        return replace(both, records=correcting.records)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter in a field shows the typed value in the plots, and applies nothing yet."""
        is_enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if not (is_enter and self.focusWidget() in (self._offset, self._drift)):
            super().keyPressEvent(event)

    def done(self, result: int) -> None:
        self._task.cancel()
        super().done(result)

    def _show_progress(self, share: float) -> None:
        self._bar.setValue(round(100 * share))

    def _show_estimate(self, estimate: Alignment) -> None:
        self.estimate = estimate
        self._use_estimate.setText("Use the estimate" if estimate.matched else "Try the best guess")
        ends_s = np.array([0.0, self._duration_s])
        in_step = np.abs(estimate.clock.to_reference(ends_s) - ends_s).max() < R_TO_J_S
        doubt = "" if self._one_file else rate_doubt(self._fs, estimate.clock)
        if not estimate.matched:
            self._say(f"{estimate.verdict} {estimate.evidence}", "danger")
        elif self._one_file and in_step and self._placed == Clock():
            self._say(_SAME_FILE, "good")
        elif self._is_like(self._placed, estimate.clock):
            self._say(f"The clocks are already aligned. {estimate.evidence} {doubt}".strip(), "good")
        else:
            self._say(f"{estimate.verdict} {estimate.evidence} {doubt}".strip(), "good")
            # An earlier alignment may have been adjusted by hand, so it gives way only when asked.
            if self.clock == self._placed == Clock():
                self._take_estimate()
        self._set(self.clock)

    def _is_like(self, clock: Clock, other: Clock) -> bool:
        ends_s = np.array([0.0, self._duration_s])
        return bool(np.abs(clock.to_reference(ends_s) - other.to_reference(ends_s)).max() < _SAME_CLOCK_S)

    def _show_problem(self, text: str) -> None:
        self._say(text, "danger")

    def _say(self, text: str, tone: str) -> None:
        set_message(child(self, QLabel, "verdict"), text, tone)

    def _take_estimate(self) -> None:
        if self.estimate:
            self._set(self.estimate.clock)

    def _turn(self, drift_ppm: float) -> None:
        """A new drift leaves the first shared beats where they are, however many hours the offset is."""
        pivot_s = self._evidence.first_shared_s(self.clock)
        stretched_s = Clock(0.0, drift_ppm).to_recording(pivot_s)
        self._set(Clock(self.clock.to_recording(pivot_s) - stretched_s, drift_ppm))

    def _set(self, clock: Clock) -> None:
        self.clock = clock
        for field, value in ((self._offset, clock.offset_s), (self._drift, clock.drift_ppm)):
            if field.value() != value:
                with QSignalBlocker(field):
                    field.setValue(value)
        is_offered = bool(
            self.estimate and self.estimate.matched and not self._one_file and rate_doubt(self._fs, clock)
        )
        self._correct_rate.setText(
            f"&Correct the recording’s rate from {self._fs:g} Hz to {true_fs(self._fs, clock):g} Hz"
        )
        self._correct_rate.setVisible(is_offered)
        self._correct_rate.setChecked(is_offered and self._correct_rate.isChecked())
        self._apply.setEnabled(clock != self._placed or self._correct_rate.isChecked())
        self._redraw.start()

    def _draw(self) -> None:
        anchors = self.estimate.anchors if self.estimate and self.estimate.matched else None
        self.charts[0].show_picture(self._evidence.intervals(self.clock))
        self.charts[1].show_picture(self._evidence.delays(self.clock, anchors))
        start = format_time(self.clock.to_reference(0.0), 2)
        is_estimate = self.estimate is not None and self._is_like(self.clock, self.estimate.clock)
        self._use_estimate.setEnabled(self.estimate is not None and not is_estimate)
        which = "As it is now" if self.clock == self._placed else "With the estimate" if is_estimate else "As set here"
        child(self, QLabel, "fit").setText(
            f"{which}, the recording starts {start} into the ECG. {self._evidence.describe(self.clock)}"
        )
