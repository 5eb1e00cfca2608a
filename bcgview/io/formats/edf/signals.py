"""The signals of EDF, EDF+ and BDF files."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.core.recording import Role
from bcgview.io import limits
from bcgview.io.formats.base import Decoded, NoSignalError, make_channels
from bcgview.io.formats.edf.structure import GAP_MARK, PADDING_MARK, ROLE_MARK, EdfFile, Signal
from bcgview.io.settings import ImportSettings
from bcgview.io.spool import Spool, Spools


def decode(path: Path, settings: ImportSettings, spools: Spools, progress: Progress) -> Decoded:
    edf = EdfFile(path)
    signals = [signal for signal in edf.signals if signal.per_record and not signal.holds_annotations]
    _check(edf, signals)
    notes = _notes(edf, signals)
    onsets_s = _onsets_s(edf, signals)
    rates = [signal.per_record / edf.record_s for signal in signals]
    for signal, fs in zip(signals, rates, strict=True):
        limits.check_extent(fs, onsets_s[-1] * fs + signal.per_record)
    limits.check_gaps(
        (onsets_s[-1] - (len(onsets_s) - 1) * edf.record_s) * sum(rates),
        round(sum(rates) * edf.record_s) * len(onsets_s),
    )
    blanks, lengths = _marked_samples(edf, rates)
    outputs = [spools.new() for _ in signals]
    for first, rows in edf.blocks():
        progress(first / edf.record_count)
        for index, (signal, fs, output) in enumerate(zip(signals, rates, outputs, strict=True)):
            values = _physical(rows, signal, edf.sample_bytes)
            _blank(values.reshape(-1), blanks.get(index, []), first * signal.per_record)
            _place(values, np.rint(onsets_s[first : first + len(rows)] * fs).astype(np.int64), output)
    samples = [output.values()[: lengths.get(index)] for index, output in enumerate(outputs)]
    channels = make_channels([each.label for each in signals], rates, samples, [each.unit for each in signals])
    stated = {ROLE_MARK + role: role for role in Role}
    channels = tuple(
        replace(channel, role=stated[signal.transducer], is_role_guessed=False)
        if signal.transducer in stated
        else channel
        for channel, signal in zip(channels, signals, strict=True)
    )
    return Decoded(channels, edf.start_time, edf.simulated, tuple(notes))


def layout_names(path: Path) -> list[str]:
    return [signal.label for signal in EdfFile(path).signals]


def _check(edf: EdfFile, signals: list[Signal]) -> None:
    if not signals:
        raise NoSignalError("It holds annotations but no signal. Open the recording, then import this file as labels.")
    limits.check_channel_count(len(signals))
    if not edf.record_s > 0:
        raise UserError("Its header gives no duration for a data record, so the rate is unknown. Export it again.")
    if not edf.record_count:
        raise UserError("It ends before its first data record is complete, so it holds no samples. Copy it again.")


def _notes(edf: EdfFile, signals: list[Signal]) -> list[str]:
    notes = []
    if edf.claimed_records != edf.record_count:
        claim = f"announces {edf.claimed_records:.0f}" if edf.claimed_records > 0 else "does not count the"
        notes.append(f"The header {claim} data records; the {edf.record_count} that the file holds were read.")
    if edf.spare_bytes:
        notes.append("The last data record is cut off and was left out.")
    notes += [
        f'"{signal.label}" has no valid calibration, so it is shown as stored.'
        for signal in signals
        if _calibration(signal) is None
    ]
    return notes


def _onsets_s(edf: EdfFile, signals: list[Signal]) -> NDArray[np.float64]:
    """When each record starts, from the first sample."""
    even_s = np.arange(edf.record_count) * edf.record_s
    if not edf.discontinuous:
        return even_s
    onsets_s = edf.record_onsets_s() - edf.first_onset_s
    if not len(onsets_s) or np.isnan(onsets_s).any():
        raise UserError(
            "It is marked as interrupted (EDF+D), but not every record says when it starts. Export it again."
        )
    pauses_s = np.diff(onsets_s) - edf.record_s
    # Onsets are written with few decimals: less than a sample is rounding, not a pause.
    rounding_s = max(edf.record_s / max(signal.per_record for signal in signals) / 2, 0.0011)
    if (pauses_s < -rounding_s).any():
        record = int(np.argmax(pauses_s < -rounding_s)) + 2
        raise UserError(f"Data record {record} starts before the one ahead of it has ended. Export the file again.")
    resumed = np.maximum.accumulate(np.where(np.r_[True, pauses_s > rounding_s], np.arange(len(even_s)), 0))
    return even_s + (onsets_s - even_s)[resumed]


def _calibration(signal: Signal) -> tuple[float, float] | None:
    (low, high), (digital_low, digital_high) = signal.physical_range, signal.digital_range
    gain = (high - low) / (digital_high - digital_low) if digital_high != digital_low else 0.0
    return (gain, low - gain * digital_low) if gain and math.isfinite(gain) else None


def _physical(rows: NDArray[np.uint8], signal: Signal, sample_bytes: int) -> NDArray[np.float64]:
    stored = np.ascontiguousarray(rows[:, signal.columns])
    if sample_bytes == 2:
        values = stored.view("<i2").astype(np.float64)
    else:
        widened = np.zeros((len(rows), signal.per_record, 4), np.uint8)
        widened[..., 1:] = stored.reshape(len(rows), -1, 3)
        values = (widened.view("<i4")[..., 0] >> 8).astype(np.float64)
    gain, offset = _calibration(signal) or (1.0, 0.0)
    values *= gain
    values += offset
    return values


def _place(records: NDArray[np.float64], positions: NDArray[np.int64], output: Spool) -> None:
    resumed = np.flatnonzero(np.diff(positions) > records.shape[1]) + 1
    for position, run in zip(positions[np.r_[0, resumed]], np.split(records, resumed), strict=True):
        output.skip_to(int(position))
        output.append(run)


def _marked_samples(edf: EdfFile, rates: list[float]) -> tuple[dict[int, list[tuple[int, int]]], dict[int, int]]:
    """EDF has no NaN and no partial record, so our writer marks gaps and padding. Both are by signal."""
    blanks: dict[int, list[tuple[int, int]]] = {}
    lengths: dict[int, int] = {}
    for onset_s, duration_s, text in edf.annotations(f"(?:{GAP_MARK}|{PADDING_MARK})[1-9]"):
        index = int(re.findall(r"\d{1,4}", text)[0]) - 1
        if 0 <= index < len(rates) and onset_s >= 0:
            first, stop = round(onset_s * rates[index]), round((onset_s + duration_s) * rates[index])
            if text.startswith(GAP_MARK):
                blanks.setdefault(index, []).append((first, stop))
            elif first:
                lengths[index] = first
    return blanks, lengths


def _blank(values: NDArray[np.float64], ranges: list[tuple[int, int]], offset: int) -> None:
    for first, stop in ranges:
        values[max(first - offset, 0) : max(stop - offset, 0)] = np.nan
