"""Marking stretches as reviewed without looking at each: by a reference that agrees, or by a checked random sample."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bcgview.analysis.intervals import LONGEST_INTERVAL_S, running_median
from bcgview.analysis.review.evidence import Evidence, Source, testimonies
from bcgview.analysis.scoring import match_beats
from bcgview.core.arrays import Floats, Mask
from bcgview.core.beats import J_TRACK, Origin, distance_to_nearest_s
from bcgview.core.labels import Change, Labels, RecordChange
from bcgview.core.merges import run_behind
from bcgview.core.segments import Segment, SegmentKind, cut_out
from bcgview.core.span_edits import span_change
from bcgview.core.stretches import Stretches, inside, merge_stretches, overlapping, true_runs

BY_REFERENCE = "agrees with the reference"
SAMPLE = "review sample"
"""The key of the record that holds a sample while it is being checked."""
PLACE_S = 9.0
"""What one verdict is about: it fits a page of 10 s."""

_AGREES_WITHIN_S = 0.06
_SHORTEST_RUN = 4
_SURE_FROM = 0.9
_SAME_PLACE_S = 0.03
_FEWEST_PLACES, _MOST_PLACES = 5, 30
_SLIVER_S = 0.25
"""Between reviewed stretches, less than this has no room for a beat of its own."""


def agreed_stretches(evidence: Evidence, labels: Labels) -> Stretches | None:
    """Where each R-peak has one J-peak at the usual delay, and there is no other. None if the two keep no time."""
    j = labels.beats(J_TRACK)
    heard = [each for each in testimonies(evidence, labels, j.time_s) if each.source is Source.ECG] if len(j) else []
    if not heard:
        return None
    ours, theirs = match_beats(j.time_s, heard[0].expected_s, _AGREES_WITHIN_S)
    partner = np.full(len(j), -2)
    partner[ours] = theirs
    # A J-peak that was placed from its R agrees with it whatever the BCG shows.
    agrees = (partner >= 0) & (heard[0].trust >= 1) & ((j.origin != Origin.FROM_ECG) | j.is_decided)
    lonely_s = np.delete(heard[0].expected_s, theirs)
    return _runs(j.time_s, agrees, np.diff(partner) == 1, lonely_s, evidence.blind(labels))


def trusted_stretches(evidence: Evidence, labels: Labels, good: Stretches, doubts_s: Floats) -> Stretches:
    """Of those `good` for beat-to-beat figures, where every beat is sure and the queue doubts nothing."""
    j = labels.beats(J_TRACK)
    sure = inside(good, j.time_s) & (j.is_decided | (j.confidence >= _SURE_FROM))
    sure &= distance_to_nearest_s(doubts_s, j.time_s) > _SLIVER_S
    joined = np.diff(np.searchsorted(doubts_s, j.time_s)) == 0
    return _runs(j.time_s, sure, joined, doubts_s, evidence.blind(labels))


def _runs(time_s: Floats, good: Mask, joined: Mask, suspect_s: Floats, blind: Stretches) -> Stretches:
    """Runs of good beats. Each reaches halfway to the next beat or suspect time, or up to where the signal ends."""
    if len(time_s) < _SHORTEST_RUN:
        return np.empty((0, 2))
    length_s = np.diff(time_s)
    linked = good[:-1] & good[1:] & joined & (length_s <= LONGEST_INTERVAL_S)
    runs = true_runs(linked & ~overlapping(blind, time_s[:-1], time_s[1:]))
    runs = runs[np.diff(runs)[:, 0] + 1 >= _SHORTEST_RUN]
    usual_s = running_median(length_s, 15)[np.minimum(runs, len(length_s) - 1)]
    marks_s, edges_s, ends_s = np.sort(np.r_[-np.inf, time_s, suspect_s, np.inf]), time_s[runs], blind.ravel()
    for side, way in enumerate((-1, 1)):
        at_s = edges_s[:, side]
        to_mark_s = np.abs(marks_s[np.searchsorted(marks_s, at_s, "right" if side else "left") + side - 1] - at_s)
        to_end_s = np.abs(ends_s[(np.searchsorted(ends_s, at_s) + side - 1).clip(0, len(ends_s) - 1)] - at_s)
        is_last = (to_end_s < to_mark_s) & (to_end_s < 1.1 * usual_s[:, side])
        edges_s[:, side] = at_s + way * np.where(is_last, to_end_s, np.minimum(to_mark_s, usual_s[:, side]) / 2)
    return edges_s


def unreviewed(labels: Labels, stretches: Stretches) -> Stretches:
    spans = (Segment(start_s, end_s, SegmentKind.REVIEWED) for start_s, end_s in stretches.tolist())
    parts = cut_out(spans, np.vstack([labels.reviewed(J_TRACK), labels.unusable(J_TRACK)]))
    left = np.reshape([(part.start_s, part.end_s) for part in parts], (-1, 2))
    return left[np.diff(left)[:, 0] >= _SLIVER_S]


def vouch_by_reference(labels: Labels, stretches: Stretches, author: str) -> Change:
    spans = [
        Segment(start_s, end_s, SegmentKind.REVIEWED, BY_REFERENCE, Origin.FROM_ECG, author, J_TRACK)
        for start_s, end_s in stretches.tolist()
    ]
    return span_change(labels, "Mark as reviewed where the reference agrees", (), spans)


def is_vouched_for(labels: Labels) -> bool:
    """Then the queue holds all that is not reviewed, and not only what is doubtful."""
    stretches = labels.segments.stretches
    return any(len(stretches(SegmentKind.REVIEWED, origin=origin)) for origin in (Origin.FROM_ECG, Origin.AUTO))


def rest_in_places(labels: Labels, blind: Stretches) -> Stretches:
    """All that is left to review, with as much in each place as fits a page, and no edge through a beat."""
    time_s = labels.beats(J_TRACK).time_s
    left = merge_stretches(np.vstack([blind, labels.reviewed(J_TRACK)])).ravel()[1:-1].reshape(-1, 2)
    holds_a_beat = np.diff(np.searchsorted(time_s, left))[:, 0] > 0
    places: list[list[float]] = []
    for start_s, end_s in left[holds_a_beat | (np.diff(left)[:, 0] >= _SLIVER_S)].tolist():
        if places and end_s - places[-1][0] <= PLACE_S and not overlapping(blind, places[-1][1], start_s - 1e-6):
            places[-1][1] = end_s
        else:
            places += _in_pages(start_s, end_s, time_s)
    return np.reshape(places, (-1, 2))


def _in_pages(start_s: float, end_s: float, time_s: Floats) -> list[list[float]]:
    edges_s = np.linspace(start_s, end_s, int(np.ceil((end_s - start_s) / PLACE_S)) + 1)
    edges_s[1:-1] += np.where(distance_to_nearest_s(time_s, edges_s[1:-1]) < 0.1, 0.2, 0)
    return np.column_stack([edges_s[:-1], edges_s[1:]]).tolist()


@dataclass(frozen=True, eq=False)
class Sample:
    """Random places among the trusted stretches, with the beats that they had when they were drawn."""

    places: Stretches
    beats_s: Floats
    run_id: str

    @classmethod
    def draw(cls, labels: Labels, stretches: Stretches, random: np.random.Generator) -> Sample:
        time_s = labels.beats(J_TRACK).time_s
        pages = np.array([page for start_s, end_s in stretches for page in _in_pages(start_s, end_s, time_s)])
        count = min(len(pages), max(_FEWEST_PLACES, min(_MOST_PLACES, len(pages) // 8)))
        places = pages[np.sort(random.choice(len(pages), count, replace=False))]
        return cls(places, time_s[inside(places, time_s)], _run_id(labels))

    @classmethod
    def in_labels(cls, labels: Labels) -> Sample | None:
        """None too if another detection has replaced the beats that it was drawn from."""
        record = labels.records.get(SAMPLE)
        if not record or record["run"] != _run_id(labels):
            return None
        return cls(np.reshape(record["places_s"], (-1, 2)), np.array(record["beats_s"]), record["run"])

    def kept_in(self, labels: Labels) -> Change:
        record = {"places_s": self.places.tolist(), "beats_s": self.beats_s.tolist(), "run": self.run_id}
        return Change("Draw a sample to check", records=(RecordChange(SAMPLE, labels.records.get(SAMPLE), record),))

    def unchecked(self, labels: Labels) -> Stretches:
        return unreviewed(labels, self.places)

    def errors(self, labels: Labels) -> int:
        """The beats that were added, deleted or moved since. A move counts once."""
        now_s = labels.beats(J_TRACK).time_s
        now_s = now_s[inside(self.places, now_s)]
        ours, theirs = match_beats(self.beats_s, now_s, _SAME_PLACE_S)
        gone_s, new_s = np.delete(self.beats_s, ours), np.delete(now_s, theirs)
        return len(gone_s) + len(new_s) - len(match_beats(gone_s, new_s, 0.35)[0])

    def finding(self, labels: Labels) -> str:
        errors, count = self.errors(labels), len(self.beats_s)
        most = 100 * highest_error_rate(errors, count)
        return (
            f"{errors:,} of {count:,} sampled beats were corrected, so at most {np.ceil(10 * most) / 10:g} % are wrong"
        )

    def vouch_for(self, labels: Labels, stretches: Stretches, author: str) -> Change:
        text = self.finding(labels)
        spans = [
            Segment(start_s, end_s, SegmentKind.REVIEWED, text, Origin.AUTO, author, J_TRACK)
            for start_s, end_s in stretches.tolist()
        ]
        change = span_change(labels, f"Mark as reviewed by a sample: {text}", (), spans)
        return replace(change, records=(RecordChange(SAMPLE, labels.records[SAMPLE], None),))


def highest_error_rate(errors: int, count: int) -> float:
    """The one-sided 95 % limit of Clopper and Pearson."""
    from scipy.special import betaincinv

    return 1.0 if errors >= count else float(betaincinv(errors + 1, count - errors, 0.95))


def _run_id(labels: Labels) -> str:
    return run.id if (run := run_behind(labels, J_TRACK)) else ""
