"""Writing a file so that it is either whole or as it was before."""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from bcgview.core.errors import UserError
from bcgview.io.leftovers import partial_in
from bcgview.io.windows_paths import check_name, length_problem
from bcgview.renaming import replace_patiently

__all__ = ["before_replacing", "draft_folder", "is_stream", "put_in_place", "replace_patiently", "replacing"]

before_replacing: ContextVar[Callable[[Path, Path], None] | None] = ContextVar("before_replacing", default=None)
"""Is given each finished file and its target, and may raise. The guard sets it, and so stands behind every writer."""

_OPEN_FILE = re.compile(r"/dev/(stdout|stderr|fd/\d+)|/proc/\w+/fd/\d+")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block has ended without an error."""
    check_name(path)
    try:
        if is_stream(path):
            with path.open("ab") if path.is_file() else path.open("wb") as stream:
                yield stream
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = partial_in(target.parent)
        try:
            with partial.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            put_in_place(partial, target)
        finally:
            with suppress(OSError):
                partial.unlink()
    except OSError as error:
        raise UserError(
            f"{path} could not be written ({error.strerror or error}). "
            "Choose another folder, make room on the disk, or close the program that has the file open."
            + length_problem(path)
        ) from error


def is_stream(path: Path) -> bool:
    """A pipe or a device is written to, not replaced. So is /dev/stdout, even if the shell sends it to a file."""
    return path.exists() and (not path.is_file() or bool(_OPEN_FILE.fullmatch(str(path))))


def put_in_place(partial: Path, target: Path) -> None:
    if watcher := before_replacing.get():
        watcher(partial, target)
    replace_patiently(partial, target)


@contextmanager
def draft_folder(parent: Path) -> Iterator[Path]:
    """For files that go into `parent` together. Out of `mkdtemp` they would stay private to their owner on Windows."""
    draft = partial_in(parent)
    draft.mkdir()
    try:
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)
