"""The BDF+ file: whole, killed, and on a full disk."""

import errno
import shutil
from datetime import datetime

import numpy as np
import pyedflib
import pytest

from bcgview.acquire.chips import Accelerometer
from bcgview.acquire.recorder import Recorder, free_name
from bcgview.core.errors import UserError
from bcgview.core.recording import Role
from bcgview.io.formats.edf.bdf_writer import BdfWriter
from bcgview.io.labels.importing import find_companion_labels, read_labels
from bcgview.io.live_layout import Layout, LiveChannel
from bcgview.io.readers import read_recording

START = datetime(2026, 3, 4, 23, 59, 58, 250_000)
LAYOUT = Layout("Rig", 250.0, Accelerometer("ADXL357", 10, 250).channels)


@pytest.fixture
def counts():
    values = np.random.default_rng(0).integers(-(2**19), 2**19, (2630, 3)) / 1.0
    values[:2] = [[-(2**19)], [2**19 - 1]]
    return values


def stored_counts(path):
    return np.column_stack([np.rint(each.samples * 51_200.0) for each in read_recording(path).channels])


def marks(path):
    assert find_companion_labels(path) == [path]
    spans = read_labels(path, read_recording(path)).segments
    return sorted((round(span.start_s, 3), round(span.end_s, 3), span.kind, span.text) for span in spans)


@pytest.mark.parametrize("true_fs", [250.0, 252.5])
def test_keeps_every_bit_the_gaps_the_marks_and_the_true_rate(tmp_path, counts, true_fs):
    path = tmp_path / "a.bdf"
    counts[190:1100], counts[1500:1503, 1], counts[-5:] = np.nan, np.nan, np.nan
    writer = BdfWriter(path, LAYOUT, 250.0, START)
    writer.set_posture(0, "supine")
    for first in range(0, len(counts), 37):
        writer.append(counts[first : first + 37] / 51_200)
        if first == 37 * 30:
            writer.set_posture(1010, "left")
            writer.add_note(505, "coughs | 咳 <b>")
    writer.add_note(2525, "last")
    writer.close(true_fs)
    np.testing.assert_array_equal(stored_counts(path), counts)
    recording = read_recording(path)
    assert (recording.start_time, recording.notes, recording.simulated) == (START, (), False)
    assert recording.channels[0].fs == pytest.approx(true_fs, rel=1e-6)
    expected = [(0, 1010, "posture", "supine"), (505, 505, "note", "coughs | 咳 <b>"), (1010, 2630, "posture", "left")]
    expected.append((2525, 2525, "note", "last"))
    assert marks(path) == [(round(a / true_fs, 3), round(b / true_fs, 3), *rest) for a, b, *rest in expected]
    with pyedflib.EdfReader(str(path)) as other:
        assert other.filetype == pyedflib.FILETYPE_BDFPLUS
        np.testing.assert_array_equal(other.readSignal(2, digital=True)[:190], counts[:190, 2])
        assert other.getSampleFrequency(0) == pytest.approx(true_fs, rel=1e-6)


def test_more_gaps_than_a_record_has_room_for_are_all_kept(tmp_path, counts):
    counts[::3] = np.nan
    writer = BdfWriter(tmp_path / "a.bdf", LAYOUT, 250.0, START)
    writer.append(counts / 51_200)
    writer.close(250.0)
    np.testing.assert_array_equal(stored_counts(tmp_path / "a.bdf"), counts)


def test_at_any_moment_the_file_opens_with_its_marks_and_lacks_under_a_second(tmp_path, counts):
    counts[600:1500] = np.nan
    writer = BdfWriter(tmp_path / "a.bdf", LAYOUT, 250.0, START)
    writer.set_posture(100, "right")
    for stop in range(263, 2631, 263):
        writer.append(counts[stop - 263 : stop] / 51_200)
        found = stored_counts(left := shutil.copy(tmp_path / "a.bdf", tmp_path / f"{stop}.bdf"))
        assert stop - len(found) < 200
        np.testing.assert_array_equal(found, counts[: len(found)])
        assert marks(left) == [(0.4, len(found) / 250, "posture", "right")]
    writer.close(250.0)


def test_a_full_disk_ends_the_recording_with_a_sentence_and_a_whole_file(tmp_path, counts):
    class SmallDisk:
        def __init__(self, file):
            self._file = file

        def __getattr__(self, name):
            return getattr(self._file, name)

        def write(self, data):
            if self._file.tell() >= 20_000:
                raise OSError(errno.ENOSPC, "No space left on device")
            return self._file.write(data[: 20_000 - self._file.tell()])

    recorder = Recorder(tmp_path / "a.bdf", LAYOUT, 250.0, START)
    recorder._writer._file = SmallDisk(recorder._writer._file)
    recorder.append(counts / 51_200, 250.0, 250.0)
    recorder.stop()
    assert "the disk is full. a.bdf holds the first 5.6 s" in recorder.problem
    np.testing.assert_array_equal(stored_counts(tmp_path / "a.bdf"), counts[:1400])
    assert read_recording(tmp_path / "a.bdf").notes == ()


def test_never_replaces_a_file_and_leaves_no_empty_one(tmp_path):
    path = free_name(tmp_path, LAYOUT, START)
    path.write_text("last night")
    with pytest.raises(UserError, match="exists already"):
        Recorder(path, LAYOUT, 250.0, START)
    with pytest.raises(UserError, match="Choose another folder"):
        Recorder(tmp_path / "absent" / "a.bdf", LAYOUT, 250.0, START)
    Recorder(free_name(tmp_path, LAYOUT, START), LAYOUT, 250.0, START).stop()
    assert [each.read_text() for each in tmp_path.iterdir()] == ["last night"]


@pytest.mark.parametrize(
    ("values", "decimals"),
    [
        ([-8388608, 8388607], 0),
        ([9e6, 16777215], 0),
        ([9.806651, 9.811234], 6),
        ([-0.00018963, 0.0026], 8),
        ([1.5, 900], 2),
        ([-0.000792001, -0.000791876], 12),
    ],
)
def test_a_serial_rigs_values_keep_every_digit(tmp_path, values, decimals):
    channel = LiveChannel.fitting("Bett µ", Role.BCG, "µV", min(values), max(values), decimals)
    writer = BdfWriter(tmp_path / "a.bdf", Layout("Rig", 226.0, (channel,)), 226.0, START)
    writer.append(np.array([*values, 1e12])[:, None])
    writer.close(226.0)
    with pyedflib.EdfReader(str(tmp_path / "a.bdf")) as other:
        assert other.readSignal(0)[:2].round(decimals).tolist() == values
        assert (other.getPhysicalDimension(0), other.getSampleFrequency(0), writer.clipped) == ("uV", 226, 1)
