"""Getting at a project file safely, and saying in plain words why that failed."""

from __future__ import annotations

import hashlib
import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from bcgview.core.errors import UserError
from bcgview.io.project_tables import APPLICATION_ID, FORMAT_VERSION
from bcgview.paths import user_data_dir

_BUSY_WAIT_S = 3.0


class SaveError(UserError):
    """The disk refused a write. The project is as it was before, and can be moved elsewhere."""


def is_writable(path: Path) -> bool:
    """A file or folder marked read-only counts as such even for an administrator."""
    return os.access(path, os.W_OK) and bool(path.stat().st_mode & 0o222)


def path_key(path: Path) -> str:
    """A short name for a place on disk."""
    return hashlib.sha256(os.fsencode(os.path.normcase(path.resolve()))).hexdigest()[:16]


def connect(target: Path | str) -> sqlite3.Connection:
    # A rollback journal, not a write-ahead log: after a crash the one file holds every edit, and network drives work.
    # The window opens a project in the background and then uses it, one thread at a time.
    database = sqlite3.connect(target, timeout=_BUSY_WAIT_S, isolation_level=None, check_same_thread=False)
    database.execute("PRAGMA synchronous = FULL")
    return database


@contextmanager
def opened_for_reading(path: Path, keep_open: bool = False) -> Iterator[sqlite3.Connection]:
    """A checked connection, within one transaction so that all that is read belongs together."""
    if not path.is_file():
        raise UserError(f"The project {path} does not exist. Check its name, or open its recording instead.")
    with ExitStack() as cleanup:
        try:
            database = cleanup.enter_context(closing(connect(path)))
            database.execute("BEGIN")
            _check_format(database, path)
            yield database
            database.execute("COMMIT")
        except (sqlite3.Error, ValueError, KeyError, TypeError, IndexError) as error:
            raise UserError(_reading_problem(path, error)) from error
        if keep_open:
            cleanup.pop_all()


@contextmanager
def saving(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.OperationalError, OSError) as error:
        raise SaveError(f"The project cannot be saved in {path.parent}: {_saving_problem(error)}.") from error


def write_new_file(path: Path, fill: Callable[[sqlite3.Connection], None]) -> None:
    """The file appears whole or not at all, and never over another."""
    if path.exists():
        raise UserError(f"{path} already exists and may hold labels. Choose another name.")
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    with saving(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if not is_writable(path.parent):
                raise PermissionError
            with closing(connect(partial)) as database:
                fill(database)
            partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()


def take_lock(path: Path) -> FileLock | None:
    """Keep this user's other windows out; the system frees the lock when we die. None if no lock can be made.

    Editors on other accounts or computers are caught when an edit is saved.
    """
    lock = FileLock(user_data_dir() / "locks" / f"{path_key(path)}.lock", timeout=0, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        raise UserError(
            f"{path.name} is already open in another BCGView window. Work there, or close that window first."
        ) from None
    except OSError:
        return None
    return lock


def _check_format(database: sqlite3.Connection, path: Path) -> None:
    if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise UserError(
            f"{path.name} is not a BCGView project. Open a .bcgproj file that BCGView made, or a recording."
        )
    version = database.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        raise UserError(
            f"{path.name} was saved by a newer BCGView (project format {version}; this one reads up to "
            f"{FORMAT_VERSION}). Install the newer version to open it. The file was not changed."
        )


def _reading_problem(path: Path, error: Exception) -> str:
    code = getattr(error, "sqlite_errorname", "")
    if code.startswith("SQLITE_BUSY"):
        return f"{path.name} is being written by another program. Try again in a moment."
    if code.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY")):
        return f"{path.name} cannot be opened where it is. Copy it, with any -journal file, to a folder of your own."
    return f"{path.name} is damaged or is not a BCGView project ({error}). It was not changed; open a backup of it."


def _saving_problem(error: Exception) -> str:
    code = getattr(error, "sqlite_errorname", "")
    if code == "SQLITE_FULL":
        return "the disk is full"
    if code == "SQLITE_READONLY_DBMOVED":
        return "the file was moved or deleted while it was open"
    if code.startswith("SQLITE_BUSY"):
        return "another program is using the file"
    if isinstance(error, PermissionError) or code.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN")):
        return "the place is read-only or no longer there"
    return f"the disk is full or failing ({getattr(error, 'strerror', None) or error})"
