import numpy as np
import pytest

from plugins import sinusoid

DEFAULTS = {param.name: param.default for param in sinusoid.PARAMS}


def spikes(times_s, heights=1.0, seconds=30):
    """On a ripple that sets the standard deviation, and has a crest under each spike."""
    values = 0.3 * np.cos(2 * np.pi * 10 * np.arange(seconds * 100) / 100)
    values[np.round(np.asarray(times_s) * 100).astype(int)] += heights
    return values


def found_s(values, **params):
    return (sinusoid.follow(values, DEFAULTS | {"threshold": 4.0} | params, lambda: None) / 100).tolist()


def test_the_fit_explains_sines_but_not_a_spike():
    x = np.linspace(0, np.pi, 81)
    hill = 2 + 3 * np.sin(x) - np.sin(3 * x)
    assert sinusoid.height_above_fit(hill, 40, 40, 3) == pytest.approx(0, abs=1e-9)
    assert abs(sinusoid.height_above_fit(hill, 40, 40, 2)) > 0.5
    hill[40] += 1
    assert sinusoid.height_above_fit(hill, 40, 40, 3) == pytest.approx(1, abs=0.06)


def test_it_loosens_the_longer_it_waits():
    values = spikes([1, 2, 3, 9], [1, 1, 0.4, 0.4])
    assert found_s(values) == [1, 2, 9]
    assert found_s(values, threshold_rate=0) == [1, 2]


def test_it_grows_stricter_after_a_burst():
    values = spikes([0.8, 1.2, 1.6, 2.0, 2.4, 3.3], [2, 2, 2, 2, 2, 1])
    assert 3.3 not in found_s(values, threshold_rate=0.5)
    assert 3.3 in found_s(values, threshold_rate=0)


def test_its_window_widens_in_a_pause():
    time_s = np.arange(1000) / 100
    broad = spikes([], seconds=10) + 3 * np.exp(-(((time_s - 6) / 0.2) ** 2))
    settings = {"threshold": 1.2, "threshold_rate": 0, "max_window_s": 4, "max_sd": 100}
    assert 6 in found_s(broad, **settings, window_growth=5, adapt_after_s=0.3)
    assert 6 not in found_s(broad, **settings, window_growth=0)


@pytest.mark.parametrize("scale", [0.05, 10])
def test_an_empty_bed_and_movement_are_left_out(scale):
    values = spikes(np.arange(1, 30))
    values[1000:1600] *= scale
    assert not [time_s for time_s in found_s(values) if 11 < time_s < 15]
    assert 13 in found_s(values, min_sd=0, max_sd=100)


def test_the_permitted_range_follows_a_signal_that_fades():
    values = spikes(np.arange(1, 30)) * np.interp(np.arange(3000), [1600, 2800], [1, 0.4])
    assert 28 in found_s(values, min_sd=0.6, sd_adjustment=0.5)
    assert 28 not in found_s(values, min_sd=0.6, sd_adjustment=0)
