"""The bidirectional LSTM on the DWT or EEMD cardiac signal."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bcgview.plugin import Detection, Floats, Model, Param, Request, Signal, detector

from ._single_channel import one_channel
from ._voting import SHARED_PARAMS, Votes, beats_from, step_of

PARAMS = (Param("hop_s", 1.0, 0.1, 3.0, "s", "How far the 3 s window slides. Less is slower."), *SHARED_PARAMS)

# The shapes of the labels that the network learnt.
_J_WIDTH_S = 0.12
_SOI_S = (0.07, 0.20)


@detector("bilstm", params=PARAMS, takes_model=True)
def detect(request: Request) -> Detection:
    """A recurrent network reads the cardiac signal 3 s at a time, and marks the samples around each J-peak."""
    model = Model("bilstm", request.model)
    request = one_channel(request)
    prepared = model.prepare(request.signals[0].samples, request.signals[0].fs, step_of(request, 0.0, 0.25))
    if len(prepared) < model.length or not prepared.any():
        return Detection([], [])
    chance = _sample_chances(model, prepared, replace(request, progress=step_of(request, 0.25, 0.8))) * (prepared != 0)
    votes = _j_after_r(chance, prepared, model.fs) if model.card.scheme == "soi" else chance / (_J_WIDTH_S * model.fs)
    found = beats_from(replace(request, progress=step_of(request, 0.8, 1.0)), Votes(votes, model.fs))
    return replace(found, traces=[Signal(chance, model.fs, "network's output")])


def _sample_chances(model: Model, prepared: NDArray[np.float32], request: Request) -> Floats:
    """The mean over the windows that hold a sample. A window counts least at its ends, where it sees only one side."""
    last = len(prepared) - model.length
    firsts = np.r_[np.arange(0, last, round(request.params["hop_s"] * model.fs)), last]
    outputs = model.run(prepared, firsts, request.progress)
    total, weights = np.zeros((2, len(prepared)))
    for offset, weight in enumerate(np.hanning(model.length + 2)[1:-1]):
        total[firsts + offset] += weight * outputs[:, offset]
        weights[firsts + offset] += weight
    return total / weights


def _j_after_r(chance: Floats, prepared: NDArray[np.float32], fs: float) -> Floats:
    """A model of the `soi` scheme marks both sides of each R-peak. J is the tallest wave of the side that follows."""
    from scipy.signal import find_peaks

    reach = int(_SOI_S[1] * fs)
    offsets = np.arange(-reach, reach + 1)
    of_interest = np.abs(offsets) > _SOI_S[0] * fs
    match = np.convolve(chance, of_interest / of_interest.sum(), mode="same")
    r_peaks, _ = find_peaks(match, distance=2.5 * reach)
    after = (r_peaks[:, None] + offsets[of_interest & (offsets > 0)]).clip(0, len(prepared) - 1)
    j_peaks = after[np.arange(len(after)), prepared[after].argmax(axis=1)]
    return np.bincount(j_peaks, match[r_peaks], len(prepared)).astype(np.float64)
