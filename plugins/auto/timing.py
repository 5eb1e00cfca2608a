"""Bringing all beats onto one landmark, and timing each to a fraction of a sample."""

from __future__ import annotations

import numpy as np

from bcgview.plugin import Floats, Indices, Samples

from .network import FRAME_FS, FS
from .sequence import Found
from .templates import (
    RunningTemplates,
    align_within,
    best_path,
    groups_of,
    likeness,
    links_between,
    mean_beat,
    to_marks,
    wide_cuts,
)

_SEARCH = 32
_LINK_REACH = 48
_STICKINESS = 30.0
_NUDGE = 5
# The plain signal times a beat best; the whitened one and its envelope help where the bed rings.
_TIMING_WEIGHTS = np.array([1, 0.6, 0.6], np.float32)


def peak_positions(scores: Floats) -> Floats:
    """Where each row is highest, between its samples."""
    top = scores[:, 1:-1].argmax(axis=1) + 1
    before, at, after = (scores[np.arange(len(scores)), top + step] for step in (-1, 0, 1))
    return top + np.clip(0.5 * (before - after) / np.minimum(before - 2 * at + after, -1e-9), -1, 1)


def on_one_landmark(conditioned: Samples, found: Found, beat_chance: Samples) -> Indices:
    """The bare network hops between the waves of a beat. Align each group within itself, then the groups in a chain."""
    marks, weights = to_marks(found.time_s), found.chance**2
    shifts = np.arange(-_SEARCH, _SEARCH + 1)

    def chance_around(around: Indices) -> Samples:
        return beat_chance.take(((around[:, None] + shifts) * (FRAME_FS / FS)).astype(np.intp), mode="clip")

    groups, templates, merits = groups_of(len(marks)), [], []
    for group in groups:
        support = 0.03 * np.log(chance_around(marks[group]) + 0.01)
        marks[group] = align_within(conditioned, marks[group], weights[group], support)
        templates.append(mean_beat(conditioned, marks[group], weights[group], _LINK_REACH))
        merits.append(chance_around(marks[group]).mean(axis=0))
    path = best_path(np.array(merits), _STICKINESS * np.maximum(links_between(np.array(templates)), 0) ** 2)
    return marks + np.repeat(shifts[path], [len(group) for group in groups])


def retime(conditioned: Samples, found: Found) -> Floats:
    """Each beat's time by its match with the running template, held near to where the network put it."""
    marks, time_s = to_marks(found.time_s), found.time_s.copy()
    templates = RunningTemplates(conditioned, marks, found.chance**2)
    for block, own in templates.members:
        cuts = wide_cuts(conditioned, marks[own], _NUDGE) * _TIMING_WEIGHTS
        strayed = marks[own, None] + np.arange(-_NUDGE, _NUDGE + 1) - time_s[own, None] * FS
        scores = likeness(cuts, templates.template(block) * _TIMING_WEIGHTS) - 0.02 * strayed**2
        time_s[own] = (marks[own] + peak_positions(scores) - _NUDGE) / FS
    return time_s
