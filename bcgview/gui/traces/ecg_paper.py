"""ECG paper behind a lead: squares of 40 ms and 0.1 mV, and a pulse of 1 mV."""

from __future__ import annotations

import math

import numpy as np
from PySide6.QtWidgets import QWidget

from bcgview.analysis.plot_data import ECG_GAINS_MM_PER_MV, ECG_MM_PER_S, millivolts_of
from bcgview.gui.editing.overlays import Proposal
from bcgview.gui.plots.ink import Ink, colour_of
from bcgview.gui.plots.items import Item

_USUAL_DPI, _BELIEVABLE_DPI = 96.0, (50.0, 300.0)
_LEAST_SQUARE_PX, _LEAST_FINE_PX = 1.2, 2.8
_LARGEST_SQUARE_PX = 40.0
_PULSE_X_MM, _PULSE_Y = np.array([1, 3, 3, 8, 8, 10.0]), np.array([0, 0, 1, 1, 0, 0.0])


def true_px_per_s(widget: QWidget) -> float:
    """For 25 mm/s by the size that the screen reports."""
    dpi = widget.screen().physicalDotsPerInchX()
    return ECG_MM_PER_S / 25.4 * (dpi if _BELIEVABLE_DPI[0] <= dpi <= _BELIEVABLE_DPI[1] else _USUAL_DPI)


class EcgPaperItem(Item):
    """Zooming magnifies the paper, so a small square is always 40 ms."""

    def __init__(self) -> None:
        super().__init__(cached=True)
        self.lit: Proposal | None = None
        """Drawn here, since the paper covers the tint behind the lanes."""
        self._mm_per_mv, self._magnified = math.nan, 1.0
        self.setVisible(False)

    def fit(self, height: float, unit: str, gain: float, lane_px: float, px_per_s: float, true_px: float) -> float:
        """Given the height that the waves need, in their unit: the lane's at a gain of 1. Too far out, it hides."""
        square_px, millivolts = px_per_s / ECG_MM_PER_S, millivolts_of(unit)
        self.setVisible(_LEAST_SQUARE_PX <= square_px <= _LARGEST_SQUARE_PX)
        lane_mm = lane_px / square_px
        usual = next((each for each in ECG_GAINS_MM_PER_MV if height * millivolts * each <= 1.3 * lane_mm), math.nan)
        self.set(_mm_per_mv=usual * gain, _magnified=px_per_s / true_px)
        return lane_mm / usual / millivolts if self.isVisible() and math.isfinite(usual) else height

    @property
    def text(self) -> str:
        height = f"{self._mm_per_mv:.3g} mm/mV" if math.isfinite(self._mm_per_mv) else "height not calibrated"
        zoom = f"; shown at {self._magnified:.0%}" * (abs(self._magnified - 1) > 0.01)
        return f"{ECG_MM_PER_S:g} mm/s, {height}{zoom}"

    def draw(self, ink: Ink) -> None:
        square_px = ink.px_per_s / ECG_MM_PER_S
        ink.fill(colour_of("paper"), np.array([[ink.start_s, ink.end_s]]))
        if self.lit:
            ink.fill(colour_of("accent", 0.14), np.array([[self.lit.start_s, self.lit.end_s]]))
        for squares, opacity in ((1, 0.09), (5, 0.26)):
            if squares * square_px >= _LEAST_FINE_PX:
                step_s, colour = squares / ECG_MM_PER_S, colour_of("danger", opacity)
                x = np.floor(ink.x(step_s * np.arange(math.ceil(ink.start_s / step_s), ink.end_s / step_s)))
                y = np.floor(np.arange(ink.height_px - 1, 0, -squares * square_px))
                ink.lines(colour, x, 0, x, ink.height_px)
                ink.lines(colour, 0, y, ink.width_px, y)
        if math.isfinite(self._mm_per_mv):
            foot_px = ink.height_px - 1 - 5 * square_px
            ink.curve("text", _PULSE_X_MM * square_px, foot_px - _PULSE_Y * self._mm_per_mv * square_px)
        ink.tag("muted", 2, ink.height_px - ink.line_px / 2 - 1, "1 mV; " * math.isfinite(self._mm_per_mv) + self.text)
