"""The parts that simulated signals are built from."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.core.arrays import Floats

Random = np.random.Generator

# Time from J (s), height, and width (s) of the waves H, I, J, K and L of a textbook beat.
SYSTOLIC_WAVES = np.array(
    [[-0.150, 0.25, 0.026], [-0.075, -0.65, 0.024], [0.0, 1.0, 0.026], [0.085, -0.75, 0.029], [0.175, 0.3, 0.033]]
)


def log_uniform(random: Random, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


def bumps(time_s: Floats, waves: ArrayLike) -> Floats:
    """A sum of bell curves, one for each row of centre, height and width."""
    centre_s, height, width_s = np.asarray(waves, dtype=np.float64).T
    return np.exp(-0.5 * ((time_s[:, None] - centre_s) / width_s) ** 2) @ height


def impulses(time_s: Floats, heights: ArrayLike, count: int, fs: float) -> Floats:
    """`count` samples with a spike at each time, shared between two samples so that its timing is exact."""
    position = time_s * fs
    inside = (position >= 0) & (position < count - 1)
    size = np.broadcast_to(np.asarray(heights, dtype=np.float64), time_s.shape)[inside]
    before = position[inside].astype(np.intp)
    late = position[inside] - before
    spikes = np.bincount(np.r_[before, before + 1], np.r_[size * (1 - late), size * late], count)
    return spikes.astype(np.float64, copy=False)


def drift(random: Random, time_s: Floats, scale_s: float) -> Floats:
    """A random curve of about unit size that turns every `scale_s`, at ascending times from 0."""
    position = np.maximum(time_s, 0) / scale_s + random.random()
    knots = random.standard_normal(int(position.max(initial=0)) + 2)
    before = position.astype(np.intp)
    late = position - before
    return knots[before] + (knots[before + 1] - knots[before]) * late * late * (3 - 2 * late)


def resonance(hz: Floats, centre_hz: float, quality: float) -> NDArray[np.complex128]:
    """The frequency response of a damped spring, 1 at its peak. It rings for about `quality` cycles."""
    damping = 1j * hz / (centre_hz * quality)
    return np.asarray(damping / (1 - (hz / centre_hz) ** 2 + damping), np.complex128)


def unit_size(values: Floats) -> Floats:
    return values / (values.std() + 1e-12)
