"""The findings that the labels hold or show."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bcgview.analysis.clarity import are_silent
from bcgview.analysis.intervals import gaps_of
from bcgview.analysis.rates import RateSeries
from bcgview.analysis.rhythm.spans import rhythm_spans, suspected, with_records
from bcgview.analysis.trust import LONGEST_PAUSE_S, is_given
from bcgview.analysis.vitals import Vitals
from bcgview.core.beats import J_TRACK, R_TRACK, Origin
from bcgview.core.findings import Finding, FindingKind, Verdict
from bcgview.core.labels import Labels
from bcgview.core.segments import MOVEMENT_KINDS, Segment, extents
from bcgview.core.stretches import covered_s, overlapping, true_runs
from bcgview.plugin.api import EPOCH_S

_LONGEST_HOLE_IN_AF_S = 60.0
SHORTEST_PAUSE_S = 3.0
SLOW_BELOW_BPM = 40.0
FAST_ABOVE_BPM = 100.0
SHORTEST_STRETCH_S = 30.0

_LEAST_SEEN = 0.6
"""Of the shortest slow or fast stretch, the share that must lie between trusted beats. It is over one epoch."""
_LONGEST_DELAY_S = 0.55
RULES = (
    f"A pause is {SHORTEST_PAUSE_S:g} s or more without a beat. Slow is below {SLOW_BELOW_BPM:g} bpm and fast above "
    f"{FAST_ABOVE_BPM:g} bpm, for at least {SHORTEST_STRETCH_S:g} s. "
    "They come from the ECG where there is one, else from the BCG."
)


def list_findings(vitals: Vitals) -> list[Finding]:
    """In order of time, judged or not. A new kind's finder joins the others here."""
    rates = _epoch_rates(vitals)
    shown = [*_af_episodes(vitals.rhythm_labels), *_pauses(vitals), *_slow_and_fast(rates, vitals.recording.duration_s)]
    findings = list(vitals.pvcs.findings)
    for kind in (kind for kind in FindingKind if kind is not FindingKind.PVC):
        of_kind = with_records(vitals.labels, kind, [finding for finding in shown if finding.kind is kind])
        findings += [_with_rate(finding, rates) for finding in of_kind]
    return sorted(findings, key=lambda finding: (finding.start_s, finding.kind))


def _epoch_rates(vitals: Vitals) -> RateSeries:
    from_r, from_j = vitals.r.heart_rate(EPOCH_S), vitals.j.heart_rate(EPOCH_S)
    bpm, coverage = np.where(np.isnan(from_r.bpm), (from_j.bpm, from_j.coverage), (from_r.bpm, from_r.coverage))
    return replace(from_j, bpm=bpm, coverage=coverage)


def _slow_and_fast(rates: RateSeries, duration_s: float) -> list[Finding]:
    findings = []
    for kind, beyond in (
        (FindingKind.SLOW, rates.bpm < SLOW_BELOW_BPM),
        (FindingKind.FAST, rates.bpm > FAST_ABOVE_BPM),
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


def _pauses(vitals: Vitals) -> list[Finding]:
    """A silence on one track is no pause while the other has beats in it."""
    recording, labels = vitals.recording, vitals.labels
    r_s, j_s = (labels.beats(track).between(0, recording.duration_s).time_s for track in (R_TRACK, J_TRACK))
    # A still heart leaves the BCG empty or unreadable, so only movement casts doubt on the ECG's pause.
    moving = labels.segments.stretches(*MOVEMENT_KINDS)
    vouched = (labels.is_confirmed(J_TRACK) | is_given(vitals.j.beats))[np.isin(vitals.j.beats.time_s, j_s)]
    found: list[list[float]] = []
    for own_s, other_s, margins_s, doubtful in (
        (r_s, j_s, (_LONGEST_DELAY_S, 0.0), np.vstack([gaps_of(recording, R_TRACK), moving, vitals.r.trust.doubtful])),
        (j_s, r_s, (0.0, _LONGEST_DELAY_S), vitals.j.trust.no_beats),
    ):
        long = np.flatnonzero((np.diff(own_s) >= SHORTEST_PAUSE_S) & (np.diff(own_s) <= LONGEST_PAUSE_S))
        start_s, end_s = own_s[long], own_s[long + 1]
        silent = np.searchsorted(other_s, start_s + margins_s[0]) == np.searchsorted(other_s, end_s - margins_s[1])
        kept = silent & ~overlapping(doubtful, start_s, end_s) & ~overlapping(found, start_s + 1, end_s - 1)
        if own_s is j_s:
            # A weak beat that the detector missed is no pause, unless a person has looked.
            asked = kept & ~(vouched[long] & vouched[long + 1])
            kept[asked] = are_silent(recording, np.column_stack([start_s, end_s])[asked])
        found += np.column_stack([start_s, end_s])[kept].tolist()
    return [Finding(FindingKind.PAUSE, start_s, end_s) for start_s, end_s in found]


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


def _with_rate(finding: Finding, rates: RateSeries) -> Finding:
    first, stop = np.searchsorted(rates.middle_s, (finding.start_s, finding.end_s))
    bpm = rates.bpm[first:stop][np.isfinite(rates.bpm[first:stop])]
    if not (finding.kind.traits.rate and len(bpm)):
        return finding
    rate_bpm = {"lowest": bpm.min(), "highest": bpm.max(), "mean": bpm.mean()}[finding.kind.traits.rate]
    return replace(finding, rate_bpm=float(rate_bpm))
