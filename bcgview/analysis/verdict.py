"""What a whole recording is good for, why, and what would help."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from bcgview.analysis.plot_data import share_text
from bcgview.analysis.vitals import TrackVitals

_GOOD_FROM = 0.7
_INTERPRETABLE_FROM = 0.2


class Grade(StrEnum):
    """The values are written to summaries and tables."""

    GOOD = "good"
    LIMITED = "limited"
    NOT_INTERPRETABLE = "not interpretable"


@dataclass(frozen=True)
class RecordingVerdict:
    grade: Grade
    reason: str
    advice: str = ""
    """What would help; empty if nothing is needed."""
    warnings: tuple[str, ...] = ()
    """Sentences on what may be no heart, or a wrongly read file."""

    @property
    def text(self) -> str:
        """Without the warnings."""
        return f"{self.grade.capitalize()}. {self.reason} {self.advice}".strip()


def verdict_of(heart: TrackVitals, in_bed_s: float, warnings: Sequence[str] = ()) -> RecordingVerdict:
    summary = heart.summary()
    share = min(float(heart.intervals.length_s.sum()) / in_bed_s, 1.0) if in_bed_s > 0 else 0.0
    reason = f"The heart rate is known for {share_text(share)} of the time in bed."
    advice = "Review the doubtful stretches, or record with the sensor nearer to the chest."
    if share < _INTERPRETABLE_FROM:
        return RecordingVerdict(Grade.NOT_INTERPRETABLE, reason, advice, tuple(warnings))
    if share < _GOOD_FROM or warnings or math.isnan(summary.hrv.rmssd_ms):
        return RecordingVerdict(Grade.LIMITED, f"{reason} {summary.hrv.withheld}".strip(), advice, tuple(warnings))
    return RecordingVerdict(Grade.GOOD, reason)
