"""Where a table starts in its file, and what its columns are."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from bcgview.core.errors import UserError
from bcgview.io.column_names import is_known_name, is_unit, unit_in_name
from bcgview.io.text.moments import has_clock
from bcgview.io.text.numbers import decimal_mark, unit_in
from bcgview.io.text.preamble import Preamble, read_preamble
from bcgview.io.text.source import TextSource
from bcgview.io.text.splitting import COMMENT, SPACES, Kind, find_separator, kind_of, split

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

    def fits(self, line: str) -> bool:
        """Could it be a row of this table?"""
        return _fits(split(line, self.separator), [column.kind for column in self.columns])


def find_layout(source: TextSource) -> Layout:
    lines = "".join(itertools.islice(source.chunks(), 2)).split("\n")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", "".join(lines[:200])[:4000].rstrip("\x00"))) > 8:
        raise UserError("It is a binary file of a kind that BCGView does not read. Export it as EDF or CSV.")
    numbered = (pair for pair in enumerate(lines) if re.search(r"\d", pair[1]) and not COMMENT.match(pair[1]))
    sample = dict(itertools.islice(numbered, _SAMPLE_LINES))
    if len(sample) > 3:
        sample = dict(itertools.islice(sample.items(), max(_SAMPLE_CHARACTERS // len(lines[max(sample)]), 4)))
    separator = find_separator(list(sample.values()), [line for line in lines[:100] if not COMMENT.match(line)])
    rows = {number: split(line, separator) for number, line in sample.items()}
    rows = {number: row for number, row in rows.items() if any(kind_of(cell).is_value for cell in row)}
    kinds = _column_kinds(list(rows.values()))
    first_line = _first_row(lines, rows, kinds, separator)
    is_prose = len(rows) < 3 and Kind.TEXT in kinds and sum(bool(line.strip()) for line in lines[:20]) > 6
    if first_line is None or is_prose or sum(_fits(row, kinds) for row in rows.values()) < len(sample) / 10:
        raise NoRowsError(lines[:1000])
    body = [row for number, row in rows.items() if number >= first_line]
    cells = list(itertools.zip_longest(*body, fillvalue=""))
    kinds = _column_kinds(body)
    above = [line for line in lines[:first_line] if line.strip()][-500:]
    preamble = read_preamble(above)
    header_line, names, units, notes = _header(above, separator, cells, preamble)
    marks = [decimal_mark(column) for column in cells]
    usual_mark = next(filter(None, marks), None) or _likelier_mark(cells, notes)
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
    return Layout(separator, first_line, columns, header_line, preamble, tuple(notes))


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


def _fits(row: Sequence[str], kinds: Sequence[Kind]) -> bool:
    return all(kind_of(cell) in (kind, Kind.EMPTY) for cell, kind in zip(row, kinds, strict=False) if kind.is_value)


def _first_row(lines: list[str], rows: dict[int, list[str]], kinds: list[Kind], separator: str) -> int | None:
    def is_header(number: int) -> bool:
        cells = [] if COMMENT.match(lines[number]) else [cell for cell in split(lines[number], separator) if cell]
        wide = len(cells) >= sum(kind.is_value for kind in kinds)
        return wide and all(kind_of(cell) is not Kind.NUMBER for cell in cells) and not _fits(cells, kinds)

    fitting = [
        number
        for number, row in rows.items()
        if _fits(row, kinds)
        and any(kind.is_value and kind_of(cell) is kind for cell, kind in zip(row, kinds, strict=False))
    ]
    if not fitting:
        return None
    # A stray number in the title is no row if the header is still to come.
    late = [n for n in range(fitting[0], fitting[:4][-1]) if is_header(n) and is_known_name(lines[n])]
    first = (
        next(n for n in fitting if n > late[-1]) if late and not any(map(is_header, range(fitting[0]))) else fitting[0]
    )
    if _numbers_the_columns(rows[first], rows.get(first + 1, [])):
        return first + 1
    # Rows with missing or spoilt values straight under the header are rows too, or all that follows would shift.
    start = first
    for number in reversed(range(first)):
        row = split(lines[number], separator)
        if not lines[number].strip() or COMMENT.match(lines[number]):
            continue
        if all(kind_of(cell) is Kind.EMPTY for cell in row):
            start = number
            first = number if any(row) and set(row) != {"-"} else first
        elif number in rows and len(row) == len(kinds) > 1 and number and is_header(number - 1):
            return number if not read_preamble([lines[number]]).fs and not all(map(is_known_name, row[:1])) else first
        else:
            return start if is_header(number) else first
    return start


def _numbers_the_columns(row: list[str], following: list[str]) -> bool:
    """pandas heads unnamed columns 0, 1, 2."""
    names = row[1:] if row[0] == "" else row
    counts = names == [str(number) for number in range(len(names))]
    return counts and len(row) > 1 and (row[0] == "" or any("." in cell for cell in following[1:]))


def _header(
    above: list[str], separator: str, cells: Sequence[Sequence[str]], preamble: Preamble
) -> tuple[str, list[str], list[str], list[str]]:
    """The header's line, the names, the units and any notes."""
    width = max((place for place, column in enumerate(cells, 1) if any(column)), default=1)
    if len(preamble.names) == width:
        return "", preamble.names, preamble.units * (width if len(preamble.units) == 1 else 1), []
    candidates = [(line, _names_in(line, separator, cells, width)) for line in reversed(above[-6:])]
    candidates = [(line, names) for line, names in candidates if any(names) and not _is_detail(line, names)]
    units: list[str] = []
    if len(candidates) > 1 and all(map(is_unit, candidates[0][1])):
        units = [re.sub(r"^[(\[]|[)\]]$|^-$", "", unit) for unit in candidates.pop(0)[1]]
    fitting = [
        (line, names)
        for line, names in candidates
        if len(names) == width or (len(names) > width and separator != SPACES and not COMMENT.match(line))
    ]
    if fitting:
        line, names = max(fitting, key=lambda pair: (not COMMENT.match(pair[0]), sum(map(is_known_name, pair[1]))))
        if width == 1 and candidates[0] in fitting and is_known_name(candidates[0][1][0]):
            line, names = next((pair for pair in fitting if not COMMENT.match(pair[0])), (line, names))
        return line, names, units, []
    line, names = next((pair for pair in candidates if not COMMENT.match(pair[0])), ("", []))
    mismatch = f"The header has {len(names)} names, but the rows have {width} values"
    if len(names) > 1 and any(map(is_known_name, names)):
        if separator != SPACES:
            raise UserError(f"{mismatch}. Name every column; if commas are decimal marks, part columns by semicolons.")
        return "", [""] * width, [], [f"{mismatch}, so the columns were numbered."]
    return "", [""] * width, [], []


def _names_in(line: str, separator: str, cells: Sequence[Sequence[str]], width: int) -> list[str]:
    text = re.sub(r"^\s*(#+|%+|//|```\w*|\"?sep=.\"?$)", "", line)
    names = split(text, separator)
    if separator == SPACES and len(names) != width:
        ways = (re.split(r"\t+| {2,}|, *", text.strip()), re.split(r"\s+(?![(\[\s])", text.strip()))
        names = next((way for way in ways if len(way) == width), names)
    while len(names) > width and not names[-1]:
        names.pop()
    if len(names) == width - 1 and len(cells[0]) > 2:
        dated = kind_of(cells[0][0]) is Kind.MOMENT and not has_clock(cells[0][0]) and has_clock(cells[1][0])
        # R leaves the column of row numbers without a name; spaces part a date from its time.
        if dated or cells[0][:3] == ("1", "2", "3"):
            names.insert(0, "")
    return [name.strip("'") if name.endswith("'") else name for name in names]


def _is_detail(line: str, names: list[str]) -> bool:
    """A line such as "Rate: 250" or "Subject,12" describes the export and names no column."""
    if any(kind_of(name).is_value for name in names[1:]) and not all(map(is_known_name, names[:1])):
        return True
    if sum(map(bool, names)) > 1:
        return bool(read_preamble([line]).fs)
    title = "".join(names)
    if re.search(r"[:=]", re.sub(r"[(\[].*", "", title)) or kind_of(title).is_value or read_preamble([line]).fs:
        return True
    return (len(names) > 1 and not is_known_name(title)) or (bool(COMMENT.match(line)) and not is_known_name(title))
