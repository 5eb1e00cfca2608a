"""From format 1, which said in words what is now a typed value. Nothing else reads those words."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from bcgview.core.beats import Origin
from bcgview.core.findings import FindingKind, Judgement, Screened, Suspicion, Verdict
from bcgview.core.labels import Change
from bcgview.core.segments import Segment, SegmentKind, Segments
from bcgview.io.project.contents import Contents, Edit, State


def from_format_1(contents: Contents) -> Contents:
    """The labels and every edit, so that undo and redo work as before."""
    labels = replace(contents.labels, segments=Segments(map(_with_facts, contents.labels.segments)))
    edits = {id: Edit.of(id, State(edit.state), _typed(edit.change())) for id, edit in contents.edits.items()}
    return replace(contents, labels=labels, edits=edits)


def _typed(change: Change) -> Change:
    return replace(
        change,
        segments_removed=tuple(map(_with_facts, change.segments_removed)),
        segments_added=tuple(map(_with_facts, change.segments_added)),
        is_automatic=change.description.startswith("Automatic "),
    )


def _with_facts(span: Segment) -> Segment:
    if span.kind is SegmentKind.FINDING:
        subject, _, rest = span.text.partition(" ")
        with suppress(ValueError):
            if subject == "screened":
                return replace(span, facts=Screened(*rest.partition(" ")[::2]).facts)
            if span.origin is Origin.HUMAN:
                return replace(span, facts=Judgement(FindingKind(subject), Verdict(rest)).facts)
            return replace(span, facts=Suspicion(FindingKind(subject), float(rest)).facts)
    return span
