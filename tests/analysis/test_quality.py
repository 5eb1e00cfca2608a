from dataclasses import replace

import numpy as np
import pytest

from bcgview.analysis.quality import find_quality_spans
from bcgview.core.beats import Beats, Origin
from bcgview.core.errors import Cancelled
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import UNUSABLE_KINDS, SegmentKind, Segments
from bcgview.core.stretches import covered_s, inside
from bcgview.dsp.filters import resample
from bcgview.simulate import simulate


@pytest.fixture(scope="module")
def night():
    return simulate(1200, seed=1)


@pytest.fixture(scope="module")
def quiet():
    return simulate(120, seed=0)


def bed(samples, fs=250.0):
    return Recording((Channel("BCG", Role.BCG, fs, samples),))


def bcg_of(simulation):
    return simulation.recording.channel("BCG").samples.astype(float)


def assert_finds_the_story(spans, night):
    true = [span for span in night.segments if span.kind in UNUSABLE_KINDS]
    assert [span.kind for span in spans] == [span.kind for span in true]
    for found, span in zip(spans, true, strict=True):
        assert (found.start_s, found.end_s) == pytest.approx((span.start_s, span.end_s), abs=3)
        assert found.origin is Origin.AUTO


def test_it_finds_each_movement_and_the_empty_bed_and_takes_no_arrhythmia_for_one(night):
    assert_finds_the_story(find_quality_spans(night.recording, night.j_beats), night)


def test_unit_offset_polarity_and_rate_do_not_matter(night):
    other = bed(5e4 - 1e3 * resample(bcg_of(night), 250, 100), 100.0)
    assert_finds_the_story(find_quality_spans(other, night.j_beats), night)


def test_confident_beats_in_an_empty_bed_do_not_fill_it(night):
    everywhere = night.r_beats.shifted(0.225)
    assert_finds_the_story(find_quality_spans(night.recording, everywhere), night)


def test_a_weak_posture_is_neither_an_empty_bed_nor_makes_the_strong_one_a_movement(quiet):
    samples = bcg_of(quiet)
    beats = quiet.j_beats.merged(quiet.j_beats.shifted(120))
    spans = Segments(find_quality_spans(bed(np.r_[samples, samples / 10]), beats))
    assert covered_s(spans.stretches(*UNUSABLE_KINDS), 0, 240) < 8


def test_noise_without_beats_is_unreadable_and_a_gap_is_no_span(quiet):
    samples = bcg_of(quiet)
    samples[10_000:15_000] = 0.3 * np.random.default_rng(0).normal(size=5000)
    samples[20_000:25_000] = np.nan
    beats = quiet.j_beats[~inside([(40, 60), (80, 100)], quiet.j_beats.time_s)]
    (span,) = find_quality_spans(bed(samples), beats)
    assert span.kind is SegmentKind.UNREADABLE
    assert (span.start_s, span.end_s) == pytest.approx((40, 60), abs=1.1)


@pytest.mark.parametrize(
    ("samples", "kind"),
    [
        (np.full(15_000, 512.0), SegmentKind.EMPTY_BED),
        (np.full(15_000, 4095.0), SegmentKind.UNREADABLE),
        (np.random.default_rng(0).normal(512, 0.7, 15_000).round(), SegmentKind.EMPTY_BED),
        (np.random.default_rng(0).normal(512, 40, 15_000).round(), SegmentKind.UNREADABLE),
    ],
)
def test_a_recording_without_a_sleeper(samples, kind):
    assert [(span.start_s, span.end_s, span.kind) for span in find_quality_spans(bed(samples), Beats.at())] == [
        (0, 60, kind)
    ]


def test_a_dead_channel_changes_nothing(night):
    dead = Channel("Dead", Role.BCG, 10.0, np.zeros(12_000))
    assert_finds_the_story(find_quality_spans(night.recording.with_channels([dead]), night.j_beats), night)


@pytest.mark.parametrize("samples", [np.zeros(1), np.arange(300.0), np.full(5000, np.nan)])
def test_scraps_give_no_spans(samples):
    assert find_quality_spans(bed(samples), Beats.at([0.1, 0.5, 0.9])) == []


def test_it_can_be_cancelled(quiet):
    def cancel(share):
        raise Cancelled

    with pytest.raises(Cancelled):
        find_quality_spans(Recording(tuple(map(replace, quiet.recording.channels))), quiet.j_beats, cancel)
