"""WFDB records: a .hea header and the signal files that it names."""

from __future__ import annotations

import math
import re
import shutil
import tempfile
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from bcgview.core.errors import Cancelled, UserError
from bcgview.core.progress import Progress
from bcgview.io import limits
from bcgview.io.formats.base import Decoded, NoSignalError, make_channels
from bcgview.io.settings import ImportSettings
from bcgview.io.spool import BLOCK, Spools
from bcgview.io.text.moments import UNKNOWN_DATE, parse_moment, start_text

_FLAC_FORMATS = ("508", "516", "524")
_SAMPLE_BITS = {
    "8": 8,
    "80": 8,
    "310": 32 / 3,
    "311": 32 / 3,
    "212": 12,
    "16": 16,
    "61": 16,
    "160": 16,
    "24": 24,
    "32": 32,
}


def header_of(path: Path) -> Path | None:
    """The header of the record that this file is the header or a signal file of."""
    if path.suffix.lower() == ".hea":
        return path
    # A record's signal files may be named like 100_e.dat.
    beside = [path.parent / f"{path.stem}.hea"]
    if path.suffix.lower() == ".dat":
        beside += sorted(each for each in path.parent.glob("*.hea") if path.stem.startswith(each.stem))
    return next((header for header in beside if header.is_file() and path in record_files(header)), None)


def record_files(header: Path) -> list[Path]:
    """The header first. Parsed here, as the wfdb library takes a second to import."""
    lines = _header_lines(header)
    names = [name for line in lines[1:] if (name := _bare(line[0])) != "~" and re.fullmatch(r"[\w.~-]+", name)]
    if not lines or not _has_segments(lines):
        return list(dict.fromkeys([header, *(header.parent / name for name in names)]))
    files = [header]
    for segment in (header.parent / f"{name}.hea" for name in names):
        signal_lines = _header_lines(segment)[1:] if segment.is_file() else []
        files += [segment, *(header.parent / line[0] for line in signal_lines if line[0] != "~")]
    return list(dict.fromkeys(files))


def _bare(name: str) -> str:
    """Without the folder that its writer had it in."""
    return re.split(r"[/\\]", name)[-1]


def _has_segments(lines: list[list[str]]) -> bool:
    return bool(re.search(r"/\d+$", lines[0][0])) and all(len(line) == 2 and "." not in line[0] for line in lines[1:])


def _header_lines(header: Path) -> list[list[str]]:
    with header.open(encoding="utf-8-sig", errors="replace") as file:
        return [words for line in file.read(1 << 20).splitlines() if (words := line.partition("#")[0].split())]


def record_rate(header: Path) -> float | None:
    """Frames in a second, which is what annotations count."""
    lines = _header_lines(header)
    match = re.match(r"\d+\.?\d*", lines[0][2]) if lines and len(lines[0]) > 2 else None
    return float(match[0]) or None if match else None


def layout_names(path: Path) -> list[str]:
    return [" ".join(line[8:]) for line in _header_lines(path)[1:]]


def decode(path: Path, settings: ImportSettings, spools: Spools, progress: Progress) -> Decoded:
    missing = [file.name for file in record_files(path) if not file.is_file()]
    if missing:
        raise UserError(f"Its signal file {missing[0]} is missing. Put it in the same folder as the header.")
    try:
        lines = _header_lines(path)
        if not lines or _has_segments(lines) or _is_standard(lines):
            return _decode(path, spools, progress)
        return _decode_respelt(path, lines, spools, progress)
    except (UserError, Cancelled, MemoryError, PermissionError):
        raise
    except Exception as error:
        # The library reports a bad file with whatever exception it runs into.
        raise UserError(f"It is not a readable WFDB record ({error}). Copy the header and its files again.") from error


def _is_standard(lines: list[list[str]]) -> bool:
    start = re.fullmatch(r"(\d+:[\d:.]+( \d+/\d+/\d{4})?)?", " ".join(lines[0][4:]))
    return bool(start) and all(_bare(line[0]) == line[0] for line in lines)


def _decode_respelt(path: Path, lines: list[list[str]], spools: Spools, progress: Progress) -> Decoded:
    """The library refuses folders in names, and a start in any spelling but its own. It reads a mended copy."""
    record, *signals = lines
    with tempfile.TemporaryDirectory() as folder:
        header = Path(folder, "record.hea")
        mended = [["record", *record[1:4]], *([_bare(line[0]), *line[1:]] for line in signals)]
        header.write_text("".join(" ".join(line) + "\n" for line in mended), encoding="utf-8")
        for file in record_files(path)[1:]:
            beside = header.with_name(file.name)
            with suppress(OSError):  # A link needs rights on Windows.
                beside.symlink_to(file.absolute())
            if not beside.exists():
                shutil.copyfile(file, beside)
        decoded = _decode(header, spools, progress)
    words = record[4:]
    clock = [word for word in words if ":" in word]
    day = [word for word in words if ":" not in word]
    start_time = parse_moment(" ".join(day + clock)) if clock else None
    if clock and not start_time:
        start_time = parse_moment(f"{UNKNOWN_DATE} {clock[0]}")
    read_as = f"was read as {start_text(start_time)}" if start_time else "has no time of day, and was left out"
    notes = [f'The start in the header, "{" ".join(words)[:40]}", {read_as}.'] if words else []
    return replace(decoded, start_time=start_time, notes=(*decoded.notes, *notes))


def _decode(path: Path, spools: Spools, progress: Progress) -> Decoded:
    import wfdb

    name = str(path.absolute().with_suffix(""))
    header = wfdb.rdheader(name, rd_segments=True)
    if not header.n_sig:
        raise NoSignalError("Its header names no signal. Open a recording, then import this record's annotations.")
    limits.check_channel_count(header.n_sig)
    notes: list[str] = []
    frames = _frames_held(header, path.parent, notes)
    segments = [each for each in getattr(header, "segments", [header]) if each]
    most_per_frame = max(count or 1 for each in segments for count in each.samps_per_frame)
    limits.check_extent(header.fs * most_per_frame, frames * most_per_frame)
    # Differences (format 8) can be summed only from the start; without a stated length the library reads no part.
    whole = not header.sig_len or any("8" in each.fmt for each in segments)
    step = frames if whole else max(4 * BLOCK // (header.n_sig * most_per_frame), 1)
    outputs = [spools.new() for _ in range(header.n_sig)]
    for first in range(0, frames, step):
        progress(first / frames)
        stop = min(first + step, frames) if header.sig_len else None
        record = wfdb.rdrecord(name, first, stop, smooth_frames=False)
        for output, values in zip(outputs, record.e_p_signal, strict=True):
            output.append(values)
    stated_fs = record_rate(path)
    if not stated_fs:
        notes.append("The header gives no rate, so WFDB's default of 250 Hz was used.")
    rates = [header.fs * count for count in record.samps_per_frame]
    units = [unit or "" for unit in record.units or [""] * header.n_sig]
    channels = make_channels(
        [each or "" for each in record.sig_name], rates, [each.values() for each in outputs], units
    )
    start_time = datetime.combine(header.base_date or UNKNOWN_DATE, header.base_time) if header.base_time else None
    return Decoded(channels, start_time, notes=tuple(notes), rate_guessed=not stated_fs)


def _frames_held(header: Any, folder: Path, notes: list[str]) -> int:
    """The header's length, or less if a signal file is shorter."""
    if hasattr(header, "segments"):
        held = sum(_frames_held(each, folder, []) for each in header.segments if each and each.sig_len)
        if held < sum(each.sig_len for each in header.segments if each):
            raise UserError("The signal file of one of its segments is cut off. Copy the record again.")
        limits.check_gaps((header.sig_len - held) * header.n_sig, held * header.n_sig)
        return header.sig_len
    return _frames_in_files(header, folder, notes)


def _frames_in_files(header: Any, folder: Path, notes: list[str]) -> int:
    held = header.sig_len or math.inf
    for file_name in set(header.file_name):
        signals = [index for index, each in enumerate(header.file_name) if each == file_name]
        if header.fmt[signals[0]] in _FLAC_FORMATS:
            import soundfile

            per_frame = header.samps_per_frame[signals[0]] or 1
            held = min(held, soundfile.info(folder / file_name).frames // per_frame)
            continue
        frame_bits = sum(_SAMPLE_BITS[header.fmt[index]] * (header.samps_per_frame[index] or 1) for index in signals)
        size = (folder / file_name).stat().st_size - (header.byte_offset[signals[0]] or 0)
        held = min(held, int(8 * size / frame_bits + 1e-6))
    if held < 1:
        raise UserError("Its signal file holds no samples. Copy it again.")
    if held < (header.sig_len or 0):
        notes.append(f"The header announces {header.sig_len} samples; the {held} that the file holds were read.")
    return int(held)
