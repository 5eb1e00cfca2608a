"""Time columns give the right rate, start and gaps. Each sample holds its true index, so any shift shows."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from bcgview.core.errors import UserError
from bcgview.io.readers import MissingRateError, read_recording
from bcgview.io.settings import ImportSettings

UNIX_S = 1_705_797_724
INDEX = np.arange(12_000)
WITH_GAPS = np.r_[0:3000, 4250:8000, 8500:12_000]
BEFORE_MIDNIGHT = datetime(2024, 3, 4, 23, 59, 50)


@pytest.fixture
def read(tmp_path):
    def read_table(name, stamps, index, **settings):
        rows = "".join(f"{stamp},{value}\n" for stamp, value in zip(stamps, index, strict=True))
        (tmp_path / "night.csv").write_text(f"{name},BCG\n{rows}")
        return read_recording(tmp_path / "night.csv", ImportSettings(**settings))

    return read_table


def assert_in_place(recording, fs, index, within=0):
    (channel,) = recording.channels
    assert channel.fs == pytest.approx(fs, rel=2e-4 if within else 1e-9)
    present = np.flatnonzero(~np.isnan(channel.samples))
    assert np.array_equal(channel.samples[present], index)
    assert np.abs(present - (index - index[0])).max() <= within


def noise(scale, count, seed=0):
    return np.random.default_rng(seed).uniform(-scale, scale, count)


@pytest.mark.parametrize("index", [INDEX, WITH_GAPS], ids=["whole", "gaps"])
@pytest.mark.parametrize(
    ("name", "fs", "stamp"),
    [
        ("time", 250, lambda t: t),
        ("Time (ms)", 1000, lambda t: np.rint(t * 1000).astype(int)),
        ("t", 250, lambda t: np.rint(t * 1000).astype(int) + 20_091),
        ("micros", 500, lambda t: np.rint(t * 1e6).astype(int) + 10**9),
        ("time_min", 50, lambda t: t / 60),
        ("timestamp", 100, lambda t: (UNIX_S + t).round(3)),
        ("epoch", 256, lambda t: (1000 * (UNIX_S + t)).astype(int)),
        ("epoch", 750, lambda t: (1000 * (UNIX_S + t)).astype(int)),
        ("timestamp", 200, lambda t: UNIX_S * 10**9 + np.rint(t * 1e9).astype(int)),
        ("time_s", 226, lambda t: t.round(2)),
        ("time_s", 62.5, lambda t: t),
        ("Date", 50, lambda t: 45_312 + t / 86_400),
    ],
)
def test_units_and_rounding(read, name, fs, stamp, index):
    assert_in_place(read(name, stamp(index / fs), index), fs, index)


def test_a_rate_just_under_the_stamps_resolution_has_no_gaps(read):
    assert_in_place(read("time_ms", (INDEX / 0.998).astype(int), INDEX), 998, INDEX)


@pytest.mark.parametrize("index", [INDEX, WITH_GAPS], ids=["whole", "gaps"])
@pytest.mark.parametrize("jitter_s", [0.001, 0.004, 0.02])
@pytest.mark.parametrize("seed", range(3))
def test_jitter(read, jitter_s, index, seed):
    stamps = (index / 100 + noise(jitter_s, len(index), seed)).round(4)
    assert_in_place(read("time_s", stamps, index), 100, index)


@pytest.mark.parametrize("index", [INDEX, WITH_GAPS], ids=["whole", "gaps"])
@pytest.mark.parametrize("packet", [10, 50, 250])
@pytest.mark.parametrize("jitter_s", [0, 0.01])
def test_one_stamp_for_each_packet(read, packet, jitter_s, index):
    stamps = UNIX_S + index // packet * packet / 250 + noise(jitter_s, 1200)[index // packet]
    assert_in_place(read("timestamp", stamps.round(3), index), 250, index, within=2 if jitter_s else 0)


def test_a_stamp_only_on_each_packets_first_row(read):
    assert_in_place(read("time_s", ["" if n % 50 else n / 100 for n in WITH_GAPS], WITH_GAPS), 100, WITH_GAPS)


def test_whole_seconds_starting_within_a_second(read):
    index = np.r_[90:5000, 6000:12_000]
    recording = read("timestamp", UNIX_S + index // 140, index)
    assert_in_place(recording, 140, index, within=3)
    assert recording.start_time.timestamp() == pytest.approx(UNIX_S + 90 / 140, abs=0.02)


@pytest.mark.parametrize("burst", [8, 100])
def test_rows_that_reach_the_computer_in_bursts(read, burst):
    assert_in_place(
        read("time_s", (INDEX // burst * burst / 250 + INDEX % burst * 2e-5).round(6), INDEX), 250, INDEX, 1
    )


def test_a_stall_that_is_caught_up_is_no_gap(read):
    stamps = np.where((INDEX > 5000) & (INDEX < 5150), 51.5 - (5150 - INDEX) * 1e-5, INDEX / 100)
    assert_in_place(read("time_s", stamps.round(5), INDEX), 100, INDEX, within=1)


@pytest.mark.parametrize("lost_share", [0.0002, 0.01, 0.2])
@pytest.mark.parametrize("fs", [100, 1000])
def test_single_lost_rows(read, lost_share, fs):
    index = INDEX[np.random.default_rng(1).random(len(INDEX)) > lost_share]
    assert_in_place(read("time_ms", index * (1000 // fs), index), fs, index)


def test_one_spoilt_stamp_changes_nothing(read):
    assert_in_place(read("timestamp", np.where(INDEX == 777, 0, UNIX_S * 1000 + INDEX * 10), INDEX), 100, INDEX)


def test_a_rate_that_changes_is_followed_and_said(read):
    times_s = np.r_[np.arange(6000) / 100, 60 + np.arange(5400) / 90]
    recording = read("time_s", times_s.round(4), times_s)
    (channel,) = recording.channels
    assert np.abs(channel.samples - np.arange(len(channel.samples)) / channel.fs).max() < 0.03
    assert "interpolated" in recording.notes[0]


@pytest.mark.parametrize("count", [900, 3000])
@pytest.mark.parametrize(
    ("form", "start"),
    [
        ("%Y-%m-%dT%H:%M:%S.%f", BEFORE_MIDNIGHT),
        ("%Y-%m-%d %H:%M:%S", BEFORE_MIDNIGHT),
        ("%Y-%m-%dT%H:%M:%S.%fZ", BEFORE_MIDNIGHT.replace(tzinfo=UTC)),
        ("%Y-%m-%dT%H:%M:%S.%f+08:00", BEFORE_MIDNIGHT.replace(tzinfo=timezone(timedelta(hours=8)))),
        ("%d.%m.%Y %H:%M:%S.%f", BEFORE_MIDNIGHT),
        ("%d/%m/%Y %H:%M:%S.%f", BEFORE_MIDNIGHT),
        ("%m/%d/%Y %H:%M:%S.%f", BEFORE_MIDNIGHT),
        ("%m/%d/%y %I:%M:%S.%f %p", BEFORE_MIDNIGHT),
        ("%d %b %Y %H:%M:%S.%f", BEFORE_MIDNIGHT),
        ("%H:%M:%S.%f", datetime(1985, 1, 1, 23, 59, 50)),
        ("%M:%S.%f", None),
    ],
)
def test_dates_and_clock_times_across_midnight(read, form, start, count):
    index = INDEX[:count]
    recording = read("When", [f"{BEFORE_MIDNIGHT + timedelta(seconds=n / 50):{form}}" for n in index], index)
    assert_in_place(recording, 50, index)
    assert recording.start_time == start
    assert recording.notes == ()


@pytest.mark.parametrize(("header", "separator"), [("Date,Time,BCG", ","), ("Time BCG", " ")])
def test_date_and_time_in_two_columns(tmp_path, header, separator):
    form = f"%Y-%m-%d{separator}%H:%M:%S.%f{separator}"
    rows = [f"{BEFORE_MIDNIGHT + timedelta(seconds=n / 50):{form}}{n}" for n in range(900)]
    (tmp_path / "night.txt").write_text("\n".join([header, *rows, ""]))
    recording = read_recording(tmp_path / "night.txt")
    assert_in_place(recording, 50, INDEX[:900])
    assert recording.start_time == BEFORE_MIDNIGHT


def test_a_date_that_could_be_either_is_said_to_be_so(read):
    recording = read("When", [f"03/04/2024 10:00:{n / 50:06.3f}" for n in range(500)], INDEX[:500])
    assert "could be day or month first" in recording.notes[0]


@pytest.mark.parametrize("name", ["time", "sample", ""])
def test_steps_of_one_give_gaps_but_no_rate(read, name):
    with pytest.raises(MissingRateError):
        read(name, WITH_GAPS, WITH_GAPS)
    assert_in_place(read(name, WITH_GAPS, WITH_GAPS, fs=125), 125, WITH_GAPS)


def test_a_given_rate_overrules_a_guessed_unit(read):
    assert read("time", INDEX * 2, INDEX).channels[0].fs == 500
    recording = read("time", INDEX * 2, INDEX, fs=128)
    assert recording.channels[0].fs == 128
    assert "contradicts" in recording.notes[-1]


@pytest.mark.parametrize(
    ("stamps", "cause"),
    [
        (INDEX[::-1] / 100, "backwards"),
        (INDEX / 100 + 1e6 * (INDEX > 900), "limit is 72 h"),
        (INDEX / 1e5, "limit is 10000 Hz"),
    ],
)
def test_impossible_times_are_refused(read, stamps, cause):
    with pytest.raises(UserError, match=cause):
        read("time_s", stamps, INDEX)
