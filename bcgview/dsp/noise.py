"""Noise that makes a real recording look like that of a weak sleeper."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage, signal

from bcgview.core.recording import Channel

_ABOVE_HZ = 1.5
_WINDOW_S = 4.0


def with_own_noise(channel: Channel, ratio_db: float, random: np.random.Generator) -> Channel:
    """It has the signal's smoothed spectrum above the breathing, so no filter takes it out. At 0 dB it is as strong."""
    samples, fs = np.asarray(channel.samples, np.float64), channel.fs
    if not len(known := samples[np.isfinite(samples)]):
        return channel
    hz, power = signal.welch(known, fs, nperseg=min(int(_WINDOW_S * fs), len(known)), average="median")
    density = np.interp(
        np.fft.rfftfreq(len(samples), 1 / fs), hz, ndimage.gaussian_filter1d(power * (hz > _ABOVE_HZ), 3)
    )
    noise = np.fft.irfft(np.fft.rfft(random.normal(size=len(samples))) * np.sqrt(density * fs / 2), len(samples))
    return replace(channel, samples=samples + noise / 10 ** (ratio_db / 20))
