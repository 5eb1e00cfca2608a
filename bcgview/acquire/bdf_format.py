"""The bytes of a BDF+ file. Positions are counted in samples, so that they hold whatever the rate turns out to be."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

import numpy as np

from bcgview.acquire.stream import FULL_24_BITS, Layout, Rows
from bcgview.io.formats.edf_file import ROLE_MARK, SIMULATED_MARK

_LONGEST_RECORD_S = 0.8
"""With the time that samples take to reach the writer, a kill then costs less than a second."""
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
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
        start = self.start_time
        equipment = SIMULATED_MARK if self.layout.simulated else "BCGView"
        measured = "" if math.isnan(measured_fs) else f" measured-rate={measured_fs:.4f}Hz"
        fields = (
            ("X X X X", 80),
            (f"Startdate {start.day:02d}-{_MONTHS[start.month - 1]}-{start.year} X X {equipment}{measured}", 80),
            (f"{start:%d.%m.%y%H.%M.%S}", 16),
            (self.header_bytes, 8),
            ("BDF+C", 44),
            (records, 8),
            (f"{self.record_us / 1e6:.6f}", 8),
            (len(self.layout.channels) + 1, 4),
        )
        return b"\xffBIOSEMI" + _fixed(fields)

    def _signal_headers(self) -> bytes:
        signals = [
            (
                _ascii(channel.name).strip() or f"{channel.role.upper()} {number}",
                ROLE_MARK + channel.role,
                _ascii(channel.unit),
                *map(_short_number, channel.physical),
                *channel.digital,
                "",
                self.per_record,
                "",
            )
            for number, channel in enumerate(self.layout.channels, 1)
        ]
        signals.append(("BDF Annotations", "", "", -1, 1, *FULL_24_BITS, "", self.note_bytes // 3, ""))
        widths = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
        return _fixed((signal[index], width) for index, width in enumerate(widths) for signal in signals)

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


def _fixed(fields: Iterable[tuple[object, int]]) -> bytes:
    return "".join(str(value)[:width].ljust(width) for value, width in fields).encode()


def _short_number(value: float) -> str:
    """As many digits as eight characters hold: -0.000792 becomes -792e-6."""
    for digits in range(8, 0, -1):
        plain = f"{value:.{digits}g}"
        _, figures, exponent = Decimal(plain).normalize().as_tuple()
        for text in (plain, f"{'-' * (value < 0)}{''.join(map(str, figures))}e{exponent}"):
            if len(text) <= 8:
                return text
    raise ValueError(f"{value} does not fit a header's field")


def _ascii(text: str) -> str:
    return "".join(each for each in unicodedata.normalize("NFKD", text).replace("\u03bc", "u") if " " <= each <= "~")
