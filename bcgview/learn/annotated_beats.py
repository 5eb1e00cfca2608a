"""Beat times with the cardiologists' beat types and rhythms, from the Long Term AF and MIT-BIH databases."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ")


class AnnotatedBeats(NamedTuple):
    time_s: NDArray[np.float64]
    symbol: NDArray[np.str_]
    rhythm: NDArray[np.str_]
    """As WFDB names it, such as "(AFIB". Empty before the first rhythm mark."""


def annotation_files(data: Path) -> list[Path]:
    return sorted([*data.glob("ecg-mitdb/*.atr"), *data.glob("rhythm-ltafdb/*.atr")])


def read_annotated_beats(path: Path) -> AnnotatedBeats:
    """No signal is read."""
    import wfdb

    labels = wfdb.rdann(str(path.with_suffix("")), "atr")
    symbols = np.array(labels.symbol)
    changes = [index for index, note in enumerate(labels.aux_note) if note.startswith("(")]
    rhythms = np.array(["", *(labels.aux_note[index].strip("\0") for index in changes)])
    beats = np.flatnonzero(np.isin(symbols, _BEAT_SYMBOLS))
    return AnnotatedBeats(labels.sample[beats] / labels.fs, symbols[beats], rhythms[np.searchsorted(changes, beats)])
