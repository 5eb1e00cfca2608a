"""What a few samples of a channel show with no detector's help: its pace, its hum, and whether it is an ECG."""

from __future__ import annotations

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from bcgview.core.arrays import Floats
from bcgview.core.recording import Channel
from bcgview.dsp.filters import bridge_gaps
from bcgview.dsp.templates import likeness

_PIECES = 8
_PIECE_S = 60.0
_PIECE_SAMPLES = (8_192, 65_536)
_FEWEST_SAMPLES = 1_024
_MOST_WAVES = 24
_LINE_OVER_FLOOR = 300
_LOWEST_HUM_HZ = 9.0
_LINE_SHARE = 0.03


@dataclass(frozen=True)
class Pace:
    """At the channel's rate, be it right or wrong. NaN is what does not show clearly."""

    wave_hz: float = math.nan
    """Of the waves within a beat."""
    heart_bpm: float = math.nan
    breathing_bpm: float = math.nan
    hum_hz: float = math.nan
    """A pure tone that is a good part of the whole signal."""
    is_damped: bool = False
    """Whether next to nothing is much faster than those waves, as under a mattress and not on the chest."""


_paces: WeakKeyDictionary[Channel, Pace] = WeakKeyDictionary()
_ecgs: WeakKeyDictionary[Channel, bool] = WeakKeyDictionary()


def pace_of(channel: Channel) -> Pace:
    if channel not in _paces:
        pieces = _pieces(channel)
        _paces[channel] = _pace(pieces, channel.fs) if len(pieces) else Pace()
    return _paces[channel]


def is_plainly_ecg(channel: Channel) -> bool:
    if channel not in _ecgs:
        votes = [_is_ecg(piece[: round(30 * channel.fs)], channel.fs) for piece in _pieces(channel)[::2]]
        _ecgs[channel] = sum(votes) > len(votes) / 2
    return _ecgs[channel]


def pulse_strength(channel: Channel) -> float:
    """How regularly its fast waves swell at a heart's pace, in the best of its pieces, in standard errors."""
    step, best = max(int(channel.fs / 50), 1), 0.0
    fs = channel.fs / step
    for piece in _pieces(channel):
        size = np.abs(_band(piece, channel.fs, 3, 20))[: len(piece) // step * step].reshape(-1, step).mean(axis=1)
        size = np.minimum(size, 4 * np.median(size))
        swell = _band(size, fs, 0.6, 4)
        if swell.std() > 0.05 * size.mean():
            alike = np.fft.irfft(np.abs(np.fft.rfft(swell, 2 * len(swell))) ** 2)
            # The swell's band holds about five independent values a second.
            error = (5 * len(swell) / fs) ** -0.5
            best = max(best, alike[round(0.4 * fs) : round(2 * fs)].max(initial=0) / alike[0] / error)
    return float(best)


def _pieces(channel: Channel) -> Floats:
    """Rows from all over the recording, of mean 0 and size 1. They are long enough even if the rate is far off."""
    samples = channel.mended.samples
    size = min(int(np.clip(_PIECE_S * channel.fs, *_PIECE_SAMPLES)), len(samples))
    firsts = np.linspace(0, len(samples) - size, min(2 * len(samples) // max(size, 1) - 1, _PIECES) if size else 0)
    parts = [samples[first : first + size] for first in firsts.astype(np.intp) if size >= _FEWEST_SAMPLES]
    whole = [bridge_gaps(part) for part in parts if np.isfinite(part).mean() > 0.9]
    return np.array([(part - part.mean()) / part.std() for part in whole if np.ptp(part)])


def _pace(pieces: Floats, fs: float) -> Pace:
    from scipy import ndimage, signal

    hz, powers = signal.welch(pieces, fs, nperseg=pieces.shape[1] // 2, detrend="linear")
    power = np.median(powers, axis=0) + 1e-30
    floor = ndimage.median_filter(power, 61, mode="mirror")
    wave_hz, is_damped = _hump(hz, power)
    heart_hz = _heart_hz(pieces, fs, wave_hz) if wave_hz > 0 else math.nan
    return Pace(wave_hz, 60 * heart_hz, 60 * _breathing_hz(hz, power, heart_hz), _hum_hz(hz, power, floor), is_damped)


def _hump(hz: Floats, power: Floats) -> tuple[float, bool]:
    """The top of the spectrum's broad hump. Medians over half an octave pass over tones and breathing."""
    middles = hz[24] * 2 ** np.arange(0, math.log2(hz[-1] / hz[24]) - 0.25, 0.125)
    bands = np.searchsorted(hz, np.multiply.outer(middles, (2**-0.25, 2**0.25)))
    level = middles * np.array([np.median(power[first:stop]) for first, stop in bands])
    fall = level / [level[index : index + 15].min() for index in range(len(level))]
    rises = np.r_[False, level[1:] > level[:-1]] & np.r_[level[:-1] >= level[1:], False]
    height = np.where(rises & (fall > 4), level * np.sqrt(middles), 0)
    top = height.argmax()
    return (float(middles[top]), bool(fall[top] > 50)) if height.any() else (math.nan, False)


def _heart_hz(pieces: Floats, fs: float, wave_hz: float) -> float:
    """How often the waves swell, if most stretches agree on it."""
    from scipy import fft

    step, size = max(int(fs / wave_hz / 8), 1), pieces.shape[1]
    hz = fft.rfftfreq(size, 1 / fs)[: size // step]
    band = np.exp(-0.5 * (np.log2((hz + 1e-9) / wave_hz) / 0.7) ** 2)
    swell = np.abs(fft.ifft(fft.rfft(pieces)[:, : len(hz)] * band, size // step))
    swell_fs = fs * swell.shape[1] / size
    # A bed's beat lasts a few waves; on the chest the waves are much faster.
    for longest_s in (_MOST_WAVES / wave_hz, max(_MOST_WAVES / wave_hz, 3.0)):
        if lag := _period(swell, round(longest_s * swell_fs)):
            return swell_fs / lag
    return math.nan


def _period(swell: Floats, longest: int) -> float:
    """In samples, or 0. It must repeat, which the distance between a beat's two sounds does not."""
    from scipy import fft, ndimage, signal

    size = 4 * longest
    if size > swell.shape[1] or 4 * size > swell.size:
        return 0.0
    rows = swell[:, : swell.shape[1] // size * size].reshape(-1, size)
    rows = np.minimum(rows, 4 * np.median(rows, axis=1, keepdims=True))
    rows -= ndimage.uniform_filter1d(rows, longest // 2, axis=1)
    alike = fft.irfft(np.abs(fft.rfft(rows, 2 * size)) ** 2)[:, :longest]
    lags, found = signal.find_peaks((alike / (alike[:, :1] + 1e-30)).mean(axis=0), prominence=0.05)
    if not len(lags):
        return 0.0
    heights = found["prominences"]
    best = int(np.argmax(heights >= 0.65 * heights.max()))
    repeats = np.abs(lags / lags[best] - 2) < 0.15
    return float(lags[repeats][0] / 2) if heights[best] > 0.15 and repeats.any() else 0.0


def _breathing_hz(hz: Floats, power: Floats, heart_hz: float) -> float:
    """The strongest slow wave, if a breath takes a likely number of beats and stands out."""
    slow = np.flatnonzero((hz > heart_hz / 12) & (hz < heart_hz / 1.5))
    if len(slow) < 5:
        return math.nan
    top = slow[power[slow].argmax()]
    beats = np.sum(power[(hz > heart_hz / 1.5) & (hz < 8 * heart_hz)])
    is_clear = power[top] > 4 * np.median(power[slow]) and power[slow].sum() > 0.01 * beats
    return float(hz[top]) if is_clear and 2.2 < heart_hz / hz[top] < 9 else math.nan


def _hum_hz(hz: Floats, power: Floats, floor: Floats) -> float:
    """Fans and the sensor's own electronics give tones too, but faint ones; a knock gives many."""
    tones = np.where((power > 10 * floor) & (hz > 0.008 * hz[-1]) & (hz > _LOWEST_HUM_HZ), power, 0)
    top = int(tones.argmax())
    own = tones[max(top - 6, 0) : top + 7].sum()
    rest = power[hz > hz[top] / 30].sum()
    is_hum = tones[top] > _LINE_OVER_FLOOR * floor[top] and own > 0.7 * tones.sum() and own > _LINE_SHARE * rest
    return float(hz[top]) if is_hum else math.nan


def _is_ecg(piece: Floats, fs: float) -> bool:
    """One sharp spike with nothing ringing after it, and then a slow wave: QRS and T."""
    if fs < 90 or len(piece) < 5 * fs:
        return False
    sharp = _band(piece, fs, 8, 35)
    size, apart = np.abs(sharp), round(0.3 * fs)
    blocks = size[: len(size) // apart * apart].reshape(-1, apart)
    peaks = blocks.argmax(axis=1) + apart * np.arange(len(blocks))
    peaks = peaks[size[peaks] >= size.take(peaks[:, None] + np.arange(-apart, apart), mode="clip").max(axis=1)]
    peaks = peaks[size[peaks] >= 0.5 * np.quantile(size[peaks], 0.8)] if len(peaks) else peaks
    if len(peaks) < 6:
        return False
    upward = sharp[peaks] > 0
    peaks = peaks[upward == (upward.mean() > 0.5)]
    reach = np.arange(round(-0.25 * fs), round(0.45 * fs))
    time_s, around = reach / fs, peaks[:, None] + reach
    spike = np.median(sharp.take(around, mode="clip") ** 2, axis=0)
    beats = _band(piece, fs, 0.7, 35).take(around, mode="clip")
    shape, within, later = np.median(beats, axis=0), np.abs(time_s) <= 0.08, time_s > 0.12
    compact = spike[within].sum() / (spike.sum() + 1e-30)
    is_qrs = compact > 0.95 or (compact > 0.84 and _strokes(shape[within]) < 2.2)
    is_t = 0.04 < np.ptp(shape[later]) / (np.ptp(shape[within]) + 1e-30) < 0.7
    # What is left of a knock's ringing is faster than a T wave.
    slow, whole = (_band(shape[later], fs, 0, high_hz) for high_hz in (6, 15))
    is_t &= _strokes(whole) < 2.6 and np.std(whole - slow) < 0.45 * np.std(whole)
    return bool(len(peaks) >= 6 and is_qrs and is_t and np.median(likeness(beats[:, later], shape[later])) > 0.7)


def _band(values: Floats, fs: float, low_hz: float, high_hz: float) -> Floats:
    """Like `dsp.filters.bandpass`, but `detect` need not load scipy for it, which would take longer than all checks."""
    mirrored = np.r_[values, values[::-1]]
    hz = np.fft.rfftfreq(len(mirrored), 1 / fs) + 1e-9
    gain = 1 / (1 + (low_hz / hz) ** 6) / (1 + (hz / high_hz) ** 6)
    return np.fft.irfft(np.fft.rfft(mirrored) * gain)[: len(values)]


def _strokes(wave: Floats) -> float:
    """How often it goes through its whole height: 2 for one bump."""
    return float(np.abs(np.diff(wave)).sum() / (np.ptp(wave) + 1e-30))
