"""From a column of time stamps to an even grid: its step, and where each row lies on it.

A stamp less the row's number times the step is level while sampling goes on, whatever the jitter, rounding or
packets. A gap is a rise of that level which lasts. All times here are in the column's own unit.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bcgview.core.errors import UserError
from bcgview.io.spool import BLOCK

_WINDOW = 32
"""For how many stamps a rise must last."""
_STAMPS_PER_KNOT = 64

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


class TimeRunsBackError(UserError):
    def __init__(self, row: int) -> None:
        super().__init__(
            f"Its time runs backwards at row {row + 1} of the table. Sort the rows or split the file there; "
            "or, in the import dialog, choose no time column and give the rate."
        )


@dataclass(frozen=True)
class TimeFit:
    step: float
    step_error: float
    """Relative; a round rate within it is the true one."""
    jitter: float
    run_rows: Indices
    """The first row of each run of unbroken sampling."""
    knot_run: Indices
    knot_rows: Floats
    knot_times: Floats
    """The mean row and the mean time, from `origin`, of each few stamps."""
    knot_weights: Floats
    origin: float

    def run_times(self, step: float) -> Floats:
        """When each run starts, from `origin`."""
        levels = self.knot_times - step * self.knot_rows
        return _means(self.knot_run, levels, self.knot_weights) + step * self.run_rows

    def wander(self) -> float:
        """How far the stamps stray from an even rate, jitter aside."""
        levels = self.knot_times - self.step * self.knot_rows
        return float(np.abs(levels - _means(self.knot_run, levels, self.knot_weights)[self.knot_run]).max())


def fit_times(column: Floats) -> TimeFit | None:
    """None if the stamps are too few to give a rate."""
    rows, times = _changes(column)
    if len(rows) > 2 and rows[1] - rows[0] > 1 and (rows[-1] - rows[0]) > 1.5 * len(rows):
        # The first packet, or second, may have begun before the file did.
        whole = rows[1] - rows[0] >= np.median(np.diff(rows[:100]))
        rows, times = (rows, times) if whole else (rows[1:], times[1:])
    if len(rows) < 2:
        return None
    step = _typical_step(rows, times)
    if not step > 0:
        raise TimeRunsBackError(int(rows[1 + np.argmax(np.diff(times) < 0)]))
    rows, times = _without_strays(rows, times, step)
    breaks = _lasting_rises(rows, times, step)
    return _fit(rows, times, np.r_[0, breaks], step)


def _changes(column: Floats) -> tuple[NDArray[np.integer], Floats]:
    """The rows at which a new stamp appears, and those stamps."""
    pieces, previous = [], math.nan
    dtype = np.int32 if len(column) < 2**31 else np.int64
    for first in range(0, len(column), BLOCK):
        block = column[first : first + BLOCK]
        known = np.flatnonzero(np.isfinite(block))
        stamps = block if len(known) == len(block) else block[known]
        pieces.append((first + known[np.diff(stamps, prepend=previous) != 0]).astype(dtype))
        previous = stamps[-1] if len(known) else previous
    rows = np.concatenate([np.empty(0, dtype), *pieces])
    return rows, column if len(rows) == len(column) else column[rows]


def _steps_over(rows: NDArray[np.integer], times: Floats, span: int) -> Floats:
    """The step across `span` stamps, at up to 20,000 places all over the file."""
    first = np.unique(np.random.default_rng(0).integers(len(rows) - span, size=20_000))
    return (times[first + span] - times[first]) / (rows[first + span] - rows[first])


def _typical_step(rows: NDArray[np.integer], times: Floats) -> float:
    span = int(np.clip(len(rows) // 8, 1, 256))
    long, short = _steps_over(rows, times, span), _steps_over(rows, times, 1)
    step, usual = float(np.median(long)), float(np.median(short))
    if usual < step / 4 and len(rows) > 4096:
        # Rows arrive in bursts, which only a longer span evens out.
        return float(np.median(_steps_over(rows, times, min(len(rows) // 8, 4096))))
    if not 0 < usual < step:
        return step
    # Many lost rows lengthen every span, but leave steps that are whole multiples of the true one. So does coarse
    # rounding, but then all spans are alike.
    usual = float(short[np.abs(short / usual - 1) < 0.4].mean()) if (np.abs(short / usual - 1) < 0.4).any() else usual
    multiples = short / usual
    whole = np.mean((np.abs(multiples - np.rint(multiples)) < 0.25) & (multiples > 0.5)) > 0.98
    return usual if whole and np.ptp(np.percentile(long, (5, 95))) * span > 1.5 * usual else step


def _jumps(rows: NDArray[np.integer], times: Floats, step: float, least: float) -> tuple[Indices, Floats]:
    """The stamps that are at least `least` steps early or late on the one before, and by how many."""
    places, sizes = [np.empty(0, np.intp)], [np.empty(0)]
    for first in range(0, len(rows) - 1, BLOCK):
        part = slice(first, first + BLOCK + 1)
        excess = np.diff(times[part]) / step - np.diff(rows[part])
        found = np.flatnonzero((excess > least) | (excess < -max(least, 20)))
        places.append(first + 1 + found)
        sizes.append(excess[found])
    return np.concatenate(places), np.concatenate(sizes)


def _without_strays(rows: NDArray[np.integer], times: Floats, step: float) -> tuple[NDArray[np.integer], Floats]:
    """Drop a single spoilt stamp; refuse a clock that is set back."""
    least = 50 + 3 * (rows[-1] - rows[0]) / len(rows)
    places, sizes = _jumps(rows, times, step, least)
    strays = places[:-1][(np.diff(places) == 1) & (np.abs(sizes[1:] + sizes[:-1]) < least / 2)]
    for place in places[sizes < 0].tolist():
        if times[place - 1] - times[place] > least * step / 2 and place not in strays and place - 1 not in strays:
            raise TimeRunsBackError(int(rows[place]))
    return (np.delete(rows, strays), np.delete(times, strays)) if len(strays) else (rows, times)


def _lasting_rises(rows: NDArray[np.integer], times: Floats, step: float) -> Indices:
    def levels(places: Indices) -> Floats:
        places = places.clip(0, len(rows) - 1)
        return (times[places] - times[0]) / step - rows[places]

    places, sizes = _jumps(rows, times, step, 0.55)
    for width in (2, 8, _WINDOW):
        lasting = np.empty(len(places), bool)
        for first in range(0, len(places), BLOCK // width):
            part = slice(first, first + BLOCK // width)
            after = places[part, None] + np.arange(width)
            lasting[part] = levels(after).min(axis=1) - levels(after - width).max(axis=1) > 0.3
        places, sizes = places[lasting], sizes[lasting]
    # A reader that stalled catches up within about as many rows as it was late.
    lasting = np.ones(len(places), bool)
    for index in np.flatnonzero(sizes > _WINDOW / 2).tolist():
        reach = np.arange(int(min(1.5 * sizes[index], len(rows), 100_000)))
        rise = levels(places[index] + reach).min() - levels(places[index] - 1 - reach).max()
        lasting[index] = rise > 0.2 * sizes[index]
    # Near an end there is too little to tell jitter from a gap, unless the jump is larger than any jitter.
    if len(places):
        jitter = np.abs(np.percentile(_steps_over(rows, times, 1), (1, 10)) / step - 1).max()
        at_end = (places < _WINDOW) | (places > len(rows) - _WINDOW)
        lasting &= ~at_end | (sizes > 3 * jitter * (rows[-1] - rows[0]) / len(rows))
    places, sizes = places[lasting], sizes[lasting]
    # A skip at regular intervals is the rounding of a rate just under the stamps' resolution.
    skips = places[sizes < 1.5]
    if len(skips) >= 5 and np.mean(np.abs(np.diff(skips) - np.median(np.diff(skips))) <= 1) > 0.8:
        return places[sizes >= 1.5]
    return places


def _fit(rows: NDArray[np.integer], times: Floats, run_starts: Indices, rough_step: float) -> TimeFit:
    lengths = np.diff(run_starts, append=len(rows))
    knot_counts = np.minimum(np.maximum(lengths // _STAMPS_PER_KNOT, 2), lengths)
    run = np.repeat(np.arange(len(lengths)), knot_counts)
    within = np.arange(len(run)) - (np.cumsum(knot_counts) - knot_counts)[run]
    edges = run_starts[run] + within * lengths[run] // knot_counts[run]
    weights = np.diff(edges, append=len(rows)).astype(np.float64)
    origin = float(times[0])
    knot_rows, knot_times = np.empty(len(edges)), np.empty(len(edges))
    for first in range(0, len(edges), 8192):
        part = slice(first, first + 8192)
        stamps = slice(edges[first], edges[first] + int(weights[part].sum()))
        knot_rows[part] = np.add.reduceat(rows[stamps].astype(np.float64), edges[part] - edges[first]) / weights[part]
        knot_times[part] = np.add.reduceat(times[stamps] - origin, edges[part] - edges[first]) / weights[part]
    across = knot_rows - _means(run, knot_rows, weights)[run]
    leverage = float(np.sum(weights * across**2))
    rising = float(np.sum(weights * across * (knot_times - _means(run, knot_times, weights)[run])))
    step = rising / leverage if leverage > 0 and rising > 0 else rough_step
    probe = np.arange(0, len(rows), max(len(rows) // 50_000, 1) | 1)
    knot = np.searchsorted(edges, probe, "right") - 1
    jitter = float(np.std(times[probe] - origin - knot_times[knot] - step * (rows[probe] - knot_rows[knot])))
    error = max(5 * jitter / step / math.sqrt(max(leverage, 1)), 0.02 / (rows[-1] - rows[0]))
    run_rows = np.r_[0, rows[run_starts[1:]]].astype(np.intp)
    return TimeFit(step, error, jitter, run_rows, run, knot_rows, knot_times, weights, origin)


def _means(groups: Indices, values: Floats, weights: Floats) -> Floats:
    return np.bincount(groups, values * weights) / np.bincount(groups, weights)
