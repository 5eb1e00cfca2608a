"""A sensor profile: what `auto` was taught about one bed. Its file is sealed like a model's, and holds only JSON."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bcgview.core.arrays import Floats, Samples
from bcgview.core.errors import UserError
from bcgview.dsp import beat_filter, conditioning
from bcgview.plugin.api import Signal
from bcgview.plugin.model_card import PROFILE_SUFFIX, SEAL_BYTES, Card, read_model_file, seal_of

PROFILE_FORMAT = 1
LONGEST_LAG_S = 0.6


@dataclass(frozen=True, eq=False)
class Wave:
    """Which way up the beat is, and which of its waves to mark. The signs are those of the signal as recorded."""

    shape: Samples
    """The mean conditioned beat around J, as (channel, time) over `conditioning.BEAT_SAMPLES`."""
    channel: int
    """The one that the signs are of."""
    j_sign: int
    sign: int
    """Of the wave to mark: 1 for a peak, -1 for a trough."""
    lag_s: float
    """From J to the tip of that wave."""
    offset_s: float
    """From that tip to the mark: a person may have seen the signal through another filter."""

    def turned(self, signs: Floats) -> Wave:
        """For the channels times these signs."""
        way, shape = int(signs[self.channel]), self.shape * signs[:, None].astype(np.float32)
        return replace(self, shape=shape, j_sign=way * self.j_sign, sign=way * self.sign)


@dataclass(frozen=True, eq=False)
class Profile:
    """With neither a wave nor taps, it is plain `auto`."""

    channels: tuple[str, ...]
    wave: Wave | None = None
    taps: Samples | None = None
    """Of a `beat_filter` that answers on J."""

    @classmethod
    def read(cls, path: Path | None) -> Profile | None:
        """None if the model file is of another kind."""
        if path is None or path.suffix != PROFILE_SUFFIX:
            return None
        content, _ = read_model_file(path)
        try:
            stored = json.loads(content.partition(b"\n")[0])
            if stored["bcgview_profile"] != PROFILE_FORMAT:
                raise UserError(f"{path.name} was made by a newer BCGView. Update BCGView to use it.")
            return _checked(stored)
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            raise UserError(f"{path.name} holds no usable sensor profile. Copy it again, or teach again.") from None

    def file_content(self, card: Card) -> bytes:
        wave = asdict(self.wave) if self.wave else None
        stored = {"bcgview_profile": PROFILE_FORMAT, "channels": self.channels, "wave": wave, "taps": self.taps}
        text = json.dumps(stored, default=lambda array: array.astype(float).round(6).tolist(), allow_nan=False)
        body = f"{text}\n{card.to_json()}\n".encode()
        return body + seal_of(body + bytes(SEAL_BYTES))

    def its_own(self, signals: Sequence[Signal]) -> Sequence[Signal]:
        """The channels that it was taught on: by their names, or else as many as it had, in their order."""
        named = {signal.name: signal for signal in signals}
        if all(name in named for name in self.channels):
            return [named[name] for name in self.channels]
        if len(signals) == len(self.channels):
            return signals
        raise UserError(
            f"It was taught on {', '.join(self.channels)}, and is given {', '.join(named)}. "
            "Choose the channels that correspond to those, or use auto."
        )


def _checked(stored: dict[str, Any]) -> Profile:
    channels = tuple(map(str, stored["channels"]))

    def numbers(values: object, shape: tuple[int, ...]) -> Samples:
        array = np.array(values, np.float64)
        if array.shape != shape or not (np.abs(array) < 1e3).all():
            raise ValueError
        return array.astype(np.float32)

    wave = taps = None
    if (fields := stored["wave"]) is not None:
        shape = numbers(fields["shape"], (len(channels), len(conditioning.BEAT_SAMPLES)))
        whole = (int(fields[name]) for name in ("channel", "j_sign", "sign"))
        wave = Wave(shape, next(whole), next(whole), next(whole), float(fields["lag_s"]), float(fields["offset_s"]))
        is_near = abs(wave.lag_s) <= LONGEST_LAG_S and abs(wave.offset_s) <= LONGEST_LAG_S
        if not (is_near and 0 <= wave.channel < len(channels) and abs(wave.j_sign * wave.sign) == 1):
            raise ValueError
    if stored["taps"] is not None:
        inputs = beat_filter.filter_input(np.zeros((len(channels), 8, 3), np.float32)).shape[1]
        taps = numbers(stored["taps"], (inputs, len(beat_filter.TAP_FRAMES)))
    if not channels:
        raise ValueError
    return Profile(channels, wave, taps)
