import numpy as np
import pytest
import pywt

from bcgview.dsp.cardiac import ensemble_modes, sharpen
from plugins import dwt, eemd, modwt
from plugins._decomposition import pick_peaks, preprocess

DWT = {param.name: param.default for param in dwt.PARAMS}


def tone(hz, fs=256, seconds=40):
    return np.sin(2 * np.pi * hz * np.arange(seconds * fs) / fs)


def gain(transform, signal):
    middle = slice(len(signal) // 4, -len(signal) // 4)
    return transform(signal)[middle] @ signal[middle] / (signal[middle] @ signal[middle])


@pytest.mark.parametrize(("hz", "expected"), [(0.1, 0), (4, 1), (40, 0)])
def test_preprocessing_passes_half_to_ten_hertz(hz, expected):
    assert gain(lambda x: preprocess(x, DWT | {"template_s": 0}), tone(hz)) == pytest.approx(expected, abs=0.05)


def test_cross_correlation_lifts_beats_out_of_noise_without_moving_them():
    phase_s = (np.arange(256 * 60) % 307 - 150) / 256
    beats = np.exp(-((phase_s / 0.1) ** 2)) * np.cos(2 * np.pi * 5 * phase_s)
    noisy = beats + np.random.default_rng(0).normal(0, 0.3, len(beats))
    truth_s = np.arange(150, len(beats), 307) / 256
    raw_error, sharp_error = (np.abs(pick_peaks(x, 256, 1.0) - truth_s).mean() for x in (noisy, sharpen(noisy, 64)))
    assert sharp_error < min(raw_error / 2, 0.005)


@pytest.mark.parametrize(("hz", "expected"), [(0.3, 0), (1, 0), (3, 1), (5.5, 1), (14, 0), (40, 0)])
def test_dwt_details_three_and_four_are_two_to_eight_hertz(hz, expected):
    assert gain(lambda x: dwt.cardiac_details(x, DWT), tone(hz)) == pytest.approx(expected, abs=0.12)


def test_the_least_interval_caps_the_rate():
    assert np.diff(pick_peaks(tone(1.5), 256, 0.55)) == pytest.approx(1 / 1.5, abs=1e-3)
    assert np.diff(pick_peaks(tone(2.5), 256, 0.55)).min() >= 0.55


def decompose(samples, count, trials, seed=0):
    return ensemble_modes(samples, count, trials, 1.0, np.random.default_rng(seed), lambda: None)


def test_eemd_modes_four_to_six_hold_the_beat_band_whether_or_not_the_rest_is_sifted():
    fast, slow = tone(5, seconds=10), tone(0.4, seconds=10)
    modes = decompose(fast + slow, eemd.MODES, 3)
    assert len(modes) == 13
    assert np.corrcoef(modes[3:6].sum(axis=0), fast)[0, 1] > 0.95
    assert np.corrcoef(modes[6:].sum(axis=0), slow)[0, 1] > 0.9
    assert decompose(fast + slow, 6, 3) == pytest.approx(modes[:6])


def test_eemd_noise_averages_out_and_follows_the_seed():
    signal = tone(3, seconds=4)
    assert decompose(signal, 1, 16).std() < 0.35 * decompose(signal, 1, 1).std()
    assert not np.allclose(decompose(signal, 1, 1), decompose(signal, 1, 1, seed=1))


def test_modwt_smooth_is_that_of_the_multiresolution_analysis_at_any_shift():
    signal = np.random.default_rng(0).normal(size=2048)
    smooth = modwt.smooth(signal, "bior3.9", 4)
    assert smooth[400:-400] == pytest.approx(pywt.mra(signal, "bior3.9", 4, transform="dwt")[0][400:-400], abs=0.35)
    assert modwt.smooth(signal[3:], "bior3.9", 4)[400:-400] == pytest.approx(smooth[403:-400])


@pytest.mark.parametrize(("hz", "expected"), [(1, 1), (1.5625, 0.5), (3, 0)])
def test_modwt_level_four_keeps_the_heart_rate_and_not_its_harmonics(hz, expected):
    assert gain(lambda x: modwt.smooth(x, "bior3.9", 4), tone(hz, 50)) == pytest.approx(expected, abs=0.05)


def test_modwt_marks_each_cycle_and_drops_whole_windows_of_movement(run_on):
    samples = tone(1.2, 50, 60)
    samples[1200:1300] += np.random.default_rng(0).normal(0, 20, 100)
    beats = run_on("modwt", samples, fs=50).run.beats
    assert len(beats.between(20, 30)) == 0
    assert np.diff(beats.between(33, 57).time_s) == pytest.approx([1 / 1.2] * 28, abs=0.02)
