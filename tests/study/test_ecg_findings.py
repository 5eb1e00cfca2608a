import shutil

import numpy as np
import pandas as pd
import pytest

from bcgview.core.beats import BeatType
from bcgview.core.recording import Channel, Recording, Role
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.own_output import has_persons_marks, is_automatic_beats
from bcgview.io.readers import read_recording
from bcgview.plugin.runner import run_detector
from bcgview.study.analyze import analyze_file
from tests.rhythm_cases import simulated_night


def findings_in(folder):
    return pd.read_csv(folder / "findings.csv").kind.tolist()


def test_the_tables_hold_the_ecgs_types_and_are_still_known_as_automatic(tmp_path):
    truth = simulated_night()[0]
    channels = (each.cropped(180, 270) for each in truth.recording.channels)
    write_edf(tmp_path / "a.edf", Recording(tuple(each.placed(0, each.fs) for each in channels)))
    analyze_file(tmp_path / "a.edf", out := tmp_path / "out")
    r, j = pd.read_csv(out / "r-peaks.csv"), pd.read_csv(out / "beats.csv")
    true = truth.r_beats.between(180, 270)
    assert list(r)[-1] == "pvc_chance"
    assert r.time_s[r.pvc_chance > 0.5].tolist() == pytest.approx(true.time_s[true.type == 1] - 180, abs=0.03)
    assert (r.type == "pvc").equals(r.pvc_chance > 0.5)
    assert set(j.origin[j.type == "pvc"]) == {"from-ecg"}
    assert is_automatic_beats(out / "r-peaks.csv")
    assert is_automatic_beats(out / "beats.csv")
    analyze_file(tmp_path / "a.edf", out)
    assert pd.read_csv(out / "beats.csv").equals(j)
    j.loc[j.type == "pvc", "confidence"] = 1.0
    j.to_csv(out / "accepted.csv", index=False)
    assert has_persons_marks(out / "accepted.csv")


def test_mit_bih_119_without_its_labels_gives_its_pvcs_and_an_rmssd_without_them(shared_data, tmp_path):
    import wfdb

    for suffix in ("hea", "dat"):
        shutil.copy(shared_data / f"ecg-mitdb/119.{suffix}", tmp_path)
    summary = analyze_file(tmp_path / "119.hea", tmp_path / "out")
    marks = wfdb.rdann(str(shared_data / "ecg-mitdb/119"), "atr")
    beats = np.isin(marks.symbol, ["N", "V"])
    normal = np.array(marks.symbol)[beats] == "N"
    steps_ms = np.diff(marks.sample[beats], 2)[normal[:-2] & normal[1:-1] & normal[2:]] / 0.36
    assert findings_in(tmp_path / "out").count("pvc") == pytest.approx(444, abs=2)
    assert summary["ecg"]["hrv"]["rmssd_ms"] == pytest.approx(np.sqrt(np.mean(steps_ms**2)), rel=0.05)


def test_a_chest_patients_20_pvcs_are_listed_and_the_fusion_beat_is_other_ectopic(shared_data, tmp_path):
    analyze_file(shutil.copy(shared_data / "chest-accel/UP-13.edf", tmp_path / "a.edf"), tmp_path / "out")
    assert findings_in(tmp_path / "out").count("pvc") == 20
    r = pd.read_csv(tmp_path / "out/r-peaks.csv")
    assert r.time_s[r.type == "other-ectopic"].tolist() == pytest.approx([120.4], abs=0.1)


def test_the_tall_narrow_beats_of_fast_af_are_no_pvcs(shared_data):
    beats = run_detector("ecg", read_recording(shared_data / "chest-accel/CP-24.edf"), in_process=True).run.beats
    assert len(beats) > 1000
    assert (beats.type == BeatType.PVC).mean() < 0.02


def test_electrode_noise_read_as_an_ecg_gives_no_finding_and_no_rate(shared_data, tmp_path):
    noise = read_recording(shared_data / "ecg-noise/em.hea").channels[0]
    write_edf(tmp_path / "a.edf", Recording((Channel("ECG", Role.ECG, noise.fs, noise.samples[-216_000:], "mV"),)))
    analyze_file(tmp_path / "a.edf", tmp_path / "out")
    assert findings_in(tmp_path / "out") == []
    assert set(pd.read_csv(tmp_path / "out/trust.csv").good_for) == {"nothing"}
