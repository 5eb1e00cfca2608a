import numpy as np
import pytest

from bcgview.analysis.comparison import ECG, REVIEWED, disagreements_s, reference_choices, score_table
from bcgview.analysis.run_groups import group_runs
from bcgview.core.beat_edits import add_beat
from bcgview.core.beats import J_TRACK, R_TRACK, Beats, Origin
from bcgview.core.labels import Labels, Run
from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.span_edits import add_span, mark_reviewed

R_S = np.cumsum(np.random.default_rng(0).uniform(0.8, 1.1, 100))
J_S = R_S + 0.2


def run(name, time_s, start_s=0, end_s=100, **params):
    return Run(name, "1", J_TRACK, start_s, end_s, Beats.at(time_s).between(start_s, end_s), params, ("BCG",))


def labelled(*runs, j_s=J_S):
    labels = Labels({J_TRACK: Beats.at(j_s), R_TRACK: Beats.at(R_S)}, runs={each.id: each for each in runs})
    return labels, group_runs(runs, 100)


def f1_by_name(labels, groups, reference):
    return {row.name: round(row.score.f1) for row in score_table(labels, groups, reference, 100)}


def test_small_runs_with_the_same_settings_are_one_entry_in_which_the_latest_counts():
    runs = [run("a", J_S), run("a", [11, 14], 10, 20), run("a", [13, 21], 12, 22), run("a", [31], 30, 40, x=1)]
    groups = group_runs([*runs, run("a", J_S)], 100)
    assert [(group.name, len(group.runs)) for group in groups] == [("a", 1), ("a (2)", 2), ("a (3)", 1), ("a (4)", 1)]
    assert groups[1].beats.time_s.tolist() == [11, 13, 21]
    assert groups[1].stretches.tolist() == [[10, 22]]


def test_adopting_scattered_runs_is_one_reversible_change_that_keeps_human_beats():
    labels, (group,) = labelled(run("a", [11, 14], 10, 20), run("a", [51], 50, 60), j_s=[5, 12, 30, 55])
    labels = labels.apply(add_beat(labels, J_TRACK, 14.1, "Ada"))
    change = group.adoption(labels)
    assert labels.apply(change).beats(J_TRACK).time_s.tolist() == [5, 11, 14.1, 30, 51]
    assert labels.apply(change).apply(change.inverse()) == labels


def test_runs_are_scored_against_the_ecg_over_their_own_range():
    labels, groups = labelled(run("half", J_S[::2]), run("part", J_S, 20, 50))
    assert f1_by_name(labels, groups, ECG) == {"Working J": 100, "half": 67, "part": 100}


def test_a_span_that_a_person_marked_unusable_is_not_held_against_a_run():
    labels, groups = labelled(run("a", J_S[(R_S < 30) | (R_S > 60)]))
    for origin, expected in ((Origin.AUTO, 81), (Origin.HUMAN, 100)):
        marked = labels.apply(add_span(labels, Segment(30, 60, SegmentKind.EMPTY_BED, origin=origin)))
        assert f1_by_name(marked, groups, ECG)["a"] == pytest.approx(expected, abs=1)


def test_reviewed_labels_judge_only_reviewed_spans():
    labels, groups = labelled(run("early", J_S[J_S < 40]), run("late", J_S, 60, 90))
    assert list(reference_choices(labels, groups)) == [ECG]
    labels = labels.apply(mark_reviewed(labels, 0, 40, "Ada"))
    early, late = score_table(labels, groups, REVIEWED, 100)
    assert early.cells()[:3] == ["100.0"] * 3
    assert late.cells()[:3] == ["n/a"] * 3


def test_an_imported_run_is_a_reference():
    imported = Run("marks.csv", "", J_TRACK, 0, 100, Beats.at(J_S[:50], origin=Origin.IMPORTED))
    labels, groups = labelled(imported, run("a", J_S[::2]))
    assert reference_choices(labels, groups)[imported.id] == "marks.csv"
    assert f1_by_name(labels, groups, imported.id) == {"Working J": 100, "a": 67}


def test_disagreements_are_missing_and_added_beats_but_no_steady_lag():
    lacking, adding = np.delete(J_S, 20) + 0.15, np.sort(np.r_[np.delete(J_S, 20), J_S[70] + 0.4])
    labels, groups = labelled(run("a", lacking), run("b", adding), run("c", J_S, 40, 50))
    assert disagreements_s(labels, groups) == pytest.approx([J_S[20], J_S[70] + 0.4])
    assert disagreements_s(Labels(), groups[:2]) == pytest.approx([J_S[70] + 0.4])


@pytest.mark.parametrize(("kind", "extra"), [(SegmentKind.MOTION_1, 0), (SegmentKind.EMPTY_BED, 10)])
def test_nobody_knows_the_beats_in_a_movement_but_an_empty_bed_has_none(kind, extra):
    labels, groups = labelled(run("a", J_S, 0, 100), j_s=np.delete(J_S, slice(30, 40)))
    labels = labels.apply(add_span(labels, Segment(J_S[30] - 0.3, J_S[39] + 0.3, kind, origin=Origin.AUTO)))
    labels = labels.apply(mark_reviewed(labels, 0, 100, "Ada"))
    (row,) = score_table(labels, groups, REVIEWED, 100)
    assert (len(row.score.extra_s), len(row.score.missed_s)) == (extra, 0)
    assert len(disagreements_s(labels, groups)) == extra
