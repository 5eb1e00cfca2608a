"""The far side of the live view's two worker processes. One reads and records the rig; the other finds the beats.

Neither shares an interpreter with the window, so nothing that the window does can cost a sample.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bcgview.acquire.acquisition import Acquisition, open_source
from bcgview.acquire.history import History
from bcgview.acquire.settings import RigSettings
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.io.live_layout import Layout
from bcgview.plugin.process import Worker
from bcgview.plugin.wire import Message

if TYPE_CHECKING:
    from bcgview.acquire.monitor import Monitor

_UNFETCHED_S = 120.0
_PATIENCE_S = 600.0


def call(worker: Worker, verb: str, progress: Progress, *arrays: Any, **fields: Any) -> Message:
    """Run a method of `_Server` in the worker. Raises its UserError, or PluginFailure if the process dies."""
    question = Message("serve", {"module": __name__, "verb": verb, "fields": fields}, arrays)
    reply = worker.ask(question, progress, _PATIENCE_S)
    if reply.kind == "refused":
        raise UserError(reply.fields["cause"])
    return reply


def answer(message: Message, progress: Progress, send: Callable[[Message], None]) -> Message:
    _server.progress = progress
    try:
        return getattr(_server, message.fields["verb"])(*message.arrays, **message.fields["fields"]) or Message("done")
    except UserError as error:
        return Message("refused", {"cause": str(error)})


class _Server:
    progress: Progress
    _acquisition: Acquisition
    _unfetched: History
    _monitor: Monitor

    def connect(self, settings: dict[str, Any]) -> Message:
        source = open_source(RigSettings(**settings), self.progress)
        self._unfetched = History(source.layout, _UNFETCHED_S)
        self._acquisition = Acquisition(source, self._unfetched.put)
        self._acquisition.start()
        return Message("connected", source.layout.fields())

    def fetch(self, position: int) -> Message:
        status = self._acquisition.status()
        first, rows = self._unfetched.since(position)
        return Message("rows", {"first": first, "status": asdict(status)}, [rows.reshape(-1)])

    def start_recording(self, path: str) -> Message:
        return Message("recording", {"first": self._acquisition.start_recording(Path(path))})

    def stop_recording(self) -> None:
        self._acquisition.stop_recording()

    def set_posture(self, position: int, posture: str) -> None:
        self._acquisition.set_posture(position, posture)

    def add_note(self, position: int, text: str) -> None:
        self._acquisition.add_note(position, text)

    def disconnect(self) -> None:
        self._acquisition.close()

    def warm_up(self) -> None:
        for module in ("scipy.signal", "scipy.ndimage", "onnxruntime", "bcgview.acquire.monitor"):
            import_module(module)

    def watch(self, layout: dict[str, Any]) -> None:
        from bcgview.acquire.monitor import Monitor

        self._monitor = Monitor(Layout.from_fields(layout))

    def examine(self, rows: Any, first: int, fs: float) -> Message:
        monitor = self._monitor
        monitor.history.put(first, rows)
        new = monitor.update(fs)
        spans = [(span.start_s, span.end_s, span.kind) for span in monitor.spans]
        return Message(
            "examined",
            {"tracks": list(new), "vitals": asdict(monitor.vitals), "spans": spans},
            [np.r_[beats.time_s, beats.confidence] for beats in new.values()],
        )


_server = _Server()
