import numpy as np
import pytest

from plugins.auto.doubling import without_doubles
from plugins.auto.sequence import Found, decode


def with_extra(time_s, extra_s, chance):
    order = np.argsort(np.r_[time_s, extra_s])
    return Found(np.r_[time_s, extra_s][order], np.r_[np.full(len(time_s), 0.98), chance][order])


def test_the_rhythm_settles_doubtful_peaks():
    beats_s = np.arange(1.0, 500)
    found = with_extra(np.delete(beats_s, 191), [beats_s[191], 300.45], [0.25, 0.55])
    assert decode(found).time_s == pytest.approx(beats_s)


def test_a_clear_premature_beat_and_af_are_kept():
    premature_s = np.arange(1.0, 100)
    premature_s[50] -= 0.4
    for beats_s in (premature_s, np.cumsum(np.random.default_rng(0).uniform(0.35, 1.3, 300))):
        assert decode(Found(beats_s, np.full(len(beats_s), 0.8))).time_s == pytest.approx(beats_s)


@pytest.mark.parametrize(("step", "shapes", "kept"), [(50, 2, 24), (50, 1, 48), (100, 2, 48)])
def test_only_fast_alternation_is_a_double_count(step, shapes, kept):
    """The others are a fast heart and bigeminy."""
    random = np.random.default_rng(0)
    conditioned = np.tile(random.normal(size=(1, step * shapes, 3)), (1, 52 // shapes, 1))
    conditioned += 0.3 * random.normal(size=conditioned.shape)
    found = without_doubles(conditioned.astype(np.float32), Found(np.arange(2, 50) * step / 128, np.full(48, 0.9)))
    assert len(found.time_s) == kept
    assert np.ptp(np.diff(found.time_s)) < 1e-9
