import numpy as np
import pytest

from bcgview.core.recording import Channel, Role
from bcgview.dsp.filters import bandpass, resample
from bcgview.dsp.long_filter import filtered_channel
from bcgview.dsp.pyramid import Pyramid


@pytest.mark.parametrize("columns", [7, 500, 1999, 40_000])
def test_the_pyramid_loses_no_single_spike_and_keeps_it_in_place(columns):
    samples = np.zeros(1_234_567, dtype=np.float32)
    samples[[1000, 1_234_566]] = -3, 5
    low, high = Pyramid(samples).extremes(np.linspace(0, len(samples), columns + 1))
    assert (np.count_nonzero(low), np.count_nonzero(high), low.min(), high[-1]) == (1, 1, -3, 5)
    assert abs(low.argmin() - 1000 * columns / len(samples)) <= 1.5


def test_the_pyramid_is_unknown_in_gaps_and_beyond_the_ends():
    samples = np.ones(4096)
    samples[1024:2048] = np.nan
    low, _ = Pyramid(samples).extremes(np.arange(-1024.0, 5121, 1024))
    assert np.isnan(low).tolist() == [True, False, True, False, False, True]


def test_filtering_in_pieces_has_no_seams_and_keeps_gaps():
    samples = np.random.default_rng(0).normal(size=700_000)
    whole = bandpass(samples, 250, 1, 25)
    samples[100:200] = np.nan
    pieces = filtered_channel(Channel("BCG", Role.BCG, 250, samples), (1, 25)).samples
    assert np.flatnonzero(np.isnan(pieces)).tolist() == list(range(100, 200))
    np.testing.assert_allclose(pieces[5000:], whole[5000:], atol=1e-5)


def test_resampling_at_an_awkward_ratio_does_not_drift():
    fs = 225.9871
    resampled = resample(np.sin(2 * np.pi * 3 * np.arange(400_000) / fs), fs, 64)
    np.testing.assert_allclose(resampled[:-64], np.sin(2 * np.pi * 3 * np.arange(len(resampled) - 64) / 64), atol=0.01)
