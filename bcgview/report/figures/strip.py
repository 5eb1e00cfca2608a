"""A stretch of the signals with their beats, as the traces show it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bcgview.analysis.night import Night
from bcgview.analysis.plot_data import round_step
from bcgview.analysis.waves.choices import J
from bcgview.analysis.waves.measuring import Waves
from bcgview.core.beats import BeatType
from bcgview.core.errors import UserError
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel
from bcgview.core.tracks import TRACK_OF_ROLE
from bcgview.dsp.pyramid import Pyramid
from bcgview.dsp.templates import values_at
from bcgview.report.drawing import COLOUR_OF_TRACK, INK, LIMIT, legend_below
from bcgview.report.figures.paper import PaperFigure, Size, name_point

_COLUMNS = 4000
"""Finer than print. A longer strip is drawn as the lowest and highest sample of each."""
_MOST_MARKS = 300
_MOST_ROWS = 1_000_000
_MARKERS = {"R": "o", "J": "v"}
_TYPE_MARKS = {BeatType.PVC: ("PVC", "D"), BeatType.OTHER_ECTOPIC: ("Other ectopic", "s")}


@dataclass(frozen=True, eq=False)
class Trace:
    channel: Channel
    """Already filtered, if `band_hz` is given."""
    band_hz: tuple[float, float] | None = None
    inverted: bool = False

    @property
    def words(self) -> str:
        band = self.band_hz and f"{self.band_hz[0]:g} to {min(self.band_hz[1], self.channel.fs / 2):.3g} Hz"
        filtered = f"through a zero-phase band-pass of {band}" if band else "unfiltered"
        return filtered + ", upside down" * self.inverted


def strip_figure(
    night: Night, traces: Sequence[Trace], start_s: float, end_s: float, names_waves: bool = False
) -> PaperFigure:
    start_s, end_s = max(start_s, 0.0), min(end_s, night.duration_s)
    shown = [replace(trace, channel=trace.channel.cropped(start_s, end_s)) for trace in traces]
    if not any(np.isfinite(trace.channel.samples).any() for trace in shown):
        raise UserError("There is no signal on this page. Turn to another.")
    names: dict[str, list[str]] = {}
    for trace in shown:
        names.setdefault(trace.words, []).append(trace.channel.name)
    how = "; ".join(f"{', '.join(alike)} {words}" for words, alike in names.items())
    return PaperFigure(
        partial(
            _draw,
            night.labels,
            night.vitals.find_waves() if names_waves and night.has_bcg else None,
            shown,
            start_s,
            end_s,
        ),
        Size(170, 20 + 24 * len(shown)),
        ("channel", "unit", "time_s", "value", "mark", "type"),
        partial(_rows, night.labels, shown, start_s, end_s),
        f"The figure shows {round(end_s - start_s, 2):g} s from {start_s:.1f} s into the recording: {how}.",
        "".join(trace.channel.name + trace.channel.unit for trace in shown),
        night.recording.simulated,
    )


def _draw(
    labels: Labels, waves: Waves | None, traces: Sequence[Trace], start_s: float, end_s: float, figure: Figure
) -> None:
    lanes = figure.subplots(len(traces), sharex=True, squeeze=False)[:, 0]
    for axes, trace in zip(lanes, traces, strict=True):
        channel = trace.channel
        if (count := len(channel.samples)) > 2 * _COLUMNS:
            edges = np.linspace(0, count, _COLUMNS + 1)
            index, values = edges[:-1].repeat(2), np.column_stack(Pyramid(channel.samples).extremes(edges)).ravel()
        else:
            index, values = np.arange(count, dtype=np.float64), channel.samples
        axes.plot(channel.start_s - start_s + index / channel.fs, values, color=INK, linewidth=0.6)
        if track := TRACK_OF_ROLE.get(channel.role):
            _mark_beats(axes, labels, track, channel, start_s, end_s)
        axes.margins(y=0.08)
        if waves and waves.channel and waves.channel.name == channel.name:
            _name_waves(axes, waves, trace, start_s)
        axes.yaxis.set_inverted(trace.inverted)
        axes.set(xlim=(0, end_s - start_s), ylabel=channel.name, yticks=[])
        axes.spines[["left", "bottom"]].set_visible(False)
        axes.tick_params(bottom=False)
        if np.isfinite(values).any():
            _scale_bar(axes, channel.unit)
    lanes[-1].spines["bottom"].set_visible(True)
    lanes[-1].tick_params(bottom=True)
    lanes[-1].set_xlabel("Time (s)")
    legend_below(*lanes, columns=5)


def _mark_beats(axes: Axes, labels: Labels, track: str, channel: Channel, start_s: float, end_s: float) -> None:
    for left_s, right_s in labels.unusable(track).clip(start_s, end_s):
        if right_s > left_s:
            axes.axvspan(left_s - start_s, right_s - start_s, color="0.9", linewidth=0, label="Left out")
    beats = labels.beats(track).between(start_s, end_s)
    groups = [(beats[beats.type == kind], name, marker, LIMIT) for kind, (name, marker) in _TYPE_MARKS.items()]
    if len(beats) <= _MOST_MARKS:
        others = beats[~np.isin(beats.type, list(_TYPE_MARKS))]
        groups.insert(0, (others, f"{track}-peak", _MARKERS[track], COLOUR_OF_TRACK[track]))
    for each, name, marker, colour in groups:
        if len(each):
            values = values_at(channel, each.time_s)
            axes.plot(each.time_s - start_s, values, marker, color=colour, markersize=3, mew=0, label=name)


def _name_waves(axes: Axes, waves: Waves, trace: Trace, start_s: float) -> None:
    axes.margins(y=0.22)
    for row, wave in np.argwhere((waves.time_s >= trace.channel.start_s) & (waves.time_s < trace.channel.end_s)):
        time_s = waves.time_s[row, wave : wave + 1]
        # H, J and L point one way, I and K the other.
        is_above = ((wave % 2 == 0) == (waves.values[row, J] >= 0)) != trace.inverted
        name_point(axes, waves.names[wave], time_s[0] - start_s, values_at(trace.channel, time_s)[0], is_above)


def _scale_bar(axes: Axes, unit: str) -> None:
    """Right of the lane, where it covers no beat."""
    low, high = sorted(axes.get_ylim())
    step, middle, place = round_step(0.2 * (high - low)), (low + high) / 2, axes.get_yaxis_transform()
    axes.plot([1.008] * 2, [middle - step / 2, middle + step / 2], color=INK, lw=1.2, transform=place, clip_on=False)
    axes.text(1.016, middle, f"{step:g} {unit or 'a.u.'}", transform=place, va="center")


def _rows(labels: Labels, traces: Sequence[Trace], start_s: float, end_s: float) -> Iterator[tuple[object, ...]]:
    if sum(len(trace.channel.samples) for trace in traces) > _MOST_ROWS:
        raise UserError("This page holds more samples than a spreadsheet has rows. Zoom in first.")
    for channel in (trace.channel for trace in traces):
        for index, value in enumerate(channel.samples):
            yield channel.name, channel.unit, round(channel.time_of(index), 6), value, "", ""
        if track := TRACK_OF_ROLE.get(channel.role):
            beats = labels.beats(track).between(start_s, end_s)
            for time_s, value, kind in zip(beats.time_s, values_at(channel, beats.time_s), beats.type, strict=True):
                yield channel.name, channel.unit, round(time_s, 6), value, track, BeatType(kind).label
