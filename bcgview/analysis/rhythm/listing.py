"""The findings that the labels hold or show."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bcgview.analysis.intervals import beat_intervals
from bcgview.analysis.rates import RateSeries, rate_series
from bcgview.analysis.rhythm.marked import marked_findings
from bcgview.analysis.rhythm.patterns import Heartbeats, pvc_patterns
from bcgview.analysis.rhythm.pauses import find_pauses, with_breathing
from bcgview.analysis.rhythm.spans import rhythm_spans, suspected, with_records
from bcgview.analysis.vitals import Vitals
from bcgview.core.beats import Origin
from bcgview.core.finding_limits import SHORTEST_STRETCH_S, Limits, limits_of
from bcgview.core.findings import Finding, FindingKind, Verdict
from bcgview.core.labels import Labels
from bcgview.core.segments import Segment, extents
from bcgview.core.stretches import covered_s, true_runs
from bcgview.plugin.api import EPOCH_S

_LONGEST_HOLE_IN_AF_S = 60.0
_LEAST_SEEN = 0.6
"""Of the shortest slow or fast stretch, the share that must lie between trusted beats. It is over one epoch."""


def list_findings(vitals: Vitals, rates: RateSeries, beats: Heartbeats) -> list[Finding]:
    """In order of time, judged or not. A new kind's finder joins the others here."""
    limits = limits_of(vitals.labels)
    shown = [
        *_af_episodes(vitals.rhythm_labels),
        *(Finding(FindingKind.BREATHING_PAUSE, *row) for row in vitals.effort().pauses.tolist()),
        *find_pauses(vitals, limits.pause_s),
        *_slow_and_fast(rates, limits, vitals.recording.duration_s),
    ]
    findings = marked_findings(vitals.labels, vitals.pvcs.findings)
    for kind in (kind for kind in FindingKind if kind.traits.source == "signal" and kind is not FindingKind.PVC):
        findings += with_records(vitals.labels, kind, [finding for finding in shown if finding.kind is kind])
    findings = [_with_rates(finding, rates, beats) for finding in findings]
    findings = [with_breathing(each, vitals) if each.kind is FindingKind.PAUSE else each for each in findings]
    findings += [*vitals.pvcs.findings, *pvc_patterns(vitals, beats)]
    return sorted(findings, key=lambda finding: (finding.start_s, finding.kind))


def epoch_rates(vitals: Vitals) -> RateSeries:
    """For each 15 s: the ECG's, or where it has none, the BCG's."""
    from_r, from_j = vitals.r.heart_rate(EPOCH_S), vitals.j.heart_rate(EPOCH_S)
    bpm, coverage = np.where(np.isnan(from_r.bpm), (from_j.bpm, from_j.coverage), (from_r.bpm, from_r.coverage))
    if len(bpm) > 1 and np.isfinite(bpm[-1]):
        # The last may be a few beats long, and would then be the slowest or the fastest by chance.
        start_s = np.array([vitals.recording.duration_s - EPOCH_S])
        by_r, by_j = (rate_series(each.intervals, start_s, EPOCH_S).bpm[0] for each in (vitals.r, vitals.j))
        bpm[-1] = by_j if np.isnan(by_r) else by_r
    return replace(from_j, bpm=bpm, coverage=coverage)


def _slow_and_fast(rates: RateSeries, limits: Limits, duration_s: float) -> list[Finding]:
    findings = []
    for kind, beyond in (
        (FindingKind.SLOW, rates.bpm < limits.slow_bpm),
        (FindingKind.FAST, rates.bpm > limits.fast_bpm),
    ):
        seen_s = EPOCH_S * rates.coverage * beyond
        # One epoch without a rate, or just inside the limit, does not end a stretch.
        beyond[1:-1] |= beyond[:-2] & beyond[2:]
        for first, stop in true_runs(beyond).tolist():
            if seen_s[first:stop].sum() >= _LEAST_SEEN * SHORTEST_STRETCH_S:
                extreme = (np.nanmin if kind is FindingKind.SLOW else np.nanmax)(rates.bpm[first:stop])
                end_s = min(stop * EPOCH_S, duration_s)
                findings.append(Finding(kind, first * EPOCH_S, end_s, rate_bpm=float(extreme)))
    return findings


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
    notes = suspected(labels, FindingKind.AF)
    scored = np.array([(span.start_s, span.end_s, confidence) for span, confidence in notes]).reshape(-1, 3)
    findings = []
    for span in episodes:
        shared_s = np.diff(scored[:, :2].clip(span.start_s, span.end_s))[:, 0]
        confidence = float(shared_s @ scored[:, 2] / shared_s.sum()) if shared_s.any() else np.nan
        verdict = Verdict.CONFIRMED if span.origin is Origin.HUMAN else None
        findings.append(Finding(FindingKind.AF, span.start_s, span.end_s, verdict, span.author, confidence))
    return findings


def _with_rates(finding: Finding, rates: RateSeries, beats: Heartbeats) -> Finding:
    traits = finding.kind.traits
    if not traits.rate:
        return finding
    first, stop = np.searchsorted(rates.middle_s, (finding.start_s, finding.end_s))
    known = first + np.flatnonzero(np.isfinite(rates.bpm[first:stop]))
    if traits.source == "person":
        # What a person marks may be shorter than an epoch, and so abrupt that its intervals count as outliers.
        time_s = beats.time_s[slice(*np.searchsorted(beats.time_s, (finding.start_s, finding.end_s)))]
        length_s = beat_intervals(time_s).length_s
        is_seen = len(length_s) > 1 and rates.coverage[max(first - 1, 0) : stop + 1].any()
        mean_bpm = 60 / float(length_s.mean()) if is_seen else np.nan
        return replace(finding, rate_bpm=mean_bpm, mean_bpm=mean_bpm)
    if not len(known):
        return finding
    bpm = rates.bpm[known]
    mean_bpm = float(np.average(bpm, weights=rates.coverage[known]))
    rate_bpm = {"lowest": bpm.min(), "highest": bpm.max(), "mean": mean_bpm}[traits.rate]
    return replace(finding, rate_bpm=float(rate_bpm), mean_bpm=mean_bpm)
