"""The Dragonfly Algorithm (Mirjalili 2016), for one bounded variable."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from bcgview.plugin import Floats

_LEVY_BETA = 1.5
_LEVY_SIGMA = (
    math.gamma(1 + _LEVY_BETA)
    * math.sin(math.pi * _LEVY_BETA / 2)
    / (math.gamma((1 + _LEVY_BETA) / 2) * _LEVY_BETA * 2 ** ((_LEVY_BETA - 1) / 2))
) ** (1 / _LEVY_BETA)


def minimise(
    loss: Callable[[float], float], bounds: tuple[float, float], count: int, iterations: int, seed: int
) -> float:
    """The best position that any of `count` dragonflies visits. The best so far is the food, the worst the enemy."""
    random = np.random.default_rng(seed)
    span = bounds[1] - bounds[0]
    positions, steps = random.uniform(*bounds, count), np.zeros(count)
    food, enemy = (math.inf, bounds[0]), (-math.inf, bounds[1])
    for iteration in range(iterations):
        visited = [(loss(position), position) for position in positions.tolist()]
        food, enemy = min(food, *visited), max(enemy, *visited)
        # Small swarms that explore become one that closes in: the radius grows, and the social weights fade.
        done = (iteration + 1) / iterations
        radius = span * (0.25 + 2 * done)
        social = max(0.1 - 0.2 * done, 0.0)
        weights = np.array([*(2 * social * random.random(3)), 2 * random.random(), social])
        pulls, has_company = urges(positions, steps, food[1], enemy[1], radius)
        steps = (weights @ pulls + (0.9 - 0.5 * done) * steps).clip(-span / 10, span / 10)
        alone = ~has_company & (np.abs(food[1] - positions) > radius)
        positions = np.where(alone, positions * (1 + levy_flight(random, count)), positions + steps).clip(*bounds)
        steps[alone] = 0.0
    return food[1]


def urges(
    positions: Floats, steps: Floats, food: float, enemy: float, radius: float
) -> tuple[Floats, NDArray[np.bool_]]:
    """Rows of separation, alignment, cohesion, attraction to food and flight from the enemy; and who has neighbours."""
    towards = positions[None, :] - positions[:, None]
    near = (np.abs(towards) <= radius) & ~np.eye(len(positions), dtype=bool)
    company = np.maximum(near.sum(axis=1), 1)
    offsets = (towards * near).sum(axis=1)
    to_food, from_enemy = (way * (np.abs(way) <= radius) for way in (food - positions, positions - enemy))
    return np.array([-offsets, near @ steps / company, offsets / company, to_food, from_enemy]), near.sum(axis=1) > 0


def levy_flight(random: np.random.Generator, count: int) -> Floats:
    """Mostly short steps, and now and then a very long one."""
    return 0.01 * random.normal(0, _LEVY_SIGMA, count) / np.abs(random.normal(size=count)) ** (1 / _LEVY_BETA)
