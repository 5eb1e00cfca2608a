"""Tables of spans, and series with a value for each second or half minute, which become spans."""

from __future__ import annotations

import math
import re

import numpy as np

from bcgview.core.beats import Origin
from bcgview.core.errors import UserError
from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.stretches import merge_stretches
from bcgview.io.column_names import seconds_per_unit
from bcgview.io.labels import epoch_table
from bcgview.io.labels.base import BeatUnit, ImportedLabels, LabelOptions
from bcgview.io.labels.cells import CellColumn, CellTable
from bcgview.io.labels.named_beats import beats_among
from bcgview.io.labels.scoring import EVENT_COLUMN, STAGE_COLUMN, ForeignRow, foreign_spans
from bcgview.io.labels.timing import Timing
from bcgview.io.labels.wording import beats_by_track, own_span
from bcgview.io.roles import words_of
from bcgview.io.text.splitting import Kind

SERIES_NAME = re.compile(r"(?P<movement>movement ?values)|(?P<heart>heart ?rates)|(?P<breath>breath ?rates)")
"""The files that lie beside a recording from an under-mattress sensor. Each row is a Unix time and a value."""

_START = r"(start|begin|onset|from)( \w+){0,2}"
_END = r"(end|stop|to|until)( \w+){0,2}"
_DURATION = r"(duration|length)( \w+)?"


def is_span_table(table: CellTable) -> bool:
    return _has_edges(table) or epoch_table.lists_epochs(table)


def _has_edges(table: CellTable) -> bool:
    return bool(table.named(_START) and (table.named(_END) or table.named(_DURATION)))


def read(table: CellTable, file_name: str, timing: Timing, options: LabelOptions) -> ImportedLabels | None:
    """None if the table lists something else."""
    series = SERIES_NAME.search(words_of(file_name))
    if series and len(table.columns) == 2:
        spans = _series(table, series.lastgroup or "", file_name, timing)
    elif _has_edges(table):
        return _annotations(table, file_name, timing, options)
    elif epoch_table.lists_epochs(table):
        spans = epoch_table.read(table, file_name, timing)
    else:
        return None
    return ImportedLabels({}, tuple(spans), timing.start_time, tuple(dict.fromkeys(timing.notes)))


def _annotations(table: CellTable, file_name: str, timing: Timing, options: LabelOptions) -> ImportedLabels:
    start, end, duration = table.named(_START), table.named(_END), table.named(_DURATION)
    assert start
    unit = options.unit if options.unit and not options.unit.is_interval else timing.unit_of(start, are_beats=False)
    starts_s = timing.seconds(start, unit)
    if end:
        ends_s = timing.seconds(end, unit)
    else:
        assert duration
        ends_s = starts_s + np.nan_to_num(_lengths_s(duration, unit, timing))
    count = len(starts_s)
    stages, events = table.named(STAGE_COLUMN), table.named(EVENT_COLUMN)
    lists_stages = bool(stages and not events)
    labels = table.texts(STAGE_COLUMN if lists_stages else f"{EVENT_COLUMN}|name", count)
    if stages and events:
        timing.notes.append(f'The spans are named by "{events.name}". Without that column, "{stages.name}" is read.')
    details = [
        table.texts("text|note|comment", count),
        table.texts("origin", count),
        table.texts("author", count, file_name),
    ]
    spans, foreign = [], []
    for line, start_s, end_s, label, text, origin, author, track in zip(
        start.lines, starts_s.tolist(), ends_s.tolist(), labels, *details, table.texts("track", count), strict=False
    ):
        if not end_s >= start_s:
            fault = "lacks its start or its end" if math.isnan(end_s - start_s) else "ends before it starts"
            raise UserError(f"The span in line {line} {fault}. Correct the line.")
        if own := own_span(start_s, end_s, label, text, origin, author, track):
            spans.append(own)
        else:
            foreign.append(ForeignRow(start_s, end_s, label, author, text))
    beats, foreign, stated = ([], foreign, False) if lists_stages else beats_among(foreign, options.track)
    spans += foreign_spans(foreign, timing.notes, lists_stages)
    notes = tuple(dict.fromkeys(timing.notes))
    return ImportedLabels(beats_by_track(beats), tuple(spans), timing.start_time, notes, (), stated and bool(beats))


def _lengths_s(column: CellColumn, start_unit: BeatUnit, timing: Timing) -> np.ndarray:
    if unit_s := seconds_per_unit(f"{column.name} {column.unit}"):
        return column.checked() * unit_s
    is_seconds = start_unit is BeatUnit.WALL_CLOCK or (start_unit is BeatUnit.SECONDS and column.kind is Kind.NUMBER)
    return column.checked() if is_seconds else timing.seconds(column, start_unit)


def _series(table: CellTable, what: str, file_name: str, timing: Timing) -> list[Segment]:
    times, values = table.columns
    starts_s, levels = timing.seconds(times, timing.unit_of(times, are_beats=False)), values.checked()
    known = np.isfinite(starts_s)
    starts_s, levels = starts_s[known], levels[known]
    step_s = float(np.median(np.diff(starts_s))) if len(starts_s) > 1 else 1.0 if what == "movement" else 30.0
    if not step_s > 0:
        raise UserError("Its times do not rise from row to row. Sort the rows.")
    if what == "movement":
        return [
            Segment(start_s, end_s, kind, "", Origin.IMPORTED, file_name)
            for level, kind in ((1, SegmentKind.MOTION_1), (2, SegmentKind.MOTION_2))
            for start_s, end_s in merge_stretches((starts_s[levels == level, None] + (0, step_s)).round(6)).tolist()
        ]
    wording = "Reference heart rate {:g} bpm" if what == "heart" else "Reference breathing rate {:g} a minute"
    return [
        Segment(start_s, start_s + step_s, SegmentKind.NOTE, wording.format(rate), Origin.IMPORTED, file_name)
        for start_s, rate in zip(starts_s.tolist(), levels.tolist(), strict=True)
        if rate > 0
    ]
