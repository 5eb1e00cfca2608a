"""Reading a project, even while it is open in a window. Nothing is believed before it has been checked."""

from __future__ import annotations

import sqlite3
from collections.abc import Mapping
from pathlib import Path

from bcgview.core.labels import Labels
from bcgview.io.project import tables
from bcgview.io.project.access import opened_for_reading, write_new_project
from bcgview.io.project.contents import REPORT, Contents, State, replayed
from bcgview.io.project.migration import from_format_1
from bcgview.io.sources import Source


def read_project_labels(path: Path) -> Labels:
    """The labels as they stand. Raises UserError if the file is damaged."""
    return read_project_contents(path).labels


def read_project_contents(path: Path) -> Contents:
    with opened_for_reading(path) as database:
        return checked_contents(database, path.parent)


def read_project_sources(path: Path) -> tuple[Source, ...]:
    with opened_for_reading(path) as database:
        return tables.sources_from(_checked_rows(database, "sources"), path.parent)


def read_project_report_fields(path: Path) -> Mapping[str, str]:
    with opened_for_reading(path) as database:
        return tables.meta_from(_checked_rows(database, "meta")).get(REPORT, {})


def copy_project(path: Path, to: Path) -> None:
    write_new_project(to, read_project_contents(path))


def checked_contents(database: sqlite3.Connection, folder: Path) -> Contents:
    """Raises one of `access.DAMAGE` if the file is not as it was written."""
    if database.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
        raise ValueError("its pages are out of order")
    rows = _checked_rows(database, *tables.TABLES)
    contents = tables.contents_from(rows, folder)
    labels = contents.labels
    if "checksums" in rows:
        if (tables.LABELS_SUM, tables.labels_checksum(labels.tracks.items(), labels.segments)) not in rows["checksums"]:
            raise ValueError("its labels do not match their checksum")
        return contents
    # Format 1 has no checksums, but its edits and its tables are two copies of the same facts.
    if replayed(contents.edits_in(State.DONE)) != labels:
        raise ValueError("its labels differ from those that its edits make")
    replayed(contents.edits_in(State.UNDONE), labels)
    if not all(step.edit_id in contents.edits and step.at for step in contents.history):
        raise ValueError("its history names an edit that it lacks")
    return from_format_1(contents)


def _checked_rows(database: sqlite3.Connection, *names: str) -> tables.Rows:
    rows = tables.read_rows(database, {*names, "checksums"})
    if "checksums" in rows and (failed := tables.failed_checksums(rows)):
        raise ValueError(f"a row of its table {min(failed).partition(' ')[0]} does not match its checksum")
    return rows
