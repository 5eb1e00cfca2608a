"""Sources without hardware: a recording played at its own pace, and a simulated rig."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from bcgview.acquire.chips import COUNTS_PER_G
from bcgview.acquire.pace import Pace
from bcgview.acquire.settings import RigSettings
from bcgview.acquire.stream import HOST_CLOCK, HostClock, Source
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.core.recording import Channel, Recording, Role
from bcgview.io.live_layout import MOST_CHANNELS, Layout, LiveChannel, Rows

_PAUSE_S = 0.015
_LONGEST_BLOCK_S = 30.0
_FASTEST = 10_000
_SIMULATED_S = 1200
# Each axis's share of gravity and of the beat, in g. Y runs from head to foot.
_AXES = {"X": (0.02, 0.0012), "Y": (-0.03, 0.004), "Z": (0.999, -0.0018)}
_NOISE_G = 0.00015


class ReplaySource(Source):
    """The ECG and BCG channels, at the rate of the fastest."""

    has_own_clock = False

    def __init__(self, settings: RigSettings, clock: HostClock = HOST_CLOCK) -> None:
        if not 0 < settings.speed <= _FASTEST:
            raise UserError(f"The speed must be above 0 and at most {_FASTEST}. Give 1 for real time.")
        self._settings, self._clock = settings, clock
        self._loops = settings.loop or settings.kind == "simulated"
        self._channels: list[Channel] = []
        self._length = 0
        self._began_s: float | None = None

    def open(self, progress: Progress) -> None:
        if self._settings.kind == "simulated":
            title, recording = "Simulated rig", simulated_rig()
        else:
            title, recording = f"Replay of {Path(self._settings.replay_path).name}", self._read_file(progress)
        signals = [channel for channel in recording.channels if channel.role is not Role.OTHER]
        self._channels = (signals or list(recording.channels))[:MOST_CHANNELS]
        fs = max(channel.fs for channel in self._channels)
        self.layout = Layout(title, fs, tuple(map(_described, self._channels)), recording.simulated)
        self.pace = Pace(fs * self._settings.speed)
        self._length = max(round(recording.duration_s * fs), 1)

    def read(self) -> Rows:
        if self._began_s is None:
            self._began_s = self._clock.now_s()
        self._clock.sleep(_PAUSE_S)
        now_s, first = self._clock.now_s(), self.pace.count
        stop = min(int((now_s - self._began_s) * self.pace.nominal_fs), first + int(_LONGEST_BLOCK_S * self.layout.fs))
        if not self._loops and stop >= self._length:
            stop, self.ended = self._length, True
        self.pace.arrived(stop - first, now_s)
        time_s = np.arange(first, stop) % self._length / self.layout.fs
        return np.column_stack([_sampled(channel, time_s) for channel in self._channels])

    def close(self) -> None:
        self._channels = []

    def _read_file(self, progress: Progress) -> Recording:
        from bcgview.io.readers import MissingRateError, read_recording
        from bcgview.io.settings import ImportSettings

        if not self._settings.replay_path:
            raise UserError("No recording is chosen. Choose the file to replay.")
        settings = ImportSettings(fs=self._settings.replay_fs or None)
        path = Path(self._settings.replay_path)
        try:
            return read_recording(path, settings, progress)
        except MissingRateError:
            raise UserError(f"{path.name} does not give its sampling rate. Enter it, or give it with --fs.") from None


def simulated_rig() -> Recording:
    """The simulated sleeper, as an accelerometer on the bed and an ECG would show them."""
    from bcgview.simulate import simulate

    recording = simulate(_SIMULATED_S).recording
    ecg, bcg = recording.channels
    random, counts_per_g = np.random.default_rng(0), COUNTS_PER_G["ADXL355"][2]
    axes = []
    for axis, (gravity_g, beat_g) in _AXES.items():
        felt_g = gravity_g + beat_g * bcg.samples + _NOISE_G * random.standard_normal(len(bcg.samples))
        axes.append(Channel(f"Accel {axis}", Role.BCG, bcg.fs, np.rint(felt_g * counts_per_g) / counts_per_g, "g"))
    return replace(recording, channels=(ecg, *axes))


def _described(channel: Channel) -> LiveChannel:
    low, high = (float(pick.reduce(channel.samples, initial=np.nan)) for pick in (np.fmin, np.fmax))
    low, high = (low, high) if np.isfinite(high - low) else (0.0, 0.0)
    some = channel.samples[:: len(channel.samples) // 10_000 + 1]
    decimals = 0 if np.array_equal(some, np.rint(some), equal_nan=True) and high - low > 1 else 15
    return LiveChannel.fitting(channel.name, channel.role, channel.unit, low, high, decimals, headroom=1.2)


def _sampled(channel: Channel, time_s: Rows) -> Rows:
    position = np.round((time_s - channel.start_s) * channel.fs, 4)
    last = len(channel.samples) - 1
    if last < 0:
        return np.full(len(time_s), np.nan)
    below, above = (channel.samples[edge(position).clip(0, last).astype(np.intp)] for edge in (np.floor, np.ceil))
    return np.where((position > -1) & (position < last + 1), below + (above - below) * (position % 1), np.nan)
