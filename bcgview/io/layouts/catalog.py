"""Which readers there are, and whose a file is. A lab's code runs only in a worker process."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

from bcgview.core.errors import Cancelled, UserError
from bcgview.core.progress import Progress, no_progress
from bcgview.io.atomic import replacing
from bcgview.io.formats.edf.structure import is_edf
from bcgview.io.layouts import host
from bcgview.io.layouts.api import Signature
from bcgview.io.layouts.file import File
from bcgview.io.spool import Spools
from bcgview.paths import user_cache_dir
from bcgview.plugin.faults import PluginError, way_out
from bcgview.plugin.process import PluginCrash, PluginFailure, PluginHang, Worker
from bcgview.plugin.sources import Source, added_readers, builtin_readers, stamp, user_reader_dir
from bcgview.plugin.wire import Message

IMPORT_PATIENCE_S = 10.0
READ_PATIENCE_S = 30.0
"""And a second for each megabyte."""


@dataclass(frozen=True)
class KnownLayout:
    signature: Signature
    source: Source

    @property
    def name(self) -> str:
        return self.signature.name

    def read(self, path: Path, spools: Spools, progress: Progress) -> Message:
        if self.source.origin != "built-in":
            patience_s = READ_PATIENCE_S + path.stat().st_size / 1e6
            return _ask(self.source, {"reader": self.name, "path": str(path.absolute())}, progress, patience_s)
        try:
            return host.run(self.source, self.name, File(path, spools, progress))
        except (UserError, Cancelled, MemoryError, PermissionError):
            raise
        except Exception as error:
            # A spoilt header shows as whatever exception the reader or its library runs into.
            raise UserError(
                f"It looks like a file of the kind {self.name}, but is damaged or laid out otherwise "
                f"({str(error)[:100] or type(error).__name__}). Copy or export it again."
            ) from error


_Outcome = Sequence[KnownLayout] | str
_remembered: dict[Source, tuple[object, _Outcome]] = {}


def known_layouts(progress: Progress = no_progress) -> tuple[list[KnownLayout], list[str]]:
    """In the order in which they are tried, a lab's first; and a sentence for each file that cannot be used."""
    layouts: list[KnownLayout] = []
    problems = []
    for outcome in [_added(source, progress) for source in added_readers()]:
        for layout in () if isinstance(outcome, str) else outcome:
            if any(layout.name == other.name for other in (*layouts, *_built_in())):
                problems.append(f'The reader "{layout.name}" in {layout.source.label} has a taken name. Rename it.')
            else:
                layouts.append(layout)
        problems += [outcome] if isinstance(outcome, str) else []
    return [*layouts, *_built_in()], problems


def recognise(path: Path, progress: Progress = no_progress) -> KnownLayout | None:
    if not _is_for_readers(file := File(path)):
        return None
    return next((layout for layout in known_layouts(progress)[0] if layout.signature.fits(file)), None)


def unfitting_readers(path: Path) -> list[str]:
    """For their authors: a sentence for each of a lab's readers that names the suffix, if none takes the file."""
    if not _is_for_readers(File(path)) or recognise(path):
        return []
    return [
        f'The reader "{layout.name}" was not used: its text, magic or variables do not fit this file. '
        f"If they should, mend them in {layout.source.label}."
        for layout in known_layouts()[0]
        if layout.source.origin == "user" and path.suffix.lower() in layout.signature.suffixes
    ]


def _is_for_readers(file: File) -> bool:
    """EDF and WFDB are never handed to a reader."""
    if not file.path.is_file() or not file.first_bytes:
        return False
    return file.path.suffix.lower() != ".hea" and not is_edf(file.first_bytes[:600])


def layout_named(name: str, progress: Progress = no_progress) -> KnownLayout:
    layouts, problems = known_layouts(progress)
    if found := next((layout for layout in layouts if layout.name == name), None):
        return found
    missing = f'Its project reads it with the reader "{name}", which is not here. Put its file in {user_reader_dir()}.'
    raise UserError(" ".join([missing, *problems]))


@cache
def _built_in() -> list[KnownLayout]:
    return [KnownLayout(each.signature, source) for source in builtin_readers() for each in host.declared_in(source)]


def _added(source: Source, progress: Progress) -> _Outcome:
    code = stamp(source)
    if (known := _remembered.get(source)) and known[0] == code:
        return known[1]
    outcome: _Outcome
    try:
        outcome = [KnownLayout(Signature(**fields), source) for fields in _signatures(source, code, progress)]
    except UserError as error:
        outcome = str(error)
    _remembered[source] = (code, outcome)
    return outcome


def _signatures(source: Source, code: object, progress: Progress) -> Any:
    """Those of a file are kept on disk, or every command would have to start a process to learn them."""
    store = user_cache_dir() / "readers" / f"{hashlib.sha256(ascii((source, code)).encode()).hexdigest()[:32]}.json"
    with suppress(OSError, ValueError, TypeError):
        return [asdict(Signature(**fields)) for fields in json.loads(store.read_bytes())]
    signatures = _ask(source, {}, lambda share: progress(0.0), IMPORT_PATIENCE_S).fields["signatures"]
    if source.origin == "user":
        with suppress(UserError), replacing(store) as file:
            file.write(json.dumps(signatures).encode())
    return signatures


def _ask(source: Source, fields: dict[str, str], progress: Progress, patience_s: float) -> Message:
    question = Message("serve", {"module": host.__name__, "source": asdict(source), **fields})
    try:
        with Worker() as worker:
            return worker.ask(question, progress, patience_s)
    except PluginFailure as failure:
        advice = f" {way_out(source)}" * isinstance(failure, PluginCrash | PluginHang)
        raise PluginError(f'The reader "{source.label}" {failure}{advice}', source.is_added, failure.details) from None
