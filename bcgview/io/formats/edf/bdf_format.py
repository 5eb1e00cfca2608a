"""The bytes of a BDF+ file. Positions are counted in samples, so that they hold whatever the rate turns out to be."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from bcgview.io.formats.edf.header import SignalHeader, general_header, signal_headers
from bcgview.io.live_layout import FULL_24_BITS, Layout, Rows

_LONGEST_RECORD_S = 0.8
"""With the time that samples take to reach the writer, a kill then costs less than a second."""
TIME_STAMP_BYTES = 18


@dataclass(eq=False, slots=True)
class Note:
    """An annotation. Its size does not change as it grows, so it can be rewritten in place."""

    first: int
    stop: int
    texts: tuple[str, ...]
    position: int | None = None
    """Where it lies in the file, once it does."""


def samples_per_record(fs: float) -> int:
    """If possible, a number whose duration the header's six decimals give exactly."""
    most = math.floor(_LONGEST_RECORD_S * fs)
    exact = (count for count in range(most, most // 2, -1) if abs(math.remainder(count / fs * 1e6, 1)) < 1e-4)
    return next(exact, most)


@dataclass(frozen=True)
class BdfFormat:
    layout: Layout
    start_time: datetime
    per_record: int
    record_us: int
    note_bytes: int
    """The room for annotations in each record; a multiple of 3."""

    @property
    def header_bytes(self) -> int:
        return 256 * (len(self.layout.channels) + 2)

    @property
    def signal_bytes(self) -> int:
        return 3 * self.per_record * len(self.layout.channels)

    @property
    def record_bytes(self) -> int:
        return self.signal_bytes + self.note_bytes

    def header(self, records: int, measured_fs: float) -> bytes:
        return self.general_header(records, measured_fs) + self._signal_headers()

    def general_header(self, records: int, measured_fs: float) -> bytes:
        """The part that changes as the file grows."""
        remark = "" if math.isnan(measured_fs) else f"measured-rate={measured_fs:.4f}Hz"
        record_s, signals = f"{self.record_us / 1e6:.6f}", len(self.layout.channels) + 1
        return general_header("BDF", self.start_time, self.layout.simulated, records, record_s, signals, remark)

    def _signal_headers(self) -> bytes:
        signals = [
            SignalHeader.of(number, each.name, each.role, each.unit, each.physical, each.digital, self.per_record)
            for number, each in enumerate(self.layout.channels, 1)
        ]
        return signal_headers([*signals, SignalHeader.for_annotations("BDF", FULL_24_BITS, self.note_bytes // 3)])

    def time_stamp(self, record: int) -> bytes:
        return f"+{self._onset_s(record * self.per_record):.6f}\x14\x14\0".encode()

    def note(self, note: Note) -> bytes:
        duration_s = (note.stop - note.first) * self.record_us / self.per_record / 1e6
        texts = "\x14".join(note.texts)
        return f"+{self._onset_s(note.first):.6f}\x15{duration_s:013.6f}\x14{texts}\x14\0".encode(errors="replace")

    def _onset_s(self, sample: int) -> float:
        return (self.start_time.microsecond + sample * self.record_us / self.per_record) / 1e6


def packed(digital: Rows) -> bytes:
    """A record's samples: channel after channel, three bytes each."""
    return np.ascontiguousarray(digital.T, "<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
