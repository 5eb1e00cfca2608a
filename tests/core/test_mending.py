import numpy as np
import pytest

from bcgview.core.mending import mend
from bcgview.core.recording import Channel, Role
from bcgview.dsp.filters import resample
from bcgview.simulate import simulate


@pytest.fixture(scope="module")
def night():
    return simulate(1200, seed=1).recording


def counts(night, name, fs):
    values = resample(night.channel(name).samples[:30_000], 250, fs)
    return (512 + 60 * (values - values.mean()) / values.std()).round().astype(np.float32)


@pytest.mark.parametrize("fs", [50, 100, 250, 1000])
@pytest.mark.parametrize("name", ["BCG", "ECG"])
def test_beats_and_movements_are_never_wild(night, name, fs):
    samples = resample(night.channel(name).samples, 250, fs)
    assert mend(samples, fs).samples is samples


@pytest.mark.parametrize("value", [2147483647, 1e30, -3e38, -32768, np.inf])
@pytest.mark.parametrize(("name", "fs"), [("BCG", 50), ("BCG", 226), ("ECG", 1000)])
def test_wild_samples_go_and_nothing_else_changes(night, name, fs, value):
    clean = counts(night, name, fs)
    wild = [0, 10 * fs, 10 * fs + 3, 11 * fs, *range(50 * fs, 50 * fs + fs // 3), len(clean) - 1]
    samples = clean.copy()
    samples[wild] = value
    mended = mend(samples, fs).samples
    assert np.flatnonzero(samples != clean).tolist() == wild
    assert clean.min() <= np.nanmin(mended) <= np.nanmax(mended) <= clean.max()
    assert np.isfinite(mended[[10 * fs, 11 * fs]]).all()
    assert np.isnan(mended[50 * fs : 50 * fs + fs // 3]).all()
    assert np.sum(mended != clean) <= len(wild) + 2


def test_garbage_frequent_codes_and_a_held_code_go(night):
    clean, random = counts(night, "BCG", 100), np.random.default_rng(0)
    garbage, frequent, held = clean.copy(), clean.copy(), clean.copy()
    garbage[5000:5030] = random.integers(-32768, 32767, 30)
    garbage[8000:8200] = random.integers(-(2**31), 2**31, 200)
    frequent[random.random(len(clean)) < 0.005] = 2147483647
    held[3003:7007] = 2147483647
    for samples in (garbage, frequent, held):
        assert np.nanmax(np.abs(mend(samples, 100).samples)) <= clean.max()
    assert mend(held, 100).wild.tolist() == [[3003, 7007]]


def test_a_hard_knock_and_a_lone_beat_in_a_pause_stay(night):
    knocked, after_s = counts(night, "BCG", 100), np.arange(100) / 100
    knocked[5000:5100] += 20_000 * np.exp(-after_s / 0.08) * np.cos(2 * np.pi * 9 * after_s)
    paused = counts(night, "ECG", 100)
    peak = 6000 + paused[6000:6100].argmax()
    paused[np.r_[3000 : peak - 5, peak + 5 : 9000]] = 512 + np.random.default_rng(0).integers(0, 2, 5990)
    assert [len(mend(samples, 100).wild) for samples in (knocked, paused)] == [0, 0]


def test_only_gaps_too_short_for_a_beat_are_bridged_and_the_channel_keeps_them():
    samples = np.arange(1000.0)
    samples[[100, 200, 201, *range(500, 520)]] = np.nan
    channel = Channel("BCG", Role.BCG, 100.0, samples)
    assert channel.mended.samples[[100, 200, 201]].tolist() == [100, 200, 201]
    assert channel.mended.gaps.tolist() == [[5.0, 5.2]]
    assert len(channel.gaps) == 3
    assert channel.mended.mended is channel.mended
