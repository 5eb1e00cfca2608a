"""Labelled projects for the tests of export and training."""

import numpy as np

from bcgview.core.beats import Beats
from bcgview.core.labels import NO_BEATS, Change, TrackChange
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import Segment, SegmentKind
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.project import Project
from bcgview.io.sources import Source


def pulses(beats_s, duration_s, fs=250, seed=0):
    """A symmetric wave whose top lies exactly on each beat."""
    time_s = np.arange(round(duration_s * fs)) / fs
    samples = np.random.default_rng(seed).normal(0, 0.01, len(time_s))
    for beat_s in beats_s:
        near = slice(max(int((beat_s - 0.5) * fs), 0), int((beat_s + 0.5) * fs))
        offset_s = time_s[near] - beat_s
        samples[near] += np.exp(-((offset_s / 0.09) ** 2)) * np.cos(2 * np.pi * 5 * offset_s)
    return samples


def heartbeats(duration_s, seed=0, interval_s=0.9, spread_s=0.1):
    intervals_s = interval_s + np.random.default_rng(seed).uniform(-spread_s, spread_s, int(3 * duration_s))
    beats_s = np.cumsum(intervals_s)
    return beats_s[beats_s < duration_s]


def reviewed(start_s, end_s, track="J"):
    return Segment(start_s, end_s, SegmentKind.REVIEWED, author="Ada", track=track)


def rhythm(start_s, end_s, text, **fields):
    return Segment(start_s, end_s, SegmentKind.RHYTHM, text, **{"author": "Dr Bo"} | fields)


def make_project(path, samples, fs=250, tracks=None, spans=()):
    """The recording is written beside it, unless `samples` is the path of one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    recording = samples
    if isinstance(samples, np.ndarray):
        recording = path.with_suffix(".edf")
        write_edf(recording, Recording((Channel("BCG", Role.BCG, fs, samples),)))
    with Project.create(path, [Source.of(recording)]) as project:
        steps = tuple(TrackChange(track, NO_BEATS, beats) for track, beats in (tracks or {}).items())
        project.commit(Change("Label", steps, segments_added=tuple(spans)), "Ada")
    return path


def beat_project(path, seed=0, duration_s=60, spans=None, fs=250):
    beats_s = heartbeats(duration_s, seed)
    spans = [reviewed(0, duration_s)] if spans is None else spans
    make_project(path, pulses(beats_s, duration_s, fs, seed), fs, {"J": Beats.at(beats_s)}, spans)
    return beats_s


def rhythm_project(path, seed=0, each_s=150):
    """A slow, steady heart, and then a fast and uneven one."""
    beats_s = np.r_[heartbeats(each_s, seed, 1.2, 0.02), each_s + heartbeats(each_s, seed, 0.6, 0.2)]
    spans = [rhythm(0, each_s, "normal"), rhythm(each_s, 2 * each_s, "af")]
    make_project(path, pulses(beats_s, 2 * each_s, 100, seed), 100, spans=spans)
