"""A source's count of samples against the host's clock: its true rate, and how many are overdue."""

from __future__ import annotations

import math

import numpy as np

_BUCKET_S = 0.2
_FEWEST_POINTS = 6
_PLAUSIBLE_SHARE = 0.05


class Pace:
    """Fits a line through the least delayed arrival of each fifth of a second, in constant memory.

    A gap of unknown length starts a new run. The runs share the slope but not the intercept.
    """

    def __init__(self, nominal_fs: float) -> None:
        self.nominal_fs = nominal_fs
        self.count = 0
        """The rows so far, the lost ones too."""
        self.last_arrival_s = math.nan
        self._count_then = 0
        self._bucket_end_s = -math.inf
        self._best: tuple[int, float] | None = None
        self._run_points = self._freedom = 0
        self._run_mean = np.zeros(2)
        self._products = np.zeros((2, 2))

    def arrived(self, count: int, now_s: float) -> None:
        self.count += count
        self.last_arrival_s, self._count_then = now_s, self.count
        if now_s >= self._bucket_end_s:
            self._use_best()
            self._bucket_end_s = now_s + _BUCKET_S
        if self._best is None or now_s - self._best[1] < (self.count - self._best[0]) / self.nominal_fs:
            self._best = self.count, now_s

    def skip(self, count: int) -> int:
        """Pass over lost rows whose number was worked out from the clock. Returns how many, never below 0."""
        self._use_best()
        self._run_points = 0
        self.count += max(count, 0)
        return max(count, 0)

    def overdue(self, now_s: float) -> int:
        """How many rows the source has made by now that have been neither received nor skipped."""
        if math.isnan(self.last_arrival_s):
            return 0
        return round((now_s - self.last_arrival_s) * self.fs) - (self.count - self._count_then)

    @property
    def measured_fs(self) -> float:
        """NaN for about the first second."""
        (count_count, count_time), _ = self._products.tolist()
        return count_count / count_time if self._freedom >= _FEWEST_POINTS and count_time > 0 else math.nan

    @property
    def is_far_off(self) -> bool:
        """No clock errs so much: the nominal rate is wrong, or samples go missing unnoticed."""
        return abs(self.measured_fs / self.nominal_fs - 1) > _PLAUSIBLE_SHARE + 3 * self._relative_error()

    @property
    def fs(self) -> float:
        """The measured rate, once it differs from the nominal one by more than its own error."""
        share = abs(self.measured_fs / self.nominal_fs - 1)
        return self.measured_fs if 3 * self._relative_error() < share <= _PLAUSIBLE_SHARE else self.nominal_fs

    def _relative_error(self) -> float:
        if math.isnan(self.measured_fs):
            return math.nan
        (count_count, count_time), (_, time_time) = self._products.tolist()
        return math.sqrt(max(count_count * time_time / count_time**2 - 1, 0) / (self._freedom - 1))

    def _use_best(self) -> None:
        if self._best is None:
            return
        point, self._best = np.array(self._best), None
        self._run_points += 1
        if self._run_points == 1:
            self._run_mean = point
            return
        departure = point - self._run_mean
        self._run_mean = self._run_mean + departure / self._run_points
        self._products = self._products + np.outer(departure, point - self._run_mean)
        self._freedom += 1
