import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication, QLabel, QLineEdit, QPushButton, QSpinBox

from bcgview.gui.dialogs.batch_dialog import BatchDialog

LEFT = Qt.MouseButton.LeftButton


def started(qtbot, tmp_path, in_the_way):
    (tmp_path / "broken.edf").write_text("not a recording")
    (tmp_path / "BCGView results").mkdir()
    (tmp_path / "BCGView results/patients.csv").write_text(in_the_way)
    qtbot.addWidget(dialog := BatchDialog(None))
    dialog.show()
    dialog.findChild(QLineEdit, "folder").setText(str(tmp_path))
    dialog.findChild(QSpinBox, "jobs").setValue(1)
    qtbot.mouseClick(dialog.findChild(QPushButton, "start"), LEFT)
    return dialog.findChild(QLabel, "message")


@pytest.mark.parametrize(("answer", "outcome"), [("Keep", "Nothing was changed"), ("Overwrite", "Analysed 0 of 1")])
def test_a_batch_asks_before_it_overwrites_a_persons_table(qtbot, tmp_path, answer, outcome):
    asked, timer = [], QTimer(interval=20)

    def click():
        if box := QApplication.activeModalWidget():
            asked.append(box.text())
            qtbot.mouseClick(next(button for button in box.buttons() if button.text() == answer), LEFT)

    timer.timeout.connect(click)
    timer.start()
    message = started(qtbot, tmp_path, "patient,diagnosis\nann,AF\n")
    qtbot.waitUntil(lambda: bool(asked) and outcome in message.text(), timeout=60_000)
    timer.stop()
    assert "patients.csv exists already" in asked[0]
    assert ("diagnosis" in (tmp_path / "BCGView results/patients.csv").read_text()) == (answer == "Keep")


def test_it_never_offers_to_overwrite_a_recording(qtbot, tmp_path):
    signal = "BCG\n" + "512\n498\n" * 500
    message = started(qtbot, tmp_path, signal)
    qtbot.waitUntil(lambda: "holds a recording" in message.text(), timeout=60_000)
    assert "--force" not in message.text()
    assert (tmp_path / "BCGView results/patients.csv").read_text() == signal
