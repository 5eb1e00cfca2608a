"""Shimmer's Consensys exports: a row of names like DEVICE_Accel_LN_Z_CAL, and a row of units."""

from __future__ import annotations

import re
from datetime import UTC, datetime

from bcgview.reader import Contents, File, Trace, UserError, moment, reader

_CLOCK = r"(?i)_Timestamp\w*_CAL\b"
_ROLES = (
    (r"Status|RESP", "other"),
    (r"ECG_(LL|LA|RA|Vx)", "ecg"),
    (r"Accel_\w*[XYZ](_|$)", "bcg"),
    (r"(Ext|Int)\w*(ADC|Exp)|ExG|Bridge_Amp|Strain", None),
)


@reader("Shimmer", text=rf'{_CLOCK}.*\n+(.*[\t,;|])?[" ]*(ms|mSecs|yyyy.*?)[" ]*([\t,;|]|$)')
def read(file: File) -> Contents:
    at = file.find(_CLOCK)
    separator, units_at = file.separator(file.head[at]), file.find(r"\w", at)
    names, units = file.cells(file.head[at], separator), file.cells(file.head[units_at], separator)
    units += [""] * (len(names) - len(units))
    clocks = [place for place, name in enumerate(names) if "_timestamp" in name.lower()]
    timed = [place for place in clocks if re.match("ms|mSecs|yyyy", units[place])]
    if not timed:
        raise UserError("None of its time stamps is in milliseconds or a date. Export it with calibrated stamps.")
    clock = max(timed, key=lambda place: "unix" in names[place].lower())
    columns = file.table(units_at + 1, len(names), separator, ignore=set(clocks) - {clock}).columns
    is_dated = units[clock].startswith("yyyy")
    stamps_s = columns[clock] if is_dated else columns[clock] / 1000
    start = datetime.fromtimestamp(round(stamps_s[0], 4), UTC) if 1e9 < stamps_s[0] < 3e9 else None
    if is_dated:
        start = moment(file.cells(file.head[file.find(r"\d", units_at)], separator)[clock])
    places = [place for place in range(len(names)) if place not in clocks]
    fs, laid = file.evenly(stamps_s, [columns[place] for place in places])
    # The device's name is the user's to choose, and says nothing about a channel.
    device = names[clock][: names[clock].lower().index("_timestamp")]
    traces = []
    for place, samples in zip(places, laid, strict=True):
        role = next(
            (role for pattern, role in _ROLES if re.search(pattern, names[place].removeprefix(device), re.IGNORECASE)),
            "other",
        )
        traces.append(Trace(names[place], samples, fs, units[place].replace("no_units", ""), role))
    return Contents(traces, start)
