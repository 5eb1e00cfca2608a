import numpy as np
import pytest

from bcgview.analysis.scoring import score_beats
from bcgview.analysis.trust import judge_beats
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.stretches import covered_s
from bcgview.io.readers import read_recording
from bcgview.io.settings import ImportSettings
from bcgview.plugin import Detection, resample
from bcgview.plugin.output import BadOutput, checked_output
from bcgview.plugin.runner import run_detector
from bcgview.simulate import simulate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def ecg_of(beats_s, seconds, t_height=0.3, t_width_s=0.05):
    since_s = np.arange(seconds * 250)[:, None] / 250 - beats_s
    return (np.exp(-((since_s / 0.012) ** 2)) + t_height * np.exp(-(((since_s - 0.24) / t_width_s) ** 2))).sum(axis=1)


def test_premature_beats_and_af_are_kept_across_chunks():
    truth = simulate(1300)
    found_s = run_detector("ecg", truth.recording, in_process=True).run.beats.time_s
    score = score_beats(truth.r_beats.time_s, found_s, lag_s=0)
    assert score.f1 > 99.7
    assert score.interval_error_ms < 2


@pytest.mark.parametrize(("fs", "scale"), [(64, 1), (250, -1e-6), (2000, 4000)])
def test_rate_unit_and_polarity_change_nothing(run_on, quiet_minute, fs, scale):
    samples = scale * resample(quiet_minute.recording.channel("ECG").samples, 250, fs)
    assert run_on("ecg", samples, fs=fs).run.beats.time_s == pytest.approx(quiet_minute.r_beats.time_s, abs=0.005)


@pytest.mark.parametrize("bpm", [30, 42, 110, 190])
def test_tall_t_waves_are_no_beats_at_any_rate(run_on, bpm):
    beats_s = np.arange(0.5, 29.5, 60 / bpm)
    assert run_on("ecg", ecg_of(beats_s, 30, t_height=0.8)).run.beats.time_s == pytest.approx(beats_s, abs=0.004)


def test_a_weak_peak_counts_only_where_the_rhythm_has_room(run_on):
    beats_s = np.arange(1.0, 29)
    samples = ecg_of(np.delete(beats_s, 9), 30) + 0.2 * ecg_of(beats_s[9:10], 30) + 0.45 * ecg_of(np.array([20.5]), 30)
    assert run_on("ecg", samples).run.beats.time_s == pytest.approx(beats_s, abs=0.004)


def test_a_second_lead_covers_for_one_that_falls_off(run_on):
    beats_s = np.arange(1.0, 59)
    first, second = ecg_of(beats_s, 60), -ecg_of(beats_s, 60)
    first[5000:10_000] = np.random.default_rng(0).normal(0, 0.5, 5000)
    assert run_on("ecg", first, second).run.beats.time_s == pytest.approx(beats_s, abs=0.01)


@pytest.mark.parametrize(
    "samples",
    [np.full(15_000, 0.1), np.random.default_rng(0).normal(size=15_000), np.sin(np.arange(15_000) * 1.25), np.ones(3)],
    ids=["flat", "noise", "hum", "tiny"],
)
def test_no_heart_gives_no_beats(run_on, samples):
    assert len(run_on("ecg", samples).run.beats) == 0


def test_the_slow_heart_on_the_load_cells_is_not_counted_twice(shared_data):
    folder = shared_data / "bed-loadcell"
    recording = read_recording(folder / "recording.csv", ImportSettings(fs=1000))
    found_s = run_detector("ecg", recording, in_process=True).run.beats.time_s
    assert len(found_s) == 209
    assert found_s == pytest.approx(np.loadtxt(folder / "reference.csv", skiprows=1), abs=0.005)


def with_pause(length_s, filling):
    """A simulated lead, its R times, and the two beside the pause. `filling` is given the pause's times."""
    beats_s = np.r_[np.arange(1.0, 31), np.arange(30.0 + length_s, 59 + length_s)]
    samples = ecg_of(beats_s, 60 + length_s) + np.random.default_rng(0).normal(0, 0.005, (60 + length_s) * 250)
    inner = np.arange(30 * 250 + 125, (30 + length_s) * 250 - 50)
    samples[inner] = filling(inner / 250)
    return samples, beats_s, (30.0, 30.0 + length_s)


def noise_of(size):
    return lambda time_s: np.random.default_rng(1).normal(0, size, len(time_s))


def p_waves(time_s):
    return 0.15 * np.exp(-0.5 * ((time_s % 0.8 - 0.4) / 0.022) ** 2) + noise_of(0.005)(time_s)


@pytest.mark.parametrize("length_s", [4, 12, 60])
@pytest.mark.parametrize("filling", [np.zeros_like, noise_of(0.03), p_waves], ids=["flat", "noise", "P waves"])
def test_a_pause_holds_no_beat_and_is_not_doubted(run_on, length_s, filling):
    samples, beats_s, _ = with_pause(length_s, filling)
    beats = run_on("ecg", samples).run.beats
    assert beats.time_s == pytest.approx(beats_s, abs=0.01)
    assert len(judge_beats(lead_of(samples), beats, role=Role.ECG).doubtful) == 0


@pytest.mark.parametrize("length_s", [6, 40])
@pytest.mark.parametrize("filling", [noise_of(0.8), lambda time_s: 5 + 0 * time_s], ids=["noisy", "at the rail"])
def test_a_noisy_or_lost_lead_is_doubted(run_on, length_s, filling):
    samples, _, (start_s, end_s) = with_pause(length_s, filling)
    trust = judge_beats(lead_of(samples), run_on("ecg", samples).run.beats, role=Role.ECG)
    assert covered_s(trust.doubtful, start_s, end_s) > length_s - 1


def test_a_lone_beat_in_a_long_pause_is_kept(run_on):
    samples, beats_s, _ = with_pause(30, noise_of(0.01))
    found_s = run_on("ecg", samples + ecg_of(np.array([44.3]), 90)).run.beats.time_s
    assert found_s == pytest.approx(np.sort(np.r_[beats_s, 44.3]), abs=0.01)


def test_a_lead_that_fades_is_no_pause(run_on):
    beats_s = np.arange(1.0, 119)
    samples = ecg_of(beats_s, 120)
    samples[40 * 250 + 150 : 80 * 250 + 150] *= 0.15
    assert run_on("ecg", samples).run.beats.time_s == pytest.approx(beats_s, abs=0.01)


def lead_of(samples, fs=250):
    return Recording((Channel("ECG", Role.ECG, fs, samples),))


def rhythm_of(pattern, normal_width_s=0.011, seconds=90):
    """A simulated lead at 250 Hz whose beats repeat the pattern, their times, and which of them are PVCs."""
    random = np.random.default_rng(0)
    is_pvc = np.resize([letter == "V" for letter in pattern], 2 * seconds)
    intervals_s = np.select([is_pvc, np.roll(is_pvc, 1)], [0.5, 1.2], 0.85) * random.normal(1, 0.02, len(is_pvc))
    beats_s = np.cumsum(intervals_s)
    beats_s, is_pvc = beats_s[beats_s < seconds - 1], is_pvc[beats_s < seconds - 1]
    waves = {
        False: [(-0.17, 0.12, 0.022), (0, 1, normal_width_s), (2.5 * normal_width_s, -0.25, 0.01), (0.26, 0.25, 0.05)],
        True: [(0, -1.4, 0.024), (0.07, 0.4, 0.028), (0.28, 0.5, 0.06)],
    }
    time_s, samples = np.arange(seconds * 250) / 250, random.normal(0, 0.01, seconds * 250)
    for beat_s, kind in zip(beats_s, is_pvc, strict=True):
        for at_s, height, width_s in waves[bool(kind)]:
            samples += height * np.exp(-0.5 * ((time_s - beat_s - at_s) / width_s) ** 2)
    return samples, beats_s, is_pvc


@pytest.mark.parametrize(("fs", "scale"), [(250, 1), (100, -1e-6), (1000, 4000)])
@pytest.mark.parametrize(
    ("pattern", "width_s"),
    [("NV", 0.011), ("NVVV", 0.011), ("N", 0.028), ("NNNNNNV", 0.028)],
    ids=["bigeminy", "mostly PVCs", "wide", "wide with PVCs"],
)
def test_beats_are_typed_against_the_usual_one(run_on, pattern, width_s, fs, scale):
    samples, _, is_pvc = rhythm_of(pattern, width_s)
    run = run_on("ecg", scale * resample(samples, 250, fs), fs=fs).run
    assert run.beats.type.tolist() == (1 * is_pvc).tolist()
    assert (np.array(run.facts["pvc_chance"]) > 0.5).tolist() == is_pvc.tolist()


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_few_beats_are_too_few_to_call_one_a_pvc(run_on, count):
    beats = run_on("ecg", ecg_of(np.arange(count) + 0.7, count + 1)).run.beats
    assert len(beats) == count
    assert 1 not in beats.type


@pytest.mark.parametrize(
    ("given", "words"),
    [({"types": ["pvc"]}, "one for each"), ({"types": ["pvc", "V"]}, '"V"'), ({"pvc_chance": [0, 1]}, "types")],
)
def test_a_plugins_wrong_types_are_refused(given, words):
    with pytest.raises(BadOutput, match=words):
        checked_output(Detection([1.0, 2.0], **given), 3.0)
