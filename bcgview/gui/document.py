"""The open recording and its labels, as the views and panels see them."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import QObject, Signal

from bcgview.core.labels import Change, Labels
from bcgview.core.rebasing import rebase
from bcgview.core.recording import Recording
from bcgview.io.project import Project, SaveError


class Document(QObject):
    """Every edit goes through `commit`, and is on disk before anything shows it."""

    changed = Signal(Change)
    recording_changed = Signal()
    """Channels were added, given other roles, or placed by another clock."""

    def __init__(self, recording: Recording, project: Project, rater: str, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.project = project
        self.rater = rater
        self.rescue: Callable[[SaveError], bool] = lambda error: False
        """Asked when an edit cannot be saved; True means that it is worth another try."""
        self.unaligned_recording = recording
        """With the ECG on its own device's clock."""
        self.recording = recording.with_ecg_clock(project.labels.clock)

    @property
    def labels(self) -> Labels:
        return self.project.labels

    def set_recording(self, recording: Recording) -> None:
        self.unaligned_recording = recording
        self.recording = recording.with_ecg_clock(self.labels.clock)
        self.recording_changed.emit()

    def commit(self, change: Change) -> bool:
        """Save and show a change. False if it is empty or could not be saved."""
        return bool(change) and self._step(lambda: self.project.commit(change, self.rater)) is not None

    def commit_merge(self, merge: Callable[[Labels], Change]) -> bool:
        """Like `commit`, for the result of background work: what the user has undone can still be redone."""

        def save() -> Change | None:
            change, redoable = rebase(self.labels, merge, self.project.undone())
            return self.project.commit(change, self.rater, redoable) or None

        return self._step(save) is not None

    def undo(self) -> Change | None:
        return self._step(lambda: self.project.undo(self.rater))

    def redo(self) -> Change | None:
        return self._step(lambda: self.project.redo(self.rater))

    def _step(self, save: Callable[[], Change | None]) -> Change | None:
        while True:
            try:
                change = save()
                break
            except SaveError as error:
                if not self.rescue(error):
                    return None
        if change is not None:
            if change.clock:
                self.set_recording(self.unaligned_recording)
            self.changed.emit(change)
        return change
