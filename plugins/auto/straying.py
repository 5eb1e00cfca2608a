"""Bringing back marks that have strayed, for a while, to another complex of the beat, such as the heart's filling."""

from __future__ import annotations

import numpy as np

from bcgview.plugin import Floats, Samples

from .network import FS
from .sequence import Found
from .templates import group_rows, likeness, mean_beats, to_marks, unit, wide_cuts

_SECTION_GROUPS = 30
_REACH = 64
# Within a quarter of a second it is a wave of the same complex, which is sorted out when J is placed.
_NEAR = 32
_ALIKE = 0.6
_MORE_ALIKE = 0.15


def on_the_usual_complex(conditioned: Samples, found: Found) -> Floats:
    """Each beat's time, moved where its stretch shows the usual beat of these minutes, shifted. Not always in order."""
    marks, time_s = to_marks(found.time_s), found.time_s.copy()
    groups, real = group_rows(len(marks))
    weights = found.chance[groups] * real
    templates = mean_beats(conditioned, marks[groups], weights, 0)
    for section in np.array_split(np.arange(len(groups)), max(1, round(len(groups) / _SECTION_GROUPS))):
        shapes = unit(templates[section]).reshape(len(section), -1)
        alike = shapes @ shapes.T
        usual = (np.maximum(alike, 0) ** 2).sum(axis=1).argmax()
        for group in section[alike[usual] < _ALIKE]:
            wide = mean_beats(conditioned, marks[groups[[group]]], weights[[group]], _REACH)
            scores = likeness(wide, templates[section[usual]])[0]
            shift = int(scores.argmax()) - _REACH
            if scores.max() > max(_ALIKE, scores[_REACH - _NEAR : _REACH + _NEAR + 1].max() + _MORE_ALIKE):
                # The hop can lie in a neighbouring group, so each beat there decides for itself.
                near = slice(groups[max(group - 1, 0), 0], groups[min(group + 1, len(groups) - 1)].max() + 1)
                stay, move = (
                    likeness(wide_cuts(conditioned, marks[near] + by, 6), templates[section[usual]]).max(axis=1)
                    for by in (0, shift)
                )
                time_s[near] = np.where(move > stay, found.time_s[near] + shift / FS, time_s[near])
    return time_s
