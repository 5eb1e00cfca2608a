from types import SimpleNamespace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QCheckBox, QComboBox, QLabel, QPlainTextEdit, QPushButton, QTreeWidget

from bcgview.core.beat_edits import add_beat
from bcgview.core.beats import J_TRACK, R_TRACK, Beats
from bcgview.core.labels import Run
from bcgview.core.merges import adopt_run, record_run
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.span_edits import mark_reviewed
from bcgview.gui.common.tasks import Task
from bcgview.gui.common.theme import themes
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.overlays import BeatRow, Overlays
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.panels import runs_panel
from bcgview.io.project import Project
from bcgview.plugin.runner import RunResult

J_S = np.cumsum(np.random.default_rng(0).uniform(0.8, 1.1, 100))
BCG = Channel("BCG", Role.BCG, 10, np.zeros(1000))
LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def app(qtbot, monkeypatch):
    monkeypatch.setattr(runs_panel, "_SETTLE_MS", 10)
    document, viewport, overlays = Document(Recording((BCG,)), Project.in_memory(), "Ada"), Viewport(100), Overlays()
    panel = runs_panel.RunsPanel(document, viewport, overlays)
    qtbot.addWidget(panel)
    panel.resize(380, 560)
    panel.show()

    def finish(name, time_s, adopt=False, track=J_TRACK, range_s=(0, 100), traces=()):
        run = Run(name, "7", track, *range_s, Beats.at(time_s).between(*range_s), {"gap_s": 0.5}, ("BCG",))
        document.commit(adopt_run(document.labels, run) if adopt else record_run(run))
        panel.run_finished(RunResult(run, traces))

    def click(name):
        qtbot.mouseClick(panel.findChild(QPushButton, name), LEFT)

    def rows(name):
        tree = panel.findChild(QTreeWidget, name)
        return [[tree.topLevelItem(row).text(at) for at in range(4)] for row in range(tree.topLevelItemCount())]

    finish("auto", J_S, adopt=True)
    yield SimpleNamespace(**locals())
    panel.hide()
    Task.stop_all()


def compare_dwt(app):
    app.finish("dwt", np.delete(J_S, [1, 2, 60]))
    app.qtbot.waitUntil(lambda: len(app.overlays.disagreements_s) == 3)


def test_a_comparison_run_is_shown_and_its_disagreements_can_be_stepped_through(app):
    compare_dwt(app)
    assert [row.name for row in app.overlays.beat_rows] == ["dwt"]
    assert app.rows("runs") == [["auto", "", "all", "100"], ["dwt", "", "all", "97"]]
    assert "gap_s=0.5" in app.panel.findChild(QPlainTextEdit, "settings").toPlainText()
    seen = []
    for name in ("next", "next", "next", "next", "previous"):
        app.click(name)
        seen.append(app.panel.findChild(QLabel, "disagreements").text().split()[1])
    assert seen == ["1", "2", "3", "1", "3"]
    assert (app.viewport.centre_s, app.viewport.width_s) == (pytest.approx(J_S[60]), 10)


def test_runs_of_one_detector_say_how_they_differ_and_what_they_printed(app):
    for height in (1, 3):
        run = Run("mine", "1", J_TRACK, 0, 100, Beats.at(J_S), {"gap_s": 0.5, "height": height}, ("BCG",))
        app.document.commit(record_run(run))
        app.panel.run_finished(RunResult(run, (), f"<b>{height} high\n"))
    assert [row[:2] for row in app.rows("runs")] == [["auto", ""], ["mine", "height=1"], ["mine (2)", "height=3"]]
    assert app.panel.findChild(QPlainTextEdit, "settings").toPlainText().endswith("It printed:\n<b>3 high")


def test_a_click_ticks_a_run_and_its_swatch_has_the_colour_of_its_row(app):
    tree = app.panel.findChild(QTreeWidget, "runs")
    box = tree.visualItemRect(tree.topLevelItem(0))
    app.qtbot.mouseClick(tree.viewport(), LEFT, pos=QPoint(box.left() + 10, box.center().y()))
    (row,) = app.overlays.beat_rows
    image = tree.viewport().grab().toImage()
    drawn = {image.pixelColor(x, box.center().y()).name() for x in range(60)}
    assert themes.current.series[row.colour_index] in drawn
    app.qtbot.keyClick(tree, Qt.Key.Key_Space)
    assert not app.overlays.beat_rows


def test_scores_follow_the_reference_and_the_edits(app):
    app.finish("dwt", J_S[:50])
    assert "need a reference" in app.panel.findChild(QLabel, "note").text()
    app.finish("ecg", J_S - 0.2, adopt=True, track=R_TRACK)
    app.qtbot.waitUntil(lambda: app.rows("scores")[2:] == [["dwt", "66.7", "50.0", "100.0"]])
    app.document.commit(mark_reviewed(app.document.labels, 0, 30, "Ada"))
    reference = app.panel.findChild(QComboBox, "reference")
    app.qtbot.waitUntil(lambda: reference.count() == 2)
    app.qtbot.keyClick(reference, Qt.Key.Key_Down)
    app.qtbot.waitUntil(lambda: ["dwt", "100.0", "100.0", "100.0"] in app.rows("scores"))


def test_adopt_keeps_corrections_and_remove_can_be_undone(app):
    compare_dwt(app)
    app.document.commit(add_beat(app.document.labels, J_TRACK, J_S[60], "Ada"))
    app.click("adopt")
    assert app.document.labels.beats(J_TRACK).time_s.tolist() == np.delete(J_S, [1, 2]).tolist()
    app.click("remove")
    assert (len(app.rows("runs")), list(app.overlays.beat_rows)) == (1, [])
    app.document.undo()
    assert [row.name for row in app.overlays.beat_rows] == ["dwt"]


def test_many_small_runs_take_one_row(app):
    for start_s in range(0, 80, 4):
        app.finish("auto", J_S, adopt=True, range_s=(start_s, start_s + 2))
    assert [row[2] for row in app.rows("runs")] == ["all", "40 s, 20 runs"]
    assert not app.overlays.beat_rows


def test_signals_are_offered_and_go_with_their_run(app):
    cardiac = Channel("cardiac", Role.OTHER, 10, np.zeros(1000))
    app.finish("dwt", J_S, traces=(cardiac,))
    app.qtbot.keyClick(app.panel.findChild(QCheckBox), Qt.Key.Key_Space)
    assert list(app.overlays.traces) == [cardiac]
    app.document.undo()
    assert not app.overlays.traces


def test_while_hidden_nothing_is_computed_but_a_settled_mark_goes(app, monkeypatch):
    compare_dwt(app)
    app.panel.hide()
    calls = []
    monkeypatch.setattr(runs_panel, "disagreements_s", lambda *given: calls.append(given) or np.empty(0))
    app.document.commit(add_beat(app.document.labels, J_TRACK, J_S[60], "Ada"))
    app.qtbot.wait(60)
    assert (calls, len(app.overlays.disagreements_s)) == ([], 2)
    app.panel.show()
    app.qtbot.waitUntil(lambda: len(calls) == 1)


def test_the_rows_of_another_panel_are_left_alone(app):
    theirs = [BeatRow("Bo", J_S, 0)]
    app.overlays.show_runs(theirs, np.empty(0))
    app.finish("auto", J_S, adopt=True)
    app.qtbot.wait(60)
    assert app.overlays.beat_rows is theirs


def test_it_fits_a_narrow_dock_and_asks_for_a_run(app):
    app.finish("x" * 40, J_S, traces=[Channel("long name " * 5, Role.OTHER, 1, np.zeros(9))] * 4)
    app.qtbot.wait(10)
    assert app.panel.minimumSizeHint().width() <= 380
    with app.qtbot.waitSignal(app.panel.detect_requested):
        app.click("detect")
