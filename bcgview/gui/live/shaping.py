"""From raw live rows to what is drawn: without gravity and drift, and at a steady size."""

from __future__ import annotations

import math

import numpy as np

from bcgview.core.arrays import Floats, Samples
from bcgview.core.mending import mend
from bcgview.core.recording import Role
from bcgview.io.live_layout import LiveChannel

MARGIN_S = 0.6
"""How much signal `levelled` needs on each side."""
_BASELINE_S = {Role.ECG: 1.0, Role.BCG: 0.5}
_SMOOTHING_S = 0.012
_BLOCK_S = 2.0
_SCALE_EASING = 0.08


def levelled(samples: Samples, fs: float, role: Role) -> Floats:
    """Centred running means shift no peak, so the markers stay on their waves."""
    values = (samples if role is Role.OTHER else mend(samples, fs).samples).astype(np.float64)
    known = np.isfinite(values)
    if not known.any():
        return values
    if role is Role.OTHER:
        return values - values[known].mean()
    margin, count = round(MARGIN_S * fs) + 1, len(values)
    summed = np.zeros((2, count + 2 * margin))
    np.copyto(summed[0, margin:-margin], values, where=known)
    summed[1, margin:-margin] = known
    np.cumsum(summed, axis=1, out=summed)

    def running_mean(span_s: float) -> Floats:
        reach = round(span_s * fs / 2)
        total, present = summed[:, margin + reach :][:, :count] - summed[:, margin - reach - 1 :][:, :count]
        return np.divide(total, present, out=np.full(count, np.nan), where=known)

    return (running_mean(_SMOOTHING_S) if role is Role.BCG else values) - running_mean(_BASELINE_S[role])


def column_extremes(values: Floats, per_column: int) -> tuple[Floats, Floats]:
    """The lowest and highest of each `per_column` values."""
    edges = np.arange(0, len(values), per_column)
    return np.fmin.reduceat(values, edges), np.fmax.reduceat(values, edges)


def range_text(values: Floats, channel: LiveChannel) -> str:
    """The lowest and highest value, with enough decimals to tell them apart."""
    if np.isnan(values).all():
        return ""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    decimals = min(max(-math.floor(math.log10(max((high - low) / 100, 1.01 * channel.step))), 0), 12)
    return f"{low:.{decimals}f} to {high:.{decimals}f} {channel.unit}".rstrip()


class SteadyScale:
    """The middle and the height of an ordinary beat. It follows a movement slowly, and an empty bed not at all."""

    def __init__(self) -> None:
        self.middle = self.height = 0.0

    def follow(self, values: Floats, fs: float, at_once: bool, may_shrink: bool) -> None:
        low, high = column_extremes(values, round(_BLOCK_S * fs))
        varied = np.flatnonzero(high > low)
        if len(varied):
            typical = varied[np.argsort((high - low)[varied])[len(varied) // 2]]
            middle, height = float(high[typical] + low[typical]) / 2, float(high[typical] - low[typical])
            if may_shrink or height > self.height:
                self._move_to(middle, height, at_once)

    def enclose(self, values: Floats, at_once: bool) -> None:
        """For raw values, whose drift and clipping are what one looks for."""
        if not np.isnan(values).all():
            low, high = float(np.nanmin(values)), float(np.nanmax(values))
            self._move_to((low + high) / 2, high - low, at_once)

    def _move_to(self, middle: float, height: float, at_once: bool) -> None:
        share = 1.0 if at_once or not self.height else _SCALE_EASING
        self.middle += share * (middle - self.middle)
        self.height += share * (height - self.height)
