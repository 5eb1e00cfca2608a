"""Getting at a project file safely, and saying in plain words why that failed."""

from __future__ import annotations

import hashlib
import os
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from bcgview.core.errors import UserError
from bcgview.io.atomic import replace_patiently
from bcgview.io.leftovers import partial_in
from bcgview.io.project.contents import Contents
from bcgview.io.project.tables import APPLICATION_ID, FORMAT_VERSION, format_version, write_contents
from bcgview.io.windows_paths import check_name, length_problem
from bcgview.paths import user_data_dir

PROJECT_SUFFIX = ".bcgproj"
DAMAGE = (sqlite3.Error, ValueError, LookupError, TypeError, AttributeError, OverflowError, MemoryError)
"""What reading a damaged file can raise."""
_BUSY_WAIT_S = 3.0
_PASSING = ("SQLITE_BUSY", "SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_IOERR", "SQLITE_FULL")


class SaveError(UserError):
    """The disk refused a write. The project is as it was before, and can be moved elsewhere."""


class DamagedError(UserError):
    """The file is not as it was written. `recovery.salvage` tells what is left of it."""

    def __init__(self, message: str, path: Path) -> None:
        super().__init__(message, path)  # Both, so that it survives the way back from a batch's worker.
        self.path = path

    def __str__(self) -> str:
        return self.args[0]


def is_writable(path: Path) -> bool:
    """A file or folder marked read-only counts as such even for an administrator."""
    if sys.platform == "win32" and path.is_dir():
        # There the mark only says that a folder is customised, and `os.access` does not know its rights.
        probe = partial_in(path)
        try:
            probe.touch(exist_ok=False)
        except OSError:
            return False
        with suppress(OSError):
            probe.unlink()
        return True
    return os.access(path, os.W_OK) and bool(path.stat().st_mode & 0o222)


def path_key(path: Path) -> str:
    """A short name for a place on disk."""
    return hashlib.sha256(os.fsencode(os.path.normcase(path.resolve()))).hexdigest()[:16]


def own_projects_dir() -> Path:
    """For the projects that cannot lie beside their recording."""
    return user_data_dir() / "projects"


def free_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem} ({number})") if number > 1 else path for number in count(1))
    return next(name for name in names if not name.exists())


def connect(path: Path) -> sqlite3.Connection:
    # A rollback journal, not a write-ahead log: after a crash the one file holds every edit, and network drives work.
    return sqlite3.connect(path, timeout=_BUSY_WAIT_S, isolation_level=None)


def begin_writing(database: sqlite3.Connection) -> None:
    database.execute("PRAGMA synchronous = FULL")
    database.execute("PRAGMA fullfsync = ON")  # On macOS a plain sync stops at the drive's own cache.
    database.execute("BEGIN IMMEDIATE")


@contextmanager
def opened_for_reading(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection within one transaction, so that all that is read belongs together."""
    if not path.is_file():
        raise UserError(f"The project {path} does not exist. Check its name, or open its recording instead.")
    try:
        with closing(connect(path)) as database:
            database.execute("BEGIN")
            check_format(database, path)
            yield database
    except DAMAGE as error:
        raise _reading_problem(path, error) from error


@contextmanager
def saving(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.DatabaseError, OSError) as error:
        problem = f"{_saving_problem(error)}.{length_problem(path)}"
        raise SaveError(f"The project cannot be saved in {path.parent}: {problem}") from error


def write_new_project(path: Path, contents: Contents) -> None:
    """The file appears whole or not at all, and never over another."""
    check_name(path)
    if path.exists():
        raise UserError(f"{path} already exists and may hold labels. Choose another name.")
    partial = partial_in(path.parent)
    with saving(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if not is_writable(path.parent):
                raise PermissionError
            with closing(connect(partial)) as database:
                database.execute("PRAGMA journal_mode = MEMORY")
                begin_writing(database)
                write_contents(database, path.parent, contents)
                database.execute("COMMIT")
            replace_patiently(partial, path)
        finally:
            with suppress(OSError):
                partial.unlink()


def write_here_or_at_home(path: Path, contents: Contents) -> tuple[Path, SaveError | None]:
    """Under a free name like `path`, or else in the user's own folder. Gives the place, and why it is not the first."""
    try:
        write_new_project(path := free_name(path), contents)
    except SaveError as error:
        try:
            write_new_project(path := free_name(own_projects_dir() / path.name), contents)
        except SaveError as second:
            raise SaveError(f"{error} {second} Free some space, or choose another disk.") from second
        return path, error
    return path, None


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


def check_format(database: sqlite3.Connection, path: Path) -> None:
    if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise ValueError("it lacks a project's signature")
    version = format_version(database)
    if version > FORMAT_VERSION:
        raise UserError(
            f"{path.name} was saved by a newer BCGView (project format {version}; this one reads up to "
            f"{FORMAT_VERSION}). Install the newer version to open it. The file was not changed."
        )


def is_passing(error: BaseException) -> bool:
    """It tells of the disk or of another program, and nothing of what the file holds."""
    return getattr(error, "sqlite_errorname", "").startswith(_PASSING)


def _reading_problem(path: Path, error: Exception) -> UserError:
    if getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY"):
        return UserError(f"{path.name} is being written by another program. Try again in a moment.")
    if is_passing(error):
        return UserError(
            f"{path.name} cannot be opened where it is. Copy it, with any -journal file, to a folder of your own."
        )
    if getattr(error, "sqlite_errorname", "") == "SQLITE_NOTADB" and PROJECT_SUFFIX not in path.name.lower():
        return UserError(f"{path.name} is not a BCGView project. Give a file whose name ends in {PROJECT_SUFFIX}.")
    return DamagedError(
        f"{path.name} is damaged or is not a BCGView project ({error}). It was not changed. Open a backup of it, or "
        "recover what is left: open it in the window, or run `bcgview recover` on it.",
        path,
    )


def _saving_problem(error: Exception) -> str:
    code = getattr(error, "sqlite_errorname", "")
    if code == "SQLITE_FULL":
        return "the disk is full"
    if code == "SQLITE_READONLY_DBMOVED" or isinstance(error, FileNotFoundError):
        return "the file was moved or deleted while it was open"
    if code.startswith("SQLITE_BUSY"):
        return "another program is using the file"
    if isinstance(error, PermissionError) or code.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN")):
        return "the place is read-only or no longer there"
    if isinstance(error, sqlite3.Error) and not is_passing(error):
        return f"the file is damaged ({error})"
    return f"the disk is full or failing ({getattr(error, 'strerror', None) or error})"
