"""The steps that `dwt` and `eemd` share, before and after their decompositions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bcgview.plugin import Detection, Floats, Param, Request, Signal, UserError, bandpass, cardiac

from ._common import peak_positions
from ._single_channel import INVERT, transformed

FS = cardiac.FS

SHARED_PARAMS = (
    Param("low_hz", 0.5, 0.1, 10.0, "Hz", "The lower edge of the third-order Butterworth filter."),
    Param("high_hz", 10.0, 2.0, 60.0, "Hz", "Its upper edge."),
    Param("baseline_s", 1.0, 0.1, 5.0, "s", "The width of the median filter whose output is taken off."),
    Param("template_s", 0.5, 0.0, 2.0, "s", "The length of the mean beat to cross-correlate with; 0 skips that step."),
    Param("min_interval_s", 0.55, 0.25, 2.0, "s", "The least time between beats. It caps the rate: 0.5 s is 120 bpm."),
    INVERT,
)
PRESETS = {"Slow heart": {"min_interval_s": 0.9}, "Fast heart": {"min_interval_s": 0.33}}

_BREATHING_FS = 8.0
_BREATHING_BAND_HZ = (0.05, 0.5)


def preprocess(samples: Floats, params: Mapping[str, Any]) -> Floats:
    """Band-pass, take off the running median, and sharpen the beats. `samples` are at FS."""
    if params["low_hz"] >= params["high_hz"]:
        raise UserError("low_hz must be below high_hz. Change one of them.")
    return cardiac.preprocess(samples, params["low_hz"], params["high_hz"], params["baseline_s"], params["template_s"])


def pick_peaks(values: Floats, fs: float, min_interval_s: float) -> Floats:
    """Times at which the slope turns from rising to falling. Of two that are too close, the taller stays."""
    from scipy.signal import find_peaks

    # The height only keeps out the rounding noise of a flat stretch.
    peaks, _ = find_peaks(values, height=1e-6 * values.max(), distance=max(min_interval_s * fs, 1))
    return peak_positions(values, peaks) / fs


def detection_from(request: Request, values: Floats, fs: float) -> Detection:
    """The beats of a cardiac signal, with that signal and the breathing as traces."""
    time_s = pick_peaks(values, fs, request.params["min_interval_s"])
    # From the signal as recorded, because the band-pass has taken the breathing out of the decomposition.
    slow = transformed(
        replace(request, progress=lambda share: request.progress(1.0)),
        _BREATHING_FS,
        lambda samples: bandpass(samples, _BREATHING_FS, *_BREATHING_BAND_HZ, order=4),
        margin_s=60.0,
    )
    sign = -1 if request.params["invert"] else 1
    traces = [Signal(sign * values, fs, "cardiac"), Signal(sign * slow, _BREATHING_FS, "respiratory")]
    return Detection(time_s, traces=traces)
