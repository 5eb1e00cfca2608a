"""What a poor signal looks like in the window, and how a review overrides it."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from bcgview.analysis.trust import Level
from bcgview.core.labels import Change, TrackChange
from bcgview.gui.shell.pages import Page
from tests.gui.panels.measures.test_vitals_panel import groups


def judged(app):
    badge = app.workspace.verdict
    app.wait_until(lambda: badge.refresher.is_idle and badge.verdict)
    return badge


@pytest.fixture
def doubtful(app):
    """The detector is unsure of every J-peak."""
    beats = app.labels.beats("J")
    app.workspace.document.commit(Change("Detect", (TrackChange("J", beats, beats.changed(confidence=0.4)),)))
    return app


def tint_of_intervals(app):
    lane = next(lane for lane in app.canvas.lanes if lane.name == "Intervals")
    image = app.canvas.grab().toImage()
    colours = [image.pixelColor(QPoint(x, int(lane.rect.top()) + 3)) for x in range(400, 700, 7)]
    return np.median([colour.red() - colour.blue() for colour in colours])


def test_a_clean_signal_is_called_good_and_nothing_is_tinted(app):
    assert judged(app).text() == "Signal: good"
    assert tint_of_intervals(app) <= 0


def test_a_poor_signal_is_said_on_top_and_each_withheld_figure_says_why(doubtful):
    app, badge = doubtful, judged(doubtful)
    assert badge.text() == "Signal: not interpretable"
    assert tint_of_intervals(app) > 8
    app.will_answer("OK")
    QTest.mouseClick(badge, Qt.MouseButton.LeftButton)
    assert badge.verdict.advice in app.asked[0]

    app.press("Ctrl+1")
    vitals = app.workspace.panels.vitals
    app.wait_until(lambda: vitals.is_up_to_date and vitals.verdict.isVisible())
    rows = groups(vitals)["Recording"]
    assert (rows["Heart rate (bpm)"][0], rows["RMSSD (ms)"][0]) == ("unknown", "unknown")
    assert rows["RMSSD (ms)"][2] != "unknown"
    assert "clear enough" in vitals.table.topLevelItem(0).child(0).toolTip(1)

    app.workspace.pages.show_page(Page.NIGHT)
    night = app.workspace.pages.currentWidget()
    app.wait_until(night.verdict.isVisible)
    assert night.verdict.heading.text() == badge.text()
    assert [label.text() for label in night.tiles.labels["HRV (RMSSD)"]] == ["unknown", "withheld"]


def test_a_review_overrides_the_doubt_and_undo_brings_it_back(doubtful):
    app = doubtful
    judged(app)
    app.focus_traces()
    app.press("Z", "R")
    assert judged(app).text() == "Signal: good"
    assert not len(app.workspace.overlays.doubted[Level.RATE])
    app.press("Ctrl+Z")
    assert judged(app).text() == "Signal: not interpretable"
