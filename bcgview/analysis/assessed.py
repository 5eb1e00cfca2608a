"""What was looked at in a night, by whom, and what was not."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from bcgview.analysis.night import Night
from bcgview.analysis.plot_data import share_text, total_text
from bcgview.analysis.rhythm.burden import imported_files
from bcgview.analysis.rhythm.readable import BY_ECG
from bcgview.core.beats import J_TRACK, R_TRACK, BeatType
from bcgview.core.findings import Finding, FindingKind, Verdict
from bcgview.core.segments import SegmentKind

Status = Literal["confirmed", "imported", "unreviewed", "dismissed"]
NOT_ASSESSED = "not assessed"
_NEARLY_ALL = 0.95
_LONGEST_DELAY_S = 0.4
"""From an R-peak to the start of its PVC's finding, which lies round the J-peak."""


def by_status(night: Night) -> dict[Status, list[Finding]]:
    """An imported finding is somebody's label: neither automatic, nor checked here."""
    files = imported_files(night.labels)
    groups: dict[Status, list[Finding]] = {"confirmed": [], "imported": [], "unreviewed": [], "dismissed": []}
    automatic_s = np.sort([each.middle_s for each in night.having(None, FindingKind.PVC) if each.author not in files])
    for each in night.findings:
        if each.kind.traits.source == "pvcs" and not each.verdict:
            first, stop = np.searchsorted(automatic_s, (each.start_s, each.end_s))
            groups["imported" if night.burden.pvcs_imported and first == stop else "unreviewed"].append(each)
        elif each.verdict:
            groups["confirmed" if each.verdict is Verdict.CONFIRMED else "dismissed"].append(each)
        else:
            groups["imported" if each.author in files else "unreviewed"].append(each)
    return groups


def signal_behind(night: Night, finding: Finding) -> str:
    """What an automatic finding was read from."""
    if night.recording.is_beat_list:
        return "the list of beats"
    if finding.kind is FindingKind.BREATHING_PAUSE:
        return ", ".join(night.vitals.effort().sources)
    if finding.kind is FindingKind.AF:
        spans = night.labels.segments.touching(finding.start_s + 1, finding.end_s - 1)
        by_ecg = {BY_ECG in span.facts for span in spans if span.kind is SegmentKind.RHYTHM and span.text == "af"}
    elif finding.kind is FindingKind.PVC or finding.kind.traits.source == "pvcs":
        r = night.vitals.r.typed_beats.between(finding.start_s - _LONGEST_DELAY_S, finding.end_s)
        by_ecg = {bool((r.type == BeatType.PVC).any()) or J_TRACK not in night.labels.tracks}
    elif finding.kind is FindingKind.PAUSE:
        by_ecg = {bool(np.isin(finding.start_s, night.labels.beats(R_TRACK).time_s))}
    else:
        end_s = night.vitals.r.intervals.end_s
        by_ecg = {bool(np.diff(np.searchsorted(end_s, (finding.start_s, finding.end_s)))[0])}
    return "the " + " and ".join("ECG" if each else "BCG" for each in sorted(by_ecg or {False}, reverse=True))


def other_ectopic_beats(night: Night) -> int | None:
    """None if they were not looked for."""
    counts = [hour.other_ectopic for hour in night.hours if hour.other_ectopic is not None]
    return sum(counts) if counts else None


def judged_share(night: Night) -> tuple[int, int]:
    """How many findings have a verdict, and how many there are."""
    findings = [each for each in night.findings if each.kind is not FindingKind.NOTE]
    return sum(each.verdict is not None for each in findings), len(findings)


def judged_text(night: Night) -> str:
    """How far the review of the findings has come; empty without any. It is no share of the time."""
    judged, count = judged_share(night)
    if judged == count == 2:
        return "both findings judged"
    if count <= 1:
        return f"the one finding {'judged' if judged else 'not judged'}" * count
    return f"{'all' if judged == count else f'{judged:,} of' if judged else 'none of the'} {count:,} findings judged"


def not_assessed(night: Night) -> dict[str, str]:
    """Why, by what. That none of these is listed says nothing about the patient."""
    burden, found = night.burden, {}
    for kind in FindingKind:
        if kind.traits.source == "signal" and not night.was_looked_for(kind):
            found[kind.traits.plural] = why_not_assessed(night, kind)
    if burden.af_without_pvc_search_s and night.was_looked_for(FindingKind.PVC):
        found["PVCs during AF"] = (
            f"Without a typed ECG, none are sought in AF ({total_text(burden.af_without_pvc_search_s)})."
        )
    if 0 < burden.readable_s < _NEARLY_ALL * night.duration_s:
        unread = share_text(1 - burden.readable_s / night.duration_s)
        found[f"The rhythm in {unread} of the time"] = "The signal was unreadable there, or had no beats."
    if 0 < (breathing_s := night.vitals.effort().assessed_s) < _NEARLY_ALL * night.duration_s:
        unread = share_text(1 - breathing_s / night.duration_s)
        found[f"Breathing pauses in {unread} of the time"] = "No sensor passed breathing there, or no beats were found."
    if other_ectopic_beats(night) is None:
        found["Atrial premature beats"] = "They are counted only where an ECG's beats are typed."
    found["Flutter, SVT, VT and block"] = (
        "Nothing looks for them. Only those that a person marked or imported are listed."
    )
    found["ST segment and QT interval"] = "They are not measured."
    hrv = night.heart.summary().hrv
    if math.isnan(hrv.sdnn_ms):
        found["Heart-rate variability"] = hrv.withheld or "There are too few normal beats."
    if night.apnoea.why_not:
        found["The heart's sign of apnoea"] = night.apnoea.why_not
    if not night.sleep.breathing_events:
        found["Obstructive apnoeas and the AHI"] = "They are scored by hand, and none is marked."
    if not night.sleep.stages:
        found["Sleep stages"] = "None is scored or imported."
    bed = {"movement": night.bed.hours, "bed exits": night.bed.absences}
    if unknown := " and ".join(name for name, known in bed.items() if known is None):
        found[unknown.capitalize()] = "No detector has read a BCG throughout."
    return found


def why_not_assessed(night: Night, kind: FindingKind) -> str:
    """For a kind that was not looked for."""
    if kind is FindingKind.BREATHING_PAUSE:
        return night.vitals.effort().why_not
    if not night.tracks:
        return "There are no beats."
    if kind is FindingKind.PAUSE and night.recording.is_beat_list:
        return "In a list of beats, a pause looks like a dropout."
    if not kind.traits.is_rhythm:
        return "Too few beats are clear."
    if kind is FindingKind.PVC and night.burden.af_without_pvc_search_s:
        return "Without a typed ECG, none are sought in AF."
    if night.burden.readable_s:
        return "Too few beats were read."
    return "No rhythm could be read." if night.stamp else "The rhythm was not screened."
