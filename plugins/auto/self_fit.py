"""A beat filter fitted to a recording's own doubtful beats, with no labels."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bcgview.plugin import Floats, Samples, beat_filter

from .network import FRAME_FS
from .pacing import Pacer, Rhythm, beats_in
from .sequence import Found

_BLOCK_S = 30.0
_FEWEST_BLOCKS = 4
_MEMORY_S = 240.0
_ROUNDS = 6
_SETTLED = 0.9
# Allowed every rate, the fit can settle on the bed's ringing. Every other beat of a faster heart teaches it as well.
_SHORTEST_S = 0.5
_LEARNING = Rhythm(0.03, 0.01)
_LEAST_SEPARATION = 2.0
# Between a rate and its half.
_SLOWER = 1.45
_MOST_HALVINGS, _SLOWEST_START_S = 2, 1.2
_UNLIKE, _SURE_ERRORS = 0.15, 3.5
_FEWEST_BEATS = 20


def odds_of(output: Floats, beats: Found | None = None) -> Floats:
    """A filter's output as log odds of a beat, by how far these beats stand out of it, or else as for weak ones."""
    scores = (output - output.mean()) / (output.std() + 1e-9)
    separation = _LEAST_SEPARATION
    if beats is not None and len(beats.time_s):
        between = scores[beat_filter.bumps(beats.time_s, len(scores)) < 0.1]
        scores = (scores - between.mean()) / (between.std() + 1e-9)
        heights = np.interp(beats.time_s * FRAME_FS, np.arange(len(scores)), scores)
        separation = max(separation, float(np.average(heights, weights=beats.chance)))
    return separation * (scores - separation / 2)


class _HeldOut:
    """A filter for each block of time, fitted to the blocks around it and never to itself."""

    def __init__(self, inputs: Samples) -> None:
        self._frames = len(inputs)
        count = max(_FEWEST_BLOCKS, round(len(inputs) / (_BLOCK_S * FRAME_FS)))
        blocks = np.array_split(beat_filter.tap_inputs(inputs), count)
        self._rows = [np.ascontiguousarray(rows.reshape(len(rows), -1)) for rows in blocks]
        apart_s = np.abs(np.arange(count) - np.arange(count)[:, None]) * _BLOCK_S
        self._weights = np.exp(-apart_s / _MEMORY_S) * (apart_s > 0)
        self._products = np.tensordot(self._weights, [rows.T @ rows for rows in self._rows], axes=1)

    def output(self, beats: Found) -> Floats:
        wanted = np.array_split(beat_filter.bumps(beats.time_s, self._frames, beats.chance), len(self._rows))
        matches = self._weights @ np.array([bumps @ rows for bumps, rows in zip(wanted, self._rows, strict=True)])
        taps = map(beat_filter.solve, map(beat_filter.Moments, self._products, matches))
        return np.concatenate([rows @ own.ravel() for rows, own in zip(self._rows, taps, strict=True)], dtype=float)


def _settled(filters: _HeldOut, beats: Found, shortest_s: float) -> tuple[Floats, Found]:
    """Fit and decode in turns, from a first guess."""
    pacer = Pacer((_LEARNING,), 2, shortest_s)
    for _ in range(_ROUNDS):
        output = filters.output(beats)
        before = beat_filter.bumps(beats.time_s, len(output))
        beats = beats_in(pacer.chances(odds_of(output, beats)))
        after = beat_filter.bumps(beats.time_s, len(output))
        if before @ after >= _SETTLED * (after @ after):
            break
    return output, beats


def _every_other(signals: Samples, beats: Found) -> Found | None:
    """If two shapes take turns, so that each beat is counted twice: the beats of the larger shape."""
    if len(beats.time_s) < _FEWEST_BEATS:
        return None
    cuts = beat_filter.tap_inputs(signals).take((beats.time_s * FRAME_FS).astype(np.intp), axis=0, mode="clip")
    cuts = cuts.reshape(len(cuts), -1)
    # Beats three or four apart share no ringing.
    now, odd, even = cuts[:-5], (cuts[3:-2] + cuts[5:]) / 2, cuts[4:-1]
    lead = (now * (even - odd)).sum(axis=1)
    if lead.mean() < max(_UNLIKE * (now * even).sum(axis=1).mean(), _SURE_ERRORS * lead.std() / np.sqrt(len(lead))):
        return None
    turning = now.T @ (even - odd)
    side = (cuts - cuts.mean(axis=0)) @ np.linalg.eigh(turning + turning.T)[1][:, -1]
    first = np.convolve(side, [1, -1, 1, -1, 1], "same") > 0
    sizes = [np.linalg.norm(cuts[kind].mean(axis=0)) for kind in (first, ~first)]
    return beats.where(first == (sizes[0] > sizes[1]))


def usual_interval_s(beats: Found) -> float:
    return float(np.median(np.diff(beats.time_s))) if len(beats.time_s) > 1 else np.inf


def self_fitted(signals: Samples, guess: Found, proves: Callable[[Floats, Found], bool]) -> tuple[Floats, Found] | None:
    """The filter's output, held out everywhere, and the beats in it; None unless it `proves` itself.

    A rhythm alone cannot tell a heart from one at half or twice its rate, so the beats' shapes decide that.
    """
    filters = _HeldOut(signals)
    output, beats = _settled(filters, guess, _SHORTEST_S)
    if not proves(output, beats):
        return None
    faster = beats_in(Pacer((_LEARNING,), 2).chances(odds_of(output, beats)))
    if usual_interval_s(faster) < usual_interval_s(beats) / _SLOWER:
        beats = faster
    for _ in range(_MOST_HALVINGS):
        if (single := _every_other(signals, beats)) is None:
            return output, beats
        output, beats = _settled(filters, single, min(_SLOWER * usual_interval_s(beats), _SLOWEST_START_S))
    return None if _every_other(signals, beats) else (output, beats)
