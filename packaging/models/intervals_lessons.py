"""Stretches of labelled hearts as a BCG detector would have seen them: blurred, with beats lost and made up."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Floats
from bcgview.simulate.rhythm import beats_at_pace, breathing_phase, with_premature_beats
from bcgview.simulate.waves import Random, drift, log_uniform
from intervals_hearts import Heart

LESSON_BEATS = 192
_DRAWN_BEATS = 2 * LESSON_BEATS
_LONGEST_INTERVAL_S = 3.0


class Lessons:
    def __init__(self, random: Random, hearts: Sequence[Heart]) -> None:
        self._random, self._hearts = random, hearts
        self._ventricular = [np.flatnonzero(heart.ventricular) for heart in hearts]

    def batch(self, count: int) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """For each beat: its interval and the oddness of its shape; then whether it is in AF, and a PVC."""
        lessons: list[Floats] = []
        while len(lessons) < count:
            lesson = self._lesson()
            if len(lesson) >= LESSON_BEATS:
                lessons.append(lesson[:LESSON_BEATS])
        stacked = np.array(lessons, dtype=np.float32)
        return stacked[..., :2], stacked[..., 2:]

    def _lesson(self) -> Floats:
        random = self._random
        kind = random.random()
        heart = _sleeper(random) if kind < 0.12 else _atrial_ectopy(random) if kind < 0.24 else self._stretch()
        heart, false = with_detector_errors(random, heart, 0.0 if random.random() < 0.35 else random.random())
        interval_s = np.diff(heart.time_s, prepend=heart.time_s[0])
        interval_s[(interval_s > _LONGEST_INTERVAL_S) | (random.random(len(false)) < random.choice([0, 0, 0.03]))] = 0
        lesson = np.c_[interval_s, _oddness(random, heart, false, interval_s), heart.fibrillating, heart.ventricular]
        if random.random() < 0.15:
            # A short recording: nothing is known after its end.
            lesson[random.integers(15, LESSON_BEATS) :] = 0
        return lesson

    def _stretch(self) -> Heart:
        random = self._random
        person = int(random.integers(len(self._hearts)))
        heart, ventricular = self._hearts[person], self._ventricular[person]
        first = int(random.integers(len(heart.time_s) - LESSON_BEATS))
        if len(ventricular) and random.random() < 0.2:
            first = max(int(random.choice(ventricular) - random.integers(LESSON_BEATS)), 0)
        part = slice(first, first + _DRAWN_BEATS)
        pace = random.uniform(0.9, 1.3) if random.random() < 0.5 else 1.0
        return Heart(heart.time_s[part] * pace, heart.ventricular[part], heart.fibrillating[part])


def with_detector_errors(random: Random, heart: Heart, severity: float) -> tuple[Heart, NDArray[np.bool_]]:
    """`severity` runs from 0 to 1. Also gives which beats are false."""
    count = len(heart.time_s)
    interval_s = np.diff(heart.time_s, prepend=heart.time_s[0] - 1)
    # Errors come in bursts, as the signal's quality does.
    trouble = severity**2 * np.exp(drift(random, np.arange(count, dtype=np.float64), 20.0))
    time_s = heart.time_s + (0.001 + 0.02 * severity * random.random()) * random.standard_normal(count)
    wrong_wave = random.random(count) < 0.15 * random.random() * trouble
    time_s += wrong_wave * random.choice([-1, 1], count) * random.uniform(0.05, 0.2)
    # An early beat ejects little, so it is the first to be lost.
    weak = (heart.ventricular | (interval_s < 0.75 * np.median(interval_s))) * severity * random.random() ** 2
    kept = np.flatnonzero(random.random(count) > 0.08 * random.random() * trouble + 0.7 * weak)
    split = np.flatnonzero(random.random(count) < 0.05 * random.random() * trouble)
    false_s = time_s[split] - interval_s[split] * random.uniform(0.25, 0.75, len(split))
    time_s, source = np.r_[time_s[kept], false_s], np.r_[kept, split]
    order = np.argsort(time_s)
    order = order[np.diff(time_s[order], prepend=-np.inf) > 0.2]
    false = order >= len(kept)
    return Heart(time_s[order], heart.ventricular[source[order]] & ~false, heart.fibrillating[source[order]]), false


def _sleeper(random: Random) -> Heart:
    """Simulated: the databases' people are old and ill, and lack the deep sinus arrhythmia of the young."""
    time_s = np.arange(0, 400, 0.25)
    breath = breathing_phase(random, time_s, random.uniform(0.15, 0.35), random.uniform(0.03, 0.2))
    swing = random.uniform(0.01, 0.17) * np.sin(breath + random.uniform(-1, 1) * np.sin(breath)) + random.uniform(
        0.005, 0.07
    ) * drift(random, time_s, 5.0)
    swing += random.uniform(0, 0.025) * drift(random, time_s, 1.0)
    beats_s = beats_at_pace(time_s, 60 / log_uniform(random, 38, 85) * np.exp(swing))
    rhythm = with_premature_beats(random, beats_s, random.random(len(beats_s)) < random.choice([0, 0, 0, 0.03]))
    return Heart(rhythm.time_s.astype(np.float64), rhythm.ventricular, np.zeros(len(beats_s), bool))


def _atrial_ectopy(random: Random) -> Heart:
    """Simulated: so many atrial premature beats that they pass for AF, but for the sinus interval that comes back."""
    index = np.arange(_DRAWN_BEATS, dtype=np.float64)
    sinus_s = random.uniform(0.65, 1.2) * np.exp(random.uniform(0.005, 0.04) * drift(random, index, 25.0))
    sinus_s *= 1 + random.uniform(0.005, 0.03) * random.standard_normal(len(index))
    begins, goes_on = random.uniform(0.1, 0.7), random.uniform(0, 0.6)
    early = np.zeros(len(index), bool)
    for beat, draw in enumerate(random.random(len(index))):
        early[beat] = draw < (goes_on if early[beat - 1] else begins)
    coupling = random.uniform(0.55, 0.78) + random.uniform(0.02, 0.11) * random.standard_normal(len(index))
    reset = 1 + np.roll(early, 1) * random.uniform(0, 0.2) * random.uniform(0.4, 1.3, len(index))
    time_s = np.cumsum(sinus_s * np.where(early, coupling.clip(0.4, 0.95), reset))
    return Heart(time_s, np.zeros(len(index), bool), np.zeros(len(index), bool))


def _oddness(random: Random, heart: Heart, false: NDArray[np.bool_], interval_s: Floats) -> Floats:
    """Simulated, since no database has BCG shapes with beat types: in standard deviations, and 0 if unknown."""
    count = len(false)
    if random.random() < 0.4:
        return np.zeros(count)
    early = interval_s < 0.8 * np.median(interval_s)
    odd = random.standard_normal(count) + (random.random(count) < 0.04) * random.uniform(0, 5, count)
    odd += random.uniform(0.5, 1.2, count) * np.select(
        [heart.ventricular, false, early], [random.uniform(1, 6), random.uniform(1, 6), random.uniform(0, 3.5)]
    )
    return odd.clip(-3, 6)
