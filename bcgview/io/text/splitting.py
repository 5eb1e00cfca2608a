"""What parts the cells of a line, and what kind of thing a cell holds."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache

from bcgview.core.errors import UserError
from bcgview.io.text.moments import is_moment
from bcgview.io.text.numbers import is_missing, is_number

SPACES = " "
"""As a separator: any run of spaces and tabs."""
ONE_COLUMN = "\x1f"
"""A separator that does not occur."""

COMMENT = re.compile(r"^[ \t]*(?:#(?!N/A|NV|[A-Z/0]{2,8}[!?])|%|//|```).*", re.MULTILINE)


class Kind(Enum):
    EMPTY = auto()
    NUMBER = auto()
    MOMENT = auto()
    TEXT = auto()

    @property
    def is_value(self) -> bool:
        return self in (Kind.NUMBER, Kind.MOMENT)


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    if is_number(cell):
        return Kind.NUMBER
    if is_missing(cell):
        return Kind.EMPTY
    return Kind.MOMENT if is_moment(cell) else Kind.TEXT


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', line)]
    cells = line.split(separator)
    if '"' in line and len(line) < 100_000:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise UserError(f"The line {line.splitlines()[0][:60]} has a stray quotation mark. Remove it.") from error
    return [cell.strip() for cell in cells]


def find_separator(lines: Sequence[str], above: Sequence[str]) -> str:
    """`lines` are a sample of those with digits; `above` are the first lines of the file. Neither has comments."""
    rows = {
        separator: [[kind_of(cell) for cell in split(line, separator)[:40]] for line in lines]
        for separator in ("\t", ";", "|", ",", ONE_COLUMN, SPACES)
    }
    parted = {
        separator: [row for row in kinds if len(row) > (separator != ONE_COLUMN) and any(k.is_value for k in row)]
        for separator, kinds in rows.items()
    }
    most = max(map(len, parted.values()))
    for separator in "\t;|":
        if len(parted[separator]) > most / 2:
            return separator
    clean = {
        separator: sum(1 - row.count(Kind.TEXT) / len(row) for row in parted[separator])
        for separator in (",", ONE_COLUMN, SPACES)
    }
    best = max(clean, key=clean.__getitem__)
    if best == SPACES or len(parted[ONE_COLUMN]) < 0.8 * most:
        return best
    if len(parted[","]) > most / 2:
        return ONE_COLUMN if _commas_are_decimal(lines, above) else ","
    return _separator_of_first_rows(above)


def _commas_are_decimal(lines: Sequence[str], above: Sequence[str]) -> bool:
    """Is "12,5" one number or two?"""
    first = next((number for number, line in enumerate(above) if kind_of(line.strip()).is_value), 0)
    header = next((line for line in reversed(above[:first]) if line.strip()), "")
    pairs = [line.strip().split(",") for line in lines if kind_of(line.strip()).is_value]
    if any(re.match(r"0\d", pair[-1]) or pair[0] == "-0" for pair in pairs if len(pair) == 2):
        return not all(len(pair) == 2 and re.match(r"0\d", pair[0]) for pair in pairs[:3])
    if "," in header:
        return False
    if any("." in pair[0] and ":" not in pair[0] for pair in pairs):
        return False
    if len(header.split()) == 1 or re.fullmatch(r"\S+ [(\[].*", header) or any(len(pair) == 1 for pair in pairs[:-1]):
        return True
    fractions = {pair[-1] for pair in pairs}
    wholes = [int(pair[0]) for pair in pairs if re.fullmatch(r"-?[0-9]+", pair[0])]
    steps = {after - before for before, after in itertools.pairwise(wholes)}
    if steps == {0} and len(fractions) > 2:
        return True
    if (len(steps) == 1 and len(pairs) >= 20 and 0 not in steps) or any(len(fraction) > 1 for fraction in fractions):
        return False
    # One digit after the comma: tenths, unless so few digits occur that they are flags.
    return fractions == {"0"} or len(fractions) >= min(5, len(pairs))


def count_before_commas(lines: Sequence[str]) -> bool:
    """As in "84210,513" and "84220,517": a clock and a value, whatever stands above them."""
    pairs = [match for line in lines if (match := re.fullmatch(r"([0-9]+),([0-9]+)", line.strip()))]
    steps = [int(after[1]) - int(before[1]) for before, after in itertools.pairwise(pairs)]
    if len(pairs) < max(20, 0.9 * len(lines)) or any(re.match(r"0\d", pair[2]) for pair in pairs):
        return False
    return max(sum(step > 1 for step in steps), steps.count(1)) > 0.95 * len(steps)


def _separator_of_first_rows(above: Sequence[str]) -> str:
    """One value on each line may follow a header and a first row that has more, such as the start and the rate."""
    for separator in ("\t", ";", ",", SPACES):
        rows = [split(line, separator) for line in above if line.strip()]
        for names, values in itertools.pairwise(rows[:10]):
            kinds = {kind_of(cell) for cell in names}, {kind_of(cell).is_value for cell in values}
            if len(names) == len(values) > 1 and kinds == ({Kind.TEXT}, {True}):
                if kind_of(separator.join(values)).is_value and separator == SPACES:
                    break
                return separator
    return ONE_COLUMN
