"""Whether the atria beat: in AF no P wave comes back before each QRS complex."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from bcgview.analysis.intervals import running_median
from bcgview.core.arrays import Floats, Mask
from bcgview.core.beats import Beats, BeatType
from bcgview.core.progress import Progress
from bcgview.core.recording import Channel, Recording, Role

_STEP_S = 0.008
_P_WINDOW_S = np.arange(-0.22, 0, _STEP_S)
"""From its end, which lies before the QRS complex."""
_LATEST_END_S, _EARLIEST_END_S = -0.08, -0.2
_QRS_FROM = 0.2
"""Of the usual beat's steepest slope."""
_NEIGHBOURS = 15
_FEWEST_BEATS = 3
_BLOCK_S = 300.0
_MARGIN_S = 1.0

_NEUTRAL_LIKENESS, _LOG_ODDS_PER_LIKENESS = 0.3, 16.0
_MOST_FOR_AF, _SUREST_INTERVALS = 1.0, 5.0
"""Log odds. Noise hides a P wave too, so its absence says little; a plain one overrules any intervals."""


def with_p_waves(af_chance: Floats, likeness: Floats) -> Floats:
    """Each beat's chance of AF, from that which its intervals give and from `p_wave_likeness`."""
    from scipy.special import expit, logit

    atrial = np.nan_to_num(np.minimum(_LOG_ODDS_PER_LIKENESS * (_NEUTRAL_LIKENESS - likeness), _MOST_FOR_AF))
    return expit(np.minimum(logit(af_chance), _SUREST_INTERVALS) + atrial)


def p_wave_likeness(recording: Recording, beats: Beats, progress: Progress) -> Floats:
    """For each R-peak, the mean correlation between the stretches before its neighbours, on the best lead.

    Near 1 in sinus rhythm and near 0 in AF; NaN with too few beats to tell by.
    """
    time_s, leads = beats.time_s, [lead.mended for lead in recording.with_role(Role.ECG)]
    interval_s = np.diff(time_s, prepend=time_s[0] - 1)
    # An early beat has a P wave of its own or none, and the T wave before it lies in the way.
    is_telling = (beats.type != BeatType.PVC) & (interval_s >= 0.97 * running_median(interval_s, _NEIGHBOURS))
    likeness = np.full(len(time_s), np.nan)
    edges = np.unique(np.searchsorted(time_s, np.arange(time_s[0], time_s[-1] + 2 * _BLOCK_S, _BLOCK_S)))
    for first, stop in pairwise(edges.tolist()):
        progress(first / len(time_s))
        margin = min(first, _NEIGHBOURS)
        wide = slice(first - margin, stop + _NEIGHBOURS)
        for lead in leads:
            on_lead = _likeness(lead, time_s[wide], is_telling[wide])[margin : margin + stop - first]
            likeness[first:stop] = np.fmax(likeness[first:stop], on_lead)
    return likeness


def _likeness(lead: Channel, time_s: Floats, is_telling: Mask) -> Floats:
    from scipy import ndimage

    part = lead.cropped(time_s[0] - _MARGIN_S, time_s[-1] + _MARGIN_S)
    if len(part.samples) < 2 or not is_telling.any():
        return np.full(len(time_s), np.nan)
    smooth = ndimage.gaussian_filter1d(np.asarray(part.samples, np.float64), _STEP_S * lead.fs)

    def cut(offsets_s: Floats) -> Floats:
        at = (np.add.outer(time_s, offsets_s) - part.start_s) * lead.fs
        return np.interp(at, np.arange(len(smooth)), smooth, np.nan, np.nan)

    around_s = np.arange(_EARLIEST_END_S, 0.05, _STEP_S)
    slope = np.abs(np.median(np.nan_to_num(np.diff(cut(around_s)[is_telling])), axis=0))
    shapes = cut(_P_WINDOW_S + _before_qrs_s(around_s[:-1], slope))
    is_telling = is_telling & np.isfinite(shapes).all(axis=1) & (np.ptp(shapes, axis=1) > 0)
    # The baseline and the tail of the T wave come back in AF too.
    trends = np.linalg.qr(np.vander(_P_WINDOW_S, 3))[0]
    shapes = np.where(is_telling[:, None], shapes - shapes @ trends @ trends.T, 0.0)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-30
    total, count = (
        ndimage.convolve1d(each, np.ones(_NEIGHBOURS), axis=0, mode="constant") for each in (shapes, 1.0 * is_telling)
    )
    mean = ((total**2).sum(axis=1) - count) / np.maximum(count * (count - 1), 1)
    return np.where(count >= _FEWEST_BEATS, mean, np.nan)


def _before_qrs_s(offsets_s: Floats, slope: Floats) -> float:
    """A wide or paced complex starts long before its peak, and would pass for a P wave."""
    steep_s = offsets_s[slope > _QRS_FROM * slope.max()]
    if not len(steep_s):
        return _LATEST_END_S
    # Within the complex, the flat tops of its waves are short.
    onset_s = steep_s[np.diff(steep_s, prepend=-np.inf) > 5 * _STEP_S][-1]
    return float(np.clip(onset_s - 3 * _STEP_S, _EARLIEST_END_S, _LATEST_END_S))
