"""A recording in progress. It has a thread of its own, so that a slow disk never holds up the source."""

from __future__ import annotations

import errno
import math
import queue
import threading
import time
from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path

from bcgview.acquire.awake import staying_awake
from bcgview.core.errors import UserError
from bcgview.core.timetext import format_duration
from bcgview.io.formats.edf.bdf_writer import BdfWriter
from bcgview.io.limits import MAX_DURATION_S
from bcgview.io.live_layout import Layout, Rows

_SYNC_EVERY_S = 0.5
_LONGEST_BACKLOG_S = 300.0
"""A disk that falls this far behind holds up the source after all, rather than fill the memory."""


class Recorder:
    """Positions count rows from the recording's first."""

    def __init__(
        self, path: Path, layout: Layout, fs: float, start_time: datetime, longest_s: float = math.inf
    ) -> None:
        self._writer = BdfWriter(path, layout, fs, start_time)
        self.path = path
        self.count = 0
        self.problem = ""
        """Why it ended before it was stopped, or could not be finished."""
        self._fs = fs
        self._longest_s = longest_s
        self._most_rows = max(round(min(longest_s, MAX_DURATION_S - 60) * fs), 1)
        self._work: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    @property
    def clipped(self) -> int:
        return self._writer.clipped

    def append(self, rows: Rows, fs: float, measured_fs: float) -> None:
        """`fs` is the rate to store, as far as it is known by now."""
        while self.count - self._writer.count > _LONGEST_BACKLOG_S * fs and self.is_running:
            time.sleep(0.005)
        if self.is_running and self.count < self._most_rows:
            rows = rows[: self._most_rows - self.count]
            self.count += len(rows)
            self._fs, self._writer.measured_fs = fs, measured_fs
            self._work.put(partial(self._writer.append, rows))
            if self.count == self._most_rows:
                self._work.put(None)
                if self._longest_s > MAX_DURATION_S:
                    self.problem = f"The recording has ended: {MAX_DURATION_S // 3600} h is the most that a file holds."

    def set_posture(self, position: int, posture: str) -> None:
        self._work.put(partial(self._writer.set_posture, max(position, 0), posture))

    def add_note(self, position: int, text: str) -> None:
        self._work.put(partial(self._writer.add_note, max(position, 0), text))

    def stop(self) -> None:
        """Returns when the file is closed."""
        self._work.put(None)
        self._thread.join()

    def _run(self) -> None:
        with staying_awake():
            self._write()

    def _write(self) -> None:
        synced_s, synced_rows = -math.inf, 0
        try:
            try:
                while work := self._work.get():
                    work()
                    if self._writer.stored > synced_rows and time.monotonic() - synced_s >= _SYNC_EVERY_S:
                        self._writer.sync()
                        synced_s, synced_rows = time.monotonic(), self._writer.stored
            finally:
                self._writer.close(self._fs)
        except OSError as error:
            self.count = self._writer.stored
            cause = "the disk is full" if error.errno == errno.ENOSPC else f"writing failed ({error.strerror})"
            self.problem = (
                f"The recording has ended: {cause}. {self.path.name} holds the first "
                f"{format_duration(self.count / self._fs)}. Make room or choose another folder, then record again."
            )
        except UserError:
            self.problem = (
                f"{self.path.name} holds every sample, but could not be finished: the disk is full, or another program "
                "has it open. Its rate is the one known at the start, and its very last marks may be missing."
            )


def free_name(folder: Path, layout: Layout, moment: datetime) -> Path:
    stem = f"{'simulated' if layout.simulated else 'rig'}-{moment:%Y-%m-%d-%H%M%S}"
    path, copy = folder / f"{stem}.bdf", 1
    while path.exists():
        copy += 1
        path = folder / f"{stem}-{copy}.bdf"
    return path
