"""A table's time column as a rate, a start and gaps, told apart from jitter; and its other columns on that grid."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Floats, Indices
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.io import limits
from bcgview.io.column_names import names_time
from bcgview.io.spool import BLOCK, Spools
from bcgview.io.text.moments import from_day_count, from_unix, is_unix

_UNIT_NAMES = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_LIKELY_RATES_HZ = (2.5, 2500)
"""Three decades, so that no step fits two units."""
_DAY_S = 86_400.0
_MOST_WANDER_S = 0.04
_STAMPS_PER_KNOT = 64
_WINDOW = 32
"""For how many stamps a jump must last."""

Jumps = tuple[Indices, Floats]


class TimeRunsBackError(UserError):
    def __init__(self, row: int) -> None:
        super().__init__(
            f"Its time runs backwards at row {row + 1} of the table. Sort the rows or split the file there; "
            "or, in the import dialog, choose no time column and give the rate."
        )


def _steps_over(rows: NDArray[np.integer], times: Floats, span: int) -> Floats:
    """The step across `span` stamps, at up to 20,000 places all over the file."""
    first = np.unique(np.random.default_rng(0).integers(len(rows) - span, size=20_000))
    return (times[first + span] - times[first]) / (rows[first + span] - rows[first])


def typical_step(rows: NDArray[np.integer], times: Floats, may_be_coarse: bool) -> float:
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
    if whole and may_be_coarse and step > 1.02 * usual:
        # A rate that wanders makes spans differ too, but only losses by chance set neighbouring ones this far apart.
        bends = np.diff(np.diff(times[::span]) - step * np.diff(rows[::span])) / usual
        whole = np.percentile(np.abs(bends), 75) > 0.6 * math.sqrt(span * (step / usual - 1))
    return usual if whole and np.ptp(np.percentile(long, (5, 95))) * span > 1.5 * usual else step


def find_jumps(rows: NDArray[np.integer], times: Floats, step: float) -> Jumps:
    """The stamps that are over half a step early or late on the one before, and by how many."""
    places, sizes = [np.empty(0, np.intp)], [np.empty(0)]
    for first in range(0, len(rows) - 1, BLOCK):
        part = slice(first, first + BLOCK + 1)
        excess = np.diff(times[part]) / step - np.diff(rows[part])
        found = np.flatnonzero(np.abs(excess) > 0.55)
        places.append(first + 1 + found)
        sizes.append(excess[found])
    return np.concatenate(places), np.concatenate(sizes)


def find_strays(rows: NDArray[np.integer], times: Floats, step: float, jumps: Jumps) -> Indices:
    """Single spoilt stamps. A clock that is set back is refused."""
    least = 50 + 3 * (rows[-1] - rows[0]) / len(rows)
    places, sizes = (values[np.abs(jumps[1]) > least] for values in jumps)
    strays = places[:-1][(np.diff(places) == 1) & (np.abs(sizes[1:] + sizes[:-1]) < least / 2)].astype(np.intp)
    back = places[(sizes < 0) & ~np.isin(places, np.r_[strays, strays + 1])].astype(np.intp)
    back = back[times[back - 1] - times[back] > least * step / 2]
    if len(back):
        raise TimeRunsBackError(int(rows[back[0]]))
    return strays


def lasting_rises(rows: NDArray[np.integer], times: Floats, step: float, jumps: Jumps) -> Indices:
    def levels(places: Indices) -> Floats:
        return _levels(rows, times, step, places)

    places, sizes = jumps
    places, sizes = _lasting(rows, times, step, places[sizes > 0], sizes[sizes > 0])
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
    return _unless_rounding(places[lasting], sizes[lasting])


def repeats(rows: NDArray[np.integer], times: Floats, step: float, jumps: Jumps) -> Indices:
    """Lasting falls among stamps that are otherwise exact: rows that were written twice."""
    places, sizes = jumps
    if len(places) > max(len(rows) / 50, 2):
        return places[:0]
    alone = (np.diff(places, prepend=-9) > 2) & (np.diff(places, append=len(rows) + 9) > 2) & (sizes < 0)
    return _unless_rounding(*_lasting(rows, times, step, places[alone], sizes[alone]))


def _levels(rows: NDArray[np.integer], times: Floats, step: float, places: Indices) -> Floats:
    places = places.clip(0, len(rows) - 1)
    return (times[places] - times[0]) / step - rows[places]


def _lasting(
    rows: NDArray[np.integer], times: Floats, step: float, places: Indices, sizes: Floats
) -> tuple[Indices, Floats]:
    """The jumps after which the level stays beyond all that it was before."""
    for width in (2, 8, _WINDOW):
        lasting = np.empty(len(places), bool)
        for first in range(0, len(places), BLOCK // width):
            part = slice(first, first + BLOCK // width)
            reach, sign = places[part, None] + np.arange(width), np.sign(sizes[part, None])
            before, after = (sign * _levels(rows, times, step, reach - back) for back in (width, 0))
            lasting[part] = after.min(axis=1) - before.max(axis=1) > 0.3
        places, sizes = places[lasting], sizes[lasting]
    return places, sizes


def _beyond_resolution(rows: NDArray[np.integer], times: Floats, step: float, breaks: Indices) -> Indices:
    """The breaks that shift the stamps around them by more than a clock that ticks slowly can by itself."""
    if not 0 < len(breaks) < BLOCK // _WINDOW:
        return breaks
    reach, edges = np.arange(2 * _WINDOW), np.r_[0, breaks, len(rows)]
    before, after = breaks[:, None] - 1 - reach, breaks[:, None] + reach
    shifts = np.mean(_levels(rows, times, step, after), axis=1, where=after < edges[2:, None])
    shifts -= np.mean(_levels(rows, times, step, before), axis=1, where=before >= edges[:-2, None])
    around = np.c_[before[:, ::-1], after].clip(0, len(rows) - 1)
    shared = np.mean(np.diff(rows[around]) > 1, axis=1) > 0.1
    ticks = np.median(np.diff(times[around]), axis=1) / step
    return breaks[np.abs(shifts) > np.where(shared, np.clip(0.75 * ticks, 1.5, 2.5), 0.7)]


def _where_rounding_turns(rows: NDArray[np.integer], times: Floats, step: float) -> Floats:
    """Stamps of few digits get coarser as they grow, and each then appears half its last digit early."""
    last = times[-1] - times[-2]
    if len(rows) < 20 or rows[-1] - rows[-2] < 2 or not last > 1.9 * max(np.median(np.diff(times[:20])), 0):
        return times
    if min(abs(power - round(power)) for power in (math.log10(last), math.log2(last))) > 0.01:
        return times
    apart = np.diff(times, prepend=times[0], append=math.inf)
    return times - (np.minimum(apart[:-1], apart[1:]) - step).clip(0, last) / 2


def _unless_rounding(places: Indices, sizes: Floats) -> Indices:
    """Jumps of one step at regular intervals are the rounding of a rate near the stamps' resolution."""
    single = np.abs(sizes) < 1.5
    apart = np.diff(places[single])
    regular = len(apart) >= 4 and np.mean(np.abs(apart - np.median(apart)) <= 1) > 0.8
    return places[~single] if regular else places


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
    tick: float | None = None
    """From one stamp to the next; None if no allowance is made for coarse stamps."""

    def run_times(self, step: float) -> Floats:
        """When each run starts, from `origin`."""
        levels = self.knot_times - step * self.knot_rows
        return _means(self.knot_run, levels, self.knot_weights) + step * self.run_rows

    def wander(self) -> float:
        """How far the stamps stray from an even rate, jitter and brief stalls aside."""
        levels = self.knot_times - self.step * self.knot_rows
        levels -= _means(self.knot_run, levels, self.knot_weights)[self.knot_run]
        return float(np.percentile(np.abs(levels), 95))


def fit_times(column: Floats, may_be_coarse: bool = True, signal: NDArray[Any] | None = None) -> TimeFit | None:
    """None if the stamps are too few to give a rate. The first release made no allowance for coarse ones."""
    rows, times = _changes(column)
    if len(rows) > 2 and rows[1] - rows[0] > 1 and (rows[-1] - rows[0]) > 1.5 * len(rows):
        # The first packet, or second, may have begun before the file did.
        whole = rows[1] - rows[0] >= np.median(np.diff(rows[:100]))
        rows, times = (rows, times) if whole else (rows[1:], times[1:])
    # Two stamps far apart cannot show that the first interval is a whole one.
    if len(rows) < 2 or (len(rows) == 2 and rows[0] == 0 and rows[1] > 1):
        return None
    step = typical_step(rows, times, may_be_coarse)
    if not step > 0:
        raise TimeRunsBackError(int(rows[1 + np.argmax(np.diff(times) < 0)]))
    if may_be_coarse:
        times = _where_rounding_turns(rows, times, step)
    jumps = find_jumps(rows, times, step)
    if len(strays := find_strays(rows, times, step, jumps)):
        rows, times = np.delete(rows, strays), np.delete(times, strays)
        jumps = find_jumps(rows, times, step)
    breaks = lasting_rises(rows, times, step, jumps)
    packet = float(np.median(np.diff(rows[:1000])))
    tick = float(np.median(np.diff(times[:1000]))) if may_be_coarse else None
    falls = repeats(rows, times, step, jumps) if packet == 1 else breaks[:0]
    if may_be_coarse and signal is not None and len(falls) > 3:
        # A clock a little slower than the rate repeats a stamp too, but not the sample.
        single = falls[times[falls] > times[falls - 1]]
        if np.sum(signal[rows[single] - 1] == signal[rows[single] - 2]) < 0.8 * len(single):
            falls = np.setdiff1d(falls, single)
    breaks = np.union1d(breaks, falls)
    if may_be_coarse:
        breaks = _beyond_resolution(rows, times, step, breaks)
    if packet == 1:
        run_rows = np.where(np.isin(breaks, falls), rows[breaks - 1] + 1, rows[breaks])
        return replace(_fit(rows, times, np.r_[0, breaks], np.r_[0, run_rows], step), tick=tick)
    # A packet may hold a row more or less than the rate promises.
    breaks = breaks[
        (times[breaks] - times[breaks - 1]) / step - (rows[breaks] - rows[breaks - 1]) > min(packet / 2, 2.5)
    ]
    # After a gap the first second may be incomplete; its rows belong at its end.
    partial = breaks[:-1][(np.diff(breaks) == 1) & (np.diff(rows[breaks]) < 0.9 * packet)]
    partial = np.setdiff1d(partial, partial + 1)
    breaks = np.setdiff1d(breaks, partial + 1)
    run_rows, breaks = np.r_[0, rows[breaks]], breaks - np.searchsorted(partial, breaks)
    fit = _fit(np.delete(rows, partial), np.delete(times, partial), np.r_[0, breaks], run_rows, step)
    return replace(fit, tick=tick)


def _changes(column: Floats) -> tuple[NDArray[np.integer], Floats]:
    """The rows at which a new stamp appears, and those stamps."""
    pieces, previous = [], math.nan
    dtype = np.int32 if len(column) < 2**31 else np.int64
    for first in range(0, len(column), BLOCK):
        block = column[first : first + BLOCK]
        if np.isfinite(block[[0, -1]]).all() and block[0] != previous and (block[1:] > block[:-1]).all():
            pieces.append(np.arange(first, first + len(block), dtype=dtype))
            previous = block[-1]
            continue
        known = np.flatnonzero(np.isfinite(block))
        stamps = block if len(known) == len(block) else block[known]
        pieces.append((first + known[np.diff(stamps, prepend=previous) != 0]).astype(dtype))
        previous = stamps[-1] if len(known) else previous
    rows = np.concatenate([np.empty(0, dtype), *pieces])
    return rows, column if len(rows) == len(column) else column[rows]


def _fit(
    rows: NDArray[np.integer], times: Floats, run_starts: Indices, run_rows: Indices, rough_step: float
) -> TimeFit:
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
    error = max(5 * jitter / step / math.sqrt(max(leverage, 1)), 0.1 / (rows[-1] - rows[0]))
    return TimeFit(step, error, jitter, run_rows, run, knot_rows, knot_times, weights, origin)


def _means(groups: Indices, values: Floats, weights: Floats) -> Floats:
    return np.bincount(groups, values * weights) / np.bincount(groups, weights)


@dataclass
class TimeAxis:
    fit: TimeFit
    unit_s: float | None
    """None if the stamps only count rows, or their unit cannot be told."""
    guessed: bool = False
    notes: list[str] = field(default_factory=list)
    highest_rate_hz: int = limits.MAX_RATE_HZ
    _first: float | None = None

    @classmethod
    def in_likely_unit(cls, fit: TimeFit, name: str, stated_fs: float | None) -> TimeAxis:
        """For stamps whose unit the file does not name."""
        rates = {unit_s: 1 / (fit.step * unit_s) for unit_s in _UNIT_NAMES}
        for unit_s, fs in rates.items():
            if (is_unix(fit.origin * unit_s) and fs > 0.01) or (stated_fs and abs(fs / stated_fs - 1) < 0.1):
                return cls(fit, unit_s)
        if fit.step < 1e-5 and from_day_count(fit.origin):
            return cls(fit, _DAY_S)
        # Steps of 1 may be milliseconds, or may count samples at any rate.
        if abs(fit.step - 1) < 1e-6 or stated_fs or name.strip().lower() == "epoch":
            return cls(fit, None)
        for unit_s, fs in rates.items():
            if _LIKELY_RATES_HZ[0] <= fs < (limits.MAX_RATE_HZ * 1.001 if unit_s == 1 else _LIKELY_RATES_HZ[1]):
                if unit_s == 1 and names_time(name):
                    return cls(fit, unit_s)
                note = f'"{name}" names no unit. It was read as time in {_UNIT_NAMES[unit_s]}, which gives {fs:.5g} Hz.'
                return cls(fit, unit_s, True, [note])
        return cls(fit, None)

    @property
    def fs(self) -> float:
        """The roundest rate that the stamps allow; NaN if their unit is unknown."""
        if self.unit_s is None:
            return math.nan
        exact = 1 / (self.fit.step * self.unit_s)
        rounded = (round(exact, decimals) for decimals in range(7))
        return next((fs for fs in rounded if abs(fs / exact - 1) <= min(self.fit.step_error, 0.01)), exact)

    @property
    def _step(self) -> float:
        return self.fit.step if self.unit_s is None else 1 / (self.fs * self.unit_s)

    @property
    def first_s(self) -> float:
        """The time of the first row, in seconds on the column's own clock."""
        first = float(self.fit.run_times(self._step)[0]) if self._first is None else self._first
        return (self.fit.origin + first) * (self.unit_s or math.nan)

    @property
    def start_time(self) -> datetime | None:
        """If the stamps are Unix times or counts of days."""
        if self.unit_s == _DAY_S:
            return from_day_count(self.first_s / _DAY_S)
        return from_unix(round(self.first_s, 4)) if is_unix(self.first_s) else None

    def lay_out(self, columns: list[NDArray[Any]], spools: Spools, progress: Progress) -> list[NDArray[Any]]:
        """Each column with NaN in the gaps. If the rate wanders, it is interpolated at even times."""
        fit, step, count = self.fit, self._step, len(columns[0])
        starts = fit.run_times(step)
        lengths = np.diff(fit.run_rows, append=count)
        missing = np.rint((starts - starts[0]) / step) - fit.run_rows
        wander = fit.wander()
        allowed = _MOST_WANDER_S / (self.unit_s or math.inf)
        allowed += min(fit.tick, allowed / 2) if fit.tick and abs(fit.tick / step - 1) > 0.01 else 0
        uneven = self.unit_s is not None and wander > max(allowed, 2 * step, 1.5 * fit.jitter)
        length = max(count + missing.max(), (fit.knot_times[-1] - fit.knot_times[0]) / step)
        if self.unit_s is not None:
            limits.check_extent(self.fs, length, self.highest_rate_hz)
        limits.check_gaps((length - count) * len(columns), count * len(columns))
        if uneven:
            if fit.tick is not None:
                # At the mean rate there are as many samples as rows, and the first is at its own stamp.
                runs = list(self._knots_of_runs(count))
                step = sum(times[-1] - times[0] for _, times in runs) / (count - len(runs))
                self.fit = replace(fit, step=step, step_error=0.1 / count)
                self._first = float(runs[0][1][0])
            self.notes.append(
                f"The samples stray up to {wander * (self.unit_s or 1):.2f} s from an even rate, "
                f"so they were interpolated at {self.fs:g} Hz by their time stamps."
            )
        elif not missing.any():
            return columns
        elif twice := int(-np.diff(missing).clip(max=0).sum()):
            self.notes.append(f"Rows that repeat the times of earlier ones were left out: {twice}.")
        laid = []
        for number, column in enumerate(columns):
            progress(number / len(columns))
            if uneven:
                laid.append(self._interpolated(column, spools))
                continue
            spool = spools.new()
            for row, rows, skipped in zip(fit.run_rows.tolist(), lengths.tolist(), missing.tolist(), strict=True):
                spool.skip_to(row + int(skipped))
                spool.append(column[spool.count - int(skipped) : row + rows])
            laid.append(spool.values())
        return laid

    def _knots_of_runs(self, count: int) -> Iterator[tuple[Floats, Floats]]:
        """Rows and their times, from each run's first row to its last."""
        fit = self.fit
        knot_edges = np.searchsorted(fit.knot_run, np.arange(len(fit.run_rows) + 1))
        for run, (first, stop) in enumerate(zip(fit.run_rows, [*fit.run_rows[1:], count], strict=True)):
            knots = slice(knot_edges[run], knot_edges[run + 1])
            rows, times = fit.knot_rows[knots], np.maximum.accumulate(fit.knot_times[knots])
            slopes = np.diff(times) / np.diff(rows) if len(rows) > 1 else [self._step]
            ends = times[0] - slopes[0] * (rows[0] - first), times[-1] + slopes[-1] * (stop - 1 - rows[-1])
            yield np.r_[first, rows, stop - 1], np.r_[ends[0], times, ends[1]]

    def _interpolated(self, column: NDArray[Any], spools: Spools) -> NDArray[np.float32]:
        step, spool, zero = self._step, spools.new(), math.nan
        for run, (rows, times) in enumerate(self._knots_of_runs(len(column))):
            zero = times[0] if run == 0 else zero
            spool.skip_to(round((times[0] - zero) / step))
            end = round((times[-1] - zero) / step) + 1
            while spool.count < end:
                wanted = np.interp(zero + step * np.arange(spool.count, min(spool.count + BLOCK, end)), times, rows)
                below, above = np.floor(wanted).astype(np.intp), np.ceil(wanted).astype(np.intp)
                spool.append(column[below] + (column[above] - column[below]) * (wanted - below))
        return spool.values()
