"""How much AF and how many PVCs there are in the readable time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bcgview.analysis.hrv import LEAST_INTERVALS
from bcgview.analysis.rhythm.spans import rhythm_spans
from bcgview.analysis.vitals import HIGH_PVC_BURDEN_PERCENT
from bcgview.core.beats import J_TRACK, Origin
from bcgview.core.findings import Finding, FindingKind, Verdict
from bcgview.core.labels import Labels
from bcgview.core.segments import extents
from bcgview.core.stretches import covered_s, inside


@dataclass(frozen=True)
class Burden:
    """A share is NaN where nothing was readable."""

    readable_s: float
    af_confirmed_s: float
    af_unreviewed_s: float
    readable_beats: int
    pvcs_confirmed: int
    pvcs_unreviewed: int

    def of_time_percent(self, time_s: float) -> float:
        return 100 * time_s / self.readable_s if self.readable_s else math.nan

    def of_beats_percent(self, count: int) -> float:
        return 100 * count / self.readable_beats if self.readable_beats >= LEAST_INTERVALS else math.nan

    @property
    def af_percent(self) -> float:
        return self.of_time_percent(self.af_confirmed_s + self.af_unreviewed_s)

    @property
    def pvc_percent(self) -> float:
        return self.of_beats_percent(self.pvcs_confirmed + self.pvcs_unreviewed)

    @property
    def pvc_is_high(self) -> bool:
        return self.pvc_percent > HIGH_PVC_BURDEN_PERCENT


def burden_of(labels: Labels, findings: Sequence[Finding], duration_s: float) -> Burden:
    readable = extents(span for span in rhythm_spans(labels) if span.text != "unreadable")
    af = rhythm_spans(labels, "af")
    confirmed_s = covered_s(extents(span for span in af if span.origin is Origin.HUMAN), 0, duration_s)

    def pvcs(verdict: Verdict | None) -> int:
        at_s = [each.middle_s for each in findings if each.kind is FindingKind.PVC and each.verdict is verdict]
        return int(inside(readable, at_s).sum())

    return Burden(
        covered_s(readable, 0, duration_s),
        confirmed_s,
        covered_s(extents(af), 0, duration_s) - confirmed_s,
        int(inside(readable, labels.beats(J_TRACK).time_s).sum()),
        pvcs(Verdict.CONFIRMED),
        pvcs(None),
    )
