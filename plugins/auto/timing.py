"""Bringing all beats onto one landmark, and timing each to a fraction of a sample."""

from __future__ import annotations

import numpy as np

from bcgview.plugin import Floats, Indices, Samples

from .network import FRAME_FS, FS
from .parallel import in_batches
from .sequence import Found
from .templates import (
    OFFSETS,
    RunningTemplates,
    align_within,
    best_path,
    group_rows,
    likeness,
    links_between,
    mean_beats,
    to_marks,
    wide_cuts,
)

_SEARCH = 32
_LINK_REACH = 48
_STICKINESS = 30.0
_NUDGE = 5
# The plain signal times a beat best; the whitened one and its envelope help where the bed rings.
_TIMING_WEIGHTS = np.array([1, 0.6, 0.6], np.float32)


def peak_positions(scores: Floats | Samples) -> Floats:
    """Where each row is highest, between its samples."""
    top = scores[:, 1:-1].argmax(axis=1) + 1
    before, at, after = (scores[np.arange(len(scores)), top + step] for step in (-1, 0, 1))
    return top + np.clip(0.5 * (before - after) / np.minimum(before - 2 * at + after, -1e-9), -1, 1)


def on_one_landmark(conditioned: Samples, found: Found, beat_chance: Samples) -> Indices:
    """The bare network hops between the waves of a beat. Align each group within itself, then the groups in a chain."""
    groups, real = group_rows(len(found.time_s))
    first_marks, weights = to_marks(found.time_s)[groups], found.chance[groups] ** 2 * real
    shifts = np.arange(-_SEARCH, _SEARCH + 1)

    def chance_around(around: Indices) -> Samples:
        return beat_chance.take((around[..., None] + shifts) // round(FS / FRAME_FS), mode="clip")

    def aligned(rows: slice) -> Indices:
        support = 0.03 * np.log(chance_around(first_marks[rows]) + 0.01)
        return align_within(conditioned, first_marks[rows], weights[rows], support)

    marks = in_batches(aligned, len(groups))
    merits = in_batches(lambda rows: chance_around(marks[rows]).mean(axis=1, where=real[rows, :, None]), len(groups))
    links = links_between(mean_beats(conditioned, marks, weights, _LINK_REACH))
    path = best_path(merits.astype(np.float64), _STICKINESS * np.maximum(links, 0) ** 2)
    return (marks + shifts[path, None])[real]


def retime(conditioned: Samples, found: Found) -> Floats:
    """Each beat's time by its match with the running template, held near to where the network put it."""
    marks, time_s = to_marks(found.time_s), found.time_s.copy()
    templates = RunningTemplates(conditioned, marks, found.chance**2)
    column_weights = np.tile(_TIMING_WEIGHTS, (len(OFFSETS) + 2 * _NUDGE, 1))

    def matched(rows: slice) -> Samples:
        cuts = wide_cuts(conditioned, marks[templates.members[rows]], _NUDGE) * column_weights
        return likeness(cuts, templates.templates(templates.held[rows]) * _TIMING_WEIGHTS)[templates.real[rows]]

    own = templates.members[templates.real]
    strayed = marks[own, None] + np.arange(-_NUDGE, _NUDGE + 1) - time_s[own, None] * FS
    scores = in_batches(matched, len(templates.held)) - 0.02 * strayed**2
    time_s[own] = (marks[own] + peak_positions(scores) - _NUDGE) / FS
    return time_s
