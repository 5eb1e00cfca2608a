import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcgview.analysis.intervals import beat_intervals, gaps_of, normal_intervals, without_outliers
from bcgview.analysis.rates import heart_rate, mean_rate
from bcgview.core.beats import Beats, BeatType
from bcgview.core.recording import Channel, Recording, Role

STEADY_S = np.arange(121.0)


@given(st.lists(st.floats(0, 60), unique=True, max_size=80), st.floats(0, 60), st.floats(0.01, 20))
def test_no_interval_crosses_an_excluded_stretch(times_s, start_s, length_s):
    excluded = [(start_s, start_s + length_s)]
    beats = Beats.at(np.round(times_s, 3))
    for intervals in (without_outliers(beat_intervals(beats.time_s, excluded)), normal_intervals(beats, excluded)):
        assert ((intervals.end_s < start_s) | (intervals.start_s >= start_s + length_s)).all()


@pytest.mark.parametrize("time_s", [np.delete(STEADY_S, 40), np.insert(STEADY_S, 41, 40.3)], ids=["missed", "false"])
def test_a_wrong_beat_costs_coverage_and_leaves_the_rate(time_s):
    rates = heart_rate(time_s, 120)
    assert rates.bpm == pytest.approx([60] * 4)
    assert rates.coverage[1] < 0.97 < rates.coverage[0]


def test_an_irregular_heart_keeps_its_intervals():
    time_s = np.cumsum(0.7 * np.exp(np.random.default_rng(0).normal(0, 0.22, 600)))
    rate = mean_rate(without_outliers(beat_intervals(time_s)), time_s[[0, -1]])
    assert rate.coverage > 0.97
    assert rate.bpm == pytest.approx(60 / np.diff(time_s).mean(), abs=0.7)


def test_a_window_with_too_few_beats_is_unknown():
    rates = heart_rate(STEADY_S, 150, excluded=[(32, 58)])
    assert np.isnan(rates.bpm).tolist() == [False, True, False, False, True]
    assert np.isnan(heart_rate(np.empty(0), 60).bpm).all()


def test_five_second_windows_follow_a_change_even_of_a_slow_heart():
    time_s = np.r_[np.arange(0, 60, 1.5), np.arange(60, 120.1, 1.2)]
    assert heart_rate(time_s, 120, 5).bpm == pytest.approx([40] * 12 + [50] * 12)


@pytest.mark.parametrize(("early_s", "kind"), [(0.0, BeatType.PVC), (0.3, BeatType.NORMAL), (0.15, BeatType.NORMAL)])
def test_typed_and_premature_beats_are_not_normal(early_s, kind):
    at_50 = STEADY_S == 50
    normal = normal_intervals(Beats.at(STEADY_S - early_s * at_50, type=np.where(at_50, kind, BeatType.NORMAL)))
    assert normal.start_s.tolist() == [second for second in range(120) if second not in (49, 50)]


def test_deep_sinus_arrhythmia_is_normal():
    time_s = np.cumsum(1.1 + 0.2 * np.sin(np.arange(300) * 1.4))
    assert len(normal_intervals(Beats.at(time_s))) == 299


def test_a_gap_counts_only_where_every_channel_of_the_track_has_it():
    def channel(name, role, first, stop):
        samples = np.zeros(100)
        samples[first:stop] = np.nan
        return Channel(name, role, 1.0, samples)

    recording = Recording(
        (channel("a", Role.BCG, 10, 30), channel("b", Role.BCG, 20, 40), channel("e", Role.ECG, 5, 7))
    )
    assert gaps_of(recording, "J").tolist() == [[20, 30]]
    assert gaps_of(recording, "R").tolist() == [[5, 7]]


@pytest.mark.parametrize("every", [2, 3, 4, 9])
def test_ectopic_beats_leave_the_rate_true(every):
    time_s = STEADY_S.copy()
    time_s[30:90:every] -= 0.45
    ectopic_s = time_s[30:90:every]
    assert len(without_outliers(beat_intervals(time_s))) < 120
    rate = mean_rate(without_outliers(beat_intervals(time_s), ectopic_s), (0, 121))
    assert (rate.bpm, rate.coverage) == pytest.approx((60, 120 / 121))


@pytest.mark.parametrize("missed", [39, 41])
def test_a_missed_beat_beside_an_ectopic_one_is_still_left_out(missed):
    time_s = STEADY_S - 0.45 * (STEADY_S == 40)
    assert without_outliers(beat_intervals(np.delete(time_s, missed)), time_s[40:41]).length_s.max() < 1.5
