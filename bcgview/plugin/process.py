"""The app's side of a worker process: ask it, watch it, and kill it."""

from __future__ import annotations

import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from io import BufferedIOBase
from pathlib import Path
from typing import Self, cast

from bcgview.core.progress import Progress
from bcgview.plugin.host import Host
from bcgview.plugin.wire import Message, read_message, write_message

WORKER_FLAG = "--plugin-worker"
"""A frozen app has no `python -m`: started with this word, it calls `bcgview.plugin.worker.serve`."""

_TICK_S = 0.05
_START_PATIENCE_S = 120.0
_LOG_TAIL_BYTES = 20_000


class PluginFailure(Exception):
    """The message completes a sentence that starts with the plugin's name."""


class PluginHang(PluginFailure):
    pass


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
        return _unless_failed(self._host.answer(message, progress))

    def printed(self) -> str:
        return ""


class Worker:
    """A process that ends on `close`, with all that it started. The thread that makes it must outlive it."""

    def __init__(self) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = _start_process(self._log.fileno())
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
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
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
                    raise PluginFailure(self._crash_text()) from None
                if silent_s >= (patience_s if self._ready else _START_PATIENCE_S):
                    raise PluginHang(f"showed no sign of life for {silent_s:.3g} s and was stopped.") from None
                continue
            silent_s, self._ready = 0.0, True
            if answer is None:
                raise PluginFailure(self._crash_text())
            if answer.kind == "note" and on_note:
                on_note(answer)
            elif answer.kind not in ("ready", "progress"):
                return _unless_failed(answer)
            share = max(share, answer.fields.get("share", 0.0))

    def printed(self) -> str:
        """The end of what the plugin has printed."""
        self._log.seek(max(self._log.seek(0, os.SEEK_END) - _LOG_TAIL_BYTES, 0))
        return self._log.read().decode(errors="replace")

    def _crash_text(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1.0)
        status = self._process.returncode or 0
        how = (signal.strsignal(-status) or f"signal {-status}").lower() if status < 0 else f"exit status {status}"
        last_words = "".join(f'; it last printed "{line[:200]}"' for line in self.printed().strip().splitlines()[-1:])
        return f"crashed ({how}{last_words}). Choose another detector, or tell its author."

    def _read(self) -> None:
        with cast(BufferedIOBase, self._process.stdout) as stream:
            while answer := read_message(stream):
                self._answers.put(answer)
        self._answers.put(None)

    def _write(self) -> None:
        with suppress(OSError), cast(BufferedIOBase, self._process.stdin) as stream:
            while question := self._questions.get():
                write_message(stream, question)


def _unless_failed(answer: Message) -> Message:
    if answer.kind == "failed":
        raise PluginFailure(answer.fields["cause"])
    return answer


def _start_process(log: int) -> subprocess.Popen[bytes]:
    """Not `multiprocessing`, which runs the caller's script again and refuses to start from a pool's worker."""
    environment = os.environ | {"PYTHONIOENCODING": "utf-8"}
    if getattr(sys, "frozen", False):
        command = [sys.executable, WORKER_FLAG]
    else:
        # -P keeps the current folder, where a user's own numpy.py may lie, off the path.
        command = [sys.executable, "-P", "-m", "bcgview.plugin.worker"]
        search_path = [path for path in sys.path if path and Path(path) != Path.cwd()]
        environment["PYTHONPATH"] = os.pathsep.join([*search_path, str(Path(__file__).resolve().parents[2])])
    return subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=log,
        env=environment,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
