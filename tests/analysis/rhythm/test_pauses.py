from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bcgview.analysis.night import Night
from bcgview.analysis.quality import find_quality_spans
from bcgview.core.beats import Beats
from bcgview.core.labels import Labels
from bcgview.core.recording import Recording
from bcgview.core.segments import UNUSABLE_KINDS, Segment, SegmentKind, Segments
from bcgview.core.stretches import inside
from bcgview.dsp.filters import bandpass
from bcgview.simulate import simulate


@cache
def sleeper():
    return simulate(120, seed=0)


def stopped(first, last, names=("BCG",), breathes=True, shaken_s=(), spans=()):
    """The simulated heart stops from one beat to another, or with `last` None to the end. J-peaks go on, unsure."""
    truth, random = sleeper(), np.random.default_rng(0)
    r_s = truth.r_beats.time_s
    start_s, end_s = r_s[first], 120.0 if last is None else r_s[last]
    cut = (start_s + 0.65, end_s + 1 if last is None else end_s - 0.1)
    channels = []
    for channel in map(truth.recording.channel, names):
        samples, fs = channel.samples.astype(float), channel.fs
        time_s, slow = np.arange(len(samples)) / fs, bandpass(samples, fs, None, 0.5, order=4)
        size = (samples - slow).std()
        rest = slow if breathes else np.interp(time_s, cut, np.interp(cut, time_s, slow))
        samples = np.where(inside([cut], time_s), rest + 0.1 * size * random.normal(size=len(samples)), samples)
        if channel.name == "BCG":
            samples += 30 * size * random.normal(size=len(samples)) * inside(shaken_s, time_s)
        channels.append(replace(channel, samples=samples))
    recording, j_s = Recording(tuple(channels)), truth.j_beats.time_s
    j = Beats.at(j_s, np.where(inside([cut, *shaken_s], j_s), 0.55, 0.95))
    found = Segments([*find_quality_spans(recording, j), *spans])
    tracks = {"J": j[~inside(found.stretches(*UNUSABLE_KINDS), j_s)], "R": Beats.at(r_s[~inside([cut], r_s)], 0.99)}
    kept = {track: tracks[track] for track, name in (("J", "BCG"), ("R", "ECG")) if name in names}
    return Night(recording, Labels(kept, found)), (start_s, end_s)


def pauses(night):
    return [each for each in night.findings if each.kind == "pause"]


def is_ever_empty(night):
    return len(night.labels.segments.stretches(SegmentKind.EMPTY_BED)) > 0


@pytest.mark.parametrize("names", [("BCG",), ("ECG",), ("ECG", "BCG")])
@pytest.mark.parametrize("last", [35, 45, 90, None])
def test_a_stopped_heart_is_a_pause_of_any_length_and_no_empty_bed(names, last):
    night, true_s = stopped(30, last, names)
    (pause,) = pauses(night)
    assert (pause.start_s, pause.end_s) == pytest.approx(true_s, abs=0.01 if "ECG" in names else 0.3)
    assert not is_ever_empty(night)
    if "BCG" in names:
        assert len(night.labels.beats("J").between(true_s[0], true_s[0] + 0.5)) == 1
    assert ("up to the end" in pause.detail) == (last is None)
    assert night.extremes[-1].value == pause.length_s


@pytest.mark.parametrize(
    ("names", "breathes", "text"),
    [(("BCG",), True, "went on"), (("BCG",), False, "stopped"), (("ECG",), True, "unknown")],
)
def test_it_says_whether_breathing_went_on(names, breathes, text):
    (pause,) = pauses(stopped(50, 70, names, breathes)[0])
    assert pause.text == f"breathing {text}"


@pytest.mark.parametrize("names", [("BCG",), ("ECG", "BCG")])
def test_an_exit_is_no_pause_but_a_jerk_at_the_end_of_a_pause_leaves_it_one(names):
    start_s, end_s = sleeper().r_beats.time_s[[30, 70]]
    leaving, returning = (start_s - 2, start_s + 4), (end_s - 5, end_s)
    night, _ = stopped(30, 70, names, False, [leaving, returning])
    assert is_ever_empty(night)
    assert not pauses(night)
    night, _ = stopped(30, 70, names, False, [returning])
    (pause,) = pauses(night)
    assert pause.length_s > end_s - start_s - 6
    assert not is_ever_empty(night)


def test_a_mark_on_the_flat_line_does_not_shorten_the_pause():
    night, (start_s, end_s) = stopped(30, 45, ("ECG",))
    marks = night.labels.beats("R").merged(Beats.at([start_s + 0.8], 0.99))
    (pause,) = pauses(Night(night.recording, Labels({"R": marks})))
    assert (pause.start_s, pause.end_s) == (start_s, end_s)


def test_beats_that_the_detector_left_out_beside_a_pause_do_not_lengthen_it():
    night, (start_s, end_s) = stopped(30, 45)
    marks = night.labels.beats("J")
    (pause,) = pauses(Night(night.recording, Labels({"J": marks[~inside([(start_s, end_s + 0.5)], marks.time_s)]})))
    assert pause.length_s == pytest.approx(end_s - start_s, abs=0.3)


def test_a_person_who_marks_an_empty_bed_has_the_last_word():
    assert not pauses(stopped(30, 70, ("ECG", "BCG"), spans=[Segment(35, 60, SegmentKind.EMPTY_BED)])[0])


def test_beats_that_are_not_detected_yet_are_no_pause():
    truth = sleeper()
    tracks = {"J": truth.j_beats.between(0, 40), "R": truth.r_beats.between(0, 40)}
    assert not pauses(Night(truth.recording, Labels(tracks)))
