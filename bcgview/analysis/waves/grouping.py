"""Which beats have one shape, found so that correcting a beat leaves the waves of all others as they are."""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from bcgview.analysis.review.clusters import STRAYS, cluster_beats
from bcgview.analysis.waves.shapes import Curve, Shape
from bcgview.analysis.waves.signal import sharpened
from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK, Beats, Origin, distance_to_nearest_s, nearest_index
from bcgview.core.labels import Labels
from bcgview.core.merges import run_behind
from bcgview.core.progress import Progress, part_of
from bcgview.core.recording import Channel
from bcgview.core.segments import UNUSABLE_KINDS
from bcgview.core.stretches import inside

_SAME_MARK_S = 0.01
_FEWEST_TO_GROUP = 30
_LEAST_LIKENESS = 0.7
_AS_ALIKE = 0.93
_NEIGHBOURS = 15


@dataclass(frozen=True, eq=False)
class Groups:
    marks_s: Floats
    shape: NDArray[np.intp]
    """For each mark: into `curves`, or STRAYS."""
    curves: list[Curve]


_learnt: WeakKeyDictionary[Channel, Groups] = WeakKeyDictionary()


def detected_marks_s(labels: Labels) -> Floats:
    """The J-peaks as the detector or the import gave them, which no correction changes."""
    time_s = run.beats.time_s if (run := run_behind(labels, J_TRACK)) else np.empty(0)
    return time_s[~inside(labels.segments.stretches(*UNUSABLE_KINDS, origin=Origin.AUTO), time_s)]


def group_beats(channel: Channel, marks_s: Floats, detected_s: Floats, progress: Progress) -> Groups:
    """The shapes are those of the detected marks. Others join them one by one, or if many, are grouped apart."""
    shape, curves = np.full(len(marks_s), STRAYS), list[Curve]()
    is_new = distance_to_nearest_s(detected_s, marks_s) > _SAME_MARK_S
    if not is_new.all():
        if channel not in _learnt or not np.array_equal(_learnt[channel].marks_s, detected_s):
            _learnt[channel] = _clustered(channel, detected_s, part_of(progress, 0.0, 0.8))
        known = _learnt[channel]
        shape[~is_new], curves = known.shape[nearest_index(detected_s, marks_s[~is_new])], known.curves
    if is_new.sum() >= _FEWEST_TO_GROUP or not curves:
        new = _clustered(channel, marks_s[is_new], part_of(progress, 0.8, 1.0))
        shape[is_new], curves = np.where(new.shape == STRAYS, STRAYS, new.shape + len(curves)), curves + new.curves
    else:
        outlines = np.array([curve.outline for curve in curves])
        for row in np.flatnonzero(is_new).tolist():
            alike = outlines @ Curve.of(channel, marks_s[row : row + 1]).outline
            shape[row] = alike.argmax() if alike.max() >= _LEAST_LIKENESS else STRAYS
    used = np.unique(shape[shape != STRAYS])
    return Groups(marks_s, np.where(shape == STRAYS, STRAYS, used.searchsorted(shape)), [curves[x] for x in used])


def without_hops(shape: NDArray[np.intp], shapes: list[Shape]) -> NDArray[np.intp]:
    """A beat whose own shape would put I or K on another turn than its neighbours' takes theirs."""
    from scipy import ndimage

    if len(shapes) < 2:
        return shape
    members = (shape == np.arange(len(shapes))[:, None]).astype(np.float32)
    usual = ndimage.uniform_filter1d(members, _NEIGHBOURS, mode="constant").round(3).argmax(axis=0)
    hops = np.array([[one.hops_from(other) for other in shapes] for one in shapes])
    return np.where((shape != STRAYS) & hops[shape, usual], usual, shape)


def _clustered(channel: Channel, marks_s: Floats, progress: Progress) -> Groups:
    """The most common shape first.

    Noise splits a shape, and the parts might then disagree on a wave. So those are joined that are as alike as two
    beats of one shape.
    """
    shape = np.full(len(marks_s), STRAYS)
    if not len(marks_s):
        return Groups(marks_s, shape, [])
    clustering = cluster_beats(sharpened(channel), Labels({J_TRACK: Beats.at(marks_s)}), J_TRACK, None, progress)
    kept: list[tuple[Floats, float]] = []
    for cluster in (each for each in clustering.clusters if each.shape != STRAYS):
        template = clustering.templates[cluster.shape]
        alike = (index for index, (other, least) in enumerate(kept) if other @ template >= least)
        shape[cluster.members] = joined = next(alike, len(kept))
        if joined == len(kept):
            kept.append((template, _AS_ALIKE * float(np.median(clustering.likeness[cluster.members])) ** 2))
    return Groups(marks_s, shape, [Curve.of(channel, marks_s[shape == number]) for number in range(len(kept))])
