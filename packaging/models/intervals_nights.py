"""Real nights without AF: as an ECG timed them, and as another group's BCG detector did, errors included."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import ndimage

from bcgview.core.arrays import Floats
from bcgview.core.beats import nearest_index

HELD_OUT = ("S19", "S21", "S23")
"""The people of `nights-sleep` whom the shipped weights never see."""
_BLOCK_BEATS = 200
_DELAYS_S = np.arange(-0.6, 0.6, 0.01)


class Marks(NamedTuple):
    """A detector's marks, each against the true beat nearest to it."""

    true_s: Floats
    beat: NDArray[np.intp]
    """For each mark, an index into `true_s`."""
    offset_s: Floats
    """Less the usual delay from R to J."""


def training_nights(data: Path, pattern: str) -> list[Path]:
    return [file for file in sorted(data.glob(pattern)) if not file.name.startswith(HELD_OUT)]


def read_beats_s(file: Path) -> Floats:
    return np.unique(pd.read_csv(file).time_s.to_numpy(np.float64))


def read_marks(file: Path) -> Marks:
    """Of a file `NAME.bcg-beats.csv.gz`, against `NAME.beats.csv.gz`."""
    marks_s, true_s = read_beats_s(file), read_beats_s(file.with_name(file.name.replace("bcg-beats", "beats")))
    blocks = np.array_split(marks_s, len(marks_s) // _BLOCK_BEATS)
    # The delay drifts with the clocks, and steps with the posture.
    delays_s = ndimage.median_filter([_delay_s(block, true_s) for block in blocks], 3, mode="nearest")
    marks_s = marks_s - np.repeat(delays_s, [len(block) for block in blocks])
    beat = nearest_index(true_s, marks_s)
    return Marks(true_s, beat, marks_s - true_s[beat])


def _delay_s(marks_s: Floats, true_s: Floats) -> float:
    moved_s = marks_s - _DELAYS_S[:, None]
    misses_s = np.abs(moved_s - true_s[nearest_index(true_s, moved_s)])
    return float(_DELAYS_S[np.argmin(misses_s.clip(max=0.05).mean(axis=1))])
