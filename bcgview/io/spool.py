"""Arrays that grow on disk while a file is decoded, so that a long night needs little memory."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

BLOCK = 1 << 20
"""How many values are worked on at a time."""


def mapped(path: Path, dtype: DTypeLike, count: int) -> NDArray[Any]:
    """Read-only. Raises ValueError if the file is too short."""
    return np.memmap(path, dtype, "r", shape=(count,)) if count else np.empty(0, dtype)


class Spool:
    """Values are appended to a file, or kept in memory from the moment that the disk refuses them."""

    def __init__(self, path: Path | None, dtype: DTypeLike) -> None:
        self.count = 0
        self._path = path
        self._dtype = np.dtype(dtype)
        self._memory = bytearray()

    def append(self, values: NDArray[Any]) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            block = np.ascontiguousarray(values, self._dtype).reshape(-1)
        if np.isinf(block).any():
            block = np.where(np.isinf(block), np.nan, block)
        if self._path is not None:
            try:
                # Plain writes: a full disk would kill the process if it were met through a memory map.
                with self._path.open("ab") as file:
                    file.write(block.data)
            except OSError:
                self._memory = bytearray(mapped(self._path, self._dtype, self.count).data)
                self._path = None
        if self._path is None:
            self._memory += block.data
        self.count += len(block)

    def skip_to(self, index: int) -> None:
        """Leave a gap."""
        while self.count < index:
            self.append(np.full(min(index - self.count, BLOCK), np.nan, self._dtype))

    def values(self) -> NDArray[Any]:
        """All that was appended. Nothing more may be appended after this."""
        if self._path is None:
            return np.frombuffer(memoryview(self._memory).toreadonly(), self._dtype)
        return mapped(self._path, self._dtype, self.count)


class Spools:
    """Hands out spools in one folder; with no folder, in memory."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._numbers = itertools.count()

    def new(self, dtype: DTypeLike = np.float32) -> Spool:
        return Spool(self._folder and self._folder / f"{next(self._numbers)}.spool", dtype)

    @staticmethod
    def holds(values: NDArray[Any]) -> bool:
        """Are these a float32 spool's values already?"""
        return values.dtype == np.float32 and str(getattr(values, "filename", "")).endswith(".spool")

    def stored(self, values: NDArray[Any]) -> NDArray[np.float32]:
        spool = self.new()
        for first in range(0, len(values), BLOCK):
            spool.append(values[first : first + BLOCK])
        return spool.values()
