"""Unfinished files carry their process's token, so that those of a killed one can be told apart and swept.

A process holds a lock of that name for as long as it lives. The system frees it when the process dies; unlike a
process number, it is never given to another.
"""

from __future__ import annotations

import atexit
import hashlib
import os
import re
import shutil
import socket
import threading
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from bcgview.paths import user_cache_dir

_ABANDONED_AFTER_S = 24 * 3600
_LOCKS_KEPT_S = 7 * 24 * 3600
_TOKEN = re.compile(r"\bbcgview[0-9a-f]{16}\b")
_DRAFT = re.compile(
    r"\.(bcgview[0-9a-f]{16}-[0-9a-f]{8}|[0-9a-f]{32})\.partial(-journal)?|\.partial-[a-z0-9_]{8}"
    r"|\..+\.bcgproj\.\d+\.part(-journal)?"
)
_WHILE_RUNNING = re.compile(r"(\.running|bcgview-\w+)-bcgview[0-9a-f]{16}-\w+")
"""A batch's permit and scratch folders. They may rest for days while their process lives, so age says nothing."""


@dataclass(frozen=True)
class _Claim:
    pid: int
    token: str
    lock: BaseFileLock


_claims: dict[Path, _Claim] = {}
_claiming = threading.Lock()


def process_token() -> str:
    """Put it into the name of whatever this process must remove again."""
    folder = _locks_dir()
    with _claiming:
        if folder not in _claims or _claims[folder].pid != os.getpid():
            _give_up_claims()
            token = f"bcgview{uuid.uuid4().hex[:16]}"
            _claims[folder] = _Claim(os.getpid(), token, FileLock(_lock_path(token), timeout=0, thread_local=False))
            try:
                folder.mkdir(parents=True, exist_ok=True)
                _claims[folder].lock.acquire()
            except (OSError, NotImplementedError):
                # A lock file that nobody holds would say that we are dead.
                _remove(_lock_path(token))
            _drop_old_locks(folder)
        return _claims[folder].token


def partial_in(folder: Path) -> Path:
    """A new hidden name for an unfinished file or folder. What killed runs left there is swept first."""
    sweep(folder)
    return folder / f".{process_token()}-{uuid.uuid4().hex[:8]}.partial"


def sweep(folder: Path) -> None:
    """Remove what killed runs left in a folder. It never raises."""
    with suppress(OSError):
        for path in list(folder.iterdir()):
            if is_abandoned(path) if _DRAFT.fullmatch(path.name) else _is_scratch_of_the_dead(path):
                _remove(path)


def is_abandoned(path: Path) -> bool:
    """Has the process that made this draft died? One of another user or computer is given a day without a change."""
    alive = _is_owner_alive(path.name)
    return _idle_s(path) > _ABANDONED_AFTER_S if alive is None else not alive


def _is_scratch_of_the_dead(path: Path) -> bool:
    return bool(_WHILE_RUNNING.fullmatch(path.name)) and _is_owner_alive(path.name) is False


def _is_owner_alive(name: str) -> bool | None:
    """None if there is no lock to tell by."""
    if not (token := _TOKEN.search(name)):
        return None
    if any(claim.token == token[0] for claim in list(_claims.values())):
        return True
    path = _lock_path(token[0])
    try:
        if not path.exists():
            return None
        with FileLock(path, timeout=0):
            pass
        # Releasing may remove the file, and the same process may have left more elsewhere.
        path.touch()
    except Timeout:
        return True
    except (OSError, NotImplementedError):
        return None
    return False


def _idle_s(path: Path) -> float:
    try:
        parts = [path, *path.iterdir()] if path.is_dir() else [path]
        return time.time() - max(part.lstat().st_mtime for part in parts)
    except OSError:
        return 0.0


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()


def _drop_old_locks(folder: Path) -> None:
    with suppress(OSError):
        for path in list(folder.iterdir()):
            if _idle_s(path) > _LOCKS_KEPT_S and _is_owner_alive(path.name) is False:
                _remove(path)


@atexit.register
def _give_up_claims() -> None:
    for folder, claim in list(_claims.items()):
        if claim.pid == os.getpid():
            with suppress(OSError):
                claim.lock.release()
            _remove(Path(claim.lock.lock_file))
            del _claims[folder]


def _locks_dir() -> Path:
    return user_cache_dir() / "running"


def _lock_path(token: str) -> Path:
    """Computers that share a home folder may not see each other's locks, so each looks only at its own."""
    return _locks_dir() / f"{token}.{hashlib.sha256(os.fsencode(socket.gethostname())).hexdigest()[:8]}.lock"
