"""Columns of equal length, from a text table, a sheet or arrays, as channels."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Role
from bcgview.io import limits
from bcgview.io.column_names import names_counter, names_rate, names_time, seconds_per_unit
from bcgview.io.formats.base import Decoded, NoSignalError, make_channels
from bcgview.io.roles import role_by_name
from bcgview.io.spool import Spools
from bcgview.io.text.moments import UNKNOWN_DATE, MomentReader, from_unix, is_unix
from bcgview.io.text.time_axis import TimeAxis, fit_times

_PROBE_ROWS = 50_000
_SLOWEST_SIGNAL_HZ = 4


@dataclass(frozen=True)
class Column:
    name: str
    """Unique."""
    values: NDArray[Any]
    unit: str = ""
    moments: MomentReader | None = None
    """Set if the cells were dates or clock times."""

    @property
    def head(self) -> NDArray[np.float64]:
        """The known values among the first."""
        values = np.asarray(self.values[:_PROBE_ROWS], np.float64)
        return values[np.isfinite(values)]


def could_be_time(name: str, values: NDArray[Any]) -> bool:
    """By its name, or because it rises steadily. Such a column needs double precision."""
    if names_time(name) or names_counter(name):
        return True
    head = np.asarray(values[:_PROBE_ROWS], np.float64)
    rows = np.flatnonzero(np.abs(head) < 1e20)
    steps = np.diff(head[rows])
    rises, falls = steps[steps > 0], steps[steps < 0]
    if role_by_name(name) or len(rises) < 4 or len(falls) > len(rises) / 5 or -falls.sum() > rises.sum() / 20:
        return False
    # A drifting signal rises too, but not at one pace. The median passes over gaps.
    marks = rows[1:][steps > 0][:: max(len(rises) // 16, 1)]
    paces = np.diff(head[marks]) / np.diff(marks)
    return is_unix(head[rows[0]]) or bool(np.median(np.abs(paces - np.median(paces))) < 0.03 * np.median(paces))


def decode_columns(
    columns: Sequence[Column],
    time_column: str | None,
    spools: Spools,
    stated_fs: float | None = None,
    start_time: datetime | None = None,
    progress: Progress = no_progress,
) -> Decoded:
    """`time_column` is as in ImportSettings. The stated rate and start are those that the file gives elsewhere."""
    rates = [column for column in columns if names_rate(column.name) and len(np.unique(column.head)) == 1]
    stated_fs = stated_fs or next((float(column.head[0]) for column in rates if column.head[0] > 0), None)
    rest = [column for column in columns if not any(column is rate for rate in rates)]
    clocks = [column for column in rest if _is_clock(column, len(rest), time_column)]
    signals = [column for column in rest if not any(column is clock for clock in clocks)]
    if not signals:
        raise NoSignalError("It holds times but no signal. Open the recording first, then import this file as labels.")
    limits.check_channel_count(len(signals))
    if time_column and time_column not in (clock.name for clock in clocks):
        raise UserError(f'It has no column "{time_column}" to take the time from. Choose another in the import dialog.')
    chosen = [clock for clock in clocks if time_column in (None, clock.name)]
    clock, axis = _best_axis(chosen, stated_fs)
    progress(0.6)
    samples = [column.values for column in signals]
    fs, notes = stated_fs or math.nan, []
    if axis and axis.fs < _SLOWEST_SIGNAL_HZ:
        raise NoSignalError(
            f"Its rows are {1 / axis.fs:.3g} s apart, too far for an ECG or BCG. If it lists beats or rates, open the "
            "recording first and import this file as labels; otherwise correct the unit of its time column."
        )
    if axis:
        samples = axis.lay_out(samples, spools, part_of(progress, 0.6, 1))
        notes += axis.notes
        fs = fs if math.isnan(axis.fs) else axis.fs
        if stated_fs and abs(fs / stated_fs - 1) > 0.01:
            notes.append(f"The file states {stated_fs:g} Hz, but its time stamps give {fs:g} Hz, which was used.")
    start_time = _start_time(clocks, clock, axis, start_time, notes)
    samples = [values if spools.holds(values) else spools.stored(values) for values in samples]
    channels = make_channels([each.name for each in signals], [fs] * len(signals), samples, [c.unit for c in signals])
    return Decoded(
        channels,
        start_time,
        notes=tuple(notes),
        time_choices=tuple(each.name for each in clocks),
        time_column=clock.name if clock else "",
        rate_guessed=bool(axis and axis.guessed),
    )


def _is_clock(column: Column, column_count: int, time_column: str | None) -> bool:
    if column.moments or column.name == time_column:
        return True
    if not could_be_time(column.name, column.values):
        return False
    if names_time(column.name) and len(np.unique(column.head)) == 1:
        return True
    # "Sample" or "T" may just as well head the signal itself.
    steps = np.diff(column.head)
    cardiac = role_by_name(column.name) in (Role.ECG, Role.BCG)
    sure = names_time(column.name) and len(column.name) > 2 and column_count > 1 and not cardiac
    listed = names_time(column.name) or is_unix(float(column.head[0]) if len(column.head) else 0)
    return sure or ((column_count > 1 or listed) and bool(np.sum(steps > 0) > 3 * np.sum(steps < 0)))


def _best_axis(clocks: Sequence[Column], stated_fs: float | None) -> tuple[Column | None, TimeAxis | None]:
    """Of several, the one with a sure unit and the finest stamps."""

    def promise(column: Column) -> tuple[bool, bool, int]:
        named = bool(column.moments) or names_time(column.name)
        return not names_counter(column.name), named, len(np.unique(column.head))

    found: list[tuple[Column, TimeAxis]] = []
    for column in sorted(clocks, key=promise, reverse=True):
        try:
            axis = _axis(column, stated_fs)
        except UserError:
            if not found and not names_counter(column.name):
                raise
            continue
        if axis:
            found.append((column, axis))
            if axis.unit_s and not axis.guessed:
                return column, axis
    return max(found, key=lambda pair: pair[1].guessed, default=(None, None))


def _axis(column: Column, stated_fs: float | None) -> TimeAxis | None:
    values = np.asarray(column.values, np.float64)
    counts = names_counter(column.name) and not column.moments
    if (
        counts
        and len(column.head)
        and math.log2(max(column.head.max(), 0) + 1) in (4, 8, 16)
        and (np.diff(column.head) < 0).any()
    ):
        values = (
            np.unwrap(np.nan_to_num(values), period=column.head.max() + 1) if not np.isnan(values).any() else values
        )
    if column.moments and not np.any(column.head % 86_400):
        return None
    with np.errstate(all="ignore"):
        fit = fit_times(values) if len(column.head) and np.abs(column.head).max() < 1e20 else None
    if fit is None or not 1e-12 < fit.step < 1e15:
        return None
    if column.moments:
        return TimeAxis(fit, None if column.moments.minutes_or_hours else 1.0)
    if counts:
        return TimeAxis(fit, None)
    unit_s = seconds_per_unit(f"{column.name} {column.unit}")
    return TimeAxis(fit, unit_s) if unit_s else TimeAxis.in_likely_unit(fit, column.name, stated_fs)


def _start_time(
    clocks: Sequence[Column], chosen: Column | None, axis: TimeAxis | None, stated: datetime | None, notes: list[str]
) -> datetime | None:
    if axis and axis.start_time:
        return axis.start_time
    day = stated and datetime.combine(stated.date(), time(), stated.tzinfo)
    of_day_s = None
    for column in sorted((each for each in clocks if len(each.head)), key=lambda each: each is not chosen):
        first = round(axis.first_s, 4) if axis and axis.unit_s and column is chosen else float(column.head[0])
        if not column.moments:
            scales = (1, 1e3, 1e6, 1e9) if column is not chosen else ()
            if unix_s := next((first / scale for scale in scales if is_unix(first / scale)), None):
                return from_unix(unix_s)
        elif column.moments.midnight:
            notes += column.moments.notes
            day = column.moments.midnight
            if np.any(column.head % 86_400):
                return day + timedelta(seconds=first)
        elif column.moments.is_time_of_day and first >= 1 and of_day_s is None:
            of_day_s = first
    if of_day_s is None:
        return stated
    return (day or datetime.combine(UNKNOWN_DATE, time())) + timedelta(seconds=of_day_s)
