"""Recordings as text tables."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, part_of
from bcgview.core.recording import Role
from bcgview.io import limits
from bcgview.io.column_names import names_rate
from bcgview.io.formats.base import Decoded
from bcgview.io.formats.columns import Column, could_be_time, decode_columns, names_events
from bcgview.io.roles import role_by_name, unique_names
from bcgview.io.settings import ImportSettings
from bcgview.io.spool import Spool, Spools
from bcgview.io.text.console import as_table
from bcgview.io.text.layout import Layout, find_layout
from bcgview.io.text.source import TextSource
from bcgview.io.text.splitting import Kind
from bcgview.io.text.values import REMARKED, ValueReader

_MOST_UNREADABLE_SHARE = 0.02
_PROBE_ROWS = 200_000
_ROWS_BEFORE_PROBING = 1_000_000
_SPARE_COLUMNS = 8
"""Beside the channels: time, rate, remarks."""


def decode(path: Path, settings: ImportSettings, spools: Spools, progress: Progress) -> Decoded:
    return decode_source(TextSource(path), settings, spools, progress)


def layout_names(path: Path) -> list[str]:
    return [column.name for column in find_layout(as_table(TextSource(path)), may_start_late=True).columns]


def decode_source(source: TextSource, settings: ImportSettings, spools: Spools, progress: Progress) -> Decoded:
    source = source if settings.first_rules else as_table(source)
    layout = find_layout(source, may_start_late=not settings.first_rules)
    if len(layout.columns) > limits.MAX_CHANNELS + _SPARE_COLUMNS:
        raise UserError(
            f"It has {len(layout.columns)} columns; the limit is {limits.MAX_CHANNELS} channels. "
            "Save it with one column for each channel and one row for each sample."
        )
    names = unique_names(column.name for column in layout.columns)
    sparse = [place for place, each in enumerate(layout.columns) if each.kind is not Kind.NUMBER and not each.filled]
    remarks = [place for place in sparse if names_events(names[place]) and not settings.first_rules]
    reader, remarked = ValueReader(source, layout, remarks), spools.new()
    outputs: dict[int, Spool] = {}
    known: dict[int, int] = {}
    stamped = False
    head: dict[int, NDArray[np.float64]] = {}
    fs: float | None = None
    for block in reader.blocks(part_of(progress, 0, 0.9)):
        marks = block.pop(REMARKED, None)
        for place in block.keys() - outputs.keys():
            name = names[place]
            is_time = place in reader.moments or could_be_time(name, block[place], settings)
            outputs[place] = spools.new(np.float64 if is_time or names_rate(name) else np.float32)
            stamped |= is_time and layout.columns[place].filled and len(block) > 1 and settings.time_column != ""
        # Where every row has its time, one with nothing at all is a blank row; the times show if a sample is missing.
        blank = np.logical_and.reduce([np.isnan(values) for values in block.values()]) & stamped
        if marks is not None:
            remarked.append(marks[~blank])
        for place, values in block.items():
            outputs[place].append(values[~blank] if blank.any() else values)
            known[place] = known.get(place, 0) + int(np.count_nonzero(np.isfinite(values)))
        # A small compressed file can hold any number of rows, so its end is not waited for.
        head = head or {place: np.array(values[:_PROBE_ROWS], np.float64) for place, values in block.items()}
        if (row_count := max((output.count for output in outputs.values()), default=0)) > _ROWS_BEFORE_PROBING:
            fs = fs or _rate_of_head(head, names, layout, reader, settings)
            limits.check_rows_so_far(fs, row_count)
    notes = [*layout.notes, *source.notes, *cell_notes(layout, names, reader, known)]
    columns = [
        Column(names[place], output.values(), layout.columns[place].unit, reader.moments.get(place))
        for place, output in sorted(outputs.items())
        if known[place] > reader.unreadable[place]
        and not (settings.first_rules and place in reader.moments and reader.moments[place].is_worded)
    ]
    if not columns:
        raise UserError("None of its columns holds numbers. Export it again, with one row for each sample.")
    decoded = decode_columns(
        columns,
        settings,
        spools,
        layout.preamble.fs,
        layout.preamble.start_time,
        part_of(progress, 0.9, 1),
        [remarked.values()] * bool(remarks),
    )
    first, *others = decoded.channels
    # Several words above a lone column are a title, such as "Heart rate study, night 1".
    if len(layout.columns) == 1 and first.role is Role.OTHER and len(first.name.split()) > 2:
        first = replace(first, role=Role.BCG)
    return replace(decoded, channels=(first, *others), notes=(*notes, *decoded.notes))


def _rate_of_head(
    head: dict[int, NDArray[np.float64]],
    names: list[str],
    layout: Layout,
    reader: ValueReader,
    settings: ImportSettings,
) -> float:
    """The rate that the table will be given; the highest allowed if that cannot be told yet."""
    columns = [
        Column(names[place], values, layout.columns[place].unit, reader.moments.get(place))
        for place, values in sorted(head.items())
        if np.isfinite(values).any()
    ]
    try:
        decoded = decode_columns(columns, settings, Spools(), layout.preamble.fs)
    except UserError:
        return limits.MAX_RATE_HZ
    fs, given_fs = decoded.channels[0].fs, settings.fs if settings.fs and settings.fs > 0 else 0.0
    if math.isnan(fs):
        return given_fs or limits.MAX_RATE_HZ
    return max(fs, given_fs) if decoded.rate_guessed else fs


def cell_notes(layout: Layout, names: list[str], reader: ValueReader, known: dict[int, int]) -> list[str]:
    notes = []
    for place, (name, column) in enumerate(zip(names, layout.columns, strict=True)):
        spoilt, count = reader.unreadable[place], known.get(place, 0)
        if count <= spoilt and (not spoilt or role_by_name(name) not in (Role.ECG, Role.BCG)):
            if column.name or spoilt:
                notes.append(f'The column "{name}" holds no numbers and was left out.')
        elif spoilt:
            line, cell = reader.first_unreadable[place]
            wanted = "time" if place in reader.moments else "number"
            fault = f'Line {line} has "{cell}" in the column "{name}", which is no {wanted}'
            if spoilt > max(_MOST_UNREADABLE_SHARE * count, 3):
                raise UserError(f"{fault}, and {spoilt - 1} more cells are like it. Correct them, or leave them empty.")
            others = f", like {spoilt - 1} more" if spoilt > 1 else ""
            notes.append(f"{fault}. It was read as missing{others}.")
    return notes
