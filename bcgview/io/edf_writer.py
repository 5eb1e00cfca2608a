"""Writing a recording as EDF+, with no personal field filled in."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Callable, Iterable
from datetime import date, time
from pathlib import Path

import edfio
import numpy as np
from numpy.typing import NDArray

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress
from bcgview.core.recording import Channel, Recording
from bcgview.core.stretches import true_runs
from bcgview.io.atomic import replacing
from bcgview.io.formats.edf_file import GAP_MARK, PADDING_MARK, ROLE_MARK, SIMULATED_MARK, Annotation
from bcgview.io.spool import BLOCK
from bcgview.io.text.moments import UNKNOWN_DATE

_RECORD_CHOICES_S = (1, 2, 4, 5, 10, 30)
_DIGITAL_RANGE = (-32768, 32767)
_LARGEST_PHYSICAL = 9e6
"""The header has eight characters for each end of a signal's range."""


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
            for first, stop in true_runs(np.isnan(values)).tolist()
        ]
        if padding := per_record * record_count - len(values):
            marks.append(Annotation(len(values) / fs, padding / fs, f"{PADDING_MARK}{number}"))
        signals.append(_signal(channel, number, values, fs, padding))
    start = recording.start_time
    edf = edfio.Edf(
        signals,
        recording=edfio.Recording(
            startdate=start.date() if start and UNKNOWN_DATE < start.date() < date(2085, 1, 1) else None,
            equipment_code=SIMULATED_MARK if recording.simulated else "BCGView",
        ),
        starttime=start.time() if start else time(),
        data_record_duration=record_s,
        annotations=[edfio.EdfAnnotation(onset_s, duration_s or None, text) for onset_s, duration_s, text in marks],
    )
    with replacing(path) as file:
        progress(0.9)
        edf.write(file)  # type: ignore[arg-type]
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


def _signal(channel: Channel, number: int, values: NDArray[np.floating], fs: float, padding: int) -> edfio.EdfSignal:
    known = np.isfinite(values)
    low, high = (float(values[known].min()), float(values[known].max())) if known.any() else (0.0, 0.0)
    size, unit, scale = max(abs(low), abs(high)), _ascii(channel.unit), 1.0
    if size > _LARGEST_PHYSICAL or 0 < size < 1e-3:
        exponent = 3 * math.floor(math.log10(size) / 3)
        unit, scale = f"1e{exponent}{unit}", 10.0**-exponent
    low, high = _rounded(low * scale, math.floor), _rounded(high * scale, math.ceil)
    high = high if high > low else _rounded(low + 1, math.ceil)
    filled = np.full(len(values) + padding, (low + high) / 2)
    np.multiply(values, scale, out=filled[: len(values)], where=known, dtype=np.float64)
    return edfio.EdfSignal(
        filled.clip(low, high, out=filled),
        fs,
        label=_ascii(channel.name)[:16].strip() or f"{channel.role.upper()} {number}",
        transducer_type=ROLE_MARK + channel.role,
        physical_dimension=unit[:8],
        physical_range=(low, high),
        digital_range=_DIGITAL_RANGE,
    )


def _rounded(value: float, direction: Callable[[float], int]) -> float:
    """To what eight characters hold without an exponent."""
    decimals = max(6 - len(str(int(abs(value)))) - 1, 0)
    return direction(value * 10**decimals) / 10**decimals


def _ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).replace("\u03bc", "u")
    return "".join(letter for letter in plain if " " <= letter <= "~")
