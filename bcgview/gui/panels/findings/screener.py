"""A document's rhythm screening, run in the background for whichever page shows it."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from bcgview.analysis.readiness import is_partly_detected
from bcgview.analysis.rhythm.screening import (
    Screening,
    adopt_screening,
    is_asked_screening,
    last_classifier,
    stamp_of,
)
from bcgview.core.beats import J_TRACK
from bcgview.core.labels import BLIND
from bcgview.gui.common.tasks import Task
from bcgview.gui.editing.document import Document
from bcgview.workflow.detecting import unlabelled_tracks
from bcgview.workflow.labelling import screen_rhythm


class Screener(QObject):
    """Screens unasked while it is in sight, until a person screens or cancels, or it fails."""

    changed = Signal()
    progressed = Signal(float)

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self._viewers: list[QWidget] = []
        self._task: Task | None = None
        self._waiting: Screening | None = None
        self._may_start_unasked, self._was_asked = True, False
        self._screened = document.labels
        self.problem = ""
        document.detecting_changed.connect(self._follow_detection)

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
        if self._waiting:
            self._adopt()
        else:
            self._start_if_wanted()
        self.changed.emit()

    def start(self, classifier: str, asked: bool = True) -> None:
        recording, labels = self._document.recording, self._document.labels
        self._may_start_unasked, self._was_asked, self._waiting, self.problem = False, asked, None, ""
        self._screened = labels
        self._task = Task(lambda progress: screen_rhythm(recording, labels, classifier, progress), self, "Screening")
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

    def _follow_detection(self) -> None:
        if not self._waiting and any(viewer.isVisible() for viewer in self._viewers):
            self._start_if_wanted()

    def _start_if_wanted(self) -> None:
        """A screening that a person asked for and undid stays undone."""
        document, labels = self._document, self._document.labels
        if not self._may_start_unasked or stamp_of(labels) or not labels.known_tracks() or BLIND in labels.records:
            return
        # One track's beats may come long before the other's.
        due = [track for track in unlabelled_tracks(document.recording, labels) if track not in labels.tracks]
        is_awaited = J_TRACK in due or (bool(due) and document.is_detecting)
        is_whole = not (is_awaited or is_partly_detected(labels, document.recording.duration_s))
        if is_whole and not any(map(is_asked_screening, document.project.undone())):
            self.start(last_classifier(labels), asked=False)

    def _finish(self, screening: Screening) -> None:
        self._task, self._waiting = None, screening
        self._adopt()
        self.changed.emit()

    def _fail(self, problem: str) -> None:
        self._task, self.problem = None, problem
        self.changed.emit()

    def _adopt(self) -> None:
        if not (self._waiting and any(viewer.isVisible() for viewer in self._viewers)):
            return
        screening, self._waiting, labels = self._waiting, None, self._document.labels
        self._may_start_unasked = not self._was_asked
        is_outdated = labels is not self._screened and not screening.stamp.fits(labels)
        if self._was_asked or not (is_outdated or stamp_of(labels)):
            self._document.commit_merge(partial(adopt_screening, screening=screening, asked=self._was_asked))
        else:
            self._start_if_wanted()
