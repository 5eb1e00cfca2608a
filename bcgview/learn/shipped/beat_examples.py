"""Examples for the shipped `bilstm` and `window`: simulated beds, and chest recordings made over."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from bcgview.core.arrays import Floats, Samples
from bcgview.dsp.model_inputs import PREPROCESSINGS, Preprocessing, cut_inputs, prepare
from bcgview.learn.auto_examples import Patient, chest_example, simulated_example
from bcgview.learn.datasets.targets import sample_targets, window_targets
from bcgview.simulate.rhythm import Rhythm
from bcgview.simulate.sensors import FS
from bcgview.simulate.waves import Random

_SIGNAL_S = 26.0
_CHEST_SHARE = 0.1
_SHORTEST_INTERVAL_S = 0.48
"""Above 125 bpm the beats run together in these narrow bands."""
_LAGS_S = np.arange(-0.15, 0.25, 0.004)
_VISIBLE = 0.9
"""The least height of the mean beat, in a levelled signal, at which a person could have marked it."""


def _marked_signals(
    random: Random, preprocessing: Preprocessing, rhythms: Sequence[Rhythm], patients: Sequence[Patient]
) -> Iterator[tuple[Samples, Floats]]:
    """A bed's ringing hides which wave is J, so the marks go where a person's would: on the mean beat's tallest."""
    from scipy.ndimage import map_coordinates

    while True:
        if random.random() < _CHEST_SHARE:
            example = chest_example(random, _SIGNAL_S, 1, patients)
        else:
            example = simulated_example(random, _SIGNAL_S, 1, rhythms)
        beats_s = example.beats_s.astype(np.float64)
        if len(beats_s) > 8 and np.median(np.diff(beats_s)) > _SHORTEST_INTERVAL_S:
            prepared = prepare(preprocessing, example.signals[0], FS)
            positions = (beats_s[:, None] + _LAGS_S) * preprocessing.fs
            mean_beat = map_coordinates(prepared, [positions], order=3).mean(axis=0)
            if mean_beat.max() > _VISIBLE:
                yield prepared, beats_s + _LAGS_S[mean_beat.argmax()]
        elif not example.occupied.any() and random.random() < 0.3:
            yield prepare(preprocessing, example.signals[0], FS), beats_s


def beat_examples(
    random: Random,
    kind: str,
    preprocessing_name: str,
    signals: int,
    per_signal: int,
    rhythms: Sequence[Rhythm],
    patients: Sequence[Patient],
) -> tuple[Samples, Samples]:
    preprocessing = PREPROCESSINGS[preprocessing_name]
    inputs, targets = [], []
    marked = _marked_signals(random, preprocessing, rhythms, patients)
    for _ in range(signals):
        prepared, beats_s = next(marked)
        firsts = random.integers(len(prepared) - preprocessing.length, size=per_signal)
        inputs.append(cut_inputs(preprocessing, prepared, firsts))
        if kind == "bilstm":
            targets.append(sample_targets(preprocessing, firsts, beats_s, "j"))
        else:
            targets.append(window_targets(preprocessing, firsts, beats_s))
    return np.concatenate(inputs), np.concatenate(targets)
