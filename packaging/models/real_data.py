"""What is learnt from: the chest patients, and the labels of the Long Term AF and MIT-BIH databases."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Floats
from bcgview.simulate.rhythm import Rhythm

CHEST_FS = 256.0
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


class Patient(NamedTuple):
    name: str
    signals: Floats
    r_peaks_s: Floats


def read_patients(data: Path) -> list[Patient]:
    import edfio

    patients = []
    for path in sorted((data / "chest-accel").glob("*.edf")):
        axes = np.array([axis.data for axis in edfio.read_edf(path).signals if axis.label.startswith("Accel")])
        patients.append(Patient(path.stem, axes, np.loadtxt(path.with_suffix(".reference.csv"), skiprows=1)))
    return patients


def read_rhythms(data: Path) -> list[Rhythm]:
    """The beat times of real arrhythmias."""
    return [Rhythm(beats.time_s, beats.symbol == "V") for beats in map(read_annotated_beats, annotation_files(data))]
