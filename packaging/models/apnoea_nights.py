"""The scored nights of beat times, and the errors of a real BCG detector to lay over them."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from bcgview.core.arrays import Floats

FOLDS = 5
ERRORS_FOR_TRAINING, ERRORS_FOR_TESTING = ("S18", "S20", "S23"), ("S19", "S21", "S24")
_LAG_STEP_S, _MOST_LAG_STEPS = 0.02, 225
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
            found_s = found_s + _lags_s(found_s, true_s)
            count = np.interp(found_s[(found_s > true_s[0]) & (found_s < true_s[-1])], true_s, np.arange(len(true_s)))
            errors.append(np.unique(count - np.floor(count[0])))
    return errors


def _lags_s(found_s: Floats, true_s: Floats) -> Floats:
    """The two clocks wander by seconds, which is not the detector's error: follow the best match, minute by minute."""
    lags = np.arange(-_MOST_LAG_STEPS, _MOST_LAG_STEPS + 1)
    steps, minute = np.round(found_s / _LAG_STEP_S).astype(np.intp), (found_s // 60).astype(np.intp)
    beats = np.bincount(np.round(true_s / _LAG_STEP_S).astype(np.intp), minlength=steps[-1]).astype(np.float64)
    closeness = ndimage.gaussian_filter1d(beats, 1.5) * 1.5 * np.sqrt(2 * np.pi)
    matches = np.array([np.bincount(minute, closeness.take(steps + lag, mode="clip")) for lag in lags]).T
    costs = 0.5 * np.subtract.outer(lags, lags) ** 2
    best, sources = np.zeros(len(lags)), []
    for row in matches:
        sources.append((best - costs).argmax(axis=1))
        best = row + (best - costs).max(axis=1)
    path = [int(best.argmax())]
    for source in sources[:0:-1]:
        path.append(source[path[-1]])
    lag_s = ndimage.gaussian_filter1d(_LAG_STEP_S * lags[path[::-1]], 2)
    return np.interp(found_s, 60 * np.arange(len(lag_s)) + 30, lag_s)


def with_errors(beats_s: Floats, errors: Floats, first: int = 0) -> Floats:
    """As that detector would have found these beats, from its `first` beat on, and then from its start again."""
    lap = np.ceil(errors[-1]) + 1
    count = np.concatenate([errors + lap * turn for turn in range(int((len(beats_s) + first) / lap) + 1)]) - first
    return np.interp(count[(count >= 0) & (count <= len(beats_s) - 1)], np.arange(len(beats_s)), beats_s)
