import math
from dataclasses import replace

import numpy as np
import pytest

from bcgview.analysis.fact_check import Reference, is_borne_out
from bcgview.analysis.scoring import score_in_blocks
from bcgview.core.finding_limits import Limits
from bcgview.core.findings import Finding, FindingKind
from bcgview.core.recording import Channel, Role
from bcgview.dsp.noise import with_own_noise

# A minute at 60 bpm, a pause of 5 s, a minute at 120 bpm, and then nothing.
BEATS_S = np.r_[np.arange(61.0), np.arange(65, 125, 0.5)]


@pytest.mark.parametrize(
    ("kind", "start_s", "end_s", "mean_bpm", "expected"),
    [
        ("pause", 60.2, 65.2, math.nan, True),
        ("pause", 20.2, 24.2, math.nan, False),
        ("pause", 130, 135, math.nan, None),
        ("fast", 70, 120, 118, True),
        ("fast", 70, 120, 160, False),
        ("fast", 0, 60, math.nan, False),
        ("slow", 0, 60, math.nan, False),
        ("slow", 130, 190, 30, None),
        ("af", 0, 60, 60, None),
        ("pvc", 0, 60, 60, None),
    ],
)
def test_a_finding_is_right_false_or_not_judged(kind, start_s, end_s, mean_bpm, expected):
    finding = Finding(FindingKind(kind), start_s, end_s, mean_bpm=mean_bpm)
    assert is_borne_out(finding, Reference(BEATS_S), Limits()) is expected


def test_af_is_false_only_where_the_table_rules_it_out():
    assert is_borne_out(Finding(FindingKind.AF, 0, 60), Reference(BEATS_S, has_af=False), Limits()) is False


def test_a_reference_that_changes_wave_is_read_block_by_block():
    true_s = np.cumsum(np.tile([0.98, 1.02], 60)) + 0.3
    reference = Reference(true_s + 0.15 * (true_s // 30 % 2), block_s=30)
    assert reference.rmssd_ms() == pytest.approx(40)
    assert replace(reference, block_s=0).rmssd_ms() > 45
    assert math.isnan(replace(reference, suits_hrv=False).rmssd_ms())
    assert score_in_blocks(reference.time_s, true_s, 30).f1 == 100
    assert score_in_blocks(reference.time_s, true_s, 0).f1 < 60


def test_noise_at_0_db_is_as_strong_as_the_signal_and_keeps_its_gaps():
    samples = np.sin(2 * np.pi * 8 * np.arange(30_000) / 100)
    samples[1000:1100] = np.nan
    for ratio_db, power in (0, 0.5), (10, 0.05):
        noisy = with_own_noise(Channel("BCG", Role.BCG, 100, samples), ratio_db, np.random.default_rng(1)).samples
        assert np.array_equal(np.isnan(noisy), np.isnan(samples))
        # The median of the windows is scaled for a random signal, and overrates a sine by 1 / ln 2.
        assert np.nanvar(noisy - samples) == pytest.approx(power / np.log(2), rel=0.15)
