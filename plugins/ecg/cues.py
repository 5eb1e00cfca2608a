"""What tells a beat's type: its shape and timing against the patient's usual beat.

No cue depends on a lead's gain or polarity, and leads count by how clean each is at the time.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.plugin import Floats, Indices, Request, Signal, bandpass

from .._common import chunks
from .shapes import FS, cut, unit

COUNT = 48
_FROM_S, _TO_S = -0.32, 0.44
_P, _QRS, _T = slice(4, 30), slice(28, 55), slice(55, 88)
_SAME_SHAPE = 0.35
"""The distance, as a share of their size, at which two QRS complexes begin to be of different kinds."""
_USUAL_OVER_S, _STEP_S = 50.0, 4.0
_RESTING_S = 0.75
_TINY = 1e-9
_LONGER, _LEAST_ALIKE = 4, 21
"""Two of the columns: how much longer the QRS complex lasts, and how unlike it is in its least alike lead."""


def cues_of(request: Request, time_s: Floats) -> Floats:
    """A row for each R-peak."""
    rows = [np.empty((0, COUNT))]
    for chunk in chunks(request, 480, 60):
        seen_s = time_s[(time_s >= chunk.start_s - chunk.margin_s) & (time_s < chunk.end_s + chunk.margin_s)]
        if (owned := chunk.owns(seen_s)).any():
            parts = [chunk.cut(lead) for lead in request.signals]
            leads = [_cleaned(samples, lead.fs) for (samples, _), lead in zip(parts, request.signals, strict=True)]
            rows.append(_cues(leads, seen_s - parts[0][1])[owned])
    return np.vstack(rows)


def has_usual_qrs(cues: Floats) -> NDArray[np.bool_]:
    """It has the usual beat's shape in every clean lead, whatever its height, and lasts at most a fifth longer."""
    return (1.01 - np.exp(cues[:, _LEAST_ALIKE]) > 0.85) & (cues[:, _LONGER] < 0.2)


def _cleaned(samples: Floats, fs: float) -> Signal:
    clean = bandpass(bandpass(samples - samples[0], fs, 0.8, None), fs, None, 32.0, order=4)
    return Signal(clean / (clean.std() or 1.0), fs)


def _cues(leads: Sequence[Signal], time_s: Floats) -> Floats:
    shapes = np.array([cut(lead, _centred(lead, time_s), _FROM_S, _TO_S) for lead in leads])
    apart = np.array([_distances(each[:, _QRS]) for each in shapes])
    strange = np.sort(apart, axis=2)[:, :, 1:4].mean(axis=2) if len(time_s) > 1 else np.ones((len(leads), 1))
    weights = np.array([1 / (_running(each, 9) ** 2 + 0.15**2) ** 2 for each in strange])
    weights /= weights.sum(axis=0)
    pairs = np.sqrt(weights[:, :, None] * weights[:, None, :]).astype(np.float32)
    kin = np.exp(-(((pairs * apart).sum(axis=0) / pairs.sum(axis=0) / _SAME_SHAPE) ** 4))
    among_kin = kin / kin.sum(axis=1, keepdims=True)

    def pooled(by_lead: ArrayLike) -> Floats:
        return np.einsum("l...b,lb->...b", np.asarray(by_lead, np.float64), weights)

    before_s, after_s = _intervals_s(time_s)
    pace_s = _pace_s(before_s, after_s)
    earliness = np.log([before_s / after_s, before_s / pace_s]).clip(-0.7, 0.5)
    haste = np.log(pace_s / min(np.quantile(pace_s, 0.8), _RESTING_S)).clip(None, 0)
    width = pooled([_width(each[:, _QRS]) for each in shapes])
    usual = _usual_beats(kin, time_s, among_kin @ (2 * earliness.sum(axis=0) + 4 * haste - 3 * width))
    is_usual = kin[np.arange(len(usual)), usual]
    # The usual beat is a mean of those nearby, since it drifts.
    near = kin[usual] / (1 + (np.subtract.outer(time_s, time_s).astype(np.float32) / 15) ** 2)
    np.fill_diagonal(near, _TINY)
    near /= near.sum(axis=1, keepdims=True)

    forms = np.array([_form(each, near) for each in shapes])
    form, strange = pooled(forms), np.log(pooled(strange) + 0.03)
    return np.column_stack(
        [
            *form,
            # A PVC may show in one lead only.
            *np.where(weights[:, None] > 0.1 * weights.max(axis=0), forms[:, :3], -np.inf).max(axis=0),
            strange,
            _running(strange, 9),
            _running(strange, 15, 80),
            np.log(kin.mean(axis=1).clip(0.002, 0.1)),
            np.log(kin[usual].mean(axis=1).clip(0.01, 0.25)),
            haste.clip(-0.8),
            # Some hearts' normal beats differ much from one to the next.
            form[0] - np.quantile(form[0][is_usual >= np.quantile(is_usual, 0.5)], 0.9),
            _running(form[0], 41, 35),
            *_neighbours(form[0]),
            *_timing(before_s, after_s, is_usual),
            *(among_kin @ each for each in (*earliness, *form[[0, 2, 3, 4, 5]])),
        ]
    )


def _usual_beats(kin: Floats, time_s: Floats, merit: Floats) -> Indices:
    """For each beat, one of the usual kind: common, but neither early nor the wider, since most beats may be PVCs.

    That kind changes with posture and conduction, so each beat takes the closer of those before and after it.
    """
    since_s = np.subtract.outer(np.arange(0, time_s[-1] + 2 * _STEP_S, _STEP_S), time_s + _USUAL_OVER_S / 2)
    share, choices = kin.mean(axis=1), []
    for lag_s, rounded in ((0.0, np.ceil), (_USUAL_OVER_S, np.floor)):
        within = (np.abs(since_s + lag_s) <= _USUAL_OVER_S / 2).astype(np.float32)
        # What a short window lacks, at an end or beside a pause, is made up from the whole.
        lacking = (0.7 * np.median(within.sum(axis=1)) - within.sum(axis=1, keepdims=True)).clip(0) + 2
        local = (within @ kin + lacking * share) / (within.sum(axis=1, keepdims=True) + lacking)
        scores = np.where(local >= local.max(axis=1, keepdims=True) / 60, np.log(local.clip(_TINY, 0.3)), -np.inf)
        scores += 0.3 * local + 0.3 * np.log(share) + merit
        choices.append(scores.argmax(axis=1)[rounded(time_s.clip(0) / _STEP_S).astype(np.intp)])
    beats = np.arange(len(time_s))
    return np.where(kin[beats, choices[0]] >= kin[beats, choices[1]], *choices)


def _centred(lead: Signal, time_s: Floats) -> Floats:
    """On the middle of the steep part: the highest point of a notched complex hops from beat to beat."""
    for _ in range(2):
        steepness = np.diff(cut(lead, time_s, -0.096, 0.096)) ** 2
        since_s = (np.arange(steepness.shape[1]) - (steepness.shape[1] - 1) / 2) / FS
        time_s = time_s + (steepness @ since_s / (steepness.sum(axis=1) + _TINY)).clip(-0.04, 0.04)
    return time_s


def _distances(qrs: Floats) -> Floats:
    """Between each two complexes, as a share of their size. Those of a dead lead are all far apart."""
    centred = (qrs - qrs.mean(axis=1, keepdims=True)).astype(np.float32)
    power = (centred**2).sum(axis=1) + 1e-4
    apart = np.sqrt((2 - 4 * (centred @ centred.T) / np.add.outer(power, power)).clip(0))
    np.fill_diagonal(apart, 0)
    return apart


def _size(rows: Floats) -> Floats:
    return rows.std(axis=1) + 1e-4


def _width(qrs: Floats) -> Floats:
    """The logarithm of the size over the steepness."""
    return np.log(_size(qrs) / _size(np.diff(qrs)))


def _duration(qrs: Floats) -> Floats:
    """The logarithm of the time over which the slopes are spread."""
    slope = np.abs(np.diff(qrs)) + _TINY
    return np.log(slope.sum(axis=1) ** 2 / (slope**2).sum(axis=1))


def _form(shapes: Floats, near: Floats) -> Floats:
    """Rows of cues from one lead. Each row of `near` weighs the beats that make that beat's usual one."""
    usual = near @ shapes.astype(np.float32)
    qrs, usual_qrs, size = shapes[:, _QRS], usual[:, _QRS], _size(usual[:, _QRS])
    shifted = [shapes[:, _QRS.start + step : _QRS.stop + step] for step in range(-3, 4)]
    likeness = np.max([(unit(each) * unit(usual_qrs)).sum(axis=1) for each in shifted], axis=0)
    odd = np.log(np.min([_size(each - usual_qrs) for each in shifted], axis=0) / size + 0.03)
    odd_p, odd_t = (np.log(_size((shapes - usual)[:, part]) / size + 0.01) for part in (_P, _T))
    like_p, like_t = ((unit(shapes[:, part]) * unit(usual[:, part])).sum(axis=1) for part in (_P, _T))
    around = np.hstack([np.diff(shapes[:, _P]), np.diff(shapes[:, _T])])
    unrest = np.log(_size(around) / _size(np.diff(qrs)) + 0.01)

    def discordance(rows: Floats) -> Floats:
        """A PVC's T wave points away from its QRS complex."""
        level = rows - rows[:, _P.stop - 4 : _P.stop].mean(axis=1, keepdims=True)
        return np.tanh(level[:, _QRS].mean(axis=1) * level[:, _T].mean(axis=1) / _size(rows[:, _QRS]) ** 2)

    return np.array(
        [
            odd,
            odd - _running(odd, 15, 25),
            np.log(1.01 - likeness),
            _width(qrs) - _width(usual_qrs),
            _duration(qrs) - _duration(usual_qrs),
            like_p,
            np.log(_size(qrs) / size).clip(-2, 2),
            _width(qrs),
            _duration(qrs),
            odd_p,
            odd_t,
            odd_t - _running(odd_t, 15, 25),
            like_t,
            near @ like_p,
            discordance(shapes),
            discordance(usual),
            unrest,
            _running(unrest, 7),
            _running(np.minimum(odd_p, odd_t), 7),
        ]
    )


def _intervals_s(time_s: Floats) -> tuple[Floats, Floats]:
    """Before and after each beat. A pause says no more of a beat than any long interval."""
    between_s = np.diff(time_s).clip(0.15, 2.5) if len(time_s) > 1 else np.ones(1)
    usual_s = np.median(between_s)
    return np.r_[usual_s, between_s][: len(time_s)], np.r_[between_s, usual_s][-len(time_s) :]


def _pace_s(before_s: Floats, after_s: Floats) -> Floats:
    """An early beat and its pause make two usual intervals, so this holds in bigeminy too."""
    return _running((before_s + after_s) / 2, 17)


def _timing(before_s: Floats, after_s: Floats, is_usual: Floats) -> list[Floats]:
    pace_s = _pace_s(before_s, after_s)
    step = np.abs(np.log(before_s / after_s))
    calm = np.min([is_usual, *_neighbours(is_usual)], axis=0) > 0.2
    index = np.arange(len(step))
    # AF is irregular between usual beats too.
    unsteady = np.interp(index, index[calm], _running(step[calm], 31, 40)) if calm.sum() > 8 else _running(step, 31, 25)
    ratios = (
        before_s / pace_s,
        after_s / pace_s,
        (before_s + after_s) / (2 * pace_s),
        before_s / _neighbours(before_s)[0],
    )
    return [
        *(np.log(each).clip(-1, 0.6) for each in ratios),
        np.log(before_s / _running(before_s, 61, 70)).clip(-1, 0.5),
        np.log(before_s.clip(0, 1.2)),
        np.log(after_s.clip(0, 1.2)),
        np.log(unsteady + 0.015),
        np.arcsinh(np.log(before_s / pace_s).clip(-1, 0.1) / (unsteady + 0.02)),
    ]


def _neighbours(values: Floats) -> tuple[Floats, Floats]:
    held = np.pad(values, 1, "edge")
    return held[:-2], held[2:]


def _running(values: Floats, beats: int, percentile: float = 50) -> Floats:
    from scipy import ndimage

    held = np.pad(values, beats // 2, "symmetric")
    return ndimage.percentile_filter(held, percentile, beats)[beats // 2 : beats // 2 + len(values)]
