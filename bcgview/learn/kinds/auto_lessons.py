"""Examples as the `auto` network meets them: on its first pass bare, and on its second with a template's hint."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Floats
from bcgview.dsp.conditioning import CONDITIONED_FS, condition, cut_beats, match_template
from bcgview.simulate.waves import Random

_FRAME_FS = CONDITIONED_FS / 2
SPARE_FRAMES = 7
_PEAK_WIDTH_S = 0.02
_CHEAP_LAG, _DEAR_LAG = 0.25, 8.0


class Example(NamedTuple):
    signals: Floats
    """One row for each channel, at CONDITIONED_FS."""
    beats_s: Floats
    occupied: Floats
    """1 at the samples where a heart is on the sensor."""
    decoys_s: Floats | None = None
    """Where there is no heart: what a first pass might take for beats."""


class Lesson(NamedTuple):
    conditioned: NDArray[np.float32]
    targets: NDArray[np.float32]
    hint: NDArray[np.float32]
    hinted_targets: NDArray[np.float32]


def _targets(example: Example, start_s: float, end_s: float, lag_s: float, lag_price: float) -> NDArray[np.float32]:
    time_s = np.arange(start_s * _FRAME_FS - SPARE_FRAMES, end_s * _FRAME_FS + SPARE_FRAMES) / _FRAME_FS
    beats_s = np.r_[-9.0, np.sort(example.beats_s) + lag_s, end_s + 99]
    after = np.searchsorted(beats_s, time_s)
    distance_s = np.minimum(beats_s[after] - time_s, time_s - beats_s[after - 1])
    occupied = example.occupied.take((time_s * CONDITIONED_FS).astype(np.intp), mode="clip")
    peaks = np.exp(-0.5 * np.minimum(distance_s / _PEAK_WIDTH_S, 8) ** 2)
    return np.stack([peaks, occupied, np.full(len(time_s), lag_price)], axis=1).astype(np.float32)


def _first_pass_marks(random: Random, beats_s: Floats) -> Floats:
    """The beats as a first pass might find them: a little off, and at times partly wrong."""
    marks_s = beats_s + random.uniform(0, 0.012) * random.normal(size=len(beats_s))
    kind = random.random()
    astray = random.random(len(beats_s)) < random.uniform(0, 0.4)
    if kind < 0.15:
        marks_s += astray * random.uniform(-0.25, 0.25)
    elif kind < 0.35:
        marks_s += astray * random.uniform(-0.5, 0.5, len(beats_s))
    elif kind < 0.4:
        marks_s = np.r_[marks_s, marks_s[astray] + random.uniform(0.3, 0.55)]
    return marks_s


def make_lessons(random: Random, example: Example) -> list[Lesson]:
    """One from each half. As in detection, a stretch's template comes from other beats than its own."""
    conditioned = np.array([condition(signal, CONDITIONED_FS) for signal in example.signals])
    half = conditioned.shape[1] // 2
    half_s = half / CONDITIONED_FS
    lessons = []
    for own in (0, 1):
        start_s, other_s = own * half_s, (1 - own) * half_s
        beats_s = example.beats_s[(example.beats_s > other_s + 0.4) & (example.beats_s < other_s + half_s - 0.6)]
        targets = hinted_targets = _targets(example, start_s, start_s + half_s, 0.0, _CHEAP_LAG)
        if example.decoys_s is not None:
            marks_s = np.r_[other_s, example.decoys_s[example.decoys_s // half_s != own]]
        elif len(beats_s) < 4 or random.random() < 0.06:
            marks_s = other_s + random.uniform(0, half_s, 20)  # A useless template, as after a change of posture.
        else:
            lag_s = float(np.clip(random.normal(0, 0.06), -0.15, 0.15))
            marks_s = _first_pass_marks(random, beats_s + lag_s)
            hinted_targets = _targets(example, start_s, start_s + half_s, lag_s, _DEAR_LAG)
        template = cut_beats(conditioned, np.round(marks_s * CONDITIONED_FS).astype(np.intp)).mean(axis=0)
        part = conditioned[:, own * half : (own + 1) * half]
        lessons.append(Lesson(part, targets, match_template(part, template), hinted_targets))
    return lessons
