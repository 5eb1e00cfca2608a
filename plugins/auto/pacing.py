"""Following a heart through weak evidence, by expecting each interval to be like the one before.

Every frame may hold a beat, and the state is the last interval (forward-backward). The evidence for a frame is the
log of how much likelier the signal is with a beat there than without.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bcgview.plugin import Floats, Indices, Samples

from .network import FRAME_FS
from .sequence import Found, strongest


class Rhythm(NamedTuple):
    spread: float
    """Of the log ratio of successive intervals."""
    odd_share: float
    """Of intervals that break the rule."""


STEADY, SWAYING, IRREGULAR = Rhythm(0.025, 0.01), Rhythm(0.06, 0.03), Rhythm(0.25, 0.1)
SHORTEST_S = 0.3
KEEP_ABOVE = 0.25

_LONGEST_S = 2.0
_ODD_SPREAD = 0.4
_RUN_S, _MARGIN_S = 24.0, 4.0
# A beat may leave no trace, as under a twitch.
_UNSEEN_ODDS = -3.5
_SAME_BEAT = np.arange(-4, 5)
_STATES_AT_ONCE = 2_000_000


class Pacer:
    """Each run of seconds follows those of the rhythms that fit it. A `stride` of 2 frames is rougher and quicker."""

    def __init__(self, rhythms: tuple[Rhythm, ...], stride: int = 1, shortest_s: float = SHORTEST_S) -> None:
        self._stride, self._fs = stride, FRAME_FS / stride
        self._intervals: Indices = np.arange(round(shortest_s * self._fs), round(_LONGEST_S * self._fs))
        self._margin = round(_MARGIN_S * self._fs)
        self._next = np.array(
            [(1 - odd) * self._bell(spread) + odd * self._bell(_ODD_SPREAD) for spread, odd in rhythms], np.float32
        )

    def _bell(self, spread: float) -> Floats:
        """The chance of each next interval, as (last, next)."""
        ratio = np.log(self._intervals / self._intervals[:, None])
        heights = np.exp(-0.5 * ratio**2 / (spread**2 + 0.25 / self._intervals[:, None] ** 2)) / self._intervals
        return heights / heights.sum(axis=1, keepdims=True)

    def _runs(self, odds: Floats) -> Floats:
        """The evidence in overlapping runs, as (run, frame), which are worked on side by side."""
        seen_or_not = np.pad(np.logaddexp(odds, _UNSEEN_ODDS), (0, -len(odds) % self._stride))
        pooled = np.logaddexp.reduce(seen_or_not.reshape(-1, self._stride), axis=1)
        count = max(1, round(len(pooled) / (_RUN_S * self._fs)))
        length = -(-len(pooled) // count)
        padded = np.pad(pooled - np.log(self._stride), (self._margin, self._margin + count))
        return padded[np.arange(count)[:, None] * length + np.arange(length + 2 * self._margin)]

    def _batches(self, runs: Floats) -> list[Floats]:
        states = runs.size * len(self._next) * len(self._intervals)
        return np.array_split(runs, min(len(runs), 1 + states // _STATES_AT_ONCE))

    def _sweep(self, runs: Floats, transitions: Samples) -> tuple[Samples, Samples, Floats, Floats]:
        """Of the sequences up to a beat at each (rhythm, run, frame): their shares by last interval, by next interval,
        and their log weight. Then the log weight of all sequences of each (rhythm, run)."""
        shortest, lead, count = self._intervals[0], self._intervals[-1], len(self._intervals)
        shape = (len(transitions), len(runs), lead + runs.shape[1])
        came, going = np.empty((*shape, count), np.float32), np.empty((*shape, count), np.float32)
        going[:, :, :lead] = 1 / count
        total = np.zeros(shape)
        arriving = np.diagonal(sliding_window_view(going, count, axis=2)[..., ::-1], axis1=3, axis2=4)
        earlier = np.arange(shortest)[:, None] + np.arange(count)[::-1]
        # No beat follows another within the shortest interval, so that many frames can be done at once.
        for start in range(0, runs.shape[1], shortest):
            stop = min(start + shortest, runs.shape[1])
            recent, now = total[:, :, start : stop + count - 1], slice(lead + start, lead + stop)
            top = recent.max(axis=2, keepdims=True)
            scale = np.exp(np.maximum(recent - top, -40), dtype=np.float32)
            weights = arriving[:, :, start:stop] * scale.take(earlier[: stop - start], axis=2)
            sums = weights.sum(axis=3, keepdims=True)
            came[:, :, now] = weights = weights / sums
            going[:, :, now] = weights @ transitions[:, None]
            total[:, :, now] = np.log(sums[..., 0]) + top + runs[:, start:stop]
        leaving = (going[:, :, -lead:] * (self._intervals >= np.arange(lead, 0, -1)[:, None])).sum(axis=3)
        whole = np.logaddexp.reduce(total[:, :, -lead:] + np.log(leaving / count), axis=2)
        return came[:, :, lead:], going[:, :, lead:], total[:, :, lead:], whole

    def support(self, odds: Floats) -> Floats:
        """For each (rhythm, frame), the log odds per second that its run holds such a heart rather than none."""
        runs = self._runs(odds)
        whole = np.hstack([self._sweep(batch, self._next)[3] for batch in self._batches(runs)])
        whole -= np.log(self._intervals.mean() / len(self._intervals))
        length = self._stride * (runs.shape[1] - 2 * self._margin)
        return np.repeat(whole * self._fs / runs.shape[1], length, axis=1)[:, : len(odds)]

    def _chances(self, runs: Floats) -> Floats:
        going, forward, whole = self._sweep(runs, self._next)[1:]
        gone, _, backward, _ = self._sweep(runs[:, ::-1], self._next.transpose(0, 2, 1))
        meeting = np.einsum("krfi,krfi->krf", going, gone[:, :, ::-1])
        each = meeting * np.exp(forward + backward[..., ::-1] - runs - np.logaddexp.reduce(whole)[:, None])
        return each.sum(axis=0)[:, self._margin : -self._margin].ravel()

    def chances(self, odds: Floats) -> Floats:
        """For each frame, the chance that a beat is there."""
        pooled = np.concatenate([self._chances(batch) for batch in self._batches(self._runs(odds))])
        return np.repeat(pooled / self._stride, self._stride)[: len(odds)]


def beats_in(chances: Floats) -> Found:
    """The peaks of the frames' chances, each with the chance that a beat is within 60 ms."""
    from scipy import ndimage, signal

    frames = signal.find_peaks(ndimage.gaussian_filter1d(chances, 1.5), height=0.01, distance=len(_SAME_BEAT))[0]
    around = chances.take(frames[:, None] + _SAME_BEAT, mode="clip")
    time_s = (frames + around @ _SAME_BEAT / around.sum(axis=1)) / FRAME_FS
    return strongest(Found(time_s, around.sum(axis=1).clip(0, 1)), KEEP_ABOVE)
