import numpy as np
from scipy import signal

from bcgview.dsp import beat_filter, conditioning


def test_a_filter_fitted_to_one_minute_undoes_the_ringing_in_the_next():
    random = np.random.default_rng(0)
    beats_s = np.cumsum(random.uniform(0.45, 0.9, 180))
    knocks = np.bincount(np.round(beats_s * 128).astype(int)).astype(float)
    ring_s = np.arange(256) / 128
    samples = signal.fftconvolve(knocks, np.exp(-ring_s / 0.5) * np.sin(2 * np.pi * 5 * ring_s))
    samples += random.normal(0, 0.02, len(samples))
    inputs = beat_filter.filter_input(conditioning.condition(samples, 128)[None])
    time_s = np.arange(len(inputs)) / beat_filter.FILTER_FS

    output = beat_filter.apply(inputs, beat_filter.fit(inputs, beats_s, known=time_s < 60))

    peaks_s = time_s[signal.find_peaks(output, height=0.4, distance=16)[0]]
    later_s = beats_s[(beats_s > 61) & (beats_s < 110)]
    assert np.sum((peaks_s > later_s[0] - 0.1) & (peaks_s < later_s[-1] + 0.1)) == len(later_s)
    assert np.abs(peaks_s[:, None] - later_s).min(axis=0).max() < 0.02
