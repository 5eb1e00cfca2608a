"""Which heartbeats are PVCs, and what share of the night they and AF take."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bcgview.analysis.hrv import LEAST_INTERVALS
from bcgview.analysis.intervals import LONGEST_INTERVAL_S
from bcgview.analysis.rhythm.ecg_types import typed_stretches
from bcgview.analysis.rhythm.spans import BEAT_REACH_S, rhythm_spans, suspected, with_records
from bcgview.analysis.trust import Trust
from bcgview.core.beat_types import has_given_type, pvc_chances
from bcgview.core.beats import J_TRACK, R_TRACK, BeatType, Origin
from bcgview.core.findings import Finding, FindingKind, Verdict
from bcgview.core.labels import Labels
from bcgview.core.pairing import pair_r_with_j
from bcgview.core.segments import extents
from bcgview.core.stretches import Stretches, covered_s, inside

HIGH_PVC_BURDEN_PERCENT = 10.0
_STRAY_PVCS = 2
"""So few, typed where the screening could not read, do not show that somebody went through all of that time."""
_VERDICT_OF_TYPE = {BeatType.PVC: Verdict.CONFIRMED, BeatType.OTHER_ECTOPIC: Verdict.ECTOPIC}


@dataclass(frozen=True)
class PvcBurden:
    """Unknown (NaN) with too few beats, and where nothing has looked for PVCs: J-peaks start out normal."""

    pvcs: int
    beats: int
    percent: float
    high: bool | None
    coverage: float
    """The share of the beats that a person has placed or reviewed, or whose types were imported."""


class Pvcs:
    """The PVCs that stand, confirmed or unreviewed, and the heartbeats that they are a share of."""

    def __init__(self, labels: Labels, j_excluded: Stretches, r_trust: Trust) -> None:
        self.findings = pvc_findings(labels)
        standing = [each for each in self.findings if each.stands]
        self._time_s = np.array([each.middle_s for each in standing])
        self._is_typed = np.array([bool(each.verdict) or math.isnan(each.confidence) for each in standing], bool)

        # The heartbeats are the R-peaks, and the J-peaks where the ECG has none or is unreadable.
        r, j_s, typed = labels.beats(R_TRACK), labels.beats(J_TRACK).time_s, typed_stretches(labels, r_trust)
        is_clear = ~inside(r_trust.doubtful, r.time_s)
        r_s = heartbeat_times_s(labels)[is_clear]
        before, after = np.searchsorted(r_s, np.add.outer((-LONGEST_INTERVAL_S, LONGEST_INTERVAL_S), j_s))
        alone = ((before == after) | inside(r_trust.doubtful, j_s)) & ~inside(j_excluded, j_s) & ~np.isin(j_s, r_s)
        j_checked = _is_checked(labels, J_TRACK)
        beats_s = np.r_[r_s, j_s[alone]]
        checked = np.r_[_is_checked(labels, R_TRACK)[is_clear] | np.isin(r_s, j_s[j_checked]), j_checked[alone]]
        by_ecg = np.r_[inside(typed, r.time_s[is_clear]), np.zeros(alone.sum(), bool)]

        readable = [span for span in rhythm_spans(labels) if span.text != "unreadable"]
        screened = extents(span for span in readable if span.origin is Origin.AUTO)
        unsuspected_s = [each.middle_s for each in standing if math.isnan(each.confidence)]
        is_read = by_ecg | (inside(extents(readable), beats_s) & ~inside(j_excluded, beats_s))
        elsewhere = ~inside(extents(readable), unsuspected_s) | inside(j_excluded, unsuspected_s)
        elsewhere &= ~inside(typed, unsuspected_s)
        counted = is_read | (not (len(screened) or len(typed)) or elsewhere.sum() > _STRAY_PVCS)

        # A screening of the BCG seeks no PVC in what it takes for AF, whatever the verdict on that.
        af = extents([*rhythm_spans(labels, "af"), *(span for span, _ in suspected(labels, FindingKind.AF))])
        in_af = inside(af, beats_s)
        unsought = in_af & ~checked & ~by_ecg & (inside(af, unsuspected_s).sum() <= _STRAY_PVCS)
        self.af_without_search_s = covered_s(af, 0, math.inf) * float((unsought & counted).sum() / max(in_af.sum(), 1))
        counted &= ~unsought
        self._by_ecg = by_ecg[counted]
        self._beats_s, self._is_checked, self._is_read = beats_s[counted], checked[counted], is_read[counted]

    def rests_on_ecg(self, stretches: Stretches) -> bool:
        """The ECG typed most of the beats."""
        by_ecg = self._by_ecg[inside(stretches, self._beats_s)]
        return 2 * int(by_ecg.sum()) > len(by_ecg)

    def burden(self, stretches: Stretches, once_checked: bool = False) -> PvcBurden:
        """`once_checked`: unknown while it rests on the screening of the BCG alone."""
        beats, pvcs = inside(stretches, self._beats_s), inside(stretches, self._time_s)
        count, found, checked = int(beats.sum()), int(pvcs.sum()), int(self._is_checked[beats].sum())
        is_known = self._is_typed[pvcs].any() or max(checked, self._by_ecg[beats].sum()) >= LEAST_INTERVALS
        is_known = is_known or (not once_checked and self._is_read[beats].sum() >= LEAST_INTERVALS)
        coverage = checked / count if count else 0.0
        if count < LEAST_INTERVALS or not is_known:
            return PvcBurden(found, count, math.nan, None, coverage)
        percent = 100 * found / count
        return PvcBurden(found, count, percent, percent > HIGH_PVC_BURDEN_PERCENT, coverage)


@dataclass(frozen=True)
class Burden:
    """Of the whole recording. A share is NaN where it is unknown."""

    readable_s: float
    af_confirmed_s: float
    af_unreviewed_s: float
    readable_beats: int
    """The heartbeats that the PVCs are a share of."""
    pvcs_confirmed: int
    pvcs_unreviewed: int
    pvc_percent: float
    af_imported_s: float = 0.0
    """The part of the unreviewed time that is a file's label, like `pvcs_imported`."""
    pvcs_imported: int = 0
    af_without_pvc_search_s: float = 0.0

    def of_time_percent(self, time_s: float) -> float:
        return 100 * time_s / self.readable_s if self.readable_s else math.nan

    def of_beats_percent(self, count: int) -> float:
        return math.nan if math.isnan(self.pvc_percent) else 100 * count / self.readable_beats

    @property
    def af_s(self) -> float:
        return self.af_confirmed_s + self.af_unreviewed_s

    @property
    def af_percent(self) -> float:
        return self.of_time_percent(self.af_s)

    @property
    def pvcs(self) -> int:
        return self.pvcs_confirmed + self.pvcs_unreviewed

    @property
    def pvc_is_high(self) -> bool:
        return self.pvc_percent > HIGH_PVC_BURDEN_PERCENT


def burden_of(labels: Labels, pvcs: Pvcs, duration_s: float) -> Burden:
    readable = extents(span for span in rhythm_spans(labels) if span.text != "unreadable")
    af, verdicts = rhythm_spans(labels, "af"), [each.verdict for each in pvcs.findings]
    confirmed_s = covered_s(extents(span for span in af if span.origin is Origin.HUMAN), 0, duration_s)
    files = imported_files(labels)
    whole = pvcs.burden(np.array([[0.0, duration_s]]))
    return Burden(
        covered_s(readable, 0, duration_s),
        confirmed_s,
        covered_s(extents(af), 0, duration_s) - confirmed_s,
        whole.beats,
        verdicts.count(Verdict.CONFIRMED),
        verdicts.count(None),
        whole.percent,
        covered_s(extents(span for span in af if span.origin is Origin.IMPORTED), 0, duration_s),
        sum(each.verdict is None and each.author in files for each in pvcs.findings),
        pvcs.af_without_search_s,
    )


def imported_files(labels: Labels) -> list[str]:
    """Those that the beats and spans in force came from."""
    files = {span.author for span in labels.segments if span.origin is Origin.IMPORTED}
    files |= {name for each in labels.tracks.values() for name in set(each.author[each.origin == Origin.IMPORTED])}
    return sorted(files - {""})


def _is_checked(labels: Labels, track: str) -> NDArray[np.bool_]:
    return labels.is_inspected(track) | has_given_type(labels.beats(track))


def pvc_findings(labels: Labels) -> list[Finding]:
    """The beats typed as PVCs on either track, and those that the screening suspects and that are still there."""
    j, r = labels.beats(J_TRACK), labels.beats(R_TRACK)
    at: dict[float, Finding] = {}
    for span, confidence in suspected(labels, FindingKind.PVC):
        for time_s in (j if len(j) else r).nearest((span.start_s + span.end_s) / 2, BEAT_REACH_S).time_s.tolist():
            at[time_s] = replace(_at_beat(time_s, span.author), confidence=confidence)
    r_s, chances = heartbeat_times_s(labels), pvc_chances(labels)
    for index in np.flatnonzero((r.type == BeatType.PVC) & np.isfinite(chances)):
        at[float(r_s[index])] = replace(_at_beat(float(r_s[index]), r.author[index]), confidence=float(chances[index]))
    for track, beats, times_s in ((J_TRACK, j, j.time_s), (R_TRACK, r, r_s)):
        # Who passed a J-peak has not judged the type that the ECG lends it.
        confirmed = labels.is_inspected(track) & (beats.is_decided | (beats.origin != Origin.FROM_ECG))
        for index in np.flatnonzero(np.isin(beats.type, list(_VERDICT_OF_TYPE))):
            time_s, kind, author = float(times_s[index]), BeatType(beats.type[index]), beats.author[index]
            if kind is BeatType.PVC:
                at.setdefault(time_s, _at_beat(time_s, author))
            if confirmed[index] and time_s in at:
                at[time_s] = replace(at[time_s], verdict=_VERDICT_OF_TYPE[kind], author=author)
    return with_records(labels, FindingKind.PVC, list(at.values()))


def heartbeat_times_s(labels: Labels) -> NDArray[np.float64]:
    """For each R-peak, the time of its J-peak, or its own if it has none: one time names a beat on both tracks."""
    time_s, j_s = labels.beats(R_TRACK).time_s.copy(), labels.beats(J_TRACK).time_s
    r_index, j_index = pair_r_with_j(time_s, j_s)
    time_s[r_index] = j_s[j_index]
    return time_s


def _at_beat(time_s: float, author: str) -> Finding:
    return Finding(FindingKind.PVC, time_s - BEAT_REACH_S, time_s + BEAT_REACH_S, author=author)
