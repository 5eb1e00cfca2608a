"""Where things are on the trace view, in logical pixels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QRectF

from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.clock import Times
from bcgview.gui.editing.display import ChannelView, Display
from bcgview.gui.editing.overlays import BeatRow, Overlays, Trend

_LEAST_SIGNAL_LINES = 3


@dataclass(frozen=True)
class TimeAxis:
    start_s: float
    width_s: float
    width_px: int

    @property
    def end_s(self) -> float:
        return self.start_s + self.width_s

    @property
    def px_per_s(self) -> float:
        return self.width_px / self.width_s

    def x(self, time_s: Times) -> Times:
        return (time_s - self.start_s) * self.px_per_s

    def time_s(self, x: float) -> float:
        return self.start_s + x / self.px_per_s


@dataclass(frozen=True)
class ValueAxis:
    """Values outside the lane are held at its edge."""

    rect: QRectF
    middle: float
    px_per_unit: float

    @classmethod
    def spanning(cls, rect: QRectF, low: float, high: float) -> ValueAxis:
        return cls(rect, (low + high) / 2, rect.height() / (high - low))

    def y(self, values: ArrayLike, inset_px: float = 1.0) -> Floats:
        y = self.rect.center().y() - (np.asarray(values, dtype=np.float64) - self.middle) * self.px_per_unit
        return y.clip(self.rect.top() + inset_px, self.rect.bottom() - inset_px)


class LaneKind(Enum):
    SPANS = auto()
    SIGNAL = auto()
    LINKS = auto()
    RUN = auto()
    INTERVALS = auto()
    TREND = auto()
    TIME = auto()


@dataclass(eq=False)
class Lane:
    kind: LaneKind
    fixed_px: int = 0
    weight: float = 0.0
    view: ChannelView | None = None
    row: BeatRow | None = None
    trends: Sequence[Trend] = ()
    rect: QRectF = field(default_factory=QRectF)


def stack_lanes(
    display: Display, overlays: Overlays, width_px: int, height_px: int, line_px: int, spans_px: int
) -> list[Lane]:
    """From top to bottom. `line_px` is the height of a line of text, `spans_px` that of the spans' lane.

    The signals come first: trends that would crowd them are left out.
    """
    lanes = [Lane(LaneKind.SPANS, fixed_px=spans_px)]
    above: ChannelView | None = None
    for view in display.visible:
        if above and (above.track, view.track) == (R_TRACK, J_TRACK):
            lanes.append(Lane(LaneKind.LINKS, fixed_px=line_px + 2))
        lanes.append(Lane(LaneKind.SIGNAL, weight=4 if view.track == J_TRACK else 3, view=view))
        above = view
    lanes += [Lane(LaneKind.RUN, fixed_px=line_px + 2, row=row) for row in overlays.beat_rows]
    lanes.append(Lane(LaneKind.INTERVALS, fixed_px=2 * line_px, weight=1.2))
    for name in dict.fromkeys(trend.lane for trend in overlays.trends if display.show_trends):
        trends = [trend for trend in overlays.trends if trend.lane == name]
        lanes.append(Lane(LaneKind.TREND, fixed_px=2 * line_px, weight=0.35, trends=trends))
    lanes.append(Lane(LaneKind.TIME, fixed_px=line_px + 8))

    least_weight = min((lane.weight for lane in lanes if lane.view), default=1.0)
    for lane in [each for each in reversed(lanes) if each.kind is LaneKind.TREND]:
        if least_weight * _px_per_weight(lanes, height_px) < _LEAST_SIGNAL_LINES * line_px:
            lanes.remove(lane)
    px_per_weight, top = _px_per_weight(lanes, height_px), 0.0
    for lane in lanes:
        bottom = top + lane.fixed_px + lane.weight * px_per_weight
        lane.rect = QRectF(0, round(top), width_px, round(bottom) - round(top))
        top = bottom
    return lanes


def _px_per_weight(lanes: Sequence[Lane], height_px: int) -> float:
    spare_px = max(height_px - sum(lane.fixed_px for lane in lanes), 4 * len(lanes))
    return spare_px / sum(lane.weight for lane in lanes)


def extent_of(lanes: Sequence[Lane]) -> QRectF:
    return QRectF(lanes[0].rect.topLeft(), lanes[-1].rect.bottomRight())
