"""Where plugins lie, and how their code is imported."""

from __future__ import annotations

import hashlib
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Literal

from bcgview.paths import bundled_dir, user_data_dir

ENTRY_POINT_GROUP = "bcgview.plugins"
READER_GROUP = "bcgview.readers"
FOLDER_PACKAGE_PREFIX = "_bcgview_plugins_"


@dataclass(frozen=True)
class Source:
    """A file, a folder or an entry point that may hold detectors, or readers."""

    origin: Literal["built-in", "user", "package"]
    name: str
    location: str
    """A path, or an entry point's `module:attribute`."""

    @property
    def is_added(self) -> bool:
        return self.origin != "built-in"

    @property
    def label(self) -> str:
        return self.name if self.origin == "package" else Path(self.location).name


def user_plugin_dir() -> Path:
    """Where the user drops plugins. It may not exist yet."""
    return user_data_dir() / "plugins"


def builtin_sources() -> list[Source]:
    paths = _plugin_paths(bundled_dir("plugins"))
    return [Source("built-in", path.stem, str(path)) for path in paths if path.name != "readers"]


def added_sources() -> list[Source]:
    """The user's plugins, then those of installed packages."""
    return [*user_sources(), *_package_sources(ENTRY_POINT_GROUP)]


def user_reader_dir() -> Path:
    """Readers of file layouts lie apart, so that opening a file waits for no detector."""
    return user_plugin_dir() / "readers"


def builtin_readers() -> list[Source]:
    return [Source("built-in", path.stem, str(path)) for path in _plugin_paths(bundled_dir("plugins") / "readers")]


def added_readers() -> list[Source]:
    is_a_detector = (user_reader_dir() / "__init__.py").is_file()
    paths = [] if is_a_detector else _plugin_paths(user_reader_dir())
    return [*(Source("user", path.stem, str(path)) for path in paths), *_package_readers(tuple(sys.path))]


@cache
def _package_readers(search_path: tuple[str, ...]) -> list[Source]:
    """Looked up once: it is asked for every file of a study."""
    return _package_sources(READER_GROUP)


def _package_sources(group: str) -> list[Source]:
    from importlib.metadata import entry_points

    points = sorted({(point.name, point.value) for point in entry_points(group=group)})
    return [Source("package", name, value) for name, value in points]


def user_sources() -> list[Source]:
    return [Source("user", path.stem, str(path)) for path in _plugin_paths(user_plugin_dir())]


def stamp(source: Source) -> tuple[tuple[str, int, int], ...]:
    """Changes when the code of a user's plugin, or of a helper beside it, does."""
    if source.origin != "user":
        return ()
    path = Path(source.location)
    files = [path, *path.glob("**/*.py"), *path.parent.glob("_*.py"), *path.parent.glob("_*/**/*.py")]
    stamps = []
    for file in sorted(files):
        # An editor may be replacing it just now.
        with suppress(OSError):
            status = file.stat()
            stamps.append((str(file), status.st_mtime_ns, status.st_size))
    return tuple(stamps)


def import_source(source: Source) -> object:
    """Run a plugin's code. Gives its module, or whatever its entry point names."""
    if source.origin == "package":
        from importlib.metadata import EntryPoint

        return EntryPoint(source.name, source.location, ENTRY_POINT_GROUP).load()
    if "." in source.name:
        raise ImportError("a plugin's name may hold no dot, so rename the file")
    if source.origin == "user":
        # Cached bytecode is dated to the second, so it could hide a quick edit.
        sys.dont_write_bytecode = True
    # The folder becomes a package of its own: helpers are a relative import away, and shadow no library.
    folder = Path(source.location).parent
    package = FOLDER_PACKAGE_PREFIX + hashlib.sha256(bytes(folder)).hexdigest()[:8]
    if package not in sys.modules:
        module = ModuleType(package)
        module.__path__ = [str(folder)]
        sys.modules[package] = module
    return import_module(f"{package}.{source.name}")


def _plugin_paths(folder: Path) -> list[Path]:
    return [
        path
        for path in sorted(folder.glob("[!_.]*"))
        if (path.suffix == ".py" and path.is_file()) or (path / "__init__.py").is_file()
    ]
