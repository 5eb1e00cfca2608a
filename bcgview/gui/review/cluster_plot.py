"""Beats drawn on top of one another: on a card, or large, where a click chooses a landmark and a box picks beats."""

from __future__ import annotations

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Signal

from bcgview.analysis.landmarks import next_turn, snap_to_turn
from bcgview.analysis.review.clusters import STRAYS, Cluster, Clustering
from bcgview.core.beats import BeatType
from bcgview.core.recording import Channel, Role
from bcgview.core.tracks import TRACKS
from bcgview.gui.plots.graph import Graph, PickingBox
from bcgview.gui.plots.ink import Scale, colour_of
from bcgview.gui.plots.items import CurveItem
from bcgview.gui.plots.plot import Box, pen_of

MOST_DRAWN = 200
_SAME_LANDMARK_S = 0.006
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
    return (_TYPE_NAMES.get(cluster.type, "Unknown type") if is_known else "Unconfirmed") + early


def cluster_colour(cluster: Cluster, track: str) -> str:
    if cluster.type is BeatType.NORMAL:
        return "muted" if cluster.shape == STRAYS else TRACKS[track].colour
    return "danger" if cluster.type is BeatType.PVC else "warning"


def _spread_over(members: NDArray[np.intp], most: int) -> NDArray[np.intp]:
    """Some from the whole range of likeness, with more than their share of the least typical."""
    if len(members) <= most:
        return members
    return members[np.unique((np.linspace(0, 1, most) ** 1.5 * (len(members) - 1)).astype(np.intp))]


class Overlay:
    """A group's beats and their mean in a box, against milliseconds from their mark."""

    def __init__(self, box: Box) -> None:
        self.box, self.mark = box, pg.InfiniteLine(0)
        self.beats, self.picked = (pg.PlotCurveItem(antialias=True) for _ in range(2))
        self.mean, self.single = (CurveItem(np.empty(0), np.empty(0), "text") for _ in range(2))
        box.add(self.mark, self.beats, self.mean, self.single, self.picked)

    def frame(self, clustering: Clustering, cluster: Cluster, inverted: bool) -> None:
        """Every group has the ordinary beat's scale, unless it is too tall for that."""
        self._shapes, self._offsets_ms = clustering.shapes, 1000 * clustering.offsets_s
        some = clustering.shapes[cluster.members[:: 1 + len(cluster) // 50]]
        low, high = float(np.median(some.min(axis=1))), float(np.median(some.max(axis=1)))
        middle, half = (low + high) / 2, 0.85 * max(high - low, 1.0)
        self._edges = (middle - 0.99 * half, middle + 0.99 * half)
        self.box.invertY(inverted)
        self.box.setRange(xRange=self._offsets_ms[[0, -1]], yRange=(middle - half, middle + half))
        self.mark.setPen(pen_of("border"))

    def show_group(self, cluster: Cluster, colour: str, most: int) -> None:
        self._lay(self.beats, _spread_over(cluster.members, most), colour, 2.2)
        self.mean.set(time_s=self._offsets_ms, values=cluster.mean, colour="text")
        self.mean.setVisible(cluster.shape != STRAYS)

    def show_picked(self, members: NDArray[np.intp]) -> None:
        self._lay(self.picked, _spread_over(members, MOST_DRAWN // 5), "human", 3.6)

    def show_beat(self, index: int, colour: str, usual: Cluster) -> None:
        self.mean.set(time_s=self._offsets_ms, values=usual.mean, colour="border")
        self.single.set(time_s=self._offsets_ms, values=self._shapes[index], colour=colour)

    def _lay(self, item: pg.PlotCurveItem, members: NDArray[np.intp], colour: str, strength: float) -> None:
        """All as one curve. The more there are, the fainter each; what would leave the box runs along its edge."""
        x = np.tile(self._offsets_ms, len(members))
        pen = pen_of(colour, float(np.clip(strength / np.sqrt(len(members) or 1), 0.12, 0.95)))
        item.setData(x, self._shapes[members].clip(*self._edges).ravel(), pen=pen, connect=x < self._offsets_ms[-1])


class ClusterPlot(Graph):
    landmark_changed = Signal()
    boxed = Signal(object)
    """The positions, among the group's members, of the beats in the box."""
    box: PickingBox

    def __init__(self) -> None:
        super().__init__("The group's beats", PickingBox(), "window")
        self.landmark_s = 0.0
        """How much later the marks would sit; 0 while no other place is chosen."""
        self._shown: tuple[Clustering, Cluster, bool] | None = None
        self._picked = np.empty(0, dtype=np.intp)
        self._overlay = Overlay(self.box)
        self._overlay.beats.setCacheMode(self._overlay.beats.CacheMode.DeviceCoordinateCache)
        self._mark, self._landmark = pg.InfiniteLine(0), pg.InfiniteLine(0)
        for line in (self._mark, self._landmark):
            self.box.add(line)  # First, or its label would not follow the box.
            line.label = pg.InfLineLabel(line, anchors=[(0.5, 0)] * 2)
            line.label.setFont(self.font())
        self.y_axis.hide()
        self.x_axis.name("ms from the mark")
        self.box.clicked.connect(self._snap_landmark)
        self.box.boxed.connect(self._pick)
        self.setMinimumSize(280, 140)
        self.restyle()

    def show_cluster(self, shown: tuple[Clustering, Cluster, bool] | None, picked: NDArray[np.intp]) -> None:
        """`shown` ends with whether the channel is inverted. The `picked` beats stand out."""
        is_other, self._shown, self._picked = shown != self._shown, shown, picked
        if is_other:
            self.landmark_s = 0.0
            self._draw()
        elif shown:
            self._overlay.show_picked(picked)

    def restyle(self) -> None:
        super().restyle()
        self.box.restyle()
        self._draw()

    def hop(self, direction: int) -> None:
        """To the next peak or trough of the average beat."""
        if average := self._average():
            self.set_landmark(next_turn(average, self.landmark_s, direction))

    def set_landmark(self, offset_s: float) -> None:
        self.landmark_s = offset_s if abs(offset_s) >= _SAME_LANDMARK_S else 0.0
        self._draw_landmark()
        self.landmark_changed.emit()

    def _snap_landmark(self, at: QPointF) -> None:
        if average := self._average():
            self.set_landmark(snap_to_turn(average, at.x() / 1000, 10 / Scale(self.box).px_per_s / 1000))

    def _pick(self, box: QRectF) -> None:
        if self._shown:
            clustering, cluster, _ = self._shown
            # Curves that leave the plot are drawn along its edge.
            (lowest, highest), edge = self.box.viewRange()[1], 3 / Scale(self.box).px_per_unit
            low = box.top() if box.top() > lowest + edge else -np.inf
            high = box.bottom() if box.bottom() < highest - edge else np.inf
            self.boxed.emit(clustering.through(cluster.members, (box.left() / 1000, box.right() / 1000), (low, high)))

    def _average(self) -> Channel | None:
        """Of the picked beats, or else of the group."""
        if self._shown is None:
            return None
        clustering, cluster, _ = self._shown
        shape = clustering.shapes[self._picked].mean(axis=0) if len(self._picked) else cluster.mean
        first_s, second_s = clustering.offsets_s[:2].tolist()
        return Channel("", Role.OTHER, 1 / (second_s - first_s), shape, start_s=first_s)

    def _draw(self) -> None:
        self.show_instead(None if self._shown else "")
        if self._shown:
            clustering, cluster, inverted = self._shown
            self._overlay.frame(clustering, cluster, inverted)
            self._overlay.show_group(cluster, cluster_colour(cluster, clustering.track), MOST_DRAWN)
            self._overlay.show_picked(self._picked)
            for line, from_top in ((self._mark, 0.01), (self._landmark, 0.08)):
                line.label.setPosition(from_top if inverted else 1 - from_top)
            _tag(self._mark, "muted", clustering.track)
            self._draw_landmark()

    def _draw_landmark(self) -> None:
        self._landmark.setVisible(self.landmark_s != 0)
        self._landmark.setValue(1000 * self.landmark_s)
        _tag(self._landmark, "human", f"{1000 * self.landmark_s:+.0f} ms".replace("-", "−"))


def _tag(line: pg.InfiniteLine, colour: str, text: str) -> None:
    line.setPen(pen_of(colour))
    line.label.fill = pg.mkBrush(colour_of(colour))
    line.label.setColor(colour_of("paper"))
    line.label.setFormat(f" {text} ")
