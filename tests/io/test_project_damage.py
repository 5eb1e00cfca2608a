import sqlite3
from collections import Counter
from contextlib import closing

import numpy as np
import pytest

from bcgview.core.beat_edits import add_beat
from bcgview.core.errors import UserError
from bcgview.io.project import DamagedError, Project, read_project_labels, read_project_sources
from bcgview.io.project.recovery import CHECK_NOTE, restore, salvage
from tests.damage import flipped, make_project, outcome


def spoil(path, statement):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(statement)


@pytest.mark.parametrize("version", [1, 2])
def test_no_flipped_bit_changes_a_label_silently(tmp_path, version):
    path, saved = make_project(tmp_path, version)
    content, rng, outcomes = path.read_bytes(), np.random.default_rng(0), Counter()
    for _ in range(40):
        path.write_bytes(flipped(content, rng))
        outcomes[outcome(path, saved)] += 1
    assert set(outcomes) <= {"unharmed", "recovered whole", *["recovered, to be checked"] * (version == 1)}
    assert outcomes["recovered whole"] + outcomes["recovered, to be checked"] >= 10


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE beats SET type = 1 WHERE time_s < 5",
        "UPDATE beats SET author = 'CD' WHERE time_s < 5",
        "DELETE FROM segments",
        "DELETE FROM runs",
        "DELETE FROM edits WHERE id = 2",
        "UPDATE edits SET state = 'undone' WHERE id = 1",
        "UPDATE edits SET json = substr(json, 1, 50) WHERE state = 'done'",
        "UPDATE history SET author = 'CD'",
        "DELETE FROM checksums",
        "DROP TABLE beats",
    ],
)
def test_either_copy_of_the_facts_gives_back_the_other(tmp_path, statement):
    path, saved = make_project(tmp_path)
    spoil(path, statement)
    assert outcome(path, saved) == "recovered whole"


@pytest.mark.parametrize("version", [1, 2])
def test_a_cut_off_edit_is_noticed_at_opening_and_the_later_ones_can_still_be_undone(tmp_path, version):
    path, saved = make_project(tmp_path, version)
    with Project.open(path) as project:
        last = project.next_undo_and_redo()[0]
    spoil(path, "UPDATE edits SET json = substr(json, 1, 50) WHERE id = 2")
    damaged_bytes = path.read_bytes()
    with pytest.raises(DamagedError, match=r"damaged.*bcgview recover"):
        Project.open(path)
    found = salvage(path)
    recovered, damaged = restore(found)
    assert (recovered, damaged.read_bytes()) == (path, damaged_bytes)
    assert "can still be undone" in found.summary
    with Project.open(path) as project:
        assert (project.labels, project.report_fields) == (saved, {"subject": "S1"})
        assert project.undo("AB").description == last


def test_where_format_1_gives_two_answers_a_note_marks_the_place(tmp_path):
    path, saved = make_project(tmp_path, version=1)
    time_s = saved.beats("J").time_s[3]
    spoil(path, f"UPDATE beats SET type = (type + 1) % 4 WHERE track = 'J' AND abs(time_s - {time_s}) < 1e-6")
    found = salvage(path)
    (note,) = (span for span in found.contents.labels.segments if span.text == CHECK_NOTE)
    assert not found.is_whole
    assert note.start_s < time_s < note.end_s


@pytest.mark.parametrize("version", [1, 2])
def test_a_file_cut_short_is_never_taken_for_whole(tmp_path, version):
    path, saved = make_project(tmp_path, version)
    content, outcomes = path.read_bytes(), set()
    for share in (0.03, 0.2, 0.4, 0.6, 0.8, 0.97):
        path.write_bytes(content[: int(share * len(content))])
        outcomes.add(outcome(path, saved))
    assert outcomes <= {"nothing left", "recovered, to be checked", "recovered whole"}
    assert len(outcomes) > 1


def test_a_lost_link_to_the_recording_is_made_again(tmp_path):
    path, _ = make_project(tmp_path)
    (source,) = read_project_sources(path)
    spoil(path, "UPDATE sources SET settings = '{'")
    found = salvage(path)
    assert (found.contents.sources, found.is_whole) == ((source,), True)
    assert "Check the rate and channels" in found.summary


def test_another_kind_of_file_has_nothing_to_recover(tmp_path):
    (path := tmp_path / "a.bcgproj").write_text("time_s\n1.0\n" * 999)
    with pytest.raises(UserError, match="no label can be recovered"):
        salvage(path)


def test_format_1_is_brought_up_to_date_by_the_first_edit_and_keeps_its_history(tmp_path):
    path, saved = make_project(tmp_path, version=1)
    before = path.read_bytes()
    with Project.open(path) as project:
        history = project.history()
        assert path.read_bytes() == before
        project.commit(add_beat(saved, "J", 70.0, "AB"), "AB")
    with Project.open(path) as project, closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (2,)
        assert [entry[:4] for entry in project.history()[:-1]] == [entry[:4] for entry in history]
        project.undo("AB")
        assert project.labels == saved


def test_the_command_recovers_a_damaged_project_and_leaves_a_whole_one(tmp_path, run_cli):
    path, saved = make_project(tmp_path)
    assert run_cli("recover", path)[:2] == (0, f"{path.name} is whole, and was not changed.\n")
    spoil(path, "DELETE FROM beats WHERE time_s < 9")
    status, _, said = run_cli("analyze", path, "-o", tmp_path / "out")
    assert (status, "bcgview recover" in said) == (2, True)
    status, said, _ = run_cli("recover", path)
    assert (status, "All of its labels can be recovered" in said) == (0, True)
    assert read_project_labels(path) == saved
