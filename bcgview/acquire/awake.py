"""Keeping a computer that nobody touches all night from going to sleep."""

from __future__ import annotations

import ctypes
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_ES_CONTINUOUS = 0x80000000
_ES_SYSTEM_REQUIRED = 0x1


@contextmanager
def staying_awake() -> Iterator[None]:
    """On Windows and macOS. The screen may still go dark, and closing a laptop's lid still puts it to sleep."""
    with ExitStack() as stack:
        with suppress(OSError):
            if sys.platform == "win32":
                set_state = ctypes.WinDLL("kernel32").SetThreadExecutionState
                set_state(ctypes.c_uint32(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED))
                stack.callback(set_state, ctypes.c_uint32(_ES_CONTINUOUS))
            elif sys.platform == "darwin":
                keeper = stack.enter_context(subprocess.Popen(["/usr/bin/caffeinate", "-i", "-w", str(os.getpid())]))
                stack.callback(keeper.kill)
        yield
