import numpy as np
import pytest

from bcgview.core.beats import BeatType
from bcgview.core.errors import UserError
from bcgview.core.segments import SegmentKind
from bcgview.dsp.filters import bandpass
from bcgview.simulate import simulate


@pytest.fixture(scope="module")
def demo():
    return simulate(1200, seed=0)


def span_of(demo, text):
    return next(span for span in demo.segments if text in (span.text, span.kind))


def test_the_demo_opens_quietly_and_holds_every_event(demo):
    assert demo.recording.simulated
    assert {span.text or span.kind for span in demo.segments} == {
        *("supine", "left", "right", "normal", "af", "pvc", "motion-1", "motion-2", "empty-bed")
    }
    assert {span.text for span in demo.segments.touching(0, 120)} == {"supine", "normal"}


@pytest.mark.parametrize("seed", range(4))
def test_the_true_times_are_the_tops_of_the_waves(seed):
    night = simulate(100, seed)
    for name, beats in (("ECG", night.r_beats), ("BCG", night.j_beats)):
        samples = bandpass(night.recording.channel(name).samples, 250, 1, 30)
        times = beats.time_s[1:-1]
        around = np.round(times * 250).astype(int)[:, None] + np.arange(-60, 61)
        tops = around[np.arange(len(times)), samples[around].argmax(axis=1)] / 250
        assert np.abs(tops - times).max() < 0.008


def test_af_is_irregular_and_a_pvc_comes_early(demo):
    def unevenness(span):
        return np.abs(np.diff(demo.r_beats.between(span.start_s, span.end_s).time_s, 2)).mean()

    assert unevenness(span_of(demo, "af")) > 3 * unevenness(span_of(demo, "normal"))
    intervals = np.diff(demo.r_beats.time_s)
    early = np.flatnonzero(demo.r_beats.type == BeatType.PVC)
    assert len(early) > 10
    assert (intervals[early - 1] < 0.75 * intervals[early]).all()


def test_the_empty_bed_is_still_and_movement_is_not(demo):
    def size(start_s, end_s):
        return demo.recording.channel("BCG").cropped(start_s + 0.5, end_s - 0.5).samples.std()

    empty, turn = span_of(demo, SegmentKind.EMPTY_BED), span_of(demo, SegmentKind.MOTION_2)
    assert size(empty.start_s, empty.end_s) < 0.02 * size(0, 60)
    assert size(turn.start_s, turn.end_s) > 5 * size(0, 60)
    assert not len(demo.j_beats.between(empty.start_s, empty.end_s))
    assert len(demo.r_beats.between(empty.start_s, empty.end_s)) > 40


def test_a_seed_repeats_and_another_differs():
    assert simulate(30, 1).j_beats == simulate(30, 1).j_beats != simulate(30, 2).j_beats


@pytest.mark.parametrize("duration_s", [1, 2.5, 151, 385, 560, 765, 800, 1201])
def test_any_length_may_end_inside_an_event(duration_s):
    night = simulate(duration_s)
    assert night.recording.duration_s == duration_s
    assert all(np.isfinite(channel.samples).all() for channel in night.recording.channels)
    assert all(0 <= span.start_s < span.end_s <= duration_s for span in night.segments)
    assert 0 < night.r_beats.time_s[-1] < duration_s


@pytest.mark.parametrize("duration_s", [0, -5, float("nan"), float("inf")])
def test_an_impossible_length_is_refused(duration_s):
    with pytest.raises(UserError, match="at least one second"):
        simulate(duration_s)
