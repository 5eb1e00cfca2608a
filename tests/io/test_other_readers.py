"""What we write as EDF+, BDF+ and WFDB, read back by the libraries that others use."""

from datetime import datetime
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyedflib
import pytest
import wfdb
from hypothesis import example, given, settings
from hypothesis import strategies as st

from bcgview.core.beats import J_TRACK, Beats
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import Segment, SegmentKind, Segments
from bcgview.io.formats.edf.bdf_writer import BdfWriter
from bcgview.io.labels.exporting import export_labels
from bcgview.io.labels.importing import read_labels
from bcgview.io.live_layout import Layout, LiveChannel
from bcgview.io.readers import read_recording

STORED = Path(__file__).parent / "stored"
UNITS = {
    "": ("", 1),
    "V": ("V", 1),
    "Volts": ("V", 1),
    "mv": ("mV", 1),
    "µV": ("uV", 1),
    "microvolt": ("uV", 1),
    "nV": ("uV", 1e-3),
    "kV": ("V", 1e3),
    "m/s²": ("m/s2", 1),
    "m·s⁻²": ("m.s-2", 1),
    "°C": ("degC", 1),
    "kΩ": ("kOhm", 1),
    "мВ": ("", 1),
    "mg per root Hz": ("", 1),
}
"""As the header must have each, and the factor to it."""
NOTE, AUTHOR = "Ünï 灯 50% | 🛏", "Zoë"
LABELS = Labels(
    {J_TRACK: Beats.at([0.5, 1.25], author=AUTHOR)}, Segments([Segment(1, 2, SegmentKind.NOTE, NOTE, author=AUTHOR)])
)

starts = st.builds(
    datetime.replace,
    st.datetimes(datetime(1970, 1, 1), datetime(2100, 1, 1)),
    microsecond=st.integers(0, 999_999) | st.integers(0, 99).map(lambda hundredths: 10_000 * hundredths),
)
names = st.text(max_size=20) | st.sampled_from(["EDF Annotations", "BDF Annotations", "心电", " Ableitung für Brust"])
sizes = st.builds(lambda digits, power: digits * 10.0**power, st.floats(1, 10), st.integers(-20, 20))
offsets = st.sampled_from([0, 1, -1, 100, -100])
units = st.sampled_from(list(UNITS))
quick = settings(max_examples=120, derandomize=True, deadline=None)


def wave(count, size, offset):
    return size * (np.sin(np.arange(count) / 3) + offset)


@quick
@given(starts, names, units, sizes, offsets, st.sampled_from([50, 62.5, 100]), st.floats(0, 0.4))
@example(datetime(2024, 3, 14, 22, 41, 7, 940_000), "ECG", "V", 8e-4, 0, 100, 0.0)
def test_pyedflib_reads_an_export_as_it_was(tmp_path_factory, start, name, unit, size, offset, fs, from_s):
    path, samples = tmp_path_factory.mktemp("edf") / "out.edf", wave(round(20.3 * fs), size, offset)
    recording = Recording((Channel(name, Role.BCG, fs, samples, unit),), start)
    export_labels(path, "edf", recording, LABELS, from_s)
    first, (written_unit, factor) = int(from_s * fs + 1e-6), UNITS[unit]
    with pyedflib.EdfReader(str(path)) as reader:
        assert (reader.signals_in_file, reader.getSampleFrequency(0)) == (1, fs)
        assert reader.getPhysicalDimension(0) == written_unit
        values = reader.readSignal(0)[: len(samples) - first]
        assert reader.starttime_subsecond == 10 * ((start.microsecond + round(1e6 * first / fs)) % 1_000_000)
        onsets_s, durations_s, texts = reader.readAnnotations()
    np.testing.assert_allclose(values / factor, samples[first:], rtol=0, atol=1e-4 * size)
    beats, note = np.char.endswith(texts, f"||{AUTHOR}"), [NOTE in unquote(text) for text in texts]
    np.testing.assert_allclose(onsets_s[beats] + first / fs, [0.5, 1.25], rtol=0, atol=1e-6)
    np.testing.assert_allclose([onsets_s[note] + first / fs, durations_s[note]], [[1], [1]], rtol=0, atol=1e-6)
    (ours,) = read_recording(path).channels
    assert (ours.unit, ours.role) == (written_unit or unit, Role.BCG)
    np.testing.assert_allclose(ours.samples / factor, samples[first:], rtol=0, atol=1e-4 * size)


@pytest.mark.parametrize("value", [0.0, -0.0, 1e-30, -7.123456789e-5, 4.0, -1e25, 123456789.0])
def test_a_flat_channel_keeps_its_value_and_an_infinite_sample_is_a_gap(tmp_path, value):
    samples = np.r_[np.full(149, value), np.inf]
    export_labels(tmp_path / "out.edf", "edf", Recording((Channel("BCG", Role.BCG, 50, samples),)), LABELS)
    with pyedflib.EdfReader(str(tmp_path / "out.edf")) as reader:
        np.testing.assert_allclose(reader.readSignal(0)[:149], value, rtol=1e-6)
    assert read_recording(tmp_path / "out.edf").gaps.tolist() == [[2.98, 3]]


@settings(quick, max_examples=60)
@given(starts, names, units, sizes, offsets, st.sampled_from([250, 251.37, 98.6]))
@example(datetime(1970, 1, 1, 0, 0, 40), "A Pi without a clock", "V", 8e-4, 0, 250)
def test_pyedflib_reads_a_rigs_recording_as_it_was(tmp_path_factory, start, name, unit, size, offset, fs):
    path, samples = tmp_path_factory.mktemp("bdf") / "rig.bdf", wave(1500, size, offset)
    channel = LiveChannel.fitting(name, Role.BCG, unit, samples.min(), samples.max(), 30)
    writer = BdfWriter(path, Layout("Rig", round(fs), (channel,)), round(fs), start)
    writer.add_note(100, NOTE)
    writer.append(samples[:, None])
    writer.close(fs)
    written_unit, factor = UNITS[unit]
    with pyedflib.EdfReader(str(path)) as reader:
        assert (reader.getPhysicalDimension(0), reader.getSampleFrequency(0)) == (written_unit, pytest.approx(fs, 1e-5))
        np.testing.assert_allclose(reader.readSignal(0)[:1500] / factor, samples, rtol=0, atol=0.51 * channel.step)
        onsets_s, _, texts = reader.readAnnotations()
    np.testing.assert_allclose(onsets_s[[NOTE in unquote(text) for text in texts]], [100 / fs], atol=1e-5)


@settings(quick, max_examples=25)
@given(st.text(min_size=1, max_size=60))
@example(NOTE * 20)
def test_wfdb_text_is_ascii_for_rdann_and_comes_back_whole(tmp_path_factory, text):
    folder, recording = tmp_path_factory.mktemp("wfdb"), Recording((Channel("BCG", Role.BCG, 50, np.zeros(200)),))
    labels = Labels(LABELS.tracks, Segments([Segment(1, 2, SegmentKind.NOTE, text)]))
    export_labels(folder / "out.jpk", "wfdb", recording, labels)
    assert wfdb.rdann(str(folder / "out"), "jpk").aux_note[-1] == "J-peak|normal|auto||Zo%C3%AB"
    theirs = "".join(note.removeprefix("\\") for note in wfdb.rdann(str(folder / "out"), "spn").aux_note)
    assert theirs.isascii()
    assert unquote(theirs.split("|")[2]) == text
    found = read_labels(folder / "out.jpk")
    assert (found.beats, found.segments) == (labels.tracks, tuple(labels.segments))


def test_a_note_that_wfdb_wrote_in_latin_1_imports(tmp_path):
    wfdb.wrann("a", "atr", np.array([9, 50]), ["N", '"'], aux_note=["", "Rückenlage"], fs=100, write_dir=str(tmp_path))
    assert [span.text for span in read_labels(tmp_path / "a.atr").segments] == ["Rückenlage"]


@pytest.mark.parametrize("name", ["export-1.edf", "export-1.jpk"])
def test_the_first_releases_exports_import_whole(name):
    found = read_labels(STORED / name)
    assert (found.beats, found.segments) == (LABELS.tracks, tuple(LABELS.segments))


def test_the_first_releases_edf_keeps_its_start_samples_and_scaled_unit():
    assert b"+4.9399999999999995" in (STORED / "export-1.edf").read_bytes()
    recording = read_recording(STORED / "export-1.edf")
    assert (recording.start_time, recording.channels[0].unit) == (datetime(2024, 3, 14, 22, 41, 7, 940_000), "1e-6V")
    np.testing.assert_allclose(recording.channels[0].samples, wave(275, 800, 0), atol=0.02)
