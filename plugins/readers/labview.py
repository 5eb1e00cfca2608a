"""National Instruments' LabVIEW: measurement files as text (.lvm) and binary (.tdms)."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from bcgview.reader import Contents, File, Trace, UserError, moment, number, reader

from ._timing import Values, block_starts_s, rate_of

_HEADING = r'"?(?!NaN|Inf)[A-Za-z*]'
_SLOWEST_SIGNAL_HZ = 4


@dataclass
class _Segment:
    rows: slice
    tags: dict[str, list[str]]

    def tag(self, name: str, column: int) -> str:
        """A channel's value stands in its own column."""
        return "".join(self.tags.get(name, [])[column : column + 1])

    def start(self, column: int) -> datetime | None:
        start = moment(f"{self.tag('Date', column)} {self.tag('Time', column)}")
        # LabVIEW's zero stands for no time at all.
        return start if start and start.year > 1904 else None


@reader(
    "LabVIEW text", text=r'^"?LabVIEW Measurement\b.*\n(.*\n){0,20}?"?(Writer_Version|Separator)', suffixes=[".lvm"]
)
def read_text(file: File) -> Contents:
    end = file.find(r"\*End_of_Header")
    names_at = file.find(r'^"?X_Value', end)
    separator = file.separator(file.head[names_at])
    names = file.cells(file.head[names_at], separator)
    names = names[:-1] if names[-1] == "Comment" else names
    table = file.table(end + 1, len(names), separator, _HEADING)
    segments: list[_Segment] = []
    edges = [*(row for row, _ in table.headings), len(table.columns[0])]
    for (first, lines), stop in zip(table.headings, edges[1:], strict=True):
        tags = {cells[0]: cells for cells in (file.cells(line, separator) for line in lines)}
        if "X_Value" not in tags:
            raise UserError(f'The line "{lines[0][:40]}" stands among its rows. Remove it.')
        if segments and tags["X_Value"] != segments[0].tags["X_Value"]:
            raise UserError("Its segments hold different channels. Save each set of channels in a file of its own.")
        segments.append(_Segment(slice(first, stop), tags))
    if segments[0].tag("X_Dimension", 1) not in ("", "Time"):
        raise UserError(f"Its rows run over {segments[0].tag('X_Dimension', 1)}, not time. Save the signal itself.")
    traces: list[Trace] = []
    times_s, x_column = np.empty(0), 0
    for column, name in enumerate(names):
        if name == "X_Value":
            x_column = column
            continue
        # With a time column for each channel, its tags stand one column to the left.
        tag_column = column if segments[0].tag("Delta_X", column) else max(column - 1, 1)
        name, unit = re.sub(r"^Untitled( \d+)?$", "", name), segments[0].tag("Y_Unit_Label", tag_column)
        xs, values = table.columns[x_column], table.columns[column]
        # Given no rate, LabVIEW writes an interval of 1 s, and counts the rows.
        if number(segments[0].tag("Delta_X", tag_column) or "1") == 1 and not np.nansum(xs[:100] % 1):
            traces.append(Trace(name, values, None, unit))
            continue
        samples, fs, row_times_s = _channel(file, xs, values, segments, tag_column)
        times_s = times_s if len(times_s) else row_times_s([row for row, _ in table.comments])
        traces.append(Trace(name, samples, fs, unit, "other" if fs < _SLOWEST_SIGNAL_HZ else None))
    comments = [(time_s, text) for time_s, (_, text) in zip(times_s, table.comments, strict=False)]
    return Contents(traces, segments[0].start(1), comments)


def _channel(
    file: File, xs: Values, values: Values, segments: list[_Segment], column: int
) -> tuple[Values, float, Callable[[list[int]], Values]]:
    """Its samples and rate, and a function that gives the times of rows."""
    stated_fs = rate_of(segments[0].tag("Delta_X", column) or "1")
    has_xs = bool(np.isfinite(xs[:100]).any())
    zeros_s = [xs[each.rows.start] if has_xs else number(each.tag("X0", column)) for each in segments]
    if not (np.diff(zeros_s) > 0).all():
        starts = [each.start(column) for each in segments]
        zeros_s = [(start - starts[0]).total_seconds() if start and starts[0] else math.nan for start in starts]
        zeros_s = zeros_s if (np.diff(zeros_s) > 0).all() else [math.nan] * len(segments)
    starts_s = block_starts_s(file, zeros_s, [len(values[each.rows]) / stated_fs for each in segments])
    firsts = np.array([each.rows.start for each in segments])
    if not has_xs:
        if any(each.tag("Delta_X", column) != segments[0].tag("Delta_X", column) for each in segments):
            raise UserError("Its segments differ in their rates. Save each in a file of its own.")
        # A slower channel leaves the last rows of each write empty.
        is_slower = any(number(cell) < 0.99 / stated_fs for cell in segments[0].tags.get("Delta_X", [])[1:])
        parts = (values[each.rows] for each in segments)
        samples = file.join(
            stated_fs, zip(starts_s, (p[np.isfinite(p)] if is_slower else p for p in parts), strict=True)
        )

        def row_times_s(rows: list[int]) -> Values:
            places = np.searchsorted(firsts, rows, "right") - 1
            return np.array(starts_s)[places] + (rows - firsts[places]) / stated_fs

        return samples, stated_fs, row_times_s
    stamps_s = xs + np.repeat(starts_s - xs[firsts], np.diff(firsts, append=len(xs)))
    stamped = np.isfinite(stamps_s)
    kept_s, kept = (stamps_s, values) if stamped.all() else (stamps_s[stamped], values[stamped])
    steps_s = np.diff(kept_s[:1000])
    if len(kept_s) > 1 and np.median(steps_s) > 1 / _SLOWEST_SIGNAL_HZ and np.ptp(steps_s) > np.median(steps_s):
        fs = (len(kept_s) - 1) / (kept_s[-1] - kept_s[0])
        file.notes.append("Its rows are too far apart for an ECG or BCG, and uneven. They are shown evenly spaced.")
        return kept, fs, lambda rows: np.array(rows) / fs
    is_as_stated = np.abs(kept_s[-1] * stated_fs - (len(kept_s) - 1)) < 0.5 and np.ptp(steps_s) < 0.5 / stated_fs
    fs, (samples,) = (stated_fs, [kept]) if is_as_stated else file.evenly(kept_s, [kept])
    return samples, fs, lambda rows: stamps_s[rows]


@reader("LabVIEW TDMS", magic=rb"TDSm", suffixes=[".tdms"])
def read_tdms(file: File) -> Contents:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.CRITICAL)
    found: list[tuple[Trace, datetime | None]] = []
    with file.path.open("rb") as stream, TdmsFile.open(stream) as tdms:
        if tdms.file_status.incomplete_final_segment:
            file.notes.append("The file is cut off; it was read as far as it goes.")
        groups = [group for group in tdms.groups() if any(map(len, group.channels()))]
        for group in groups:
            found += _group(file, group, f"{group.name} " if len(groups) > 1 else "")
    first = min((start for _, start in found if start), default=None)
    traces = [
        replace(trace, start_s=(start - first).total_seconds() if start and first else 0) for trace, start in found
    ]
    return Contents(traces, first)


def _group(file: File, group: Any, prefix: str) -> list[tuple[Trace, datetime | None]]:
    channels = [each for each in group.channels() if len(each) and each.dtype.kind in "fiubM"]
    if sum(map(len, channels)) > 8 * file.path.stat().st_size:
        raise UserError("It announces more samples than it holds. Copy it again.")
    clocks = [each for each in channels if each.dtype.kind == "M" or re.fullmatch(r"(?i)time\*?( ?\(s\))?", each.name)]
    found = []
    for channel in (each for each in channels if not any(each is clock for clock in clocks)):
        file.progress(0.0)
        facts, samples = channel.properties, channel[:]
        interval_s, start = facts.get("wf_increment", 1), _utc(facts.get("wf_start_time"))
        # 1 s is what LabVIEW writes when it was given no rate.
        fs = rate_of(f"{interval_s:.12g}") if interval_s != 1 else None
        start = start and start + timedelta(seconds=facts.get("wf_start_offset", 0))
        if fs is None and (clock := next((each for each in clocks if len(each) == len(channel)), None)):
            stamps = clock[:]
            if stamps.dtype.kind == "M":
                start, stamps = _utc(stamps[0]), (stamps - stamps[0]) / np.timedelta64(1, "s")
            fs, (samples,) = file.evenly(stamps, [samples])
        found.append((Trace(prefix + channel.name, samples, fs, facts.get("unit_string", "")), start))
    return found


def _utc(stamp: Any) -> datetime | None:
    start = stamp.astype("datetime64[us]").item() if isinstance(stamp, np.datetime64) else None
    return start.replace(tzinfo=UTC) if isinstance(start, datetime) and start.year > 1904 else None
