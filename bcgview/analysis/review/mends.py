"""The likely mend of a doubtful place, and the change that settles it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bcgview.analysis.landmarks import snap_to_turn
from bcgview.analysis.review.evidence import CONTEXT_S, FEWEST_BEATS, Evidence, Pace, Source, Testimony, testimonies
from bcgview.analysis.review.places import Place
from bcgview.analysis.review.shapes import STEP_S, likeness_over_time
from bcgview.analysis.scoring import TOLERANCE_S, match_beats
from bcgview.core.arrays import Floats
from bcgview.core.beat_edits import SAME_BEAT_S
from bcgview.core.beats import Beats, BeatType, Origin, distance_to_nearest_s, nearest_index
from bcgview.core.labels import Change, Labels, TrackChange
from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.span_edits import span_change
from bcgview.core.stretches import inside

_EXAMPLES = 30
_MOVE_REACH_S = 0.35
_NOISE_LIKENESS = 0.45
# The weights below are in natural logarithms of the odds that there is a beat.
_NEWCOMER = -1.5
_INCUMBENT = 1.5
_ECTOPIC_COST = 2.0
_CERTAIN = 1000.0
_LIKENESS_WEIGHT = 5.0
_WITNESS_WEIGHT = {Source.ECG: 12.0, Source.BCG: 2.0, Source.RUN: 1.5}


@dataclass(frozen=True)
class Mend:
    """False if the labels are most likely right as they are."""

    add_s: tuple[float, ...] = ()
    remove_s: tuple[float, ...] = ()
    from_ecg_s: tuple[float, ...] = ()
    """Those of `add_s` that an R-peak speaks for."""

    def __bool__(self) -> bool:
        return bool(self.add_s or self.remove_s)

    def wording(self, track: str) -> str:
        """Such as "move 1 J-peak, delete 2"."""
        moved = len(_moves(self)[0])
        counts = {"move": moved, "add": len(self.add_s) - moved, "delete": len(self.remove_s) - moved}
        parts = [(verb, count) for verb, count in counts.items() if count]
        words = [f"{verb} {count}" for verb, count in parts]
        if parts:
            words[0] += f" {track}-peak{'s' * (parts[0][1] > 1)}"
        return ", ".join(words)


def propose_mend(evidence: Evidence, labels: Labels, place: Place) -> Mend:
    """The likeliest beats of a place, by shape, rhythm and witnesses. A person's own edits stand."""
    beats = labels.beats(place.track).between(place.start_s - CONTEXT_S, place.end_s + CONTEXT_S)
    if len(beats) < FEWEST_BEATS:
        return Mend()
    present = beats.between(place.start_s, place.end_s)
    evidence, heard = evidence.at(place.middle_s), testimonies(evidence, labels, beats.time_s)
    time_s, gain = _candidates(evidence, labels, place, beats, heard)
    pace = Pace.of(beats.time_s, evidence.blind(labels), labels)
    here = int(nearest_index(beats.time_s[1:], place.middle_s))
    usual_s, spread = float(pace.usual_s[here]), float(pace.spread[here])
    before_s = beats.between(place.start_s - 2 * usual_s, place.start_s).time_s[-1:]
    after_s = beats.between(place.end_s, place.end_s + 2 * usual_s).time_s[:1]
    nodes_s = np.r_[before_s if len(before_s) else place.start_s, time_s, after_s if len(after_s) else place.end_s]
    length_s = nodes_s - nodes_s[:, None]
    # With no beat on a side, the place's edge stands in for one, and only a long way from it costs.
    if not len(before_s):
        length_s[0] = length_s[0].clip(usual_s)
    if not len(after_s):
        length_s[:, -1] = length_s[:, -1].clip(usual_s)
    chosen_s = nodes_s[_best_path(np.r_[0, gain, 0], _interval_cost(length_s, usual_s, spread))]
    add_s = np.setdiff1d(chosen_s, beats.time_s)
    from_ecg = np.zeros(len(add_s), dtype=bool)
    for each in heard:
        if each.source is Source.ECG:
            from_ecg = distance_to_nearest_s(each.expected_s, add_s) <= TOLERANCE_S
    if evidence.channels:
        add_s = np.array([snap_to_turn(evidence.channels[0], each_s, STEP_S) for each_s in add_s.tolist()])
    remove_s = np.setdiff1d(present.time_s[~present.is_decided], chosen_s)
    return Mend(tuple(add_s.tolist()), tuple(remove_s.tolist()), tuple(add_s[from_ecg].tolist()))


def settle(labels: Labels, place: Place, mend: Mend, author: str) -> Change:
    """Make the mend, if any, and mark the place as reviewed on its own track alone."""
    beats = labels.beats(place.track).between(place.start_s, place.end_s)
    removed = beats[np.isin(beats.time_s, mend.remove_s)]
    types = np.full(len(mend.add_s), BeatType.NORMAL)
    to, moved = _moves(mend)
    types[to] = removed.type[moved]
    origins = np.where(np.isin(mend.add_s, mend.from_ecg_s), Origin.FROM_ECG, Origin.HUMAN)
    added = Beats.at(mend.add_s, 1.0, types, origins, author)
    mark = Segment(place.start_s, place.end_s, SegmentKind.REVIEWED, author=author, track=place.track)
    description = mend.wording(place.track) or f"keep the {place.track}-peaks"
    change = span_change(labels, f"Review: {description}", (), [mark])
    return replace(change, tracks=(TrackChange(place.track, removed, added),)) if mend else change


def _moves(mend: Mend) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    return match_beats(np.array(mend.add_s), np.array(mend.remove_s), _MOVE_REACH_S)


def _candidates(
    evidence: Evidence, labels: Labels, place: Place, beats: Beats, heard: list[Testimony]
) -> tuple[Floats, Floats]:
    """Ascending times at which a beat may be, and how much speaks for each."""
    present = beats.between(place.start_s, place.end_s)
    grid_s = np.arange(place.start_s, place.end_s + STEP_S, STEP_S)
    others = beats.without(present)
    examples_s = np.sort(others.time_s[np.argsort(np.abs(others.time_s - place.middle_s))[:_EXAMPLES]])
    fit, new_s = np.zeros(len(grid_s)), np.empty(0)
    if evidence.channels and len(examples_s) >= FEWEST_BEATS:
        curve, own = likeness_over_time(evidence.channels, examples_s, grid_s)
        usual = max(float(np.median(own)), 0.3)
        fit = _LIKENESS_WEIGHT * (curve / usual - 0.6).clip(-0.6, 0.5)
        least = max(0.6 * usual, _NOISE_LIKENESS)
        new_s = grid_s[1:-1][(curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:]) & (curve[1:-1] > least)]
    # The ECG is the reference: a J-peak may speak for a wave that is found in it, but never places an R-peak.
    for each in (each for each in heard if each.source is not Source.BCG):
        new_s = np.sort(np.r_[new_s, each.expected_s[distance_to_nearest_s(new_s, each.expected_s) > TOLERANCE_S / 2]])
    new_s = new_s[(new_s > place.start_s + 2 * STEP_S) & (new_s < place.end_s - 2 * STEP_S)]
    new_s = new_s[distance_to_nearest_s(beats.time_s, new_s) > TOLERANCE_S / 2]
    new_s = new_s[~inside(np.vstack([labels.deleted(place.track), evidence.missing]), new_s)]

    confidence = np.nan_to_num(present.confidence, nan=0.6).clip(0.3, 0.99)
    # A sure detector has weighed the shape already, and a real ectopic beat has an odd one.
    shape_counts = np.interp(confidence, (0.6, 0.9), (0.6, 0.2))
    prior = _INCUMBENT + np.log(confidence / (1 - confidence)) + shape_counts * np.interp(present.time_s, grid_s, fit)
    prior[present.is_decided] = _CERTAIN
    time_s = np.r_[present.time_s, new_s]
    gain = np.r_[prior, _NEWCOMER + np.interp(new_s, grid_s, fit)]
    for each in heard:
        nearest = nearest_index(each.expected_s, time_s)
        off_s = np.abs(each.expected_s[nearest] - time_s)
        says = np.where(off_s <= TOLERANCE_S, each.sureness[nearest] * (1 - 0.2 * off_s / TOLERANCE_S), -1.0)
        gain += _WITNESS_WEIGHT[each.source] * np.interp(time_s, beats.time_s, each.trust) * says
    order = np.argsort(time_s)
    return time_s[order], gain[order]


def _interval_cost(length_s: Floats, usual_s: float, spread: float) -> Floats:
    """An early beat and its pause cost little, so that no mend irons out a real ectopic beat."""
    ratio = length_s.clip(1e-3) / usual_s
    odd = np.minimum(1.5 * np.log1p((np.log(ratio) / (2 * spread)) ** 2), _ECTOPIC_COST)
    missing = np.interp(spread, (0.08, 0.2), (4, 1)) * (ratio - 1.5).clip(0)
    return odd + missing + 12 * (0.55 - ratio).clip(0) + 50 * (length_s < SAME_BEAT_S)


def _best_path(gain: Floats, cost: Floats) -> list[int]:
    """The nodes between the first and the last that give the most gain, less the cost from each to the next."""
    total, previous = gain.copy(), np.zeros(len(gain), dtype=np.intp)
    for index in range(1, len(gain)):
        reached = total[:index] - cost[:index, index]
        previous[index] = reached.argmax()
        total[index] += reached.max()
    path = [int(previous[-1])]
    while path[-1]:
        path.append(int(previous[path[-1]]))
    return path[-2::-1]
