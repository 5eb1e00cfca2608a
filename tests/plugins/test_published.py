"""What holds for all five published methods."""

import numpy as np
import pytest

from bcgview.analysis.scoring import score_beats

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
METHODS = {"sinusoid": {}, "dragonfly": {}, "dwt": {}, "modwt": {}, "eemd": {"trials": 2}}


@pytest.mark.parametrize("name", ["sinusoid", "dragonfly", "dwt", "eemd"])
def test_a_clean_bcg_gives_its_j_peaks(run_on, quiet_minute, name):
    found = run_on(name, quiet_minute.recording.channel("BCG").samples, **({"trials": 4} if name == "eemd" else {}))
    assert score_beats(quiet_minute.j_beats.time_s, found.run.beats.time_s, lag_s=0).f1 > 80


@pytest.mark.parametrize("name", METHODS)
def test_unit_offset_and_a_useless_second_channel_change_nothing(run_on, quiet_minute, name):
    samples = quiet_minute.recording.channel("BCG").samples[:5000].astype(float)
    noise = np.random.default_rng(0).normal(size=len(samples))
    plain = run_on(name, samples, **METHODS[name]).run.beats.time_s
    altered = run_on(name, noise, 3e-6 - 1e-6 * samples, invert=True, **METHODS[name]).run.beats.time_s
    assert len(plain) > 15
    assert altered == pytest.approx(plain, abs=1e-3)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("samples", [np.full(5000, 0.1), np.full(5000, np.nan), np.ones(1), np.arange(30.0)])
def test_flat_missing_and_tiny_signals_give_no_beats(run_on, name, samples):
    assert len(run_on(name, samples, **METHODS[name]).run.beats) == 0


@pytest.mark.parametrize("name", ["dwt", "eemd", "modwt"])
def test_the_decomposing_methods_part_heart_from_breath(run_on, name):
    time_s = np.arange(30 * 250) / 250
    heart, breath = np.sin(2 * np.pi * (1.2 if name == "modwt" else 4) * time_s), np.sin(2 * np.pi * 0.25 * time_s)
    traces = run_on(name, heart + 5 * breath, **METHODS[name]).traces
    assert [trace.name for trace in traces] == ["cardiac", "respiratory"]
    for trace, truth in zip(traces, (heart, breath), strict=True):
        middle = trace.cropped(5, 25)
        expected = np.interp(middle.start_s + np.arange(len(middle.samples)) / trace.fs, time_s, truth)
        assert np.corrcoef(middle.samples, expected)[0, 1] > 0.9


@pytest.mark.parametrize("name", ["sinusoid", "dragonfly", "dwt", "modwt"])
def test_chunks_leave_no_seam(run_on, name):
    phase_s = np.arange(700 * 100) / 100 % 0.9 - 0.45
    beats_s = run_on(name, np.exp(-((phase_s / 0.08) ** 2)) * np.cos(2 * np.pi * 4 * phase_s), fs=100).run.beats.time_s
    inner_s = beats_s[(beats_s > 9) & (beats_s < 684)]
    cycles = inner_s.reshape(750, -1)
    assert np.diff(cycles, axis=0) == pytest.approx(0.9, abs=0.03)
