import threading
import time

import numpy as np
import pytest
import scipy.io
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QComboBox, QDialog, QLabel, QLineEdit, QRadioButton, QTableWidget, QTreeWidget

from bcgview.core.beats import J_TRACK, R_TRACK, Beats, Origin
from bcgview.core.errors import Cancelled
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel, Recording, Role
from bcgview.gui.common.tasks import Task
from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import child
from bcgview.gui.dialogs import export_dialog, import_dialog
from bcgview.gui.dialogs.export_dialog import ExportDialog
from bcgview.gui.dialogs.import_dialog import ImportDialog
from bcgview.gui.dialogs.labels_dialog import LabelsDialog
from bcgview.io.labels.importing import read_labels
from bcgview.io.readers import read_recording
from bcgview.io.settings import ImportSettings

WAVE = np.sin(np.arange(30_000) / 40)
RECORDING = Recording((Channel("BCG", Role.BCG, 500, WAVE),))
BEATS_S = np.cumsum(np.resize([0.8, 0.9, 0.84], 30)).round(3)
ACCEPTED = QDialog.DialogCode.Accepted


@pytest.fixture
def shown(qtbot):
    def show(dialog):
        qtbot.addWidget(dialog)
        dialog.show()
        return loaded(qtbot, dialog)

    yield show
    Task.stop_all()


def loaded(qtbot, dialog):
    qtbot.waitUntil(lambda: not getattr(dialog, "is_loading", False), timeout=60_000)
    return dialog


def text(dialog, name):
    return child(dialog, QLabel, name).text()


def pixels_like(widget, colour):
    image = widget.grab().toImage()
    pixels = np.frombuffer(image.constBits(), np.uint8).reshape(-1, 4)[:, 2::-1].astype(int)
    return np.count_nonzero(np.abs(pixels - QColor(colour).getRgb()[:3]).max(axis=1) < 40)


def table(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.4f", ",", header=header, comments="")
    return path


def test_a_missing_rate_is_asked_for_and_remembered(qtbot, shown, tmp_path):
    dialog = shown(ImportDialog(None, table(tmp_path / "one.csv", "<b>Film</b>,Lead", WAVE[:2260], WAVE[:2260])))
    rate, traces = child(dialog, QLineEdit, "rate"), child(dialog, QTableWidget, "channels").viewport()
    qtbot.keyClick(rate, Qt.Key.Key_Return)
    assert dialog.isVisible()
    qtbot.keyClicks(rate, "226x")
    assert "not a rate" in text(dialog, "problem")
    qtbot.keyClick(rate, Qt.Key.Key_Backspace)
    assert "10 s" in text(dialog, "summary")
    before = pixels_like(traces, themes.current.ecg)
    qtbot.keyClick(dialog.channels.boxes["Lead"], Qt.Key.Key_E)
    assert pixels_like(traces, themes.current.ecg) > before + 200
    qtbot.keyClick(rate, Qt.Key.Key_Return)
    chosen = ImportSettings(fs=226, roles={"<b>Film</b>": Role.BCG, "Lead": Role.ECG})
    assert (dialog.result(), dialog.settings) == (ACCEPTED, chosen)

    following = shown(ImportDialog(None, table(tmp_path / "two.csv", "<b>Film</b>,Lead", WAVE[:3000], WAVE[:3000])))
    assert following.settings == chosen
    assert "last file" in text(following, "rateSource")


def test_enter_accepts_a_file_that_says_everything_even_while_it_loads(qtbot, tmp_path):
    dialog = ImportDialog(None, table(tmp_path / "one.csv", "time_s,BCG", np.arange(900) / 100, WAVE[:900]))
    qtbot.addWidget(dialog)
    dialog.show()
    qtbot.keyClick(dialog, Qt.Key.Key_Return)
    assert (loaded(qtbot, dialog).result(), dialog.settings) == (ACCEPTED, ImportSettings(roles={"BCG": Role.BCG}))


def test_a_rate_typed_while_it_loads_is_kept(qtbot, tmp_path):
    dialog = ImportDialog(None, table(tmp_path / "one.csv", "BCG", WAVE[:900]))
    qtbot.addWidget(dialog)
    dialog.show()
    qtbot.keyClicks(child(dialog, QLineEdit, "rate"), "50\r")
    assert (loaded(qtbot, dialog).result(), dialog.settings.fs) == (ACCEPTED, 50)


def test_a_bad_time_column_can_be_set_aside(qtbot, shown, tmp_path):
    path = table(tmp_path / "one.csv", "time_s,BCG", np.arange(1800) % 900 / 100, WAVE[:1800])
    dialog = shown(ImportDialog(None, path))
    assert "backwards" in text(dialog, "problem")
    qtbot.keyClick(child(dialog, QComboBox, "timeColumn"), Qt.Key.Key_Down)
    qtbot.keyClicks(child(loaded(qtbot, dialog), QLineEdit, "rate"), "100\r")
    assert dialog.result() == ACCEPTED
    assert read_recording(path, dialog.settings).duration_s == 18


def test_variables_are_ticked_in_a_tree(qtbot, shown, tmp_path):
    scipy.io.savemat(tmp_path / "night.mat", {"night": {"bcg": WAVE[:900], "ecg": WAVE[:900]}, "fs": 100})
    dialog = shown(ImportDialog(None, tmp_path / "night.mat"))
    tree = child(dialog, QTreeWidget, "variables")
    assert (tree.topLevelItem(0).text(0), dialog.variables.ticked) == ("night", ("night.bcg", "night.ecg"))
    tree.setCurrentItem(dialog.variables.items["night.ecg"])
    qtbot.keyClick(tree, Qt.Key.Key_Space)
    qtbot.keyClick(loaded(qtbot, dialog), Qt.Key.Key_Return)
    assert [each.name for each in read_recording(tmp_path / "night.mat", dialog.settings).channels] == ["night.bcg"]


def test_escape_stops_the_reading(qtbot, tmp_path, monkeypatch):
    stopped = threading.Event()

    def endless(path, settings, progress):
        try:
            while True:
                progress(0.5)
                time.sleep(0.005)
        except Cancelled:
            stopped.set()
            raise

    monkeypatch.setattr(import_dialog, "decode_recording", endless)
    dialog = ImportDialog(None, table(tmp_path / "one.csv", "BCG", WAVE[:900]))
    qtbot.addWidget(dialog)
    dialog.show()
    qtbot.keyClick(dialog, Qt.Key.Key_Escape)
    qtbot.waitUntil(stopped.is_set)
    assert not dialog.isVisible()
    Task.stop_all()


def test_labels_of_unclear_unit_are_asked_about_and_previewed(qtbot, shown, tmp_path):
    dialog = shown(LabelsDialog(None, table(tmp_path / "marks.csv", "", BEATS_S * 500), RECORDING, Labels()))
    assert "samples or milliseconds" in text(dialog, "problem")
    assert pixels_like(dialog.plot, themes.current.j_peak) == 0
    qtbot.keyClicks(child(dialog, QComboBox, "unit"), "Sa")
    assert "30 J-peaks" in text(loaded(qtbot, dialog), "summary")
    assert pixels_like(dialog.plot, themes.current.j_peak) > 400
    qtbot.keyClick(child(dialog, QComboBox, "track"), Qt.Key.Key_R)
    qtbot.keyClick(loaded(qtbot, dialog), Qt.Key.Key_Return)
    assert dialog.result() == ACCEPTED
    np.testing.assert_allclose(Labels().apply(dialog.change()).beats(R_TRACK).time_s, BEATS_S)


def test_labels_are_for_comparison_once_someone_has_worked_on_the_track(shown, tmp_path):
    labels = Labels({J_TRACK: Beats.at([3.0], origin=Origin.HUMAN)})
    dialog = shown(LabelsDialog(None, table(tmp_path / "marks.csv", "time_s", BEATS_S), RECORDING, labels))
    assert child(dialog, QRadioButton, "compare").isChecked()
    after = labels.apply(dialog.change())
    assert (after.tracks, len(after.runs)) == (labels.tracks, 1)


@pytest.mark.parametrize(
    ("key", "name"), [("C", "night-labels.csv"), ("W", "night-labels.jpk"), ("E", "night-labels.edf")]
)
def test_the_selection_is_exported(qtbot, shown, tmp_path, key, name):
    labels = Labels({J_TRACK: Beats.at(BEATS_S)})
    dialog = shown(ExportDialog(None, RECORDING, labels, tmp_path / "night.edf", (5.0, 10.0)))
    qtbot.keyClicks(child(dialog, QComboBox, "format"), key)
    assert "6 J-peaks" in text(dialog, "summary")
    qtbot.keyClick(dialog, Qt.Key.Key_Return)
    assert dialog.written == [tmp_path / name]
    assert read_labels(tmp_path / name, RECORDING).beats[J_TRACK] == labels.beats(J_TRACK).between(5, 10)


def test_an_export_replaces_nothing_unasked(qtbot, shown, tmp_path, monkeypatch):
    source, earlier = table(tmp_path / "night.csv", "BCG", WAVE[:900]), table(tmp_path / "old.csv", "time_s", BEATS_S)
    before = source.read_bytes(), earlier.read_bytes()
    questions = []
    monkeypatch.setattr(export_dialog, "ask", lambda parent, title, question, choices: questions.append(question))
    dialog = shown(ExportDialog(None, RECORDING, Labels(), source, None))
    for name in ("old", "night.csv"):
        child(dialog, QLineEdit, "path").setText(name)
        qtbot.keyClick(dialog, Qt.Key.Key_Return)
    assert "the recording itself" in text(dialog, "problem")
    assert (questions, dialog.written, (source.read_bytes(), earlier.read_bytes())) == (
        ["Replace old.csv?"],
        [],
        before,
    )


def test_a_guessed_role_is_checked_once_the_rate_is_typed_and_a_choice_stands(shown, qtbot, tmp_path):
    from bcgview.simulate import simulate

    ecg = simulate(40, seed=3).recording.channel("ECG")
    np.savetxt(tmp_path / "two.csv", np.column_stack([ecg.samples] * 2), "%.4f", ",")
    dialog = shown(ImportDialog(None, tmp_path / "two.csv"))
    dialog.channels.boxes["Channel 2"].setCurrentText("Other")
    qtbot.keyClicks(child(dialog, QLineEdit, "rate"), f"{ecg.fs:g}")
    assert dialog.settings.roles == {"Channel 1": Role.ECG, "Channel 2": Role.OTHER}
    assert '"Channel 1" was taken for an ECG' in text(dialog, "notes")
    assert sum(label.isVisible() and label.text() == "a guess" for label in dialog.findChildren(QLabel)) == 1
    dialog.accept()
    np.savetxt(tmp_path / "next.csv", np.column_stack([WAVE] * 2), "%.4f", ",")
    assert shown(ImportDialog(None, tmp_path / "next.csv")).settings.roles["Channel 1"] is not Role.ECG
