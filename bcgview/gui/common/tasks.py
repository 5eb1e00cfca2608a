"""Long work off the window's thread, with progress and Cancel."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable
from typing import Any, ClassVar

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt, Signal

from bcgview.core.errors import Cancelled, UserError
from bcgview.core.progress import Progress
from bcgview.log import report_unexpected

_REPORT_EVERY_S = 0.05
_SWITCH_INTERVAL_S = 0.0002
"""A frame gives up the interpreter lock hundreds of times, and by default would wait 5 ms each time to get it back.

Keep it under 1 ms: Windows then asks for the lock at once, where a longer wait may last its timer's 16 ms.
"""
_FRAME_S = 0.02
_window_busy_until_s = 0.0


def make_way() -> None:
    """The user has acted: pause the deferential tasks until the answer has been drawn."""
    global _window_busy_until_s
    _window_busy_until_s = time.monotonic() + _FRAME_S


def _wait_for_the_window(*call: object) -> None:
    if (left_s := _window_busy_until_s - time.monotonic()) > 0:
        time.sleep(left_s)


class Relay(QObject):
    """Work in a thread calls `send`, and `receive` gets the same on the window's thread. It outlives the receiver."""

    _sent = Signal(object)

    def __init__(self, receive: Callable[[Any], None]) -> None:
        super().__init__()
        self._sent.connect(receive, Qt.ConnectionType.QueuedConnection)

    def send(self, news: object) -> None:
        self._sent.emit(news)


class Task(QObject):
    """Runs `work(progress)` in a thread. Its signals arrive on the window's thread; after Cancel, only `ended` does.

    `work` must not touch widgets. A task whose owner is destroyed is cancelled.
    """

    progressed = Signal(float)
    succeeded = Signal(object)
    failed = Signal(str)
    ended = Signal()
    _reported = Signal(float)
    _returned = Signal(object, str)

    _running: ClassVar[set[Task]] = set()

    def __init__(self, work: Callable[[Progress], Any], owner: QObject | None = None, title: str = "") -> None:
        super().__init__()
        self.title = title
        self.deferential = False
        """For work that follows every edit: it pauses at its next function call after `make_way`."""
        self._work = work
        self._cancelled = threading.Event()
        self._reported_at_s = 0.0
        self._thread = threading.Thread(target=self._run, name=title or "task", daemon=True)
        self._reported.connect(self._deliver_progress, Qt.ConnectionType.QueuedConnection)
        self._returned.connect(self._deliver_result, Qt.ConnectionType.QueuedConnection)
        if owner is not None:
            owner.destroyed.connect(self.cancel)

    @property
    def is_running(self) -> bool:
        return self in Task._running and not self._cancelled.is_set()

    def start(self) -> Task:
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        Task._running.add(self)
        self._thread.start()
        return self

    def cancel(self) -> None:
        self._cancelled.set()

    @staticmethod
    def any_running() -> bool:
        return bool(Task._running)

    @staticmethod
    def stop_all(wait_s: float = 10.0) -> None:
        """Cancel every task and wait for it, so that no worker process outlives the app."""
        tasks = list(Task._running)
        for task in tasks:
            task.cancel()
        for task in tasks:
            task._thread.join(wait_s)
            QCoreApplication.sendPostedEvents(task, QEvent.Type.MetaCall)

    def _progress(self, share: float) -> None:
        if self._cancelled.is_set():
            raise Cancelled
        if time.monotonic() - self._reported_at_s >= _REPORT_EVERY_S:
            self._reported_at_s = time.monotonic()
            self._reported.emit(share)

    def _run(self) -> None:
        result, message = None, ""
        if self.deferential:
            sys.setprofile(_wait_for_the_window)
        try:
            result = self._work(self._progress)
        except Cancelled:
            self.cancel()
        except UserError as error:
            message = str(error)
        except Exception as error:
            message = report_unexpected(error, self.title or "The work")
        self._returned.emit(result, message)

    def _deliver_progress(self, share: float) -> None:
        if not self._cancelled.is_set():
            self.progressed.emit(share)

    def _deliver_result(self, result: object, message: str) -> None:
        Task._running.discard(self)
        self.ended.emit()
        if self._cancelled.is_set():
            return
        if message:
            self.failed.emit(message)
        else:
            self.succeeded.emit(result)
