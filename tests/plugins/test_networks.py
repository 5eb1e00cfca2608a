"""`bilstm` and `window` with their shipped weights."""

import numpy as np
import pytest

from bcgview.analysis.scoring import score_beats
from bcgview.core.errors import UserError
from bcgview.dsp.filters import resample
from plugins.bilstm import _j_after_r
from tests.learning import heartbeats, pulses

pytestmark = [pytest.mark.filterwarnings("error::RuntimeWarning")]
both = pytest.mark.parametrize("name", ["bilstm", "window"])


@both
@pytest.mark.parametrize(("refine", "fs"), [(True, 250), (True, 50), (False, 250)])
def test_a_clean_bcg_gives_its_j_peaks(run_on, quiet_minute, name, refine, fs):
    samples = resample(quiet_minute.recording.channel("BCG").samples, 250, fs)
    beats = run_on(name, samples, fs=fs, refine=refine).run.beats
    assert score_beats(quiet_minute.j_beats.time_s, beats.time_s, lag_s=0).f1 > (97 if refine else 90)


@both
def test_unit_and_offset_change_nothing(run_on, quiet_minute, name):
    samples = quiet_minute.recording.channel("BCG").samples.astype(float)
    altered = run_on(name, 3e-6 - 1e-6 * samples, invert=True).run.beats.time_s
    assert altered == pytest.approx(run_on(name, samples).run.beats.time_s, abs=1e-3)


@both
def test_an_uneven_heart_is_followed_across_blocks_and_a_flat_stretch_has_no_beats(run_on, name):
    beats_s = heartbeats(200, interval_s=0.85, spread_s=0.3)
    samples = pulses(beats_s, 200)
    samples[250 * 80 : 250 * 120] = 0
    found = run_on(name, samples).run.beats
    assert len(found.between(81, 119)) == 0
    score = score_beats(beats_s, found.time_s, lag_s=0, within=np.array([[1, 79], [121, 199]]))
    assert score.f1 > 98
    assert score.interval_error_ms < 3


@both
@pytest.mark.parametrize("samples", [np.full(5000, 0.1), np.full(5000, np.nan), np.ones(1), np.arange(30.0)])
def test_flat_missing_and_tiny_signals_give_no_beats(run_on, name, samples):
    assert len(run_on(name, samples).run.beats) == 0


@both
def test_too_low_a_rate_is_refused(run_on, name):
    with pytest.raises(UserError, match="at least 20 Hz"):
        run_on(name, np.arange(100.0), fs=10)


def test_the_soi_scheme_puts_j_on_the_tallest_wave_after_r():
    distance_s = np.abs(np.arange(320) % 32 - 16) / 32
    cardiac = np.where(np.arange(320) % 32 == 21, 1.0, 0.0) + np.where(np.arange(320) % 32 == 11, 2.0, 0.0)
    votes = _j_after_r(((distance_s > 0.07) & (distance_s <= 0.2)).astype(float), cardiac, 32)
    assert np.flatnonzero(votes > 0.9).tolist() == list(range(21, 320, 32))
