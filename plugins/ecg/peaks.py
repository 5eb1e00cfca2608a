"""R-peaks, found on the ECG at its own rate."""

from __future__ import annotations

import numpy as np

from bcgview.plugin import Floats, Indices, Request, Signal, bandpass

from .._common import Chunk, chunks, peak_positions, windows_around
from .stillness import are_heartbeats

_QRS_BAND_HZ = (8.0, 25.0)
_QRS_S = 0.09
_BLOCK_S = 2.0
_LEVEL_BLOCKS = 7
# A QRS complex stands this far above the quiet between beats; the peaks of noise and hum do not.
_LEAST_CONTRAST = 3.3
_LONE_SHARE = 0.3
_P_WAVE_REACH_S = 0.28
_T_WAVE_REACH_S = 0.38
_R_REACH_S = 0.07
_MARK_ROWS = 5


def find_r_peaks(request: Request) -> Floats:
    found = [_detect_chunk(request, chunk) for chunk in chunks(request, 600, 30)]
    marks = np.concatenate([np.empty((len(request.signals), _MARK_ROWS, 0)), *found], axis=2)
    return _r_times(marks) if marks.shape[2] else np.empty(0)


def _r_times(marks: Floats) -> Floats:
    """One lead and one polarity time the whole recording, so that every beat carries the same landmark."""
    contrast, top_s, top, bottom_s, bottom = np.swapaxes(marks, 0, 1)
    upright = 2 * np.median(top, axis=1, keepdims=True) >= np.median(bottom, axis=1, keepdims=True)
    lead_s = np.where(np.where(upright, 3 * top >= bottom, top > 3 * bottom), top_s, bottom_s)
    clarity = np.median(contrast, axis=1)
    main = np.argmax(clarity >= clarity.max() / 2)
    # Where that lead is lost, the clearest stands in, moved by the usual delay between the two.
    lead_s += np.median(lead_s[main] - lead_s, axis=1, keepdims=True)
    chosen = np.where(contrast[main] >= _LEAST_CONTRAST, main, contrast.argmax(axis=0))
    return np.unique(
        lead_s[chosen, np.arange(len(chosen))].clip(min(top_s.min(), bottom_s.min()), max(top_s.max(), bottom_s.max()))
    )


def _detect_chunk(request: Request, chunk: Chunk) -> Floats:
    """By lead and beat: how clear the lead is there, then the rows of `_extremes`."""
    from scipy.signal import find_peaks

    fs = request.signals[0].fs
    samples, origin_s = chunk.cut(request.signals[0])
    if len(samples) < fs:
        return np.empty((len(request.signals), _MARK_ROWS, 0))
    time_s = origin_s + np.arange(len(samples)) / fs
    measured = [_qrs_strength(lead, chunk, time_s) for lead in request.signals]
    strengths, contrasts, over_quiet = np.swapaxes(measured, 0, 1)
    weights = contrasts.clip(1e-3, 20) ** 2
    strength = (strengths * weights).sum(axis=0) / weights.sum(axis=0)
    strength[contrasts.max(axis=0) < _LEAST_CONTRAST] = 0
    threshold = request.params["threshold"]
    peaks, _ = find_peaks(strength, height=threshold / 3, distance=request.params["refractory_s"] * fs)
    beats = peaks[_choose_beats(time_s[peaks], strength[peaks], threshold)]
    leads = [Signal(bandpass(chunk.cut(lead)[0], lead.fs, 1.0, 40.0), lead.fs) for lead in request.signals]
    beats = beats[are_heartbeats(leads, beats / fs, contrasts[:, beats] >= _LEAST_CONTRAST, over_quiet[:, beats])]
    beats = beats[chunk.owns(time_s[beats])]
    extremes = [_extremes(lead, origin_s, time_s[beats]) for lead in leads]
    return np.concatenate([contrasts[:, None, beats], extremes], axis=1)


def _qrs_strength(lead: Signal, chunk: Chunk, time_s: Floats) -> Floats:
    """Rows: the QRS band's envelope over the usual beat's; that beat over the quiet; the envelope over the quiet."""
    from scipy import ndimage

    samples, origin_s = chunk.cut(lead)
    band = bandpass(samples - samples[0], lead.fs, *_QRS_BAND_HZ)
    envelope = np.sqrt(ndimage.uniform_filter1d(band**2, round(_QRS_S * lead.fs) | 1).clip(0))
    count = max(int(len(envelope) / lead.fs / _BLOCK_S), 1)
    blocks = envelope[: len(envelope) // count * count].reshape(count, -1)
    block_s = origin_s + (np.arange(count) + 0.5) * blocks.shape[1] / lead.fs
    tops = blocks.max(axis=1)
    # Without a floor, what rings on in a flat stretch would be scaled up into beats.
    floor = 0.01 * np.quantile(tops, 0.9) + 1e-9 * np.abs(samples).max() + 1e-300
    level = ndimage.median_filter(tops, _LEVEL_BLOCKS, mode="mirror")
    quiet = np.quantile(blocks, 0.3, axis=1)
    quiet = np.maximum(ndimage.median_filter(quiet, _LEVEL_BLOCKS, mode="mirror"), 0.7 * quiet)
    # A lone beat in a long pause is far above the level around it, and as large as those of the beating heart.
    is_lone = (level < _LONE_SHARE * tops) & (tops > _LONE_SHARE * np.quantile(level, 0.9))
    is_lone &= (level < _LEAST_CONTRAST * (quiet + floor)) & (level < _LONE_SHARE * np.quantile(level, 0.9))
    strength = np.interp(time_s, origin_s + np.arange(len(envelope)) / lead.fs, envelope)
    usual_contrast = level / (quiet + floor)
    # A fast, wide rhythm leaves no quiet between its beats. Unlike noise, it repeats.
    usual_contrast[ndimage.median_filter(_repetition(blocks, lead.fs), _LEVEL_BLOCKS, mode="mirror") > 0.6] *= 2.5
    level, contrast, quiet = (np.interp(time_s, block_s, row) for row in (level + floor, usual_contrast, quiet + floor))
    own_block = ((time_s - origin_s) * lead.fs // blocks.shape[1]).astype(np.intp).clip(0, count - 1)
    near_lone = is_lone[own_block]
    level[near_lone] = tops[own_block[near_lone]]
    contrast[near_lone] = level[near_lone] / quiet[near_lone]
    return np.array([strength / level, contrast, strength / quiet])


def _repetition(blocks: Floats, fs: float) -> Floats:
    """Each block's highest autocorrelation at the interval of a heart of 120 to 300 bpm."""
    power = np.abs(np.fft.rfft(blocks - blocks.mean(axis=1, keepdims=True), 2 * blocks.shape[1])) ** 2
    likeness = np.fft.irfft(power)
    return likeness[:, round(0.2 * fs) : round(0.5 * fs)].max(axis=1) / (likeness[:, 0] + 1e-300)


def _choose_beats(time_s: Floats, strength: Floats, threshold: float) -> Indices:
    """Strong peaks are beats. A weak one is a beat only where the rhythm has room for it."""
    from scipy import ndimage

    if not len(time_s):
        return np.empty(0, np.intp)
    close_s = np.diff(time_s)
    is_t_wave = np.r_[False, (close_s < _T_WAVE_REACH_S) & (strength[1:] < 0.5 * strength[:-1].clip(0, 1.2))]
    is_p_wave = np.r_[(close_s < _P_WAVE_REACH_S) & (strength[:-1] < 0.6 * strength[1:].clip(0, 1.2)), False]
    possible = ~is_t_wave & ~is_p_wave
    beats = np.flatnonzero(possible & (strength >= threshold))
    if len(beats) < 3:
        return beats

    def usual_interval_s() -> Floats:
        return ndimage.median_filter(np.diff(time_s[beats]), 17, mode="mirror")

    for _ in range(3):
        around_s = time_s[beats[2:]] - time_s[beats[:-2]]
        own, before, after = strength[beats[1:-1]], strength[beats[:-2]], strength[beats[2:]]
        intrudes = (around_s < 1.25 * usual_interval_s()[1:]) & (own < 0.6) & (own < np.minimum(before, after))
        beats = beats[np.r_[True, ~intrudes, True]]
        if len(beats) < 3:
            return beats
    for _ in range(3):
        usual_s = usual_interval_s()
        missed = []
        for pause in np.flatnonzero(np.diff(time_s[beats]) > 1.5 * usual_s):
            between = np.arange(beats[pause] + 1, beats[pause + 1])
            room_s = np.minimum(time_s[between] - time_s[beats[pause]], time_s[beats[pause + 1]] - time_s[between])
            between = between[possible[between] & (room_s > 0.5 * usual_s[pause])]
            if len(between):
                missed.append(between[strength[between].argmax()])
        beats = np.union1d(beats, np.array(missed, np.intp))
    return beats


def _extremes(lead: Signal, origin_s: float, beats_s: Floats) -> Floats:
    """Rows: the time and size of each beat's highest point, then of its lowest."""
    clean = np.asarray(lead.samples, np.float64)
    reach = round(_R_REACH_S * lead.fs)
    centres = np.round((beats_s - origin_s) * lead.fs).astype(np.intp)
    rows = []
    for values in (clean, -clean):
        peaks = (centres - reach + windows_around(values, centres, reach).argmax(axis=1)).clip(0, len(values) - 1)
        rows += [origin_s + peak_positions(values, peaks) / lead.fs, values[peaks]]
    return np.array(rows)
