"""Which files of a folder are recordings, and what each patient is called."""

from __future__ import annotations

import os
from collections import Counter
from fnmatch import fnmatch
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.io.readers import RECORDING_SUFFIXES

_LABEL_HEADERS = (b"time_s\n", b"time_s,confidence", b"start_s,")


def find_recordings(folder: Path, pattern: str = "*", skip: Path | None = None) -> dict[str, Path]:
    """The recordings in and below a folder, by patient: the file's path in the folder, without its suffix.

    Hidden files, tables of beats or spans, and all that lies in `skip` are passed over.
    """
    if not folder.is_dir():
        raise UserError(f"{folder} is not a folder. Give the folder that holds the recordings.")
    skipped = skip.resolve() if skip else None
    files: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if name[0] != "." and Path(parent, name).resolve() != skipped]
        files += (Path(parent, name) for name in names if fnmatch(name.lower(), pattern.lower()))
    relative = sorted(file.relative_to(folder) for file in files if _is_recording(file))
    if not relative:
        named = "" if pattern == "*" else f" named {pattern}"
        raise UserError(f"{folder} holds no recordings{named}. They end in {', '.join(RECORDING_SUFFIXES)}.")
    # Some disks do not tell upper from lower case, and each patient gets a folder.
    short = [_name(file.with_suffix("")) for file in relative]
    uses = Counter(name.casefold() for name in short)
    patients: dict[str, Path] = {}
    taken: set[str] = set()
    for file, name in zip(relative, short, strict=True):
        name = name if uses[name.casefold()] == 1 else _name(file)
        while name.casefold() in taken:
            name += "+"
        taken.add(name.casefold())
        patients[name] = folder / file
    return patients


def _name(relative: Path) -> str:
    return "_".join(relative.parts)


def _is_recording(file: Path) -> bool:
    if file.name.startswith((".", "~$")) or file.suffix.lower() not in RECORDING_SUFFIXES:
        return False
    if not file.is_file():
        # A broken link is listed as a bad file; a pipe would never answer.
        return not file.exists()
    try:
        with file.open("rb") as stream:
            header = stream.read(40).removeprefix(b"\xef\xbb\xbf").replace(b"\r", b"")
    except OSError:
        return True
    return not header.startswith(_LABEL_HEADERS)
