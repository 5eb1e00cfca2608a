"""The cardiac signal of the DWT and EEMD methods: for their detectors, and as the input of `bilstm`.

All samples are at FS. The defaults are the published values.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable

import numpy as np

from bcgview.core.arrays import Floats
from bcgview.dsp.filters import bandpass

FS = 256.0
_ONE_BEAT_S = 1.0
_SIFTS = 10


def preprocess(
    samples: Floats, low_hz: float = 0.5, high_hz: float = 10.0, baseline_s: float = 1.0, template_s: float = 0.5
) -> Floats:
    """Band-pass, take off the running median, and sharpen the beats."""
    from scipy.ndimage import median_filter

    values = bandpass(samples, FS, low_hz, high_hz, order=3)
    values -= median_filter(values, round(baseline_s * FS) | 1, mode="mirror")
    return sharpen(values, round(template_s * FS / 2))


def sharpen(values: Floats, reach: int) -> Floats:
    """Cross-correlate with the median shape around the tallest peaks. It is centred on them, so they stay put."""
    from scipy.signal import correlate, find_peaks

    peaks, _ = find_peaks(values, height=0, distance=_ONE_BEAT_S * FS)
    if not reach or not len(peaks):
        return values
    template = np.median(values.take(peaks[:, None] + np.arange(-reach, reach + 1), mode="clip"), axis=0)
    return correlate(values, template * template[reach] / (template @ template + 1e-300), mode="same")


def wavelet_details(
    samples: Floats, wavelet: str = "bior3.9", levels: int = 8, first: int = 3, last: int = 4
) -> Floats:
    """The signal rebuilt from the details `first` to `last` alone, counted from the coarse end."""
    import pywt

    with warnings.catch_warnings():
        # Under 19 s the coarsest levels are all edge, but the cardiac ones are not.
        warnings.filterwarnings("ignore", "Level value")
        bands = pywt.wavedec(samples, wavelet, level=levels)
    bands = [band if first <= index <= last else np.zeros_like(band) for index, band in enumerate(bands)]
    return pywt.waverec(bands, wavelet)[: len(samples)]


def ensemble_modes(
    samples: Floats, count: int, trials: int, noise: float, random: np.random.Generator, alive: Callable[[], None]
) -> Floats:
    """The first `count` modes, fastest first: each is the mean over decompositions of the signal plus fresh noise."""
    from PyEMD import EMD

    total = np.zeros((count, len(samples)))
    size = samples.std()
    sifter = EMD(FIXE=_SIFTS)
    for _ in range(trials if size else 0):
        alive()
        # The library's stopping rules are absolute, so the signal's unit is taken out.
        sifter.emd(samples / size + random.normal(0, noise, len(samples)), max_imf=count)
        modes = sifter.get_imfs_and_residue()[0][:count]
        total[: len(modes)] += modes
    return total * size / trials
