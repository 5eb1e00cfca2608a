"""The lessons cut into pieces of conditioned signal, with all their marks brought onto one wave."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bcgview.core.arrays import Floats, Indices, Samples
from bcgview.core.recording import Role
from bcgview.core.stretches import Stretches, inside
from bcgview.dsp.conditioning import CONDITIONED_FS, condition
from bcgview.dsp.filters import bridge_gaps
from bcgview.learn.profiles.lessons import Lesson
from bcgview.plugin.excerpt import padded

FS = CONDITIONED_FS
_PIECE_S = 180.0
_MOST_PIECES = 8
"""More labels than these teach a filter of this size nothing more, and would take minutes."""
_MARGIN_S = 12.0
_AROUND = np.arange(-45, 84)
"""The samples around a mark that hold its beat, whether it is on R or on a late wave."""
_REACH = 60
_FIRST_TEMPLATE_BEATS = 15
_CHANGE_COST = 3.0
"""In likenesses: about five clear beats must agree before the marks count as having moved to another wave."""
_ALIGNED_FROM = 0.3


@dataclass(frozen=True, eq=False)
class Piece:
    """Times are the recording's."""

    lesson: Lesson
    origin_s: float
    conditioned: Samples
    beats_s: Floats
    known: Stretches

    def within(self, known: Stretches) -> Piece:
        return replace(self, beats_s=self.beats_s[inside(known, self.beats_s)], known=known)

    def cuts(self, around: Indices, beats_s: Floats | None = None) -> Samples:
        """The signal around each beat, as (beat, channel, time)."""
        marks = np.round(((self.beats_s if beats_s is None else beats_s) - self.origin_s) * FS).astype(np.intp)
        return np.moveaxis(self.conditioned[:, :, 0].take(marks[:, None] + around, axis=1, mode="clip"), 1, 0)


def cut_pieces(lessons: Sequence[Lesson]) -> list[Piece]:
    """Of many labels, pieces spread evenly over them."""
    places = []
    for lesson in lessons:
        first = 0
        while first < len(lesson.beats_s):
            start_s = lesson.beats_s[first] - 0.1
            stop = int(np.searchsorted(lesson.beats_s, start_s + _PIECE_S))
            places.append((lesson, lesson.beats_s[first:stop]))
            first = stop
    fullest = max(len(beats_s) for _, beats_s in places)
    if len(places) > _MOST_PIECES:
        places = [place for place in places if len(place[1]) >= fullest / 4]
    chosen = np.unique(np.linspace(0, len(places) - 1, max(_MOST_PIECES, len(lessons))).round().astype(int))
    return [_piece(*places[index]) for index in chosen]


def _piece(lesson: Lesson, beats_s: Floats) -> Piece:
    parts = [
        channel.mended.cropped(beats_s[0] - _MARGIN_S, beats_s[-1] + _MARGIN_S)
        for channel in lesson.recording.with_role(Role.BCG)
    ]
    origin_s = min(part.start_s for part in parts)
    duration_s = max(part.end_s for part in parts) - origin_s
    columns = [condition(bridge_gaps(padded(part, origin_s, duration_s).samples), part.fs) for part in parts]
    count = min(map(len, columns))
    known = lesson.known.clip(beats_s[0] - 0.1, beats_s[-1] + 0.1)
    conditioned = np.stack([each[:count] for each in columns])
    return Piece(lesson, origin_s, conditioned, beats_s, known[known[:, 1] > known[:, 0]])


def likeness(cuts: Samples) -> float:
    """How alike these beats are: the mean correlation of each with the sum of the others."""
    rows = _unit(cuts.reshape(len(cuts), -1))
    return float((rows * _unit(rows.sum(axis=0) - rows)).sum(axis=1).mean())


def likeness_at(piece: Piece, beats_s: Floats) -> float:
    return likeness(piece.cuts(_AROUND, beats_s))


def on_one_wave(pieces: Sequence[Piece]) -> list[Piece]:
    """A vendor's marks change wave now and then, and raters differ. All go to the wave that most J-peaks are on."""
    wide = np.concatenate([piece.cuts(np.arange(_AROUND[0] - _REACH, _AROUND[-1] + _REACH + 1)) for piece in pieces])
    windows = np.lib.stride_tricks.sliding_window_view(wide, len(_AROUND), axis=2)
    sizes = np.sqrt(np.einsum("bcst,bcst->bs", windows, windows)) + 1e-9
    counts = [len(piece.beats_s) for piece in pieces]
    are_r = np.repeat([piece.lesson.are_r_peaks for piece in pieces], counts)
    if are_r.all():
        return list(pieces)
    rows = np.arange(len(wide))

    def aligned_to(template: Samples) -> tuple[float, Indices]:
        for _ in range(2):
            scores = np.einsum("bcst,ct->bs", windows, template / (np.linalg.norm(template) + 1e-9)) / sizes
            path = _steady_path(scores)
            template = windows[rows, :, path].mean(axis=0)
        return len(rows) * likeness(windows[rows, :, path]) - _CHANGE_COST * np.count_nonzero(np.diff(path)), path

    firsts = np.linspace(0, max(len(rows) - _FIRST_TEMPLATE_BEATS, 0), 4).astype(int)
    tried = [aligned_to(windows[first : first + _FIRST_TEMPLATE_BEATS, :, _REACH].mean(axis=0)) for first in firsts]
    merit, path = max(tried, key=lambda each: each[0])
    if merit <= len(rows) * max(likeness(windows[:, :, _REACH]), _ALIGNED_FROM):
        return list(pieces)
    shifts_s = np.split((path - np.bincount(path[~are_r]).argmax()) / FS, np.cumsum(counts)[:-1])
    return [_shifted(piece, by_s) for piece, by_s in zip(pieces, shifts_s, strict=True)]


def _shifted(piece: Piece, by_s: Floats) -> Piece:
    known = piece.known + np.interp(piece.known, piece.beats_s, by_s)
    return replace(piece, beats_s=np.sort(piece.beats_s + by_s), known=np.sort(known.ravel()).reshape(-1, 2))


def _steady_path(scores: Samples) -> Indices:
    """A shift for each beat (Viterbi), where every change has one cost and a small shift is slightly preferred."""
    states = np.arange(scores.shape[1])
    merits = scores - 0.05 * np.abs(states - _REACH) / _REACH
    total, came_from = merits[0], []
    for row in merits[1:]:
        moved = total.max() - _CHANGE_COST
        came_from.append(np.where(total >= moved, states, total.argmax()))
        total = np.maximum(total, moved) + row
    path = [int(total.argmax())]
    for choices in reversed(came_from):
        path.append(int(choices[path[-1]]))
    return np.array(path[::-1])


def _unit(rows: Samples) -> Samples:
    return rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-9)
