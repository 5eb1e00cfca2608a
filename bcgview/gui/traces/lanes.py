"""The kinds of lane. Each owns a ViewBox, and hands its items what the page and the labels hold."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtWidgets import QHBoxLayout, QToolButton, QWidget

from bcgview.core.arrays import Floats
from bcgview.core.beat_types import shown_between
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.labels import Change, Labels
from bcgview.core.pairing import pair_r_with_j
from bcgview.core.recording import Channel, Role
from bcgview.core.segments import UNUSABLE_KINDS, SegmentKind
from bcgview.core.stretches import overlapping
from bcgview.core.tracks import TRACKS
from bcgview.gui.common.icons import icon
from bcgview.gui.common.theme import themes
from bcgview.gui.editing.display import ChannelView, Display
from bcgview.gui.editing.overlays import BeatRow, Overlays, Proposal
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.plots import items
from bcgview.gui.plots.ink import Ink, Scale, colour_of
from bcgview.gui.plots.items import Band, Item, SpansItem
from bcgview.gui.plots.markers import draw_markers, draw_proposed, looks_of
from bcgview.gui.plots.plot import Box, Caption, Words
from bcgview.gui.plots.signal import DrawableSignal
from bcgview.gui.traces.ecg_paper import EcgPaperItem, true_px_per_s
from bcgview.gui.traces.series import CONTEXT_S, DoubtedItem, IntervalsItem, TrendsItem
from bcgview.gui.traces.span_bars import REVIEWED_BAR_PX, SpanBarsItem, spans_between
from bcgview.gui.traces.waves import LONGEST_PAGE_WITH_WAVES_S, WAVE_LANES, BeatValues, BeatValuesItem, WavesItem

BUTTON_PX = 24
_DIAMOND_PX = 10
_LEAST_INTERVAL_RANGE_MS = 250.0
_LEAST_TREND_RANGE = 8.0


class Setting(NamedTuple):
    """What all lanes share."""

    page: Viewport
    display: Display
    overlays: Overlays
    plot: Any
    paper: Box
    """Behind the lanes; their time is linked to it."""


def unusable_bands(labels: Labels, opacity: float) -> list[Band]:
    return [Band(labels.segments.stretches(kind), kind.traits.colour, opacity) for kind in UNUSABLE_KINDS]


def reviewed_band(labels: Labels) -> Band:
    return Band(labels.reviewed(J_TRACK), "good", height=REVIEWED_BAR_PX)


def reach_of(change: Change) -> tuple[float, float] | None:
    """The time in which the marks change, if nothing else does."""
    spans = (*change.segments_removed, *change.segments_added)
    return None if any(span.kind is not SegmentKind.DELETED for span in spans) else change.extent_s()


class Lane:
    """Its height is `fixed_px` and a share, by `weight`, of what the fixed heights leave."""

    name = ""
    weight = 0.0
    view: ChannelView | None = None

    def __init__(self, setting: Setting, *shown: Item) -> None:
        self.page, self.display, self.overlays, plot, paper = setting
        self.line_px: int = plot.line_px
        self.fixed_px = self.line_px + 2
        self.caption, self.box = Caption(plot.gutter_px - 3), Box(x_link=paper)
        for part in (self.caption, self.box):
            part.setParentItem(plot.ci)
        self.items = shown
        self.box.add(*shown)

    @property
    def rect(self) -> QRectF:
        return self.box.geometry()

    def place(self, rect: QRectF) -> None:
        self.box.setGeometry(rect)
        self.caption.setGeometry(0, rect.top(), self.caption.minimumWidth(), rect.height())

    def remove(self) -> None:
        for part in (self.caption, self.box):
            part.hide()
            part.deleteLater()

    def words(self, labels: Labels) -> list[Words]:
        return [[(self.name, "muted")]]

    def show_settings(self) -> None:
        """The display's choices or the overlays have changed."""

    def show_page(self) -> None:
        pass

    def show_labels(self, labels: Labels) -> None:
        pass

    def is_touched_by(self, change: Change) -> bool:
        return True


class TimeLane(Lane):
    def words(self, labels: Labels) -> list[Words]:
        return [[("Clock time" if self.page.clock_start else "Elapsed time", "muted")]]


class SpanLane(Lane):
    name = "Spans"

    def __init__(self, setting: Setting) -> None:
        self.bars, self._reviewed = SpanBarsItem(), SpansItem()
        super().__init__(setting, self.bars, self._reviewed)

    def lay_out(self, labels: Labels) -> None:
        self.bars.lay_out(labels.segments)
        self.bars.update()
        self.fixed_px = self.bars.row_count * (self.line_px + 4) + REVIEWED_BAR_PX + 3

    def show_labels(self, labels: Labels) -> None:
        if (spans := spans_between(labels, self.page.start_s, self.page.end_s)) != self.bars.spans:
            self.bars.set(spans=spans)
        self.bars.setVisible(bool(spans))
        self._reviewed.show_between([reviewed_band(labels)], self.page.start_s, self.page.end_s)


class _NotesItem(Item):
    """Over a channel: the names of a detector's own signals, and the beats that a mend would add and remove."""

    def __init__(self) -> None:
        super().__init__()
        self.names: Sequence[str] = ()
        self.proposed: Sequence[tuple[float, float, bool]] = ()
        """Time, height in pixels, and whether it is added."""

    def draw(self, ink: Ink) -> None:
        for index, name in enumerate(self.names):
            ink.text(index, 6, 4 + (index + 0.5) * ink.line_px, name, room_px=300)
        for time_s, y, adds in self.proposed:
            draw_proposed(ink.painter, ink.theme, QPointF(ink.x(time_s), y), adds)


class _OthersItem(Item):
    """Another rater's marks: diamonds, large enough to ring one's own where the two agree."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: Sequence[BeatRow] = ()
        self.channel: Channel | None = None

    def draw(self, ink: Ink) -> None:
        if self.channel is None or ink.px_per_s < items.MARKERS_FROM_PX_PER_S:
            return
        corners = [(0, -_DIAMOND_PX), (_DIAMOND_PX, 0), (0, _DIAMOND_PX), (-_DIAMOND_PX, 0)]
        for row in self.rows:
            time_s = row.time_s[ink.within(row.time_s)]
            x, y = ink.x(time_s), items.marker_y(self.channel, ink, time_s)
            for (x0, y0), (x1, y1) in zip(corners, [*corners[1:], corners[0]], strict=True):
                ink.lines(row.colour_index, x + x0, y + y0, x + x1, y + y1, smooth=True)


class SignalLane(Lane):
    view: ChannelView

    def __init__(
        self, setting: Setting, view: ChannelView, trace: items.SignalItem | None = None, *behind: Item
    ) -> None:
        self.view, self.name, self._setting = view, f"channel {view.channel.name}", setting
        self._trace = trace or items.SignalItem(view.raw, items.SIGNAL_COLOURS[view.channel.role], scale_bar=True)
        self._tints, self._others, self._notes = SpansItem(), _OthersItem(), _NotesItem()
        self._beats = items.BeatsItem(view.track or J_TRACK, stems_up=view.track == J_TRACK)
        self.waves = WavesItem()
        self._overlaid: dict[Channel, tuple[Box, DrawableSignal]] = {}
        self.paper = EcgPaperItem()
        super().__init__(
            setting, self.paper, *behind, self._tints, self._trace, self._others, self.waves, self._beats, self._notes
        )
        self.fixed_px = 0
        self._buttons = _Buttons(setting.plot.viewport(), self.display, view)

    def place(self, rect: QRectF) -> None:
        super().place(rect)
        for box, _ in self._overlaid.values():
            box.setGeometry(rect)
        self._buttons.move(6, int(rect.bottom()) - BUTTON_PX - 3)
        self._buttons.setVisible(rect.height() >= 2 * self.line_px + BUTTON_PX + 4)

    def remove(self) -> None:
        super().remove()
        self._overlay([])
        self._buttons.hide()
        self._buttons.deleteLater()

    def words(self, labels: Labels) -> list[Words]:
        display, view = self.display, self.view
        if display.show_filtered and view.band_hz != display.wanted_band_hz(view):
            band = "filtering…"
        elif display.show_filtered and view.band_hz:
            band = f"{view.band_hz[0]:g}–{min(view.band_hz[1], view.channel.fs / 2):.3g} Hz"
        else:
            band = "raw"
        altered = [f"gain ×{view.gain:.2g}"] * (abs(view.gain - 1) > 1e-6) + ["inverted"] * view.inverted
        hidden = sum(each.hidden for each in display.views) if view is display.visible[-1] else 0
        altered += [f"{hidden} more hidden"] * bool(hidden)
        notes = (f"{view.channel.fs:.4g} Hz · {band}", ", ".join(altered))
        return [[(view.channel.name, "text")], *([(note, "muted")] for note in notes)]

    def show_settings(self) -> None:
        bcg_count = sum(view.track == J_TRACK for view in self.display.visible)
        # Several BCG axes must not squeeze the ECG, by which they are judged.
        self.weight = {Role.BCG: 4, Role.ECG: max(3, 1.8 * bcg_count)}.get(self.view.channel.role, 3)
        self._trace.set(signal=self.display.shown_signal(self.view))
        is_raw = self._trace.signal is self.view.raw
        self._missing = items.missing_band(self.view.channel if is_raw else self.view.channel.mended)
        rows = [row for row in self.overlays.beat_rows if row.on_track and row.on_track == self.view.track]
        self._others.set(rows=rows, channel=self._trace.signal.channel)
        self._others.setVisible(bool(rows))
        traces = self.overlays.traces if self.view is self.display.first_of(J_TRACK) else ()
        if list(traces) != list(self._overlaid):
            self._overlay(traces)

    def show_page(self) -> None:
        is_ecg = self.view.channel.role is Role.ECG
        for box, signal in ((self.box, self._trace.signal), *self._overlaid.values()):
            middle, height = signal.value_range(self.page.start_s, self.page.end_s, holds_tall_beats=is_ecg)
            if is_ecg and self.display.on_paper:
                px_per_s, true_px = box.width() / self.page.width_s, true_px_per_s(self._setting.plot)
                height = self.paper.fit(height, signal.channel.unit, self.view.gain, box.height(), px_per_s, true_px)
            else:
                self.paper.hide()
            box.invertY(self.view.inverted)
            box.show_values(middle - height / self.view.gain / 2, middle + height / self.view.gain / 2)
        self.show_proposal(self.overlays.proposal)

    def show_labels(self, labels: Labels) -> None:
        track = self.view.track
        is_spoilt = track and TRACKS[track].heeds_unusable_spans
        bands = [self._missing, *(unusable_bands(labels, 0.12) if is_spoilt else ())]
        self._tints.show_between(bands, self.page.start_s, self.page.end_s)
        if track:
            beats = shown_between(labels, track, self.page.start_s, self.page.end_s)
            has_markers = self.box.width() / self.page.width_s >= items.MARKERS_FROM_PX_PER_S / 2
            looks = looks_of(beats, track, labels) if has_markers else None
            self._beats.set(beats=beats, looks=looks, channel=self._trace.signal.channel)
        self.show_waves(labels)

    def show_waves(self, labels: Labels) -> None:
        waves, channel = self.overlays.waves, self._trace.signal.channel
        is_ours = waves and waves.channel and waves.channel.name == channel.name
        is_shown = is_ours and self.display.show_waves and self.page.width_s <= LONGEST_PAGE_WITH_WAVES_S
        self.waves.show_waves(waves if is_shown else None, labels.beats(J_TRACK), channel)

    def is_touched_by(self, change: Change) -> bool:
        spans = (*change.segments_removed, *change.segments_added)
        return any(step.track in (self.view.track, R_TRACK) for step in change.tracks) or any(
            span.kind is not SegmentKind.DELETED for span in spans
        )

    def show_proposal(self, proposal: Proposal | None) -> None:
        self.paper.set(lit=proposal)
        marks = []
        if proposal and proposal.track == self.view.track:
            for times_s, adds in ((proposal.remove_s, False), (proposal.add_s, True)):
                marks += [(time_s, self.marker_y(time_s), adds) for time_s in times_s]
        self._notes.set(proposed=marks, names=[channel.name for channel in self._overlaid])
        self._notes.setVisible(bool(marks or self._overlaid))

    def marker_y(self, time_s: float) -> float:
        return float(items.marker_y(self._trace.signal.channel, Scale(self.box), np.array([time_s]))[0])

    def _overlay(self, traces: Sequence[Channel]) -> None:
        """Each has a box of its own under the lane's, for its own scale."""
        for box, _ in self._overlaid.values():
            box.hide()
            box.deleteLater()
        self._overlaid = {trace: (Box(x_link=self._setting.paper), DrawableSignal(trace)) for trace in traces}
        for index, (box, signal) in enumerate(self._overlaid.values()):
            box.setParentItem(self.box.parentItem())
            box.stackBefore(self.box)
            box.add(items.SignalItem(signal, index, 0.85))


class _Buttons(QWidget):
    def __init__(self, parent: QWidget, display: Display, view: ChannelView) -> None:
        super().__init__(parent)
        self.setCursor(Qt.CursorShape.ArrowCursor)
        layout = QHBoxLayout(self)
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
            button.setObjectName(icon_name)
            button.setIconSize(QSize(14, 14))
            button.setFixedSize(BUTTON_PX, BUTTON_PX)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.setToolTip(tip)
            button.setAccessibleName(tip)
            button.clicked.connect(lambda _checked=False, action=action: action())
            layout.addWidget(button)
        self._draw_icons()
        themes.changed.connect(self._draw_icons)

    def _draw_icons(self) -> None:
        for button in self.findChildren(QToolButton):
            button.setIcon(icon(button.objectName(), themes.current.muted))


class LinkLane(Lane):
    name = "R to J, ms"

    def __init__(self, setting: Setting) -> None:
        self._links = items.LinksItem()
        super().__init__(setting, self._links)

    def show_labels(self, labels: Labels) -> None:
        page, tracks = self.page, [labels.beats(R_TRACK), labels.beats(J_TRACK)]
        self._links.setVisible(self.box.width() / page.width_s >= items.LINKS_FROM_PX_PER_S and all(map(len, tracks)))
        if self._links.isVisible():
            r_s, j_s = (beats.between(page.start_s - 1, page.end_s + 1).time_s for beats in tracks)
            r_index, j_index = pair_r_with_j(r_s, j_s)
            alone_s = np.concatenate([np.delete(r_s, r_index), np.delete(j_s, j_index)])
            alone_s = alone_s[~overlapping(labels.unusable(J_TRACK), alone_s, alone_s + 0.3)]
            self._links.set(r_s=r_s[r_index], j_s=j_s[j_index], alone_s=alone_s)


class _ReferenceItem(Item):
    def __init__(self, track: str) -> None:
        super().__init__()
        self._track = track
        self.time_s, self.looks = np.empty(0), np.empty(0, np.intp)

    def draw(self, ink: Ink) -> None:
        x, middle, colour = ink.x(self.time_s), ink.height_px / 2, TRACKS[self._track].colour
        if ink.px_per_s < items.MARKERS_FROM_PX_PER_S:
            ink.ticks(colour, x, 4, ink.height_px - 4)
        else:
            ink.lines(colour_of(colour, 0.3), x, middle, x, ink.height_px)
            draw_markers(ink.painter, ink.theme, self._track, self.looks, x, np.full(len(x), middle))


class ReferenceLane(Lane):
    """Beats that have no trace, as from a chest strap or a list."""

    def __init__(self, setting: Setting, track: str) -> None:
        self.name = f"{track}-peaks (no {TRACKS[track].signal})"
        self._track, self._marks = track, _ReferenceItem(track)
        super().__init__(setting, self._marks)
        self.fixed_px = self.line_px + 10

    def show_labels(self, labels: Labels) -> None:
        beats = labels.beats(self._track).between(self.page.start_s, self.page.end_s)
        self._marks.set(time_s=beats.time_s, looks=looks_of(beats, self._track, labels))


class RunLane(Lane):
    def __init__(self, setting: Setting, index: int) -> None:
        self._index, self._disagreements, self._ticks = index, SpansItem(), items.TicksItem("muted", 3, -3)
        super().__init__(setting, self._disagreements, self._ticks)

    def words(self, labels: Labels) -> list[Words]:
        return [[(self.name, self._ticks.colour)]]

    def show_settings(self) -> None:
        row = self.overlays.beat_rows[self._index]
        self.name = row.name
        self._ticks.set(time_s=row.time_s, colour=row.colour_index, is_bold=True)
        self._disagreements.set(bands=[Band(np.add.outer(self.overlays.disagreements_s, (-0.1, 0.1)), "danger", 0.28)])


class IntervalLane(Lane):
    name, weight = "Intervals", 1.2

    def __init__(self, setting: Setting) -> None:
        self._intervals, self._doubted = IntervalsItem(), DoubtedItem()
        super().__init__(setting, self._doubted, self._intervals)
        self.fixed_px = 2 * self.line_px

    def show_page(self) -> None:
        self._doubted.show_page(self.overlays.doubted, self.page.start_s, self.page.end_s)

    def words(self, labels: Labels) -> list[Words]:
        tracks = [TRACKS[name] for name in TRACKS if name in labels.tracks]
        legend = [(f"{'○' if each.symbol == 'o' else '●'} {each.name}-{each.name}", each.colour) for each in tracks]
        return [[(self.name, "text")], [("ms", "muted"), *legend]]

    def show_labels(self, labels: Labels) -> None:
        self._intervals.series = {track: self._intervals_ms(labels, track) for track in reversed(TRACKS)}
        self._intervals.fit([ms for _, ms in self._intervals.series.values()], _LEAST_INTERVAL_RANGE_MS)

    def _intervals_ms(self, labels: Labels, track: str) -> tuple[Floats, Floats]:
        time_s, view = labels.beats(track).time_s, self.display.first_of(track)
        time_s = time_s[Scale(self.box).within(time_s, CONTEXT_S)]
        breaks = np.vstack([view.channel.mended.gaps, labels.unusable(track)]) if view else labels.unusable(track)
        intervals_ms = 1000 * np.diff(time_s)
        if len(time_s):
            met = breaks[(breaks[:, 1] > time_s[0]) & (breaks[:, 0] <= time_s[-1])]
            for first, stop in np.searchsorted(time_s, met).tolist():
                intervals_ms[max(first - 1, 0) : stop] = np.nan
        return time_s[1:], intervals_ms


class WaveLane(Lane):
    weight = 1.2

    def __init__(self, setting: Setting, name: str) -> None:
        self.name, self._item = name, BeatValuesItem()
        super().__init__(setting, self._item)
        self.fixed_px = 2 * self.line_px

    def words(self, labels: Labels) -> list[Words]:
        unit, series, _ = self._item.values
        return [[(self.name, "text")], [*[(unit, "muted")] * bool(unit), *(each[:2] for each in series)]]

    def show_settings(self) -> None:
        self._item.values = WAVE_LANES[self.name](self.overlays.waves) if self.overlays.waves else BeatValues()

    def show_page(self) -> None:
        self._item.fit_to_page()


class TrendLane(Lane):
    """A line, or on a page too short for it to move, a row of words."""

    def __init__(self, setting: Setting, name: str) -> None:
        self.name, self._item = name, TrendsItem()
        super().__init__(setting, self._item)

    @property
    def is_readout(self) -> bool:
        return self._item.is_readout

    @property
    def suits_a_readout(self) -> bool:
        return any(self.page.width_s <= trend.window_s for trend in self._item.trends)

    def words(self, labels: Labels) -> list[Words]:
        if self.is_readout:
            return super().words(labels)
        trends = self._item.trends
        legend = [(trend.name, trend.colour) for trend in trends if len(trends) > 1]
        return [[(self.name, "text")], [(trends[0].unit, "muted"), *legend]]

    def show_settings(self) -> None:
        self._item.trends = [trend for trend in self.overlays.trends if trend.lane == self.name]
        self._item.is_readout = self.suits_a_readout
        self.weight, self.fixed_px = (0.0, self.line_px + 4) if self.is_readout else (0.35, 2 * self.line_px)

    def show_page(self) -> None:
        scale = Scale(self.box)
        near = [trend.values[scale.within(trend.time_s, CONTEXT_S)] for trend in self._item.trends]
        self._item.fit(near, _LEAST_TREND_RANGE)
