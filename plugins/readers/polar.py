"""Polar's sensors: signals stamped in nanoseconds from 2000, pulse intervals, and the watches' .hrm files."""

from __future__ import annotations

import itertools
import re
from datetime import datetime, timedelta

import numpy as np

from bcgview.reader import BeatList, Contents, File, Trace, UserError, moment, number, reader

from ._timing import Values, listed_rows, numbers_in, summed

_NANOSECONDS = r"(?<![\d.])([5-9]\d\d([ .,']?\d{3}){5}\b|[5-9][.,]\d{9,}e\+?17)"
_HEADER = r"(?i)^(?!.*interval)(?=.*[,;\t|]).*\btime ?(stamp)?\b"
_SIGNAL = rf"{_HEADER}(?:(?<=sensor timestamp) \[ns\]|.*\n([^\d\n]*\n)*.*{_NANOSECONDS})"
_PULSES = r"(?i)^(?=.*phone.*timestamp).*PP-interval \[ms\]"
_UNSET_YEAR = 2019
"""A sensor whose clock was never set counts from its start."""
_R_R_MODE = 238
_SHORTEST_DROPOUT_S = 1.5
_BATCHES_COMPARED = 4


@reader("Polar", text=_SIGNAL)
def read_signal(file: File) -> Contents:
    at = file.find(_HEADER)
    separator = file.separator(file.head[at])
    names = file.cells(file.head[at], separator)
    clocks = [place for place, name in enumerate(names) if "time" in name.lower()]
    clock = next((place for place in clocks if "sensor" in names[place].lower()), clocks[0])
    columns = file.table(at + 1, len(names), separator, ignore=set(clocks) - {clock}).columns
    stamps_s = columns[clock] / 1e9
    places = [place for place in range(len(names)) if place not in clocks]
    fs, laid = file.evenly(stamps_s, [columns[place] for place in places])
    start = moment(file.cells(file.head[file.find(r"\d", at)], separator)[clocks[0]])
    if start is None and 0 < stamps_s[0] < 2e9:
        start = datetime(2000, 1, 1) + timedelta(seconds=round(stamps_s[0], 4))
        if start.year <= _UNSET_YEAR:
            file.notes.append("The sensor's clock seems not to have been set, so the start is unknown.")
            start = None
    traces = []
    for name, samples in zip((names[place] for place in places), laid, strict=True):
        unit = "".join(re.findall(r"\[(.*?)\]", name)[:1]) or ("µV" if name.lower() == "ecg" else "")
        # Its gyroscope and magnetometer have an X, Y and Z too, and its light sensor plain channels.
        is_other = unit in ("dps", "G") or re.match(r"(?i)channel \d|ambient", name)
        traces.append(Trace(name, samples, fs, unit, "other" if is_other else None))
    return Contents(traces, start)


@reader("Polar pulse intervals", text=_PULSES, lists_beats=True)
def read_pulses(file: File) -> BeatList:
    at = file.find(_PULSES)
    separator = file.separator(file.head[at])
    names, rows = [name.lower() for name in file.cells(file.head[at], separator)], listed_rows(file, at + 1, separator)
    if len(rows) > 1 and len(rows[max(rows)]) < len(rows[min(rows)]):
        file.notes.append("The last line is cut off and was left out.")
        rows.popitem()
    sums_s = summed(numbers_in(rows, names.index("pp-interval [ms]")))
    clock = next(place for place, name in enumerate(names) if name.startswith("phone"))
    texts = [cells[clock] for cells in rows.values()]
    stamps = {text: moment(text) for text in texts}
    known = {text: stamp for text, stamp in stamps.items() if stamp}
    if unreadable := [text for text in stamps if text not in known]:
        raise UserError(f'"{unreadable[0][:40]}" is no time stamp. Correct it.')
    stamps_s = np.array([(known[text] - known[texts[0]]).total_seconds() for text in texts])
    is_valid = np.equal(numbers_in(rows, names.index("blocker")) if "blocker" in names else [0] * len(rows), 0)
    times_s = np.empty(0)
    run_starts_s: list[float] = []
    for first, stop, lag_s in _runs(sums_s[1:], stamps_s):
        # A beat is sure if an interval that the sensor vouches for begins or ends with it.
        run_s = (sums_s[first : stop + 1] + lag_s)[
            np.r_[is_valid[first:stop], False] | np.r_[False, is_valid[first:stop]]
        ]
        run_s = run_s[run_s > times_s[-1] + 0.2] if len(times_s) else run_s
        times_s, run_starts_s = np.r_[times_s, run_s], [*run_starts_s, *run_s[:1]]
    if not len(times_s):
        raise UserError("The sensor marks every interval as disturbed. Choose another file.")
    file.notes.append("Its beats are pulses at the skin, which follow the R-peaks. Align the clocks.")
    if not is_valid.all():
        file.notes.append(
            f"Intervals that the sensor marks as disturbed: {np.sum(~is_valid)}. Beats between two are left out."
        )
    if len(run_starts_s) > 1:
        file.notes.append(f"The intervals break off {len(run_starts_s) - 1} times; each run was placed by its stamps.")
    zero_s = times_s[0]
    return BeatList(
        times_s - zero_s, known[texts[0]] + timedelta(seconds=zero_s), [each - zero_s for each in run_starts_s]
    )


def _runs(sums_s: Values, stamps_s: Values) -> list[tuple[int, int, float]]:
    """The rows of each unbroken run, and how far its stamps lead its sums.

    Intervals arrive in batches, so only a batch's last beat lies near its stamp, and the promptest batch nearest.
    """
    lasts = np.flatnonzero(np.diff(stamps_s, append=np.inf) > 0.1)
    lags_s, breaks = stamps_s[lasts] - sums_s[lasts], [0]
    for batch in range(1, len(lasts)):
        before = lags_s[max(batch - _BATCHES_COMPARED, breaks[-1]) : batch]
        # The last batch may end long before its stamp, if the recording was stopped.
        leeway_s = np.median(np.diff(stamps_s[lasts])) if batch == len(lasts) - 1 else 0
        if lags_s[batch : batch + _BATCHES_COMPARED].min() - before.min() > _SHORTEST_DROPOUT_S + leeway_s:
            breaks.append(batch)
    firsts = np.r_[0, lasts + 1]
    return [
        (int(firsts[first]), int(firsts[stop]), float(lags_s[first:stop].min()))
        for first, stop in itertools.pairwise([*breaks, len(lasts)])
    ]


@reader(
    "Polar HRM",
    text=r"^\[Params\]\s*\n(\w+=.*\n+){0,30}?(Monitor|SMode|Interval)=",
    suffixes=[".hrm"],
    lists_beats=True,
)
def read_hrm(file: File) -> BeatList:
    lines = [line.strip() for line in file.lines()]
    params = dict(re.findall(r"(?m)^(\w+)=(.*)", "\n".join(lines[:60])))
    if number(params.get("Interval", "")) != _R_R_MODE:
        raise UserError("It holds a heart rate every few seconds, not each beat. Record with R-R intervals turned on.")
    if "[HRData]" not in lines:
        raise UserError("It has no section [HRData] with the intervals. Copy or export it again.")
    rows = listed_rows(file, lines.index("[HRData]") + 1, " ")
    intervals_ms = numbers_in(dict(itertools.takewhile(lambda row: row[1][0][0] != "[", rows.items())), 0)
    day = re.sub(r"(\d{4})(\d\d)(\d\d)", r"\1-\2-\3", params.get("Date", ""))
    file.notes.append("It lists intervals without times, so its first beat was put at its start.")
    return BeatList(summed(intervals_ms), moment(f"{day} {params.get('StartTime', '')}"), [0.0])
