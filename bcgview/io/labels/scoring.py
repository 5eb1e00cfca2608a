"""Sleep stages and scored events, as other programs name them."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from bcgview.core.beats import Origin
from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.sleep import STAGE_EPOCH_S
from bcgview.io.labels.base import foreign_span
from bcgview.io.roles import words_of

STAGE_COLUMN = r"(sleep ?)?stages?|sleep staging|hypnogram"
EVENT_COLUMN = "label|kind|type|description|annotation|event|trial type"
"""Beside one, a column of stages says only in which stage each event fell."""
NUMBERED_STAGES = (
    "Its stages are bare numbers, whose meaning differs between programs: 4 may be REM or deep sleep. "
    "Write them as W, N1, N2, N3 and R, and import it again."
)

_PREFIX = re.compile(r"(sleep ?stage|stage|sleep)( |$)")
_STAGES = {
    "wake": r"w|wake|awake|wakefulness|wk|s 0|0",
    "n1": r"(n|s|nrem|non rem)? ?1( sleep)?",
    "n2": r"(n|s|nrem|non rem)? ?2( sleep)?",
    "n3": r"(n|s|nrem|non rem)? ?3( sleep)?|sws|slow wave( sleep)?|deep( sleep)?",
    "n4": r"(n|s|nrem|non rem)? ?4( sleep)?",
    "rem": r"r|rem( sleep)?",
    "light": r"light( sleep)?",
    "sleep": r"sleep|asleep|n|nrem|non rem",
    "movement": r"m|mt|mvt|movement time",
    "unscored": r"u|uns|unscored|not scored|no stage|unknown|undefined",
}
_PLAIN_STAGE = re.compile(r"wake|awake|(n|nrem) [1-4]|rem( sleep)?|(light|deep) sleep|stage [1-4] sleep")
"""These are stages in any file. A bare "R", "2" or "light" is one only in a hypnogram."""
_APNOEA, _TYPE = r"apno?ea", r"(obstructive|central|mixed)"
_SHORT_APNOEAS = {"oa": "obstructive", "ca": "central", "ma": "mixed"}


class ForeignRow(NamedTuple):
    start_s: float
    end_s: float
    label: str
    author: str
    remark: str = ""


def stage_named(label: str) -> str | None:
    """In a hypnogram. Some programs write a label twice, in words and as a code, with a bar between."""
    label = label.partition("|")[0].strip()
    words = words_of(label)
    name = _PREFIX.sub("", words, count=1) if words != "sleep" and _PREFIX.match(words) else words
    if not name or re.search(r"(^|\s)-\d", label):
        return "unscored" if label.endswith("?") else None
    return next((stage for stage, pattern in _STAGES.items() if re.fullmatch(pattern, name)), None)


def is_plainly_a_stage(label: str) -> bool:
    words = words_of(label.partition("|")[0])
    named = _PLAIN_STAGE.fullmatch(words) or re.match(r"sleep ?stage|sleep s \d|stage (w|r|n \d|wake|rem)\b", words)
    return bool(named and stage_named(label))


def has_bare_stages(labels: Collection[str], beat_labels: Iterable[str]) -> bool:
    """Is what looks like the mark of an R-peak the "R" of a hypnogram?"""
    return set(beat_labels) <= {"R", "?"} and "W" in labels and _is_hypnogram(labels)


def are_numbered(labels: Iterable[str]) -> bool:
    written = [label.strip() for label in labels if label.strip(" ?")]
    return bool(written) and all(re.fullmatch(r"-?\d+([.,]0*)?", label) for label in written)


def foreign_spans(rows: Sequence[ForeignRow], notes: list[str], lists_stages: bool = False) -> list[Segment]:
    """All the spans of one file, since what a label means can depend on the others. It adds to `notes`."""
    labels = {row.label for row in rows}
    if numbered := lists_stages and are_numbered(labels):
        notes.append(f"{NUMBERED_STAGES} They were read as notes.")
    is_hypnogram = not numbered and (lists_stages or _is_hypnogram(labels))
    scored = {label: _scoring_named(label, is_hypnogram) for label in labels}
    if lists_stages:  # Among events, it would be a movement of the body.
        scored |= {label: (SegmentKind.STAGE, "movement") for label in labels if words_of(label) == "movement"}
    spans = []
    for start_s, end_s, label, author, remark in rows:
        both = ": ".join(filter(None, (label, remark)))
        meaning = (remark and _scoring_named(both, is_hypnogram)) or None
        if found := meaning or scored[label]:
            spans.append(Segment(start_s, end_s, *found, Origin.IMPORTED, author))
        if not found or (remark and not meaning):
            spans.append(foreign_span(start_s, end_s, both, author))
    strange = sorted(label for label in labels if label and not scored[label])
    if is_hypnogram and (strange := [each for each in strange if lists_stages or "stage" in words_of(each)]):
        notes.append(f'"{strange[0][:30]}" is no stage that BCGView knows, so its time counts as unscored.')
    stages = [span for span in spans if span.kind is SegmentKind.STAGE]
    if any(span.start_s == span.end_s for span in stages):
        notes.append(f"Stages without a length were taken to last until the next, and the last {STAGE_EPOCH_S:g} s.")
        unknown_s = [row.start_s for row in rows if row.label in strange and is_hypnogram]
        starts_s = sorted({*(span.start_s for span in stages), *unknown_s})
        next_s = dict(pairwise([*starts_s, starts_s[-1] + STAGE_EPOCH_S]))
        stages = [replace(span, end_s=next_s[span.start_s]) if span.start_s == span.end_s else span for span in stages]
    return [*(span for span in spans if span.kind is not SegmentKind.STAGE), *_joined(stages)]


def _is_hypnogram(labels: Collection[str]) -> bool:
    """It names a stage beyond doubt, or has wake beside two stages of sleep."""
    stages = {stage_named(label) for label in labels if not are_numbered([label])}
    numbers = {stage_named(label) for label in labels} & {"n1", "n2", "n3", "rem"}
    plain = {stage_named(label) for label in labels if is_plainly_a_stage(label)}
    return bool(plain - {"wake"}) or ("wake" in stages and (len(numbers) > 1 or "sleep" in stages))


def _scoring_named(label: str, in_hypnogram: bool) -> tuple[SegmentKind, str] | None:
    if (in_hypnogram or is_plainly_a_stage(label)) and (stage := stage_named(label)):
        return SegmentKind.STAGE, stage
    words = words_of(label.partition("|")[0]).removeprefix("resp ")
    if apnoea := re.fullmatch(rf"(?:{_TYPE} )?(?:sleep )?{_APNOEA}(?: {_TYPE}| unspecified)?", words):
        return SegmentKind.APNOEA, apnoea[1] or apnoea[2] or "unspecified"
    if in_hypnogram and words in _SHORT_APNOEAS:
        return SegmentKind.APNOEA, _SHORT_APNOEAS[words]
    if re.fullmatch(rf"({_TYPE} )?hypopno?ea( {_TYPE})?", words):
        return SegmentKind.HYPOPNOEA, ""
    cause = r"(eeg|asda|aasm|micro|spontaneous|spont|respiratory|resp|plm|lm)"
    if re.fullmatch(rf"({cause} ?)?arousal( {cause})?", words):
        return SegmentKind.AROUSAL, ""
    if lights := re.fullmatch(r"lights? ?(off|out|on)", words):
        return SegmentKind.LIGHTS, "on" if lights[1] == "on" else "off"
    return None


def _joined(stages: Iterable[Segment]) -> list[Segment]:
    """A run of epochs in one stage is one span."""
    runs: list[Segment] = []
    for span in sorted(stages):
        follows = runs and abs(span.start_s - runs[-1].end_s) < 1e-4
        if follows and (runs[-1].text, runs[-1].author) == (span.text, span.author):
            runs[-1] = replace(runs[-1], end_s=span.end_s)
        else:
            runs.append(span)
    return runs
