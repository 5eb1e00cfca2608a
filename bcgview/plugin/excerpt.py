"""The part of a recording that a detector is given, and the way from its answer back to the recording's time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.beat_types import PVC_CHANCE
from bcgview.core.beats import Beats, BeatType
from bcgview.core.labels import Labels, Run
from bcgview.core.recording import Channel, Role
from bcgview.core.stretches import Stretches, inside
from bcgview.plugin.wire import Message

CONTEXT_S = 60.0
"""Given on each side of a selection, so that a detector can settle and learn from the confirmed beats nearby."""


class Excerpt:
    def __init__(self, channels: Sequence[Channel], start_s: float, end_s: float) -> None:
        self.start_s, self.end_s = start_s, end_s
        parts = [channel.mended.cropped(start_s - CONTEXT_S, end_s + CONTEXT_S) for channel in channels]
        filled = [part for part in parts if len(part.samples)]
        self._origin_s = min((part.start_s for part in filled), default=start_s)
        self.duration_s = max((part.end_s for part in filled), default=start_s) - self._origin_s
        self._channels = [padded(part, self._origin_s, self.duration_s) for part in filled]

    @property
    def is_empty(self) -> bool:
        return not self._channels

    def question(self, fields: dict[str, Any], labels: Labels, track: str) -> Message:
        confirmed_s = labels.confirmed(track).between(self._origin_s, self._origin_s + self.duration_s).time_s
        rejected_s = labels.deleted(track) - self._origin_s
        rejected_s = rejected_s[(rejected_s[:, 1] > 0) & (rejected_s[:, 0] < self.duration_s)].clip(0, self.duration_s)
        return Message(
            "detect",
            fields | {"signals": [(channel.name, float(channel.fs)) for channel in self._channels]},
            [confirmed_s - self._origin_s, rejected_s, *(channel.samples.view() for channel in self._channels)],
        )

    def filled(self, run: Run, answer: Message) -> Run:
        """The run with the beats of the answer."""
        time_s, types = answer.arrays[0] + self._origin_s, answer.fields.get("types", BeatType.NORMAL)
        beats = Beats.at(time_s, answer.arrays[1], types, author=run.detector).between(self.start_s, self.end_s)
        beats = beats[~self._is_in_gap(beats.time_s)]
        if PVC_CHANCE not in answer.fields:
            return replace(run, beats=beats)
        chances = np.array(answer.fields[PVC_CHANCE])[np.searchsorted(time_s, beats.time_s)]
        return replace(run, beats=beats, facts={PVC_CHANCE: chances.tolist()})

    def traces(self, answer: Message) -> tuple[Channel, ...]:
        traces: list[Channel] = []
        gaps = self._common_gaps()
        for (name, fs), samples in zip(answer.fields["traces"], answer.arrays[2:], strict=True):
            samples = np.where(np.isfinite(samples), samples, np.float32(np.nan))
            trace = Channel(name or f"trace {len(traces) + 1}", Role.OTHER, fs, samples, start_s=self._origin_s)
            for start_s, end_s in gaps.tolist():
                samples[slice(*trace.index_range(start_s, end_s))] = np.nan
            traces.append(trace.cropped(self.start_s, self.end_s))
        return tuple(traces)

    def _is_in_gap(self, time_s: NDArray[np.float64]) -> NDArray[np.bool_]:
        """While any channel has samples, a beat can be seen."""
        return np.logical_and.reduce([inside(channel.gaps, time_s) for channel in self._channels])

    def _common_gaps(self) -> Stretches:
        edges_s = np.unique(np.concatenate([channel.gaps.ravel() for channel in self._channels]))
        pieces = np.column_stack([edges_s[:-1], edges_s[1:]])
        return pieces[self._is_in_gap(pieces.mean(axis=1))]


def padded(channel: Channel, origin_s: float, duration_s: float) -> Channel:
    """Where a channel starts late or ends early, it has a gap."""
    before = round((channel.start_s - origin_s) * channel.fs)
    after = max(int((origin_s + duration_s - channel.end_s) * channel.fs + 1e-6), 0)
    if not before and not after:
        return channel
    samples = np.pad(channel.samples, (before, after), constant_values=np.nan)
    return replace(channel, samples=samples, start_s=channel.time_of(-before))
