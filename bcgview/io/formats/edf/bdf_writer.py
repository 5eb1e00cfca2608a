"""Writing BDF+ as the samples come. After every record the file is complete, with its marks and gaps."""

from __future__ import annotations

import math
import os
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bcgview.core.errors import UserError
from bcgview.core.segments import Segment, SegmentKind
from bcgview.io.atomic import replacing
from bcgview.io.formats.edf.bdf_format import TIME_STAMP_BYTES, BdfFormat, Note, packed, samples_per_record
from bcgview.io.formats.edf.structure import GAP_MARK, PADDING_MARK
from bcgview.io.labels.wording import span_text
from bcgview.io.live_layout import Layout, Rows

MARK_AUTHOR = "live view"
_MARK_BYTES = 240
_GAPS_PER_RECORD = 3


class BdfWriter:
    """Writing raises OSError. The file then still opens, and `close` must still be called."""

    def __init__(self, path: Path, layout: Layout, fs: float, start_time: datetime) -> None:
        self.path = path
        self.count = 0
        self.clipped = 0
        """Values beyond their channel's range."""
        self.measured_fs = math.nan
        width, per_record = len(layout.channels), samples_per_record(layout.fs)
        note_bytes = 3 * math.ceil((TIME_STAMP_BYTES + _MARK_BYTES + _GAPS_PER_RECORD * (30 + 24 * width)) / 3)
        self._format = BdfFormat(layout, start_time, per_record, round(per_record / fs * 1e6), note_bytes)
        self._records = 0
        self._waiting = layout.missing(0)
        self._held = np.array([sum(channel.digital) // 2 for channel in layout.channels], np.float64)
        self._notes: list[Note] = []
        self._unwritten: deque[Note] = deque()
        self._changed: set[Note] = set()
        self._gap: Note | None = None
        self._posture: Note | None = None
        self._failed = False
        try:
            self._file = path.open("xb", buffering=0)
        except FileExistsError:
            raise UserError(
                f"{path} exists already, and a recording never replaces a file. Choose another name."
            ) from None
        except OSError as error:
            raise _cannot_create(path, error) from None
        try:
            self._write_at(0, self._format.header(0, math.nan))
        except OSError as error:
            self._file.close()
            path.unlink()
            raise _cannot_create(path, error) from None

    @property
    def stored(self) -> int:
        """The rows that are in the file."""
        return min(self._records * self._format.per_record, self.count)

    def append(self, rows: Rows) -> None:
        self.count += len(rows)
        self._waiting = np.vstack([self._waiting, rows])
        size = self._format.per_record
        while len(self._waiting) >= size:
            record, self._waiting = self._waiting[:size], self._waiting[size:]
            self._write_record(record)

    def set_posture(self, sample: int, posture: str) -> None:
        """It lasts until the next one. An empty one only ends the last."""
        if self._posture:
            self._posture.stop = max(sample, self._posture.first)
            self._changed.add(self._posture)
        self._posture = self._mark(sample, SegmentKind.POSTURE, posture) if posture else None

    def add_note(self, sample: int, text: str) -> None:
        self._mark(sample, SegmentKind.NOTE, text)

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def close(self, fs: float) -> None:
        """`fs` is the true rate. A file without a sample is removed."""
        try:
            if not self._failed:
                self._finish()
        finally:
            with suppress(OSError):
                self._file.truncate(self._format.header_bytes + self._records * self._format.record_bytes)
                self.sync()
            self._file.close()
            if not self._records:
                self.path.unlink(missing_ok=True)
        record_us = round(self._format.per_record / fs * 1e6)
        if self._records and not self._failed and (self._unwritten or record_us != self._format.record_us):
            self._rewrite(record_us)

    def _finish(self) -> None:
        self.set_posture(self.count, "")
        for note in self._unwritten:
            note.first, note.stop = min(note.first, self.count), min(note.stop, self.count)
        if len(self._waiting):
            end = (self._records + 1) * self._format.per_record
            texts = tuple(f"{PADDING_MARK}{number + 1}" for number in range(len(self._held)))
            self._add(Note(self.count, end, texts), urgent=True)
            self._write_record(self._waiting)
        self._update()

    def _mark(self, sample: int, kind: SegmentKind, text: str) -> Note:
        return self._add(Note(sample, sample, (span_text(Segment(0, 0, kind, text, author=MARK_AUTHOR)),)), urgent=True)

    def _add(self, note: Note, urgent: bool = False) -> Note:
        self._notes.append(note)
        (self._unwritten.appendleft if urgent else self._unwritten.append)(note)
        return note

    def _write_record(self, rows: Rows) -> None:
        form = self._format
        first = self._records * form.per_record
        self._note_gaps(np.isnan(rows), first)
        if self._posture:
            self._posture.stop = max(first + len(rows), self._posture.first)
            self._changed.add(self._posture)
        position = form.header_bytes + self._records * form.record_bytes
        notes = form.time_stamp(self._records)
        for _ in range(min(len(self._unwritten), 20)):
            note = self._unwritten.popleft()
            if len(notes) + len(form.note(note)) <= form.note_bytes:
                note.position = position + form.signal_bytes + len(notes)
                notes += form.note(note)
            else:
                self._unwritten.append(note)
        self._write_at(position, packed(self._digital(rows)) + notes.ljust(form.note_bytes, b"\0"))
        self._records += 1
        self._update()

    def _update(self) -> None:
        while self._changed:
            if (note := self._changed.pop()).position is not None:
                self._write_at(note.position, self._format.note(note))
        self._write_at(0, self._format.general_header(self._records, self.measured_fs))

    def _digital(self, rows: Rows) -> Rows:
        """A whole record. BDF has no NaN, so the last value stands in for what is missing."""
        digital = np.full((self._format.per_record + 1, len(self._held)), np.nan)
        digital[0] = self._held
        for column, channel in enumerate(self._format.layout.channels):
            values = channel.to_digital(rows[:, column])
            self.clipped += int(((values < channel.digital[0]) | (values > channel.digital[1])).sum())
            digital[1 : len(rows) + 1, column] = values.clip(*channel.digital)
        latest_known = np.maximum.accumulate(np.arange(len(digital))[:, None] * ~np.isnan(digital))
        digital = np.take_along_axis(digital, latest_known, axis=0)
        self._held = digital[-1]
        return digital[1:]

    def _note_gaps(self, missing: NDArray[np.bool_], first: int) -> None:
        for start, stop, texts in _gaps(missing):
            if self._gap and (self._gap.stop, self._gap.texts) == (first + start, texts):
                self._gap.stop = first + stop
                self._changed.add(self._gap)
            else:
                self._gap = self._add(Note(first + start, first + stop, texts))

    def _write_at(self, position: int, data: bytes) -> None:
        try:
            self._file.seek(position)
            while data:
                data = data[self._file.write(data) :]
        except OSError:
            self._failed = True
            raise

    def _rewrite(self, record_us: int) -> None:
        """Each record's time stamp depends on the rate, so a truer rate takes a new file in place of the first."""
        old = self._format
        form = replace(old, record_us=record_us)
        notes = deque(form.note(note) for note in sorted(self._notes, key=lambda note: note.first))
        needed = TIME_STAMP_BYTES + sum(map(len, notes)) / self._records + max(map(len, notes), default=0)
        form = replace(form, note_bytes=3 * math.ceil(needed / 3))
        with replacing(self.path) as new, self.path.open("rb") as file:
            new.write(form.header(self._records, self.measured_fs))
            file.seek(old.header_bytes)
            for record in range(self._records):
                text = form.time_stamp(record)
                while notes and len(text) + len(notes[0]) <= form.note_bytes:
                    text += notes.popleft()
                new.write(file.read(old.record_bytes)[: old.signal_bytes] + text.ljust(form.note_bytes, b"\0"))


def _gaps(missing: NDArray[np.bool_]) -> Iterator[tuple[int, int, tuple[str, ...]]]:
    """Each run of rows in which the same channels are missing."""
    if missing.any():
        edges = [0, *(np.flatnonzero((missing[1:] != missing[:-1]).any(axis=1)) + 1).tolist(), len(missing)]
        for start, stop in pairwise(edges):
            if missing[start].any():
                yield start, stop, _gap_texts(tuple(np.flatnonzero(missing[start]).tolist()))


@lru_cache(maxsize=64)
def _gap_texts(columns: tuple[int, ...]) -> tuple[str, ...]:
    return tuple(f"{GAP_MARK}{column + 1}" for column in columns)


def _cannot_create(path: Path, error: OSError) -> UserError:
    return UserError(f"{path} cannot be created: {error.strerror}. Choose another folder, or make room on the disk.")
