"""While the ventricles stand still, the largest thing in the ECG is a P wave or noise. Neither is a beat."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bcgview.plugin import Floats, Signal

from .shapes import FS, cut, unit

_FAINT = 0.45
"""Of the usual QRS complex's height."""
_LARGEST_P = 0.3
SHORTEST_STILLNESS_S = 2.2
_SHARPER_THAN_P_HZ = 14.0
_STANDS_OUT = 4.5


def are_heartbeats(
    leads: Sequence[Signal], time_s: Floats, is_clear: NDArray[np.bool_], over_quiet: Floats
) -> NDArray[np.bool_]:
    """Where only faint peaks bridge a pause, they must look like QRS complexes, as they do when a lead just fades.

    `is_clear` and `over_quiet` are by lead and peak.
    """
    from scipy import ndimage

    judged = [_judged(lead, time_s, *rows) for lead, *rows in zip(leads, is_clear, over_quiet, strict=True)]
    weights, is_large, is_qrs, is_bump = np.swapaxes(judged, 0, 1)
    # In a lead with hardly any QRS complex, a P wave is large.
    clearest = weights.argmax(axis=0), np.arange(len(time_s))
    is_p_wave = (is_large[clearest] == 0) & (is_bump[clearest] > 0)
    is_sure, is_qrs = is_large.any(axis=0) & ~is_p_wave, is_qrs.any(axis=0) & ~is_p_wave
    # One of many P waves may pass by chance.
    is_sure[~is_sure] = ndimage.uniform_filter1d(is_qrs[~is_sure] * 1.0, 7, mode="mirror") > 0.5
    edges_s = np.r_[0.0, time_s[is_sure], len(leads[0].samples) / leads[0].fs]
    return is_sure | (np.diff(edges_s)[np.cumsum(is_sure)] < SHORTEST_STILLNESS_S) | ~weights.any(axis=0)


def _judged(lead: Signal, time_s: Floats, is_clear: NDArray[np.bool_], over_quiet: Floats) -> Floats:
    """Rows: what the lead is worth, and whether each peak is large, like a QRS complex, and like a P wave."""
    from scipy import ndimage

    if is_clear.sum() < 3:
        return np.zeros((4, len(time_s)))
    qrs = cut(lead, time_s, -0.09, 0.09)
    height = np.ptp(qrs, axis=1)
    usual = np.quantile(ndimage.percentile_filter(height[is_clear], 30, 9, mode="mirror"), 0.9)
    typical = is_clear & (height >= _FAINT * usual)
    p_height = np.ptp(np.median(cut(lead, time_s[typical], -0.3, -0.09), axis=0))
    like_a_beat = _likeness(lead, time_s, np.median(cut(lead, time_s[typical], -0.2, 0.4), axis=0))
    # A smooth bump of no particular lead is what any P wave is like.
    since_s = np.arange(round(-0.2 * FS), round(0.4 * FS) + 1) / FS
    bump = np.exp(-0.5 * (since_s / 0.022) ** 2)
    like_a_p = np.maximum(_likeness(lead, time_s, bump), _likeness(lead, time_s, -bump))
    sharpness_hz = np.diff(qrs).std(axis=1) / (qrs.std(axis=1) + 1e-300) * FS / (2 * np.pi)
    is_sharp = (sharpness_hz >= _SHARPER_THAN_P_HZ) & (over_quiet >= _STANDS_OUT) & (height > 1.5 * p_height)
    # Amid noise nothing can be told, and dropping the peaks would make a pause of it.
    unrest = np.minimum(*(np.ptp(cut(lead, time_s, *side_s), axis=1) for side_s in ((-0.5, -0.1), (0.1, 0.5))))
    is_large = np.maximum(height, 1.5 * unrest) >= np.clip(1.6 * p_height, _LARGEST_P * usual, 0.6 * usual)
    is_bump = like_a_p > np.maximum(like_a_beat, 0.8)
    is_qrs = is_sharp | (like_a_beat > np.maximum(like_a_p, 0.75))
    return np.array([np.full(len(time_s), np.median(over_quiet[typical])), is_large, is_qrs, is_bump])


def _likeness(lead: Signal, time_s: Floats, template: Floats) -> Floats:
    """Of the heights and the slopes at once, and as far as the T wave, which a P wave lacks."""
    shapes = np.array([cut(lead, time_s + shift / FS, -0.2, 0.4) for shift in range(-3, 4)])
    return (unit(shapes) @ unit(template) + unit(np.diff(shapes[..., ::2])) @ unit(np.diff(template[::2]))).max(0) / 2
