import numpy as np
import pytest

from bcgview.core.beats import J_TRACK, Beats, Origin
from bcgview.core.labels import Labels
from plugins._swarm import levy_flight, minimise, urges
from plugins.dragonfly import spaced_peaks


def rugged(x):
    return (x - 2.6) ** 2 + 1 - np.cos(12 * (x - 2.6))


@pytest.mark.parametrize("seed", range(3))
def test_the_swarm_finds_the_deepest_of_many_hollows(seed):
    assert minimise(rugged, (0, 8), 20, 40, seed) == pytest.approx(2.6, abs=0.005)
    assert minimise(rugged, (0, 8), 20, 1, seed) != pytest.approx(2.6, abs=0.005)


def test_the_flight_follows_the_seed_and_keeps_its_bounds():
    def visits(seed):
        seen = []
        minimise(lambda x: seen.append(x) or x, (1, 2), 3, 30, seed)
        return seen

    assert visits(1) == visits(1) != visits(2)
    assert min(visits(1)) == 1
    assert max(visits(1)) <= 2


def test_the_five_urges():
    pulls, has_company = urges(np.array([0.0, 1, 2, 9]), np.array([0.1, 0.2, 0.4, 0]), food=1.5, enemy=0.5, radius=2)
    assert pulls[:, 0] == pytest.approx([-3, 0.3, 1.5, 1.5, -0.5])
    assert not pulls[:, 3].any()
    assert has_company.tolist() == [True, True, True, False]


def test_levy_steps_have_a_heavy_tail():
    steps = np.abs(levy_flight(np.random.default_rng(0), 10_000))
    assert steps.max() > 100 * np.median(steps)


def test_a_j_peak_exceeds_both_neighbours_and_keeps_its_distance():
    values = np.zeros(400)
    values[[50, 60, 70, 80, 90, 200, 210, 220]] = [1, 5, 1, 3, 1, 2, 3, 2]
    peaks, differences = spaced_peaks(values, 0.45)
    assert peaks.tolist() == [60, 210]
    assert differences[0] / differences[1] == pytest.approx(4, rel=0.1)


def test_confirmed_beats_overrule_the_taste_for_regularity(run_on):
    time_s = np.arange(12_000) / 100
    strong_s = np.arange(1, 119, 1.5)
    weak_s = strong_s[::3] + 0.6
    offsets_s = time_s[:, None] - np.r_[strong_s, weak_s]
    waves = np.exp(-((offsets_s / 0.1) ** 2)) * np.cos(2 * np.pi * 7 * offsets_s)
    samples = waves @ np.r_[np.ones(len(strong_s)), np.full(len(weak_s), 0.4)]
    samples += np.random.default_rng(0).normal(0, 0.01, len(time_s))
    every_s = np.sort(np.r_[strong_s, weak_s])
    labels = Labels({J_TRACK: Beats.at(every_s[:8], origin=Origin.HUMAN)})
    assert run_on("dragonfly", samples, fs=100).run.beats.time_s == pytest.approx(strong_s, abs=0.02)
    assert run_on("dragonfly", samples, fs=100, labels=labels).run.beats.time_s == pytest.approx(every_s, abs=0.02)
