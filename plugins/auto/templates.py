"""Templates of the beat, learnt as the night goes on, and marks brought onto one landmark with them."""

from __future__ import annotations

import numpy as np

from bcgview.plugin import Floats, Indices, Samples, conditioning

from .network import FS

OFFSETS = conditioning.BEAT_SAMPLES
TAPER = conditioning.BEAT_TAPER.astype(np.float32)[:, None]

_GROUP_BEATS = 24
_BLOCK = 8 * int(FS)
_NEIGHBOUR_BLOCKS = 12


def to_marks(time_s: Floats) -> Indices:
    return np.round(time_s * FS).astype(np.intp)


def groups_of(count: int) -> list[Indices]:
    """Runs of beats, each just long enough for a template."""
    return np.array_split(np.arange(count), max(1, round(count / _GROUP_BEATS)))


def unit(shapes: Samples) -> Samples:
    """Tapered and of length 1 over (channel, time, column)."""
    tapered = shapes * TAPER
    return tapered / (np.sqrt((tapered**2).sum(axis=(-3, -2, -1), keepdims=True)) + 1e-9)


def wide_cuts(conditioned: Samples, marks: Indices, reach: int) -> Samples:
    """As `cut_beats`, with `reach` more samples on each side."""
    around = np.arange(OFFSETS[0] - reach, OFFSETS[-1] + reach + 1)
    return np.moveaxis(conditioned.take(marks[:, None] + around, axis=1, mode="clip"), 1, 0)


def likeness(cuts: Samples, template: Samples) -> Samples:
    """The correlation, -1 to 1, of each wide cut with the template at every shift, as (cut, shift)."""
    channels, length, columns = template.shape
    shifts = cuts.shape[2] - length + 1
    rows = np.arange(shifts)[:, None]
    sliding = np.zeros((shifts, channels, cuts.shape[2], columns), np.float32)
    sliding[rows, :, rows + np.arange(length)] = np.moveaxis(unit(template) * TAPER, 0, 1)
    window = np.zeros((shifts, cuts.shape[2]), np.float32)
    window[rows, rows + np.arange(length)] = TAPER[:, 0] ** 2
    energy = np.einsum("bctk,bctk->bt", cuts, cuts) @ window.T
    return cuts.reshape(len(cuts), -1) @ sliding.reshape(shifts, -1).T / np.sqrt(energy + 1e-9)


def mean_beat(conditioned: Samples, marks: Indices, weights: Floats, reach: int = 0) -> Samples:
    shares = (weights / (weights.sum() + 1e-9)).astype(np.float32)
    return np.tensordot(shares, wide_cuts(conditioned, marks, reach), axes=1)


def align_within(conditioned: Samples, marks: Indices, weights: Floats, support: Samples) -> Indices:
    """Move the marks of one group to the wave that most of them are on. `support` scores each mark's shifts."""
    reach = support.shape[1] // 2
    cuts, moved = wide_cuts(conditioned, marks, reach), marks
    for _ in range(3):
        scores = likeness(cuts, mean_beat(conditioned, moved, weights)) + support
        moved = marks + scores.argmax(axis=1) - reach
    return moved


def best_path(merits: Floats, links: Floats) -> Indices:
    """One shift for each group (Viterbi). `links[g]` scores each change of shift, from -n to n, from group g to g+1."""
    states = np.arange(merits.shape[1])
    change = np.clip(states[:, None] - states + links.shape[1] // 2, 0, links.shape[1] - 1)
    total, came_from = merits[0], []
    for merit, link in zip(merits[1:], links, strict=True):
        options = total + link[change]
        came_from.append(options.argmax(axis=1))
        total = options.max(axis=1) + merit
    path = [int(total.argmax())]
    for choices in reversed(came_from):
        path.append(int(choices[path[-1]]))
    return np.array(path[::-1])


def links_between(wide_templates: Samples) -> Floats:
    """How alike each group's template is to the one before, at each shift."""
    reach = (wide_templates.shape[2] - len(OFFSETS)) // 2
    links = np.zeros((len(wide_templates) - 1, 2 * reach + 1))
    for index in range(len(links)):
        links[index] = likeness(wide_templates[index + 1][None], wide_templates[index][:, reach:-reach])[0]
    return links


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
        held, firsts = np.unique(owners[order], return_index=True)
        self.members = list(zip(held.tolist(), np.split(order, firsts)[1:], strict=True))
        """Each block that has marks, with their indices."""
        for block, own in self.members:
            self._sums[block] = mean_beat(conditioned, marks[own], weights[own]) * weights[own].sum()
        self._shapes = unit(self._sums).reshape(blocks, -1)

    def block_of(self, marks: Indices) -> Indices:
        return np.clip((marks + _BLOCK // 2) // _BLOCK, 0, len(self._sums) - 1)

    def template(self, block: int) -> Samples:
        near = np.arange(max(block - _NEIGHBOUR_BLOCKS, 0), min(block + _NEIGHBOUR_BLOCKS + 1, len(self._sums)))
        resemblance = np.maximum(self._shapes[near] @ self._shapes[block], 0.1) ** 2
        weights = np.where(near == block, 1e-4, resemblance * np.exp(-np.abs(near - block) / 5))
        return np.tensordot(weights.astype(np.float32), self._sums[near], axes=1)

    def hint(self, part: slice) -> Samples:
        """The match with the templates, each fading into the next."""
        hint = np.zeros((part.stop - part.start, self._conditioned.shape[2]), np.float32)
        for block in range(part.start // _BLOCK, (part.stop - 1) // _BLOCK + 2):
            centre = block * _BLOCK
            start, stop = max(centre - _BLOCK, part.start), min(centre + _BLOCK, part.stop)
            first = max(start + OFFSETS[0], 0)
            match = conditioning.match_template(self._conditioned[:, first : stop + OFFSETS[-1]], self.template(block))
            fade = np.clip(1.5 - 2 * np.abs(np.arange(start, stop) - centre) / _BLOCK, 0, 1)
            hint[start - part.start : stop - part.start] += fade[:, None] * match[start - first : stop - first]
        return hint
