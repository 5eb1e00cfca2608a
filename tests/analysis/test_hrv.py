import math

import numpy as np
import pytest
from scipy import interpolate, signal

from bcgview.analysis.hrv import hrv
from bcgview.analysis.intervals import beat_intervals, normal_intervals
from bcgview.core.beats import Beats


def heart_s(duration_s, lf_s=0.04, hf_s=0.03, noise_s=0.01):
    random, times_s = np.random.default_rng(1), [0.0]
    while (now_s := times_s[-1]) < duration_s:
        swing_s = lf_s * np.sin(2 * np.pi * 0.09 * now_s) + hf_s * np.sin(2 * np.pi * 0.24 * now_s)
        times_s.append(round(now_s + 0.85 + swing_s + noise_s * random.normal(), 3))
    return np.array(times_s)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("source", ["simulated", "real"])
def test_it_agrees_with_neurokit(source, request):
    neurokit = pytest.importorskip("neurokit2")
    if source == "real":
        time_s = np.loadtxt(request.getfixturevalue("shared_data") / "bed-loadcell/reference.csv", skiprows=1)
    else:
        time_s = heart_s(600)
    peaks = np.round(1000 * time_s).astype(int)
    ours = hrv(beat_intervals(peaks / 1000), (0, 1000))

    theirs = neurokit.hrv_time(peaks, 1000).iloc[0]
    assert 60_000 / ours.mean_rate_bpm == pytest.approx(theirs.HRV_MeanNN)
    assert ours.sdnn_ms == pytest.approx(theirs.HRV_SDNN)
    assert ours.rmssd_ms == pytest.approx(theirs.HRV_RMSSD)
    # NeuroKit divides by the number of intervals, which is one more than that of their differences.
    assert ours.pnn50_percent * (ours.intervals - 1) / ours.intervals == pytest.approx(theirs.HRV_pNN50)
    theirs = neurokit.hrv_nonlinear(peaks[:120], 1000).iloc[0]
    short = hrv(beat_intervals(peaks[:120] / 1000), (0, 1000))
    assert (short.sd1_ms, short.sd2_ms) == pytest.approx((theirs.HRV_SD1, theirs.HRV_SD2))
    theirs = neurokit.hrv_frequency(peaks, 1000, normalize=False, interpolation_rate=4).iloc[0]
    # Its windows are of another length, which matters where the heart is not the same throughout.
    tolerance = 0.2 if source == "real" else 0.05
    assert (ours.lf_ms2, ours.hf_ms2) == pytest.approx((theirs.HRV_LF, theirs.HRV_HF), rel=tolerance)


def test_band_powers_agree_with_scipy_on_the_same_windows():
    time_s = heart_s(610, noise_s=0.04)
    time_s = time_s[time_s <= time_s[1] + 600]
    grid_s = np.arange(time_s[1], time_s[1] + 600, 0.25)
    hz, density = signal.welch(
        interpolate.CubicSpline(time_s[1:], 1000 * np.diff(time_s))(grid_s), 4, "hann", 480, 360, 9600
    )
    theirs = [density[(hz >= low) & (hz < high)].sum() * hz[1] for low, high in ((0.04, 0.15), (0.15, 0.4))]
    ours = hrv(beat_intervals(time_s), (0, 610))
    assert (ours.lf_ms2, ours.hf_ms2) == pytest.approx(theirs, rel=0.01)


def test_band_powers_are_those_of_the_waves_put_in():
    found = hrv(beat_intervals(heart_s(600, noise_s=0)), (0, 600))
    assert (found.lf_ms2, found.hf_ms2) == pytest.approx((40**2 / 2, 30**2 / 2), rel=0.04)
    assert found.spectrum_coverage > 0.99


def test_no_difference_is_taken_across_a_hole():
    time_s = np.r_[np.arange(0, 40.1, 1.0), np.arange(42, 80, 0.9)]
    found = hrv(normal_intervals(Beats.at(time_s), [(40.5, 41.5)]), (0, 100))
    assert found.rmssd_ms == pytest.approx(0, abs=1e-6)
    assert found.sdnn_ms == pytest.approx(50, abs=1)
    assert found.coverage == pytest.approx(0.778)


def test_too_little_is_unknown():
    intervals = beat_intervals(heart_s(600))
    few, one_minute = hrv(intervals, (0, 10)), hrv(intervals, (0, 60))
    assert math.isnan(few.rmssd_ms)
    assert few.coverage > 0.9
    assert one_minute.rmssd_ms > 0
    assert math.isnan(one_minute.lf_ms2)
    assert hrv(beat_intervals(np.empty(0)), (0, 60)).coverage == 0


def test_the_spectrum_skips_long_holes():
    found = hrv(beat_intervals(heart_s(600, noise_s=0), [(200, 400), (500, 510)]), (0, 600))
    assert found.spectrum_coverage == pytest.approx(1 / 3, abs=0.01)
    assert found.lf_ms2 == pytest.approx(800, rel=0.04)
