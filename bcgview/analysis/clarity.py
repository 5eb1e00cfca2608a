"""What the signal itself says of each beat: whether it looks like its neighbours, and how precisely it is timed."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bcgview.analysis.bands import CARDIAC_FS, Bands, bands_of
from bcgview.analysis.intervals import running_median
from bcgview.core.arrays import Floats, Mask
from bcgview.core.recording import Recording, Role
from bcgview.core.stretches import Stretches

_SHAPE = np.arange(-15, 21)
_NEIGHBOURS = 15
"""On each side of a beat. Their mean is its template."""
_HOP_REACH, _SAME_WAVE = 12, 2
"""In samples: how far a mark may have strayed, and how far it is still on its own wave."""
_LEAST_LIKENESS, _LEAST_SEAM = 0.6, 0.8
"""Against the usual ones nearby."""
_KIN = (-4, -3, -2, -1, 1, 2, 3, 4)
_FAINT = 0.6
_LARGEST_ERROR_S = 0.05
_BLOCK_S = 300
_RINGING_S = 0.6
_LOUDEST_SILENCE = 0.6


@dataclass(frozen=True, eq=False)
class Clarity:
    """An item for each beat. NaN where there is no signal to tell by."""

    likeness: Floats
    """The correlation with its template."""
    is_astray: Mask
    """It is unlike the others, or fits better a wave away, or the marks change wave beside it."""
    offset_s: Floats
    """From its mark to where the template fits best: what the detector added to the error."""
    scatter_s: Floats
    """Half the difference between the timings of its two halves. Their noise is independent, so this is as large as
    the error of the best timing, while the rhythm cancels."""
    kinship: Floats
    """The best correlation with one of the nearest beats, which is high for an ECG's ectopic beats too."""
    is_faint: Mask
    """It is far weaker than the beats on both sides, as is a second wave that was taken for a beat."""


_blocks: WeakKeyDictionary[Bands, dict[int, tuple[Floats, Floats]]] = WeakKeyDictionary()


def clarity_of(recording: Recording, time_s: Floats, role: Role = Role.BCG) -> Clarity:
    """Each block of time is measured on its clearest channel, and kept until its beats change."""
    rows = np.full((6, len(time_s)), np.nan)
    channels = bands_of(recording.with_role(role), recording.duration_s) if len(time_s) else []
    edges = np.searchsorted(time_s, np.arange(0, recording.duration_s + _BLOCK_S, _BLOCK_S))
    for block, (first, stop) in enumerate(pairwise(edges.tolist())):
        if first == stop or not channels:
            continue
        margin = min(first, _NEIGHBOURS)
        wide_s = time_s[first - margin : stop + _NEIGHBOURS]
        measured = (_kept(bands, block, wide_s)[:, margin : margin + stop - first] for bands in channels)
        rows[:, first:stop] = max(measured, key=lambda each: np.nansum(each[0]))
    return Clarity(rows[0], rows[1] > 0, rows[2], rows[3], rows[4], rows[5] > 0)


def are_silent(recording: Recording, between_beats: Stretches) -> Mask:
    """For each pair of beats: is all between them much weaker than they are? If not, a beat may have been missed."""
    silent = np.ones(len(between_beats), bool)
    channels = bands_of(recording.with_role(Role.BCG), recording.duration_s) if len(silent) else []
    for index, (start, end) in enumerate((between_beats * CARDIAC_FS).astype(np.intp)):
        inner = np.arange(start + round(_RINGING_S * CARDIAC_FS), end + _SHAPE[0])
        loudness = [
            np.ptp(bands.cardiac.take(inner, mode="clip")) / beat
            for bands in channels
            if (beat := np.ptp(bands.cardiac.take(np.add.outer((start, end), _SHAPE), mode="clip"), axis=1).mean())
        ]
        silent[index] = min(loudness, default=0.0) < _LOUDEST_SILENCE
    return silent


def _kept(bands: Bands, block: int, time_s: Floats) -> Floats:
    known = _blocks.setdefault(bands, {})
    entry = known.get(block)
    if entry is None or not np.array_equal(entry[0], time_s):
        entry = known[block] = time_s.copy(), _measured(bands.cardiac, time_s)
    return entry[1]


def _measured(cardiac: NDArray[np.float32], time_s: Floats) -> Floats:
    """The fields of `Clarity`, as rows."""
    wide = _cut(cardiac, time_s)
    shapes = _unit(wide[:, _HOP_REACH:-_HOP_REACH])
    summed = np.pad(np.cumsum(np.pad(shapes, ((1, 0), (0, 0))), axis=0), ((_NEIGHBOURS,) * 2, (0, 0)), "edge")
    index = np.arange(len(time_s)) + _NEIGHBOURS
    before, after = summed[index] - summed[index - _NEIGHBOURS], summed[index + 1 + _NEIGHBOURS] - summed[index + 1]
    template = _unit(before + after)
    likeness = _dot(shapes, template)
    usual = running_median(likeness, 2 * _NEIGHBOURS + 1)

    fits = np.einsum("blk,bk->bl", sliding_window_view(wide, len(_SHAPE), axis=1), template)
    seam = _dot(_unit(before + shapes), _unit(after))
    seam[-1] = 1.0
    is_astray = np.abs(fits.argmax(axis=1) - _HOP_REACH) > _SAME_WAVE
    is_astray |= likeness < _LEAST_LIKENESS * usual
    is_astray |= seam < _LEAST_SEAM * running_median(seam, 4 * _NEIGHBOURS + 1)

    timings_s = _timings_s(shapes - likeness[:, None] * template, template * usual.clip(0.1)[:, None])
    kinship = np.max([_dot(shapes, np.roll(shapes, step, axis=0)) for step in _KIN], axis=0)
    size = np.pad(np.linalg.norm(wide[:, _HOP_REACH:-_HOP_REACH], axis=1), 1)
    is_faint = size[1:-1] < _FAINT * np.minimum(size[:-2], size[2:])
    rows = [likeness, is_astray, *timings_s, kinship, is_faint]
    return np.where(shapes.any(axis=1) & template.any(axis=1), rows, np.nan)


def _timings_s(residual: Floats, template: Floats) -> Floats:
    """A small shift leaves a residual that looks like the template's slope."""
    count = 2 * len(_SHAPE)
    turn = 2j * np.pi * np.fft.rfftfreq(count, 1 / CARDIAC_FS)
    taper = np.hanning(len(_SHAPE) + 2)[1:-1] ** 0.5
    slope = np.fft.irfft(np.fft.rfft(template * taper, count) * turn, count)[:, : len(_SHAPE)]
    energy = np.cumsum(slope**2, axis=1)
    is_early = energy - slope**2 / 2 < energy[:, -1:] / 2
    whole, early, late = (
        -_dot(residual, part) / (_dot(slope, part) + 1e-12) for part in (slope, slope * is_early, slope * ~is_early)
    )
    return np.clip([whole, (early - late) / 2], -_LARGEST_ERROR_S, _LARGEST_ERROR_S)


def _cut(cardiac: NDArray[np.float32], time_s: Floats) -> Floats:
    """By splines: straight lines between samples would themselves shift a beat."""
    from scipy import ndimage

    at = np.add.outer(time_s * CARDIAC_FS, np.arange(_SHAPE[0] - _HOP_REACH, _SHAPE[-1] + _HOP_REACH + 1))
    first, stop = np.clip([at[0, 0] - CARDIAC_FS, at[-1, -1] + CARDIAC_FS], 0, len(cardiac) - 1).astype(np.intp)
    return ndimage.map_coordinates(cardiac[first : stop + 1], [at - first], np.float64)


def _unit(rows: Floats) -> Floats:
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-30)


def _dot(rows: Floats, others: Floats) -> Floats:
    return np.einsum("bk,bk->b", rows, others)
