"""Writing tables that are safe to open in a spreadsheet."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from bcgview.core.beats import Beats, BeatType, Origin
from bcgview.io.atomic import replacing

BEAT_COLUMNS = ("time_s", "confidence", "type", "origin", "author")
R_PEAK_COLUMNS = (*BEAT_COLUMNS, "pvc_chance")

# Apostrophes in front count too, so that text which already has one comes back with it.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")
# A spreadsheet that splits at semicolons or tabs would start a new cell there, unless the text is in quotes.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^[\s#]|\s$')


def guarded(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(cell: str) -> str:
    """The text that `guarded` was given."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write UTF-8, all or nothing. None and NaN become empty cells. Pass numbers as numbers: "-1" is text."""
    with replacing(path) as file:
        file.write(_line(header))
        file.writelines(map(_line, rows))


def write_workbook(path: Path, sheets: Mapping[str, tuple[Sequence[str], Iterable[Iterable[object]]]]) -> None:
    """Each sheet, by its title, has a header and rows. None is an empty cell, and text never becomes a formula."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook()
    book.remove(book.active)
    for title, (header, rows) in sheets.items():
        sheet = book.create_sheet(title)
        for row in (header, *rows):
            sheet.append([ILLEGAL_CHARACTERS_RE.sub(" ", each) if isinstance(each, str) else each for each in row])
        for cells in sheet.columns:
            sheet.column_dimensions[cells[0].column_letter].width = 2 + min(max(len(str(x.value)) for x in cells), 80)
            for cell in (cell for cell in cells if isinstance(cell.value, str)):
                cell.data_type = "s"
        sheet.freeze_panes = "B2"
    with replacing(path) as file:
        book.save(file)


def write_beats_csv(path: Path, beats: Beats, **more: Iterable[object]) -> None:
    """`more` are further columns, by name."""
    rows = zip(beat_rows(beats), *more.values(), strict=True)
    write_csv(path, (*BEAT_COLUMNS, *more), ((*row, *rest) for row, *rest in rows))


def beat_rows(beats: Beats) -> Iterator[tuple[object, ...]]:
    """The cells under BEAT_COLUMNS."""
    kinds, origins = ([table(code).label for code in range(256)] for table in (BeatType, Origin))
    for time_s, confidence, kind, origin, author in beats.rows():
        yield round(time_s, 6), round(confidence, 4), kinds[kind], origins[origin], author


def _line(values: Iterable[object]) -> bytes:
    return ((",".join(map(_cell, values)) or '""') + "\n").encode("utf-8", "replace")


def _cell(value: object) -> str:
    if type(value) is str:
        return _text_cell(value)
    if isinstance(value, (float, np.floating)):
        return "" if math.isnan(value) else str(value)
    if isinstance(value, int | np.integer):
        return str(value)
    return "" if value is None else _text_cell(str(value))


@functools.lru_cache(256)
def _text_cell(text: str) -> str:
    text = guarded(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
