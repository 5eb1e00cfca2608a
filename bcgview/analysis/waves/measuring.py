"""The waves, amplitudes and R-J interval of every beat. NaN is unknown."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.analysis.mixed_waves import sampled_shapes, spread_stretches
from bcgview.analysis.review.clusters import STRAYS
from bcgview.analysis.trust import Level, Trust
from bcgview.analysis.waves import choices
from bcgview.analysis.waves.choices import I, J, K
from bcgview.analysis.waves.grouping import detected_marks_s, group_beats, without_hops
from bcgview.analysis.waves.shapes import Curve, Shape, carry_waves, find_waves
from bcgview.analysis.waves.signal import SLOWEST_FS, filter_text, values_between, wave_signal
from bcgview.core.arrays import Floats, Mask
from bcgview.core.beats import J_TRACK, R_TRACK, Beats, BeatType, nearest_index
from bcgview.core.clock import Clock
from bcgview.core.errors import UserError
from bcgview.core.labels import Labels
from bcgview.core.merges import run_behind
from bcgview.core.pairing import pair_r_with_j
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.stretches import inside

_FEWEST_FOR_A_SUMMARY = 5
_LOOSEST_DELAY_S = 0.04
"""The median change of R-J over thirty beats. More means that the two are not the same heartbeats."""
_LATEST_USUAL_J_MS = 350.0
"""J follows R by about 200 to 300 ms, and the next wave comes some 100 ms later."""
_NO_R_PEAKS = "It needs R-peaks and J-peaks."
_TWO_CLOCKS = "The ECG's clock was shifted to fit the BCG's, which leaves the true delay unknown."
_UNRELATED = "The J-peaks do not follow the R-peaks at a steady delay. Check the beats, and the two clocks."
_MOST_INFLATED = 1.15
_INFLATED = "Noise makes single beats look much taller than they are. Read the amplitude off the average beat."
_TOO_FEW = "Too few normal beats are clear enough."


@dataclass(frozen=True)
class Spread:
    median: float = math.nan
    lower_quartile: float = math.nan
    upper_quartile: float = math.nan
    beats: int = 0
    coverage: float = math.nan
    """Their share of all the J-peaks."""
    withheld: str = ""


@dataclass(frozen=True)
class WaveSummary:
    """Of the normal beats in stretches that are good for beat-to-beat figures."""

    channel: str | None
    unit: str | None
    filter: str | None
    names: tuple[str, ...]
    r_to_j_ms: Spread
    ij_amplitude: Spread
    jk_amplitude: Spread

    @property
    def late_j_warning(self) -> str:
        if not self.r_to_j_ms.median > _LATEST_USUAL_J_MS:
            return ""
        return (
            f"{self.r_to_j_ms.median:.0f} ms after R is late for {self.names[J]}: the marks may be on a later wave, "
            "as when a sensor is upside down. If so, drag it to an earlier one on the Average page."
        )


@dataclass(frozen=True, eq=False)
class Waves:
    """On one channel. Each array has an item for each J-peak; a table has a column for each of H, I, J, K and L."""

    channel: Channel | None
    """As recorded; None if no BCG can show waves."""
    names: tuple[str, ...]
    beats: Beats
    level: NDArray[np.intp]
    """What each beat's stretch is good for."""
    time_s: Floats
    """The table of times. J's is the tip of the wave that the mark is on."""
    values: Floats
    """The table of the filtered signal's values there."""
    steady_values: Floats
    """The same at the average's distances from the mark. Noise adds to a tip that is sought, but not to these."""
    corrected_by: dict[tuple[int, int], str]
    """By row and column."""
    shapes: tuple[Shape, ...]
    shape: NDArray[np.intp]
    """Into `shapes`, or STRAYS."""
    r_to_j_s: Floats
    why_no_r_to_j: str

    @property
    def filter(self) -> str:
        return filter_text(self.channel) if self.channel else ""

    @cached_property
    def ij_amplitude(self) -> Floats:
        """In the channel's unit; positive whichever way J points."""
        return np.abs(self.values[:, J] - self.values[:, I])

    @cached_property
    def jk_amplitude(self) -> Floats:
        return np.abs(self.values[:, J] - self.values[:, K])

    @cached_property
    def is_trusted(self) -> Mask:
        return self.level == Level.BEATS

    def summary(self, stretches: ArrayLike | None = None) -> WaveSummary:
        """Over rows of start and end, in seconds; by default the whole recording."""
        return self.summary_of(inside((-np.inf, np.inf) if stretches is None else stretches, self.beats.time_s))

    def summary_of(self, within: Mask, normal_only: bool = True) -> WaveSummary:
        used = within & self.is_trusted & ((self.beats.type == BeatType.NORMAL) | (not normal_only))

        def spread(values: Floats, why: str) -> Spread:
            known = values[used & np.isfinite(values)]
            if len(known) < _FEWEST_FOR_A_SUMMARY:
                return Spread(withheld=why or _TOO_FEW)
            median, lower, upper = np.percentile(known, (50, 25, 75)).tolist()
            return Spread(median, lower, upper, len(known), len(known) / int(within.sum()))

        def amplitude(values: Floats, wave: int) -> Spread:
            steady = (self.steady_values[:, J] - self.steady_values[:, wave]) * np.sign(
                self.values[:, J] - self.values[:, wave]
            )
            both = used & np.isfinite(steady)
            if both.sum() >= _FEWEST_FOR_A_SUMMARY and np.median(values[both]) > _MOST_INFLATED * np.median(
                steady[both]
            ):
                return Spread(withheld=_INFLATED)
            return spread(values, why)

        channel, why = self.channel, "" if self.channel else "It needs a BCG channel."
        return WaveSummary(
            channel.name if channel else None,
            channel.unit if channel else None,
            self.filter or None,
            self.names,
            spread(1000 * self.r_to_j_s, self.why_no_r_to_j),
            amplitude(self.ij_amplitude, I),
            amplitude(self.jk_amplitude, K),
        )


@dataclass(frozen=True, eq=False)
class _Found:
    """Before single waves are corrected."""

    made_from: object
    shapes: tuple[Shape, ...]
    shape: NDArray[np.intp]
    time_s: Floats


_last_found: WeakKeyDictionary[Channel, _Found] = WeakKeyDictionary()


def wave_channels(recording: Recording) -> list[Channel]:
    return [each for each in recording.with_role(Role.BCG) if each.fs >= SLOWEST_FS and len(each.samples) >= each.fs]


def measured_channel(recording: Recording, labels: Labels) -> Channel | None:
    """The one that a person chose; or else, of those that the detector read, the one with the plainest J."""
    channels, run = wave_channels(recording), run_behind(labels, J_TRACK)
    for names in ((choices.chosen_channel(labels),), run.channels if run else ()):
        channels = [each for each in channels if each.name in names] or channels
    if len(channels) < 2:
        return next(iter(channels), None)
    # By the detector's own beats while they are in use, so that no correction changes the channel.
    time_s = (run.beats if run else labels.beats(J_TRACK)).time_s

    def plainness(channel: Channel) -> float:
        shapes = (each for _, each in sampled_shapes(channel, time_s, spread_stretches(len(time_s))))
        around = (each[:, each.shape[1] // 2 - 3 :][:, :7:3].sum(axis=0) for each in shapes)
        return sum(abs(tip) - abs(after - before) for before, tip, after in around)

    return max(channels, key=plainness)


def measure_waves(
    recording: Recording, labels: Labels, trust: Trust, r_trust: Trust, name: str = "", progress: Progress = no_progress
) -> Waves:
    """On the named channel, or else the measured one. A beat too poor for any figure has only what a person placed."""
    channel = recording.channel(name) if name else measured_channel(recording, labels)
    if channel and channel not in wave_channels(recording):
        raise UserError(
            f'"{name}" is no BCG of {SLOWEST_FS:g} Hz or more, so it shows no waves. Choose another channel.'
        )
    beats = labels.beats(J_TRACK)
    level = trust.level_at(beats.time_s)
    usable = level > Level.NOTHING
    time_s, values, steady = np.full((3, len(beats), 5), np.nan)
    shape, corrected_by = np.full(len(beats), STRAYS), {}
    shapes: tuple[Shape, ...] = ()
    if channel and len(beats):
        signal = wave_signal(channel, part_of(progress, 0.0, 0.5))
        found = _found(channel, beats[usable], labels, part_of(progress, 0.5, 1.0))
        shapes, shape[usable], time_s[usable] = found.shapes, found.shape, found.time_s
        time_s[inside(signal.clipped, time_s)] = np.nan
        corrected_by = _correct(time_s, beats.time_s, choices.corrections(labels, channel.name))
        values = values_between(signal.channel, time_s)
        lags_s = [[each.waves.get(wave, (np.nan,))[0] for wave in range(5)] for each in shapes]
        steady = values_between(signal.channel, beats.time_s[:, None] + np.array([*lags_s, [np.nan] * 5])[shape])
        values[inside(signal.clipped, time_s)] = np.nan
    delays = _r_to_j_s(labels, usable, r_trust)
    return Waves(
        channel, choices.wave_names(labels), beats, level, time_s, values, steady, corrected_by, shapes, shape, *delays
    )


def _found(recorded: Channel, beats: Beats, labels: Labels, progress: Progress) -> _Found:
    placings, detected_s = choices.placings(labels, recorded.name), detected_marks_s(labels)
    made_from = (beats, detected_s.tobytes(), [(each.outline.tobytes(), each.waves) for each in placings])
    if (last := _last_found.get(recorded)) and last.made_from == made_from:
        return last
    channel = wave_signal(recorded).channel
    groups = group_beats(channel, beats.time_s, detected_s, part_of(progress, 0.0, 0.6))
    time_s, shapes = np.full((len(beats), 5), np.nan), list[Shape]()
    for curve in groups.curves:
        shapes.append(find_waves(curve, placings, shapes))
    shape = without_hops(groups.shape, shapes)
    for number, each in enumerate(shapes):
        progress(0.6 + 0.4 * number / len(shapes))
        time_s[shape == number] = carry_waves(each, channel, beats.time_s[shape == number])
    # A person says that J is there, so the waves beside it are found although no other beat is like it.
    for row in np.flatnonzero((shape == STRAYS) & beats.is_decided).tolist():
        progress(1.0)
        mark_s = beats.time_s[row : row + 1]
        time_s[row] = carry_waves(find_waves(Curve.of(channel, mark_s), placings, shapes), channel, mark_s)
    found = _last_found[recorded] = _Found(made_from, tuple(shapes), shape, time_s)
    return found


def _correct(time_s: Floats, marks_s: Floats, corrections: list[choices.Correction]) -> dict[tuple[int, int], str]:
    """A correction holds while its J-peak is on the same wave. It returns if that is put back."""
    authors = {}
    for each, row in zip(corrections, nearest_index(marks_s, [x.j_s for x in corrections]).tolist(), strict=True):
        if abs(marks_s[row] - each.j_s) > choices.SAME_BEAT_S or (each.at_s - marks_s[row]) * (each.wave - J) <= 0:
            continue
        time_s[row, each.wave], authors[row, each.wave] = each.at_s, each.author
        if math.isnan(time_s[row, J]):
            time_s[row, J] = marks_s[row]
    for row, wave in authors:
        is_overtaken = (time_s[row] - time_s[row, wave]) * (np.arange(5) - wave) <= 0
        time_s[row, [x for x in np.flatnonzero(is_overtaken).tolist() if x != J and (row, x) not in authors]] = np.nan
    return authors


def _r_to_j_s(labels: Labels, usable: Mask, r_trust: Trust) -> tuple[Floats, str]:
    """For each J-peak; and why there are none."""
    r_s, j_s = labels.beats(R_TRACK).time_s, labels.beats(J_TRACK).time_s
    delay_s = np.full(len(j_s), np.nan)
    if not (len(r_s) and len(j_s)):
        return delay_s, _NO_R_PEAKS
    if labels.clock != Clock():
        return delay_s, _TWO_CLOCKS
    r_index, j_index = pair_r_with_j(r_s, j_s)
    kept = usable[j_index] & (r_trust.level_at(r_s[r_index]) > Level.NOTHING)
    known_s = (j_s[j_index] - r_s[r_index])[kept]
    # Beats well apart, since two clocks that slip past each other change the delay only slowly.
    apart = min(len(known_s) // 2, 30)
    if apart and np.median(np.abs(known_s[apart:] - known_s[:-apart])) > _LOOSEST_DELAY_S:
        return delay_s, _UNRELATED
    delay_s[j_index[kept]] = known_s
    return delay_s, ""
