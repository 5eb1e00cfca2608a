"""A simulated night whose labels are right, for the review tests to spoil."""

from dataclasses import replace
from functools import cache

import numpy as np

from bcgview.core.beats import J_TRACK, R_TRACK, BeatType, Origin
from bcgview.core.labels import Labels
from bcgview.core.recording import Role
from bcgview.core.segments import UNUSABLE_KINDS, SegmentKind, Segments
from bcgview.core.stretches import inside
from bcgview.dsp.long_filter import filtered_channel
from bcgview.simulate import simulate

DURATION_S = 1200


@cache
def night():
    return simulate(DURATION_S, seed=0)


@cache
def waves():
    bands = ((J_TRACK, Role.BCG, (1.0, 25.0)), (R_TRACK, Role.ECG, (0.5, 40.0)))
    return {track: [filtered_channel(night().recording.with_role(role)[0], band)] for track, role, band in bands}


def detected(ecg=False, rhythms=False):
    """As a faultless detector would leave them: untyped, and none in the unusable spans."""
    spans = Segments(span for span in night().segments if rhythms or span.kind is not SegmentKind.RHYTHM)
    j, r = (
        beats.changed(confidence=0.99, type=BeatType.NORMAL, origin=Origin.AUTO)
        for beats in (night().j_beats, night().r_beats)
    )
    j = j[~inside(spans.stretches(*UNUSABLE_KINDS), j.time_s)]
    return Labels({J_TRACK: j, R_TRACK: r} if ecg else {J_TRACK: j}, spans)


def beat_near(time_s, track=J_TRACK):
    return float(detected(ecg=True).beats(track).nearest(time_s).time_s[0])


def spoilt(labels, missed=(), extra=(), track=J_TRACK, confidence=0.7):
    beats = labels.beats(track)
    beats = beats[~np.isin(beats.time_s, missed)].merged(type(beats).at(extra, confidence))
    return replace(labels, tracks={**labels.tracks, track: beats})


def episode(rhythm):
    return next((span.start_s, span.end_s) for span in night().segments if span.text == rhythm)
