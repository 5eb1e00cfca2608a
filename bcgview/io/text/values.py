"""The cells of a long table as arrays, a chunk at a time."""

from __future__ import annotations

import io
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.core.stretches import true_runs
from bcgview.io.text.body import body_chunks
from bcgview.io.text.layout import Layout
from bcgview.io.text.moments import MomentReader
from bcgview.io.text.numbers import MISSING_WORDS, decimal_mark, is_missing, parse_number
from bcgview.io.text.source import TextSource
from bcgview.io.text.splitting import COMMENT, SPACES, Kind, split

_BLANK_LINES_FOR_A_GAP = 3
_PARSERS = 2
REMARKED = -1
"""The place in a block of the array that is 1 where a column of remarks is filled in."""


class ValueReader:
    """A cell that is missing or unreadable gives NaN, so that no row ever moves."""

    def __init__(self, source: TextSource, layout: Layout, remarks: Sequence[int] = ()) -> None:
        self._remarks = list(remarks)
        self._source = source
        self._layout = layout
        self.moments = {place: MomentReader() for place, each in enumerate(layout.columns) if each.kind is Kind.MOMENT}
        self.unreadable: Counter[int] = Counter()
        self.first_unreadable: dict[int, tuple[int, str]] = {}
        """By column: the line and the cell."""
        self._is_clean = True
        """No cell has been missing so far, which allows a quicker parse."""
        marks = [column.decimal for column in layout.columns if column.kind is Kind.NUMBER]
        self._decimal = "," if "," in marks and layout.separator != "," else "."
        self._as_text = {
            place: object
            for place, column in enumerate(layout.columns)
            if column.kind in (Kind.MOMENT, Kind.TEXT) or column.decimal != self._decimal
        }

    def blocks(self, progress: Progress) -> Iterator[dict[int, NDArray[np.float64]]]:
        """Arrays of equal length, by the place of their column. Columns of text are left out."""
        for number, text, parsing in self._parsed_ahead(progress):
            frame = parsing.result()
            block = {
                place: self._values(place, frame[place].to_numpy()[1:], number)
                for place, column in enumerate(self._layout.columns)
                if column.kind is not Kind.TEXT
            }
            if self._remarks:
                cells = frame[self._remarks].iloc[1:]
                block = {REMARKED: np.where((cells.notna() & (cells != "")).any(axis=1), 1.0, np.nan)} | block
            yield self._without_blank_lines(block, text)

    def _parsed_ahead(self, progress: Progress) -> Iterator[tuple[int, str, Future[Any]]]:
        """Chunks in order, parsed on several cores: pandas lets go of the interpreter while it parses."""
        import pandas  # noqa: F401  Once, before the threads race to it.

        waiting: deque[tuple[int, str, Future[Any]]] = deque()
        with ThreadPoolExecutor(_PARSERS) as pool:
            for number, raw_text in body_chunks(self._source, self._layout, progress):
                text = self._without_remarks(raw_text)
                waiting.append((number, text, pool.submit(self._frame, number, text)))
                if len(waiting) > _PARSERS:
                    yield waiting.popleft()
            yield from waiting

    def _without_remarks(self, text: str) -> str:
        """They become blank lines, so that line numbers stay true."""
        if any(mark in text for mark in "#%/`"):
            text = COMMENT.sub("", text)
        header = self._layout.header_line
        letter = next((letter for letter in header if letter.isalpha()), "")
        if letter and letter in text and f"\n{header}\n" in f"\n{text}":
            self._source.notes["The header comes again further down; the rows after it were read on as one table."] = (
                None
            )
            text = f"\n{text}".replace(f"\n{header}\n", "\n\n")[1:]
        # pandas would end a cell at a zero byte, and so read half a number.
        return text.replace("\x00", "\ufffd") if "\x00" in text else text

    def _frame(self, number: int, text: str) -> Any:
        """It has one row more than the text, at the top, from which pandas takes the number of columns."""
        width = len(self._layout.columns)
        frame = None
        if self._is_clean:
            with suppress(ValueError, OverflowError):
                frame = self._parse(["0"] * width, text, dict.fromkeys(range(width), np.float64), na_filter=False)
        self._is_clean = frame is not None
        if frame is None:
            try:
                # Surplus cells show up in a spare column.
                frame = self._parse(["0"] * width + ["NaN"], text, {}, na_values=MISSING_WORDS, keep_default_na=False)
            except (ValueError, OverflowError):
                raise self._fault(number, text) from None
            if frame[width].notna().any():
                raise self._fault(number, text)
        if '"' in text and len(frame) != text.count("\n") + 1:
            raise self._fault(number, text)
        return frame

    def _parse(self, top: list[str], text: str, dtypes: dict[int, Any], **options: Any) -> Any:
        import pandas as pd

        separator = self._layout.separator
        return pd.read_csv(
            io.BytesIO(f"{separator.join(top)}\n{text}".encode("utf-8", "replace")),
            sep=r"\s+" if separator == SPACES else separator,
            header=None,
            decimal=self._decimal,
            dtype=dtypes | self._as_text,
            skip_blank_lines=False,
            skipinitialspace=separator != "\t",
            low_memory=False,
            **options,
        )

    def _fault(self, number: int, text: str) -> UserError:
        width = len(self._layout.columns)
        for offset, line in enumerate(text.split("\n")):
            if line.count('"') % 2:
                return UserError(f"Line {number + offset} has a quotation mark that is not closed. Remove it.")
            cells = split(line, self._layout.separator)
            if len(cells) > width + 1 or any(cells[width:]):
                return UserError(
                    f'Line {number + offset} ("{line[:60]}") has {len(cells)} values, but the table has {width} '
                    "columns. Correct the line; if its commas are decimal marks, part the columns by semicolons."
                )
        return UserError(f"The rows from line {number} on do not form a table. Export the file again.")

    def _values(self, place: int, cells: NDArray[Any], number: int) -> NDArray[np.float64]:
        if cells.dtype.kind in "fiu":
            return cells.astype(np.float64, copy=False)
        texts = ["" if cell != cell else str(cell) for cell in cells.tolist()]
        if place in self.moments:
            values = self.moments[place].read(texts)
        else:
            mark = decimal_mark(texts[:: max(len(texts) // 500, 1)]) or self._layout.columns[place].decimal
            parsed = {text: parse_number(text, mark) for text in set(texts)}
            values = np.array([parsed[text] for text in texts], np.float64)
        spoilt = [row for row in np.flatnonzero(np.isnan(values)).tolist() if not is_missing(texts[row])]
        if spoilt:
            self.unreadable[place] += len(spoilt)
            self.first_unreadable.setdefault(place, (number + spoilt[0], re.sub(r"\s", " ", texts[spoilt[0]][:40])))
        return values

    def _without_blank_lines(self, block: dict[int, NDArray[np.float64]], text: str) -> dict[int, NDArray[np.float64]]:
        layout = self._layout
        unknown = [np.isnan(values) for values in block.values()]
        last = len(layout.columns) - 1
        maybe_short = layout.separator == SPACES and layout.columns[last].filled and last in block and unknown[-1].any()
        if not maybe_short and not np.logical_and.reduce(unknown).any():
            return block
        lines = text.split("\n")[:-1]
        if maybe_short:
            # Between spaces an empty cell leaves no trace, so none of the row's values has a sure column.
            short = [row for row in np.flatnonzero(unknown[-1]).tolist() if len(split(lines[row], SPACES)) <= last]
            block = {place: values.copy() for place, values in block.items()}
            for values in block.values():
                values[short] = np.nan
        blank = np.array([not line.strip(" " if layout.separator == "\t" else " \t") for line in lines])
        if sum(column.filled for column in layout.columns) == 1 and blank.any():
            for first, stop in true_runs(blank).tolist():
                blank[first:stop] = stop - first < _BLANK_LINES_FOR_A_GAP
            self._source.notes[
                "In a single column a blank line may be a missing sample. One or two in a row were skipped, "
                "and more were read as a gap; write NaN for a missing sample to be sure."
            ] = None
        return {place: values[~blank] for place, values in block.items()}
