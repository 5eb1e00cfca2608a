"""Counters, timers and clocks: told from signals by how they run, and made to run on where they turn back."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Floats, Indices
from bcgview.io.spool import BLOCK, Spools
from bcgview.io.text.moments import is_unix

PROBE_ROWS = 50_000
_HOUR_S = 3600
_BINARY_PERIODS = [2.0**bits for bits in range(2, 41)]
_LONG_PERIODS = [
    *(2.0**bits / scale for bits in (16, 24, 31, 32) for scale in (1e3, 1e6)),
    *(24 * _HOUR_S * scale for scale in (1, 1e3, 1e6)),
]
_DECIMAL_PERIODS = [10.0**power for power in range(10)] + [s * scale for s in (60, _HOUR_S) for scale in (1, 1e3, 1e6)]


def known_head(values: NDArray[Any]) -> Floats:
    head = np.asarray(values[:PROBE_ROWS], np.float64)
    return head[np.abs(head) < 1e20]


def usual_rise(values: NDArray[Any]) -> float:
    """From one stamp to the next that differs; NaN if they hardly rise."""
    steps = np.diff(known_head(values))
    return float(np.median(steps[steps > 0])) if np.sum(steps > 0) >= 4 else np.nan


def steps_where(values: NDArray[Any], wanted: Callable[[Floats], NDArray[np.bool_]]) -> tuple[Indices, Floats]:
    """The rows at which the step from the last known value is a wanted one, and those steps."""
    rows, sizes, previous = [np.empty(0, np.intp)], [np.empty(0)], np.nan
    for first in range(0, len(values), BLOCK // 8):
        block = np.asarray(values[first : first + BLOCK // 8], np.float64)
        known = None if np.isfinite(block).all() else np.flatnonzero(np.isfinite(block))
        block = block if known is None else block[known]
        steps = np.diff(block, prepend=previous)
        found = np.flatnonzero(wanted(steps))
        rows.append(first + (found if known is None else known[found]))
        sizes.append(steps[found])
        previous = block[-1] if len(block) else previous
    return np.concatenate(rows), np.concatenate(sizes)


def keeps_pace(values: NDArray[Any], least_rises: int = 4) -> bool:
    """Do its first rows rise at one pace, gaps and restarts aside? A drifting signal rises too, but not so."""
    head = np.asarray(values[:PROBE_ROWS], np.float64)
    rows = np.flatnonzero(np.abs(head) < 1e20)
    steps = np.diff(head[rows])
    rises = steps[steps > 0]
    if len(rises) < max(least_rises, 2 * int(np.sum(steps < 0))):
        return False
    marks = rows[1:][steps > 0][:: max(len(rises) // 16, 1)]
    paces = np.diff(head[marks]) / np.diff(marks)
    return is_unix(head[rows[0]]) or bool(np.median(np.abs(paces - np.median(paces))) < 0.03 * np.median(paces))


def runs_like_a_clock(values: NDArray[Any], least_rises: int) -> bool:
    """Up or down, and however often it starts again."""
    head = np.asarray(values[:PROBE_ROWS], np.float64)
    steps = np.diff(known_head(head))
    steps = steps[steps != 0]
    if len(steps) < least_rises or 0.34 < np.mean(steps > 0) < 0.66:
        return False
    if len(steps) >= 20 and np.mean(steps == np.median(steps)) > 0.7:
        return True
    return keeps_pace(unwrapped(head, Spools())[0], least_rises)


def unwrapped(values: NDArray[Any], spools: Spools) -> tuple[NDArray[Any], float | None]:
    """A counter that runs on where it overflows, and its period. One that was set back stays as it is."""
    step = usual_rise(values)
    falls = -steps_where(values, lambda steps: steps < -2.5 * step)[1]
    if not len(falls) or np.mean(np.diff(head := known_head(values)) < 0) > 0.4:
        return values, None
    period = _period(head, falls[falls > falls.max() / 2], step)
    if period is None or np.nanmax(values) - np.nanmin(values) > period:
        return values, None
    # Lost rows may span most of a short period. In a long one, a fall from halfway is a restart.
    least = period * (0.25 if period < 2000 * step else 0.9)
    rows, sizes = steps_where(values, lambda steps: (steps < -least) | (steps > max(least, 0.75 * period)))
    return _shifted(values, rows, -np.sign(sizes) * period, spools), period


def _period(head: Floats, falls: Floats, step: float) -> float | None:
    turn, whole, often = float(np.median(falls)) + step, not np.any(head % 1), len(falls) >= 3
    if whole and often and np.mean(np.diff(head) % turn % step == 0) > 0.99 and np.mean(falls + step == turn) > 0.6:
        # A step that does not divide the period makes the falls differ by up to one step.
        return turn if step == 1 or not (near := _nearest(_BINARY_PERIODS, turn, step / 2)) else near
    periods = _LONG_PERIODS + _BINARY_PERIODS * whole
    # Two recordings of a round length, one below the other, would pass for a turn.
    if often or head[0] > 3 * step:
        periods += _DECIMAL_PERIODS + _BINARY_PERIODS
    return _nearest(periods, turn, max(min(3 * step, turn / 20), turn / 5000))


def _nearest(periods: list[float], turn: float, within: float) -> float | None:
    period = min(periods, key=lambda each: abs(each - turn))
    return period if abs(period - turn) <= within else None


def without_summer_time(values: NDArray[Any], unit_s: float, spools: Spools) -> tuple[NDArray[Any], Indices]:
    """Local times that run on where they jump by just an hour, on the hour and at night; and the rows of that."""
    within_s = 1 + 2 * usual_rise(values) * unit_s
    rows, sizes = steps_where(values, lambda steps: np.abs(np.abs(steps) * unit_s - _HOUR_S) < within_s)
    after_s = (values[rows] * unit_s + _HOUR_S + within_s) % (24 * _HOUR_S)
    changed = (after_s % _HOUR_S < 2 * within_s) & (after_s < 5.5 * _HOUR_S)
    rows, sizes = rows[changed], sizes[changed]
    return _shifted(values, rows, -np.sign(sizes) * _HOUR_S / unit_s, spools) if len(rows) else values, rows


def _shifted(values: NDArray[Any], rows: Indices, shifts: Floats, spools: Spools) -> NDArray[Any]:
    """Each shift holds from its row on."""
    spool, totals = spools.new(np.float64), np.r_[0, np.cumsum(shifts)]
    for first in range(0, len(values), BLOCK):
        block = values[first : first + BLOCK]
        spool.append(block + totals[np.searchsorted(rows, first + np.arange(len(block)), "right")])
    return spool.values()


def rounding_s(values: NDArray[Any]) -> float:
    """How coarsely a spreadsheet has rounded Unix times, as to 1.71046E+12; 0 unless it is to minutes or worse."""
    head = known_head(values)
    scale = next((scale for scale in (1, 1e3, 1e6, 1e9) if len(head) > 20 and is_unix(head[0] / scale)), None)
    seconds = np.round(np.unique(head) / (scale or 1), 3)
    if len(seconds) > len(head) / 20:
        return 0.0
    coarse_s = next((each for each in (1e7, 1e6, 1e5, 1e4, 1e3, 1e2) if scale and not np.any(seconds % each)), 0.0)
    # A start on the minute may well be repeated in every row.
    return coarse_s if coarse_s > 1e3 or np.any(seconds % 60) else 0.0
