"""Rates, counters and blocks, as several layouts have them."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.reader import File, UserError, number

Values = NDArray[Any]

_UNITS_S = {"ms": 1e-3, "mil": 1e-3, "us": 1e-6, "µs": 1e-6, "\u03bcs": 1e-6, "mic": 1e-6, "min": 60.0, "h": 3600.0}
_SHORTEST_INTERVAL_MS = 10
_PROBE_ROWS = 100_000


def unit_s(name: str) -> float:
    return next((seconds for start, seconds in _UNITS_S.items() if name.strip().lower().startswith(start)), 1.0)


def rate_of(interval: str, unit: str = "s") -> float:
    """From an interval as it was printed: 0.000977 s is 1024 Hz, but 0.003 s is not 300 Hz."""
    value = number(interval)
    if not 1e-9 < value < 1e9:
        raise UserError(f'Its sampling interval, "{interval[:20]}", is no usable number. Export it again.')
    fs = float(f"{1 / (value * unit_s(unit)):.12g}")
    digits = re.sub(r"[eE].*|\D", "", interval).lstrip("0")
    if fs.is_integer() or len(digits) < 3:
        return fs
    leeway = fs * 0.501 / int(digits)
    whole = range(max(math.ceil(fs - leeway), 1), math.floor(fs + min(leeway, 1000)) + 1)
    # Clocks are divided down by 2, 3 and 5.
    likely = [rate for rate in whole[:2000] if 30**20 % rate == 0] or (whole if len(digits) > 3 else ())
    return float(min(likely, key=lambda rate: abs(rate - fs), default=fs))


def at_own_rate(samples: Values, fs: float) -> tuple[Values, float, float]:
    """A slower channel has a value in every so many rows. Gives its samples, their rate and their start."""
    rows = np.flatnonzero(np.isfinite(samples[:_PROBE_ROWS]))
    step = int(np.gcd.reduce(np.diff(rows))) if len(rows) > 2 else 1
    if step > 1:
        first = int(rows[0]) % step
        if np.isfinite(samples[first::step]).sum() == np.isfinite(samples).sum():
            return samples[first::step], fs / step, first / fs
    return samples, fs, 0.0


def in_seconds(stamps: Values, fs: float) -> Values:
    """Of a time column whose unit is not named: the one that agrees best with the stated rate."""
    step = float(np.nanmean(np.diff(stamps[:50]))) if np.isfinite(stamps[:2]).sum() == 2 else 0.0
    return stamps * min((1, 1e-3, 60, 3600), key=lambda unit: abs(math.log(step * unit * fs)) if step > 0 else 0)


def with_lost_rows(file: File, stamps_s: Values, columns: Sequence[Values], fs: float) -> Sequence[Values]:
    """The columns as they are, unless their times, which are printed to few digits, show that rows are missing."""
    excess_s = stamps_s[-1] - stamps_s[0] - (len(stamps_s) - 1) / fs
    if not abs(excess_s) > 0.75 / fs + 1e-5 * abs(stamps_s[-1]):
        return columns
    found_fs, laid = file.evenly(stamps_s, columns)
    if abs(found_fs / fs - 1) > 0.001:
        file.notes.append(f"Warning: its header gives {fs:g} Hz, which was used, but its times give {found_fs:g} Hz.")
    return laid


def lost_before(counter: Values, period: int, step: int = 1) -> Values | None:
    """For each row, how many samples a wrapping counter skips before it. None if it does not count steadily."""
    rows = np.flatnonzero(np.isfinite(counter))
    skipped = (np.diff(counter[rows]) - step * np.diff(rows)) % period // step
    if not len(skipped) or np.mean(skipped > 0) > 0.1:
        return None
    lost = np.zeros(len(counter), np.int64)
    lost[rows[1:]] = np.where(np.diff(counter[rows]) == 0, 0, skipped)
    return lost


def with_gaps(file: File, samples: Values, lost: Values | None, fs: float) -> Values:
    if lost is None or not lost.any():
        return samples
    edges = np.r_[0, np.flatnonzero(lost), len(samples)]
    starts_s = (edges[:-1] + np.cumsum(lost[edges[:-1]])) / fs
    blocks = (samples[first:stop] for first, stop in itertools.pairwise(edges))
    return file.join(fs, zip(starts_s, blocks, strict=True), exact=True)


def block_starts_s(file: File, stated_s: Sequence[float], lengths_s: Sequence[float]) -> list[float]:
    """From the first block's start. Blocks without a time are set apart, so that no interval spans two."""
    if len(stated_s) > 1 and not np.isfinite(stated_s).all():
        file.notes.append(f"Its {len(stated_s)} blocks do not say when they start, and were set 1 s apart.")
        return [0.0, *np.cumsum(np.add(lengths_s[:-1], 1.0)).tolist()]
    return [0.0, *(round(start_s - stated_s[0], 4) for start_s in stated_s[1:])]


def summed(intervals_ms: Sequence[float]) -> Values:
    """The beats that bound the intervals, the first at 0 s."""
    if not intervals_ms or not 250 <= np.median(intervals_ms) <= 2500:
        raise UserError("It lists no usable intervals between beats. Record with R-R intervals turned on.")
    if min(intervals_ms) < _SHORTEST_INTERVAL_MS:
        raise UserError(
            f"It lists an interval of {min(intervals_ms):g} ms. Correct it; a mark must not part thousands."
        )
    return np.r_[0, np.cumsum(intervals_ms)] / 1000


def listed_rows(file: File, first: int, separator: str) -> dict[int, list[str]]:
    """The cells of a list of beats from that line on, by line number."""
    lines = itertools.dropwhile(lambda pair: not re.search(r"\d", pair[1]), enumerate(file.lines()[first:], first + 1))
    rows = {index: file.cells(line, separator) for index, line in lines if not re.match(r"\s*(#(?!N)|```)", line)}
    return {index: cells for index, cells in rows.items() if cells}


def numbers_in(rows: dict[int, list[str]], column: int) -> list[float]:
    """No cell may be passed over, since every later beat rests on it."""
    for index, cells in rows.items():
        if column >= len(cells) or not re.fullmatch(r"\+?\d+([.,]\d*)?([eE][+-]?\d+)?( ?m?s)?", cells[column]):
            raise UserError(
                f"Line {index} has no plain number in column {column + 1}, so its beat is unknown. Correct it."
            )
    return [number(cells[column]) for cells in rows.values()]
