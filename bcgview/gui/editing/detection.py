"""Running detectors in the background, and merging what they find."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QWidget

from bcgview.core import merges
from bcgview.core.beats import R_TRACK
from bcgview.core.clock import Clock
from bcgview.core.errors import UserError
from bcgview.core.labels import Change, Labels, Run
from bcgview.core.progress import Progress
from bcgview.core.rebasing import corrections_were_withdrawn
from bcgview.core.tracks import TRACKS
from bcgview.gui.common.tasks import Task
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.viewport import Viewport
from bcgview.workflow.detecting import Detected, DetectionChoice, choice_again, detect, unlabelled_tracks

if TYPE_CHECKING:
    from bcgview.plugin.faults import PluginError

_PREVIEW_AHEAD_S = 60.0


class Detection(QObject):
    started = Signal(Task)
    finished = Signal(object)
    """The RunResult."""
    told = Signal(str)
    noticed = Signal(str)
    """A failure, or another message that should stay until it is read."""
    _previewed = Signal(Run, Clock)
    _closing_failures = Signal()

    def __init__(self, document: Document, viewport: Viewport, declined: bool, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._widget = parent
        self._document, self._viewport = document, viewport
        self._tasks: dict[str, Task] = {}
        self._has_begun = False
        self.declined = declined
        """The user cancelled a detection, so none starts by itself again."""
        self.last_choice: DetectionChoice | None = None
        self._previewed.connect(self._merge_preview, Qt.ConnectionType.QueuedConnection)

    @property
    def is_running(self) -> bool:
        return any(task.is_running for task in self._tasks.values())

    @property
    def is_expected(self) -> bool:
        return self.is_running or not self._has_begun

    def require_finished(self) -> None:
        """For work whose result would mislead if it saw only the first page of beats."""
        if self.is_running:
            raise UserError("The beats are still being detected. Wait for that, or cancel it in the status bar.")

    def cancel(self, by_user: bool = True) -> None:
        if by_user and self.is_running:
            self.declined = True
            self.told.emit("The detection was cancelled.")
        for task in self._tasks.values():
            task.cancel()
        self._announce()

    def start_where_unlabelled(self) -> None:
        """Not while something is undone: it may be this very detection."""
        self._has_begun = True
        held_back = self.declined or self._document.project.next_undo_and_redo()[1]
        for track in unlabelled_tracks(self._document.recording, self._document.labels):
            if TRACKS[track].detector in self._tasks:
                continue
            if not held_back:
                self.detect_again(track, None)
            else:
                amount = "Only some" if len(self._document.labels.beats(track)) else "No"
                self.noticed.emit(
                    f"{amount} {track}-peaks: their detection was cancelled or undone. Ctrl+D detects them."
                )

    def detect_again(self, track: str, range_s: tuple[float, float] | None) -> None:
        self.run(choice_again(self._document.recording, self._document.labels, track, range_s))

    def run(self, choice: DetectionChoice) -> None:
        running = self._tasks.get(choice.detector)
        if running and running.is_running:
            raise UserError(f"{choice.detector} is still running. Wait for it, or cancel it in the status bar.")
        recording, labels = self._document.recording, self._document.labels
        preview = (lambda run: self._previewed.emit(run, labels.clock)) if choice.adopt else None
        first_s = (self._viewport.start_s, self._viewport.end_s + _PREVIEW_AHEAD_S)

        def work(progress: Progress) -> Detected | PluginError:
            from bcgview.plugin.faults import PluginError

            try:
                return detect(recording, labels, choice, progress, first_s=first_s, on_preview=preview)
            except PluginError as error:
                if error.is_added:
                    return error
                raise

        def deliver(found: Detected | PluginError) -> None:
            if not isinstance(found, Detected):
                self._show_failure(choice, found)
            elif corrections_were_withdrawn(labels, self._document.labels, found.result.run.track):
                self.told.emit("A correction was taken back meanwhile, so the detection starts again.")
                self.run(choice)
            else:
                self._merge(found)

        self._closing_failures.emit()
        task = self._tasks[choice.detector] = Task(work, self, f"Detecting with {choice.detector}")
        task.succeeded.connect(deliver)
        task.failed.connect(self.noticed)
        task.ended.connect(self._announce)
        self.started.emit(task.start())
        self._announce()

    def _announce(self) -> None:
        self._document.set_detecting(self.is_running)

    def _show_failure(self, choice: DetectionChoice, error: PluginError) -> None:
        from bcgview.gui.dialogs.detect_failure import FailureDialog

        dialog = FailureDialog(self._widget, choice.detector, error)
        dialog.accepted.connect(partial(self.run, choice))
        self._closing_failures.connect(dialog.close)
        dialog.show()

    def _merge_preview(self, run: Run, clock: Clock) -> None:
        """Only where there are no beats yet: replacing them in two steps would take two to undo."""

        def change_to(base: Labels) -> Change:
            page = merges.carried_run(run, clock, base.clock)
            description = f"Detect the page in view with {run.detector}"
            return merges.merge_beats(base, run.track, page.beats, page.start_s, page.end_s, description)

        task, labels = self._tasks.get(run.detector), self._document.labels
        if task and task.is_running and not len(labels.beats(run.track).between(run.start_s, run.end_s)):
            self._document.commit_merge(change_to)

    def _merge(self, found: Detected) -> None:
        labels, run = self._document.labels, found.result.run
        if run.track == R_TRACK and found.clock != labels.clock:
            self.noticed.emit("The ECG's clock was changed while its beats were being found. Detect again.")
            return
        if self._document.commit_merge(found.change_to):
            kept = " Your corrections are kept." if found.adopt and labels.is_confirmed(run.track).any() else ""
            self.told.emit(f"{run.detector} found {len(run.beats):,} beats.{kept}")
            self.finished.emit(found.result)
