"""A table of cases: recordings, each with the beats to score a detector against."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from bcgview.analysis.comparison import ECG, REVIEWED
from bcgview.analysis.scoring import LONGEST_INTERVAL_S
from bcgview.core.errors import UserError
from bcgview.io.readers import naming
from bcgview.io.text.source import TextSource

COLUMNS = ("name", "group", "recording", "reference", "fs", "channels", "block_s", "max_gap_s", "align", "hrv", "af")
NO_GROUP = "all"
_NEEDED = "recording", "reference"
_LARGEST_BYTES = 20 << 20


@dataclass(frozen=True)
class Case:
    name: str
    group: str
    recording: Path
    reference: str
    """A file's path, ECG or REVIEWED."""
    fs: float | None = None
    channels: tuple[str, ...] = ()
    block_s: float = 0.0
    max_gap_s: float = LONGEST_INTERVAL_S
    aligns: bool = False
    """The reference is on another device's clock."""
    suits_hrv: bool = True
    has_af: bool | None = None
    problem: str = ""
    """Why its row cannot be used."""


def read_cases(path: Path) -> tuple[list[Case], list[str]]:
    """The cases, and notes on the table. Paths count from its folder."""
    if not path.is_file():
        raise UserError(f"{path} is no file. Give a CSV table with the columns recording and reference.")
    with naming(path):
        if path.stat().st_size > _LARGEST_BYTES:
            raise UserError("It is too large for a table of cases. Give the table that lists the recordings.")
        source = TextSource(path)
        text = "".join(source.chunks()).lstrip("\n")
        reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=text.partition("\n")[0].count))
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
        except csv.Error as error:
            raise UserError(f"It is no CSV table ({error}). Save it as CSV.") from None
        header = [name.lower() for name in rows[0][1]] if rows else []
        if lacking := [name for name in _NEEDED if name not in header]:
            raise UserError(f"Its first line names no column {' or '.join(lacking)}. Add that, and save it as CSV.")
        if twice := [name for name in COLUMNS if header.count(name) > 1]:
            raise UserError(f"It has two columns {twice[0]}. Remove one.")
        if len(rows) < 2:
            raise UserError("It lists no case. Add a row for each recording.")
    cases = [_case(header, row, line, path.absolute().parent) for line, row in rows[1:]]
    unknown = ", ".join(name for name in header if name and name not in COLUMNS)
    notes = [f"These columns are not read: {unknown}. The known ones are {', '.join(COLUMNS)}."] * bool(unknown)
    return cases, [*source.notes, *notes]


def _case(header: list[str], row: list[str], line: int, folder: Path) -> Case:
    cells = dict.fromkeys(COLUMNS, "") | dict(zip(header, row, strict=False))
    name = cells["name"] or " ".join([cells["recording"], cells["channels"]]).strip() or f"line {line}"
    group, recording, word = cells["group"] or NO_GROUP, folder / cells["recording"], cells["reference"].lower()
    reference = word if word in (ECG, REVIEWED) else str(folder / cells["reference"])
    try:
        if any(row[len(header) :]):
            raise UserError("It has more cells than there are columns. Put quotes around a cell that holds a comma.")
        if empty := [column for column in _NEEDED if not cells[column]]:
            raise UserError(f"It names no {empty[0]}. Give a file's path{', or ecg' * (empty[0] == 'reference')}.")
        if word in (ECG, REVIEWED) and _yes_or_no(cells, "align"):
            raise UserError(f"The reference {word} is on the recording's own clock. Leave align empty.")
        return Case(
            name,
            group,
            recording,
            reference,
            _number(cells, "fs", 1),
            tuple(filter(None, map(str.strip, cells["channels"].split("|")))),
            # In a shorter block, a lag of its own would fit any beats.
            _number(cells, "block_s", 10, or_zero=True) or 0.0,
            _number(cells, "max_gap_s", 0.5) or LONGEST_INTERVAL_S,
            bool(_yes_or_no(cells, "align")),
            _yes_or_no(cells, "hrv") is not False,
            _yes_or_no(cells, "af"),
        )
    except UserError as error:
        return Case(name, group, recording, reference, problem=f"Line {line} of the table: {error}")


def _number(cells: Mapping[str, str], column: str, least: float, or_zero: bool = False) -> float | None:
    if not (cell := cells[column]):
        return None
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        value = math.nan
    if not (least <= value < math.inf or (or_zero and value == 0)):
        raise UserError(f'Its {column} is "{cell}". Give a number from {least:g} up, or leave it empty.')
    return value


def _yes_or_no(cells: Mapping[str, str], column: str) -> bool | None:
    if (word := cells[column].lower()) not in ("yes", "no", ""):
        raise UserError(f'Its {column} is "{cells[column]}". Write yes or no, or leave it empty.')
    return word == "yes" if word else None
