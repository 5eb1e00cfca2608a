"""The average beat with its waves to drag, and the heat map of its beats."""

from __future__ import annotations

import math
from datetime import datetime
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QImage, QMouseEvent, QPainter, QPolygonF, QWheelEvent

from bcgview.analysis.waves.average import Average, AverageBeat
from bcgview.analysis.waves.choices import FARTHEST_S, J
from bcgview.core.timetext import format_time
from bcgview.gui.plots.graph import CLICK_PX, Graph, PickingBox
from bcgview.gui.plots.ink import Ink, Scale, colour_of
from bcgview.gui.plots.items import Item

_GRAB_PX, _SNAP_PX = 12, 10
_FEWEST_ROWS = 12
_LEVELS = 255


class _AverageItem(Item):
    """Against milliseconds."""

    def __init__(self, colour: str) -> None:
        super().__init__()
        self.colour, self.average = colour, None
        self.waves: list[tuple[str, float, bool, str]] = []
        """Name, lag in seconds, whether it is named above the curve's values, and colour."""

    average: Average | None

    def draw(self, ink: Ink) -> None:
        if (average := self.average) is None:
            return
        x = ink.x(1000 * average.lag_s)
        edge = np.column_stack([np.r_[x, x[::-1]], ink.y(np.r_[average.low, average.high[::-1]])])
        ink.painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        ink.painter.setPen(Qt.PenStyle.NoPen)
        ink.painter.setBrush(colour_of(self.colour, 0.16))
        ink.painter.drawPolygon(QPolygonF([QPointF(*each) for each in edge.tolist()]))
        ink.lines(colour_of("muted", 0.6), ink.x(0.0), 0, ink.x(0.0), ink.height_px)
        ink.curve(self.colour, x, ink.y(average.centre), bold=True)
        for name, lag_s, is_above, colour in self.waves:
            at_x, at_y = np.array([ink.x(1000 * lag_s)]), ink.y([np.interp(lag_s, average.lag_s, average.centre)])
            ink.dots(colour, at_x, at_y, 10)
            up = -1 if is_above == (ink.top_value == ink.high) else 1
            ink.tag(colour, at_x[0], at_y[0] + up * (ink.line_px / 2 + 7), name, 0.5)


class _LagGraph(Graph):
    box: PickingBox

    def __init__(self, name: str, item: Item, ruled: bool = True) -> None:
        super().__init__(name, PickingBox(item), "window", ruled)
        self.y_axis.setWidth(self.fontMetrics().horizontalAdvance("00:00:00.0") + 2 * self.line_px)
        self.ci.setContentsMargins(1, 8, 10, 1)
        self.box.unsetCursor()
        self.setMinimumSize(240, 100)
        self.restyle()

    def restyle(self) -> None:
        super().restyle()
        self.box.restyle()

    def _in_box(self, point: QPointF) -> bool:
        return bool(self.ci.isVisible() and self.box.sceneBoundingRect().contains(point))


class AveragePlot(_LagGraph):
    dropped = Signal(int, float, int)
    """A wave, its new time from the J-peaks, and 1 on a peak, -1 on a trough or 0 on a slope."""

    def __init__(self, name: str, colour: str) -> None:
        self._item = _AverageItem(colour)
        super().__init__(name, self._item)
        self._beat: AverageBeat | None = None
        self._dragged: tuple[int, QPointF] | None = None

    def show_average(self, average: Average, inverted: bool, beat: AverageBeat | None = None) -> None:
        """With the `beat`, its waves are drawn and can be dragged."""
        self._item.average, self._beat = average, beat
        low, high = float(average.low.min()), float(average.high.max())
        margin = 0.12 * (high - low) or 1.0
        self.box.invertY(inverted)
        self.box.setRange(xRange=1000 * average.lag_s[[0, -1]], yRange=(low - margin, high + margin))
        self.y_axis.name(average.channel[:30] + f" ({average.unit})" * bool(average.unit))
        self.show_instead(None)
        self.show_waves()

    def show_waves(self, dragged: dict[int, tuple[float, int]] | None = None) -> None:
        beat, waves = self._beat, []
        if beat:
            by_hand = {*(beat.shape.placing.waves if beat.shape.placing else ()), *(dragged or ())}
            for wave, (lag_s, sign) in (beat.shape.waves | (dragged or {})).items():
                colour = "human" if wave in by_hand else "j_peak"
                waves.append((beat.names[wave], lag_s + beat.j_lag_s, sign >= 0, colour))
        self._item.set(waves=waves)

    def point_of(self, wave: int) -> QPointF:
        """In the widget."""
        assert self._beat
        lag_s, average = float(self._beat.wave_lags_s[wave]), self._beat.bcg
        return self.box.point_of(1000 * lag_s, float(np.interp(lag_s, average.lag_s, average.centre)))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (wave := self._wave_at(event.position())) is not None:
            self._dragged = wave, event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._dragged:
            self.show_waves({self._dragged[0]: self._landing(event.position())})
        is_on = self._dragged or self._wave_at(event.position()) is not None
        self.viewport().setCursor(Qt.CursorShape.SizeHorCursor if is_on else Qt.CursorShape.ArrowCursor)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        dragged, self._dragged = self._dragged, None
        if dragged and abs(event.position().x() - dragged[1].x()) >= CLICK_PX:
            self.dropped.emit(dragged[0], *self._landing(event.position()))
        else:
            self.show_waves()

    def _wave_at(self, point: QPointF) -> int | None:
        waves = self._beat.shape.waves if self._beat and self._in_box(point) else {}
        away = {wave: self.point_of(wave) - point for wave in waves}
        near = [wave for wave, by in away.items() if abs(by.x()) <= _GRAB_PX and abs(by.y()) <= 3 * _GRAB_PX]
        return min(near, key=lambda wave: away[wave].manhattanLength(), default=None)

    def _landing(self, point: QPointF) -> tuple[float, int]:
        assert self._beat
        at_s = float(np.clip(self.box.value_at(point).x() / 1000, *self._beat.bcg.lag_s[[0, -1]]))
        lag_s = min(max(at_s - self._beat.j_lag_s, -FARTHEST_S), FARTHEST_S)
        return self._beat.shape.curve.turns.nearest(lag_s, _SNAP_PX / Scale(self.box).px_per_s / 1000) or (lag_s, 0)


def _palette() -> list[int]:
    """From blue through the paper's colour to red."""
    stops = np.array([colour_of(name).getRgb()[:3] for name in ("accent", "paper", "danger")])  # type: ignore[index]
    red, green, blue = (np.interp(np.linspace(0, 2, _LEVELS), range(3), part).astype(np.uint32) for part in stops.T)
    return (0xFF000000 | red << 16 | green << 8 | blue).tolist()


def _image(shares: Any) -> QImage:
    """Of values from -1 to 1."""
    levels = np.ascontiguousarray((np.nan_to_num(shares).clip(-1, 1) + 1) * (_LEVELS // 2) + 0.5, np.uint8)
    image = QImage(levels.data, levels.shape[1], len(levels), levels.shape[1], QImage.Format.Format_Indexed8)
    image.setColorTable(_palette())
    return image.convertToFormat(QImage.Format.Format_RGB32)


class _HeatItem(Item):
    """Row n lies from n to n + 1."""

    beat: AverageBeat | None = None
    shows_marks = True

    def __init__(self) -> None:
        super().__init__(cached=True)

    def draw(self, ink: Ink) -> None:
        if (beat := self.beat) is None:
            return
        first, stop = round(ink.low), round(ink.high)
        rows = beat.binned(max(round(ink.height_px * ink.ratio), 1), first, stop)
        wide = _image(rows / beat.colour_limit).scaled(
            max(round(ink.width_px * ink.ratio), 1), len(rows), mode=Qt.TransformationMode.SmoothTransformation
        )
        ink.painter.drawImage(QRectF(0, 0, ink.width_px, ink.height_px), wide)
        if self.shows_marks:
            some = np.arange(first, stop, 1 + (stop - first) // round(2 * ink.height_px))
            lags_s = beat.row_lags_s[some] if beat.j_lag_s else np.delete(beat.row_lags_s[some], J, axis=1)
            y = ink.y(some + 0.5).repeat(lags_s.shape[1])
            ink.dots("text", ink.x(1000 * lags_s.ravel()), y, min(max(ink.px_per_unit / 2, 1.0), 5.0))


class _PointedItem(Item):
    """The row under the pointer, with its time."""

    row: int | None = None
    text = ""

    def draw(self, ink: Ink) -> None:
        if self.row is not None:
            edges = ink.y([self.row, self.row + 1], 0)
            ink.lines("text", 0, edges, ink.width_px, edges)
            ink.tag("text", 2, edges[0] - ink.line_px / 2 if edges[0] > ink.line_px else edges[1] + 9, self.text)


class _KeyItem(Item):
    """What the colours stand for."""

    limit, unit = 0.0, ""

    def draw(self, ink: Ink) -> None:
        right, y = ink.width_px - 2, ink.height_px - ink.line_px / 2 - 2
        right -= ink.tag("text", right, y, f"+{self.limit:.3g} {self.unit}".strip(), 1) + 60
        bar = QRectF(right, y - ink.line_px / 2 + 1, 60, ink.line_px - 2)
        ink.painter.drawImage(bar, _image(np.linspace(-1, 1, 60)[None]))
        ink.tag("text", right, y, f"−{self.limit:.3g}", 1)


class HeatMap(_LagGraph):
    picked = Signal(float)
    """The time of a J-peak."""

    def __init__(self) -> None:
        self._item, self._pointed, self._key = _HeatItem(), _PointedItem(), _KeyItem()
        super().__init__("Heat map", self._item, ruled=False)
        self.box.add(self._key, self._pointed)
        self.box.invertY(True)
        self.clock_start: datetime | None = None
        self.y_axis.tickStrings = lambda rows, *_: [self._time_text(row, 0) for row in rows]  # type: ignore[method-assign]

    def show_beats(self, beat: AverageBeat, clock_start: datetime | None) -> None:
        """The zoom is kept while the beats are much the same."""
        before, self.clock_start, count = self._item.beat, clock_start, len(beat.rows)
        is_same = before and before.group == beat.group and abs(len(before.rows) - count) <= 0.1 * count
        first, stop = self.box.viewRange()[1]
        self._item.set(beat=beat)
        self._key.set(limit=beat.colour_limit, unit=beat.bcg.unit)
        self._pointed.set(row=None)
        self.box.show_times(*(1000 * beat.bcg.lag_s[[0, -1]]).tolist())
        self._show_rows(
            *((first, stop - first) if before and is_same and stop - first < len(before.rows) else (0, count))
        )
        self.y_axis.name("Clock time" if clock_start else "Elapsed time")
        self.show_instead(None)

    def show_marks(self, shown: bool) -> None:
        self._item.set(shows_marks=shown)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        event.accept()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        row = self._row_at(event.position())
        self._pointed.set(row=row, text="" if row is None else self._time_text(row, 1))

    def leaveEvent(self, event: Any) -> None:
        self._pointed.set(row=None)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        row, beat = self._row_at(event.position()), self._item.beat
        if event.button() == Qt.MouseButton.LeftButton and beat and row is not None:
            self.picked.emit(float(beat.time_s[row]))

    def wheelEvent(self, event: QWheelEvent) -> None:
        """As on the traces: it scrolls, and with Ctrl it zooms."""
        if (row := self._row_at(event.position())) is not None:
            (first, stop), notches = self.box.viewRange()[1], event.angleDelta().y() / 120
            if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
                count = max((stop - first) * 0.7**notches, _FEWEST_ROWS)
                self._show_rows(row + 0.5 - (row + 0.5 - first) * count / (stop - first), count)
            else:
                self._show_rows(first - 0.15 * notches * (stop - first), stop - first)
            self.mouseMoveEvent(event)  # type: ignore[arg-type]

    def _show_rows(self, first: float, count: float) -> None:
        assert self._item.beat
        count = min(round(count), len(self._item.beat.rows))
        first = min(max(round(first), 0), len(self._item.beat.rows) - count)
        self.box.show_values(first, first + count)
        self.y_axis.picture = None
        self.settle()

    def _row_at(self, point: QPointF) -> int | None:
        if not (self._item.beat and self._in_box(point)):
            return None
        return min(max(math.floor(self.box.value_at(point).y()), 0), len(self._item.beat.rows) - 1)

    def _time_text(self, row: float, decimals: int) -> str:
        beat = self._item.beat
        is_row = beat and 0 <= row < len(beat.rows) and row == int(row)
        return format_time(beat.time_s[int(row)], decimals, self.clock_start) if beat and is_row else ""
