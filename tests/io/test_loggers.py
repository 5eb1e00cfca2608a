"""What loggers, consoles and spreadsheets make of a recording. No sample occurs twice, so any shift shows."""

import json
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
import scipy.io

from bcgview.core.errors import UserError
from bcgview.core.recording import Role
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.readers import MISREAD, MissingRateError, read_recording
from bcgview.io.settings import ImportSettings
from bcgview.workflow.opening import Given, User, open_for_editing

COUNT = 1500
INDEX = np.arange(COUNT)
A, B = (np.random.default_rng(seed).permutation(COUNT) + 100 for seed in (0, 1))
START = datetime(2024, 3, 14, 22, 41, 7)
UNIX_MS = 1_710_456_067_000


def table(header, *columns, separator=","):
    rows = [separator.join(map(str, row)) for row in zip(*columns, strict=True)]
    return [header.replace(",", separator)] * bool(header) + rows


def clock(fs, form="%H:%M:%S.%f", start=START, index=INDEX):
    return [f"{start + timedelta(seconds=n / fs):{form}}" for n in index]


@pytest.fixture
def write(tmp_path):
    def write_lines(lines):
        (tmp_path / "night.txt").write_text("\n".join(lines) + "\n")
        return tmp_path / "night.txt"

    return write_lines


@pytest.fixture
def read(write):
    return lambda lines, **settings: read_recording(write(lines), ImportSettings(**settings))


def check(recording, fs, *signals, note=""):
    channels = [each for each in recording.channels if each.role is not Role.OTHER]
    assert [each.fs for each in channels] == pytest.approx([fs] * len(signals), rel=1e-3)
    np.testing.assert_array_equal([each.samples for each in channels], signals)
    assert note in " ".join(recording.notes)


@pytest.mark.parametrize("name", ["timer", "ticks", "uptime", "packet_id", "acc_t", "Zähler", ""])
def test_a_timer_is_the_time_whatever_its_name(read, name):
    check(read(table(name and f"{name},signal", (INDEX / 0.117).round(4), A)), 117, A, note="milliseconds")


@pytest.mark.parametrize(
    "counter",
    [INDEX % 256, INDEX % 255 + 1, INDEX % 16, INDEX // 5 % 64, (INDEX + 900) % 1000, 5000 - INDEX, INDEX % 256 - 128],
    ids=range(7),
)
@pytest.mark.parametrize("header", ["", "pkt,raw", "ecg_no,BCG"])
def test_a_counter_is_no_signal_and_gives_no_rate(read, header, counter):
    with pytest.raises(MissingRateError):
        read(table(header, counter, A))
    check(read(table(header, counter, A), fs=80), 80, A, note="not read as a signal")


def test_a_counter_that_wraps_shows_lost_rows(read):
    kept = np.r_[0:500, 530:COUNT]
    check(read(table("", kept % 256, A[kept]), fs=80), 80, np.where(np.isin(INDEX, kept), A, np.nan))


@pytest.mark.parametrize(
    ("name", "fs", "stamps"),
    [
        ("micros", 100, (2**32 - 7_003_123 + INDEX * 10_000) % 2**32),
        ("", 250, (2**32 - 3_000_001 + INDEX * 4000 + A % 9) % 2**32),
        ("t_us", 200, (2**32 - 3_000_001 + INDEX * 5000) % 2**32 - 2**31),
        ("micros", 100, [f"{(2**32 - 7_000_000 + n * 10_000) % 2**32:,}" for n in range(COUNT)]),
        ("millis", 20, INDEX * 50 % 2**16),
        ("timer", 125, (60_000 + INDEX * 8) % 2**16),
        ("ms", 100, (370 + INDEX * 10) % 1000),
        ("time_s", 100, ((4290 + INDEX / 100) % 4294.967296).round(6)),
        ("time_ms", 50, (86_390_000 + INDEX * 20) % 86_400_000),
    ],
    ids=range(9),
)
def test_a_clock_that_wraps_runs_on(read, name, fs, stamps):
    check(read(table(name and f"{name};piezo", stamps, A, separator=";")), fs, A, note="starts again")


@pytest.mark.parametrize("header", ["millis,piezo", ""])
@pytest.mark.parametrize("first_ms", [0, 500_000])
def test_a_restart_halfway_is_refused(read, header, first_ms):
    with pytest.raises(UserError, match="backwards at row 1001"):
        read(table(header, np.r_[first_ms + INDEX[:1000] * 10, INDEX[:500] * 10], A))


@pytest.mark.parametrize("between", [[], ["millis,piezo"], ["ets Jul 29 2019", "Ready", "millis,piezo"], ["Ready"]])
@pytest.mark.parametrize(("stale", "first_ms"), [(5, 91_230), (12, 91_230), (40, 300)])
def test_rows_from_before_a_restart_are_left_out(read, between, stale, first_ms):
    lines = [*table("", first_ms + INDEX[:stale] * 8, B[:stale]), *between, *table("", INDEX * 8, A)]
    check(read(lines), 125, A, note="left out")


@pytest.mark.parametrize("separator", [",", "\t", " "])
@pytest.mark.parametrize(("first", "last"), [("0,498", "9"), ("98", "9171"), ("205,498", "9")])
def test_a_log_that_is_cut_at_both_ends(read, separator, first, last):
    title = "=~=~=~= PuTTY log 2024.03.14 22:41:07 =~=~=~="
    lines = [title, first.replace(",", separator), *table("", 84_210 + INDEX * 5, A, separator=separator), last]
    check(read(lines, fs=200), 200, A, note="cut off")


@pytest.mark.parametrize("prefix", ["{} -> ", "[{}] ", "{} > ", "[2024-03-14 {}] "])
@pytest.mark.parametrize("separator", [",", ", ", "\t", " ", ";"])
def test_a_console_that_stamps_each_line(read, prefix, separator):
    stamps = [prefix.format(each[:-3]) for each in clock(50, index=INDEX // 3 * 3)]
    lines = [stamp + row for stamp, row in zip(stamps, table("", A, B, separator=separator), strict=True)]
    recording = read(lines)
    check(recording, 50, A, B)
    assert recording.start_time.time() == START.time()
    above = [stamps[0] + "Starting...", f"{stamps[0]}ECG{separator}BCG"]
    recording = read([*above, *lines[:700], stamps[700] + "Battery low", *lines[700:]])
    check(recording, 50, A, B, note="a message")
    assert [each.name for each in recording.channels] == ["ECG", "BCG"]


@pytest.mark.parametrize(
    "form",
    ["ECG:{},BCG:{}", "ECG: {}\tBCG: {}", "ECG={} BCG={};", '{{"ECG": {}, "BCG": {}}}', ">ECG:{}\n>BCG:{}"],
)
def test_values_are_read_by_their_labels(read, form):
    lines = [form.format(*pair) for pair in zip(A, B, strict=True)]
    recording = read(["Ready", *lines[:700], "BPM:63", *lines[700:]], fs=100)
    check(recording, 100, A, B, note="a message")
    assert [(each.name, each.role) for each in recording.channels] == [("ECG", Role.ECG), ("BCG", Role.BCG)]


def test_labels_after_a_stamp_and_one_that_is_missing(read):
    lines = [f"{stamp} -> ecg:{a},bcg:{b}" for stamp, a, b in zip(clock(80), A, B, strict=True)]
    lines[9] = lines[9].replace(f"ecg:{A[9]},", "")
    check(read(lines), 80, np.where(INDEX == 9, np.nan, A), B)


WAVE = np.rint(500 * np.sin(np.arange(4800) / 9) + np.random.default_rng(0).normal(0, 20, 4800))


@pytest.mark.parametrize(("size", "name"), [(16, "ecg_{}"), (4, "s{}"), (10, "ECG[{}]"), (20, "")])
def test_a_packet_in_each_row(read, size, name):
    header = name and ",".join(["time_ms", *map(name.format, range(size))])
    lines = table(header, np.arange(4800 // size) * size * 5, *WAVE.reshape(-1, size).T)
    check(read(lines), 200, WAVE, note=f"{size} samples")
    if name:
        check(read([",".join(line.split(",")[::-1]) for line in lines]), 200, WAVE)


@pytest.mark.parametrize("separator", [",", ";"])
def test_a_packet_as_a_list_in_one_cell(read, separator):
    lists = [f'"{packet}"' for packet in WAVE.reshape(-1, 10).tolist()]
    recording = read(table("time_ms,ecg", np.arange(480) * 40, lists, separator=separator))
    check(recording, 250, WAVE, note="10 samples")
    assert recording.channels[0].name == "ecg"


def test_packets_of_two_signals_and_a_lost_one(read):
    header = ",".join(["time_ms", *(f"{name}{n}" for n in range(8) for name in ("ecg", "bcg")), "battery"])
    lines = table(header, np.arange(600) * 32, *np.c_[WAVE, -WAVE].reshape(-1, 16).T, [90] * 600)
    wave = np.where(np.arange(4800) // 8 == 99, np.nan, WAVE)
    check(read(lines[:100] + lines[101:]), 250, wave, -wave)


@pytest.mark.parametrize("noise", [0, 3, 300])
def test_numbered_sensors_that_see_the_same_are_no_packet(read, noise):
    cells = np.rint(WAVE + np.random.default_rng(1).normal(0, noise, (4, 4800)))
    check(read(table("lc1,lc2,lc3,lc4", *cells), fs=100), 100, *cells)


@pytest.mark.parametrize(("first", "size", "late"), [(320, 16, 16), (7, 1, 1), (0, 100, 300), (600, 20, 880)])
@pytest.mark.parametrize(
    ("name", "stamps"),
    [("timestamp", UNIX_MS + INDEX * 10 + A % 3), ("time", np.array(clock(100))), ("seq", INDEX)],
    ids=range(3),
)
def test_rows_that_came_late_are_sorted(read, name, stamps, first, size, late):
    order = np.r_[:first, first + size : first + size + late, first : first + size, first + size + late : COUNT]
    check(read(table(f"{name},bcg", stamps[order], A[order]), fs=100), 100, A, note="out of order")


@pytest.mark.parametrize("stamps", [70_000 + INDEX * 1000 // 256, INDEX // 8 * 8 * 1000 // 256], ids=["fine", "coarse"])
@pytest.mark.parametrize("early_ms", [0, 2, 30])
def test_rows_of_events_are_no_samples(read, stamps, early_ms):
    lines = table("time_ms,z_g,beat_event", stamps, A, [0] * COUNT)
    for row in range(1400, 0, -190):
        lines.insert(row + 1, f"{stamps[row - 1] - early_ms},,1")
    check(read(lines), 256, A, note="hold no sample")


@pytest.mark.parametrize("row", ["{};;lights off", "{};MARK", "{}"])
def test_rows_of_remarks_go_and_missing_samples_stay(read, row):
    lines = table("time_ms;bcg;note", INDEX * 10, np.where(INDEX % 400 == 9, "", A), [""] * COUNT, separator=";")
    lines.insert(701, row.format(6994))
    check(read(lines), 100, np.where(INDEX % 400 == 9, np.nan, A), note="hold no sample")


@pytest.mark.parametrize("stamps", [[], [UNIX_MS // 1000 + INDEX // 100]], ids=["untimed", "seconds"])
@pytest.mark.parametrize(("name", "mark"), [("event", "lights off"), ("button", "1")])
def test_a_marked_row_is_no_sample_where_the_stamps_cannot_tell(read, stamps, name, mark):
    lines = table("timestamp," * len(stamps) + f"bcg,{name}", *stamps, A, [""] * COUNT)
    for row in (950, 150):
        lines.insert(row + 1, "".join(f"{each[row]}," for each in stamps) + f",{mark}")
    recording = read(lines, fs=100)
    check(recording, 100, A, note="hold no sample")
    if name == "button":
        assert np.flatnonzero(recording.channel(name).samples == 1).tolist() == [149, 949]


@pytest.mark.parametrize("order", [A - 100, np.r_[:100, 116:132, 100:116, 132:700, 690:COUNT]], ids=["any", "repeats"])
def test_rows_in_any_order_and_sent_twice(read, order):
    check(read(table("time_ms,bcg", order * 10, B[order])), 100, B, note="out of order")


@pytest.mark.parametrize("columns", [[A + 1000], [A + 1000, B]], ids=["one", "two"])
def test_a_cut_log_without_times(read, columns):
    check(read(["=~= PuTTY log 2024.03.14 22:41:07 =~=", "13", *table("", *columns), "1"], fs=100), 100, *columns)


@pytest.mark.parametrize(("fs", "digits", "first_s"), [(250, 5, 996), (100, 4, 92), (128, 5, 9995), (200, 6, 9998)])
def test_stamps_of_few_digits_make_no_gap(read, fs, digits, first_s):
    recording = read(table("time_s,bcg", [f"{first_s + n / fs:.{digits}g}" for n in INDEX], A))
    check(recording, fs, A)
    assert recording.notes == ()


@pytest.mark.parametrize("fs", [30, 50, 64.3, 100.4, 128, 250])
@pytest.mark.parametrize("lost_s", [0, 2])
def test_a_clock_that_ticks_slowly_makes_no_gap_and_hides_none(read, fs, lost_s):
    index = np.arange(6000)
    times_s = index / fs + 0.03 * np.sin(index / 1500) + np.random.default_rng(0).exponential(0.001, 6000)
    kept = (index < 3000) | (index >= 3000 + lost_s * fs)
    recording = read(table("time_s,bcg", (times_s // 0.015625 * 0.015625).round(3)[kept], index[kept]))
    (channel,) = recording.channels
    assert np.array_equal(channel.samples[~np.isnan(channel.samples)], index[kept])
    assert np.diff(recording.gaps).ravel() == pytest.approx([lost_s] * bool(lost_s), abs=0.06)


def test_interpolation_keeps_the_count_and_the_start(read):
    times_s = INDEX / 25 + 0.3 * np.sin(INDEX / 400)
    recording = read(table("timestamp,bcg", np.rint(UNIX_MS + 1000 * times_s), A))
    assert "interpolated" in recording.notes[0]
    assert len(recording.channels[0].samples) == COUNT
    assert recording.start_time.timestamp() == pytest.approx(UNIX_MS / 1000, abs=0.01)


@pytest.mark.parametrize("stamp", ["1.71046E+12", "1,7105E+09", "1.71E+18", "1710460000000"])
def test_stamps_that_a_spreadsheet_rounded_give_no_start(read, stamp):
    lines = table("timestamp;bcg", [stamp] * COUNT, A, separator=";")
    with pytest.raises(MissingRateError, match="rounded"):
        read(lines)
    recording = read(lines, fs=100)
    check(recording, 100, A, note="rounded")
    assert recording.start_time is None


@pytest.mark.parametrize("form", ["0 days 00:%M:%S.%f", "1 day, 2:%M:%S.%f"])
def test_time_gone_by_gives_a_rate_and_no_start(read, form):
    recording = read(table(";ECG;BCG", clock(250, form), A, B, separator=";"))
    check(recording, 250, A, B)
    assert recording.start_time is None


@pytest.mark.parametrize("count", [900, COUNT])
@pytest.mark.parametrize(
    ("form", "hours"),
    [
        ("%Y-%m-%d %H:%M:%S.%f+0100 [Europe/Berlin]", 1),
        ("%Y-%m-%dT%H:%M:%S.%f-04:00[America/New_York]", -4),
        ("%Y-%m-%d %H:%M:%S.%f Asia/Tokyo", 9),
        ("%d.%m.%Y %H:%M:%S.%f CET", 1),
        ("%Y-%m-%d %H:%M:%S.%f +0000 UTC", 0),
        ("%a %b %d %Y %H:%M:%S.%f GMT-0700 (Pacific Daylight Time)", -7),
        ("%Y-%m-%d %H:%M:%S.%f CST", None),
    ],
)
def test_stamps_that_name_their_zone(read, form, hours, count):
    recording = read(table("time,z", clock(100, form)[:count], A[:count]))
    check(recording, 100, A[:count])
    zone = None if hours is None else timezone(timedelta(hours=hours))
    assert recording.start_time.isoformat() == START.replace(tzinfo=zone).isoformat()


@pytest.mark.parametrize(
    ("start", "hours", "zones"),
    [
        (datetime(2024, 3, 31, 1, 59, 50), 1, ("", "")),
        (datetime(2024, 10, 27, 2, 59, 50), -1, ("", "")),
        (datetime(2024, 11, 3, 1, 59, 50), -1, (" CDT", " CST")),
        (datetime(2024, 3, 31, 1, 59, 50), 1, (" CET", " CEST")),
        (datetime(2024, 3, 31, 1, 59, 50), 1, ("+01:00", "+02:00")),
    ],
)
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S.%f", "%d.%m.%Y %H:%M:%S", "%H:%M:%S.%f"])
def test_a_change_of_summer_time_is_no_gap(read, start, hours, zones, form):
    after = clock(50, form + zones[1], start + timedelta(hours=hours), INDEX[500:])
    recording = read(table("time,z", clock(50, form + zones[0], start, INDEX[:500]) + after, A))
    check(recording, 50, A, note="summer time" if zones[0] in ("", " CDT") else "")
    assert recording.start_time.time() == start.time()


def test_an_hour_that_is_missing_off_the_hour_is_a_gap(read):
    index = np.r_[:500, 180_500:181_500]
    assert read(table("time,z", clock(50, index=index), A)).gaps.tolist() == [[10, 3610]]


def test_a_start_and_a_rate_in_an_unknown_spelling_are_no_samples(read):
    with pytest.raises(UserError, match="seems to be a start time"):
        read(["1'710'456'067", "32", *map(str, A)], fs=32)


def test_arrays_follow_the_same_rules(tmp_path):
    scipy.io.savemat(tmp_path / "night.mat", {"micros": (INDEX * 10_000 - 5_000_000).astype(np.uint32), "bcg": A})
    check(read_recording(tmp_path / "night.mat"), 100, A, note="starts again")


@pytest.mark.parametrize(
    ("folder", "words", "start"),
    [
        ("", "14-Mar-2024 22:41:07", START),
        ("", "22:41:07 2024-03-14", START),
        ("", "2024", None),
        ("", "24", None),
        ("made_here/", "", None),
        ("C:\\data\\", "22:41:07 14/03/2024", START),
    ],
)
def test_wfdb_headers_that_the_library_refuses(tmp_path, folder, words, start):
    np.c_[A, B].astype("<i2").tofile(tmp_path / "bed.dat")
    signals = "".join(f"{folder}bed.dat 16 1/mV 16 0 0 0 0 {name}\n" for name in ("ECG", "BCG"))
    (tmp_path / "bed.hea").write_text(f"{folder}bed 2 125 {COUNT} {words}\n{signals}")
    recording = read_recording(tmp_path / "bed.dat")
    check(recording, 125, A, B, note=words)
    assert recording.start_time == start


def test_a_start_within_a_second_is_exported_as_strict_edf(read, tmp_path):
    write_edf(tmp_path / "night.edf", read(table("timestamp,bcg", UNIX_MS + 703 + INDEX * 10, A)))
    content = (tmp_path / "night.edf").read_bytes()
    assert all(f"+{second}.703\x14\x14".encode() in content for second in range(15))
    assert read_recording(tmp_path / "night.edf").start_time.microsecond == 703_000


LATE = np.r_[:320, 336:352, 320:336, 352:COUNT]
SUMMER = np.where(INDEX < 500, INDEX, INDEX + 180_000)
AS_FIRST_READ = {
    "sorted": (table("time_ms,bcg", LATE * 20, A[LATE]), "bcg", A[LATE]),
    "cut": (["0,98", *table("", 84_210 + INDEX * 20, A)], "Channel 2", np.r_[98, [np.nan] * 4209, A]),
    "console": (
        [f"{stamp} -> {a},{b % 900 + 100}" for stamp, a, b in zip(clock(50), A % 900 + 100, B, strict=True)],
        "Channel 3",
        A % 900 + 100 + (B % 900 + 100) / 1000,
    ),
    "summer": (
        table("time,z", clock(50, start=datetime(2024, 3, 31, 1, 59, 50), index=SUMMER), A),
        "z",
        np.r_[A[:500], [np.nan] * 180_000, A[500:]],
    ),
    "gone by": (table(",z", clock(50, "0 days 00:%M:%S.%f", index=SUMMER % 179_000), A), "z", A),
    "clean": (table("time_ms,bcg", INDEX * 20, A), "bcg", A),
}


@pytest.mark.parametrize("kind", AS_FIRST_READ)
def test_a_project_of_the_first_release_keeps_its_reading_and_warns(write, kind):
    """The cases say what that release read. It stored these settings."""
    lines, channel, samples = AS_FIRST_READ[kind]
    path, stored = write(lines), {"fs": 50, "roles": {channel: "bcg"}, "time_column": None, "variables": []}
    with open_for_editing(path, Given(50), User(), "me").project as project:
        assert not project.sources[0].settings.first_rules
        project.set_sources([project.sources[0].with_settings(ImportSettings.from_json(json.dumps(stored)))])
    opened = open_for_editing(path, Given(), User(), "me")
    assert json.loads(opened.project.sources[0].settings.to_json()) == stored
    opened.project.close()
    np.testing.assert_allclose(opened.recording.channel(channel).samples, samples, rtol=1e-6)
    assert (MISREAD in opened.notes) == (kind != "clean")
