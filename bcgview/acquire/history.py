"""The latest minutes of a live signal, in constant memory."""

from __future__ import annotations

import threading

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Samples
from bcgview.io.live_layout import Layout


class History:
    """A ring of rows, addressed by their position in the whole stream. Any thread may use it."""

    def __init__(self, layout: Layout, keep_s: float) -> None:
        self.layout = layout
        self.count = 0
        self._ring: Samples = np.full((round(keep_s * layout.fs), len(layout.channels)), np.nan, np.float32)
        self._lock = threading.Lock()

    @property
    def oldest(self) -> int:
        return max(self.count - len(self._ring), 0)

    def put(self, first: int, rows: NDArray[np.floating]) -> None:
        """Rows that were skipped, between the last one and `first`, are missing."""
        size, stop = len(self._ring), first + len(rows)
        with self._lock:
            self._ring[np.arange(max(self.count, first - size), first) % size] = np.nan
            self._ring[np.arange(max(first, stop - size), stop) % size] = rows[-size:]
            self.count = stop

    def rows(self, first: int, stop: int) -> Samples:
        """A copy, with NaN for what has not come yet or is no longer kept."""
        result = np.full((stop - first, self._ring.shape[1]), np.nan, np.float32)
        with self._lock:
            start, end = max(first, self.oldest), min(stop, self.count)
            if start < end:
                wrap = min(end, start - start % len(self._ring) + len(self._ring))
                result[start - first : wrap - first] = self._ring[start % len(self._ring) :][: wrap - start]
                result[wrap - first : end - first] = self._ring[: end - wrap]
        return result

    def since(self, position: int, most: int | None = None) -> tuple[int, Samples]:
        """What is kept from `position` on, and where it starts."""
        stop = self.count
        first = min(max(position, stop - min(most or stop, len(self._ring))), stop)
        return first, self.rows(first, stop)

    def copy(self) -> History:
        twin = History(self.layout, 0)
        with self._lock:
            twin._ring, twin.count = self._ring.copy(), self.count
        return twin
