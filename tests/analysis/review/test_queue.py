from dataclasses import replace

import numpy as np
import pytest

from bcgview.analysis import raters
from bcgview.analysis.review.group_edits import accept_beats
from bcgview.analysis.review.mends import Mend, settle
from bcgview.analysis.review.places import LONGEST_PLACE_S, Place
from bcgview.analysis.review.queue import ReviewQueue, touched_by
from bcgview.analysis.run_groups import group_runs
from bcgview.core.beat_edits import add_beat, delete_beats, move_beats, retype_beats
from bcgview.core.beats import J_FROM_R, J_TRACK, R_TRACK, Beats, BeatType, Origin
from bcgview.core.labels import Labels, Run
from bcgview.core.merges import merge_beats, record_run
from bcgview.core.recording import Role
from bcgview.core.stretches import covered_s, inside
from bcgview.dsp.long_filter import filtered_channel
from tests.reviewing import DURATION_S, beat_near, detected, episode, night, spoilt, waves


def queue_of(labels):
    return ReviewQueue.build(night().recording, labels, waves())


def place_at(queue, time_s):
    (rank,) = np.flatnonzero((queue.stretches[:, 0] <= time_s) & (queue.stretches[:, 1] > time_s))
    return queue.place(rank)


@pytest.mark.parametrize("ecg", [False, True])
@pytest.mark.parametrize(
    ("missed", "extra_after_s", "wording"),
    [(True, None, "add 1 J-peak"), (False, 0.45, "delete 1 J-peak"), (True, 0.17, "move 1 J-peak")],
)
def test_a_mistake_comes_first_and_its_mend_restores_the_truth(ecg, missed, extra_after_s, wording):
    true_s, right = beat_near(60), detected(ecg)
    labels = spoilt(right, [true_s] * missed, [true_s + extra_after_s] if extra_after_s else [])
    queue = queue_of(labels)
    place = queue.place(0)
    assert place.start_s < true_s + (extra_after_s or 0) < place.end_s
    mend = queue.mend(place)
    assert mend.wording(J_TRACK) == wording
    after = labels.apply(settle(labels, place, mend, "Ada"))
    np.testing.assert_allclose(after.beats(J_TRACK).time_s, right.beats(J_TRACK).time_s, atol=0.015)
    assert not len(after.reviewed(R_TRACK))
    assert after.reviewed(J_TRACK).tolist() == [[place.start_s, place.end_s]]


def test_each_reason_is_named():
    missed_s, extra_s = beat_near(30), beat_near(60) + 0.45
    alone = queue_of(spoilt(detected(), [missed_s], [extra_s], confidence=0.45))
    assert place_at(alone, missed_s).why.startswith("A beat-like wave has no mark; long interval (1.8")
    reasons = " ".join(place_at(alone, extra_s).reasons)
    assert all(words in reasons for words in ("low confidence (0.45)", "short interval", "odd shape"))
    with_ecg = queue_of(spoilt(detected(ecg=True), [missed_s], [extra_s]))
    assert "where the ECG expects one" in place_at(with_ecg, missed_s).why
    assert "No partner in the ECG" in place_at(with_ecg, extra_s).why


def test_another_detector_counts_only_where_it_mostly_agrees():
    labels, lacking_s = detected(), beat_near(50)
    time_s = labels.beats(J_TRACK).time_s
    other_s = np.where(time_s > 900, time_s + np.random.default_rng(0).uniform(-0.3, 0.3, len(time_s)), time_s)
    run = Run("dwt", "1", J_TRACK, 0, DURATION_S, Beats.at(other_s[time_s != lacking_s] + 0.05), channels=("BCG",))
    queue = queue_of(labels.apply(record_run(run)))
    assert "Another detector has no beat here" in place_at(queue, lacking_s).why
    assert covered_s(queue.stretches, 930, DURATION_S) < 5


@pytest.mark.parametrize("ecg", [False, True])
@pytest.mark.parametrize("rhythms", [False, True])
def test_af_does_not_flood_the_queue(ecg, rhythms):
    start_s, end_s = episode("af")
    assert covered_s(queue_of(detected(ecg, rhythms)).stretches, start_s, end_s) < 0.05 * (end_s - start_s)


def test_right_labels_have_nothing_serious_and_the_ecg_clears_early_beats():
    assert not queue_of(detected()).is_serious.any()
    assert len(queue_of(detected(ecg=True))) <= 2


def test_an_ecg_on_a_wrong_clock_is_not_believed():
    labels = detected(ecg=True)
    wrong = labels.beats(R_TRACK).changed(time_s=labels.beats(R_TRACK).time_s * 1.07 + 40).between(0, DURATION_S)
    queue = queue_of(replace(labels, tracks={**labels.tracks, R_TRACK: wrong}))
    places = map(queue.place, range(len(queue)))
    assert not [place for place in places if "ECG" in place.why]


def test_a_real_pause_is_shown_but_not_filled():
    beat_s, (bcg,) = beat_near(60), waves()[J_TRACK]
    samples = bcg.samples.copy()
    samples[slice(*bcg.index_range(beat_s - 0.3, beat_s + 0.55))] *= 0.15
    channels = {J_TRACK: [replace(bcg, samples=samples)]}
    queue = ReviewQueue.build(night().recording, spoilt(detected(), [beat_s]), channels)
    assert not queue.mend(place_at(queue, beat_s))


def test_no_mend_irons_out_ectopic_beats():
    queue = queue_of(detected())
    assert covered_s(queue.stretches, *episode("pvc")) > 0
    assert not any(queue.mend(queue.place(rank)) for rank in range(len(queue)))


def test_a_missed_r_peak_is_mended_on_its_own_track():
    true_s = beat_near(60, R_TRACK)
    queue = queue_of(spoilt(detected(ecg=True), [true_s], track=R_TRACK))
    place = queue.place(0)
    assert place.track == R_TRACK
    assert queue.mend(place).add_s == pytest.approx([true_s], abs=0.01)


def test_a_hole_is_offered_in_parts_that_fit_a_page():
    right = detected()
    labels = spoilt(right, right.beats(J_TRACK).between(40, 55).time_s)
    queue = queue_of(labels)
    while (place := queue.first_outside(())) and place.end_s < 60:
        assert place.end_s - place.start_s < LONGEST_PLACE_S + 1.5
        labels = labels.apply(settle(labels, place, queue.mend(place), "Ada"))
        queue = queue.updated(labels, place.start_s, place.end_s)
    np.testing.assert_allclose(labels.beats(J_TRACK).time_s, right.beats(J_TRACK).time_s, atol=0.015)


@pytest.mark.parametrize("accepting", [False, True])
def test_the_queue_ends_and_nothing_settled_comes_back(accepting):
    random, right = np.random.default_rng(1), detected(ecg=accepting)
    labels = spoilt(right, random.choice(right.beats(J_TRACK).time_s, 20), random.uniform(0, DURATION_S, 20))
    queue, settled = queue_of(labels), 0
    while place := queue.first_outside(()):
        assert not covered_s(labels.reviewed(place.track), place.start_s, place.end_s)
        change = settle(labels, place, queue.mend(place) if accepting else Mend(), "Ada")
        assert labels.apply(change).apply(change.inverse()) == labels
        labels, settled = labels.apply(change), settled + 1
        queue = queue.updated(labels, *touched_by(change))
        assert settled < 100
    assert settled >= 25
    assert not queue_of(labels).is_serious.any()


def test_a_mend_survives_detecting_again():
    labels = spoilt(detected(), [beat_near(30)], [beat_near(31) + 0.45])
    queue = queue_of(labels)
    after = labels.apply(settle(labels, queue.place(0), queue.mend(queue.place(0)), "Ada"))
    again = after.apply(merge_beats(after, J_TRACK, labels.beats(J_TRACK), 0, DURATION_S, ""))
    assert again.beats(J_TRACK) == after.beats(J_TRACK) != labels.beats(J_TRACK)


def test_a_persons_edits_are_not_undone_by_a_mend():
    labels = detected(ecg=True)
    labels = labels.apply(add_beat(labels, J_TRACK, beat_near(30) + 0.45, "Ada"))
    labels = labels.apply(delete_beats(labels, J_TRACK, labels.beats(J_TRACK).nearest(60), "Ada"))
    queue = queue_of(labels)
    assert (labels.beats(J_TRACK).origin == Origin.HUMAN).sum() == 1
    assert not any(queue.mend(queue.place(rank)) for rank in range(len(queue)))
    assert not inside(queue.stretches, beat_near(60))


@pytest.mark.parametrize("time_s", [[], [5.0], [5.0, 6.0, 7.0, 8.0, 9.0, 1199.99], [-3.0, 0.0, 1.0, 2.0, 3.0, 1300.0]])
def test_few_beats_and_no_signals_are_no_trouble(time_s):
    labels = Labels({J_TRACK: Beats.at(time_s, 0.3)} if time_s else {})
    for channels in (waves(), {}):
        queue = ReviewQueue.build(night().recording, labels, channels)
        for place in map(queue.place, range(len(queue))):
            assert 0 <= place.start_s < place.end_s <= DURATION_S
            assert labels.apply(settle(labels, place, queue.mend(place), "Ada")) != labels
        assert bool(len(queue)) == bool(time_s)


def test_a_beat_that_is_linked_to_an_r_peak_is_doubted_for_its_delay():
    labels, beat_s = detected(ecg=True), beat_near(60)
    r_s = labels.beats(R_TRACK).between(beat_s - 0.5, beat_s).time_s[0]
    why = place_at(queue_of(spoilt(labels, [beat_s], [r_s + 0.45])), r_s + 0.45).why.lower()
    assert "unusual delay after the r-peak (450 ms, usually 2" in why
    assert "no partner" not in why


def queue_with_a_dropout(*leads):
    """The R-peaks from 50 to 59 s are missing. Each of `leads` makes an ECG channel out of the true one."""
    recording, labels = night().recording, detected(ecg=True)
    ecgs = [replace(lead(recording.with_role(Role.ECG)[0]), name=f"Lead {n}") for n, lead in enumerate(leads)]
    recording = replace(recording, channels=(*recording.with_role(Role.BCG), *ecgs))
    labels = spoilt(labels, labels.beats(R_TRACK).between(50, 59).time_s, track=R_TRACK)
    channels = {**waves(), R_TRACK: [filtered_channel(ecg, (0.5, 40.0)) for ecg in ecgs]}
    return ReviewQueue.build(recording, labels, channels)


def dropping_to(values):
    def lead(ecg):
        samples = ecg.samples.copy()
        dropout = samples[slice(*ecg.index_range(50, 59))]
        dropout[:] = np.resize(values, len(dropout))
        return replace(ecg, samples=samples)

    return lead


@pytest.mark.parametrize(
    "leads",
    [
        [],
        [dropping_to(np.nan)],
        [dropping_to(0.7)],
        [lambda ecg: ecg.cropped(0, 50)],
        [lambda ecg: ecg.cropped(59, DURATION_S)],
        [dropping_to(0.0), dropping_to(np.nan)],
    ],
    ids=["no channel", "gap", "flat", "after its end", "before its start", "two leads"],
)
def test_nothing_is_asked_or_proposed_about_r_peaks_where_there_is_no_ecg(leads):
    queue = queue_with_a_dropout(*leads)
    asked = [(each.start_s, each.end_s) for each in map(queue.place, range(len(queue))) if each.track == R_TRACK]
    assert not covered_s(asked, 50.01, 58.99)
    assert not queue.mend(Place(R_TRACK, 51, 57, reasons=("any",))).add_s


def test_j_peaks_place_no_r_peak_in_noise():
    queue = queue_with_a_dropout(dropping_to(np.random.default_rng(0).normal(0, 0.02, 5000)))
    place = place_at(queue, 53)
    assert place.track == R_TRACK
    assert not queue.mend(place).add_s


def test_one_good_lead_is_enough_to_propose_r_peaks():
    queue = queue_with_a_dropout(lambda ecg: ecg, dropping_to(0.0))
    place = place_at(queue, 53)
    true_s = night().r_beats.between(place.start_s, place.end_s).time_s
    assert len(true_s) > 2
    assert queue.mend(place).add_s == pytest.approx(true_s, abs=0.01)


@pytest.mark.parametrize(("ecg", "origin"), [(False, Origin.HUMAN), (True, Origin.FROM_ECG)])
def test_a_mend_that_the_ecg_speaks_for_says_so_and_is_still_the_persons_decision(ecg, origin):
    labels = spoilt(detected(ecg), [beat_near(60)])
    queue = queue_of(labels)
    after = labels.apply(settle(labels, queue.place(0), queue.mend(queue.place(0)), "Ada"))
    added = after.beats(J_TRACK).nearest(beat_near(60), 0.02)
    assert (added.origin.tolist(), added.author.tolist(), added.is_decided.tolist()) == ([origin], ["Ada"], [True])
    assert not inside(queue_of(after).stretches, beat_near(60))
    again = after.apply(merge_beats(after, J_TRACK, labels.beats(J_TRACK), 0, DURATION_S, ""))
    assert again.beats(J_TRACK) == after.beats(J_TRACK)


@pytest.mark.parametrize(
    "verb",
    [
        lambda labels, beats: accept_beats(J_TRACK, beats, "Ada"),
        lambda labels, beats: retype_beats(J_TRACK, beats, BeatType.PVC, "Ada"),
        lambda labels, beats: move_beats(labels, J_TRACK, beats, beats.time_s + 0.03, "Ada"),
        lambda labels, beats: raters.settle(
            labels, Run("Kim", "", J_TRACK, 0, 9, Beats.at()), beats.time_s[0], np.nan, False, "Ada"
        ),
    ],
    ids=["accept", "type", "move together", "keep against a rater"],
)
def test_j_peaks_placed_from_r_keep_their_origin_through_a_decision_that_no_detector_undoes(verb):
    beats = Beats.at([1, 2, 3], [1, 0.4, 1], origin=Origin.FROM_ECG, author=J_FROM_R)
    labels = Labels({J_TRACK: beats})
    assert not labels.is_confirmed(J_TRACK).any()
    change = verb(labels, beats)
    after, decided = labels.apply(change), change.tracks[0].added
    assert set(after.beats(J_TRACK).origin) == {Origin.FROM_ECG}
    assert set(decided.author) == {"Ada"}
    assert after.apply(merge_beats(after, J_TRACK, Beats.at(), 0, 9, "")).beats(J_TRACK) == decided


def test_a_j_peak_from_r_that_is_moved_by_itself_is_placed_by_the_person():
    labels = Labels({J_TRACK: Beats.at([1], 0.9, origin=Origin.FROM_ECG, author=J_FROM_R)})
    after = labels.apply(move_beats(labels, J_TRACK, labels.beats(J_TRACK), [1.05], "Ada"))
    assert after.beats(J_TRACK).origin.tolist() == [Origin.HUMAN]


def test_a_track_of_a_later_release_is_left_alone():
    labels, later = detected(), Beats.at(np.arange(50.0))
    assert list(queue_of(replace(labels, tracks={**labels.tracks, "P": later})).doubts) == [J_TRACK]
    assert not group_runs([Run("later", "1", "P", 0.0, DURATION_S, later)], DURATION_S)
