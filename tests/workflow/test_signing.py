import json
from dataclasses import replace

import numpy as np
import pytest

from bcgview.analysis.night import Night
from bcgview.core.beat_edits import delete_range
from bcgview.core.errors import UserError
from bcgview.core.finding_limits import Limits, set_limits
from bcgview.core.labels import NO_BEATS, Change, TrackChange
from bcgview.core.recording import Channel, Role, Sense
from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.span_edits import add_span
from bcgview.io.formats.edf.patient import patient_code
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.project import Project
from bcgview.report.pdf.details import Details
from bcgview.report.pdf.document import write_report
from bcgview.report.signoff import digests_of
from bcgview.simulate import simulate
from bcgview.study.analyze import analyze_file
from bcgview.study.rows import survey
from bcgview.study.study import Study
from bcgview.study.subjects import offered_subjects
from bcgview.workflow.labelling import read_project
from bcgview.workflow.signing import keep_typed, kept_details, report_of, signatures, signing, unfinished_signature
from tests.report.test_pdf import needs_poppler, pages_of
from tests.rhythm_cases import with_beats

RECORDING, LABELS = with_beats(40, J=np.arange(0.5, 40))
DETAILS = Details("S-7", "Dr Ames", "Sinus rhythm.")


def current(project, recording=RECORDING):
    return report_of(project, Night(recording, project.labels), kept_details(project))


def sign(project, rater="AA", details=DETAILS, recording=RECORDING):
    keep_typed(project, details, rater)
    report = current(project, recording)
    project.commit(signing(report, unfinished_signature(project, report)), rater)


@pytest.fixture
def project(tmp_path):
    with Project.create(tmp_path / "a.bcgproj", []) as project:
        project.commit(Change("Detect", (TrackChange("J", NO_BEATS, LABELS.beats("J")),)), "AA")
        yield project


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(
        "bcgview.report.pdf.document.report_pdf", lambda report, progress: (report.details.notes.encode(), [])
    )


@pytest.mark.parametrize(
    ("part", "edit"),
    [
        ("beats", lambda labels: delete_range(labels, "J", 3, 4, "BB")),
        ("spans", lambda labels: add_span(labels, Segment(1, 5, SegmentKind.STRIP, "Look", author="BB"))),
        ("records", lambda labels: set_limits(labels, Limits(pause_s=2))),
    ],
)
def test_any_edit_makes_a_new_draft_and_undoing_it_does_not(project, undrawn, part, edit):
    assert current(project).signoff.state == "draft"
    sign(project)
    assert (current(project).signoff.state, current(project).signature.by) == ("signed", "Dr Ames")
    project.commit(edit(project.labels), "BB")
    report = current(project)
    assert (report.signoff.state, report.signoff.changed_by) == ("changed since signed", ("BB",))
    assert part in report.signoff.changed
    assert (report.signature, report.signed_pdf, report.details.reviewer) == (None, b"", "")
    project.undo("BB")
    assert current(project).signoff.state == "signed"


def test_other_words_or_channels_are_a_change_too(project, undrawn):
    sign(project)
    assert current(project, replace(RECORDING, channels=RECORDING.channels[1:])).signoff.changed == ("signals",)
    belt = Channel("Thorax", Role.OTHER, 10.0, np.zeros(400), sense=Sense.EFFORT)
    assert current(project, RECORDING.with_channels([belt])).signoff.changed == ("signals",)
    keep_typed(project, replace(DETAILS, notes="AF."), "BB")
    assert (current(project).signoff.changed, current(project).signoff.changed_by) == (("notes",), ("BB",))


def test_digests_keep_their_spelling_so_that_stored_signatures_hold():
    labels = LABELS.apply(add_span(LABELS, Segment(1, 5, SegmentKind.STRIP, "Look", author="BB")))
    digests = digests_of(RECORDING, labels, DETAILS.typed())
    assert " ".join(each[:8] for each in digests.values()) == "8470d1a8 38552c61 9192b4ff 44136fa3 3f772413 27c30355"


def test_every_signed_report_can_be_had_again_even_if_it_was_undone(project, undrawn):
    sign(project)
    project.undo("BB")
    assert current(project).signoff.state == "draft"
    sign(project, "BB", Details("S-7", "Dr Bell", "AF."))
    sign(project, "BB", Details("S-7", "Dr Bell", "Flutter."))
    project.close()
    with Project.open(project.path) as again:
        kept = [(each.number, each.by, each.pdf) for each in signatures(again)]
        assert current(again).signoff.state == "signed"
    assert kept == [(3, "Dr Bell", b"Flutter."), (2, "Dr Bell", b"AF."), (1, "Dr Ames", b"Sinus rhythm.")]


def test_a_signature_needs_a_name_and_holds_in_another_version_only_for_the_kept_file(project, undrawn, monkeypatch):
    with pytest.raises(UserError, match="by name"):
        sign(project, details=Details("S-7", " "))
    sign(project)
    monkeypatch.setattr("bcgview.report.pdf.details.__version__", "99")
    assert (current(project).signature, current(project).signed_pdf) == (None, b"Sinus rhythm.")


@pytest.mark.parametrize("is_released_format", [False, True])
def test_a_drafts_reviewer_lapses_once_a_colleague_edits(project, is_released_format):
    project.commit(delete_range(project.labels, "J", 3, 4, "AA"), "AA")
    project.set_report_fields(DETAILS.typed()) if is_released_format else keep_typed(project, DETAILS, "AA")
    project.commit(delete_range(project.labels, "J", 5, 6, "AA"), "AA")
    assert (kept_details(project), kept_details(project, "BB").reviewer) == (DETAILS, "")
    project.commit(delete_range(project.labels, "J", 7, 8, "BB"), "BB")
    assert kept_details(project) == replace(DETAILS, reviewer="")


@needs_poppler
def test_analyze_and_the_study_give_the_signed_file_until_something_changes(tmp_path, monkeypatch):
    write_edf(path := tmp_path / "night.edf", simulate(40, seed=0).recording)
    monkeypatch.setattr("bcgview.study.analyze.write_agreement_plots", lambda *args: None)
    monkeypatch.setattr("bcgview.study.analyze.write_report", lambda *args: [])
    out = tmp_path / "out"
    assert analyze_file(path, out)["report"]["state"] == "draft"
    monkeypatch.setattr("bcgview.study.analyze.write_report", write_report)
    recording = read_project(kept := out / "night.edf.bcgproj").recording
    with Project.open(kept) as project:
        sign(project, recording=recording)
    assert analyze_file(path, out)["report"]["last_signed"]["by"] == "Dr Ames"
    assert (out / "report.pdf").read_bytes() == signatures(project)[0].pdf
    pages = pages_of(out / "report.pdf")
    assert "Signed by Dr Ames" in pages[0]
    assert not any("DRAFT" in page for page in pages)
    study = Study.open(tmp_path)
    assert survey(study, "night.edf").state == "signed"

    with Project.open(kept) as project:
        project.commit(delete_range(project.labels, "J", 3, 5, "BB"), "BB")
    analyze_file(path, out)
    assert json.loads((out / "summary.json").read_text())["report"]["state"] == "changed since signed"
    assert survey(study, "night.edf").state == "changed since signed"
    pages = pages_of(out / "report.pdf")
    assert all("DRAFT, CHANGED SINCE SIGNED" in page and "Signed by" not in page for page in pages)
    assert "Changed since signed, by BB: the beats" in pages[0]
    study.edit("night.edf", subject="P-12")
    assert offered_subjects(path) == {"P-12": "the study's subject"}


@pytest.mark.parametrize(
    ("field", "kind", "code"),
    [
        ("MCH-0234567 F 02-MAY-1951 Haagse_Harry", "EDF+C", "MCH-0234567"),
        ("SN001 X X X", "EDF+D", "SN001"),
        ("X F 20-JAN-1998 X,X", "EDF+C", ""),
        ("Miller M X X", "EDF+C", ""),
        ("muller7 M 30-JUN-1969 Hans_Muller", "EDF+C", ""),
        ("300669-1234 M 30-JUN-1969 X", "EDF+C", ""),
        ("690630123 M 30-JUN-1969 X", "EDF+C", ""),
        ("1969-06-30 M X X", "EDF+C", ""),
        ("Hans2 M X Muller", "", ""),
        ("Hans2 Muller 30.6.69", "EDF+C", ""),
    ],
)
def test_the_files_code_is_offered_but_never_a_name_or_a_birth_date(tmp_path, field, kind, code):
    (tmp_path / "a.edf").write_text(f"{'0':8}{field:160}01.02.0304.05.06{256:<8}{kind:64}")
    assert patient_code(tmp_path / "a.edf") == code
