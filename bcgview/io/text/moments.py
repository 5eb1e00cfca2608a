"""Dates and clock times as they are written in cells."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

UNKNOWN_DATE = date(1985, 1, 1)
"""Stands in when a file gives the time of day alone, as it does in EDF."""

_DAY_S = 86_400
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DATE = (
    r"\d{4}(?P<a>[-/.])\d\d?(?P=a)\d\d?|\d\d?(?P<b>[-/.])\d\d?(?P=b)(?:\d{4}|\d\d)|"
    rf"\d\d?\.?[- ]{_MONTH}[- ](?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? \d{{4}}"
)
_ZONE_HOURS = {"WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "HKT": 8}
_ZONE_HOURS |= {"SGT": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "UTC": 0, "GMT": 0}
_ZONE_HOURS |= {"EDT": -4, "EST": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}
_ZONE_NAME = rf"[A-Z]+(?:/[\w+-]+){{1,2}}|{'|'.join(_ZONE_HOURS)}|[ABCI]ST|[ACI]DT|(?<=\()[A-Z ]+ Time"
"""CST and its like stand for several zones, so they give no offset."""
_MOMENT = re.compile(
    r"(?:(?P<weekday>mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
    rf"(?:(?P<days>\d{{1,2}}) days?,? (?=\d+:)|(?P<date>{_DATE}))?(?:(?(date)(?:T|_|,? +))"
    r"(?P<first>\d{1,3}):(?P<second>[0-5]?\d)(?::(?P<third>[0-6]?\d))?(?:(?:[.,]|:(?=\d{3}))(?P<fraction>\d{1,12}))?"
    r" ?(?P<half>[AP]M)? ?(?P<zone>(?:UTC|GMT)?[+-][01]\d(?::?[0-5]\d)?|Z|UTC|GMT)?"
    rf"(?P<named> ?[\[(]?(?P<place>{_ZONE_NAME})\)?)?)?",
    re.IGNORECASE | re.ASCII,
)
_PLAIN_ISO = re.compile(r"(\d{4}-\d\d-\d\d[T ])?\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:?\d\d)?")


def _match(cell: str) -> re.Match[str] | None:
    text = (cell if cell.isascii() else " ".join(cell.split())).strip(" \t'[]")
    return _MOMENT.fullmatch(text) if 0 < len(text) < 90 else None


def is_moment(cell: str) -> bool:
    return bool(_match(cell))


def has_clock(cell: str) -> bool:
    match = _match(cell)
    return bool(match and match["first"])


def parse_moment(cell: str) -> datetime | None:
    """One date, with or without its time of day."""
    reader = MomentReader()
    seconds = float(reader.read([cell])[0])
    return reader.midnight + timedelta(seconds=seconds) if reader.midnight and math.isfinite(seconds) else None


def start_text(start: datetime) -> str:
    """For people to read. A date that is not known is not shown."""
    return f"{start:%H:%M:%S}" if start.date() == UNKNOWN_DATE else f"{start:%Y-%m-%d %H:%M:%S %Z}".strip()


def from_unix(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def from_day_count(days: float) -> datetime | None:
    """A date as spreadsheets or MATLAB count it; None if the number is no likely one."""
    for low, high, zero in ((32_000, 56_000, 0), (726_000, 750_000, 693_960)):
        if low < days < high:
            return datetime(1899, 12, 30) + timedelta(seconds=round((days - zero) * _DAY_S, 3))
    return None


def is_unix(seconds: float) -> bool:
    """From 1989 to 2052."""
    return 6e8 < seconds < 2.6e9


class MomentReader:
    """Turns one column's cells, in their order, into seconds from the midnight before the first."""

    def __init__(self) -> None:
        self.minutes_or_hours = False
        """Times like 12:30 could be either; they were read as minutes and seconds."""
        self.is_worded = False
        """The cells name a zone, a weekday or days gone by."""
        self.has_offsets = False
        """Each says how far it is from UTC, so a change of the clocks is no jump."""
        self._is_elapsed = False
        self._first: dict[str, date] = {}
        """The first date, for each order of day and month that is still possible."""
        self._first_text = ""
        self._days: dict[str, float] = {}
        self._zone_s: int | None = None
        self._period_s = _DAY_S
        self._previous_s = math.nan
        self._carried_s = 0.0

    @property
    def midnight(self) -> datetime | None:
        """What second 0 stands for; None if there are no dates."""
        zone = None if self._zone_s is None else timezone(timedelta(seconds=self._zone_s))
        return next((datetime.combine(day, time(), zone) for day in self._first.values()), None)

    @property
    def is_time_of_day(self) -> bool:
        return self._period_s == _DAY_S and not self._is_elapsed

    @property
    def notes(self) -> list[str]:
        if len(set(self._first.values())) < 2:
            return []
        return [f"The date {self._first_text} could be day or month first; it was read as {self.midnight:%d %B %Y}."]

    def read(self, cells: Sequence[str]) -> NDArray[np.float64]:
        """NaN where a cell holds no time."""
        seconds = self._read_iso(cells) if len(cells) > 1000 else None
        if seconds is None:
            seconds = np.array([self._seconds(cell) for cell in cells], np.float64)
        known = np.flatnonzero(~np.isnan(seconds))
        if not (self._first or self._is_elapsed) and len(known):
            steps_s = np.diff(seconds[known], prepend=self._previous_s)
            self._previous_s = seconds[known[-1]]
            # Jitter can step back over midnight too.
            turns = (steps_s < -0.5 * self._period_s).astype(int) - (steps_s > 0.99 * self._period_s)
            carried_s = self._carried_s + self._period_s * np.cumsum(turns)
            seconds[known] += carried_s
            self._carried_s = carried_s[-1]
        return seconds

    def _read_iso(self, cells: Sequence[str]) -> NDArray[np.float64] | None:
        """Several times quicker, for the commonest spelling."""
        import pandas as pd

        first_s = self._seconds(cells[0])
        if (words := _match(cells[0])) and (words["days"] or words["named"]):
            # Where the words change, what is left is no ISO time, and each cell is read by itself.
            before = cells[0][: words.start("first")] if words["days"] else ""
            after = cells[0][words.start("named") :] if words["named"] else ""
            cells = [cell.removeprefix(before).removesuffix(after) for cell in cells]
            if words["named"] and not _PLAIN_ISO.fullmatch(cells[-1]):
                return None
        match = _PLAIN_ISO.fullmatch(cells[0])
        if not match:
            return None
        texts = cells if match[1] else [f"{UNKNOWN_DATE} {cell}" for cell in cells]
        try:
            stamps = pd.to_datetime(texts, format="ISO8601", utc=True)
        except (ValueError, OverflowError):
            return None
        return first_s + (stamps - stamps[0]).total_seconds().to_numpy()

    def _seconds(self, cell: str) -> float:
        match = _match(cell)
        if not match or (self._first and not match["date"]):
            return math.nan
        day = self._day(match["date"], bool(match["half"])) if match["date"] else int(match["days"] or 0)
        self._is_elapsed |= bool(match["days"])
        self.is_worded |= bool(match["days"] or match["named"] or match["weekday"]) or not cell.isascii()
        if not match["first"]:
            return day * _DAY_S
        first, second, third = int(match["first"]), int(match["second"]), int(match["third"] or 0)
        fraction = float(f"0.{match['fraction'] or 0}")
        if not (match["third"] or match["half"]) and (match["fraction"] or not match["date"]):
            self._period_s, self.minutes_or_hours = 3600, not match["fraction"]
            return day * _DAY_S + first * 60 + second + fraction
        if match["half"]:
            first = first % 12 + 12 * (match["half"].upper() == "PM")
        return day * _DAY_S + first * 3600 + second * 60 + third + fraction - self._zone_change_s(match)

    def _zone_change_s(self, match: re.Match[str]) -> int:
        zone, place = match["zone"], match["place"] or ""
        if zone:
            digits = re.sub(r"\D", "", zone).ljust(4, "0")
            offset_s = (int(digits[:2]) * 3600 + int(digits[2:]) * 60) * (-1 if "-" in zone else 1)
        elif place.upper() in _ZONE_HOURS:
            offset_s = _ZONE_HOURS[place.upper()] * 3600
        else:
            if "/" in place and self._zone_s is None and self.midnight:
                with suppress(KeyError, ValueError, OSError):
                    local = self.midnight + timedelta(hours=int(match["first"]), minutes=int(match["second"]))
                    self._zone_s = int((ZoneInfo(place).utcoffset(local) or timedelta()).total_seconds())
            return 0
        self.has_offsets = True
        if self._zone_s is None:
            self._zone_s = offset_s
        return offset_s - self._zone_s

    def _day(self, text: str, american: bool) -> float:
        """Days after the first date. Of two readings of 02/03/2024, the one closer to the first date is right."""
        if text not in self._days:
            readings = _readings(text, american)
            if not self._first:
                self._first, self._first_text = readings, text
            days = {order: (readings[order] - first).days for order, first in self._first.items() if order in readings}
            self._days[text] = min(days.values(), key=abs, default=math.nan)
            if days:
                self._first = {order: self._first[order] for order in days if days[order] == self._days[text]}
        return self._days[text]


def _readings(text: str, american: bool) -> dict[str, date]:
    """The dates that the text can mean, the likelier first."""
    numbers = [int(digits) for digits in re.findall(r"\d+", text)]
    if name := re.search("[a-z]{3}", text.lower()):
        options = dict.fromkeys(("dmy", "mdy"), (numbers[1], _MONTHS.index(name[0]) + 1, numbers[0]))
    elif text[:4].isdigit():
        options = dict.fromkeys(("dmy", "mdy"), (numbers[0], numbers[1], numbers[2]))
    else:
        both = {"dmy": (numbers[2], numbers[1], numbers[0]), "mdy": (numbers[2], numbers[0], numbers[1])}
        options = {order: both[order] for order in (("dmy",) if "." in text else sorted(both, reverse=american))}
    readings = {}
    for order, (year, month, day) in options.items():
        with suppress(ValueError):
            if year < 100 or 1900 <= year < 2200:
                readings[order] = date(year + (0 if year >= 100 else 2000 if year < 70 else 1900), month, day)
    return readings
