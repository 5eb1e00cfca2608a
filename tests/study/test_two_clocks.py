import json

import numpy as np
import pytest

from bcgview.core.clock import Clock
from bcgview.core.recording import Recording
from bcgview.io.formats.edf.writer import write_edf
from bcgview.simulate import simulate


@pytest.fixture(scope="module")
def truth():
    return simulate(140, seed=3)


@pytest.fixture
def bed(tmp_path, truth):
    write_edf(tmp_path / "bed.edf", Recording((truth.recording.channel("BCG"),)))
    return tmp_path / "bed.edf"


def aligned(run_cli, *words):
    status, printed, said = run_cli("align", *words, "--json")
    assert status == 0, said
    found = json.loads(printed)
    return Clock(found["offset_s"], found["drift_ppm"]), found


def assert_same_clock(found, true, truth):
    ends_s = true.to_reference(np.array([0.0, truth.recording.duration_s]))
    delay_s = np.median(truth.j_beats.time_s[:100] - truth.r_beats.time_s[:100])
    assert found.to_recording(ends_s) + 0.2 - delay_s == pytest.approx(true.to_recording(ends_s), abs=0.02)


def test_an_ecg_that_starts_later_and_runs_slow(run_cli, bed, truth):
    ecg = bed.with_name("ecg.csv")
    np.savetxt(ecg, truth.recording.channel("ECG").samples[2000:], fmt="%.3f")
    status, _, said = run_cli("align", bed, ecg)
    assert status == 2
    assert "--reference-fs" in said
    assert_same_clock(aligned(run_cli, bed, ecg, "--reference-fs", 252)[0], Clock(8, 8000), truth)


def test_lists_of_beats_and_of_intervals(run_cli, bed, truth):
    true, path = Clock(-7200, -5000), bed.with_name("list.csv")
    reference_s = true.to_reference(truth.r_beats.time_s)
    np.savetxt(path, reference_s, fmt="%.4f", header="time_s", comments="")
    assert_same_clock(aligned(run_cli, bed, path)[0], true, truth)
    np.savetxt(path, 1000 * np.diff(reference_s), fmt="%.1f", header="RR (ms)", comments="")
    assert_same_clock(aligned(run_cli, bed, path)[0], Clock(truth.r_beats.time_s[0], -5000), truth)
    np.savetxt(path, np.diff(reference_s), fmt="%.4f")
    for words in ((), ("--fs", 250)):
        assert_same_clock(aligned(run_cli, bed, path, *words)[0], Clock(truth.r_beats.time_s[0], -5000), truth)


def test_another_person_is_refused_without_an_offset(run_cli, bed):
    write_edf(bed.with_name("other.edf"), simulate(140, seed=4).recording)
    status, printed, said = run_cli("align", bed, bed.with_name("other.edf"), "--json")
    assert (status, printed) == (2, "")
    assert "bed.edf and other.edf: The two recordings do not match" in said


def test_the_real_night_and_its_strap(run_cli, shared_data):
    clock, found = aligned(run_cli, shared_data / "bed-night/bcg.csv", shared_data / "bed-night/strap.csv")
    assert found["reference_clock_ahead"] == pytest.approx({"zone_hours": 8, "start_s": -130, "end_s": -138}, abs=2)
    assert clock.drift_ppm == pytest.approx(3900, abs=300)
