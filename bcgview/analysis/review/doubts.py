"""Every reason to doubt a beat, or the lack of one."""

from __future__ import annotations

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.analysis.intervals import LONGEST_INTERVAL_S, running_median
from bcgview.analysis.review.evidence import CONTEXT_S, FEWEST_BEATS, Evidence, Pace, Source, Testimony, testimonies
from bcgview.analysis.review.shapes import leftover_beats, likeness_to_neighbours
from bcgview.analysis.scoring import TOLERANCE_S
from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK, R_TRACK, Beats, BeatType, distance_to_nearest_s, nearest_index
from bcgview.core.labels import Labels
from bcgview.core.pairing import pair_r_with_j
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.stretches import Stretches, inside, merge_stretches

LEAST_DOUBT = 0.01
CLEARANCE_S = 0.1
"""A stretch in doubt ends this far from the beats on either side."""
_FARTHEST_S = 1.5
_BEAT_REACH_S = 0.4
_LIKENESS_BEATS = 41
_QUIET_LEFTOVER = 0.25
_MOST_HABITUAL_DOUBT = 0.08


class Reason(IntEnum):
    LOW_CONFIDENCE = 0
    LONG_INTERVAL = 1
    SHORT_INTERVAL = 2
    ODD_SHAPE = 3
    NO_R = 4
    NO_J = 5
    OTHERS_LACK_IT = 6
    OTHERS_HAVE_ONE = 7
    NO_BEATS = 8
    UNMARKED_WAVE = 9
    ODD_DELAY = 10


Doubts = NDArray[Any]
"""Rows of DOUBT."""
DOUBT = np.dtype(
    [
        ("time_s", "f8"),
        ("start_s", "f8"),  # From here to end_s is what a person has to look at.
        ("end_s", "f8"),
        ("doubt", "f8"),  # 0 to 1: roughly the chance that a label is wrong.
        ("reason", "u1"),
        ("value", "f8"),  # The confidence, the interval or the delay.
        ("usual", "f8"),
    ]
)


def find_doubts(
    evidence: Evidence,
    labels: Labels,
    start_s: float = -np.inf,
    end_s: float = np.inf,
    progress: Progress = no_progress,
) -> Doubts:
    """Those from `start_s` up to `end_s`, without any that a person has settled."""
    beats = labels.beats(evidence.track).between(start_s - CONTEXT_S, end_s + CONTEXT_S)
    blind = evidence.blind(labels)
    found = [_holes(labels.beats(evidence.track).time_s, blind, start_s, end_s)]
    if len(beats) >= FEWEST_BEATS:
        heard = testimonies(evidence, labels, beats.time_s)
        backing = np.max([np.zeros(len(beats)), *(_backing(each) for each in heard)], axis=0)
        pace = Pace.of(beats.time_s, blind, labels)
        found += _of_beats(evidence, labels, beats, backing, heard, part_of(progress, 0, 0.4))
        found += _of_intervals(evidence, beats, heard, pace, part_of(progress, 0.4, 1))
        found += [_unanswered(beats.time_s, each) for each in heard if each.source is not Source.BCG]
    doubts = np.concatenate(found)
    doubts = doubts[(doubts["time_s"] >= start_s) & (doubts["time_s"] < end_s)]
    doubts = doubts[~inside(labels.deleted(evidence.track), doubts["time_s"])]
    return outside(doubts, merge_stretches(np.vstack([blind, labels.reviewed(evidence.track)])))


def _rows(reason: Reason, doubt: Floats, where_s: tuple[Floats, Floats, Floats], *figures: ArrayLike) -> Doubts:
    """`where_s` is the time in doubt and the bounds that its stretch keeps clear of."""
    kept = doubt >= LEAST_DOUBT
    time_s, before_s, after_s = (each[kept] for each in where_s)
    rows = np.zeros(len(time_s), DOUBT)
    rows["time_s"], rows["doubt"], rows["reason"] = time_s, doubt[kept], reason
    rows["start_s"] = (before_s + CLEARANCE_S).clip(time_s - _FARTHEST_S, time_s - CLEARANCE_S / 2)
    rows["end_s"] = (after_s - CLEARANCE_S).clip(time_s + CLEARANCE_S / 2, time_s + _FARTHEST_S)
    for name, figure in zip(("value", "usual"), figures, strict=False):
        rows[name] = np.broadcast_to(figure, kept.shape)[kept]
    return rows


def _backing(testimony: Testimony) -> Floats:
    """How much of a beat's doubt a partner takes away. One wave can fool two detectors, but not two sensors."""
    return testimony.backed * testimony.trust * (0.4 if testimony.source is Source.RUN else 0.97)


def _of_beats(
    evidence: Evidence, labels: Labels, beats: Beats, backing: Floats, heard: list[Testimony], progress: Progress
) -> list[Doubts]:
    time_s = beats.time_s
    unsure = 1 - np.nan_to_num(beats.confidence, nan=1.0)
    # A detector that is never quite sure says nothing by that.
    unsure -= np.minimum(running_median(unsure, _LIKENESS_BEATS), _MOST_HABITUAL_DOUBT)
    # The less sure a mark, the farther from it the real beat may be.
    reach_s = _BEAT_REACH_S * np.interp(unsure, (0.05, 0.25), (1, 1.45))
    where_s = (time_s, time_s - reach_s, time_s + reach_s)
    undecided = ~beats.is_decided
    open_to_doubt = undecided * (1 - backing)
    found = [_rows(Reason.LOW_CONFIDENCE, open_to_doubt * unsure, where_s, beats.confidence)]
    # An odd QRS is an ectopic beat far more often than a mistake, and those are typed in the clusters.
    if evidence.track == J_TRACK and evidence.channels:
        alike = likeness_to_neighbours(evidence.channels, time_s, progress)
        usual = running_median(alike, _LIKENESS_BEATS)
        odd = np.interp(alike / usual.clip(0.3), (0.0, 0.5, 0.8), (0.4, 0.06, 0.0))
        odd *= np.where(np.isnan(beats.confidence), 1.0, 0.25)  # A confidence has weighed the shape already.
        odd *= usual.clip(0)
        found.append(_rows(Reason.ODD_SHAPE, open_to_doubt * odd * (beats.type == BeatType.NORMAL), where_s))
    for each in heard:
        alone = undecided * ~each.backed * each.trust
        if each.source is Source.ECG:
            found.append(_unbacked_by_ecg(labels.beats(R_TRACK).time_s, 0.95 * alone, where_s))
        elif each.source is Source.RUN:
            found.append(_rows(Reason.OTHERS_LACK_IT, 0.4 * alone * (1 - backing), where_s))
    return found


def _unbacked_by_ecg(r_s: Floats, doubt: Floats, where_s: tuple[Floats, Floats, Floats]) -> Doubts:
    """A beat that the traces link to an R-peak has a partner, but at an odd delay."""
    time_s = where_s[0]
    r, j = pair_r_with_j(r_s, time_s)
    delay_s, usual_s = np.zeros((2, len(time_s)))
    if len(j):
        delay_s[j] = time_s[j] - r_s[r]
        usual_s[j] = running_median(delay_s[j], _LIKENESS_BEATS)
    rows = _rows(Reason.NO_R, doubt, where_s, delay_s, usual_s)
    rows["reason"][rows["value"] > 0] = Reason.ODD_DELAY
    return rows


def _of_intervals(
    evidence: Evidence, beats: Beats, heard: list[Testimony], pace: Pace, progress: Progress
) -> list[Doubts]:
    first_s, second_s = beats.time_s[:-1], beats.time_s[1:]
    length_s, middle_s = second_s - first_s, (first_s + second_s) / 2
    ratio = length_s / pace.usual_s
    deviations = np.abs(np.log(ratio)) / pace.spread
    surprise = np.interp(deviations, (2.5, 6.0), (0, 1))
    normal, by_hand = beats.type == BeatType.NORMAL, beats.is_decided
    open_to_doubt = pace.is_whole.astype(np.float64)
    for each in heard:
        backing, has_none_between = _backing(each), np.diff(nearest_index(each.expected_s, beats.time_s)) == 1
        open_to_doubt *= 1 - np.minimum(backing[:-1], backing[1:]) * has_none_between

    # A missed beat about doubles an interval, and a false one splits it. An early beat and its pause do neither.
    long = surprise * np.interp(ratio, (1.45, 1.85), (0, 0.8)) * (length_s <= LONGEST_INTERVAL_S)
    long *= np.interp(np.r_[1, ratio[:-1]], (0.75, 0.9), (0.15, 1))
    joined = np.minimum(np.r_[ratio[1:], np.inf], np.r_[np.inf, ratio[:-1]]) + ratio
    short = surprise * np.interp(joined, (1.1, 1.35), (0.4, 0)) * np.interp(ratio, (0.6, 0.8), (1, 0))
    hidden = np.zeros(len(ratio))
    if evidence.track == J_TRACK:
        # A mark on the wrong wave looks like an early beat. Without a confidence, nothing else would tell.
        unrated = np.isnan(beats.confidence[:-1] + beats.confidence[1:])
        short = np.maximum(short, surprise * np.interp(ratio, (0.7, 0.9), (1, 0)) * 0.2 * unrated)
        if evidence.channels:
            hidden = _chance_of_hidden_beat(
                leftover_beats(evidence.channels, beats.time_s, progress), ratio, deviations
            )
    short *= open_to_doubt * (normal[:-1] & normal[1:] & ~(by_hand[:-1] & by_hand[1:]))
    hidden *= open_to_doubt * (length_s <= LONGEST_INTERVAL_S)
    between_s, around_s = (middle_s, first_s, second_s), (middle_s, first_s - _BEAT_REACH_S, second_s + _BEAT_REACH_S)
    return [
        _rows(Reason.LONG_INTERVAL, long * open_to_doubt * normal[:-1], between_s, length_s, pace.usual_s),
        _rows(Reason.SHORT_INTERVAL, short, around_s, length_s, pace.usual_s),
        _rows(Reason.UNMARKED_WAVE, hidden, between_s),
    ]


def _chance_of_hidden_beat(height: Floats, ratio: Floats, deviations: Floats) -> Floats:
    """A long interval makes a leftover wave likelier to be a beat; without a wave it counts for nothing here."""
    # Noise leaves such waves in every interval; only what stands out from them counts.
    height = height - (running_median(height, _LIKENESS_BEATS) - _QUIET_LEFTOVER).clip(0)
    # The pause after a clearly early beat makes up for it, and is not long by that much.
    made_up = np.r_[0, ((1 - ratio).clip(0) * (deviations > 4))[:-1]]
    log_odds = -7 + 4.8 * height + 8.4 * np.log((ratio - made_up).clip(1, 2)) + np.log1p(deviations * (ratio > 1))
    return np.interp(height, (0.12, 0.22), (0, 0.9)) / (1 + np.exp(-log_odds))


def _unanswered(time_s: Floats, testimony: Testimony) -> Doubts:
    """A witness's beats for which we have none."""
    expected_s = testimony.expected_s
    lonely = distance_to_nearest_s(time_s, expected_s) > TOLERANCE_S
    doubt = lonely * testimony.sureness * np.interp(expected_s, time_s, testimony.trust, left=0, right=0)
    where_s = (expected_s, expected_s - _BEAT_REACH_S, expected_s + _BEAT_REACH_S)
    if testimony.source is Source.ECG:
        return _rows(Reason.NO_J, 0.95 * doubt, where_s)
    return _rows(Reason.OTHERS_HAVE_ONE, 0.4 * doubt, where_s)


def _holes(time_s: Floats, blind: Stretches, start_s: float, end_s: float) -> Doubts:
    """A doubt for each second of every long stretch that has a signal but no beats."""
    if not len(time_s):
        return np.zeros(0, DOUBT)
    edges_s = np.sort(np.r_[time_s, blind.ravel()[1:-1]])
    holes = np.column_stack([edges_s[:-1], edges_s[1:]])[np.diff(edges_s) > LONGEST_INTERVAL_S]
    holes = holes[~inside(blind, holes.mean(axis=1)) & (holes[:, 1] > start_s) & (holes[:, 0] < end_s)]
    length_s = np.diff(holes)[:, 0]
    counts = length_s.astype(np.intp)
    hole = np.repeat(np.arange(len(holes)), counts)
    share = (np.arange(len(hole)) - (np.cumsum(counts) - counts)[hole] + 0.5) / counts[hole]
    where_s = (holes[hole, 0] + share * length_s[hole], holes[hole, 0], holes[hole, 1])
    # Minutes without beats were never detected, or cannot be; they are not mended beat by beat.
    return _rows(Reason.NO_BEATS, np.interp(length_s, (20, 60), (0.8, 0.0))[hole], where_s, length_s[hole])


def outside(doubts: Doubts, closed: Stretches) -> Doubts:
    """Those that lie in no closed stretch, cut back from them. `closed` is merged, and reaches both infinities."""
    doubts = doubts[~inside(closed, doubts["time_s"])]
    following = np.searchsorted(closed[:, 0], doubts["time_s"], side="right")
    doubts["start_s"] = np.maximum(doubts["start_s"], closed[following - 1, 1])
    doubts["end_s"] = np.minimum(doubts["end_s"], closed[following, 0])
    return doubts
