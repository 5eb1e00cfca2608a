"""Tables whose rows are no beats, but samples or a strap's packets, as tables with one row for each beat."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from bcgview.core.arrays import Mask
from bcgview.io.column_names import names_time, seconds_per_unit
from bcgview.io.labels.cells import CellColumn, CellTable
from bcgview.io.labels.rows import INTERVAL_WORDS, are_intervals
from bcgview.io.labels.timing import unix_scale
from bcgview.io.text.numbers import is_missing
from bcgview.io.text.splitting import Kind

BEAT_WORDS = re.compile(r"\b([jr]?peaks?|beats?|qrs|locs?)\b")

_FEWEST_MASK_ROWS = 20
_FEWEST_ROWS_A_BEAT = 5
_TRUTH = {"true": "1", "false": "0"}


def is_clock(column: CellColumn) -> bool:
    is_named = column.kind is Kind.MOMENT or names_time(column.name) or bool(unix_scale(column))
    return column.kind.is_value and is_named and len(column.known) > 0 and column.rises


def marks_of(column: CellColumn) -> Mask | None:
    """The rows in which a beat begins, if the column is 0 but for a 1 at each beat."""
    first = {cell.lower() for cell in column.cells[:_FEWEST_MASK_ROWS]}
    if len(column.cells) < _FEWEST_MASK_ROWS or len(first) > 3 or column.kind is Kind.MOMENT:
        return None
    if first <= _TRUTH.keys():
        column = replace(column, cells=[_TRUTH.get(cell.lower(), cell) for cell in column.cells])
    if not len(column.known) or not np.isin(column.known, (0, 1)).all():
        return None
    marks: Mask = np.diff(column.values == 1, prepend=False) & (column.values == 1)
    is_sparse = _FEWEST_ROWS_A_BEAT * marks.sum() < len(marks) and np.mean(column.values == 1) < 0.4
    return marks if is_sparse else None


def masks_in(table: CellTable) -> list[CellColumn]:
    """The likeliest first. A mask that is not named for beats must be all that the table holds."""
    others = [each for each in table.columns if any(each.cells) and not _numbers_rows(each) and not is_clock(each)]
    named = [each for each in others if BEAT_WORDS.search(each.words) or re.fullmatch("[jr]", each.words)]
    found = [each for each in named or (others if len(others) == 1 else []) if marks_of(each) is not None]
    return sorted(found, key=lambda each: not re.search(r"\b([jr]|[jr]peaks?|qrs)\b", each.words))


def marked_rows(table: CellTable, mask: CellColumn) -> CellTable:
    """One column: the clock at each mark, or else the sample's number."""
    marks = marks_of(mask)
    assert marks is not None
    rows, alongside = np.flatnonzero(marks).tolist(), [each for each in table.columns if len(each.cells) == len(marks)]
    lines = [mask.lines[row] for row in rows]
    if clock := next(filter(is_clock, alongside), None):
        return replace(table, columns=[replace(clock, cells=[clock.cells[row] for row in rows], lines=lines)])
    # A table cut from a longer one keeps its numbers; one that counts from 1 starts at the first sample too.
    first = next((int(each.known[0]) for each in alongside if _numbers_rows(each) and each.known[0] > 1), 0)
    return replace(table, columns=[CellColumn("sample", [str(first + row) for row in rows], lines)])


def _numbers_rows(column: CellColumn) -> bool:
    return column.kind is Kind.NUMBER and len(column.known) > 2 and bool((np.diff(column.known) == 1).all())


def one_interval_a_row(table: CellTable) -> CellTable:
    """A strap sends a packet each second or so, with the intervals that have ended since: none, one or several."""
    named = [each for each in table.columns if INTERVAL_WORDS.search(each.words) and each.kind is not Kind.MOMENT]
    named = [each for each in named if not is_clock(each)]
    if not named or len({len(each.cells) for each in table.columns}) > 1:
        return table
    group = [each for each in named if _stem(each) == _stem(named[0])]
    group.sort(key=lambda each: list(map(int, re.findall(r"\d+", each.words))))
    clock = next(filter(is_clock, table.columns), None)
    packets = [
        [part for cell in cells for part in _parts(cell)] for cells in zip(*(x.cells for x in group), strict=True)
    ]
    if len(group) > 1 and not _overflows(group, packets, clock):
        group, packets = group[:1], [_parts(cell) for cell in group[0].cells]
    counts = set(map(len, packets))
    if max(counts, default=0) < 2 and not (counts == {0, 1} and clock and _ticks(clock)):
        return table
    lines = [line for line, packet in zip(group[0].lines, packets, strict=True) for _ in packet]
    columns = [replace(group[0], cells=[part for packet in packets for part in packet], lines=lines, kind=Kind.NUMBER)]
    if clock:
        # The stamp is the last interval's; those before it in the packet follow from their lengths.
        stamps = (
            [""] * (len(packet) - 1) + [cell] for cell, packet in zip(clock.cells, packets, strict=True) if packet
        )
        columns.insert(0, replace(clock, cells=[cell for cells in stamps for cell in cells], lines=lines))
    return replace(table, columns=columns, holds_packets=True)


def _stem(column: CellColumn) -> str:
    return re.sub(r" ?\d+", "", column.words)


def _parts(cell: str) -> list[str]:
    cell = cell.strip("[]() ")
    if is_missing(cell) or re.fullmatch(r"0*[.,]?0*|-1", cell):
        return []
    for pattern in (r",\s+|[\s|;/]+", ","):
        if len(parts := re.split(pattern, cell)) > 1 and are_intervals(parts):
            return parts
    return [cell]


def _overflows(group: list[CellColumn], packets: list[list[str]], clock: CellColumn | None) -> bool:
    """Or are they several series side by side, such as two devices'?"""
    first, last = (sum(bool(_parts(cell)) for cell in each.cells) for each in (group[0], group[-1]))
    if last < 0.9 * first:
        return True
    if clock is None or len(clock.known) < 3 or not len(group[0].known):
        return False
    unit_s = 1 / (unix_scale(clock) or 1) if clock.kind is Kind.MOMENT or unix_scale(clock) else None
    step_s = np.ptp(clock.known) / (len(packets) - 1) * (unit_s or seconds_per_unit(f"{clock.name} {clock.unit}") or 1)
    usual = float(np.median(group[0].known))
    return bool(abs(step_s / (usual / (1000 if usual > 10 else 1) * len(group)) - 1) < 0.2)


def _ticks(clock: CellColumn) -> bool:
    """Evenly, whether or not a beat came: then a row without an interval is no loss."""
    steps = np.diff(clock.known)
    usual = np.median(steps) if len(steps) else 0
    return bool(usual > 0 and np.mean(np.abs(steps / usual - 1) < 0.03) > 0.9)
