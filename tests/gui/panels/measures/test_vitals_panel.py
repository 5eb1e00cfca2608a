import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from bcgview.analysis.vitals import Vitals
from bcgview.core.beat_edits import delete_range, retype_beats
from bcgview.core.beats import Beats, BeatType
from bcgview.core.labels import Change, Labels
from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.span_edits import add_span
from bcgview.gui.panels.vitals_panel import VitalsPanel
from bcgview.gui.panels.vitals_rows import describe_part


@pytest.fixture
def panel(desk):
    return desk.show(VitalsPanel(desk.document, desk.viewport, desk.overlays))


def groups(panel):
    items = map(panel.table.topLevelItem, range(panel.table.topLevelItemCount()))
    return {
        group.text(0).split(",")[0]: {
            row.text(0): [row.text(column) for column in range(1, 5)]
            for row in map(group.child, range(group.childCount()))
        }
        for group in items
    }


def test_it_shows_j_j_beside_r_r_with_coverage(panel, truth):
    rows = groups(panel)["Recording"]
    for column, beats in ((0, truth.j_beats), (2, truth.r_beats)):
        rmssd_ms = 1000 * np.sqrt(np.mean(np.diff(beats.time_s, 2) ** 2))
        assert rows["RMSSD (ms)"][column : column + 2] == [f"{rmssd_ms:.1f}", "99 %"]
    assert rows["PVC burden (%)"][0] == "unknown"


def test_the_trends_follow_a_correction_while_the_panel_is_hidden(desk, qtbot):
    panel = VitalsPanel(desk.document, desk.viewport, desk.overlays)
    qtbot.addWidget(panel)

    def at_a_minute():
        desk.settled(panel)
        return {(each.lane, each.name): np.interp(60, each.time_s, each.values) for each in desk.overlays.trends}

    before = at_a_minute()
    assert list(before) == [("Heart rate", "5 s"), ("Heart rate", "30 s"), ("Breathing", "30 s")]
    assert np.isfinite(list(before.values())).all()
    desk.document.commit(delete_range(desk.document.labels, "J", 55, 65, "Me"))
    assert np.isnan(list(at_a_minute().values())).tolist() == [True, False, False]
    desk.document.undo()
    assert at_a_minute() == before
    assert panel.table.topLevelItemCount() == 0


def test_the_selection_and_the_postures_come_and_go(panel, desk):
    desk.document.commit(add_span(desk.document.labels, Segment(0, 70, SegmentKind.POSTURE, "=<b>left")))
    desk.viewport.select_range(10, 20)
    found = groups(desk.settled(panel))
    assert list(found) == ["Selection", "Recording", "=<b>left"]
    assert found["Selection"]["SDNN (ms)"][0] == "unknown" != found["Selection"]["Heart rate (bpm)"][0]
    panel.table.actions()[0].trigger()
    assert "\n'=<b>left" in QApplication.clipboard().text()
    desk.viewport.clear_range()
    desk.document.undo()
    assert list(groups(desk.settled(panel))) == ["Recording"]


def test_a_high_burden_is_flagged(panel, desk):
    assert not panel.warning.isVisible()
    desk.document.commit(retype_beats("J", desk.document.labels.beats("J")[::5], BeatType.PVC, "Me"))
    assert groups(desk.settled(panel))["Recording"]["PVC burden (%)"][0].startswith("▲ 20")
    assert "above 10 %" in panel.warning.text()


def test_the_poincare_plot_shows_the_chosen_part_and_leads_to_its_beats(panel, desk, qtbot):
    desk.viewport.select_range(100, 130)
    points = desk.settled(panel).chart.picture.points[-1]
    assert 100 < points.time_s.min() < points.time_s.max() < 130
    index = points.x.argmax()
    desk.click(panel.chart, points.x[index], points.y[index])
    assert desk.viewport.centre_s == pytest.approx(points.time_s[index], abs=0.3)
    qtbot.keyClick(panel.table, Qt.Key.Key_End)
    assert panel.chart.picture.points[-1].time_s.min() < 5


def test_it_says_that_hrv_may_include_af_until_a_rhythm_is_known(panel, desk):
    assert panel.unscreened.isVisible()
    desk.document.commit(Change("Rhythm", segments_added=(Segment(0, 15, SegmentKind.RHYTHM, "af"),)))
    assert not desk.settled(panel).unscreened.isVisible()


def test_a_small_burden_does_not_read_as_none(desk):
    beats = Beats.at(np.arange(1, 4001) * 0.03, confidence=1.0)
    labels = Labels({"J": beats})
    labels = labels.apply(retype_beats("J", beats[5:6], BeatType.PVC, "Me"))
    part = describe_part(Vitals(desk.document.recording, labels), "Recording", np.array([[0.0, 120.0]]))
    assert part.rows[2].cells[0].text == "< 0.1"


def test_the_share_of_checked_beats_does_not_pass_for_the_burdens_time(panel, desk):
    desk.document.commit(retype_beats("J", desk.document.labels.beats("J")[::5], BeatType.PVC, "Me"))
    rows = groups(desk.settled(panel))["Recording"]
    assert rows["PVC burden (%)"][1:] == ["", "", ""]
    assert rows["  beats checked"] == ["20 %", "", "", ""]
