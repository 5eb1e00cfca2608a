"""Movesense's CSV files. Some have a banner: what was measured, then date, time and rate with nothing between."""

from __future__ import annotations

import re
from datetime import UTC, datetime

import numpy as np

from bcgview.reader import BeatList, Contents, File, Trace, moment, number, reader

from ._timing import listed_rows, numbers_in, summed

_BANNER = r"(\w+) +(\d\d)\.(\d\d)\.(\d\d)(\d\d)\.(\d\d)\.(\d\d)(\d+)"
_INTERVALS = r"(?i)^\W*(average\W+rrdata|rrdata\W+average)\b"


def _banner(file: File) -> tuple[str, datetime | None, float]:
    if not (match := re.search(_BANNER, "\n".join(file.head[:10]))):
        return "", None, 0.0
    kind, day, month, year, hour, minute, second, rate = match.groups()
    return kind, moment(f"20{year}-{month}-{day} {hour}:{minute}:{second}"), number(rate)


@reader("Movesense", text=rf"{_BANNER}.*\n(.*\n){{0,5}}?.*(?i:timestamp)")
def read(file: File) -> Contents:
    kind, start, stated_fs = _banner(file)
    at = file.find("(?i)timestamp")
    separator = file.separator(file.head[at])
    names = file.cells(file.head[at], separator)
    columns = file.table(at + 1, len(names), separator).columns
    clock = next(place for place, name in enumerate(names) if "timestamp" in name.lower())
    stamps, _ = columns.pop(clock), names.pop(clock)
    step = np.nanmean(np.diff(stamps[:100]))
    stamps_s = stamps / (1000 if step * stated_fs > 30 else 1)
    if 1e9 < stamps_s[0] < 3e9:
        start = datetime.fromtimestamp(round(stamps_s[0], 4), UTC)
    fs, laid = file.evenly(stamps_s, columns)
    if stated_fs and abs(fs / stated_fs - 1) > 0.01:
        file.notes.append(f"The file states {stated_fs:g} Hz, but its time stamps give {fs:g} Hz, which was used.")
    names = [kind] if len(columns) == 1 else [f"{kind} {name}" for name in names]
    traces = [
        Trace(
            name,
            samples,
            fs,
            role="bcg" if re.search(r"(?i)acc|^imu\d* [xyz]$", name) else None if "ECG" in name.upper() else "other",
        )
        for name, samples in zip(names, laid, strict=True)
    ]
    return Contents(traces, start)


@reader("Movesense intervals", text=_INTERVALS, lists_beats=True)
def read_intervals(file: File) -> BeatList:
    at = file.find(_INTERVALS)
    separator = file.separator(file.head[at])
    names, rows = [name.lower() for name in file.cells(file.head[at], separator)], listed_rows(file, at + 1, separator)
    column, intervals_ms = names.index("rrdata"), []
    for index, cells in rows.items():
        # A row may hold several intervals, beyond the header's last column.
        stop = max(len(cells), column + 1) if column == len(names) - 1 else column + 1
        intervals_ms += [numbers_in({index: cells}, place)[0] for place in range(column, stop)]
    file.notes.append("It lists intervals without times, so its first beat was put at its start.")
    return BeatList(summed(intervals_ms), _banner(file)[1], [0.0])
