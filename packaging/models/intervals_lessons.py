"""Stretches of labelled hearts as a BCG detector would have seen them: blurred, with beats lost and made up."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Floats
from bcgview.core.beats import nearest_index
from bcgview.simulate.rhythm import beats_at_pace, breathing_phase, with_premature_beats
from bcgview.simulate.waves import Random, drift, log_uniform
from intervals_hearts import Heart
from intervals_nights import Marks
from plugins.intervals.cues import cues

LESSON_BEATS = 224
_DRAWN_BEATS = 300
_LONGEST_INTERVAL_S = 3.0
_WRONG_BY_S = 0.08


class Lessons:
    """`nights` are the beat times of hearts without AF, and `marks` a real detector's on such hearts."""

    def __init__(
        self, random: Random, hearts: Sequence[Heart], nights: Sequence[Floats], marks: Sequence[Marks]
    ) -> None:
        self._random, self._hearts, self._nights, self._marks = random, hearts, nights, marks
        self._ventricular = [np.flatnonzero(heart.ventricular) for heart in hearts]
        self._changes = [np.flatnonzero(np.diff(heart.fibrillating)) for heart in hearts]

    def batch(self, count: int) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """For each beat: its cues; then whether it is in AF, whether it is a PVC, and whether its interval is wrong."""
        lessons: list[Floats] = []
        while len(lessons) < count:
            lesson = self._lesson()
            if len(lesson) >= LESSON_BEATS:
                lessons.append(lesson[:LESSON_BEATS])
        stacked = np.array(lessons, dtype=np.float32)
        return np.array([cues(*lesson[:, :2].T) for lesson in lessons]), stacked[..., 2:]

    def _lesson(self) -> Floats:
        random = self._random
        if is_real := random.random() < 0.1:
            true, (heart, false) = self._real_night()
        else:
            makers = (
                self._stretch,
                self._spliced,
                self._night,
                lambda: _sleeper(random),
                lambda: _atrial_ectopy(random),
            )
            true, errors = makers[random.choice(5, p=(0.69, 0.03, 0.14, 0.04, 0.1))](), random.random()
            if is_real := errors < 0.12:
                heart, false = _as_marked(true, *self._some_marks())
            else:
                heart, false = with_detector_errors(random, true, random.random() if errors < 0.37 else 0.0)
        # Neither a database's sampling rate nor a detector's shortest interval may give the answer away.
        fs = random.choice([100, 128, 128, 256, 1000])
        interval_s = np.diff(np.round(heart.time_s * fs) / fs, prepend=heart.time_s[0] - 10)
        interval_s[(interval_s > _LONGEST_INTERVAL_S) | (random.random(len(false)) < random.choice([0, 0, 0.03]))] = 0
        odd = _oddness(random, heart, false, interval_s) * (random.random() < (0.2 if is_real else 0.45))
        lesson = np.c_[interval_s, odd, heart.fibrillating, heart.ventricular, _are_wrong(heart.time_s, true.time_s)]
        if random.random() < 0.1:
            # A short recording: nothing is known after its end.
            lesson[random.integers(15, LESSON_BEATS) :] = 0
        return lesson

    def _stretch(self) -> Heart:
        random = self._random
        person, draw = int(random.integers(len(self._hearts))), random.random()
        heart, sought = self._hearts[person], (self._ventricular if draw < 0.15 else self._changes)[person]
        first = int(random.integers(len(heart.time_s) - _DRAWN_BEATS))
        if len(sought) and draw < 0.25:
            first = int(
                np.clip(random.choice(sought) - random.integers(LESSON_BEATS), 0, len(heart.time_s) - _DRAWN_BEATS)
            )
        part = slice(first, first + _DRAWN_BEATS)
        pace = random.uniform(0.9, 1.35) if random.random() < 0.5 else 1.0
        return Heart(heart.time_s[part] * pace, heart.ventricular[part], heart.fibrillating[part])

    def _spliced(self) -> Heart:
        """A sleeper's rhythm that gives way to a patient's, or the reverse: the databases have few clean onsets."""
        one, other = (self._night(), self._stretch())[:: self._random.choice([-1, 1])]
        cut = int(self._random.integers(30, LESSON_BEATS - 30))
        other = other._replace(time_s=other.time_s + one.time_s[cut] - other.time_s[cut])
        return Heart(*(np.r_[before[:cut], after[cut:]] for before, after in zip(one, other, strict=True)))

    def _night(self) -> Heart:
        """The least regular of a few stretches, since that is where AF is imagined."""
        random = self._random
        time_s = self._nights[int(random.integers(len(self._nights)))]
        parts = [time_s[first : first + _DRAWN_BEATS] for first in random.integers(len(time_s) - _DRAWN_BEATS, size=3)]
        chosen = max(parts, key=lambda part: np.abs(np.diff(part, 2)).clip(max=0.2).mean())
        interval_s = np.diff(chosen, prepend=chosen[0] - 1)
        # Some sleepers swing further than any of these.
        swing = np.log(interval_s / np.median(interval_s)).clip(-0.25, 0.25) * random.choice(
            [0, random.uniform(0, 0.6)]
        )
        return _without_af(np.cumsum(interval_s * np.exp(swing)) * random.uniform(0.85, 1.1))

    def _some_marks(self) -> Marks:
        """The worse of two stretches, numbered from their first true beat."""
        marks, parts = self._marks[int(self._random.integers(len(self._marks)))], []
        for first in self._random.integers(marks.beat[0], marks.beat[-1] - _DRAWN_BEATS, size=2):
            part = slice(*np.searchsorted(marks.beat, (first, first + _DRAWN_BEATS)))
            parts.append(
                Marks(marks.true_s[first : first + _DRAWN_BEATS], marks.beat[part] - first, marks.offset_s[part])
            )
        return max(parts, key=lambda part: np.abs(part.offset_s).sum())

    def _real_night(self) -> tuple[Heart, tuple[Heart, NDArray[np.bool_]]]:
        marks = self._some_marks()
        true = _without_af(marks.true_s * self._random.uniform(0.7, 1.15))
        return true, _as_marked(true, *marks)


def _without_af(time_s: Floats) -> Heart:
    return Heart(time_s, np.zeros(len(time_s), bool), np.zeros(len(time_s), bool))


def _as_marked(
    heart: Heart, true_s: Floats, beat: NDArray[np.intp], offset_s: Floats
) -> tuple[Heart, NDArray[np.bool_]]:
    """With the errors that a real detector made on another heart, beat for beat. Also gives which marks are astray."""
    beat, offset_s = beat[beat < len(heart.time_s)], offset_s[beat < len(heart.time_s)]
    time_s = heart.time_s[beat] + offset_s * np.median(np.diff(heart.time_s)) / np.median(np.diff(true_s))
    order = np.argsort(time_s)
    order = order[np.diff(time_s[order], prepend=-np.inf) > 0.2]
    astray = np.abs(offset_s[order]) > _WRONG_BY_S
    return Heart(time_s[order], heart.ventricular[beat[order]] & ~astray, heart.fibrillating[beat[order]]), astray


def _are_wrong(marks_s: Floats, true_s: Floats) -> NDArray[np.bool_]:
    """For each mark: is the time since the one before unlike the heart's own interval there?"""
    beat = nearest_index(true_s, marks_s)
    return np.r_[False, (np.diff(beat) != 1) | (np.abs(np.diff(marks_s - true_s[beat])) > _WRONG_BY_S)]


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
    return _without_af(time_s)


def _oddness(random: Random, heart: Heart, false: NDArray[np.bool_], interval_s: Floats) -> Floats:
    """Simulated, since no database has BCG shapes with beat types: in standard deviations."""
    count = len(false)
    early = interval_s < 0.8 * np.median(interval_s)
    odd = random.standard_normal(count) + (random.random(count) < 0.04) * random.uniform(0, 5, count)
    odd += random.uniform(0.5, 1.2, count) * np.select(
        [heart.ventricular, false, early], [random.uniform(1, 6), random.uniform(1, 6), random.uniform(0, 3.5)]
    )
    return odd.clip(-3, 6)
