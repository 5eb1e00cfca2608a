"""WFDB records: a .hea header and the signal files that it names."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.io import limits
from bcgview.io.formats.base import Decoded, NoSignalError, make_channels
from bcgview.io.settings import ImportSettings
from bcgview.io.spool import Spools


def header_of(path: Path) -> Path | None:
    """The header of the record that this file is the header or a signal file of."""
    if path.suffix.lower() == ".hea":
        return path
    header = path.with_suffix(".hea")
    return header if header.is_file() and path in record_files(header) else None


def record_files(header: Path) -> list[Path]:
    """The header first. Parsed here, as the wfdb library takes a second to import."""
    lines = _header_lines(header)
    names = [line[0] for line in lines[1:] if line[0] != "~" and re.fullmatch(r"[\w.~-]+", line[0])]
    if not lines or "/" not in lines[0][0]:
        return list(dict.fromkeys([header, *(header.parent / name for name in names)]))
    files = [header]
    for segment in (header.parent / f"{name}.hea" for name in names):
        signal_lines = _header_lines(segment)[1:] if segment.is_file() else []
        files += [segment, *(header.parent / line[0] for line in signal_lines if line[0] != "~")]
    return list(dict.fromkeys(files))


def _header_lines(header: Path) -> list[list[str]]:
    with header.open(encoding="utf-8-sig", errors="replace") as file:
        return [words for line in file.read(1 << 20).splitlines() if (words := line.partition("#")[0].split())]


def decode(path: Path, settings: ImportSettings, spools: Spools, progress: Progress) -> Decoded:
    import wfdb

    record: Any = wfdb.rdrecord(str(path.resolve().with_suffix("")), smooth_frames=False)
    rates = [record.fs * count for count in record.samps_per_frame]
    samples = [spools.stored(values) for values in record.e_p_signal]
    return Decoded(make_channels(record.sig_name, rates, samples, record.units), record.base_datetime)
