"""Decoded signals in the user's cache, so that a file is parsed once and then only memory-mapped.

An entry is a folder of float32 files. Its index is written last and moved into place in one step; until then no
other process knows of the folder. No folder is ever renamed or changed, since Windows forbids that while it is mapped.
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from bcgview import __version__
from bcgview.core.recording import Channel, Role
from bcgview.io.formats.base import Decoded
from bcgview.io.leftovers import is_abandoned, process_token
from bcgview.io.spool import Spools, mapped
from bcgview.paths import user_cache_dir
from bcgview.renaming import replace_patiently

MAX_BYTES = 4 << 30
_LAYOUT = 13
"""Raise it when a decoder or a built-in reader comes to read any file differently."""
_PROBE_BYTES = 1 << 18


def cached(files: Sequence[Path], options: object, decode: Callable[[Spools], Decoded]) -> Decoded:
    """The stored result for these files and options, or else `decode`'s, which is then stored if there is room."""
    root = user_cache_dir() / "signals"
    key = _key(files, options)
    with suppress(OSError):
        _sweep(root)
    with suppress(OSError, ValueError, KeyError, TypeError):
        return _load(root / f"{key}.json")
    try:
        root.mkdir(parents=True, exist_ok=True, mode=0o700)
        folder = Path(tempfile.mkdtemp(prefix=f"{key}-{process_token()}-", dir=root))
    except OSError:
        return decode(Spools())
    kept = False
    try:
        decoded = decode(Spools(folder))
        with suppress(OSError):
            kept = _store(decoded, folder, root / f"{key}.json")
    finally:
        if not kept:
            shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        _trim(root, spare=folder)
    return decoded


def _key(files: Sequence[Path], options: object) -> str:
    digest = hashlib.sha256(repr((_LAYOUT, __version__, options)).encode())
    for path in files:
        status = path.stat()
        digest.update(repr((str(path.resolve()), status.st_size, status.st_mtime_ns, status.st_ctime_ns)).encode())
        # Some file systems keep times to two seconds only.
        with path.open("rb") as file:
            digest.update(file.read(_PROBE_BYTES))
            file.seek(max(status.st_size - _PROBE_BYTES, 0))
            digest.update(file.read(_PROBE_BYTES))
    return digest.hexdigest()[:32]


def _load(index: Path) -> Decoded:
    fields = json.loads(index.read_bytes())
    folder = index.parent / fields["folder"]
    channels = tuple(
        Channel(name, Role(role), fs, mapped(folder / file, np.float32, count), unit, start_s, None, is_guessed)
        for name, role, fs, unit, start_s, is_guessed, file, count in fields["channels"]
    )
    with suppress(OSError):
        os.utime(folder)
    return Decoded(
        channels,
        datetime.fromisoformat(fields["start_time"]) if fields["start_time"] else None,
        fields["simulated"],
        tuple(fields["notes"]),
        tuple(fields["time_choices"]),
        fields["time_column"],
        fields["rate_guessed"],
        tuple(fields["variables"]),
        fields["reader"],
        tuple(map(tuple, fields["comments"])),
    )


def _store(decoded: Decoded, folder: Path, index: Path) -> bool:
    files = [Path(getattr(channel.samples, "filename", None) or "").name for channel in decoded.channels]
    if not all(files):
        return False
    for leftover in folder.iterdir():
        if leftover.name not in files:
            with suppress(OSError):
                leftover.unlink()
    fields = vars(decoded) | {
        "folder": folder.name,
        "start_time": decoded.start_time and decoded.start_time.isoformat(),
        "channels": [
            (each.name, each.role, each.fs, each.unit, each.start_s, each.is_role_guessed, file, len(each.samples))
            for each, file in zip(decoded.channels, files, strict=True)
        ],
    }
    (folder / "index").write_text(json.dumps(fields), encoding="ascii")
    replace_patiently(folder / "index", index)
    return True


def _sweep(root: Path) -> None:
    """Drop what killed processes left behind."""
    for folder in root.glob("*-*"):
        # Its process may have finished it and ended between the first two questions.
        if not _is_finished(folder) and is_abandoned(folder) and not _is_finished(folder):
            shutil.rmtree(folder, ignore_errors=True)


def _trim(root: Path, spare: Path) -> None:
    """Drop the entries that were used longest ago."""
    entries = []
    for folder in root.glob("*-*"):
        with suppress(OSError):
            entries.append((folder.stat().st_mtime, sum(file.stat().st_size for file in folder.iterdir()), folder))
    total = 0
    for _, size, folder in sorted(entries, reverse=True):
        total += size
        if total > MAX_BYTES and folder != spare and _is_finished(folder):
            _index_of(folder).unlink(missing_ok=True)
            shutil.rmtree(folder, ignore_errors=True)


def _index_of(folder: Path) -> Path:
    return folder.with_name(f"{folder.name.partition('-')[0]}.json")


def _is_finished(folder: Path) -> bool:
    try:
        return folder.name.encode() in _index_of(folder).read_bytes()
    except OSError:
        return False
