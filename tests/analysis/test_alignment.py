from datetime import UTC, datetime

import numpy as np
import pytest

from bcgview.analysis.alignment import align_beats, compare_wall_clocks
from bcgview.core.clock import Clock
from bcgview.core.errors import Cancelled, UserError


def heart_s(count, seed=0):
    random = np.random.default_rng(seed)
    breath = np.cumsum(random.normal(1.4, 0.25, count))
    wander_s = np.convolve(random.normal(0, 0.007, count + 19), np.ones(20), "valid")
    return np.cumsum(0.9 + 0.03 * np.sin(breath) + wander_s)


def detected_s(r_s):
    """With jitter, and one beat in twenty missed or false."""
    random = np.random.default_rng(1)
    found_s = (r_s + random.normal(0.2, 0.008, len(r_s)))[random.random(len(r_s)) > 0.05]
    return np.sort(np.r_[found_s, random.uniform(r_s[0], r_s[-1], len(r_s) // 40)])


def worst_error_s(alignment, true, r_s):
    return np.abs(alignment.clock.to_recording(true.to_reference(r_s)) - r_s).max()


@pytest.mark.parametrize("true", [Clock(), Clock(12.345, 10_000), Clock(-8 * 3600, -10_000), Clock(-1.7e9, 3900)])
def test_offsets_and_drifts_come_back(true):
    r_s = heart_s(330)
    alignment = align_beats(detected_s(r_s), true.to_reference(r_s))
    assert alignment.matched
    assert worst_error_s(alignment, true, r_s) < 0.02


@pytest.mark.parametrize("short_side", ["recording", "reference"])
def test_a_short_stretch_is_found_in_hours(short_side):
    r_s, true = heart_s(12_000), Clock(500, -4000)
    part_s = r_s[9000:9500]
    ours_s, theirs_s = (part_s, r_s) if short_side == "recording" else (r_s, part_s)
    alignment = align_beats(detected_s(ours_s), true.to_reference(theirs_s))
    assert alignment.matched
    assert worst_error_s(alignment, true, part_s) < 0.02


def test_hours_that_overlap_only_in_part_are_fitted_from_end_to_end():
    r_s, true = heart_s(12_000), Clock(-3600, 7000)
    alignment = align_beats(detected_s(r_s[:9000]), true.to_reference(r_s[3000:]))
    assert worst_error_s(alignment, true, r_s[3000:9000]) < 0.005


def test_a_reference_whose_runs_are_each_misplaced():
    r_s, true = heart_s(2500), Clock(130, 3900)
    misplaced_s = r_s + np.random.default_rng(2).uniform(-0.3, 0.3, 20)[(r_s // 150).astype(int)]
    alignment = align_beats(detected_s(r_s), true.to_reference(misplaced_s[r_s % 150 > 9]))
    assert alignment.matched
    assert worst_error_s(alignment, true, r_s) < 0.3


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_another_heart_at_the_same_rate_does_not_match(seed):
    alignment = align_beats(detected_s(heart_s(330)), heart_s(5000, seed))
    assert not alignment.matched
    assert "do not match" in alignment.verdict


def test_a_rhythm_that_repeats_exactly_is_not_aligned_by_guess():
    r_s = np.cumsum(np.tile([0.7, 1.1, 0.9, 0.8], 100))
    alignment = align_beats(r_s + 0.2, r_s + 7)
    assert alignment.ambiguous
    assert not alignment.matched
    assert not align_beats(np.arange(400) * 0.8, np.arange(400) * 0.8 + 7).matched


@pytest.mark.parametrize("count", [0, 1, 20])
def test_too_few_beats_are_refused(count):
    with pytest.raises(UserError, match=r"reference has \d+ usable"):
        align_beats(heart_s(300), heart_s(300)[:count])


def test_it_can_be_cancelled():
    def cancel(share):
        raise Cancelled

    with pytest.raises(Cancelled):
        align_beats(heart_s(300), heart_s(300), cancel)


def test_wall_clocks_split_into_time_zone_and_error():
    start = datetime(2024, 1, 1, 22, tzinfo=UTC)
    wall = compare_wall_clocks(Clock(10, 1000), 1000, start, datetime(2024, 1, 2, 3, 30))
    assert (wall.zone_hours, wall.start_s, wall.end_s) == pytest.approx((5.5, -10, -11), abs=0.02)
