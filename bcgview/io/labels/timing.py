"""From the numbers in a column of labels to seconds on the recording's axis."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta

import numpy as np

from bcgview.core.arrays import Floats
from bcgview.core.errors import UserError
from bcgview.core.recording import Recording
from bcgview.core.timetext import seconds_since_midnight
from bcgview.core.tracks import TRACKS
from bcgview.io.column_names import seconds_per_unit
from bcgview.io.labels.base import BeatUnit
from bcgview.io.labels.cells import CellColumn, CellTable
from bcgview.io.text.moments import UNKNOWN_DATE, from_day_count, from_unix, is_unix
from bcgview.io.text.splitting import Kind

BEAT_INTERVAL_S = (0.25, 2.5)
"""The median interval of any living heart lies in here."""
ONE_ZONE_NOTE = "Only one of the two files gives a time zone; both were taken to use it. Check the alignment."
_DAY_S = 86_400


class UnclearUnitError(UserError):
    """The dialog can settle this, so it is told which column was meant."""

    def __init__(self, message: str, table: CellTable, column: CellColumn) -> None:
        super().__init__(
            f'{message} Choose the unit in the import dialog, or head the column "time_s", "time_ms" or "sample".'
        )
        self.columns = tuple(each.name for each in table.columns if each.kind.is_value)
        self.column = column.name
        self.doubt = message


def unix_scale(column: CellColumn) -> float | None:
    """How many of the column's units make a second, if it holds Unix times."""
    middle = float(np.median(column.known)) if len(column.known) and column.kind is Kind.NUMBER else 0
    return next((scale for scale in (1, 1e3, 1e6, 1e9) if is_unix(middle / scale)), None)


def counts_days(column: CellColumn) -> bool:
    """As a spreadsheet does, when it has turned dates into numbers."""
    known = column.known
    return len(known) > 2 and bool(from_day_count(known.min())) and bool(0 < np.ptp(known) < 1e-3 * len(known))


def names_samples(column: CellColumn) -> bool:
    return bool(re.search(r"\b(samples?|index|indices|idx|locs?)\b", column.words))


@dataclass
class Timing:
    """Reads the columns of one table. It keeps the notes, and the wall clock at time 0."""

    table: CellTable
    recording: Recording | None
    track: str
    fs: float | None
    notes: list[str] = field(default_factory=list)
    start_time: datetime | None = None

    def unit_of(self, column: CellColumn, are_beats: bool) -> BeatUnit:
        """For a column of times, not of intervals."""
        if column.kind is Kind.MOMENT or unix_scale(column) or counts_days(column):
            return BeatUnit.WALL_CLOCK
        unit_s = seconds_per_unit(f"{column.name} {column.unit}")
        if unit_s in (1, 1e-3):
            return BeatUnit.SECONDS if unit_s == 1 else BeatUnit.MILLISECONDS
        if unit_s:
            raise UnclearUnitError(
                f'The unit of "{column.name}" is neither seconds nor milliseconds.', self.table, column
            )
        if names_samples(column) or "sample" in column.unit:
            return BeatUnit.SAMPLES
        times = np.unique(column.known)
        if not are_beats or len(times) < 3 or np.median(np.diff(times)) < 2 * BEAT_INTERVAL_S[1]:
            if self.recording and len(times) and times[0] > self.recording.duration_s:
                raise UnclearUnitError(f'As seconds, "{column.name}" lies after the recording.', self.table, column)
            return BeatUnit.SECONDS
        return self._samples_or_milliseconds(column, times)

    def _samples_or_milliseconds(self, column: CellColumn, times: Floats) -> BeatUnit:
        step, end_s = float(np.median(np.diff(times))), self.recording.duration_s if self.recording else np.inf
        fs = self._sample_clock()[0]
        per_s = {BeatUnit.SAMPLES: fs, BeatUnit.MILLISECONDS: 1000.0} if fs else {}
        fitting = [
            unit
            for unit, count in per_s.items()
            if BEAT_INTERVAL_S[0] <= step / count <= BEAT_INTERVAL_S[1] and times[-1] / count <= end_s + 1
        ]
        if len(fitting) == 2:
            filling = [unit for unit in fitting if times[-1] / per_s[unit] > 0.95 * end_s]
            fitting = fitting[:1] if fs == 1000 or self.table.fs else filling
        if len(fitting) != 1:
            raise UnclearUnitError(f'"{column.name}" could count samples or milliseconds.', self.table, column)
        self.notes.append(f'"{column.name}" names no unit, and was read as {fitting[0]}.')
        return fitting[0]

    def _sample_clock(self) -> tuple[float | None, float]:
        """The rate, and the time of sample 0."""
        if self.fs or not self.recording:
            return self.fs, 0.0
        channel = (self.recording.with_role(TRACKS[self.track].role) or self.recording.channels)[0]
        return channel.fs, channel.start_s

    def seconds(self, column: CellColumn, unit: BeatUnit) -> Floats:
        values = column.checked()
        if unit is BeatUnit.WALL_CLOCK or column.kind is Kind.MOMENT:
            return self._from_wall_clock(column)
        self.start_time = self.table.start_time or self.table.origin_time
        if self.table.origin_time and self.recording and self.recording.start_time and unit is BeatUnit.SECONDS:
            self.start_time = self.recording.start_time
            return values + seconds_apart(self.start_time, self.table.origin_time)
        if unit is not BeatUnit.SAMPLES:
            return values / (1000 if unit is BeatUnit.MILLISECONDS else 1)
        fs, zero_s = self._sample_clock()
        if not fs:
            raise UserError(
                "It counts samples but gives no rate. Give it with --fs, "
                'or put a line such as "# fs: 250" above the table.'
            )
        if self.recording and not self.fs and len({each.fs for each in self.recording.channels}) > 1:
            self.notes.append(f"The recording has several rates; samples were counted at {fs:g} Hz.")
        return zero_s + values / fs

    def _from_wall_clock(self, column: CellColumn) -> Floats:
        start = self.recording.start_time if self.recording else None
        if not len(column.known):
            return column.values
        first = float(column.known.min())
        if column.kind is Kind.MOMENT:
            self.notes += column.moments.notes
            seconds = column.values - first
            midnight = column.moments.midnight
            if not midnight and self._is_elapsed(column, start):
                return column.values
            if midnight and midnight.date() == date(1970, 1, 1):  # Elapsed time, written as a date.
                return column.values
            begins = (midnight or datetime.combine(UNKNOWN_DATE, time())) + timedelta(seconds=first)
        elif counts_days(column) and (day := from_day_count(first)):
            seconds, begins = ((column.values - first) * _DAY_S).round(3), day
        elif (scale := unix_scale(column)) and is_unix(first / scale):
            seconds, begins = (column.values - first) / scale, from_unix(first / scale)
        else:
            raise UnclearUnitError(f'"{column.name}" does not hold Unix times throughout.', self.table, column)
        if self.start_time is None:
            self.start_time = start or begins
            if self.recording and not start:
                self.notes.append(
                    "The recording has no start time, so the first label was put at 0 s. Align the clocks."
                )
            elif start and (start.tzinfo is None) != (begins.tzinfo is None):
                self.notes.append(ONE_ZONE_NOTE)
        return seconds + seconds_apart(self.start_time, begins)

    def _is_elapsed(self, column: CellColumn, start: datetime | None) -> bool:
        """Times like 0:01:30 count from the start, unless as times of day they fall in the recording."""
        first_s = float(column.known.min())
        if not column.moments.is_time_of_day or "elapsed" in column.words:
            return True
        if (
            start
            and self.recording
            and (first_s + 60 - seconds_since_midnight(start)) % _DAY_S < self.recording.duration_s + 60
        ):
            return False
        return first_s < (self.recording.duration_s if self.recording else 60)


def seconds_apart(start: datetime, moment: datetime) -> float:
    if (start.tzinfo is None) != (moment.tzinfo is None):
        start, moment = start.replace(tzinfo=None), moment.replace(tzinfo=None)
    apart_s = (moment - start).total_seconds()
    # Without a date, it is the next time that the clock shows this, give or take a few hours' head start.
    undated = UNKNOWN_DATE in (start.date(), moment.date())
    return (apart_s + _DAY_S / 4) % _DAY_S - _DAY_S / 4 if undated else apart_s
