"""The app's side of a worker process: ask it, watch it, and kill it."""

from __future__ import annotations

import os
import queue
import subprocess
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from io import BufferedIOBase
from typing import Self, cast

from bcgview.core.progress import Progress
from bcgview.plugin.child import Child, ending_text
from bcgview.plugin.host import Host
from bcgview.plugin.wire import Message, read_message, write_message

_TICK_S = 0.05
_START_PATIENCE_S = 120.0
_LOG_TAIL_BYTES = 20_000
_WHERE_PATIENCE_S = 1.0


class PluginFailure(Exception):
    """The message completes a sentence that starts with the plugin's name."""

    def __init__(self, cause: str, details: str = "") -> None:
        super().__init__(cause)
        self.details = details
        """For the plugin's author: what it printed, and the traceback."""


class PluginCrash(PluginFailure):
    """The message names no way out."""


class PluginHang(PluginFailure):
    """The message names no way out."""


class InProcess:
    """Runs trusted code in the calling thread."""

    def __init__(self) -> None:
        self._host = Host()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def ask(self, message: Message, progress: Progress, patience_s: float) -> Message:
        for array in message.arrays:
            array.flags.writeable = False
        return _unless_failed(self._host.answer(message, progress), self.printed)

    def printed(self) -> str:
        return ""


class Worker:
    """A process that ends on `close`, with all that it started. The thread that makes it must outlive it."""

    def __init__(self) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            self._child = Child(self._log.fileno())
        except BaseException:
            self._log.close()
            raise
        self._process = self._child.process
        self._ready = False
        self._answers: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        self._questions: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        for pump in (self._read, self._write):
            threading.Thread(target=pump, name="plugin pipe", daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def tell(self, message: Message) -> None:
        self._questions.put(message)

    def close(self) -> None:
        self._child.kill()
        self._questions.put(None)
        self._log.close()

    def ask(
        self, message: Message, progress: Progress, patience_s: float, on_note: Callable[[Message], None] | None = None
    ) -> Message:
        """Wait for the answer, for as long as the worker is never silent for `patience_s`."""
        self.tell(message)
        # Silence is counted in ticks, so that a laptop's sleep is not taken for a hang.
        share = silent_s = 0.0
        while True:
            progress(share)
            try:
                answer = self._answers.get(timeout=_TICK_S)
            except queue.Empty:
                silent_s += _TICK_S
                if not self.is_alive and self._answers.empty():
                    raise self._crash() from None
                if silent_s >= (patience_s if self._ready else _START_PATIENCE_S):
                    raise self._hang(silent_s) from None
                continue
            silent_s, self._ready = 0.0, True
            if answer is None:
                raise self._crash()
            if answer.kind == "note" and on_note:
                on_note(answer)
            elif answer.kind not in ("ready", "progress"):
                return _unless_failed(answer, self.printed)
            share = max(share, answer.fields.get("share", 0.0))

    def printed(self) -> str:
        """The end of what the plugin has printed."""
        self._log.seek(max(self._log.seek(0, os.SEEK_END) - _LOG_TAIL_BYTES, 0))
        return self._log.read().decode(errors="replace")

    def _crash(self) -> PluginCrash:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1.0)
        printed = self.printed()
        last_words = "".join(f'; it last printed "{line[:200]}"' for line in printed.strip().splitlines()[-1:])
        return PluginCrash(f"crashed ({ending_text(self._process.returncode or 0)}{last_words}).", printed)

    def _hang(self, silent_s: float) -> PluginHang:
        self.tell(Message("where"))
        place = ""
        with suppress(queue.Empty):
            answer = self._answers.get(timeout=_WHERE_PATIENCE_S)
            place = answer.fields["place"] if answer and answer.kind == "here" else ""
        where = f" ({place})" if place else ""
        return PluginHang(f"showed no sign of life for {silent_s:.3g} s and was stopped{where}.", self.printed())

    def _read(self) -> None:
        with cast(BufferedIOBase, self._process.stdout) as stream:
            while answer := read_message(stream):
                self._answers.put(answer)
        self._answers.put(None)

    def _write(self) -> None:
        with suppress(OSError), cast(BufferedIOBase, self._process.stdin) as stream:
            while question := self._questions.get():
                write_message(stream, question)


def _unless_failed(answer: Message, printed: Callable[[], str]) -> Message:
    if answer.kind == "failed":
        raise PluginFailure(answer.fields["cause"], printed() + answer.fields.get("traceback", ""))
    return answer
