import pytest
from PySide6.QtCore import Qt

from bcgview.analysis.rhythm.screening import adopt_screening, stamp_of
from bcgview.core.beat_edits import delete_range
from bcgview.core.findings import FindingKind, Verdict
from bcgview.core.labels import NO_BEATS, Change, TrackChange
from bcgview.core.segments import UNUSABLE_KINDS
from bcgview.gui.editing.overlays import Proposal
from bcgview.io.project import read_project_labels
from tests.rhythm_cases import findings_of, night_screening


def test_keys_walk_through_the_findings_and_each_verdict_is_one_saved_step(desk, qtbot, tmp_path):
    desk.display.views[0].hidden = True
    desk.show()
    desk.keys("jj")
    assert desk.viewport.centre_s == pytest.approx(desk.panel.findings[1].middle_s)
    assert not desk.display.first_of("R").hidden
    desk.keys("kxev")
    wanted = [Verdict.CONFIRMED, Verdict.REJECTED, Verdict.ECTOPIC, Verdict.CONFIRMED, None]
    assert [each.verdict for each in findings_of(read_project_labels(tmp_path / "night.bcgproj"))[:5]] == wanted
    image = desk.panel.table.viewport().grab().toImage()
    row = desk.panel.table.visualRect(desk.panel.table.rows.index(1, 3))
    drawn = [image.pixelColor(x, y) for x in range(row.left(), row.right()) for y in range(row.top(), row.bottom())]
    assert any(colour.green() > max(colour.red(), colour.blue()) + 40 for colour in drawn)
    desk.document.undo()
    desk.settle()
    assert desk.panel.table.current == desk.panel.findings[4]
    assert desk.panel.table.current.verdict is None


def test_a_finding_out_of_view_is_shown_before_it_can_be_judged(desk):
    desk.show()
    desk.keys("j")
    desk.viewport.go_to(10)
    desk.keys("k")
    assert desk.panel.findings[0].verdict is None
    desk.keys("k")
    assert desk.panel.findings[0].verdict is Verdict.CONFIRMED


def test_af_is_shown_at_its_onset_and_the_arrows_page_through_it(desk, qtbot):
    desk.show()
    qtbot.keyClick(desk.panel.table, Qt.Key.Key_Home)
    af = desk.panel.table.current
    assert af.kind is FindingKind.AF
    centre_s = af.start_s + desk.viewport.width_s / 4
    assert desk.viewport.centre_s == pytest.approx(centre_s)
    qtbot.keyClick(desk.panel.table, Qt.Key.Key_Right)
    assert desk.viewport.centre_s == pytest.approx(centre_s + 18)


def test_all_of_a_kind_are_judged_in_one_step(desk, qtbot):
    desk.show()
    before = desk.document.labels
    desk.panel.kind.setCurrentIndex(1 + list(FindingKind).index(FindingKind.PVC))
    qtbot.keyClick(desk.panel.table, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
    desk.keys("x")
    assert {(each.kind, each.verdict) for each in desk.panel.findings} == {
        (FindingKind.PVC, Verdict.REJECTED),
        (FindingKind.AF, None),
    }
    desk.document.undo()
    assert desk.document.labels == before


def test_nothing_is_committed_while_hidden(desk, qtbot):
    desk.gate.is_open = False
    desk.show()
    assert desk.panel.screening.progress.isVisible()
    desk.panel.hide()
    desk.gate.is_open = True
    desk.settle()
    assert stamp_of(desk.document.labels) is None
    desk.show()
    assert desk.panel.findings


def test_a_screening_that_was_asked_for_and_undone_stays_undone(desk):
    desk.document.commit(adopt_screening(desk.document.labels, night_screening()))
    desk.document.undo()
    desk.show()
    assert (stamp_of(desk.document.labels), desk.panel.findings) == (None, [])
    assert "not screened" in desk.panel.screening.message.text()


def test_a_step_that_can_be_redone_is_not_lost_to_an_unasked_screening(desk):
    desk.document.commit(delete_range(desk.document.labels, "J", 0, 5, "Kim"))
    desk.document.undo()
    desk.show()
    assert desk.document.redo()
    desk.settle()
    assert "beats have changed" in desk.panel.screening.message.text()


def test_cancel_and_failure_change_nothing_and_say_so(desk):
    bar, desk.gate.is_open = desk.panel.screening, False
    desk.show()
    bar.button.click()
    desk.settle()
    assert "not screened" in bar.message.text()
    desk.gate.is_open, desk.gate.problem = True, "It broke."
    bar.button.click()
    desk.settle()
    assert (bar.message.text(), stamp_of(desk.document.labels)) == ("It broke.", None)


def test_episodes_come_before_pvcs_and_a_filter_does_not_skip_the_first(desk):
    desk.show()
    first, second, *_ = desk.panel.findings
    assert (first.kind, second.kind) == (FindingKind.AF, FindingKind.PVC)
    assert second.start_s < first.start_s
    desk.panel.kind.setFocus()
    desk.panel.kind.setCurrentIndex(1 + list(FindingKind).index(FindingKind.PVC))
    desk.keys("j")
    assert desk.panel.table.current == second


def test_a_finding_is_tinted_but_never_a_range_that_keys_could_edit(desk):
    desk.show()
    desk.viewport.select_range(1, 2)
    desk.keys("j")
    shown = desk.overlays.proposal
    assert (shown.start_s, shown.end_s) == desk.panel.table.current.marked_range_s
    assert desk.viewport.selected_range is None
    desk.panel.hide()
    assert desk.overlays.proposal is None


def test_it_lets_go_of_its_finding_when_the_queue_shows_a_place(desk):
    desk.show()
    desk.keys("j")
    desk.overlays.show_proposal(place := Proposal("J", 1, 2))
    desk.keys("k")
    assert desk.overlays.proposal is place
    assert not any(each.verdict for each in desk.panel.findings)


def test_the_first_page_of_a_running_detection_is_not_screened(desk):
    whole = desk.document.labels
    rest, spans = whole.beats("J").between(60, 900), tuple(whole.segments)
    desk.document.commit(Change("Page", (TrackChange("J", rest, NO_BEATS),), segments_removed=spans))
    desk.show()
    assert stamp_of(desk.document.labels) is None
    assert "Only a part has J-peaks" in desk.panel.screening.message.text()
    desk.document.commit(Change("Detect", (TrackChange("J", NO_BEATS, rest),), segments_added=spans))
    desk.settle()
    assert stamp_of(desk.document.labels).fits(desk.document.labels)


def test_a_movement_marked_on_the_first_page_does_not_pass_for_a_finished_detection(desk):
    labels = desk.document.labels
    assert labels.segments.stretches(*UNUSABLE_KINDS).size
    desk.document.commit(Change("Page", (TrackChange("J", labels.beats("J").between(60, 900), NO_BEATS),)))
    desk.show()
    assert stamp_of(desk.document.labels) is None


def test_a_still_night_whose_run_was_removed_is_screened(desk):
    assert not desk.document.labels.runs
    desk.document.commit(Change("Lie still", segments_removed=tuple(desk.document.labels.segments)))
    desk.show()
    assert stamp_of(desk.document.labels)


def test_an_edit_undone_while_an_asked_screening_runs_can_still_be_redone(desk):
    desk.document.commit(delete_range(desk.document.labels, "J", 0, 5, "Kim"))
    desk.panel.screening.button.click()
    desk.document.undo()
    desk.show()
    assert stamp_of(desk.document.labels)
    assert desk.document.redo().description.startswith("Delete")


def test_an_unasked_screening_whose_beats_were_undone_meanwhile_is_dropped(desk):
    desk.gate.is_open = False
    desk.show()
    desk.document.undo()
    desk.gate.is_open = True
    desk.settle()
    assert stamp_of(desk.document.labels) is None
    assert "no J-peaks" in desk.panel.screening.message.text()
