"""What shows whether a clock is right."""

from __future__ import annotations

import numpy as np

from bcgview.analysis.alignment import R_TO_J_S, Anchors
from bcgview.analysis.intervals import Intervals, beat_intervals, without_outliers
from bcgview.analysis.plot_data import share_text
from bcgview.analysis.rates import rate_series
from bcgview.core.arrays import Floats
from bcgview.core.beats import nearest_index
from bcgview.core.clock import Clock
from bcgview.gui.plots.chart import Line, Picture, Points

_TIME = "Time in the recording (min)"
_APART = "With this offset the ECG does not overlap the recording."
_CURVE_POINTS = 700
_STEADY_S = 0.05


class Evidence:
    def __init__(self, j_s: Floats, reference_s: Floats, duration_s: float) -> None:
        """Both hold at least one beat; the reference is on its own clock."""
        self._j_s, self._reference_s, self._duration_s = j_s, reference_s, duration_s
        self._ours, self._theirs = (without_outliers(beat_intervals(each)) for each in (j_s, reference_s))

    def first_shared_s(self, clock: Clock) -> float:
        """On the reference's clock."""
        return max(clock.to_reference(0.0), float(self._reference_s[0]))

    def intervals(self, clock: Clock) -> Picture:
        """The two heart rates, which lie on each other under the right clock."""
        step_s = max(self._duration_s / _CURVE_POINTS, 0.5)
        start_s, window_s = np.arange(0, self._duration_s, step_s, dtype=np.float64), max(2 * step_s, 4.0)
        placed = Intervals(clock.to_recording(self._theirs.start_s), clock.to_recording(self._theirs.end_s))
        lines = [
            Line(rates.middle_s / 60, rates.bpm, colour, name=name)
            for intervals, colour, name in ((self._ours, "j_peak", "— BCG"), (placed, "r_peak", "— ECG"))
            if np.isfinite((rates := rate_series(intervals, start_s, window_s)).bpm).any()
        ]
        return Picture(_TIME, "Heart rate (bpm)", lines=lines, instead="There are too few beats for a heart rate.")

    def delays(self, clock: Clock, anchors: Anchors | None) -> Picture:
        """From each R-peak to the J-peak nearest to where it is expected: a level band under the right clock."""
        r_s, delay_s = self._delays_s(clock)
        step = len(r_s) // 4000 + 1
        points = [Points(r_s[::step] / 60, 1000 * delay_s[::step], r_s[::step], "j_peak", "● each beat", 3)]
        if anchors and len(r_s):
            anchor_ms = 1000 * (anchors.residual_s(clock) + R_TO_J_S)
            near = np.abs(anchor_ms) < 2500
            at_s = anchors.recording_s[near]
            name = "● each stretch’s own best fit" if near.any() else ""
            points.append(Points(at_s / 60, anchor_ms[near], at_s, "text", name, 7))
        return Picture(_TIME, "From R to J (ms)", points, instead=_APART)

    def describe(self, clock: Clock) -> str:
        r_s, delay_s = self._delays_s(clock)
        if not len(r_s):
            return _APART
        usual_s = float(np.median(delay_s))
        steady = share_text(float(np.mean(np.abs(delay_s - usual_s) <= _STEADY_S)))
        return f"J follows R by {1000 * usual_s:.0f} ± {1000 * _STEADY_S:.0f} ms in {steady} of {len(r_s):,} beats."

    def _delays_s(self, clock: Clock) -> tuple[Floats, Floats]:
        r_s = clock.to_recording(self._reference_s)
        delay_s = self._j_s[nearest_index(self._j_s, r_s + R_TO_J_S)] - r_s
        near = np.abs(delay_s - R_TO_J_S) <= 1.0
        return r_s[near], delay_s[near]
