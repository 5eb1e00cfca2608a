"""Work on all cores. The pieces never depend on how many there are, so neither does the result."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Report = Callable[[float], None]
_Piece = TypeVar("_Piece")
_Result = TypeVar("_Result")
_Number = TypeVar("_Number", bound=np.generic)

# Each thread holds a chunk's worth of the network's memory, and more would only queue for the interpreter.
_MOST_THREADS = 4
# Enough to keep NumPy out of the interpreter, and few enough to stay in the processor's cache.
_BATCH_ROWS = 32
_KEPT_BYTES = 12 * 2**20


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(
    work: Callable[[_Piece], _Result], pieces: Sequence[_Piece], report: Report = lambda _: None
) -> list[_Result]:
    """The results in order. `report` is called on the caller's thread; if it raises, no more pieces are begun."""
    report(0.0)
    if len(pieces) < 2:
        return [work(piece) for piece in pieces]
    # Freeing one large block teaches glibc to keep the pieces' memory, rather than fetch it anew for each of them.
    np.empty(_KEPT_BYTES, np.uint8)
    pool = ThreadPoolExecutor(min(_cores(), _MOST_THREADS), "auto")
    try:
        results = []
        for result in pool.map(work, pieces):
            results.append(result)
            report(len(results) / len(pieces))
        return results
    finally:
        pool.shutdown(cancel_futures=True)


def in_batches(work: Callable[[slice], NDArray[_Number]], rows: int) -> NDArray[_Number]:
    """What `work` gives for all rows, from a few at a time."""
    starts = range(0, max(rows, 1), _BATCH_ROWS)
    return np.concatenate(in_parallel(work, [slice(start, min(start + _BATCH_ROWS, rows)) for start in starts]))
