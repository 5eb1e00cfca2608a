"""Which of the lines above a table names its columns, and which gives their units."""

from __future__ import annotations

import re
from collections.abc import Sequence

from bcgview.core.errors import UserError
from bcgview.io.column_names import is_known_name, is_unit
from bcgview.io.text.moments import has_clock
from bcgview.io.text.preamble import Preamble, read_preamble
from bcgview.io.text.splitting import COMMENT, SPACES, Kind, kind_of, split


def find_header(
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
    widest = next((row for row in zip(*cells, strict=True) if row[width - 1]), ())
    mismatch = f'The header has {len(names)} names, but a row has {width} values ("{separator.join(widest)[:60]}")'
    if len(names) > 1 and any(map(is_known_name, names)):
        if separator != SPACES:
            raise UserError(f"{mismatch}. Correct it; if commas are decimal marks, part the columns by semicolons.")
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
