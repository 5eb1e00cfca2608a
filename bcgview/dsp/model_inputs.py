"""What the trained models see. Export and detection both come through `prepare`, so they cannot drift apart.

A model file names its preprocessing, so none of these may ever change: add another under a new name.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Floats, Samples
from bcgview.core.progress import Progress, no_progress
from bcgview.dsp import cardiac
from bcgview.dsp.conditioning import CONDITIONED_FS, condition
from bcgview.dsp.filters import bandpass, bridge_gaps, resample

LOWEST_FS = 20.0
SOI_S = (0.07, 0.20)
"""The signal of interest lies this far from an R-peak."""
_LEVEL_S = 3.0


@dataclass(frozen=True)
class Preprocessing:
    """A recording is worked on in stretches, counted from its first sample, each with a margin on both sides."""

    description: str
    fs: float
    length: int
    """The samples in one input of the network."""
    stretch_s: float
    margin_s: float
    working_fs: float
    transform: Callable[[Floats], NDArray[np.floating[Any]]]
    """From samples at `working_fs` to as many others."""

    @property
    def length_s(self) -> float:
        return self.length / self.fs

    def count(self, samples: int, fs: float) -> int:
        """How many samples `prepare` makes of a whole recording."""
        return int(samples * self.fs / fs + 1e-6)


def _levelled(values: Floats, fs: float) -> Floats:
    """Free of its unit: divided by the size over the seconds around, with the rare large values bent."""
    from scipy.ndimage import uniform_filter1d

    width = round(_LEVEL_S * fs) | 1
    size = uniform_filter1d(uniform_filter1d(np.abs(values), width), width)
    return 3 * np.arcsinh(values / (4 * size + 1e-6 * size.max() + 1e-300))


def _dwt(samples: Floats) -> Floats:
    return _levelled(cardiac.wavelet_details(cardiac.preprocess(samples)), cardiac.FS)


def _eemd(samples: Floats) -> Floats:
    modes = cardiac.ensemble_modes(cardiac.preprocess(samples), 6, 10, 1.0, np.random.default_rng(0), lambda: None)
    return _levelled(modes[3:].sum(axis=0), cardiac.FS)


def _band(samples: Floats) -> Floats:
    return _levelled(bandpass(samples, 226.0, 2.0, 20.0, order=3), 226.0)


def _whitened(samples: Floats) -> Samples:
    """Whitening takes out a bed's ringing but lifts noise, so the plain signal is mixed back in."""
    return condition(samples, CONDITIONED_FS)[:, :2].mean(axis=1)


PREPROCESSINGS = {
    "dwt-1": Preprocessing(
        "The DWT cardiac signal (bior3.9, 2 to 8 Hz) of 13 s stretches, levelled", 32.0, 96, 13.0, 2.0, cardiac.FS, _dwt
    ),
    "eemd-1": Preprocessing(
        "The EEMD cardiac signal (modes 4 to 6) of 30 s stretches, levelled", 32.0, 96, 30.0, 2.0, cardiac.FS, _eemd
    ),
    "band-1": Preprocessing("The signal from 2 to 20 Hz, levelled", 226.0, 50, 60.0, 5.0, 226.0, _band),
    "whitened-1": Preprocessing(
        "The signal from 2 to 48 Hz, half whitened, levelled", 400 / 3, 2000, 120.0, 10.0, CONDITIONED_FS, _whitened
    ),
}


def prepare(
    preprocessing: Preprocessing,
    samples: NDArray[np.floating[Any]],
    fs: float,
    part: slice = slice(None),
    progress: Progress = no_progress,
) -> Samples:
    """The model's signal, whose sample i lies at i / preprocessing.fs, or a part of it.

    A part is the same as that slice of the whole, and only the stretches that hold it are read.
    """
    from scipy.ndimage import map_coordinates

    first, stop, _ = part.indices(preprocessing.count(len(samples), fs))
    prepared = np.zeros(max(stop - first, 0), np.float32)
    size = round(preprocessing.stretch_s * preprocessing.fs)
    for start in range(first - first % size, stop if len(prepared) else 0, size):
        progress(max(start - first, 0) / len(prepared))
        start_s = start / preprocessing.fs
        origin = max(math.floor((start_s - preprocessing.margin_s) * fs), 0)
        end = math.ceil((start_s + preprocessing.stretch_s + preprocessing.margin_s) * fs)
        values = bridge_gaps(samples[origin:end])
        if len(values) < fs or not np.ptp(values):
            continue
        worked = preprocessing.transform(resample(values - values.mean(), fs, preprocessing.working_fs))
        index = np.arange(max(start, first), min(start + size, stop))
        positions = (index / preprocessing.fs - origin / fs) * preprocessing.working_fs
        prepared[index - first] = map_coordinates(worked, [positions], order=3, mode="nearest")
    return prepared


def cut_inputs(preprocessing: Preprocessing, prepared: Samples, firsts: NDArray[np.intp]) -> Samples:
    """One row for each of the network's inputs, from the index of its first sample."""
    return prepared[firsts[:, None] + np.arange(preprocessing.length)]
