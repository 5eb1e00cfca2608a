"""One made-up recording, saved as text in the ways that people and programs save it."""

import gzip
from datetime import UTC, datetime

import numpy as np
import pytest

from bcgview.core.errors import UserError
from bcgview.core.recording import Role
from bcgview.io.readers import MissingRateError, read_recording
from bcgview.io.settings import ImportSettings
from bcgview.io.text import source

TIME_S = np.arange(600) / 100
ECG = np.sin(TIME_S * 7).round(3)
BCG = (1500 * np.cos(TIME_S * 3)).round(2)
ROWS = [f"{t:.2f},{ecg:.3f},{bcg:.2f}" for t, ecg, bcg in zip(TIME_S, ECG, BCG, strict=True)]
BODY = "\n".join(ROWS) + "\n"
CLEAN = "time_s,ECG,BCG\n" + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read_text(content, name="night.csv", **settings):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_recording(tmp_path / name, ImportSettings(**settings))

    return read_text


def lone(values, form="{}"):
    return "".join(form.format(value) + "\n" for value in values)


SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "western code page": EUROPEAN.replace("time_s;ECG;BCG", "Zeit [s];EKG [µV];BKG Rückenlage").encode("cp1252"),
    "cyrillic code page": ("Время,ЭКГ,БКГ\n" + BODY).encode("cp1251"),
    "chinese code page": ("时间,心电,心冲击\n" + BODY).encode("gbk"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "  Time (s)  ECG (mV)  BCG (mV)\n" + lone(ROWS, "  {}").replace(",", "   "),
    "decimal commas": EUROPEAN,
    "decimal commas between spaces": EUROPEAN.replace(";", " "),
    "decimal commas in quotes": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands": "time_s;ECG;BCG\n"
    + "".join(f"{t:.2f};{e:.3f};{b:,.2f}\n" for t, e, b in zip(TIME_S, ECG, BCG, strict=True)),
    "windows": CLEAN.replace("\n", "\r\n"),
    "windows twice": CLEAN.replace("\n", "\r\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no final line end": CLEAN[:-1],
    "title and details": "Night 2, bed 4\nExported,2024-03-04\n2024\n\n" + CLEAN,
    "comments": "# made up\n" + CLEAN.replace("\n3.00,", "\n# lights off\n3.00,"),
    "header in a comment": "# " + CLEAN,
    "units row": "Time,ECG,BCG\ns,mV,a.u.\n" + BODY,
    "dashes for units": "time_s,ECG,BCG\n,-,-\n" + BODY,
    "group row": "Clock,Chest,Bed\n" + CLEAN,
    "a time column for the ECG": CLEAN.replace("time_s", "ECG time (s)"),
    "upper case": CLEAN.upper(),
    "blank rows": CLEAN.replace("\n3.00,", "\n\n  \n3.00,") + "\n,,\n",
    "row of separators": CLEAN.replace("\n3.00,", "\n,,\n3.00,"),
    "rows sent twice": CLEAN.replace("\n3.00,", "\n" + lone(ROWS[290:300]) + "3.00,").replace(
        ROWS[99], f"{ROWS[99]}\n{ROWS[99]}"
    ),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "header repeated": CLEAN.replace("\n3.00,", "\ntime_s,ECG,BCG\n3.00,"),
    "footer": CLEAN + "Total,1.5,20\nEnd of export\n",
    "column of text": "time_s,ECG,BCG,remark\n" + lone(ROWS, '{},"fine, asleep"'),
    "row numbers": ",time_s,ECG,BCG\n" + "".join(f"{number},{row}\n" for number, row in enumerate(ROWS)),
    "typographic minus": CLEAN.replace("-", "−"),
    "cut in a row": CLEAN + "6.00,0.1",
    "cut in a number": CLEAN + "6.00,0.123,99",
    "zeros after a power cut": CLEAN + "\x00" * 700,
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip of utf-16": gzip.compress(CLEAN.encode("utf-16")),
}


@pytest.mark.parametrize("chunk_bytes", [1 << 22, 1 << 11])
@pytest.mark.parametrize("way", SAME)
def test_each_way_of_saving_reads_as_the_clean_file(read, monkeypatch, way, chunk_bytes):
    monkeypatch.setattr(source, "_CHUNK_BYTES", chunk_bytes)
    monkeypatch.setattr("bcgview.io.text.body._TAIL_CHARACTERS", chunk_bytes // 2)
    ecg, bcg = read(SAME[way]).channels
    assert (ecg.role, bcg.role, ecg.fs, bcg.samples.dtype) == (Role.ECG, Role.BCG, 100, np.float32)
    np.testing.assert_allclose(ecg.samples, ECG, atol=1e-6)
    np.testing.assert_allclose(bcg.samples, BCG, rtol=1e-6)


def test_units_and_names_are_kept(read):
    assert [each.unit for each in read(SAME["units row"]).channels] == ["mV", "a.u."]
    assert [each.name for each in read(SAME["cyrillic code page"]).channels] == ["ЭКГ", "БКГ"]
    assert read(SAME["western code page"]).channels[0].unit == "µV"


def test_without_a_header_a_rising_column_is_the_time(read):
    recording = read(BODY)
    assert [(each.name, each.fs) for each in recording.channels] == [("Channel 2", 100), ("Channel 3", 100)]
    assert "read as time in seconds" in recording.notes[0]


@pytest.mark.parametrize("header", ["", "BCG\n", "A title\n\n"])
@pytest.mark.parametrize("form", ["{:.2f}", "{:.1f}"])
def test_a_single_column_with_decimal_commas(read, header, form):
    (channel,) = read(header + lone(BCG, form).replace(".", ","), fs=100).channels
    assert channel.role is Role.BCG
    np.testing.assert_allclose(channel.samples, BCG, atol=0.051)


def test_decimal_commas_after_a_whole_part_that_never_changes(read):
    values = 2.5 + BCG / 5000
    recording = read(lone(values, "{:.4f}").replace(".", ","), fs=100)
    np.testing.assert_allclose(recording.channels[0].samples, values, atol=1e-4)
    assert "read as decimal marks" in recording.notes[0]


def test_a_drifting_signal_is_no_time_column(read):
    recording = read("".join(f"{bcg},{np.sin(t / 4):.5f}\n" for t, bcg in zip(TIME_S, BCG, strict=True)), fs=100)
    assert [len(each.samples) for each in recording.channels] == [600, 600]


def test_a_title_does_not_decide_the_role_of_a_lone_column(read):
    assert read("Heart rate study, night 1\n" + lone(BCG), fs=100).channels[0].role is Role.BCG


def test_two_columns_of_whole_numbers_are_not_one_with_a_decimal_comma(read):
    values = np.random.default_rng(0).integers(100, 999, (600, 2))
    recording = read("".join(f"{a},{b}\n" for a, b in values), fs=100)
    assert np.array_equal(np.column_stack([each.samples for each in recording.channels]), values)


def test_thousands_commas_in_whole_numbers(read):
    values = np.arange(900, 1500) * (-1) ** np.arange(600)
    assert np.array_equal(read("BCG\n" + lone(values, '"{:,}"'), fs=100).channels[0].samples, values)


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#N/A", "#DIV/0!", "inf", "about 5"])
@pytest.mark.parametrize("row", [0, 250, 598])
def test_a_missing_cell_is_a_gap_and_nothing_moves(read, cell, row):
    cells = [f"{value:.2f}" for value in BCG]
    cells[row] = cell
    expected = np.where(np.arange(600) == row, np.nan, BCG)
    for text in ("BCG,ECG\n" + lone(cells, "{},0.5"), "BCG\n" + lone(cells, '"{}"')):
        recording = read(text, fs=100)
        np.testing.assert_allclose(recording.channel("BCG").samples, expected, rtol=1e-6)
        assert (f"Line {row + 2}" in " ".join(recording.notes)) == (cell == "about 5")


def test_a_run_of_blank_lines_in_a_single_column_is_a_gap_but_a_stray_one_is_not(read):
    recording = read(lone(BCG[:100]) + "\n" + lone(BCG[100:200]) + "\n" * 50 + lone(BCG[250:]), fs=100)
    assert recording.gaps.tolist() == [[2.0, 2.5]]
    assert recording.duration_s == 6
    assert "blank line" in recording.notes[0]


def test_a_short_row_between_spaces_does_not_move_into_the_wrong_column(read):
    recording = read(CLEAN.replace(f"\n{ROWS[300]}", f"\n3.00,,{BCG[300]}").replace(",", " "))
    assert np.isnan(recording.channel("ECG").samples[300])
    assert recording.duration_s == 6


def test_a_cut_off_gzip_is_read_as_far_as_it_goes(read):
    recording = read(gzip.compress(CLEAN.encode())[:-300], "night.csv.gz")
    samples = recording.channel("BCG").samples
    assert 400 < len(samples) < 600
    np.testing.assert_allclose(samples, BCG[: len(samples)], rtol=1e-6)
    assert "cut off" in recording.notes[0]


@pytest.mark.parametrize("rest", ["{},,", "{}"])
def test_rate_and_start_in_the_first_row_only(read, rest):
    recording = read("BCG,Timestamp,fs\n7,1705797724500,140\n" + lone(BCG.astype(int), rest))
    assert [(each.name, each.fs, len(each.samples)) for each in recording.channels] == [("BCG", 140, 601)]
    assert recording.start_time == datetime(2024, 1, 21, 0, 42, 4, 500_000, UTC)


@pytest.mark.parametrize(
    "above",
    [
        "# Simple Text Format\n# Sampling Rate (Hz):= 250.00\n# Resolution:= 12\n# Labels:= BCG\n",
        "% fs=250\n",
        "Sample rate: 0.25 kHz\nHeart rate: 60\nBCG\n",
        "Sampling interval: 4 ms\n\nBCG\n",
        "Piezo film, sampled at 250 Hz\nBCG\n",
        "Sampling frequency,250\nBCG\n",
    ],
)
def test_a_rate_above_the_table(read, above):
    (channel,) = read(above + lone(BCG)).channels
    assert (channel.fs, channel.role, len(channel.samples)) == (250, Role.BCG, 600)


def test_open_signals_header_and_its_lost_packets(read):
    header = (
        '# OpenSignals Text File Format\n# {"00:07": {"sensor": ["ECG"], "label": ["A2"], "sampling rate": 100, '
        '"column": ["nSeq", "I1", "A2"], "date": "2016-6-11", "time": "7:3:47.29"}}\n# EndOfHeader\n'
    )
    recording = read(header + "".join(f"{n % 16}\t1\t{ECG[n]}\t\n" for n in range(600) if not 200 <= n < 205))
    assert [each.role for each in recording.channels] == [Role.OTHER, Role.ECG]
    assert recording.start_time == datetime(2016, 6, 11, 7, 3, 47, 290_000)
    assert recording.gaps.tolist() == [[2.0, 2.05]]


def test_a_missing_rate_is_asked_for(read):
    with pytest.raises(MissingRateError, match=r"night\.csv.*--fs.*import dialog"):
        read(lone(BCG))


def test_a_rate_that_contradicts_the_file_gets_a_warning(read):
    recording = read(CLEAN, fs=250)
    assert recording.channels[0].fs == 100
    assert "250 Hz, contradicts the file's 100 Hz" in recording.notes[0]
    assert read(CLEAN, fs=100).notes == ()
    assert read(CLEAN, fs=50, time_column="").channels[0].fs == 50


def test_a_unix_time_in_the_name_is_the_start(read):
    assert read(lone(BCG), "Subject1_1526417507.csv", fs=100).start_time == datetime.fromtimestamp(1526417507, UTC)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("\n3.00,", "3.00,"), r'a row has 5 values \("2.99'),
        (CLEAN.replace("\n5.00,", "5.00,"), "Line 501 .* has 5 values"),
        (CLEAN.replace(".", ","), "3 names, but a row has 6 values"),
        (CLEAN.replace("\n5.00,", '\n5.00,"'), "Line 502 has a quotation mark"),
        (CLEAN + "x,y,z\n" * 40 + BODY, "Line 602"),
        (CLEAN + BODY, "runs backwards at row 601"),
        ("time_s,ECG,BCG\n", "header but no rows"),
        (" \n\n", "empty"),
        ("Dear reader,\n" + "some words\n" * 9 + "Yours, 2024\n", "no table of numbers"),
        ("# fs: 100\n# Sampling rate: 200\n" + lone(BCG), "different sampling rates"),
        ("time_s\n" + lone(TIME_S), "times but no signal"),
        ("time_s,confidence\n" + lone(TIME_S * 90, "{:.1f},0.9"), "import this file as labels"),
        (lone([",".join(["1.5"] * 600)] * 3), "one row for each sample"),
    ],
    ids=range(13),
)
def test_what_cannot_be_read_surely_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(UserError, match=rf"night\.csv: .*{cause}"):
        read(content)


@pytest.mark.parametrize("cell", ["15x0", "1.5.0.0", "\ufffd1500", "??", "ERR", "#VALUE!"])
def test_a_spoilt_first_sample_of_a_bare_column_keeps_its_place(read, cell):
    samples = read(lone([cell, *BCG[1:]]), fs=100).channels[0].samples
    np.testing.assert_allclose(samples, [np.nan, *BCG[1:]], rtol=1e-6)


@pytest.mark.parametrize(
    ("first", "values", "count", "note"),
    [
        ("0", BCG, 600, '"0", was read as a heading'),
        ("0", BCG.astype(int), 600, '"0", was read as a heading'),
        ("0", ECG[1:], 600, '"0", was read as a value'),
        ("x1500", BCG, 600, '"x1500", was read as a heading'),
        ("about 1500", BCG, 600, '"about 1500", was read as a heading'),
        ("BCG", BCG, 600, ""),
    ],
)
def test_a_doubtful_first_line_of_a_single_column_gets_a_note(read, first, values, count, note):
    recording = read(lone([first, *values]), fs=100)
    assert len(recording.channels[0].samples) == count
    assert [note in each for each in recording.notes if "first line" in each] == [True] * bool(note)
