"""What every source gives: rows of samples at one rate, with NaN for each that was lost."""

from __future__ import annotations

import sys
import time
from abc import ABC, abstractmethod

from bcgview.acquire.pace import Pace
from bcgview.core.progress import Progress
from bcgview.io.live_layout import Layout, Rows


class HostClock:
    """Tests put their own in its place."""

    def now_s(self) -> float:
        # Each of these goes on while a laptop sleeps, so that the gap has its true length.
        if sys.platform == "linux":
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        if sys.platform == "darwin":
            return time.clock_gettime(time.CLOCK_MONOTONIC)
        return time.perf_counter()

    def sleep(self, duration_s: float) -> None:
        time.sleep(max(duration_s, 0.0))


HOST_CLOCK = HostClock()


class Source(ABC):
    """`layout` and `pace` exist once it is open."""

    layout: Layout
    pace: Pace
    problem = ""
    """Why samples are missing just now, and the remedy."""
    notice = ""
    """What the user should know, though nothing is wrong."""
    dropped_lines = 0
    field_keys: frozenset[str] = frozenset()
    """Every label, name and number by which a field of its lines can be chosen."""
    ended = False
    waiting = 0
    """Rows that came while it was being opened, which the first `read` gives."""
    has_own_clock = True
    """False where the host's clock sets the pace, so that there is no truer rate to measure."""

    @abstractmethod
    def open(self, progress: Progress) -> None:
        """Raises UserError. Call `close` even then."""

    @abstractmethod
    def read(self) -> Rows:
        """What is new, after waiting some milliseconds. Trouble sets `problem` and leaves a gap; it never raises."""

    @abstractmethod
    def close(self) -> None: ...
