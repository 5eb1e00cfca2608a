"""Words for what went wrong in a plugin's code."""

from __future__ import annotations

import re
import sys
import traceback
from collections.abc import Iterable
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.plugin.frozen import is_frozen
from bcgview.plugin.sources import FOLDER_PACKAGE_PREFIX, Source

_LONGEST_ERROR = 300


class PluginError(UserError):
    """A plugin could not be loaded, or could not finish."""

    def __init__(self, sentence: str, is_added: bool = False, details: str = "") -> None:
        super().__init__(sentence)
        self.is_added = is_added
        """It is not built in, so the user may be its author."""
        self.details = details
        """What it printed, and the traceback."""


def error_text(error: BaseException, source: Source) -> str:
    """The error, and the last line of the plugin's own code that it passed through."""
    text = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(".: ")[:_LONGEST_ERROR]
    place = last_own_line(traceback.extract_tb(error.__traceback__), source)
    return _without_package(f"{text} ({place})" if place else text)


def last_own_line(frames: Iterable[traceback.FrameSummary], source: Source) -> str:
    own = [frame for frame in frames if _is_own(frame.filename, source)]
    return f"{Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""


def own_traceback(error: BaseException, source: Source) -> str:
    """From where the plugin's own code was entered."""
    trace = error.__traceback__
    while trace and not _is_own(trace.tb_frame.f_code.co_filename, source):
        trace = trace.tb_next
    return "".join(traceback.format_exception(type(error), error, trace))


def way_out(source: Source, error: BaseException | None = None) -> str:
    if isinstance(error, ModuleNotFoundError) and error.name and source.is_added:
        return _missing_module(error.name, source)
    if source.origin == "user":
        return f"Mend {source.label} and try again, or tell its author."
    return "Choose another, or tell its author."


def _missing_module(name: str, source: Source) -> str:
    top = name.partition(".")[0]
    folder = Path(source.location).parent
    if top.startswith(FOLDER_PACKAGE_PREFIX):
        return "Put that file beside the plugin, or mend the import."
    if source.origin == "user" and ((folder / f"{top}.py").is_file() or (folder / top).is_dir()):
        return f"Import what lies beside the plugin with a dot: from . import {top}"
    if top == "bcgview":
        return "A plugin may import only from bcgview.plugin."
    if is_frozen():
        return (
            f'This packaged app does not include "{name}", and no library can be added to it. '
            "Do without it, or use a BCGView that is installed in Python."
        )
    return f"Check the spelling, or install that library with pip into BCGView's Python, {sys.executable}."


def _without_package(text: str) -> str:
    """The name that the plugin folder is imported under means nothing to the user."""
    return re.sub(FOLDER_PACKAGE_PREFIX + r"[0-9a-f]{8}", "", text)


def _is_own(file: str, source: Source) -> bool:
    if source.origin == "package":
        return source.location.partition(":")[0].partition(".")[0] in Path(file).with_suffix("").parts
    return Path(file).is_relative_to(Path(source.location).parent)
