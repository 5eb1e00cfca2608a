"""The file as a reader is handed it, with the tools that most layouts need."""

from __future__ import annotations

import itertools
import math
import re
import warnings
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress
from bcgview.io import limits
from bcgview.io.formats.array_files import open_variables
from bcgview.io.layouts.table import Table, read_table
from bcgview.io.spool import BLOCK, Spools
from bcgview.io.text.moments import UNKNOWN_DATE, parse_moment
from bcgview.io.text.numbers import parse_number
from bcgview.io.text.source import TextSource
from bcgview.io.text.splitting import ONE_COLUMN, split
from bcgview.io.text.time_axis import TimeAxis, fit_times

_HEAD_BYTES = 1 << 16
_SIGNATURE_CHARACTERS = 8000
_HEAD_LINES = 1000
_MOST_LINES = 1_000_000
_CLOCK_JITTER_S = 0.02
_MOST_OVERLAP_S = 0.5


def number(text: str) -> float:
    """The first number in the text, with a decimal point or comma; NaN if there is none."""
    # The comma of "RATE,250" and the point of "approx.250" belong to the word.
    match = re.search(r"[+-]?(\d+[.,]?\d*|(?<![^\W_])\.\d+|(?<![^\s=;|+-]),\d+)([eE][+-]?\d+)?", text)
    value = parse_number(match[0].replace(",", ".")) if match else None
    return math.nan if value is None else value


def moment(text: str) -> datetime | None:
    """A date and time, or a time of day alone."""
    text = re.sub(r"([.,]\d{9})\d+", r"\1", text.strip())
    return (parse_moment(text) or parse_moment(f"{UNKNOWN_DATE} {text}")) if ":" in text else None


class File:
    def __init__(self, path: Path, spools: Spools | None = None, progress: Progress = no_progress) -> None:
        self.path = path
        self.progress = progress
        self.notes: list[str] = []
        """Sentences for the user about what was assumed or mended."""
        self._spools = spools or Spools()

    @cached_property
    def first_bytes(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(_HEAD_BYTES)

    @cached_property
    def first_text(self) -> str:
        """What signatures are looked for in."""
        try:
            text = next(TextSource(self.first_bytes).chunks(), "")[:_SIGNATURE_CHARACTERS]
            return re.sub(r"(?m)^[ \t]+$", "", text.replace("\xa0", " "))
        except UserError:
            return ""

    @cached_property
    def head(self) -> list[str]:
        """The first lines, whatever their encoding, compression and line ends."""
        lines = next(TextSource(self.path).chunks(), "").split("\n", _HEAD_LINES)[:_HEAD_LINES]
        return [line.replace("\xa0", " ") for line in lines]

    def lines(self) -> list[str]:
        """All of them, for a short file."""
        chunks = TextSource(self.path).chunks(self.progress)
        lines = (line for chunk in chunks for line in chunk.removesuffix("\n").split("\n"))
        if len(found := list(itertools.islice(lines, _MOST_LINES + 1))) > _MOST_LINES:
            raise UserError(f"It has over {_MOST_LINES} lines, too many for its kind. Split it.")
        return found

    def find(self, pattern: str, after: int = -1) -> int:
        """The index in `head` of the first line below `after` that holds the pattern."""
        for index, line in enumerate(self.head):
            if index > after and re.search(pattern, line):
                return index
        raise UserError("Its header is incomplete, or no rows follow it. Copy or export it again.")

    @staticmethod
    def separator(line: str) -> str:
        """The first of tab, semicolon, bar and comma that the line holds; else a space."""
        return next((mark for mark in "\t;|," if mark in line), " ")

    @staticmethod
    def cells(line: str, separator: str) -> list[str]:
        """Without quotation marks, and without empty cells at the end."""
        cells = split(line, separator)
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def table(
        self, first_line: int, width: int, separator: str, heading: str = "", ignore: Collection[int] = ()
    ) -> Table:
        """The rows from that index of `head` on. Lines that start with the pattern `heading` part it into blocks."""
        while not heading and first_line < len(self.head) and not re.search(r"\d|(?i:nan)", self.head[first_line]):
            first_line += 1  # Such as a row of units.
        arguments = (first_line, width, separator or ONE_COLUMN, heading, ignore, self._spools, self.progress)
        table, notes = read_table(self.path, *arguments)
        self.notes += notes
        return table

    def evenly(self, stamps_s: NDArray[Any], columns: Sequence[NDArray[Any]]) -> tuple[float, list[NDArray[Any]]]:
        """The rate that the stamps give, and the columns at that rate, with NaN in the gaps."""
        with np.errstate(all="ignore"):
            fit = fit_times(np.asarray(stamps_s, np.float64))
        if fit is None or not 1e-12 < fit.step < 1e15:
            raise UserError("Its time stamps are too few to give a rate. Export a longer stretch.")
        axis = TimeAxis(fit, 1.0, highest_rate_hz=limits.MAX_STATED_RATE_HZ)
        laid = axis.lay_out(list(columns), self._spools, lambda share: self.progress(1.0))
        self.notes += axis.notes
        return axis.fs, laid

    def join(self, fs: float, blocks: Iterable[tuple[float, NDArray[Any]]], exact: bool = False) -> NDArray[Any]:
        """One channel from blocks, each with its start in seconds. Unless `exact`, a clock's jitter is no gap."""
        spool, end_s, present = self._spools.new(), 0.0, 0
        for start_s, samples in blocks:
            self.progress(1.0)
            if not start_s > end_s - _MOST_OVERLAP_S:
                raise UserError("Its blocks overlap in time, or are out of order. Export one block at a time.")
            present += len(samples)
            limits.check_extent(fs, start_s * fs + len(samples), limits.MAX_STATED_RATE_HZ)
            limits.check_gaps(start_s * fs - present, present)
            if exact or start_s - end_s > max(_CLOCK_JITTER_S, 1.5 / fs):
                spool.skip_to(round(start_s * fs))
            for first in range(0, len(samples), BLOCK):
                spool.append(samples[first : first + BLOCK])
            end_s = start_s + len(samples) / fs
        return spool.values()

    @cached_property
    def variable_names(self) -> frozenset[str]:
        """Of a MATLAB file; none for another."""
        # A damaged file is left to the general reader, which says so.
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            if self._is_hdf5:
                import h5py

                with h5py.File(self.path, "r", locking=False) as root:
                    return frozenset(root)
            if self.first_bytes.startswith(b"MATLAB") or self.path.suffix.lower() == ".mat":
                from scipy.io import whosmat

                with self.path.open("rb") as file:
                    return frozenset(name for name, *_ in whosmat(file))
        return frozenset()

    @cached_property
    def variables(self) -> dict[str, Any]:
        """Of a MATLAB file: numbers as arrays without their dimensions of one, and text as lists of rows."""
        found: dict[str, Any] = {}
        with open_variables(self.path) as variables:
            for name, value in variables.items():
                if isinstance(value, str):
                    count = self._rows_of_text(name)
                    found.setdefault(name.partition("{")[0], []).extend(value[n::count].strip() for n in range(count))
                else:
                    found[name] = np.squeeze(value[()].T) if self._is_hdf5 else value
        return found

    @property
    def _is_hdf5(self) -> bool:
        return self.first_bytes.startswith(b"MATLAB 7")

    def _rows_of_text(self, name: str) -> int:
        """In HDF5 the rows of a character matrix are interleaved."""
        if not self._is_hdf5:
            return 1
        import h5py

        with h5py.File(self.path, "r", locking=False) as root:
            return int(root[name].shape[-1]) if name in root else 1
