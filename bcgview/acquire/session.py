"""A connected rig, as the live view uses it."""

from __future__ import annotations

import logging
import queue
import threading
import time
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from bcgview.acquire.acquisition import Status
from bcgview.acquire.findings import CONTEXT_S, Findings, LiveVitals
from bcgview.acquire.history import History
from bcgview.acquire.remote import call
from bcgview.acquire.settings import RigSettings
from bcgview.core.beats import Beats
from bcgview.core.errors import Cancelled, UserError
from bcgview.core.progress import Progress, no_progress
from bcgview.core.segments import Segment, SegmentKind
from bcgview.io.live_layout import Layout
from bcgview.plugin.process import PluginFailure, Worker
from bcgview.plugin.wire import Message

LOOK_BACK_S = 600.0
EXAMINE_EVERY_S = 0.4
_FETCH_EVERY_S = 0.015
_NOT_STARTED = "The process that reads the rig ended unexpectedly. Check the settings, and connect again."
_GONE = "The process that reads the rig has ended. What was recorded until then is in the file. Connect again."


class Session:
    """`history`, `status` and `findings` keep themselves up to date, and any thread may read them."""

    layout: Layout
    history: History

    def __init__(self, settings: RigSettings) -> None:
        self.settings = settings
        self.status = Status()
        self.findings = Findings()
        self.findings_problem = ""
        self._share = 0.0
        self._connected: Future[None] = Future()
        self._commands: queue.SimpleQueue[tuple[str, dict[str, Any], Future[Message]]] = queue.SimpleQueue()
        self._closing = threading.Event()
        # A worker process lives only as long as the thread that started it.
        self._reader = threading.Thread(target=self._read, name="rig", daemon=True)
        self._examiner = threading.Thread(target=self._examine, name="live beats", daemon=True)

    def connect(self, progress: Progress = no_progress) -> None:
        """Raises UserError or Cancelled, and is then closed."""
        self._reader.start()
        self._examiner.start()
        try:
            while not wait([self._connected], 0.05).done:
                progress(self._share)
            self._connected.result()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Returns when a running recording is closed and both processes have ended."""
        self._closing.set()
        for thread in (self._reader, self._examiner):
            if thread.is_alive():
                thread.join()

    def start_recording(self, path: Path) -> int:
        """Returns the position of its first row."""
        return int(self._answer_to(self._command("start_recording", path=str(path))).fields["first"])

    def stop_recording(self) -> None:
        """Returns when the file is closed."""
        with suppress(UserError):
            self._answer_to(self._command("stop_recording"))

    def set_posture(self, position: int, posture: str) -> None:
        self._command("set_posture", position=position, posture=posture)

    def add_note(self, position: int, text: str) -> None:
        self._command("add_note", position=position, text=text)

    def _command(self, verb: str, **fields: Any) -> Future[Message]:
        reply: Future[Message] = Future()
        self._commands.put((verb, fields, reply))
        return reply

    def _answer_to(self, reply: Future[Message]) -> Message:
        while not wait([reply], 0.05).done:
            if not self._reader.is_alive():
                raise UserError(_GONE)
        return reply.result()

    def _unless_closing(self, share: float) -> None:
        self._share = max(self._share, share)
        if self._closing.is_set():
            raise Cancelled

    def _read(self) -> None:
        try:
            with Worker() as worker:
                reply = call(worker, "connect", self._unless_closing, settings=asdict(self.settings))
                self.layout = Layout.from_fields(reply.fields)
                self.history = History(self.layout, LOOK_BACK_S)
                self._fetch(worker)
                self._connected.set_result(None)
                while not (self._closing.is_set() and self._commands.empty()):
                    self._serve_once(worker)
                call(worker, "disconnect", no_progress)
                self._fetch(worker)
        except Exception as error:
            told = isinstance(error, UserError | Cancelled)
            if not told:
                logging.getLogger(__name__).exception("The rig's process failed")
            self.status = replace(self.status, problem=_GONE, ended=True, is_recording=False)
            if not self._connected.done():
                self._connected.set_exception(error if told else UserError(_NOT_STARTED))

    def _serve_once(self, worker: Worker) -> None:
        try:
            verb, fields, reply = self._commands.get(timeout=_FETCH_EVERY_S)
        except queue.Empty:
            self._fetch(worker)
            return
        try:
            result = call(worker, verb, no_progress, **fields)
        except UserError as error:
            reply.set_exception(error)
        else:
            self._fetch(worker)
            reply.set_result(result)

    def _fetch(self, worker: Worker) -> None:
        reply = call(worker, "fetch", no_progress, position=self.history.count)
        self.history.put(reply.fields["first"], reply.arrays[0].reshape(-1, len(self.layout.channels)))
        self.status = Status(**reply.fields["status"])

    def _examine(self) -> None:
        try:
            with Worker() as worker:
                call(worker, "warm_up", self._unless_closing)
                while not wait([self._connected], 0.05).done:
                    self._unless_closing(0.0)
                if self._connected.exception():
                    return
                call(worker, "watch", self._unless_closing, layout=self.layout.fields())
                position, began_s = 0, 0.0
                while not self._closing.wait(max(began_s + EXAMINE_EVERY_S - time.monotonic(), 0.02)):
                    began_s = time.monotonic()
                    position = self._examine_from(worker, position)
        except Cancelled:
            pass
        except (UserError, PluginFailure, OSError) as error:
            cause = str(error) if isinstance(error, UserError) else "Their process has ended."
            self.findings = replace(self.findings, vitals=LiveVitals())
            self.findings_problem = f"Beats are no longer marked, but recording is not affected. {cause}"

    def _examine_from(self, worker: Worker, position: int) -> int:
        fs = self.layout.fs
        first, rows = self.history.since(position, round(CONTEXT_S * fs))
        if len(rows):
            reply = call(worker, "examine", self._unless_closing, rows, first=first, fs=self.status.fs)
            tracks = zip(reply.fields["tracks"], reply.arrays, strict=True)
            self.findings = self.findings.updated(
                {track: Beats.at(*columns.reshape(2, -1)) for track, columns in tracks},
                [Segment(start_s, end_s, SegmentKind(kind)) for start_s, end_s, kind in reply.fields["spans"]],
                LiveVitals(**reply.fields["vitals"]),
                self.history.oldest / fs,
                (first + len(rows)) / fs,
            )
        return first + len(rows)
