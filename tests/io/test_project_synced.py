"""A synced folder swaps the file under an open project."""

import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

from bcgview.core.beat_edits import add_beat
from bcgview.io.project import Project, access, read_project_labels, read_project_report_fields

SWAPS = {"in place": shutil.copyfile, "renamed": Path.replace, "with its times": shutil.copy2}


def add(project, *times_s):
    for time_s in times_s:
        project.commit(add_beat(project.labels, "J", time_s, "AB"), "AB")


def beats_in(path):
    return read_project_labels(path).beats("J").time_s.tolist()


@pytest.fixture
def ours(tmp_path):
    """With a beat at 1 s, as in the file `theirs` beside it, and then one at 2 s."""
    with Project.create(tmp_path / "night.bcgproj", []) as project:
        add(project, 1.0)
        shutil.copyfile(project.path, tmp_path / "theirs")
        add(project, 2.0)
        project.on_replaced = (noticed := []).append
        project.noticed = noticed
        yield project


@pytest.mark.parametrize("swap", SWAPS)
@pytest.mark.parametrize("their_edits", [0, 1, 40])
@pytest.mark.parametrize("then", ["edit", "undo", "view", "close"])
def test_neither_side_loses_an_edit(ours, tmp_path, swap, their_edits, then):
    shared, theirs = ours.path, tmp_path / "theirs"
    with Project.open(theirs) as colleague:
        add(colleague, *range(10, 10 + their_edits))
    their_bytes = theirs.read_bytes()
    SWAPS[swap](theirs, shared)
    {
        "edit": lambda: add(ours, 3.0),
        "undo": lambda: ours.undo("AB"),
        "view": lambda: ours.set_view_state({"page_s": [1, 2]}),
        "close": ours.close,
    }[then]()
    assert shared.read_bytes() == their_bytes
    assert (ours.path.parent, "my version" in ours.path.name) == (tmp_path, True)
    assert beats_in(ours.path) == {"edit": [1, 2, 3], "undo": [1]}.get(then, [1, 2])
    assert ours.noticed == [(shared, ours.path, True)] * (then != "close")


@pytest.mark.parametrize("swap", SWAPS)
def test_the_same_version_coming_back_is_no_conflict(ours, tmp_path, swap):
    shutil.copyfile(ours.path, twin := tmp_path / "twin")
    with Project.open(twin) as colleague:
        colleague.set_view_state({"page_s": [5, 10]})
    SWAPS[swap](twin, ours.path)
    add(ours, 3.0)
    assert (ours.noticed, beats_in(tmp_path / "night.bcgproj")) == ([], [1, 2, 3])


def test_looking_on_while_a_colleague_carries_on_makes_no_copy(ours, tmp_path):
    shutil.copyfile(ours.path, later := tmp_path / "later")
    with Project.open(later) as colleague:
        add(colleague, 9.0)
    later.replace(ours.path)
    ours.set_view_state({"page_s": [1, 2]})
    ours.close()
    assert [beats_in(path) for path in tmp_path.glob("*.bcgproj")] == [[1, 2, 9]]


def test_the_reports_fields_count_as_work(ours, tmp_path):
    shutil.copyfile(ours.path, older := tmp_path / "older")
    ours.set_report_fields({"notes": "Slow in the second half."})
    older.replace(ours.path)
    ours.close()
    assert read_project_report_fields(ours.path) == {"notes": "Slow in the second half."}


@pytest.mark.parametrize("content", [b"", b"half a download" * 999, None])
def test_a_file_spoilt_or_deleted_while_open_is_saved_again_at_closing(ours, content):
    ours.path.unlink() if content is None else ours.path.write_bytes(content)
    replacement = ours.secure(even_if_gone=True)
    assert (replacement.can_be_compared, beats_in(replacement.ours)) == (False, [1, 2])


def test_a_drive_that_is_away_for_a_moment_is_waited_for(ours, tmp_path):
    ours.path.rename(away := tmp_path / "away")
    assert ours.secure() is None
    away.rename(ours.path)
    add(ours, 3.0)
    assert (ours.noticed, beats_in(tmp_path / "night.bcgproj")) == ([], [1, 2, 3])


def test_writes_ask_for_the_full_sync_of_macos(tmp_path):
    with closing(sqlite3.connect(tmp_path / "a", isolation_level=None)) as database:
        access.begin_writing(database)
        assert [database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("fullfsync", "synchronous")] == [1, 2]


@pytest.mark.skipif(sys.platform == "win32", reason="chmod makes no folder read-only on Windows")
def test_on_windows_a_folders_read_only_mark_means_nothing(tmp_path, monkeypatch):
    def touch_despite_the_mark(path, exist_ok):
        tmp_path.chmod(0o755)
        path.write_bytes(b"")

    tmp_path.chmod(0o555)
    assert not access.is_writable(tmp_path)
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        windows.setattr(Path, "touch", touch_despite_the_mark)
        assert access.is_writable(tmp_path)
        windows.setattr(Path, "touch", lambda path, exist_ok: (tmp_path / "no" / "rights").write_bytes(b""))
        assert not access.is_writable(tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_a_new_project_waits_for_the_virus_scanner(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [PermissionError()]

    def held_once(path, target):
        if refusals:
            raise refusals.pop()
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", held_once)
    Project.create(tmp_path / "a.bcgproj", []).close()
    assert ([path.name for path in tmp_path.iterdir()], refusals) == (["a.bcgproj"], [])
