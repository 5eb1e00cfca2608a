"""The side that runs a reader's code: in the app for a built-in one, and in a worker process for a lab's."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.core.recording import Role
from bcgview.io.layouts.api import BeatList, Contents, Reader
from bcgview.io.layouts.file import File
from bcgview.plugin.faults import error_text, own_traceback, way_out
from bcgview.plugin.sources import Source, import_source
from bcgview.plugin.wire import Message


def declared_in(source: Source) -> list[Reader]:
    loaded = import_source(source)
    values = vars(loaded).values() if isinstance(loaded, ModuleType) else [loaded]
    if declared := list(dict.fromkeys(value for value in values if isinstance(value, Reader))):
        return declared
    raise UserError(
        'It declares no reader. Put @reader("name", ...) above a function;'
        " if the file is a detector, move it one folder up; if it is a helper, start its name with an underscore."
    )


def run(source: Source, name: str, file: File) -> Message:
    """What the reader gives, checked, as plain data."""
    reader = next(each for each in declared_in(source) if each.signature.name == name)
    with np.errstate(all="ignore"):
        found, wanted = reader.read(file), BeatList if reader.signature.lists_beats else Contents
    if not isinstance(found, wanted):
        raise TypeError(f"it returned {type(found).__name__}, not {wanted.__name__}")
    if not isinstance(found.start_time, datetime | None):
        raise TypeError("start_time must be a datetime or None; moment(text) gives one")
    fields: dict[str, Any] = {
        "start_time": found.start_time and found.start_time.isoformat(),
        "notes": list(dict.fromkeys(map(str, file.notes))),
    }
    if isinstance(found, BeatList):
        times_s = _vector(found.times_s, "times_s").astype(np.float64)
        if not (np.abs(times_s) < 1e9).all() or (np.diff(times_s) <= 0).any():
            raise ValueError("the beats' times must be numbers that rise")
        return Message("beats", fields | {"run_starts_s": list(map(float, found.run_starts_s))}, [times_s])
    assert isinstance(found, Contents)
    fields["comments"] = [(float(time_s), str(text)) for time_s, text in found.comments if math.isfinite(time_s)]
    if wrong := [each.role for each in found.traces if each.role and each.role not in tuple(Role)]:
        raise ValueError(f'a role is "ecg", "bcg", "other" or None, not {wrong[0]!r}')
    fields["traces"] = [
        (str(each.name), each.fs and float(each.fs), str(each.unit), each.role and Role(each.role), float(each.start_s))
        for each in found.traces
    ]
    if not all(0 <= each.start_s < math.inf for each in found.traces):
        raise ValueError("a trace's start_s must be 0 or more")
    return Message("contents", fields, [_vector(each.samples, f'"{each.name}"') for each in found.traces])


def _vector(values: ArrayLike, what: str) -> NDArray[Any]:
    array = np.asanyarray(values)
    if array.ndim != 1 or array.dtype.kind not in "fiub":
        raise TypeError(f"{what} must be one row of real numbers")
    return array


def answer(message: Message, progress: Progress, send: Callable[[Message], None]) -> Message:
    """In the worker. The cause of a failure completes a sentence that starts with the reader's name."""
    source, name = Source(**message.fields["source"]), message.fields.get("reader")
    trace = ""
    try:
        if name:
            return run(source, name, File(Path(message.fields["path"]), progress=progress))
        return Message("loaded", {"signatures": [asdict(each.signature) for each in declared_in(source)]})
    except UserError as error:
        cause = f"{'refused it' if name else 'could not be loaded'}. {error}"
    except (Exception, SystemExit) as error:
        cause = f"{'failed' if name else 'could not be loaded'}: {error_text(error, source)}. {way_out(source, error)}"
        trace = own_traceback(error, source)
    return Message("failed", {"cause": cause, "traceback": trace})
