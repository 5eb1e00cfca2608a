import csv

import pytest

from bcgview.io.readers import read_recording
from bcgview.simulate import simulate


def test_the_recording_and_its_truth_are_written(run_cli, tmp_path):
    status, _, _ = run_cli("simulate", "-o", tmp_path / "a.b.edf", "--hours", 0.1, "--seed", 3)
    recording, truth = read_recording(tmp_path / "a.b.edf"), simulate(360, 3)
    rows = list(csv.DictReader((tmp_path / "a.b.beats.csv").read_text().splitlines()))
    assert (status, recording.simulated, recording.duration_s) == (0, True, 360)
    assert recording.channel("BCG").samples == pytest.approx(truth.recording.channel("BCG").samples, abs=1e-3)
    assert [float(row["time_s"]) for row in rows] == pytest.approx(truth.j_beats.time_s, abs=1e-4)
    assert {row["type"] for row in rows} == {"normal", "pvc"}
    assert all(0.2 < float(row["time_s"]) - float(row["r_time_s"]) < 0.3 for row in rows)


@pytest.mark.parametrize(
    ("name", "hours", "cause"), [("x.csv", 1, ".edf"), ("x.edf", 0, "--hours"), ("x.edf", "nan", "--hours")]
)
def test_bad_options_are_explained(run_cli, tmp_path, name, hours, cause):
    status, _, message = run_cli("simulate", "-o", tmp_path / name, "--hours", hours)
    assert (status, name in message, cause in message) == (2, True, True)
    assert not list(tmp_path.iterdir())
