import re

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QComboBox, QLineEdit, QMenu

from bcgview.analysis.waves.choices import H, I, J, K, L
from bcgview.core.merges import retime_beats
from bcgview.gui.common.theme import LIGHT
from bcgview.gui.shell.pages import Page
from tests.gui.window.driver import save_with_beats
from tests.known_waves import known_beats

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture(scope="module")
def known():
    return known_beats(count=60)


@pytest.fixture
def night(tmp_path, known):
    return save_with_beats(tmp_path / "night.edf", known.recording, known.labels.tracks)


def waves(app):
    app.wait_until_idle()
    return app.workspace.document.night.vitals.find_waves()


def average_page(app):
    app.press("F9")
    page = app.workspace.pages.average
    app.wait_until(lambda: page.shown)
    app.wait_until_idle()
    return page


def drag_on(plot, start, end):
    QTest.mousePress(plot.viewport(), LEFT, pos=start.toPoint())
    QTest.mouseMove(plot.viewport(), end.toPoint())
    QTest.mouseRelease(plot.viewport(), LEFT, pos=end.toPoint())


def zoom_to(app, time_s):
    app.workspace.viewport.go_to(time_s, 3.0)
    app.wait_until_idle()


def letter(app, j_s, wave):
    """Where it is drawn; None if it is not."""
    lane = app.canvas.lane_at(app.at(j_s).y())
    for each, (x, _, y) in zip(lane.waves.letters, lane.waves.places(), strict=True):
        if each.wave == wave and abs(each.j_s - j_s) < 0.01:
            return lane.rect.topLeft().toPoint() + QPoint(round(x), round(y))
    return None


def test_one_wave_is_dragged_removed_placed_again_and_undone(app, known):
    j_s, k_s = known.time_s[10, [J, K]]
    zoom_to(app, j_s)
    assert app.pixels(LIGHT.j_peak, app.at(k_s), 4) > 5
    start = letter(app, j_s, K)
    app.drag(start, start + QPoint(round(0.04 * app.canvas.px_per_s), 0))
    assert (waves(app).time_s[10, K], waves(app).corrected_by) == (
        pytest.approx(k_s + 0.04, abs=0.005),
        {(10, K): "AB"},
    )
    assert app.pixels(LIGHT.human, app.at(waves(app).time_s[10, K]), 4) > 5

    app.double_click(letter(app, j_s, K))
    assert np.isnan(waves(app).jk_amplitude[10])
    assert (letter(app, j_s, K), len(app.times())) == (None, 60)
    app.point(app.at(k_s))
    app.press("Shift+W")
    menu = QApplication.activePopupWidget()
    assert isinstance(menu, QMenu)
    QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(menu.actions()[0]).center())
    assert waves(app).jk_amplitude[10] == pytest.approx(known.jk[10], rel=0.05)
    app.focus_traces()
    app.press("Ctrl+Z", "Ctrl+Z", "Ctrl+Z")
    assert not waves(app).corrected_by

    app.point(app.at(j_s))
    app.press("D")
    assert not any(abs(each.j_s - j_s) < 0.1 for each in app.canvas.lane_at(app.at(j_s).y()).waves.letters)


def test_a_wave_cannot_be_dragged_past_j(app, known):
    j_s, before = known.time_s[10, J], app.labels
    zoom_to(app, j_s)
    app.drag(letter(app, j_s, I), app.at(j_s + 0.05))
    assert app.labels is before


def test_a_wave_dragged_on_the_average_goes_to_every_beat(app, known):
    page = average_page(app)
    drag_on(page.plot, page.plot.point_of(I), page.plot.point_of(H))
    assert np.median(np.abs(waves(app).time_s[:, I] - known.time_s[:, H])) < 0.004
    QTest.mouseClick(page.wave_boxes[L], LEFT, pos=QPoint(6, page.wave_boxes[L].height() // 2))
    assert np.isnan(waves(app).time_s[:, L]).all()
    QTest.mouseClick(page.buttons["reset"], LEFT)
    assert np.median(np.abs(waves(app).time_s - known.time_s), axis=0).max() < 0.004

    app.will_answer("Move them")
    drag_on(page.plot, page.plot.point_of(J), page.plot.point_of(K))
    assert np.median(np.abs(app.times() - known.time_s[:, K])) < 0.004
    assert np.median(np.abs(waves(app).time_s[:, I] - known.time_s[:, J])) < 0.002


def test_the_heat_map_shows_a_stray_mark_and_a_click_goes_to_it(app, known):
    app.workspace.beats.move(app.labels.beats("J")[40:41], known.time_s[40, I])
    heat_map = average_page(app).heat_map
    image = heat_map.grab().toImage()
    colours = [QColor(image.pixel(heat_map.box.point_of(8, row + 0.5).toPoint())) for row in (39, 40, 41)]
    assert [colour.red() > colour.blue() for colour in colours] == [True, False, True]
    QTest.mouseClick(heat_map.viewport(), LEFT, pos=heat_map.box.point_of(300, 40.5).toPoint())
    assert app.workspace.pages.shows_traces
    assert app.workspace.time_cursor.pinned_s == app.times()[40]


def test_a_selection_or_a_cluster_is_averaged_alone_and_on_r(app, known):
    app.workspace.viewport.select_range(0, known.time_s[19, L])
    app.press("F4")
    app.wait_until(lambda: app.workspace.pages.clusters.current)
    page = average_page(app)
    for box in (page.group_box, page.align_box):
        QTest.keyClick(box, Qt.Key.Key_Down)
    app.wait_until_idle()
    assert (page.shown.group, page.shown.count, page.shown.aligned_on) == ("Selection", 20, "R")
    QTest.keyClick(page.group_box, Qt.Key.Key_Down)
    app.wait_until_idle()
    assert (page.shown.group, page.shown.count) == ("Cluster: Shape 1", len(app.workspace.pages.clusters.current))


def test_new_names_reach_the_lanes_and_the_vitals(app, known):
    def rename(dialog):
        dialog.findChildren(QLineEdit)[J].setText("AO")
        dialog.accept()

    app.press("Ctrl+1")
    app.will_answer(rename)
    QTest.mouseClick(average_page(app).buttons["names"], LEFT)
    app.workspace.pages.show_page(Page.TRACES)
    app.window.menus.actions["Amplitude"].trigger()
    app.wait_until_idle()
    lane = next(lane for lane in app.canvas.lanes if lane.name == "Amplitude")
    assert [text for text, _ in lane.caption.lines[1]] == ["mV", "I-AO", "AO-K"]
    assert app.pixels(LIGHT.j_peak, lane.box.point_of(known.time_s[3, J], waves(app).ij_amplitude[3]).toPoint(), 3) > 3
    assert f"I-AO (mV)\t{np.median(waves(app).ij_amplitude):.1f}\t100 %" in app.workspace.panels.vitals.table.as_text()


def test_export_writes_the_table_of_the_selection(app, known, night):
    def choose(dialog):
        dialog.findChild(QComboBox, "format").setCurrentText("Table of waves (CSV)")
        dialog.accept()

    app.workspace.viewport.select_range(known.time_s[5, H], known.time_s[9, L])
    app.will_answer(choose)
    app.press("Ctrl+E")
    assert pd.read_csv(night.with_name("night-waves.csv")).ij_amplitude.tolist() == pytest.approx(
        known.ij[5:10], rel=0.05
    )


def test_the_average_page_offers_its_figure(app):
    page, shown = average_page(app), []
    app.will_answer(lambda dialog: (shown.append(dialog.choice.currentText()), dialog.reject()))
    QTest.mouseClick(page.buttons["figure"], LEFT)
    assert shown == ["Average beat"]


def test_marks_that_are_too_late_for_j_are_pointed_out(app, known):
    page = average_page(app)
    assert "late" not in page.hint.text()
    app.workspace.document.commit(retime_beats(app.labels, "J", app.labels.beats("J"), known.time_s[:, L]))
    app.wait_until(lambda: "after R is late for J" in page.hint.text())


def test_the_average_beats_own_amplitudes_are_given(app, known):
    page = average_page(app)
    ij, jk = map(float, re.search(r"On the average beat:  I-J (\S+) mV  ·  J-K (\S+) mV", page.figures.text()).groups())
    assert (ij, jk) == pytest.approx((np.median(known.ij), np.median(known.jk)), rel=0.05)
