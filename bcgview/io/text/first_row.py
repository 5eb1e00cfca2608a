"""Where the titles and the header end, and the rows of values begin."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import pairwise

from bcgview.io.column_names import is_known_name, is_unit
from bcgview.io.text.numbers import parse_number
from bcgview.io.text.preamble import read_preamble
from bcgview.io.text.splitting import COMMENT, Kind, kind_of, split

_SPOILT_NUMBER = re.compile(r"(?i)\s*(\W*\d\S*|[?\ufffd]+|err(or)?|ovf|overflow)\s*")


def fits(row: Sequence[str], kinds: Sequence[Kind]) -> bool:
    """Does each column of values hold its kind of value here, or nothing?"""
    return all(kind_of(cell) in (kind, Kind.EMPTY) for cell, kind in zip(row, kinds, strict=False) if kind.is_value)


def find_first_row(lines: list[str], rows: dict[int, list[str]], kinds: list[Kind], separator: str) -> int | None:
    """`rows` are the cells of a sample of the lines that hold values, by line."""

    def cells_at(number: int) -> list[str]:
        skipped = number < 0 or COMMENT.match(lines[number]) or not lines[number].strip()
        return [] if skipped else split(lines[number], separator)

    fitting = [number for number, row in rows.items() if fits(row, kinds) and _has_value(row, kinds)]
    if not fitting:
        return None
    first = fitting[0]
    # A stray number in the title is no row if the header is still to come.
    headers = [number for number in range(max(first - 500, 0), fitting[:4][-1]) if _is_header(cells_at(number), kinds)]
    if headers and headers[0] > first and any(map(is_known_name, cells_at(headers[-1]))):
        first = next(number for number in fitting if number > headers[-1])
    if _numbers_the_columns(rows[first], rows.get(first + 1, [])) or (first == 0 and _is_lone_zero_header(rows)):
        return first + 1
    # Rows with missing or spoilt values straight under the header are rows too, or all that follows would shift.
    emptiest = first
    for number in reversed(range(first)):
        row = cells_at(number)
        if not row or re.fullmatch("-+", "".join(row)):
            continue
        if all(kind_of(cell) is Kind.EMPTY for cell in row):
            emptiest, first = number, number if any(row) else first
        elif (_is_spoilt_row(row, kinds, lines[number]) and _is_header(cells_at(number - 1), kinds)) or (
            number == 0 and _is_spoilt_lone_number(lines[0], kinds)
        ):
            return number
        else:
            return emptiest if _is_header(row, kinds) else first
    return emptiest


def late_start(lines: list[str], rows: dict[int, list[str]], kinds: list[Kind], separator: str, first: int) -> int:
    """The first row of a log that opens in mid-line, or with what a device sent before it restarted; or else 0."""

    def is_header(number: int) -> bool:
        cells = split(lines[number], separator)
        named = len(cells) == len(kinds) and any(map(is_known_name, cells)) and not COMMENT.match(lines[number])
        return named and _is_header(cells, kinds) and all(kind_of(cell) is Kind.TEXT for cell in cells)

    later = [number for number in rows if number > first]
    if len(later) < 20 or any(map(is_header, range(max(first - 6, 0), first))):
        return 0
    if headers := [number for number in range(first, later[-10]) if number not in rows and is_header(number)]:
        # One that comes again and again is a marker, or heads each page.
        return next(number for number in later if number > headers[0]) if len(headers) == 1 else 0
    row, others = rows.get(first), [rows[number] for number in later[:50]]
    if row and first and row[0].isdecimal() and all(other[0].isdecimal() for other in others):
        # Under a title, a value with fewer digits than those that hover after it has lost its first.
        values = [int(other[0][:18]) for other in others]
        if int(row[0][:18]) < min(values) / 4 and values != sorted(values) and not lines[first - 1].isidentifier():
            return later[0]
    return later[0] if row and len(row) < min(map(len, others)) else 0


def first_line_notes(lines: Sequence[str], first_row: int) -> list[str]:
    """Nothing beside a single column tells its first value from a name, and a wrong choice shifts all that follows."""
    line = lines[0].strip()
    if first_row == 0 and line == "0":
        return ['The first line, "0", was read as a value. If it is the header that pandas writes, delete it.']
    may_be_value = (len(line.split()) == 1 or re.search(r"\d", line)) and not COMMENT.match(line)
    if first_row == 1 and may_be_value and _says_nothing(line) and not is_unit(line):
        return [f'The first line, "{line[:40]}", was read as a heading. If it stands for a value, write NaN there.']
    return []


def _is_spoilt_lone_number(line: str, kinds: Sequence[Kind]) -> bool:
    return list(kinds) == [Kind.NUMBER] and bool(_SPOILT_NUMBER.fullmatch(line)) and _says_nothing(line)


def _says_nothing(line: str) -> bool:
    preamble = read_preamble([line])
    return not (is_known_name(line.strip('" ')) or preamble.fs or preamble.start_time or kind_of(line) is Kind.MOMENT)


def _is_lone_zero_header(rows: dict[int, list[str]]) -> bool:
    """pandas heads a single column 0. As a value, that would be a far greater jump than any that follows."""
    values = [parse_number(row[0]) for row in list(rows.values())[1:] if len(row) == 1]
    known = [value for value in values if value is not None and not math.isnan(value)]
    steps = [abs(after - before) for before, after in pairwise(known)]
    return rows[0] == ["0"] and len(steps) > 10 and abs(known[0]) > 2 * max(steps[:10]) > 0


def _has_value(row: Sequence[str], kinds: Sequence[Kind]) -> bool:
    return any(kind.is_value and kind_of(cell) is kind for cell, kind in zip(row, kinds, strict=False))


def _is_header(row: Sequence[str], kinds: Sequence[Kind]) -> bool:
    names = [cell for cell in row if cell]
    if len(kinds) == 1:
        return len(names) == 1 and (is_known_name(names[0]) or names[0].isidentifier())
    wide = len(names) >= sum(kind.is_value for kind in kinds)
    return wide and all(kind_of(name) is not Kind.NUMBER for name in names) and not fits(row, kinds)


def _is_spoilt_row(row: Sequence[str], kinds: Sequence[Kind], line: str) -> bool:
    if len(row) != len(kinds) or is_known_name(row[0]) or all(map(is_unit, row)) or read_preamble([line]).fs:
        return False
    with_number = any(re.search(r"(?<![\w.])\d", cell) for cell, kind in zip(row, kinds, strict=True) if kind.is_value)
    return fits(row, kinds) or _has_value(row, kinds) or (with_number and not re.search(r"(?i)chan|sensor|sig", line))


def _numbers_the_columns(row: list[str], following: list[str]) -> bool:
    """pandas heads unnamed columns 0, 1, 2."""
    names = row[1:] if row[0] == "" else row
    counts = names == [str(number) for number in range(len(names))]
    return counts and len(row) > 1 and (row[0] == "" or any("." in cell for cell in following[1:]))
