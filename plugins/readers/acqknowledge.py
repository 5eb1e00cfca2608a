"""BIOPAC's AcqKnowledge and Student Lab: their own files, and their text and MATLAB exports."""

from __future__ import annotations

import logging
import re
from typing import Any

import numpy as np

from bcgview.reader import Contents, File, Trace, UserError, moment, number, reader

from ._timing import at_own_rate, rate_of, unit_s, with_lost_rows

_INTERVAL = r'^"?(\d[\d.,eE+-]*) *(\w*sec\w*|ms|min)/sample'


@reader("AcqKnowledge", suffixes=[".acq"])
def read_acq(file: File) -> Contents:
    import bioread

    logging.getLogger("bioread").disabled = True
    with file.path.open("rb") as stream:
        headers = bioread.reader.Reader.read_headers(stream)
        if headers.datafile is None:
            raise UserError("It is no AcqKnowledge file, or is damaged. Copy it again, or export it as text.")
        # bioread fills up with zeros what a cut-off file lacks.
        announced = sum(channel.data_length for channel in headers.datafile.channels)
        size = file.path.stat().st_size
        if announced > (1000 * size if headers.is_compressed else size - headers.data_start_offset):
            raise UserError("It is cut off: it holds fewer samples than its header announces. Copy it again.")
        stream.seek(0)
        graph = bioread.read(stream)
    traces = [Trace(each.name, each.data, each.samples_per_second, each.units) for each in graph.channels]
    markers = graph.event_markers or []
    start = markers[0].date_created_utc if markers and markers[0].type_code == "apnd" else None
    return Contents(traces, start, _comments(file, graph, markers))


def _comments(file: File, graph: Any, markers: list[Any]) -> list[tuple[float, str]]:
    count = max(each.point_count * each.frequency_divider for each in graph.channels)
    # Some versions count their markers from a number beyond the file's end.
    zero = markers[0].sample_index if markers and markers[0].sample_index > count else 0
    placed = [((each.sample_index - zero) % 2**32, each) for each in markers]
    appended = [index for index, each in placed if each.type_code == "apnd" or re.match(r"Segment \d", each.text)]
    if joints_s := [f"{index / graph.samples_per_second:g} s" for index in appended if 0 < index < count]:
        file.notes.append(f"Recording was stopped and resumed at {', '.join(joints_s[:5])}; the pauses are left out.")
    return [
        (index / graph.samples_per_second, each.text)
        for index, each in placed
        if index < count and (index or index not in appended)
    ]


@reader("AcqKnowledge text", text=rf'{_INTERVAL}.*\n+"?\d+ channels?\b')
def read_text(file: File) -> Contents:
    at = file.find(_INTERVAL)
    fs = rate_of(*re.findall(_INTERVAL, file.head[at])[0])
    names_at = file.find(r"\d+ channel", at) + 1
    count = int(number(file.head[names_at - 1]))
    labels = [line.strip(' \t",;') for line in file.head[names_at : names_at + 2 * count]]
    first = file.find(r"\d", names_at + 2 * count - 1)
    separator = file.separator(file.head[first])
    cells, counts, time_unit = file.cells(file.head[first], separator), [], ""
    if re.fullmatch(r"CH ?\d+", cells[-1]):
        time_unit = cells[0] if len(cells) > count else ""
        first = file.find(r"\d", first)
        below = file.cells(file.head[first], separator)
        if all(re.fullmatch(r"[1-9]\d*( samples)?|", cell) for cell in below):
            counts, first = [int(number(cell)) for cell in below[-count:]], first + 1
    elif count == 1 and separator == "," and "." not in file.head[first]:
        separator, cells = "\t", cells[:1]
    if len(cells) - count not in (0, 1):
        raise UserError(f"Its header names {count} channels, but it has {len(cells)} columns. Export it again.")
    if separator == " " and len(cells) == 1:
        separator = "\t"
    columns = file.table(first, len(cells), separator).columns
    if counts and max(counts) != len(columns[0]):
        file.notes.append(f"Its header announces {max(counts)} samples, but it holds {len(columns[0])}.")
    signals = with_lost_rows(file, columns[0] * unit_s(time_unit), columns[1:], fs) if time_unit else columns[-count:]
    traces = []
    for place, column in enumerate(signals):
        samples, own_fs, start_s = at_own_rate(column, fs)
        divider = round(max(counts) / counts[place]) if counts else 1
        if divider > 1 and own_fs == fs and np.isnan(column[counts[place] :]).all():
            samples, own_fs = column[: counts[place]], fs / divider
        traces.append(Trace(labels[2 * place], samples, own_fs, labels[2 * place + 1], start_s=start_s))
    started = re.search(r"Recording on: *([^\n\t,;\"]*)", "\n".join(file.head[:at]))
    return Contents(traces, moment(started[1]) if started else None)


@reader("AcqKnowledge MATLAB", variables=["data", "isi", "isi_units", "labels"])
def read_matlab(file: File) -> Contents:
    found = file.variables
    names, data = found["labels"], found["data"].reshape(len(found["data"]), -1)
    if data.shape[1] != len(names):
        raise UserError(f"It names {len(names)} channels, but its data has {data.shape[1]} columns. Export it again.")
    fs = rate_of(f"{float(found['isi']):.9g}", found["isi_units"][0])
    units = found["units"] if len(found.get("units", ())) == len(names) else [""] * len(names)
    return Contents([Trace(name, samples, fs, unit) for name, samples, unit in zip(names, data.T, units, strict=True)])
