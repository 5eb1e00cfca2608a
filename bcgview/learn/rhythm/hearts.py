"""Beat times with the cardiologists' beat types and rhythms, from the Long Term AF and MIT-BIH databases."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ")
_HELD_OUT_EVERY = 4


class Heart(NamedTuple):
    time_s: NDArray[np.float64]
    ventricular: NDArray[np.bool_]
    fibrillating: NDArray[np.bool_]


def training_records(data: Path) -> list[Path]:
    held_out = held_out_records(data)
    records = sorted([*data.glob("rhythm-ltafdb/*.atr"), *data.glob("ecg-mitdb/*.atr")])
    return [record for record in records if record not in held_out]


def held_out_records(data: Path) -> list[Path]:
    """Every fourth person of the Long Term AF Database, whom the shipped weights never see."""
    return sorted(data.glob("rhythm-ltafdb/*.atr"))[_HELD_OUT_EVERY - 1 :: _HELD_OUT_EVERY]


def read_heart(record: Path, cache: Path | None = None) -> Heart:
    """Parsing a day's labels takes a second, so they are kept in the folder `cache` if one is given."""
    import wfdb

    kept = cache / f"{record.parent.name}-{record.stem}.npz" if cache else None
    if kept and kept.exists():
        with np.load(kept) as arrays:
            return Heart(**arrays)
    labels = wfdb.rdann(str(record.with_suffix("")), "atr")
    symbols = np.array(labels.symbol)
    changes = [index for index, note in enumerate(labels.aux_note) if note.startswith("(")]
    in_af = np.array([False, *(labels.aux_note[index].startswith("(AFIB") for index in changes)])
    beats = np.flatnonzero(np.isin(symbols, _BEAT_SYMBOLS))
    # Before the first rhythm mark the rhythm is unknown, not normal: in one record that is 19 hours.
    beats = beats[beats > changes[0]]
    beats = beats[np.unique(labels.sample[beats], return_index=True)[1]]
    heart = Heart(labels.sample[beats] / labels.fs, symbols[beats] == "V", in_af[np.searchsorted(changes, beats)])
    if kept:
        kept.parent.mkdir(parents=True, exist_ok=True)
        np.savez(kept, time_s=heart.time_s, ventricular=heart.ventricular, fibrillating=heart.fibrillating)
    return heart
