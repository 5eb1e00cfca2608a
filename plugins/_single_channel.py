"""The published methods read one channel, the right way up, at a rate of their own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bcgview.plugin import Floats, Param, Request, Signal, bandpass, resample

from ._common import chunks, require_rate

INVERT = Param("invert", False, help="Turn the signal over first, for a sensor whose J wave points down.")

_LOWEST_FS = 20.0
_SAMPLED_S = 600.0
_ENVELOPE_FS = 20.0
_RHYTHM_WINDOW_S = 10.0


def one_channel(request: Request) -> Request:
    """The request with only the channel whose beats repeat most clearly, turned over if `invert` is set."""
    for signal in request.signals:
        require_rate(signal, _LOWEST_FS)
    best = max(request.signals, key=_periodicity) if len(request.signals) > 1 else request.signals[0]
    return replace(request, signals=[replace(best, samples=-best.samples) if request.params["invert"] else best])


def transformed(
    request: Request, fs: float, transform: Callable[[Floats], Floats], chunk_s: float = 600.0, margin_s: float = 10.0
) -> Floats:
    """The first channel at `fs`, put through `transform` chunk by chunk and joined again."""
    signal = request.signals[0]
    result = np.zeros(int((len(signal.samples) - 1) * fs / signal.fs) + 1)
    for chunk in chunks(request, chunk_s, margin_s):
        samples, origin_s = chunk.cut(signal)
        if len(samples) < signal.fs or not np.ptp(samples):
            continue
        piece = transform(resample(samples - samples.mean(), signal.fs, fs))
        index = np.arange(round(chunk.start_s * fs), min(round(chunk.end_s * fs), len(result)))
        result[index] = np.interp(index - origin_s * fs, np.arange(len(piece)), piece)
    return result


def running_sd(values: Floats, width: int) -> Floats:
    from scipy.ndimage import uniform_filter1d

    return np.sqrt((uniform_filter1d(values**2, width) - uniform_filter1d(values, width) ** 2).clip(0))


def _periodicity(signal: Signal) -> float:
    """The usual autocorrelation of the envelope, at the best lag that a heart could have."""
    first = max(round((len(signal.samples) - _SAMPLED_S * signal.fs) / 2), 0)
    samples = signal.samples[first : first + round(_SAMPLED_S * signal.fs)]
    envelope = resample(np.abs(bandpass(samples, signal.fs, 2.0, 10.0)), signal.fs, _ENVELOPE_FS)
    width = min(round(_RHYTHM_WINDOW_S * _ENVELOPE_FS), len(envelope))
    if width < 2 * _ENVELOPE_FS or not np.ptp(samples):
        return 0.0
    windows = envelope[: len(envelope) // width * width].reshape(-1, width)
    power = np.abs(np.fft.rfft(windows - windows.mean(axis=1, keepdims=True), 2 * width)) ** 2
    likeness = np.fft.irfft(power)
    best = likeness[:, round(0.35 * _ENVELOPE_FS) : round(1.7 * _ENVELOPE_FS)].max(axis=1)
    return float(np.median(best / (likeness[:, 0] + 1e-300)))
