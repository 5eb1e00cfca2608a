import numpy as np
import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import (
    QApplication,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QInputDialog,
    QLabel,
    QListWidget,
    QWidget,
)

from bcgview.core.recording import Channel, Recording, Role
from bcgview.gui.common.tasks import Task
from bcgview.gui.dialogs.detect_dialog import DetectDialog, DetectionChoice, ask_detection
from bcgview.plugin.catalog import user_plugin_dir
from bcgview.plugin.presets import saved_presets

ROLES = {"II": Role.ECG, "Film": Role.BCG, "Cell": Role.BCG}
RECORDING = Recording(tuple(Channel(name, role, 10, np.zeros(1000)) for name, role in ROLES.items()))
DWT = DetectionChoice("dwt", ("Cell",), {"levels": 7}, None, None, adopt=True)


@pytest.fixture
def opened(qtbot):
    def open_dialog(previous=None, selected_range=None):
        dialog = DetectDialog(None, RECORDING, selected_range, previous)
        qtbot.addWidget(dialog)
        dialog.show()
        qtbot.waitUntil(lambda: part(dialog, "detectors").count() > 0)
        return dialog

    yield open_dialog
    Task.stop_all()


def part(dialog, name):
    return dialog.findChild(QWidget, name)


def pick(qtbot, dialog, name):
    detectors = dialog.findChild(QListWidget, "detectors")
    (item,) = detectors.findItems(name, Qt.MatchFlag.MatchExactly)
    qtbot.mouseClick(detectors.viewport(), Qt.MouseButton.LeftButton, pos=detectors.visualItemRect(item).center())


def retype(qtbot, field, text):
    field.selectAll()
    qtbot.keyClicks(field, text)


def can_run(dialog):
    return part(dialog, "buttons").button(QDialogButtonBox.StandardButton.Ok).isEnabled()


def add_plugin(name, code):
    user_plugin_dir().mkdir(parents=True, exist_ok=True)
    (user_plugin_dir() / name).write_text(code)


def test_it_starts_from_the_previous_choice_and_the_selection(opened):
    choice = opened(DWT, (10, 40)).choice()
    assert (choice.detector, choice.channels, choice.range_s, choice.adopt) == ("dwt", ("Cell",), (10, 40), True)
    assert (choice.params["levels"], choice.params["wavelet"]) == (7, "bior3.9")


def test_channels_follow_the_role_and_typed_values_survive_a_look_at_another_detector(qtbot, opened):
    dialog = opened()
    pick(qtbot, dialog, "dwt")
    retype(qtbot, part(dialog, "param min_interval_s"), "0,7")
    pick(qtbot, dialog, "ecg")
    assert dialog.choice().channels == ("II",)
    pick(qtbot, dialog, "dwt")
    choice = dialog.choice()
    assert (choice.channels, choice.params["min_interval_s"], choice.range_s) == (("Film", "Cell"), 0.7, None)


def test_a_wrong_value_is_explained_and_blocks_the_run(qtbot, opened):
    dialog = opened(DWT)
    field = part(dialog, "param levels")
    retype(qtbot, field, "99")
    qtbot.keyClick(field, Qt.Key.Key_Return)
    assert dialog.isVisible()
    assert part(dialog, "message").text() == "Levels must be a whole number from 4 to 10."
    retype(qtbot, field, "9")
    qtbot.keyClick(field, Qt.Key.Key_Return)
    assert dialog.result() == QDialog.DialogCode.Accepted


def test_presets_fill_the_form_and_can_be_saved_and_deleted(qtbot, opened, monkeypatch):
    dialog = opened(DWT)
    presets = dialog.findChild(QComboBox, "presets")
    assert presets.currentIndex() == -1
    monkeypatch.setattr(QInputDialog, "getText", lambda *given: ("Ward 3", True))
    qtbot.mouseClick(part(dialog, "save_preset"), Qt.MouseButton.LeftButton)
    assert (presets.currentText(), saved_presets("dwt")["Ward 3"]["levels"]) == ("Ward 3", 7)
    qtbot.keyClick(presets, Qt.Key.Key_Up)
    assert (dialog.choice().params["levels"], dialog.choice().params["min_interval_s"]) == (8, 0.33)
    assert not part(dialog, "delete_preset").isEnabled()
    qtbot.keyClick(presets, Qt.Key.Key_Down)
    qtbot.mouseClick(part(dialog, "delete_preset"), Qt.MouseButton.LeftButton)
    assert saved_presets("dwt") == {}


def test_plugins_arrive_while_one_hangs_and_their_text_stays_text(qtbot, opened, tmp_path):
    add_plugin("stuck.py", "import time; time.sleep(60)")
    add_plugin("broken.py", "raise ValueError('<b>no</b>')")
    add_plugin(
        "net.py",
        "from bcgview.plugin import *\n"
        "net = detector('net', takes_model=True, params=[Param('x', 1, help='<i>x</i>')])(lambda request: None)",
    )
    dialog = opened(DetectionChoice("net", (), {}, None, None, adopt=False))
    qtbot.waitUntil(lambda: can_run(dialog), timeout=9000)
    assert dialog.choice().detector == "net"
    qtbot.waitUntil(lambda: '"broken.py"' in part(dialog, "problems").toPlainText(), timeout=9000)
    assert "<b>no</b>" in part(dialog, "problems").toPlainText()
    assert {label.textFormat() for label in dialog.findChildren(QLabel)} == {Qt.TextFormat.PlainText}
    qtbot.keyClicks(part(dialog, "model"), str(tmp_path / "m.onnx"))
    assert "does not exist" in part(dialog, "message").text()
    (tmp_path / "m.onnx").touch()
    assert dialog.choice().model == tmp_path / "m.onnx"


def test_a_broken_plugin_is_not_swapped_for_another_and_comes_back_once_it_is_saved(qtbot, opened):
    code = "from bcgview.plugin import *\nzeta = detector('zeta', params=[Param('x', 1)])(lambda request: None)"
    add_plugin("zeta.py", code + ")")
    dialog = opened(DetectionChoice("zeta", ("Cell",), {"x": 5}, None, None, adopt=True))
    assert not can_run(dialog)
    qtbot.waitUntil(lambda: "SyntaxError" in part(dialog, "problems").toPlainText(), timeout=30_000)
    qtbot.keyClick(dialog, Qt.Key.Key_Return)
    assert (dialog.isVisible(), can_run(dialog)) == (True, False)
    add_plugin("zeta.py", code)
    qtbot.waitUntil(lambda: can_run(dialog), timeout=30_000)
    assert dialog.choice() == DetectionChoice("zeta", ("Cell",), {"x": 5}, None, None, adopt=True)
    assert [part(dialog, "detectors").item(row).text() for row in range(3)] == ["auto", "zeta", "bilstm"]


def test_the_first_detector_can_be_picked_while_the_wanted_one_is_gone(qtbot, opened):
    dialog = opened(DetectionChoice("gone", (), {}, None, None, adopt=False))
    pick(qtbot, dialog, "auto")
    assert dialog.choice().detector == "auto"


def test_escape_gives_no_choice(qtbot):
    QTimer.singleShot(0, lambda: qtbot.keyClick(QApplication.activeModalWidget(), Qt.Key.Key_Escape))
    assert ask_detection(None, RECORDING, None, None) is None
    Task.stop_all()
