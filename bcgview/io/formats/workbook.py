"""Recordings in spreadsheets. A sheet is turned into text, and then read like any other table."""

from __future__ import annotations

import zipfile
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, part_of
from bcgview.core.timetext import format_time
from bcgview.io.formats.base import Decoded, Variable
from bcgview.io.formats.text import decode_source
from bcgview.io.settings import ImportSettings
from bcgview.io.spool import Spools
from bcgview.io.text.layout import find_layout
from bcgview.io.text.source import TextSource

_MOST_UNPACKED_BYTES = 2 << 30


def decode(path: Path, settings: ImportSettings, spools: Spools, progress: Progress) -> Decoded:
    name, source = sheet_as_text(path, next(iter(settings.variables), None))
    decoded = decode_source(source, settings, spools, part_of(progress, 0.5, 1))
    return replace(decoded, variables=(name,))


def layout_names(path: Path) -> list[str]:
    return [column.name for column in find_layout(sheet_as_text(path)[1]).columns]


def list_variables(path: Path) -> list[Variable]:
    return [Variable(name, (len(rows), len(rows[0]))) for name, rows in _sheets(path).items()]


def sheet_as_text(path: Path, name: str | None = None) -> tuple[str, TextSource]:
    """The named sheet, or else the one with most rows."""
    sheets = _sheets(path)
    if not sheets:
        raise UserError("All its sheets are empty. Export it again.")
    if name is not None and name not in sheets:
        raise UserError(f'It has no sheet "{name}". Choose another in the import dialog.')
    chosen = name or max(sheets, key=lambda each: len(sheets[each]))
    text = "".join("\t".join(map(_cell, row)) + "\n" for row in sheets[chosen])
    source = TextSource(text.encode("utf-8-sig", "replace"))
    if name is None and len(sheets) > 1:
        source.notes[f'Of its {len(sheets)} sheets the longest, "{chosen}", was read.'] = None
    return chosen, source


def _sheets(path: Path) -> dict[str, list[list[object]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise UserError("The workbook unpacks to more than 2 GB. Save its sheet as CSV.")
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise UserError(f"The workbook is damaged ({error}). Open it in a spreadsheet and save it again.") from error
    return {name: [list(row) for row in rows] for name, rows in sheets.items() if rows}


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e16 else repr(value)
    if isinstance(value, datetime):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, timedelta):
        return format_time(value.total_seconds(), 6)
    if isinstance(value, str):
        # In quotes, an empty cell of a single column is not taken for a blank line.
        return '"' + " ".join(value.replace('"', "'").split()) + '"' if not value.startswith("#") else value
    return str(value)
