"""Hypnograms as a row for each epoch, or for each change of stage: tables that give no ends."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from bcgview.core.errors import UserError
from bcgview.core.segments import Segment
from bcgview.core.sleep import STAGE_EPOCH_S
from bcgview.io.column_names import names_time, seconds_per_unit
from bcgview.io.labels.cells import CellColumn, CellTable
from bcgview.io.labels.scoring import (
    EVENT_COLUMN,
    NUMBERED_STAGES,
    STAGE_COLUMN,
    ForeignRow,
    are_numbered,
    foreign_spans,
)
from bcgview.io.labels.timing import Timing, unix_scale
from bcgview.io.text.splitting import Kind

_SHORTEST_EPOCH_S = 10.0
"""Closer rows are beats or samples, each with the stage that it fell in."""


def lists_epochs(table: CellTable) -> bool:
    if not table.named(STAGE_COLUMN) or table.named(EVENT_COLUMN):
        return False
    if times := _times(table):
        unit_s = seconds_per_unit(f"{times.name} {times.unit}") or 1 / (unix_scale(times) or 1)
        steps_s = np.diff(times.known) * (1 if times.kind is Kind.MOMENT else unit_s)
        return bool(len(steps_s) and np.median(steps_s) >= _SHORTEST_EPOCH_S)
    numbers = _numbers(table)
    return bool(numbers and len(table.columns) == 2 and (np.diff(numbers.known) > 0).all())


def read(table: CellTable, file_name: str, timing: Timing) -> list[Segment]:
    column = _times(table) or _numbers(table)
    assert column
    labels = table.texts(STAGE_COLUMN, len(column.cells))
    if are_numbered(labels):
        raise UserError(NUMBERED_STAGES)
    if column is _times(table):
        starts_s = timing.seconds(column, timing.unit_of(column, are_beats=False))
    else:
        first = 0 if column.known.min() == 0 else 1
        starts_s = (column.checked() - first) * STAGE_EPOCH_S
        timing.notes.append(f"Epochs were taken to last {STAGE_EPOCH_S:g} s, and number {first} to start at 0 s.")
    steps_s = np.diff(starts_s)
    if len(faulty := np.flatnonzero(np.isnan(starts_s) | ~np.r_[True, steps_s > 0])):
        raise UserError(f"The time in line {column.lines[faulty[0]]} is missing or out of order. Correct the line.")
    # Where stages repeat there is a row for each epoch, and a row that is missing leaves its time unscored.
    repeats = any(one == other for one, other in pairwise(labels))
    if column is not _times(table):
        ends_s = starts_s + STAGE_EPOCH_S
    elif repeats:
        ends_s = starts_s + np.minimum(np.r_[steps_s, np.inf], np.median(steps_s))
    else:
        ends_s = starts_s
    edges = zip(starts_s.round(6).tolist(), ends_s.round(6).tolist(), labels, strict=True)
    rows = [ForeignRow(start_s, end_s, label or "unscored", file_name) for start_s, end_s, label in edges]
    return foreign_spans(rows, timing.notes, lists_stages=True)


def _times(table: CellTable) -> CellColumn | None:
    starts = table.named(r"(start|begin|onset)( \w+){0,2}")
    others = (each for each in table.columns if each is not _numbers(table))
    named = (each for each in others if each.kind is Kind.MOMENT or names_time(each.name))
    return next((each for each in (starts, *named) if each and each.kind.is_value and not each.counts_rows), None)


def _numbers(table: CellTable) -> CellColumn | None:
    column = table.named(r"epoch( (no|nr|number|index))?")
    return column if column and len(column.known) and not unix_scale(column) else None
