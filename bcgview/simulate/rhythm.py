"""Simulated hearts: when each beat falls."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Floats
from bcgview.simulate.waves import Random, drift


class Rhythm(NamedTuple):
    time_s: Floats
    ventricular: NDArray[np.bool_]


def breathing_phase(random: Random, time_s: Floats, breaths_per_s: float, unevenness: float) -> Floats:
    """In radians, at evenly spaced times."""
    pace = breaths_per_s * np.exp(unevenness * drift(random, time_s, 6.0))
    return 2 * np.pi * (np.cumsum(pace) * (time_s[1] - time_s[0]) + random.random())


def beats_at_pace(time_s: Floats, interval_s: Floats) -> Floats:
    """The beats of a heart whose interval at each of the evenly spaced times is given."""
    cycles = np.cumsum((time_s[1] - time_s[0]) / interval_s)
    return np.interp(np.arange(0.5, cycles[-1]), cycles, time_s)


def fibrillation(random: Random, duration_s: float, interval_s: float, spread: float) -> Floats:
    """Beat times whose intervals owe nothing to each other, as in AF."""
    count = int(2 * duration_s / interval_s) + 8
    times = np.cumsum(np.clip(interval_s * random.lognormal(0, spread, count), 0.3, 2.2))
    return times[times < duration_s]


def with_premature_beats(random: Random, time_s: Floats, chosen: NDArray[np.bool_]) -> Rhythm:
    """Bring the chosen beats forward as PVCs. The next beat keeps its time, which makes the compensatory pause."""
    early = chosen & ~np.r_[True, chosen[:-1]]
    interval_s = np.diff(time_s, prepend=time_s[:1])
    coupling = random.uniform(0.55, 0.75) + 0.03 * random.standard_normal(len(time_s))
    advance_s = np.clip(interval_s - np.maximum(coupling * interval_s, 0.3), 0, None)
    return Rhythm(time_s - early * advance_s, early)
