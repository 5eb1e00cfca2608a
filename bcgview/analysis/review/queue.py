"""The doubtful places of a recording, the most doubtful first."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bcgview.analysis.review import vouching
from bcgview.analysis.review.doubts import Doubts, find_doubts
from bcgview.analysis.review.evidence import Evidence
from bcgview.analysis.review.mends import Mend, propose_mend
from bcgview.analysis.review.places import SERIOUS_FROM, Place, doubt_in, gather_places, reasons_in
from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK
from bcgview.core.labels import Change, Labels
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Channel, Recording
from bcgview.core.stretches import Stretches, inside

_DISTRUSTED_FROM = 0.25
_REACH_S = 30.0
"""How far an edit is taken to change the doubts around it."""


@dataclass(frozen=True, eq=False)
class ReviewQueue:
    """Of one state of the labels. What is settled lies in the labels' reviewed spans, so nothing else is stored."""

    labels: Labels
    evidence: Mapping[str, Evidence]
    doubts: Mapping[str, Doubts]

    @classmethod
    def build(
        cls,
        recording: Recording,
        labels: Labels,
        channels: Mapping[str, Sequence[Channel]],
        progress: Progress = no_progress,
    ) -> ReviewQueue:
        """`channels` are band-passed, by track."""
        evidence, doubts = {}, {}
        for index, track in enumerate(tracks := sorted(labels.known_tracks())):
            evidence[track] = Evidence.gather(recording, labels, track, channels.get(track, ()))
            part = part_of(progress, index / len(tracks), (index + 1) / len(tracks))
            doubts[track] = find_doubts(evidence[track], labels, progress=part)
        return cls(labels, evidence, doubts)

    def updated(self, labels: Labels, start_s: float, end_s: float) -> ReviewQueue:
        """After edits between two times. The cost follows that stretch, not the night."""
        start_s, end_s = start_s - _REACH_S, end_s + _REACH_S
        doubts = {
            track: np.concatenate(
                [
                    old[(old["time_s"] < start_s) | (old["time_s"] >= end_s)],
                    find_doubts(self.evidence[track], labels, start_s, end_s),
                ]
            )
            for track, old in self.doubts.items()
        }
        return ReviewQueue(labels, self.evidence, doubts)

    def __len__(self) -> int:
        return len(self.stretches)

    @property
    def stretches(self) -> Stretches:
        """Of every place, in the queue's order."""
        return self._ranked[1]

    @property
    def is_serious(self) -> NDArray[np.bool_]:
        return self._ranked[2] >= SERIOUS_FROM

    def place(self, rank: int) -> Place:
        tracks, stretches, doubt = self._ranked
        start_s, end_s = stretches[rank].tolist()
        return self.reworded(Place(str(tracks[rank]), start_s, end_s, float(doubt[rank])))

    def first_outside(self, skipped: Sequence[Place]) -> Place | None:
        tracks, stretches, _ = self._ranked
        wanted = np.ones(len(self), dtype=bool)
        for track in self.doubts:
            passed = [(place.start_s, place.end_s) for place in skipped if place.track == track]
            wanted &= (tracks != track) | ~inside(passed, stretches.mean(axis=1))
        return self.place(int(wanted.argmax())) if wanted.any() else None

    def reworded(self, place: Place) -> Place:
        """The same stretch, with the reasons that hold now."""
        return replace(place, reasons=reasons_in(self.doubts[place.track], place.start_s, place.end_s))

    def is_sampled(self, place: Place) -> bool:
        return place.track == J_TRACK and bool(inside(self.sampled, place.middle_s))

    def agreed(self) -> Stretches | None:
        return vouching.agreed_stretches(self.evidence[J_TRACK], self.labels)

    def trusted(self, good: Stretches) -> Stretches:
        """`good` are the stretches that are good for beat-to-beat figures."""
        doubts = self.doubts[J_TRACK]
        doubts_s = np.sort(doubts["time_s"][doubts["doubt"] >= _DISTRUSTED_FROM])
        return vouching.trusted_stretches(self.evidence[J_TRACK], self.labels, good, doubts_s)

    def narrowed(self, place: Place, width_s: float) -> Place:
        """The part around its gravest doubt that fits a page, so that nothing unseen is marked as reviewed."""
        if place.end_s - place.start_s <= width_s:
            return place
        doubts = self.doubts[place.track]
        here = doubts[(doubts["time_s"] >= place.start_s) & (doubts["time_s"] < place.end_s)]
        middle_s = float(here["time_s"][here["doubt"].argmax()]) if len(here) else place.start_s
        start_s = min(max(middle_s - width_s / 2, place.start_s), place.end_s - width_s)
        return self.reworded(replace(place, start_s=start_s, end_s=start_s + width_s))

    def mend(self, place: Place) -> Mend:
        return propose_mend(self.evidence[place.track], self.labels, place) if place.reasons else Mend()

    @cached_property
    def sampled(self) -> Stretches:
        """The places of a random sample that are still to be checked."""
        sample = vouching.Sample.in_labels(self.labels)
        return sample.unchecked(self.labels) if sample else np.empty((0, 2))

    def _places_of(self, track: str) -> tuple[Stretches, Floats]:
        """A sample comes before all else. Once the sure stretches are vouched for, all the rest is a place."""
        doubts = self.doubts[track]
        if track == J_TRACK and len(self.sampled):
            return self.sampled, np.ones(len(self.sampled))
        if track == J_TRACK and vouching.is_vouched_for(self.labels):
            rest = vouching.rest_in_places(self.labels, self.evidence[track].blind(self.labels))
            return rest, doubt_in(rest, doubts[inside(rest, doubts["time_s"])])
        return gather_places(doubts, self.labels.beats(track).time_s)

    @cached_property
    def _ranked(self) -> tuple[NDArray[np.str_], Stretches, Floats]:
        found = [self._places_of(track) for track in self.doubts]
        tracks = np.repeat(np.array(list(self.doubts), dtype=str), [len(doubt) for _, doubt in found])
        stretches = np.vstack([np.empty((0, 2)), *(rows for rows, _ in found)])
        doubt = np.concatenate([np.empty(0), *(each for _, each in found)])
        order = np.argsort(-doubt, kind="stable")
        return tracks[order], stretches[order], doubt[order]


def touched_by(change: Change) -> tuple[float, float]:
    """The first and last time of all that a change adds or removes; all time if it changes the evidence."""
    if change.clock or change.runs_added or change.runs_removed:
        return -np.inf, np.inf
    beats_only, spans_only = Change("", change.tracks), replace(change, tracks=())
    times_s = [*(beats_only.extent_s() or ()), *(spans_only.extent_s() or ())]
    return (min(times_s), max(times_s)) if times_s else (-np.inf, np.inf)
