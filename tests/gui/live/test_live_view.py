"""The connect dialog and the live view, with their real worker processes."""

import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QImage
from PySide6.QtWidgets import QComboBox, QFileDialog, QLabel, QLineEdit, QPushButton, QWidget

from bcgview.acquire.destination import recording_folder
from bcgview.acquire.history import History
from bcgview.acquire.session import Session
from bcgview.acquire.settings import KINDS, RigSettings
from bcgview.core.labels import Labels
from bcgview.gui.common.theme import themes
from bcgview.gui.common.widgets import child
from bcgview.gui.live.canvas import LiveCanvas
from bcgview.gui.live.connect_dialog import ConnectDialog
from bcgview.gui.live.page import LivePage
from bcgview.gui.live.tiles import UNKNOWN
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.labels.importing import companion_change
from bcgview.io.readers import read_recording
from bcgview.simulate import simulate
from tests.acquire.conftest import no_real_ports, terminal  # noqa: F401
from tests.acquire.emulators import spidev_module
from tests.acquire.terminals import Sender

PATIENCE_MS = 120_000
Key, LEFT = Qt.Key, Qt.MouseButton.LeftButton


@pytest.fixture
def show(qtbot, tmp_path):
    threads, pages = set(threading.enumerate()), []

    def show(session, folder=tmp_path):
        pages.append(page := LivePage(session, folder))
        qtbot.addWidget(page)
        page.resize(1100, 600)
        page.show()
        page.activateWindow()
        page.setFocus()
        return page

    yield show
    for page in pages:
        page.session.close()
    assert not [each for each in set(threading.enumerate()) - threads if each.name in ("rig", "live beats")]


def pixels_of(widget, colour):
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGB32)
    pixels = np.frombuffer(image.constBits(), np.uint8).reshape(-1, 4)[:, 2::-1].astype(int)
    return int((np.abs(pixels - QColor(colour).getRgb()[:3]).max(axis=1) < 20).sum())


def let_run(qtbot, page, duration_s):
    history = page.session.history
    until = history.count + duration_s * history.layout.fs
    qtbot.waitUntil(lambda: history.count >= until, timeout=PATIENCE_MS)


@pytest.fixture
def still(qtbot):
    """A canvas of the simulated rig's channels, and a history that only the test fills."""
    session = Session(RigSettings(kind="simulated"))
    session.connect()
    session.close()
    history = History(session.layout, 20)
    canvas = LiveCanvas(SimpleNamespace(layout=session.layout, history=history, findings=session.findings))
    qtbot.addWidget(window := QWidget())
    canvas.setParent(window)
    canvas.resize(600, 400)
    window.show()
    yield canvas, history  # noqa: PT022 - A return would let go of the window.


def test_samples_that_arrive_during_a_frame_are_not_drawn_as_lost(still, monkeypatch):
    canvas, history = still
    second = np.ones((round(history.layout.fs), len(history.layout.channels)))
    history.put(0, second)
    history.put(2 * len(second), second)

    def rows_then_more(first, stop):
        rows = History.rows(history, first, stop)
        history.put(history.count, second)
        return rows

    monkeypatch.setattr(history, "rows", rows_then_more)
    canvas.refresh()
    for lane in canvas._lanes:
        assert lane.gaps.bands[0].stretches.tolist() == [[1, 2]]


@pytest.mark.parametrize("height_px", range(400, 404))
def test_a_line_stands_above_each_lane(still, height_px):
    canvas, _ = still
    canvas.resize(600, height_px)
    image = canvas.grab().toImage()
    column = [image.pixelColor(image.width() // 2 + 6, y) for y in range(image.height())]
    for lane in canvas._lanes:
        top = round(lane.scenePos().y() * image.devicePixelRatio())
        assert QColor(themes.current.border) in column[top - 1 : top + 4]


def test_shows_beats_freezes_marks_and_hands_over_the_recording(qtbot, show, tmp_path, monkeypatch):
    write_edf(tmp_path / "played.edf", simulate(100).recording)
    session = Session(RigSettings(kind="replay", replay_path=str(tmp_path / "played.edf"), speed=4.0, loop=True))
    session.connect()
    page = show(session)
    assert page.badge.isVisible()
    assert page.tiles.values["breathing"].text() == UNKNOWN
    qtbot.keyClick(page, Key.Key_2)
    qtbot.keyClick(page, Key.Key_E)
    qtbot.keyClick(page, Key.Key_R, Qt.KeyboardModifier.ControlModifier)
    qtbot.waitUntil(lambda: page.tiles.values["j"].text() != UNKNOWN, timeout=PATIENCE_MS)
    assert 55 <= int(page.tiles.values["j"].text().split()[0]) <= 72

    page.canvas.zoom(3)
    qtbot.keyClick(page, Key.Key_Space)
    assert min(pixels_of(page.canvas, colour) for colour in (themes.current.j_peak, themes.current.r_peak)) > 30
    page.canvas.zoom(-5)
    page.refresh()
    frozen, recorded_s = page.canvas.grab().toImage(), session.status.recorded_s
    let_run(qtbot, page, 2)
    assert (page.canvas.grab().toImage() == frozen, session.status.recorded_s > recorded_s) == (True, True)
    for is_as_before in (False, True):
        qtbot.keyClick(page, Key.Key_F)
        assert (page.canvas.grab().toImage() == frozen) == is_as_before
    end_s = page.canvas.frozen_end_s
    qtbot.keyClick(page, Key.Key_PageUp)
    assert page.canvas.frozen_end_s == pytest.approx(end_s - 2, abs=0.02)
    qtbot.keyClick(page, Key.Key_End)
    assert page.canvas.frozen is None

    qtbot.keyClick(page, Key.Key_E)
    qtbot.keyClick(page, Key.Key_N)
    qtbot.keyClicks(page.marks_bar.note, "1 <b>sneeze")
    qtbot.keyClick(page.marks_bar.note, Key.Key_Return)
    qtbot.keyClick(page, Key.Key_P)
    assert page.prompt.text().startswith("Turn to lie on the back")
    qtbot.keyClick(page, Key.Key_Return)
    let_run(qtbot, page, 1)
    monkeypatch.setattr("bcgview.gui.common.widgets.ask", lambda *_: None)
    assert not page.shut_down(ask=True)
    with qtbot.waitSignal(page.recorded, timeout=PATIENCE_MS) as stopped:
        qtbot.mouseClick(page.record_button, LEFT)
    recording = read_recording(path := stopped.args[0])
    assert (recording.simulated, len(recording.gaps), path.name[:9]) == (True, 0, "simulated")
    spans = companion_change(path, recording, Labels()).segments_added
    assert sorted((span.kind, span.text) for span in spans) == [
        ("note", "1 <b>sneeze"),
        ("note", "event 1"),
        ("posture", "left"),
        ("posture", "supine"),
    ]
    with qtbot.waitSignal(page.left):
        qtbot.mouseClick(page.leave_button, LEFT)


def test_maps_a_serial_rig_from_its_preview_and_survives_unplugging(qtbot, show, terminal, tmp_path):  # noqa: F811
    dialog = ConnectDialog(None, tmp_path)
    qtbot.addWidget(dialog)
    dialog.show()
    dialog.tabs.setCurrentIndex(KINDS.index("serial"))
    serial = dialog.serial
    serial.port.setEditText(terminal.name)
    with Sender(terminal, lambda n: b"%d,%d,%d\n" % (n, n * 7919 % 1009, n * 31 % 17), 100):
        qtbot.mouseClick(serial.listen_button, LEFT)
        qtbot.waitUntil(lambda: serial.table.rowCount() == 3, timeout=PATIENCE_MS)
        assert [serial.table.cellWidget(row, 2).currentText() for row in range(3)] == ["Counter or time", "BCG", "BCG"]
        serial.table.cellWidget(1, 2).setCurrentText("ECG")
        qtbot.keyClicks(serial.table.cellWidget(1, 3), "Lead I [mV]")
        qtbot.mouseClick(dialog.connect_button, LEFT)
        assert dialog.session, dialog.problem.text()
        page = show(dialog.session)
        assert [(each.name, each.role) for each in page.session.layout.channels] == [
            ("Lead I", "ecg"),
            ("Field 3", "bcg"),
        ]
        assert (RigSettings.load().port, RigSettings.load().uses, page.badge.isVisible()) == (
            terminal.name,
            {"2": "ecg"},
            False,
        )
        qtbot.mouseClick(page.record_button, LEFT)
        let_run(qtbot, page, 0.3)
        terminal.unplug()
        qtbot.waitUntil(
            lambda: "unplugged" in page.problem.text() and page.session.status.lost > 20, timeout=PATIENCE_MS
        )
        terminal.plug_in()
        qtbot.waitUntil(page.problem.isHidden, timeout=PATIENCE_MS)
        let_run(qtbot, page, 0.3)
        path = page.path
        assert page.shut_down(ask=False)
    recording = read_recording(path)
    assert np.isnan(recording.channels[0].samples).sum() == page.session.status.lost > 20
    assert recording.notes == () or "too short" in recording.notes[0]


def test_a_refusal_is_told_in_the_dialog_which_stays_open(qtbot, tmp_path):
    dialog = ConnectDialog(None, tmp_path)
    qtbot.addWidget(dialog)
    dialog.show()
    dialog.tabs.setCurrentIndex(KINDS.index("replay"))
    dialog.file.setText(str(tmp_path / "<b>absent.edf"))
    qtbot.mouseClick(dialog.connect_button, LEFT)
    assert ("<b>absent.edf" in dialog.problem.text(), dialog.isVisible(), dialog.session) == (True, True, None)


def test_takes_go_to_the_folder_that_was_shown_and_chosen(qtbot, show, tmp_path, monkeypatch):
    qtbot.addWidget(dialog := ConnectDialog(None, tmp_path / "another patient"))
    dialog.show()
    field, chosen = child(dialog, QLineEdit, "folder"), tmp_path / "new" / "Zoë"
    assert field.text().endswith("BCGView recordings")
    field.clear()
    qtbot.mouseClick(dialog.connect_button, LEFT)
    assert (dialog.session, dialog.problem.text()[:17]) == (None, "Choose the folder")
    field.setText(str(chosen))
    qtbot.mouseClick(dialog.connect_button, LEFT)
    assert recording_folder() == chosen

    page = show(dialog.session, dialog.folder)
    page.resize(1800, 600)
    control, shift = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier
    with qtbot.assertNotEmitted(page.recorded):
        for _ in range(2):
            qtbot.keyClick(page, Key.Key_R, control)
            assert str(chosen) in child(page, QLabel, "state").text()
            let_run(qtbot, page, 1)
            qtbot.keyClick(page, Key.Key_R, control | shift)
            assert (page.session.status.is_recording, page.open_button.isVisible()) == (False, True)
    assert [read_recording(path).duration_s >= 0.9 for path in chosen.iterdir()] == [True, True]

    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(page.path / "under a file"))
    qtbot.mouseClick(child(page, QPushButton, "folder"), LEFT)
    qtbot.keyClick(page, Key.Key_R, control)
    assert (recording_folder().name, "cannot be made" in page.problem.text()) == ("under a file", True)


@pytest.mark.parametrize(
    ("system", "has_spidev", "note"),
    [("linux", False, "This packaged app"), ("darwin", False, "SPI needs Linux"), ("linux", True, "An accelerometer")],
)
def test_the_spi_form_is_offered_only_where_spi_can_be_read(qtbot, tmp_path, monkeypatch, system, has_spidev, note):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "spidev", spidev_module({}, None) if has_spidev else None)
        patch.setattr("bcgview.acquire.spi_bus.sys", SimpleNamespace(platform=system))
        patch.setattr(sys, "frozen", not has_spidev, raising=False)
        qtbot.addWidget(dialog := ConnectDialog(None, tmp_path))
    dialog.show()
    dialog.tabs.setCurrentIndex(KINDS.index("spi"))
    assert child(dialog, QLabel, "spiNote").isVisible()
    assert child(dialog, QLabel, "spiNote").text().startswith(note)
    assert (child(dialog, QComboBox, "chip").isVisible(), dialog.connect_button.isEnabled()) == (has_spidev, has_spidev)
    dialog.tabs.setCurrentIndex(KINDS.index("simulated"))
    assert dialog.connect_button.isEnabled()
