"""The largest and smallest recordings that are accepted."""

from __future__ import annotations

from bcgview.core.errors import UserError
from bcgview.core.timetext import format_duration

MAX_DURATION_S = 72 * 3600
MAX_CHANNELS = 256
MAX_RATE_HZ = 10_000
MAX_STATED_RATE_HZ = 100_000
"""For a known layout, whose rate is neither typed nor guessed."""
SHORTEST_USEFUL_S = 5
MAX_GAP_SAMPLES = 100_000_000
"""Gaps are stored as NaN, so a small file with a wild time stamp could otherwise fill the disk."""


def check_channel_count(count: int) -> None:
    if count > MAX_CHANNELS:
        raise UserError(f"It has {count} channels; the limit is {MAX_CHANNELS}. Save only the ECG and BCG channels.")


def check_extent(fs: float, sample_count: float, highest_hz: int = MAX_RATE_HZ) -> None:
    """Call it before allocating a channel."""
    if not fs > 0:
        raise UserError(f"The sampling rate must be above 0 Hz, not {fs:g}. Correct the rate.")
    if fs > highest_hz * 1.001:
        raise UserError(f"The sampling rate is {fs:g} Hz; the limit is {highest_hz} Hz. Check the rate, or resample.")
    duration_s = sample_count / fs
    if duration_s > MAX_DURATION_S + 1:
        length = format_duration(duration_s) if duration_s < 3e7 else "about a year or more"
        raise UserError(
            f"At {fs:g} Hz it lasts {length}; the limit is {MAX_DURATION_S // 3600} h. "
            "Check the rate and the times, or split the file."
        )


def check_rows_so_far(fs: float, row_count: int) -> None:
    """For a table that is still being read. Its rate is that of its first rows, hence the margin."""
    if row_count > 1.05 * MAX_DURATION_S * fs:
        raise UserError(
            f"At {fs:g} Hz it lasts too long; the limit is {MAX_DURATION_S // 3600} h. "
            "Check the rate and the times, or split the file."
        )


def check_gaps(missing_count: float, present_count: int) -> None:
    """Both counts are of samples in all channels."""
    if missing_count > max(MAX_GAP_SAMPLES, 10 * present_count):
        raise UserError("Its times jump so far that it is nearly all gap. Correct the times, or split it at the jump.")
