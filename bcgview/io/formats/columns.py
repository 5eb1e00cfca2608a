"""Columns of equal length, from a text table, a sheet or arrays, as channels."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Indices
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Role
from bcgview.io import limits
from bcgview.io.column_names import names_counter, names_rate, names_time, seconds_per_unit
from bcgview.io.formats import rows
from bcgview.io.formats.base import ROUNDED_STAMPS, Decoded, NoSignalError, make_channels
from bcgview.io.roles import role_by_name, sense_by_name, words_of
from bcgview.io.settings import ImportSettings
from bcgview.io.spool import BLOCK, Spools
from bcgview.io.text import counters
from bcgview.io.text.moments import UNKNOWN_DATE, MomentReader, from_day_count, from_unix, is_unix
from bcgview.io.text.time_axis import TimeAxis, fit_times

_EVENTS = re.compile(
    r"\b(events?|mark(er)?s?|beats?|peaks?|annotations?|labels?|triggers?|tags?|notes?|comments?|button)\b"
)
_SLOWEST_SIGNAL_HZ = 4


@dataclass(frozen=True)
class Column:
    name: str
    """Unique."""
    values: NDArray[Any]
    unit: str = ""
    moments: MomentReader | None = None
    """Set if the cells were dates or clock times."""
    period: float | None = None
    """Of a counter that wraps. Its values run on."""
    notes: tuple[str, ...] = ()
    """To be said if the time is taken from it."""

    @property
    def head(self) -> NDArray[np.float64]:
        """The known values among the first."""
        values = np.asarray(self.values[: counters.PROBE_ROWS], np.float64)
        return values[np.isfinite(values)]

    @property
    def is_named_clock(self) -> bool:
        return bool(self.moments) or names_time(self.name) or names_counter(self.name)


def names_events(name: str) -> bool:
    return bool(_EVENTS.search(words_of(name)))


def could_be_time(name: str, values: NDArray[Any], settings: ImportSettings) -> bool:
    """By its name, or by how it runs. Such a column needs double precision."""
    if name == settings.time_column or names_time(name) or names_counter(name):
        return True
    if not settings.first_rules:
        # A few even steps may be those of a stage or a temperature.
        return not sense_by_name(name) and counters.runs_like_a_clock(values, 50 if role_by_name(name) else 4)
    steps = np.diff(counters.known_head(values))
    rises, falls = steps[steps > 0], steps[steps < 0]
    hardly_falls = len(falls) <= len(rises) / 5 and -falls.sum() <= rises.sum() / 20
    return not role_by_name(name) and hardly_falls and counters.keeps_pace(values)


def decode_columns(
    columns: Sequence[Column],
    settings: ImportSettings,
    spools: Spools,
    stated_fs: float | None = None,
    start_time: datetime | None = None,
    progress: Progress = no_progress,
    marks: Sequence[NDArray[Any]] = (),
) -> Decoded:
    """The stated rate and start are those that the file gives elsewhere. `marks` are set in rows with a remark."""
    rates = [column for column in columns if names_rate(column.name) and len(np.unique(column.head)) == 1]
    stated_fs = stated_fs or next((float(column.head[0]) for column in rates if column.head[0] > 0), None)
    clocks, signals = _clocks_and_signals([each for each in columns if not any(each is r for r in rates)], settings)
    if not signals:
        raise NoSignalError("It holds times but no signal. Open the recording first, then import this file as labels.")
    time_column, notes = settings.time_column, list[str]()
    if time_column and time_column not in (clock.name for clock in clocks):
        raise UserError(f'It has no column "{time_column}" to take the time from. Choose another in the import dialog.')
    choices, unnamed = tuple(each.name for each in clocks), [each.name for each in clocks if not each.is_named_clock]
    rounded = {} if settings.first_rules else {each.name: counters.rounding_s(each.values) for each in clocks}
    if rounded_s := max(rounded.values(), default=0):
        notes.append(
            f"{ROUNDED_STAMPS} to {rounded_s:,.0f} s, as a spreadsheet does, so they were not used. "
            "The original file may have them whole."
        )
    clocks = [each for each in clocks if not rounded.get(each.name)]
    if not settings.first_rules:
        heads = (each.head for each in signals)
        if all(len(head) > 9 and 1e9 < head[0] < 2e9 and abs(head[1:10]).max() < 1e6 for head in heads):
            raise UserError(
                "Its first row seems to be a start time, and the next may be a rate. Open the file as its device "
                "wrote it, or delete the rows that are no samples and give the rate."
            )
        clocks = sorted((_running_on(each, spools) for each in clocks), key=_promise, reverse=True)
        clocks, signals = _in_rows_of_samples(clocks, signals, marks, time_column, spools, notes)
        clocks, signals = _unpacked(clocks, signals, spools, notes)
    limits.check_channel_count(len(signals))
    chosen = [each for each in clocks if time_column in (None, each.name)]
    signal = max(signals, key=lambda each: len(np.unique(each.head[:1000])))
    clock, axis = _best_axis(chosen, signal, stated_fs, settings.first_rules)
    progress(0.6)
    samples = [column.values for column in signals]
    fs = stated_fs or math.nan
    if axis and axis.fs < _SLOWEST_SIGNAL_HZ:
        raise NoSignalError(
            f"Its rows are {1 / axis.fs:.3g} s apart, too far for an ECG or BCG. If it lists beats or rates, open the "
            "recording first and import this file as labels; otherwise correct the unit of its time column."
        )
    if axis:
        samples = axis.lay_out(samples, spools, part_of(progress, 0.6, 1))
        notes += [*axis.notes, *(clock.notes if clock else ())]
        fs = fs if math.isnan(axis.fs) else axis.fs
        if stated_fs and abs(fs / stated_fs - 1) > 0.01:
            notes.append(f"The file states {stated_fs:g} Hz, but its time stamps give {fs:g} Hz, which was used.")
    notes += [
        f'"{name}" runs like a counter or a clock, so it was not read as a signal.'
        for name in unnamed
        if not (axis and axis.guessed and clock and clock.name == name)
    ]
    start_time = _start_time(clocks, clock, axis, start_time, notes)
    samples = [values if spools.holds(values) else spools.stored(values) for values in samples]
    channels = make_channels([each.name for each in signals], [fs] * len(signals), samples, [c.unit for c in signals])
    return Decoded(
        channels,
        start_time,
        notes=tuple(notes),
        time_choices=choices,
        time_column=clock.name if clock else "",
        rate_guessed=bool(axis and axis.guessed),
    )


def _clocks_and_signals(columns: list[Column], settings: ImportSettings) -> tuple[list[Column], list[Column]]:
    names = {each.name for each in columns if _is_clock(each, len(columns), settings)}
    if not settings.first_rules:
        # A ramp or a sawtooth is a test signal where the file has no other.
        rest = [each for each in columns if each.name not in names and role_by_name(each.name) is not Role.OTHER]
        doubtful = [each for each in columns if not (rest or each.is_named_clock or each.name == settings.time_column)]
        first = replace(settings, first_rules=True)
        kept = [each.name for each in doubtful if not _is_clock(each, len(columns), first)]
        names -= {name for name in kept if role_by_name(name) is not Role.OTHER}
    return [each for each in columns if each.name in names], [each for each in columns if each.name not in names]


def _is_clock(column: Column, column_count: int, settings: ImportSettings) -> bool:
    if column.moments or column.name == settings.time_column:
        return True
    if not could_be_time(column.name, column.values, settings):
        return False
    if names_time(column.name) and len(np.unique(column.head)) == 1:
        return True
    if not settings.first_rules and column_count > 1 and counters.runs_like_a_clock(column.values, 4):
        return True
    # "Sample" or "T" may just as well head the signal itself.
    steps = np.diff(column.head)
    cardiac = role_by_name(column.name) in (Role.ECG, Role.BCG)
    sure = names_time(column.name) and len(column.name) > 2 and column_count > 1 and not cardiac
    listed = names_time(column.name) or is_unix(float(column.head[0]) if len(column.head) else 0)
    return sure or ((column_count > 1 or listed) and bool(np.sum(steps > 0) > 3 * np.sum(steps < 0)))


def _running_on(clock: Column, spools: Spools) -> Column:
    """Across the turns of a counter, and the changes of summer time."""
    is_days = len(clock.head) and from_day_count(clock.head[0]) and counters.usual_rise(clock.values) < 1e-4
    if not (clock.moments or is_days):
        values, period = counters.unwrapped(clock.values, spools)
        note = f'"{clock.name}" starts again every {period or 0:,.10g}; it was read as running on.'
        return replace(clock, values=values, period=period, notes=(note,)) if period else clock
    if clock.moments and (clock.moments.has_offsets or not clock.moments.is_time_of_day):
        return clock
    values, changes = counters.without_summer_time(clock.values, 1 if clock.moments else 86_400, spools)
    notes = tuple(
        f"The clock jumps by an hour at row {row + 1}. That was read as a change of summer time, not as a gap; "
        "later times of day are shown as if the clock had run on."
        for row in changes[:2]
    )
    return replace(clock, values=values, notes=notes)


def _in_rows_of_samples(
    clocks: list[Column],
    signals: list[Column],
    marks: Sequence[NDArray[Any]],
    time_column: str | None,
    spools: Spools,
    notes: list[str],
) -> tuple[list[Column], list[Column]]:
    """In the order of their stamps, and without the rows that are no samples. The best clock comes first."""

    def keep(chosen: Indices, note: str) -> None:
        for columns in (clocks, signals):
            columns[:] = [replace(each, values=_taken([each.values], chosen, spools)) for each in columns]
        notes.append(note)

    count = len(signals[0].values)
    usable = [
        place
        for place, each in enumerate(clocks)
        if time_column in (None, each.name) and np.mean(np.diff(each.head) < 0 if len(each.head) > 1 else 1) < 0.6
        if counters.usual_rise(each.values) > 0
    ]
    cardiac = [each.values for each in signals if role_by_name(each.name) is not Role.OTHER]
    cardiac = [values for values in cardiac if len(counters.known_head(values)) > min(count, counters.PROBE_ROWS) / 2]
    cardiac = [values for values in cardiac if len(np.unique(counters.known_head(values))) > 4]
    marks = [*marks, *(each.values for each in signals if names_events(each.name))]
    events = rows.event_rows(cardiac, clocks[usable[0]].values if usable else None, marks) if cardiac else np.arange(0)
    if len(events):
        note = f"Rows that hold no sample, such as row {events[0] + 1} of the table, were left out: {len(events)}."
        kept = np.delete(np.arange(count), events)
        for place, each in enumerate(signals):
            # What such a row holds in another column goes to the sample before it.
            if len(held := np.compress(np.nan_to_num(each.values[events]) != 0, events)):
                values = np.array(each.values)
                values[kept[(np.searchsorted(kept, held) - 1).clip(0)]] = values[held]
                signals[place] = replace(each, values=values)
        keep(kept, note)
    for place in usable:
        if (order := rows.order_by(clocks[place].values)) is not None:
            moved, twice = np.count_nonzero(order != np.sort(order)), len(signals[0].values) - len(order)
            repeats = f" Rows that repeat the times of earlier ones were left out: {twice}." * bool(twice)
            keep(order, f'Rows that were out of order were sorted by "{clocks[place].name}": {moved}.{repeats}')
            break
    # A counter that starts again and again tells nothing of stale rows.
    if usable and not _starts_often(clocks[usable[0]]):
        top, bottom = rows.stale_ends(clocks[usable[0]].values)
        if top or bottom:
            note = f"Rows at its ends that are cut off, or from before a restart, were left out: {top + bottom}."
            keep(np.arange(top, len(signals[0].values) - bottom), note)
    return clocks, signals


def _unpacked(
    clocks: list[Column], signals: list[Column], spools: Spools, notes: list[str]
) -> tuple[list[Column], list[Column]]:
    """With one sample in each row, where numbered columns hold a packet of them."""
    groups: dict[str, list[Column]] = {}
    for each in signals:
        stem = re.sub(r"[\W_]*\d+[\])]?(?=\D*$)", "", each.name)
        groups.setdefault(stem if role_by_name(stem) is not Role.OTHER else each.name, []).append(each)
    for group in groups.values():
        group.sort(key=lambda each: [int(digits) for digits in re.findall(r"\d{1,9}", each.name)])
    sizes = {len(g) for g in groups.values() if len(g) > 2 and rows.follow_each_other([each.values for each in g])}
    if not sizes:
        return clocks, signals
    if len(sizes) > 1:
        raise UserError("Each row holds packets of samples of different lengths. Save it with one row for each sample.")
    size, every = sizes.pop(), np.arange(len(signals[0].values))

    def spread(name: str, columns: list[Column]) -> Column:
        values = _taken([each.values for each in columns] * (size // len(columns)), every, spools)
        return replace(columns[0], name=name, values=values)

    notes.append(f"Each row was read as {size} samples that follow each other, since its columns join up so.")
    signals = []
    for stem, group in groups.items():
        signals += [spread(stem, group)] if len(group) == size else [spread(each.name, [each]) for each in group]
    return [spread(each.name, [each]) for each in clocks], signals


def _taken(columns: Sequence[NDArray[Any]], chosen: Indices, spools: Spools) -> NDArray[Any]:
    """The chosen rows, read across."""
    spool = spools.new(np.float32 if columns[0].dtype == np.float32 else np.float64)
    for first in range(0, len(chosen), step := max(BLOCK // len(columns), 1)):
        spool.append(np.column_stack([values[chosen[first : first + step]] for values in columns]))
    return spool.values()


def _promise(clock: Column) -> tuple[bool, bool, bool, int]:
    """A clock that wraps cannot show a gap longer than its period."""
    named = bool(clock.moments) or names_time(clock.name)
    return not names_counter(clock.name), named, not clock.period, len(np.unique(clock.head))


def _best_axis(
    clocks: Sequence[Column], signal: Column, stated_fs: float | None, first_rules: bool
) -> tuple[Column | None, TimeAxis | None]:
    """Of several, the one with a sure unit and the finest stamps."""
    found: list[tuple[Column, TimeAxis]] = []
    for column in sorted(clocks, key=_promise, reverse=True):
        try:
            axis = _axis(column, signal, stated_fs, first_rules)
        except UserError:
            if not found and not (names_counter(column.name) or (_counts(column) and not first_rules)):
                raise
            continue
        if axis:
            found.append((column, axis))
            if axis.unit_s and not axis.guessed:
                return column, axis
    return max(found, key=lambda pair: pair[1].guessed, default=(None, None))


def _starts_often(clock: Column) -> bool:
    return bool(np.sum(np.diff(clock.head) < -10 * counters.usual_rise(clock.values)) > 3)


def _counts(clock: Column) -> bool:
    """In ones, and under a name that does not speak of time."""
    steps = np.diff(clock.head)
    if clock.moments or names_time(clock.name) or seconds_per_unit(clock.name) or not steps.any():
        return False
    in_ones = abs(np.median(steps[steps != 0])) == 1 and not is_unix(clock.head[0])
    return bool(in_ones or _starts_often(clock) or np.mean(steps < 0) > 0.6)


def _axis(column: Column, signal: Column, stated_fs: float | None, first_rules: bool) -> TimeAxis | None:
    values, head = np.asarray(column.values, np.float64), column.head
    counts = (names_counter(column.name) and not column.moments) or (not first_rules and _counts(column))
    falls = first_rules and counts and (np.diff(head) < 0).any() and not np.isnan(values).any()
    if falls and math.log2(max(head.max(), 0) + 1) in (4, 8, 16):
        values = np.unwrap(values, period=head.max() + 1)
    if column.moments and not np.any(head % 86_400):
        return None
    with np.errstate(all="ignore"):
        fit = fit_times(values, not first_rules, signal.values) if len(head) and np.abs(head).max() < 1e20 else None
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
                if len(column.head) > 100 and not np.any(column.head % 60):
                    notes.append(f"{ROUNDED_STAMPS} to minutes, so its start may be up to a minute off.")
                return day + timedelta(seconds=first)
        elif column.moments.is_time_of_day and first >= 1 and of_day_s is None:
            of_day_s = first
    if of_day_s is None:
        return stated
    return (day or datetime.combine(UNKNOWN_DATE, time())) + timedelta(seconds=of_day_s)
