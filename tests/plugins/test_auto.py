import numpy as np
import pytest

from bcgview.analysis.scoring import score_beats
from bcgview.core.beats import BeatType, distance_to_nearest_s
from bcgview.core.segments import MOVEMENT_KINDS, SegmentKind
from bcgview.plugin import Request, Signal, UserError, bandpass, resample, resource_path
from bcgview.simulate import simulate
from bcgview.simulate.waves import SYSTOLIC_WAVES, bumps, impulses, resonance
from plugins.auto import auto, network

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TIME_S = np.arange(250 * 90) / 250


def detect(*signals, fs=250, **request):
    return auto.detect(Request([Signal(samples, fs) for samples in signals], **request))


def noise(count=TIME_S.size, seed=0):
    return np.random.default_rng(seed).standard_normal(count)


def bed(bpm, ringing=0.5, quality=4.0, filling=0.0):
    """A simulated heart at any rate on a bed of any springiness, and its beats."""
    beats_s = np.cumsum(60 / bpm * (1 + 0.02 * noise(300, seed=1)))
    beats_s = beats_s[beats_s < 89]
    stretch = min(1, (75 / bpm) ** 0.4)
    shape_s = (TIME_S + 45) % 90 - 45
    shape = bumps(shape_s, SYSTOLIC_WAVES * [stretch, 1, stretch])
    shape += filling * np.exp(-(((shape_s - 0.39) / 0.08) ** 2)) * np.sin(2 * np.pi * 9 * shape_s)
    response = np.fft.rfft(shape) * (1 + ringing * resonance(np.fft.rfftfreq(len(TIME_S), 1 / 250), 6.0, quality))
    train = impulses(beats_s, 1 + 0.15 * np.sin(1.5 * beats_s), len(TIME_S), 250)
    return np.fft.irfft(np.fft.rfft(train) * response) + np.sin(1.5 * TIME_S) + 0.05 * noise(), beats_s


@pytest.fixture(scope="module")
def demo():
    night = simulate(1200)
    return night, detect(night.recording.channel("BCG").samples)


@pytest.fixture(scope="module")
def minute(quiet_minute):
    samples = quiet_minute.recording.channel("BCG").samples.astype(float)
    return samples, detect(samples).time_s


def test_j_itself_is_marked_in_every_posture_and_rhythm(demo):
    night, found = demo
    moving = night.segments.stretches(*MOVEMENT_KINDS)
    time_s = night.j_beats.time_s
    still = night.j_beats[~((time_s[:, None] > moving[:, 0] - 1) & (time_s[:, None] < moving[:, 1] + 1)).any(axis=1)]
    error_s = distance_to_nearest_s(found.time_s, still.time_s)
    assert np.mean(error_s < 0.01) > 0.995
    assert np.median(error_s) < 0.002
    assert (error_s[still.type == BeatType.PVC] < 0.02).all()


def test_sure_beats_are_right_and_the_empty_bed_has_none(demo):
    night, found = demo
    right = distance_to_nearest_s(night.j_beats.time_s, found.time_s) < 0.075
    assert np.mean(found.confidence >= 0.9) > 0.9
    assert right[found.confidence >= 0.9].mean() > 0.998
    ((start_s, end_s),) = night.segments.stretches(SegmentKind.EMPTY_BED)
    assert not np.any((found.time_s > start_s) & (found.time_s < end_s))


def test_chunks_leave_no_seams(demo, monkeypatch):
    samples = demo[0].recording.channel("BCG").samples[: 250 * 140]
    whole_s = detect(samples).time_s
    monkeypatch.setattr(network, "_CHUNK", 17 * 128)
    assert detect(samples).time_s == pytest.approx(whole_s, abs=0.001)


@pytest.mark.parametrize(("scale", "offset"), [(-1, 0), (1e-9, 0), (-3e6, 1e9)])
def test_unit_and_polarity_change_nothing(minute, scale, offset):
    assert detect(scale * minute[0] + offset).time_s == pytest.approx(minute[1], abs=1e-4)


@pytest.mark.parametrize("fs", [50, 133.3, 226, 2000])
def test_the_rate_changes_nothing(minute, fs):
    assert detect(resample(minute[0], 250, fs), fs=fs).time_s == pytest.approx(minute[1], abs=0.004)


@pytest.mark.parametrize(
    "settings",
    [
        {"bpm": 35},
        {"bpm": 120},
        {"bpm": 180},
        {"bpm": 42, "ringing": 6, "quality": 14},
        {"bpm": 45, "filling": 0.6},
        {"bpm": 77, "filling": 0.9},
    ],
    ids=str,
)
def test_each_beat_counts_once(settings):
    samples, beats_s = bed(**settings)
    assert score_beats(beats_s, detect(samples).time_s).f1 > 99


@pytest.mark.parametrize(
    "samples",
    [
        pytest.param(np.full(len(TIME_S), 3.0), id="flat"),
        pytest.param(TIME_S, id="ramp"),
        pytest.param(noise(), id="white"),
        pytest.param(noise().cumsum(), id="brown"),
        pytest.param(bandpass(noise(), 250, 3, 8), id="narrow"),
        pytest.param(np.round(0.2 * noise()), id="last bit"),
        pytest.param(np.sin(2 * np.pi * 50 * TIME_S), id="50 Hz"),
        pytest.param(np.sin(2 * np.pi * 60 * TIME_S), id="60 Hz"),
        pytest.param(np.sin(2 * np.pi * 50 * TIME_S) + 0.05 * noise(), id="noisy hum"),
        pytest.param(np.sin(1.5 * TIME_S) + 0.01 * noise(), id="slow swell"),
    ],
)
def test_no_heart_no_beats(samples):
    assert len(detect(samples).time_s) < 3


def test_a_sleeper_who_becomes_faint_is_still_in_bed():
    samples, beats_s = bed(62)
    faint = np.interp(TIME_S, [40, 42], [1, 0.02]) * samples + 0.006 * noise(seed=2)
    assert score_beats(beats_s[beats_s > 46], detect(faint).time_s).f1 > 97


def test_a_bridged_gap_has_no_beats_and_costs_none_a_second_away(minute):
    samples, expected_s = minute[0].copy(), minute[1]
    samples[5000:10000] = np.linspace(samples[5000], samples[10000], 5000)
    found_s = detect(samples).time_s
    assert not np.any((found_s > 20.5) & (found_s < 39.5))
    assert distance_to_nearest_s(found_s, expected_s[np.abs(expected_s - 30) > 11]).max() < 0.005


def test_dead_and_noisy_channels_at_other_rates_do_no_harm(minute):
    signals = [Signal(noise(6000), 100), Signal(np.zeros(15000), 250), Signal(minute[0], 250), Signal(noise(60), 1)]
    assert auto.detect(Request(signals)).time_s == pytest.approx(minute[1], abs=0.004)


def test_each_channel_fills_in_for_the_other():
    samples, beats_s = bed(66)
    first, second = np.where(TIME_S < 45, samples, noise()), np.where(TIME_S > 45, -samples, noise(seed=3))
    assert len(detect(first).time_s) < 0.6 * len(beats_s)
    assert len(detect(first, second).time_s) == pytest.approx(len(beats_s), abs=1)


def test_polarity_can_be_overridden(minute):
    samples, found_s = minute
    assert detect(samples, params={"polarity": "upright"}).time_s == pytest.approx(found_s)
    assert detect(-samples, params={"polarity": "inverted"}).time_s == pytest.approx(found_s, abs=1e-4)
    troughs_s = detect(samples, params={"polarity": "inverted"}).time_s
    assert (bandpass(samples, 250, 2, 20)[np.round(troughs_s * 250).astype(int)] < -0.2).all()


@pytest.mark.parametrize("seconds", [0, 0.004, 1, 2.1, 5, 12])
def test_short_inputs(minute, seconds):
    found_s = detect(minute[0][: int(seconds * 250)]).time_s
    assert (distance_to_nearest_s(minute[1], np.asarray(found_s)) < 0.01).all()
    assert len(found_s) >= int(seconds) - 2


def test_progress_rises_to_one(minute):
    shares = []
    detect(minute[0], progress=shares.append)
    assert shares == sorted(shares)
    assert (len(shares) > 3, shares[-1]) == (True, 1)


def test_too_low_a_rate_is_refused():
    with pytest.raises(UserError, match="sampling rate"):
        detect(noise(600), fs=10)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (None, "not found"),
        (lambda model: model[:5000], "damaged"),
        (lambda model: model.replace(b"auto-1", b"else-1"), "another detector"),
    ],
)
def test_a_bad_model_is_named(minute, tmp_path, spoil, message):
    path = tmp_path / "mine.onnx"
    if spoil:
        path.write_bytes(spoil(resource_path("models/auto.onnx").read_bytes()))
    with pytest.raises(UserError, match=rf"mine\.onnx.*{message}"):
        detect(minute[0], model=path)


def test_a_slow_real_heart_on_load_cells(shared_data):
    cells = np.loadtxt(shared_data / "bed-loadcell/recording.csv", delimiter=",", skiprows=1)[:, 1:].T
    reference_s = np.loadtxt(shared_data / "bed-loadcell/reference.csv", skiprows=1)
    score = score_beats(reference_s, detect(*cells, fs=1000).time_s)
    assert score.f1 > 99
    assert score.interval_error_ms < 5


def test_a_real_bed_empties(shared_data):
    found_s = detect(np.loadtxt(shared_data / "bed-piezo/Subject54_1539288817/1539288817.csv"), fs=226).time_s
    assert np.sum(found_s < 115) > 100
    assert np.sum(found_s > 150) < 3
