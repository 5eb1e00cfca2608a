import numpy as np
import pytest

from bcgview.analysis import landmarks
from bcgview.core.beats import Beats, BeatType, Origin
from bcgview.core.errors import UserError
from bcgview.core.recording import Channel, Role
from bcgview.dsp.long_filter import filtered_channel
from bcgview.io.readers import read_recording
from bcgview.io.settings import ImportSettings

J_S = np.cumsum(np.random.default_rng(0).uniform(0.8, 1.1, 60)) + 1
LATE_WAVE_S = 0.14


@pytest.fixture(scope="module")
def channel():
    """Simulated beats: a trough, J, a trough, and a later, lower peak."""
    from_j_s = np.arange(0, 62, 0.004)[:, None] - J_S
    waves = [(-0.06, -0.6), (0.0, 1.0), (0.07, -0.9), (LATE_WAVE_S, 0.6)]
    samples = sum(height * np.exp(-(((from_j_s - at_s) / 0.025) ** 2)).sum(axis=1) for at_s, height in waves)
    return Channel("BCG", Role.BCG, 250, samples)


@pytest.mark.parametrize("landmark_s", [0.0, 0.07, LATE_WAVE_S])
@pytest.mark.parametrize("miss_s", [-0.12, 0.05, 0.13])
def test_a_new_mark_snaps_to_whichever_wave_its_neighbours_are_on(channel, landmark_s, miss_s):
    others_s = np.delete(J_S, 30) + landmark_s
    wanted_s = J_S[30] + landmark_s
    assert landmarks.snap_to_beat(channel, wanted_s + miss_s, others_s) == pytest.approx(wanted_s, abs=0.002)


def test_the_first_mark_snaps_to_the_highest_peak_as_shown(channel):
    none = np.empty(0)
    assert landmarks.snap_to_beat(channel, J_S[5] + 0.03, none) == pytest.approx(J_S[5], abs=0.002)
    assert landmarks.snap_to_beat(channel, J_S[5] + 0.03, none, False) == pytest.approx(J_S[5] + 0.07, abs=0.002)


def test_one_corrected_beat_brings_the_rest_to_its_wave(channel):
    wrong_s = np.delete(J_S, 30) + LATE_WAVE_S
    offset_s = landmarks.offset_from_neighbours_s(channel, J_S[30] + 0.009, wrong_s)
    np.testing.assert_allclose(landmarks.shifted_to_wave(channel, wrong_s, offset_s), np.delete(J_S, 30), atol=0.001)


@pytest.mark.parametrize("off_s", [-0.015, -0.009, 0, 0.009, 0.015])
def test_a_hop_leaves_the_wave_though_the_mark_is_beside_its_top_or_it_ripples(channel, off_s):
    ripple = 0.03 * np.sin(2 * np.pi * 60 * np.arange(len(channel.samples)) / channel.fs)
    for each in (channel, Channel("BCG", Role.BCG, 250, channel.samples + ripple)):
        for trough_s in J_S[:20] + 0.07:
            assert landmarks.next_turn(each, trough_s + off_s, -1) == pytest.approx(trough_s - 0.07, abs=0.012)


def test_j_is_proposed_on_the_highest_wave_or_on_the_users(channel):
    r_s = J_S - 0.2 + np.random.default_rng(2).normal(0, 0.008, 60)
    r_beats = Beats.at(r_s, type=np.arange(60) == 7)
    proposed = landmarks.propose_j_from_r(channel, r_beats, np.empty(0))
    np.testing.assert_allclose(proposed.time_s, J_S, atol=0.005)
    assert (proposed.type[7], set(proposed.origin)) == (BeatType.PVC, {Origin.FROM_ECG})
    taught = landmarks.propose_j_from_r(channel, r_beats, J_S[:9] + LATE_WAVE_S)
    np.testing.assert_allclose(taught.time_s, J_S + LATE_WAVE_S, atol=0.008)


def test_proposing_needs_r_peaks(channel):
    with pytest.raises(UserError, match="R-peaks"):
        landmarks.propose_j_from_r(channel, Beats.at(), np.empty(0))


def test_proposed_j_peaks_follow_the_real_ecg(shared_data):
    folder = shared_data / "bed-loadcell"
    cell = read_recording(folder / "recording.csv", ImportSettings(fs=1000)).channel("LC_BCG0")
    r_s = np.loadtxt(folder / "reference.csv", skiprows=1)
    proposed = landmarks.propose_j_from_r(filtered_channel(cell, (1, 25)), Beats.at(r_s), np.empty(0))
    assert len(proposed) >= len(r_s) - 1
    assert np.mean(np.abs(np.diff(proposed.time_s) - np.diff(r_s[: len(proposed)]))) < 0.006
