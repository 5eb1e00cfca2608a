from dataclasses import replace

import numpy as np
import pytest

from bcgview.analysis.raters import compare_raters, import_rater, rater_name, rater_runs, settle
from bcgview.core.beats import Beats, BeatType, Origin
from bcgview.core.clock import Clock
from bcgview.core.errors import UserError
from bcgview.core.labels import Labels, Run
from bcgview.core.merges import merge_beats, run_behind
from bcgview.core.segments import Segment, SegmentKind, Segments

SECONDS = np.arange(1.0, 60.0)
THEIRS_S = np.r_[np.delete(SECONDS + 0.08 * (SECONDS == 20) + 0.01 * (SECONDS == 25), 9), 40.5]
THEIRS = Beats.at(THEIRS_S, type=np.where(THEIRS_S == 30, BeatType.PVC, BeatType.NORMAL))


def imported(mine=(), theirs=()):
    labels = Labels({"J": Beats.at(SECONDS)}, Segments(mine))
    labels = labels.apply(import_rater(labels, Labels({"J": THEIRS}, Segments(theirs)), "Kim", 60))
    return labels, rater_runs(labels)[0]


def settled(take_theirs):
    labels, run = imported()
    while len(found := compare_raters(labels, run, 60).unsettled):
        labels = labels.apply(settle(labels, run, found.mine_s[0], found.theirs_s[0], take_theirs, "me"))
    return labels, run


def test_the_other_raters_marks_are_not_where_the_settled_beats_came_from():
    labels, _ = settled(take_theirs=True)
    detected = Run("auto", "2", "J", 0, 60, Beats.at(SECONDS), channels=("BCG",))
    assert run_behind(labels, "J") is None
    assert run_behind(replace(labels, runs={detected.id: detected, **labels.runs}), "J") is detected


def test_missing_moved_retyped_and_extra_beats_are_disagreements():
    found = compare_raters(*imported(), 60)
    assert found.unsettled.time_s.tolist() == [10, 20.08, 30, 40.5]
    assert (found.same, found.differing) == (56, 4)
    assert len(compare_raters(*imported(), 60, same_place_s=0.005).unsettled) == 5


def test_only_what_both_reviewed():
    mine, theirs = ([Segment(*span, SegmentKind.REVIEWED, track="J")] for span in ((0, 35.5), (15.5, 60)))
    found = compare_raters(*imported(mine, theirs), 60, reviewed_only=True)
    assert (found.unsettled.time_s.tolist(), found.same) == ([20.08, 30], 18)
    assert compare_raters(*imported(), 60, reviewed_only=True).same == 0


def test_taking_theirs_makes_the_tracks_agree():
    labels, run = settled(take_theirs=True)
    assert compare_raters(labels, run, 60).differing == 0
    assert labels.beats("J").nearest(30).type[0] == BeatType.PVC


def test_keeping_mine_closes_the_disagreement_and_survives_a_detector():
    labels, run = settled(take_theirs=False)
    assert compare_raters(labels, run, 60).differing == 4
    after = labels.apply(merge_beats(labels, "J", THEIRS, 0, 60, "Detect"))
    assert after.beats("J").time_s == pytest.approx(SECONDS, abs=0.011)


def test_undo_reopens_and_a_new_import_does_not():
    labels, run = imported()
    change = settle(labels, run, 10.0, np.nan, False, "me")
    after = labels.apply(change)
    assert after.apply(change.inverse()) == labels
    after = after.apply(import_rater(after, Labels({"J": THEIRS}), "Kim", 60))
    (run,) = rater_runs(after)
    assert len(compare_raters(after, run, 60).unsettled) == 3


@pytest.mark.parametrize(("mine_s", "theirs_s"), [(20.01, 20.08), (np.nan, 30.0)])
def test_a_beat_that_was_edited_meanwhile_is_not_settled(mine_s, theirs_s):
    with pytest.raises(UserError, match="just been edited"):
        settle(*imported(), mine_s, theirs_s, True, "me")


def test_their_r_peaks_are_carried_to_my_clock():
    theirs = Labels({"R": Beats.at([11.0])}, clock=Clock(10))
    (run,) = import_rater(Labels(clock=Clock(3)), theirs, "Kim", 60).runs_added
    assert run.beats.time_s.tolist() == [4]


def test_a_rater_is_named_by_their_edits_and_needs_beats():
    assert rater_name(Labels({"J": Beats.at([1], origin=Origin.HUMAN, author="Kim")}), "night") == "Kim (night)"
    with pytest.raises(UserError, match="no beats"):
        import_rater(Labels(), Labels(), "Kim", 60)


def test_unusable_time_is_parted_by_who_marked_it():
    mine, theirs = [Segment(0, 10, SegmentKind.MOTION_1)], [Segment(4, 20, SegmentKind.EMPTY_BED)]
    assert compare_raters(*imported(mine, theirs), 60).unusable == (6, 4, 10)
    reviewed = [Segment(8, 15, SegmentKind.REVIEWED, track="J")]
    assert compare_raters(*imported(mine + reviewed, theirs + reviewed), 60, reviewed_only=True).unusable == (2, 0, 5)
