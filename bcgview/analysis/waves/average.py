"""The average of some beats, and each of them as a row of a heat map."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from bcgview.analysis.trust import Level
from bcgview.analysis.waves import choices
from bcgview.analysis.waves.choices import J, Placing
from bcgview.analysis.waves.measuring import Waves, measured_channel
from bcgview.analysis.waves.shapes import ALIKE, Curve, Shape, find_waves
from bcgview.analysis.waves.signal import Rows, cut_rows, filter_text, steps_between, wave_signal
from bcgview.core.arrays import Floats, Mask
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.errors import UserError
from bcgview.core.labels import Change, Labels
from bcgview.core.pairing import pair_r_with_j
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Channel, Role

if TYPE_CHECKING:
    from datetime import datetime

    from bcgview.analysis.vitals import Vitals

WHOLE = "Whole recording"
_LAGS_S = {J_TRACK: (-0.5, 0.55), R_TRACK: (-0.25, 0.8)}
_BLOCK_BEATS = 1000
_MOST_ECG_BEATS = 3000


@dataclass(frozen=True, eq=False)
class Average:
    """Of one channel, in its unit."""

    channel: str
    unit: str
    filter: str
    lag_s: Floats
    centre: Floats
    low: Floats
    high: Floats
    """The edges of the spread."""


@dataclass(frozen=True, eq=False)
class AverageBeat:
    group: str
    """Which beats these are, such as "Whole recording" or "Supine"."""
    aligned_on: str
    """J_TRACK or R_TRACK. Its peak is at lag 0."""
    is_median: bool
    bcg: Average
    ecg: Average | None
    rows: Rows
    """The heat map: every beat in order of time, at `bcg.lag_s`; NaN where the signal is missing."""
    time_s: Floats
    """Of each row's J-peak."""
    origin_s: Floats
    """Of each row's lag 0."""
    is_averaged: Mask
    """For each row. One that is too poor for any figure, or has a gap, is only drawn."""
    names: tuple[str, ...]
    """Of H, I, J, K and L."""
    wave_lags_s: Floats
    """Of those five on the average; NaN where one is not there."""
    row_lags_s: Floats
    """The same for each row."""
    shape: Shape
    """The waves against the J-peaks, which is how they are placed."""
    j_lag_s: float
    """Where the J-peaks typically are: 0, or the median R-J."""
    colour_limit: float
    """The heat map's colours run from minus this to this."""
    simulated: bool
    start_time: datetime | None

    @property
    def count(self) -> int:
        return int(self.is_averaged.sum())

    @property
    def statistic(self) -> str:
        return "Median and quartiles" if self.is_median else "Mean ± SD"

    @property
    def waves(self) -> list[tuple[str, float, float]]:
        """The name, the lag and the average's value of each wave that is there."""
        values = np.interp(self.wave_lags_s, self.bcg.lag_s, self.bcg.centre).tolist()
        every = zip(self.names, self.wave_lags_s.tolist(), values, strict=True)
        return [each for each in every if np.isfinite(each[1])]

    def amplitude(self, wave: int) -> float:
        """From J's tip to that wave's, on the average; NaN if either is not there."""
        at_j, at_wave = np.interp(self.wave_lags_s[[J, wave]], self.bcg.lag_s, self.bcg.centre).tolist()
        return float(abs(at_j - at_wave))

    def binned(self, count: int, first: int = 0, stop: int | None = None) -> Rows:
        """The rows, or where they are more than `count`, the means of that many runs of them."""
        rows = self.rows[first:stop]
        if len(rows) <= count:
            return rows
        edges = np.linspace(0, len(rows), count + 1).round().astype(np.intp).tolist()
        # Held within the colours' range, or one movement would colour its whole run.
        held = rows.clip(-2 * self.colour_limit, 2 * self.colour_limit)
        held[np.isnan(held)] = 0
        return np.array([held[a:b].mean(axis=0) for a, b in pairwise(edges)])


def average_beat(
    vitals: Vitals,
    channel: str = "",
    chosen: Mask | None = None,
    group: str = WHOLE,
    aligned_on: str = J_TRACK,
    is_median: bool = True,
    progress: Progress = no_progress,
) -> AverageBeat:
    """Of the J-peaks that are `chosen`, by default all; on the named channel, by default the measured one."""
    waves = vitals.find_waves(channel, part_of(progress, 0.0, 0.6))
    beat = _averaged(vitals, waves, chosen, group, aligned_on, is_median, part_of(progress, 0.6, 0.8))
    origin_s = beat.origin_s[beat.is_averaged]
    return replace(beat, ecg=_ecg(vitals, origin_s, aligned_on, is_median, part_of(progress, 0.8, 1.0)))


def _averaged(
    vitals: Vitals, waves: Waves, chosen: Mask | None, group: str, aligned_on: str, is_median: bool, progress: Progress
) -> AverageBeat:
    recording, labels = vitals.recording, vitals.labels
    if waves.channel is None:
        raise UserError("This recording has no BCG channel that can show a beat. See File ▸ Channels and rate.")
    if not len(waves.beats):
        raise UserError("There are no J-peaks yet. Run a detector, or import beats.")
    index = np.arange(len(waves.beats)) if chosen is None else np.flatnonzero(chosen)
    origin_s = j_s = waves.beats.time_s[index]
    if aligned_on == R_TRACK:
        r_s = labels.beats(R_TRACK).time_s
        r_index, j_index = pair_r_with_j(r_s, j_s)
        index, origin_s, j_s = index[j_index], r_s[r_index], j_s[j_index]
    if not len(index):
        lacking = "J-peak that follows an R-peak" if aligned_on == R_TRACK else "J-peak"
        raise UserError(f"{group} holds no {lacking}. Choose other beats.")
    signal = wave_signal(waves.channel, part_of(progress, 0.0, 0.6)).channel
    lag_s, rows = _rows(signal, origin_s, aligned_on, part_of(progress, 0.6, 1.0))
    used = (waves.level[index] > Level.NOTHING) & np.isfinite(rows.sum(axis=1))
    if not used.any():
        raise UserError(f"{group} is too poor for an average. Choose other beats, or review these on the traces.")
    bcg = _average(waves.channel, lag_s, rows[used], is_median)
    curve = Curve.of(signal, j_s[used])
    shape = find_waves(curve, choices.placings(labels, waves.channel.name), waves.shapes)
    j_lag_s = float(np.median((j_s - origin_s)[used]))
    return AverageBeat(
        group,
        aligned_on,
        is_median,
        bcg,
        None,
        rows,
        j_s,
        origin_s,
        used,
        waves.names,
        np.array([shape.waves.get(wave, (np.nan,))[0] for wave in range(5)]) + j_lag_s,
        waves.time_s[index] - origin_s[:, None],
        shape,
        j_lag_s,
        float(np.abs([bcg.low, bcg.high]).max() if is_median else np.percentile(np.abs(rows[used][::7]), 98)) or 1.0,
        recording.simulated,
        recording.start_time,
    )


def first_look(vitals: Vitals, progress: Progress = no_progress) -> AverageBeat:
    """The whole recording without the ECG and the single beats' waves, which take most of the time."""
    beats, channel = vitals.j.beats, measured_channel(vitals.recording, vitals.labels)
    nothing = np.full((len(beats), 5), np.nan)
    level, names = vitals.j.trust.level_at(beats.time_s), choices.wave_names(vitals.labels)
    waves = Waves(
        channel, names, beats, level, nothing, nothing, nothing, {}, (), np.full(len(beats), -1), nothing[:, 0], ""
    )
    return _averaged(vitals, waves, None, WHOLE, J_TRACK, True, progress)


def place_wave(
    labels: Labels, average: AverageBeat, waves: Waves, wave: int, at: tuple[float, int] | None, author: str
) -> Change:
    """On every beat of this shape. `at` is as in `Placing`."""
    shape, name = average.shape, average.names[wave]
    if not any(each.curve.outline @ shape.curve.outline >= ALIKE for each in waves.shapes):
        raise UserError("These beats have no one shape. Choose a shape under Beats, and place its waves.")
    if J not in shape.waves:
        raise UserError(f"The J-peaks are on no wave of this channel. Drag {average.names[J]} to one first.")
    for other, (lag_s, _) in shape.waves.items():
        # An outer wave that nobody placed makes way.
        stays = abs(other - J) < abs(wave - J) or (other - J) * (wave - J) < 0
        stays |= bool(shape.placing and other in shape.placing.waves)
        if at and other != wave and stays and (at[0] - lag_s) * (wave - other) <= 0:
            raise UserError(f"{name} comes {'after' if wave > other else 'before'} {average.names[other]}.")
    placing = Placing(shape.curve.outline, {**(shape.placing.waves if shape.placing else {}), wave: at})
    description = f"Place {name} on every beat of a shape" if at else f"Remove {name} from every beat of a shape"
    return choices.place_waves(labels, average.bcg.channel, placing, description, author)


def _rows(signal: Channel, origin_s: Floats, aligned_on: str, progress: Progress) -> tuple[Floats, Rows]:
    steps = steps_between(signal, *_LAGS_S[aligned_on])
    rows = np.empty((len(origin_s), len(steps)), np.float32)
    for first in range(0, len(rows), _BLOCK_BEATS):
        progress(first / len(rows))
        rows[first : first + _BLOCK_BEATS] = cut_rows(signal, origin_s[first : first + _BLOCK_BEATS], steps)
    return np.array(steps) / signal.fs, rows


def _average(channel: Channel, lag_s: Floats, rows: Rows, is_median: bool) -> Average:
    if is_median:
        # Sorting is several times quicker than `percentile`.
        ordered, place = np.sort(np.ascontiguousarray(rows.T)), np.array([0.5, 0.25, 0.75]) * (len(rows) - 1)
        below, above = (ordered[:, edge(place).astype(np.intp)] for edge in (np.floor, np.ceil))
        centre, low, high = (below + place % 1 * (above - below)).T
    else:
        centre, deviation = rows.mean(axis=0, dtype=np.float64), rows.std(axis=0, ddof=int(len(rows) > 1))
        low, high = centre - deviation, centre + deviation
    return Average(channel.name, channel.unit, filter_text(channel), lag_s, centre, low, high)


def _ecg(vitals: Vitals, origin_s: Floats, aligned_on: str, is_median: bool, progress: Progress) -> Average | None:
    """Of the first lead, over beats spread evenly among these."""
    lead = next((each for each in vitals.recording.with_role(Role.ECG) if len(each.samples) >= each.fs >= 20), None)
    if lead is None:
        return None
    some_s = origin_s[:: 1 + len(origin_s) // _MOST_ECG_BEATS]
    lag_s, rows = _rows(wave_signal(lead, progress).channel, some_s, aligned_on, no_progress)
    rows = rows[np.isfinite(rows.sum(axis=1))]
    return _average(lead, lag_s, rows, is_median) if len(rows) else None
