from dataclasses import replace
from datetime import datetime

import edfio
import numpy as np
import pyedflib
import pytest

from bcgview.core.errors import UserError
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import SegmentKind
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.labels.importing import find_companion_labels, read_labels
from bcgview.io.readers import NoSignalError, read_recording

START = datetime(2024, 3, 4, 22, 30, 5, 250_000)
ECG, BCG = np.sin(np.arange(2000) / 7), 300 * np.cos(np.arange(500) / 11)
RECORD_COUNT, RECORD_DURATION, SIGNAL_COUNT = 236, 244, 252
"""Where these fields lie in the header."""


@pytest.fixture
def path(tmp_path):
    edfio.Edf(
        [edfio.EdfSignal(ECG, 200, label="ECG II", physical_dimension="mV"), edfio.EdfSignal(BCG, 50, label="Piezo")],
        recording=edfio.Recording(startdate=START.date()),
        starttime=START.time(),
        annotations=[edfio.EdfAnnotation(2, 3, "Movement"), edfio.EdfAnnotation(6.5, None, "Lichter aus – 灯")],
    ).write(tmp_path / "night.edf")
    return tmp_path / "night.edf"


def overwrite(path, offset, data):
    content = bytearray(path.read_bytes())
    content[offset : offset + len(data)] = data
    path.write_bytes(content)


def test_mixed_rates_and_a_start_within_a_second(path):
    recording = read_recording(path)
    ecg, bcg = recording.channels
    assert (ecg.role, ecg.fs, ecg.unit, bcg.role, bcg.fs) == (Role.ECG, 200, "mV", Role.BCG, 50)
    np.testing.assert_allclose(bcg.samples, BCG, atol=0.01)
    assert (recording.start_time, recording.notes) == (START, ())


def test_annotations_come_in_as_labels(path):
    assert find_companion_labels(path) == [path]
    assert [(each.start_s, each.end_s, each.kind, each.text) for each in read_labels(path).segments] == [
        (2, 5, SegmentKind.MOTION_1, ""),
        (6.5, 6.5, SegmentKind.NOTE, "Lichter aus – 灯"),
    ]


def test_an_interrupted_recording_keeps_its_gaps(path):
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for record in (9, 8, 7):
        content = content.replace(b"+%d.25\x14\x14\x00\x00" % record, b"+%d.75\x14\x14\x00" % (record + 20))
    path.write_bytes(content)
    recording = read_recording(path)
    assert recording.gaps.tolist() == [[7, 27.5]]
    np.testing.assert_allclose(recording.channel("Piezo").cropped(27.5, 99).samples, BCG[350:], atol=0.01)


@pytest.mark.parametrize(
    ("offset", "data", "note"),
    [
        (RECORD_COUNT, b"-1      ", "does not count"),
        (RECORD_COUNT, b"99999999", "announces 99999999"),
        (RECORD_DURATION, b"1,0\x00\x00\x00\x00\x00", ""),
        (8, "Müller".encode("latin-1"), ""),
        (168, b"04:03:2422-30-05", ""),
        (168, b"00.00.00", ""),
        (184, b"0       ", ""),
    ],
)
def test_harmless_faults_of_the_header(path, offset, data, note):
    overwrite(path, offset, data)
    recording = read_recording(path)
    np.testing.assert_allclose(recording.channels[0].samples, ECG, atol=1e-4)
    assert recording.duration_s == 10
    assert note in " ".join(recording.notes)


def test_a_cut_off_last_record(path):
    path.write_bytes(path.read_bytes()[:-100])
    recording = read_recording(path)
    assert recording.duration_s == 9
    assert "cut off" in recording.notes[-1]


@pytest.mark.parametrize(
    ("offset", "data", "cause"),
    [
        (SIGNAL_COUNT, b"9999", "announces 9999 signals"),
        (RECORD_DURATION, b"0       ", "rate is unknown"),
        (RECORD_DURATION, b"0.000001", "limit is 10000 Hz"),
        (RECORD_DURATION, b"99999999", "limit is 72 h"),
        (256 + 3 * 216, b"99999999", "holds no samples"),
    ],
)
def test_a_header_that_claims_too_much_is_refused(path, offset, data, cause):
    overwrite(path, offset, data)
    with pytest.raises(UserError, match=cause):
        read_recording(path)


def test_annotations_alone_are_no_recording(tmp_path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "Sleep stage W")]).write(tmp_path / "stages.edf")
    with pytest.raises(NoSignalError, match="annotations but no signal"):
        read_recording(tmp_path / "stages.edf")


@pytest.mark.parametrize("fs", [250, 62.5, 0.5])
def test_what_is_written_reads_back_with_its_gaps_length_and_roles(tmp_path, fs):
    samples = np.where((np.arange(1999) // 100) == 3, np.nan, ECG[:1999]).astype(np.float32)
    channels = (Channel("Left", Role.ECG, fs, samples, "µV"), Channel("Right", Role.BCG, fs, np.full(1999, 4.0)))
    write_edf(tmp_path / "out.edf", Recording(channels, START, simulated=True))
    recording = read_recording(tmp_path / "out.edf")
    assert (recording.simulated, recording.start_time, recording.notes) == (True, START, ())
    assert [(each.name, each.role, each.fs) for each in recording.channels] == [
        ("Left", Role.ECG, fs),
        ("Right", Role.BCG, fs),
    ]
    np.testing.assert_allclose(recording.channels[0].samples, samples, atol=1e-4)
    assert find_companion_labels(tmp_path / "out.edf") == []
    with pyedflib.EdfReader(str(tmp_path / "out.edf")) as other_reader:
        np.testing.assert_allclose(other_reader.readSignal(0)[:300], samples[:300], atol=1e-4)


@pytest.mark.parametrize("scale", [1e-13, 8e-4, 3e-3, 1e6, 4e9])
def test_any_size_of_signal_keeps_its_values(tmp_path, scale):
    write_edf(tmp_path / "out.edf", Recording((Channel("BCG", Role.BCG, 200, ECG * scale),)))
    recording = read_recording(tmp_path / "out.edf")
    np.testing.assert_allclose(recording.channels[0].samples / scale, ECG, atol=1e-4)
    assert (recording.start_time, recording.simulated) == (None, False)


def test_a_channel_on_another_clock_is_written_at_its_true_times(tmp_path):
    bcg = Channel("BCG", Role.BCG, 50, BCG)
    ecg = replace(bcg, name="ECG", fs=49.87, start_s=1.01, samples=1.01 + np.arange(500) / 49.87)
    write_edf(tmp_path / "out.edf", Recording((bcg,)).with_channels([ecg]))
    written = read_recording(tmp_path / "out.edf").channel("ECG")
    assert np.isnan(written.samples[:50]).all()
    np.testing.assert_allclose(written.samples[51:], np.arange(51, 500) / 50, atol=1e-3)
