"""All on simulated people."""

from functools import cache

import numpy as np
import pytest

from bcgview.analysis.landmarks import average_beat, next_turn, shifted_to_wave
from bcgview.analysis.mixed_waves import MIXED_WAVES_WARNING, WAVE_BAND_HZ, has_mixed_waves
from bcgview.analysis.night import Night
from bcgview.core import beat_edits, merges
from bcgview.core.beats import Beats, BeatType
from bcgview.core.labels import Labels, Run
from bcgview.core.progress import no_progress
from bcgview.core.segments import SegmentKind
from bcgview.dsp.long_filter import filtered_channel
from bcgview.simulate.night import simulate
from bcgview.workflow.detecting import DetectionChoice, detect


@cache
def person(seed):
    """With every posture, PVCs that nobody has typed, and AF."""
    night = simulate(1200, seed)
    run = Run("auto", "1", "J", 0, 1200, Beats.at(night.j_beats.time_s, 1.0), channels=("BCG",))
    return night, Labels().apply(merges.adopt_run(Labels(), run))


def moved(labels, which, by_s=0.08):
    beats = labels.beats("J")[which]
    return labels.apply(beat_edits.move_beats(labels, "J", beats, beats.time_s + by_s, "Ada"))


@pytest.mark.parametrize("seed", range(6))
def test_postures_pvcs_and_one_moved_beat_raise_no_alarm(seed):
    night, labels = person(seed)
    is_pvc = night.j_beats.type == BeatType.PVC
    assert is_pvc.sum() > 4
    assert len({s.text for s in night.segments if s.kind is SegmentKind.POSTURE}) > 1
    for each in (labels, moved(labels, slice(40, 41)), moved(labels, slice(None))):
        assert not has_mixed_waves(night.recording, each)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("by_s", [-0.075, 0.08, 0.16])
@pytest.mark.parametrize("which", [slice(0, None, 3), slice(20, 60, 2)])
def test_some_beats_on_another_wave_are_noticed(seed, by_s, which):
    night, labels = person(seed)
    assert has_mixed_waves(night.recording, moved(labels, which, by_s))


def test_one_posture_on_troughs_is_a_warning_of_the_verdict():
    night, labels = person(0)
    turn_s = next(span.end_s for span in night.segments if span.kind is SegmentKind.POSTURE)
    assert MIXED_WAVES_WARNING not in Night(night.recording, labels).verdict.warnings
    assert MIXED_WAVES_WARNING in Night(night.recording, moved(labels, labels.beats("J").time_s > turn_s)).warnings


def test_moved_beats_keep_their_intervals_and_detecting_again_leaves_them():
    recording = simulate(90, 3).recording

    def detected(labels):
        found = detect(recording, labels, DetectionChoice("auto"), no_progress, in_process=True)
        return labels.apply(found.change_to(labels))

    labels, waves = detected(Labels()), filtered_channel(recording.channel("BCG"), WAVE_BAND_HZ)
    beats = labels.beats("J")
    to_s = shifted_to_wave(waves, beats.time_s, next_turn(average_beat(waves, beats.time_s), 0, 1))
    assert (to_s - beats.time_s).min() > 0.05
    np.testing.assert_allclose(np.diff(to_s), np.diff(beats.time_s), atol=0.0005)
    again_s = detected(labels.apply(merges.retime_beats(labels, "J", beats, to_s))).beats("J").time_s
    assert np.isin(again_s, to_s).sum() >= len(to_s) - 2  # One may cross the edge of a movement.
