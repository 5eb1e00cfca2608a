import numpy as np
import pytest

from bcgview.analysis.vitals import Vitals
from bcgview.core.beats import Beats
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import Segment, SegmentKind, Segments

TIME_S = np.arange(24_000) / 100


def sleeper(breaths, slow=1.0, swing=0.0, beat_s=0.85, slow_breaths=None, spans=(), gap=slice(0)):
    j_s = np.arange(0.5, 240, beat_s)
    from_j_s = (TIME_S - 0.5 + beat_s / 2) % beat_s - beat_s / 2
    bcg = np.cos(2 * np.pi * 5 * from_j_s) * np.exp(-((from_j_s / 0.1) ** 2))
    bcg *= 1 + swing * np.sin(2 * np.pi * breaths / 60 * TIME_S)
    bcg += slow * np.sin(2 * np.pi * (slow_breaths or breaths) / 60 * TIME_S)
    bcg += 0.03 * np.random.default_rng(0).normal(size=len(bcg))
    bcg[gap] = np.nan
    return Vitals(Recording((Channel("BCG", Role.BCG, 100.0, bcg),)), Labels({"J": Beats.at(j_s)}, Segments(spans)))


@pytest.mark.parametrize("breaths", [7, 15, 36, 44])
def test_the_slow_wave_gives_slow_and_fast_rates(breaths):
    assert sleeper(breaths).breathing_rate().bpm[1:-1] == pytest.approx([breaths] * 6, rel=0.02)


def test_j_amplitudes_give_the_rate_alone():
    assert sleeper(14, slow=0, swing=0.2).breathing_rate(from_j=True).bpm[1:-1] == pytest.approx([14] * 6, abs=0.5)


def test_a_slow_heart_is_not_taken_for_breathing():
    found = sleeper(10, slow=0.3, swing=0.2, beat_s=60 / 42, slow_breaths=42)
    assert found.mean_breathing_rate().bpm == pytest.approx(10, abs=0.5)


def test_a_rate_twice_that_of_the_j_amplitudes_is_pointed_out():
    assert sleeper(16, swing=0.2, slow_breaths=32).breathing_may_be_doubled
    assert not sleeper(16, swing=0.2).breathing_may_be_doubled


def test_movement_and_gaps_have_no_rate():
    found = sleeper(15, spans=[Segment(60, 90, SegmentKind.MOTION_1)], gap=slice(15_000, 18_000))
    assert np.flatnonzero(np.isnan(found.breathing_rate().bpm)).tolist() == [2, 5]
    assert 0.6 < found.mean_breathing_rate().coverage < 0.75


def test_noise_seldom_gives_a_rate():
    noise = Channel("BCG", Role.BCG, 50.0, np.random.default_rng(0).normal(size=150_000))
    assert Vitals(Recording((noise,)), Labels()).mean_breathing_rate().coverage < 0.15
