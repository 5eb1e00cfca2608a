"""What each model should answer. Times are in seconds from the channel's first sample, like `prepare`'s."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Floats, Samples
from bcgview.core.beats import distance_to_nearest_s, nearest_index
from bcgview.dsp.model_inputs import SOI_S, Preprocessing

J_REACH_S = 0.06


def sample_targets(preprocessing: Preprocessing, firsts: NDArray[np.intp], beats_s: Floats, scheme: str) -> Samples:
    """For `bilstm`, 0 or 1 a sample: around each J-peak ("j"), or the signal of interest of each R-peak ("soi")."""
    time_s = (firsts[:, None] + np.arange(preprocessing.length)) / preprocessing.fs
    distance_s = distance_to_nearest_s(beats_s, time_s.ravel()).reshape(time_s.shape)
    chosen = distance_s <= J_REACH_S if scheme == "j" else (distance_s > SOI_S[0]) & (distance_s <= SOI_S[1])
    return chosen.astype(np.float32)


def window_targets(preprocessing: Preprocessing, firsts: NDArray[np.intp], beats_s: Floats) -> Samples:
    """For `window`: whether a J-peak is inside, and where, from 0 at the first sample to 1 at the last (else 0)."""
    targets = np.zeros((len(firsts), 2), np.float32)
    if len(beats_s):
        start_s, span_s = firsts / preprocessing.fs, (preprocessing.length - 1) / preprocessing.fs
        position = (beats_s[nearest_index(beats_s, start_s + span_s / 2)] - start_s) / span_s
        present = (position >= 0) & (position <= 1)
        targets[present, 0], targets[present, 1] = 1, position[present]
    return targets


def interval_targets(beats_s: Floats) -> tuple[Floats, Floats, NDArray[np.uint8]]:
    """From the second interval on: its end, its length, and 1 if it differs from the last by over the SOI's width."""
    interval_s = np.diff(beats_s)
    return beats_s[2:], interval_s[1:], (np.abs(np.diff(interval_s)) > SOI_S[1] - SOI_S[0]).astype(np.uint8)
