"""ADInstruments' LabChart: its text and MATLAB exports. Each block is placed by its own date and time."""

from __future__ import annotations

import math
import re
from datetime import datetime, time, timedelta

import numpy as np

from bcgview.reader import Contents, File, Trace, UserError, moment, number, reader

from ._timing import Values, at_own_rate, block_starts_s, in_seconds, rate_of, with_lost_rows

_HEADING = r'"?[A-Za-z]+='
_DAY_S = 86_400
_MATLAB_DAYS_AHEAD = 693_960
_DIFFERENT_BLOCKS = "Its blocks differ in their channels, rates or units. Export one block at a time."
_PREFIXES = {"": 1.0, "m": 1e-3, "µ": 1e-6, "\u03bc": 1e-6, "u": 1e-6, "n": 1e-9}


def _from_excel(seconds: float) -> datetime | None:
    is_a_date = 20_000 < seconds / _DAY_S < 80_000
    return datetime(1899, 12, 30) + timedelta(seconds=round(seconds, 3)) if is_a_date else None


@reader("LabChart text", text=r'^"?Interval="?[\t;, ]+"?\d.*\n+(.*=.*\n+){0,8}?"?(ChannelTitle|ExcelDateTime|Range)=')
def read_text(file: File) -> Contents:
    at = file.find(r'^"?Interval=')
    separator = file.separator(file.head[at].partition("=")[2].lstrip('"')[:1])
    first_row = file.head[file.find(rf"^(?!{_HEADING}|#).*(\d|NaN)", at)]
    row = re.sub(r'\W?"?#.*', "", first_row)
    # Rows that were pasted through a document may have lost their tabs.
    parted_by = " " if separator not in row and " " in row.strip() else separator
    width = len(file.cells(row, parted_by))
    table = file.table(at, width, parted_by, _HEADING)
    headers = [_header(file, lines, separator) for _, lines in table.headings]
    header = headers[0]
    if any(each.get(key) != header.get(key) for each in headers for key in ("Interval", "ChannelTitle")):
        raise UserError(_DIFFERENT_BLOCKS)
    count = len(header.get("ChannelTitle") or header.get("Range") or ())
    if not count or not 0 <= width - count <= 2:
        raise UserError(f"Its header names {count} channels, but it has {width} columns. Export it with its header.")
    interval, _, interval_unit = " ".join(header["Interval"]).partition(" ")
    fs = rate_of(interval, interval_unit)
    edges = [*(row for row, _ in table.headings), len(table.columns[0])]
    blocks, stated_s = [], []
    for each, first, stop in zip(headers, edges, edges[1:], strict=False):
        columns = [column[first:stop] for column in table.columns]
        stamps_s = in_seconds(columns[-count - 1], fs) if width > count else np.zeros(1)
        blocks.append(with_lost_rows(file, stamps_s, columns[-count:], fs) if width > count else columns)
        # A selection keeps the date of its block, and counts its times from there.
        is_from_block = each.get("TimeFormat") == ["StartOfBlock"] and math.isfinite(stamps_s[0])
        stated_s.append(_stated_s(each.get("ExcelDateTime", [])) + (stamps_s[0] if is_from_block else 0))
    starts_s = block_starts_s(file, stated_s, [len(block[0]) / fs for block in blocks])
    traces = []
    for place, name in enumerate(header.get("ChannelTitle") or [""] * count):
        units = [_unit(each, place) for each in headers]
        parts = [_in_unit(block[place], unit, units[0]) for block, unit in zip(blocks, units, strict=True)]
        own = [at_own_rate(part, fs) for part in parts]
        rate = max(own_fs for _, own_fs, _ in own)
        pieces = [
            (start_s + late_s, samples) if own_fs == rate else (start_s, part[:: round(fs / rate)])
            for start_s, part, (samples, own_fs, late_s) in zip(starts_s, parts, own, strict=True)
        ]
        traces.append(Trace(name, file.join(rate, pieces), rate, units[0]))
    comments = []
    for row_number, text in table.comments:
        block = int(np.searchsorted(edges, row_number, "right")) - 1
        time_s = starts_s[block] + (row_number - edges[block]) / fs
        comments += [(time_s, part.strip()) for part in re.split(r"(?:^|\s)#(?:\*|-?\d+)(?: |$)", text)]
    return Contents(traces, _from_excel(stated_s[0]), comments)


def _header(file: File, lines: list[str], separator: str) -> dict[str, list[str]]:
    return {cells[0].rstrip("="): cells[1:] for cells in (file.cells(line, separator) for line in lines)}


def _stated_s(cells: list[str]) -> float:
    """A count of days, then the same as text, whose order of day and month varies but whose clock is never rounded."""
    days, text = number("".join(cells[:1])), " ".join(cells[1:])
    clock = moment("".join(re.findall(r"\d+:\d+:[\d.,]+(?: ?[AP]M)?", text)[:1]))
    if not clock or math.isnan(days):
        return days * _DAY_S
    of_day_s = (clock - datetime.combine(clock, time())).total_seconds()
    return round(days - of_day_s / _DAY_S) * _DAY_S + of_day_s


def _unit(header: dict[str, list[str]], place: int) -> str:
    named, ranged = ("".join(header.get(key, [])[place : place + 1]) for key in ("UnitName", "Range"))
    return named if named.strip("*") else re.sub(r"^[\d.,\s*+-]*", "", ranged)


def _in_unit(samples: Values, unit: str, wanted: str) -> Values:
    """The range of a channel may be changed between blocks."""
    if unit == wanted or not unit:
        return samples
    if not all(each.endswith("V") and each[:-1] in _PREFIXES for each in (unit, wanted)):
        raise UserError(_DIFFERENT_BLOCKS)
    return samples * (_PREFIXES[unit[:-1]] / _PREFIXES[wanted[:-1]])


@reader("LabChart MATLAB", variables=["data", "datastart", "dataend", "samplerate"])
def read_matlab(file: File) -> Contents:
    found = file.variables
    names = found.get("titles") or [""] * len(np.atleast_1d(found["datastart"]))
    shape = (len(names), found["datastart"].size // len(names))

    def grid(name: str, default: float = math.nan) -> Values:
        """By channel and block."""
        values = np.asarray(found.get(name, default), np.float64)
        return np.full(shape, values) if values.size == 1 else values.reshape(shape)

    firsts, lasts, rates, data = grid("datastart"), grid("dataend"), grid("samplerate"), np.ravel(found["data"])
    filled = firsts > 0
    if ((lasts > len(data)) | (lasts < firsts - 1) | ~(rates > 0))[filled].any():
        raise UserError('Its "datastart", "dataend" or "samplerate" do not fit its "data". Export it again.')
    days = np.ravel(found.get("blocktimes", np.full(shape[1], math.nan)))
    stated_s = (days - _MATLAB_DAYS_AHEAD) * _DAY_S
    starts_s = block_starts_s(file, stated_s, np.where(filled, (lasts - firsts + 1) / rates, 0).max(axis=0))
    offsets, scales, unit_numbers = grid("scaleoffset", 0), grid("scaleunits", 1), grid("unittextmap", -1)
    unit_names, traces = dict(enumerate(found.get("unittext", ()), 1)), []
    for place, name in enumerate(names):
        blocks = np.flatnonzero(filled[place])
        units = [unit_names.get(int(unit_numbers[place, block]), "") for block in blocks]
        if len(set(rates[place, blocks])) > 1:
            raise UserError(_DIFFERENT_BLOCKS)
        pieces = []
        for block, unit in zip(blocks, units, strict=True):
            at = (place, block)
            samples = (data[int(firsts[at]) - 1 : int(lasts[at])] + offsets[at]) * scales[at]
            pieces.append((starts_s[block], _in_unit(samples, unit, units[0])))
        if pieces:
            fs = float(rates[place, blocks[0]])
            traces.append(Trace(name, file.join(fs, pieces), fs, units[0]))
    texts, tick_rates = dict(enumerate(found.get("comtext", ()), 1)), np.ravel(found.get("tickrate", rates.max(axis=0)))
    comments = [
        (starts_s[int(block) - 1] + tick / tick_rates[int(block) - 1], texts.get(int(text), "Comment"))
        for _, block, tick, _, text in np.reshape(found.get("com", ()), (-1, 5))
    ]
    return Contents(traces, _from_excel(stated_s[0]), comments)
