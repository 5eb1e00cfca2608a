"""The steps that `dwt` and `eemd` share, before and after their decompositions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bcgview.plugin import Detection, Param, Request, Signal, UserError, bandpass

from ._common import Floats, peak_positions, windows_around
from ._single_channel import INVERT, transformed

FS = 256.0

SHARED_PARAMS = (
    Param("low_hz", 0.5, 0.1, 10.0, "Hz", "The lower edge of the third-order Butterworth filter."),
    Param("high_hz", 10.0, 2.0, 60.0, "Hz", "Its upper edge."),
    Param("baseline_s", 1.0, 0.1, 5.0, "s", "The width of the median filter whose output is taken off."),
    Param("template_s", 0.5, 0.0, 2.0, "s", "The length of the mean beat to cross-correlate with; 0 skips that step."),
    Param("min_interval_s", 0.55, 0.25, 2.0, "s", "The least time between beats. It caps the rate: 0.5 s is 120 bpm."),
    INVERT,
)
PRESETS = {"Slow heart": {"min_interval_s": 0.9}, "Fast heart": {"min_interval_s": 0.33}}

_ONE_BEAT_S = 1.0
_BREATHING_FS = 8.0
_BREATHING_BAND_HZ = (0.05, 0.5)


def preprocess(samples: Floats, params: Mapping[str, Any]) -> Floats:
    """Band-pass, take off the running median, and sharpen the beats. `samples` are at FS."""
    from scipy.ndimage import median_filter

    if params["low_hz"] >= params["high_hz"]:
        raise UserError("low_hz must be below high_hz. Change one of them.")
    values = bandpass(samples, FS, params["low_hz"], params["high_hz"], order=3)
    values -= median_filter(values, round(params["baseline_s"] * FS) | 1, mode="mirror")
    return sharpen(values, round(params["template_s"] * FS / 2))


def sharpen(values: Floats, reach: int) -> Floats:
    """Cross-correlate with the median shape around the tallest peaks. It is centred on them, so they stay put."""
    from scipy.signal import correlate, find_peaks

    peaks, _ = find_peaks(values, height=0, distance=_ONE_BEAT_S * FS)
    if not reach or not len(peaks):
        return values
    template = np.median(windows_around(values, peaks, reach), axis=0)
    return correlate(values, template * template[reach] / (template @ template + 1e-300), mode="same")


def pick_peaks(cardiac: Floats, fs: float, min_interval_s: float) -> Floats:
    """Times at which the slope turns from rising to falling. Of two that are too close, the taller stays."""
    from scipy.signal import find_peaks

    # The height only keeps out the rounding noise of a flat stretch.
    peaks, _ = find_peaks(cardiac, height=1e-6 * cardiac.max(), distance=max(min_interval_s * fs, 1))
    return peak_positions(cardiac, peaks) / fs


def detection_from(request: Request, cardiac: Floats, fs: float) -> Detection:
    """The beats of a cardiac signal, with that signal and the breathing as traces."""
    time_s = pick_peaks(cardiac, fs, request.params["min_interval_s"])
    # From the signal as recorded, because the band-pass has taken the breathing out of the decomposition.
    slow = transformed(
        replace(request, progress=lambda share: request.progress(1.0)),
        _BREATHING_FS,
        lambda samples: bandpass(samples, _BREATHING_FS, *_BREATHING_BAND_HZ, order=4),
        margin_s=60.0,
    )
    sign = -1 if request.params["invert"] else 1
    traces = [Signal(sign * cardiac, fs, "cardiac"), Signal(sign * slow, _BREATHING_FS, "respiratory")]
    return Detection(time_s, traces=traces)
