"""Listening to a serial port before connecting, to show what it sends."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass, field

from bcgview.acquire.ports import PORT_ERRORS, open_port, read_waiting
from bcgview.acquire.preview import LOOK_S, Field, Preview
from bcgview.acquire.serial_source import PATIENCE_S
from bcgview.acquire.stream import HOST_CLOCK
from bcgview.core.errors import UserError

_LOOK_EVERY_S = 0.25


@dataclass(frozen=True)
class Glimpse:
    fields: list[Field] = field(default_factory=list)
    """With the guessed uses."""
    rate_hz: float = math.nan
    dropped_lines: int = 0
    problem: str = ""


class PortWatch:
    """Keeps `glimpse` up to date until it is closed."""

    def __init__(self, device: str, baud: int) -> None:
        self.glimpse = Glimpse()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(device, baud), name="port preview", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _run(self, device: str, baud: int) -> None:
        preview = Preview(keep_s=2 * LOOK_S)
        try:
            with open_port(device, baud) as port:
                began_s = looked_s = HOST_CLOCK.now_s()
                while not self._closing.wait(0.005):
                    preview.feed(read_waiting(port), now_s := HOST_CLOCK.now_s())
                    if now_s - looked_s >= _LOOK_EVERY_S:
                        looked_s, fields = now_s, preview.fields({}, {})
                        problem = "" if fields or now_s - began_s < PATIENCE_S else preview.complaint(device, baud)
                        self.glimpse = Glimpse(fields, preview.rate_hz(), preview.parser.dropped, problem)
        except UserError as error:
            self.glimpse = Glimpse(problem=str(error))
        except PORT_ERRORS:
            self.glimpse = Glimpse(problem=f"{device} was unplugged. Plug it in, then press Listen.")
