"""What the beat network sees. Training and detection both come through here, so they cannot drift apart."""

from __future__ import annotations

import functools
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.dsp.filters import resample

CONDITIONED_FS = 128.0
BEAT_SAMPLES = np.arange(-40, 72)
"""The samples of a beat's template, counted from its mark."""
BEAT_TAPER = np.sin(np.pi / 2 * np.clip(np.minimum((BEAT_SAMPLES + 41) / 20, (72 - BEAT_SAMPLES) / 36), 0, 1)) ** 2

_FRAME = 128
_HOP = _FRAME // 4
_WINDOW = np.sin(np.pi * (np.arange(_FRAME) + 0.5) / _FRAME).astype(np.float32) ** 2
_HZ = np.fft.rfftfreq(_FRAME, 1 / CONDITIONED_FS)
_TOP_EDGE = np.clip((48 - _HZ) / 6, 0, 1).astype(np.float32)
_PASS_BAND = _TOP_EDGE * np.clip(_HZ / 2, 0, 1).astype(np.float32) ** 2
_SPECTRUM_FRAMES = 49
_LEVEL_SAMPLES = 385
# Whitening stops this far below the strongest band: what lies under it is a filter's leakage, not signal.
_WHITENING_FLOOR = 3e-4
_SILENCE = 1e-10
_Kind = Literal["lowpass", "highpass"]


def condition(samples: ArrayLike, fs: float) -> NDArray[np.float32]:
    """Three columns at CONDITIONED_FS, free of unit and offset: the signal above 2 Hz, it whitened, and its envelope.

    Whitening takes out a bed's ringing and mains hum and lifts the faint, sharp part of a beat. The columns are
    levelled over seconds, so that a movement or a weak sleeper has the usual size. Nothing reaches past 10 s.
    """
    from scipy import fft, ndimage

    values = np.asarray(samples, dtype=np.float64)
    values = resample(values - values.mean(), fs, CONDITIONED_FS)
    count = len(values)
    size = np.abs(values).max()
    if count < _FRAME or size == 0:
        return np.zeros((count, 3), np.float32)
    # Breathing can be a thousand times the beat, and would leak through the frames' window.
    values = butterworth(values / size, CONDITIONED_FS, "highpass", 1.0, order=3, padding=255)
    padded = np.pad(values.astype(np.float32), (_FRAME, _FRAME + -count % _HOP))
    frames = np.lib.stride_tricks.sliding_window_view(padded, _FRAME)[::_HOP]
    spectra = fft.rfft(frames * _WINDOW) * _PASS_BAND

    power = spectra.real**2 + spectra.imag**2
    total = power.sum(axis=1, keepdims=True) + _SILENCE
    usual = np.exp(ndimage.uniform_filter1d(np.log(total), _SPECTRUM_FRAMES, axis=0))
    # A loud frame counts no more than twice a usual one, so that a twitch does not colour its neighbours.
    shape = ndimage.uniform_filter1d(power / np.maximum(total, 2 * usual), _SPECTRUM_FRAMES, axis=0)
    floor = _WHITENING_FLOOR * shape.max(axis=1, keepdims=True) + _SILENCE
    whitened = spectra * _TOP_EDGE * np.sqrt(shape.mean(axis=1, keepdims=True).clip(0) / (shape.clip(0) + floor))

    columns = [_level(_overlap_add(fft.irfft(part))[_FRAME : _FRAME + count]) for part in (spectra, whitened)]
    envelope = ndimage.gaussian_filter1d(np.abs(columns[1]), 2.0)
    return np.stack([*columns, 2 * (envelope - ndimage.uniform_filter1d(envelope, 129))], axis=1)


def cut_beats(conditioned: NDArray[np.float32], marks: NDArray[np.intp]) -> NDArray[np.float32]:
    """From (channel, time, column), the samples around each mark, as (beat, channel, time, column)."""
    return np.moveaxis(conditioned.take(marks[:, None] + BEAT_SAMPLES, axis=1, mode="clip"), 1, 0)


def match_template(conditioned: NDArray[np.float32], template: NDArray[np.float32]) -> NDArray[np.float32]:
    """How much each column, over all channels, looks like the template at each sample: the network's hint.

    Both are (channel, time, column), or stacks of such.
    """
    from scipy import fft

    channels, count, _ = conditioned.shape[-3:]
    kernel = np.ascontiguousarray(np.swapaxes(template, -1, -2) * BEAT_TAPER, np.float32)
    kernel /= np.sqrt(channels * (kernel**2).sum(axis=(-3, -1), keepdims=True)) * 3 + 1e-9
    length = fft.next_fast_len(count + len(BEAT_SAMPLES), real=True)
    spectra = fft.rfft(np.swapaxes(conditioned, -1, -2), length) * fft.rfft(kernel[..., ::-1], length)
    match = fft.irfft(spectra.sum(axis=-3), length)[..., BEAT_SAMPLES[-1] : BEAT_SAMPLES[-1] + count]
    return np.swapaxes(match, -1, -2)


def network_input(conditioned: NDArray[np.float32], hint: NDArray[np.float32] | None) -> NDArray[np.float32]:
    """Each channel's columns with the hint's beside them: zeros while no template is known."""
    inputs = np.zeros((*conditioned.shape[:2], 6), np.float32)
    for column in range(3):  # NumPy copies long columns much faster than rows of three.
        inputs[..., column] = conditioned[..., column]
        if hint is not None:
            inputs[..., 3 + column] = hint[..., column]
    return inputs


def butterworth(
    values: NDArray[np.float64], fs: float, kind: _Kind, edge_hz: float, order: int, padding: int
) -> NDArray[np.float64]:
    """What SciPy's `sosfiltfilt` gives, to rounding, for minutes of signal and an edge well under half the rate.

    Done by FFT, because importing `scipy.signal` takes as long as finding the beats of an hour.
    """
    from scipy import fft

    padding = min(padding, len(values) - 1)
    values = np.pad(values, padding, mode="reflect", reflect_type="odd")
    # Room for the ringing to die away, which would otherwise wrap round.
    length = fft.next_fast_len(len(values) + int(6 * order * fs / edge_hz), real=True)
    response = _response(length, edge_hz / fs, kind, order)
    for _ in ("forward", "backward"):
        spectrum = fft.rfft(values - values[0], length)
        spectrum *= response
        values = fft.irfft(spectrum, length)[len(values) - 1 :: -1] + values[0] * response[0].real
    return values[padding : len(values) - padding]


@functools.lru_cache(8)
def _response(length: int, edge_share: float, kind: _Kind, order: int) -> NDArray[np.complex128]:
    """The analogue filter at the frequencies to which the bilinear transform maps those of an FFT."""
    s = 1j * np.tan(np.pi * np.fft.rfftfreq(length)) / np.tan(np.pi * edge_share)
    response = s**order if kind == "highpass" else np.ones_like(s)
    for pole in 1j * np.exp(1j * np.pi * (np.arange(order) + 0.5) / order):
        response /= s - pole
    return response


def _overlap_add(frames: NDArray[np.float32]) -> NDArray[np.float32]:
    parts = (frames * _WINDOW).reshape(len(frames), -1, _HOP)
    joined = np.zeros((len(frames) + parts.shape[1] - 1, _HOP), np.float32)
    for index in range(parts.shape[1]):
        joined[index : index + len(frames)] += parts[:, index]
    return joined.ravel()


def _level(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """Divide by the running size, and bend the rare large values."""
    from scipy import ndimage

    root = np.sqrt(np.abs(values), dtype=np.float64)
    size = ndimage.uniform_filter1d(ndimage.uniform_filter1d(root, _LEVEL_SAMPLES), _LEVEL_SAMPLES) ** 2
    return (2 * np.arcsinh(values / (3 * size + 1e-7))).astype(np.float32)
