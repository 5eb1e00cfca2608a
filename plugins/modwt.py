"""Sadek's maximal-overlap wavelet method."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bcgview.plugin import Detection, Floats, Param, Request, UserError, detector

from ._decomposition import detection_from
from ._single_channel import INVERT, one_channel, transformed

FS = 50.0
_RIPPLE_DB = 0.5

PARAMS = (
    Param("wavelet", "bior3.9", help="The mother wavelet.", choices=("bior3.9", "bior6.8", "db6", "sym8", "coif4")),
    Param("level", 4, 2, 6, "", "The level whose smooth is taken: 4 keeps what is under about 1.6 Hz."),
    Param("window_s", 10.0, 2.0, 60.0, "s", "The length of the windows that are judged for movement."),
    Param("movement_sd", 2.0, 1.1, 100.0, "× usual", "A window whose standard deviation is above this is dropped."),
    Param("low_hz", 2.5, 0.2, 10.0, "Hz", "The lower edge of the Chebyshev filter that takes out the breathing."),
    Param("high_hz", 5.0, 1.0, 20.0, "Hz", "Its upper edge."),
    Param("min_interval_s", 0.3, 0.2, 2.0, "s", "The least time between beats."),
    INVERT,
)


@detector("modwt", params=PARAMS)
def detect(request: Request) -> Detection:
    """Peaks of the level-4 wavelet smooth (Sadek's method). It marks each cycle, not its J wave."""
    params = request.params
    if params["low_hz"] >= params["high_hz"]:
        raise UserError("low_hz must be below high_hz. Change one of them.")
    request = one_channel(request)
    band = transformed(request, FS, lambda samples: _without_breathing(samples, params["low_hz"], params["high_hz"]))
    moving = moving_samples(band, round(params["window_s"] * FS), params["movement_sd"])
    cycle = smooth(np.where(moving, 0.0, band), params["wavelet"], params["level"])
    cycle[moving] = 0.0
    found = detection_from(request, cycle, FS)
    time_s = np.asarray(found.time_s)
    # A slope that is cut off by a dropped window is no peak.
    edges = (np.round(time_s * FS).astype(np.intp)[:, None] + (-1, 1)).clip(0, len(moving) - 1)
    return replace(found, time_s=time_s[~moving[edges].any(axis=1)])


def moving_samples(samples: Floats, width: int, factor: float) -> NDArray[np.bool_]:
    """True throughout each window whose standard deviation is over `factor` times the usual one."""
    spread = np.array([samples[first : first + width].std() for first in range(0, len(samples), width)])
    usual = np.median(spread[spread >= 1e-6 * spread.max()])
    return np.repeat(spread > factor * usual, width)[: len(samples)]


def smooth(samples: Floats, wavelet: str, level: int) -> Floats:
    """The coarsest part of the multiresolution analysis by the undecimated transform."""
    import pywt

    # The transform wraps around, and wants a length that halves `level` times.
    margin = pywt.Wavelet(wavelet).dec_len * 2**level
    padded = np.pad(samples, (margin, margin + -len(samples) % 2**level))
    approximation = pywt.swt(padded, wavelet, level, trim_approx=True)[0]
    return pywt.iswt([approximation, *[np.zeros_like(padded)] * level], wavelet)[margin : margin + len(samples)]


def _without_breathing(samples: Floats, low_hz: float, high_hz: float) -> Floats:
    from scipy import signal

    high_pass = signal.cheby1(2, _RIPPLE_DB, low_hz, "highpass", fs=FS, output="sos")
    low_pass = signal.cheby1(4, _RIPPLE_DB, high_hz, "lowpass", fs=FS, output="sos")
    return signal.sosfiltfilt(np.vstack([high_pass, low_pass]), samples)
