from dataclasses import replace
from datetime import datetime

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel, QListWidget, QPlainTextEdit, QToolButton

from bcgview.gui.shell import prompts as small_dialogs
from tests.gui.window.driver import save_with_beats


def test_keys_typed_before_a_dialog_has_the_focus_edit_nothing(app):
    app.click(app.at(app.times()[3]))
    before = app.labels

    def type_too_early(dialog):
        for name in ("delete", "review"):
            app.window.menus.actions[name].trigger()
        dialog.reject()

    app.will_answer(type_too_early)
    app.press("7")
    assert app.labels is before


def test_the_night_page_leads_to_the_next_doubt(app):
    app.press("F3")
    app.workspace.pages.night.command_requested.emit("queue")
    assert app.workspace.pages.shows_traces
    assert app.workspace.pages.queue.is_open


@pytest.mark.parametrize("width", [1230, 0], ids=["laptop", "narrowest"])
def test_mark_reviewed_stays_in_sight_when_the_tools_overflow(app, width):
    window, menus = app.window, app.window.menus
    menus.toolbar.widgetForAction(menus.actions["add"]).setMinimumWidth(600)  # Too wide in any font.
    window.resize(width, 700)
    app.wait_until(lambda: window.width() == max(width, window.minimumWidth()))
    app.wait_until(menus.toolbar.findChild(QToolButton, "qt_toolbar_ext_button").isVisible)
    button = menus.review_bar.widgetForAction(menus.actions["review"])
    app.wait_until(lambda: button.visibleRegion().boundingRect() == button.rect(), timeout_s=10)
    assert button.width() >= button.sizeHint().width()
    assert not len(app.labels.reviewed("J"))
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)
    assert len(app.labels.reviewed("J")) == 1


def test_pointing_leaves_the_keys_with_a_widget_that_keeps_them(app):
    findings = QListWidget(app.workspace)
    findings.setProperty("keepsKeys", True)
    findings.show()
    findings.setFocus()
    app.point(app.at(6.0))
    assert findings.hasFocus()
    app.click(app.at(6.0))
    assert app.canvas.hasFocus()


def test_about_offers_the_licences_that_the_installed_app_carries(empty_app, tmp_path, monkeypatch):
    (tmp_path / "third-party-licences.txt").write_text("Qt: <LGPL>", encoding="utf-8")
    monkeypatch.setattr(small_dialogs, "resource_path", tmp_path.joinpath)
    shown = []

    def read(dialog):
        shown.append(dialog.findChild(QPlainTextEdit).toPlainText())
        dialog.reject()

    empty_app.will_answer("Third-party licences", read)
    empty_app.window.menus.actions["about"].trigger()
    assert "bcgview.log" in empty_app.asked[0]
    assert shown == ["Qt: <LGPL>"]


def test_the_history_says_where_each_edit_was(app):
    app.press("PgDown", "4")
    shown = []

    def read(dialog):
        shown.append(dialog.findChild(QPlainTextEdit).toPlainText())
        dialog.reject()

    app.will_answer(read)
    app.window.menus.actions["history"].trigger()
    assert "AB\tMark unreadable, at 0:00:09 to 0:00:1" in shown[0].splitlines()[0]


def test_the_first_screen_has_no_menu_in_which_nothing_works(app):
    def titles():
        return {action.text() for action in app.window.menuBar().actions() if action.isVisible()}

    every = titles()
    app.press("F3")
    assert titles() == every
    app.press("Ctrl+W")
    app.wait_until(lambda: not app.window.is_open)
    assert every - titles() == {"&Beats", "&Spans", "&Review", "&Go"}


def test_the_header_leaves_out_a_start_that_does_not_fit_whole(empty_app, truth, tmp_path):
    app = empty_app
    dated = replace(truth.recording, start_time=datetime(2024, 3, 14, 22, 41))
    app.open(save_with_beats(tmp_path / "dated.edf", dated, {"J": truth.j_beats, "R": truth.r_beats}))
    facts = next(label for label in app.workspace.header.findChildren(QLabel) if " · from " in label.toolTip())
    whole_px = facts.fontMetrics().horizontalAdvance(facts.toolTip())
    facts.setFixedWidth(whole_px - 1)
    app.wait_until(lambda: facts.text() == facts.toolTip().partition(" · ")[0])
    facts.setFixedWidth(whole_px)
    app.wait_until(lambda: facts.text() == facts.toolTip())
