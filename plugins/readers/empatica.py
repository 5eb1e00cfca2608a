"""Empatica's E4 wristband: row 1 is the start, and in a signal row 2 is the rate."""

from __future__ import annotations

import re
from datetime import UTC, datetime

import numpy as np

from bcgview.reader import BeatList, Contents, File, Trace, UserError, moment, number, reader

from ._timing import rows_of_numbers

_START = r'\A\s*"?(1\d{9}(?:[.,]\d+)?|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)"?'
_NEXT = r' *[,;\t|] *"?'
_UNITS = {"BVP": "", "EDA": "µS", "TEMP": "°C", "HR": "bpm"}
_SAME_BEAT_S = 0.1


def _start(file: File) -> datetime | None:
    text = re.findall(_START, "\n".join(file.head[:20]))[0]
    dated = moment(text)
    return dated.replace(tzinfo=UTC) if dated else datetime.fromtimestamp(number(text), UTC)


@reader("Empatica", text=rf'{_START}({_NEXT}\1"?)*[ ,;\t]*\n+"?([1-9]\d{{0,3}}(?:[.,]\d+)?)"?({_NEXT}\3"?)*[ ,;\t]*\n')
def read(file: File) -> Contents:
    at = file.find(r"\d")
    rate_at, width = file.find(r"\d", at), len(re.findall(r"\d{10}|:\d\d:", file.head[at]))
    separator = file.separator(file.head[at]) if width > 1 else ""
    fs = number(file.cells(file.head[rate_at], separator or "\t")[0])
    columns = file.table(rate_at + 1, width, separator).columns
    kind = next((word for word in re.findall("[A-Z]+", file.path.stem.upper()) if word in _UNITS), "")
    if width == 3:
        traces = [Trace(f"ACC {axis}", column, fs, "1/64 g") for axis, column in zip("XYZ", columns, strict=True)]
    else:
        traces = [
            Trace(kind, column, fs, _UNITS.get(kind, ""), "other" if kind or fs <= 4 else None) for column in columns
        ]
    return Contents(traces, _start(file))


@reader("Empatica intervals", text=rf"{_START}{_NEXT}IBI\b", lists_beats=True)
def read_intervals(file: File) -> BeatList:
    """Each row has a beat's time and the interval before it. Intervals that the band doubts are missing."""
    at = file.find("IBI")
    rows = rows_of_numbers(file, file.lines(), at + 1, file.separator(file.head[at]))
    if not rows or any(len(row) != 2 for row in rows):
        raise UserError("Not every row has a time and an interval, or it has no rows. Copy or export it again.")
    ends_s, intervals_s = np.array(rows).T
    starts_s = ends_s - intervals_s
    opens_run = starts_s - np.r_[-np.inf, ends_s[:-1]] > _SAME_BEAT_S
    file.notes.append("Its beats are pulses at the skin, which follow the R-peaks.")
    return BeatList(np.union1d(ends_s, starts_s[opens_run]), _start(file), starts_s[opens_run].tolist())
