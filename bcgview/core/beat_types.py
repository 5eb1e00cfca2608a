"""Who has typed a beat, and how an R-peak's type reaches its J-peak."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bcgview.core.arrays import Floats, Mask
from bcgview.core.beats import R_TRACK, Beats, BeatType, Origin, nearest_index
from bcgview.core.labels import Labels
from bcgview.core.pairing import pair_r_with_j

ECTOPIC = (BeatType.PVC, BeatType.OTHER_ECTOPIC)
PVC_CHANCE = "pvc_chance"
"""The fact of a run that typed its beats: a number for each."""
_NOT_ACCEPTED = 0.9999
"""A beat from the ECG with a confidence of 1 passes for one that a person has accepted."""


def has_given_type(beats: Beats) -> Mask:
    """Imported beats that are all normal may just be a list of times."""
    imported = beats.origin == Origin.IMPORTED
    return imported & bool((beats.type[imported] != BeatType.NORMAL).any())


def pvc_chances(labels: Labels) -> Floats:
    """For each R-peak, what the detector that found it said; NaN if that gives no types, or it is no detector's."""
    time_s = labels.beats(R_TRACK).time_s
    chances = np.full(len(time_s), np.nan)
    for run in labels.runs.values():
        if run.track == R_TRACK and len(run.beats) == len(run.facts.get(PVC_CHANCE, ())) > 0:
            index = nearest_index(run.beats.time_s, time_s)
            same = run.beats.time_s[index] == time_s
            chances[same] = np.asarray(run.facts[PVC_CHANCE], np.float64)[index[same]]
    return chances


def standing_pvc_chances(labels: Labels) -> Floats:
    """As `pvc_chances`, but 1 or 0 where a person or an import has the last word."""
    r, chances = labels.beats(R_TRACK), pvc_chances(labels)
    is_pvc = r.type == BeatType.PVC
    is_overruled = np.isfinite(chances) & (is_pvc != (chances > 0.5))
    chances = np.where(r.is_decided | has_given_type(r) | is_overruled, is_pvc, chances)
    return np.where(r.type == BeatType.UNCERTAIN, np.nan, chances)


def typed_by_ecg(j: Beats, r: Beats) -> Beats:
    """A detector's J-peak takes the type of its R-peak, and where that changes it, the origin `from-ecg`."""
    r_index, j_index = pair_r_with_j(r.time_s, j.time_s)
    is_free = ~j.is_decided & (j.origin != Origin.IMPORTED)
    taken = is_free[j_index] & (r.type[r_index] != j.type[j_index]) & (r.type[r_index] != BeatType.UNCERTAIN)
    taken &= (j.type[j_index] == BeatType.NORMAL) | (j.origin[j_index] == Origin.FROM_ECG)
    changed, confidence, types, origin = j_index[taken], j.confidence.copy(), j.type.copy(), j.origin.copy()
    types[changed], origin[changed] = r.type[r_index[taken]], Origin.FROM_ECG
    confidence[changed] = np.minimum(confidence[changed], _NOT_ACCEPTED)
    return replace(j, confidence=confidence, type=types, origin=origin)


def shown_between(labels: Labels, track: str, start_s: float, end_s: float) -> Beats:
    """A track's beats in a short stretch, the J-peaks with their R-peaks' types."""
    if track == R_TRACK:
        return labels.beats(track).between(start_s, end_s)
    j, r = (labels.beats(name).between(start_s - 1, end_s) for name in (track, R_TRACK))
    return typed_by_ecg(j, r).between(start_s, end_s)
