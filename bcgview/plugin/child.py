"""Starting and ending a worker process, on each system."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from bcgview.core.errors import UserError
from bcgview.plugin.frozen import is_frozen, with_library_path

WORKER_FLAG = "--plugin-worker"
"""A frozen app has no `python -m`: started with this word, it calls `bcgview.plugin.worker.serve`."""

_STARTF_FORCEOFFFEEDBACK = 0x80
_WINDOWS_FAULTS = {
    0xC0000005: "access violation",
    0xC000001D: "illegal instruction",
    0xC00000FD: "stack overflow",
    0xC0000135: "a DLL is missing",
    0xC0000409: "aborted",
}


class Child:
    """Not `multiprocessing`, which runs the caller's script again and refuses to start from a pool's worker."""

    def __init__(self, log: int) -> None:
        command, environment = _command_and_environment()
        try:
            self.process: subprocess.Popen[bytes] = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, env=environment, **_detached()
            )
        except OSError as error:
            raise UserError(
                f"BCGView could not start a second process from {command[0]} ({error.strerror}). "
                "If it was moved or updated while it ran, start it again. Otherwise a virus scanner may be blocking it."
            ) from error
        if sys.platform == "win32":
            from bcgview.plugin.windows import Job

            self._job = Job(self.process.pid)

    def kill(self) -> None:
        """With all that it started."""
        if sys.platform == "win32":
            self._job.close()
        else:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self.process.wait()


def ending_text(status: int) -> str:
    """How a process ended, from its return code."""
    if status < 0:
        return (signal.strsignal(-status) or f"signal {-status}").lower()
    return _WINDOWS_FAULTS.get(status, f"exit status {status:#x}" if status > 0xFFFF else f"exit status {status}")


def _command_and_environment() -> tuple[list[str], dict[str, str]]:
    environment = dict(os.environ)
    if is_frozen():
        with_library_path(environment)
        return [sys.executable, WORKER_FLAG], environment
    search_path = [path for path in sys.path if path and Path(path) != Path.cwd()]
    environment["PYTHONPATH"] = os.pathsep.join([*search_path, str(Path(__file__).resolve().parents[2])])
    # -P keeps the current folder, where a user's own numpy.py may lie, off the path.
    return [sys.executable, "-P", "-m", "bcgview.plugin.worker"], environment


def _detached() -> dict[str, Any]:
    """Out of reach of the terminal's Ctrl+C; on Windows also without a console window or a busy pointer."""
    if sys.platform == "win32":
        quietly = subprocess.STARTUPINFO(dwFlags=_STARTF_FORCEOFFFEEDBACK)
        return {"creationflags": subprocess.CREATE_NO_WINDOW, "startupinfo": quietly}
    return {"start_new_session": True}
