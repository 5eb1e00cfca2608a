"""Writing a recording as EDF+, with no personal field filled in.

edfio adds a start's part of a second to each record's time in binary, and strict readers refuse the result.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress
from bcgview.core.recording import Channel, Recording
from bcgview.core.stretches import true_runs
from bcgview.io.atomic import replacing
from bcgview.io.formats.edf.header import SignalHeader, general_header, signal_headers
from bcgview.io.formats.edf.structure import GAP_MARK, PADDING_MARK, Annotation
from bcgview.io.spool import BLOCK

_RECORD_CHOICES_S = (1, 2, 4, 5, 10, 30)
_DIGITAL_RANGE = (-32768, 32767)
_RECORDS_PER_REPORT = 1000


def write_edf(
    path: Path, recording: Recording, annotations: Iterable[Annotation] = (), progress: Progress = no_progress
) -> None:
    """Write 16-bit EDF+C, all or nothing. Gaps, and the padding of the last record, are marked by annotations.

    A channel that does not fit EDF's grid of whole samples in each record is interpolated onto it.
    """
    if not recording.channels or recording.duration_s <= 0:
        raise UserError(f"There are no samples to write to {path.name}. Choose a longer section.")
    record_s = next((s for s in _RECORD_CHOICES_S if all(_is_whole(each.fs * s) for each in recording.channels)), 1)
    record_count = max(math.ceil(recording.duration_s / record_s - 1e-9), 1)
    signals, marks = [], list(annotations)
    for number, channel in enumerate(recording.channels, 1):
        progress(0.7 * (number - 1) / len(recording.channels))
        per_record = math.ceil(channel.fs * record_s - 1e-6)
        fs = per_record / record_s
        values = _on_grid(channel, fs, min(channel.end_s, recording.duration_s))[: per_record * record_count]
        marks += [
            Annotation(first / fs, (stop - first) / fs, f"{GAP_MARK}{number}")
            for first, stop in true_runs(~np.isfinite(values)).tolist()
        ]
        if padding := per_record * record_count - len(values):
            marks.append(Annotation(len(values) / fs, padding / fs, f"{PADDING_MARK}{number}"))
        signals.append(_signal(channel, number, values, per_record, record_count))
    start = recording.start_time
    notes = _annotation_records(marks, start.microsecond / 1e6 if start else 0.0, record_s, record_count)
    note_words = math.ceil(max(map(len, notes)) / 2)
    headers = [*(header for header, _ in signals), SignalHeader.for_annotations("EDF", _DIGITAL_RANGE, note_words)]
    with replacing(path) as file:
        file.write(general_header("EDF", start, recording.simulated, record_count, str(record_s), len(headers)))
        file.write(signal_headers(headers))
        for record, text in enumerate(notes):
            if record % _RECORDS_PER_REPORT == 0:
                progress(0.7 + 0.3 * record / record_count)
            file.writelines(digital[record].tobytes() for _, digital in signals)
            file.write(text.ljust(2 * note_words, b"\0"))
        progress(1.0)


def _is_whole(value: float) -> bool:
    return abs(value - round(value)) < 1e-6


def _on_grid(channel: Channel, fs: float, end_s: float) -> NDArray[np.floating]:
    """The samples at time 0, 1/fs, 2/fs and so on; NaN where the channel has none."""
    count = max(math.ceil(end_s * fs - 1e-6), 1)
    if abs(fs - channel.fs) < 1e-6 and abs(channel.start_s * fs) < 1e-3 and len(channel.samples):
        return channel.samples[:count]
    values = np.full(count, np.nan, np.float32)
    last = len(channel.samples) - 1
    for first in range(0, count if last >= 0 else 0, BLOCK):
        position = np.round((np.arange(first, min(first + BLOCK, count)) / fs - channel.start_s) * channel.fs, 4)
        below, above = (edge(position).clip(0, last).astype(np.intp) for edge in (np.floor, np.ceil))
        between = channel.samples[below] + (channel.samples[above] - channel.samples[below]) * (position - below)
        values[first : first + BLOCK] = np.where(position > -1, between, np.nan)
    return values


def _signal(
    channel: Channel, number: int, values: NDArray[np.floating], per_record: int, record_count: int
) -> tuple[SignalHeader, NDArray[np.int16]]:
    """With a row for each record. What is missing lies in the middle of the range."""
    known = np.isfinite(values)
    extent = (float(values[known].min()), float(values[known].max())) if known.any() else (0.0, 0.0)
    header = SignalHeader.of(number, channel.name, channel.role, channel.unit, extent, _DIGITAL_RANGE, per_record)
    (low, high), (least, most) = header.physical, _DIGITAL_RANGE
    digital = np.zeros(per_record * record_count, "<i2")
    for first in range(0, len(values), BLOCK):
        block = slice(first, min(first + BLOCK, len(values)))
        steps = np.rint((values[block].astype(np.float64) - low) / (high - low) * (most - least) + least)
        digital[block] = np.where(known[block], steps.clip(least, most), 0)
    return header, digital.reshape(record_count, per_record)


def _annotation_records(marks: Iterable[Annotation], start_s: float, record_s: int, record_count: int) -> list[bytes]:
    """Each record's time stamp, and the annotations that begin in it. `start_s` is the part of the first second."""
    lists = [[f"{_seconds(start_s + record * record_s, '+')}\x14\x14\0"] for record in range(record_count)]
    for onset_s, duration_s, text in sorted(marks):
        timing = _seconds(start_s + onset_s, "+") + (f"\x15{_seconds(duration_s)}" if duration_s else "")
        lists[min(max(int(onset_s // record_s), 0), record_count - 1)].append(f"{timing}\x14{text}\x14\0")
    return ["".join(each).encode(errors="replace") for each in lists]


def _seconds(time_s: float, sign: str = "") -> str:
    """Strict readers count in 100 ns, and refuse a file whose records do not follow each other exactly."""
    return f"{time_s:{sign}z.7f}".rstrip("0").rstrip(".")
