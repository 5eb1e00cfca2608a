"""A simulated night's stages and apnoeas, and what the apnoeas do to the breath and the heart."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from bcgview.core.arrays import Floats
from bcgview.core.beats import Origin
from bcgview.core.segments import Segment, SegmentKind
from bcgview.simulate.story import AUTHOR, CHAPTER_S

# Seconds into each chapter: a whole cycle of sleep in 20 minutes, awake around the time at which the bed may be left.
_STAGES = (
    (0, "wake"),
    (90, "n1"),
    (150, "n2"),
    (390, "n3"),
    (570, "n2"),
    (720, "wake"),
    (870, "n1"),
    (900, "n2"),
    (1020, "rem"),
    (1170, "wake"),
    (CHAPTER_S, ""),
)
# Start, length and type. They lie clear of the chapter's movements and arrhythmias.
_EVENTS = (
    (900, 22, SegmentKind.APNOEA, "obstructive"),
    (975, 22, SegmentKind.APNOEA, "central"),
    (1020, 20, SegmentKind.APNOEA, "obstructive"),
    (1060, 16, SegmentKind.HYPOPNOEA, ""),
    (1135, 24, SegmentKind.APNOEA, "central"),
)
_DEPTHS = {"central": 0.01, "obstructive": 0.75, "": 0.5}
"""Of the effort, which goes on against a closed airway."""
_AROUSAL_S = 6.0
_LIGHTS_S = 15.0


def scored_sleep(duration_s: float) -> list[Segment]:
    rows = [(_LIGHTS_S, _LIGHTS_S, SegmentKind.LIGHTS, "off")]
    if (on_s := duration_s - _LIGHTS_S) > _LIGHTS_S:
        rows.append((on_s, on_s, SegmentKind.LIGHTS, "on"))
    for zero_s in np.arange(0.0, duration_s, CHAPTER_S).tolist():
        for (start_s, stage), (end_s, _) in pairwise(_STAGES):
            rows.append((zero_s + start_s, zero_s + end_s, SegmentKind.STAGE, stage))
        for start_s, length_s, kind, text in _EVENTS:
            end_s = zero_s + start_s + length_s
            rows += [(end_s - length_s, end_s, kind, text), (end_s, end_s + _AROUSAL_S, SegmentKind.AROUSAL, "")]
    return [
        Segment(start_s, min(end_s, duration_s), kind, text, Origin.IMPORTED, AUTHOR)
        for start_s, end_s, kind, text in rows
        if start_s < duration_s
    ]


def breathing_depth(time_s: Floats, story: Iterable[Segment]) -> Floats:
    """1 for a usual breath. A few deep ones follow each event."""
    depth = np.ones(len(time_s))
    for event in _events(story):
        low, start_s, end_s = _DEPTHS[event.text], event.start_s, event.end_s
        depth *= np.interp(time_s, (start_s - 1.5, start_s, end_s, end_s + 1.5, end_s + 12), (1, low, low, 1.4, 1))
    return depth


def heart_swing(time_s: Floats, story: Iterable[Segment]) -> Floats:
    """In the logarithm of the interval: the heart slows through an event, and races as it ends."""
    swing = np.zeros(len(time_s))
    for event in _events(story):
        end_s = event.end_s
        swing += np.interp(time_s, (event.start_s, end_s - 3, end_s + 6, end_s + 20), (0, 0.1, -0.17, 0))
    return swing


def _events(story: Iterable[Segment]) -> list[Segment]:
    return [span for span in story if span.kind in (SegmentKind.APNOEA, SegmentKind.HYPOPNOEA)]
