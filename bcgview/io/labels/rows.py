"""Lists of beats that run along their lines, rewritten as the columns that the reader of tables expects."""

from __future__ import annotations

import re
import unicodedata
from itertools import pairwise, zip_longest

import numpy as np

from bcgview.io.roles import words_of
from bcgview.io.text.numbers import decimal_mark, parse_number
from bcgview.io.text.splitting import COMMENT

INTERVAL_WORDS = re.compile(r"\b(rr|rri|rrs|ibis?|nn|nni|jj|jji|bbi|intervals?|intervall\w*)\b")

_FEWEST_IN_A_ROW = 4
_FEWEST_IN_SEVERAL_ROWS = 12
_MOST_ROWS = 4
_MOST_TITLES = 20
_BRACKETS = re.compile(r"(np\.)?(array|float\d+|int\d+)?\(|\bc\(|dtype=\w+|[)\[\]{}\"]")
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")


def as_columns(text: str) -> str | None:
    """None if the text is laid out in columns already."""
    lines = [line for line in unicodedata.normalize("NFKC", text).split("\n") if line.strip(" \t,;")]
    return _transposed(lines) or _with_spare_names(lines)


def _transposed(lines: list[str]) -> str | None:
    first = next((n for n, line in enumerate(lines[:_MOST_TITLES]) if _named_numbers(line, _FEWEST_IN_A_ROW)), None)
    if first is None:
        return None
    above, body = lines[:first], [line for line in lines[first:] if not COMMENT.match(line)]
    if len(body) > _MOST_ROWS and not _is_wrapped([_named_numbers(line) for line in body[:_MOST_TITLES]]):
        return None
    parsed = [_named_numbers(line) for line in body]
    rows = [row for row in parsed if row]
    if len(rows) < len(parsed):
        return None
    # pandas numbers the columns, and the rows too.
    if len(rows) > 1 and rows[0][1] == list(map(str, range(len(rows[0][1])))):
        width = len(rows[0][1])
        rows = [(name, cells[-width:]) for name, cells in rows[1:]]
    heads = next((_cells(line) for line in reversed(above) if not COMMENT.match(line)), [])
    stems = {re.sub(r"[\W_]*\d+$", "", head) for head in heads}
    is_header = len(heads) >= len(rows[0][1]) - 1 and len(stems) == 1
    if len(heads) == len(rows[0][1]) and not is_header:
        return None
    above = [*above[:-1], *stems] if is_header else above
    if len(rows) > 1 and _is_wrapped([*rows]):
        rows = [(rows[0][0], [cell for _, cells in rows for cell in cells])]
    if len(rows) > 1 and (len(rows) > _MOST_ROWS or min(len(cells) for _, cells in rows) < _FEWEST_IN_SEVERAL_ROWS):
        return None
    names = [";".join(name for name, _ in rows)] if any(name for name, _ in rows) else []
    columns = zip_longest(*(cells for _, cells in rows), fillvalue="")
    return "\n".join([*above, *names, *map(";".join, columns), ""])


def _cells(line: str) -> list[str]:
    line = line.strip(" \t,;")
    separator = next((each for each in ("[;\t|]", r",\s") if re.search(each, line)), None)
    is_spaced = len(re.findall(r"\d +\d", line)) > 1
    cells = re.split(separator or (" +" if is_spaced or "," not in line else ","), line)
    return [cell.strip() for cell in cells if cell.strip()]


def _named_numbers(line: str, fewest: int = 1) -> tuple[str, list[str]] | None:
    """A line of numbers, with the name that may stand before them."""
    if COMMENT.match(line):
        return None
    name = re.match(r"""\W*([^\W\d][^,;\t:=\[]*?)["']?\s*([,;\t:=]|\s(?=[\d\[]))""", line)
    name = None if name and re.match(r"(np\.)?(array|float\d+|int\d+|c)\(", name[1]) else name
    cells = _cells(_BRACKETS.sub("", line[name.end() :] if name else line))
    # A spoilt cell in a long row is left for the table's reader to name.
    is_row = len(cells) >= fewest and sum(not _NUMBER.fullmatch(cell) for cell in cells) <= len(cells) // 20
    return (name[1] if name else "", cells) if is_row else None


def _is_wrapped(rows: list[tuple[str, list[str]] | None]) -> bool:
    """Do the times rise from each line into the next as they do along it?"""
    if not all(rows) or any(row and row[0] for row in rows[1:]):
        return False
    cells = [cell for row in rows if row for cell in row[1]]
    mark = decimal_mark(cells[:500]) or "."
    steps = [after - before for before, after in pairwise(parse_number(cell, mark) or 0.0 for cell in cells)]
    return min(steps) > 0 and bool(np.quantile(steps, 0.9) < 2.5 * np.quantile(steps, 0.1))


def _with_spare_names(lines: list[str]) -> str | None:
    """A strap heads its last column "RR", and writes as many values there as it has intervals."""
    for number, line in enumerate(lines[:_MOST_TITLES]):
        separator = max(",;\t", key=line.count)
        *others, last = line.rstrip(separator).split(separator)
        if others and INTERVAL_WORDS.search(words_of(last)) and not COMMENT.match(line):
            rows = [row.replace("|", separator) for row in lines[number + 1 :]]
            tails = [row.rstrip(f"{separator} ").split(separator)[len(others) :] for row in rows]
            longer = [tail for tail in tails if len(tail) > 1]
            if longer and all(map(are_intervals, longer)):
                header = separator.join([*others, *[last] * max(map(len, longer))])
                return "\n".join([*lines[:number], header, *rows, ""])
    return None


def are_intervals(cells: list[str]) -> bool:
    """All in milliseconds or all in seconds, which the parts of one number are not."""
    values = [parse_number(cell, "," if "," in cell else ".") or 0 for cell in cells]
    return (
        all(150 < value < 5000 for value in values)
        or all(0.15 < value < 5 and not cell.isdigit() for value, cell in zip(values, cells, strict=True))
        or (all(0.15 < value < 5 for value in values) and any("." in cell for cell in cells))
    )
