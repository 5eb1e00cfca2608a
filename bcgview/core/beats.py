"""Heartbeats as sorted arrays."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

J_TRACK = "J"
R_TRACK = "R"
J_FROM_R = "J from R"
"""The author of a J-peak placed from an R-peak, until a person accepts it."""


class _Coded(IntEnum):
    """The numbers are stored in project files: add to them, never change them."""

    @classmethod
    def _missing_(cls, value: object) -> Self | None:
        """A code that a later release has added is kept as it is."""
        if not (isinstance(value, int | np.integer) and 0 <= value < 256):
            return None
        code = int.__new__(cls, value)
        code._name_, code._value_ = f"UNKNOWN_{value}", int(value)
        return code

    @property
    def label(self) -> str:
        """The spelling in exports."""
        return self.name.lower().replace("_", "-")


class BeatType(_Coded):
    NORMAL = 0
    PVC = 1
    OTHER_ECTOPIC = 2
    UNCERTAIN = 3


class Origin(_Coded):
    AUTO = 0
    HUMAN = 1
    IMPORTED = 2
    FROM_ECG = 3
    """A J-peak placed from an R-peak. Accepting it does not make it independent of the ECG, so it stays this."""
    MOVED_ALIKE = 4
    """A detector's beat, moved with many others to the wave that a person chose."""


@dataclass(frozen=True, eq=False)
class Beats:
    """Parallel arrays, strictly ascending in time. Build them with `Beats.at`; never change them in place."""

    time_s: NDArray[np.float64]
    confidence: NDArray[np.float64]
    """0 to 1; NaN is unknown."""
    type: NDArray[np.uint8]
    origin: NDArray[np.uint8]
    author: NDArray[np.object_]
    """The rater, the detector, or the file that the beat came from."""

    @classmethod
    def at(
        cls,
        time_s: ArrayLike = (),
        confidence: ArrayLike = np.nan,
        type: ArrayLike = BeatType.NORMAL,
        origin: ArrayLike = Origin.AUTO,
        author: ArrayLike = "",
    ) -> Beats:
        """Beats in any order; each other field is one value or one for each beat. Of equal times the first is kept."""
        given_s = np.asarray(time_s, dtype=np.float64).reshape(-1)
        if not np.isfinite(given_s).all():
            raise ValueError("beat times must be finite")
        sorted_s, order = np.unique(given_s, return_index=True)

        def column(values: ArrayLike, dtype: Any) -> NDArray[Any]:
            return np.broadcast_to(np.asarray(values, dtype=dtype), given_s.shape)[order]

        return cls(
            sorted_s,
            column(confidence, np.float64),
            column(type, np.uint8),
            column(origin, np.uint8),
            column(author, object),
        )

    def _columns(self) -> tuple[NDArray[Any], ...]:
        return self.time_s, self.confidence, self.type, self.origin, self.author

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """Each beat's fields as plain Python values."""
        return zip(*(column.tolist() for column in self._columns()), strict=True)

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, index: slice | NDArray[Any]) -> Beats:
        """A slice, a mask, or ascending indices."""
        return Beats(
            self.time_s[index], self.confidence[index], self.type[index], self.origin[index], self.author[index]
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Beats) and all(
            np.array_equal(ours, theirs, equal_nan=ours is self.confidence)
            for ours, theirs in zip(self._columns(), other._columns(), strict=True)
        )

    def between(self, start_s: float, end_s: float) -> Beats:
        """From `start_s` up to, but without, `end_s`."""
        return self[self.time_s.searchsorted(start_s) : self.time_s.searchsorted(end_s)]

    def nearest(self, time_s: float, within_s: float = np.inf) -> Beats:
        """The closest beat, or no beats if none is within reach."""
        if not len(self):
            return self
        index = int(nearest_index(self.time_s, time_s))
        return self[index : index + int(abs(self.time_s[index] - time_s) <= within_s)]

    def changed(self, **fields: ArrayLike) -> Beats:
        """The same beats with other values in the named fields."""
        return Beats.at(**(vars(self) | fields))

    @property
    def is_decided(self) -> NDArray[np.bool_]:
        """For each beat: did a person place it, or accept it by itself?"""
        accepted = (self.origin == Origin.FROM_ECG) & (self.confidence == 1)
        accepted[accepted] = self.author[accepted] != J_FROM_R
        return accepted | (self.origin == Origin.HUMAN)

    def decided_by(self, author: str) -> Beats:
        """The same beats as a person's decision."""
        origin = np.where(self.origin == Origin.FROM_ECG, Origin.FROM_ECG, Origin.HUMAN)
        return self.changed(confidence=1.0, origin=origin, author=author)

    def shifted(self, by_s: float) -> Beats:
        return self.changed(time_s=self.time_s + by_s)

    def without(self, other: Beats) -> Beats:
        """Drop the beats at exactly the times of `other`, all of which must be here."""
        if not len(other):
            return self
        index = np.searchsorted(self.time_s, other.time_s)
        if index[-1] >= len(self) or not np.array_equal(self.time_s[index], other.time_s):
            raise ValueError("cannot remove a beat that is not in the track")
        keep = np.ones(len(self), dtype=bool)
        keep[index] = False
        return self[keep]

    def replaced(self, removed: Beats, added: Beats) -> Beats:
        """As `without` and then `merged`, but a night's columns are copied only once."""
        touched_s = np.concatenate([removed.time_s, added.time_s])
        if not len(touched_s):
            return self
        first, stop = self.time_s.searchsorted(touched_s.min()), self.time_s.searchsorted(touched_s.max(), "right")
        pairs = zip(self._columns(), self[first:stop].without(removed).merged(added)._columns(), strict=True)
        return Beats(*(np.concatenate([ours[:first], middle, ours[stop:]]) for ours, middle in pairs))

    def absent_from(self, other: Beats) -> Beats:
        """Those that `other` lacks, or holds with another value in some field."""
        if not len(other):
            return self
        twins = other[nearest_index(other.time_s, self.time_s)]
        same = [ours == theirs for ours, theirs in zip(self._columns(), twins._columns(), strict=True)]
        same[1] |= np.isnan(self.confidence) & np.isnan(twins.confidence)
        return self[~np.all(same, axis=0)]

    def merged(self, other: Beats) -> Beats:
        """Both sets together; no time may be in both."""
        if not len(other):
            return self
        index = np.searchsorted(self.time_s, other.time_s)
        pairs = zip(self._columns(), other._columns(), strict=True)
        both = Beats(*(np.insert(ours, index, theirs) for ours, theirs in pairs))
        if (np.diff(both.time_s) <= 0).any():
            raise ValueError("two beats cannot have the same time")
        return both


def nearest_index(sorted_s: NDArray[np.float64], to_s: ArrayLike) -> NDArray[np.intp]:
    """For each of `to_s`, the index of the closest of `sorted_s`, which must not be empty."""
    wanted_s = np.asarray(to_s, dtype=np.float64)
    after = np.minimum(np.searchsorted(sorted_s, wanted_s), len(sorted_s) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(np.abs(wanted_s - sorted_s[before]) <= np.abs(sorted_s[after] - wanted_s), before, after)


def distance_to_nearest_s(sorted_s: NDArray[np.float64], to_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each of `to_s`, how far the closest of `sorted_s` is; infinite if there are none."""
    if not len(sorted_s):
        return np.full(len(to_s), np.inf)
    return np.abs(sorted_s[nearest_index(sorted_s, to_s)] - to_s)
