"""The findings that the labels hold or show."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bcgview.analysis.rates import RateSeries
from bcgview.analysis.rhythm.rate_events import epoch_rates, pauses, slow_and_fast
from bcgview.analysis.rhythm.spans import BEAT_REACH_S, overlap_s, rhythm_spans
from bcgview.analysis.vitals import Vitals
from bcgview.core.beats import J_TRACK, R_TRACK, BeatType, Origin
from bcgview.core.findings import Finding, FindingKind, Judgement, Suspicion, Verdict, kept_in
from bcgview.core.labels import Labels
from bcgview.core.pairing import pair_r_with_j
from bcgview.core.recording import Recording
from bcgview.core.segments import Segment, extents
from bcgview.core.stretches import covered_s, merge_stretches

_LONGEST_HOLE_IN_AF_S = 60.0
_VERDICT_OF_TYPE = {BeatType.PVC: Verdict.CONFIRMED, BeatType.OTHER_ECTOPIC: Verdict.ECTOPIC}


def list_findings(recording: Recording, labels: Labels, vitals: Vitals | None = None) -> list[Finding]:
    """In order of time, judged or not."""
    vitals = vitals or Vitals(recording, labels)
    rates = epoch_rates(vitals)
    shown = [*_af_episodes(labels), *pauses(recording, labels, vitals), *slow_and_fast(rates, recording.duration_s)]
    findings = pvc_findings(labels)
    for kind in (kind for kind in FindingKind if kind is not FindingKind.PVC):
        of_kind = _with_records(labels, kind, [finding for finding in shown if finding.kind is kind])
        findings += [_with_rate(finding, rates) for finding in of_kind]
    return sorted(findings, key=lambda finding: (finding.start_s, finding.kind))


def pvc_findings(labels: Labels) -> list[Finding]:
    """The beats typed as PVCs on either track, and those that the screening suspects and that are still there."""
    j, r = labels.beats(J_TRACK), labels.beats(R_TRACK)
    at: dict[float, Finding] = {}
    for span, confidence in _suspected(labels, FindingKind.PVC):
        for time_s in j.nearest((span.start_s + span.end_s) / 2, BEAT_REACH_S).time_s.tolist():
            at[time_s] = replace(_at_beat(time_s, span.author), confidence=confidence)
    for track, beats, times_s in ((J_TRACK, j, j.time_s), (R_TRACK, r, heartbeat_times_s(labels))):
        confirmed = labels.is_confirmed(track)
        for index in np.flatnonzero(np.isin(beats.type, list(_VERDICT_OF_TYPE))):
            time_s, kind, author = float(times_s[index]), BeatType(beats.type[index]), beats.author[index]
            if kind is BeatType.PVC:
                at.setdefault(time_s, _at_beat(time_s, author))
            if confirmed[index] and time_s in at:
                at[time_s] = replace(at[time_s], verdict=_VERDICT_OF_TYPE[kind], author=author)
    return _with_records(labels, FindingKind.PVC, list(at.values()))


def heartbeat_times_s(labels: Labels) -> NDArray[np.float64]:
    """For each R-peak, the time of its J-peak, or its own if it has none: one time names a beat on both tracks."""
    time_s, j_s = labels.beats(R_TRACK).time_s.copy(), labels.beats(J_TRACK).time_s
    r_index, j_index = pair_r_with_j(time_s, j_s)
    time_s[r_index] = j_s[j_index]
    return time_s


def _suspected(labels: Labels, kind: FindingKind) -> list[tuple[Segment, float]]:
    return [(span, each.confidence) for span, each in kept_in(labels.segments, Suspicion) if each.kind is kind]


def _at_beat(time_s: float, author: str) -> Finding:
    return Finding(FindingKind.PVC, time_s - BEAT_REACH_S, time_s + BEAT_REACH_S, author=author)


def _af_episodes(labels: Labels) -> list[Finding]:
    """Spans of AF are one episode across a short unreadable stretch."""
    unreadable = extents(span for span in rhythm_spans(labels, "unreadable") if span.origin is Origin.AUTO)
    episodes: list[Segment] = []
    for span in rhythm_spans(labels, "af"):
        last = episodes[-1] if episodes and episodes[-1].origin is span.origin else None
        hole_s = span.start_s - last.end_s if last else np.inf
        if last and hole_s <= min(covered_s(unreadable, last.end_s, span.start_s) + 1e-6, _LONGEST_HOLE_IN_AF_S):
            episodes[-1] = replace(last, end_s=max(last.end_s, span.end_s))
        else:
            episodes.append(span)
    notes = _suspected(labels, FindingKind.AF)
    scored = np.array([(span.start_s, span.end_s, confidence) for span, confidence in notes]).reshape(-1, 3)
    findings = []
    for span in episodes:
        shared_s = np.diff(scored[:, :2].clip(span.start_s, span.end_s))[:, 0]
        confidence = float(shared_s @ scored[:, 2] / shared_s.sum()) if shared_s.any() else np.nan
        verdict = Verdict.CONFIRMED if span.origin is Origin.HUMAN else None
        findings.append(Finding(FindingKind.AF, span.start_s, span.end_s, verdict, span.author, confidence))
    return findings


def _with_records(labels: Labels, kind: FindingKind, shown: list[Finding]) -> list[Finding]:
    """A recorded verdict stands in for what it was about, unless a person has since marked that on the traces."""
    recorded = [
        Finding(kind, span.start_s, span.end_s, said.verdict, span.author)
        for span, said in kept_in(labels.segments, Judgement)
        if said.kind is kind
    ]
    marked = [finding for finding in shown if finding.verdict]
    unreadable = [span for span in rhythm_spans(labels, "unreadable") if span.origin is Origin.HUMAN]
    waiting = _not_in([finding for finding in shown if not finding.verdict], recorded)
    return marked + _not_in(recorded, marked) + _not_in(waiting, unreadable)


def _not_in(findings: list[Finding], others: list[Finding] | list[Segment]) -> list[Finding]:
    """Those of which less than half is covered."""
    start_s, end_s = np.reshape([(finding.start_s, finding.end_s) for finding in findings], (-1, 2)).T
    covered = overlap_s(merge_stretches([(other.start_s, other.end_s) for other in others]), start_s, end_s)
    return [finding for finding, part_s in zip(findings, covered, strict=True) if part_s < finding.length_s / 2]


def _with_rate(finding: Finding, rates: RateSeries) -> Finding:
    first, stop = np.searchsorted(rates.middle_s, (finding.start_s, finding.end_s))
    bpm = rates.bpm[first:stop][np.isfinite(rates.bpm[first:stop])]
    if not (finding.kind.traits.rate and len(bpm)):
        return finding
    rate_bpm = {"lowest": bpm.min(), "highest": bpm.max(), "mean": bpm.mean()}[finding.kind.traits.rate]
    return replace(finding, rate_bpm=float(rate_bpm))
