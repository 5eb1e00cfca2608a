"""Empatica's E4 wristband: row 1 is the start, and in a signal row 2 is the rate."""

from __future__ import annotations

import re
from datetime import UTC, datetime

import numpy as np

from bcgview.reader import BeatList, Contents, File, Trace, UserError, moment, number, reader

from ._timing import listed_rows, numbers_in

_START = r'^[" ]*(1\d{9}(?:[.,]\d+)?|1[.,]\d{9,}[eE]\+?0?9|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)'
_NEXT = r'[" ]*[,;\t|][" ]*'
_RATE = r'[" ]*([1-9]\d{0,3}(?:[.,]\d+)?(?:[eE]\+?0?[0-3])?)'
_END = r'[" ,;\t]*\n+'
_TITLES = r'\A(?:(?![" ]*[-\d]).*\n){0,8}'
_UNITS = {"BVP": "", "EDA": "µS", "TEMP": "°C", "HR": "bpm"}
_SAME_BEAT_S = 0.1


def _start(line: str) -> datetime:
    text = re.findall(_START, line)[0]
    dated = moment(text)
    return dated.replace(tzinfo=UTC) if dated else datetime.fromtimestamp(number(text), UTC)


@reader("Empatica", text=rf"{_TITLES}{_START}({_NEXT}\1)*{_END}{_RATE}({_NEXT}\3)*{_END}")
def read(file: File) -> Contents:
    at = file.find(_START)
    rate_at, width = file.find(r"\d", at), file.head[at].count(re.findall(_START, file.head[at])[0])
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
    return Contents(traces, _start(file.head[at]))


@reader("Empatica intervals", text=rf"{_START}{_NEXT}IBI\b", lists_beats=True)
def read_intervals(file: File) -> BeatList:
    """Each row has a beat's time and the interval before it. Intervals that the band doubts are missing."""
    at = file.find(f"{_START}{_NEXT}IBI")
    rows = listed_rows(file, at + 1, file.separator(file.head[at]))
    if not rows:
        raise UserError("It lists no intervals: the band found none that it trusts. Choose another file.")
    ends_s, intervals_s = (np.array(numbers_in(rows, column)) for column in (0, 1))
    starts_s = ends_s - intervals_s
    opens_run = starts_s - np.r_[-np.inf, ends_s[:-1]] > _SAME_BEAT_S
    file.notes.append("Its beats are pulses at the skin, which follow the R-peaks.")
    return BeatList(np.union1d(ends_s, starts_s[opens_run]), _start(file.head[at]), starts_s[opens_run].tolist())
