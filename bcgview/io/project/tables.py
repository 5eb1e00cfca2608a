"""The tables of a project file, their checksums, and how its contents go in and out. See docs/formats.md."""

from __future__ import annotations

import json
import os
import sqlite3
import uuid
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np

from bcgview.core.beats import Beats
from bcgview.core.clock import Clock
from bcgview.core.labels import Change, Labels
from bcgview.core.rebasing import difference
from bcgview.core.segments import Segment, Segments
from bcgview.io.project.codec import run_from_json, run_to_json, segment_from_row, segment_to_row
from bcgview.io.project.contents import Contents, Edit, Step
from bcgview.io.settings import ImportSettings
from bcgview.io.sources import Source

FORMAT_VERSION = 2
APPLICATION_ID = int.from_bytes(b"BCGV")
CLOCK, REVISION = "clock", "revision"
"""Keys of the table `meta`."""
LABELS_SUM = "labels"
"""The one checksum of the tables `beats`, `segments` and `segment_facts`. Each row of any other table has its own."""

Row = tuple[Any, ...]
Rows = Mapping[str, Sequence[Row]]
"""By table."""

_FORMAT_1_TABLES = {
    "meta": "(key TEXT PRIMARY KEY, json TEXT NOT NULL)",
    "sources": """(
    position INTEGER PRIMARY KEY, path TEXT NOT NULL, sha256 TEXT NOT NULL, stamp TEXT NOT NULL, settings TEXT NOT NULL
)""",
    "beats": """(
    track TEXT, time_s REAL, confidence REAL, type INTEGER NOT NULL, origin INTEGER NOT NULL, author TEXT NOT NULL,
    PRIMARY KEY (track, time_s)
) WITHOUT ROWID""",
    "segments": """(
    start_s REAL, end_s REAL, kind TEXT, text TEXT, origin INTEGER, author TEXT, track TEXT,
    PRIMARY KEY (start_s, end_s, kind, text, origin, author, track)
) WITHOUT ROWID""",
    "runs": "(id TEXT PRIMARY KEY, json TEXT NOT NULL)",
    "edits": """(
    id INTEGER PRIMARY KEY, state TEXT NOT NULL CHECK (state IN ('done', 'undone', 'abandoned')),
    description TEXT NOT NULL, json TEXT NOT NULL
)""",
    "history": """(
    id INTEGER PRIMARY KEY, at_utc TEXT NOT NULL, author TEXT NOT NULL,
    action TEXT NOT NULL CHECK (action IN ('do', 'undo', 'redo')), edit_id INTEGER NOT NULL REFERENCES edits
)""",
}
"""Other programs read these, so no column may be added to them: what is new gets a table of its own."""
TABLES = _FORMAT_1_TABLES | {
    "segment_facts": "(segment TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID",
    "records": "(key TEXT PRIMARY KEY, json TEXT NOT NULL)",
    "checksums": "(name TEXT PRIMARY KEY, crc INTEGER NOT NULL) WITHOUT ROWID",
}
ROW_CHECKED = ("meta", "sources", "runs", "records", "edits", "history")

_CRC_RANGE = 1 << 32
_BEAT_RECORD = np.dtype([("time_s", "<f8"), ("confidence", "<f8"), ("type", "u1"), ("origin", "u1"), ("names", "<u4")])


def format_version(database: sqlite3.Connection) -> int:
    return database.execute("PRAGMA user_version").fetchone()[0]


def read_revision(database: sqlite3.Connection) -> str | None:
    """Each write leaves a new one, so two files with the same revision hold the same. Format 1 has none."""
    row = database.execute("SELECT json FROM meta WHERE key = ?", (REVISION,)).fetchone()
    return row[0] if row else None


def write_revision(database: sqlite3.Connection) -> str | None:
    write_meta(database, REVISION, uuid.uuid4().hex)
    return read_revision(database)


def read_rows(database: sqlite3.Connection, tables: Iterable[str] = TABLES) -> Rows:
    """Of those of the tables that the file's format has, as they are stored."""
    present = _FORMAT_1_TABLES if format_version(database) == 1 else TABLES
    return {table: database.execute(f"SELECT * FROM {table}").fetchall() for table in tables if table in present}


def failed_checksums(rows: Rows) -> set[str]:
    """The names of the rows that are changed, missing or unaccounted for."""
    tables = [table for table in ROW_CHECKED if table in rows]
    found = {checksum_name(table, row): row_checksum(row) for table in tables for row in rows[table]}
    stored = {name: crc for name, crc in rows["checksums"] if str(name).partition(" ")[0] in tables}
    return {name for name in found.keys() | stored.keys() if found.get(name) != stored.get(name)}


def checksum_name(table: str, row: Row) -> str:
    return f"{table} {row[0]}"


def row_checksum(row: Row) -> int:
    return crc32("\x1f".join(map(str, row)).encode())


def labels_checksum(tracks: Iterable[tuple[str, Beats]], segments: Iterable[Segment]) -> int:
    """A sum over the rows, so that an edit need only look at those that it removes and adds."""
    total = sum(row_checksum(_facts_row(span)) for span in segments)
    for track, beats in tracks:
        authors = beats.author.tolist()
        names = {author: row_checksum((track, author)) for author in set(authors)}
        records = np.empty(len(beats), _BEAT_RECORD)
        # SQLite keeps neither the sign of a zero nor the bits of a NaN.
        records["time_s"], records["confidence"] = beats.time_s + 0.0, np.nan_to_num(beats.confidence, nan=-1.0) + 0.0
        records["type"], records["origin"], records["names"] = beats.type, beats.origin, [*map(names.get, authors)]
        total += sum(map(crc32, records.view(f"V{records.itemsize}").tolist()))
    return total % _CRC_RANGE


def labels_from(rows: Rows) -> Labels:
    tracks = {
        track: Beats.at(*list(zip(*beats, strict=True))[1:]) for track, beats in groupby(rows["beats"], itemgetter(0))
    }
    runs = [run_from_json(text) for _, text in rows["runs"]]
    facts = {key: json.loads(text) for key, text in rows.get("segment_facts", ())}
    return Labels(
        tracks,
        Segments(segment_from_row(row, facts.get(_segment_key(row)) if facts else None) for row in rows["segments"]),
        {run.id: run for run in runs},
        Clock(*json.loads(dict(map(tuple, rows["meta"])).get(CLOCK, "[]"))),
        {key: json.loads(text) for key, text in rows.get("records", ())},
    )


def meta_from(rows: Rows) -> dict[str, Any]:
    return {key: json.loads(text) for key, text in rows["meta"] if key not in (CLOCK, REVISION)}


def sources_from(rows: Rows, folder: Path) -> tuple[Source, ...]:
    return tuple(
        Source(Path(os.path.normpath(folder.resolve() / path)), sha256, stamp, ImportSettings.from_json(settings))
        for _, path, sha256, stamp, settings in rows["sources"]
    )


def contents_from(rows: Rows, folder: Path) -> Contents:
    edits = {edit.id: edit for edit in map(Edit._make, rows["edits"])}
    history = list(map(Step._make, rows["history"]))
    return Contents(labels_from(rows), sources_from(rows, folder), meta_from(rows), edits, history)


def write_contents(database: sqlite3.Connection, folder: Path, contents: Contents) -> None:
    """Fill a new file, or bring an older one to this format. The caller holds the transaction."""
    database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
    for table, columns in TABLES.items():
        database.execute(f"DROP TABLE IF EXISTS {table}")
        database.execute(f"CREATE TABLE {table} {columns}")
    database.execute("INSERT INTO checksums VALUES (?, 0)", (LABELS_SUM,))
    write_change(database, difference("", Labels(), contents.labels))
    write_sources(database, folder, contents.sources)
    write_rows(database, "edits", contents.edits.values())
    write_rows(database, "history", contents.history)
    for key, value in contents.meta.items():
        write_meta(database, key, value)
    write_revision(database)


def write_change(database: sqlite3.Connection, change: Change) -> None:
    for step in change.tracks:
        database.executemany(
            "DELETE FROM beats WHERE track = ? AND time_s = ?",
            ((step.track, time_s) for time_s in step.removed.time_s.tolist()),
        )
        database.executemany(
            "INSERT INTO beats VALUES (?, ?, ?, ?, ?, ?)", ((step.track, *row) for row in step.added.rows())
        )
    database.executemany(
        "DELETE FROM segments WHERE (start_s, end_s, kind, text, origin, author, track) = (?, ?, ?, ?, ?, ?, ?)",
        map(segment_to_row, change.segments_removed),
    )
    database.executemany(
        "INSERT INTO segments VALUES (?, ?, ?, ?, ?, ?, ?)", map(segment_to_row, change.segments_added)
    )
    gone, new = (
        [_facts_row(span) for span in spans if span.facts] for spans in (change.segments_removed, change.segments_added)
    )
    database.executemany("DELETE FROM segment_facts WHERE segment = ?", (row[:1] for row in gone))
    database.executemany("INSERT INTO segment_facts VALUES (?, ?)", new)
    added = labels_checksum(((step.track, step.added) for step in change.tracks), change.segments_added)
    removed = labels_checksum(((step.track, step.removed) for step in change.tracks), change.segments_removed)
    database.execute(
        "UPDATE checksums SET crc = (crc + ?) % ? WHERE name = ?",
        ((added - removed) % _CRC_RANGE, _CRC_RANGE, LABELS_SUM),
    )
    _delete_rows(database, "runs", "id", [run.id for run in change.runs_removed])
    write_rows(database, "runs", [(run.id, run_to_json(run)) for run in change.runs_added])
    for record in change.records:
        _delete_rows(database, "records", "key", [record.key])
        write_rows(database, "records", [(record.key, json.dumps(record.after))] * (record.after is not None))
    if change.clock:
        write_meta(database, CLOCK, astuple(change.clock[1]))


def write_meta(database: sqlite3.Connection, key: str, value: Any) -> None:
    write_rows(database, "meta", [(key, json.dumps(value))])


def write_sources(database: sqlite3.Connection, folder: Path, sources: Sequence[Source]) -> None:
    _delete_rows(database, "sources", "position", [row[0] for row in database.execute("SELECT position FROM sources")])
    rows = [
        (position, _relative(source.path, folder), source.sha256, source.stamp, source.settings.to_json())
        for position, source in enumerate(sources)
    ]
    write_rows(database, "sources", rows)


def write_rows(database: sqlite3.Connection, table: str, rows: Iterable[Row]) -> None:
    """Each takes the place of the row with its key, if there is one."""
    for row in rows:
        database.execute(f"REPLACE INTO {table} VALUES ({', '.join('?' * len(row))})", row)
        database.execute("REPLACE INTO checksums VALUES (?, ?)", (checksum_name(table, row), row_checksum(row)))


def _segment_key(row: Row) -> str:
    return json.dumps([row[0] + 0.0, row[1] + 0.0, *row[2:]])


def _facts_row(span: Segment) -> tuple[str, str]:
    return _segment_key(segment_to_row(span)), json.dumps(dict(span.facts)) if span.facts else "{}"


def _delete_rows(database: sqlite3.Connection, table: str, column: str, keys: Iterable[object]) -> None:
    for key in keys:
        database.execute(f"DELETE FROM {table} WHERE {column} = ?", (key,))
        database.execute("DELETE FROM checksums WHERE name = ?", (checksum_name(table, (key,)),))


def _relative(path: Path, folder: Path) -> str:
    real = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(real, folder.resolve())).as_posix()
    except ValueError:  # Another Windows drive.
        return real.as_posix()
