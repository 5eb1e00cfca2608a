"""The Windows calls that worker processes need. A call that fails only forgoes its benefit."""

from __future__ import annotations

import ctypes
from ctypes import c_int, c_uint32, c_void_p
from importlib import import_module
from typing import Any

_EXTENDED_LIMITS = 9
_EXTENDED_LIMITS_BYTES = 144 if ctypes.sizeof(c_void_p) == 8 else 112
_LIMIT_FLAGS_INDEX = 4
_KILL_ON_JOB_CLOSE = 0x2000
_MAY_SET_QUOTA_AND_TERMINATE = 0x0101
_STANDARD_HANDLES = {0: -10, 1: -11, 2: -12}
_NO_ERROR_BOXES = 0x8003


class Job:
    """Ends a process and all that it started, on `close` or when the app itself ends in any way."""

    def __init__(self, pid: int) -> None:
        self._kernel = kernel = _kernel32()
        self._handle = c_void_p(kernel.CreateJobObjectW(None, None))
        limits = (c_uint32 * (_EXTENDED_LIMITS_BYTES // 4))()
        limits[_LIMIT_FLAGS_INDEX] = _KILL_ON_JOB_CLOSE
        process = c_void_p(kernel.OpenProcess(_MAY_SET_QUOTA_AND_TERMINATE, False, pid))
        if self._handle and process:
            kernel.SetInformationJobObject(self._handle, _EXTENDED_LIMITS, limits, _EXTENDED_LIMITS_BYTES)
            kernel.AssignProcessToJobObject(self._handle, process)
        if process:
            kernel.CloseHandle(process)

    def close(self) -> None:
        handle, self._handle = self._handle, c_void_p()
        if handle:
            self._kernel.CloseHandle(handle)


def settle_worker() -> None:
    """After descriptors 0 to 2 were replaced. A crash then ends the worker at once, instead of opening a dialog."""
    kernel = _kernel32()
    # In a windowed program dup2 leaves the standard handles pointing at what it closed, and a DLL would use them.
    for descriptor, which in _STANDARD_HANDLES.items():
        kernel.SetStdHandle(c_int(which), c_void_p(import_module("msvcrt").get_osfhandle(descriptor)))
    kernel.SetErrorMode(_NO_ERROR_BOXES)


def _kernel32() -> Any:
    kernel = vars(ctypes)["WinDLL"]("kernel32")
    kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = c_void_p
    return kernel
