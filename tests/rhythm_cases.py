"""Recordings and screenings that the tests of rhythm share."""

from functools import cache

import numpy as np

from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.screening import screen
from bcgview.core.beats import Beats, BeatType, Origin
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import UNUSABLE_KINDS, Segments
from bcgview.core.stretches import inside
from bcgview.simulate import simulate


@cache
def simulated_night():
    """The truth, and its labels as a faultless detector would give them. It has PVCs, AF and an empty bed."""
    truth = simulate(900, seed=0)
    spans = Segments(span for span in truth.segments if span.kind in UNUSABLE_KINDS)
    j_beats = truth.j_beats[~inside(spans.stretches(*UNUSABLE_KINDS), truth.j_beats.time_s)]
    tracks = {"J": j_beats, "R": truth.r_beats}
    untyped = {track: beats.changed(type=BeatType.NORMAL, origin=Origin.AUTO) for track, beats in tracks.items()}
    return truth, Labels(untyped, spans)


@cache
def night_screening():
    truth, labels = simulated_night()
    return screen(truth.recording, labels, in_process=True)


def findings_of(labels, kind=None):
    return [each for each in Night(simulated_night()[0].recording, labels).findings if kind in (None, each.kind)]


def with_beats(duration_s, spans=(), **times_s):
    """A flat recording and these tracks."""
    channels = tuple(Channel(role.name, role, 50.0, np.zeros(int(50 * duration_s))) for role in (Role.ECG, Role.BCG))
    return Recording(channels), Labels({track: Beats.at(each) for track, each in times_s.items()}, Segments(spans))
