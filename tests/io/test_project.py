import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcgview.core.beat_edits import add_beat
from bcgview.core.errors import UserError
from bcgview.core.labels import Labels
from bcgview.core.merges import adopt_run
from bcgview.io.project import (
    Project,
    SaveError,
    locations,
    read_project_labels,
    read_project_report_fields,
    read_project_sources,
)
from bcgview.io.sources import Source
from tests.editing import VERBS, fill_disk, random_edit, random_run


@pytest.fixture
def source(tmp_path):
    path = tmp_path / "data" / "night.csv"
    path.parent.mkdir()
    path.write_text("BCG\n1\n2\n3\n")
    return Source.of(path)


@pytest.fixture
def project(source):
    with locations.create_project(source)[0] as project:
        project.commit(add_beat(project.labels, "J", 1.0, "AB"), "AB")
        locations.remember_project(project)
        yield project


def add(project, time_s):
    project.commit(add_beat(project.labels, "J", time_s, "AB"), "AB")


@given(st.lists(st.sampled_from([*VERBS, "undo", "redo"]), min_size=5, max_size=30), st.integers(0, 10**6))
def test_any_edits_undone_give_the_start_and_redone_or_reopened_the_end(tmp_path_factory, verbs, seed):
    path, rng = tmp_path_factory.mktemp("project") / "p.bcgproj", np.random.default_rng(seed)
    states, position = [Labels()], 0
    with Project.create(path, []) as project:
        for verb in ["detect", *verbs]:
            if verb in ("undo", "redo"):
                position += bool(getattr(project, verb)("AB")) * (1 if verb == "redo" else -1)
            elif project.commit(random_edit(project.labels, verb, rng), "AB"):
                position += 1
                states[position:] = [project.labels]
            assert project.labels == states[position]
    with Project.open(path) as project:
        assert project.labels == states[position]
        for expected in reversed(states[:position]):
            project.undo("AB")
            assert project.labels == expected
        assert project.undo("AB") is None
    with Project.open(path) as project:
        assert project.labels == Labels()
        for expected in states[1:]:
            project.redo("AB")
            assert project.labels == expected
        assert project.redo("AB") is None
    assert read_project_labels(path) == states[-1]


def test_history_names_who_did_and_undid_each_edit(project):
    project.undo("Zoë'); DROP TABLE beats; --")
    assert [entry[1:4] for entry in project.history()] == [
        ("AB", "do", "Add J-peak"),
        ("Zoë'); DROP TABLE beats; --", "undo", "Add J-peak"),
    ]


def test_a_project_cannot_be_opened_twice_but_can_be_read(project):
    with pytest.raises(UserError, match="already open in another BCGView window"):
        Project.open(project.path)
    assert read_project_labels(project.path) == project.labels


def test_an_editor_on_another_account_is_noticed_and_nothing_is_overwritten(project, tmp_path, monkeypatch):
    monkeypatch.setenv("BCGVIEW_HOME", str(tmp_path / "other account"))
    with Project.open(project.path) as theirs:
        add(theirs, 2.0)
    shared = project.path
    with pytest.raises(UserError, match="Someone else has edited"):
        add(project, 3.0)
    project.undo("AB")
    assert project.path != shared
    assert read_project_labels(shared).beats("J").time_s.tolist() == [1.0, 2.0]


def test_a_newer_project_is_refused_and_left_alone(project):
    project.close()
    with closing(sqlite3.connect(project.path)) as database:
        database.execute("PRAGMA user_version = 99")
    before = project.path.read_bytes()
    for _ in range(2):  # The first refusal must not leave the file locked.
        with pytest.raises(UserError, match=r"newer BCGView.*Install the newer version"):
            Project.open(project.path)
    assert project.path.read_bytes() == before


@pytest.mark.parametrize("content", [b"", b"time_s\n1.0\n" * 100, None])
def test_a_damaged_project_gets_a_sentence(project, content):
    project.close()
    project.path.write_bytes(project.path.read_bytes()[:5000] if content is None else content)
    with pytest.raises(UserError, match="not a BCGView project"):
        Project.open(project.path)


def test_a_full_disk_changes_nothing_and_the_work_goes_on_elsewhere(project, tmp_path, monkeypatch):
    fill_disk(monkeypatch, project.path)
    first_path, before = project.path, project.labels
    change = adopt_run(before, random_run(np.random.default_rng(0), "J"))
    with pytest.raises(SaveError, match="the disk is full"):
        project.commit(change, "AB")
    assert project.labels == before == read_project_labels(first_path)

    project.continue_in(tmp_path / "other disk" / "rescued.bcgproj")
    project.commit(change, "AB")
    assert read_project_labels(project.path) == before.apply(change)
    assert read_project_sources(project.path) == read_project_sources(first_path)
    assert project.undo("AB")
    assert project.undo("AB")
    assert project.labels == Labels()


def test_a_project_deleted_while_open_can_still_be_rescued(project, tmp_path):
    project.path.unlink()
    with pytest.raises(SaveError, match="moved or deleted"):
        add(project, 2.0)
    project.continue_in(tmp_path / "rescued.bcgproj")
    assert project.labels.beats("J").time_s.tolist() == [1.0]


def test_a_copy_never_replaces_a_file(project):
    with pytest.raises(UserError, match="already exists"):
        project.save_copy(project.path)


def test_a_folder_moved_whole_keeps_its_link(project, source, tmp_path):
    project.close()
    moved = source.path.parent.rename(tmp_path / "moved")
    assert read_project_sources(moved / project.path.name)[0].path == moved / "night.csv"


def test_a_recording_moved_alone_still_finds_its_project(project, source, tmp_path):
    moved = source.path.rename(tmp_path / "renamed.csv")
    assert source.as_found() is None
    assert [each.path for each in locations.find_projects(Source.of(moved))] == [project.path]


def test_a_changed_recording_is_noticed_but_a_touched_one_is_not(source):
    source.path.write_text("BCG\n1\n2\n3\n")
    assert source.as_found().sha256 == source.sha256
    source.path.write_text("BCG\n1\n2\n44\n")
    assert source.as_found().sha256 != source.sha256


@pytest.mark.skipif(sys.platform == "win32", reason="chmod makes no folder read-only on Windows")
def test_labels_for_a_read_only_folder_are_kept_at_home_and_found_again(source, user_home):
    source.path.parent.chmod(0o555)
    project, note = locations.create_project(source)
    with project:
        locations.remember_project(project)
    assert "read-only" in note
    assert project.path.is_relative_to(user_home)
    assert list(source.path.parent.iterdir()) == [source.path]
    assert [each.path for each in locations.find_projects(source)] == [project.path]


def test_a_read_only_project_is_continued_in_a_copy(project):
    project.close()
    project.path.chmod(0o444)
    copy, note = locations.open_for_editing(project.path)
    with copy:
        add(copy, 2.0)
    again, _ = locations.open_for_editing(project.path)
    with again:
        assert again.labels.beats("J").time_s.tolist() == [1.0, 2.0]
    assert "read-only" in note
    assert len(read_project_labels(project.path).beats("J")) == 1


def test_a_new_project_leaves_an_old_one_of_the_same_name(project, source):
    with locations.create_project(source)[0] as second:
        assert second.path != project.path
    assert len(read_project_labels(project.path).beats("J")) == 1


def test_a_project_stored_in_format_1_opens_whole(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "old.bcgproj")) as database:
        database.executescript((Path(__file__).parent / "stored" / "project-1.sql").read_text())
    with Project.open(path) as project:
        labels, (source,) = project.labels, project.sources
        assert (source.path.name, source.settings.fs, source.settings.roles) == ("night.csv", 226, {"Channel 1": "bcg"})
        assert list(labels.beats("J").rows()) == [(1, 0.9, 0, 0, "auto"), (3, 1, 1, 1, "AB"), (4, 1, 0, 0, "auto")]
        assert (labels.beats("R").time_s.tolist(), labels.clock.offset_s) == ([0.875], 0.125)
        assert (labels.reviewed("J").tolist(), labels.deleted("J").tolist()) == ([[0, 2.5]], [[1.9, 2.1]])
        assert [span.text for span in labels.segments if span.kind == "posture"] == ["left"]
        assert (labels.runs["first"].params, len(labels.runs["first"].beats)) == ({"polarity": "auto"}, 4)
        assert project.redo("CD").description == "Add J-peak"
        while project.undo("CD"):
            pass
        assert project.labels == Labels()


def test_the_reports_fields_are_kept(tmp_path):
    with Project.create(tmp_path / "a.bcgproj", []) as project:
        project.set_report_fields({"patient": "Zoë"})
    assert read_project_report_fields(tmp_path / "a.bcgproj") == {"patient": "Zoë"}
    with Project.open(tmp_path / "a.bcgproj") as project:
        assert project.report_fields == {"patient": "Zoë"}
