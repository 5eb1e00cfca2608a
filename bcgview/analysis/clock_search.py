"""The rough search for one clock on another: where does the heart speed up and slow down alike in both?"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bcgview.analysis.intervals import Intervals, beat_intervals, running_median, without_outliers
from bcgview.core.arrays import Floats
from bcgview.core.clock import Clock
from bcgview.core.progress import Progress
from bcgview.core.stretches import overlapping

MOST_DRIFT_PPM = 31_000.0
GRID_S = 0.5

_PIECE_S = 1200.0
_CANDIDATES_PER_PIECE = 4
_DISTINCT_S = 2.0


@dataclass(frozen=True, eq=False)
class Swings:
    """How much longer or shorter each interval is than its neighbours, against how much they usually differ."""

    intervals: Intervals
    values: Floats

    @classmethod
    def of(cls, time_s: Floats) -> Swings:
        from scipy import ndimage

        intervals = without_outliers(beat_intervals(time_s))
        length_s = intervals.length_s
        # Slow trends are taken out, since any two hearts share some by chance.
        swing_s = length_s - ndimage.uniform_filter1d(length_s, 15, mode="mirror")
        return cls(intervals, np.tanh(swing_s / (2.5 * running_median(np.abs(swing_s), 61) + 1e-3)))

    def at(self, time_s: Floats) -> Floats:
        """0 where there are no intervals."""
        values = np.interp(time_s, self.intervals.middle_s, self.values)
        known = overlapping(np.column_stack([self.intervals.start_s, self.intervals.end_s]), time_s, time_s)
        return np.where(known, values, 0.0)


@dataclass(frozen=True)
class Candidate:
    clock: Clock
    around_s: tuple[float, float]
    """The stretch of the recording from which it comes."""


def find_candidates(recording: Swings, reference: Swings, progress: Progress) -> Iterator[list[Candidate]]:
    """For each piece of the recording, the clocks that fit it best among all offsets and drifts."""
    from scipy import fft

    reference_start_s = reference.intervals.start_s[0]
    theirs = reference.at(np.arange(reference_start_s, reference.intervals.end_s[-1], GRID_S)).astype(np.float32)
    pieces = _pieces_s(recording.intervals)
    size = fft.next_fast_len(len(theirs) + int(1.1 * _PIECE_S / GRID_S), real=True)
    their_spectra = fft.rfft([theirs, theirs**2], size)
    for number, (start_s, end_s) in enumerate(pieces):
        drifts_ppm = np.linspace(-1, 1, 3 + 2 * int(MOST_DRIFT_PPM * 1e-6 * (end_s - start_s) / GRID_S))
        best = np.full(size, -np.inf)
        best_ppm = np.zeros(size)
        for step, drift_ppm in enumerate(MOST_DRIFT_PPM * drifts_ppm):
            progress((number + step / len(drifts_ppm)) / len(pieces))
            half = int((end_s - start_s) / 2 / GRID_S)
            ours = recording.at((start_s + end_s) / 2 + np.arange(-half, half + 1) * GRID_S * (1 + drift_ppm * 1e-6))
            our_spectra = fft.rfft(np.array([ours, ours**2], np.float32)[:, ::-1], size)
            product, power = fft.irfft(their_spectra * our_spectra, size)
            # A sum over its own standard deviation, so that long and short overlaps compete fairly.
            score = product / np.sqrt(power.clip(0) + 1)
            best_ppm[score > best] = drift_ppm
            best = np.maximum(best, score)
        candidates = []
        for _ in range(_CANDIDATES_PER_PIECE):
            peak, reach = int(best.argmax()), int(_DISTINCT_S / GRID_S)
            middle_s = reference_start_s + (peak - half) * GRID_S
            offset_s = (start_s + end_s) / 2 - (1 + best_ppm[peak] * 1e-6) * middle_s
            candidates.append(Candidate(Clock(float(offset_s), float(best_ppm[peak])), (start_s, end_s)))
            best[max(peak - reach, 0) : peak + reach + 1] = -np.inf
        yield candidates


def _pieces_s(intervals: Intervals) -> list[tuple[float, float]]:
    """Equal parts of the time with beats, the fullest first."""
    first_s, last_s = intervals.start_s[0], intervals.end_s[-1]
    edges_s = np.linspace(first_s, last_s, 2 + int((last_s - first_s) / _PIECE_S))
    filled_s = np.histogram(intervals.middle_s, edges_s, weights=intervals.length_s)[0]
    order = np.argsort(-filled_s, kind="stable")
    return [(float(edges_s[index]), float(edges_s[index + 1])) for index in order if filled_s[index] > 0]
