import csv
from datetime import datetime

import edfio
import numpy as np
import pyedflib
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from bcgview.core.beats import J_TRACK, R_TRACK, Beats, Origin
from bcgview.core.errors import UserError
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import Segment, SegmentKind, Segments
from bcgview.io.labels.exporting import ExportFormat, export_labels, labels_between
from bcgview.io.labels.importing import looks_like_labels, read_labels
from bcgview.io.readers import read_recording, recordings_in
from bcgview.io.tables import guarded, unguarded, write_beats_csv, write_csv

BCG = np.sin(np.arange(30_000) / 9).astype(np.float32)
RECORDING = Recording(
    (Channel("ECG", Role.ECG, 250, BCG), Channel("BCG", Role.BCG, 50, BCG[:6000])), datetime(2024, 3, 4, 23, 59, 30)
)
NUMBERS = np.arange(179)
R_PEAKS_S = (0.3 + NUMBERS / 1.5).round(3)
AWKWARD = '=HYPERLINK("x"), 50% | Ünï 灯;\n\t<b>second</b> line \\.' * 9
LABELS = Labels(
    {
        J_TRACK: Beats.at((R_PEAKS_S + 0.2).round(3), NUMBERS % 5 / 4, NUMBERS % 4, NUMBERS // 50, "@Zoë"),
        R_TRACK: Beats.at(R_PEAKS_S, author="ecg"),
    },
    Segments(
        [
            Segment(0, 60, SegmentKind.POSTURE, "left", author="Zoë"),
            Segment(0, 50, SegmentKind.REVIEWED, author="Zoë", track=J_TRACK),
            Segment(40.5, 44.25, SegmentKind.MOTION_2, origin=Origin.AUTO),
            Segment(45, 45, SegmentKind.NOTE, AWKWARD),
            Segment(48, 49, SegmentKind.FINDING),
            Segment(46, 47, SegmentKind.DELETED, track=J_TRACK),
        ]
    ),
)


def export(folder, format, *section, labels=LABELS):
    return export_labels(folder / f"my labels{format.suffix}", format, RECORDING, labels, *section)


@pytest.mark.parametrize("section", [(0, 120), (33.337, 91.5), (0, 20)])
@pytest.mark.parametrize("format", ExportFormat)
def test_each_format_reads_back_the_same_at_90_bpm(tmp_path, format, section):
    written = export(tmp_path, format, *section)
    found = read_labels(written[0], RECORDING)
    for track in (J_TRACK, R_TRACK):
        assert found.beats[track] == LABELS.beats(track).between(*section)
    assert set(found.segments) == set(labels_between(LABELS, *section)[1])
    assert sorted(written) == sorted(tmp_path.iterdir())
    assert all(map(looks_like_labels, written)) == (format is not ExportFormat.EDF)


def test_spans_are_cut_at_the_sections_edges_and_deletions_stay_behind():
    spans = labels_between(LABELS, 42, 55)[1]
    assert sorted((each.start_s, each.end_s) for each in spans) == [(42, 44.25), (42, 50), (42, 55), (45, 45)]


def test_a_cropped_edf_has_its_beats_on_the_same_samples(tmp_path):
    (path,) = export(tmp_path, ExportFormat.EDF, 33.34, 91.5)
    section = read_recording(path)
    assert section.start_time == datetime(2024, 3, 5, 0, 0, 3, 340_000)
    assert section.duration_s == pytest.approx(58.16)
    np.testing.assert_allclose(section.channel("BCG").samples, BCG[1667:4575], atol=1e-4)
    beats_s = read_labels(path, section).beats[R_TRACK].time_s
    np.testing.assert_allclose(beats_s + 33.34, LABELS.beats(R_TRACK).between(33.34, 91.5).time_s)


def test_other_libraries_read_the_exports(tmp_path):
    export(tmp_path, ExportFormat.WFDB)
    theirs = wfdb.rdann(str(tmp_path / "my labels"), "jpk")
    np.testing.assert_allclose(theirs.sample / theirs.fs, R_PEAKS_S + 0.2)
    assert theirs.symbol[:4] == ["N", "V", "S", "Q"]
    assert wfdb.rdann(str(tmp_path / "my labels"), "spn").symbol.count("(") == 4
    with pyedflib.EdfReader(str(export(tmp_path, ExportFormat.EDF)[0])) as reader:
        onsets_s, _, texts = reader.readAnnotations()
    np.testing.assert_allclose(onsets_s[np.char.startswith(texts, "R-peak")], R_PEAKS_S, atol=1e-6)


def test_no_name_or_birth_date_leaves_with_an_export(tmp_path):
    patient = edfio.Patient(code="ID4711", name="Made_Up", birthdate=datetime(1951, 8, 2).date())
    edfio.Edf([edfio.EdfSignal(BCG.astype(float), 250, label="BCG")], patient=patient).write(tmp_path / "source.edf")
    export_labels(tmp_path / "out.edf", "edf", read_recording(tmp_path / "source.edf"), LABELS)
    header = (tmp_path / "out.edf").read_bytes()[:256]
    assert header[8:88].split() == [b"X"] * 4
    assert not any(word in header for word in (b"ID4711", b"Made", b"1951"))


@pytest.mark.parametrize("format", ExportFormat)
def test_an_earlier_export_is_replaced_whole(tmp_path, format):
    export(tmp_path, format)
    found = read_labels(export(tmp_path, format, labels=Labels({J_TRACK: Beats.at([1.5])}))[0], RECORDING)
    assert (found.beats, found.segments) == ({J_TRACK: Beats.at([1.5])}, ())


@pytest.mark.parametrize("format", ExportFormat)
def test_no_labels_and_r_peaks_alone(tmp_path, format):
    assert read_labels(export(tmp_path, format, labels=Labels())[0], RECORDING).beats == {}
    only_r = Labels({R_TRACK: LABELS.beats(R_TRACK)})
    (path,) = export(tmp_path, format, labels=only_r)
    assert read_labels(path, RECORDING).beats == only_r.tracks


@pytest.mark.parametrize("format", ExportFormat)
def test_a_recording_is_never_overwritten(tmp_path, format):
    path = tmp_path / f"my labels{format.suffix}"
    np.savetxt(path, BCG[:900])
    before = path.read_bytes()
    with pytest.raises(UserError, match="left as it is"):
        export(tmp_path, format)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_nor_is_an_export_that_is_now_the_open_recording(tmp_path):
    (path,) = export(tmp_path, ExportFormat.EDF)
    with pytest.raises(UserError, match="the recording itself"):
        export_labels(path, "edf", RECORDING, LABELS, sources=[path])


def test_an_export_saved_again_by_a_spreadsheet_still_reads(tmp_path):
    beats, _, spans = export(tmp_path, ExportFormat.CSV)
    for path in (beats, spans):
        path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode("utf-8-sig"))
    assert read_labels(beats).beats[J_TRACK] == LABELS.beats(J_TRACK)
    assert set(read_labels(spans).segments) == set(labels_between(LABELS, 0, 120)[1])


def test_an_export_beside_its_recording_is_no_second_recording(tmp_path):
    np.savetxt(tmp_path / "night.csv", BCG[:900])
    for format in ExportFormat:
        export_labels(tmp_path / f"night-labels{format.suffix}", format, RECORDING, LABELS)
    assert recordings_in(tmp_path) == [tmp_path / "night.csv"]


def test_cells(tmp_path):
    write_csv(
        tmp_path / "t.csv", ["=name", "b"], [(-1.5, "-1.5"), (None, np.nan), ("a;=b", " @x"), (np.int64(-2), "+")]
    )
    assert (tmp_path / "t.csv").read_text() == "'=name,b\n-1.5,'-1.5\n,\n\"a;=b\",' @x\n-2,'+\n"


@given(st.text("'=+-@ \t\r\n\",;a"))
def test_no_text_becomes_a_formula_and_all_comes_back(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "text.csv"
    write_csv(path, ["text"], [[text]])
    with path.open(newline="") as file:
        _, (cell,) = csv.reader(file)
    assert not cell.lstrip(" ").startswith(tuple("=+-@")) and not cell.startswith(tuple("\t\r\n"))  # noqa: PT018
    assert unguarded(cell) == unguarded(guarded(text)) == text


def test_a_detectors_beats_read_back(tmp_path):
    write_beats_csv(tmp_path / "beats.csv", LABELS.beats(J_TRACK))
    assert (tmp_path / "beats.csv").read_text(encoding="utf-8").startswith("time_s,confidence,")
    assert read_labels(tmp_path / "beats.csv").beats[J_TRACK] == LABELS.beats(J_TRACK)


def test_a_failed_write_keeps_the_old_file(tmp_path):
    def rows():
        yield [1]
        raise OSError(28, "No space left on device")

    (tmp_path / "t.csv").write_text("old")
    with pytest.raises(UserError, match=r"t\.csv could not be written \(No space"):
        write_csv(tmp_path / "t.csv", ["a"], rows())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
