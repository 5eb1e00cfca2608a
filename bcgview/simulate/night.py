"""A believable night's ECG and BCG, with the truth about every beat and span."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bcgview.core.arrays import Floats
from bcgview.core.beats import Beats, BeatType, Origin
from bcgview.core.errors import UserError
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import SegmentKind, Segments
from bcgview.dsp.filters import bandpass
from bcgview.simulate.rhythm import Rhythm, beats_at_pace, breathing_phase, fibrillation, with_premature_beats
from bcgview.simulate.sleep import breathing_depth, heart_swing, scored_sleep
from bcgview.simulate.story import AUTHOR, tell_story
from bcgview.simulate.waves import SYSTOLIC_WAVES, Random, bumps, drift, impulses, resonance, unit_size

FS = 250.0
_SLOW_FS = 10.0
_CLIP = 12.0
_SHAPE_S = np.arange(-125, 375) / FS
# Time from R (s), height (mV) and width (s).
_P_WAVE = [[-0.17, 0.12, 0.022]]
_QRST = [[-0.028, -0.12, 0.008], [0.0, 1.15, 0.0095], [0.028, -0.26, 0.009], [0.25, 0.2, 0.05], [0.285, 0.12, 0.03]]
_PVC_QRST = [[0.0, 1.45, 0.026], [0.075, -0.45, 0.028], [0.28, -0.45, 0.06]]
_DIASTOLIC_WAVES = [[0.27, -0.16, 0.035], [0.36, 0.17, 0.04], [0.46, -0.08, 0.045]]
_R_TO_J_S = {"supine": 0.22, "left": 0.235, "right": 0.228}


@dataclass(frozen=True, eq=False)
class Simulation:
    recording: Recording
    j_beats: Beats
    """One for each beat of the heart, even under a movement, except while the bed is empty."""
    r_beats: Beats
    """The ECG is worn, so these go on while the bed is empty."""
    segments: Segments


def _heart(random: Random, slow_s: Floats, breath: Floats, story: Segments) -> tuple[Rhythm, NDArray[np.bool_]]:
    """The R times, and which of them are in AF."""
    with_breath = 0.03 * np.sin(breath) * breathing_depth(slow_s, story)
    swing = with_breath + 0.02 * drift(random, slow_s, 5.0) + 0.04 * drift(random, slow_s, 300.0)
    swing += heart_swing(slow_s, story)
    times = beats_at_pace(slow_s, 60 / random.uniform(58, 68) * np.exp(swing))
    in_af, premature = np.zeros(len(times), bool), np.zeros(len(times), bool)
    for span in story:
        first, stop = np.searchsorted(times, (span.start_s, span.end_s))
        if span.text == "pvc":
            chosen = first + np.cumsum(random.integers(3, 10, stop - first)) - 2
            premature[chosen[chosen < stop - 1]] = True
        elif span.text == "af":
            end_s = times[stop] - 0.5 if stop < len(times) else span.end_s
            fast = times[first - 1] + fibrillation(random, end_s - times[first - 1], 0.66, 0.21)
            times = np.r_[times[:first], fast, times[stop:]]
            in_af = np.r_[in_af[:first], np.ones(len(fast), bool), in_af[stop:]]
            premature = np.r_[premature[:first], np.zeros(len(fast), bool), premature[stop:]]
    return with_premature_beats(random, times, premature), in_af


def _add_beats(samples: Floats, shape: Floats, time_s: Floats, heights: Floats) -> None:
    from scipy import signal

    if len(time_s):
        first = int(time_s[0] * FS)
        train = impulses(time_s - first / FS, heights, int(time_s[-1] * FS) - first + 2, FS)
        waves = signal.oaconvolve(train, shape)
        first += round(_SHAPE_S[0] * FS)
        part = samples[max(first, 0) : first + len(waves)]
        part += waves[max(-first, 0) :][: len(part)]


def _bed_beat(random: Random, stretch: float) -> Floats:
    """One beat as it rings in the bed, with J, of height 1, exactly at time 0."""
    waves = np.vstack([SYSTOLIC_WAVES, _DIASTOLIC_WAVES]) * [stretch, 1, stretch]
    waves[3, 1] *= 0.75  # The bed's ringing deepens K again.
    waves *= np.exp(random.normal(size=waves.shape).clip(-1.5, 1.5) * [0.04, 0.15, 0.05])
    hz = np.fft.rfftfreq(len(_SHAPE_S), 1 / FS).astype(np.float64)
    spectrum = np.fft.rfft(bumps(_SHAPE_S, waves))
    spectrum += 0.6 * resonance(hz, random.uniform(5.5, 8), 5.0) * spectrum
    fine = np.fft.irfft(spectrum, 32 * len(_SHAPE_S))
    peak_s = _SHAPE_S[0] + fine.argmax() / (32 * FS)
    shape = np.fft.irfft(spectrum * np.exp(2j * np.pi * hz * peak_s))
    return shape / shape.max()


def _ecg(random: Random, time_s: Floats, breath: Floats, heart: Rhythm, in_af: NDArray[np.bool_]) -> Floats:
    ecg = 0.05 * np.sin(breath) + 0.012 * random.standard_normal(len(time_s))
    heights = 1 + 0.05 * np.sin(np.interp(heart.time_s, time_s, breath))
    normal = ~heart.ventricular
    for waves, chosen in ((_P_WAVE, normal & ~in_af), (_QRST, normal), (_PVC_QRST, ~normal)):
        _add_beats(ecg, bumps(_SHAPE_S, waves), heart.time_s[chosen], heights[chosen])
    return ecg


def _bcg(random: Random, time_s: Floats, breath: Floats, heart: Rhythm, story: Segments) -> tuple[Floats, Floats]:
    """The undisturbed BCG, and each beat's J time: NaN while the bed is empty."""
    bcg = 0.9 * np.sin(breath) + 0.15 * np.sin(2 * breath + 1)
    bcg *= breathing_depth(time_s, story)
    bcg += 0.05 * unit_size(bandpass(random.standard_normal(len(time_s)), FS, 1.0, 14.0))
    phase = np.interp(heart.time_s, time_s, breath)
    interval_s = np.diff(heart.time_s, prepend=-0.5)
    filling = np.log(interval_s / np.median(interval_s)).clip(-0.8, 0.3)
    depth = breathing_depth(heart.time_s, story)
    heights = np.exp(0.16 * depth * np.sin(phase) + 0.6 * filling + 0.04 * random.standard_normal(len(phase)))
    delay_s = 0.003 * depth * np.sin(phase + 1) - 0.012 * filling + 0.03 * heart.ventricular
    j_s = np.full(len(phase), np.nan)
    for span in story:
        if span.kind is SegmentKind.POSTURE:
            inside = (heart.time_s >= span.start_s) & (heart.time_s < span.end_s)
            j_s[inside] = (heart.time_s + _R_TO_J_S[span.text] + delay_s)[inside]
            size = 1.0 if span.text == "supine" else random.uniform(0.7, 0.9)
            for stretch, chosen in ((1.0, inside & ~heart.ventricular), (1.25, inside & heart.ventricular)):
                _add_beats(bcg, _bed_beat(random, stretch), j_s[chosen], size * heights[chosen])
    return bcg, j_s


def _disturb(random: Random, ecg: Floats, bcg: Floats, j_s: Floats, story: Segments) -> None:
    """Add the spans' marks to the signals, and take away the J times that an empty bed cannot show."""
    for span in story:
        part = slice(int(span.start_s * FS), int(span.end_s * FS))
        time_s = np.arange(len(bcg[part])) / FS
        fade = np.clip(np.minimum(time_s, span.end_s - span.start_s - time_s) / 0.4, 0, 1)
        if span.kind is SegmentKind.EMPTY_BED:
            bcg[part] *= np.clip(1 - 4 * fade, 0, 1)
            j_s[(j_s >= span.start_s) & (j_s < span.end_s)] = np.nan
        elif span.kind in (SegmentKind.MOTION_1, SegmentKind.MOTION_2) and len(time_s) > 1:
            size = 2.4 if span.kind is SegmentKind.MOTION_1 else 10.0
            shake = unit_size(bandpass(random.standard_normal(len(time_s)), FS, 0.6, 7.0))
            bcg[part] += size * fade * shake * np.exp(0.25 * drift(random, time_s, 0.8))
            ecg[part] += size * fade * (0.015 * drift(random, time_s, 0.5) + 0.003 * random.normal(size=len(time_s)))
        elif span.text == "af":
            ecg[part] += 0.035 * fade * np.sin(2 * np.pi * 6.2 * time_s + 2 * drift(random, time_s, 0.4))


def simulate(duration_s: float, seed: int = 0, *, with_sleep: bool = False) -> Simulation:
    """A simulated recording at 250 Hz. The first 20 minutes hold every kind of event; later they are rarer.

    `with_sleep` adds stages, the lights, and apnoeas that show in the breath and the heart.
    """
    if not (math.isfinite(duration_s) and duration_s >= 1):
        raise UserError("A simulated recording must last at least one second.")
    random = np.random.default_rng(seed)
    story = Segments([*tell_story(random, duration_s), *(scored_sleep(duration_s) if with_sleep else ())])
    time_s = np.arange(round(duration_s * FS)) / FS
    slow_s = np.arange(int((duration_s + 3) * _SLOW_FS)) / _SLOW_FS
    slow_breath = breathing_phase(random, slow_s, random.uniform(13, 16) / 60, 0.06)
    breath = np.interp(time_s, slow_s, slow_breath)
    heart, in_af = _heart(random, slow_s, slow_breath, story)
    ecg = _ecg(random, time_s, breath, heart, in_af)
    bcg, j_s = _bcg(random, time_s, breath, heart, story)
    _disturb(random, ecg, bcg, j_s, story)
    bcg += 0.006 * random.standard_normal(len(bcg))

    def beats(times: Floats) -> Beats:
        shown = times < time_s[-1]
        types = np.where(heart.ventricular, BeatType.PVC, BeatType.NORMAL)
        return Beats.at(times[shown], 1.0, types[shown], Origin.IMPORTED, AUTHOR)

    channels = (
        Channel("ECG", Role.ECG, FS, ecg.astype(np.float32), "mV"),
        Channel("BCG", Role.BCG, FS, bcg.clip(-_CLIP, _CLIP).astype(np.float32), "mV"),
    )
    return Simulation(Recording(channels, simulated=True), beats(j_s), beats(heart.time_s), story)
