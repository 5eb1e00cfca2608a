"""Finding J on the templates, so that every beat carries the same wave."""

from __future__ import annotations

import numpy as np

from bcgview.plugin import Floats, Samples, Wave

from .network import FS
from .sequence import Found
from .templates import OFFSETS, best_path, group_rows, likeness, links_between, mean_beats, to_marks, wide_cuts
from .timing import peak_positions

_SHIFTS = np.arange(-24, 41)
_REACH = 48
_TROUGH_SAMPLES = 18
# The network marks the start of the beat's main complex, and J follows soon.
_NEARNESS = np.exp(-0.5 * ((_SHIFTS / FS - 0.04) / 0.2) ** 2)
_STICKINESS = 12.0
_SAME_WAVE_SAMPLES = 4
_TAUGHT_WEIGHT = 4.0
_TAUGHT_SLACK = 5


def _j_merits(waves: Samples) -> Floats:
    """For each group and shift: how much it is the top of a tall wave between two deep troughs, I and K."""
    at = _SHIFTS - OFFSETS[0] + _REACH
    lowest = np.lib.stride_tricks.sliding_window_view(waves.T.copy(), _TROUGH_SAMPLES, axis=0).min(axis=2).T
    height = waves[:, at] - 0.3 * lowest[:, at - _TROUGH_SAMPLES] - 0.2 * lowest[:, at + 1]
    return _NEARNESS * height / (1.5 * np.abs(waves[:, at]).max(axis=1, keepdims=True) + 1e-9)


def _taught_merits(templates: Samples, wave: Wave) -> Floats:
    """For each group and shift: how much the beat around it is like the one around the J that was taught."""
    plain = np.array([1, 0, 0], np.float32)
    alike = likeness(templates * plain, wave.shape[..., None] * plain)[:, _SHIFTS + _REACH]
    return _TAUGHT_WEIGHT * np.maximum(alike, 0.0) ** 2


def _taught_lags(waves: Samples, j_lags: Floats, wave: Wave) -> Floats:
    """The tip of the taught kind that lies about as far from J as it did then."""
    expected = np.round(j_lags + wave.lag_s * FS).astype(np.intp)
    near = expected[:, None] + np.arange(-_TAUGHT_SLACK, _TAUGHT_SLACK + 1) - OFFSETS[0] + _REACH
    heights = np.take_along_axis(wave.sign * waves, near.clip(0, waves.shape[1] - 1), axis=1)
    return expected + peak_positions(heights) - _TAUGHT_SLACK + wave.offset_s * FS


def _change_point(conditioned: Samples, time_s: Floats, before: Samples, after: Samples) -> int:
    """How many of these beats are like `before`, ahead of those that are like `after`."""
    cuts = wide_cuts(conditioned, to_marks(time_s), 0)
    lead = likeness(cuts, before[:, _REACH:-_REACH]) - likeness(cuts, after[:, _REACH:-_REACH])
    return int(np.r_[0, np.cumsum(lead)].argmax())


def j_lags_s(conditioned: Samples, found: Found, upward: Floats | None, wave: Wave | None = None) -> Floats:
    """The time from each beat's mark to its J, on the channel with the clearest beat.

    `upward` is the sign of J in each conditioned channel, or None to take the way up that fits I-J-K better.
    A taught `wave`, turned as the conditioned channels are, says which wave to give instead.
    """
    sure = found.where(found.chance >= min(0.8, float(np.median(found.chance))))
    groups, real = group_rows(len(sure.time_s))
    templates = mean_beats(conditioned, to_marks(sure.time_s)[groups], sure.chance[groups] * real, _REACH)
    channel = int((templates[:, :, _REACH:-_REACH, 0] ** 2).sum(axis=(0, 2)).argmax())
    channel = wave.channel if wave else channel
    waves = templates[:, channel, :, 0]
    sign = max((1, -1), key=lambda way: _j_merits(way * waves).max(axis=1).sum()) if upward is None else upward[channel]
    sign = wave.j_sign if wave else sign

    # J changes wave only where the beat changes shape, and even there the nearest wave is preferred.
    links = _STICKINESS * np.maximum(links_between(templates), 0) ** 2
    links -= 1.5 * np.minimum(np.abs(np.arange(-_REACH, _REACH + 1)) / 10, 1) ** 2
    merits = _j_merits(sign * waves) + (_taught_merits(templates, wave) if wave else 0)
    shifts = _SHIFTS[best_path(merits, links)]
    near = shifts[:, None] + np.arange(-3, 4) - OFFSETS[0] + _REACH
    lags = shifts + peak_positions(sign * np.take_along_axis(waves, near, axis=1)) - 3
    lags = _taught_lags(waves, lags, wave) if wave else lags

    centres_s = sure.time_s[groups].mean(axis=1, where=real)
    beat_lags = np.interp(found.time_s, centres_s, lags)
    for jump in np.flatnonzero(np.abs(np.diff(lags)) > _SAME_WAVE_SAMPLES):
        first, stop = np.searchsorted(found.time_s, centres_s[jump : jump + 2])
        change = first + _change_point(conditioned, found.time_s[first:stop], templates[jump], templates[jump + 1])
        beat_lags[first:change], beat_lags[change:stop] = lags[jump], lags[jump + 1]
    return beat_lags / FS
