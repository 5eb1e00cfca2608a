"""How PVCs follow each other: couplets, runs, bigeminy and trigeminy."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bcgview.analysis.intervals import LONGEST_INTERVAL_S
from bcgview.analysis.rhythm.burden import heartbeat_times_s
from bcgview.analysis.rhythm.spans import BEAT_REACH_S, with_records
from bcgview.analysis.vitals import Vitals
from bcgview.core.arrays import Floats, Mask
from bcgview.core.beats import BeatType, distance_to_nearest_s
from bcgview.core.findings import Finding, FindingKind, Verdict
from bcgview.core.stretches import inside, true_runs

_LEAST_IN_A_PATTERN = 3
_STEPS = {FindingKind.BIGEMINY: 2, FindingKind.TRIGEMINY: 3}


@dataclass(frozen=True, eq=False)
class Heartbeats:
    """The R-peaks, and the J-peaks where the ECG has none."""

    time_s: Floats
    named_s: Floats
    """The time by which a PVC's finding knows it: its J-peak's, if it has one."""
    is_pvc: Mask
    is_other_ectopic: Mask


def heartbeats_of(vitals: Vitals) -> Heartbeats:
    r, j = vitals.r.beats, vitals.j.beats
    before, after = np.searchsorted(r.time_s, np.add.outer((-LONGEST_INTERVAL_S, LONGEST_INTERVAL_S), j.time_s))
    alone = (before == after) & ~inside(vitals.j.trust.no_rate, j.time_s)
    time_s, order = np.unique(np.r_[r.time_s, j.time_s[alone]], return_index=True)
    named_s = np.r_[heartbeat_times_s(vitals.labels), j.time_s[alone]][order]
    pvcs_s = np.sort([each.middle_s for each in vitals.pvcs.findings if each.stands])
    is_pvc = distance_to_nearest_s(pvcs_s, named_s) < 1e-3
    is_other = np.r_[r.type, j.type[alone]][order] == BeatType.OTHER_ECTOPIC
    is_other |= np.isin(named_s, j.time_s[j.type == BeatType.OTHER_ECTOPIC])
    return Heartbeats(time_s, named_s, is_pvc, is_other & ~is_pvc)


def pvc_patterns(vitals: Vitals, beats: Heartbeats) -> list[Finding]:
    """One whose PVCs are all confirmed is confirmed, unless a person said otherwise of the pattern itself."""
    pvcs = np.flatnonzero(beats.is_pvc)
    # Beats are counted so that no pattern reaches across a hole.
    holes = np.cumsum(np.diff(beats.time_s, prepend=0.0) > LONGEST_INTERVAL_S)
    steps = np.diff(pvcs + 4 * holes[pvcs])
    rows: dict[FindingKind, list[list[int]]] = {FindingKind.RUN: [], FindingKind.COUPLET: []}
    for first, last in true_runs(steps == 1).tolist():
        rows[FindingKind.COUPLET if last - first == 1 else FindingKind.RUN].append([first, last])
    is_single = np.r_[True, steps > 1] & np.r_[steps > 1, True]
    for kind, step in _STEPS.items():
        runs = true_runs((steps == step) & is_single[:-1] & is_single[1:])
        rows[kind] = runs[np.diff(runs)[:, 0] >= _LEAST_IN_A_PATTERN - 1].tolist()

    named_s, time_s = beats.named_s[pvcs], beats.time_s[pvcs]
    authors = {round(each.middle_s, 3): each.author for each in vitals.pvcs.findings if each.verdict}
    findings = []
    for kind, of_kind in rows.items():
        shown = [Finding(kind, time_s[first] - BEAT_REACH_S, named_s[last] + BEAT_REACH_S) for first, last in of_kind]
        for finding in with_records(vitals.labels, kind, shown):
            first, stop = np.searchsorted(time_s, (finding.start_s, finding.end_s)).tolist()
            described = replace(finding, start_s=float(finding.start_s), end_s=float(finding.end_s), pvcs=stop - first)
            if kind.traits.rate and stop - first > 1:
                rate_bpm = 60 * (stop - first - 1) / float(time_s[stop - 1] - time_s[first])
                described = replace(described, rate_bpm=rate_bpm, mean_bpm=rate_bpm)
            by = [authors.get(round(each, 3)) for each in named_s[first:stop].tolist()]
            if not finding.verdict and None not in by:
                described = replace(described, verdict=Verdict.CONFIRMED, author=by[-1] or "")
            findings.append(described)
    return findings
