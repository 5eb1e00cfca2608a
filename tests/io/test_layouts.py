"""The built-in readers of known layouts."""

import json
import struct
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np
import pytest
import scipy.io
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bcgview.core.beats import R_TRACK
from bcgview.core.errors import UserError
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import SegmentKind
from bcgview.io.labels.importing import looks_like_labels, read_labels
from bcgview.io.readers import MissingRateError, read_recording, reader_of
from bcgview.io.settings import ImportSettings
from bcgview.workflow.opening import Given, User, open_for_editing
from tests.io import layout_files as files
from tests.io.layout_files import START, UNIX_S, Spelling

PLAIN = Spelling()
AXES = ("Accelerometer X", "Accelerometer Y", "Accelerometer Z")
SEEDED = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))

# By kind: its writer, its reader, and the channels' names if the layout fixes their number.
KINDS = {
    **{
        f"acq-{unit}": (partial(files.acqknowledge, unit=unit), "AcqKnowledge text", ())
        for unit in ("min", "milliSec", "")
    },
    "labchart": (files.labchart, "LabChart text", ()),
    "labchart-no-time": (partial(files.labchart, timed=False), "LabChart text", ()),
    **{f"lvm-{xs}": (partial(files.labview, x_columns=xs), "LabVIEW text", ()) for xs in ("One", "No", "Multi")},
    "opensignals": (files.opensignals, "OpenSignals", ()),
    "openbci-old": (files.openbci, "OpenBCI", ()),
    "openbci": (partial(files.openbci, named=True), "OpenBCI", ()),
    "shimmer": (files.shimmer, "Shimmer", ()),
    "movesense": (files.movesense, "Movesense", ("Sample",)),
    "polar": (files.polar, "Polar", ("ecg",)),
    "polar-phone": (partial(files.polar, phone=True), "Polar", ("X [mg]", "Y [mg]", "Z [mg]")),
    "empatica": (files.empatica, "Empatica", AXES),
    "empatica-one": (files.empatica, "Empatica", ("BVP",)),
    "actigraph": (files.actigraph, "ActiGraph", AXES),
    "watch": (files.watch, "Apple Watch ECG", ("Lead I",)),
}


@pytest.fixture
def write(tmp_path):
    return lambda lines, how=PLAIN, name="night.txt": how.write(tmp_path / name, lines)


@pytest.fixture
def read(write):
    return lambda *arguments: read_recording(write(*arguments))


def facts(recording):
    return [(each.name, each.role.value, each.fs, each.unit) for each in recording.channels]


def assert_samples(recording, rows):
    assert len(recording.channels) >= len(rows)
    for channel, row in zip(recording.channels, rows, strict=False):
        np.testing.assert_allclose(channel.samples, row, rtol=1e-6)


@st.composite
def spellings(draw):
    separator = draw(st.sampled_from("\t;,"))
    names = st.sampled_from(["ECG", "BCG", "Resp", "Bed 1", "Kraft ü", "µ-film"])
    return Spelling(
        draw(st.sampled_from([32, 100, 130, 250, 256, 300, 512, 1000, 1024, 2000])),
        tuple(draw(st.lists(names, min_size=1, max_size=4, unique=True))),
        separator,
        "." if separator == "," else draw(st.sampled_from(".,")),
        draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])),
        draw(st.sampled_from(["\n", "\r\n", "\r"])),
        300,
    )


@pytest.mark.parametrize("kind", KINDS)
@settings(SEEDED, max_examples=8)
@given(how=spellings())
def test_any_spelling_gives_the_samples_rate_and_start(write, kind, how):
    writer, reader, names = KINDS[kind]
    how = replace(how, names=names or how.names)
    path = write(writer(how), how)
    recording = read_recording(path)
    assert reader_of(path) == reader
    assert not looks_like_labels(path)
    assert_samples(recording, how.samples)
    assert len(recording.channels) == len(how.names) + 3 * kind.startswith("openbci")
    assert {each.fs for each in recording.channels} == {how.fs}
    if kind.startswith(("acq", "labchart", "lvm")):
        assert [(each.name, each.unit) for each in recording.channels] == [(name, "mV") for name in how.names]
    if not kind.startswith("acq"):
        assert recording.start_time.time() == START.time()
        assert recording.start_time.date() == START.date() or kind == "openbci-old"


@pytest.mark.parametrize("kind", KINDS)
@settings(SEEDED, max_examples=10)
@given(
    line=st.integers(0, 24), place=st.integers(0, 40), put=st.sampled_from([None, "", "0", "9e99", "-", '"', "\n", "x"])
)
def test_a_spoilt_header_is_read_or_gets_a_sentence(write, kind, line, place, put):
    writer, _, names = KINDS[kind]
    lines = writer(Spelling(names=names or PLAIN.names, count=40))
    lines[line] = "" if put is None else lines[line][:place] + put + lines[line][place + 2 :]
    try:
        outcome = all(each.fs > 0 and len(each.samples) for each in read_recording(write(lines)).channels)
    except UserError as error:
        outcome = str(error).startswith("night.txt: ") and str(error).endswith(".")
    assert outcome


@pytest.mark.parametrize(
    "kind", ["acq-min", "labchart", "lvm-One", "opensignals", "openbci", "shimmer", "movesense", "polar"]
)
def test_lost_rows_are_a_gap(read, kind):
    writer, _, names = KINDS[kind]
    lines = writer(replace(PLAIN, names=names or ("ECG_LL-RA", "BCG")))
    del lines[-400:-390]
    assert read(lines).gaps.round(6).tolist() == [[0.8, 0.84]]


@pytest.mark.parametrize("kind", KINDS)
def test_a_title_above_it_and_blank_lines_change_nothing(read, kind):
    writer, _, names = KINDS[kind]
    how = replace(PLAIN, names=names or PLAIN.names)
    *lines, last = writer(how)
    recording = read(["Night\xa0one", " ", *lines, "", " ", last, ""])
    assert_samples(recording, how.samples)
    assert recording.channels[0].fs == 250


def test_openbci_counts_whole_turns_of_its_counter_by_the_stamps(read):
    lines = files.openbci(replace(PLAIN, count=3000))
    del lines[-2000:-1400]
    recording = read(lines)
    assert recording.gaps.round(6).tolist() == [[4.0, 6.4]]
    # Its two live inputs are open to a guess, and show no heartbeat.
    assert [each.is_role_guessed for each in recording.channels] == [True] * 2 + [False] * 3
    assert {each.role for each in recording.channels} == {Role.OTHER}


def test_acqknowledge_channels_keep_their_own_rates(read):
    lines = files.acqknowledge(PLAIN, "")[:-601]
    rows = [f"{fast}\t{slow if n % 4 == 0 else ''}\t" for n, (fast, slow) in enumerate(PLAIN.samples.T)]
    recording = read(["Recording on: 2024-03-14 22:41:07.000", *lines, "600 samples\t150 samples\t", *rows])
    assert [each.fs for each in recording.channels] == [250, 62.5]
    assert_samples(recording, [PLAIN.samples[0], PLAIN.samples[1, ::4]])
    assert recording.start_time == START


@pytest.mark.parametrize("timed", [True, False])
def test_labchart_blocks_keep_their_gap_and_comments_become_notes(write, timed):
    second = files.labchart(PLAIN, timed, late_s=10)
    second[6 + 250] += "\t#* turned over; left "
    first = files.labchart(PLAIN, timed)
    first[6] += "\t#1 lights off"
    opened = open_for_editing(write([*first, "", *second]), Given(), User(), "me")
    with opened.project as project:
        notes = [(each.start_s, each.text) for each in project.labels.segments if each.kind is SegmentKind.NOTE]
    assert notes == [(0, "lights off"), (11, "turned over; left")]
    assert '"turned over; left" at 0:00:11' in " ".join(opened.notes)
    assert opened.recording.gaps.tolist() == [[2.4, 10]]
    assert_samples(opened.recording, np.c_[PLAIN.samples, np.full((2, 1900), np.nan), PLAIN.samples])


def test_rows_are_counted_across_the_chunks_of_a_long_file(read, monkeypatch):
    monkeypatch.setattr("bcgview.io.text.source._CHUNK_BYTES", 997)
    lines = [line for block in range(5) for line in files.labchart(PLAIN, late_s=10 * block)]
    lines[-100] += "\t#* cough"
    recording = read(lines)
    assert recording.gaps.round(6).tolist() == [[start + 2.4, start + 10] for start in (0, 10, 20, 30)]
    assert 'Comments in the file: "cough" at 0:00:42.' in recording.notes


def test_labchart_blocks_that_cannot_be_joined_are_refused(read):
    with pytest.raises(UserError, match="blocks differ"):
        read([*files.labchart(PLAIN), *files.labchart(replace(PLAIN, fs=500), late_s=10)])
    with pytest.raises(UserError, match="overlap"):
        read([*files.labchart(PLAIN, late_s=10), *files.labchart(PLAIN)])


def test_labchart_blocks_without_dates_are_set_apart_and_in_one_unit(read):
    block = [line for line in files.labchart(PLAIN) if "Excel" not in line]
    recording = read([*block, *(line.replace(" mV", " V") for line in block)])
    assert recording.gaps.round(6).tolist() == [[2.4, 3.4]]
    assert "set 1 s apart" in recording.notes[0]
    np.testing.assert_allclose(recording.channels[0].samples[-600:], 1000 * PLAIN.samples[0], rtol=1e-6)


@pytest.mark.parametrize(("interval", "per_s"), [("4 ms", 1), ("4 ms", 1000), ("0.004 s", 1 / 60)])
def test_a_labchart_selection_starts_at_its_first_time_in_any_unit(read, interval, per_s):
    head = [f"Interval=\t{interval}", *files.labchart(PLAIN)[1:6]]
    recording = read([*head, *PLAIN.rows(PLAIN.column((90 + PLAIN.times_s) * per_s, ".8g"))])
    assert (recording.start_time, recording.channels[0].fs, recording.notes[:-1]) == (
        START + timedelta(seconds=90),
        250,
        (),
    )
    assert_samples(recording, PLAIN.samples)


def test_a_surplus_number_is_no_comment(read):
    lines = files.labchart(PLAIN)
    lines[300] += "\t7"
    with pytest.raises(UserError, match="Line 301"):
        read(lines)


@pytest.mark.parametrize("x_columns", ["One", "No", "Multi"])
@pytest.mark.parametrize("relative", [True, False])
def test_labview_segments_follow_each_other_or_leave_a_gap(read, x_columns, relative):
    lines = files.labview(PLAIN, x_columns)
    for late_s in (2.4, 10):
        lines += files.labview_segment(PLAIN, x_columns, late_s, x0=late_s * relative)
    lines[-100] += "\tcough"
    recording = read(lines)
    assert_samples(recording, np.c_[PLAIN.samples, PLAIN.samples, np.full((2, 1300), np.nan), PLAIN.samples])
    assert recording.notes == ('Comments in the file: "cough" at 0:00:12.',)


@pytest.mark.parametrize("x_columns", ["One", "No"])
def test_labview_asks_for_a_rate_that_it_was_never_given(write, x_columns):
    how = replace(PLAIN, fs=1)
    path = write(files.labview(how, x_columns))
    with pytest.raises(MissingRateError):
        read_recording(path)
    assert facts(read_recording(path, ImportSettings(fs=200))) == [("ECG", "ecg", 200, "mV"), ("BCG", "bcg", 200, "mV")]


def test_roles_come_from_the_layout(read):
    names = ("Accel_LN_Z", "ECG_EMG_Status1", "ECG_LL-RA_24BIT", "ECG_RESP_24BIT", "Gyro_X")
    shimmer = read(files.shimmer(Spelling(names=names)))
    assert [each.role.value for each in shimmer.channels] == ["bcg", "other", "ecg", "other", "other"]
    two = read(files.opensignals(Spelling(names=("ECG", "CUSTOM/0.5/1.0/V", "PZT"))))
    assert [each.role.value for each in two.channels] == ["ecg", "bcg", "other"]
    one = Spelling(names=("Sample",))
    assert facts(read(files.movesense(one))) == [("ECG", "ecg", 250, "")]
    assert facts(read(files.empatica(one), one, "BVP.csv")) == [("BVP", "other", 250, "")]
    german = replace(one, decimal=",")
    watch = read(files.watch(german, ("Aufzeichnungsdatum", "Messrate", "Ableitung", "Einheit")))
    assert facts(watch) == [("Lead I", "ecg", 250, "µV")]
    assert watch.start_time.utcoffset() == timedelta(hours=1)
    assert_samples(watch, german.samples)


@pytest.mark.parametrize(
    "head",
    [
        ["Study,Phase I", "Sample rate,250 Hz", "BCG"],
        ["Interval= 4 ms", "fs: 250", "BCG"],
        ["Exported from ActiGraph, Polar and LabVIEW Measurement", "fs: 250", "BCG"],
    ],
)
def test_a_plain_table_with_like_words_is_no_known_layout(write, head):
    assert reader_of(write([*head, *map(str, PLAIN.samples[0])])) == ""


def test_a_polar_clock_that_was_never_set_gives_no_start(read):
    assert read(files.polar(Spelling(names=("ecg",)), start=datetime(2019, 1, 3))).start_time is None


def test_actigraph_says_which_is_the_day_and_its_counts_are_no_signal(read):
    how = Spelling(names=AXES)
    assert read(files.actigraph(how, "dd/MM/yyyy", "03/04/2024")).start_time.month == 4
    assert read(files.actigraph(how, "M/d/yy", "3/4/24")).start_time == START.replace(day=4)
    with pytest.raises(UserError, match="activity counts"):
        read(files.actigraph(how, epoch="00:01:00"))


def save_as_hdf5(path, variables):
    import h5py

    with h5py.File(path, "w", userblock_size=512) as root:
        for name, value in variables.items():
            is_text = isinstance(value, list)
            rows = [[ord(letter) for letter in row.ljust(max(map(len, value)))] for row in value] if is_text else value
            root[name] = np.atleast_2d(rows).T
            root[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


SAVERS = [scipy.io.savemat, partial(scipy.io.savemat, format="4"), save_as_hdf5]


@pytest.mark.parametrize("save", SAVERS)
@pytest.mark.parametrize("names", [["ECG", "Respiration", "BCG"], ["BCG"]])
def test_acqknowledge_matlab(tmp_path, save, names):
    how = Spelling(names=names)
    variables = {"data": how.samples.T, "isi": 0.5, "isi_units": ["ms"], "labels": names, "units": ["mV"] * len(names)}
    save(tmp_path / "night.mat", variables)
    recording = read_recording(tmp_path / "night.mat")
    assert [(each.name, each.fs, each.unit) for each in recording.channels] == [(name, 2000, "mV") for name in names]
    assert_samples(recording, how.samples)


@pytest.mark.parametrize("save", SAVERS)
def test_labchart_matlab_is_cut_by_channel_and_block(tmp_path, save):
    data, day = np.arange(1000.0), START.toordinal() + 366 + 0.5
    variables = {
        "data": data,
        "datastart": np.array([[1, 601], [401, -1], [-1, -1]]),
        "dataend": np.array([[400, 1000], [600, -1], [-1, -1]]),
        "samplerate": np.array([[200, 200], [100, 0], [0, 0]]),
        "scaleunits": np.array([[1, 1], [2, 1], [1, 1]]),
        "scaleoffset": np.array([[0, 0], [5, 0], [0, 0]]),
        "titles": ["ECG", "Bed film", "Unused"],
        "unittext": ["mV", "N"],
        "unittextmap": np.array([[1, 1], [2, -1], [-1, -1]]),
        "blocktimes": np.array([day, day + 10 / 86_400]),
        "tickrate": np.array([200, 200]),
        "com": np.array([[-1, 2, 200, 1, 1]]),
        "comtext": ["cough"],
    }
    save(tmp_path / "night.mat", variables)
    recording = read_recording(tmp_path / "night.mat")
    assert facts(recording) == [("ECG", "ecg", 200, "mV"), ("Bed film", "bcg", 100, "N")]
    assert_samples(recording, [np.r_[data[:400], np.full(1600, np.nan), data[600:]], 2 * (data[400:600] + 5)])
    assert recording.start_time == datetime(2024, 3, 14, 12)
    assert recording.notes == ('Comments in the file: "cough" at 0:00:11.',)


def write_tdms(path, channels, **properties):
    from nptdms import ChannelObject, TdmsWriter

    with TdmsWriter(path) as writer:
        for half in (slice(300), slice(300, None)):
            writer.write_segment([ChannelObject("Bed", name, row[half], properties) for name, row in channels.items()])
    return path


def test_tdms(tmp_path):
    channels = dict(zip(PLAIN.names, PLAIN.samples, strict=True))
    waveform = {"wf_increment": 1 / 300, "wf_start_time": np.datetime64(START, "us"), "unit_string": "V"}
    path = write_tdms(tmp_path / "night.tdms", channels, **waveform)
    recording = read_recording(path)
    assert facts(recording) == [("ECG", "ecg", 300, "V"), ("BCG", "bcg", 300, "V")]
    assert recording.start_time == START.replace(tzinfo=UTC)
    assert_samples(recording, PLAIN.samples)
    path.write_bytes(path.read_bytes()[:-800])
    assert "cut off" in read_recording(path).notes[0]
    timed = read_recording(write_tdms(tmp_path / "timed.tdms", {"Time": PLAIN.times_s, **channels}))
    assert facts(timed) == [("ECG", "ecg", 250, ""), ("BCG", "bcg", 250, "")]
    with pytest.raises(MissingRateError):
        read_recording(write_tdms(tmp_path / "bare.tdms", channels))


def acq_bytes(counts):
    """Revision 30, with one channel of 16 bits at 250 Hz, and no markers."""
    graph = struct.pack("<hllhhhd", 0, 30, 1894, 1, 0, 0, 4.0).ljust(1894, b"\0")
    channel = struct.pack("<lh40s4xhdd20sldd", 252, 1, b"BCG", 0, 0, 1, b"mV", len(counts), 0.5, 1).ljust(252, b"\0")
    return graph + channel + struct.pack("<hhhh", 4, 0, 2, 2) + counts.astype("<i2").tobytes() + bytes(8)


def test_acq_and_one_that_is_cut_off(tmp_path, capfd):
    counts, path = np.arange(2000) % 100, tmp_path / "night.acq"
    path.write_bytes(acq_bytes(counts))
    recording = read_recording(path)
    assert facts(recording) == [("BCG", "bcg", 250, "mV")]
    assert_samples(recording, [0.5 * counts + 1])
    for length, cause in ((-1000, "cut off"), (100, "damaged")):
        path.write_bytes(acq_bytes(counts)[:length])
        with pytest.raises(UserError, match=cause):
            read_recording(path)
    assert capfd.readouterr().err == ""


def test_real_files_give_the_samples_of_their_libraries(shared_data):
    import bioread
    from nptdms import TdmsFile

    folder = shared_data / "formats"
    expected = {
        path: [(each.data, each.samples_per_second) for each in bioread.read(str(path)).channels]
        for path in folder.glob("*/*.acq")
    }
    for path in folder.glob("*/*.tdms"):
        channels = [each for group in TdmsFile.read(path).groups() for each in group.channels()]
        expected[path] = [(each[:], 1 / each.properties["wf_increment"]) for each in channels]
    for name, columns, fs in (("long", (1, 2, 3), 1024), ("multi", (1, 3), 51_200), ("with", (1, 2, 3), 8 / 9.723275)):
        (path,) = folder.glob(f"*/{name}*.lvm")
        rows = path.read_text("cp1252").partition("Comment\n")[2].splitlines()
        expected[path] = [(row, fs) for row in np.loadtxt(rows, delimiter="\t", usecols=columns).T]
    assert len(expected) == 9
    for path, theirs in expected.items():
        recording = read_recording(path)
        assert [each.fs for each in recording.channels] == pytest.approx([fs for _, fs in theirs])
        # One .acq file ends in numbers like 1e281, which 32 bits cannot hold, and which are missing samples here.
        with np.errstate(over="ignore"):
            singles = [samples.astype(np.float32) for samples, _ in theirs]
        assert_samples(recording, [np.where(np.isinf(each), np.nan, each) for each in singles])


INTERVALS_MS = np.random.default_rng(1).integers(650, 1050, 300)
BEATS_S = np.r_[0, np.cumsum(INTERVALS_MS)] / 1000
NIGHT = Recording((Channel("BCG", Role.BCG, 1.0, np.zeros(400)),), START)


def listed(path):
    assert looks_like_labels(path)
    found = read_labels(path, NIGHT)
    return found.beats[R_TRACK].time_s, found


def test_hrm(write):
    head = ["[Params]", "Version=106", "Date=20240314", "StartTime=22:41:09.5", "Interval=238", "", "[Trip]", "60", ""]
    lines = [*head, "[HRData]", *map(str, INTERVALS_MS)]
    assert listed(write(lines, name="night.hrm"))[0] == pytest.approx(BEATS_S + 2.5)
    with pytest.raises(UserError, match="not each beat"):
        listed(write([line.replace("=238", "=5") for line in lines]))
    with pytest.raises(UserError, match="Line 21"):
        listed(write([*lines[:20], "8o0", *lines[21:]]))


@pytest.mark.parametrize("how", [Spelling(separator=","), Spelling(separator=";", decimal=",", encoding="utf-16")])
def test_movesense_and_empatica_intervals(write, how):
    rows = [how.row(60_000 / each, str(each)) for each in INTERVALS_MS]
    assert listed(write([how.row("Average", "RRData"), *rows], how))[0] == pytest.approx(BEATS_S)
    with pytest.raises(UserError, match="must not part thousands"):
        listed(write([how.row("Average", "RRData"), *rows, how.row("60", "1.023")], how))
    rows = [how.row(end_s + 6, each / 1000) for end_s, each in zip(BEATS_S[1:], INTERVALS_MS, strict=True)]
    del rows[100:104]
    times_s, found = listed(write([how.row(UNIX_S - 5, " IBI"), *rows], how))
    assert times_s == pytest.approx(np.delete(BEATS_S, [101, 102, 103]) + 1)
    assert found.run_starts_s == pytest.approx(BEATS_S[[0, 104]] + 1)


@pytest.mark.parametrize("batch_s", [1, 5, 10])
@pytest.mark.parametrize("lost", [0, 4, 30])
def test_polar_batches_are_no_breaks_but_a_dropout_is(write, batch_s, lost):
    stamps_s = np.ceil(BEATS_S[1:] / batch_s) * batch_s
    rows = [
        f"{(START + timedelta(seconds=stamp_s)).isoformat('T', 'milliseconds')};{each};10;{int(n in (20, 21))};1;1;70"
        for n, (stamp_s, each) in enumerate(zip(stamps_s, INTERVALS_MS, strict=True))
    ]
    first = int(np.searchsorted(stamps_s, 125))
    del rows[first : first + lost]
    header = "Phone Data RX timestamp;PP-interval [ms];error estimate [ms];blocker;contact;contact;hr [bpm]"
    times_s, found = listed(write([header, *rows]))
    assert len(found.run_starts_s) == 1 + bool(lost)
    assert times_s == pytest.approx(np.delete(BEATS_S, [21, *range(first + 1, first + lost)]), abs=0.25)


@pytest.mark.parametrize(
    ("kind", "channel", "count", "places"),
    [
        ("acq-min", "CH1", 601, [101]),
        ("acq-", "CH1", 601, [101]),
        ("empatica", "Channel 1", 602, [102]),
        ("labchart", "ECG", 601, [101]),
        ("labchart-no-time", "ChannelTitle=", 601, [101]),
        ("labchart-blocks", "ChannelTitle=", 1206, [101, 706]),
        ("labchart-matlab", "data", 1200, [100]),
        ("movesense", "Sample", 600, [100]),
        ("openbci-old", "Channel 2", 724, [224]),
        ("opensignals", "ECG A1", 600, [100]),
        ("watch", "Unit,µV", 600, [100]),
    ],
)
def test_a_project_of_the_first_release_keeps_the_samples_under_its_labels(
    write, tmp_path, kind, channel, count, places
):
    """The cases say where that release put the first channel's sample 100. It stored these settings."""
    if kind == "labchart-matlab":
        cuts = {"datastart": [1, 601], "dataend": [600, 1200], "samplerate": [250, 250], "titles": ["ECG", "BCG"]}
        scipy.io.savemat(path := tmp_path / "night.mat", {"data": PLAIN.samples.ravel(), **cuts})
    elif kind == "labchart-blocks":
        path = write([*files.labchart(PLAIN, False), *files.labchart(PLAIN, False, late_s=10)])
    else:
        path = write(KINDS[kind][0](replace(PLAIN, names=KINDS[kind][2] or PLAIN.names)))
    stored = json.dumps({"fs": 250, "roles": {channel: "bcg"}, "time_column": None, "variables": []})
    with open_for_editing(path, Given(), User(), "me").project as project:
        assert project.sources[0].settings.reader == reader_of(path) != ""
        project.set_sources([project.sources[0].with_settings(ImportSettings.from_json(stored))])
    opened = open_for_editing(path, Given(), User(), "me")
    opened.project.close()
    found = opened.recording.channel(channel)
    assert (found.role, found.fs, len(found.samples)) == (Role.BCG, 250, count)
    assert np.flatnonzero(found.samples == np.float32(PLAIN.samples[0, 100])).tolist() == places
    assert any("has the layout" in note for note in opened.notes)
