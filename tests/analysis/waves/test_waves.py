from dataclasses import replace

import numpy as np
import pytest

from bcgview.analysis.vitals import Vitals
from bcgview.analysis.waves import choices
from bcgview.analysis.waves.average import average_beat, place_wave
from bcgview.analysis.waves.choices import H, I, J, K, L
from bcgview.core.beat_edits import delete_beats, move_beats
from bcgview.core.beats import Beats
from bcgview.core.clock import Clock
from bcgview.core.errors import UserError
from bcgview.core.labels import Labels, Run
from bcgview.core.recording import Recording
from bcgview.core.segments import Segment, SegmentKind, Segments
from bcgview.simulate.waves import SYSTOLIC_WAVES
from tests.known_waves import known_beats

OTHER_SHAPE = SYSTOLIC_WAVES * [1.7, 1, 1.5]


@pytest.fixture(scope="module")
def known():
    return known_beats()


def waves_of(known, labels=None, samples=None):
    ecg, bcg = known.recording.channels
    recording = known.recording if samples is None else Recording((ecg, replace(bcg, samples=samples)))
    return Vitals(recording, labels or known.labels).find_waves()


@pytest.mark.parametrize(("fs", "sign", "breathing"), [(100, 1, 5), (100, -1, 20), (226, -1, 5), (1000, 1, 20)])
def test_times_and_amplitudes_are_those_of_the_beat_without_breathing_and_noise(fs, sign, breathing):
    known = known_beats(fs, sign, breathing=breathing)
    waves = waves_of(known)
    assert np.median(np.abs(waves.time_s - known.time_s), axis=0)[[I, K]].max() < 0.001
    assert np.median(np.abs(waves.time_s - known.time_s), axis=0)[[H, L]].max() < 0.004
    for measured, true in ((waves.ij_amplitude, known.ij), (waves.jk_amplitude, known.jk)):
        assert np.median(np.abs(measured / true - 1)) < 0.025
    assert waves.r_to_j_s == pytest.approx(known.r_to_j_s)


def test_a_long_recording_has_no_seam_where_its_pieces_meet():
    known = known_beats(1000, count=300, noise=0)
    assert len(known.recording.channels[1].samples) > 1 << 18
    assert np.abs(waves_of(known).ij_amplitude / known.ij - 1).max() < 0.01


@pytest.mark.parametrize(("absent", "every"), [([H, L], 1), ([K, L], 1), ([K], 10), ([H, I], 10)])
def test_a_wave_that_is_not_there_is_unknown(absent, every):
    lacking = SYSTOLIC_WAVES.copy()
    lacking[absent, 1] = 0
    known = known_beats(shape_of=lambda beat: SYSTOLIC_WAVES if beat % every else lacking)
    waves = waves_of(known)
    assert np.array_equal(np.isnan(waves.time_s), np.isnan(known.time_s))
    assert np.array_equal(np.isnan(waves.jk_amplitude), np.isnan(known.jk))


def test_movement_gaps_and_clipping_give_no_figure(known):
    samples, j_s = known.recording.channels[1].samples.copy(), known.time_s[:, J]
    samples[round(250 * (j_s[10] - 0.12)) : round(250 * (j_s[10] - 0.04))] = np.nan
    samples[round(250 * j_s[20]) - 3 : round(250 * j_s[20]) + 4] = np.nanmax(samples) + 1
    moving = Segments([Segment(j_s[30] - 0.3, j_s[32] + 0.3, SegmentKind.MOTION_1)])
    waves = waves_of(known, replace(known.labels, segments=moving), samples)
    assert np.flatnonzero(np.isnan(waves.ij_amplitude)).tolist() == [10, 20, 30, 31, 32]
    assert np.isnan(waves.r_to_j_s[30:33]).all()
    assert waves.summary([(j_s[30] - 0.3, j_s[32] + 0.3)]).ij_amplitude.withheld


def test_a_wave_placed_on_an_average_goes_to_the_beats_of_that_shape_alone():
    known = known_beats(shape_of=lambda beat: OTHER_SHAPE if beat >= 70 else SYSTOLIC_WAVES)
    vitals, is_other = Vitals(known.recording, known.labels), np.arange(100) >= 70
    before, average = vitals.find_waves(), average_beat(vitals, chosen=is_other)
    assert np.median(np.abs(before.time_s - known.time_s)[is_other, K]) < 0.002
    change = place_wave(known.labels, average, before, K, average.shape.waves[L], "AB")
    after = waves_of(known, known.labels.apply(change))
    assert np.median(np.abs(after.time_s[is_other, K] - known.time_s[is_other, L])) < 0.004
    assert np.array_equal(after.time_s[~is_other], before.time_s[~is_other])
    with pytest.raises(UserError, match="K comes after J"):
        place_wave(known.labels, average, before, K, (-0.05, 0), "AB")


def test_a_corrected_wave_stays_with_its_beat_and_goes_with_it(known):
    beat = known.labels.beats("J")[5:6]
    j_s = beat.time_s[0]
    labels = known.labels.apply(choices.correct_wave(known.labels, "BCG", j_s, K, j_s + 0.05, "AB"))
    waves = waves_of(known, labels)
    assert (waves.time_s[5, K], waves.corrected_by) == (j_s + 0.05, {(5, K): "AB"})
    assert waves.jk_amplitude[5] < 0.9 * known.jk[5]
    nudged = waves_of(known, labels.apply(move_beats(labels, "J", beat, [j_s + 0.004], "AB")))
    assert nudged.time_s[5, K] == j_s + 0.05
    assert not waves_of(known, labels.apply(delete_beats(labels, "J", beat, "AB"))).corrected_by
    on_i = waves_of(known, labels.apply(move_beats(labels, "J", beat, [known.time_s[5, I]], "AB")))
    assert on_i.time_s[5, [I, K]] == pytest.approx(known.time_s[5, [H, J]], abs=0.004)


def test_deleting_one_beat_leaves_the_waves_of_the_others():
    known = known_beats(noise=0.25, shape_of=lambda beat: SYSTOLIC_WAVES * [1 + beat % 7 / 12, 1, 1])
    run = Run("auto", "1", "J", 0, 100, known.labels.beats("J"))
    labels = replace(known.labels, runs={run.id: run})
    after = waves_of(known, labels.apply(delete_beats(labels, "J", run.beats[3:4], "AB")))
    assert np.allclose(after.time_s, np.delete(waves_of(known, labels).time_s, 3, axis=0), 0, 1e-6, equal_nan=True)


def test_an_amplitude_that_noise_inflates_has_no_median(known):
    noisy = known_beats(100, noise=0.4)
    waves = waves_of(noisy)
    assert np.nanmedian(waves.ij_amplitude / noisy.ij) > 1.2
    assert "Noise" in waves.summary().ij_amplitude.withheld
    assert waves_of(known).summary().ij_amplitude.median == pytest.approx(np.median(known.ij), rel=0.02)


def test_r_to_j_is_withheld_unless_both_signals_share_a_clock(known):
    assert waves_of(known).summary().r_to_j_ms.median == pytest.approx(1000 * np.median(known.r_to_j_s))
    slipping = {**known.labels.tracks, "R": Beats.at(1.01 * known.labels.beats("R").time_s, 1.0)}
    for labels in (replace(known.labels, clock=Clock(0.1)), Labels(slipping)):
        waves = waves_of(known, labels)
        assert np.isnan(waves.r_to_j_s).all()
        assert "clock" in waves.summary().r_to_j_ms.withheld


@pytest.mark.parametrize(("aligned_on", "is_median"), [("J", True), ("R", False)])
def test_the_average_is_that_of_its_rows_in_the_channels_unit(known, aligned_on, is_median):
    beat = average_beat(Vitals(known.recording, known.labels), aligned_on=aligned_on, is_median=is_median)
    if is_median:
        assert np.allclose([beat.bcg.low, beat.bcg.centre], np.percentile(beat.rows, (25, 50), axis=0), atol=1e-4)
    else:
        assert np.allclose(beat.bcg.high, beat.rows.mean(axis=0) + beat.rows.std(axis=0, ddof=1), atol=1e-3)
    values = {name: value for name, _, value in beat.waves}
    assert values["J"] - values["I"] == pytest.approx(known.ij.mean(), rel=0.06)
    r_lag_s = beat.ecg.lag_s[beat.ecg.centre.argmax()]
    assert (r_lag_s, beat.wave_lags_s[J]) == pytest.approx((-0.22, 0) if aligned_on == "J" else (0, 0.22), abs=0.004)


def test_the_channel_that_the_marks_sit_on_is_measured_until_another_is_chosen(known):
    bcg = known.recording.channels[1]
    recording = Recording((replace(bcg, name="late", samples=np.roll(bcg.samples, 5)), bcg))
    assert Vitals(recording, known.labels).find_waves().channel.name == "BCG"
    chosen = Vitals(recording, known.labels.apply(choices.choose_channel(known.labels, "late"))).find_waves()
    assert np.median(chosen.time_s - known.time_s) == pytest.approx(0.02, abs=0.001)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [0.0, np.nan])
@pytest.mark.parametrize("count", [1, 3, 100])
def test_marks_on_a_dead_channel_have_no_waves(known, value, count):
    beats = known.labels.beats("J")[:count].decided_by("AB")
    waves = waves_of(known, Labels({"J": beats}), np.full_like(known.recording.channels[1].samples, value))
    assert np.isnan(waves.time_s).all()
