"""What the checks share."""

from __future__ import annotations

import time
from collections.abc import Callable

from PySide6.QtCore import QEventLoop, QTimer

Check = Callable[[], str]
"""Gives what it saw, or raises."""

_PATIENCE_S = 240.0


class CheckFailed(Exception):
    pass


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise CheckFailed(otherwise)


def require_whole_pdf(content: bytes) -> None:
    require(content.startswith(b"%PDF") and content.rstrip().endswith(b"%%EOF"), "the file is no whole PDF")


def pause(milliseconds: int = 20) -> None:
    """Let the window work."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop, loop.quit)
    loop.exec()


def wait_until(has_happened: Callable[[], object], what: str) -> None:
    deadline_s = time.monotonic() + _PATIENCE_S
    while not has_happened():
        require(time.monotonic() < deadline_s, f"waited {_PATIENCE_S:g} s in vain for {what}")
        pause()
