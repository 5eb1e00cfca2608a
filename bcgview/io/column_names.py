"""What the name of a column or variable says about time, rate and unit."""

from __future__ import annotations

import re

from bcgview.io.roles import role_by_name, words_of

_SECONDS_IN = {
    1.0: "s|sec|secs|second|seconds|sek|sekunden|с|сек|秒",  # noqa: RUF001
    1e-3: "ms|msec|msecs|millis|millisec|millisecond|milliseconds|мс|毫秒",
    1e-6: "us|\u03bcs|usec|micros|microsecond|microseconds|мкс",
    1e-9: "ns|nsec|nanos|nanosecond|nanoseconds",
    60.0: "min|mins|minute|minutes",
    3600.0: "h|hour|hours",
}
_TIME = re.compile(
    r"\b(time|times|timestamps?|datetime|date|epoch|elapsed|unix|unixtime|posix|utc|clock|zeit|uhrzeit|zeitstempel|"
    r"datum|temps|heure|tiempo|tempo|hora|tijd|tid|czas|čas|aika|zaman|время|час|χρόνοσ|시간)\b|时间|時間|時刻|"
    r"^(t|ts)( \w+)?$"
)
_COUNTER = re.compile(
    r"(sample|samples|n ?seq|seq|sequence|index|idx|counter|row|frame|n|no|nr|unnamed 0)"
    r"( ?(n|no|nr|number|num|index|idx|id|count))?"
)
_RATE = re.compile(
    r"\b(fs|sr|srate|sfreq|f s|(sampl\w*|samp) ?(rate|freq\w*)|abtast(rate|frequenz))\b|^(rate|freq|frequency)( hz)?$|"
    r"частота дискретизации|采样率|采样频率"
)
_UNIT = re.compile(
    r"(?i)[(\[].{0,14}[)\]]|[mu\u00b5\u03bcnk]?(s|v|g|n|pa|hz|ohm)|m/s.{0,3}|a\.?u\.?|adc|counts?|lsb|bpm|%|°c|mmhg|deg/s|"
    r"(milli|micro)?(sec|seconds?|volts?)|units?|no_units?|(hh:)?mm:ss.*|yyyy.*|-|"
)


def seconds_per_unit(text: str) -> float | None:
    """From a unit, or a name that holds one, such as "time_ms" or "RR interval in seconds"."""
    words = words_of(text).split()
    if re.search(r"(?i)h:mm?:s|\bmm:ss", text):
        return None
    found = (scale for word in reversed(words) for scale, names in _SECONDS_IN.items() if word in names.split("|"))
    return next(found, None)


def names_time(name: str) -> bool:
    words = words_of(name)
    if words in "|".join(_SECONDS_IN.values()).split("|") and words not in ("h", "min"):
        return True
    return bool(_TIME.search(words) or _TIME.search(words_of(name.lower())))


def names_counter(name: str) -> bool:
    return bool(_COUNTER.fullmatch(words_of(name)))


def names_rate(name: str) -> bool:
    return bool(_RATE.search(words_of(name)))


def is_known_name(name: str) -> bool:
    return bool(role_by_name(name) or names_time(name) or names_counter(name) or names_rate(name))


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell.strip("' ")))


def unit_in_name(name: str) -> str:
    """As in "BCG (mV)" or "BCG [mV]"."""
    match = re.search(r"[(\[]([^()\[\]]{1,12})[)\]]$", name)
    return match[1] if match and is_unit(match[1]) else ""
