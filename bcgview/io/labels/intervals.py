"""Lists of beat-to-beat intervals, as chest straps save them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Floats
from bcgview.core.errors import UserError
from bcgview.io.labels.base import BeatUnit
from bcgview.io.labels.cells import CellColumn, CellTable
from bcgview.io.labels.reshaping import is_clock
from bcgview.io.labels.timing import BEAT_INTERVAL_S, Timing

_SHORTEST_DROPOUT_S = 1.5
_MOST_DRIFT = 0.02


def interval_unit(column: CellColumn) -> BeatUnit:
    usual = float(np.median(column.known))
    for unit, scale in ((BeatUnit.INTERVALS_S, 1), (BeatUnit.INTERVALS_MS, 1000)):
        if BEAT_INTERVAL_S[0] <= usual / scale <= BEAT_INTERVAL_S[1]:
            return unit
    raise UserError(
        f'"{column.name}" is usually {usual:g}, which is no heart\'s interval in seconds or milliseconds. '
        "Choose another column."
    )


def beats_from_intervals(
    table: CellTable, column: CellColumn, unit: BeatUnit, timing: Timing
) -> tuple[Floats, tuple[float, ...]]:
    intervals_s = column.checked() / (1000 if unit is BeatUnit.INTERVALS_MS else 1)
    known = intervals_s > 0
    if not known.any():
        raise UserError(f'"{column.name}" holds no interval above zero. Choose another column.')
    others = [each for each in table.columns if each is not column and len(each.cells) == len(column.cells)]
    stamps = next(filter(is_clock, others), None)
    if stamps is None:
        inner = np.flatnonzero(~known[np.argmax(known) : len(known) - np.argmax(known[::-1])]) + np.argmax(known)
        if len(inner):
            raise UserError(
                f"The interval in line {column.lines[inner[0]]} is missing, so the beats after it cannot be placed. "
                "Fill it in, or add a column of times."
            )
        timing.start_time = table.start_time
        timing.notes.append("It lists intervals without times, so its first beat was put at 0 s.")
        return np.r_[0, np.cumsum(intervals_s[known])], (0.0,)
    stamps_s = timing.seconds(stamps, timing.unit_of(stamps, are_beats=True))
    stamped = np.isfinite(stamps_s)
    sums_s = np.cumsum(np.where(known, intervals_s, 0))
    stamps_s = sums_s + np.interp(np.arange(len(sums_s)), np.flatnonzero(stamped), (stamps_s - sums_s)[stamped])
    # A stamp cut to the second is half a second early on average.
    cut_s = 0.0 if np.any(np.diff(stamps_s[stamped]).round(3) % 1) else 0.5
    if table.holds_packets:
        # A beat waits for the next packet: on average for half of the shorter of their two paces.
        if stamped.sum() > 1 and _waits(stamps_s[stamped] - sums_s[stamped]):
            cut_s -= float(min(np.median(np.diff(stamps_s[stamped])), np.median(intervals_s[known]))) / 2
        timing.notes.append("Its stamps are those of packets, and place the beats only roughly. Align the clocks.")
    unbroken = np.split(np.arange(len(known)), np.flatnonzero(~known))
    times, starts = [], []
    for rows in (rows[known[rows]] for rows in unbroken):
        if len(rows):
            times_s, firsts = _chained(intervals_s[rows], stamps_s[rows] + cut_s)
            times.append(times_s)
            starts += times_s[firsts].round(6).tolist()
    listed_s, stamped_s = np.ptp(np.concatenate(times)), np.ptp(stamps_s[known])
    if stamped_s - listed_s > max(_MOST_DRIFT * stamped_s, _SHORTEST_DROPOUT_S):
        timing.notes.append(
            f"Warning: its intervals fill {listed_s:.0f} s, but its stamps span {stamped_s:.0f} s. "
            "Some intervals are missing, so the beats are misplaced."
        )
    if table.holds_packets:
        starts[0] = round(float(times[0][0] - intervals_s[known][0]), 6)
        times.insert(0, np.array(starts[:1]))
    if len(starts) > 1:
        timing.notes.append(f"The intervals break off {len(starts) - 1} times; each run was placed by its time stamps.")
    return np.concatenate(times), tuple(starts)


def _waits(lags_s: Floats) -> bool:
    """Not if each packet is stamped with its last beat."""
    return bool(np.median(np.abs(np.diff(lags_s))) > 0.005)


def _chained(intervals_s: Floats, stamps_s: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """The beat at the end of each interval, and where runs start. A strap stamps an interval when it gets through,
    often to the second only, so the stamps just place each unbroken run; the intervals give the times within it."""
    from scipy.ndimage import median_filter

    sums_s = np.cumsum(intervals_s)
    lags_s = stamps_s - sums_s
    before, after = (median_filter(lags_s, 9, mode="nearest", origin=origin) for origin in (4, -4))
    jumps_s = np.diff(lags_s)
    lasting = np.abs(after[1:] - before[:-1]) > _SHORTEST_DROPOUT_S
    starts = np.r_[0, 1 + np.flatnonzero(lasting & (np.abs(jumps_s) > _SHORTEST_DROPOUT_S))]
    # Around a dropout a late packet jumps too; the largest jump among neighbours is the real one.
    starts = np.array(
        [n for n in starts if not n or abs(jumps_s[n - 1]) >= min(np.abs(jumps_s[max(n - 6, 0) : n + 5]).max(), 4)]
    )
    lengths = np.diff(starts, append=len(sums_s))
    offsets_s = np.add.reduceat(lags_s, starts) / lengths
    # Runs must not overlap, however the stamps were rounded.
    return sums_s + np.repeat(np.maximum.accumulate(offsets_s), lengths), starts
