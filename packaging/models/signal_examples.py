"""Training examples for the networks that find beats: simulated sensors, and chest recordings made over."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage, signal

import disturbances
import sensors
from bcgview.core.arrays import Floats
from bcgview.dsp.filters import bandpass
from bcgview.learn.kinds.auto_lessons import Example
from bcgview.simulate.rhythm import Rhythm, beats_at_pace, breathing_phase, fibrillation, with_premature_beats
from bcgview.simulate.waves import Random, drift, log_uniform
from real_data import CHEST_FS, Patient
from sensors import FS

EXAMPLE_S = 48.0
"""For `auto`."""
_CHEST_LAG_S = 0.1
_MARGIN_S = 2.0


def sinus_rhythm(random: Random, time_s: Floats, breath: Floats, bpm: float) -> Floats:
    """Beat times that swing with the breath and drift, the more so the slower the heart."""
    calm = min(1.0, 70 / bpm) ** 1.5
    swing = log_uniform(random, 0.005, 0.12) * np.sin(breath + random.uniform(0, 2 * np.pi))
    swing += log_uniform(random, 0.005, 0.09) * drift(random, time_s, random.uniform(3, 10))
    swing += log_uniform(random, 0.002, 0.04) * drift(random, time_s, 1.0)
    return beats_at_pace(time_s, 60 / bpm * np.exp(calm * swing))


def random_rhythm(random: Random, time_s: Floats, breath: Floats) -> Rhythm:
    """Any heart from 32 to 190 bpm: mostly sinus rhythm, else with PVCs or in AF."""
    bpm = log_uniform(random, 32, 190) if random.random() < 0.33 else log_uniform(random, 45, 100)
    kind = random.random()
    if kind < 0.1:
        times = fibrillation(random, time_s[-1], 60 / max(bpm, 50), random.uniform(0.1, 0.28))
        return Rhythm(times, np.zeros(len(times), bool))
    times = sinus_rhythm(random, time_s, breath, bpm)
    chosen = np.zeros(len(times), bool)
    if kind < 0.17:
        chosen = random.random(len(times)) < random.uniform(0.03, 0.25)
    elif kind < 0.19:
        chosen = np.arange(len(times)) % random.integers(2, 5) == 0
    return with_premature_beats(random, times, chosen)


def _borrowed_rhythm(random: Random, rhythms: Sequence[Rhythm], duration_s: float) -> Rhythm:
    while True:
        source = rhythms[int(random.integers(len(rhythms)))]
        first = random.integers(len(source.time_s))
        part = slice(first, first + int(5 * duration_s))
        times = (source.time_s[part] - source.time_s[first]) * random.uniform(0.9, 1.25) + random.random()
        inside = times < duration_s
        intervals = np.diff(times[: inside.sum() + 1])
        if not inside.all() and len(intervals) > 4 and intervals.min() > 0.27 and intervals.max() < 3.5:
            return Rhythm(times[inside], source.ventricular[part][inside])


def simulated_example(random: Random, duration_s: float, channels: int, rhythms: Sequence[Rhythm] = ()) -> Example:
    """A random heart, or an empty bed, on random sensors."""
    margin = int(_MARGIN_S * FS)
    count = int(duration_s * FS) + 2 * margin
    time_s = np.arange(count) / FS
    breath = breathing_phase(random, time_s, log_uniform(random, 0.13, 0.45), random.uniform(0.03, 0.25))
    borrow = rhythms and random.random() < 0.27
    rhythm = _borrowed_rhythm(random, rhythms, time_s[-1]) if borrow else random_rhythm(random, time_s, breath)
    body = sensors.random_body(random, rhythm, breath)
    envelope = disturbances.movement_envelope(random, count)

    occupied, kind = np.ones(count), random.random()
    if kind < 0.08:
        occupied[:] = 0
    elif kind < 0.12:
        change_s = random.uniform(0, time_s[-1])
        occupied = ((time_s < change_s) ^ (random.random() < 0.5)).astype(np.float64)
        envelope += random.choice([0, 10]) * np.exp(-(((time_s - change_s) / 1.5) ** 2))

    on_chest = random.random() < (0.5 if channels > 1 else 0.12)
    noise = log_uniform(random, 0.3, 2.2) if random.random() < 0.62 else log_uniform(random, 0.02, 0.6)
    signals: list[Floats] = []
    for channel in range(channels):
        bed = sensors.bed_response(random, fft.rfftfreq(count, 1 / FS))
        size = noise * (log_uniform(random, 0.8, 3) if channels > 1 else 1)
        values = disturbances.background(random, breath, bed, size)
        values += disturbances.movement(random, envelope, breath, bed)
        if occupied.any() and (channel == 0 or random.random() < 0.85):
            values += occupied * sensors.cardiac_signal(random, body, bed, on_chest=on_chest)
        elif random.random() < 0.3:
            values = log_uniform(random, 1e-3, 30) * random.standard_normal(count) + disturbances.hum(random, count)
        signals.append(disturbances.through_recorder(random, values)[margin:-margin])
    if channels > 2 and random.random() < 0.25:
        signals[-1] = signals[0]  # So that two channels are met too.
    beats_s = body.time_s[np.interp(body.time_s, time_s, occupied) > 0.5]
    return Example(np.array(signals), beats_s - _MARGIN_S, occupied[margin:-margin])


def idle_example(random: Random, duration_s: float, channels: int) -> Example:
    """Noise alone. A template made of its own highest peaks looks like a beat, and must not be believed."""
    count = int(duration_s * FS)
    signals = np.array([disturbances.idle_sensor(random, count) for _ in range(channels)])
    waves = bandpass(signals[0], FS, 3.0, log_uniform(random, 6, 30))
    peaks = signal.find_peaks(waves, distance=random.uniform(0.35, 0.9) * FS)[0]
    return Example(signals, np.empty(0), np.zeros(count), peaks / FS)


def chest_example(random: Random, duration_s: float, channels: int, patients: Sequence[Patient]) -> Example:
    """A stretch of a real patient: faster or slower, with the sensor turned, and perhaps filtered and noisier."""
    count = int(duration_s * FS)
    while True:
        patient = patients[int(random.integers(len(patients)))]
        speed = log_uniform(random, 0.78, 1.28)
        start_s = random.uniform(patient.r_peaks_s[0], patient.r_peaks_s[-1] - speed * duration_s - 1)
        beats_s = (patient.r_peaks_s + _CHEST_LAG_S - start_s) / speed
        beats_s = beats_s[(beats_s > -2) & (beats_s < duration_s + 2)]
        if len(beats_s) > 4 and np.diff(beats_s).max() * speed < 2.5:
            break
    positions = (start_s + np.arange(count) * speed / FS) * CHEST_FS
    first = int(positions[0])
    axes = patient.signals[:, first : int(positions[-1]) + 2]
    turn = np.eye(3) + random.normal(size=(3, 3)) * random.choice([0.1, 0.3, 1.0])
    hz = fft.rfftfreq(count, 1 / FS)
    breath = breathing_phase(random, np.arange(count) / FS, 0.25, 0.1)
    noise = log_uniform(random, 0.1, 1.0) if random.random() < 0.5 else 0.0
    envelope = disturbances.movement_envelope(random, count) * (random.random() < 0.3)
    signals = []
    for weights in random.permutation(turn)[:channels]:
        values = bandpass(weights @ (axes - axes.mean(axis=1, keepdims=True)), CHEST_FS, 1.0, 52 * speed, order=3)
        values = ndimage.map_coordinates(values, [positions - first], order=3, mode="nearest")
        colour = (1 + hz / 10) ** random.uniform(-1, 1) * np.exp(1j * random.uniform(-0.8, 0.8))
        bed = sensors.bed_response(random, hz)
        values = fft.irfft(fft.rfft(values) * colour * (bed if random.random() < 0.15 else 1), count)
        values /= 1.5 * np.median(np.abs(values)) + 1e-12
        if noise:
            values += disturbances.background(random, breath, bed, noise)
            values += disturbances.movement(random, envelope, breath, bed)
        signals.append(
            disturbances.through_recorder(random, values) if random.random() < 0.3 else values * random.choice([-1, 1])
        )
    return Example(np.array(signals), beats_s, np.ones(count))
