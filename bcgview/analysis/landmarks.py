"""Putting marks on the right wave. Every function takes a band-passed channel."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bcgview.core.arrays import Floats
from bcgview.core.beats import J_FROM_R, Beats, Origin
from bcgview.core.errors import UserError
from bcgview.core.pairing import pair_r_with_j
from bcgview.core.progress import Progress, no_progress
from bcgview.core.recording import Channel, Role
from bcgview.dsp.templates import average_shape, cut_shapes, likeness, peak_position

SAME_WAVE_S = 0.02
"""Marks closer than this are on one wave."""
_STEP_S = 0.004
BEAT_S = np.arange(-110, 111, dtype=np.float64) * _STEP_S
"""Where an average beat is given, from its mark."""
_RIPPLE = 0.04
_POSTURE_REACH_S = 0.05
_SHAPE_S = np.arange(-0.2, 0.25, _STEP_S)
_NEIGHBOURS = 12
_NEIGHBOURHOOD_S = 60.0
_SNAP_REACH_S = 0.16
_POOR_LIKENESS = 0.4
_BLOCK_BEATS = 40
_R_TO_J_S = np.arange(0.04, 0.42, _STEP_S)


def snap_to_beat(channel: Channel, time_s: float, beats_s: Floats, upright: bool = True) -> float:
    """The wave near `time_s` that matches the neighbouring beats; without any, the highest peak there."""
    neighbours_s = _neighbours(beats_s, time_s)
    if len(neighbours_s) >= 2:
        template = average_shape(cut_shapes(channel, neighbours_s, _SHAPE_S))
        found_s, score = _best_match(channel, np.array([time_s]), template, _SNAP_REACH_S)
        if score[0] >= _POOR_LIKENESS:
            return snap_to_turn(channel, float(found_s[0]), reach_s=0.012)
    turns_s, heights = _turns(channel, time_s, _SNAP_REACH_S / 2)
    return float(turns_s[np.argmax(heights if upright else -heights)]) if len(turns_s) else time_s


def snap_to_turn(channel: Channel, time_s: float, reach_s: float) -> float:
    """The nearest peak or trough within reach, or else `time_s` itself."""
    turns_s, _ = _turns(channel, time_s, reach_s)
    return float(turns_s[np.argmin(np.abs(turns_s - time_s))]) if len(turns_s) else time_s


def next_turn(channel: Channel, time_s: float, direction: int) -> float:
    """The next wave after (1) or before (-1) the one that a time is on, or else the time itself."""
    turns_s, _ = waves_near(channel, time_s, 0.3)
    ahead_s = direction * (turns_s - time_s)
    ahead_s = ahead_s[ahead_s > SAME_WAVE_S]
    return time_s + direction * float(ahead_s.min()) if len(ahead_s) else time_s


def waves_near(channel: Channel, time_s: float, reach_s: float) -> tuple[Floats, Floats]:
    """The times of the peaks (1) and troughs (-1) within reach, and their signs. A ripple on a wave is none."""
    from scipy.signal import find_peaks

    piece = channel.cropped(time_s - reach_s - 0.1, time_s + reach_s + 0.1)
    values = np.asarray(piece.samples, dtype=np.float64)
    if np.isnan(values).all():
        return np.empty(0), np.empty(0)
    least = _RIPPLE * (np.nanmax(values) - np.nanmin(values))
    found = sorted((at, sign) for sign in (1, -1) for at in find_peaks(sign * values, prominence=least)[0])
    index, signs = np.array(found, dtype=np.intp).reshape(-1, 2).T
    turns_s = piece.start_s + peak_position(np.outer(signs, values), index) / piece.fs
    near = np.abs(turns_s - time_s) <= reach_s
    return turns_s[near], signs[near].astype(np.float64)


def wave_at(channel: Channel, time_s: float) -> tuple[float, int]:
    """The top and the sign of the wave that a time is on. On a slope, the time itself and 0."""
    turns_s, signs = waves_near(channel, time_s, 0.2)
    away_s = np.sort(np.abs(turns_s - time_s))
    if not len(away_s) or away_s[0] > min(1.5 * SAME_WAVE_S, away_s[1:].min(initial=np.inf) / 2):
        return time_s, 0
    nearest = np.abs(turns_s - time_s).argmin()
    return float(turns_s[nearest]), int(signs[nearest])


def average_beat(channel: Channel, time_s: Floats) -> Channel:
    """Time 0 is the mark."""
    return as_beat(average_shape(cut_shapes(channel, time_s, BEAT_S)))


def as_beat(values: Floats) -> Channel:
    """Of values at BEAT_S."""
    return Channel("", Role.BCG, 1 / _STEP_S, values, start_s=float(BEAT_S[0]))


def offset_from_neighbours_s(channel: Channel, time_s: float, others_s: Floats) -> float:
    """How much later in its beat the mark at `time_s` sits than the other marks sit in theirs."""
    neighbours_s = _neighbours(others_s, time_s)
    if len(neighbours_s) < 3:
        raise UserError("There are too few unconfirmed beats near this one to compare it with. Choose another beat.")
    reach_s = min(0.45, 0.48 * float(np.median(np.diff(neighbours_s))))
    # A whole cycle, since the other marks may lie far from the beat's main waves.
    cycle_s = _steps(reach_s)
    template = average_shape(cut_shapes(channel, neighbours_s, cycle_s))
    found_s, score = _best_match(channel, np.array([time_s]), template, reach_s, cycle_s)
    if score[0] < _POOR_LIKENESS:
        raise UserError("This beat does not look like its neighbours. Correct a more typical one and try again.")
    return time_s - float(found_s[0])


def shifted_to_wave(channel: Channel, time_s: Floats, by_s: float, progress: Progress = no_progress) -> Floats:
    """The times on the wave that lies about `by_s` later, following its slow changes of delay.

    Neighbours move alike, which keeps the detector's intervals: timing each beat again here would only add noise.
    """
    if not len(time_s):
        return time_s
    shapes = [average_beat(channel, time_s[around] + by_s) for _, around in _blocks(len(time_s), progress)]
    top_s, sign = wave_at(as_beat(np.mean([shape.samples for shape in shapes], axis=0)), 0.0)
    near = (waves_near(shape, top_s, _POSTURE_REACH_S) for shape in shapes)
    tops_s = [min(at_s[signs == sign], key=lambda each_s: abs(each_s - top_s), default=top_s) for at_s, signs in near]
    middles_s = [np.median(time_s[block]) for block, _ in _blocks(len(time_s))]
    return time_s + by_s + np.interp(time_s, middles_s, tops_s)


def propose_j_from_r(
    channel: Channel, r_beats: Beats, confirmed_j_s: Floats, upright: bool = True, progress: Progress = no_progress
) -> Beats:
    """A J-peak for each R-peak, with its type. The confidence is the beat's likeness to its neighbours.

    J is the highest wave of the average beat after R, or the wave that the user's confirmed J-peaks sit on.
    """
    r_beats = r_beats.between(channel.start_s, channel.end_s - _R_TO_J_S[-1])
    if len(r_beats) < 3:
        raise UserError("Proposing J-peaks needs at least three R-peaks. Detect or import the ECG's beats first.")
    r_s = r_beats.time_s
    r_index, j_index = pair_r_with_j(r_s, confirmed_j_s)
    known_delays_s = confirmed_j_s[j_index] - r_s[r_index]
    blocks = list(_blocks(len(r_s)))
    averages = np.array([average_shape(cut_shapes(channel, r_s[around], _R_TO_J_S)) for _, around in blocks])
    averages *= 1 if upright else -1
    usual_s = np.median(known_delays_s) if len(known_delays_s) else _R_TO_J_S[averages.mean(axis=0).argmax()]
    j_s, scores = np.empty((2, len(r_s)))
    for (block, around), average in zip(_blocks(len(r_s), progress), averages, strict=True):
        # Keep to one wave all night, while following its slow changes of delay.
        near = np.abs(_R_TO_J_S - usual_s) <= 0.04
        delay_s = usual_s if len(known_delays_s) else _R_TO_J_S[near][average[near].argmax()]
        template = average_shape(cut_shapes(channel, r_s[around] + delay_s, _SHAPE_S))
        j_s[block], scores[block] = _best_match(channel, r_s[block] + delay_s, template, 0.04)
    present = scores != 0  # Exactly zero in a gap or on a flat signal.
    return Beats.at(j_s[present], scores[present].clip(0, 1), r_beats.type[present], Origin.FROM_ECG, J_FROM_R)


def _steps(reach_s: float) -> Floats:
    count = max(1, round(reach_s / _STEP_S))
    return np.linspace(-count * _STEP_S, count * _STEP_S, 2 * count + 1)


def _neighbours(beats_s: Floats, time_s: float) -> Floats:
    middle = int(np.searchsorted(beats_s, time_s))
    near_s = beats_s[max(0, middle - _NEIGHBOURS) : middle + _NEIGHBOURS]
    distance_s = np.abs(near_s - time_s)
    return near_s[(distance_s > 0.25) & (distance_s < _NEIGHBOURHOOD_S)]


def _blocks(count: int, progress: Progress = no_progress) -> Iterator[tuple[slice, slice]]:
    """Runs of beats, each with the wider run that its template is made from."""
    for first in range(0, count, _BLOCK_BEATS):
        progress(first / count)
        stop = first + _BLOCK_BEATS
        yield slice(first, stop), slice(max(0, first - _NEIGHBOURS), stop + _NEIGHBOURS)


def _best_match(
    channel: Channel, near_s: Floats, template: Floats, reach_s: float, shape_s: Floats = _SHAPE_S
) -> tuple[Floats, Floats]:
    lags_s = _steps(reach_s)
    offsets_s = lags_s[0] + shape_s[0] + np.arange(len(lags_s) + len(shape_s) - 1) * _STEP_S
    scores = likeness(cut_shapes(channel, near_s, offsets_s), template)
    # Of two waves that match about as well, as on a ringing bed, the nearer wins.
    best = np.argmax(scores - 0.1 * (lags_s / lags_s[-1]) ** 2, axis=1)
    return near_s + lags_s[0] + peak_position(scores, best) * _STEP_S, scores[np.arange(len(near_s)), best]


def _turns(channel: Channel, time_s: float, reach_s: float) -> tuple[Floats, Floats]:
    """Times and heights of the peaks and troughs within reach."""
    piece = channel.cropped(time_s - reach_s - 2 / channel.fs, time_s + reach_s + 2 / channel.fs)
    values = np.asarray(piece.samples, dtype=np.float64)
    slope = np.diff(values)
    index = np.flatnonzero(((slope[:-1] > 0) & (slope[1:] <= 0)) | ((slope[:-1] < 0) & (slope[1:] >= 0)))
    turns_s = piece.start_s + (index + 0.5 + slope[index] / (slope[index] - slope[index + 1])) / piece.fs
    near = np.abs(turns_s - time_s) <= reach_s
    return turns_s[near], values[index + 1][near]
