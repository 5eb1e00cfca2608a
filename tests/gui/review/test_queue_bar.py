import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QPushButton, QVBoxLayout, QWidget

from bcgview.analysis.review.queue import ReviewQueue
from bcgview.core.beat_edits import add_beat
from bcgview.core.beats import J_TRACK, Beats
from bcgview.core.labels import Labels, Run
from bcgview.core.merges import adopt_run
from bcgview.gui.editing.cursor import Cursor
from bcgview.gui.editing.overlays import Overlays, Proposal
from bcgview.gui.review.queue_bar import QueueBar
from bcgview.io.project import Project
from tests.reviewing import DURATION_S, beat_near, detected, spoilt

MISSED_S = (30, 70, 110)


@pytest.fixture
def start(qtbot, opened):
    def start_on(labels=None, project=None, width_s=10):
        app = opened(labels or spoilt(detected(ecg=True), [beat_near(each) for each in MISSED_S]), project)
        app.viewport.show(500, width_s)
        app.overlays, cursor = Overlays(), Cursor(app.viewport, app.display.views[0])
        app.bar = bar = QueueBar(app.document, app.viewport, app.display, cursor, app.overlays)
        app.text = lambda: " | ".join(label.text() for label in bar.findChildren(QLabel))
        qtbot.addWidget(bar)
        assert not bar.is_open
        bar.next_place()
        qtbot.waitUntil(lambda: "Looking" not in app.text())
        return app

    return start_on


def count(app):
    return len(app.document.labels.beats(J_TRACK))


def test_it_shows_the_place_and_a_click_mends_it_in_one_undoable_step(qtbot, start):
    app = start(width_s=20)
    place, before = app.bar.place, app.document.labels
    assert (app.viewport.centre_s, app.viewport.width_s) == pytest.approx((place.middle_s, 20))
    assert all(words in app.text() for words in ("No J-peak where the ECG expects one", "add 1 J-peak", "3 serious"))
    assert len(app.overlays.proposal.add_s) == 1
    qtbot.mouseClick(app.bar.findChildren(QPushButton)[0], Qt.MouseButton.LeftButton)
    assert count(app) == len(before.beats(J_TRACK)) + 1
    assert app.bar.place.start_s != place.start_s
    assert "2 serious" in app.text()
    app.document.undo()
    assert app.document.labels == before
    qtbot.waitUntil(lambda: "3 serious" in app.text())
    assert app.bar.place == place


def test_a_long_reason_is_shown_whole_on_a_small_screen(qtbot, start, monkeypatch):
    why = "No J-peak where the ECG expects one; " * 8
    monkeypatch.setattr("bcgview.analysis.review.places.Place.why", why)
    app, page = start(), QWidget()
    qtbot.addWidget(page)
    layout = QVBoxLayout(page)
    layout.addWidget(app.bar)
    layout.addStretch(1)
    page.resize(1366, 600)
    page.show()
    assert why in app.text()
    for label in app.bar.findChildren(QLabel):
        text = label.fontMetrics().boundingRect(label.rect(), Qt.TextFlag.TextWordWrap, label.text())
        assert text.height() <= label.height()


def test_skipping_changes_nothing_and_comes_round(start):
    app = start()
    before, seen = app.document.labels, []
    while app.bar.place not in seen:
        seen.append(app.bar.place)
        app.bar.next_place()
    assert len(seen) >= 3
    assert app.bar.place == seen[0]
    assert app.document.labels is before
    app.bar.dismiss()
    assert app.overlays.proposal is None
    assert not app.bar.is_open


def test_rejected_places_stay_settled_after_a_restart(start, tmp_path):
    app = start(project=Project.create(tmp_path / "a.bcgproj", []))
    before = count(app)
    while app.bar.place:
        app.bar.reject()
    assert count(app) == before
    app.document.project.close()
    with Project.open(tmp_path / "a.bcgproj") as project:
        assert "No doubtful places are left" in start(Labels(), project).text()


@pytest.mark.parametrize("page_s", [(900, 10), (0, DURATION_S)])
def test_a_verdict_needs_the_place_in_view(start, page_s):
    app = start()
    before = app.document.labels
    app.viewport.show(*page_s)
    app.bar.accept()
    assert app.document.labels is before
    assert app.viewport.centre_s == pytest.approx(app.bar.place.middle_s)


def test_the_zoom_changes_only_if_beats_cannot_be_seen_and_no_place_outgrows_the_page(start):
    assert start(width_s=DURATION_S).viewport.width_s == 10
    app = start(spoilt(detected(), detected().beats(J_TRACK).between(40, 55).time_s), width_s=2)
    assert app.viewport.width_s == 2
    assert app.bar.place.end_s - app.bar.place.start_s == pytest.approx(2)


def test_an_edit_by_hand_withdraws_the_mend_and_costs_no_search(start, monkeypatch):
    app = start()
    before, place = count(app), app.bar.place
    with monkeypatch.context() as patch:
        patch.setattr(ReviewQueue, "updated", None)
        app.document.commit(add_beat(app.document.labels, J_TRACK, app.bar.mend.add_s[0] + 0.004, "Ada"))
    assert not app.overlays.proposal.add_s
    app.bar.accept()
    assert count(app) == before + 1
    assert app.document.labels.reviewed(J_TRACK).tolist() == [[place.start_s, place.end_s]]


def test_it_follows_a_detector_that_finishes_later(qtbot, start):
    app = start(Labels())
    assert "no beats to review" in app.text()
    beats = Beats.at(spoilt(detected(), [beat_near(30)]).beats(J_TRACK).between(0, 100).time_s, 0.99)
    app.document.commit(adopt_run(app.document.labels, Run("auto", "1", J_TRACK, 0, 100, beats, channels=("BCG",))))
    qtbot.waitUntil(lambda: "long interval" in app.text())


def test_it_closes_when_a_finding_is_shown(start):
    app = start()
    app.overlays.show_proposal(finding := Proposal(J_TRACK, 1, 2))
    assert not app.bar.is_open
    assert app.overlays.proposal is finding
