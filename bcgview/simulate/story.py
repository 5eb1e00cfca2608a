"""What happens during a simulated night, and when."""

from __future__ import annotations

from itertools import pairwise

from bcgview.core.beats import Origin
from bcgview.core.segments import Segment, SegmentKind, Segments
from bcgview.simulate.waves import Random

AUTHOR = "simulator"
CHAPTER_S = 1200.0
_POSTURES = ("supine", "left", "right")
# Start within a chapter (s), length (s), what happens, and its chance in each chapter after the first, which has all.
_EPISODES = (
    (150, 4, "twitch", 0.7),
    (200, 120, "pvc", 0.25),
    (380, 12, "turn", 0.4),
    (470, 3, "twitch", 0.7),
    (540, 150, "af", 0.1),
    (760, 85, "leave", 0.08),
    (950, 5, "twitch", 0.7),
    (1100, 10, "turn", 0.3),
)
_CLIMB_S = 10.0

Span = tuple[float, float, SegmentKind, str]


def _episode_spans(start_s: float, end_s: float, what: str) -> list[Span]:
    if what == "leave":
        return [
            (start_s, start_s + _CLIMB_S, SegmentKind.MOTION_2, ""),
            (start_s + _CLIMB_S, end_s - _CLIMB_S, SegmentKind.EMPTY_BED, ""),
            (end_s - _CLIMB_S, end_s, SegmentKind.MOTION_2, ""),
        ]
    if what in ("pvc", "af"):
        return [(start_s, end_s, SegmentKind.RHYTHM, what)]
    return [(start_s, end_s, SegmentKind.MOTION_1 if what == "twitch" else SegmentKind.MOTION_2, "")]


def tell_story(random: Random, duration_s: float) -> Segments:
    """The true spans. The first two minutes are quiet. Rhythms cover all the time, and postures the time in bed."""
    spans: list[Span] = []
    posture_edges_s, rhythm_edges_s = [0.0], [0.0]
    for chapter in range(int(duration_s // CHAPTER_S) + 1):
        for offset_s, length_s, what, chance in _EPISODES:
            start_s = chapter * CHAPTER_S + offset_s + float(random.integers(-15, 16))
            end_s = start_s + length_s
            if chapter and random.random() > chance:
                continue
            spans += _episode_spans(start_s, end_s, what)
            if what == "turn":
                posture_edges_s += [(start_s + end_s) / 2] * 2
            elif what == "leave":
                posture_edges_s += [start_s + _CLIMB_S, end_s - _CLIMB_S]
            elif what != "twitch":
                rhythm_edges_s += [start_s, end_s]
    for index, (start_s, end_s) in enumerate(list(pairwise([*posture_edges_s, duration_s]))[::2]):
        spans.append((start_s, end_s, SegmentKind.POSTURE, _POSTURES[index % len(_POSTURES)]))
    for start_s, end_s in list(pairwise([*rhythm_edges_s, duration_s]))[::2]:
        spans.append((start_s, end_s, SegmentKind.RHYTHM, "normal"))
    return Segments(
        Segment(start_s, min(end_s, duration_s), kind, text, Origin.IMPORTED, AUTHOR)
        for start_s, end_s, kind, text in spans
        if start_s < duration_s
    )
