"""From where on a heart is listed as slow, fast or pausing. A project keeps its own limits."""

from __future__ import annotations

from dataclasses import asdict, dataclass

from bcgview.core.errors import UserError
from bcgview.core.labels import Change, Labels, RecordChange

SHORTEST_STRETCH_S = 30.0
RANGES = {
    "slow_bpm": ("slow", 20.0, 100.0, "bpm"),
    "fast_bpm": ("fast", 60.0, 250.0, "bpm"),
    "pause_s": ("a pause", 1.5, 10.0, "s"),
}
"""By field: what it is the limit for, its least and most, and its unit."""
_RECORD = "limits"


@dataclass(frozen=True)
class Limits:
    slow_bpm: float = 40.0
    fast_bpm: float = 100.0
    pause_s: float = 3.0

    def __post_init__(self) -> None:
        for field, (name, least, most, unit) in RANGES.items():
            if not least <= (value := getattr(self, field)) <= most:
                raise UserError(f"The limit for {name} is {value:g} {unit}. Choose one from {least:g} to {most:g}.")
        if self.slow_bpm >= self.fast_bpm:
            raise UserError(
                f"The limit for slow ({self.slow_bpm:g} bpm) must lie below that for fast ({self.fast_bpm:g} bpm)."
            )

    @property
    def rules(self) -> str:
        return (
            f"A pause is {self.pause_s:g} s or more without a beat. Slow is below {self.slow_bpm:g} bpm and fast above "
            f"{self.fast_bpm:g} bpm, for at least {SHORTEST_STRETCH_S:g} s. They come from the ECG where there is one, "
            "else from the BCG. A run is three or more PVCs in a row; bigeminy and trigeminy are three or more PVCs "
            "at every second or third beat."
        )


def limits_of(labels: Labels) -> Limits:
    kept = labels.records.get(_RECORD, {})
    try:
        return Limits(**{field: kept[field] for field in RANGES if field in kept})
    except (UserError, TypeError, ValueError):
        # A later release may allow more. Each view states the limits that it used.
        return Limits()


def set_limits(labels: Labels, limits: Limits) -> Change:
    before = labels.records.get(_RECORD)
    after = before if limits == limits_of(labels) else asdict(limits)
    return Change("Set the limits", records=(RecordChange(_RECORD, before, after),))
