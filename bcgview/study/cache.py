"""What was slow to find out about a study's files. It lies apart from the study's file, and may be deleted."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from bcgview import __version__
from bcgview.core.errors import UserError
from bcgview.io.atomic import replacing
from bcgview.io.project.access import is_writable, path_key
from bcgview.paths import user_cache_dir

CACHE_FILE = ".bcgview-study-cache.json"


class Cache:
    def __init__(self, folder: Path) -> None:
        self._path = folder / CACHE_FILE if is_writable(folder) else user_cache_dir() / f"study-{path_key(folder)}.json"
        self._has_news = False

    @cached_property
    def _kept(self) -> dict[str, Any]:
        with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            return dict(json.loads(self._path.read_bytes())[__version__])
        return {}

    def get(self, key: str, stamp: str) -> Any:
        """None unless it was put with the same stamp."""
        kept = self._kept.get(key)
        return kept[1] if isinstance(kept, list) and len(kept) == 2 and kept[0] == stamp else None

    def put(self, key: str, stamp: str, value: Any) -> None:
        self._kept[key], self._has_news = [stamp, value], True

    def forget(self, is_meant: Callable[[Any], bool]) -> None:
        for key, kept in list(self._kept.items()):
            if isinstance(kept, list) and any(map(is_meant, kept[1:])):
                self.put(key, "", None)

    def save(self) -> None:
        if self._has_news:
            self._has_news = False
            with suppress(UserError), replacing(self._path) as file:
                file.write(json.dumps({__version__: dict(self._kept)}).encode())


def stamp_of(path: Path | str) -> str:
    """Empty if it is not there."""
    try:
        status = os.stat(path)  # noqa: PTH116 - making thousands of Paths is slow
    except (OSError, ValueError):
        return ""
    return f"{status.st_size}:{status.st_mtime_ns}"
