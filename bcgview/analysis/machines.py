"""What passes for a heart and is none: a machine's knock, and walking."""

from __future__ import annotations

import re
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Floats, Mask
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.stretches import Stretches, merge_stretches, true_runs

_LAGS_S = np.array([7.0, 12.0, 19.0])
_ON_TIME_S = 0.016
_LOCKED_FOR_S = 35.0
_SCALES = (0.6, 1.0, 2.0)
"""Of all these times: a short run must be more exact, and a long one may be less."""
_SHORTEST_S = 25.0
_NEIGHBOURS = 15
_MARGIN_S = 2.0
_JOINED_S = 8.0

_ACCELEROMETER = re.compile(r"(?i)acc|^a?[ _]?[xyz]$")
_ONE_G = {"g": 1.0, "m/s^2": 9.81, "m/s2": 9.81, "m/s²": 9.81, "mg": 1000.0}
_SHAKEN_G = 0.04
"""Below 6 Hz. A heartbeat on the chest gives a few thousandths, and walking a tenth or more."""
_STRIDE_S = 2.0
_SHORTEST_WALK_S = 12.0

_sway: WeakKeyDictionary[Channel, Floats] = WeakKeyDictionary()


def clockwork_stretches(time_s: Floats) -> Stretches:
    """Where beats keep time like a clock. The steadiest heart drifts off such a grid within half a minute."""
    if len(time_s) < _NEIGHBOURS or (span_s := time_s[-1] - time_s[0]) < _SHORTEST_S:
        return np.empty((0, 2))
    fitting = span_s / (3 * _LAGS_S[-1])
    runs = np.vstack([_locked_runs(time_s, scale) for scale in {min(each, fitting) for each in _SCALES}])
    if not len(runs):
        return np.empty((0, 2))
    chosen, lengths_s = np.zeros(len(time_s), bool), np.diff(time_s)
    periods = set()
    for first, stop in runs:
        chosen[first:stop] = True
        low_s, period_s, high_s = np.quantile(lengths_s[first : stop - 1], (0.25, 0.5, 0.75))
        periods.add((round(period_s, 3), round(float(np.clip(2 * (high_s - low_s), 0.01, 0.04)), 2)))
    # A detector may go to and fro between the heart and the machine, whose period is known by now.
    for period_s, within_s in periods:
        chosen[1:] |= _mostly(np.abs(lengths_s - period_s) < within_s, 7, 0.8)
    runs = true_runs(chosen)
    rows = np.column_stack([time_s[runs[:, 0]] - _JOINED_S, time_s[runs[:, 1] - 1] + _JOINED_S])
    return merge_stretches(rows) + np.array([1, -1]) * (_JOINED_S - _MARGIN_S)


def _locked_runs(time_s: Floats, scale: float) -> NDArray[np.intp]:
    locked = np.all([_on_a_grid(time_s, scale * lag_s, scale * _ON_TIME_S) for lag_s in _LAGS_S], axis=0)
    runs = true_runs(_mostly(locked))
    return runs[time_s[runs[:, 1] - 1] - time_s[runs[:, 0]] >= scale * _LOCKED_FOR_S]


def _on_a_grid(time_s: Floats, lag_s: float, within_s: float) -> Mask:
    """The beats that are one of three at equal distances of about `lag_s`, whatever was missed between them."""
    later = np.searchsorted(time_s, time_s + lag_s)
    middle = np.flatnonzero(later < len(time_s))
    mirrored_s = 2 * time_s[middle] - time_s[later[middle]]
    earlier = np.searchsorted(time_s, mirrored_s - within_s)
    fits = time_s[earlier] <= mirrored_s + within_s
    found = np.zeros(len(time_s), bool)
    found[np.r_[earlier[fits], middle[fits], later[middle[fits]]]] = True
    return found


def _mostly(mask: Mask, count: int = _NEIGHBOURS, share: float = 0.7) -> Mask:
    return np.convolve(np.pad(mask, count // 2, "reflect"), np.ones(count), "valid") >= share * count


def shaken_stretches(recording: Recording) -> Stretches:
    """Where an accelerometer keeps swaying far more than a heart can move it."""
    rows = [np.empty((0, 2))]
    for channel in recording.with_role(Role.BCG):
        if one_g := _one_g(recording, channel):
            runs_s = _STRIDE_S * true_runs(_sway_of(channel) > _SHAKEN_G * one_g)
            rows.append(channel.start_s + runs_s[np.diff(runs_s)[:, 0] >= _SHORTEST_WALK_S] + (0, _STRIDE_S))
    return merge_stretches(np.vstack(rows))


def _one_g(recording: Recording, channel: Channel) -> float:
    """In the channel's unit, or 0 if unknown. Files misname the unit, so gravity on three axes counts first."""
    axes = [each for each in recording.channels if _ACCELEROMETER.search(each.name) or each.unit in _ONE_G]
    if channel not in axes:
        return 0.0
    if len(axes) == 3:
        some = [each.samples[:: len(each.samples) // 500 + 1] for each in axes]
        sizes = np.linalg.norm([each[: min(map(len, some))].astype(np.float64) for each in some], axis=0)
        gravity = np.median(sizes[np.isfinite(sizes)]) if np.isfinite(sizes).any() else 0.0
        for one_g in _ONE_G.values():
            if abs(gravity / one_g - 1) < 0.15:
                return one_g
    return _ONE_G.get(channel.unit, 0.0)


def _sway_of(channel: Channel) -> Floats:
    """The standard deviation of the slow part, in each `_STRIDE_S`."""
    if channel not in _sway:
        samples, parts = channel.mended.samples, 24
        count = int(len(samples) / channel.fs / _STRIDE_S) * parts * (channel.fs * _STRIDE_S >= parts)
        edges = (np.arange(count + 1) * channel.fs * _STRIDE_S / parts).astype(np.intp)
        sums = np.add.reduceat(samples[: edges[-1]], edges[:-1]) if count else np.empty(0)
        _sway[channel] = (sums / np.diff(edges)).reshape(-1, parts).std(axis=1)
    return _sway[channel]
