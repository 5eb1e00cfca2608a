"""A project's report: what it is made of, whose name it may bear, and signing it."""

from __future__ import annotations

import base64
from dataclasses import asdict, replace
from datetime import datetime

from bcgview import __version__
from bcgview.analysis.night import Night
from bcgview.core.errors import UserError
from bcgview.core.labels import Change, RecordChange
from bcgview.core.progress import Progress, no_progress
from bcgview.io.project import Project
from bcgview.io.project.locations import ANALYSIS_AUTHOR, is_correction
from bcgview.report.pdf.details import Details, Report
from bcgview.report.signoff import SIGNATURE, Signature, SignOff, State, digests_of, signoff_of
from bcgview.workflow.detecting import partial_notes

_SIGNING = "Sign the report"
_TYPIST, _TYPED_AT_STEP = "typed_by", "typed_at_step"


def keep_typed(project: Project, details: Details, rater: str) -> None:
    """With who typed it and when, so that the reviewer's name lapses once somebody else has edited."""
    project.set_report_fields(details.typed() | {_TYPIST: rater, _TYPED_AT_STEP: str(len(project.history()))})


def kept_details(project: Project, rater: str | None = None) -> Details:
    """Without the reviewer's name if anyone else has edited since it was typed, or if `rater` is someone else."""
    kept, since = project.report_fields, str(project.report_fields.get(_TYPED_AT_STEP, ""))
    people = {*_editors(project, int(since) if since.isdecimal() else 0), kept.get(_TYPIST), rater} - {None}
    details = Details().filled_from(kept)
    return details if len(people) <= 1 else replace(details, reviewer="")


def report_of(project: Project, night: Night, details: Details) -> Report:
    """`details` are what is typed, in the project or not."""
    signoff = signoff_of(night.recording, night.labels, details.typed())
    if signoff.signature and signoff.changed:
        people, kept = _editors(project, signoff.signature.steps + 1), project.report_fields
        if _TYPIST in kept and signoff_of(night.recording, night.labels, kept).changed[-1:] in (
            ("subject",),
            ("notes",),
        ):
            people.append(kept[_TYPIST])
        signoff = replace(signoff, changed_by=tuple(dict.fromkeys(people)))
    warning = " ".join(partial_notes(night.recording, night.labels))
    return Report(night, replace(details, warning=warning), signoff)


def unfinished_signature(project: Project, report: Report) -> Signature:
    """By the report's reviewer, and as yet without its file. Raises UserError if the report cannot be signed."""
    if not report.details.reviewer.strip():
        raise UserError("A report is signed by name. Type yours under Reviewer.")
    if report.signoff.state is State.SIGNED:
        raise UserError(f"{report.signoff.text} Nothing has changed since.")
    return Signature(
        report.details.reviewer.strip(),
        datetime.now().astimezone().isoformat(timespec="seconds"),
        1 + max((each.number for each in signatures(project)), default=0),
        __version__,
        len(project.history()),
        digests_of(report.night.recording, report.night.labels, report.details.typed()),
    )


def signing(report: Report, signature: Signature, progress: Progress = no_progress) -> Change:
    """The change that puts the signed file into the project."""
    from bcgview.report.pdf.document import report_pdf

    pdf, _ = report_pdf(replace(report, signoff=SignOff(signature)), progress)
    record = asdict(replace(signature, pdf_base64=base64.b64encode(pdf).decode()))
    step = RecordChange(SIGNATURE, report.night.labels.records.get(SIGNATURE), record)
    return Change(f"{_SIGNING} as {signature.by}", records=(step,))


def signatures(project: Project) -> list[Signature]:
    """Every report that was ever signed in it, the latest first. The history keeps those that were undone too."""
    edits = {each.edit.id: each.edit for each in project.history() if each.description.startswith(_SIGNING)}
    records = [step.after for edit in edits.values() for step in edit.change().records if step.key == SIGNATURE]
    found = filter(None, map(Signature.of, [*records, project.labels.records.get(SIGNATURE)]))
    return sorted({each.number: each for each in found}.values(), key=lambda each: -each.number)


def _editors(project: Project, since_step: int) -> list[str]:
    """From the start of a project only corrections count, since its first detection is nobody's work."""
    people: list[str] = []
    for step in project.history()[since_step:]:
        is_new = step.author not in (*people, ANALYSIS_AUTHOR) and not step.edit.is_automatic
        if is_new and (since_step or is_correction(step.edit.change())):
            people.append(step.author)
    return people
