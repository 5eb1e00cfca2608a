"""Numbers as they are written in cells."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

MISSING_WORDS = ("", "NaN", "nan", "NAN", "-nan", "NA", "N/A", "n/a", "null", "NULL", "None", "-", "#N/A")
"""The common spellings of a missing value; `is_missing` knows more."""

_MISSING = re.compile(
    r"(?i)|[+-]?(nan|inf|infinity)|n/?a|n\.a\.|<na>|nat|null|none|[-–—?.]|--+|#[a-z/0]{2,8}[!?]|#n/a|#nv"
)
_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[+-])?(?P<digits>[.,]?[0-9][0-9.,'’]*(?: [0-9]{3}[0-9.,]*)*)(?P<power>[eE][+-]?[0-9]+)?"
    r"(?P<minus>-)?(?(open)\)) ?(?P<unit>ms|sec|s|[mu\u03bc]?V|m?g|N|Hz|bpm)?"
)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,'’ ])[0-9]{3}(?:\1[0-9]{3})*")
_LONGEST = 80


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))


def _match(cell: str) -> re.Match[str] | None:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    return _NUMBER.fullmatch(cell.strip().strip("'")) if len(cell) < _LONGEST else None


def parse_number(cell: str, decimal: str = ".") -> float | None:
    """NaN if the value is missing, None if the cell holds something else."""
    match = _match(cell)
    if not match:
        return math.nan if is_missing(cell) else None
    whole, _, fraction = match["digits"].partition(decimal)
    if fraction and not fraction.isdigit():
        return None
    if whole and not whole.isdigit():
        if not _GROUPED.fullmatch(whole):
            return None
        whole = re.sub(r"\D", "", whole)
    value = float(f"{whole or 0}.{fraction}{match['power'] or ''}")
    if not math.isfinite(value):
        return math.nan
    return -value if match["sign"] == "-" or match["open"] or match["minus"] else value


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return bool(_match(cell)) and any(parse_number(cell, mark) is not None for mark in ".,")


def unit_in(cell: str) -> str:
    """The unit typed beside a number."""
    match = _match(cell)
    return (match and match["unit"]) or ""


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that one column's cells use, or None if they do not show it. "1,234" alone does not."""
    votes: Counter[str] = Counter()
    grouping, hundreds = "", False
    for match in filter(None, map(_match, cells)):
        digits = match["digits"]
        marks = re.findall("[.,]", digits)
        if not marks:
            hundreds |= len(digits) == 3
        elif _GROUPED.fullmatch(digits) and not match["power"]:
            grouping = marks[0]
        else:
            votes[marks[-1]] += 1
    if votes:
        return votes.most_common(1)[0][0]
    # 987 beside 1,002: the comma parts thousands.
    return {",": ".", ".": ","}[grouping] if grouping and hundreds else None


def mark_beside_millions(cells: Iterable[str]) -> str | None:
    """A mark that stands twice in a number parts its thousands, so the other one is the decimal mark."""
    grouped = (match for cell in cells if (match := _GROUPED.fullmatch(cell.strip("+-' "))))
    return next(({",": ".", ".": ","}.get(each[1]) for each in grouped if each[0].count(each[1]) > 1), None)
