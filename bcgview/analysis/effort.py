"""The breathing wave, where a sensor passes one, and the pauses in it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from bcgview.analysis.bands import SLOW_FS, Bands, bands_of
from bcgview.analysis.breathing import regular_cycles
from bcgview.analysis.intervals import Intervals, beat_intervals, running_median
from bcgview.analysis.plot_data import total_text
from bcgview.analysis.rates import window_starts_s
from bcgview.analysis.rhythm.spans import overlap_s, with_records
from bcgview.core.arrays import Floats, Mask
from bcgview.core.findings import Finding, FindingKind
from bcgview.core.labels import Labels
from bcgview.core.progress import Progress, no_progress
from bcgview.core.recording import Channel, Recording, Role, Sense
from bcgview.core.stretches import Stretches, covered_s, inside, merge_stretches, true_runs, without
from bcgview.dsp.filters import bandpass, bridge_gaps

SHORTEST_PAUSE_S, LONGEST_PAUSE_S = 10.0, 120.0
"""A longer stillness is far more often a loose belt, or a sleeper who has rolled off the sensor."""
RULE = (
    f"A breathing pause is a fall of the breathing wave by 90 % or more, for {SHORTEST_PAUSE_S:g} to "
    f"{LONGEST_PAUSE_S:g} s, while the heart beats. Obstructed breaths go on moving a bed or a belt, and are not found."
)
NO_SENSOR = "There is no BCG, belt or flow channel."
NO_BREATHING = "The sensor passes no breathing."
NO_HEART = "No heartbeats were found where the sensor passes breathing."

_TOP_HZ = 0.5
"""Above fast breathing, and below a slow heart."""
_WINDOW_S = 7
"""Holds a slow breath, and fits into the shortest pause beside the filter's smear."""
_MOST_LEFT = 0.125
"""Of the usual swing: a tenth, and the sensor's own noise."""
_EDGE = 0.2
"""Of the usual swing: how far the wave moves when a breath has begun."""
_CONTEXT_S, _LEAST_CONTEXT_S = 120, 10
_BREATHING_HZ = (0.11, 0.6)
_PIECE_S, _PIECE_STEP_S = 30, 10
_FAINT_PEAK, _CLEAR_PEAK, _SURE_PEAK = 1.8, 3.5, 7.0
"""How many times breathing stands above its flanks in the spectrum. White noise reaches 3."""
_LONGEST_CHANCE_S = 480
"""For how long noise may look like breathing."""
_FEWEST_BEATS_IN_A_BREATH = 1.3
_LEAST_REGULAR = 0.25
"""Of the readable time around a place, the share in regular breaths."""
_LEAST_HEART = 0.5
_LEAST_CARDIAC_LEVEL = 0.3
_HOLE_S = 10.0
_SHORTEST_FOR_A_RATE_S = 600.0
_NOWHERE = np.empty((0, 2))


class _Wave:
    """What one channel shows, whatever the labels. `swing` has a value for each second."""

    def __init__(self, bands: Bands) -> None:
        from scipy import ndimage

        self.missing = np.isnan(bands.slow) | bands.railed.repeat(SLOW_FS)
        self.low = bandpass(bridge_gaps(bands.slow), SLOW_FS, None, _TOP_HZ, order=4)
        self._slow, self.level = bands.slow, bands.level
        # No high-pass filter, which would ring into a pause: each window loses its own straight line instead.
        width = _WINDOW_S * SLOW_FS
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(self.low, width // 2, "edge"), width)
        windows = windows[SLOW_FS // 2 :: SLOW_FS]
        ramp = np.linspace(-1, 1, width)
        variance = windows.var(axis=1) - (windows @ ramp) ** 2 / (ramp @ ramp) / width
        self.swing = np.sqrt(8 * variance.clip(0))
        self.swing[ndimage.maximum_filter1d(self.missing, width)[SLOW_FS // 2 :: SLOW_FS]] = np.nan

    @cached_property
    def even(self) -> Floats:
        """At one size throughout, so that a sigh or a twitch weighs no more than a breath."""
        from scipy import ndimage

        # Rounding leaves ripples on a flat line.
        wave = bandpass(bridge_gaps(self._slow), SLOW_FS, 0.04, None).round(7)
        return wave / np.sqrt(ndimage.uniform_filter1d(wave**2, 10 * SLOW_FS).clip(1e-18))

    @cached_property
    def shown(self) -> Floats:
        """Without its drift. A running median leaves a pause flat."""
        drift = running_median(self.low[::SLOW_FS], 21)
        drift = np.interp(np.arange(len(self.low)) / SLOW_FS, np.arange(len(drift)), bandpass(drift, 1, None, 0.05))
        return np.where(self.missing, np.nan, self.low - drift)


_waves: WeakKeyDictionary[Bands, _Wave] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class _Source:
    """The masks have a value for each second."""

    channel: Channel
    wave: _Wave
    passes: Mask
    """Breathing shows around here."""
    readable: Mask
    still: Stretches


@dataclass(frozen=True, eq=False)
class Effort:
    """What the breathing wave shows. A pause here is a measurement: `Night.findings` has what became of it."""

    wave: Channel | None
    """Of the channel that shows breathing best, in units of its usual swing. None if no channel passes any."""
    sources: tuple[str, ...]
    """The channels that pauses were looked for in."""
    assessed: Stretches
    """Where a pause would have been found."""
    pauses: Stretches
    passed: Stretches
    """Where a sensor passes breathing, with or without a heartbeat."""
    why_not: str = ""
    """A sentence, if nothing was assessed."""

    @property
    def assessed_s(self) -> float:
        return covered_s(self.assessed, 0, math.inf)


@dataclass(frozen=True)
class BreathingPauses:
    """The totals of those that nobody has rejected. None and NaN are not assessed."""

    count: int | None
    per_hour: float
    """Of the assessed time, asleep or not: it is no apnoea index."""
    total_s: float
    longest_s: float
    assessed_s: float
    sources: tuple[str, ...]
    why_not: str

    @property
    def text(self) -> str:
        if self.count is None:
            return f"Not assessed. {self.why_not}"
        found = f"{self.count:,}, the longest {self.longest_s:.0f} s," if self.count else "None found"
        return f"{found} in the {total_text(self.assessed_s)} assessed, from {', '.join(self.sources)}."


def standing_pauses(effort: Effort, labels: Labels) -> Stretches:
    """As `Night.findings` lists them, less those that a person has rejected or relabelled."""
    shown = [Finding(FindingKind.BREATHING_PAUSE, *row) for row in effort.pauses.tolist()]
    listed = with_records(labels, FindingKind.BREATHING_PAUSE, shown)
    return merge_stretches([(each.start_s, each.end_s) for each in listed if each.stands])


def totals_of(effort: Effort, pauses: Stretches, within: Stretches) -> BreathingPauses:
    """Of the pauses that begin `within`."""
    length_s = np.diff(pauses[inside(within, pauses[:, 0])])[:, 0]
    assessed_s = float(overlap_s(effort.assessed, *within.T).sum())
    if not (len(length_s) or assessed_s):
        return BreathingPauses(None, math.nan, math.nan, math.nan, 0.0, (), effort.why_not or NO_BREATHING)
    per_hour = 3600 * len(length_s) / assessed_s if assessed_s >= _SHORTEST_FOR_A_RATE_S else math.nan
    longest_s = float(length_s.max()) if len(length_s) else math.nan
    return BreathingPauses(len(length_s), per_hour, float(length_s.sum()), longest_s, assessed_s, effort.sources, "")


def breathing_channels(recording: Recording) -> list[Sequence[Channel]]:
    """In order of precedence: belts, flow, the BCG."""
    return [recording.with_sense(Sense.EFFORT), recording.with_sense(Sense.FLOW), recording.with_role(Role.BCG)]


def effort_of(
    recording: Recording,
    beats_s: Sequence[Floats],
    excluded: ArrayLike = (),
    absent: ArrayLike = (),
    progress: Progress = no_progress,
) -> Effort:
    """`beats_s` are those of each track. The BCG is not read where `excluded`, and no channel where `absent`."""
    second_s = window_starts_s(recording.duration_s, 1.0) + 0.5
    hearts = [beat_intervals(each, absent) for each in beats_s]
    beating = _all([np.column_stack([each.start_s, each.end_s]) for each in hearts])
    heart = max(hearts, key=len, default=Intervals(second_s[:0], second_s[:0]))
    taken = np.zeros(len(second_s), bool)
    used: list[_Source] = []
    pauses = [_NOWHERE]
    for channels in breathing_channels(recording):
        sources = []
        for channel, bands in zip(channels, bands_of(channels, recording.duration_s, progress), strict=True):
            unread = merge_stretches(excluded if channel.role is Role.BCG else absent)
            sources.append(_source(channel, bands, unread, heart, second_s))
        sources = [each for each in sources if (each.passes & each.readable & ~taken).any()]
        seen = np.any([np.zeros_like(taken), *(each.passes & each.readable for each in sources)], axis=0) & ~taken
        # Belly and chest may take turns, so every channel that passes breathing must be still.
        moving = [without(_seconds(each.passes & each.readable), each.still) for each in sources]
        still = without(_all([each.still for each in sources]), _all(moving))
        pauses.append(without(still, _seconds(~seen)))
        taken |= seen
        used += sources
    found = merge_stretches(np.vstack(pauses))
    length_s = np.diff(found)[:, 0]
    has_heart = overlap_s(beating, *found.T) >= _LEAST_HEART * length_s
    kept = (length_s >= SHORTEST_PAUSE_S) & (length_s <= LONGEST_PAUSE_S) & has_heart
    passed = _seconds(taken).clip(0, recording.duration_s)
    holes = without(passed, beating)
    unknown = [holes[np.diff(holes)[:, 0] >= _HOLE_S], found[(length_s >= SHORTEST_PAUSE_S) & ~kept]]
    assessed = merge_stretches(np.vstack([without(passed, _all(unknown)), found[kept]]))
    assessed = assessed[np.diff(assessed)[:, 0] >= SHORTEST_PAUSE_S]
    why_not = NO_HEART if used else NO_BREATHING if any(breathing_channels(recording)) else NO_SENSOR
    names = tuple(each.channel.name for each in used)
    return Effort(_best_wave(used), names, assessed, found[kept], passed, "" if len(assessed) else why_not)


def _seconds(mask: Mask) -> Stretches:
    return true_runs(mask).astype(np.float64)


def _all(parts: Sequence[Stretches]) -> Stretches:
    return merge_stretches(np.vstack([_NOWHERE, *parts]))


def _source(channel: Channel, bands: Bands, unread: Stretches, heart: Intervals, second_s: Floats) -> _Source:
    from scipy import ndimage

    if bands not in _waves:
        _waves[bands] = _Wave(bands)
    wave = _waves[bands]
    readable = ~inside(unread, second_s) & ~wave.missing[SLOW_FS // 2 :: SLOW_FS]
    swing = np.where(ndimage.minimum_filter1d(readable, _WINDOW_S), wave.swing, np.nan)
    still = _still_stretches(wave, swing, readable, channel.role is Role.BCG)
    # A pause says nothing about the sensor.
    counted = readable & ~inside(still, second_s)
    cycles = regular_cycles(bands, np.vstack([unread, still]), heart)
    regular = inside(np.column_stack([cycles.start_s, cycles.end_s]), second_s) & counted
    near = [ndimage.uniform_filter1d(1.0 * each, 2 * _CONTEXT_S + 1, mode="constant") for each in (regular, counted)]
    peak = _breathing_peak(wave, counted, heart)
    is_regular = near[0] > np.maximum(_LEAST_REGULAR * near[1], _LEAST_CONTEXT_S / _CONTEXT_S)
    passes = (peak > _CLEAR_PEAK) | ((peak > _FAINT_PEAK) & is_regular)
    for first, stop in true_runs(passes).tolist():
        is_lasting = readable[first:stop].sum() >= min(_LONGEST_CHANCE_S, 0.45 * readable.sum())
        passes[first:stop] = is_lasting or peak[first:stop].max() > _SURE_PEAK
    # Noise does not stop, so a faint wave that does was breathing.
    passes |= (peak > _FAINT_PEAK) & inside(np.add(still, (-1, 1)), second_s)
    return _Source(channel, wave, passes, readable, still)


def _breathing_peak(wave: _Wave, counted: Mask, heart: Intervals) -> Floats:
    """Around each second, the height of the spectrum's peak at a pace of breathing that is slower than the heart."""
    from scipy import fft, ndimage

    size, step = _PIECE_S * SLOW_FS, _PIECE_STEP_S * SLOW_FS
    taper = np.hanning(size)

    def pieces(values: Floats) -> Floats:
        padded = np.pad(values, (size // 2 - step // 2, size))
        return np.lib.stride_tricks.sliding_window_view(padded, size)[: len(values) : step] * taper

    def nearby(values: Floats) -> Floats:
        return ndimage.convolve1d(values, np.ones(2 * _CONTEXT_S // _PIECE_STEP_S + 1), axis=0, mode="constant")

    mask = counted.repeat(SLOW_FS).astype(np.float64)
    power, hz = np.abs(fft.rfft(pieces(wave.even * mask))) ** 2, fft.rfftfreq(size, 1 / SLOW_FS)
    spectra, count = nearby(power), nearby(pieces(mask).sum(axis=1) / taper.sum())
    middle_s = (np.arange(len(count)) + 0.5) * _PIECE_STEP_S
    beat_s = np.interp(middle_s, heart.middle_s, running_median(heart.length_s, 11)) if len(heart) else 0.0
    peak = np.zeros(len(count))
    for index in np.flatnonzero((hz >= _BREATHING_HZ[0]) & (hz <= _BREATHING_HZ[1])).tolist():
        reach = max(index // 2, 2)
        flanks = (spectra[:, index - reach : index].min(axis=1), spectra[:, index : index + reach + 1].min(axis=1))
        # Where a sensor passes no breathing, a slow heart is the strongest slow wave, and a filter's leak the next.
        height = spectra[:, index] / np.maximum(np.maximum(*flanks), 0.003 * spectra.max(axis=1) + 1e-9)
        peak = np.maximum(peak, height * (_FEWEST_BEATS_IN_A_BREATH * beat_s * hz[index] < 1))
    return (peak * (count >= 2)).repeat(_PIECE_STEP_S)[: len(counted)]


def _still_stretches(wave: _Wave, swing: Floats, readable: Mask, shows_heart: bool) -> Stretches:
    from scipy import ndimage

    nearby = ndimage.percentile_filter(np.nan_to_num(swing), 95, 2 * _CONTEXT_S + 1, mode="mirror")
    found = []
    for first, stop in true_runs(swing < 2 * _MOST_LEFT * nearby).tolist():
        before, after = slice(max(first - _CONTEXT_S, 0), first), slice(stop, stop + _CONTEXT_S)
        if len(own := swing[first:stop]) and own.min() > _MOST_LEFT * nearby[first:stop].max():
            continue
        # The lesser side counts: a wave that stays small has changed with the posture.
        usual = min((each for each in (_usual(swing[before]), _usual(swing[after])) if each > 0), default=0.0)
        for core in (first + true_runs(own < _MOST_LEFT * usual)).tolist():
            start_s, end_s = _extent_s(wave.low, core[0] - _WINDOW_S // 2, core[1] + _WINDOW_S // 2, usual)
            around = np.r_[wave.level[before][readable[before]], wave.level[after][readable[after]]]
            # Where the heartbeat fades with the breaths, the sensor has lost the sleeper.
            level = np.median(wave.level[core[0] : core[1]])
            if not shows_heart or level >= _LEAST_CARDIAC_LEVEL * np.median(around):
                found.append((start_s, end_s))
    return without(merge_stretches(found), _seconds(~readable))


def _usual(swing: Floats) -> float:
    """Of the breaths, however much of the time other pauses take; 0 if too little is known."""
    known = np.sort(swing[np.isfinite(swing)])
    if len(known) < _LEAST_CONTEXT_S:
        return 0.0
    breaths = known[known >= 0.3 * known[int(0.85 * len(known))]]
    return float(breaths[len(breaths) // 2])


def _extent_s(low: Floats, start_s: int, end_s: int, usual: float) -> tuple[float, float]:
    """From the end of the last breath to the start of the next."""
    reach, edges = _WINDOW_S * SLOW_FS, []
    for index, step in (((start_s + 1) * SLOW_FS, -1), ((end_s - 1) * SLOW_FS, 1)):
        index = min(max(index, 0), len(low) - 1)
        outward, rest = low[index::step][:reach], low[index::-step][: 3 * SLOW_FS]
        moved = np.r_[np.abs(outward - np.median(rest)) > _EDGE * usual, True]
        edges.append((index + step * int(moved.argmax())) / SLOW_FS)
    return max(edges[0], 0.0), edges[1]


def _best_wave(sources: Sequence[_Source]) -> Channel | None:
    """The first in order of precedence that passes breathing for about as long as any."""
    seconds = [(each.passes & each.readable).sum() for each in sources]
    for source, count in zip(sources, seconds, strict=True):
        if count >= 0.8 * max(seconds):
            usual = _usual(source.wave.swing[source.passes & source.readable]) or 1.0
            return Channel(source.channel.name, Role.OTHER, SLOW_FS, source.wave.shown / usual)
    return None
