from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import (
    QApplication,
    QDialogButtonBox,
    QDoubleSpinBox,
    QLabel,
    QLineEdit,
    QPushButton,
    QSpinBox,
    QTreeWidget,
    QWidget,
)

from bcgview.analysis.agreement import Paired
from bcgview.core.beat_edits import delete_range
from bcgview.core.clock import Clock
from bcgview.core.labels import Change, TrackChange
from bcgview.core.merges import set_clock
from bcgview.gui.dialogs import align_dialog
from bcgview.gui.dialogs.align_dialog import AlignDialog, ask_alignment
from bcgview.gui.dialogs.batch_dialog import BatchDialog, show_batch_dialog
from bcgview.io.project import read_project_labels
from bcgview.simulate import simulate
from bcgview.study.batch import Cohort, Patient

LEFT = Qt.MouseButton.LeftButton
TRUE = Clock(-3600, 5000)


def replace_r(desk, time_s):
    old = desk.document.labels.beats("R")
    desk.document.commit(Change("Import", (TrackChange("R", old, old.at(time_s)),)))


def estimated(qtbot, desk):
    dialog = AlignDialog(None, desk.document)
    qtbot.addWidget(dialog)
    dialog.show()
    qtbot.waitUntil(lambda: dialog.estimate is not None, timeout=30_000)
    return dialog


def apply_button(dialog):
    return dialog.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Ok)


def test_applying_the_estimate_moves_the_r_peaks_and_is_saved(desk, qtbot, truth):
    replace_r(desk, TRUE.to_reference(truth.r_beats.time_s))

    def apply_when_ready():
        dialog = QApplication.activeModalWidget()
        if dialog and dialog.estimate:
            qtbot.mouseClick(apply_button(dialog), LEFT)
            dialog.close()

    timer = QTimer(interval=20)
    timer.timeout.connect(apply_when_ready)
    timer.start()
    ask_alignment(None, desk.document)
    timer.stop()
    saved = read_project_labels(desk.document.project.path)
    assert saved.clock.drift_ppm == pytest.approx(5000, abs=50)
    assert truth.j_beats.time_s[:100] - saved.beats("R").time_s[:100] == pytest.approx([0.2] * 100, abs=0.02)


def test_typed_values_change_the_evidence_and_a_drift_turns_about_the_start(desk, qtbot, truth):
    replace_r(desk, TRUE.to_reference(truth.r_beats.time_s))
    dialog = estimated(qtbot, desk)
    fit = dialog.findChild(QLabel, "fit")
    qtbot.waitUntil(lambda: "in 100 %" in fit.text())
    assert np.ptp(dialog.charts[1].picture.points[0].y) < 30
    drift = dialog.findChild(QDoubleSpinBox, "drift")
    drift.setFocus()
    drift.selectAll()
    qtbot.keyClicks(drift, "0\r")
    qtbot.waitUntil(lambda: "in 100 %" not in fit.text())
    assert dialog.isVisible()
    assert (dialog.clock.drift_ppm, dialog.clock.to_reference(0.0)) == pytest.approx(
        (0, TRUE.to_reference(0.0)), abs=0.05
    )
    qtbot.mouseClick(dialog.findChild(QPushButton, "placed"), LEFT)
    qtbot.waitUntil(lambda: "does not overlap" in fit.text())


@pytest.mark.parametrize(("by_hand_s", "verdict"), [(0, "already aligned"), (0.05, "match")])
def test_an_earlier_alignment_stands_until_the_estimate_is_asked_for(desk, qtbot, truth, by_hand_s, verdict):
    replace_r(desk, TRUE.to_reference(truth.r_beats.time_s))
    found = estimated(qtbot, desk).clock
    desk.document.commit(set_clock(desk.document.labels, Clock(found.offset_s + by_hand_s, found.drift_ppm)))
    dialog = estimated(qtbot, desk)
    assert verdict in dialog.findChild(QLabel, "verdict").text()
    assert not apply_button(dialog).isEnabled()
    qtbot.wait(100)
    assert dialog.findChild(QPushButton, "estimate").isEnabled() == bool(by_hand_s)


@pytest.mark.parametrize(("stranger", "verdict"), [(True, "do not match"), (False, "already in step")])
def test_nothing_is_proposed_for_a_stranger_or_an_ecg_in_the_same_file(desk, qtbot, stranger, verdict):
    if stranger:
        replace_r(desk, simulate(140, seed=5).r_beats.time_s)
    dialog = estimated(qtbot, desk)
    assert verdict in dialog.findChild(QLabel, "verdict").text()
    assert not apply_button(dialog).isEnabled()


def test_without_r_peaks_it_says_how_to_get_them(desk, monkeypatch):
    said = []
    monkeypatch.setattr(align_dialog, "tell", lambda parent, title, text: said.append(text))
    desk.document.commit(delete_range(desk.document.labels, "R", 0, 200, "Me"))
    ask_alignment(None, desk.document)
    assert "import a list" in said[0]


def test_a_batch_can_be_stopped_and_resumed_and_lists_the_bad_file(desk, qtbot, tmp_path):
    (tmp_path / "broken.edf").write_text("not a recording")
    window = QWidget()
    qtbot.addWidget(window)
    opened = []
    for _ in range(2):
        show_batch_dialog(window, opened.append)
    (dialog,) = window.findChildren(BatchDialog)
    start, message = dialog.findChild(QPushButton, "start"), dialog.findChild(QLabel, "message")
    qtbot.mouseClick(start, LEFT)
    assert "Choose the folder" in message.text()
    dialog.findChild(QLineEdit, "folder").setText(str(tmp_path))
    dialog.findChild(QSpinBox, "jobs").setValue(1)
    for clicks, outcome in ((2, "Stopped"), (1, "Analysed 1 of 2")):
        for _ in range(clicks):
            qtbot.mouseClick(start, LEFT)
        qtbot.waitUntil(lambda: not dialog.is_running, timeout=90_000)
        assert outcome in message.text()
    table = dialog.findChild(QTreeWidget)
    assert [table.topLevelItem(row).text(1) for row in range(2)] == ["failed", "done"]
    assert (tmp_path / "BCGView results/patients.csv").is_file()
    table.setCurrentItem(table.topLevelItem(1))
    table.itemActivated.emit(table.currentItem(), 0)
    assert len(read_project_labels(*opened).beats("J")) > 100


def test_a_stray_key_does_not_stop_a_batch_and_a_missing_rate_leads_to_its_field(qtbot, tmp_path, monkeypatch):
    np.savetxt(tmp_path / "bare.csv", np.random.default_rng(0).normal(size=5000))
    asked = []
    monkeypatch.setattr("bcgview.gui.common.job_dialog.ask", lambda *question: asked.append(question))
    qtbot.addWidget(dialog := BatchDialog(None))
    dialog.show()
    dialog.findChild(QLineEdit, "folder").setText(str(tmp_path))
    dialog.findChild(QSpinBox, "jobs").setValue(1)
    for key in (Qt.Key.Key_Return, Qt.Key.Key_Return, Qt.Key.Key_Escape):
        qtbot.keyClick(dialog, key)
    qtbot.waitUntil(lambda: not dialog.is_running, timeout=90_000)
    assert (len(asked), dialog.findChild(QLabel, "message").text()) == (1, "Analysed 0 of 1 files.")
    advice = dialog.findChild(QTreeWidget).topLevelItem(0).child(0).text(0)
    assert "under Sampling rate" in advice
    assert "Every file without a rate" in advice


def patient_with(grade="good", **figures):
    summary = {"project": "a.bcgproj", "notes": ["A note."], "verdict": {"grade": grade}, **figures}
    return Patient("a", Path("a.edf"), Path("a"), summary)


def listed(qtbot, patient):
    qtbot.addWidget(dialog := BatchDialog(None))
    dialog._show_patient((patient, 1, 1))
    return dialog, dialog.findChild(QTreeWidget).topLevelItem(0)


@pytest.mark.parametrize(
    ("beats", "shown"),
    [(None, ["64.6 bpm (ECG)", "98 %"]), (0, ["64.6 bpm (ECG)", "98 %"]), (12, ["unknown", "0 %"])],
)
def test_a_batch_lists_the_ecgs_rate_where_there_are_no_j_peaks(qtbot, beats, shown):
    bcg, ecg = ({"heart_rate": {"bpm": bpm, "coverage": share}} for bpm, share in ((None, 0.0), (64.6, 0.98)))
    _, row = listed(qtbot, patient_with(beats=beats, bcg=bcg, ecg=ecg))
    assert [row.text(2), row.text(3)] == shown


@pytest.mark.parametrize(
    ("grade", "tone"), [("good", "good"), ("limited", "warning"), ("not interpretable", "warning")]
)
def test_a_batch_says_whose_signal_is_poor_and_is_then_not_green(qtbot, grade, tone):
    dialog, row = listed(qtbot, patient := patient_with(grade))
    dialog._show_cohort(Cohort([patient], [], Paired.joined([]).statistics(), np.nan, np.nan))
    assert (row.text(5), dialog.findChild(QLabel, "message").property("tone")) == (grade, tone)


def test_a_double_click_leaves_the_reason_for_a_failure_in_sight(qtbot):
    dialog, row = listed(qtbot, Patient("a", Path("a.edf"), Path("a"), None, "It is empty."))
    dialog.show()
    table = row.treeWidget()
    with qtbot.waitSignal(table.itemDoubleClicked):
        for click in (qtbot.mouseClick, qtbot.mouseDClick):
            click(table.viewport(), LEFT, pos=table.visualItemRect(row).center())
    assert row.isExpanded()
