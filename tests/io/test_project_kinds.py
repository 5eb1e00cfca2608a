"""Typed values in a project, and what a later release may have put there."""

import json
import math
import pickle
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from bcgview.core.beat_edits import add_beat
from bcgview.core.beats import Beats, Origin
from bcgview.core.findings import FindingKind, Judgement, Screened, Suspicion, Verdict, kept_in
from bcgview.core.labels import Change, Labels, RecordChange
from bcgview.core.recording import Role
from bcgview.core.segments import Segment, SegmentKind, Segments
from bcgview.io.project import Project, read_project_labels
from bcgview.io.settings import ImportSettings
from tests.damage import as_format_1
from tests.editing import from_a_later_release

KEPT = [
    Screened("0123abcd", "2 beta"),
    Suspicion(FindingKind.PVC, 0.876),
    Suspicion(FindingKind.AF, math.nan),
    Judgement(FindingKind.PAUSE, Verdict.REJECTED),
]
SPANS = tuple(value.span(index, index + 1, "AB") for index, value in enumerate(KEPT))


@pytest.fixture
def project(tmp_path):
    with Project.create(tmp_path / "a.bcgproj", []) as project:
        project.commit(add_beat(project.labels, "J", 1.0, "AB"), "AB")
        yield project


def test_findings_are_read_from_their_facts_and_spelt_for_other_programs(project):
    project.commit(Change("Screen", segments_added=SPANS), "AB")
    segments = read_project_labels(project.path).segments
    assert [span.text for span in segments] == ["screened 0123abcd 2 beta", "pvc 0.88", "af nan", "pause rejected"]
    wordless = Segments(replace(span, text="") for span in segments)
    assert [value for sort in (Screened, Judgement) for _, value in kept_in(wordless, sort)] == [KEPT[0], KEPT[3]]
    pvc, af = (value for _, value in kept_in(wordless, Suspicion))
    assert (pvc, af.kind, math.isnan(af.confidence)) == (KEPT[1], FindingKind.AF, True)


def test_format_1s_words_become_typed_values_in_the_labels_and_in_every_edit(project):
    words_alone = tuple(replace(span, facts=()) for span in SPANS)
    project.commit(Change("Automatic screening", segments_added=words_alone[:3]), "AB")
    project.commit(Change("Reject pause", segments_added=words_alone[3:]), "AB")
    project.undo("AB")
    project.close()
    as_format_1(project.path)
    for _ in ("from format 1", "from format 2"):
        with Project.open(project.path) as opened:
            assert opened.next_undo_and_redo() == ("Add J-peak", "Reject pause")
            opened.redo("AB")
            assert opened.labels.segments == Segments(SPANS)
            assert [opened.undo("AB").is_automatic, opened.undo("AB").is_automatic] == [False, True]
            opened.redo("AB")


def test_undo_grouping_does_not_depend_on_the_wording(project):
    project.commit(replace(add_beat(project.labels, "J", 2.0, "AB"), description="Automatic pilot.csv"), "AB")
    project.commit(replace(add_beat(project.labels, "J", 3.0, "AB"), is_automatic=True), "AB")
    project.close()
    with Project.open(project.path) as opened:
        assert opened.next_undo_and_redo()[0] == "Automatic pilot.csv"


def test_a_record_is_saved_undone_and_redone(project):
    for before, after in ((None, {"slow_bpm": 40}), ({"slow_bpm": 40}, {"slow_bpm": 45})):
        project.commit(Change("Set a limit", records=(RecordChange("limits", before, after),)), "AB")
    stored = []
    for step in (project.undo, project.undo, project.redo):
        step("AB")
        stored.append(read_project_labels(project.path).records)
    assert stored == [{"limits": {"slow_bpm": 40}}, {}, {"limits": {"slow_bpm": 40}}]


def test_what_a_later_release_stored_is_kept_through_edits_copies_and_undo(project, tmp_path):
    project.commit(from_a_later_release(), "later")
    expected = project.labels
    project.close()
    with Project.open(project.path) as opened:
        assert opened.labels == expected
        opened.commit(add_beat(opened.labels, "J", 9.0, "AB"), "AB")
        opened.undo("AB")
        opened.undo("AB")
        assert opened.labels == Labels({"J": Beats.at([1.0], 1.0, 0, Origin.HUMAN, "AB")})
        opened.redo("AB")
        opened.save_copy(copy := tmp_path / "copy.bcgproj")
    assert read_project_labels(copy) == expected == pickle.loads(pickle.dumps(expected))
    assert kept_in(expected.segments, Suspicion) == []
    with closing(sqlite3.connect(copy)) as database:
        assert ("sleep-stage", "N2", 9) in database.execute("SELECT kind, text, origin FROM segments").fetchall()


def test_a_program_is_still_told_of_a_misspelt_kind():
    with pytest.raises(ValueError, match="motion-3"):
        SegmentKind("motion-3")


def test_two_spans_cannot_differ_in_their_facts_alone():
    span = Segment(0, 1, SegmentKind.NOTE)
    with pytest.raises(ValueError, match="twice"):
        Segments([span]).replaced((), [replace(span, facts=(("a", 1),))])


def test_later_roles_and_settings_are_written_back():
    stored = {"fs": 100, "roles": {"Belt": "effort", "Bed": "bcg"}, "time_column": None, "variables": [], "drift": 2}
    settings = ImportSettings.from_json(json.dumps(stored))
    assert settings.roles == {"Belt": Role.OTHER, "Bed": Role.BCG}
    assert json.loads(settings.to_json()) == stored
