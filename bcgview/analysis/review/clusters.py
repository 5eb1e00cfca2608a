"""Beats grouped by shape."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bcgview.analysis.intervals import LONGEST_INTERVAL_S, running_median
from bcgview.analysis.review.shapes import unit_rows
from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK, R_TRACK, Beats, BeatType
from bcgview.core.labels import Labels
from bcgview.core.progress import Progress, no_progress
from bcgview.core.recording import Channel
from bcgview.dsp.templates import cut_shapes

STRAYS = -1
"""The shape number of the beats that are like no group."""
OFFSETS_S = {J_TRACK: np.linspace(-0.352, 0.448, 101), R_TRACK: np.linspace(-0.252, 0.402, 110)}
"""What is shown of each beat."""
_COMPARED_S = {J_TRACK: (-0.22, 0.32), R_TRACK: (-0.1, 0.16)}
_SAME_SHAPE = {J_TRACK: 0.9, R_TRACK: 0.95}
_STRAY_BELOW = {J_TRACK: 0.6, R_TRACK: 0.8}
_MOST_FITTED = 3000
_MEANS_PER_ROUND = 10
_POORLY_FITTING_SHARES = (1.0, 0.15, 0.03)
_FEWEST_MEMBERS = 4
_LEAST_COHERENCE = (0.88, 0.6)
"""Of a group of ten and of a few hundred, as a share of the largest group's."""
_BLOCK_BEATS = 4000
_PACE_BEATS = 15


@dataclass(frozen=True, eq=False)
class Cluster:
    """Beats of one shape and one type."""

    shape: int
    type: BeatType
    members: NDArray[np.intp]
    """Into the clustering's beats, the least typical first."""
    mean: Floats
    confirmed: int
    earliness: float
    """By what share its beats typically come before they are due; NaN is unknown."""

    def __len__(self) -> int:
        return len(self.members)


@dataclass(frozen=True, eq=False)
class Clustering:
    track: str
    beats: Beats
    is_confirmed: NDArray[np.bool_]
    shapes: NDArray[np.float32]
    """A row for each beat at `offsets_s`, in heights of an ordinary beat."""
    likeness: Floats
    """Of each beat to the nearest template."""
    templates: Floats
    clusters: list[Cluster]
    """In the templates' order, which is by size when they were found; the strays last."""

    @property
    def offsets_s(self) -> Floats:
        return OFFSETS_S[self.track]

    def through(
        self, members: NDArray[np.intp], offsets_s: tuple[float, float], levels: tuple[float, float]
    ) -> NDArray[np.intp]:
        """The positions in `members` of the beats whose curve passes through a box."""
        first, stop = np.searchsorted(self.offsets_s, offsets_s)
        part = self.shapes[members, min(first, stop - 1).clip(0) : max(stop, 1)]
        return np.flatnonzero((part.max(axis=1) >= levels[0]) & (part.min(axis=1) <= levels[1]))


def cluster_beats(
    channel: Channel, labels: Labels, track: str, templates: Floats | None = None, progress: Progress = no_progress
) -> Clustering:
    """`channel` is band-passed. Pass the last clustering's templates to keep its groups as they are."""
    beats, offsets_s = labels.beats(track), OFFSETS_S[track]
    shapes = np.empty((len(beats), len(offsets_s)), dtype=np.float32)
    for first in range(0, len(beats), _BLOCK_BEATS):
        progress(0.7 * first / len(beats))
        block = cut_shapes(channel, beats.time_s[first : first + _BLOCK_BEATS], offsets_s)
        shapes[first : first + _BLOCK_BEATS] = block - block.mean(axis=1, keepdims=True)
    if len(beats):
        shapes /= np.median(np.ptp(shapes[:: 1 + len(beats) // _MOST_FITTED], axis=1)) or 1.0
    compared = unit_rows(shapes[:, slice(*np.searchsorted(offsets_s, _COMPARED_S[track]))])
    if templates is None:
        templates = _find_templates(compared, track)
    progress(0.9)
    shape, likeness = _nearest(compared, templates)
    shape[likeness < _stray_limit(likeness, track)] = STRAYS
    is_confirmed = labels.is_confirmed(track)
    earliness = _earliness(beats.time_s)
    clusters = []
    order = np.argsort(likeness, kind="stable")
    for number in (*range(len(templates)), STRAYS):
        alike = order[shape[order] == number]
        for beat_type in np.unique(beats.type[alike]).tolist():
            members = alike[beats.type[alike] == beat_type]
            mean = np.median(shapes[members[:: 1 + len(members) // 500]], axis=0).astype(np.float64)
            known = earliness[members][np.isfinite(earliness[members])]
            early = float(np.median(known)) if len(known) else np.nan
            clusters.append(
                Cluster(number, BeatType(beat_type), members, mean, int(is_confirmed[members].sum()), early)
            )
    return Clustering(track, beats, is_confirmed, shapes, likeness, templates, clusters)


def _earliness(time_s: Floats) -> Floats:
    """Against the mean of two intervals in a row, which bigeminy leaves steady."""
    length_s = np.diff(time_s, prepend=-np.inf)
    if len(time_s) < 3:
        return np.full(len(time_s), np.nan)
    usual_s = running_median((time_s[2:] - time_s[:-2]) / 2, _PACE_BEATS)
    return np.where(length_s <= LONGEST_INTERVAL_S, 1 - length_s / np.pad(usual_s, 1, mode="edge"), np.nan)


def _stray_limit(likeness: Floats, track: str) -> float:
    """Lower on a noisy sensor, where no beat fits well."""
    return min(_STRAY_BELOW[track], 0.7 * float(np.median(likeness))) if len(likeness) else 0.0


def _nearest(compared: Floats, templates: Floats) -> tuple[NDArray[np.intp], Floats]:
    if not len(templates):
        return np.full(len(compared), STRAYS), np.zeros(len(compared))
    scores = compared @ templates.T.astype(compared.dtype)
    return scores.argmax(axis=1), scores.max(axis=1).astype(np.float64)


def _find_templates(compared: Floats, track: str) -> Floats:
    """Too many k-means, joined where they are alike. Later rounds see only what fits worst, to find rare shapes."""
    templates = np.empty((0, compared.shape[1]))
    compared = compared[compared.any(axis=1)]
    for share in _POORLY_FITTING_SHARES:
        worst = np.sort(np.argsort(_nearest(compared, templates)[1], kind="stable")[: round(share * len(compared))])
        if len(worst) >= _FEWEST_MEMBERS:
            means = _k_means(compared[worst[:: 1 + len(worst) // _MOST_FITTED]])
            templates = _joined(compared, np.vstack([templates, means]), track)
    return templates


def _k_means(rows: Floats) -> Floats:
    from scipy.cluster.vq import kmeans2

    count = min(_MEANS_PER_ROUND, max(1, len(rows) // 12))
    seeds = rows[np.random.default_rng(0).choice(len(rows), count, replace=False)]
    with warnings.catch_warnings(action="ignore"):  # An empty cluster does no harm.
        return unit_rows(kmeans2(rows, seeds, iter=12, minit="matrix")[0])


def _joined(compared: Floats, templates: Floats, track: str) -> Floats:
    """The largest first, without those that have too few members or are mere noise."""
    shape, likeness = _nearest(compared, templates)
    fits = likeness >= _stray_limit(likeness, track)
    membership = ((shape == np.arange(len(templates))[:, None]) & fits).astype(compared.dtype)
    sums, counts = membership @ compared, membership.sum(axis=1)
    # On a noisy sensor the k-means split one shape by its noise.
    same_shape = _SAME_SHAPE[track] - np.interp(np.median(likeness), (0.85, 0.95), (0.12, 0))
    while len(sums) > 1:
        alike = np.triu(unit_rows(sums) @ unit_rows(sums).T, 1)
        kept, gone = np.unravel_index(alike.argmax(), alike.shape)
        if alike[kept, gone] < same_shape:
            break
        sums[kept] += sums[gone]
        counts[kept] += counts[gone]
        sums, counts = np.delete(sums, gone, axis=0), np.delete(counts, gone)
    order = np.argsort(-counts, kind="stable")
    order = order[counts[order] >= _FEWEST_MEMBERS]
    sums, counts = sums[order], counts[order]
    # The mean correlation of two members. A few pieces of noise are alike by chance; many are not.
    coherence = ((sums**2).sum(axis=1) - counts) / (counts * (counts - 1))
    is_shape = coherence >= coherence[:1] * np.interp(np.log10(counts), (1, 2.5), _LEAST_COHERENCE)
    return unit_rows(sums[is_shape]).astype(np.float64)
