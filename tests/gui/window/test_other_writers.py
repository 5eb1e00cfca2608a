"""Synced folders and damage, as the window meets them."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from bcgview.core.beat_edits import delete_range
from bcgview.io.project import Project, read_project_labels
from tests.gui.window.driver import picking


@pytest.fixture
def colleagues(night, tmp_path):
    """Their version of the project, without the J-peaks from 20 to 25 s."""
    shutil.copyfile(night.with_name("night.edf.bcgproj"), path := tmp_path / "theirs")
    with Project.open(path) as project:
        project.commit(delete_range(project.labels, "J", 20, 25, "CD"), "CD")
    return path


def test_the_edit_that_notices_is_kept_and_the_two_can_be_compared(colleagues, app):
    shared, theirs, count = app.workspace.document.project.path, read_project_labels(colleagues), len(app.times())
    app.press("Right", "D")
    shutil.copyfile(colleagues, shared)
    app.will_answer("Compare the two")
    app.press("Right", "Right", "D")
    raters = app.workspace.panels.raters
    app.wait_until(lambda: "You agree on" in raters.message.text())
    assert "safe in a copy" in app.asked[0]
    assert "my version" in app.window.windowTitle()
    assert raters.isVisible()
    assert len(read_project_labels(app.workspace.document.project.path).beats("J")) == count - 2
    assert read_project_labels(shared) == theirs


def test_a_swap_is_noticed_without_any_edit(colleagues, app):
    app.press("Right", "D")
    app.will_answer("Later")
    colleagues.replace(shared := app.workspace.document.project.path)
    app.wait_until(lambda: app.asked)
    assert app.workspace.document.project.path != shared
    assert read_project_labels(app.workspace.document.project.path) == app.labels


@pytest.mark.parametrize("answer", ["Close", "Compare the two"])
def test_closing_saves_our_version_and_reopening_offers_it(colleagues, app, night, answer):
    app.press("Right", "D")
    shown = app.times().tolist()
    colleagues.replace(app.workspace.document.project.path)
    app.will_answer(answer)
    app.window.attempt(app.window.files.close_project)
    assert app.window.is_open == (answer != "Close")
    app.window.files.close_project()
    app.will_answer(picking(next(night.parent.glob("* (my version *")).name))
    app.open(night)
    assert app.times().tolist() == shown


@pytest.mark.parametrize("opened", ["night.edf", "night.edf.bcgproj"])
def test_a_damaged_project_is_recovered_on_request(empty_app, night, opened):
    saved = read_project_labels(path := night.with_name("night.edf.bcgproj"))
    with closing(sqlite3.connect(path)) as database:
        database.executescript("UPDATE beats SET time_s = time_s + 0.01 WHERE time_s < 3")
    damaged = path.read_bytes()
    empty_app.will_answer("Cancel", "Recover")
    empty_app.open(night.with_name(opened))
    assert (empty_app.window.is_open, path.read_bytes()) == (False, damaged)
    empty_app.open(night.with_name(opened))
    assert "is damaged. All of its labels can be recovered" in empty_app.asked[1]
    assert empty_app.labels.tracks == saved.tracks
    assert path.with_name("night.edf.bcgproj.damaged").read_bytes() == damaged
