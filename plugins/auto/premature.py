"""Making each beat stand on its own evidence.

The pause after a PVC keeps the heart's pace, so a steady rhythm puts a beat where one was due, and so does a filter
that reads the neighbours. Here the neighbours are subtracted first.
"""

from __future__ import annotations

import numpy as np

from bcgview.plugin import Floats, Samples

from .network import FRAME_FS
from .sequence import Found

_GROUP_BEATS = 160
_MEMORY_FRAMES = 24
# When a premature beat may come, as shares of the time from the beat before to its due time.
_EARLY_SHARES = np.linspace(0.5, 0.85, 24)
# Beats supposed beforehand to be on time, early and absent.
_USUAL_COUNTS = np.array([48, 1, 1])


def _without(signals: Floats, train: Floats, shape: Floats, first: int) -> Floats:
    """The (frame, channel) signals less a beat of this shape, which starts `first` frames from each spike."""
    from scipy import signal

    beats = signal.fftconvolve(np.pad(train, len(train))[:, None], shape, axes=0)
    return signals - beats[len(train) - first :][: len(train)]


def _mean_beat(signals: Floats, train: Floats, offsets: range) -> Floats:
    spikes = np.flatnonzero(train)
    cuts = signals.take(spikes[:, None] + offsets, axis=0, mode="clip")
    return np.tensordot(train[spikes] / train.sum(), cuts, axes=1)


def _whitened(values: Floats, noise: Floats) -> Floats:
    """What the frames before cannot predict, were the values like this noise; in units of the noise's own."""
    from scipy import linalg, signal

    lagged = np.array([noise[lag:] @ noise[: len(noise) - lag] for lag in range(_MEMORY_FRAMES + 1)])
    lagged[0] = 1.003 * lagged[0] + 1e-9
    taps = np.r_[1, -linalg.solve_toeplitz(lagged[:-1], lagged[1:])]
    return signal.lfilter(taps, 1, values) / np.sqrt(taps @ lagged / len(noise))


def _likelihoods(signals: Floats, at: Floats, intervals: Floats) -> tuple[Floats, Floats]:
    """For beats due at these frames: the likelihoods of on time, early and absent, and the likeliest early frame."""
    from scipy import signal

    frames, period = np.arange(len(signals)), int(np.median(intervals))
    before, late = at.astype(np.intp), at % 1
    train = np.bincount(np.r_[before, before + 1], np.r_[1 - late, late], len(frames))[: len(frames)].astype(float)
    cycle = range(-period // 3, -period // 3 + period)
    noise = _without(signals, train, _mean_beat(signals, train, cycle), cycle.start)
    white = np.array([_whitened(*channel) for channel in zip(signals.T, noise.T, strict=True)]).T

    # Whitened, a beat rings no more, and takes up only a part of its cycle.
    taper = signal.windows.tukey(period, 0.5)
    power = (_mean_beat(white, train, range(-period, period)) ** 2).sum(axis=1)
    first = int(np.correlate(power, np.hanning(period)).argmax()) - period
    shape = _mean_beat(white, train, range(first, first + period)) * taper[:, None]
    rest = np.pad(_without(white, train, shape, first), ((period, period), (0, 0)))
    match = np.sum(list(map(np.correlate, rest.T, shape.T)), axis=0)[period + first :][: len(frames)]
    echo = np.sum([np.correlate(wave, wave, "full") for wave in shape.T], axis=0)[period - 1 :]

    early = intervals[:, None] * (1 - _EARLY_SHARES)
    moved = np.c_[np.zeros(len(at)), early]
    odds = np.interp(at[:, None] - moved, frames, match) + np.interp(moved, np.arange(period), echo) - echo[0] / 2
    # Real beats vary, so their evidence is worth less than in white noise.
    ratios = np.exp((odds * min(1, echo[0] / (odds[:, 0].var() + 1e-9))).clip(-30, 30))
    likeliest = at - early[np.arange(len(at)), odds[:, 1:].argmax(axis=1)]
    return np.c_[ratios[:, 0], ratios[:, 1:].mean(axis=1), np.ones(len(at))], likeliest


def allowing_premature(signals: Samples, beats: Found) -> tuple[Found, Floats]:
    """The beats, each moved if it more likely came early, and the log odds of each by its own evidence alone."""
    at = beats.time_s * FRAME_FS
    intervals = np.diff(at, prepend=2 * at[0] - at[1]).clip(0, 2 * FRAME_FS)
    likelihoods, early = np.empty((len(at), 3)), np.empty(len(at))
    for group in np.array_split(np.arange(len(at)), max(1, len(at) // _GROUP_BEATS)):
        start, stop = max(0, int(at[group[0]] - FRAME_FS)), int(at[group[-1]] + FRAME_FS)
        near = signals[start:stop].astype(float)
        likelihoods[group], early[group] = _likelihoods(near, at[group] - start, intervals[group])
        early[group] += start
    # How common each kind is, is learnt from these beats: where none comes early, none is doubted for it.
    counts = _USUAL_COUNTS
    for _ in range(20):
        shares = likelihoods * counts / (likelihoods @ counts)[:, None]
        counts = _USUAL_COUNTS + shares.sum(axis=0)
    moved = shares[:, 1] > shares[:, 0]
    chosen = np.where(moved, likelihoods[:, 1], likelihoods[:, 0])
    others = (np.where(moved, likelihoods[:, 0], likelihoods[:, 1]) + 1) / 2
    found = Found(np.where(moved, early, at) / FRAME_FS, beats.chance * shares[:, :2].max(axis=1))
    return found, np.log(chosen / others)
