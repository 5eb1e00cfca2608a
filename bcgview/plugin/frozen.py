"""What differs when BCGView is a packaged app, which has no `python` and no pip."""

from __future__ import annotations

import os
import sys
from collections.abc import MutableMapping
from pathlib import Path

_LIBRARY_PATH = "LD_LIBRARY_PATH"


def is_frozen() -> bool:
    return bool(getattr(sys, "frozen", False))


def how_to_add(extra: str) -> str:
    """The way out for someone who lacks one of the optional extras, such as "rig"."""
    if is_frozen():
        return (
            "This packaged app does not include it, and nothing can be added to it. "
            f'Use a BCGView that is installed in Python, with the extra "{extra}".'
        )
    return f'In the BCGView folder, run: pip install ".[{extra}]"'


def release_library_path() -> None:
    """Keep the bundle's libraries from the system's programs that this process starts. It still finds them itself."""
    if is_frozen() and sys.platform == "linux":
        _set_library_path(os.environ, [])


def with_library_path(environment: MutableMapping[str, str]) -> None:
    """For another copy of the app, which counts on its parent's library path and does not set its own."""
    if is_frozen() and sys.platform == "linux":
        _set_library_path(environment, [_bundle_dir()])


def _bundle_dir() -> str:
    return str(getattr(sys, "_MEIPASS", Path(sys.executable).parent))


def _set_library_path(environment: MutableMapping[str, str], first: list[str]) -> None:
    others = [path for path in environment.pop(_LIBRARY_PATH, "").split(os.pathsep) if path not in ("", _bundle_dir())]
    if first or others:
        environment[_LIBRARY_PATH] = os.pathsep.join(first + others)
