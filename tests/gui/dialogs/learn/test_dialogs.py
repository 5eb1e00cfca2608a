import sys
import threading

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QCheckBox, QComboBox, QLabel, QLineEdit, QPlainTextEdit, QPushButton, QTabWidget, QWidget

from bcgview.gui.common.manual import Manual
from bcgview.gui.common.tasks import Task
from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import child
from bcgview.gui.dialogs.learn import steps
from bcgview.gui.dialogs.learn.tables import RowsTable
from bcgview.gui.dialogs.learn.train_dialog import TrainDialog
from bcgview.gui.dialogs.learn.training_set_dialog import TrainingSetDialog
from bcgview.gui.editing.document import Document
from bcgview.io.project import Project
from bcgview.io.sources import read_sources
from bcgview.learn.datasets.export import write_export
from bcgview.learn.datasets.manifest import read_manifest, training_set_dir
from bcgview.learn.datasets.options import ExportOptions
from bcgview.learn.datasets.plan import plan_export
from bcgview.learn.training import job
from bcgview.learn.training.results import Epoch
from bcgview.plugin.catalog import load_catalog
from tests.learning import beat_project, rhythm
from tests.marked_study import marked_study

WAIT_MS = 120_000


@pytest.fixture
def shown(qtbot):
    def show(dialog):
        qtbot.addWidget(dialog)
        dialog.show()
        return dialog

    yield show
    Task.stop_all()


@pytest.fixture
def training_set(tmp_path):
    beat_project(tmp_path / "a.bcgproj", duration_s=30)
    return write_export(plan_export([tmp_path], ExportOptions("window", split="time")), training_set_dir() / "a").folder


def click(qtbot, dialog, name, kind=QPushButton):
    button = child(dialog, kind, name)
    qtbot.mouseClick(button, Qt.MouseButton.LeftButton, pos=QPoint(8, 8))


def text(dialog, name):
    return child(dialog, QLabel, name).text()


def pixels_of(widget, colour):
    image = widget.grab().toImage()
    drawn = np.frombuffer(image.constBits(), np.uint8).reshape(-1, 4)[:, 2::-1].astype(int)
    return int((np.abs(drawn - QColor(colour).getRgb()[:3]).sum(axis=1) < 120).sum())


def test_an_empty_export_is_explained_then_previewed_then_written(qtbot, shown, tmp_path):
    beat_project(tmp_path / "a.bcgproj", spans=[rhythm(0, 60, "af")])
    with Project.open(tmp_path / "a.bcgproj") as project:
        dialog = shown(TrainingSetDialog(None, Document(read_sources(project.sources), project, "Ada")))
        qtbot.waitUntil(lambda: "Nothing in it is marked as reviewed" in dialog.chart.picture.instead, timeout=WAIT_MS)
        assert not child(dialog, QPushButton, "start").isEnabled()

        click(qtbot, dialog, "unreviewed", QCheckBox)
        qtbot.waitUntil(lambda: "training, at" in text(dialog, "caption"), timeout=WAIT_MS)
        assert pixels_of(dialog.chart, themes.current.human) > 300
        first = text(dialog, "caption")
        click(qtbot, dialog, "previous")
        qtbot.waitUntil(lambda: text(dialog, "caption") != first, timeout=WAIT_MS)
        assert "held out" in text(dialog, "caption")
        counts = dialog.counts.table.as_text()

        click(qtbot, dialog, "start")
        qtbot.waitUntil(lambda: dialog.exported is not None, timeout=WAIT_MS)
        manifest = read_manifest(dialog.exported)
        assert (manifest.unreviewed, manifest.split) == (True, "time")
        assert f"Examples\t{manifest.examples['train']}\t{manifest.examples['test']}" in counts

        qtbot.keyClick(child(dialog, QComboBox, "kind"), Qt.Key.Key_C)
        assert not child(dialog, QPushButton, "train").isEnabled()
        qtbot.waitUntil(lambda: "Target: af" in text(dialog, "caption"), timeout=WAIT_MS)


@pytest.mark.parametrize(
    ("subject", "people", "title"), [("S1", 1, "By subject, or else recording"), ("", 2, "By recording")]
)
def test_it_says_when_a_studys_subjects_tell_people_apart(qtbot, shown, tmp_path, subject, people, title):
    study = marked_study(tmp_path / "study", [0, 0])
    study.edit(list(study.entries), subject=subject)
    dialog = shown(TrainingSetDialog(None, None, study.folder))
    child(dialog, QCheckBox, "unreviewed").setChecked(True)
    qtbot.waitUntil(lambda: bool(text(dialog, "caption")), timeout=WAIT_MS)
    assert (len(dialog.preview.plan.subjects), child(dialog, QComboBox, "people").currentText()) == (people, title)


@pytest.mark.skipif(bool(job.missing_libraries()), reason="the train extra is not installed")
def test_training_draws_its_loss_and_ends_with_figures_and_a_listed_model(qtbot, shown, training_set):
    dialog = shown(TrainDialog(None))
    assert "examples for window" in text(dialog, "summary")
    click(qtbot, dialog, "start")
    qtbot.waitUntil(lambda: not dialog.is_running, timeout=WAIT_MS)
    assert "my-window-1 is saved" in text(dialog, "message")
    assert "my-window-1" in load_catalog().detectors
    figures, *matrices = (table.table.as_text() for table in dialog.findChildren(RowsTable))
    assert "New model\tShipped model" in figures
    assert len(matrices) == 2
    assert any("the shipped one: F1" in label.text() for label in dialog.findChildren(QLabel))
    child(dialog, QTabWidget, "pages").setCurrentIndex(0)
    assert min(pixels_of(dialog.chart, colour) for colour in (themes.current.accent, themes.current.human)) > 100
    assert child(dialog, QLineEdit, "name").text() == "my-window-2"


def test_cancel_stops_the_work_and_frees_the_settings(qtbot, shown, training_set, monkeypatch):
    def endless(wanted, progress, on_epoch):
        on_epoch(Epoch("Training", 1, 0.5, 0.6))
        while not threading.Event().wait(0.01):
            progress(0.1)

    monkeypatch.setattr(job, "run_job", endless)
    monkeypatch.setattr(job, "missing_libraries", lambda: "")
    dialog = shown(TrainDialog(None))
    click(qtbot, dialog, "start")
    qtbot.waitUntil(lambda: "epoch 1" in text(dialog, "message"))
    assert not child(dialog, QLineEdit, "name").isEnabled()
    qtbot.keyClick(child(dialog, QPushButton, "start"), Qt.Key.Key_Return)
    assert "epoch 1" in text(dialog, "message")
    click(qtbot, dialog, "start")
    qtbot.waitUntil(lambda: "Cancelled" in text(dialog, "message"))
    assert child(dialog, QLineEdit, "name").isEnabled()

    child(dialog, QLineEdit, "name").setText("<b>auto</b>")
    click(qtbot, dialog, "start")
    assert "A model's name must be" in text(dialog, "message")


@pytest.mark.parametrize(("frozen", "way_out"), [(False, 'pip install ".[train]"'), (True, "from its source")])
def test_where_it_cannot_train_it_says_so_in_place_of_the_form(
    shown, training_set, monkeypatch, run_cli, frozen, way_out
):
    monkeypatch.setattr(job, "find_spec", lambda name: None)
    monkeypatch.setattr(sys, "frozen", frozen, raising=False)
    asked = []
    monkeypatch.setattr(steps, "ask", lambda _, title, message, choices: asked.append(message) or choices[0])
    steps.show_training(window := shown(QWidget()), None)
    assert window.findChild(TrainDialog) is None
    assert window.findChild(Manual).browser.source().fileName() == "training.md"
    status, _, said = run_cli("train", training_set, "--name", "mine")
    assert status == 2
    for message in (*asked, " ".join(said.split())):
        assert (way_out in message, "pip" in message) == (True, not frozen)


@pytest.mark.parametrize(("problem", "default"), [("", "train"), ("This app cannot train.", "close")])
def test_an_export_leads_to_training_only_where_that_works(
    qtbot, shown, training_set, tmp_path, monkeypatch, problem, default
):
    monkeypatch.setattr(job, "missing_libraries", lambda: problem)
    dialog = shown(TrainingSetDialog(None, None))
    assert (text(dialog, "cannot_train"), child(dialog, QLabel, "cannot_train").isVisible()) == (problem, bool(problem))
    child(dialog, QLineEdit, "projects").setText(str(tmp_path / "a.bcgproj"))
    qtbot.waitUntil(lambda: dialog.preview is not None, timeout=WAIT_MS)
    click(qtbot, dialog, "start")
    qtbot.waitUntil(lambda: dialog.exported is not None, timeout=WAIT_MS)
    assert [button.objectName() for button in dialog.findChildren(QPushButton) if button.isDefault()] == [default]
    assert child(dialog, QPushButton, "train").isVisible() == (not problem)


def test_several_projects_are_chosen_and_each_is_listed_with_its_side(qtbot, shown, tmp_path):
    for seed, name in enumerate("abc"):
        beat_project(tmp_path / "study" / f"{name}.bcgproj", seed, duration_s=20)
    dialog = shown(TrainingSetDialog(None, None))
    child(dialog, QLineEdit, "projects").setText(f"{tmp_path}/study/a.bcgproj | {tmp_path}/study/c.bcgproj")
    qtbot.waitUntil(lambda: dialog.preview is not None, timeout=WAIT_MS)
    sides = dict(line.split(": ") for line in child(dialog, QPlainTextEdit, "project_list").toPlainText().splitlines())
    assert (sorted(sides), sorted(sides.values())) == (["study/a", "study/c"], ["held out", "training"])


def test_a_stretch_too_short_for_the_split_is_explained(qtbot, shown, tmp_path):
    beat_project(tmp_path / "a.bcgproj", duration_s=40)
    dialog = shown(TrainingSetDialog(None, None))
    child(dialog, QLineEdit, "projects").setText(str(tmp_path / "a.bcgproj"))
    qtbot.keyClick(child(dialog, QComboBox, "kind"), Qt.Key.Key_A)
    qtbot.keyClick(child(dialog, QComboBox, "split"), Qt.Key.Key_Down)
    qtbot.waitUntil(lambda: "astride the split" in dialog.chart.picture.instead, timeout=WAIT_MS)
