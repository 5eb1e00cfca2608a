"""A table's time column as a rate, a start and gaps; and its other columns laid on that axis."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.progress import Progress
from bcgview.io import limits
from bcgview.io.column_names import names_time
from bcgview.io.spool import BLOCK, Spools
from bcgview.io.text.moments import from_day_count, from_unix, is_unix
from bcgview.io.time_grid import TimeFit

_UNIT_NAMES = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_LIKELY_RATES_HZ = (2.5, 2500)
"""Three decades, so that no step fits two units."""
_DAY_S = 86_400.0
_MOST_WANDER_S = 0.04


@dataclass
class TimeAxis:
    fit: TimeFit
    unit_s: float | None
    """None if the stamps only count rows, or their unit cannot be told."""
    guessed: bool = False
    notes: list[str] = field(default_factory=list)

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
        return (self.fit.origin + float(self.fit.run_times(self._step)[0])) * (self.unit_s or math.nan)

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
        uneven = self.unit_s is not None and wander > max(_MOST_WANDER_S / self.unit_s, 2 * step, 1.5 * fit.jitter)
        length = max(count + missing.max(), (fit.knot_times[-1] - fit.knot_times[0]) / step)
        if self.unit_s is not None:
            limits.check_extent(self.fs, length)
        limits.check_gaps((length - count) * len(columns), count * len(columns))
        if uneven:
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

    def _interpolated(self, column: NDArray[Any], spools: Spools) -> NDArray[np.float32]:
        fit, step, spool = self.fit, self._step, spools.new()
        knot_edges = np.searchsorted(fit.knot_run, np.arange(len(fit.run_rows) + 1))
        zero = math.nan
        for run, (first, stop) in enumerate(zip(fit.run_rows, [*fit.run_rows[1:], len(column)], strict=True)):
            knots = slice(knot_edges[run], knot_edges[run + 1])
            rows, times = fit.knot_rows[knots], np.maximum.accumulate(fit.knot_times[knots])
            slopes = np.diff(times) / np.diff(rows) if len(rows) > 1 else [step]
            times = np.r_[
                times[0] - slopes[0] * (rows[0] - first), times, times[-1] + slopes[-1] * (stop - 1 - rows[-1])
            ]
            rows = np.r_[first, rows, stop - 1]
            zero = times[0] if run == 0 else zero
            spool.skip_to(round((times[0] - zero) / step))
            end = round((times[-1] - zero) / step) + 1
            while spool.count < end:
                wanted = np.interp(zero + step * np.arange(spool.count, min(spool.count + BLOCK, end)), times, rows)
                below, above = np.floor(wanted).astype(np.intp), np.ceil(wanted).astype(np.intp)
                spool.append(column[below] + (column[above] - column[below]) * (wanted - below))
        return spool.values()
