"""An open project. Each edit is on disk before it counts, and no other writer can take it away unnoticed."""

from __future__ import annotations

import json
import os
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from bcgview.core.errors import UserError
from bcgview.core.labels import Change, Labels
from bcgview.core.true_rate import rate_step
from bcgview.io.project import access, tables
from bcgview.io.project.access import DAMAGE, PROJECT_SUFFIX, SaveError
from bcgview.io.project.contents import REPORT, VIEW, Contents, Edit, State, Step
from bcgview.io.project.reading import checked_contents
from bcgview.io.sources import Source


class HistoryEntry(NamedTuple):
    at: datetime
    author: str
    action: str
    """do, undo or redo."""
    description: str
    edit: Edit

    def extent_s(self) -> tuple[float, float] | None:
        return self.edit.change().extent_s()


class Replacement(NamedTuple):
    """The project's file stopped being ours, so our work went into a copy."""

    theirs: Path
    ours: Path
    can_be_compared: bool
    """False if `theirs` is gone, or cannot be read."""

    @property
    def message(self) -> str:
        happened = (
            "Someone else has edited it, or a synced folder has put another version in its place"
            if self.can_be_compared
            else "It was moved or deleted, or something that cannot be read was put in its place"
        )
        return (
            f"{self.theirs.name} changed while it was open. {happened}. All of your work is safe in a copy, "
            f"{self.ours}, and the other file was left as it is."
        )


class _Fingerprint(NamedTuple):
    """The revision tells one version of a project from another; the rest notices what other programs do to it."""

    revision: str | None
    inode: int
    size: int
    modified_ns: int

    @classmethod
    def of(cls, status: os.stat_result, revision: str | None) -> _Fingerprint:
        return cls(revision, status.st_ino, status.st_size, status.st_mtime_ns)


class _NotOursError(Exception):
    def __init__(self, found: Contents | None) -> None:
        self.found = found


def _refuse(replacement: Replacement) -> None:
    raise UserError(f"{replacement.message} The last step was not made.")


class Project:
    """It holds all of its contents, and has the file open only while it writes.

    A connection that stayed open would go on trusting its cache after a synced folder had swapped the file.
    """

    def __init__(self, path: Path, contents: Contents, fingerprint: _Fingerprint | None, lock: ExitStack) -> None:
        self.path = path
        self.on_replaced: Callable[[Replacement], None] = _refuse
        """Called once the project has moved into a copy. If it returns, the write that noticed is made there."""
        self._contents = contents
        self._fingerprint = fingerprint
        """Of the file as we last knew it to be ours. None without a file, and once closed."""
        self._continued_by_another: os.stat_result | None = None
        self._lock = lock
        self._is_closed = False

    @classmethod
    def create(cls, path: Path, sources: Sequence[Source]) -> Project:
        access.write_new_project(path, Contents(sources=tuple(sources)))
        return cls.open(path)

    @classmethod
    def open(cls, path: Path) -> Project:
        """Nothing is written, so a file of an older format stays as it is until the first change."""
        with ExitStack() as on_failure:
            if lock := access.take_lock(path):
                on_failure.callback(lock.release)
            with access.opened_for_reading(path) as database:
                fingerprint = _Fingerprint.of(path.stat(), tables.read_revision(database))
                contents = checked_contents(database, path.parent)
            return cls(path.absolute(), contents, fingerprint, on_failure.pop_all())

    @classmethod
    def in_memory(cls, contents: Contents | None = None) -> Project:
        return cls(Path(f"unsaved{PROJECT_SUFFIX}"), contents or Contents(), None, ExitStack())

    def close(self) -> None:
        """If the file no longer holds our work, that is first saved in a copy."""
        try:
            self.secure(even_if_gone=True)
        finally:
            self._fingerprint, self._is_closed = None, True
            self._lock.close()

    def __enter__(self) -> Project:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def labels(self) -> Labels:
        return self._contents.labels

    @property
    def sources(self) -> tuple[Source, ...]:
        return self._contents.sources

    @property
    def view_state(self) -> Mapping[str, Any]:
        return self._contents.meta.get(VIEW, {})

    @property
    def report_fields(self) -> Mapping[str, str]:
        return self._contents.meta.get(REPORT, {})

    @property
    def is_untouched(self) -> bool:
        return not self._contents.history

    def commit(self, change: Change, author: str, redoable: Sequence[Change] = ()) -> Change:
        """An empty change is not recorded. Undone edits stay in the file, but only `redoable` can then be redone."""
        if change:
            new = Edit.of(next(reversed(self._contents.edits), 0) + 1, State.DONE, change)
            edits = [edit._replace(state=State.ABANDONED) for edit in self._contents.edits_in(State.UNDONE)]
            edits += [new, *(Edit.of(id, State.UNDONE, each) for id, each in enumerate(redoable, new.id + 1))]
            self._edit(change, edits, author, "do", new.id)
        return change

    def undone(self) -> list[Change]:
        """The edits that can be redone, the next one first."""
        return [edit.change() for edit in self._contents.edits_in(State.UNDONE)]

    def undo(self, author: str) -> Change | None:
        """The change that was applied, or None if there is nothing to undo."""
        for edit in self._contents.edits_in(State.DONE)[-1:]:
            return self._edit(edit.change().inverse(), [edit._replace(state=State.UNDONE)], author, "undo", edit.id)
        return None

    def redo(self, author: str) -> Change | None:
        for edit in self._contents.edits_in(State.UNDONE)[:1]:
            return self._edit(edit.change(), [edit._replace(state=State.DONE)], author, "redo", edit.id)
        return None

    def next_undo_and_redo(self) -> tuple[str | None, str | None]:
        """Their descriptions, passing over automatic steps."""
        undo, redo = (
            next((edit.description for edit in edits if not edit.is_automatic), None)
            for edits in (reversed(self._contents.edits_in(State.DONE)), self._contents.edits_in(State.UNDONE))
        )
        return undo, redo

    def next_redo_is_automatic(self) -> bool:
        return any(edit.is_automatic for edit in self._contents.edits_in(State.UNDONE)[:1])

    def history(self) -> list[HistoryEntry]:
        steps = ((step, self._contents.edits[step.edit_id]) for step in self._contents.history)
        return [HistoryEntry(step.at, step.author, step.action, edit.description, edit) for step, edit in steps]

    def set_sources(self, sources: Sequence[Source]) -> None:
        self._write(lambda database: tables.write_sources(database, self.path.parent, sources))
        self._contents.sources = tuple(sources)

    def set_view_state(self, state: Mapping[str, Any]) -> None:
        """It is not worth a second project, so it is dropped if another person has carried on in this one."""
        if not self._file_is_ahead():
            self._set_meta(VIEW, state)

    def set_report_fields(self, fields: Mapping[str, str]) -> None:
        self._set_meta(REPORT, fields)

    def save_copy(self, path: Path) -> None:
        access.write_new_project(path, self._contents)

    def continue_in(self, path: Path) -> None:
        """Carry on in a new copy, history included. The old file stays as it is."""
        self.save_copy(path)
        self._move_to(path)

    def secure(self, even_if_gone: bool = False) -> Replacement | None:
        """Move into a copy if the file has stopped holding our work. Raises SaveError if no copy can be saved.

        A missing file may only be on a drive that is away for a moment, so by default it is waited for.
        """
        if self._fingerprint is None or self.is_untouched:
            return None
        try:
            with suppress(SaveError), access.saving(self.path):
                if not self.path.exists():
                    if even_if_gone:
                        raise _NotOursError(None)
                elif not _is_same_status(self.path.stat(), self._continued_by_another):
                    with self._connected(lambda database: database.execute("BEGIN")):
                        pass
        except _NotOursError as error:
            if not (error.found and self._contents.is_within(error.found)):
                return self._move_aside(error.found)
            with suppress(OSError):
                self._continued_by_another = self.path.stat()
        return None

    def _file_is_ahead(self) -> bool:
        if replacement := self.secure():
            self.on_replaced(replacement)
        return self._continued_by_another is not None

    def _set_meta(self, key: str, value: Mapping[str, Any]) -> None:
        stored = json.loads(json.dumps(dict(value)))
        if stored != self._contents.meta.get(key, {}):
            self._write(lambda database: tables.write_meta(database, key, stored))
            self._contents.meta[key] = stored

    def _edit(self, change: Change, edits: Sequence[Edit], author: str, action: str, edit_id: int) -> Change:
        """Disk first, memory second."""
        contents, edited = self._contents, self.labels.apply(change)
        step = Step.now(contents.history[-1].id + 1 if contents.history else 1, author, action, edit_id)
        sources = contents.sources
        if sources and (rate := rate_step(change)):
            settings = replace(sources[0].settings, true_fs=rate.after and tuple(rate.after[:2]))
            sources = (sources[0].with_settings(settings), *sources[1:])

        def write(database: sqlite3.Connection) -> None:
            if sources != contents.sources:
                tables.write_sources(database, self.path.parent, sources)
            tables.write_change(database, change)
            tables.write_rows(database, "edits", edits)
            tables.write_rows(database, "history", [step])

        self._write(write)
        contents.labels, contents.sources = edited, sources
        contents.edits.update((edit.id, edit) for edit in edits)
        contents.history.append(step)
        return change

    def _write(self, write: Callable[[sqlite3.Connection], None]) -> None:
        if self._is_closed:
            raise SaveError(f"{self.path.name} is closed. Open it again.")
        while self._fingerprint is not None:
            try:
                with access.saving(self.path), self._connected(access.begin_writing) as database:
                    if tables.format_version(database) < tables.FORMAT_VERSION:
                        tables.write_contents(database, self.path.parent, self._contents)
                    write(database)
                    revision = tables.write_revision(database)
                    database.execute("COMMIT")
            except _NotOursError as error:
                self.on_replaced(self._move_aside(error.found))
            else:
                with suppress(OSError):
                    self._fingerprint = _Fingerprint.of(self.path.stat(), revision)
                return

    @contextmanager
    def _connected(self, begin: Callable[[sqlite3.Connection], object]) -> Iterator[sqlite3.Connection]:
        """Within a transaction on a file that holds just what we hold. Else it raises _NotOursError."""
        self.path.stat()  # Connecting would make an empty file in place of a missing one.
        with closing(access.connect(self.path)) as database:
            try:
                begin(database)
                fingerprint = _Fingerprint.of(self.path.stat(), tables.read_revision(database))
                if fingerprint != self._fingerprint:
                    access.check_format(database, self.path)
                    found = checked_contents(database, self.path.parent)
                    if not (found.is_within(self._contents) and self._contents.is_within(found)):
                        raise _NotOursError(found)
            except (*DAMAGE, UserError) as error:
                if access.is_passing(error):
                    raise
                raise _NotOursError(None) from error
            self._fingerprint, self._continued_by_another = fingerprint, None
            yield database

    def _move_aside(self, found: Contents | None) -> Replacement:
        theirs = self.path
        name = f"{theirs.stem} (my version {datetime.now():%Y-%m-%d %H.%M}){PROJECT_SUFFIX}"
        folder = theirs.parent if theirs.parent.is_dir() else access.own_projects_dir()
        self._move_to(access.write_here_or_at_home(folder / name, self._contents)[0])
        return Replacement(theirs, self.path, found is not None)

    def _move_to(self, path: Path) -> None:
        moved = Project.open(path)
        self._lock.close()
        self.path, self._fingerprint, self._lock = moved.path, moved._fingerprint, moved._lock
        self._continued_by_another = None


def _is_same_status(status: os.stat_result, other: os.stat_result | None) -> bool:
    return other is not None and _Fingerprint.of(status, None) == _Fingerprint.of(other, None)
