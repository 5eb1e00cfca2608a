"""The lanes, stacked on one clock axis, with the cursor and the selection over them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPainterPath, QPen, QResizeEvent
from PySide6.QtWidgets import QGraphicsPathItem, QGraphicsPixmapItem, QGraphicsRectItem

from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.calipers import calipers_of
from bcgview.core.labels import Change
from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.timetext import format_duration
from bcgview.gui.common.theme import themes
from bcgview.gui.editing.cursor import Cursor
from bcgview.gui.editing.display import ChannelView, Display
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.overlays import Overlays
from bcgview.gui.editing.viewport import DEFAULT_PAGE_S, Viewport
from bcgview.gui.plots.ink import Scale, colour_of
from bcgview.gui.plots.items import Band, PaperItem, RegionItem, SpansItem, TimeTag
from bcgview.gui.plots.markers import Look, ring, sprite
from bcgview.gui.plots.plot import Box, ClockAxis, Plot, pen_of
from bcgview.gui.traces import lanes as kinds
from bcgview.gui.traces.breathing import LONG_PAGE_S, ApnoeaLane, BreathingLane, SenseLane, breathing_lanes
from bcgview.gui.traces.calipers import CalipersItem
from bcgview.gui.traces.ecg_paper import true_px_per_s
from bcgview.gui.traces.lanes import Lane, SignalLane, TrendLane
from bcgview.gui.traces.span_bars import has_bar
from bcgview.gui.traces.waves import WAVE_LANES

_LEAST_SIGNAL_LINES = 3
_BORDER_GRAB_PX = 2


class TraceCanvas(Plot):
    lanes: Sequence[Lane] = ()
    """From the spans at the top to the time axis."""

    def __init__(
        self, document: Document, page: Viewport, display: Display, overlays: Overlays, cursor: Cursor
    ) -> None:
        super().__init__("Traces", "window")
        self.document, self.page, self.display, self.overlays = document, page, display, overlays
        self.time_cursor = cursor
        self.gutter_px = max(4 * kinds.BUTTON_PX + 16, self.fontMetrics().horizontalAdvance("1000 Hz · 0.5–40 Hz") + 18)
        self.setMinimumSize(300 + self.gutter_px, 260)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._dragged_s: float | None = None
        self._build()
        self._setting = kinds.Setting(page, display, overlays, self, self._paper)
        self._spans, self._time = kinds.SpanLane(self._setting), kinds.TimeLane(self._setting)
        self._spans.lay_out(document.labels)
        self._time.fixed_px = self.line_px + 8
        self._made: dict[tuple[Any, ...], Lane] = {}
        page.moved.connect(self._on_page)
        page.range_changed.connect(self._show_selection)
        cursor.moved.connect(self._on_cursor)
        overlays.proposal_changed.connect(self._show_proposal)
        document.changed.connect(self._on_change)
        for signal in (display.changed, overlays.changed):
            signal.connect(self._restack)
        overlays.trends_changed.connect(self._on_trends)
        overlays.waves_changed.connect(self._on_waves)
        overlays.doubted_changed.connect(lambda: self._made[kinds.IntervalLane,].show_page())
        self.restyle()

    @property
    def px_per_s(self) -> float:
        return Scale(self._paper).px_per_s

    def x_of(self, time_s: float) -> float:
        return self._paper.point_of(time_s).x()

    def time_at(self, x: float) -> float:
        return self._paper.value_at(QPointF(x, 0)).x()

    def lane_at(self, y: float) -> Lane:
        return next((lane for lane in self.lanes if y < lane.rect.bottom()), self.lanes[-1])

    def point_on_trace(self, view: ChannelView, time_s: float) -> QPointF:
        """Where a marker at this time is drawn."""
        lane = next(lane for lane in self.lanes if isinstance(lane, SignalLane) and lane.view is view)
        return QPointF(self.x_of(time_s), lane.rect.top() + lane.marker_y(time_s))

    def bar_of(self, span: Segment) -> QRectF:
        return self._spans.box.mapRectToScene(self._spans.bars.bar_of(span, Scale(self._spans.box)))

    def border_at(self, y: float) -> Callable[[float], None] | None:
        """If a border that can be dragged is there: what moves it, by so many pixels down from where it is."""
        for index, lane in enumerate(self.lanes, 1):
            if abs(y - lane.rect.bottom()) <= _BORDER_GRAB_PX:
                above, below = ([x for x in part if x.weight] for part in (self.lanes[:index], self.lanes[index:]))
                if above and below:
                    return partial(self._resize, {each: self._weight(each) for each in (above[-1], *below)})
        return None

    def show_dragged(self, time_s: float | None) -> None:
        """Where the beat being dragged would land."""
        self._dragged_s = time_s
        self._show_cursor()

    def restyle(self) -> None:
        super().restyle()
        self._borders.setPen(QPen(colour_of("border"), 0))
        self._outline.setPen(QPen(colour_of("text"), 2))
        self._line.setPen(pen_of("text", 0.55))
        self._restack()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if self.lanes:
            self._restack()

    def drawBackground(self, painter: QPainter, rect: QRectF) -> None:
        """Only beside the paper, which covers the rest."""
        for part in (QRectF(0, 0, self.gutter_px, self.height()), self._time.rect):
            painter.fillRect(part & rect, colour_of("window"))
        painter.fillRect(self._spans.rect & rect, colour_of("paper"))

    def _build(self) -> None:
        """What lies behind all the lanes, and over them."""
        self._paper = Box()
        self._glass = Box(x_link=self._paper)
        self._axis = ClockAxis(self._paper, self.line_px + 8)
        self._borders, self._outline = QGraphicsPathItem(), QGraphicsRectItem()
        self._ring, self._ghost = QGraphicsPixmapItem(), QGraphicsPixmapItem()
        self._paper.setParentItem(self.ci)
        self._paper.setZValue(-200)
        over: list[Any] = [self._axis, self._borders, self._glass, self._outline, self._ring, self._ghost]
        for z, item in enumerate(over):
            item.setParentItem(self.ci)
            item.setZValue(z)
        self._line, self._selection, self._doubt = pg.InfiniteLine(), RegionItem(0.13), SpansItem()
        self._paper.add(PaperItem(self._axis), self._doubt)
        self.calipers = CalipersItem()
        self._glass.add(self._selection, self.calipers, self._line)
        self._show_calipers()
        self._time_tag, self._length_tag = TimeTag(self._axis), TimeTag(self._glass)

    def _wanted_lanes(self) -> list[Lane]:
        """Each is named by its kind and arguments, and kept for as long as it is wanted."""
        wanted: list[tuple[Any, ...]] = []
        if R_TRACK in self.document.labels.tracks and not self.display.first_of(R_TRACK):
            wanted += [(kinds.ReferenceLane, R_TRACK), *[(kinds.LinkLane,)] * self.document.night.has_bcg]
        if J_TRACK in self.document.labels.tracks and not self.display.first_of(J_TRACK):
            wanted.append((kinds.ReferenceLane, J_TRACK))
        above: ChannelView | None = None
        for view in self.display.visible:
            if above and (above.track, view.track) == (R_TRACK, J_TRACK):
                wanted.append((kinds.LinkLane,))
            wanted.append((SenseLane if view.channel.sense else SignalLane, above := view))
        wanted += [(kinds.RunLane, index) for index in range(len(self.overlays.beat_rows))]
        self._breathing_lanes, self._is_long = breathing_lanes(self._setting), self.page.width_s >= LONG_PAGE_S
        wanted += [*self._breathing_lanes, (kinds.IntervalLane,)]
        wanted += [(kinds.WaveLane, name) for name in WAVE_LANES if name in self.display.wave_lanes]
        wanted += [(TrendLane, trend.lane) for trend in self.overlays.trends if self.display.show_trends]
        for key in self._made.keys() - set(wanted):
            self._made.pop(key).remove()
        self._made = {key: self._made.get(key) or key[0](self._setting, *key[1:]) for key in dict.fromkeys(wanted)}
        return [self._spans, *self._made.values(), self._time]

    def _weight(self, lane: Lane) -> float:
        return lane.weight and self.display.lane_weights.get(lane.name, lane.weight)

    def _spare_px(self) -> float:
        return max(self.height() - sum(lane.fixed_px for lane in self.lanes), 4 * len(self.lanes))

    def _resize(self, weights: dict[Lane, float], by_px: float) -> None:
        """The first lane grows at the cost of the others, each giving by what it has to spare."""
        px_per_weight = self._spare_px() / sum(map(self._weight, self.lanes))
        least = [max(2 * self.line_px - lane.fixed_px, 1) / px_per_weight for lane in weights]
        spare = (np.array(list(weights.values())) - least).clip(1e-6)
        by = min(max(by_px / px_per_weight, -spare[0]), spare[1:].sum())
        changes = [by, *(-by * spare[1:] / spare[1:].sum())]
        new = {lane.name: float(weights[lane] + change) for lane, change in zip(weights, changes, strict=True)}
        self.display.set_lane_weights(self.display.lane_weights | new)

    def _restack(self) -> None:
        self.lanes = lanes = self._wanted_lanes()
        for lane in lanes:
            lane.show_settings()
        # The signals come first: trends that would crowd them are left out.
        least_weight = min(lane.weight for lane in lanes if lane.view)
        for lane in [each for each in reversed(lanes) if isinstance(each, TrendLane | BreathingLane)]:
            least_px = least_weight * self._spare_px() / sum(each.weight for each in lanes)
            if least_px < _LEAST_SIGNAL_LINES * self.line_px and lane.weight < least_weight:
                lanes.remove(lane)
            for part in (lane.box, lane.caption):
                part.setVisible(lane in lanes)
        px_per_weight, top = self._spare_px() / sum(map(self._weight, lanes)), 0.0
        left, width, borders = self.gutter_px, max(self.width() - self.gutter_px, 2), QPainterPath()
        for lane in lanes:
            bottom = top + lane.fixed_px + self._weight(lane) * px_per_weight
            lane.place(QRectF(left, round(top), width, round(bottom) - round(top)))
            borders.moveTo(0, round(top := bottom))
            borders.lineTo(self.width(), round(bottom))
        borders.moveTo(left - 1, 0)
        borders.lineTo(left - 1, top)
        self._borders.setPath(borders)
        self._axis.setGeometry(self._time.rect)
        self._axis.set_start(self.page.clock_start)
        self._paper.setGeometry(lanes[1].rect.united(lanes[-2].rect))
        self._glass.setGeometry(lanes[0].rect.united(lanes[-2].rect))
        self._line.setSpan(0, self._paper.height() / self._glass.height())
        self._active: ChannelView | None = None
        self._cached = [item for lane in lanes for item in lane.items if item.is_cached]
        self._uses_caches = True
        self._trend_lanes = [trend.lane for trend in self.overlays.trends]
        self._tracks = set(self.document.labels.tracks)
        self.calipers.set(top_px=lanes[1].rect.top())
        self._show_proposal()
        self._show_page()
        self._keep_paper_speed()

    def _keep_paper_speed(self) -> None:
        """When the paper is turned on, or the window's width changes, unless the user has zoomed."""
        page, before_s = self.page, self.page.usual_page_s
        page.usual_page_s = self._paper.width() / true_px_per_s(self) if self.display.on_paper else DEFAULT_PAGE_S
        if page.usual_page_s != before_s and before_s in (DEFAULT_PAGE_S, page.width_s):
            page.show(page.start_s, page.usual_page_s)

    def _show_calipers(self) -> None:
        self.calipers.set(calipers=calipers_of(self.document.labels))
        self.calipers.setVisible(bool(self.calipers.calipers))

    def _use_caches(self, used: bool) -> None:
        """Filling them costs a tenth of a frame, which is lost while pages are turned."""
        if used != self._uses_caches:
            self._uses_caches = used
            for item in self._cached:
                item.setCacheMode(item.CacheMode.DeviceCoordinateCache if used else item.CacheMode.NoCache)

    def _on_page(self) -> None:
        trends = [lane for lane in self._made.values() if isinstance(lane, TrendLane)]
        is_outdated = any(lane.is_readout != lane.suits_a_readout for lane in trends)
        self._restack() if is_outdated or self._is_long != (self.page.width_s >= LONG_PAGE_S) else self._show_page()

    def _on_cursor(self) -> None:
        if self._shown_page == (self.page.start_s, self.page.width_s):  # The cursor hears of a new page first.
            self._use_caches(True)
            self._show_cursor()

    def _on_trends(self) -> None:
        """New trends follow every edit, and must not cost the signals their caches."""
        trend_lanes = [trend.lane for trend in self.overlays.trends]
        if (trend_lanes, breathing_lanes(self._setting)) != (self._trend_lanes, self._breathing_lanes):
            self._restack()
            return
        for lane in self._made.values():
            if isinstance(lane, SenseLane):
                lane.show_page()
            elif isinstance(lane, TrendLane | BreathingLane | ApnoeaLane):
                lane.show_settings()
                lane.show_page()
                lane.caption.show_lines(lane.words(self.document.labels), bool(lane.weight))
        self.settle()

    def _on_waves(self) -> None:
        for lane in self.lanes:
            if isinstance(lane, SignalLane):
                lane.show_waves(self.document.labels)
            elif isinstance(lane, kinds.WaveLane):
                lane.show_settings()
                lane.show_page()
                lane.caption.show_lines(lane.words(self.document.labels))
        self.settle()

    def _on_change(self, change: Change) -> None:
        self._use_caches(True)
        height_px = self._spans.fixed_px
        if any(span.kind is SegmentKind.FINDING for span in (*change.segments_removed, *change.segments_added)):
            self._show_calipers()
        if any(map(has_bar, (*change.segments_removed, *change.segments_added))):
            self._spans.lay_out(self.document.labels)
        if height_px != self._spans.fixed_px or self._tracks != self.document.labels.tracks.keys():
            self._restack()
        else:
            self._show_labels(
                [lane for lane in self.lanes if lane.is_touched_by(change)],
                kinds.reach_of(change),
            )

    def _show_page(self) -> None:
        self._use_caches(False)
        self._paper.show_times(self.page.start_s, self.page.end_s)
        self._shown_page = (self.page.start_s, self.page.width_s)
        for lane in self.lanes:
            lane.show_page()
        self._show_labels(self.lanes)

    def _show_labels(self, lanes: Sequence[Lane], edited_s: tuple[float, float] | None = None) -> None:
        for lane in lanes:
            with lane.box.edited(edited_s):
                lane.show_labels(self.document.labels)
        self.settle()
        self._show_selection()

    def _show_proposal(self) -> None:
        doubt = self.overlays.proposal
        self._doubt.set(bands=[Band(np.array([[doubt.start_s, doubt.end_s]]), "accent", 0.14)] if doubt else [])
        self._doubt.setVisible(bool(doubt))
        for lane in self.lanes:
            if isinstance(lane, SignalLane):
                lane.show_proposal(doubt)

    def _show_selection(self) -> None:
        selected = self.page.range_in_view
        for item in (self._selection, self._length_tag):
            item.setVisible(bool(selected))
        if selected:
            self._selection.show_range(*selected)
            middle_x = self.x_of(sum(self._selection.getRegion()) / 2) - self.gutter_px
            self._length_tag.place(middle_x, format_duration(selected[1] - selected[0]))
        self._show_cursor()

    def _show_cursor(self) -> None:
        cursor, labels, ratio = self.time_cursor, self.document.labels, self.devicePixelRatioF()
        if self._active is not cursor.view:
            self._active = cursor.view
            for lane in self.lanes:
                lane.caption.show_lines(lane.words(labels), bool(lane.weight), lane.view is cursor.view)
        time_s = cursor.time_s if self._dragged_s is None else self._dragged_s
        self._line.setPos(float(time_s))
        text = self.page.time_text(time_s, 3 if self.page.width_s <= 120 else 0)
        self._time_tag.place(self.x_of(time_s) - self.gutter_px, text)
        self._outline.setRect(self.bar_of(cursor.span) if cursor.span else QRectF())
        self._outline.setVisible(bool(cursor.span))
        beat = cursor.beat(labels)
        ringed_s = float(beat.time_s[0]) if len(beat) and not cursor.span and not self.page.range_in_view else None
        for item, at_s, picture in (
            (self._ring, ringed_s, ring(themes.current, ratio)),
            (self._ghost, self._dragged_s, sprite(cursor.track, Look.HUMAN, themes.current, ratio)),
        ):
            item.setVisible(at_s is not None and any(lane.view is cursor.view for lane in self.lanes))
            if at_s is not None and item.isVisible():
                if item.pixmap().cacheKey() != picture.cacheKey():
                    item.setPixmap(picture)
                item.setPos(self.point_on_trace(cursor.view, at_s) - QPointF(picture.rect().center()) / ratio)
