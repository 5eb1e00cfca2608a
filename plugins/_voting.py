"""From a network's votes for J-peaks to beats: the step that the papers of `bilstm` and `window` leave open."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bcgview.plugin import Detection, Floats, Indices, Param, Request, Signal, conditioning

from ._common import Chunk, chunks, peak_positions, windows_around
from ._single_channel import INVERT
from .auto.sequence import Found, decode, strongest

SHARED_PARAMS = (
    Param(
        "refine",
        True,
        help="Hold the beats to one wave of their mean shape and to the rhythm. Off gives the network's own peaks.",
    ),
    Param("threshold", 0.4, 0.05, 0.95, help="Leave out beats that are less sure than this."),
    INVERT,
)

_FS = conditioning.CONDITIONED_FS
_PEAK_S = 0.11
_BLOCK_S, _MARGIN_S = 30.0, 20.0
_REACH = round(0.4 * _FS)
"""Half a template, and the furthest that a vote may lie from its beat."""
_FEWEST_BEATS = 8
_ALIGNMENTS = 3
_EVEN_LIKENESS, _STEEPNESS = 0.65, 7.0
"""A place that matches the template this well, beside the usual beat, is as likely a beat as not."""


class Votes(NamedTuple):
    """A certain beat's votes add up to 1."""

    values: Floats
    fs: float

    def around(self, time_s: Floats, width_s: float) -> Floats:
        edges = (time_s[:, None] + [-width_s / 2, width_s / 2]) * self.fs + 0.5
        first = max(int(edges.min()), 0) if len(edges) else 0
        total = np.r_[0, np.cumsum(self.values[first : int(edges.max(initial=0)) + 1], dtype=np.float64)]
        return np.diff(np.interp(edges - first, np.arange(len(total)), total))[:, 0]


def step_of(request: Request, start: float, end: float) -> Callable[[float], None]:
    """The progress of one step of the work."""
    return lambda share: request.progress(start + share * (end - start))


def beats_from(request: Request, votes: Votes) -> Detection:
    """The network hops between the waves of a ringing bed, which `refine` mends."""
    found = _peaks(votes)
    if request.params["refine"]:
        found = decode(_on_one_wave(request, votes, decode(found)))
    duration_s = len(request.signals[0].samples) / request.signals[0].fs
    found = strongest(found.where((found.time_s >= 0) & (found.time_s < duration_s)), request.params["threshold"])
    return Detection(found.time_s, found.chance)


def _peaks(votes: Votes) -> Found:
    from scipy import ndimage, signal

    smooth = ndimage.gaussian_filter1d(votes.values, 0.018 * votes.fs)
    peaks, _ = signal.find_peaks(smooth, height=0.2 / votes.fs, distance=0.09 * votes.fs)
    time_s = peak_positions(smooth, peaks) / votes.fs
    return Found(time_s, votes.around(time_s, _PEAK_S).clip(0, 1))


def _on_one_wave(request: Request, votes: Votes, found: Found) -> Found:
    """Candidates: the places that look like the mean of the beats nearby, and that the network voted for."""
    parts = [Found(np.empty(0), np.empty(0))]
    template = None
    for chunk in chunks(request, _BLOCK_S, _MARGIN_S):
        first, stop = np.searchsorted(found.time_s, (chunk.start_s - _MARGIN_S + 1, chunk.end_s + _MARGIN_S - 1))
        near = Found(found.time_s[first:stop], found.chance[first:stop])
        if len(near.time_s) >= _FEWEST_BEATS:
            near, template = _match_block(request.signals[0], chunk, votes, near, template)
        parts.append(near.where(chunk.owns(near.time_s)))
    return Found(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _match_block(
    signal: Signal, chunk: Chunk, votes: Votes, near: Found, last_template: Floats | None
) -> tuple[Found, Floats]:
    from scipy.signal import correlate, find_peaks
    from scipy.special import expit

    samples, origin_s = chunk.cut(signal)
    values = conditioning.condition(samples, signal.fs)[:, :2].sum(axis=1, dtype=np.float64)
    weights = near.chance**2
    marks = _aligned(values, np.round((near.time_s - origin_s) * _FS).astype(np.intp), weights)

    # The wave with the most votes is the landmark, unless the block before chose another of a like beat.
    shapes = sliding_window_view(weights @ windows_around(values, marks, 2 * _REACH), 2 * _REACH + 1)
    shapes = shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-12)
    shifted_s = origin_s + (marks[:, None] + np.arange(-_REACH, _REACH + 1)) / _FS
    merit = weights @ votes.around(shifted_s.ravel(), _PEAK_S / 2).reshape(shifted_s.shape)
    merit /= merit.max() + 1e-12
    if last_template is not None:
        merit += 1.5 * (shapes @ last_template).clip(0) ** 2
    template = shapes[merit.argmax()]

    likeness = correlate(values, template, mode="same")
    likeness /= abs(np.median(likeness.take(marks + merit.argmax() - _REACH, mode="clip"))) + 1e-12
    peaks, _ = find_peaks(likeness, height=0.15, distance=0.09 * _FS)
    time_s = origin_s + peak_positions(likeness, peaks) / _FS
    support = votes.around(time_s, 2 * _REACH / _FS).clip(0, 1)
    return Found(time_s, expit(_STEEPNESS * (likeness[peaks] - _EVEN_LIKENESS)) * np.sqrt(support)), template


def _aligned(values: Floats, marks: Indices, weights: Floats) -> Indices:
    """Move each mark to where its beat best matches the mean of the others."""
    shapes = sliding_window_view(windows_around(values, marks, 2 * _REACH), 2 * _REACH + 1, axis=1)
    shifts = np.full(len(marks), _REACH)
    for _ in range(_ALIGNMENTS):
        own = shapes[np.arange(len(marks)), shifts] * weights[:, None]
        shifts = np.einsum("bst,bt->bs", shapes, own.sum(axis=0) - own).argmax(axis=1)
    return marks + shifts - _REACH
