"""A second rater who starts blind, and the settling that leaves both as they were."""

import json

import numpy as np
import pytest
from PySide6.QtCore import QRect, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QCheckBox, QDialogButtonBox, QFileDialog, QLineEdit

from bcgview.core.beat_edits import delete_beats
from bcgview.core.beats import Beats, Origin
from bcgview.core.labels import NO_BEATS, Change, Labels, TrackChange
from bcgview.core.progress import no_progress
from bcgview.core.span_edits import mark_reviewed
from bcgview.gui.study.raters_tab import RatersTab
from bcgview.io.project import Project, read_project_labels
from bcgview.learn.datasets.options import ExportOptions
from bcgview.learn.datasets.plan import plan_export
from bcgview.study.detection import project_for
from bcgview.study.study import Study
from bcgview.workflow.labelling import Options, label_recording
from bcgview.workflow.rating import start_rater


def as_blind_rater(dialog):
    name, ok = dialog.findChild(QLineEdit), dialog.findChild(QDialogButtonBox).buttons()[0]
    QTest.keyClicks(name, "ab")
    refused = not ok.isEnabled()
    name.clear()
    QTest.keyClicks(name, "CD" if refused else "the first rater's name was accepted")
    dialog.findChild(QCheckBox).click()
    ok.click()


def label_later(path, beats_s):
    """The first minute, 90 ms late, without its fifth beat."""
    with Project.open(path) as project:
        beats = Beats.at(np.delete(beats_s[beats_s < 61], 4) + 0.09, 1.0, origin=Origin.HUMAN, author="CD")
        project.commit(Change("Add", (TrackChange("J", NO_BEATS, beats),)), "CD")
        project.commit(mark_reviewed(project.labels, 0, 60, "CD"), "CD")


def purple_around(app, time_s):
    """By hue, since a thin slanting line has few pixels of its full colour."""
    at = app.at(time_s)
    image = app.canvas.grab(QRect(at.x() - 12, at.y() - 12, 25, 25)).toImage()
    blue, green, red, _ = np.frombuffer(image.constBits(), np.uint8).reshape(-1, 4).T.astype(int)
    return int(((red > green + 15) & (blue > green + 15)).sum())


def shown_panel(app):
    panel = app.workspace.panels.raters
    app.wait_until(lambda: panel.walk.isVisible() and panel.is_up_to_date)
    return panel


def test_nothing_is_detected_for_a_blind_rater(app, night, tmp_path, monkeypatch):
    app.press("Right", "V")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *words, **options: (words[2], ""))
    app.will_answer(as_blind_rater)
    app.window.menus.actions["second"].trigger()
    path = app.workspace.document.project.path
    assert (path.name, app.workspace.document.rater) == ("night.edf (CD).bcgproj", "CD")
    for _ in range(2):
        app.wait_until(lambda: app.workspace.panels_shown is not None)
        assert not app.workspace.detection.is_running
        assert app.labels == Labels(records={"blind": True})
        app.press("Ctrl+W")
        app.open(path)
    app.double_click(app.at(3.0))
    app.press("R")
    app.press("Ctrl+W")
    labels = label_recording(night, tmp_path, Options(project=path), no_progress).labels
    assert (len(labels.beats("J")), len(labels.beats("R")), len(labels.reviewed("J"))) == (1, 0, 1)


def test_settling_moves_into_a_copy_which_commands_and_training_take(app, night, tmp_path, truth):
    document = app.workspace.document
    document.commit(mark_reviewed(app.labels, 0, 100, "AB"))
    start_rater(second := tmp_path / "CD.bcgproj", document.project.sources, app.labels.clock, "CD", blind=True)
    label_later(second, truth.j_beats.time_s)
    first, own = document.project.path, app.labels
    assert not purple_around(app, truth.j_beats.time_s[2] + 0.09)
    app.press("Ctrl+5")
    app.workspace.panels.raters.import_project(second)
    panel = shown_panel(app)
    assert purple_around(app, truth.j_beats.time_s[2] + 0.09) > 30
    assert panel.walk.title.text() == "Their marks lie a steady 90 ms later"
    figures = panel.figures.as_text().partition("\n")[2]
    assert "Offset, ms\t90.0" in figures
    app.press("T")
    assert shown_panel(app).walk.title.text() == "1 disagreement to settle"
    assert panel.figures.as_text().partition("\n")[2] == figures
    assert app.window.windowTitle().startswith("night.edf (settled)")
    assert app.times() == pytest.approx(truth.j_beats.time_s + 0.09)
    assert (read_project_labels(first).tracks, read_project_labels(first).segments) == (own.tracks, own.segments)

    settled = document.project.path
    plan = plan_export([tmp_path], ExportOptions("window"))
    assert [(part.project, len(part.selection.spans) > 1) for part in plan.parts] == [(settled, True)]
    assert "disagreements to settle (1)" in plan.warnings()[0]
    assert label_recording(night, tmp_path / "out", Options(), no_progress).project == settled
    assert Study.open(tmp_path).truth("night.edf") == settled


def test_a_studys_figures_stay_those_of_the_independent_work(empty_app, night, tmp_path, truth, run_cli):
    app, study = empty_app, Study.open(tmp_path)
    with Project.open(project_for(study, "night.edf", "AB")) as project:
        project.commit(delete_beats(project.labels, "J", project.labels.beats("J")[9:10], "AB"), "AB")
        project.commit(mark_reviewed(project.labels, 0, 100, "AB"), "AB")
    study.set_fact("blind", True)
    label_later(project_for(study, "night.edf", "CD"), truth.j_beats.time_s)
    files = {path: path.read_bytes() for path in study.projects("night.edf").values()}
    before = json.loads(run_cli("study", tmp_path, "--json")[1])["rater_agreement"]
    count = int((truth.j_beats.time_s < 59.955).sum())
    assert before["study"][0]["beat_f1"] == pytest.approx(100 * (count - 2) / (count - 1), abs=1e-3)
    assert [before["study"][0][key] for key in ("raters", "blind", "type_kappa")] == [["AB", "CD"], True, None]

    app.window.set_rater("CD")
    app.open(tmp_path)
    tabs = app.window.stack.currentWidget().tabs
    tabs.setCurrentIndex([tabs.tabText(index) for index in range(tabs.count())].index("Raters"))
    tab = tabs.findChild(RatersTab)
    app.wait_until(tab.settle.isEnabled)
    QTest.mouseClick(tab.copy, Qt.MouseButton.LeftButton)
    assert "Whole study\tAB and CD\tyes\t60\t" in QApplication.clipboard().text()
    QTest.mouseClick(tab.settle, Qt.MouseButton.LeftButton)
    app.wait_until(lambda: app.window.is_open and app.workspace.panels_shown)
    assert shown_panel(app).message.text().startswith("“You” and “mine” stand for AB.")
    app.press("K")
    assert shown_panel(app).walk.title.text() == "2 disagreements to settle"
    app.press("Right", "K", "T")
    assert app.times() == pytest.approx(truth.j_beats.time_s)
    app.press("Ctrl+W")

    after = json.loads(run_cli("study", tmp_path, "--json")[1])["rater_agreement"]
    assert after == {"study": before["study"], "recordings": [before["recordings"][0] | {"unsettled": 0}]}
    assert files == {path: path.read_bytes() for path in files}
    plan = plan_export([tmp_path], ExportOptions("window"))
    assert [part.project for part in plan.parts] == [Study(tmp_path).settled("night.edf")]
