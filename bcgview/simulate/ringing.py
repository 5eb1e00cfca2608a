"""A hard bed: it rings through the whole of each beat of a fast heart."""

from __future__ import annotations

from typing import Literal

import numpy as np

from bcgview.core.arrays import Floats
from bcgview.simulate.rhythm import Rhythm, beats_at_pace, breathing_phase, fibrillation, with_premature_beats
from bcgview.simulate.waves import SYSTOLIC_WAVES, bumps, drift, impulses, resonance, unit_size

FS = 128.0


def ringing_bed(
    duration_s: float,
    rhythm: Literal["sinus", "af", "pvc", "none"] = "sinus",
    bpm: float = 100.0,
    noise: float = 0.7,
    seed: int = 0,
) -> tuple[Floats, Rhythm]:
    """A simulated signal at FS, and its beats. The noise rings as the beats do; its size is a share of theirs."""
    random = np.random.default_rng(seed)
    time_s = np.arange(round(duration_s * FS)) / FS
    breath = breathing_phase(random, time_s, random.uniform(13, 18) / 60, 0.06)
    swing = 0.02 * np.sin(breath) + 0.015 * drift(random, time_s, 5.0) + 0.04 * drift(random, time_s, 60.0)
    beats_s = beats_at_pace(time_s, 60 / bpm * np.exp(swing))
    if rhythm == "af":
        beats_s = fibrillation(random, duration_s, 60 / bpm, 0.21)
    heart = with_premature_beats(random, beats_s, (random.random(len(beats_s)) < 0.08) & (rhythm == "pvc"))

    hz = np.fft.rfftfreq(len(time_s), 1 / FS).astype(np.float64)
    modes_hz = np.array([4.0, 6.5, 10.0]) * random.uniform(0.85, 1.15, 3)
    bed = sum(random.uniform(0.4, 1) * resonance(hz, mode_hz, random.uniform(6, 12)) for mode_hz in modes_hz)
    heights = np.exp(0.15 * np.sin(np.interp(heart.time_s, time_s, breath)) + 0.1 * random.normal(size=len(beats_s)))
    centred_s = (time_s + duration_s / 2) % duration_s - duration_s / 2
    force = sum(
        np.fft.rfft(impulses(heart.time_s[chosen], heights[chosen], len(time_s), FS))
        * np.fft.rfft(bumps(centred_s, SYSTOLIC_WAVES * [stretch, 1, stretch]))
        for stretch, chosen in ((0.85, ~heart.ventricular), (1.05, heart.ventricular))
    )
    beats = unit_size(np.fft.irfft(force * bed, len(time_s)))
    shaking = unit_size(np.fft.irfft(np.fft.rfft(random.normal(size=len(time_s))) * bed, len(time_s)))
    rest = noise * (shaking + 0.2 * random.normal(size=len(time_s))) + 5 * np.sin(breath)
    if rhythm == "none":
        return rest, Rhythm(heart.time_s[:0], heart.ventricular[:0])
    return beats + rest, heart
