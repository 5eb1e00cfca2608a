"""A short table of labels, from text, a sheet or arrays, held as the text of its cells."""

from __future__ import annotations

import csv
import io
import re
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bcgview.core.errors import UserError
from bcgview.io.formats.kinds import FileKind
from bcgview.io.labels.rows import as_columns
from bcgview.io.roles import unique_names, words_of
from bcgview.io.tables import unguarded
from bcgview.io.text.body import body_chunks
from bcgview.io.text.layout import find_layout
from bcgview.io.text.moments import MomentReader, parse_moment
from bcgview.io.text.numbers import decimal_mark, is_missing, parse_number
from bcgview.io.text.source import TextSource
from bcgview.io.text.splitting import COMMENT, SPACES, Kind, split

MOST_ROWS = 1_000_000
"""Three days at over 200 beats a minute."""
_CHUNKS_OF_ROWS = 3
"""A longer text is in columns."""


@dataclass
class CellColumn:
    name: str
    cells: list[str]
    lines: list[int]
    kind: Kind = Kind.NUMBER
    unit: str = ""
    decimal: str = "."
    moments: MomentReader = field(default_factory=MomentReader)

    @property
    def words(self) -> str:
        return words_of(self.name)

    @cached_property
    def values(self) -> NDArray[np.float64]:
        """NaN where a cell is empty or unreadable."""
        if self.kind is Kind.MOMENT:
            return self.moments.read(self.cells)
        mark = decimal_mark(self.cells[:: max(len(self.cells) // 500, 1)]) or self.decimal
        return np.array([parse_number(cell, mark) for cell in self.cells], np.float64)

    @property
    def known(self) -> NDArray[np.float64]:
        return self.values[np.isfinite(self.values)]

    @property
    def rises(self) -> bool:
        """From nearly every row to the next."""
        steps = np.diff(self.known)
        return bool(np.sum(steps > 0) >= 9 * np.sum(steps < 0) and (not len(steps) or steps.any()))

    @property
    def counts_rows(self) -> bool:
        return len(self.known) > 2 and bool((np.diff(self.known) == 1).all()) and self.known[0] in (0, 1)

    def checked(self) -> NDArray[np.float64]:
        """The values; a label is too dear to pass over a cell that cannot be read."""
        for row in np.flatnonzero(~(np.abs(self.values) < 1e20)).tolist():
            if not is_missing(self.cells[row]):
                wanted = "time" if self.kind is Kind.MOMENT else "usable number"
                raise UserError(
                    f'Line {self.lines[row]} has "{self.cells[row][:40]}" in the column "{self.name}", '
                    f"which is no {wanted}. Correct the cell."
                )
        return self.values


@dataclass
class CellTable:
    columns: list[CellColumn]
    notes: list[str] = field(default_factory=list)
    fs: float | None = None
    start_time: datetime | None = None
    holds_packets: bool = False
    """Its rows were a strap's packets, each stamped after its last interval had ended."""
    origin_time: datetime | None = None
    """What its seconds count from, where that need not be the recording's start."""

    def named(self, pattern: str) -> CellColumn | None:
        return next((column for column in self.columns if re.fullmatch(pattern, column.words)), None)

    def texts(self, pattern: str, count: int, default: str = "") -> list[str]:
        column = self.named(pattern)
        return (
            [unguarded(cell) for cell in column.cells] if column and len(column.cells) == count else [default] * count
        )


def read_cells(path: Path, kind: FileKind, own_headers: tuple[str, ...] = ()) -> CellTable:
    """A file that starts with one of `own_headers` is an export of ours, and nothing about it is guessed."""
    if kind is FileKind.ARRAYS:
        return _from_arrays(path)
    if kind is FileKind.WORKBOOK:
        from bcgview.io.formats.workbook import sheet_as_text

        return read_text_cells(sheet_as_text(path)[1])
    with path.open("rb") as file:
        header = file.readline(200).decode("ascii", "replace")
    return (header[:-1] in own_headers and _from_export(path)) or read_text_cells(TextSource(path))


def _from_export(path: Path) -> CellTable | None:
    """None if someone has edited it out of shape."""
    try:
        with path.open(encoding="utf-8", newline="") as file:
            names, *rows = csv.reader(file, strict=True)
    except (csv.Error, UnicodeDecodeError):
        return None
    if any(len(row) != len(names) or parse_number(row[0]) is None for row in rows):
        return None
    lines = list(range(2, len(rows) + 2))
    kinds = [Kind.NUMBER if name.endswith(("_s", "confidence")) else Kind.TEXT for name in names]
    return CellTable([CellColumn(name, [row[n] for row in rows], lines, kinds[n]) for n, name in enumerate(names)])


def read_text_cells(source: TextSource) -> CellTable:
    chunks = list(islice(source.chunks(), _CHUNKS_OF_ROWS + 1))
    head = "".join(chunks)
    origin = re.search(r"(?m)^# orig_time *: *(\d.*)", head[:500])
    if len(chunks) <= _CHUNKS_OF_ROWS and (columns := as_columns(head)):
        table = _read_columns(TextSource(columns.encode("utf-8-sig")))
        return replace(table, notes=[*table.notes, *source.notes])
    return replace(_read_columns(source), origin_time=parse_moment(origin[1].strip()) if origin else None)


def _read_columns(source: TextSource) -> CellTable:
    layout = find_layout(source)
    text = io.StringIO()
    count = 0
    for _, chunk in body_chunks(source, layout):
        text.write(chunk)
        count += chunk.count("\n")
        if count > MOST_ROWS:
            raise UserError(
                f"It has over {MOST_ROWS} rows, too many for labels. If it is a signal, open it as a recording."
            )
    rows: dict[int, list[str]] = {}
    lines = enumerate(text.getvalue().split("\n"), layout.first_line + 1)
    for number, line in lines:
        if COMMENT.match(line) or line == layout.header_line or not line.strip():
            continue
        while line.count('"') % 2:
            following = next(lines, None)
            if following is None or len(line) > 20_000:
                raise UserError(f"Line {number} has a quotation mark that is not closed. Remove it.")
            line += "\n" + following[1]
        row = split(line, layout.separator)
        if any(row[len(layout.columns) :]) and not (
            layout.separator == SPACES and layout.columns[-1].kind is Kind.TEXT
        ):
            raise UserError(
                f"Line {number} has {len(row)} values, but the table has {len(layout.columns)} columns. Correct it."
            )
        if any(row) or len(layout.columns) == 1:
            rows[number] = row + [""] * (len(layout.columns) - len(row))
    names = unique_names((column.name for column in layout.columns), unnamed="Column")
    columns = [
        CellColumn(name, [row[place] for row in rows.values()], list(rows), column.kind, column.unit, column.decimal)
        for place, (name, column) in enumerate(zip(names, layout.columns, strict=True))
    ]
    return CellTable(columns, [*layout.notes, *source.notes], layout.preamble.fs, layout.preamble.start_time)


def _from_arrays(path: Path) -> CellTable:
    from bcgview.io.formats.array_files import open_variables
    from bcgview.io.formats.arrays import rate_of

    with open_variables(path) as variables:
        vectors = {
            name: np.ravel(value[()]).tolist()
            for name, value in variables.items()
            if 1 < getattr(value, "size", 0) <= MOST_ROWS and value.size == max(value.shape)
        }
        fs = rate_of("", variables)
    return CellTable(
        [
            CellColumn(name, list(map(repr, values)), list(range(1, len(values) + 1)))
            for name, values in vectors.items()
        ],
        fs=fs,
    )
