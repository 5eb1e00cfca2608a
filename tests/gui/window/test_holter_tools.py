import threading
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QLineEdit, QPushButton

from bcgview.analysis import vitals
from bcgview.analysis.quality import find_quality_spans
from bcgview.core.calipers import calipers_of
from bcgview.core.finding_limits import limits_of
from bcgview.core.stretches import inside
from bcgview.core.tracks import TRACKS
from bcgview.gui.common.theme import LIGHT
from bcgview.gui.plots.ink import Scale
from bcgview.gui.shell.commands import MENUS, Command
from bcgview.gui.traces.ecg_paper import true_px_per_s
from bcgview.gui.traces.span_bars import span_title
from tests.gui.window.driver import save_with_beats


@pytest.fixture
def paused(empty_app, truth, tmp_path):
    """The simulated heart stops for about 4 s, and later for about 12 s."""
    stops = truth.r_beats.time_s[[[30, 34], [60, 72]]] + (0.65, -0.1)
    channels = [
        replace(each, samples=np.where(inside(stops, np.arange(len(each.samples)) / each.fs), 0, each.samples))
        for each in truth.recording.channels
    ]
    tracks = {name: each[~inside(stops, each.time_s)] for name, each in (("J", truth.j_beats), ("R", truth.r_beats))}
    empty_app.open(save_with_beats(tmp_path / "paused.edf", replace(truth.recording, channels=tuple(channels)), tracks))
    return empty_app


def listed(app, kind):
    panel = app.workspace.panels.findings
    app.workspace.show_panel(panel)
    app.wait_until(lambda: panel.is_idle and any(each.kind == kind for each in panel.table.rows.findings))
    return [each for each in panel.table.rows.findings if each.kind == kind]


def test_a_pause_stands_out_in_the_night_view_and_leads_to_the_longest(paused):
    paused.press("F3")
    view = paused.workspace.pages.night
    paused.wait_until(lambda: view.tiles.labels["Pauses"][0].text() == "2" and view.chart.lanes)
    assert view.tiles.labels["Pauses"][0].parentWidget().property("serious")
    assert not view.tiles.labels["AF"][0].parentWidget().property("serious")
    longest = view.night.extremes[-1]
    lane = next(lane for lane in view.chart.lanes if lane.title == "Pauses")
    assert (lane.reading(longest.middle_s), lane.reading(5)) == ("pause, unreviewed", "none here")
    QTest.mouseClick(view.serious.buttons[0], Qt.MouseButton.LeftButton)
    panel, page = paused.workspace.panels.findings, paused.workspace.viewport
    assert paused.workspace.pages.shows_traces
    assert panel.table.current == panel.table.rows.findings[0]
    assert page.start_s < longest.start_s == panel.table.current.start_s < longest.end_s < page.end_s
    assert "lost lead or sensor" in panel.verdicts.detail.text()


def test_the_limits_decide_the_list_and_the_hours_lead_to_the_longest_pause(paused):
    def six_seconds(dialog):
        dialog.findChild(QDoubleSpinBox, "pause_s").setValue(6)
        dialog.accept()

    def longest_pause(dialog):
        headings, cells = (line.split("\t") for line in dialog.table.as_text().splitlines()[:2])
        assert cells[headings.index("Pauses")] == "1"
        next(each for each in dialog.findChildren(QPushButton) if "Longest pause" in each.text()).click()

    paused.will_answer(six_seconds, longest_pause)
    paused.window.menus.actions["limits"].trigger()
    assert limits_of(paused.labels).pause_s == 6
    (pause,) = listed(paused, "pause")
    paused.press("Ctrl+Shift+H")
    assert paused.workspace.viewport.range_in_view == (pause.start_s, pause.end_s)


def test_a_doctors_own_finding_reaches_the_list(app):
    def block(dialog):
        dialog.findChild(QComboBox, "kind").setCurrentText("Block")
        dialog.findChild(QLineEdit, "text").setText("<b>Mobitz</b> II")
        dialog.accept()

    app.drag(app.at(2.0) + QPoint(0, 40), app.at(6.0) + QPoint(0, 40))
    start_s, end_s = app.workspace.viewport.selected_range
    app.will_answer(block)
    app.press("Shift+F")
    (own,) = listed(app, "block")
    assert (own.start_s, own.end_s, own.text, own.author) == (start_s, end_s, "<b>Mobitz</b> II", "AB")


def test_a_caliper_is_kept_marched_dragged_and_removed(app):
    first_s, second_s = app.times("R")[2:4]
    app.point(app.at((first_s + second_s) / 2, "ECG"))
    app.press("Shift+C")
    (kept,) = calipers_of(app.labels)
    assert (kept.start_s, kept.end_s) == (first_s, second_s)
    y = round(app.canvas.calipers.bar_y(0))
    marched_leg = QPoint(int(app.canvas.x_of(kept.end_s + 3 * kept.width_s)), y + 6)
    assert app.pixels(LIGHT.human, QPoint(int(app.canvas.x_of(first_s)), y), 3) > 5
    before = app.pixels("#ecaf80", marched_leg, 3)
    app.press("Shift+M")
    assert app.pixels("#ecaf80", marched_leg, 3) > before + 4
    grip = QPoint(round(app.canvas.x_of((first_s + second_s) / 2)), y)
    app.drag(grip, grip + QPoint(100, 0))
    (moved,) = calipers_of(app.labels)
    assert (moved.start_s, moved.width_s) == pytest.approx((first_s + 100 / app.canvas.px_per_s, kept.width_s))
    assert moved.is_marched
    app.press("Shift+X")
    assert not calipers_of(app.labels)
    app.press("Ctrl+Z")
    assert app.canvas.calipers.calipers == [moved]


def test_ecg_paper_is_true_to_scale_whatever_the_windows_width(app):
    lane = next(lane for lane in app.canvas.lanes if lane.view and lane.view.channel.name == "ECG")
    plain = app.pixels("#edbaba", tolerance=12)
    app.press("Shift+E")
    assert app.pixels("#edbaba", tolerance=12) > plain + 5000
    for has_panel in (False, True):
        app.workspace.show_panels(has_panel)
        app.wait_until(lambda: app.canvas.px_per_s == pytest.approx(true_px_per_s(app.canvas)))
        assert Scale(lane.box).px_per_unit == pytest.approx(10 * app.canvas.px_per_s / 25)
    assert lane.paper.text == "25 mm/s, 10 mm/mV"
    app.focus_traces()
    app.press("+")
    assert "shown at" in lane.paper.text
    app.press("Shift+E")
    assert not lane.paper.isVisible()


def test_no_two_commands_share_a_key():
    commands = {each for entries in MENUS.values() for each in entries if isinstance(each, Command)}
    assert [key for key, count in Counter(key for each in commands for key in each.keys).items() if count > 1] == []


def test_a_key_before_the_first_list_reads_no_signal_on_the_windows_thread(paused, monkeypatch):
    threads, effort = [], vitals.Vitals.effort
    monkeypatch.setattr(vitals.Vitals, "effort", lambda *given: threads.append(threading.get_ident()) or effort(*given))
    paused.wait_until_idle()
    threads.clear()
    panel = paused.workspace.panels.findings
    panel.table.key_pressed.emit(Qt.Key.Key_J)
    assert panel.table.current.kind == "pause"
    assert threads[0] != threading.get_ident()


def test_a_pauses_row_is_tall_enough_for_its_detail(paused):
    listed(paused, "pause")
    table = paused.workspace.panels.findings.table
    table.setFixedWidth(table.width() - table.columnWidth(2) + table.fontMetrics().horizontalAdvance("breathing") + 20)
    paused.wait_until(lambda: table.rowHeight(0) > 2 * table.fontMetrics().height())


def test_a_list_of_j_peaks_opens_at_its_first_beat_with_a_lane_of_markers(empty_app, tmp_path):
    path = tmp_path / "night.beats.csv"
    path.write_text("time_s\n" + "".join(f"{120 + 0.9 * beat + 0.01 * (beat % 3):.3f}\n" for beat in range(200)))
    empty_app.open(path)
    assert empty_app.workspace.viewport.start_s == pytest.approx(119)
    lane = next(lane for lane in empty_app.canvas.lanes if lane.name == "J-peaks (no BCG)")
    place = QPoint(round(empty_app.canvas.x_of(120.91)), round(lane.rect.center().y()))
    empty_app.wait_until(lambda: empty_app.pixels(getattr(LIGHT, TRACKS["J"].colour), place, tolerance=60) > 5)


def test_the_span_over_a_pause_is_not_called_unreadable(truth):
    stop = truth.r_beats.time_s[[[60, 72]]] + (0.65, -0.1)
    channels = tuple(
        replace(each, samples=np.where(inside(stop, np.arange(len(each.samples)) / each.fs), 0, each.samples))
        for each in truth.recording.channels
    )
    beats = truth.j_beats[~inside(stop, truth.j_beats.time_s)]
    spans = find_quality_spans(replace(truth.recording, channels=channels), beats)
    (span,) = (each for each in spans if each.start_s < stop.mean() < each.end_s)
    assert span_title(span) == "No heartbeat found (automatic)"
    assert span_title(replace(span, text="")) == "Unreadable (automatic)"
