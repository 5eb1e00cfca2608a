"""The timed protocol: three postures, each with a while to turn into it."""

from __future__ import annotations

import math
from dataclasses import dataclass

POSTURES = ("supine", "left", "right")
HOLD_S = 180.0
TURN_S = 15.0
_WORDS = {"supine": "on the back", "left": "on the left side", "right": "on the right side"}


@dataclass
class PostureProtocol:
    """It runs on the signal's own time, so a hold-up of the window moves no mark."""

    step_began_s: float
    _step: int = 0
    """Even while turning, odd while lying."""

    @property
    def is_done(self) -> bool:
        return self._step >= 2 * len(POSTURES)

    @property
    def is_turning(self) -> bool:
        return not self.is_done and self._step % 2 == 0

    def advance(self, now_s: float, skip_turn: bool = False) -> list[tuple[float, str]]:
        """The marks that have come due: when, and the posture that begins. An empty one ends the last."""
        marks = []
        while not self.is_done and (now_s >= self._step_end_s or (skip_turn and self.is_turning)):
            self.step_began_s = min(self._step_end_s, now_s)
            marks.append((self.step_began_s, POSTURES[self._step // 2] if self.is_turning else ""))
            self._step += 1
        return marks

    def instruction(self) -> str:
        if self.is_done:
            return "The protocol is complete."
        words = _WORDS[POSTURES[self._step // 2]]
        return f"{'Turn to lie' if self.is_turning else 'Lie still'} {words} ({self._step // 2 + 1} of {len(POSTURES)})"

    def left_s(self, now_s: float) -> int:
        return max(math.ceil(self._step_end_s - now_s), 0)

    @property
    def _step_end_s(self) -> float:
        return self.step_began_s + (TURN_S if self.is_turning else HOLD_S)
