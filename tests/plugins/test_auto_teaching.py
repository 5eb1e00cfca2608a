import numpy as np
import pytest

from bcgview.analysis.scoring import score_beats
from bcgview.plugin import Request, Signal, bandpass
from bcgview.simulate import simulate
from bcgview.simulate.ringing import ringing_bed
from plugins.auto import auto

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def night():
    simulated = simulate(130)
    return simulated.recording.channel("BCG").samples, simulated.j_beats.time_s


def detect(samples, **request):
    return auto.detect(Request([Signal(samples, 250)], **request)).time_s


@pytest.mark.parametrize("lag_s", [-0.08, 0.085, 0.3])
def test_the_persons_wave_is_followed(night, lag_s):
    samples, beats_s = night
    found_s = detect(samples, confirmed_s=beats_s[3:8] + lag_s)
    assert found_s[:120] == pytest.approx(beats_s[:120] + lag_s, abs=0.005)


def test_a_stray_confirmed_beat_moves_no_other(night):
    samples, beats_s = night
    expected_s = beats_s.copy()
    expected_s[5] += 0.09
    assert detect(samples, confirmed_s=expected_s[3:8])[:120] == pytest.approx(expected_s[:120], abs=0.005)


def test_removed_beats_stay_removed(night):
    samples, beats_s = night
    found_s = detect(samples, rejected_s=np.array([[20.0, 30.0]]))
    assert found_s[:120] == pytest.approx(beats_s[(beats_s < 20) | (beats_s > 30)][:120], abs=0.005)


def test_confirmed_beats_improve_the_rest_of_a_noisy_recording(night):
    samples, beats_s = night
    gains = []
    for seed in range(3):
        noisy = samples + 2.4 * bandpass(np.random.default_rng(seed).standard_normal(len(samples)), 250, 1, 20)
        before, after = (
            score_beats(beats_s[beats_s > 31], detect(noisy, confirmed_s=confirmed_s)).f1
            for confirmed_s in (beats_s[:0], beats_s[beats_s < 30])
        )
        gains.append(after - before)
    assert np.mean(gains) > 5


def test_a_confirmed_minute_brings_out_the_beat_of_a_ringing_bed():
    samples, heart = ringing_bed(180, noise=1.4, seed=2)
    found_s = auto.detect(Request([Signal(samples, 128)], confirmed_s=heart.time_s[heart.time_s < 60] + 0.2)).time_s
    assert score_beats(heart.time_s[heart.time_s > 61], found_s).f1 > 90
