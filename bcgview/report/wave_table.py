"""The table with a row for each beat."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from bcgview.analysis.trust import Level
from bcgview.analysis.vitals import Vitals
from bcgview.analysis.waves.choices import LETTERS, H, I, K, L
from bcgview.analysis.waves.signal import band_text
from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK, BeatType, Origin
from bcgview.core.progress import Progress, no_progress
from bcgview.core.stretches import inside
from bcgview.io.guard import Guard, inputs_of
from bcgview.io.own_output import BEAT_TYPE, NUMBER, TEXT, never, table_of
from bcgview.io.tables import write_csv

WAVES_FILE = "waves.csv"
WAVE_COLUMNS = (
    "time_s",
    "channel",
    "i_s",
    "k_s",
    "h_s",
    "l_s",
    "ij_amplitude",
    "jk_amplitude",
    "unit",
    "r_to_j_s",
    "interval_s",
    "type",
    "posture",
    "confidence",
    "origin",
    "reviewed",
    "good_for",
    "corrected",
    "filter",
)


_UNTOUCHED = {
    **dict.fromkeys(("channel", "unit", "filter"), TEXT),
    **dict.fromkeys(("posture", "corrected"), ""),
    "type": BEAT_TYPE,
    "origin": Origin.AUTO.label,
    "reviewed": "False",
    "good_for": "|".join(level.label for level in Level),
}
is_automatic_waves = table_of(WAVE_COLUMNS, [_UNTOUCHED.get(name, NUMBER) for name in WAVE_COLUMNS])


def wave_rows(vitals: Vitals, channel: str = "", progress: Progress = no_progress) -> Iterator[tuple[object, ...]]:
    """The cells under WAVE_COLUMNS. NaN and None are unknown."""
    waves = vitals.find_waves(channel, progress)
    beats, measured = waves.beats, waves.channel
    intervals, interval_s = vitals.j.every_interval.outside(vitals.j.trust.no_rate), np.full(len(beats), np.nan)
    interval_s[beats.time_s.searchsorted(intervals.end_s)] = intervals.length_s
    posture, corrected = np.full((2, len(beats)), None)
    for name, stretches in vitals.postures().items():
        posture[inside(stretches, beats.time_s)] = name
    for (row, wave), author in sorted(waves.corrected_by.items()):
        corrected[row] = ", ".join(filter(None, (corrected[row], LETTERS[wave] + f" by {author}" * bool(author))))
    kinds, origins = ([table(code).label for code in range(256)] for table in (BeatType, Origin))
    levels = [level.label for level in Level]
    columns: dict[str, list[object]] = {
        "time_s": [round(each, 6) for each in beats.time_s.tolist()],
        "channel": [measured.name if measured else None] * len(beats),
        **{f"{LETTERS[wave].lower()}_s": waves.time_s[:, wave].round(5).tolist() for wave in (H, I, K, L)},
        "ij_amplitude": _to_six_digits(waves.ij_amplitude),
        "jk_amplitude": _to_six_digits(waves.jk_amplitude),
        "unit": [measured.unit or None if measured else None] * len(beats),
        "r_to_j_s": waves.r_to_j_s.round(5).tolist(),
        "interval_s": interval_s.round(6).tolist(),
        "type": [kinds[code] for code in beats.type.tolist()],
        "posture": posture.tolist(),
        "confidence": beats.confidence.round(4).tolist(),
        "origin": [origins[code] for code in beats.origin.tolist()],
        "reviewed": vitals.labels.is_confirmed(J_TRACK).tolist(),
        "good_for": [levels[level] for level in waves.level.tolist()],
        "corrected": corrected.tolist(),
        "filter": [band_text(measured) if measured else None] * len(beats),
    }
    return zip(*(columns[name] for name in WAVE_COLUMNS), strict=True)


def waves_guard(path: Path, inputs: Iterable[Path], force: bool = False) -> Guard:
    return Guard("a table of waves", {path: never}, inputs_of(inputs), force)


def export_waves(
    guard: Guard, vitals: Vitals, start_s: float = -math.inf, end_s: float = math.inf, progress: Progress = no_progress
) -> list[Path]:
    """The rows from `start_s` up to `end_s`, into the file of a `waves_guard`."""
    (path,) = guard.targets
    first, stop = vitals.j.beats.time_s.searchsorted((start_s, end_s))
    rows = list(wave_rows(vitals, progress=progress))[first:stop]
    with guard.writing():
        write_csv(path, WAVE_COLUMNS, rows)
    return [path]


def _to_six_digits(values: Floats) -> list[object]:
    return [float(f"{value:.6g}") for value in values.tolist()]
