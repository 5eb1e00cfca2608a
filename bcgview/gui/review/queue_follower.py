"""A review queue that keeps up with the edits without slowing them."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from bcgview.analysis.review.queue import ReviewQueue, touched_by
from bcgview.core.labels import Change
from bcgview.core.stretches import merge_stretches
from bcgview.core.tracks import TRACKS
from bcgview.gui.common.refresher import Refresher, Work
from bcgview.gui.editing.display import Display
from bcgview.gui.editing.document import Document

_PAUSE_MS = 120
_MOST_PATCHES = 4
_LONGEST_PATCH_S = 300.0


class LiveQueue(QObject):
    """An edit only notes where it was. Small ones are patched in once edits pause; large ones start a new queue."""

    updated = Signal()
    failed = Signal(str)

    def __init__(self, document: Document, display: Display, parent: QObject) -> None:
        super().__init__(parent)
        self._document, self._display = document, display
        self._queue: ReviewQueue | None = None
        self._touched: list[tuple[float, float]] = []
        self._signals: list[object] = []
        self.is_active = False
        """Nothing is worked out while it is not."""
        self._builder = Refresher(self, "Finding doubtful places", self._prepare)
        self._builder.ready.connect(self._take)
        self._builder.failed.connect(self.failed)
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._announce)
        document.changed.connect(self._note)
        document.recording_changed.connect(self._start_anew)
        display.changed.connect(self._follow_display)

    def current(self) -> ReviewQueue | None:
        """The queue of the present labels; or None, and `updated` follows."""
        self._pause.stop()
        patches, labels = merge_stretches(self._touched), self._document.labels
        self._touched = []
        small = len(patches) <= _MOST_PATCHES and np.diff(patches).sum() <= _LONGEST_PATCH_S
        if self._queue is not None and small and self._queue.doubts.keys() == labels.known_tracks().keys():
            for start_s, end_s in patches.tolist():
                self._queue = self._queue.updated(labels, start_s, end_s)
        elif self._queue is not None or self._builder.is_idle:
            self._start_anew()
        return self._queue

    def _note(self, change: Change) -> None:
        if self._queue is None:
            self._start_anew()
            return
        self._touched.append(touched_by(change))
        self._pause.start()

    def _announce(self) -> None:
        if self.is_active:
            self.updated.emit()

    def _start_anew(self) -> None:
        self._queue = None
        self._builder.request()

    def _shown_signals(self) -> list[object]:
        return [view.filtered for view in self._display.visible]

    def _follow_display(self) -> None:
        if self._shown_signals() != self._signals:
            self._start_anew()

    def _prepare(self) -> Work | None:
        if not self.is_active or self._display.is_filtering:
            self._signals = []
            return None
        self._signals = self._shown_signals()
        recording, labels = self._document.recording, self._document.labels
        channels = {track: self._display.waves_of(track) for track in TRACKS}
        return lambda progress: ReviewQueue.build(recording, labels, channels, progress)

    def _take(self, queue: ReviewQueue) -> None:
        self._queue, self._touched = queue, []
        self._announce()
