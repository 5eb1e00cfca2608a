"""A document's rhythm screening, run in the background for whichever page shows it."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from bcgview.analysis.readiness import is_partly_detected
from bcgview.analysis.rhythm.screening import Screening, adopt_screening, last_classifier, screen, stamp_of
from bcgview.core.beats import J_TRACK
from bcgview.gui.document import Document
from bcgview.gui.tasks import Task


class Screener(QObject):
    """Screens unasked only once, only in sight, and not while a step is undone: it may be a screening."""

    changed = Signal()
    progressed = Signal(float)

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self._viewers: list[QWidget] = []
        self._task: Task | None = None
        self._waiting: Screening | None = None
        self._may_start_unasked, self._was_asked = True, False
        self.problem = ""

    @classmethod
    def shown_in(cls, viewer: QWidget, document: Document) -> Screener:
        """The document's one screener."""
        screener = document.findChild(cls) or cls(document)
        screener._viewers.append(viewer)
        return screener

    @property
    def is_busy(self) -> bool:
        return self._task is not None

    def follow_labels(self) -> None:
        """A viewer calls it when it is shown, and when the labels have changed since."""
        labels = self._document.labels
        self._may_start_unasked &= stamp_of(labels) is None
        has_beats = J_TRACK in labels.tracks and not is_partly_detected(labels, self._document.recording.duration_s)
        if self._waiting:
            self._adopt()
        elif self._may_start_unasked and has_beats and not self._can_redo():
            self.start(last_classifier(labels), asked=False)
        self.changed.emit()

    def start(self, classifier: str, asked: bool = True) -> None:
        recording, labels = self._document.recording, self._document.labels
        self._may_start_unasked, self._was_asked, self._waiting, self.problem = False, asked, None, ""
        self._task = Task(lambda progress: screen(recording, labels, classifier, progress=progress), self, "Screening")
        self._task.progressed.connect(self.progressed)
        self._task.succeeded.connect(self._finish)
        self._task.failed.connect(self._fail)
        self._task.start()
        self.progressed.emit(0.0)
        self.changed.emit()

    def cancel(self) -> None:
        if self._task:
            self._task.cancel()
            self._task = None
            self.changed.emit()

    def _can_redo(self) -> bool:
        return self._document.project.next_undo_and_redo()[1] is not None

    def _finish(self, screening: Screening) -> None:
        self._task, self._waiting = None, screening
        self._adopt()
        self.changed.emit()

    def _fail(self, problem: str) -> None:
        self._task, self.problem = None, problem
        self.changed.emit()

    def _adopt(self) -> None:
        if self._waiting and any(viewer.isVisible() for viewer in self._viewers):
            screening, self._waiting, labels = self._waiting, None, self._document.labels
            if self._was_asked or not (self._can_redo() or stamp_of(labels)):
                self._document.commit_merge(partial(adopt_screening, screening=screening))
