import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcgview.analysis.scoring import fit_lag_s, match_beats, score_beats

HEART_S = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.2, 101))
times = st.lists(st.integers(0, 3000), unique=True, max_size=40).map(lambda ms: np.sort(np.array(ms, float)) / 1000)


@given(times, times)
def test_matching_is_one_to_one_and_leaves_no_close_pair_over(reference_s, detected_s):
    ours, theirs = match_beats(reference_s, detected_s, 0.075)
    assert (np.diff(ours) > 0).all()
    assert (np.diff(theirs) > 0).all()
    assert (np.abs(reference_s[ours] - detected_s[theirs]) < 0.0751).all()
    assert (np.abs(np.delete(reference_s, ours)[:, None] - np.delete(detected_s, theirs)) > 0.075).all()


def test_a_beat_detected_twice_is_one_hit_and_one_error():
    score = score_beats(HEART_S, np.sort(np.r_[HEART_S, HEART_S + 0.02]), lag_s=0)
    assert (score.sensitivity, score.precision) == (100, 50)


@pytest.mark.parametrize("lag_s", [-0.3, 0, 0.2137, 0.55])
def test_the_lag_is_found(lag_s):
    assert fit_lag_s(HEART_S, HEART_S[::2] + lag_s) == pytest.approx(lag_s)


def test_a_metronome_is_matched_at_the_smallest_lag():
    assert fit_lag_s(np.arange(5, 20, 0.5), np.arange(0, 25, 0.5) + 0.1) == pytest.approx(0.1)


def test_each_kind_of_error_is_counted():
    detected_s = HEART_S + 0.2
    detected_s[50] += 0.05
    score = score_beats(HEART_S, np.sort(np.r_[np.delete(detected_s, 10), detected_s[30] + 0.3]))
    assert score.missed_s == pytest.approx([detected_s[10]])
    assert score.extra_s == pytest.approx([detected_s[30] + 0.3])
    assert score.f1 == pytest.approx(100 * 100 / 101)
    assert (score.coverage, score.within30) == (97, 95)
    assert score.interval_error_ms == pytest.approx(100 / 97)


def test_only_what_the_reference_covers_is_scored():
    assert score_beats(np.r_[HEART_S[10:30], HEART_S[60:90]], HEART_S).f1 == 100
    score = score_beats(HEART_S, HEART_S[:20] + 0.2, within=np.array([[0, HEART_S[19] + 0.01]]))
    assert (score.f1, score.intervals) == (100, 19)


def test_what_cannot_be_known_is_nan():
    silent, blind = score_beats(HEART_S, np.empty(0)), score_beats(np.empty(0), HEART_S)
    assert silent.f1 == 0
    assert all(map(math.isnan, (silent.precision, silent.lag_s, silent.interval_error_ms, blind.f1, blind.within30)))
