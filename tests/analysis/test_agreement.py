import math

import numpy as np
import pytest
from scipy import stats

from bcgview.analysis.agreement import agreement_statistics, agreement_with_ecg
from bcgview.analysis.plot_data import Box, figure_text, thinned
from bcgview.core.beats import Beats
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import Segment, SegmentKind, Segments

R_S = np.cumsum(np.random.default_rng(0).uniform(0.8, 1.2, 99))
RECORDING = Recording((Channel("BCG", Role.BCG, 1.0, np.zeros(100)),))


def agreement(j_s, *spans):
    return agreement_with_ecg(RECORDING, Labels({"R": Beats.at(R_S), "J": Beats.at(j_s)}, Segments(spans)))


def test_the_statistics_agree_with_scipy_and_scikit_learn():
    metrics = pytest.importorskip("sklearn.metrics")
    random = np.random.default_rng(0)
    reference = random.uniform(50, 90, 40)
    measured = reference + random.normal(0.6, 2, 40)
    ours = agreement_statistics(np.r_[reference, 70, np.nan], np.r_[measured, np.nan, 70])

    assert (ours.pairs, ours.left_out, ours.coverage) == (40, 1, 40 / 41)
    assert ours.mae == pytest.approx(metrics.mean_absolute_error(reference, measured))
    assert ours.rmse**2 == pytest.approx(metrics.mean_squared_error(reference, measured))
    assert ours.mape_percent == pytest.approx(100 * metrics.mean_absolute_percentage_error(reference, measured))
    assert ours.pearson_r == pytest.approx(stats.pearsonr(reference, measured).statistic)
    assert (ours.t, ours.p) == pytest.approx(tuple(stats.ttest_rel(measured, reference)))
    limits = stats.norm.interval(0.95, np.mean(measured - reference), stats.tstd(measured - reference))
    assert (ours.lower_limit, ours.upper_limit) == pytest.approx(limits, abs=1e-3)


@pytest.mark.filterwarnings("error")
def test_what_cannot_be_known_is_nan():
    assert math.isnan(agreement_statistics([], []).mae)
    assert math.isnan(agreement_statistics([60], [61]).upper_limit)
    same = agreement_statistics([60] * 5, [60] * 5)
    assert same.mae == 0
    assert np.isnan([same.pearson_r, same.p]).all()


def test_a_window_is_n_minus_one_beats_over_their_span_and_the_delay_is_no_error():
    found = agreement(R_S + 0.3)
    beats_s = R_S[(R_S >= 20) & (R_S < 30)]
    assert found.rates_bpm.reference[2] == pytest.approx(60 * (len(beats_s) - 1) / np.ptp(beats_s))
    assert found.rates_bpm.statistics().mae == pytest.approx(0, abs=1e-9)
    assert found.delay_s == pytest.approx(0.3)


def test_a_missed_beat_is_an_error_of_rate_and_two_lost_intervals():
    found = agreement(np.delete(R_S, 24) + 0.2)
    assert np.flatnonzero(np.abs(found.rates_bpm.measured - found.rates_bpm.reference) > 5).tolist() == [2]
    intervals = found.intervals_ms.statistics()
    assert (intervals.left_out, intervals.mae) == (2, pytest.approx(0, abs=1e-6))


def test_an_interval_with_a_false_beat_in_it_has_no_partner():
    assert agreement(np.r_[R_S + 0.2, R_S[30] + 0.6]).intervals_ms.statistics().left_out == 1


def test_a_window_without_a_rate_is_counted_and_spoils_nothing():
    rates = agreement(R_S + 0.2, Segment(39, 61, SegmentKind.MOTION_2)).rates_bpm.statistics()
    assert (rates.pairs, rates.left_out, rates.coverage) == (8, 2, 0.8)
    assert rates.mae < 0.5


def test_the_box_agrees_with_matplotlib():
    from matplotlib.cbook import boxplot_stats

    values = np.random.default_rng(0).standard_t(3, 200)
    ours, (theirs,) = Box.of(values), boxplot_stats(values)
    assert list(vars(ours).values())[:5] == pytest.approx(
        [theirs[key] for key in ("whislo", "q1", "med", "q3", "whishi")]
    )
    assert sorted(values[ours.outliers]) == sorted(theirs["fliers"])


def test_thinning_keeps_the_lone_points():
    x, y = np.random.default_rng(0).normal(size=(2, 30_000))
    y[123] = 40
    shown = thinned(x, y)
    assert 123 in shown
    assert len(shown) < 2000


def test_figures_read_well():
    assert [figure_text(value, 1, "ms") for value in (math.nan, -0.01, -1234.56)] == [
        "unknown",
        "0.0 ms",
        "−1,234.6 ms",
    ]
