from dataclasses import replace

from PySide6.QtCore import QPoint

from bcgview.core.beat_edits import delete_beats
from bcgview.core.beats import Beats, Origin
from bcgview.core.labels import NO_BEATS, Change, TrackChange
from bcgview.core.recording import Role
from bcgview.gui.common.theme import LIGHT
from tests.gui.window.driver import save_with_beats


def confirm_every_place(app):
    queue, count = app.workspace.pages.queue, 0
    app.wait_until(lambda: queue.mend is not None)
    while queue.place and queue.mend is not None and count < 30:
        app.press("K")
        count += 1
    return count


def test_one_command_and_a_few_verdicts_review_all_against_the_ecg(app, truth):
    beats = app.labels.beats("J")
    app.workspace.document.commit(Change("Miss one", (TrackChange("J", beats[60:61], NO_BEATS),)))
    app.will_answer("Mark as reviewed")
    app.press("Ctrl+Shift+R")
    assert "agree beat for beat" in app.asked[0]
    assert confirm_every_place(app) <= 3
    assert app.labels.is_confirmed("J").all()
    assert len(app.labels.beats("J")) == len(truth.j_beats)


def test_without_a_reference_a_checked_sample_states_its_error_rate(app):
    document = app.workspace.document
    document.commit(Change("No ECG", (TrackChange("R", app.labels.beats("R"), NO_BEATS),)))
    app.will_answer("Check the sample", "Mark as reviewed")
    app.press("Ctrl+Shift+R")
    queue = app.workspace.pages.queue
    app.wait_until(lambda: queue.mend is not None)
    document.commit(delete_beats(app.labels, "J", app.labels.beats("J").nearest(queue.place.middle_s), "AB"))
    for _ in range(5):
        app.wait_until(lambda: queue.place and queue.mend is not None)
        app.press("X")
    app.wait_until(lambda: any(span.origin is Origin.AUTO for span in app.labels.segments))
    assert app.asked[1].startswith("1 of ")
    assert "95 % confidence" in app.asked[1]
    assert app.labels.is_confirmed("J").mean() > 0.8


def test_a_straps_beats_are_drawn_with_their_delays(empty_app, truth, tmp_path):
    bed = replace(truth.recording, channels=truth.recording.with_role(Role.BCG))
    app = empty_app
    app.open(save_with_beats(tmp_path / "bed.edf", bed, {"J": truth.j_beats, "R": Beats.at([])}))
    assert "R to J, ms" not in [lane.name for lane in app.canvas.lanes]
    app.workspace.document.commit(Change("Import", (TrackChange("R", NO_BEATS, truth.r_beats),)))
    marks, links = app.canvas.lanes[1:3]
    at = QPoint(round(app.canvas.x_of(truth.r_beats.time_s[3])), round(marks.rect.center().y()))
    assert app.pixels(LIGHT.r_peak, at, tolerance=50) > 8
    assert (links.name, links.items[0].isVisible()) == ("R to J, ms", True)
