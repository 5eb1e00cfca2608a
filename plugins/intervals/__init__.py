"""`intervals`, the default rhythm classifier. A network reads the sequence of beats; their shapes say if it may."""

from __future__ import annotations

import numpy as np

from bcgview.plugin import Floats, RhythmRequest, RhythmResult, onnx_session, resource_path, rhythm_classifier

from .cues import cues
from .shapes import likeness, oddness

_EPOCH_S = 15.0
_LONGEST_INTERVAL_S = 3.0
_FEWEST_BEATS = 5
_LEAST_COVERAGE = 0.5
# Wrongly placed beats are irregular too, so calling AF or a PVC takes clearer beats than calling a rhythm regular.
_CLARITY_FOR_NORMAL = 0.3
_CLARITY_FOR_IRREGULAR = 0.56
_NEIGHBOUR_EPOCHS = 2
_LEEWAY = 0.02
_CONTEXT_EPOCHS, _CONTEXT_SHARE = 20, 0.4
# Shares of the intervals that seem wrong. Among such errors, only AF that fills its context is believed.
_MOST_WRONG, _WRONG_NEAR_AF, _WRONG_NEAR_PVC = 0.45, 0.1, 0.06
_LASTING = 0.8
_PVC_ODDS = 2.3
"""The lessons hold far more marks on a wrong wave, which are timed like PVCs, than clear beats do."""


@rhythm_classifier("intervals", version="2")
def intervals(request: RhythmRequest) -> RhythmResult:
    """The default: finds AF and PVCs from the timing and the shapes of the beats."""
    beats_s, count = request.beats_s, request.epochs
    if len(beats_s) < _FEWEST_BEATS:
        return RhythmResult(["unreadable"] * count, np.ones(count), np.zeros(len(beats_s)))
    interval_s = _known_intervals_s(request)
    epoch = (beats_s // _EPOCH_S).astype(np.intp)

    def mean_of(values: Floats, reach: int = 0) -> Floats:
        """For each epoch and `reach` more on each side, with each beat weighted by its interval."""
        total, weight = (
            np.convolve(np.pad(np.bincount(epoch, each, count), reach), np.ones(2 * reach + 1), "valid")
            for each in (values * interval_s, interval_s)
        )
        return total / (weight + 1e-9)

    # Beats without a signal, as from a list of intervals, are taken as they are.
    plain, whitened = likeness(request) if request.signals else np.ones((2, len(beats_s)))
    af_chance, pvc_chance, wrong_chance = _chances(interval_s, oddness(plain))
    # Peaks picked from noise reach a likeness of about 0.5, and more in single epochs: the neighbours have a say.
    clarity = np.minimum(mean_of(whitened, _NEIGHBOUR_EPOCHS), mean_of(whitened) + _LEEWAY)
    clarity = np.minimum(clarity, mean_of(np.nan_to_num(request.beat_confidence, nan=1.0)))
    # Without a signal, only the timing can tell a detector's errors.
    wrong, wrong_nearby = (mean_of(wrong_chance * (not request.signals), reach) for reach in (0, _CONTEXT_EPOCHS))
    pvc_chance = _PVC_ODDS * pvc_chance / (1 + (_PVC_ODDS - 1) * pvc_chance)
    pvc_chance *= (interval_s > 0) & ((clarity >= _CLARITY_FOR_IRREGULAR) & (wrong_nearby <= _WRONG_NEAR_PVC))[epoch]
    af, af_nearby, pvc = mean_of(af_chance), mean_of(af_chance, _CONTEXT_EPOCHS), np.zeros(count)
    np.maximum.at(pvc, epoch, pvc_chance)

    # AF lasts: it takes a sure epoch to start it, and less to go on.
    is_af = (1 - _CONTEXT_SHARE) * af + _CONTEXT_SHARE * af_nearby > _CONTEXT_SHARE
    among_errors = np.maximum(wrong_nearby, wrong / 2) > _WRONG_NEAR_AF
    is_wrong = (wrong > _MOST_WRONG) | (is_af & among_errors & (af_nearby < _LASTING))
    needed = np.where(is_af, _CLARITY_FOR_IRREGULAR, _CLARITY_FOR_NORMAL)
    sparse = np.bincount(epoch, interval_s, count) < _LEAST_COVERAGE * _EPOCH_S
    cases = [sparse, clarity < needed, is_wrong, is_af, pvc > 0.5]
    labels = np.select(cases, ["unreadable"] * 3 + ["af", "pvc"], "normal")
    sureness = [np.ones(count), 1 - 0.5 * clarity / needed, wrong.clip(0.5), af, pvc]
    confidence = np.select(cases, sureness, np.minimum(1 - af, 1 - pvc))
    return RhythmResult(labels.tolist(), confidence.clip(0, 1), pvc_chance.clip(0, 1), af_chance)


def _known_intervals_s(request: RhythmRequest) -> Floats:
    """The time since the beat before; 0 after a hole, or across anything unusable."""
    beats_s, unusable_s = request.beats_s, request.unusable_s
    before_s = np.r_[-np.inf, beats_s[:-1]]
    next_unusable_s = np.append(unusable_s[:, 0], np.inf)[np.searchsorted(unusable_s[:, 1], before_s, side="right")]
    return np.where((beats_s - before_s <= _LONGEST_INTERVAL_S) & (next_unusable_s > beats_s), beats_s - before_s, 0.0)


def _chances(interval_s: Floats, odd: Floats) -> Floats:
    """Three rows: for each beat, the chance that it is in AF, that it is a PVC, and that its interval is wrong."""
    session = onnx_session(resource_path("models/intervals.onnx").read_bytes(), most_threads=1)
    return session.run(None, {"cues": cues(interval_s, odd)[None]})[0][0].T.astype(np.float64).clip(0, 1)
