"""macOS's menu bar asks the focused widget with a ShortcutOverride event, and takes the key unless it is accepted."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QComboBox, QLineEdit, QWidget

from bcgview.core.beats import BeatType
from bcgview.gui.review.parts import bind
from bcgview.gui.shell.commands import MENUS, Command
from bcgview.gui.shell.keys_dialog import KeysDialog

COMMANDS = [entry for entries in MENUS.values() for entry in entries if isinstance(entry, Command)]
TRACE_KEYS = [key for command in COMMANDS if command.has_trace_keys for key in command.keys]


def keeps(widget, key, held=Qt.KeyboardModifier.NoModifier):
    combination = QKeySequence(key)[0]
    event = QKeyEvent(QEvent.Type.ShortcutOverride, combination.key(), combination.keyboardModifiers() | held)
    event.ignore()
    QApplication.sendEvent(widget, event)
    return event.isAccepted()


def focus(app, widget):
    widget.activateWindow()
    widget.setFocus()
    app.wait_until(widget.hasFocus)


def test_every_widget_but_the_traces_keeps_the_plain_keys_from_the_menu_bar(app):
    asked = set()
    for opener in ("Ctrl+1", "Ctrl+2", "Ctrl+3", "Ctrl+4", "Ctrl+5", "F3", "F4"):
        app.press(opener)
        for widget in app.window.findChildren(QWidget):
            takes_focus = widget.focusPolicy() != Qt.FocusPolicy.NoFocus and not widget.focusProxy()
            if takes_focus and widget.isVisible() and widget.isEnabled() and widget is not app.canvas:
                focus(app, widget)
                assert [key for key in TRACE_KEYS if not keeps(widget, key)] == [], widget
                assert not keeps(widget, "Ctrl+E"), widget
                asked.add(type(widget).__name__)
    assert {"FindingsTable", "NightChart", "FigureTable", "QPushButton"} <= asked


def test_the_keys_as_a_mac_sends_them_are_kept_and_undo_is_not(app):
    app.press("Ctrl+2")
    table = app.workspace.panels.findings.table
    focus(app, table)
    assert keeps(table, "Down", Qt.KeyboardModifier.KeypadModifier)
    assert keeps(table, "+", Qt.KeyboardModifier.ShiftModifier)
    assert not keeps(table, "Ctrl+Z")
    app.focus_traces()
    assert not [key for key in TRACE_KEYS if keeps(app.canvas, key)]


def test_a_kept_key_still_works_on_the_clusters_page(app):
    app.press("F4")
    app.wait_until(lambda: app.workspace.pages.clusters.buttons["pvc"].isEnabled())
    assert keeps(app.window.focusWidget(), "V")
    app.press("V")
    assert any((beats.type == BeatType.PVC).any() for beats in app.labels.tracks.values())


def test_a_dialog_keeps_its_own_shortcut(app):
    app.press("?")
    dialog = app.window.findChild(KeysDialog)
    dialog.activateWindow()
    app.wait_until(lambda: QApplication.focusWidget() and QApplication.focusWidget().window() is dialog)
    assert keeps(QApplication.focusWidget(), "?")
    QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_Question)
    assert not dialog.isVisible()


def test_typing_comes_before_a_shortcut_around_the_field(app):
    field, fired = QLineEdit(app.workspace), []
    bind(app.workspace, "K", lambda: fired.append(True))
    field.show()
    focus(app, field)
    QTest.keyClicks(field, "k")
    assert (field.text(), fired) == ("k", [])


def test_enter_chooses_in_a_drop_down_list(app):
    box = QComboBox(app.workspace)
    box.addItems(["first", "second"])
    box.show()
    focus(app, box)
    box.showPopup()
    app.wait_until(box.view().hasFocus)
    for key in (Qt.Key.Key_Down, Qt.Key.Key_Return):
        QTest.keyClick(box.view(), key)
    assert box.currentText() == "second"
