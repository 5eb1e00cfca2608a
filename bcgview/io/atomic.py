"""Writing a file so that it is either whole or as it was before."""

from __future__ import annotations

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from bcgview.core.errors import UserError

_RETRY_AFTER_S = (0.05, 0.15, 0.3, 0.5, 1.0)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block has ended without an error."""
    try:
        if path.exists() and not path.is_file():
            # A pipe or a device, such as /dev/stdout, must be written to and not replaced.
            with path.open("wb") as stream:
                yield stream
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            with partial.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            replace_patiently(partial, target)
        finally:
            with suppress(OSError):
                partial.unlink()
    except OSError as error:
        raise UserError(
            f"{path} could not be written ({error.strerror or error}). "
            "Choose another folder, make room on the disk, or close the program that has the file open."
        ) from error


def replace_patiently(partial: Path, target: Path) -> None:
    """Renames `partial` over `target`. On Windows a virus scanner may hold either for a moment after it was closed."""
    for pause_s in _RETRY_AFTER_S:
        with suppress(PermissionError):
            partial.replace(target)
            return
        time.sleep(pause_s)
    partial.replace(target)
