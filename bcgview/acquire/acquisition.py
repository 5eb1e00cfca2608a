"""Reading a source without pause, and handing its rows to the recorder and to whoever else listens."""

from __future__ import annotations

import logging
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from bcgview.acquire.recorder import Recorder
from bcgview.acquire.replay import ReplaySource
from bcgview.acquire.serial_source import SerialSource
from bcgview.acquire.settings import RigSettings
from bcgview.acquire.spi_source import SpiSource
from bcgview.acquire.stream import Source
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.io.live_layout import Rows

Listener = Callable[[int, Rows], None]
"""Takes the position of the first row, and the rows. It must return at once."""


@dataclass(frozen=True)
class Status:
    count: int = 0
    lost: int = 0
    """Rows in which any channel lacks its sample."""
    dropped_lines: int = 0
    fs: float = math.nan
    """The best value known."""
    measured_fs: float = math.nan
    problem: str = ""
    warning: str = ""
    ended: bool = False
    is_recording: bool = False
    recorded_s: float = 0.0
    recording_problem: str = ""
    failed: bool = False
    notice: str = ""


def open_source(settings: RigSettings, progress: Progress) -> Source:
    kinds: dict[str, Callable[[RigSettings], Source]] = {"spi": SpiSource, "serial": SerialSource}
    source = kinds.get(settings.kind, ReplaySource)(settings)
    try:
        source.open(progress)
    except BaseException:
        source.close()
        raise
    return source


class Acquisition:
    """Takes over an open source. Positions count rows from the first that it reads."""

    def __init__(self, source: Source, listener: Listener | None = None) -> None:
        self.layout = source.layout
        self._source, self._listener = source, listener
        self._count = self._lost = 0
        self._recorder: Recorder | None = None
        self._recording_from = 0
        self._posture = self._failure = ""
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="acquisition", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()
        self.stop_recording()
        self._source.close()

    def status(self) -> Status:
        source, recorder, fs = self._source, self._recorder, self._fs
        warning = ""
        if source.has_own_clock and source.pace.is_far_off:
            warning = (
                f"Samples arrive at {source.pace.measured_fs:.4g} Hz, not {self.layout.fs:g} Hz, so times and rates "
                "are wrong. Connect again with the right rate, or raise the baud rate."
            )
        elif recorder and recorder.clipped:
            warning = (
                f"{recorder.clipped:,} values did not fit the file's 24 bits and were clipped. "
                "Make the rig print whole counts, or fewer decimals."
            )
        return Status(
            count=self._count,
            lost=self._lost,
            dropped_lines=source.dropped_lines,
            fs=fs,
            measured_fs=source.pace.measured_fs,
            problem=self._failure or source.problem,
            warning=warning,
            ended=self._thread.ident is not None and not self._thread.is_alive(),
            is_recording=bool(recorder and recorder.is_running),
            recorded_s=recorder.count / fs if recorder else 0.0,
            recording_problem=recorder.problem if recorder else "",
            failed=bool(self._failure),
            notice=source.notice,
        )

    def start_recording(self, path: Path, longest_s: float = math.inf) -> int:
        """Returns the position of its first row."""
        if self._recorder and self._recorder.is_running:
            raise UserError("A recording is running already. Stop it first.")
        waiting_s = self._source.waiting / self.layout.fs
        recorder = Recorder(path, self.layout, self._fs, datetime.now() - timedelta(seconds=waiting_s), longest_s)
        with self._lock:
            recorder.set_posture(0, self._posture)
            self._recorder, self._recording_from = recorder, self._count
            return self._count

    def stop_recording(self) -> None:
        if self._recorder:
            self._recorder.stop()

    def set_posture(self, position: int, posture: str) -> None:
        self._posture = posture
        if self._recorder:
            self._recorder.set_posture(position - self._recording_from, posture)

    def add_note(self, position: int, text: str) -> None:
        if self._recorder:
            self._recorder.add_note(position - self._recording_from, text)

    @property
    def _fs(self) -> float:
        return self._source.pace.fs if self._source.has_own_clock else self.layout.fs

    def _run(self) -> None:
        source = self._source
        try:
            while not (self._closing.is_set() or source.ended):
                if len(rows := source.read()):
                    self._hand_on(rows)
        except Exception as error:
            logging.getLogger(__name__).exception("Reading the rig failed")
            self._failure = f"Reading the rig stopped on an unexpected error ({error!r}). Connect again."
        self.stop_recording()

    def _hand_on(self, rows: Rows) -> None:
        with self._lock:
            first, self._count = self._count, self._count + len(rows)
            self._lost += int(np.isnan(rows).any(axis=1).sum())
            if self._recorder:
                measured_fs = self._source.pace.measured_fs if self._source.has_own_clock else math.nan
                self._recorder.append(rows, self._fs, measured_fs)
        if self._listener:
            self._listener(first, rows)
