import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcgview.core import beat_edits, merges, span_edits
from bcgview.core.beats import Beats, BeatType, Origin
from bcgview.core.clock import Clock
from bcgview.core.errors import UserError
from bcgview.core.labels import Labels, Run
from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.stretches import inside
from tests.editing import VERBS, random_edit, random_run


def run_of(time_s, track="J"):
    return Run("made-up", "1", track, 0.0, 11.0, Beats.at(time_s, 0.9, author="made-up"))


def detected(labels, time_s, track="J"):
    return labels.apply(merges.adopt_run(labels, run_of(time_s, track)))


def times(labels, track="J"):
    return labels.beats(track).time_s.round(6).tolist()


def spans(labels, kind):
    return labels.segments.stretches(kind).tolist()


@pytest.fixture
def labels():
    return detected(Labels(), [1, 2, 3, 4, 5, 6])


def test_a_deleted_beat_stays_deleted_when_it_is_found_again_a_little_off(labels):
    labels = labels.apply(beat_edits.delete_beats(labels, "J", labels.beats("J").nearest(2), "AB"))
    assert times(detected(labels, [1.03, 2.03, 3.03])) == [1.03, 3.03]


def test_a_deleted_range_stays_empty(labels):
    labels = labels.apply(beat_edits.delete_range(labels, "J", 1.5, 4.5, "AB"))
    assert times(detected(labels, [1, 2.5, 3.5, 5])) == [1, 5]


def test_a_moved_beat_is_not_found_again_at_its_old_place(labels):
    labels = labels.apply(beat_edits.move_beats(labels, "J", labels.beats("J").nearest(2), [2.4], "AB"))
    assert times(detected(labels, [1, 2, 2.45, 3])) == [1, 2.4, 3]


def test_a_reviewed_span_neither_gains_nor_loses_beats(labels):
    labels = labels.apply(span_edits.mark_reviewed(labels, 0, 3.5, "AB"))
    assert times(detected(labels, [1.5, 2.5, 4.5])) == [1, 2, 3, 4.5]


def test_reviewing_before_there_is_an_ecg_does_not_keep_its_beats_out(labels):
    labels = labels.apply(span_edits.mark_reviewed(labels, 0, 10, "AB"))
    assert times(detected(labels, [0.8, 1.8], "R"), "R") == [0.8, 1.8]


def test_adding_beside_a_mark_replaces_it_and_keeps_its_type(labels):
    labels = labels.apply(beat_edits.retype_beats("J", labels.beats("J").nearest(2), BeatType.PVC, "AB"))
    labels = labels.apply(beat_edits.add_beat(labels, "J", 2.1, "CD"))
    assert list(labels.beats("J").between(1.5, 2.5).rows()) == [(2.1, 1.0, BeatType.PVC, Origin.HUMAN, "CD")]


def test_a_move_never_swallows_a_corrected_beat(labels):
    labels = labels.apply(beat_edits.add_beat(labels, "J", 2.5, "AB"))
    with pytest.raises(UserError, match="already there"):
        beat_edits.move_beats(labels, "J", labels.beats("J").nearest(2), [2.48], "AB")


def test_an_unusable_span_clears_automatic_beats_only_and_gives_them_back(labels):
    labels = labels.apply(beat_edits.add_beat(labels, "J", 3.0, "AB"))
    span = Segment(1.5, 4.5, SegmentKind.MOTION_2, author="AB")
    labels = labels.apply(span_edits.add_span(labels, span))
    assert times(labels) == [1, 3, 5, 6]
    labels = labels.apply(merges.with_freed_beats(labels, span_edits.delete_span(labels, span, "AB")))
    assert times(labels) == [1, 2, 3, 4, 5, 6]


def test_a_span_cuts_those_that_it_contradicts_and_no_others(labels):
    for span in (
        Segment(0, 10, SegmentKind.MOTION_1),
        Segment(0, 10, SegmentKind.POSTURE, "left"),
        Segment(4, 6, SegmentKind.EMPTY_BED),
    ):
        labels = labels.apply(span_edits.add_span(labels, span))
    assert spans(labels, SegmentKind.MOTION_1) == [[0, 4], [6, 10]]
    assert spans(labels, SegmentKind.POSTURE) == [[0, 10]]


def test_an_automatic_span_that_was_deleted_does_not_come_back(labels):
    found = [Segment(start_s, start_s + 1, SegmentKind.MOTION_1, origin=Origin.AUTO) for start_s in (1.5, 4.5)]
    labels = labels.apply(merges.adopt_with_spans(labels, run_of([1, 2, 3, 4, 5]), found, "Detect"))
    assert times(labels) == [1, 3, 4]
    labels = labels.apply(span_edits.delete_span(labels, found[0], "AB"))
    labels = labels.apply(merges.adopt_with_spans(labels, run_of([1, 2, 3, 4, 5]), found, "Detect"))
    assert spans(labels, SegmentKind.MOTION_1) == [[4.5, 5.5]]
    assert times(labels) == [1, 2, 3, 4]


def test_reviewed_pages_join_and_can_be_cut_again(labels):
    for start_s in (0, 3, 6):
        labels = labels.apply(span_edits.mark_reviewed(labels, start_s, start_s + 3.5, "AB"))
    assert len(labels.segments) == 1
    assert labels.apply(span_edits.unmark_reviewed(labels, 2, 4)).reviewed("J").tolist() == [[0, 2], [4, 9.5]]


def test_another_clock_carries_the_r_peaks_and_their_deletions_along(labels):
    labels = detected(labels, [1, 2, 3], "R")
    labels = labels.apply(beat_edits.delete_beats(labels, "R", labels.beats("R").nearest(2), "AB"))
    for clock in (Clock(7, 0), Clock(0.5, 10_000)):
        labels = labels.apply(merges.set_clock(labels, clock))
    assert times(labels, "R") == [1.51, 3.53]
    assert times(detected(labels, [1.51, 2.52, 3.53], "R"), "R") == [1.51, 3.53]
    assert times(labels) == [1, 2, 3, 4, 5, 6]


@given(st.lists(st.sampled_from(VERBS), min_size=5, max_size=25), st.integers(0, 10**6), st.sampled_from("JR"))
def test_detecting_again_keeps_every_human_decision(verbs, seed, track):
    rng, before = np.random.default_rng(seed), Labels()
    for verb in ["detect all", *verbs]:
        before = before.apply(random_edit(before, verb, rng))
    after = before.apply(merges.adopt_run(before, random_run(rng, track)))
    assert after.confirmed(track) == before.confirmed(track)
    assert after.segments == before.segments
    assert not inside(after.deleted(track), after.beats(track).time_s[~after.is_confirmed(track)]).any()


def test_the_wave_chosen_for_all_beats_outlasts_detection_and_spans(labels):
    beats = labels.beats("J")
    labels = labels.apply(merges.retime_beats(labels, "J", beats, beats.time_s + 0.14))
    labels = detected(labels, [1, 2, 3, 4, 5, 6, 7])
    assert times(labels) == [1.14, 2.14, 3.14, 4.14, 5.14, 6.14, 7.14]
    labels = labels.apply(span_edits.add_span(labels, span := Segment(1.5, 4.5, SegmentKind.MOTION_1)))
    labels = labels.apply(merges.with_freed_beats(labels, span_edits.delete_span(labels, span, "AB")))
    assert times(labels) == [1.14, 2.14, 3.14, 4.14, 5.14, 6.14, 7.14]


def test_beats_freed_from_a_span_are_not_reviewed(labels):
    labels = labels.apply(span_edits.add_span(labels, span := Segment(1.5, 4.5, SegmentKind.MOTION_1)))
    labels = labels.apply(span_edits.mark_reviewed(labels, 0, 10, "AB"))
    labels = labels.apply(merges.with_freed_beats(labels, span_edits.delete_span(labels, span, "AB")))
    assert (times(labels), labels.confirmed("J").time_s.tolist()) == ([1, 2, 3, 4, 5, 6], [1, 5, 6])
