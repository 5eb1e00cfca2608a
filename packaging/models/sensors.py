"""Random bodies on random sensors, far more varied than real ones, for a network to learn beats from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from bcgview.core.arrays import Floats
from bcgview.simulate.rhythm import Rhythm
from bcgview.simulate.waves import (
    SYSTOLIC_WAVES,
    Random,
    bumps,
    drift,
    impulses,
    log_uniform,
    resonance,
    unit_size,
)

FS = 128.0
Spectrum = NDArray[np.complex128]
_SHAPE_S = np.arange(-64, 96) / FS


@dataclass(frozen=True)
class Body:
    """What all sensors on one person share. The arrays, but for `breath`, have a value for each beat."""

    time_s: Floats
    ventricular: NDArray[np.bool_]
    strength: Floats
    ejection_s: Floats
    breath: Floats
    """The phase of breathing at each sample."""


def random_body(random: Random, rhythm: Rhythm, breath: Floats) -> Body:
    """A beat that comes early finds the heart half filled: it is weaker, later and shorter."""
    count = len(rhythm.time_s)
    interval_s = np.diff(rhythm.time_s, prepend=2 * rhythm.time_s[0] - rhythm.time_s[1]).clip(0.2, 2.0)
    usual_s = np.median(interval_s)
    filling = np.log(interval_s / usual_s).clip(-0.8, 0.35)
    strength = np.exp(random.uniform(0, 1.2) * filling + log_uniform(random, 0.03, 0.22) * random.normal(size=count))
    strength[rhythm.ventricular] *= random.uniform(0.5, 1.4)
    ejection_s = random.uniform(0.27, 0.39) * usual_s**0.4 * np.exp(0.2 * filling + 0.015 * random.normal(size=count))
    return Body(rhythm.time_s - random.uniform(0, 0.03) * filling, rhythm.ventricular, strength, ejection_s, breath)


def bed_response(random: Random, hz: Floats) -> Spectrum:
    """Mattress, frame and amplifier: a few resonances beside a direct path."""
    response = np.full(len(hz), log_uniform(random, 0.03, 1.0), np.complex128)
    if random.random() < 0.06:
        return response
    for _ in range(random.integers(1, 5)):
        ring = resonance(hz, log_uniform(random, 3, 14), log_uniform(random, 1.2, 18))
        response += random.choice([-1, 1]) * log_uniform(random, 0.3, 2) * ring
    if random.random() < 0.4:
        response *= resonance(hz, random.uniform(3.5, 9), log_uniform(random, 0.7, 4))
    if random.random() < 0.3:
        response *= 1 - 2 * resonance(hz, random.uniform(3, 12), random.uniform(0.7, 3))  # Turns only the phase.
    return response * (1j * hz / 5 + 0.2) ** random.choice([-1, 0, 0, 0, 1])


def _wavelet(random: Random, centre_s: float, width_s: float, hz: float) -> Floats:
    offset_s = _SHAPE_S - centre_s
    envelope = np.exp(-0.5 * (offset_s / np.where(offset_s < 0, 0.7 * width_s, 1.3 * width_s)) ** 2)
    return envelope * np.cos(2 * np.pi * (hz * offset_s * (1 + random.uniform(-1, 1) * offset_s) + random.random()))


def _recoil(random: Random, stretch: float) -> Floats:
    waves = SYSTOLIC_WAVES * np.exp(random.normal(size=(5, 3)) * [0.13, 0.4, 0.22]) * [stretch, 1, stretch]
    shape = bumps(_SHAPE_S, waves)
    for _ in range(random.integers(0, 4)):
        notch = _wavelet(random, random.uniform(-0.14, 0.15), random.uniform(0.015, 0.06), random.uniform(7, 20))
        shape += log_uniform(random, 0.03, 0.5) * notch
    return shape


def _repeat(body: Body, parts: Sequence[tuple[Floats, Floats, Floats]]) -> Spectrum:
    """The spectrum of each shape repeated at its times with its heights, all summed."""
    count = len(body.breath)
    trains = np.array([impulses(times + _SHAPE_S[0], heights, count, FS) for _, times, heights in parts], np.float32)
    shapes = np.array([shape for shape, _, _ in parts], np.float32)
    return (fft.rfft(trains) * fft.rfft(shapes, count)).sum(axis=0).astype(np.complex128)


def _heights(random: Random, body: Body) -> Floats:
    phase = np.interp(body.time_s * FS, np.arange(len(body.breath)), body.breath)
    swing = random.uniform(0, 0.45) * np.sin(phase + random.uniform(0, 7))
    return body.strength * np.exp(swing + 0.1 * drift(random, body.time_s, 8.0))


def _recoil_spectrum(random: Random, body: Body) -> Spectrum:
    """The whole body's recoil, whose shape changes with the breath and from beat to beat."""
    stretch = log_uniform(random, 0.65, 1.4) * float(np.median(body.ejection_s) / 0.32) ** 0.5
    times, heights, count = body.time_s, _heights(random, body), len(body.time_s)
    phase = np.interp(times * FS, np.arange(len(body.breath)), body.breath)
    odd = body.ventricular * random.uniform(0.3, 1)
    parts = [
        (_recoil(random, stretch), times, heights * (1 - odd)),
        (_recoil(random, 1.25 * stretch), times + random.uniform(-0.02, 0.05), heights * odd),
    ]
    for change in (np.sin(phase + random.uniform(0, 7)), 0.6 * random.normal(size=count)):
        shape = _wavelet(random, random.uniform(-0.1, 0.2), random.uniform(0.05, 0.18), random.uniform(3, 10))
        parts.append((shape, times, heights * change * log_uniform(random, 0.05, 0.5)))
    for late_s in (body.ejection_s - 0.08, body.ejection_s + random.uniform(0.03, 0.2), random.uniform(-0.32, -0.2)):
        shape = _wavelet(random, 0, random.uniform(0.03, 0.11), random.uniform(3.5, 11))
        parts.append((shape, times + late_s, _heights(random, body) * log_uniform(random, 0.04, 0.75)))
    if random.random() < 0.4:  # In some people the heart's filling shakes the bed almost as its beat does.
        late_s = body.ejection_s + random.uniform(-0.06, 0.14)
        shape = random.choice([-1, 1]) * _recoil(random, stretch * random.uniform(0.6, 1.1))
        parts.append((shape, times + late_s, _heights(random, body) * random.uniform(0.2, 0.85)))
    if random.random() < 0.4:
        echoes = [(random.uniform(-0.2, 0.5), random.uniform(0.03, 0.1), random.uniform(4, 18)) for _ in range(5)]
        shape = np.sum([_wavelet(random, *echo) for echo in echoes], axis=0)
        parts.append((shape, times, heights * log_uniform(random, 0.06, 0.45)))
    return _repeat(body, parts)


def _pulse_spectrum(random: Random, body: Body) -> Spectrum:
    """The slow, one-sided swell of an artery or the apex pressing on the sensor."""
    width_s = log_uniform(random, 0.025, 0.09)
    first = bumps(_SHAPE_S, [[0, 1, width_s], [1.6 * width_s, random.uniform(-0.3, 0.7), 1.8 * width_s]])
    second = bumps(_SHAPE_S, [[0, random.uniform(-0.4, 0.5), random.uniform(0.03, 0.09)]])
    heights = _heights(random, body)
    return _repeat(body, [(first, body.time_s, heights), (second, body.time_s + body.ejection_s, heights)])


def _valve_sounds(random: Random, body: Body, lead_s: float) -> Floats:
    """The two quick shudders of each beat. A slow sampler sees their size but not their shape."""
    count, parts = len(body.breath), []
    for times, size in ((body.time_s, 1.0), (body.time_s + body.ejection_s, log_uniform(random, 0.15, 1.1))):
        for _ in range(2):
            centre_s = random.uniform(-0.02, 0.03) - lead_s
            shape = _wavelet(random, centre_s, log_uniform(random, 0.012, 0.05), log_uniform(random, 10, 38))
            jitter_s = log_uniform(random, 0.001, 0.006) * random.normal(size=len(times))
            parts.append((shape, times + jitter_s, size * _heights(random, body)))
    sounds = fft.irfft(_repeat(body, parts), count)
    return np.abs(sounds) * random.normal(size=count) if random.random() < 0.25 else sounds


def cardiac_signal(random: Random, body: Body, response: Spectrum, *, on_chest: bool) -> Floats:
    """The heart as one sensor sees it, of unit size above 2 Hz."""
    count = len(body.breath)
    hz = fft.rfftfreq(count, 1 / FS)

    def sized(spectrum: Spectrum) -> Floats:
        return fft.irfft(spectrum, count) / (np.sqrt(2 * np.sum(np.abs(spectrum[hz > 2]) ** 2)) / count + 1e-12)

    heart = sized(_recoil_spectrum(random, body) * response)
    if random.random() < 0.3:
        pulse = _pulse_spectrum(random, body) * (1j * hz + 0.3) ** random.choice([0, 0, 1])
        heart += random.choice([-1, 1]) * log_uniform(random, 0.3, 4) * sized(pulse)
    if on_chest:
        heart += log_uniform(random, 0.3, 3) * unit_size(_valve_sounds(random, body, 0.05))
    elif random.random() < 0.35:
        heart += log_uniform(random, 0.03, 1) * unit_size(_valve_sounds(random, body, random.uniform(0, 0.15)))
    return sized(fft.rfft(heart))
