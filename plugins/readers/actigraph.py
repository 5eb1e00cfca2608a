"""ActiLife's export of an ActiGraph's raw acceleration. Its banner gives the rate, and the order of day and month."""

from __future__ import annotations

import re
from datetime import datetime

from bcgview.reader import Contents, File, Trace, UserError, moment, number, reader

_BANNER = r"(?i)Data File Created By ActiGraph"


@reader("ActiGraph", text=_BANNER)
def read(file: File) -> Contents:
    at = file.find(_BANNER)
    end = file.find(r'^"?-{10}', at)
    banner = "\n".join(file.head[at:end])
    rate = re.search(r"\bat ([\d.,]+) ?Hz", banner)
    if re.search(r"Epoch Period \S+ [0:]*[1-9]", banner):
        raise UserError("It holds activity counts for each epoch, not a signal. Export the raw data from ActiLife.")
    first = file.find(r'^ *"?[+-]?\d', end)
    separator = file.separator(file.head[first])
    row = file.cells(file.head[first], separator)
    is_stamped = ":" in row[0]
    header = next((line for line in file.head[end + 1 : first] if re.search("[A-Za-z]", line)), "")
    names = file.cells(header, separator) or ["Timestamp"] * is_stamped + [f"Accelerometer {axis}" for axis in "XYZ"]
    columns = file.table(first, len(names), separator).columns
    fs = number(rate[1]) if rate else None
    started = " ".join(value for key in ("Date", "Time") for value in re.findall(rf"Start {key} ([\d:./-]+)", banner))
    if is_stamped:
        (fs, columns), names, started = file.evenly(columns[0], columns[1:]), names[1:], row[0]
    traces = []
    for name, samples in zip(names, columns, strict=True):
        is_axis = bool(re.match(r"(?i)acc|axis|[xyz]$", name))
        traces.append(Trace(name, samples, fs, "g" if is_axis else "", "bcg" if is_axis else "other"))
    return Contents(traces, _start(started, banner))


def _start(text: str, banner: str) -> datetime | None:
    date, _, clock = text.replace("T", " ").partition(" ")
    spelling, numbers = re.search(r"date format (\S+)", banner), re.findall(r"\d+", date)
    order = "ymd" if date[:4].isdigit() else re.findall(r"([dmy])\1*", spelling[1].lower()) if spelling else ""
    if sorted(order) != ["d", "m", "y"] or len(numbers) != 3:
        return moment(clock)
    parts = dict(zip(order, numbers, strict=True))
    year = parts["y"] if len(parts["y"]) == 4 else f"20{parts['y']}"
    return moment(f"{year}-{parts['m']}-{parts['d']} {clock}")
