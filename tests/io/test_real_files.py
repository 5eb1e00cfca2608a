"""Files written by other programs give the samples that their own libraries read."""

import csv

import edfio
import numpy as np
import pytest
import scipy.io
import wfdb

from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.labels import Labels
from bcgview.core.recording import Role
from bcgview.core.segments import SegmentKind
from bcgview.io.labels.importing import companion_change, find_companion_labels, looks_like_labels, read_labels
from bcgview.io.readers import NoSignalError, read_recording
from bcgview.io.settings import ImportSettings

WITHOUT_SIGNAL = ("SC4001EC-Hypnogram.edf", "test_edfann.edf", "testfile1.mat", "testfile2.mat")


def files(shared_data, *patterns):
    found = [path for pattern in patterns for path in sorted((shared_data / "formats").glob(pattern))]
    assert found
    return [path for path in found if path.name not in WITHOUT_SIGNAL]


def assert_same(samples, expected):
    np.testing.assert_allclose(samples, expected, rtol=1e-6, atol=1e-7 * np.nanmax(np.abs(expected)))


def test_edf_and_bdf(shared_data):
    for path in files(shared_data, "*/*.edf", "*/*.bdf"):
        theirs = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path)
        for channel, signal in zip(read_recording(path).channels, theirs.signals, strict=True):
            assert channel.fs == signal.sampling_frequency
            assert_same(channel.samples, signal.data)


@pytest.mark.parametrize("block", [1 << 20, 5000])
def test_wfdb(shared_data, monkeypatch, block):
    monkeypatch.setattr("bcgview.io.formats.wfdb_record.BLOCK", block)
    for path in files(shared_data, "*/*.hea"):
        theirs = wfdb.rdrecord(str(path.with_suffix("")), smooth_frames=False)
        pairs = zip(read_recording(path).channels, theirs.e_p_signal, theirs.samps_per_frame, strict=True)
        for channel, samples, per_frame in pairs:
            assert channel.fs == theirs.fs * per_frame
            assert_same(channel.samples, samples)


@pytest.mark.filterwarnings("ignore::scipy.io.matlab.MatReadWarning")
def test_matlab(shared_data):
    for name, fs in (("CP-06-Vectors", 256), ("chair", 1000)):
        (path,) = files(shared_data, f"matlab-v5/{name}.mat")
        theirs = scipy.io.loadmat(path, squeeze_me=True)
        for channel in read_recording(path).channels:
            assert channel.fs == fs
            assert_same(channel.samples[~np.isnan(channel.samples)], theirs[channel.name])


def test_text(shared_data):
    for path, fs in zip(
        files(shared_data, "biosppy/*.txt", "opensignals/Sample*"), (100, 1000, 1000, 1000), strict=True
    ):
        channels, theirs = read_recording(path).channels, np.loadtxt(path, ndmin=2)
        assert {each.fs for each in channels} == {fs}
        assert_same(np.column_stack([each.samples for each in channels]), theirs[:, -len(channels) :])


@pytest.mark.parametrize("name", WITHOUT_SIGNAL)
def test_a_file_without_a_signal_says_so(shared_data, name):
    with pytest.raises(NoSignalError, match="no signal"):
        read_recording(next(shared_data.glob(f"formats/*/{name}")))


def test_every_scored_case_has_its_channels_as_bcg(shared_data):
    with (shared_data / "cases.csv").open() as file:
        cases = [*csv.DictReader(file), {"recording": "bed-fibre/recording.csv", "fs": "", "channels": ""}]
    for case in cases:
        path = shared_data / case["recording"]
        recording = read_recording(path, ImportSettings(fs=float(case["fs"]) if case["fs"] else None))
        names = {each.name for each in recording.with_role(Role.BCG)}
        assert names >= set(case["channels"].split("|")) if case["channels"] else len(names) == 1
        assert (len(recording.gaps), recording.notes, looks_like_labels(path)) == (0, (), False)


def test_a_piezo_folder_opens_with_its_references(shared_data):
    folder, labels = shared_data / "bed-piezo" / "Subject39_1526417507", Labels()
    recording = read_recording(folder, ImportSettings(fs=226))
    for path in find_companion_labels(folder):
        labels = labels.apply(companion_change(path, recording, labels))
    (run,) = labels.runs.values()
    np.testing.assert_allclose(run.beats.time_s, np.loadtxt(folder / "reference.csv", skiprows=1), atol=1e-4)
    assert (run.track, labels.tracks) == (J_TRACK, {})
    assert {SegmentKind.MOTION_1, SegmentKind.NOTE} <= {span.kind for span in labels.segments}


@pytest.mark.parametrize("record", ["101", "207", "208"])
def test_wfdb_annotations(shared_data, record):
    theirs = wfdb.rdann(str(shared_data / "ecg-mitdb" / record), "atr")
    is_beat = np.isin(theirs.symbol, list("NLRBAaJSVrFejnE/fQ?"))
    beats = read_labels(shared_data / "ecg-mitdb" / f"{record}.atr").beats[R_TRACK]
    np.testing.assert_allclose(beats.time_s, theirs.sample[is_beat] / 360, atol=1e-6)
    assert np.count_nonzero(beats.type == 1) == theirs.symbol.count("V")
