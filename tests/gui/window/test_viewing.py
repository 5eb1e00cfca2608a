from dataclasses import replace
from datetime import datetime

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel

from bcgview.analysis.night import Night
from bcgview.gui.common.theme import DARK, LIGHT
from bcgview.gui.shell.commands import MENUS, Command
from bcgview.gui.shell.keys_dialog import KeysDialog
from tests.gui.window.driver import save_with_beats, typing


def open_altered(app, tmp_path, truth, **fields):
    tracks = {"J": truth.j_beats, "R": truth.r_beats}
    app.open(save_with_beats(tmp_path / "altered.edf", replace(truth.recording, **fields), tracks))


def height_of_beat(app, time_s):
    lane = next(lane for lane in app.canvas.lanes if lane.view and lane.view.channel.name == "BCG")
    return (lane.rect.center().y() - app.at(time_s).y()) / lane.rect.height()


def test_traces_and_markers_are_drawn_in_both_themes(app):
    for theme in (LIGHT, DARK):
        assert app.pixels(theme.paper, tolerance=0) > 0.7 * app.canvas.width() * app.canvas.height()
        assert app.pixels(theme.bcg, app.at(app.times()[3] + 0.3), tolerance=70) > 5
        assert app.pixels(theme.r_peak, app.at(app.times("R")[3], "ECG")) > 5
        app.press("Ctrl+T")


def test_zoom_runs_from_everything_to_single_samples(app):
    app.press("Z")
    assert app.workspace.viewport.width_s == 120
    assert app.pixels(LIGHT.bcg) > 20 * app.canvas.width()
    app.press(*"+" * 20)
    assert app.workspace.viewport.width_s * 250 == 5
    assert app.pixels(LIGHT.bcg, app.at(0.008), reach=2) >= 9


def test_a_huge_movement_does_not_flatten_the_beats(empty_app, tmp_path, truth):
    ecg, bcg = truth.recording.channel("ECG"), truth.recording.channel("BCG")
    samples = np.array(bcg.samples)
    samples[1500:1900] += 100 * samples.std() * np.sin(np.arange(400) / 8)
    open_altered(empty_app, tmp_path, truth, channels=(ecg, replace(bcg, samples=samples)))
    assert 0.15 < height_of_beat(empty_app, truth.j_beats.time_s[1]) < 0.45


def test_gain_invert_and_hide(app):
    time_s = app.times()[3]
    height = height_of_beat(app, time_s)
    app.press("Shift+Down", "Shift+Down", "I")
    assert abs(height_of_beat(app, time_s) + height / 2) < 0.01
    app.press("Up", "H")
    assert app.pixels(LIGHT.ecg, tolerance=12) == 0
    app.press("H")
    assert [view.channel.name for view in app.workspace.display.visible] == ["BCG"]


def test_go_to_a_clock_time_across_midnight(empty_app, tmp_path, truth):
    open_altered(empty_app, tmp_path, truth, start_time=datetime(2024, 1, 20, 23, 59, 30))
    empty_app.will_answer(typing("00:00:15"), typing("03:00"))
    empty_app.press("G", "G")
    assert empty_app.workspace.viewport.centre_s == 45
    assert "outside the recording" in empty_app.window.status.message.text()


def test_a_dated_recording_starts_in_the_reports_clock_time_and_keeps_the_other_choice(empty_app, tmp_path, truth):
    open_altered(empty_app, tmp_path, truth, start_time=datetime(2024, 1, 20, 23, 59, 30))
    document = empty_app.workspace.document
    path, printed = document.project.path, Night(document.recording, document.labels).time_text(45)
    assert empty_app.workspace.viewport.time_text(45) == printed == "00:00:15"
    empty_app.press("C")
    empty_app.window.files.close_project()
    empty_app.open(path)
    assert empty_app.workspace.viewport.time_text(45) == "0:00:45"


def test_a_click_on_the_overview_goes_there(app):
    overview = app.workspace.pages.overview
    QTest.mouseClick(overview.viewport(), Qt.MouseButton.LeftButton, pos=QPoint(overview.width() * 3 // 4, 10))
    assert abs(app.workspace.viewport.centre_s - 90) < 0.2


def test_the_question_mark_lists_every_key_and_no_key_is_used_twice(app):
    app.press("?")
    shown = {label.text() for label in app.window.findChild(KeysDialog).findChildren(QLabel)}
    commands = {entry for entries in MENUS.values() for entry in entries if isinstance(entry, Command) and entry.keys}
    assert {command.text.rstrip("…") for command in commands} <= shown
    keys = [key for command in commands for key in command.keys]
    assert len(keys) == len(set(keys))
