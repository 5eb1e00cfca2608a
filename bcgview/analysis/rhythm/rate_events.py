"""Pauses and slow and fast stretches, from the ECG's beats where there are some and else from the BCG's."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bcgview.analysis.intervals import gaps_of
from bcgview.analysis.rates import RateSeries
from bcgview.analysis.vitals import Vitals
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.findings import Finding, FindingKind
from bcgview.core.labels import Labels
from bcgview.core.recording import Recording
from bcgview.core.segments import MOVEMENT_KINDS
from bcgview.core.stretches import overlapping, true_runs
from bcgview.plugin.api import EPOCH_S

SHORTEST_PAUSE_S = 3.0
SLOW_BELOW_BPM = 40.0
FAST_ABOVE_BPM = 100.0
SHORTEST_STRETCH_S = 30.0

_LONGEST_PAUSE_S = 20.0
"""A longer silence is far more often a lost lead or an empty bed."""
_LONGEST_DELAY_S = 0.55


def epoch_rates(vitals: Vitals) -> RateSeries:
    from_r, from_j = vitals.r.heart_rate(EPOCH_S), vitals.j.heart_rate(EPOCH_S)
    return replace(from_j, bpm=np.where(np.isnan(from_r.bpm), from_j.bpm, from_r.bpm))


def slow_and_fast(rates: RateSeries, duration_s: float) -> list[Finding]:
    findings = []
    for kind, beyond in (
        (FindingKind.SLOW, rates.bpm < SLOW_BELOW_BPM),
        (FindingKind.FAST, rates.bpm > FAST_ABOVE_BPM),
    ):
        # One epoch without a rate, or just inside the limit, does not end a stretch.
        beyond[1:-1] |= beyond[:-2] & beyond[2:]
        for first, stop in true_runs(beyond).tolist():
            if (stop - first) * EPOCH_S >= SHORTEST_STRETCH_S:
                extreme = (np.nanmin if kind is FindingKind.SLOW else np.nanmax)(rates.bpm[first:stop])
                end_s = min(stop * EPOCH_S, duration_s)
                findings.append(Finding(kind, first * EPOCH_S, end_s, rate_bpm=float(extreme)))
    return findings


def pauses(recording: Recording, labels: Labels, vitals: Vitals) -> list[Finding]:
    """A silence on one track is no pause while the other has beats in it."""
    r_s, j_s = (labels.beats(track).between(0, recording.duration_s).time_s for track in (R_TRACK, J_TRACK))
    # A still heart leaves the BCG empty or unreadable, so only movement casts doubt on the ECG's pause.
    moving = labels.segments.stretches(*MOVEMENT_KINDS)
    found: list[list[float]] = []
    for own_s, other_s, margins_s, doubtful in (
        (r_s, j_s, (_LONGEST_DELAY_S, 0.0), np.vstack([gaps_of(recording, R_TRACK), moving])),
        (j_s, r_s, (0.0, _LONGEST_DELAY_S), vitals.j.excluded),
    ):
        long = np.flatnonzero((np.diff(own_s) >= SHORTEST_PAUSE_S) & (np.diff(own_s) <= _LONGEST_PAUSE_S))
        start_s, end_s = own_s[long], own_s[long + 1]
        silent = np.searchsorted(other_s, start_s + margins_s[0]) == np.searchsorted(other_s, end_s - margins_s[1])
        kept = silent & ~overlapping(doubtful, start_s, end_s) & ~overlapping(found, start_s + 1, end_s - 1)
        found += np.column_stack([start_s, end_s])[kept].tolist()
    return [Finding(FindingKind.PAUSE, start_s, end_s) for start_s, end_s in found]
