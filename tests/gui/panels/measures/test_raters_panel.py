import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QFileDialog, QPushButton

from bcgview.core.beat_edits import add_beat, delete_beats, move_beats
from bcgview.gui.editing.overlays import BeatRow
from bcgview.gui.panels.raters_panel import RatersPanel
from bcgview.io.project import Project
from bcgview.io.sources import Source


@pytest.fixture
def panel(desk, qtbot, monkeypatch):
    """Kim deleted a beat near 20 s, moved one near 60 s and added one near 100 s."""
    with desk.project("second") as theirs:
        first, second, third = (theirs.labels.beats("J").nearest(time_s) for time_s in (20, 60, 100))
        theirs.commit(delete_beats(theirs.labels, "J", first, "<b>Kim"), "Kim")
        theirs.commit(move_beats(theirs.labels, "J", second, second.time_s + 0.08, "<b>Kim"), "Kim")
        theirs.commit(add_beat(theirs.labels, "J", third.time_s[0] + 0.45, "<b>Kim"), "Kim")
    desk.overlays.show_runs([BeatRow("dwt", np.empty(0), 1)], np.empty(0))
    panel = desk.show(RatersPanel(desk.document, desk.viewport, desk.overlays))
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *words: (str(theirs.path), ""))
    qtbot.mouseClick(panel.findChild(QPushButton, "import"), Qt.MouseButton.LeftButton)
    assert "no stretch that both of you have reviewed" in desk.settled(panel).message.text()
    panel.findChild(QCheckBox, "reviewed_only").setChecked(False)
    return desk.settled(panel)


def test_the_keys_walk_and_settle_and_undo_reopens(panel, desk, qtbot, truth):
    def press(key):
        qtbot.keyClick(panel.focusWidget(), key)

    assert panel.walk.title.text() == "3 disagreements to settle"
    press(Qt.Key.Key_T)
    assert len(desk.document.labels.beats("J")) == len(truth.j_beats)
    press(Qt.Key.Key_Right)
    assert desk.viewport.centre_s == pytest.approx(20, abs=0.6)
    press(Qt.Key.Key_T)
    assert len(desk.document.labels.beats("J")) == len(truth.j_beats) - 1
    assert "80 ms later" in panel.walk.detail.text()
    press(Qt.Key.Key_K)
    press(Qt.Key.Key_T)
    assert desk.settled(panel).walk.title.text() == "Nothing to settle"
    assert len(np.setdiff1d(desk.document.labels.beats("J").time_s, truth.j_beats.time_s)) == 1
    desk.document.undo()
    assert desk.settled(panel).walk.title.text().startswith("Disagreement 1 of 1, at 0:01:")


def test_nothing_is_settled_out_of_sight(panel, desk, qtbot):
    qtbot.keyClick(panel.walk, Qt.Key.Key_Left)
    desk.viewport.go_to(0)
    before = desk.document.labels
    qtbot.keyClick(panel.walk, Qt.Key.Key_T)
    assert desk.document.labels is before
    assert desk.viewport.centre_s == pytest.approx(100, abs=1.1)


def test_their_beats_are_on_the_trace_only_while_the_panel_shows(panel, desk):
    assert [row.name for row in desk.overlays.beat_rows] == ["<b>Kim (second)"]
    assert len(desk.overlays.disagreements_s) == 3
    panel.hide()
    assert [row.name for row in desk.overlays.beat_rows] == ["dwt"]


def test_undoing_the_import_empties_the_panel(panel, desk):
    desk.document.undo()
    assert not desk.settled(panel).walk.isVisible()
    assert "Import another" in panel.message.text()


def test_the_wrong_project_is_refused(panel, desk, tmp_path):
    (tmp_path / "other.csv").write_text("1\n2\n")
    Project.create(tmp_path / "other.bcgproj", [Source.of(tmp_path / "other.csv")]).close()
    before = desk.document.labels
    for name, cause in (
        ("other.bcgproj", "another recording"),
        ("mine.bcgproj", "this very"),
        ("other.csv", "other.csv"),
    ):
        panel.import_project(tmp_path / name)
        assert cause in panel.message.text()
    assert desk.document.labels is before
