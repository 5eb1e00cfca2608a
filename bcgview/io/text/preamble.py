"""What the lines above a table say about it: OpenSignals' and BioSPPy's headers, and plain "key: value" lines."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from bcgview.core.errors import UserError
from bcgview.io.column_names import names_rate, seconds_per_unit
from bcgview.io.roles import words_of
from bcgview.io.text.moments import from_unix, is_unix, parse_moment
from bcgview.io.text.numbers import decimal_mark, parse_number

_KEY_AND_VALUE = re.compile(r"([^:=,;\t]{1,60}?)\"?\s*(?::=|[:=,;\t]|\s(?=\d))[\s\",;]*(.*)")
_QUANTITY = re.compile(r"(\d[\d.,]*(?:[eE][+-]?\d+)?)[\s,;]*([^\W\d]*)")
_INTERVAL = re.compile(r"(sampl\w* (interval|period)|dt|delta t)\b")
_START = re.compile(r"(recording |measurement )?(start|started|begin|date|time|timestamp|datetime)( \w+){0,2}")


@dataclass
class Preamble:
    fs: float | None = None
    start_time: datetime | None = None
    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)


def read_preamble(lines: Sequence[str]) -> Preamble:
    found = Preamble()
    rates: set[float] = set()
    starts: list[str] = []
    for line in (line.strip(' \t#%/",;') for line in lines):
        if line.startswith("{"):
            with suppress(ValueError, TypeError, KeyError, AttributeError, RecursionError):
                return _open_signals(json.loads(line))
        rates.update(_rates_in(line[:2000]))
        if match := _KEY_AND_VALUE.fullmatch(line[:5000]):
            key, value = words_of(match[1]), match[2]
            if key in ("labels", "columns", "channels") and not value.isdigit():
                found.names = re.split(r"\s*[\t,;]\s*" if re.search("[\t,;]", value) else " +", value)
            elif key in ("units", "unit"):
                found.units = re.split(r"[\s,;]+", value)
            elif _START.fullmatch(key):
                starts.append(value)
    if len(rates) > 1:
        listed = " and ".join(f"{fs:g} Hz" for fs in sorted(rates))
        raise UserError(f"The lines above the table give different sampling rates, {listed}. Delete the wrong one.")
    found.fs, found.start_time = next(iter(rates), None), _start_time(starts)
    return found


def _rates_in(line: str) -> list[float]:
    rates = []
    for part in [line, *re.split(r"[,;] +", line)[1:]]:
        part = re.sub(
            r"(?i).*\b(?:sampled|recorded|recording) at(?= [\d.,]+ ?k?Hz)|^.*\W(?=(fs|sampl\w+ rate)\b)",
            lambda m: "fs " * m[0].endswith("at"),
            part,
        )
        pair = _KEY_AND_VALUE.fullmatch(part)
        quantity = pair and _QUANTITY.match(pair[2])
        if not (pair and quantity):
            continue
        digits = quantity[1].rstrip(".,")
        value = parse_number(digits, decimal_mark([digits]) or ".") or 0
        if not value > 0:
            continue
        if names_rate(pair[1]) and quantity[2].lower() != "bpm":
            rates.append(value * (1000 if "khz" in f"{pair[1]} {quantity[2]}".lower() else 1))
        elif _INTERVAL.match(words_of(pair[1])) and (unit_s := seconds_per_unit(f"{pair[1]} {quantity[2]}")):
            rates.append(round(1 / value / unit_s, 6))
    return rates


def _start_time(values: list[str]) -> datetime | None:
    """From one line, or from a date on one and a time on the next."""
    for value in (*values, " ".join(values[:2]), " ".join(reversed(values[:2]))):
        if ":" in value and (moment := parse_moment(value)):
            return moment
        for seconds in ((parse_number(value) or 0) / scale for scale in (1, 1000)):
            if is_unix(seconds):
                return from_unix(seconds)
    return None


def _open_signals(devices: dict[str, dict[str, Any]]) -> Preamble:
    found = Preamble()
    for device in sorted(devices.values(), key=lambda device: device.get("position", 0)):
        sensors = dict(zip(device["label"], device["sensor"], strict=False))
        found.names += [f"{sensors[name]} {name}" if name in sensors else _digital(name) for name in device["column"]]
        found.fs = float(device["sampling rate"])
        found.start_time = parse_moment(f"{device.get('date')} {device.get('time')}")
    return found


def _digital(name: str) -> str:
    return name if name == "nSeq" else f"Digital {name}"
