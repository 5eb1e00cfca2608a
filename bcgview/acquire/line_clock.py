"""Lost lines, as a counter or a time in each line shows them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bcgview.io.live_layout import Rows

_WRAPS = sorted([2**bits for bits in (4, 6, 7, 8, 10, 12, 15, 16, 24, 31, 32)] + [10**n for n in range(1, 10)])
_MOST_LOST_AT_WRAP = 0.25


@dataclass(frozen=True)
class Ticking:
    per_sample: float
    jitter: float
    """How much more than half a sample a step may be off. A counter has none."""
    is_steady: bool

    def steps(self, before: float, after: float) -> int | None:
        """How many samples later `after` is. None if it lies earlier and no overflow explains that."""
        change = after - before
        if change < 0:
            wrap = next((wrap for wrap in _WRAPS if wrap >= max(before, -change) and change + wrap > 0), math.inf)
            change += wrap
            if not change <= _MOST_LOST_AT_WRAP * wrap < math.inf:
                return None
        if math.isnan(change) or (change == 0 and not self.jitter):
            return None
        return 1 if change <= 1.5 * self.per_sample + self.jitter else round(change / self.per_sample)


def find_ticking(values: Rows, resolution: float, is_time: bool) -> Ticking | None:
    """None unless the values rise as a counter's or a clock's do."""
    changes = np.diff(values)
    if not len(changes) or np.mean(changes >= 0) < 0.85 or not (changes > 0).any():
        return None
    typical = float(np.median(changes[changes >= 0]))
    is_steady = typical > 0 and np.mean(np.abs(changes - typical) <= 0.35 * typical) >= 0.85
    if typical == 1 and resolution == 1 and not is_time and (changes != 0).all():
        return Ticking(1.0, 0.0, bool(is_steady))
    per_sample = float(changes[(changes >= 0) & (changes <= 1.5 * typical + resolution)].mean())
    return Ticking(per_sample, max(resolution, 0.25 * per_sample), bool(is_steady)) if per_sample else None


class LineClock:
    """A line that is out of step waits for the next, which tells a jump from a garbled number."""

    def __init__(self, ticking: Ticking) -> None:
        self._ticking = ticking
        self._last: float | None = None
        self._held: tuple[float, list[float]] | None = None
        self.garbled = 0

    def take(self, tick: float, values: list[float]) -> list[tuple[int | None, list[float]]]:
        """The lines that are now sure, each with the number lost ahead of it: None if the count began anew."""
        if math.isnan(tick):
            self.garbled += 1
            return []
        if self._last is None:
            self._last = tick
            return [(0, values)]
        sure: list[tuple[int | None, list[float]]] = []
        if self._held:
            (held_tick, held_values), self._held = self._held, None
            to_held, past_held = (self._ticking.steps(self._last, each) for each in (held_tick, tick))
            if past_held is not None and past_held <= (to_held or 3):
                self.garbled += 1
            else:
                sure.append((None if to_held is None else to_held - 1, held_values))
                self._last = held_tick
        if self._ticking.steps(self._last, tick) == 1:
            self._last = tick
            return [*sure, (0, values)]
        self._held = tick, values
        return sure
