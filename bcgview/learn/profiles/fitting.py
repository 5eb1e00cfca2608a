"""The two parts of a profile, each fitted to pieces whose marks are on one wave."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bcgview.core.arrays import Floats, Samples
from bcgview.core.stretches import inside
from bcgview.dsp import beat_filter
from bcgview.dsp.conditioning import BEAT_SAMPLES
from bcgview.learn.profiles.pieces import FS, Piece, likeness
from bcgview.plugin.profile import LONGEST_LAG_S, Wave

_WIDE = np.arange(-128, 161)
_ON_WAVE_S = 0.04
_CLEAR_SHARE = 0.3
"""Of the tallest wave. At an R-peak the bed is still nearly at rest."""
_CLEAR_LIKENESS = 0.4
"""Where single beats are less alike than this, nobody could have seen a wave to mark."""
_SAME_SHAPE = 0.7
"""The correlation between the means of alternate beats, from which on the mean is a beat and not noise."""


def lag_to_j_s(pieces: Sequence[Piece], to_auto_s: float | None) -> float:
    """From the marks to J: the wave that `auto` marks, or the tallest nearby if it does not find these beats."""
    if to_auto_s is not None:
        return to_auto_s
    mean = np.concatenate([piece.cuts(_WIDE) for piece in pieces]).mean(axis=0)
    tips_s, heights = _tips(mean[_clearest(mean)])
    return float(tips_s[np.where((tips_s > -0.15) & (tips_s < 0.45), np.abs(heights), -np.abs(tips_s)).argmax()])


def fit_wave(pieces: Sequence[Piece], j_lag_s: float) -> Wave | None:
    """None if the mean beat is lost in the noise."""
    cuts = np.concatenate([piece.cuts(_WIDE) for piece in pieces])
    mean = cuts.mean(axis=0)
    channel = _clearest(mean)
    tips_s, heights = _tips(mean[channel])
    j = int(np.abs(tips_s - j_lag_s).argmin())
    around = np.round(tips_s[j] * FS).astype(np.intp) + BEAT_SAMPLES - _WIDE[0]
    if abs(tips_s[j]) > LONGEST_LAG_S - _ON_WAVE_S:
        return None
    even, odd = (cuts[first::2, :, around].mean(axis=0).ravel() for first in (0, 1))
    if not even @ odd > _SAME_SHAPE * np.linalg.norm(even) * np.linalg.norm(odd):
        return None
    marked = int(np.abs(tips_s).argmin())
    is_clear = abs(tips_s[marked]) <= _ON_WAVE_S and abs(heights[marked]) >= _CLEAR_SHARE * np.abs(heights).max()
    is_seen = likeness(cuts[:, :, around]) >= _CLEAR_LIKENESS
    is_marked = is_clear and is_seen and not all(piece.lesson.are_r_peaks for piece in pieces)
    marked, offset_s = (marked, -float(tips_s[marked])) if is_marked else (j, 0.0)
    j_sign, sign = (1 if heights[index] > 0 else -1 for index in (j, marked))
    return Wave(mean[:, around], channel, j_sign, sign, float(tips_s[marked] - tips_s[j]), offset_s)


def _clearest(mean: Samples) -> int:
    return int((mean**2).sum(axis=1).argmax())


def _tips(mean: Samples) -> tuple[Floats, Floats]:
    """The time of each peak and trough, and how far it stands out from those beside it: upwards is positive."""
    from scipy import ndimage

    smooth = ndimage.gaussian_filter1d(mean.astype(np.float64), 0.7)
    at = np.r_[1, np.flatnonzero(np.diff(np.diff(smooth) > 0)) + 1, len(mean) - 2]
    before, tip, after = (smooth[at + step] for step in (-1, 0, 1))
    bend = before - 2 * tip + after
    between = np.divide(before - after, 2 * bend, out=np.zeros(len(at)), where=bend != 0).clip(-1, 1)
    return (at + between + _WIDE[0]) / FS, np.convolve(np.pad(tip, 1, "edge"), [-0.5, 1, -0.5], "valid")


def fit_taps(pieces: Sequence[Piece], j_lag_s: float) -> Samples:
    """A filter that answers `j_lag_s` after each mark."""
    inputs, beats_s, known, start_s = [], [], [], 0.0
    for piece in pieces:
        inputs.append(beat_filter.filter_input(piece.conditioned))
        known.append(inside(piece.known + j_lag_s, piece.origin_s + np.arange(len(inputs[-1])) / beat_filter.FILTER_FS))
        beats_s.append(piece.beats_s + j_lag_s - piece.origin_s + start_s)
        start_s += len(inputs[-1]) / beat_filter.FILTER_FS
    return beat_filter.fit(np.concatenate(inputs), np.concatenate(beats_s), np.concatenate(known))
