"""Painting beats on top of one another."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from bcgview.analysis.review.clusters import STRAYS, Cluster, Clustering
from bcgview.core.arrays import Floats
from bcgview.core.beats import BeatType
from bcgview.gui.common.theme import Theme, translucent
from bcgview.gui.plots.markers import track_colour
from bcgview.gui.traces.geometry import TimeAxis, ValueAxis
from bcgview.gui.traces.pen import draw_curve, draw_lines

_EARLY_FROM = 0.1
_TYPE_NAMES = {
    BeatType.NORMAL: "Normal",
    BeatType.PVC: "PVC",
    BeatType.OTHER_ECTOPIC: "Other ectopic",
    BeatType.UNCERTAIN: "Uncertain",
}


def cluster_name(cluster: Cluster) -> str:
    return "Strays" if cluster.shape == STRAYS else f"Shape {cluster.shape + 1}"


def cluster_kind(cluster: Cluster) -> str:
    """Its type, and how early its beats come: an odd shape that comes early is an ectopic beat."""
    early = f", {100 * cluster.earliness:.0f} % early" if cluster.earliness >= _EARLY_FROM else ""
    # Detectors call every beat normal.
    is_known = cluster.type is not BeatType.NORMAL or cluster.confirmed == len(cluster)
    return (_TYPE_NAMES[cluster.type] if is_known else "Unconfirmed") + early


def cluster_colour(cluster: Cluster, track: str, theme: Theme) -> str:
    if cluster.type is BeatType.NORMAL:
        return theme.muted if cluster.shape == STRAYS else track_colour(track, theme)
    return theme.danger if cluster.type is BeatType.PVC else theme.warning


def spread_over(members: NDArray[np.intp], most: int) -> NDArray[np.intp]:
    """Some from the whole range of likeness, with more than their share of the least typical."""
    if len(members) <= most:
        return members
    return members[np.unique((np.linspace(0, 1, most) ** 1.5 * (len(members) - 1)).astype(np.intp))]


@dataclass(frozen=True, eq=False)
class ShapeAxes:
    """Every group has the ordinary beat's scale, unless it is too tall for that."""

    clustering: Clustering
    rect: QRectF
    time: TimeAxis
    values: ValueAxis

    @classmethod
    def of(cls, clustering: Clustering, cluster: Cluster, rect: QRectF, inverted: bool) -> ShapeAxes:
        offsets_s = clustering.offsets_s
        some = clustering.shapes[cluster.members[:: 1 + len(cluster) // 50]]
        low, high = float(np.median(some.min(axis=1))), float(np.median(some.max(axis=1)))
        px_per_unit = rect.height() / (1.7 * max(high - low, 1.0))
        time = TimeAxis(float(offsets_s[0]), float(np.ptp(offsets_s)), int(rect.width()))
        return cls(clustering, rect, time, ValueAxis(rect, (low + high) / 2, -px_per_unit if inverted else px_per_unit))

    def x(self, offset_s: float) -> float:
        return self.rect.left() + self.time.x(offset_s)

    def offset_at_s(self, x: float) -> float:
        return self.time.time_s(x - self.rect.left())

    def level_at(self, y: float) -> float:
        return self.values.middle + (self.rect.center().y() - y) / self.values.px_per_unit

    def paint_beats(self, painter: QPainter, colour: str, members: NDArray[np.intp]) -> None:
        """The more there are, the fainter each."""
        if len(members):
            x, y = self._x(), self.values.y(self.clustering.shapes[members])
            ink = translucent(colour, float(np.clip(2.2 / np.sqrt(len(members)), 0.12, 0.9)))
            starts, ends = np.tile(x[:-1], len(members)), np.tile(x[1:], len(members))
            draw_lines(painter, ink, starts, y[:, :-1].ravel(), ends, y[:, 1:].ravel(), smooth=True)

    def paint_shape(self, painter: QPainter, colour: str, shape: Floats, bold: bool = True) -> None:
        draw_curve(painter, colour, self._x(), self.values.y(shape), bold)

    def paint_landmark(self, painter: QPainter, colour: str, offset_s: float = 0.0) -> None:
        draw_lines(painter, colour, self.x(offset_s), self.rect.top(), self.x(offset_s), self.rect.bottom())

    def _x(self) -> Floats:
        return self.rect.left() + self.time.x(self.clustering.offsets_s)
