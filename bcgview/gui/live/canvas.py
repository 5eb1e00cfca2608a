"""The scrolling traces."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent, QWheelEvent

from bcgview.acquire.history import History
from bcgview.acquire.session import Session
from bcgview.core.arrays import Floats, Samples
from bcgview.core.beats import J_TRACK
from bcgview.core.labels import NO_BEATS
from bcgview.core.recording import Channel, Role
from bcgview.core.segments import Segment
from bcgview.core.stretches import true_runs
from bcgview.core.tracks import TRACK_OF_ROLE
from bcgview.gui.live.shaping import MARGIN_S, SteadyScale, column_extremes, levelled, range_text
from bcgview.gui.plots.ink import Ink, Scale, colour_of
from bcgview.gui.plots.items import SIGNAL_COLOURS, Band, BeatsItem, Item, PaperItem, SpansItem, draw_scale_bar
from bcgview.gui.plots.markers import DOUBTFUL_BELOW, Look
from bcgview.gui.plots.plot import Box, ClockAxis, Plot
from bcgview.io.live_layout import LiveChannel

WIDTHS_S = (2.0, 5.0, 10.0, 20.0, 30.0, 60.0)
_BEAT_SHARE_OF_LANE = 0.6
_MARKER_LIFT_PX = 9


class _TraceItem(Item):
    """The latest samples, which have no pyramid, under their channel's name."""

    def __init__(self, colour: str, unit: str) -> None:
        super().__init__()
        self.colour, self.unit, self.name = colour, unit, ""
        self.time_s = self.values = np.empty(0)

    def draw(self, ink: Ink) -> None:
        ink.curve(self.colour, ink.x(self.time_s), ink.y(self.values))
        ink.lines("border", 0, 1, ink.width_px, 1)  # Row 0 is clipped where the lane starts between two pixels.
        ink.tag(self.colour, 6, 3 + ink.line_px / 2, self.name)
        draw_scale_bar(ink, self.unit)


class _EventsItem(Item):
    """Across the lanes: the spans that were found, and the marks that the user set, named above the lanes."""

    def __init__(self) -> None:
        super().__init__()
        self.spans: Sequence[Segment] = ()
        self.marks: Sequence[tuple[float, str]] = ()
        self.zero_s = 0.0

    def draw(self, ink: Ink) -> None:
        for span in self.spans:
            stretch = np.array([[span.start_s, span.end_s]]) - self.zero_s
            left, right = ink.x(stretch[0]).clip(0, ink.width_px).tolist()
            if right > left:
                colour = "warning" if span.kind.traits.is_movement else "muted"
                ink.fill(colour_of(colour, 0.14), stretch, top=ink.line_px + 6)
                ink.text(colour, left + 4, ink.height_px - 10, span.kind.traits.title.lower(), room_px=right - left - 4)
        free_from = 0.0
        for time_s, text in sorted(self.marks):
            if 0 <= (x := ink.x(time_s - self.zero_s)) <= ink.width_px:
                ink.lines("human", x, 2, x, ink.height_px)
                left = max(x + 2, free_from)
                free_from = left + ink.tag("human", left, 2 + ink.line_px / 2, text)


class _Lane(Box):
    def __init__(self, channel: LiveChannel, paper: Box) -> None:
        super().__init__(x_link=paper)
        self.channel, self.steady, self.track = channel, SteadyScale(), TRACK_OF_ROLE.get(channel.role, "")
        self.gaps, self.trace = SpansItem(), _TraceItem(SIGNAL_COLOURS[channel.role], channel.unit)
        self.beats = BeatsItem(self.track or J_TRACK)
        self.beats.lift_px = _MARKER_LIFT_PX
        self.add(self.gaps, self.trace, self.beats)


class LiveCanvas(Plot):
    """Shows the latest `width_s`, or a copy of the last minutes while it is frozen."""

    wheeled = Signal(float)
    """By how many pages the user wants to move."""
    _lanes: Sequence[_Lane] = ()

    def __init__(self, session: Session) -> None:
        super().__init__("Live traces")
        self.setMinimumHeight(200)
        self.width_s = 10.0
        self.zero_s = 0.0
        """Where the time axis counts from: the start of the recording, once there is one."""
        self.is_raw = False
        self.frozen: History | None = None
        self.frozen_end_s = 0.0
        self.marks: Sequence[tuple[float, str]] = ()
        self._session = session
        self.findings = session.findings
        self._paper, self._events = Box(), _EventsItem()
        self._paper.setParentItem(self.ci)
        self._axis = ClockAxis(self._paper, self.line_px + 8)
        self._paper.add(PaperItem(self._axis), self._events)
        self.ci.setContentsMargins(0, self.line_px + 6, 0, 0)
        self._lanes = [_Lane(channel, self._paper) for channel in session.layout.channels]
        for row, part in enumerate((*self._lanes, self._axis)):
            self.addItem(part, row, 0)

    def freeze(self, is_frozen: bool) -> None:
        self.frozen = self._session.history.copy() if is_frozen else None
        self.frozen_end_s = self._session.history.count / self._session.layout.fs if is_frozen else 0.0
        self.findings = self._session.findings
        self.refresh()

    def show_raw(self, is_raw: bool) -> None:
        self.is_raw = is_raw
        for lane in self._lanes:
            lane.steady = SteadyScale()
        self.refresh()

    def zoom(self, steps: int) -> None:
        self.width_s = WIDTHS_S[min(max(WIDTHS_S.index(self.width_s) + steps, 0), len(WIDTHS_S) - 1)]
        self.refresh()

    def wheelEvent(self, event: QWheelEvent) -> None:
        notches = (event.angleDelta().y() or event.angleDelta().x()) / 120
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.zoom(-round(notches))
        else:
            self.wheeled.emit(-0.1 * notches)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if self._lanes:
            self._paper.setGeometry(0, 0, self.width(), self.height() - self.line_px - 8)
            self.refresh()

    def refresh(self) -> None:
        fs, history = self._session.layout.fs, self.frozen or self._session.history
        if not self.frozen:
            self.findings = self._session.findings
        count = history.count  # Read once: what arrives while the lanes are filled is no gap.
        start_s = max((self.frozen_end_s if self.frozen else count / fs) - self.width_s, 0.0)
        end_s, zero_s = start_s + self.width_s, self.zero_s
        self._paper.show_times(start_s - zero_s, end_s - zero_s)
        self._events.set(spans=self.findings.spans, marks=self.marks, zero_s=zero_s)
        # Columns start on multiples of their size, so that a peak keeps its height as it moves.
        per_column = max(int(fs / Scale(self._paper).px_per_s), 1)
        first = math.floor((start_s - MARGIN_S) * fs / per_column) * per_column
        rows = history.rows(first, math.ceil((end_s + MARGIN_S) * fs))
        for index, lane in enumerate(self._lanes):
            channel, values = lane.channel, self._scaled(lane, rows[:, index])
            gaps = (first + true_runs(np.isnan(values))).clip(history.oldest, count) / fs - zero_s
            lane.gaps.set(bands=[Band(gaps[gaps[:, 1] > gaps[:, 0]], "danger", 0.45, hatched=True)])
            positions, shown = _thinned(values, per_column)
            name = f"{channel.name}   {range_text(values, channel)}" if self.is_raw else channel.name
            lane.trace.set(time_s=(first + positions) / fs - zero_s, values=shown, name=name)
            beats = self.findings.beats.get(lane.track, NO_BEATS).between(start_s, end_s)
            lane.beats.set(
                beats=beats.changed(time_s=beats.time_s - zero_s),
                looks=np.where(beats.confidence < DOUBTFUL_BELOW, Look.DOUBTFUL, Look.AUTOMATIC),
                channel=Channel(
                    name=channel.name, samples=values, fs=fs, role=channel.role, start_s=first / fs - zero_s
                ),
            )
        self.settle()

    def _scaled(self, lane: _Lane, raw: Samples) -> Floats:
        """The values to show, once the lane's range has followed them."""
        fs, role, steady = self._session.layout.fs, lane.channel.role, lane.steady
        if self.is_raw:
            values = raw.astype(np.float64)
            steady.enclose(values, bool(self.frozen))
        else:
            values = levelled(raw, fs, role)
            may_shrink = role is not Role.BCG or self.findings.vitals.occupancy != "empty"
            steady.follow(values, fs, bool(self.frozen), may_shrink)
        half = (steady.height or 1.0) / _BEAT_SHARE_OF_LANE / 2
        lane.show_values(steady.middle - half, steady.middle + half)
        return values


def _thinned(values: Floats, per_column: int) -> tuple[Floats, Floats]:
    """Positions and values, one a column: the extreme farther from the neighbours, which keeps every peak."""
    if per_column < 3 or len(values) < 3 * per_column:
        return np.arange(len(values), dtype=np.float64), values
    low, high = column_extremes(values, per_column)
    around = np.convolve(np.nan_to_num(low + high), (0.25, 0, 0.25), "same")
    return (np.arange(len(low)) + 0.5) * per_column, np.where(high - around > around - low, high, low)
