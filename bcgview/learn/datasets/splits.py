"""Splits. Each example draws a number from 0 to 1 for its start and one for its end; a side is a range of them.

An example whose two numbers fall on different sides is on neither, so the sides share no sample.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bcgview.core.arrays import Floats, Mask
from bcgview.core.stretches import Stretches


def person_draws(strata: Mapping[str, int], seed: int) -> dict[str, float]:
    """Evenly spaced, in a random order that spreads each stratum (such as the people with AF) over the range."""
    random = np.random.default_rng(seed)
    places: dict[str, float] = {}
    for stratum in sorted(set(strata.values())):
        people = sorted(person for person in strata if strata[person] == stratum)
        offset = random.random()
        places |= {
            people[index]: (rank + offset) / len(people) for rank, index in enumerate(random.permutation(len(people)))
        }
    return {person: (rank + 0.5) / len(places) for rank, person in enumerate(sorted(places, key=places.__getitem__))}


def time_draws(labelled: Stretches, time_s: Floats) -> Floats:
    """The share of a recording's labelled time that has passed."""
    passed_s = np.cumsum(np.column_stack([np.zeros(len(labelled)), np.diff(labelled)]))
    return np.minimum(np.interp(time_s, labelled.ravel(), passed_s / passed_s[-1]), 1 - 1e-9)


def segment_draws(block_s: float, time_s: Floats, seed: list[int]) -> Floats:
    blocks = (time_s.clip(0) / block_s + 1e-6).astype(np.intp)
    return np.random.default_rng(seed).random(blocks.max(initial=0) + 1)[blocks]


def sides(draws: Floats, low: float, high: float) -> tuple[Mask, Mask]:
    """For training, and held out: those with both draws from `low` to `high`."""
    held = (draws >= low) & (draws < high)
    return ~(held[:, 0] | held[:, 1]), held[:, 0] & held[:, 1]
