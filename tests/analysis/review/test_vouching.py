from dataclasses import replace

import numpy as np
import pytest

from bcgview.analysis.review.mends import Mend, settle
from bcgview.analysis.review.queue import ReviewQueue
from bcgview.analysis.review.vouching import Sample, highest_error_rate, unreviewed, vouch_by_reference
from bcgview.analysis.vitals import Vitals
from bcgview.core.beat_edits import add_beat, delete_beats, move_beats
from bcgview.core.beats import Beats, Origin
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import SegmentKind
from bcgview.core.span_edits import mark_reviewed
from bcgview.core.stretches import covered_s, inside
from bcgview.simulate import simulate

R_S = np.cumsum(np.random.default_rng(0).uniform(0.8, 1.1, 310)) - 0.5
R_S = R_S[R_S < 279.5]
RECORDING = Recording((Channel("BCG", Role.BCG, 10, np.zeros(2800)),))


def queue_of(j_s, r_s=R_S, **fields):
    tracks = {"J": Beats.at(j_s, **{"confidence": 0.99} | fields), "R": Beats.at(r_s)}
    return ReviewQueue.build(RECORDING, Labels({name: beats for name, beats in tracks.items() if len(beats)}), {})


def test_no_error_is_vouched_for_and_the_queue_holds_all_the_rest():
    j_s = R_S + 0.2
    wrong_s = np.array([j_s[40], j_s[100] + 0.11, j_s[150] + 0.45])
    j_s = np.sort(np.r_[np.delete(j_s, [40, 100]), wrong_s[1:]])
    queue = queue_of(j_s, np.delete(R_S, np.s_[200:209]))
    agreed = queue.agreed()
    assert not inside(agreed, np.r_[wrong_s, R_S[200:209] + 0.2]).any()
    assert covered_s(agreed, 0, 280) > 255

    labels = queue.labels.apply(vouch_by_reference(queue.labels, agreed, "AB"))
    assert {(span.origin, span.author, span.text) for span in labels.segments} == {
        (Origin.FROM_ECG, "AB", "agrees with the reference")
    }
    queue, verdicts = ReviewQueue.build(RECORDING, labels, {}), 0
    while place := queue.first_outside(()):
        labels, verdicts = labels.apply(settle(labels, place, Mend(), "AB")), verdicts + 1
        queue = queue.updated(labels, place.start_s, place.end_s)
    assert verdicts <= 6
    assert labels.is_confirmed("J").all()
    assert covered_s(labels.reviewed("J"), 0, 280) > 279.5


def test_a_reference_on_another_clock_vouches_for_nothing():
    assert queue_of(R_S + 0.2, R_S * 1.02 + 31).agreed() is None


def test_beats_placed_from_the_ecg_are_no_agreement():
    assert not len(queue_of(R_S + 0.2, origin=Origin.FROM_ECG).agreed())


def test_a_persons_review_beside_it_does_not_pass_it_off_as_their_own():
    queue = queue_of(R_S + 0.2)
    labels = queue.labels.apply(vouch_by_reference(queue.labels, queue.agreed(), "AB"))
    labels = labels.apply(mark_reviewed(labels, 10, 20, "AB"))
    assert labels.segments.stretches(SegmentKind.REVIEWED, track="J", origin=Origin.HUMAN).tolist() == [[10, 20]]


def test_a_sample_counts_each_correction_once_and_comes_first_in_the_queue():
    confidence = np.where(np.arange(len(R_S)) == 77, 0.5, 0.99)
    queue = queue_of(R_S, (), confidence=confidence)
    trusted = queue.trusted(np.array([[0.0, 200.0]]))
    assert not inside(trusted, [R_S[77], 210]).any()
    assert covered_s(trusted, 0, 280) > 190
    sample = Sample.draw(queue.labels, trusted, np.random.default_rng(1))
    labels = queue.labels.apply(sample.kept_in(queue.labels))
    assert ReviewQueue.build(RECORDING, labels, {}).stretches.tolist() == sample.places.tolist()

    one, other = (labels.beats("J").nearest(at_s) for at_s in sample.places[:2].mean(axis=1))
    labels = labels.apply(delete_beats(labels, "J", one, "AB"))
    labels = labels.apply(move_beats(labels, "J", other, other.time_s + 0.1, "AB"))
    labels = labels.apply(add_beat(labels, "J", 250.123, "AB"))
    for row in sample.places.tolist():
        labels = labels.apply(mark_reviewed(labels, *row, "AB"))
    sample = Sample.in_labels(labels)
    assert (len(sample.unchecked(labels)), sample.errors(labels)) == (0, 2)
    labels = labels.apply(sample.vouch_for(labels, unreviewed(labels, trusted), "AB"))
    vouched = [span for span in labels.segments if span.origin is Origin.AUTO]
    assert vouched[0].text.startswith(f"2 of {len(sample.beats_s)} sampled beats were corrected, so at most 1")
    assert not labels.records
    assert Sample.in_labels(replace(labels, records={"review sample": {"run": "an earlier one"}})) is None


@pytest.mark.parametrize(("errors", "count"), [(0, 300), (2, 47), (5, 330)])
def test_the_stated_limit_is_that_of_the_exact_binomial_test(errors, count):
    from scipy.stats import binomtest

    limit = binomtest(errors, count, alternative="less").proportion_ci(0.95).high
    assert highest_error_rate(errors, count) == pytest.approx(limit)


def test_vouching_is_no_check_of_timing_or_type():
    night = simulate(180, seed=0)
    rough = night.j_beats.changed(
        time_s=night.j_beats.time_s + np.random.default_rng(0).uniform(-0.03, 0.03, len(night.j_beats))
    )
    labels = Labels({"J": rough.changed(origin=Origin.AUTO, confidence=0.99, type=0), "R": night.r_beats})
    agreed = ReviewQueue.build(night.recording, labels, {}).agreed()
    vouched = Vitals(night.recording, labels.apply(vouch_by_reference(labels, agreed, "AB"))).j.summary()
    seen = Vitals(night.recording, labels.apply(mark_reviewed(labels, 0, 180, "AB"))).j.summary()
    assert covered_s(agreed, 0, 180) > 170
    assert (np.isnan(vouched.hrv.rmssd_ms), np.isnan(seen.hrv.rmssd_ms)) == (True, False)
    assert (vouched.pvc_burden.coverage, seen.pvc_burden.coverage) == (0, 1)
