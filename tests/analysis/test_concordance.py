import numpy as np
import pytest

from bcgview.analysis.concordance import pooled
from bcgview.analysis.raters import compare_raters, import_rater, rater_runs, settle_offset
from bcgview.core.beats import Beats, Origin
from bcgview.core.labels import Labels
from bcgview.core.segments import UNUSABLE_KINDS, Segment, SegmentKind, Segments

BEATS_S = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.1, 200))


def rater(beats, spans=(), reviewed=(0, 200), origin=Origin.HUMAN):
    return Labels({"J": beats}, Segments([*spans, Segment(*reviewed, SegmentKind.REVIEWED, "", origin, track="J")]))


def compared(mine, theirs):
    labels = mine.apply(import_rater(mine, theirs, "Kim", 200))
    return labels, compare_raters(labels, rater_runs(labels)[0], 200, reviewed_only=True)


def test_kappa_is_scikit_learns_for_each_recording_and_for_all():
    score = pytest.importorskip("sklearn.metrics", reason="scikit-learn is not installed").cohen_kappa_score
    random, parts = np.random.default_rng(1), []
    types, seconds = random.integers(0, 4, (2, 3, 2, 200))
    for each in (types, seconds):
        each[:, 1] = np.where(random.random((3, 200)) < [[0.2], [0.6], [0.9]], each[:, 0], each[:, 1])
    for part_types, part_seconds in zip(types, seconds, strict=True):
        spans = [[Segment(s, s + 1, UNUSABLE_KINDS[k]) for s, k in enumerate(row) if k] for row in part_seconds]
        two = [rater(Beats.at(BEATS_S, type=part_types[index]), spans[index]) for index in (0, 1)]
        parts.append(compared(*two)[1].concordance)
        assert parts[-1].figures()["type_kappa"] == pytest.approx(score(*part_types))
        assert parts[-1].figures()["span_kappa"] == pytest.approx(score(*part_seconds))
    assert pooled(parts).figures()["type_kappa"] == pytest.approx(score(*np.hstack(types)))
    assert pooled(parts).figures()["span_kappa"] == pytest.approx(score(*np.hstack(seconds)))


def test_what_is_undefined_is_unknown():
    same = compared(rater(Beats.at(BEATS_S)), rater(Beats.at(BEATS_S)))[1].concordance.texts()
    assert [same[key] for key in ("beat_f1", "type_kappa", "span_kappa")] == ["100.0", "unknown", "unknown"]
    for theirs in (rater(Beats.at(BEATS_S), reviewed=(100, 200)), rater(Beats.at(BEATS_S), origin=Origin.FROM_ECG)):
        apart = compared(rater(Beats.at(BEATS_S), reviewed=(0, 100)), theirs)[1].concordance.figures()
        assert {key for key, value in apart.items() if value is not None} == {"compared_s", "paired_beats"}


def test_postures_count_where_both_gave_one():
    mine = [Segment(0, 50, SegmentKind.POSTURE, "left"), Segment(50, 200, SegmentKind.POSTURE, "right")]
    theirs = [Segment(0, 60, SegmentKind.POSTURE, "left"), Segment(60, 100, SegmentKind.POSTURE, "right")]
    found = compared(rater(Beats.at(BEATS_S), mine), rater(Beats.at(BEATS_S), theirs))[1].concordance
    assert found.figures()["posture_kappa"] == pytest.approx(0.8)


@pytest.mark.parametrize("offset_s", [0.06, -0.12, 0.26])
@pytest.mark.parametrize("take_theirs", [False, True])
def test_a_steady_offset_is_measured_and_settled_in_one_step(offset_s, take_theirs):
    late_s = offset_s + np.random.default_rng(2).normal(0, 0.008, 200)
    labels, found = compared(rater(Beats.at(BEATS_S)), rater(Beats.at((BEATS_S + late_s)[2:])))
    figures = found.concordance.figures()
    assert figures["beat_f1"] == pytest.approx(200 * 198 / 398)
    assert figures["offset_ms"] == pytest.approx(1000 * late_s[2:].mean())
    assert figures["offset_sd_ms"] == pytest.approx(1000 * late_s[2:].std(ddof=1))
    assert (found.same, found.steady_offset_s) == (0, pytest.approx(offset_s, abs=0.003))
    after = labels.apply(settle_offset(labels, rater_runs(labels)[0], found.steady_offset_s, take_theirs))
    left = compare_raters(after, rater_runs(after)[0], 200, reviewed_only=True)
    assert (left.same, len(left.unsettled), left.steady_offset_s) == (198, 2, 0)
    assert np.median(after.beats("J").time_s - BEATS_S) == pytest.approx(offset_s * take_theirs, abs=0.003)


def test_an_offset_of_only_some_beats_is_not_steady():
    theirs = Beats.at(BEATS_S + 0.1 * (BEATS_S > 60))
    assert compared(rater(Beats.at(BEATS_S)), rater(theirs))[1].steady_offset_s == 0
