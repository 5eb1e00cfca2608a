"""Where a table starts in its file, and what its columns are."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from bcgview.core.errors import UserError
from bcgview.io.column_names import is_known_name, unit_in_name
from bcgview.io.text.first_row import find_first_row, first_line_notes, fits, late_start
from bcgview.io.text.header import find_header
from bcgview.io.text.numbers import decimal_mark, mark_beside_millions, unit_in
from bcgview.io.text.preamble import Preamble, read_preamble
from bcgview.io.text.source import TextSource
from bcgview.io.text.splitting import COMMENT, ONE_COLUMN, Kind, count_before_commas, find_separator, kind_of, split

_SAMPLE_LINES = 300
_SAMPLE_CHARACTERS = 60_000


class NoRowsError(UserError):
    """There is text, but no row of values."""

    def __init__(self, lines: Sequence[str]) -> None:
        self.lines = [line for line in lines if line.strip()]
        if not self.lines:
            super().__init__("It is empty. Copy or export it again.")
        elif len(self.lines) <= 2:
            super().__init__("It has a header but no rows of numbers. Copy or export it again.")
        else:
            super().__init__("It holds text, but no table of numbers. Save the samples with one row for each.")


@dataclass(frozen=True)
class ColumnLayout:
    name: str
    """Empty if the file gives none."""
    unit: str
    kind: Kind
    decimal: str
    filled: bool
    """Nearly every row has something in it."""


@dataclass(frozen=True)
class Layout:
    separator: str
    first_line: int
    """How many lines lie above the first row of values."""
    columns: tuple[ColumnLayout, ...]
    header_line: str
    preamble: Preamble
    notes: tuple[str, ...]
    is_log: bool = False
    """It has a title but no header, as a terminal saves it, and may have been cut anywhere."""

    def fits(self, line: str) -> bool:
        """Could it be a row of this table?"""
        return fits(split(line, self.separator), [column.kind for column in self.columns])


def find_layout(source: TextSource, may_start_late: bool = False) -> Layout:
    """A log of samples `may_start_late`: what stands in it before that is left out, with a note."""
    lines = "".join(itertools.islice(source.chunks(), 2)).split("\n")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", "".join(lines[:200])[:4000].rstrip("\x00"))) > 8:
        raise UserError(
            "It is a binary file of a kind that BCGView does not read. Export it as EDF or CSV, "
            "or add a reader for it (see the manual)."
        )
    numbered = (pair for pair in enumerate(lines) if re.search(r"\d", pair[1]) and not COMMENT.match(pair[1]))
    sample = dict(itertools.islice(numbered, _SAMPLE_LINES))
    if len(sample) > 3:
        sample = dict(itertools.islice(sample.items(), max(_SAMPLE_CHARACTERS // len(lines[max(sample)]), 4)))
    uncut = list(sample.values())[2 if may_start_late and len(sample) > 50 else 0 :]
    separator = find_separator(uncut, [line for line in lines[:100] if not COMMENT.match(line)])
    if may_start_late and separator == ONE_COLUMN and count_before_commas(uncut):
        separator = ","
    rows = {number: split(line, separator) for number, line in sample.items()}
    rows = {number: row for number, row in rows.items() if any(kind_of(cell).is_value for cell in row)}
    kinds = _column_kinds(list(rows.values()))
    first_line = find_first_row(lines, rows, kinds, separator)
    is_prose = len(rows) < 3 and Kind.TEXT in kinds and sum(bool(line.strip()) for line in lines[:20]) > 6
    if first_line is None or is_prose or sum(fits(row, kinds) for row in rows.values()) < len(sample) / 10:
        raise NoRowsError(lines[:1000])
    if may_start_late and (late := late_start(lines, rows, kinds, separator, first_line)):
        source.notes[f"Rows above line {late + 1} are cut off, or older than the header, and were left out."] = None
        lines[first_line:late] = ["" if number in rows else lines[number] for number in range(first_line, late)]
        first_line = late
    body = [row for number, row in rows.items() if number >= first_line]
    cells = list(itertools.zip_longest(*body, fillvalue=""))
    kinds = _column_kinds(body)
    above = [line for line in lines[:first_line] if line.strip()][-500:]
    preamble = read_preamble(above)
    header_line, names, units, notes = find_header(above, separator, cells, preamble)
    if source.names:
        header_line, names, units, notes = "", source.names, [], []
    marks = [decimal_mark(column) or (mark_beside_millions(column) if may_start_late else None) for column in cells]
    usual_mark = next(filter(None, marks), None) or _likelier_mark(cells, notes)
    if separator == ONE_COLUMN and usual_mark == "," and not header_line and not notes:
        notes.append("Its commas were read as decimal marks. If they part two columns, add a header that names both.")
    if kinds == [Kind.NUMBER] and not source.names:
        notes += first_line_notes(lines, first_line)
    columns = tuple(
        ColumnLayout(
            name or "",
            unit or unit_in_name(name or "") or next(filter(None, map(unit_in, (column or ())[:5])), ""),
            kind or Kind.EMPTY,
            mark or usual_mark,
            bool(column) and column.count("") <= len(column) / 10,
        )
        for name, unit, kind, mark, column in itertools.zip_longest(names, units[: len(names)], kinds, marks, cells)
    )
    is_log = may_start_late and first_line > 0 and not any(map(is_known_name, names)) and not preamble.fs
    return Layout(separator, first_line, columns, header_line, preamble, tuple(notes), is_log)


def _likelier_mark(cells: Sequence[Sequence[str]], notes: list[str]) -> str:
    example = next((cell for column in cells for cell in column if "," in cell and kind_of(cell) is Kind.NUMBER), "")
    if example:
        notes.append(f"The comma in {example} was read as a decimal mark. If it parts thousands, save without it.")
    return "," if example else "."


def _column_kinds(rows: list[list[str]]) -> list[Kind]:
    """The first rows count for little, as they may be details of the export."""
    kinds = []
    for column in itertools.zip_longest(*rows, fillvalue=""):
        votes: Counter[Kind] = Counter()
        for place, cell in enumerate(column, 1):
            votes[kind_of(cell)] += min(place, 20)
        del votes[Kind.EMPTY]
        kinds.append(votes.most_common(1)[0][0] if votes else Kind.EMPTY)
    return kinds
