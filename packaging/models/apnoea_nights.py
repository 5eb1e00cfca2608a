"""The scored nights of beat times, and the errors of a real BCG detector to lay over them."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from bcgview.analysis.alignment import align_beats
from bcgview.core.arrays import Floats

FOLDS = 5
ERRORS_FOR_TRAINING, ERRORS_FOR_TESTING = ("S18", "S20", "S23"), ("S19", "S21", "S24")
_SAME_RECORDING = {"marburg-c06": "marburg-c05"}


class ScoredNight(NamedTuple):
    name: str
    path: Path
    beats_s: Floats
    apnoea: Floats
    """For each minute from time 0: 1, 0, or NaN where it is not scored."""


def read_nights(data: Path) -> list[ScoredNight]:
    nights = []
    for path in sorted((data / "nights-apnoea").glob("*.beats.csv.gz")):
        name = path.name.split(".")[0]
        truth = pd.read_csv(path.with_name(f"{name}.truth.csv"))
        apnoea = np.full(int(truth.end_s.max() // 60), np.nan)
        for start_s, end_s, label in truth.itertuples(index=False):
            apnoea[int(start_s // 60) : int(end_s // 60)] = label == "apnoea"
        nights.append(ScoredNight(name, path, pd.read_csv(path).time_s.to_numpy(), apnoea))
    return nights


def folds_of(nights: list[ScoredNight]) -> dict[str, int]:
    """Dealt out in order of source and scored share, so that every fold has each source's mild and severe nights."""
    ranked = sorted(nights, key=lambda night: (night.name.split("-")[0], np.nanmean(night.apnoea)))
    folds = {night.name: index % FOLDS for index, night in enumerate(ranked)}
    return {name: folds.get(_SAME_RECORDING.get(name, name), fold) for name, fold in folds.items()}


def read_errors(data: Path, people: tuple[str, ...]) -> list[Floats]:
    """For each night, every beat that the detector found, counted in the ECG's beats: 7.0 is right, 7.3 is late."""
    errors = []
    for path in sorted((data / "nights-sleep").glob("*.bcg-beats.csv.gz")):
        if path.name.startswith(people):
            ecg = path.with_name(path.name.replace("bcg-beats", "beats"))
            found_s, true_s = (pd.read_csv(each).time_s.to_numpy() for each in (path, ecg))
            true_s = align_beats(found_s, true_s).clock.to_recording(true_s)
            found_s = found_s[(found_s > true_s[0]) & (found_s < true_s[-1])]
            count = np.interp(found_s, true_s, np.arange(len(true_s)))
            # The delay of the marked wave, and what is left of the clocks' drift, are no errors.
            turn = np.exp(2j * np.pi * count)
            delay = np.unwrap(np.angle(ndimage.uniform_filter1d(turn, 601))) / (2 * np.pi)
            count = np.interp(found_s - delay * np.median(np.diff(true_s)), true_s, np.arange(len(true_s)))
            errors.append(np.unique(count - np.floor(count[0])))
    return errors


def with_errors(beats_s: Floats, errors: Floats, first: int = 0) -> Floats:
    """As that detector would have found these beats, from its `first` beat on, and then from its start again."""
    lap = np.ceil(errors[-1]) + 1
    count = np.concatenate([errors + lap * turn for turn in range(int((len(beats_s) + first) / lap) + 1)]) - first
    return np.interp(count[(count >= 0) & (count <= len(beats_s) - 1)], np.arange(len(beats_s)), beats_s)
