"""The findings that nothing here looks for: a person's rhythm spans and notes, and imported rhythms."""

from __future__ import annotations

from bcgview.analysis.rhythm.spans import rhythm_spans
from bcgview.core.beats import Origin
from bcgview.core.findings import Finding, FindingKind, Judgement, Verdict, kept_in
from bcgview.core.labels import Labels
from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.stretches import overlapping

_SCREENED = ("normal", "af", "pvc", "unreadable")
_SPELLINGS = {
    FindingKind.FLUTTER: ("flutter", "atrial flutter", "afl"),
    FindingKind.SVT: ("svt", "svta", "supraventricular tachycardia"),
    FindingKind.VT: ("vt", "ventricular tachycardia"),
    FindingKind.BLOCK: ("block", "av block", "heart block", "bii", "b3"),
}
_KINDS = {spelling: kind for kind, spellings in _SPELLINGS.items() for spelling in spellings}
_CODES = {
    "AB": "atrial bigeminy",
    "ASYS": "asystole",
    "IVR": "idioventricular rhythm",
    "NOD": "junctional rhythm",
    "P": "paced rhythm",
    "PREX": "pre-excitation",
    "SBR": "sinus bradycardia",
    "VF": "ventricular fibrillation",
    "VFIB": "ventricular fibrillation",
    "VFL": "ventricular flutter",
}
"""Of WFDB annotations."""


def marked_findings(labels: Labels, pvcs: list[Finding]) -> list[Finding]:
    """A person's own are confirmed from the start. A recorded verdict has the last word."""
    judgements = kept_in(labels.segments, Judgement)
    records = {(said.kind, span.start_s, span.end_s): (said.verdict, span.author) for span, said in judgements}
    # A verdict on a finding leaves a PVC span too, which is listed already.
    listed = [(each.start_s, each.end_s) for each in pvcs]
    listed += [(span.start_s, span.end_s) for span, said in judgements if said.verdict is Verdict.PVC]
    own_pvcs = [span for span in rhythm_spans(labels, "pvc") if span.origin is Origin.HUMAN]
    is_listed = overlapping(listed, [span.start_s for span in own_pvcs], [span.end_s for span in own_pvcs])
    spans = [span for span, skipped in zip(own_pvcs, is_listed, strict=True) if not skipped]
    findings = []
    for span in spans + [span for span in labels.segments if _is_a_finding(span)]:
        kind, text = kind_and_text(span)
        own = Verdict.CONFIRMED if span.origin is Origin.HUMAN else None
        verdict, author = records.get((kind, span.start_s, span.end_s), (own, span.author))
        findings.append(Finding(kind, span.start_s, span.end_s, verdict, author, text=text))
    return findings


def kind_and_text(span: Segment) -> tuple[FindingKind, str]:
    """Of a note or a rhythm span. "block: Mobitz II" is a block, with the rest as its text."""
    if span.kind is SegmentKind.NOTE:
        return FindingKind.NOTE, span.text
    name, _, rest = span.text.partition(":")
    if kind := _KINDS.get(name.strip().lower()):
        return kind, rest.strip()
    return FindingKind.OTHER, "PVCs" if span.text == "pvc" else _CODES.get(span.text, span.text)


def _is_a_finding(span: Segment) -> bool:
    if span.kind is SegmentKind.NOTE:
        return span.origin is Origin.HUMAN
    return span.kind is SegmentKind.RHYTHM and span.origin is not Origin.AUTO and span.text not in _SCREENED
