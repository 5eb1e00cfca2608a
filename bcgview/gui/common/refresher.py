"""Keeping a view up to date without slowing the edits that outdate it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from bcgview.core.progress import Progress
from bcgview.gui.common.tasks import Task

Work = Callable[[Progress], Any]


class Refresher(QObject):
    """Runs one piece of work at a time in the background, once requests pause, and drops results that are outdated.

    `prepare` is called on the window's thread, and returns the work, or None if there is nothing to do.
    """

    ready = Signal(object)
    failed = Signal(str)

    def __init__(self, owner: QObject, title: str, prepare: Callable[[], Work | None], pause_ms: int = 40) -> None:
        super().__init__(owner)
        self._title, self._prepare = title, prepare
        self._outdated = self._working = False
        self._timer = QTimer(self, singleShot=True, interval=pause_ms)
        self._timer.timeout.connect(self._start)

    @property
    def is_idle(self) -> bool:
        return not (self._outdated or self._working)

    def request(self) -> None:
        self._outdated = True
        self._timer.start()

    def _start(self) -> None:
        # Running work is left to finish: it may be filling a cache that the next run needs.
        if self._working:
            return
        self._outdated = False
        if work := self._prepare():
            self._working = True
            task = Task(work, self, self._title)
            task.deferential = True
            task.succeeded.connect(self._deliver)
            task.failed.connect(self._report)
            task.ended.connect(self._carry_on)
            task.start()

    def _deliver(self, result: object) -> None:
        if not self._outdated:
            self.ready.emit(result)

    def _report(self, why: str) -> None:
        if not self._outdated:
            self.failed.emit(why)

    def _carry_on(self) -> None:
        self._working = False
        if self._outdated and not self._timer.isActive():
            self._timer.start()
