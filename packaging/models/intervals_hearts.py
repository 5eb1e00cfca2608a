"""The real hearts that `intervals` learns from, and those that it is tested on."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from real_data import read_annotated_beats

_HELD_OUT_EVERY = 4


class Heart(NamedTuple):
    time_s: NDArray[np.float64]
    ventricular: NDArray[np.bool_]
    fibrillating: NDArray[np.bool_]


def training_records(data: Path) -> list[Path]:
    held_out = held_out_records(data)
    return [record for record in sorted(data.glob("rhythm-ltafdb/*.atr")) if record not in held_out]


def held_out_records(data: Path) -> list[Path]:
    """Every fourth person of the Long Term AF Database, whom the shipped weights never see."""
    return sorted(data.glob("rhythm-ltafdb/*.atr"))[_HELD_OUT_EVERY - 1 :: _HELD_OUT_EVERY]


def read_heart(record: Path, cache: Path | None = None) -> Heart:
    """Parsing a day's labels takes a second, so they are kept in the folder `cache` if one is given."""
    kept = cache / f"{record.parent.name}-{record.stem}.npz" if cache else None
    if kept and kept.exists():
        with np.load(kept) as arrays:
            return Heart(**arrays)
    beats = read_annotated_beats(record)
    once = np.unique(beats.time_s, return_index=True)[1]
    # Before the first rhythm mark the rhythm is unknown, not normal: in one record that is 19 hours.
    known = once[beats.rhythm[once] != ""]
    heart = Heart(beats.time_s[known], beats.symbol[known] == "V", beats.rhythm[known] == "(AFIB")
    if kept:
        kept.parent.mkdir(parents=True, exist_ok=True)
        np.savez(kept, time_s=heart.time_s, ventricular=heart.ventricular, fibrillating=heart.fibrillating)
    return heart
