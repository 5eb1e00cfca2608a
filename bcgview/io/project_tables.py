"""The tables of a project file, and how labels and sources go in and out of them."""

from __future__ import annotations

import json
import os
import sqlite3
from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

from bcgview.core.beats import Beats
from bcgview.core.clock import Clock
from bcgview.core.labels import Change, Labels
from bcgview.core.segments import Segments
from bcgview.io.project_codec import run_from_json, run_to_json, segment_from_row, segment_to_row
from bcgview.io.settings import ImportSettings
from bcgview.io.sources import Source

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"BCGV")

SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE meta (key TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE sources (
    position INTEGER PRIMARY KEY, path TEXT NOT NULL, sha256 TEXT NOT NULL, stamp TEXT NOT NULL, settings TEXT NOT NULL
);
CREATE TABLE beats (
    track TEXT, time_s REAL, confidence REAL, type INTEGER NOT NULL, origin INTEGER NOT NULL, author TEXT NOT NULL,
    PRIMARY KEY (track, time_s)
) WITHOUT ROWID;
CREATE TABLE segments (
    start_s REAL, end_s REAL, kind TEXT, text TEXT, origin INTEGER, author TEXT, track TEXT,
    PRIMARY KEY (start_s, end_s, kind, text, origin, author, track)
) WITHOUT ROWID;
CREATE TABLE runs (id TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE edits (
    id INTEGER PRIMARY KEY, state TEXT NOT NULL CHECK (state IN ('done', 'undone', 'abandoned')),
    description TEXT NOT NULL, json TEXT NOT NULL
);
CREATE INDEX edits_by_state ON edits (state, id);
CREATE TABLE history (
    id INTEGER PRIMARY KEY, at_utc TEXT NOT NULL, author TEXT NOT NULL,
    action TEXT NOT NULL CHECK (action IN ('do', 'undo', 'redo')), edit_id INTEGER NOT NULL REFERENCES edits
);
"""


def read_meta(database: sqlite3.Connection, key: str, default: Any) -> Any:
    row = database.execute("SELECT json FROM meta WHERE key = ?", (key,)).fetchone()
    return json.loads(row[0]) if row else default


def write_meta(database: sqlite3.Connection, key: str, value: Any) -> None:
    database.execute("REPLACE INTO meta VALUES (?, ?)", (key, json.dumps(value)))


def read_labels(database: sqlite3.Connection) -> Labels:
    tracks = {}
    for (track,) in database.execute("SELECT DISTINCT track FROM beats").fetchall():
        rows = database.execute("SELECT time_s, confidence, type, origin, author FROM beats WHERE track = ?", (track,))
        tracks[track] = Beats.at(*zip(*rows, strict=True))
    runs = [run_from_json(text) for (text,) in database.execute("SELECT json FROM runs ORDER BY rowid")]
    return Labels(
        tracks,
        Segments(map(segment_from_row, database.execute("SELECT * FROM segments"))),
        {run.id: run for run in runs},
        Clock(*read_meta(database, "clock", ())),
    )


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
    database.executemany("DELETE FROM runs WHERE id = ?", ((run.id,) for run in change.runs_removed))
    database.executemany("INSERT INTO runs VALUES (?, ?)", ((run.id, run_to_json(run)) for run in change.runs_added))
    if change.clock:
        write_meta(database, "clock", astuple(change.clock[1]))


def read_source_rows(database: sqlite3.Connection, folder: Path) -> tuple[Source, ...]:
    rows = database.execute("SELECT path, sha256, stamp, settings FROM sources ORDER BY position")
    return tuple(
        Source(Path(os.path.normpath(folder.resolve() / path)), sha256, stamp, ImportSettings.from_json(settings))
        for path, sha256, stamp, settings in rows
    )


def write_source_rows(database: sqlite3.Connection, folder: Path, sources: Sequence[Source]) -> None:
    database.execute("DELETE FROM sources")
    database.executemany(
        "INSERT INTO sources VALUES (?, ?, ?, ?, ?)",
        (
            (position, _relative(source.path, folder), source.sha256, source.stamp, source.settings.to_json())
            for position, source in enumerate(sources)
        ),
    )


def _relative(path: Path, folder: Path) -> str:
    real = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(real, folder.resolve())).as_posix()
    except ValueError:  # Another Windows drive.
        return real.as_posix()
