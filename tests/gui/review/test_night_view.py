from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt

from bcgview.analysis.night import Night, Series
from bcgview.analysis.plot_data import total_text
from bcgview.analysis.rhythm.screening import stamp_of
from bcgview.core.beat_edits import add_beat
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.labels import Labels
from bcgview.core.segments import Segment, SegmentKind, Segments
from bcgview.core.span_edits import mark_reviewed
from bcgview.gui.common.theme import DARK, LIGHT, themes
from bcgview.gui.plots.items import CurveItem
from bcgview.gui.plots.plot import Box, Plot
from bcgview.gui.review.night_lanes import night_lanes
from bcgview.gui.review.night_tiles import NightTiles
from bcgview.gui.review.night_view import NightView
from bcgview.workflow.labelling import screen_rhythm
from tests.reviewing import beat_near, detected, episode, spoilt
from tests.reviewing import night as simulated

LEFT, Key = Qt.MouseButton.LeftButton, Qt.Key


@pytest.fixture
def app(qtbot, show_page, monkeypatch):
    monkeypatch.setattr("bcgview.gui.panels.findings.screener.Screener.follow_labels", lambda self: None)
    app = show_page(NightView, spoilt(detected(ecg=True, rhythms=True), [beat_near(60)]))
    qtbot.waitUntil(lambda: app.page.breathing is not None, timeout=20_000)
    return app


def tile(app, title):
    return app.page.tiles.labels[title][0].text()


def x_of(chart, time_s):
    return chart.clock_box.point_of(time_s).x()


def test_af_is_drawn_at_its_time_in_both_themes(app, pixels_of):
    chart, (start_s, end_s) = app.page.chart, episode("af")
    for theme in (LIGHT, DARK):
        themes.apply(theme)
        columns = np.flatnonzero(np.bincount(pixels_of(chart, theme.series[0])[1]) > 10)
        assert (columns.min(), columns.max()) == pytest.approx((x_of(chart, start_s), x_of(chart, end_s)), abs=2)
    assert tile(app, "AF") == "2 min 30 s"
    assert app.page.minimumSizeHint().height() <= 620


def test_a_click_or_the_keys_visit_a_time(qtbot, app):
    chart = app.page.chart
    qtbot.mouseClick(chart.viewport(), LEFT, pos=QPoint(round(x_of(chart, 600)), 200))
    for key in (Key.Key_Right, Key.Key_Return):
        qtbot.keyClick(chart, key)
    assert app.visits == pytest.approx([600, 612], abs=1)


def test_a_click_beside_a_thin_span_visits_that_span(qtbot, app):
    chart, twitch = app.page.chart, app.document.labels.segments.stretches(SegmentKind.MOTION_1)[0]
    lane = chart.rows[[lane.title for lane in chart.lanes].index("Movement")].box.sceneBoundingRect()
    qtbot.mouseClick(
        chart.viewport(), LEFT, pos=QPoint(round(x_of(chart, twitch.mean())) + 3, round(lane.center().y()))
    )
    assert app.visits == [twitch.mean()]


def test_a_poincare_point_leads_to_the_missed_beat_and_goes_once_that_is_mended(qtbot, app, drag):
    plot = app.page.poincare
    drag(plot, plot.box.point_of(700, 1650), plot.box.point_of(1100, 2000))
    assert app.page.point_list.model().rowCount() == 1
    qtbot.keyClick(plot, Key.Key_Return)
    assert app.visits == pytest.approx([beat_near(60)], abs=1.1)
    app.document.commit(add_beat(app.document.labels, J_TRACK, beat_near(60), "Ada"))
    qtbot.waitUntil(lambda: app.page.point_list.model().rowCount() == 0)


def test_a_click_rings_a_poincare_point_and_a_double_click_visits_it(qtbot, app, pixels_of):
    plot = app.page.poincare
    odd = plot.points.next_ms.argmax()
    at = plot.box.point_of(plot.points.this_ms[odd], plot.points.next_ms[odd]).toPoint()
    qtbot.mouseClick(plot.viewport(), LEFT, pos=at + QPoint(2, 2))
    assert plot.chosen.tolist() == [odd]
    rows, columns = pixels_of(plot, LIGHT.human)
    assert (columns.mean(), rows.mean()) == pytest.approx((at.x(), at.y()), abs=4)
    assert pixels_of(app.page.chart, LIGHT.human)[1].mean() == pytest.approx(
        x_of(app.page.chart, plot.points.time_s[odd]), abs=2
    )
    qtbot.mouseDClick(plot.viewport(), LEFT, pos=at)
    qtbot.mouseRelease(plot.viewport(), LEFT, pos=at)
    assert app.visits == [plot.points.time_s[odd]]


def test_pointing_reads_the_lanes_and_leaves_the_cursor(qtbot, app):
    chart, before_s = app.page.chart, app.page.chart.cursor_s
    row = [lane.title for lane in chart.lanes].index("Rhythm")
    for x, reading in ((x_of(chart, np.mean(episode("af"))), "AF"), (5, chart.lanes[row].reading(before_s))):
        qtbot.mouseMove(chart.viewport(), QPoint(round(x), 50))
        qtbot.waitUntil(lambda reading=reading: chart.rows[row].caption.lines[1][0][0].startswith(reading))
    assert chart.cursor_s == before_s


def test_the_arrows_select_poincare_points(qtbot, app):
    for key in (Key.Key_Left, Key.Key_Down) * 4:
        qtbot.keyClick(app.page.poincare, key)
    assert len(app.page.poincare.chosen) > 10


@pytest.mark.parametrize("key", [Key.Key_Home, Key.Key_End])
def test_the_cursor_is_seen_at_either_end(qtbot, app, pixels_of, key):
    chart = app.page.chart
    qtbot.keyClick(chart, key)
    counts = np.bincount(pixels_of(chart, LIGHT.text)[1])
    assert counts.max() > 0.8 * chart.height()
    assert counts.argmax() == pytest.approx(x_of(chart, chart.cursor_s), abs=2)


def test_a_trend_with_more_epochs_than_pixels_keeps_its_holes(qtbot, pixels_of):
    values, plot = np.full(960, 0.5), Plot("A trend")
    values[480:482] = np.nan
    box = Box(CurveItem(np.arange(960.0), values, "danger"))
    plot.ci.addItem(box)
    box.show_times(0, 959)
    qtbot.addWidget(plot)
    plot.resize(874, 100)
    plot.show()
    assert np.setdiff1d(np.arange(2, 872), pixels_of(plot, themes.current.danger, within=150)[1]).size in (1, 2, 3)


def test_tab_leads_through_the_plots(qtbot, app):
    for widget in (app.page.poincare, app.page.point_list):
        qtbot.keyClick(app.page.focusWidget(), Key.Key_Tab)
        assert app.page.focusWidget() is widget


def test_both_plots_are_saved_as_pictures(app, saved_picture, pixels_of):
    for plot in (app.page.chart, app.page.poincare):
        assert len(pixels_of(saved_picture(plot), LIGHT.j_peak)[0]) > 50
    assert not app.visits


def test_it_rests_while_hidden_and_catches_up(qtbot, app):
    app.page.hide()
    before = app.page.night
    app.document.commit(mark_reviewed(app.document.labels, 0, 600, "Ada"))
    qtbot.wait(150)
    assert app.page.night is before
    app.page.show()
    qtbot.waitUntil(lambda: tile(app, "Reviewed") == "50 %")


def test_an_unlabelled_night_is_unknown_not_zero(qtbot, show_page):
    app = show_page(NightView, Labels())
    qtbot.waitUntil(lambda: app.page.breathing is not None, timeout=20_000)
    assert {tile(app, title) for title in ("In bed", "Heart rate", "AF", "PVCs", "Movement", "With beats")} == {
        "unknown"
    }
    assert not app.page.grab().isNull()


def test_the_first_page_of_a_detection_is_not_taken_for_a_still_night(qtbot, show_page):
    app = show_page(NightView, Labels({J_TRACK: detected().beats(J_TRACK).between(0, 70)}))
    qtbot.waitUntil(lambda: app.page.night is not None, timeout=20_000)
    assert {tile(app, title) for title in ("In bed", "Heart rate", "AF", "Movement", "With beats")} == {"unknown"}


def test_it_screens_by_itself_and_leads_on_to_the_findings(qtbot, show_page, monkeypatch):
    monkeypatch.setattr("bcgview.gui.panels.findings.screener.screen_rhythm", partial(screen_rhythm, in_process=True))
    app = show_page(NightView, detected())
    qtbot.waitUntil(lambda: "min" in tile(app, "AF"), timeout=60_000)
    assert stamp_of(app.document.labels)
    assert int(tile(app, "PVCs")) > 5
    button = app.page.steps["findings"]
    assert button.text() == f"Findings: {len(app.page.night.findings)} to review"
    with qtbot.waitSignal(app.page.command_requested) as asked:
        qtbot.mouseClick(button, LEFT)
    assert asked.args == ["findings"]
    assert "beats have changed" not in app.page._hint.text()
    app.document.commit(add_beat(app.document.labels, J_TRACK, 100.0, "Ada"))
    qtbot.waitUntil(lambda: "beats have changed" in app.page._hint.text(), timeout=20_000)


def test_lanes_and_tiles_give_way_in_a_small_page_and_come_back(qtbot, app):
    page, chart = app.page, app.page.chart

    def shown():
        tiles = {title for title, (value, _) in page.tiles.labels.items() if value.isVisible()}
        return tiles, {lane.title for lane in chart.lanes}

    page.resize(4000, 2000)
    qtbot.waitUntil(lambda: "With beats" in shown()[0] and "Reviewed" in shown()[1])
    whole = shown()
    page.resize(page.minimumSizeHint())
    qtbot.waitUntil(lambda: "With beats" not in shown()[0] and "Movement" not in shown()[1])
    assert {"Heart rate", "AF", "Pauses", "PVCs", "Apnoea"} <= shown()[0]
    assert {"Heart rate", "Rhythm"} <= shown()[1]
    assert "Movement" in chart.left_out.toolTip()
    page.resize(4000, 2000)
    qtbot.waitUntil(lambda: shown() == whole)


def test_scored_apnoeas_come_before_the_hearts_sign_and_hrv_waits_for_the_screening(app):
    page = app.page
    apnoeas = Segments(Segment(at_s, at_s + 20, SegmentKind.APNOEA) for at_s in (100, 200))
    night = Night(page.night.recording, replace(page.night.labels, segments=apnoeas))
    page.tiles.show_night(night, night.breathing(), True)
    assert (tile(app, "Apnoea"), tile(app, "HRV (RMSSD)")) == ("2 scored", "…")


def cards_and_lanes(qtbot, night, breathing=None):
    qtbot.addWidget(tiles := NightTiles())
    tiles.show_night(night, breathing, False)
    cards = {title: (value.text(), detail.text()) for title, (value, detail) in tiles.labels.items()}
    return cards, {lane.title: lane for lane in night_lanes(night, breathing, 14)}


def test_no_pause_is_said_only_of_the_time_that_was_searched(qtbot):
    spoilt_end = Segments([Segment(120, 1200, SegmentKind.MOTION_2)])
    night = Night(simulated().recording, replace(detected(), segments=spoilt_end))
    breathing = night.breathing()
    cards, lanes = cards_and_lanes(qtbot, night, breathing)
    assert cards["Pauses"][0] == "none found"
    assert cards["Pauses"][1].startswith(("in 1 min 5", "in 2 min"))
    assert cards["Apnoea"][1] == f"no pause in {total_text(breathing.totals.assessed_s)}"
    assert lanes["Pauses"].instead == f"none found {cards['Pauses'][1]}"
    assert [lanes["Pauses"].reading(time_s) for time_s in (60, 600)] == ["none here", "not assessed"]
    cards, _ = cards_and_lanes(qtbot, Night(simulated().recording, detected(ecg=True)))
    assert cards["Pauses"] == ("none found", "of 3 s or more")


def test_no_legend_reads_as_a_verdict_on_the_night(qtbot):
    night = Night(simulated().recording, detected())
    breathing = night.breathing()
    for chance, keys in ((0.02, []), (0.9, ["● chance from 50 %"])):
        sign = replace(breathing.apnoea, chance=np.full(20, chance), why_not="")
        _, lanes = cards_and_lanes(qtbot, night, replace(breathing, apnoea=sign))
        assert [text for text, _ in lanes["Apnoea sign"].legend if "●" in text] == keys
    bed = [text for text, _ in lanes["In bed"].legend]
    assert (bed[0], bed[-1]) == ("● in bed", "● empty bed")


def test_a_card_gives_no_range_that_leaves_out_its_mean(qtbot):
    night = Night(simulated().recording, Labels({R_TRACK: detected(ecg=True).beats(R_TRACK)[:2]}))
    for rates, shown in (([19.8, np.nan], ""), ([19.8, 23.0], "20 to 23")):
        breathing = replace(night.breathing(), mean_bpm=21.0, rate_bpm=Series(np.array(rates)))
        cards, _ = cards_and_lanes(qtbot, night, breathing)
        assert cards["Breathing"] == ("21.0 /min", shown)
    assert cards["Heart rate"] == ("unknown", "ECG")
