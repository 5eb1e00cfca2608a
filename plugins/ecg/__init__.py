"""`ecg`: the R-peaks, how sure each is, and its type."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bcgview.plugin import Detection, Floats, Param, Request, detector, resource_path

from .._common import require_rate
from .cues import cues_of
from .network import NO_BEAT, NORMAL, PVC, class_chances
from .peaks import find_r_peaks
from .stillness import SHORTEST_STILLNESS_S

_SURELY_FALSE, _CLEAN = 0.15, 0.92
_AROUND_S, _SURE_AROUND = 10.0, 0.88
"""As the app judges a stretch: amid less sure beats than this, noise passes for ectopic beats."""

PARAMS = (
    Param("threshold", 0.3, 0.05, 0.9, "", "How strong a beat must be, as a share of the usual QRS complex nearby."),
    Param("refractory_s", 0.2, 0.1, 1.0, "s", "The shortest time between two beats."),
)


@detector("ecg", version="2", role="ecg", params=PARAMS)
def detect(request: Request) -> Detection:
    """R-peaks of the ECG, and which are PVCs. Several leads are weighed by how clean each is at the time."""
    for lead in request.signals:
        require_rate(lead, 40)
    time_s = find_r_peaks(replace(request, progress=lambda share: request.progress(share / 2)))
    cues = cues_of(replace(request, progress=lambda share: request.progress((1 + share) / 2)), time_s)
    with np.load(resource_path("models/ecg.npz"), allow_pickle=False) as weights:
        chances = class_chances(weights, cues).round(3)
    return detection_of(time_s, chances)


def detection_of(time_s: Floats, chances: Floats) -> Detection:
    """Marks in noise stay, to show that it is noise. A false one on a clean lead, or in a pause, goes."""
    sure = 1 - chances[:, NO_BEAT]
    is_long = np.diff(time_s, prepend=time_s[:1], append=time_s[-1:]) >= SHORTEST_STILLNESS_S
    is_stray = (sure < _SURELY_FALSE) & (_mean_around(time_s, sure) >= _CLEAN)
    kept = (sure >= 0.5) | ~(is_long[:-1] | is_long[1:] | is_stray)
    time_s, sure, chances = time_s[kept], sure[kept], chances[kept]
    # Amid false marks every mark is less sure.
    confidence = sure * _mean_around(time_s, sure)
    is_pvc, is_odd = chances[:, PVC] > 0.5, chances[:, NORMAL] < 0.5
    is_uncertain = (sure < 0.5) | (is_odd & (_mean_around(time_s, confidence) < _SURE_AROUND))
    types = np.select([is_uncertain, is_pvc, is_odd], ["uncertain", "pvc", "other-ectopic"], "normal")
    return Detection(time_s, confidence.clip(0, 1).round(3), types=types.tolist(), pvc_chance=chances[:, PVC])


def _mean_around(time_s: Floats, values: Floats) -> Floats:
    first, stop = np.searchsorted(time_s, np.add.outer((-_AROUND_S, _AROUND_S), time_s))
    summed = np.r_[0, np.cumsum(values)]
    return (summed[stop] - summed[first]) / (stop - first)
