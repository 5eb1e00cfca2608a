"""The intervals between beats, and which of them each measure may use."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.analysis.rhythm.spans import overlap_s, rhythm_spans
from bcgview.analysis.sanity import suspect_stretches
from bcgview.core.beats import Beats, BeatType, Origin
from bcgview.core.labels import Labels
from bcgview.core.recording import Recording
from bcgview.core.segments import UNUSABLE_KINDS, SegmentKind, extents
from bcgview.core.stretches import Stretches, merge_stretches, overlapping, without
from bcgview.core.tracks import TRACKS
from bcgview.plugin.api import EPOCH_S

LONGEST_INTERVAL_S = 3.0
"""Anything longer is a hole in the beats."""
_SHORTEST_INTERVAL_S = 0.25
_LONGEST_COMPENSATION = 1.8
"""In usual cycles. A longer pause after an ectopic beat may hide a missed beat."""
_NEIGHBOURS = 11
_SPREAD_NEIGHBOURS = 61


@dataclass(frozen=True, eq=False)
class Intervals:
    """Ascending times from one beat, or one breath, to the next. Two are successive if they share an edge."""

    start_s: NDArray[np.float64]
    end_s: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.start_s)

    def __getitem__(self, index: NDArray[np.bool_] | NDArray[np.intp] | slice) -> Intervals:
        return Intervals(self.start_s[index], self.end_s[index])

    @property
    def length_s(self) -> NDArray[np.float64]:
        return self.end_s - self.start_s

    @property
    def middle_s(self) -> NDArray[np.float64]:
        return (self.start_s + self.end_s) / 2

    @property
    def successive(self) -> NDArray[np.bool_]:
        """For each but the last: does the next begin where it ends?"""
        return self.end_s[:-1] == self.start_s[1:]

    def outside(self, stretches: ArrayLike) -> Intervals:
        """Those that meet none of the stretches."""
        return self[~overlapping(stretches, self.start_s, self.end_s)]

    def within(self, stretches: ArrayLike) -> Intervals:
        """Those that lie wholly in one of the stretches."""
        merged = merge_stretches(stretches)
        holder = np.searchsorted(merged[:, 0], self.start_s, side="right")
        return self[self.end_s <= np.r_[-np.inf, merged[:, 1]][holder]]


def gaps_of(recording: Recording, track: str) -> Stretches:
    """Where every channel that a track's beats come from lacks samples."""
    if recording.is_beat_list and not recording.with_role(TRACKS[track].role):
        return recording.channels[0].gaps
    channels = [channel.mended for channel in recording.with_role(TRACKS[track].role)]
    if not channels:
        return np.empty((0, 2))
    edges_s = np.unique(np.concatenate([channel.gaps.ravel() for channel in channels]))
    pieces = np.column_stack([edges_s[:-1], edges_s[1:]])
    middle_s = pieces.mean(axis=1)
    return merge_stretches(pieces[np.all([overlapping(each.gaps, middle_s, middle_s) for each in channels], axis=0)])


def excluded_stretches(recording: Recording, labels: Labels, track: str) -> Stretches:
    """What no interval may cross: gaps, unusable spans, and what may be no heart. `trust` builds on it."""
    spans = labels.segments.stretches(*UNUSABLE_KINDS)
    if not TRACKS[track].heeds_unusable_spans:
        # That the BCG could not be read says nothing about the ECG.
        # Nor does movement, if the R-peaks' own confidences say how the lead fared.
        beats = labels.beats(track)
        says_so = np.isfinite(beats.confidence[beats.origin == Origin.AUTO]).any()
        kinds = UNUSABLE_KINDS if says_so else (SegmentKind.UNREADABLE,)
        spans = without(spans, labels.segments.stretches(*kinds, origin=Origin.AUTO))
    suspect = suspect_stretches(recording, labels, track), misplaced_in_list(recording, labels, track)
    return merge_stretches(np.vstack([gaps_of(recording, track), spans, *suspect]))


def misplaced_in_list(recording: Recording, labels: Labels, track: str) -> Stretches:
    """With no signal to check a list by, its beats are wrong where the screening could not read them."""
    if not recording.is_beat_list:
        return np.empty((0, 2))
    unread = extents(span for span in rhythm_spans(labels, "unreadable") if span.origin is Origin.AUTO)
    # An epoch that the list leaves half empty is unreadable for that alone.
    start_s = np.arange(0, recording.duration_s, EPOCH_S)
    end_s = np.minimum(start_s + EPOCH_S, recording.duration_s)
    listed_s = end_s - start_s - overlap_s(gaps_of(recording, track), start_s, end_s)
    sparse = np.column_stack([start_s, end_s])[listed_s < 0.75 * EPOCH_S]
    return without(unread, np.vstack([sparse, labels.reviewed(track)]))


def beat_intervals(time_s: NDArray[np.float64], excluded: ArrayLike = ()) -> Intervals:
    """Every interval between ascending beats that crosses nothing excluded and is no hole."""
    every = Intervals(time_s[:-1], time_s[1:])
    return every[every.length_s <= LONGEST_INTERVAL_S].outside(excluded)


def without_outliers(intervals: Intervals, ectopic_s: ArrayLike = ()) -> Intervals:
    """Drop what a missed or a doubled beat leaves behind. The more irregular the rhythm, the more is let through.

    The short interval before a beat at `ectopic_s`, and the long one after it, are real: to drop one biases the rate.
    """
    outlier = _is_outlier(intervals, *_against_neighbours(intervals))
    if np.size(ectopic_s) and len(intervals) > 1:
        length_s = intervals.length_s
        # In bigeminy no single interval is the usual one.
        cycles = length_s / running_median((length_s + np.roll(length_s, 1)) / 2, _NEIGHBOURS)
        is_early = np.isin(intervals.end_s, ectopic_s) & (cycles < 1)
        is_pause = np.isin(intervals.start_s, ectopic_s) & (cycles < _LONGEST_COMPENSATION)
        outlier &= ~(is_early | is_pause) | (length_s < _SHORTEST_INTERVAL_S)
    return intervals[~outlier]


def normal_intervals(beats: Beats, excluded: ArrayLike = ()) -> Intervals:
    """The intervals for HRV: between two normal beats, and no outliers.

    A beat is not normal if it is typed otherwise or, because detectors do not type beats, if it is further out of
    step than the rhythm's own swing explains: by 20 %, or 12 % early with a pause after it.
    """
    intervals = beat_intervals(beats.time_s, excluded)
    departure, spread = _against_neighbours(intervals)
    outlier = _is_outlier(intervals, departure, spread)
    out_of_step = np.abs(departure) > np.clip(4 * spread, np.log(1.2), np.log(1 / 0.7))
    hurried = departure[:-1] < -np.maximum(np.log(1 / 0.88), 4 * spread[:-1])
    out_of_step[:-1] |= hurried & intervals.successive & (departure[1:] > np.maximum(np.log(1.08), 2 * spread[1:]))
    # The pause after a premature beat ends in a normal one.
    out_of_step[1:] &= ~(out_of_step[:-1] & (departure[:-1] < 0) & (departure[1:] > 0))
    abnormal = beats.type != BeatType.NORMAL
    first = np.searchsorted(beats.time_s, intervals.start_s)
    abnormal[first[out_of_step] + 1] = True
    return intervals[~(outlier | abnormal[first] | abnormal[first + 1])]


def running_median(values: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    from scipy import ndimage

    if len(values) <= count:
        return np.full(len(values), np.median(values) if len(values) else np.nan)
    return ndimage.median_filter(values, count, mode="mirror")


def _against_neighbours(intervals: Intervals) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The logarithm of each interval over its neighbours' median, and the robust standard deviation of that."""
    logarithm = np.log(intervals.length_s)
    departure = logarithm - running_median(logarithm, _NEIGHBOURS)
    return departure, 1.4826 * running_median(np.abs(departure), _SPREAD_NEIGHBOURS)


def _is_outlier(intervals: Intervals, departure: NDArray[np.float64], spread: NDArray[np.float64]) -> NDArray[np.bool_]:
    limit = np.clip(4 * spread, np.log(1.45), np.log(2.2))
    too_short = (departure < -limit) | (intervals.length_s < _SHORTEST_INTERVAL_S)
    # A false beat splits an interval in two, and the longer part is wrong as well.
    joined = np.exp(departure[:-1]) + np.exp(departure[1:])
    split = intervals.successive & (too_short[:-1] | too_short[1:]) & (np.abs(joined - 1) < 0.15)
    outlier = too_short | (departure > limit)
    outlier[:-1] |= split
    outlier[1:] |= split
    return outlier
