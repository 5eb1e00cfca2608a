"""Times as people read and type them."""

from __future__ import annotations

import math
import re
from datetime import datetime
from itertools import pairwise

from bcgview.core.errors import UserError

_DAY_S = 86_400


def seconds_since_midnight(moment: datetime) -> float:
    return moment.hour * 3600 + moment.minute * 60 + moment.second + moment.microsecond / 1e6


def clock_hours_s(duration_s: float, start_time: datetime | None) -> list[tuple[float, float]]:
    """The start and end of each hour: by the clock where the start is known, so the first and the last may be short."""
    first_s = -seconds_since_midnight(start_time) % 3600 if start_time else 0.0
    inner_s = (first_s + 3600.0 * hour for hour in range(math.ceil((duration_s - first_s) / 3600)))
    return list(pairwise(sorted({0.0, *inner_s, float(duration_s)})))


def format_time(time_s: float, decimals: int = 0, start_time: datetime | None = None) -> str:
    """Elapsed time as H:MM:SS, or the wall clock as HH:MM:SS if `start_time` is given."""
    if start_time:
        time_s += seconds_since_midnight(start_time)
    whole_s, fraction = divmod(round(abs(time_s) * 10**decimals), 10**decimals)
    if start_time:
        whole_s %= _DAY_S
    hours = f"{whole_s // 3600:0{2 if start_time else 1}d}"
    text = f"{'−' if time_s < 0 else ''}{hours}:{whole_s // 60 % 60:02d}:{whole_s % 60:02d}"
    return f"{text}.{fraction:0{decimals}d}" if decimals else text


def format_duration(duration_s: float) -> str:
    if duration_s < 1:
        return f"{duration_s * 1000:.0f} ms"
    if duration_s < 59.95:
        return f"{duration_s:.3g} s"
    minutes, seconds = divmod(round(duration_s), 60)
    if minutes < 60:
        return f"{minutes} min {seconds} s" if seconds else f"{minutes} min"
    return f"{minutes // 60} h {minutes % 60} min" if minutes % 60 else f"{minutes // 60} h"


def parse_time(text: str, start_time: datetime | None = None) -> float:
    """Seconds from the start. Elapsed: 90, 1:30 or 1:01:30.5. With `start_time`, the wall clock: 23:45 or 23:45:10."""
    cleaned = text.strip().replace(",", ".")
    if not re.fullmatch(r"(\d{1,6}:){0,2}\d{1,9}(\.\d*)?", cleaned):
        example = "23:45 or 23:45:10" if start_time else "90, 1:30 or 1:01:30"
        raise UserError(f'"{text.strip()}" is not a time. Write it like {example}.')
    parts = [float(part) for part in cleaned.split(":")]
    if start_time and len(parts) > 1:
        clock_s = sum(part * unit_s for part, unit_s in zip(parts, (3600, 60, 1), strict=False))
        since_start_s = (clock_s - seconds_since_midnight(start_time)) % _DAY_S
        # The second, or the minute, in which the recording starts means its start and not the next day.
        return 0.0 if _DAY_S - since_start_s < (60 if len(parts) == 2 else 1) else since_start_s
    return sum(part * unit_s for part, unit_s in zip(reversed(parts), (1, 60, 3600), strict=False))
