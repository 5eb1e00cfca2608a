"""The relation between the clocks of two devices."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Times = TypeVar("Times", float, NDArray[np.float64])


@dataclass(frozen=True)
class Clock:
    """Time in the recording = offset + (1 + drift) × time in the reference (the ECG, or a list of its beats)."""

    offset_s: float = 0.0
    drift_ppm: float = 0.0

    @property
    def stretch(self) -> float:
        return 1.0 + self.drift_ppm * 1e-6

    def to_recording(self, reference_s: Times) -> Times:
        return self.offset_s + self.stretch * reference_s

    def to_reference(self, recording_s: Times) -> Times:
        return (recording_s - self.offset_s) / self.stretch
