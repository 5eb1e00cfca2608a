"""Sending the samples on over a serial port, in lines that the app on another computer reads without any setting."""

from __future__ import annotations

import json
import math
import queue
import threading
from contextlib import suppress

import numpy as np

from bcgview.acquire.lines import DESCRIPTION_MARK
from bcgview.acquire.ports import PORT_ERRORS, open_port
from bcgview.acquire.settings import BAUD_RATES
from bcgview.core.errors import UserError
from bcgview.io.live_layout import Layout, Rows

_COUNTER_WRAP = 2**16
_BITS_PER_BYTE = 10
_DESCRIBE_EVERY_S = 1.0
_MOST_WAITING_BLOCKS = 100


class Forwarder:
    """Nobody need be listening: what cannot be sent is dropped, and the counter shows the receiver how much."""

    def __init__(self, device: str, baud: int, layout: Layout) -> None:
        self._device, self._baud, self._layout = device, baud, layout
        self._description = DESCRIPTION_MARK + json.dumps(layout.fields(), separators=(",", ":")).encode() + b"\n"
        line_bytes = 6 + sum(max(len(str(end)) for end in channel.digital) + 1 for channel in layout.channels)
        needed = _BITS_PER_BYTE * (line_bytes * layout.fs + len(self._description) / _DESCRIBE_EVERY_S)
        if 0 < baud < needed:
            enough = next((rate for rate in BAUD_RATES if rate >= needed), math.ceil(needed))
            raise UserError(f"{baud} baud is too slow to forward these channels. Use {enough} or more at both ends.")
        self._port = open_port(device, baud)
        self._described_at = -math.inf
        self._blocks: queue.Queue[tuple[int, Rows]] = queue.Queue(_MOST_WAITING_BLOCKS)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="forwarder", daemon=True)
        self._thread.start()

    def send(self, first: int, rows: Rows) -> None:
        with suppress(queue.Full):
            self._blocks.put_nowait((first, rows))

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        while not (self._closing.is_set() and (self._blocks.empty() or self._port is None)):
            try:
                data = self._lines(*self._blocks.get(timeout=0.05))
                self._port = self._port or open_port(self._device, self._baud)
                piece_bytes = max(self._baud // _BITS_PER_BYTE // 10, 1)
                for start in range(0, len(data), piece_bytes):
                    self._port.write(data[start : start + piece_bytes])
            except (queue.Empty, UserError):
                pass
            except PORT_ERRORS:
                self._drop_port(discard=True)
        self._drop_port(discard=False)

    def _drop_port(self, discard: bool) -> None:
        port, self._port = self._port, None
        if port and discard:
            # Closing would wait for the unsent bytes. The description that follows spoils a line that was cut.
            self._described_at = -math.inf
            with suppress(*PORT_ERRORS):
                port.reset_output_buffer()
        if port:
            with suppress(*PORT_ERRORS):
                port.close()

    def _lines(self, first: int, rows: Rows) -> bytes:
        columns = [channel.to_digital(rows[:, index]) for index, channel in enumerate(self._layout.channels)]
        table = np.column_stack([(first + np.arange(len(rows))) % _COUNTER_WRAP, *columns])
        text = "".join(",".join(f"{value:.0f}" for value in row) + "\n" for row in table.tolist()).encode()
        if first - self._described_at < _DESCRIBE_EVERY_S * self._layout.fs:
            return text
        self._described_at = first
        return self._description + text
