"""The project file: labels, their undo history and their audit trail, saved edit by edit."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from bcgview.core.errors import UserError
from bcgview.core.labels import AUTOMATIC, Change, Labels
from bcgview.io import project_tables as tables
from bcgview.io.project_access import SaveError, connect, opened_for_reading, saving, take_lock, write_new_file
from bcgview.io.project_codec import change_from_json, change_to_json
from bcgview.io.sources import Source

__all__ = [
    "PROJECT_SUFFIX",
    "Project",
    "SaveError",
    "copy_project",
    "read_project_labels",
    "read_project_report_fields",
    "read_project_sources",
]

PROJECT_SUFFIX = ".bcgproj"
_DONE, _UNDONE = "FROM edits WHERE state = 'done'", "FROM edits WHERE state = 'undone'"
_LAST, _FIRST = "ORDER BY id DESC LIMIT 1", "ORDER BY id LIMIT 1"
_IS_AUTOMATIC = f"description GLOB '{AUTOMATIC} *'"


class HistoryEntry(NamedTuple):
    at: datetime
    author: str
    action: str
    """do, undo or redo."""
    description: str
    edit_json: str

    def extent_s(self) -> tuple[float, float] | None:
        return change_from_json(self.edit_json).extent_s()


class Project:
    """An open project. `labels` changes only after the edit is on disk."""

    def __init__(self, path: Path, database: sqlite3.Connection, resources: ExitStack) -> None:
        self.path = path
        self._database = database
        self._resources = resources
        self.labels = tables.read_labels(database)
        self.sources = tables.read_source_rows(database, path.parent)
        self.view_state: Mapping[str, Any] = tables.read_meta(database, "view", {})
        self.report_fields: Mapping[str, str] = tables.read_meta(database, "report", {})
        self._history_length = self._stored_history_length()

    @classmethod
    def create(cls, path: Path, sources: Sequence[Source]) -> Project:
        def fill(database: sqlite3.Connection) -> None:
            database.executescript(f"BEGIN; {tables.SCHEMA}")
            tables.write_source_rows(database, path.parent, sources)
            database.execute("COMMIT")

        write_new_file(path, fill)
        return cls.open(path)

    @classmethod
    def open(cls, path: Path) -> Project:
        with ExitStack() as resources:
            if lock := take_lock(path):
                resources.callback(lock.release)
            with opened_for_reading(path, keep_open=True) as database:
                project = cls(path.absolute(), database, resources)
            project._resources = resources.pop_all()
        return project

    @classmethod
    def in_memory(cls) -> Project:
        database = connect(":memory:")
        database.executescript(tables.SCHEMA)
        return cls(Path(f"unsaved{PROJECT_SUFFIX}"), database, ExitStack())

    def close(self) -> None:
        self._database.close()
        self._resources.close()

    def __enter__(self) -> Project:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def commit(self, change: Change, author: str, redoable: Sequence[Change] = ()) -> Change:
        """An empty change is not recorded. Undone edits stay in the file, but only `redoable` can then be redone."""
        if change:
            with self._editing(change) as database:
                database.execute("UPDATE edits SET state = 'abandoned' WHERE state = 'undone'")
                self._log(author, "do", self._insert_edit("done", change))
                for edit in redoable:
                    self._insert_edit("undone", edit)
        return change

    def undone(self) -> list[Change]:
        """The edits that can be redone, the next one first."""
        with saving(self.path):
            rows = self._database.execute(f"SELECT json {_UNDONE} ORDER BY id").fetchall()
        return [change_from_json(text) for (text,) in rows]

    def undo(self, author: str) -> Change | None:
        """The change that was applied, or None if there is nothing to undo."""
        return self._replay(f"{_DONE} {_LAST}", author, "undo")

    def redo(self, author: str) -> Change | None:
        return self._replay(f"{_UNDONE} {_FIRST}", author, "redo")

    def next_undo_and_redo(self) -> tuple[str | None, str | None]:
        """Their descriptions, passing over automatic steps."""
        return self._row(
            f"SELECT (SELECT description {_DONE} AND NOT {_IS_AUTOMATIC} {_LAST}), "
            f"(SELECT description {_UNDONE} AND NOT {_IS_AUTOMATIC} {_FIRST})"
        )

    def next_redo_is_automatic(self) -> bool:
        return self._row(f"SELECT {_IS_AUTOMATIC} {_UNDONE} {_FIRST}") == (1,)

    @property
    def is_untouched(self) -> bool:
        return self._history_length == 0

    def history(self) -> list[HistoryEntry]:
        rows = self._database.execute(
            "SELECT at_utc, author, action, description, json FROM history JOIN edits ON edits.id = edit_id "
            "ORDER BY history.id"
        )
        return [HistoryEntry(datetime.fromisoformat(at_utc), *rest) for at_utc, *rest in rows]

    def set_sources(self, sources: Sequence[Source]) -> None:
        with self._transaction() as database:
            tables.write_source_rows(database, self.path.parent, sources)
        self.sources = tuple(sources)

    def set_view_state(self, state: Mapping[str, Any]) -> None:
        if state != self.view_state:
            with self._transaction() as database:
                tables.write_meta(database, "view", state)
            self.view_state = state

    def set_report_fields(self, fields: Mapping[str, str]) -> None:
        if fields != self.report_fields:
            with self._transaction() as database:
                tables.write_meta(database, "report", dict(fields))
            self.report_fields = dict(fields)

    def save_copy(self, path: Path) -> None:
        _copy(self._database, self.sources, path)

    def continue_in(self, path: Path) -> None:
        """Carry on in a new copy, history included. The old file stays as it is."""
        self.save_copy(path)
        moved = Project.open(path)
        self.close()
        vars(self).update(vars(moved))

    def _replay(self, query: str, author: str, action: str) -> Change | None:
        self._check_nobody_else_edited()
        row = self._row(f"SELECT id, json {query}")
        if row is None:
            return None
        edit_id, change = row[0], change_from_json(row[1])
        state, change = ("undone", change.inverse()) if action == "undo" else ("done", change)
        with self._editing(change) as database:
            database.execute("UPDATE edits SET state = ? WHERE id = ?", (state, edit_id))
            self._log(author, action, edit_id)
        return change

    @contextmanager
    def _editing(self, change: Change) -> Iterator[sqlite3.Connection]:
        edited = self.labels.apply(change)
        with self._transaction() as database:
            self._check_nobody_else_edited()
            tables.write_change(database, change)
            yield database
        self.labels = edited
        self._history_length += 1

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with saving(self.path), self._database:
            self._database.execute("BEGIN IMMEDIATE")
            yield self._database

    def _insert_edit(self, state: str, change: Change) -> int | None:
        row = (state, change.description, change_to_json(change))
        return self._database.execute("INSERT INTO edits VALUES (NULL, ?, ?, ?)", row).lastrowid

    def _log(self, author: str, action: str, edit_id: int | None) -> None:
        now = datetime.now(UTC).isoformat(timespec="milliseconds")
        self._database.execute("INSERT INTO history VALUES (NULL, ?, ?, ?, ?)", (now, author, action, edit_id))

    def _row(self, query: str) -> Any:
        with saving(self.path):
            return self._database.execute(query).fetchone()

    def _stored_history_length(self) -> int:
        return self._row("SELECT coalesce(max(id), 0) FROM history")[0]

    def _check_nobody_else_edited(self) -> None:
        if self._stored_history_length() != self._history_length:
            raise UserError(
                f"Someone else has edited {self.path.name} since you opened it, so this edit was not made. "
                "All earlier edits, yours and theirs, are saved. Close the project and open it again."
            )


def read_project_labels(path: Path) -> Labels:
    """The labels as they stand, even while the project is open in a window."""
    with opened_for_reading(path) as database:
        return tables.read_labels(database)


def read_project_sources(path: Path) -> tuple[Source, ...]:
    with opened_for_reading(path) as database:
        return tables.read_source_rows(database, path.parent)


def read_project_report_fields(path: Path) -> Mapping[str, str]:
    with opened_for_reading(path) as database:
        fields: Mapping[str, str] = tables.read_meta(database, "report", {})
        return fields


def copy_project(path: Path, to: Path) -> None:
    with opened_for_reading(path) as database:
        _copy(database, tables.read_source_rows(database, path.parent), to)


def _copy(database: sqlite3.Connection, sources: Sequence[Source], path: Path) -> None:
    def fill(copy: sqlite3.Connection) -> None:
        database.backup(copy)
        tables.write_source_rows(copy, path.parent, sources)

    write_new_file(path, fill)
