"""A table that says whose each recording is, of which night, and in which group."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from bcgview.core.errors import UserError
from bcgview.io.formats.kinds import FileKind, file_kind
from bcgview.io.readers import naming
from bcgview.io.roles import words_of
from bcgview.io.tables import unguarded
from bcgview.io.text.source import TextSource
from bcgview.study.study_file import Entry

FIELDS = ("subject", "night", "group")
_COLUMNS = {
    "recording": re.compile(r"(recording|record|file)s?( ?(name|path|id))?|path"),
    "subject": re.compile(r"(subject|participant|patient|person)s?( ?(id|code|no|number))?"),
    "night": re.compile(r"(night|session|visit)( ?(id|no|number))?"),
    "group": re.compile(r"(group|arm|cohort)( ?(id|name))?"),
}
_LARGEST_BYTES = 4 << 20
_HEADER_WITHIN = 30
_MOST_NAMED = 5


@dataclass(frozen=True)
class Row:
    line: int
    cells: Mapping[str, str]
    """By "recording" and FIELDS; without the empty ones."""


def read_people(path: Path) -> list[Row]:
    """From CSV or a workbook. Raises UserError."""
    with naming(path):
        for rows in _tables_in(path):
            if "recording" in rows.columns and rows.columns.keys() & FIELDS:
                return rows.read()
            if {"subject", "group"} <= rows.columns.keys():
                return rows.read()
        raise UserError(
            'It needs a column named "recording", with the file names, and one named "subject", "night" or "group". '
            "Name them in the first row."
        )


def lists_recordings(path: Path) -> bool:
    """Is it a table about people or recordings? A signal's column of subjects would hold just one."""
    try:
        for table in _tables_in(path):
            for place in (table.columns[key][0] for key in ("recording", "subject") if key in table.columns):
                cells = [row[place] for _, row in table.rows if place < len(row)]
                if len(cells) < 200 or len(set(cells)) > len(cells) / 100:
                    return True
    except (UserError, OSError):
        pass
    return False


def with_people(entries: Mapping[str, Entry], rows: Iterable[Row]) -> tuple[dict[str, Entry], str]:
    """The entries that the table names, and a sentence about it. An empty cell changes nothing."""
    by_key: dict[str, dict[str, set[str]]] = {key: defaultdict(set) for key in ("recording", "subject")}
    for name, entry in entries.items():
        path = PurePosixPath(name)
        for spelling in (name, path.name, path.with_suffix(""), path.stem, path.name.split(".")[0]):
            by_key["recording"][_plain(str(spelling))].add(name)
        by_key["subject"][_plain(entry.subject)].add(name)
    said: dict[str, dict[str, tuple[str, int]]] = defaultdict(dict)
    strangers = []
    for row in rows:
        key = next((key for key in by_key if key in row.cells), "")
        text = row.cells.get(key, "")
        names = {text} if key == "recording" and text in entries else _matches(by_key[key], text) if key else set()
        if len(names) > 1 and key == "recording":
            raise UserError(
                f'Line {row.line}: "{text}" may be {" or ".join(sorted(names)[:2])}. Write its folder and suffix too.'
            )
        strangers += [] if names else [f'"{text}" (line {row.line})']
        for name in names:
            for field in (row.cells.keys() & FIELDS) - {key}:
                value, line = said[name].setdefault(field, (row.cells[field], row.line))
                if value != row.cells[field]:
                    raise UserError(
                        f'Lines {line} and {row.line} give {name} the {field} "{value}" and "{row.cells[field]}". '
                        "Correct one of them."
                    )
    if not said:
        raise UserError("None of its rows says anything about a recording of this study. Check the file names in it.")
    changed = {
        name: replace(entries[name], **{field: value for field, (value, _) in fields.items()})  # type: ignore[arg-type]
        for name, fields in said.items()
    }
    note = f"The table describes {len(changed)} of {len(entries)} recordings."
    if strangers:
        more = f" and {len(strangers) - _MOST_NAMED} more" * (len(strangers) > _MOST_NAMED)
        note += f" Not in the study: {', '.join(strangers[:_MOST_NAMED])}{more}."
    typed = [value for fields in said.values() for value, _ in fields.values()]
    return changed, f"{note} {look_alikes({**entries, **changed}, typed)}".strip()


def look_alikes(entries: Mapping[str, Entry], typed: Iterable[str]) -> str:
    """A sentence if one of these is probably another spelling of a subject or group; else empty."""
    for field in ("subject", "group"):
        spellings = defaultdict(set)
        for text in filter(None, (getattr(entry, field) for entry in entries.values())):
            spellings[re.sub(r"\b0+(?=\d)", "", words_of(text.casefold()))].add(text)
        for alike in map(sorted, spellings.values()):
            if len(alike) > 1 and not {*alike}.isdisjoint(typed):
                return f'"{alike[0]}" and "{alike[1]}" count as two {field}s. If they are one, spell them alike.'
    return ""


def _matches(names: Mapping[str, set[str]], text: str) -> set[str]:
    """A whole path from another computer is known by its end."""
    parts = _plain(text).split("/")
    return next((names[end] for start in range(len(parts)) if (end := "/".join(parts[start:])) in names), set())


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().replace("\\", "/")


@dataclass(frozen=True)
class _Table:
    columns: dict[str, list[int]]
    header: list[str]
    rows: list[tuple[int, list[str]]]

    def read(self) -> list[Row]:
        for key, places in self.columns.items():
            if len(places) > 1:
                both = '" and "'.join(self.header[place] for place in places[:2])
                raise UserError(f'The columns "{both}" may both be the {key}. Rename one of them.')
        key = "recording" if "recording" in self.columns else "subject"
        found = []
        for line, row in self.rows:
            if any(row[len(self.header) :]):
                raise UserError(
                    f"Line {line} has more values than the table has columns. Put text with commas in quotes."
                )
            if any("\n" in row[place] for (place,) in self.columns.values() if place < len(row)):
                raise UserError(
                    f"A cell that ends in line {line} has a line break or an open quotation mark. Remove it."
                )
            cells = {name: _text(row[at]) for name, (at,) in self.columns.items() if at < len(row) and row[at]}
            if key not in cells and cells:
                raise UserError(f"Line {line} names no {key}. Fill it in, or delete the line.")
            if cells and row != self.header:
                found.append(Row(line, cells))
        return found


def _text(cell: str) -> str:
    """A workbook's dates come with a time."""
    return re.sub(r"^(\d{4}-\d\d-\d\d)[T ]00:00:00(\.0+)?$", r"\1", " ".join(unguarded(cell).split()))


def _tables_in(path: Path) -> Iterable[_Table]:
    """Each reading of the file that finds one of the columns: the one that finds most of them first."""
    if path.stat().st_size > _LARGEST_BYTES:
        return []
    kind, tables = file_kind(path), []
    sources = [TextSource(path)] if kind is FileKind.TEXT else []
    if kind is FileKind.WORKBOOK:
        from bcgview.io.formats.workbook import list_variables, sheet_as_text

        sources = [sheet_as_text(path, sheet.name)[1] for sheet in list_variables(path)]
    for source in sources:
        text = "".join(source.chunks())
        for separator in ",;\t|":
            reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
            rows = ((reader.line_num, [cell.strip() for cell in row]) for row in reader)
            try:
                first = [each for _, each in zip(range(_HEADER_WITHIN), rows, strict=False)]
                columns = [_columns_of(row) for _, row in first]
                if any(columns):
                    at = columns.index(max(columns, key=len))
                    body = [each for each in (*first[at + 1 :], *rows) if not "".join(each[1]).startswith("#")]
                    tables.append(_Table(columns[at], first[at][1], body))
            except csv.Error:
                continue
    return sorted(tables, key=lambda table: -len(table.columns))


def _columns_of(header: list[str]) -> dict[str, list[int]]:
    words = [words_of(cell) for cell in header]
    found = {key: [at for at, each in enumerate(words) if name.fullmatch(each)] for key, name in _COLUMNS.items()}
    return {key: places for key, places in found.items() if places}
