"""The structure of EDF, EDF+ and BDF files: the header, the data records and the annotations.

The libraries refuse or flatten what people really have: EDF+D, a record count of -1, a cut-off record, stray bytes.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from bcgview.core.errors import UserError

SIMULATED_MARK = "BCGView-simulated"
ROLE_MARK = "BCGView role: "
UNIT_MARK = "; unit: "
GAP_MARK = "No samples in signal "
PADDING_MARK = "Padding in signal "
SIGNAL_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)

_BLOCK_BYTES = 1 << 21
_ANNOTATION_LIST = re.compile(rb"([+-]\d{1,18}(?:\.\d*)?)(?:\x15(\d{1,18}(?:\.\d*)?))?\x14([^\x00]*)")


class Annotation(NamedTuple):
    onset_s: float
    duration_s: float
    text: str


@dataclass(frozen=True)
class Signal:
    label: str
    transducer: str
    unit: str
    physical_range: tuple[float, float]
    digital_range: tuple[float, float]
    per_record: int
    columns: slice
    """Its bytes in a data record."""

    @property
    def holds_annotations(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")


class EdfFile:
    """Opening it reads the header only. The patient's fields are never read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            self._head = file.read(256)
            count = _number(self._head[252:256])
            if len(self._head) < 256 or not 1 <= count < 10_000:
                raise _damaged("gives no number of signals")
            fields = file.read(256 * int(count))
        if len(fields) < 256 * int(count):
            raise _damaged(f"announces {count:.0f} signals, but the file ends before they are described")
        self.sample_bytes = 3 if self._head[0] == 0xFF else 2
        self.signals = list(self._parse_signals(fields, int(count)))
        self.record_s = _number(self._head[244:252])
        self.claimed_records = _number(self._head[236:244])
        self.discontinuous = self._head[195:197] == b"+D"
        self.simulated = SIMULATED_MARK.encode() in self._head[88:168]
        self._data_offset = 256 + len(fields)
        self._record_bytes = self.signals[-1].columns.stop
        if not self._record_bytes:
            raise _damaged("gives no signal any samples")
        self.record_count, self.spare_bytes = divmod(path.stat().st_size - self._data_offset, self._record_bytes)

    def _parse_signals(self, fields: bytes, count: int) -> Iterator[Signal]:
        starts = np.cumsum((0, *SIGNAL_FIELD_WIDTHS[:-1])) * count
        offset = 0
        for index in range(count):
            label, transducer, unit, low, high, digital_low, digital_high, _, samples, _ = (
                fields[start + index * width : start + (index + 1) * width]
                for start, width in zip(starts, SIGNAL_FIELD_WIDTHS, strict=True)
            )
            per_record = _number(samples)
            if not (per_record >= 0 and per_record.is_integer()):
                raise _damaged(f'gives no number of samples for "{_text(label)}"')
            columns = slice(offset, offset + int(per_record) * self.sample_bytes)
            offset = columns.stop
            ranges = (_number(low), _number(high)), (_number(digital_low), _number(digital_high))
            sensor, _, long_unit = _text(transducer).partition(UNIT_MARK)
            yield Signal(_text(label), sensor, _text(unit) or unquote(long_unit), *ranges, int(per_record), columns)

    def blocks(self) -> Iterator[tuple[int, NDArray[np.uint8]]]:
        """The whole records, a few at a time: the number of the first, and a row of bytes for each."""
        step = max(_BLOCK_BYTES // self._record_bytes, 1)
        with self.path.open("rb") as file:
            file.seek(self._data_offset)
            for first in range(0, self.record_count, step):
                data = file.read(min(step, self.record_count - first) * self._record_bytes)
                yield first, np.frombuffer(data, np.uint8).reshape(-1, self._record_bytes)

    @cached_property
    def _annotation_bytes(self) -> NDArray[np.uint8]:
        """A row for each record, with a zero after each annotation signal."""
        columns = [signal.columns for signal in self.signals if signal.holds_annotations]
        if not columns or not self.record_count:
            return np.zeros((0, 1), np.uint8)
        return np.vstack(
            [np.hstack([np.pad(rows[:, each], ((0, 0), (0, 1))) for each in columns]) for _, rows in self.blocks()]
        )

    def record_onsets_s(self, count: int | None = None) -> NDArray[np.float64]:
        """When records start, from the header's whole second; NaN if one does not say. Plain EDF gives none."""
        found = (_ANNOTATION_LIST.match(row.tobytes()) for row in self._annotation_bytes[:count])
        return np.array([float(match[1]) if match else math.nan for match in found])

    @cached_property
    def first_onset_s(self) -> float:
        has_samples = any(signal.per_record and not signal.holds_annotations for signal in self.signals)
        return float(np.nansum(self.record_onsets_s(1))) if has_samples else 0.0

    def annotations(self, starting_with: str = "") -> Iterator[Annotation]:
        """Onsets count from the first sample. Asking only for those that start with a pattern is much quicker."""
        rows, pattern = self._annotation_bytes, re.compile(starting_with.encode())
        if starting_with:
            rows = rows[sorted({match.start() // rows.shape[1] for match in pattern.finditer(rows.tobytes())})]
        # Some recorders leave out the zero between the time-keeping list and the next.
        data = re.sub(rb"\x14\x14(?=[+-]\d)", b"\x14\x14\x00", rows.tobytes())
        for match in _ANNOTATION_LIST.finditer(data):
            for text in filter(pattern.match, filter(None, match[3].split(b"\x14"))):
                yield Annotation(float(match[1]) - self.first_onset_s, float(match[2] or 0), decoded_text(text))

    @property
    def start_time(self) -> datetime | None:
        """None if it is unreadable or was blanked for privacy."""
        try:
            day, month, year, hour, minute, second = map(int, re.findall(rb"\d\d?", self._head[168:184]))
            stated = re.match(rb"Startdate \d\d-\w{3}-(\d{4})", self._head[88:168])
            year = int(stated[1]) if stated else year + (1900 if year >= 85 else 2000)
            start = datetime(year, month, day, hour, minute, second)
            return None if start == datetime(1985, 1, 1) else start + timedelta(seconds=self.first_onset_s)
        except (ValueError, OverflowError):
            return None


def is_edf(head: bytes) -> bool:
    return head.startswith(b"\xffBIOSEMI") or bool(re.match(rb"(?s)0[ \x00]{7}.{160}(\d\d.\d\d.\d\d){2}", head))


def decoded_text(field: bytes) -> str:
    try:
        return field.decode("utf-8")
    except UnicodeDecodeError:
        return field.decode("latin-1")


def _text(field: bytes) -> str:
    return decoded_text(field.partition(b"\x00")[0]).strip()


def _number(field: bytes) -> float:
    try:
        value = float(_text(field).replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _damaged(fault: str) -> UserError:
    return UserError(f"Its EDF header {fault}, so it is damaged or no EDF file. Copy or export it again.")
