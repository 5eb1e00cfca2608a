import numpy as np
import pytest

from bcgview.analysis.scoring import score_beats
from bcgview.core.beats import distance_to_nearest_s
from bcgview.plugin import Request, Signal, conditioning
from bcgview.simulate.ringing import FS, ringing_bed
from plugins.auto import auto, refining
from plugins.auto.pacing import IRREGULAR, STEADY, Pacer, beats_in
from plugins.auto.sequence import Found
from plugins.auto.straying import on_the_usual_complex

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def detect(*signals, fs=FS):
    return auto.detect(Request([Signal(samples, fs) for samples in signals]))


def by_network_alone(samples):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(refining, "_second_opinion", lambda *_: None)
        return detect(samples)


def on_the_marked_wave(true_s, found_s):
    lags_s = np.arange(-0.3, 0.3, 0.005)
    return true_s + min(lags_s, key=lambda lag_s: distance_to_nearest_s(found_s, true_s + lag_s).clip(0, 0.075).sum())


@pytest.mark.parametrize(("bpm", "noise", "seed"), [(95, 1.1, 2), (70, 1.1, 3), (85, 1.4, 15)])
def test_a_ringing_bed_that_defeats_the_network_is_read(bpm, noise, seed):
    samples, heart = ringing_bed(300, "sinus", bpm, noise, seed)
    found = detect(samples)
    assert score_beats(heart.time_s, by_network_alone(samples).time_s).f1 < 75
    assert score_beats(heart.time_s, found.time_s).f1 > 97
    right = distance_to_nearest_s(on_the_marked_wave(heart.time_s, found.time_s), found.time_s) < 0.075
    assert np.mean(found.confidence >= 0.9) > 0.5
    assert right[found.confidence >= 0.9].mean() >= 0.99


@pytest.mark.parametrize(("bpm", "noise", "seed"), [(90, 0.7, 19), (70, 1.1, 3), (105, 0.8, 1)])
def test_af_is_left_as_the_network_found_it(bpm, noise, seed):
    samples, _ = ringing_bed(300, "af", bpm, noise, seed)
    assert np.array_equal(detect(samples).time_s, by_network_alone(samples).time_s)


@pytest.mark.parametrize(("bpm", "noise", "seed"), [(80, 0.9, 17), (60, 1.2, 18), (70, 1.1, 3)])
def test_no_sure_beat_stands_where_a_premature_one_was_due(bpm, noise, seed):
    samples, heart = ringing_bed(300, "pvc", bpm, noise, seed)
    found = detect(samples)
    true_s = on_the_marked_wave(heart.time_s, found.time_s)
    due_s = ((true_s[:-2] + true_s[2:]) / 2)[heart.ventricular[1:-1]]
    assert len(due_s) > 15
    assert score_beats(heart.time_s, found.time_s).f1 > 90
    assert distance_to_nearest_s(found.time_s[found.confidence >= 0.9], due_s).min() > 0.075


@pytest.mark.parametrize("seed", range(4))
def test_a_bed_that_rings_with_noise_alone_has_no_beats(seed):
    assert len(detect(ringing_bed(300, "none", seed=seed)[0]).time_s) == 0


def test_the_beats_end_when_the_sleeper_leaves():
    samples, heart = ringing_bed(300, "sinus", 70, 1.1, 3)
    found = detect(np.r_[samples, 0.1 * ringing_bed(150, "none", seed=3)[0]])
    assert score_beats(heart.time_s, found.time_s).f1 > 95
    assert found.time_s[-1] < 303


def test_a_clear_signal_is_given_no_second_opinion(quiet_minute, monkeypatch):
    monkeypatch.setattr(refining, "_second_opinion", lambda *_: pytest.fail("asked"))
    assert len(detect(quiet_minute.recording.channel("BCG").samples, fs=250).time_s) > 50


def test_without_evidence_the_pacer_favours_no_rhythm_and_no_frame():
    pacer, nothing = Pacer((STEADY, IRREGULAR)), np.full(64 * 50, np.log(1 - np.exp(-3.5)))
    assert pacer.support(nothing) == pytest.approx(0, abs=1e-4)
    assert len(beats_in(pacer.chances(nothing)).time_s) == 0


def test_marks_that_stray_to_another_complex_are_brought_back():
    samples, heart = ringing_bed(200, "sinus", 55, 0.2)
    marks_s = heart.time_s + 0.35 * ((heart.time_s > 50) & (heart.time_s < 105))
    found = Found(marks_s, np.ones(len(marks_s)))
    assert on_the_usual_complex(conditioning.condition(samples, FS)[None], found) == pytest.approx(
        heart.time_s, abs=0.02
    )


def test_a_real_bed_that_rings_under_a_fast_heart(shared_data):
    found = detect(np.loadtxt(shared_data / "bed-fsr/bed_b.csv", skiprows=1), fs=172.135)
    reference_s = np.loadtxt(shared_data / "bed-fsr/bed_b.reference.csv", skiprows=1)
    assert score_beats(reference_s, found.time_s).f1 > 88
