"""Which files of a folder are recordings, and what each patient is called."""

from __future__ import annotations

import os
import sys
from collections import Counter
from fnmatch import fnmatch
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.io.own_output import COHORT_FILE, RATES_FILE, SUMMARY_FILE
from bcgview.io.readers import recording_suffixes, recordings_in


def find_recordings(folder: Path, pattern: str = "*", skip: Path | None = None) -> dict[str, Path]:
    """The recordings in and below a folder, by patient: the file's path in the folder, without its suffix.

    Hidden files, tables of beats or spans, earlier results and all that lies in `skip` are passed over.
    """
    if not folder.is_dir():
        raise UserError(f"{folder} is not a folder. Give the folder that holds the recordings.")
    skipped = skip.resolve() if skip else None
    files: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if _is_searched(Path(parent, name), skipped)]
        found = [*recordings_in(Path(parent)), *filter(is_lost_recording, (Path(parent, name) for name in names))]
        files += (file for file in found if fnmatch(file.name.lower(), pattern.lower()))
    relative = sorted(file.relative_to(folder) for file in files)
    if not relative:
        named = "" if pattern == "*" else f" named {pattern}"
        raise UserError(f"{folder} holds no recordings{named}. They end in {', '.join(recording_suffixes())}.")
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


def link_problem(path: Path) -> str:
    """Empty unless it is a link that leads nowhere."""
    if not path.is_symlink() or os.path.exists(path):  # noqa: PTH110 - it never raises
        return ""
    return f"{path.name} is a link to {path.readlink()}, which is not there. Connect its disk, or mend the link."


def is_lost_recording(path: Path) -> bool:
    """A link without a suffix may have led to a folder of them."""
    is_lost = not path.name.startswith(".") and bool(link_problem(path))
    return is_lost and path.suffix.lower() in (*recording_suffixes(), "")


def _is_searched(folder: Path, skipped: Path | None) -> bool:
    return not (folder.name.startswith(".") or folder.resolve() == skipped or holds_results(folder))


def holds_results(folder: Path) -> bool:
    return (folder / COHORT_FILE).is_file() or all((folder / name).is_file() for name in (SUMMARY_FILE, RATES_FILE))


def _name(relative: Path) -> str:
    name = "_".join(relative.parts)
    # Windows drops these from the end of a folder's name, and then cannot find the folder.
    return name.rstrip(". ") if sys.platform == "win32" else name
