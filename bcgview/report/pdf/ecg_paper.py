"""A lead on ECG paper: 25 mm a second, and a pulse that shows 1 mV."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bcgview.analysis.plot_data import ECG_GAINS_MM_PER_MV, ECG_MM_PER_S, millivolts_of
from bcgview.core.arrays import Floats
from bcgview.report.pdf.sheets import INK, RIGHT, Sheets

PAPER_LEFT, SIGNAL_LEFT = RIGHT - 180.0, RIGHT - 170.0
ROW_S = (RIGHT - SIGNAL_LEFT) / ECG_MM_PER_S
_FINE, _BOLD = "#f8dede", "#eba9a9"
_LEAST_MM, _MOST_MM, _SPARE_MM = 20.0, 40.0, 2.0


@dataclass(frozen=True)
class Scale:
    height_mm: float
    zero_mm: float
    """Above the paper's lower edge."""
    mm_per_unit: float
    mm_per_mv: float
    """NaN where the unit is no voltage, or the values cannot be an ECG's in that unit."""

    @classmethod
    def of(cls, values: Floats, unit: str) -> Scale:
        """10 mm/mV if the waves fit. The paper grows with them, in whole squares."""
        known = values[np.isfinite(values)]
        low, high = (min(float(known.min()), 0.0), max(float(known.max()), 0.0)) if len(known) else (0.0, 0.0)
        mv = millivolts_of(unit)
        gain = next(
            (each for each in ECG_GAINS_MM_PER_MV if (high - low) * mv * each <= _MOST_MM - _SPARE_MM), math.nan
        )
        mm_per_unit = mv * gain if math.isfinite(gain) else (_LEAST_MM - _SPARE_MM) / (high - low or 1.0)
        waves_mm = (high - low) * mm_per_unit
        height_mm = max(5 * math.ceil((waves_mm + _SPARE_MM) / 5 - 1e-9), _LEAST_MM)
        return cls(height_mm, (height_mm - waves_mm) / 2 - low * mm_per_unit, mm_per_unit, gain)

    @property
    def text(self) -> str:
        return f"{self.mm_per_mv:g} mm/mV" if math.isfinite(self.mm_per_mv) else "height not calibrated"

    @property
    def value_range(self) -> tuple[float, float]:
        return -self.zero_mm / self.mm_per_unit, (self.height_mm - self.zero_mm) / self.mm_per_unit


def draw_paper(sheets: Sheets, top: float, scale: Scale) -> None:
    bottom = top + scale.height_mm
    for step_mm, colour, width_pt in ((1, _FINE, 0.25), (5, _BOLD, 0.4)):
        x, y = np.arange(PAPER_LEFT, RIGHT + 0.5, step_mm), np.arange(top, bottom + 0.5, step_mm)
        sheets.line(x.repeat(3), np.tile((top, bottom, np.nan), len(x)), colour, width_pt)
        sheets.line(np.tile((PAPER_LEFT, RIGHT, np.nan), len(y)), y.repeat(3), colour, width_pt)
    if math.isfinite(scale.mm_per_mv):
        foot = PAPER_LEFT + np.array([0.5, 2.5, 2.5, 7.5, 7.5, 9.5])
        sheets.line(foot, bottom - 5 - scale.mm_per_mv * np.array([0, 0, 1, 1, 0, 0]), INK, 0.6)
