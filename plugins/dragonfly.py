"""Peaks that exceed their neighbours by a height difference that the Dragonfly Algorithm tunes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bcgview.plugin import Detection, Floats, Indices, Param, Request, UserError, bandpass, detector

from ._common import peak_positions, windows_around
from ._single_channel import INVERT, one_channel, running_sd, transformed
from ._swarm import minimise

FS = 100.0
_BAND_HZ = (1.0, 20.0)
_SD_WINDOW_S = 10.0
_SHAPE_REACH_S = 0.25
_SAME_BEAT_S = 0.1
_SOFT_EDGE_SD = 0.2
_MOST_PEAKS_FOR_SHAPE = 2000
# Where the confirmed beats cannot tell two differences apart, the unsupervised loss does.
_TIE_BREAK = 0.01

PARAMS = (
    Param("min_interval_s", 0.45, 0.2, 2.0, "s", "Of two J-peaks that are closer than this, the lesser is dropped."),
    Param("max_interval_s", 2.0, 0.5, 5.0, "s", "A longer interval counts as missed beats while tuning."),
    Param("max_difference", 4.0, 0.1, 20.0, "× SD", "The height difference is sought between 0 and this."),
    Param("dragonflies", 20, 2, 200, "", "The size of the swarm."),
    Param("iterations", 40, 1, 1000, "", "How many times it moves."),
    Param("seed", 0, 0, 1_000_000, "", "The same seed gives the same flight, and so the same beats."),
    INVERT,
)

Loss = Callable[[float], float]


@detector("dragonfly", params=PARAMS, presets={"Slow heart": {"min_interval_s": 0.9}})
def detect(request: Request) -> Detection:
    """Peaks that exceed their neighbours by a tuned difference. It tunes to your confirmed beats, if there are any."""
    params = request.params
    if params["min_interval_s"] >= params["max_interval_s"]:
        raise UserError("min_interval_s must be below max_interval_s. Change one of them.")
    request = one_channel(request)
    values = transformed(request, FS, lambda samples: bandpass(samples, FS, *_BAND_HZ))
    peaks, differences = spaced_peaks(values, params["min_interval_s"])
    time_s = peak_positions(values, peaks) / FS
    if not len(peaks):
        return Detection(time_s)
    unsupervised = unsupervised_loss(values, peaks, differences, params["max_interval_s"])
    supervised = supervised_loss(time_s, differences, request) if len(request.confirmed_s) else None

    def loss(difference: float) -> float:
        request.progress(1.0)
        return (
            supervised(difference) + _TIE_BREAK * unsupervised(difference) if supervised else unsupervised(difference)
        )

    best = minimise(loss, (0.0, params["max_difference"]), params["dragonflies"], params["iterations"], params["seed"])
    return Detection(time_s[differences >= best])


def spaced_peaks(values: Floats, min_interval_s: float) -> tuple[Indices, Floats]:
    """Peaks above both neighbouring peaks, and by how many local standard deviations.

    Spacing keeps the greater difference, so it gives the same beats before the threshold as after, and is done once.
    """
    from scipy.signal import find_peaks

    peaks, _ = find_peaks(values)
    spread = running_sd(values, round(_SD_WINDOW_S * FS))[peaks] + 1e-6 * np.abs(values).max()
    heights = np.r_[0.0, values[peaks], 0.0]
    excess = np.zeros(len(values))
    excess[peaks] = (heights[1:-1] - np.maximum(heights[:-2], heights[2:])) / spread
    kept, _ = find_peaks(excess, height=1e-3, distance=min_interval_s * FS)
    return kept, excess[kept]


def unsupervised_loss(values: Floats, peaks: Indices, differences: Floats, max_interval_s: float) -> Loss:
    """How uneven the intervals are, plus how unlike the beats' shapes are. Each part is from 0 to 1."""
    sampled = slice(None, None, len(peaks) // _MOST_PEAKS_FOR_SHAPE + 1)
    shapes = windows_around(values, peaks[sampled], round(_SHAPE_REACH_S * FS))
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300

    def loss(difference: float) -> float:
        intervals_s = np.diff(peaks[differences >= difference]) / FS
        chosen = shapes[differences[sampled] >= difference]
        if len(intervals_s) < 2 or not len(chosen):
            return 2.0
        evenness = (1 - 2 * np.abs(np.diff(intervals_s)) / intervals_s[1:]).clip(0)
        # Weighed by time, so that keeping a few perfect beats and losing the rest does not pay.
        even_s = (evenness * intervals_s[1:])[intervals_s[1:] <= max_interval_s].sum()
        return float(2 - even_s * FS / len(values) - np.linalg.norm(chosen.mean(axis=0)))

    return loss


def supervised_loss(time_s: Floats, differences: Floats, request: Request) -> Loss:
    """1 − F1, where a person has decided: at and between confirmed beats, and where beats were removed."""
    confirmed_s = np.r_[-np.inf, request.confirmed_s, np.inf]
    after = np.searchsorted(confirmed_s, time_s)
    right = np.minimum(time_s - confirmed_s[after - 1], confirmed_s[after] - time_s) <= _SAME_BEAT_S
    between = confirmed_s[after] - confirmed_s[after - 1] <= request.params["max_interval_s"]
    removed = np.searchsorted(request.rejected_s.ravel(), time_s) % 2 == 1
    judged = right | between | removed

    def loss(difference: float) -> float:
        # A soft edge, so that the best difference lies clear of the weakest confirmed beat, not right at it.
        kept = 0.5 + 0.5 * np.tanh((differences - difference) / _SOFT_EDGE_SD)
        return float(1 - 2 * kept[right].sum() / (kept[judged].sum() + len(request.confirmed_s)))

    return loss
