"""The rows of a known layout, parsed as those of any text table, but with nothing about their shape guessed."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bcgview.core.arrays import Floats
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress
from bcgview.io import limits
from bcgview.io.formats.text import cell_notes
from bcgview.io.spool import Spools
from bcgview.io.text.layout import ColumnLayout, Layout
from bcgview.io.text.numbers import decimal_mark, is_number
from bcgview.io.text.preamble import Preamble
from bcgview.io.text.source import TextSource
from bcgview.io.text.splitting import ONE_COLUMN, SPACES, Kind, kind_of, split
from bcgview.io.text.values import ValueReader

_SAMPLE_ROWS = 200
_MOST_VALUES = 4 * limits.MAX_GAP_SAMPLES
"""A small compressed file can hold any number of rows."""


@dataclass(eq=False)
class Table:
    columns: list[Floats] = field(default_factory=list)
    """Clock times are seconds. A missing cell is NaN."""
    headings: list[tuple[int, list[str]]] = field(default_factory=list)
    """For each block: its first row, and the lines above it."""
    comments: list[tuple[int, str]] = field(default_factory=list)
    """By row: the text to the right of the columns."""


class _Rows(TextSource):
    """Lines that are no rows are made blank, so that line numbers stay true, and noted in the table."""

    def __init__(self, path: Path, first_line: int, width: int, separator: str, heading: str) -> None:
        super().__init__(path)
        self.table = Table()
        self._first_line, self._width, self._separator = first_line, width, separator
        blank = rf'[ \t"{re.escape(separator)}]*$|[ \t]*(?:#(?!N/A|NV|[A-Z/0]{{2,8}}[!?])|%|//|```)'
        self._other = re.compile(rf"\n(?=({heading or '(?!)'})|{blank})(.*)", re.MULTILINE)
        mark = re.escape(separator)
        self._comment = re.compile(rf"^((?:[^{mark}\n]*+{mark}){{{width - 1}}}[^{mark}\n]*+){mark}(.+)", re.MULTILINE)

    def chunks(self, progress: Progress = no_progress) -> Iterator[str]:
        self.table, row, to_skip = Table(), 0, self._first_line
        for chunk in super().chunks(progress):
            *skipped, chunk = chunk.split("\n", to_skip)
            to_skip -= len(skipped)
            ended = chunk.endswith("\n")
            text, pieces, done = "\n" + chunk.removesuffix("\n"), [], 0
            for other in itertools.chain(self._other.finditer(text), [None]):
                rows = text[done : other.start() if other else None]
                pieces.append(self._without_comments(rows, row))
                row += rows.count("\n")
                if other:
                    pieces.append("\n")
                    done = other.end()
                if other and other[1] is not None:
                    if not self.table.headings or self.table.headings[-1][0] != row:
                        self.table.headings.append((row, []))
                    self.table.headings[-1][1].append(other[0][1:])
            yield "\n" * len(skipped) + "".join(pieces)[1:] + "\n" * ended

    def _without_comments(self, rows: str, first_row: int) -> str:
        separator, count = self._separator, rows.count("\n")
        surplus = rows.count(separator) - count * (self._width - 1)
        if separator in (SPACES, ONE_COLUMN) or surplus in (0, rows.count(f"{separator}\n") + rows.endswith(separator)):
            return rows
        if separator == "," and rows.count('"') > count:
            return rows
        row, counted = first_row - 1, 0

        def cut(match: re.Match[str]) -> str:
            nonlocal row, counted
            row, counted = row + rows.count("\n", counted, match.start()), match.start()
            comment = match[2].strip(f' \t"{separator}')
            # A surplus number is no comment, but a fault for the parser to name.
            if is_number(comment.partition(separator)[0]):
                return match[0]
            self.table.comments += [(row, comment)] if comment else []
            return match[1]

        return self._comment.sub(cut, rows)


def read_table(
    path: Path,
    first_line: int,
    width: int,
    separator: str,
    heading: str,
    ignore: Collection[int],
    spools: Spools,
    progress: Progress,
) -> tuple[Table, list[str]]:
    """With its notes."""
    limits.check_channel_count(width // 2)
    source = _Rows(path, first_line, width, separator, heading)
    lines = (line for chunk in source.chunks() for line in chunk.split("\n") if line)
    sample = [split(line, separator) for line in itertools.islice(lines, _SAMPLE_ROWS)]
    if not sample:
        raise UserError("It has a header but no rows of numbers. Copy or export it again.")
    cells = [[row[place] for row in sample if place < len(row)] for place in range(width)]
    numbers = [cell for column in cells for cell in column if kind_of(cell) is Kind.NUMBER]
    decimal = decimal_mark(numbers) or ("," if any("," in cell for cell in numbers) else ".")
    columns = [
        ColumnLayout("", "", Kind.TEXT if place in ignore else _kind(column), decimal, False)
        for place, column in enumerate(cells)
    ]
    layout = Layout(separator, first_line, tuple(columns), "", Preamble(), ())
    values = ValueReader(source, layout)
    outputs, known = [spools.new(np.float64) for _ in columns], dict.fromkeys(range(width), 0)
    for block in values.blocks(progress):
        for place, column in block.items():
            outputs[place].append(column)
            known[place] += int(np.count_nonzero(np.isfinite(column)))
        if sum(output.count for output in outputs) > _MOST_VALUES:
            raise UserError(f"It holds over {_MOST_VALUES:,} values. Export fewer channels or a shorter time.")
    if not any(known.values()):
        raise UserError("None of its columns holds numbers. Export it again, with one row for each sample.")
    notes = [*source.notes, *cell_notes(layout, [f"{place + 1}" for place in range(width)], values, known)]
    count = max(output.count for output in outputs)
    source.table.columns = [each.values() if each.count else np.broadcast_to(np.nan, count) for each in outputs]
    source.table.headings = [heading for heading in source.table.headings if heading[0] < count]
    source.table.comments = [comment for comment in source.table.comments if comment[0] < count]
    return source.table, notes


def _kind(cells: list[str]) -> Kind:
    kinds = [kind_of(cell) for cell in cells]
    return Kind.MOMENT if kinds.count(Kind.MOMENT) > kinds.count(Kind.NUMBER) else Kind.NUMBER
