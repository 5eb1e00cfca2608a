"""What the first lines from a serial port show: their fields, their rate, or what is wrong."""

from __future__ import annotations

import math
import re
from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bcgview.acquire.line_clock import Ticking, find_ticking
from bcgview.acquire.lines import Line, LineParser, decimals_of
from bcgview.acquire.settings import Use
from bcgview.core.recording import Role
from bcgview.io.live_layout import Rows
from bcgview.io.roles import propose_roles, role_by_name, words_of

LOOK_S = 2.0
_FEWEST_LINES = 10
_USUAL_RATES_HZ = (10, 20, 25, 50, 62.5, 100, 125, 128, 200, 250, 256, 400, 500, 512, 800, 1000, 1024, 2000, 4000)
_TIME_NAME = re.compile(r"(t|ts|time\w*|millis|micros|[mu]s)( \w+)?")
_COUNTER_NAME = re.compile(r"n|i|seq\w*|count\w*|cnt|index|idx|sample|packet")


@dataclass(frozen=True, eq=False)
class Field:
    key: str
    """Its label, or its number from 1."""
    name: str
    use: Use
    values: Rows
    decimals: int
    ticking: Ticking | None
    """How it counts, if it could be a counter or a time."""


class Preview:
    def __init__(self, keep_s: float = math.inf) -> None:
        self.parser = LineParser()
        self.batches: deque[tuple[float, list[Line]]] = deque()
        self._keep_s = keep_s
        self._latest_bytes = b""

    def feed(self, data: bytes, now_s: float) -> None:
        self._latest_bytes = (self._latest_bytes + data)[-2000:]
        if lines := self.parser.feed(data):
            self.batches.append((now_s, lines))
        while self.batches and self.batches[0][0] < now_s - self._keep_s:
            self.batches.popleft()

    @property
    def span_s(self) -> float:
        return self.batches[-1][0] - self.batches[0][0] if self.batches else 0.0

    def usual_lines(self) -> list[Line]:
        """Those of the commonest shape. None while they are few, or are only chance finds in noise."""
        lines = [line for _, batch in self.batches for line in batch]
        labels, count = (Counter(line.labels for line in lines).most_common(1) or [((), 0)])[0]
        return [line for line in lines if line.labels == labels] if count >= _FEWEST_LINES and self._is_text else []

    def fields(self, uses: Mapping[str, str], names: Mapping[str, str]) -> list[Field]:
        """With the user's choices, by key or by the name that the rig gives, in place of the guesses."""
        lines = self.usual_lines()
        fields = []
        for number, field in enumerate(self._guessed_fields(lines) if lines else [], 1):
            keys = (field.key, field.name, str(number))
            use = next((Use(uses[key]) for key in keys if key in uses), field.use)
            name = next((names[key] for key in keys if names.get(key)), field.name)
            fields.append(replace(field, name=name, use=use))
        return fields

    def rate_hz(self) -> float:
        """By the host's clock, rounded to a usual rate if one is near. NaN until there is enough to tell."""
        if self.parser.described:
            return self.parser.described.fs
        if self.span_s < LOOK_S / 4:
            return math.nan
        time_s = np.array([now_s for now_s, _ in self.batches])
        counts = np.cumsum([len(lines) for _, lines in self.batches])
        rate_hz = float(np.polyfit(time_s - time_s[0], counts, 1)[0])
        usual_hz = min(_USUAL_RATES_HZ, key=lambda each: abs(rate_hz / each - 1))
        return float(usual_hz if abs(rate_hz / usual_hz - 1) < 0.015 else f"{rate_hz:.3g}")

    def complaint(self, port: str, baud: int) -> str:
        """Why there are no fields."""
        if not self._latest_bytes:
            return f"{port} sends nothing. Check that it is the rig's port, and that the rig is running."
        if not self._is_text:
            return (
                f"What {port} sends is not text, so {baud} is probably the wrong baud rate. "
                "Choose the number in the sketch's Serial.begin."
            )
        last = self._latest_bytes.decode(errors="replace").strip().splitlines()[-2:] or [""]
        shown = "".join(filter(str.isprintable, last[0].replace("\t", " ")))[:60]
        return (
            f'{port} sends too few lines of numbers; one reads "{shown}". '
            "Check the baud rate, and make the rig print a line such as 512,-13,48 at least ten times a second."
        )

    @property
    def _is_text(self) -> bool:
        recent = self._latest_bytes[-400:].decode(errors="replace")
        odd = sum(letter == "\ufffd" or not (letter.isprintable() or letter in "\t\r\n") for letter in recent)
        return odd <= 0.2 * len(recent)

    def _guessed_fields(self, lines: list[Line]) -> list[Field]:
        columns = np.array([line.values for line in lines]).T
        header = self.parser.headers.get(len(columns), ("",) * len(columns))
        described = self.parser.described
        if described and len(described.channels) + 1 != len(columns):
            described = None
        if described:
            header = ("n", *(channel.name for channel in described.channels))
        fields: list[Field] = []
        for index, (label, heading, values) in enumerate(zip(lines[0].labels, header, columns, strict=True)):
            decimals = max(decimals_of(line.texts[index]) for line in lines[-500:])
            name = label or heading or f"Field {index + 1}"
            is_time = bool(_TIME_NAME.fullmatch(words_of(name)))
            ticking = find_ticking(values, 10.0**-decimals, is_time)
            named_so = is_time or _COUNTER_NAME.fullmatch(words_of(name))
            is_signal = role_by_name(name) in (Role.ECG, Role.BCG) or (described and index)
            is_clock = ticking and len(columns) > 1 and not is_signal and (named_so or ticking.is_steady)
            is_first = all(field.use is not Use.CLOCK for field in fields)
            use = (Use.CLOCK if is_first else Use.IGNORE) if is_clock else Use.OTHER
            fields.append(Field(label or str(index + 1), name, use, values, decimals, ticking))
        signals = [index for index, field in enumerate(fields) if field.use is Use.OTHER]
        for index, role in zip(signals, propose_roles([fields[index].name for index in signals]), strict=True):
            stated = described.channels[index - 1].role if described else role
            fields[index] = replace(fields[index], use=Use(stated))
        return fields
