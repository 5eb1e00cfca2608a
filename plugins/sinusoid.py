"""Adaptive sinusoidal regression."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bcgview.plugin import Detection, Floats, Indices, Param, Request, UserError, bandpass, detector

from ._common import peak_positions
from ._single_channel import INVERT, one_channel, running_sd, transformed

FS = 100.0
_BAND_HZ = (1.0, 20.0)
_SD_WINDOW_S = 2.0
_FURTHEST_SD_DRIFT = 2.0
_THRESHOLD_BOUNDS = (0.5, 2.0)

PARAMS = (
    Param("search_s", 0.7, 0.1, 2.0, "s", "A candidate is the highest point of a sliding window this wide."),
    Param("harmonics", 3, 1, 8, "", "How many sines are fitted around a candidate."),
    Param("threshold", 1.2, 0.1, 10.0, "× SD", "How far a J-peak stands above the fitted height, at the start."),
    Param("threshold_rate", 0.2, 0.0, 5.0, "1/s", "How fast the threshold rises in a burst and falls in a pause."),
    Param("adapt_after_s", 1.0, 0.3, 5.0, "s", "A longer wait since the last beat is a pause; under half is a burst."),
    Param("min_window_s", 0.8, 0.2, 5.0, "s", "The regression window just after a beat."),
    Param("max_window_s", 1.6, 0.2, 5.0, "s", "The widest that it grows."),
    Param("window_growth", 0.5, 0.0, 5.0, "s/s", "How fast it grows in a pause."),
    Param("min_sd", 0.25, 0.0, 1.0, "× usual", "Under this standard deviation the bed counts as empty."),
    Param("max_sd", 3.0, 1.0, 100.0, "× usual", "Over this one the sleeper counts as moving."),
    Param("sd_adjustment", 0.02, 0.0, 1.0, "", "How far the usual standard deviation moves towards each beat's."),
    INVERT,
)


@detector("sinusoid", params=PARAMS, presets={"Slow heart": {"search_s": 1.4, "adapt_after_s": 1.6}})
def detect(request: Request) -> Detection:
    """Local maxima that stand well above a sum of sines fitted around them, with a threshold that adapts."""
    if request.params["min_window_s"] > request.params["max_window_s"]:
        raise UserError("min_window_s must not be above max_window_s. Change one of them.")
    request = one_channel(request)
    values = transformed(request, FS, lambda samples: bandpass(samples, FS, *_BAND_HZ))
    beats = follow(values, request.params, lambda: request.progress(1.0))
    return Detection(peak_positions(values, beats) / FS)


def follow(values: Floats, params: Mapping[str, Any], alive: Callable[[], None]) -> Indices:
    """Judge the candidates in order, adapting on the way. `values` are at FS."""
    spread = running_sd(values, round(_SD_WINDOW_S * FS))
    if not spread.any():
        return np.empty(0, np.intp)
    overall_sd = usual_sd = float(np.median(spread[spread > 1e-6 * spread.max()]))
    lowest, highest = (bound * params["threshold"] for bound in _THRESHOLD_BOUNDS)
    threshold, last_s = params["threshold"], 0.0
    beats = []
    for index in _candidates(values, params["search_s"]).tolist():
        alive()
        sd = spread[index]
        if not max(params["min_sd"], 1e-6) * usual_sd < sd <= params["max_sd"] * usual_sd:
            continue
        waited_s = index / FS - last_s
        pause_s = max(waited_s - params["adapt_after_s"], 0.0)
        window_s = min(params["min_window_s"] + params["window_growth"] * pause_s, params["max_window_s"])
        loosened = max(threshold / (1 + params["threshold_rate"] * pause_s), lowest)
        if height_above_fit(values, index, round(window_s * FS / 2), params["harmonics"]) < loosened * sd:
            continue
        beats.append(index)
        is_burst = waited_s < params["adapt_after_s"] / 2
        threshold = min(loosened * (1 + params["threshold_rate"] * waited_s * is_burst), highest)
        last_s = index / FS
        usual_sd += params["sd_adjustment"] * (sd - usual_sd)
        usual_sd = min(max(usual_sd, overall_sd / _FURTHEST_SD_DRIFT), overall_sd * _FURTHEST_SD_DRIFT)
    return np.array(beats, dtype=np.intp)


def height_above_fit(values: Floats, index: int, reach: int, harmonics: int) -> float:
    """Fit a0 + Σ ak·sin(kx) to the samples within `reach`, with x from 0 to π. Gives the residual at `index`."""
    first, stop = max(index - reach, 0), min(index + reach + 1, len(values))
    return float(values[index] - _fit_weights(stop - first, index - first, harmonics) @ values[first:stop])


@functools.lru_cache(maxsize=1024)
def _fit_weights(count: int, at: int, harmonics: int) -> Floats:
    """A least-squares fit's value at one sample is a fixed weighting of all of them."""
    terms = np.column_stack([np.ones(count), np.sin(np.outer(np.linspace(0, np.pi, count), range(1, harmonics + 1)))])
    return terms[at] @ np.linalg.pinv(terms)


def _candidates(values: Floats, search_s: float) -> Indices:
    from scipy.ndimage import maximum_filter1d
    from scipy.signal import find_peaks

    return find_peaks(values, height=maximum_filter1d(values, round(search_s * FS) | 1))[0]
