import numpy as np
import pytest
from PySide6.QtCore import QPoint, QRectF

from bcgview.core.beats import BeatType, Origin
from bcgview.core.segments import SegmentKind
from bcgview.gui.common.theme import LIGHT
from tests.gui.window.driver import typing


def spans(app, kind):
    return app.labels.segments.stretches(kind)


def test_pointing_and_one_key_deletes_and_a_rough_double_click_adds_it_back(app):
    before = app.times()
    app.point(app.at(before[4] + 0.1))
    app.press("D")
    assert app.times().tolist() == np.delete(before, 4).tolist()
    app.double_click(app.at(before[4] + 0.11))
    np.testing.assert_allclose(app.times(), before, atol=0.008)
    assert list(app.labels.beats("J")[4:5].rows())[0][3:] == (Origin.HUMAN, "AB")  # noqa: RUF015


def test_without_snap_a_beat_lands_on_the_click(app):
    time_s = app.times()[4] + 0.45
    app.press("S")
    app.double_click(app.at(time_s))
    assert app.times()[5] == pytest.approx(time_s, abs=0.006)


def test_the_arrow_keys_stop_at_a_missing_beat(app):
    before = app.times()
    app.press("Right", "Right", "Right", "D", "Left", "Right", "A")
    assert [entry.description for entry in app.workspace.document.project.history()[-2:]] == [
        "Delete J-peak",
        "Add J-peak",
    ]
    np.testing.assert_allclose(app.times(), before, atol=0.008)


def test_r_peaks_are_corrected_the_same_way(app):
    j_s, r_s = app.times(), app.times("R")
    app.press("Up", "Right", "V", "Right", ".", ".", ",")
    assert app.labels.beats("R").type[0] == BeatType.PVC
    assert app.times("R")[1] == pytest.approx(r_s[1] + 0.002)
    app.double_click(app.at(r_s[5], "ECG"))
    assert r_s[5] not in app.times("R")
    assert app.times().tolist() == j_s.tolist()


def test_dragging_moves_one_beat_and_never_the_view(app):
    app.press("+")
    before, page = app.times(), (app.workspace.viewport.start_s, app.workspace.viewport.width_s)
    app.drag(app.at(before[2]), app.at(before[2] + 0.3))
    assert app.times()[2] == pytest.approx(before[2] + 0.3, abs=0.03)
    app.press("Ctrl+Z")
    assert app.times().tolist() == before.tolist()
    assert (app.workspace.viewport.start_s, app.workspace.viewport.width_s) == page


def test_a_corrected_beat_is_drawn_differently(app):
    where = app.at(app.times()[3])
    assert app.pixels(LIGHT.j_peak, where) > 5
    assert app.pixels(LIGHT.human, where) == 0
    app.click(where)
    app.press("N")
    assert app.pixels(LIGHT.human, where) > 40


def test_a_dragged_range_is_shifted_and_deleted(app):
    before = app.times()
    app.drag(app.at(before[2] - 0.4), app.at(before[4] + 0.4))
    app.will_answer(typing("40"))
    app.press("Shift+S")
    np.testing.assert_allclose(app.times() - before, np.isin(range(len(before)), (2, 3, 4)) * 0.04, atol=1e-9)
    app.press("Del")
    assert app.times().tolist() == np.delete(before, (2, 3, 4)).tolist()


def test_a_range_from_the_keyboard(app):
    before = app.times()
    app.press("Right", "Right", "Shift+Right", "Shift+Right", "Shift+Right", "Shift+Left", "D")
    assert app.times().tolist() == np.delete(before, (1, 2)).tolist()


def test_a_range_over_several_pages(app):
    app.press("B", "PgDown", "PgDown", "B", "4")
    assert spans(app, SegmentKind.UNREADABLE).tolist() == [[0, 18]]


def test_no_key_acts_on_what_is_off_the_screen(app):
    app.drag(app.at(1.0), app.at(4.0))
    app.press("End", "D")
    assert len(app.labels.beats("J").between(1, 4)) >= 3


def test_one_key_reviews_the_page_and_moves_on(app):
    app.press("R", "R")
    assert app.labels.reviewed("J").tolist() == [[0, 19]]
    assert app.workspace.viewport.start_s == 18
    app.press("Home")
    assert app.pixels(LIGHT.good) > 3 * app.canvas.width()
    app.press("T")
    assert app.workspace.time_cursor.time_s == 19


def test_spans_are_marked_stretched_and_deleted_with_their_beats_coming_back(app):
    before = app.times()
    app.drag(app.at(2.0) + QPoint(0, 40), app.at(4.0))
    app.press("2")
    app.drag(app.in_span_row(4.0), app.in_span_row(6.0))
    np.testing.assert_allclose(spans(app, SegmentKind.MOTION_2), [[2, 6]], atol=0.02)
    assert not len(app.labels.beats("J").between(2.02, 5.98))
    app.click(app.in_span_row(3.0))
    app.press("D")
    assert not len(spans(app, SegmentKind.MOTION_2))
    assert app.times().tolist() == before.tolist()


def test_posture_and_a_note_from_the_keyboard(app):
    app.will_answer(typing("l"), typing("<b>snores</b>"))
    app.press("5", "7", "L")
    assert sorted(span.text for span in app.labels.segments) == ["<b>snores</b>", "left"]
    app.wait_until(lambda: app.window.status.readout.text().startswith("Note: <b>snores</b>"))
    on_bar = QPoint(app.canvas.gutter_px + 60, 12)
    assert app.pixels(LIGHT.text, on_bar, tolerance=70) > 10, "the note is not written on its bar"


def test_move_all_like_this_one(app):
    before = app.times()
    app.click(app.at(before[5]))
    app.press("W", "W")
    offset_s = app.times()[5] - before[5]
    app.press("M")
    assert offset_s > 0.1
    assert np.median(np.abs(app.times()[:100] - before[:100] - offset_s)) < 0.01
    assert (app.labels.beats("J").origin == Origin.HUMAN).sum() == 1


def test_propose_j_from_r_keeps_a_deletion(app, truth):
    app.click(app.at(app.times()[3]))
    app.press("D", "P")
    assert set(app.labels.beats("J").origin) == {Origin.FROM_ECG}
    np.testing.assert_allclose(app.times()[:50], np.delete(truth.j_beats.time_s, 3)[:50], atol=0.012)


def test_a_key_with_nothing_to_act_on_says_so(app):
    app.point(app.at(app.times()[2] + 0.48))
    before = app.labels
    app.press("D")
    assert app.labels is before
    assert "no J-peak at the cursor" in app.window.status.message.text()


def test_undo_shows_the_place_at_the_same_zoom(app):
    app.press("Right", "D", "End", "Ctrl+Z")
    assert (app.workspace.viewport.start_s, app.workspace.viewport.width_s) == (0, 10)


def test_what_is_hidden_is_not_reviewed(app):
    app.press("Up", "H", "R")
    assert (len(app.labels.reviewed("J")), len(app.labels.reviewed("R"))) == (1, 0)
    display = app.workspace.display
    for view in display.views:
        display.toggle_hidden(view)
    app.press("R")
    assert app.labels.reviewed("J").tolist() == [[0, 10]]
    assert "BCG is hidden" in app.window.status.message.text()


def test_spans_that_overlap_get_a_row_each(app):
    app.drag(app.at(3.0) + QPoint(0, 40), app.at(5.0))
    app.will_answer(typing("l"), typing("snores"))
    app.press("5", "7")
    bars = {span: app.canvas.bar_of(span) for span in app.labels.segments}
    assert not QRectF.intersects(*bars.values())
    for span, bar in bars.items():
        app.click(bar.center().toPoint())
        assert app.workspace.time_cursor.span == span
        assert app.pixels(LIGHT.text, QPoint(int(bar.left()) + 30, int(bar.center().y())), 5, 70) > 5, "it has no name"


@pytest.mark.parametrize(("answer", "moved"), [("Move those too", True), ("Leave those", False)])
def test_moving_all_alike_asks_about_reviewed_beats_on_the_old_wave(app, answer, moved):
    before = app.times()
    app.press("R")
    app.click(app.at(before[15]))
    app.will_answer(answer)
    app.press("W", "W", "M")
    assert ((app.times()[:8] - before[:8] > 0.1) == moved).all()
    assert np.median(app.times()[20:100] - before[20:100]) > 0.1


def test_the_last_page_says_what_is_left(app):
    status = app.window.status.message
    app.press("End", "R")
    app.wait_until(lambda: "T goes to what is left" in status.text(), 5)
    app.press("Z", "R")
    app.wait_until(lambda: "All beats are reviewed" in status.text(), 5)


def test_a_recording_that_is_all_reviewed_can_still_be_moved_to_another_wave(app):
    before = app.times()
    app.will_answer("Move those too")
    app.press("Z", "R", "0", "Home")
    app.click(app.at(before[5]))
    app.press("W", "W", "M")
    assert (app.times()[:100] - before[:100] > 0.1).all()
