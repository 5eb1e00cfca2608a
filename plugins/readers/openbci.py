"""The OpenBCI GUI's raw files. Its stamps say when a radio packet arrived, so the board's counter gives the times."""

from __future__ import annotations

import re
from datetime import UTC, datetime

import numpy as np

from bcgview.reader import Contents, File, Trace, UserError, moment, number, reader

from ._timing import Values, lost_before, with_gaps

_AUXILIARY_COLUMNS = 3


@reader("OpenBCI", text=r'^"?%OpenBCI Raw E[EX]G Data')
def read(file: File) -> Contents:
    fs = number(file.head[file.find(r"(?i)%Sample Rate")])
    if not fs > 0:
        raise UserError("Its line with the sample rate gives none. Correct it.")
    first = file.find(r'^ *"?\d', file.find("%OpenBCI"))
    separator = file.separator(file.head[first])
    row = file.cells(file.head[first], separator)
    header = next((line for line in file.head[:first] if re.match(r'"?Sample Index', line)), "")
    names = file.cells(header, separator) or _old_names(file, row)
    clocks = [place for place, name in enumerate(names) if name.startswith("Timestamp")]
    clock = next((place for place in clocks if ":" not in row[place]), next(iter(clocks), None))
    columns = file.table(first, len(names), separator, ignore=[place for place in clocks if place != clock]).columns
    stamps_s, start = None, None
    if clock is not None:
        stamps_s = columns[clock] / (1000 if columns[clock][0] > 1e11 else 1)
        start = datetime.fromtimestamp(stamps_s[0], UTC) if 1e9 < stamps_s[0] < 3e9 else moment(row[clock])
    lost = _lost(file, columns[0], stamps_s, fs)
    traces = []
    for place, (name, column) in enumerate(zip(names, columns, strict=True)):
        if place and place not in clocks:
            unit = "µV" if name.startswith("EXG") else "g" if name.startswith("Accel") else ""
            # An input that nothing is plugged into stays at its rail.
            is_live = unit and np.fmax.reduce(column) > np.fmin.reduce(column)
            traces.append(Trace(name, with_gaps(file, column, lost, fs), fs, unit, None if is_live else "other"))
    return Contents(traces, start)


def _old_names(file: File, row: list[str]) -> list[str]:
    """Before version 5 the columns have none."""
    values = next((place for place, cell in enumerate(row) if ":" in cell or number(cell) > 1e9), len(row)) - 1
    stated = re.search(r"Number of channels *= *(\d+)", "\n".join(file.head[:20]))
    fitting = (count for count in (16, 8, 4) if count in (values, values - _AUXILIARY_COLUMNS))
    count = min(int(stated[1]), values) if stated else next(fitting, max(values - _AUXILIARY_COLUMNS, 1))
    leads, others = [f"EXG Channel {n}" for n in range(count)], [f"Aux {n}" for n in range(values - count)]
    return ["Sample Index", *leads, *others, *["Timestamp"] * (len(row) - values - 1)]


def _lost(file: File, counter: Values, stamps_s: Values | None, fs: float) -> Values | None:
    """A Cyton counts to 255, in twos with a Daisy; a Ganglion counts to 200."""
    step = 2 if np.nanmedian(np.diff(counter[:1000], append=np.inf)) == 2 else 1
    highest = int(np.nanmax(counter))
    period = highest + 1 if highest in (199, 200) else max(2 ** highest.bit_length(), 256)
    lost = lost_before(counter, period, step)
    if stamps_s is None:
        return lost
    lost = np.zeros(len(counter), np.int64) if lost is None else lost
    reach, turn = int(2 * fs) + 1, period // step
    for row in np.flatnonzero(lost).tolist():
        # The counter cannot show whole turns; the promptest stamps on either side can.
        before, after = (np.arange(max(row + shift, 0), min(row + shift + reach, len(lost))) for shift in (-reach, 0))
        late = [np.nanmin(stamps_s[rows] * fs - rows) for rows in (before, after)]
        after_s = np.nanmin(stamps_s[after]) - np.nanmax(stamps_s[before])
        turns = round(np.nan_to_num(min(late[1] - late[0], after_s * fs + turn) - lost[row]) / turn)
        lost[row] += max(turns, 0) * turn
    length_s = (len(counter) + lost.sum()) / fs
    if abs((clock_s := stamps_s[-1] - stamps_s[0]) - length_s) > 2 + 0.01 * length_s:
        file.notes.append(f"Warning: at {fs:g} Hz it lasts {length_s:.0f} s, but its stamps span {clock_s:.0f} s.")
    return lost
