"""Everything in a training signal that is not the heart. Sizes are relative to a heart of unit size."""

from __future__ import annotations

import numpy as np
from scipy import fft

from bcgview.core.arrays import Floats
from bcgview.simulate.waves import Random, drift, impulses, log_uniform, resonance, unit_size
from sensors import FS, Spectrum


def _filtered(values: Floats, response: Spectrum | Floats) -> Floats:
    return fft.irfft(fft.rfft(values) * response, len(values))


def _noise(random: Random, response: Spectrum | Floats) -> Floats:
    """Of unit size above 2 Hz."""
    spectrum = random.standard_normal(2 * len(response)).view(np.complex128) * response
    count = 2 * (len(response) - 1)
    size = np.sqrt(2 * np.sum(np.abs(spectrum[int(2 * count / FS) :]) ** 2)) / count
    return fft.irfft(spectrum) / (size + 1e-12)


def hum(random: Random, count: int) -> Floats:
    """Mains or a motor, at any pitch, since a slow sampler folds it down."""
    time_s = np.arange(count) / FS
    wander = random.choice([0, 0.3, 1]) * drift(random, time_s, 2.0)
    return np.sin(2 * np.pi * (log_uniform(random, 3, 62) * time_s + random.random()) + wander)


def background(random: Random, breath: Floats, bed: Spectrum, size: float) -> Floats:
    """Steady noise, breathing and its rustle, and the hum of machines."""
    time_s = np.arange(len(breath)) / FS
    hz = fft.rfftfreq(len(breath), 1 / FS)
    total = log_uniform(random, 0.15, 1) * _noise(random, (hz + 0.5) ** -random.uniform(0, 2))
    total += log_uniform(random, 0.1, 1) * _noise(random, bed / (1 + (hz / log_uniform(random, 4, 30)) ** 2))
    total *= np.exp(random.uniform(0, 0.5) * drift(random, time_s, log_uniform(random, 0.5, 6)))
    if random.random() < 0.4:
        band = resonance(hz, log_uniform(random, 5, 45), log_uniform(random, 0.3, 3))
        flow = np.sin(random.choice([0.5, 1]) * breath + random.uniform(0, 7)) ** (2 * random.integers(1, 6))
        flow *= np.exp(0.5 * drift(random, time_s, 0.3))
        total += log_uniform(random, 0.3, 3) * flow * _noise(random, band)
    if random.random() < 0.2:  # A film that crackles: broad noise whose size leaps from moment to moment.
        leaps = random.uniform(0.2, 0.7) * drift(random, time_s, log_uniform(random, 0.08, 0.4))
        leaps += random.uniform(0.3, 1) * np.sin(random.integers(1, 3) * breath + random.uniform(0, 7))
        total = 0.5 * total + 0.7 * np.exp(leaps) * _noise(random, (hz + 2) ** -random.uniform(0, 0.6))
    total = size * total + log_uniform(random, 0.003, 0.1) * random.standard_normal(len(breath))
    for _ in range(random.choice([0, 0, 0, 1, 2])):
        total += log_uniform(random, 0.03, 1.5) * hum(random, len(breath))
    chest = np.abs(np.sin(breath / 2 + random.uniform(0, 4))) ** log_uniform(random, 1.2, 8)
    return total + log_uniform(random, 0.5, 40) * random.choice([-1, 1]) * chest * (1 + 0.2 * drift(random, time_s, 4))


def idle_sensor(random: Random, count: int) -> Floats:
    """A sensor with nobody on it: noise of any colour, perhaps spiky, or so small that only the last bit flickers."""
    hz = fft.rfftfreq(count, 1 / FS)
    spiky = random.random() < 0.25
    values: Floats = random.standard_t(random.uniform(1.5, 5), count) if spiky else random.standard_normal(count)
    colour = (hz + 0.1) ** -random.choice([0, 0, 0.5, 1, 1.5])
    if random.random() < 0.6:
        colour = colour / (1 + (hz / log_uniform(random, 6, 45)) ** random.choice([4, 8, 32]))
    if random.random() < 0.25:
        colour = colour * np.abs(resonance(hz, log_uniform(random, 3, 14), log_uniform(random, 0.5, 5)))
    values = unit_size(_filtered(values, colour))
    if random.random() < 0.25:
        values += log_uniform(random, 0.3, 30) * hum(random, count)
    if random.random() < 0.25:
        values += log_uniform(random, 1, 100) * drift(random, np.arange(count) / FS, log_uniform(random, 1.5, 10))
    if random.random() < 0.25:
        values = np.round(unit_size(values) * log_uniform(random, 0.17, 1))
    return _filtered(values, 1 / (1 + (hz / 23) ** 32)) if random.random() < 0.25 else values


def movement_envelope(random: Random, count: int) -> Floats:
    """Mostly zero, with a few twitches or turns."""
    time_s = np.arange(count) / FS
    envelope = np.zeros(count)
    for _ in range(random.choice([0, 0, 0, 1, 1, 3]) * max(1, round(time_s[-1] / 30))):
        offset = (time_s - random.uniform(0, time_s[-1])) / log_uniform(random, 0.08, 3)
        envelope += log_uniform(random, 1, 30) / (1 + (offset * offset) ** 3)
    return envelope


def movement(random: Random, envelope: Floats, breath: Floats, bed: Spectrum) -> Floats:
    """The noise of those movements, and knocks that ring in the bed as a beat does: at random, or with each breath."""
    count = len(envelope)
    hz = fft.rfftfreq(count, 1 / FS)
    total = np.zeros(count)
    if envelope.any():
        colour = (bed if random.random() < 0.6 else 1) * (hz + 1) ** -random.uniform(0, 1.5)
        total += envelope * _noise(random, colour) * np.exp(0.5 * drift(random, np.arange(count) / FS, 0.25))
    if random.random() < 0.4:
        times = random.uniform(0, count / FS, 1 + random.poisson(log_uniform(random, 0.03, 0.5) * count / FS))
        heights = random.normal(size=len(times))
        if random.random() < 0.4:
            times = np.flatnonzero(np.diff((breath + random.uniform(0, 7)) // (2 * np.pi))) / FS
            times += 0.15 * random.normal(size=len(times))
            heights = 1 + 0.5 * random.normal(size=len(times))
        colour = (bed if random.random() < 0.6 else 1) / (1 + 1j * hz / log_uniform(random, 2, 40)) ** 2
        knocks = _filtered(impulses(times, heights, count, FS), colour)
        total += log_uniform(random, 1, 8) * knocks / (np.abs(knocks).max() + 1e-12)
    return total


def through_recorder(random: Random, values: Floats) -> Floats:
    """As stored by an imperfect recorder: either way up, and perhaps bent, clipped, coarse or filtered."""
    hz = fft.rfftfreq(len(values), 1 / FS)
    values = unit_size(values - values.mean()) * random.choice([-1, 1])
    if random.random() < 0.15:
        values = values + random.uniform(-0.15, 0.15) * values * np.tanh(values)
    if random.random() < 0.1:
        values = values.clip(
            *np.quantile(values, [log_uniform(random, 1e-3, 0.05), 1 - log_uniform(random, 1e-3, 0.05)])
        )
    if random.random() < 0.45:
        top_hz = random.uniform(20, 25) if random.random() < 0.5 else log_uniform(random, 8, 35)
        values = _filtered(values, 1 / (1 + (hz / top_hz) ** random.choice([4, 8, 16, 32])))
    if random.random() < 0.15:
        values = _filtered(values, 1j * hz / (1j * hz + log_uniform(random, 0.5, 4)))
    return values
