"""The open recording and its labels, as the views and panels see them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QFileSystemWatcher, QObject, QTimer, Signal

from bcgview.analysis.night import Night
from bcgview.core.labels import Change, Labels
from bcgview.core.rebasing import rebase
from bcgview.core.recording import Recording
from bcgview.core.true_rate import rate_step, stretch_of
from bcgview.io.project import Project, Replacement, SaveError
from bcgview.io.sources import at_true_rate

_SETTLED_AFTER_MS = 1500
"""A synced folder may take a moment to write a file whole."""


class Document(QObject):
    """Every edit goes through `commit`, and is on disk before anything shows it."""

    changed = Signal(Change)
    recording_changed = Signal()
    """Channels were added, given other roles, or placed by another clock."""
    rate_changed = Signal()
    """The recording has another length, so its views are to be made anew."""
    detecting_changed = Signal()
    report_typed = Signal()
    """The report's subject or conclusion was changed, which is no step of the history."""
    replaced = Signal(object)
    """With a Replacement: the file stopped being ours, and the project has moved into a copy."""

    settling_begun = Signal()
    """The project has moved into the settled copy."""

    def __init__(self, recording: Recording, project: Project, rater: str, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.project = project
        self.rater = rater
        self.rescue: Callable[[SaveError], bool] = lambda error: False
        """Asked when an edit cannot be saved; True means that it is worth another try."""
        self.is_detecting = False
        self.unaligned_recording = recording
        """With the ECG on its own device's clock."""
        self.recording = recording.with_ecg_clock(project.labels.clock)
        self._night: Night | None = None
        project.on_replaced = self._on_replaced
        # Without the watch, a crash before the next write would take the only copy of our work with it.
        self._watcher = QFileSystemWatcher(self)
        self._settled = QTimer(self, singleShot=True, interval=_SETTLED_AFTER_MS)
        self._watcher.fileChanged.connect(lambda: self._settled.start())
        self._settled.timeout.connect(self._look_at_file)
        self._watch()

    @property
    def labels(self) -> Labels:
        return self.project.labels

    @property
    def night(self) -> Night:
        """The figures of the labels as they stand, for every view. Take it here, and read it in the background."""
        if not (self._night and self._night.labels is self.labels and self._night.recording is self.recording):
            self._night = Night(self.recording, self.labels)
        return self._night

    def set_recording(self, recording: Recording) -> None:
        self.unaligned_recording = recording
        self.recording = recording.with_ecg_clock(self.labels.clock)
        self.recording_changed.emit()

    def set_detecting(self, is_detecting: bool) -> None:
        self.is_detecting = is_detecting
        self.detecting_changed.emit()

    def commit(self, change: Change) -> bool:
        """Save and show a change. False if it is empty or could not be saved."""
        return bool(change) and self._step(lambda: self.project.commit(change, self.rater)) is not None

    def commit_merge(self, merge: Callable[[Labels], Change]) -> bool:
        """Like `commit`, for the result of background work: what the user has undone can still be redone."""

        def save() -> Change | None:
            change, redoable = rebase(self.labels, merge, self.project.undone())
            return self.project.commit(change, self.rater, redoable) or None

        return self._step(save) is not None

    def continue_in(self, path: Path) -> None:
        self.project.continue_in(path)
        self._watch()

    def undo(self) -> Change | None:
        """The last step that somebody asked for, and the automatic ones since."""
        return self._replay(self.project.undo)

    def redo(self) -> Change | None:
        def redo_automatic() -> Change | None:
            return self.project.redo(self.rater) if self.project.next_redo_is_automatic() else None

        change = self._replay(self.project.redo)
        while change is not None and self._step(redo_automatic) is not None:
            pass
        return change

    def _look_at_file(self) -> None:
        with suppress(SaveError):  # The next edit, or closing, asks for another place.
            if replacement := self.project.secure():
                self._on_replaced(replacement)
        self._watch()

    def _on_replaced(self, replacement: Replacement) -> None:
        self._watch()
        self.replaced.emit(replacement)

    def _watch(self) -> None:
        """A file that was swapped drops out of the watch."""
        if str(self.project.path) not in self._watcher.files() and self.project.path.exists():
            self._watcher.addPath(str(self.project.path))

    def _replay(self, replay: Callable[[str], Change | None]) -> Change | None:
        while True:
            change = self._step(lambda: replay(self.rater))
            if change is None or not change.is_automatic:
                return change

    def _step(self, save: Callable[[], Change | None]) -> Change | None:
        while True:
            try:
                change = save()
                break
            except SaveError as error:
                if not self.rescue(error):
                    return None
                self._watch()
        if change is not None:
            if rate := rate_step(change):
                self.set_recording(at_true_rate(self.unaligned_recording, self.project.sources, stretch_of(rate)))
            elif change.clock:
                self.set_recording(self.unaligned_recording)
            self.changed.emit(change)
            if rate:
                self.rate_changed.emit()
        return change
