"""One thing for a doctor to look at, and what the doctor may say about it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import StrEnum

from bcgview.analysis.rhythm.spans import cut_out
from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.stretches import Stretches
from bcgview.core.timetext import format_duration

_R_LEAD_S = 0.25


class Kind(StrEnum):
    """The values are stored in project files: add to them, never change them."""

    AF = "af"
    PAUSE = "pause"
    SLOW = "slow"
    FAST = "fast"
    PVC = "pvc"


class Verdict(StrEnum):
    """The values are stored in project files. The last four say what it is instead."""

    CONFIRMED = "confirmed"
    REJECTED = "rejected"
    AF = "af"
    PVC = "pvc"
    ECTOPIC = "ectopic"
    UNREADABLE = "unreadable"


KIND_NAMES = {Kind.AF: "AF", Kind.PAUSE: "Pause", Kind.SLOW: "Slow", Kind.FAST: "Fast", Kind.PVC: "PVC"}
KIND_PLURALS = {
    Kind.AF: "AF episodes",
    Kind.PAUSE: "Pauses",
    Kind.SLOW: "Slow stretches",
    Kind.FAST: "Fast stretches",
    Kind.PVC: "PVCs",
}
VERDICT_NAMES: dict[Verdict | None, str] = {
    None: "Unreviewed",
    Verdict.CONFIRMED: "Confirmed",
    Verdict.REJECTED: "Rejected",
    Verdict.AF: "Is AF",
    Verdict.PVC: "Is PVC",
    Verdict.ECTOPIC: "Other ectopic",
    Verdict.UNREADABLE: "Unreadable",
}


@dataclass(frozen=True)
class Finding:
    kind: Kind
    start_s: float
    end_s: float
    verdict: Verdict | None = None
    """None until a person has judged it."""
    author: str = ""
    """Of the verdict; without one, the classifier or the file that it came from, if any."""
    confidence: float = math.nan
    rate_bpm: float = math.nan
    """The mean of AF, the lowest of a slow stretch, the highest of a fast one."""

    @property
    def middle_s(self) -> float:
        return (self.start_s + self.end_s) / 2

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def time_s(self) -> float:
        return self.middle_s if self.kind is Kind.PVC else self.start_s

    @property
    def detail(self) -> str:
        if self.kind is Kind.PVC:
            return ""
        length = f"{self.length_s:.1f} s" if self.kind is Kind.PAUSE else format_duration(self.length_s)
        return f"{length}, {self.rate_bpm:.0f} bpm" if math.isfinite(self.rate_bpm) else length

    @property
    def marked_range_s(self) -> tuple[float, float]:
        """A PVC's takes in the QRS complex before its J-peak."""
        return self.start_s - _R_LEAD_S * (self.kind is Kind.PVC), self.end_s

    def shown_from_s(self, width_s: float, unusable: Stretches) -> float:
        """What to look at first: a short finding in the middle, or a long one's onset.

        AF begins with an epoch that may be half normal, so of that it is the middle of the longest usable part.
        """
        if self.kind is Kind.AF:
            whole = [Segment(self.start_s, self.end_s, SegmentKind.RHYTHM)]
            longest = max(cut_out(whole, unusable) or whole, key=lambda part: part.end_s - part.start_s)
            return (longest.start_s + longest.end_s - width_s) / 2
        return self.middle_s - width_s / 2 if self.length_s < 0.8 * width_s else self.start_s - width_s / 4
