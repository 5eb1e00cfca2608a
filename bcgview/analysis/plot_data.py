"""How figures are worded and plotted, for the window and for files alike."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bcgview.core.timetext import format_duration

ECG_MM_PER_S = 25.0
ECG_GAINS_MM_PER_MV = (10.0, 5.0, 2.5)
_MILLIVOLTS = {r"m[vV]|(?i:millivolts?)": 1.0, r"(?i:[uµμ]v|microvolts?)": 1e-3, r"(?i:v|volts?)": 1e3}


def millivolts_of(unit: str) -> float:
    """NaN if it is no voltage."""
    return next((size for name, size in _MILLIVOLTS.items() if re.fullmatch(name, unit.strip())), math.nan)


@dataclass(frozen=True, eq=False)
class Box:
    """Tukey's box: the whiskers end at the last value within 1.5 box heights."""

    low: float
    first_quartile: float
    median: float
    third_quartile: float
    high: float
    outliers: NDArray[np.intp]
    """Indices of the values beyond the whiskers."""

    @classmethod
    def of(cls, values: NDArray[np.float64]) -> Box:
        """`values` are finite, and there is at least one."""
        first, median, third = np.percentile(values, (25, 50, 75)).tolist()
        held = np.abs(values - (first + third) / 2) <= 2 * (third - first) + 1e-9
        low, high = values.min(initial=first, where=held), values.max(initial=third, where=held)
        return cls(float(low), first, median, third, float(high), np.flatnonzero(~held))


def thinned(x: NDArray[np.float64], y: NDArray[np.float64], cells: int = 90) -> NDArray[np.intp]:
    """Indices of one point for each filled cell of a grid over the points: the same picture, drawn quickly."""
    if len(x) <= 10 * cells:
        return np.arange(len(x))
    column, row = (((each - each.min()) / (np.ptp(each) or 1.0) * (cells - 1)).astype(np.intp) for each in (x, y))
    return np.unique(column * cells + row, return_index=True)[1]


def figure_text(value: float, decimals: int = 1, unit: str = "") -> str:
    """A number as people read it, or "unknown"."""
    if not math.isfinite(value):
        return "unknown"
    return f"{round(value, decimals) + 0.0:,.{decimals}f} {unit}".strip().replace("-", "−", 1)


def amplitude_text(value: float, unit: str = "") -> str:
    """To three digits, since a channel may be in volts or in counts."""
    digits = math.floor(math.log10(abs(value))) if math.isfinite(value) and value else 0
    return figure_text(value, max(2 - digits, 0), unit)


def percent_text(percent: float, unit: str = "%") -> str:
    """A little is never rounded to none."""
    return f"< 0.1 {unit}".strip() if 0 < percent < 0.05 else figure_text(percent, 1, unit)


def share_text(share: float) -> str:
    """Never rounded to all or nothing."""
    if math.isnan(share):
        return "unknown"
    percent = round(100 * share)
    return f"{min(max(percent, 1), 99) if 1e-9 < share < 1 - 1e-9 else percent} %"


def total_text(time_s: float) -> str:
    """A sum of times, to the second."""
    return "unknown" if math.isnan(time_s) else format_duration(round(time_s)) if time_s >= 1 else "0 s"


def round_step(at_least: float) -> float:
    """The next of 1, 2, 5, 10, 20 and so on, up or down the decades."""
    decade = 10.0 ** math.floor(math.log10(at_least))
    return next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= at_least * 0.999)
