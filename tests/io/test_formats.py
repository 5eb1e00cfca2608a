"""WFDB, MATLAB, NumPy, workbooks, folders, and what is no recording at all."""

import io
import pickle
import zipfile
from datetime import datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import wfdb

from bcgview.core.errors import UserError
from bcgview.core.recording import Role
from bcgview.io.readers import MissingRateError, NoSignalError, list_variables, read_recording, recording_files
from bcgview.io.roles import propose_roles
from bcgview.io.settings import ImportSettings

ECG, BCG = np.sin(np.arange(1000) / 7).round(3), np.cos(np.arange(1000) / 11).round(3)


def described(recording):
    return [(each.name, each.role.value, each.fs) for each in recording.channels]


def write_record(folder, name="night", fmt="16", signals=None):
    signals = np.column_stack([ECG, BCG]) if signals is None else signals
    folder.mkdir(exist_ok=True)
    wfdb.wrsamp(name, 100, ["mV"] * 2, ["II", "BCG"], signals, fmt=[fmt] * 2, write_dir=str(folder))
    return folder / f"{name}.hea"


@pytest.mark.parametrize("fmt", ["16", "24", "32", "80", "212", "516"])
def test_wfdb_formats_with_invalid_samples(tmp_path, fmt, monkeypatch):
    monkeypatch.setattr("bcgview.io.formats.wfdb_record.BLOCK", 151)
    bcg = np.where(np.arange(1000) // 100 == 4, np.nan, BCG)
    recording = read_recording(write_record(tmp_path, fmt=fmt, signals=np.column_stack([ECG, bcg])))
    assert described(recording) == [("II", "ecg", 100), ("BCG", "bcg", 100)]
    np.testing.assert_allclose(recording.channel("BCG").samples, bcg, atol=0.01)


def test_a_record_opens_by_either_file_in_any_folder(tmp_path):
    write_record(tmp_path / "plain")
    folder = (tmp_path / "plain").rename(tmp_path / "Nächte [2] (copy)")
    assert recording_files(folder / "night.dat") == [folder / "night.hea", folder / "night.dat"]
    assert read_recording(folder / "night.dat").duration_s == 10


def test_a_record_of_segments_keeps_its_gap(tmp_path):
    for name in ("one", "two"):
        write_record(tmp_path, name)
    (tmp_path / "layout.hea").write_text("layout 2 100 0\n~ 16 200/mV 16 0 0 0 0 II\n~ 16 200/mV 16 0 0 0 0 BCG\n")
    (tmp_path / "all.hea").write_text("all/4 2 100 2500\nlayout 0\none 1000\n~ 500\ntwo 1000\n")
    assert read_recording(tmp_path / "all.hea").gaps.tolist() == [[10, 15]]
    assert tmp_path / "two.dat" in recording_files(tmp_path / "all.hea")


@pytest.mark.parametrize("length", ["99999999999", ""])
def test_a_record_is_as_long_as_its_signal_file(tmp_path, length):
    header = write_record(tmp_path)
    header.write_text(header.read_text().replace(" 100 1000", f" 100 {length}"))
    assert read_recording(header).duration_s == 10


def test_a_record_without_its_signal_file(tmp_path):
    header = write_record(tmp_path)
    (tmp_path / "night.dat").unlink()
    with pytest.raises(UserError, match=r"night\.dat is missing"):
        read_recording(header)


def test_matlab_structs_each_with_their_own_rate(tmp_path):
    night = {"ecg": {"data": np.repeat(ECG, 2), "fs": 200}, "bcg": {"data": BCG, "fs": 100}, "name": "made up"}
    scipy.io.savemat(tmp_path / "night.mat", {"night": night, "runs": np.array([{"x": BCG[:300]}, 3], object)})
    recording = read_recording(tmp_path / "night.mat")
    assert described(recording) == [("night.ecg.data", "ecg", 200), ("night.bcg.data", "bcg", 100)]
    np.testing.assert_allclose(recording.channels[1].samples, BCG, atol=1e-6)
    assert "left out: runs{1}.x" in recording.notes[0]
    assert [each.name for each in list_variables(tmp_path / "night.mat")][-1] == "runs{1}.x"
    assert read_recording(tmp_path / "night.mat", ImportSettings(fs=50, variables=("runs{1}.x",))).duration_s == 6


def test_a_matlab_matrix_with_names_and_times(tmp_path):
    variables = {"data": np.vstack([ECG, BCG]), "labels": np.array(["EKG", "Film"], object), "t": np.arange(1000) / 125}
    scipy.io.savemat(tmp_path / "night.mat", variables)
    assert described(read_recording(tmp_path / "night.mat")) == [("EKG", "ecg", 125), ("Film", "bcg", 125)]


def write_matlab_73(path, fill):
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return path


def test_matlab_73_with_a_struct_and_a_cell(tmp_path):
    def fill(file):
        file["#refs#/a"] = BCG[None]
        file.create_dataset("night/bcg", data=[[file["#refs#/a"].ref]], dtype=h5py.ref_dtype)
        file["night/ecg"], file["night/Fs"] = ECG[None], [[100.0]]

    recording = read_recording(write_matlab_73(tmp_path / "night.mat", fill))
    assert described(recording) == [("night.bcg{1}", "bcg", 100), ("night.ecg", "ecg", 100)]
    np.testing.assert_allclose(recording.channels[0].samples, BCG, atol=1e-6)


def test_matlab_73_that_claims_more_than_it_holds(tmp_path):
    path = write_matlab_73(
        tmp_path / "huge.mat", lambda file: file.create_dataset("bcg", (10**12,), "f8", chunks=(99,))
    )
    with pytest.raises(UserError, match="more than the file holds"):
        read_recording(path)


def test_matlab_without_a_signal(tmp_path):
    scipy.io.savemat(tmp_path / "small.mat", {"gain": 3, "name": "none"})
    with pytest.raises(NoSignalError, match="holds no signal"):
        read_recording(tmp_path / "small.mat")


def test_numpy_files(tmp_path):
    np.save(tmp_path / "one.npy", BCG.astype(">f4"))
    np.save(tmp_path / "table.npy", np.rec.fromarrays([np.arange(1000) * 4, BCG], names="time_ms,bcg"))
    np.savez_compressed(tmp_path / "all.npz", ecg=ECG, bcg=BCG, fs=100)
    np.savez(tmp_path / "rates.npz", ecg=np.repeat(ECG, 2), bcg=BCG, fs_ecg=200, fs_bcg=100)
    with pytest.raises(MissingRateError):
        read_recording(tmp_path / "one.npy")
    np.testing.assert_allclose(
        read_recording(tmp_path / "one.npy", ImportSettings(fs=50)).channels[0].samples, BCG, atol=1e-6
    )
    assert described(read_recording(tmp_path / "table.npy")) == [("bcg", "bcg", 250)]
    assert described(read_recording(tmp_path / "all.npz")) == [("ecg", "ecg", 100), ("bcg", "bcg", 100)]
    assert described(read_recording(tmp_path / "rates.npz")) == [("ecg", "ecg", 200), ("bcg", "bcg", 100)]


@pytest.mark.parametrize(("name", "save"), [("objects.npy", np.save), ("objects.npz", np.savez)])
def test_pickles_are_never_loaded(tmp_path, name, save):
    save(tmp_path / name, np.array([{"bcg": BCG}], object))
    with pytest.raises(UserError, match="pickled"):
        read_recording(tmp_path / name)


def test_a_numpy_header_that_claims_more_than_the_file_holds(tmp_path):
    with (tmp_path / "huge.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)})
    with pytest.raises(UserError, match="more than the file holds"):
        read_recording(tmp_path / "huge.npy")


def test_a_workbook(tmp_path):
    book, start = openpyxl.Workbook(), datetime(2024, 3, 4, 23, 59, 55)
    book.active.append(["About this file"])
    sheet = book.create_sheet("Night")
    for row in (["Made up"], [], ["Time", "ECG", "BCG"], ["", "mV", "mV"]):
        sheet.append(row)
    for n in range(1000):
        sheet.append([start + timedelta(seconds=n / 100), ECG[n], None if n == 500 else BCG[n]])
    book.save(tmp_path / "night.xlsx")
    recording = read_recording(tmp_path / "night.xlsx")
    assert described(recording) == [("ECG", "ecg", 100), ("BCG", "bcg", 100)]
    assert (recording.start_time, recording.gaps.tolist()) == (start, [[5, 5.01]])
    np.testing.assert_allclose(recording.channels[0].samples, ECG, atol=1e-6)


def test_one_file_for_each_channel_is_joined_by_their_clocks(tmp_path):
    for name, start_s, fs in (("ecg", 0, 100), ("left", 2, 125)):
        np.savetxt(tmp_path / f"{name}.csv", np.c_[1.7e9 + start_s + np.arange(1000) / fs, BCG], "%.3f", ",")
    (tmp_path / "beats.csv").write_text("time_s\n1.0\n1.9\n2.7\n3.6\n")
    recording = read_recording(tmp_path)
    assert described(recording) == [("ecg", "ecg", 100), ("left", "bcg", 125)]
    assert [each.start_s for each in recording.channels] == [0, 2]
    assert recording_files(tmp_path) == [tmp_path / "ecg.csv", tmp_path / "left.csv"]


def test_different_nights_are_not_joined(tmp_path):
    for start in (1_526_417_507, 1_526_591_202):
        np.savetxt(tmp_path / f"{start}.csv", BCG)
    with pytest.raises(UserError, match="several recordings"):
        read_recording(tmp_path, ImportSettings(fs=100))


def zipped():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("night.csv"), "1\n")
    return buffer.getvalue()


@pytest.mark.parametrize("name", ["night.csv", "night.edf", "night.mat"])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n" + bytes(99), "an image"),
        (b"\xff\xd8\xff\xe0" + bytes(99), "an image"),
        (b"%PDF-1.7\n1 0 obj", "a PDF"),
        (pickle.dumps([1.0]), "pickle"),
        (zipped(), "ZIP archive"),
        (bytes(range(256)) * 9, "binary file|damaged"),
    ],
    ids=range(7),
)
def test_what_is_no_recording_gets_its_own_sentence(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(UserError, match=f"{name}: .*({cause})"):
        read_recording(tmp_path / name)


@pytest.mark.parametrize(("fs", "cause"), [(0, "above 0"), (np.nan, "above 0"), (2e4, "10000 Hz"), (0.001, "72 h")])
def test_a_given_rate_is_held_to_the_limits(tmp_path, fs, cause):
    np.save(tmp_path / "one.npy", BCG)
    with pytest.raises(UserError, match=cause):
        read_recording(tmp_path / "one.npy", ImportSettings(fs=fs))


def test_too_many_channels_and_too_short(tmp_path):
    np.save(tmp_path / "wide.npy", np.zeros((400, 300)))
    np.save(tmp_path / "short.npy", BCG)
    with pytest.raises(UserError, match="limit is 256"):
        read_recording(tmp_path / "wide.npy", ImportSettings(fs=100))
    assert "too short to analyse" in read_recording(tmp_path / "short.npy", ImportSettings(fs=500)).notes[0]


@pytest.mark.parametrize(
    ("role", "names"),
    [
        (Role.ECG, ["ECG II", "ekg_1", "MLII", "V5", "aVR", "Lead II", "ЭКГ", "II (mV)"]),
        (Role.BCG, ["LC_BCG0", "Accel X", "acc_z", "raw_data_sleepMat", "Load cell 2", "PVDF film", "z"]),
        (Role.OTHER, ["PulseOximeter_results", "ECG heart rate", "Bed temperature", "SpO2", "Gyro X", "EEG Fpz-Cz"]),
    ],
)
def test_roles_from_names(role, names):
    assert propose_roles([*names, "BCG"])[:-1] == [role] * len(names)
