"""The one judgement of what each stretch of a track is good for. Every figure, finding and export follows it."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.analysis.intervals import excluded_stretches
from bcgview.core.arrays import Floats, Mask
from bcgview.core.beats import Beats
from bcgview.core.labels import Labels
from bcgview.core.recording import Recording
from bcgview.core.stretches import Stretches, covered_s, inside, merge_stretches, true_runs

_WINDOW_S = 20.0
_FOR_A_RATE, _FOR_BEATS = 0.8, 0.9


class Level(IntEnum):
    """What a stretch is good for."""

    NOTHING = 0
    RATE = 1
    BEATS = 2
    """Beat-to-beat figures, and a rate too."""

    @property
    def title(self) -> str:
        return ("Too poor for any figure", "Good for a rate only", "Good for beat-to-beat figures")[self]


@dataclass(frozen=True, eq=False)
class Trust:
    """Of one track."""

    duration_s: float
    excluded: Stretches
    """Gaps and unusable spans."""
    no_rate: Stretches
    """Those, and where the beats are too doubtful for a rate."""
    no_beats: Stretches
    """Those, and where they are too doubtful for beat-to-beat figures."""

    def stretches(self, level: Level) -> Stretches:
        """Those of exactly this level. The three levels share out the whole recording."""
        edges_s = np.unique(np.r_[0, self.no_rate.ravel(), self.no_beats.ravel(), self.duration_s])
        edges_s = edges_s[(edges_s >= 0) & (edges_s <= self.duration_s)]
        pieces = np.column_stack([edges_s[:-1], edges_s[1:]])
        return merge_stretches(pieces[self.level_at(pieces.mean(axis=1)) == level])

    def level_at(self, time_s: ArrayLike) -> NDArray[np.intp]:
        return np.intp(Level.BEATS) - inside(self.no_rate, time_s) - inside(self.no_beats, time_s)

    def share(self, at_least: Level) -> float:
        """Of the whole recording, 0 to 1."""
        below = (self.excluded[:0], self.no_rate, self.no_beats)[at_least]
        return 1 - covered_s(below, 0, self.duration_s) / self.duration_s if self.duration_s else 0.0


def trust_of(recording: Recording, labels: Labels, track: str) -> Trust:
    excluded = excluded_stretches(recording, labels, track)
    return judge_beats(recording, labels.beats(track), excluded, labels.is_confirmed(track))


def judge_beats(recording: Recording, beats: Beats, excluded: ArrayLike = (), confirmed: Mask | None = None) -> Trust:
    """For beats that are in no project, such as the last seconds of a live signal, on the recording's clock."""
    excluded = merge_stretches(excluded)
    confirmed = np.zeros(len(beats), bool) if confirmed is None else confirmed
    usable = ~inside(excluded, beats.time_s)
    time_s, confirmed = beats.time_s[usable], confirmed[usable]
    sureness = _running_mean(time_s, np.where(confirmed, 1.0, np.nan_to_num(beats.confidence[usable], nan=1.0)))
    no_rate, no_beats = (
        merge_stretches(np.vstack([excluded, _around(time_s, (sureness < least) & ~confirmed, recording.duration_s)]))
        for least in (_FOR_A_RATE, _FOR_BEATS)
    )
    return Trust(recording.duration_s, excluded, no_rate, no_beats)


def _running_mean(time_s: Floats, values: Floats) -> Floats:
    first, stop = np.searchsorted(time_s, np.add.outer((-_WINDOW_S / 2, _WINDOW_S / 2), time_s))
    summed = np.r_[0, np.cumsum(values)]
    return (summed[stop] - summed[first]) / (stop - first)


def _around(time_s: Floats, chosen: Mask, duration_s: float) -> Stretches:
    """The runs of chosen beats, each to halfway to its neighbours."""
    edges_s = np.r_[0.0, (time_s[1:] + time_s[:-1]) / 2, duration_s]
    return edges_s[true_runs(chosen)]
