from dataclasses import replace

import numpy as np
import pytest

from bcgview.analysis.night import Night
from bcgview.analysis.quality import find_quality_spans
from bcgview.analysis.sanity import SuspicionKind, mending_notes, suspicions_of
from bcgview.core.beats import Beats
from bcgview.core.labels import Labels, Run
from bcgview.core.merges import adopt_run
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import Segment, SegmentKind, Segments
from bcgview.simulate import simulate
from bcgview.workflow.detecting import DetectionChoice, detect

FS = 250.0


@pytest.fixture(scope="module")
def quiet():
    return simulate(120, seed=0)


@pytest.fixture
def bcg(quiet):
    return quiet.recording.channel("BCG").samples.astype(float)


def bed(samples, fs=FS, typed=False):
    return Recording((Channel("BCG", Role.BCG, fs, samples),), typed_rate_channels=("BCG",) * typed)


def detected(recording, detector="auto"):
    found = detect(recording, Labels(), DetectionChoice(detector), lambda share: None, in_process=True)
    return Night(recording, Labels().apply(found.change_to(Labels())))


def with_run(labels, track, time_s):
    run = Run("auto", "1", track, 0.0, 1e4, Beats.at(time_s, 0.98), channels=("BCG",))
    return labels.apply(adopt_run(labels, run))


def knocks(count, period_s):
    since_s = np.arange(count) / FS % period_s
    return np.exp(-since_s / 0.08) * np.sin(2 * np.pi * 9 * since_s)


def kinds(recording, labels=None):
    return [each.kind for each in suspicions_of(recording, labels or Labels())]


@pytest.mark.parametrize(("name", "detector"), [("BCG", "auto"), ("BCG", "dwt"), ("ECG", "ecg")])
def test_wild_and_missing_samples_cost_no_beats_and_no_coverage(quiet, name, detector):
    channel = quiet.recording.channel(name)
    samples = channel.samples.copy()
    samples[np.random.default_rng(0).random(len(samples)) < 0.003] = np.nan
    samples[[5000, 17_000]] = 1e30, -32768
    clean, spoilt = (detected(Recording((each,)), detector) for each in (channel, replace(channel, samples=samples)))
    assert spoilt.heart.beats.time_s == pytest.approx(clean.heart.beats.time_s, abs=0.01)
    assert spoilt.heart.summary().heart_rate.coverage == pytest.approx(clean.heart.summary().heart_rate.coverage, 0.03)
    assert len(spoilt.labels.segments) == len(clean.labels.segments)
    wild, bridged = mending_notes(spoilt.recording)
    assert "2 wild samples" in wild
    assert "bridges" in bridged


@pytest.mark.parametrize("side", [1, -1])
def test_a_signal_on_the_rail_is_no_empty_bed(quiet, bcg, side):
    bcg[10_000:20_000] = side * 2 * np.abs(bcg).max()
    beats = quiet.j_beats
    spans = find_quality_spans(bed(bcg), beats[(beats.time_s < 40) | (beats.time_s > 80)])
    assert SegmentKind.EMPTY_BED not in {span.kind for span in spans}
    assert [span.kind for span in spans if span.start_s < 60 < span.end_s] == [SegmentKind.UNREADABLE]


@pytest.mark.parametrize(("period_s", "sleeper"), [(0.8, 0), (0.5, 1), (1.13, 1)])
def test_a_pump_gives_a_warning_and_no_rate_until_it_is_reviewed(bcg, period_s, sleeper):
    noise = np.random.default_rng(0).normal(0, 0.05, len(bcg))
    night = detected(bed(sleeper * bcg / bcg.std() + 8 * knocks(len(bcg), period_s) + noise))
    assert [each.kind for each in night.suspicions] == [SuspicionKind.MACHINE]
    assert "pacemaker" in night.verdict.warnings[0]
    assert "under a warning" in night.verdict.reason
    assert len(night.heart.beats) > 100 / period_s
    assert np.isnan(night.heart.heart_rate().bpm).all()
    assert not night.findings
    review = Segments([Segment(0.0, 120.0, SegmentKind.REVIEWED, track="J")])
    reviewed = Night(night.recording, replace(night.labels, segments=review))
    assert not reviewed.warnings
    assert reviewed.heart.summary().heart_rate.bpm == pytest.approx(60 / period_s, abs=0.5)


def test_a_machine_is_judged_by_stretch_and_a_steady_heart_is_none():
    random = np.random.default_rng(0)
    steady_s = np.cumsum(0.8 + np.cumsum(random.normal(0, 0.001, 750)) + random.normal(0, 0.004, 750))
    pump_s = np.arange(200, 260, 0.7) + random.normal(0, 0.002, 86)
    time_s = np.sort(np.r_[steady_s[(steady_s < 199) | (steady_s > 261)], np.delete(pump_s, [30, 31, 70])])
    recording = bed(random.normal(size=150_000))
    assert not kinds(recording, with_run(Labels(), "J", steady_s))
    [machine] = suspicions_of(recording, with_run(Labels(), "J", time_s))
    assert machine.stretches.ravel() == pytest.approx([200, 260], abs=3)


def test_even_beats_that_follow_an_ecg_are_a_paced_heart(bcg):
    labels = with_run(Labels(), "J", np.arange(1, 119, 0.8))
    assert not kinds(bed(bcg), with_run(labels, "R", np.arange(0.8, 119, 0.8)))
    assert kinds(bed(bcg), with_run(labels, "R", np.arange(0.8, 119, 0.93))) == [SuspicionKind.MACHINE]


@pytest.mark.parametrize(("sway_g", "expected"), [(0.15, [SuspicionKind.WALKING]), (0.005, [])])
def test_walking_is_told_by_its_size(quiet, sway_g, expected):
    sway = sway_g * np.sin(2 * np.pi * 1.8 * np.arange(12_000) / 100)
    axes = zip("xyz", (0.3, -0.92, 0.25), strict=True)
    recording = Recording(tuple(Channel(f"acc_{name}", Role.BCG, 100.0, 9.81 * (g + sway)) for name, g in axes))
    assert kinds(recording, with_run(Labels(), "J", quiet.j_beats.time_s)) == expected


@pytest.mark.parametrize(("fs", "way"), [(1000, "lower"), (600, "lower"), (100, "higher")])
def test_a_typed_rate_that_the_signal_contradicts_gives_no_figure(bcg, fs, way):
    night = detected(bed(bcg, fs, typed=True))
    assert f"probably {way}" in night.warnings[0]
    assert np.isnan(night.heart.heart_rate().bpm).all()
    assert not night.findings
    assert not kinds(bed(bcg, fs))


def test_hum_tells_the_true_rate_and_a_motor_does_not(bcg):
    def humming(hz):
        return bcg + 0.3 * bcg.std() * np.sin(2 * np.pi * hz * np.arange(len(bcg)) / FS)

    assert "250 Hz with 50 Hz mains" in suspicions_of(bed(humming(50), 200, typed=True), Labels())[0].text
    for hz in (50, 60, 100, 24.5):
        assert not kinds(bed(humming(hz), typed=True))


def test_an_ecg_read_as_a_bcg_is_named(quiet, bcg):
    ecg = quiet.recording.channel("ECG").samples
    assert kinds(bed(ecg)) == kinds(bed(-ecg)) == [SuspicionKind.ECG_AS_BCG]
    assert not kinds(bed(bcg, typed=True))


@pytest.mark.parametrize("samples", [np.zeros(0), np.ones(2), np.ones(9000), np.full(9000, np.nan), np.arange(1500.0)])
@pytest.mark.parametrize("fs", [1.0, 100.0, 20_000.0])
def test_signals_with_nothing_in_them_raise_no_suspicion(samples, fs):
    assert not kinds(bed(samples, fs, typed=True), with_run(Labels(), "J", []))
