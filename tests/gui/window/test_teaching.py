from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel, QPushButton

from bcgview.core import merges
from bcgview.core.labels import Labels
from bcgview.gui.dialogs.learn.teach_dialog import TeachDialog
from bcgview.plugin.model_card import user_model_paths


def click(dialog, name):
    QTest.mouseClick(dialog.findChild(QPushButton, name), Qt.MouseButton.LeftButton)


def text(dialog, name):
    return dialog.findChild(QLabel, name).text()


def test_teaching_shows_the_gain_and_detects_with_the_profile(app):
    shown = []

    def answer(dialog):
        app.wait_until(dialog.findChild(QPushButton, "start").isEnabled)
        QTest.keyClicks(dialog.focusWidget(), "ward 7")
        click(dialog, "start")
        app.wait_until(dialog.findChild(QPushButton, "detect").isEnabled)
        shown.extend([text(dialog, "lesson"), text(dialog, "result")])
        click(dialog, "detect")

    app.will_answer(answer)
    app.window.menus.actions["teach"].trigger()
    app.wait_until(lambda: merges.run_behind(app.labels, "J").detector == "ward-7")
    assert "R-peaks" in shown[0]
    assert "held back" in shown[1]


def test_it_says_what_is_missing(qtbot, truth):
    dialog = TeachDialog(None, truth.recording, Labels({"J": truth.j_beats}))
    qtbot.addWidget(dialog)
    qtbot.waitUntil(lambda: "mark it as reviewed" in text(dialog, "result"))
    assert not dialog.findChild(QPushButton, "start").isEnabled()


def test_cancel_saves_nothing(qtbot, truth):
    dialog = TeachDialog(None, truth.recording, Labels({"R": truth.r_beats}))
    qtbot.addWidget(dialog)
    qtbot.waitUntil(dialog.findChild(QPushButton, "start").isEnabled)
    click(dialog, "start")
    click(dialog, "start")
    qtbot.waitUntil(lambda: not dialog.is_running, timeout=30_000)
    assert "Cancelled" in text(dialog, "message")
    assert not user_model_paths()
