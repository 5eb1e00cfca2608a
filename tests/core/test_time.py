from datetime import datetime

import numpy as np
import pytest

from bcgview.core.clock import Clock
from bcgview.core.errors import UserError
from bcgview.core.pairing import pair_r_with_j
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.stretches import covered_s, inside, merge_stretches
from bcgview.core.timetext import format_duration, format_time, parse_time

EVENING = datetime(2024, 1, 20, 23, 30)


def test_times_round_without_showing_sixty():
    assert format_time(59.9996, 3) == "0:01:00.000"
    assert format_time(1800.25, 2, EVENING) == "00:00:00.25"
    assert [format_duration(each) for each in (0.02, 59.97, 90, 28_800)] == ["20 ms", "1 min", "1 min 30 s", "8 h"]


@pytest.mark.parametrize(
    ("text", "start", "expected_s"),
    [
        ("90", None, 90),
        ("1:30", None, 90),
        ("1:01:30,5", None, 3690.5),
        ("23:45", EVENING, 900),
        ("0:10", EVENING, 2400),
    ],
)
def test_typed_times(text, start, expected_s):
    assert parse_time(text, start) == expected_s


@pytest.mark.parametrize("text", ["23:30", "23:30:04"])
def test_the_start_as_it_is_printed_is_the_start(text):
    assert parse_time(text, EVENING.replace(second=4, microsecond=300_000)) == 0


def test_a_word_is_no_time():
    with pytest.raises(UserError, match="Write it like"):
        parse_time("noon")


def test_stretches():
    stretches = [[5, 6], [0, 3], [1, 2], [3, 4]]
    assert merge_stretches(stretches).tolist() == [[0, 4], [5, 6]]
    assert inside(stretches, [-1, 0, 4, 5.5, 7]).tolist() == [False, True, False, True, False]
    assert covered_s(stretches, 3, 5.5) == 1.5


def test_each_j_is_paired_with_the_r_just_before_it():
    r_index, j_index = pair_r_with_j(np.array([1.0, 2.0, 3.0, 3.3, 5.0]), np.array([0.5, 1.2, 3.45, 5.7]))
    assert (r_index.tolist(), j_index.tolist()) == ([0, 3], [1, 2])


def test_a_clock_moves_only_the_ecg_and_its_gaps():
    samples = np.r_[np.zeros(100), np.full(50, np.nan), np.zeros(850)]
    recording = Recording((Channel("BCG", Role.BCG, 100, np.zeros(1000)), Channel("ECG", Role.ECG, 100, samples)))
    aligned = recording.with_ecg_clock(Clock(2.0, 10_000))
    assert aligned.duration_s == 10
    assert aligned.channel("BCG").start_s == 0
    np.testing.assert_allclose(aligned.gaps, [[3.01, 3.515]])
