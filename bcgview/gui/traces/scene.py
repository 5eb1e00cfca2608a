"""One page of the trace view."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter

from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.labels import Labels
from bcgview.gui.common.theme import Theme, translucent
from bcgview.gui.editing.display import ChannelView, Display
from bcgview.gui.editing.overlays import Overlays
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.plots.signal import DrawableSignal
from bcgview.gui.traces import paint_beats, paint_series, paint_signals, paint_spans, paint_time
from bcgview.gui.traces.geometry import Lane, LaneKind, TimeAxis, ValueAxis, extent_of
from bcgview.gui.traces.pen import draw_lines, draw_text
from bcgview.gui.traces.span_rows import SpanRows


@dataclass
class Scene:
    """The backdrop depends on the page alone, so an edit or a move of the cursor paints only the labels over it."""

    theme: Theme
    display: Display
    overlays: Overlays
    overlay_signals: Sequence[DrawableSignal]
    viewport: Viewport
    lanes: Sequence[Lane]
    axis: TimeAxis
    value_axes: dict[ChannelView, ValueAxis] = field(default_factory=dict)
    """Filled by `paint_backdrop`."""

    def paint_backdrop(self, painter: QPainter) -> None:
        theme, axis, clock_start = self.theme, self.axis, self.viewport.clock_start
        painter.fillRect(self.lanes[0].rect, QColor(theme.paper))
        painter.fillRect(self.lanes[-1].rect, QColor(theme.window))
        paint_time.paint_ruled_paper(painter, theme, axis, clock_start, extent_of(self.lanes[1:-1]))
        paint_time.paint_time_labels(painter, theme, axis, clock_start, self.lanes[-1].rect)
        if rows := [lane for lane in self.lanes if lane.kind is LaneKind.RUN]:
            paint_beats.paint_disagreements(painter, theme, self.overlays.disagreements_s, axis, extent_of(rows))
        for lane in self.lanes:
            if lane.view:
                self._paint_channel(painter, lane.view, lane.rect)
            elif lane.row:
                paint_beats.paint_run_row(painter, theme, lane.row, axis, lane.rect)
            elif lane.trends:
                paint_series.paint_trends(painter, theme, lane.trends, axis, lane.rect)
        bottoms = [lane.rect.bottom() for lane in self.lanes[:-1]]
        draw_lines(painter, theme.border, 0, bottoms, axis.width_px, bottoms)

    def paint_labels(self, painter: QPainter, labels: Labels, span_rows: SpanRows) -> None:
        theme, axis = self.theme, self.axis
        for lane in self.lanes:
            if lane.view and lane.view.track:
                if lane.view.track == J_TRACK:
                    paint_spans.paint_unusable(painter, theme, labels, axis, lane.rect)
                channel, values = self.display.shown_signal(lane.view).channel, self.value_axes[lane.view]
                paint_beats.paint_beats(painter, theme, labels, lane.view.track, channel, axis, values)
            elif lane.kind is LaneKind.SPANS:
                paint_spans.paint_span_bars(painter, theme, labels, span_rows, axis, lane.rect)
            elif lane.kind is LaneKind.LINKS:
                paint_beats.paint_links(painter, theme, labels, axis, lane.rect)
            elif lane.kind is LaneKind.INTERVALS:
                views = {track: self.display.first_of(track) for track in (R_TRACK, J_TRACK)}
                gaps = {track: view.channel.gaps if view else np.empty((0, 2)) for track, view in views.items()}
                paint_series.paint_intervals(painter, theme, labels, gaps, axis, lane.rect)

    def _paint_channel(self, painter: QPainter, view: ChannelView, rect: QRectF) -> None:
        theme, axis, signal = self.theme, self.axis, self.display.shown_signal(view)
        values = self.value_axes[view] = paint_signals.signal_axis(signal, view, axis, rect)
        paint_signals.paint_missing(painter, theme, view, axis, rect)
        paint_signals.paint_signal(painter, paint_signals.signal_colour(view.channel.role, theme), signal, axis, values)
        if view is self.display.first_of(J_TRACK):
            self._paint_overlay_signals(painter, view, rect)
        paint_signals.paint_scale_bar(painter, theme, view.channel.unit, values)

    def _paint_overlay_signals(self, painter: QPainter, view: ChannelView, rect: QRectF) -> None:
        line_px = painter.fontMetrics().height()
        for index, signal in enumerate(self.overlay_signals):
            colour = self.theme.series[index % len(self.theme.series)]
            values = paint_signals.signal_axis(signal, view, self.axis, rect)
            paint_signals.paint_signal(painter, translucent(colour, 0.85), signal, self.axis, values)
            draw_text(painter, colour, QRectF(6, rect.top() + 4 + index * line_px, 300, line_px), signal.channel.name)
