"""Do a recording's J-peaks lie on different waves of the beat? It reads only a sample, so it can follow every edit."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bcgview.analysis.landmarks import BEAT_S, SAME_WAVE_S, as_beat, wave_at
from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK, BeatType, distance_to_nearest_s
from bcgview.core.labels import Labels
from bcgview.core.merges import run_behind
from bcgview.core.recording import Channel, Recording, Role
from bcgview.dsp.long_filter import filtered_channel
from bcgview.dsp.templates import cut_shapes, likeness

MIXED_WAVES_WARNING = (
    "The J-peaks lie on different waves of the beat, which makes intervals and HRV wrong. "
    "Bring them to one wave on the Clusters page, or undo the move if you just made one."
)
WAVE_BAND_HZ = (1.0, 25.0)
_STRETCH_BEATS = 32
_STRETCHES = 12
_LONGEST_STRETCH_S = 90.0
_FEWEST_STRAYS = 4
_STRAY_SHARE = 0.05
_ALIKE = 0.8
_BETTER_BY = 0.2
_PREMATURE = 0.8
_CORE = np.abs(BEAT_S) <= 0.2
_LAGS_S = BEAT_S[: (~_CORE).sum() + 1] - BEAT_S[_CORE][0]


def marked_channel(recording: Recording, labels: Labels) -> Channel | None:
    """The first BCG channel that the detector read, if it is fast enough to show waves."""
    run = run_behind(labels, J_TRACK)
    channels = [each for each in recording.with_role(Role.BCG) if each.fs >= 20]
    return next(iter([each for each in channels if run and each.name in run.channels] or channels), None)


def sampled_shapes(channel: Channel, time_s: Floats, firsts: NDArray[np.intp]) -> Iterator[tuple[slice, Floats]]:
    """For the stretch of beats from each of `firsts`: which they are, and their shapes at BEAT_S, each of length 1."""
    for first in firsts.tolist():
        part = slice(first, min(first + _STRETCH_BEATS, int(time_s.searchsorted(time_s[first] + _LONGEST_STRETCH_S))))
        piece = channel.cropped(time_s[first] - 3, time_s[part][-1] + 3)
        if len(piece.samples) > 2 * piece.fs:
            shapes = cut_shapes(filtered_channel(piece, WAVE_BAND_HZ), time_s[part], BEAT_S)
            yield part, shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-30)


def spread_stretches(beat_count: int) -> NDArray[np.intp]:
    return _some(np.arange(0, beat_count, _STRETCH_BEATS))


def has_mixed_waves(recording: Recording, labels: Labels) -> bool:
    beats, channel, run = labels.beats(J_TRACK), marked_channel(recording, labels), run_behind(labels, J_TRACK)
    time_s = beats.time_s[beats.type == BeatType.NORMAL]
    if channel is None or len(time_s) < 3 * _FEWEST_STRAYS:
        return False
    from_run_s = distance_to_nearest_s(run.beats.time_s, time_s) if run else np.zeros(len(time_s))
    is_moved = (from_run_s > 1.5 * SAME_WAVE_S) & (from_run_s < BEAT_S[-1])
    spread = list(sampled_shapes(channel, time_s, spread_stretches(len(time_s))))
    if sum(_strays(time_s[part], shapes) for part, shapes in spread) > _STRAY_SHARE * sum(len(s) for _, s in spread):
        return True
    # A few minutes of a night can escape an even sample, so look where moved beats meet the others too.
    starts = np.arange(0, max(len(time_s) - _STRETCH_BEATS, 0) + 1, _STRETCH_BEATS // 4)
    moved_before = np.r_[0, np.cumsum(is_moved)]
    moved = moved_before[np.minimum(starts + _STRETCH_BEATS, len(time_s))] - moved_before[starts]
    meet = np.minimum(moved, _STRETCH_BEATS - moved) >= _FEWEST_STRAYS
    seams = list(sampled_shapes(channel, time_s, _some(starts[meet])))
    if any(_strays(time_s[part], shapes) for part, shapes in seams):
        return True
    # Across a change of posture the shapes cannot be compared, but a peak is still no trough.
    sides = [
        np.vstack([np.empty((0, len(BEAT_S))), *(shapes[is_moved[part] == side] for part, shapes in spread + seams)])
        for side in (True, False)
    ]
    if min(is_moved.sum(), (~is_moved).sum(), *map(len, sides)) < _STRETCH_BEATS // 2:
        return False
    return {wave_at(as_beat(side.mean(axis=0)), 0.0)[1] for side in sides} == {1, -1}


def _some(firsts: NDArray[np.intp]) -> NDArray[np.intp]:
    return firsts[np.linspace(0, len(firsts) - 1, min(len(firsts), _STRETCHES)).round().astype(np.intp)]


def _strays(time_s: Floats, shapes: Floats) -> int:
    """How many beats have the shape of the others, but one and the same distance from their mark.

    Another posture or a PVC has another shape, or comes early, and so does not count.
    """
    if len(time_s) < 3 * _FEWEST_STRAYS:
        return 0
    cores = shapes[:, _CORE] / (np.linalg.norm(shapes[:, _CORE], axis=1, keepdims=True) + 1e-30)
    alike, few = cores @ cores.T, len(cores) // 3
    typical = np.sort(alike, axis=1)[:, -few:].sum(axis=1).argmax()
    scores = likeness(shapes, cores[np.argsort(alike[typical])[-few:]].mean(axis=0))
    best, lags_s = scores.max(axis=1), _LAGS_S[scores.argmax(axis=1)]
    is_stray = (best >= _ALIKE) & (best - scores[:, np.abs(_LAGS_S) <= SAME_WAVE_S].max(axis=1) >= _BETTER_BY)
    intervals_s = np.diff(time_s + is_stray * lags_s)
    is_stray[1:] &= intervals_s > _PREMATURE * np.median(intervals_s)
    together = (np.abs(np.subtract.outer(lags_s[is_stray], lags_s[is_stray])) <= SAME_WAVE_S).sum(axis=1).max(initial=0)
    return int(together) if together >= _FEWEST_STRAYS else 0
