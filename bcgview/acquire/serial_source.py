"""A rig that prints its samples to a serial port."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from bcgview.acquire.line_clock import LineClock
from bcgview.acquire.lines import Line
from bcgview.acquire.pace import Pace
from bcgview.acquire.ports import PORT_ERRORS, list_ports, open_port, read_waiting
from bcgview.acquire.preview import LOOK_S, Field, Preview
from bcgview.acquire.rounding import RoundingWatch
from bcgview.acquire.settings import RigSettings, Use
from bcgview.acquire.stream import HOST_CLOCK, HostClock, Source
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.core.recording import Role
from bcgview.io.live_layout import Layout, LiveChannel, Rows
from bcgview.io.roles import unique_names

PATIENCE_S = 6.0
"""Opening the port restarts many boards, which are then silent for a second or two."""
_PAUSE_S = 0.005
_SILENT_S = 2.0
_RETRY_S = 0.25
_GAP_LAG_S = 0.5
"""A gap is filled this far behind the clock, so that a counter can still give its exact length."""
_COUNTER_SLACK_S = 2.0
_LONGEST_FILL_S = 60.0


class SerialSource(Source):
    def __init__(self, settings: RigSettings, clock: HostClock = HOST_CLOCK) -> None:
        self._settings, self._clock = settings, clock
        self._port: Any = None
        self._identity = ""
        self._preview = Preview()
        self._parser = self._preview.parser
        self._labels: tuple[str, ...] = ()
        self._columns: list[int] = []
        self._line_clock: LineClock | None = None
        self._clock_column = 0
        self._described: Layout | None = None
        """Set if the lines come from `bcgview record --forward`, and hold a file's whole numbers."""
        self._misfits = 0
        self._first_rows: list[Rows] = []
        self._interrupted = False
        self._filled = 0
        """Rows of the present gap that were given out before its length was known."""
        self._quiet_since_s = math.inf
        self._tried_s = self._began_s = 0.0

    def open(self, progress: Progress) -> None:
        settings, preview = self._settings, self._preview
        self._port = open_port(settings.port, settings.baud)
        self._identity = next((each.identity for each in list_ports() if each.device == settings.port), "")
        self._began_s = self._clock.now_s()
        while (waited_s := self._clock.now_s() - self._began_s) < PATIENCE_S and preview.span_s < LOOK_S:
            progress(max(waited_s / PATIENCE_S, preview.span_s / LOOK_S))
            try:
                preview.feed(self._receive(), self._clock.now_s())
            except PORT_ERRORS:
                raise UserError(f"{settings.port} was unplugged. Plug it in and connect again.") from None
        fields = preview.fields(settings.uses, settings.names)
        if not fields:
            raise UserError(preview.complaint(settings.port, settings.baud))
        self._labels = preview.usual_lines()[0].labels
        guessed = enumerate(preview.fields({}, {}), 1)
        self.field_keys = frozenset(key for number, field in guessed for key in (field.key, field.name, str(number)))
        self._choose(fields)
        self.pace, self._rounding = Pace(self.layout.fs), RoundingWatch(self.layout)
        self._first_rows = [self._place(lines, now_s) for now_s, lines in preview.batches]
        self.waiting = self.pace.count
        preview.batches.clear()

    def read(self) -> Rows:
        if self._first_rows:
            rows, self._first_rows, self.waiting = np.vstack(self._first_rows), [], 0
            return rows
        if self._port is None:
            self._reconnect()
        lines: list[Line] = []
        try:
            lines = self._parser.feed(self._receive()) if self._port else []
        except PORT_ERRORS:
            self.close()
            self._parser.restart()
            self._interrupted = True
            self.problem = f"{self._settings.port} is unplugged. Plug it in again: it reconnects by itself."
        now_s = self._clock.now_s()
        rows = self._place(lines, now_s)
        if len(rows):
            self.problem, self._quiet_since_s = "", math.inf
            return rows
        self._quiet_since_s = min(self._quiet_since_s, now_s)
        if self._port and now_s - self._quiet_since_s > _SILENT_S:
            self._interrupted = True
            self.problem = f"No samples come from {self._settings.port}. Check that the rig is running as before."
        if not self._interrupted:
            return rows
        due = self.pace.skip(min(self.pace.overdue(now_s - _GAP_LAG_S), round(_LONGEST_FILL_S * self.layout.fs)))
        self._filled += due
        return self.layout.missing(due)

    def close(self) -> None:
        if self._port:
            with suppress(*PORT_ERRORS):
                self._port.close()
        self._port = None

    def _receive(self) -> bytes:
        self._clock.sleep(_PAUSE_S)
        return read_waiting(self._port)

    def _reconnect(self) -> None:
        self._clock.sleep(4 * _PAUSE_S)
        if self._clock.now_s() - self._tried_s >= _RETRY_S:
            self._tried_s = self._clock.now_s()
            renamed = (
                [each.device for each in list_ports() if each.identity == self._identity] if self._identity else []
            )
            with suppress(UserError):
                self._port = open_port((renamed or [self._settings.port])[0], self._settings.baud)
                self._quiet_since_s = math.inf

    def _choose(self, fields: Sequence[Field]) -> None:
        clocks = [index for index, field in enumerate(fields) if field.use is Use.CLOCK]
        if clocks:
            self._clock_column, field = clocks[0], fields[clocks[0]]
            if not field.ticking:
                raise UserError(f'"{field.name}" does not count up, so it is no counter or time. Choose another use.')
            self._line_clock = LineClock(field.ticking)
        self._columns = [index for index, field in enumerate(fields) if field.use not in (Use.CLOCK, Use.IGNORE)]
        described = self._parser.described
        if described and len(described.channels) + 1 == len(fields) and 0 not in self._columns:
            self._described = described
        channels = [
            replace(described.channels[index - 1], name=fields[index].name, role=Role(fields[index].use))
            if described and self._described
            else _channel_for(fields[index])
            for index in self._columns
        ]
        names = unique_names(channel.name for channel in channels)
        fs = self._settings.serial_fs or self._preview.rate_hz()
        if math.isnan(fs):
            raise UserError(f"{self._settings.port} stopped before its rate could be measured. Check the rig.")
        self.layout = Layout(
            f"Serial port {self._settings.port}",
            fs,
            tuple(replace(channel, name=name) for channel, name in zip(channels, names, strict=True)),
            bool(described and described.simulated),
        )

    def _place(self, lines: Sequence[Line], now_s: float) -> Rows:
        """The lines' samples, with a row of NaN for each line that is known to be lost."""
        sure: list[tuple[int | None, list[float]]] = []
        for line in lines:
            values = self._in_order(line)
            if values is None:
                self._misfits += 1
            elif self._line_clock:
                sure += self._line_clock.take(values[self._clock_column], [values[index] for index in self._columns])
            else:
                sure.append((0, [values[index] for index in self._columns]))
        self.dropped_lines = (
            self._parser.dropped + self._misfits + (self._line_clock.garbled if self._line_clock else 0)
        )
        if not sure:
            return self.layout.missing(0)
        losses = [self._lost_ahead(lost, len(sure) - index, now_s) for index, (lost, _) in enumerate(sure)]
        rows = self.layout.missing(len(sure) + sum(losses))
        rows[np.cumsum(losses) + np.arange(len(sure))] = [values for _, values in sure]
        self.pace.arrived(len(sure), now_s)
        for column, channel in enumerate(self.layout.channels if self._described else ()):
            rows[:, column] = channel.to_physical(rows[:, column])
        self._rounding.look_at(rows)
        self.notice = self._rounding.notice
        return rows

    def _in_order(self, line: Line) -> Sequence[float] | None:
        """None if the line is not like the first ones, or its sender now describes other channels."""
        if self._described and self._described != self._parser.described:
            return None
        if line.labels == self._labels:
            return line.values
        if len(set(line.labels)) == len(line.labels) and sorted(line.labels) == sorted(self._labels):
            return [line.values[line.labels.index(label)] for label in self._labels]
        return None

    def _lost_ahead(self, counted: int | None, arrived: int, now_s: float) -> int:
        """The rig's own count is believed as far as the host's clock allows. Otherwise the clock decides."""
        if counted == 0 and not self._interrupted:
            return 0
        by_clock, slack = self.pace.overdue(now_s) - arrived, _COUNTER_SLACK_S * self.layout.fs
        interrupted, filled, self._interrupted, self._filled = self._interrupted, self._filled, False, 0
        if self._line_clock and counted is not None:
            # After a hold-up of our own, the lines that waited arrive first, and the loss shows only behind them.
            behind = (now_s - self._began_s) * self.pace.fs * 1.02 - self.pace.count
            if (
                counted >= filled and abs(counted - filled - by_clock) <= slack
                if interrupted
                else counted <= max(behind, 0) + slack
            ):
                self.pace.count += counted - filled
                return counted - filled
        return self.pace.skip(max(by_clock, 0 if filled else 1))


def _channel_for(field: Field) -> LiveChannel:
    with_unit = re.fullmatch(r"(.+?) ?[(\[]([^\])]{1,8})[)\]]", field.name)
    name, unit = with_unit.groups() if with_unit else (field.name, "")
    known = field.values[np.isfinite(field.values)]
    low, high = np.percentile(known, (1, 99)).tolist() if len(known) else (0.0, 0.0)
    return LiveChannel.fitting(name, Role(field.use), unit, low, high, min(field.decimals, 15))
