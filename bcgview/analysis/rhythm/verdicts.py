"""A person's verdict on findings, as one change. What it leaves in the labels is what classifiers train on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from bcgview.analysis.rhythm.burden import heartbeat_times_s, pvc_findings
from bcgview.analysis.rhythm.spans import BEAT_REACH_S, rhythm_spans
from bcgview.core.beat_edits import retype_beats
from bcgview.core.beats import J_TRACK, R_TRACK, BeatType, distance_to_nearest_s
from bcgview.core.findings import Finding, FindingKind, Judgement, Verdict, kept_in
from bcgview.core.labels import Change, Labels, TrackChange
from bcgview.core.segments import Segment, SegmentKind, cut_out, extents
from bcgview.core.span_edits import span_change
from bcgview.core.stretches import inside, merge_stretches
from bcgview.plugin.api import EPOCH_S

_RELABELS = (Verdict.AF, Verdict.PVC, Verdict.UNREADABLE)
"""Each is also the text of a rhythm span."""
_TYPE_OF_VERDICT = {Verdict.CONFIRMED: BeatType.PVC, Verdict.ECTOPIC: BeatType.OTHER_ECTOPIC}
_WORDING = {
    Verdict.CONFIRMED: "Confirm {}",
    Verdict.REJECTED: "Reject {}",
    Verdict.AF: "Relabel {} as AF",
    Verdict.PVC: "Relabel {} as PVC",
    Verdict.ECTOPIC: "Relabel {} as other ectopic",
    Verdict.UNREADABLE: "Relabel {} as unreadable",
}


def judge(labels: Labels, findings: Sequence[Finding], verdict: Verdict, author: str, duration_s: float) -> Change:
    """Any earlier verdict on them is replaced. To relabel a finding as what it is confirms it."""
    judged = [(each, Verdict.CONFIRMED if verdict.value == each.kind.value else verdict) for each in findings]
    judged = [(finding, said) for finding, said in judged if finding.verdict is not said]
    if not judged:
        return Change("")
    # Confirmed AF and PVCs need no record: a rhythm span or a beat's type says it all.
    records = [
        Judgement(finding.kind, said).span(finding.start_s, finding.end_s, author)
        for finding, said in judged
        if not (said is Verdict.CONFIRMED and finding.kind.traits.is_rhythm)
    ]
    change = span_change(labels, "", _records_of(labels, [finding for finding, _ in judged]), records)
    change = replace(change, tracks=_retyped(labels, judged, author))

    spans = before = rhythm_spans(labels)
    for text in ("normal", *_RELABELS):
        rows = [_range_s(finding, duration_s) for finding, said in judged if _rhythm_after(finding, said) == text]
        spans = _overwritten(spans, rows, str(text), author)
    spans = _with_pvc_epochs(spans, labels.apply(change), [finding for finding, _ in judged], author, duration_s)
    rhythm = span_change(labels, "", before, spans)
    what = judged[0][0].kind.traits.title if len(judged) == 1 else f"{len(judged):,} findings"
    return Change(
        _WORDING[verdict].format(what if what.isupper() else what.lower()),
        change.tracks,
        change.segments_removed + rhythm.segments_removed,
        change.segments_added + rhythm.segments_added,
    )


def _records_of(labels: Labels, findings: list[Finding]) -> list[Segment]:
    records: list[Segment] = []
    for kind in {finding.kind for finding in findings}:
        spans = [span for span, said in kept_in(labels.segments, Judgement) if said.kind is kind]
        judged = [(finding.start_s, finding.end_s) for finding in findings if finding.kind is kind]
        records += compress(spans, inside(judged, [(span.start_s + span.end_s) / 2 for span in spans]))
    return records


def _rhythm_after(finding: Finding, said: Verdict) -> str | None:
    """None where the verdict says nothing about the rhythm."""
    if said in _RELABELS:
        return said
    if finding.kind is FindingKind.AF:
        return "af" if said is Verdict.CONFIRMED else "normal"
    return "normal" if finding.verdict in _RELABELS else None


def _range_s(finding: Finding, duration_s: float) -> tuple[float, float]:
    """An episode's own time, or the epoch of a beat or a pause."""
    if finding.kind.traits.extent == "episode":
        return finding.start_s, finding.end_s
    start_s = math.floor(finding.middle_s / EPOCH_S) * EPOCH_S
    return start_s, min(start_s + EPOCH_S, duration_s)


def _overwritten(spans: list[Segment], rows: list[tuple[float, float]], text: str, author: str) -> list[Segment]:
    merged = merge_stretches(rows).tolist()
    new = [Segment(start_s, end_s, SegmentKind.RHYTHM, text, author=author) for start_s, end_s in merged]
    return cut_out(spans, rows) + [span for span in new if span.start_s < span.end_s] if rows else spans


def _with_pvc_epochs(
    spans: list[Segment], labels: Labels, judged: list[Finding], author: str, duration_s: float
) -> list[Segment]:
    """An epoch with a confirmed PVC is PVC, and one whose PVCs are all dismissed is normal. AF and noise stay."""
    touched = {_range_s(finding, duration_s) for finding in judged if finding.kind is FindingKind.PVC}
    pvcs = pvc_findings(labels)
    confirmed, waiting = (
        {_range_s(finding, duration_s) for finding in pvcs if finding.verdict is verdict}
        for verdict in (Verdict.CONFIRMED, None)
    )
    kept = extents(span for span in spans if span.text not in ("normal", "pvc"))
    for text, epochs in (("pvc", touched & confirmed), ("normal", touched - confirmed - waiting)):
        free = cut_out((Segment(*epoch, SegmentKind.RHYTHM) for epoch in epochs), kept)
        spans = _overwritten(spans, [(span.start_s, span.end_s) for span in free], text, author)
    return spans


def _retyped(labels: Labels, judged: list[tuple[Finding, Verdict]], author: str) -> tuple[TrackChange, ...]:
    """A heartbeat's J and R get the same type. A dismissed beat may be the detector's error, so it is not confirmed."""
    j, r = labels.beats(J_TRACK), labels.beats(R_TRACK)
    heartbeat_s = heartbeat_times_s(labels)
    steps: list[TrackChange] = []
    for beat_type in (BeatType.PVC, BeatType.OTHER_ECTOPIC, BeatType.NORMAL):
        at_s = np.sort(
            [
                finding.middle_s
                for finding, said in judged
                if finding.kind is FindingKind.PVC and _TYPE_OF_VERDICT.get(said, BeatType.NORMAL) is beat_type
            ]
        )
        for track, beats, time_s in ((J_TRACK, j, j.time_s), (R_TRACK, r, heartbeat_s)):
            chosen = distance_to_nearest_s(at_s, time_s) <= BEAT_REACH_S
            if beat_type is BeatType.NORMAL:
                chosen &= np.isin(beats.type, list(_TYPE_OF_VERDICT.values()))
            else:
                chosen &= (beats.type != beat_type) | ~beats.is_decided
            if chosen.any():
                steps += retype_beats(track, beats[chosen], beat_type, author).tracks
    return tuple(steps)
