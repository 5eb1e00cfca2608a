"""Templates of the beat, learnt as the night goes on, and marks brought onto one landmark with them."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bcgview.plugin import Floats, Indices, Samples, conditioning

from .network import FS
from .parallel import in_batches

OFFSETS = conditioning.BEAT_SAMPLES
# Written out for each column, since NumPy is slow to broadcast along so short an axis.
TAPER = np.repeat(conditioning.BEAT_TAPER.astype(np.float32)[:, None], 3, axis=1)

_GROUP_BEATS = 24
_BLOCK = 8 * int(FS)
_NEIGHBOUR_BLOCKS = 12
_FADE_REACH = 3 * _BLOCK // 4
_FADE = np.minimum(2 * (_FADE_REACH - np.abs(np.arange(-_FADE_REACH, _FADE_REACH))) / _BLOCK, 1).astype(np.float32)


def to_marks(time_s: Floats) -> Indices:
    return np.round(time_s * FS).astype(np.intp)


def _rows_of(sizes: Indices) -> tuple[Indices, NDArray[np.bool_]]:
    """Consecutive runs of these sizes as the rows of a table, and which cells are real. A short run repeats its end."""
    cells, stops = np.arange(sizes.max(initial=0)), np.cumsum(sizes)[:, None]
    return np.minimum(stops - sizes[:, None] + cells, stops - 1), cells < sizes[:, None]


def group_rows(count: int) -> tuple[Indices, NDArray[np.bool_]]:
    """Runs of beats, each just long enough for a template, as (group, beat); and which of them are no mere filling."""
    groups = max(1, round(count / _GROUP_BEATS))
    return _rows_of(count // groups + (np.arange(groups) < count % groups))


def unit(shapes: Samples) -> Samples:
    """Tapered and of length 1 over (channel, time, column)."""
    tapered = shapes * TAPER
    return tapered / (np.sqrt(np.einsum("...ctk,...ctk->...", tapered, tapered))[..., None, None, None] + 1e-9)


def wide_cuts(conditioned: Samples, marks: Indices, reach: int) -> Samples:
    """As `cut_beats`, for marks of any shape, and with `reach` more samples on each side."""
    firsts, length = marks + (OFFSETS[0] - reach), len(OFFSETS) + 2 * reach
    if firsts.size and firsts.min() >= 0 and firsts.max() + length <= conditioned.shape[1]:
        # Whole windows are copied several times as fast as their samples.
        return sliding_window_view(conditioned, length, axis=1).transpose(1, 0, 3, 2)[firsts]
    return np.moveaxis(conditioned.take(firsts[..., None] + np.arange(length), axis=1, mode="clip"), 0, -3)


def _sliding(kernel: Samples, shifts: int) -> Samples:
    """From (..., channel, time, column), a matrix (..., sample of a wide cut, shift) with the kernel at each shift."""
    *stack, channels, length, columns = kernel.shape
    padded = np.zeros((*stack, channels, length + 2 * (shifts - 1), columns), np.float32)
    padded[..., shifts - 1 : shifts - 1 + length, :] = kernel
    width = (length + shifts - 1) * columns
    moved = sliding_window_view(padded.reshape(*stack, channels, -1), width, axis=-1)[..., ::-columns, :]
    return np.ascontiguousarray(moved.swapaxes(-2, -3)).reshape(*stack, shifts, channels * width).swapaxes(-1, -2)


def _flat(shapes: Samples) -> Samples:
    return shapes.reshape(*shapes.shape[:-3], math.prod(shapes.shape[-3:]))


def _sizes(cuts: Samples) -> Samples:
    """The tapered length of each wide cut at every shift."""
    window = np.broadcast_to(TAPER**2, (cuts.shape[-3], len(TAPER), cuts.shape[-1]))
    squares = _flat(cuts) ** 2
    energy = squares.reshape(-1, squares.shape[-1]) @ _sliding(window, cuts.shape[-2] - len(TAPER) + 1)
    return np.sqrt(energy + 1e-9).reshape(*squares.shape[:-1], energy.shape[-1])


def _products(cuts: Samples, template: Samples) -> Samples:
    return _flat(cuts) @ _sliding(unit(template) * TAPER, cuts.shape[-2] - len(TAPER) + 1)


def likeness(cuts: Samples, template: Samples) -> Samples:
    """The correlation of each wide cut with the template at every shift, as (cut, shift). Takes stacks too."""
    return _products(cuts, template) / _sizes(cuts)


def mean_beat(conditioned: Samples, marks: Indices, weights: Floats, reach: int = 0) -> Samples:
    """The weighted mean of the cuts around the marks, or around each row of them."""
    shares = (weights / (weights.sum(axis=-1, keepdims=True) + 1e-9)).astype(np.float32)
    cuts = wide_cuts(conditioned, marks, reach)
    return (shares[..., None, :] @ _flat(cuts)).reshape(*marks.shape[:-1], *cuts.shape[-3:])


def mean_beats(conditioned: Samples, marks: Indices, weights: Floats, reach: int = 0) -> Samples:
    """`mean_beat` for a whole night of rows."""
    return in_batches(lambda rows: mean_beat(conditioned, marks[rows], weights[rows], reach), len(marks))


def align_within(conditioned: Samples, marks: Indices, weights: Floats, support: Samples) -> Indices:
    """Move the marks of each row to the wave that most of them are on. `support` scores each mark's shifts."""
    reach = support.shape[-1] // 2
    cuts, moved = wide_cuts(conditioned, marks, reach), marks
    sizes = _sizes(cuts)
    for _ in range(3):
        scores = _products(cuts, mean_beat(conditioned, moved, weights)) / sizes + support
        moved = marks + scores.argmax(axis=-1) - reach
    return moved


def best_path(merits: Floats, links: Floats) -> Indices:
    """One shift for each group (Viterbi). `links[g]` scores each change of shift, from -n to n, from group g to g+1."""
    states = np.arange(merits.shape[1])
    change = np.clip(states[:, None] - states + links.shape[1] // 2, 0, links.shape[1] - 1)
    total, came_from = merits[0], []
    for merit, link in zip(merits[1:], links, strict=True):
        options = total + link.take(change)
        came_from.append(options.argmax(axis=1))
        total = options[states, came_from[-1]] + merit
    path = [int(total.argmax())]
    for choices in reversed(came_from):
        path.append(int(choices[path[-1]]))
    return np.array(path[::-1])


def links_between(wide_templates: Samples) -> Floats:
    """How alike each group's template is to the one before, at each shift."""
    reach = (wide_templates.shape[2] - len(OFFSETS)) // 2
    earlier, later = wide_templates[:-1, :, reach:-reach], wide_templates[1:]

    def links(rows: slice) -> Samples:
        # With one cut for each template it is cheaper to slide the cut.
        windows = sliding_window_view(later[rows], len(OFFSETS), axis=2).swapaxes(-1, -2)
        return np.einsum("gcstk,gctk->gs", windows, unit(earlier[rows]) * TAPER) / _sizes(later[rows])

    return in_batches(links, len(later)).astype(np.float64)


class RunningTemplates:
    """A template for every few seconds, made of the stretches nearby that resemble it: so one for each posture.

    A stretch's own beats are left out, or a false beat would vouch for itself.
    """

    def __init__(self, conditioned: Samples, marks: Indices, weights: Floats) -> None:
        self._conditioned = conditioned
        blocks = conditioned.shape[1] // _BLOCK + 2
        self._sums = np.zeros((blocks, len(conditioned), len(OFFSETS), conditioned.shape[2]), np.float32)
        owners = self.block_of(marks)
        order = np.argsort(owners, kind="stable")
        self.held, sizes = np.unique(owners, return_counts=True)
        """The blocks that have marks."""
        cells, self.real = _rows_of(sizes)
        self.members = order[cells]
        """A row for each of those blocks, with the indices of its marks where `real`."""
        weights = weights[self.members] * self.real
        self._sums[self.held] = mean_beats(conditioned, marks[self.members], weights)
        self._sums[self.held] *= weights.sum(axis=1, dtype=np.float32)[:, None, None, None]
        self._shapes = _flat(unit(self._sums))

    def block_of(self, marks: Indices) -> Indices:
        return np.clip((marks + _BLOCK // 2) // _BLOCK, 0, len(self._sums) - 1)

    def templates(self, blocks: Indices) -> Samples:
        """One for each of a few rising blocks."""
        near = slice(max(blocks[0] - _NEIGHBOUR_BLOCKS, 0), min(blocks[-1] + _NEIGHBOUR_BLOCKS + 1, len(self._sums)))
        apart = np.abs(np.arange(near.start, near.stop) - blocks[:, None])
        resemblance = np.maximum(self._shapes[blocks] @ self._shapes[near].T, 0.1) ** 2
        weights = np.where(apart == 0, 1e-4, resemblance * np.exp(-apart / 5) * (apart <= _NEIGHBOUR_BLOCKS))
        return (weights.astype(np.float32) @ _flat(self._sums[near])).reshape(-1, *self._sums.shape[1:])

    def hint(self, part: slice) -> Samples:
        """The match with the templates, each fading into the next."""
        blocks = np.arange(part.start // _BLOCK, (part.stop - 1) // _BLOCK + 2)
        origin = blocks[0] * _BLOCK - _FADE_REACH
        first, stop = origin + OFFSETS[0], blocks[-1] * _BLOCK + _FADE_REACH + OFFSETS[-1]
        beyond = max(-first, 0), max(stop - self._conditioned.shape[1], 0)
        padded = np.pad(self._conditioned[:, max(first, 0) : stop], ((0, 0), beyond, (0, 0)))
        stretches = sliding_window_view(padded, len(_FADE) + len(OFFSETS) - 1, axis=1)[:, ::_BLOCK]
        matches = conditioning.match_template(stretches.transpose(1, 0, 3, 2), self.templates(blocks))
        faded = matches.transpose(2, 0, 1)[..., -OFFSETS[0] : -OFFSETS[-1]] * _FADE
        hint = np.zeros((len(faded), len(blocks) + 1, _BLOCK), np.float32)
        hint[:, :-1] = faded[..., :_BLOCK]
        hint[:, 1:, : len(_FADE) - _BLOCK] += faded[..., _BLOCK:]
        return hint.reshape(len(hint), -1).T[part.start - origin : part.stop - origin]
