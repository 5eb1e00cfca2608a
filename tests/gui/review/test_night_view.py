from functools import partial

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt

from bcgview.analysis.rhythm.screening import screen, stamp_of
from bcgview.core.beat_edits import add_beat
from bcgview.core.beats import J_TRACK
from bcgview.core.labels import Labels
from bcgview.core.segments import SegmentKind
from bcgview.core.span_edits import mark_reviewed
from bcgview.gui.common.theme import DARK, LIGHT, themes
from bcgview.gui.review.night_view import NightView
from tests.reviewing import beat_near, detected, episode, spoilt

LEFT, Key = Qt.MouseButton.LeftButton, Qt.Key


@pytest.fixture
def app(qtbot, show_page, monkeypatch):
    monkeypatch.setattr("bcgview.gui.panels.findings.screener.Screener.follow_labels", lambda self: None)
    app = show_page(NightView, spoilt(detected(ecg=True, rhythms=True), [beat_near(60)]))
    qtbot.waitUntil(lambda: app.page.breathing is not None, timeout=20_000)
    return app


def tile(app, title):
    return app.page.tiles.labels[title][0].text()


def test_af_is_drawn_at_its_time_in_both_themes(app, pixels_of):
    chart, (start_s, end_s) = app.page.chart, episode("af")
    for theme in (LIGHT, DARK):
        themes.apply(theme)
        columns = np.flatnonzero(np.bincount(pixels_of(chart, theme.series[0])[1]) > 10)
        assert (columns.min(), columns.max()) == pytest.approx((chart.x_of(start_s), chart.x_of(end_s)), abs=2)
    assert tile(app, "AF") == "2 min 30 s"
    assert app.page.minimumSizeHint().height() <= 620


def test_a_click_or_the_keys_visit_a_time(qtbot, app):
    chart = app.page.chart
    qtbot.mouseClick(chart, LEFT, pos=QPoint(round(chart.x_of(600)), 200))
    for key in (Key.Key_Right, Key.Key_Return):
        qtbot.keyClick(chart, key)
    assert app.visits == pytest.approx([600, 612], abs=1)


def test_a_click_beside_a_thin_span_visits_that_span(qtbot, app):
    chart, twitch = app.page.chart, app.document.labels.segments.stretches(SegmentKind.MOTION_1)[0]
    lane = chart.lane_rects()[[lane.title for lane in chart.lanes].index("Movement")]
    qtbot.mouseClick(chart, LEFT, pos=QPoint(round(chart.x_of(twitch.mean())) + 3, round(lane.center().y())))
    assert app.visits == [twitch.mean()]


def test_a_poincare_point_leads_to_the_missed_beat_and_goes_once_that_is_mended(qtbot, app):
    plot = app.page.poincare
    qtbot.mousePress(plot, LEFT, pos=plot.position_of(700, 1650).toPoint())
    qtbot.mouseRelease(plot, LEFT, pos=plot.position_of(1100, 2000).toPoint())
    assert app.page.point_list.model().rowCount() == 1
    qtbot.keyClick(plot, Key.Key_Return)
    assert app.visits == pytest.approx([beat_near(60)], abs=1.1)
    app.document.commit(add_beat(app.document.labels, J_TRACK, beat_near(60), "Ada"))
    qtbot.waitUntil(lambda: app.page.point_list.model().rowCount() == 0)


def test_the_arrows_select_poincare_points(qtbot, app):
    for key in (Key.Key_Left, Key.Key_Down) * 4:
        qtbot.keyClick(app.page.poincare, key)
    assert len(app.page.poincare.chosen) > 10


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
    monkeypatch.setattr("bcgview.gui.panels.findings.screener.screen", partial(screen, in_process=True))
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
