"""Scoring a night in the real window."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest

from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.sleep import score_stage, spans_of
from bcgview.core.span_edits import add_span
from bcgview.gui.common.theme import themes


def stages(app):
    return [(span.start_s, span.end_s, span.text) for span in spans_of(app.labels, SegmentKind.STAGE)]


def test_one_key_scores_an_epoch_and_moves_on_and_the_keys_come_back(app):
    beats, bar = app.times(), app.workspace.pages.scoring
    app.press("Y", "W", "2", "4", "2")
    assert stages(app) == [(0, 30, "wake"), (30, 90, "n2")]
    assert bar.place.text().startswith("Epoch 4 of")
    app.press("Ctrl+Z")
    assert (app.workspace.viewport.start_s, app.workspace.viewport.end_s) == (60, 90)
    app.press("R", "PgUp", "Shift+Space", "U")
    assert stages(app) == [(0, 30, "wake"), (60, 90, "rem")]
    assert np.array_equal(app.times(), beats)
    assert not spans_of(app.labels, SegmentKind.MOTION_2, SegmentKind.UNREADABLE, SegmentKind.REVIEWED)
    app.press("Esc", "2")
    assert not bar.is_open
    assert len(spans_of(app.labels, SegmentKind.MOTION_2)) == 1


def test_the_epoch_follows_a_click_and_the_page_and_a_range_scores_all_that_it_touches(app):
    app.press("Y")
    app.workspace.viewport.show(55, 30)
    app.press("1")
    app.workspace.viewport.show(0, 90)
    app.click(app.at(40))
    app.press("3")
    assert stages(app) == [(30, 60, "n3"), (60, 90, "n1")]
    app.workspace.viewport.show(0, 90)
    app.workspace.viewport.select_range(20, 50)
    app.press("W")
    assert stages(app) == [(0, 60, "wake"), (60, 90, "n1")]


def test_an_event_needs_a_range_and_replaces_the_one_under_it(app):
    bar, viewport = app.workspace.pages.scoring, app.workspace.viewport
    app.press("Y", "O")
    assert "Drag over the event" in bar.remark.text()
    viewport.select_range(5, 20)
    app.press("O")
    viewport.select_range(10, 16)
    app.press("H")
    assert "10 s or more" in bar.remark.text()
    QTest.mouseClick(bar.buttons["Lights off"], Qt.MouseButton.LeftButton)
    scored = [
        (span.start_s, span.end_s, span.kind.value) for span in app.labels.segments if span.kind.traits.is_scoring
    ]
    assert scored == [(0, 0, "lights"), (10, 16, "hypopnoea")]


def test_the_hypnogram_comes_and_goes_in_the_night_view(app):
    document, view = app.workspace.document, app.workspace.pages.night

    def is_rem_drawn():
        if not view.chart.lanes or view.chart.lanes[0].title != "Sleep stage":
            return False
        point, image = view.chart.rows[0].box.point_of(45, -1).toPoint(), view.chart.grab().toImage()
        x, y = (point * image.devicePixelRatio()).toTuple()
        # The row's rule runs through the bar.
        return sum(image.pixelColor(x, y + step) == QColor(themes.current.accent) for step in range(-3, 4)) >= 2

    app.press("F3")
    app.wait_until(lambda: view.night)
    count = len(view.chart.rows)
    document.commit(score_stage(document.labels, 30, 60, "rem", "AB"))
    app.wait_until(is_rem_drawn)
    assert [view.chart.lanes[0].reading(time_s) for time_s in (10, 45)] == ["Unscored", "REM"]
    document.commit(score_stage(document.labels, 30, 60, None, "AB"))
    app.wait_until(lambda: len(view.chart.rows) == count)
    assert view.chart.clock.sceneBoundingRect().top() - view.chart.rows[-1].box.sceneBoundingRect().bottom() < 3


def test_the_sleep_page_lists_an_exit_that_leads_to_its_traces(app):
    document, view = app.workspace.document, app.workspace.pages.sleep
    document.commit(add_span(document.labels, Segment(40, 65, SegmentKind.EMPTY_BED)))
    app.press("Ctrl+L")
    app.wait_until(lambda: view.boxes and view.boxes["Out of bed"].table.isVisible())
    assert view.boxes["Sleep"].note.text().startswith("Not assessed")
    table = view.boxes["Out of bed"].table
    assert table.as_text().splitlines()[1:] == ["Exit\t0:00:40\t0:01:05\t25 s"]
    QTest.mouseClick(
        table.viewport(), Qt.MouseButton.LeftButton, pos=table.visualItemRect(table.topLevelItem(0)).center()
    )
    assert app.workspace.pages.shows_traces
    assert app.workspace.viewport.centre_s == 40
    app.press("Ctrl+L", "Y", "2")
    assert stages(app) == [(30, 60, "n2")]
