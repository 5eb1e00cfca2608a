"""The names and controls to the left of the lanes."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QToolButton, QWidget

from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.gui.common.icons import icon
from bcgview.gui.common.theme import themes
from bcgview.gui.editing.display import ChannelView
from bcgview.gui.traces.canvas import TraceCanvas
from bcgview.gui.traces.geometry import Lane, LaneKind
from bcgview.gui.traces.paint_beats import row_colour
from bcgview.gui.traces.pen import draw_lines, draw_text

_INDENT_PX = 10
_BUTTON_PX = 24


class Gutter(QWidget):
    def __init__(self, canvas: TraceCanvas) -> None:
        super().__init__()
        self._canvas = canvas
        self._controls: dict[ChannelView, QWidget] = {}
        self._active = canvas.time_cursor.view
        self._tracks = set(canvas.document.labels.tracks)
        self.setFont(canvas.font())
        self.setFixedWidth(max(4 * _BUTTON_PX + 16, self.fontMetrics().horizontalAdvance("1000 Hz · 0.5–40 Hz") + 18))
        canvas.restacked.connect(self._place_controls)
        canvas.time_cursor.moved.connect(self._follow_cursor)
        canvas.document.changed.connect(self._follow_tracks)
        themes.changed.connect(self._restyle)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        cursor = self._canvas.time_cursor
        cursor.pin(cursor.time_s, self._canvas.lane_at(event.position().y()).view)
        self._canvas.setFocus()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = themes.current
        with QPainter(self) as painter:
            for lane in self._canvas.lanes:
                if lane.view is self._active:
                    painter.fillRect(QRectF(0, lane.rect.top(), 3, lane.rect.height()), QColor(theme.accent))
                self._paint_caption(painter, lane)
            bottoms = [lane.rect.bottom() for lane in self._canvas.lanes[:-1]]
            draw_lines(painter, theme.border, 0, bottoms, self.width(), bottoms)
            draw_lines(painter, theme.border, self.width() - 1, 0, self.width() - 1, self.height())

    def _paint_caption(self, painter: QPainter, lane: Lane) -> None:
        line_px = self.fontMetrics().height()
        top = lane.rect.top() + (3 if lane.weight else (lane.rect.height() - line_px) / 2)
        for number, parts in enumerate(self._caption(lane)):
            box = QRectF(_INDENT_PX, top + number * line_px, self.width() - _INDENT_PX - 3, line_px)
            if number and box.bottom() > lane.rect.bottom():
                break
            font = self.font()
            font.setBold(bool(lane.weight) and number == 0)
            painter.setFont(font)
            for text, colour in parts:
                draw_text(painter, colour, box, text)
                box.setLeft(box.left() + painter.fontMetrics().horizontalAdvance(f"{text}  "))

    def _caption(self, lane: Lane) -> list[list[tuple[str, str]]]:
        """Lines of coloured words."""
        theme = themes.current
        if lane.view:
            return [[(lane.view.channel.name, theme.text)], *([(line, theme.muted)] for line in self._notes(lane.view))]
        if lane.row:
            return [[(lane.row.name, row_colour(lane.row, theme))]]
        if lane.trends:
            legend = [(trend.name, getattr(theme, trend.colour)) for trend in lane.trends if len(lane.trends) > 1]
            return [[(lane.trends[0].lane, theme.text)], [(lane.trends[0].unit, theme.muted), *legend]]
        if lane.kind is LaneKind.INTERVALS:
            tracks = {J_TRACK: ("● J-J", theme.j_peak), R_TRACK: ("○ R-R", theme.r_peak)}
            return [
                [("Intervals", theme.text)],
                [("ms", theme.muted), *(tracks[each] for each in tracks if each in self._tracks)],
            ]
        clock = "Clock time" if self._canvas.viewport.clock_start else "Elapsed time"
        return [[({LaneKind.SPANS: "Spans", LaneKind.LINKS: "R to J, ms"}.get(lane.kind, clock), theme.muted)]]

    def _notes(self, view: ChannelView) -> list[str]:
        display = self._canvas.display
        if display.show_filtered and view.band_hz != display.wanted_band_hz(view):
            band = "filtering…"
        elif display.show_filtered and view.band_hz:
            band = f"{view.band_hz[0]:g}–{min(view.band_hz[1], view.channel.fs / 2):.3g} Hz"
        else:
            band = "raw"
        altered = [f"gain ×{view.gain:.2g}"] * (abs(view.gain - 1) > 1e-6) + ["inverted"] * view.inverted
        hidden = sum(each.hidden for each in display.views) if view is display.visible[-1] else 0
        altered += [f"{hidden} more hidden"] * bool(hidden)
        return [f"{view.channel.fs:.4g} Hz · {band}", ", ".join(altered)]

    def _follow_cursor(self) -> None:
        if self._active is not self._canvas.time_cursor.view:
            self._active = self._canvas.time_cursor.view
            self.update()

    def _follow_tracks(self) -> None:
        if self._tracks != (tracks := set(self._canvas.document.labels.tracks)):
            self._tracks = tracks
            self.update()

    def _restyle(self) -> None:
        for controls in self._controls.values():
            controls.deleteLater()
        self._controls.clear()
        self._place_controls()

    def _place_controls(self) -> None:
        room_px = 2 * self.fontMetrics().height() + _BUTTON_PX + 4
        lanes = {lane.view: lane for lane in self._canvas.lanes if lane.view and lane.rect.height() >= room_px}
        for view, lane in lanes.items():
            if view not in self._controls:
                self._controls[view] = self._make_controls(view)
            self._controls[view].move(6, int(lane.rect.bottom()) - _BUTTON_PX - 1)
        for view, controls in self._controls.items():
            controls.setVisible(view in lanes)
        self.update()

    def _make_controls(self, view: ChannelView) -> QWidget:
        display = self._canvas.display
        controls = QWidget(self)
        layout = QHBoxLayout(controls)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        buttons: tuple[tuple[str, str, Callable[[], None]], ...] = (
            ("minus", "Less gain", partial(display.step_gain, view, -1)),
            ("plus", "More gain", partial(display.step_gain, view, 1)),
            ("swap-vertical", "Invert", partial(display.toggle_inverted, view)),
            ("eye-off-outline", "Hide; View ▸ Channels brings it back", partial(display.toggle_hidden, view)),
        )
        for icon_name, tip, action in buttons:
            button = QToolButton()
            button.setIcon(icon(icon_name, themes.current.muted))
            button.setIconSize(QSize(14, 14))
            button.setFixedSize(_BUTTON_PX, _BUTTON_PX)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.setToolTip(tip)
            button.setAccessibleName(tip)
            button.clicked.connect(lambda _checked=False, action=action: action())
            layout.addWidget(button)
        return controls
