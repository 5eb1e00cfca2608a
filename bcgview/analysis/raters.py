"""Another rater's beats beside one's own: where they differ, and how each difference is settled."""

from __future__ import annotations

import hashlib
from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bcgview.analysis.agreement import Agreement, compare_beats
from bcgview.analysis.scoring import match_beats
from bcgview.core.arrays import Floats
from bcgview.core.beat_edits import SAME_BEAT_S, delete_beats
from bcgview.core.beats import Beats, Origin
from bcgview.core.errors import UserError
from bcgview.core.labels import NO_BEATS, Change, Labels, Run, TrackChange
from bcgview.core.segments import UNUSABLE_KINDS, Segment, SegmentKind
from bcgview.core.stretches import Stretches, covered_s, inside, merge_stretches
from bcgview.core.tracks import TRACKS

SAME_PLACE_S = 0.02
_REVIEWED = "reviewed_s"
_UNUSABLE = "unusable_s"
_ID_PREFIX = "rater-"
_MARK_S = 0.05


@dataclass(frozen=True, eq=False)
class Disagreements:
    """Ascending. Each has one's own beat, the other rater's, or both; NaN stands for none."""

    mine_s: Floats
    theirs_s: Floats

    def __len__(self) -> int:
        return len(self.mine_s)

    def __getitem__(self, keep: NDArray[np.bool_] | NDArray[np.intp]) -> Disagreements:
        return Disagreements(self.mine_s[keep], self.theirs_s[keep])

    @property
    def time_s(self) -> Floats:
        return np.where(np.isnan(self.theirs_s), self.mine_s, self.theirs_s)


class UnusableTime(NamedTuple):
    """In movement, an empty bed or an unreadable span, by whose account."""

    both_s: float
    only_mine_s: float
    only_theirs_s: float


@dataclass(frozen=True, eq=False)
class RaterComparison:
    agreement: Agreement
    """One's own beats against the other rater's, as the reference."""
    same: int
    """Beats that both marked, in the same place and with the same type."""
    differing: int
    unsettled: Disagreements
    unusable: UnusableTime | None
    """None if their spans were not imported."""


def import_rater(mine: Labels, theirs: Labels, name: str, duration_s: float) -> Change:
    """Keep a run for each of the other rater's tracks. It takes the place of an earlier import under that name."""
    runs = []
    for track, beats in theirs.known_tracks().items():
        reviewed_s = theirs.reviewed(track)
        if TRACKS[track].follows_clock and mine.clock != theirs.clock:
            beats = beats.changed(time_s=mine.clock.to_recording(theirs.clock.to_reference(beats.time_s)))
            reviewed_s = mine.clock.to_recording(theirs.clock.to_reference(reviewed_s))
        run_id = _ID_PREFIX + hashlib.sha256(f"{track} {name}".encode(errors="replace")).hexdigest()[:24]
        spans = {_REVIEWED: reviewed_s, _UNUSABLE: theirs.segments.stretches(*UNUSABLE_KINDS)}
        params = {key: rows.round(3).tolist() for key, rows in spans.items()}
        runs.append(Run(name, "imported", track, 0.0, duration_s, beats, params, id=run_id))
    if not runs:
        raise UserError(f"{name} has no beats to compare. Choose a project in which beats were detected or marked.")
    earlier = tuple(mine.runs[run.id] for run in runs if run.id in mine.runs)
    return Change(f"Import the rater {name}", runs_removed=earlier, runs_added=tuple(runs))


def rater_name(labels: Labels, project_name: str) -> str:
    """Whoever made most of the decisions, and the project's name."""
    authors = Counter(span.author for span in labels.segments if span.origin is Origin.HUMAN)
    for beats in labels.tracks.values():
        authors.update(beats.author[beats.is_decided].tolist())
    author = authors.most_common(1)[0][0] if authors else ""
    return f"{author} ({project_name})" if author else project_name


def rater_runs(labels: Labels) -> list[Run]:
    runs = (run for run in labels.runs.values() if run.id.startswith(_ID_PREFIX))
    return sorted(runs, key=lambda run: (run.detector, run.track))


def compare_raters(
    labels: Labels, run: Run, duration_s: float, same_place_s: float = SAME_PLACE_S, reviewed_only: bool = False
) -> RaterComparison:
    """`reviewed_only` keeps to the time that both raters marked as reviewed."""
    mine, theirs = labels.beats(run.track), run.beats
    skipped = merge_stretches(
        np.vstack([_complement(labels.reviewed(run.track)), _complement(merge_stretches(run.params[_REVIEWED]))])
        if reviewed_only
        else ()
    )
    their_index, my_index = match_beats(theirs.time_s, mine.time_s, SAME_BEAT_S)
    agreement = compare_beats(theirs.time_s, mine.time_s, (their_index, my_index), duration_s, skipped, skipped)

    apart_s = np.abs(mine.time_s[my_index] - theirs.time_s[their_index])
    differ = (apart_s > same_place_s + 1e-9) | (mine.type[my_index] != theirs.type[their_index])
    only_mine_s, only_theirs_s = np.delete(mine.time_s, my_index), np.delete(theirs.time_s, their_index)
    found = Disagreements(
        np.r_[mine.time_s[my_index[differ]], only_mine_s, only_theirs_s * np.nan],
        np.r_[theirs.time_s[their_index[differ]], only_mine_s * np.nan, only_theirs_s],
    )
    found = found[np.argsort(found.time_s)]
    found = found[~inside(skipped, found.time_s)]
    same = int(np.sum(~inside(skipped, theirs.time_s[their_index[~differ]])))
    settled = inside(labels.deleted(run.id), found.time_s)
    return RaterComparison(
        agreement, same, len(found), found[~settled], _unusable_time(labels, run, skipped, duration_s)
    )


def _unusable_time(labels: Labels, run: Run, skipped: Stretches, duration_s: float) -> UnusableTime | None:
    def added_s(*rows: Stretches) -> float:
        return covered_s(np.vstack([skipped, *rows]), 0, duration_s) - covered_s(skipped, 0, duration_s)

    if _UNUSABLE not in run.params:
        return None
    mine, theirs = labels.segments.stretches(*UNUSABLE_KINDS), merge_stretches(run.params[_UNUSABLE])
    mine_s, theirs_s, either_s = added_s(mine), added_s(theirs), added_s(mine, theirs)
    return UnusableTime(mine_s + theirs_s - either_s, either_s - theirs_s, either_s - mine_s)


def settle(labels: Labels, run: Run, mine_s: float, theirs_s: float, take_theirs: bool, author: str) -> Change:
    """Either way the outcome is a person's decision, which no detector undoes, and the disagreement is closed."""
    mine, theirs = beat_at(labels.beats(run.track), mine_s), beat_at(run.beats, theirs_s)
    if len(mine) == np.isnan(mine_s) or (not len(mine) and len(beat_at(labels.beats(run.track), theirs_s))):
        raise UserError("This beat has just been edited. Look at it again before you settle it.")
    kept, rejected = (theirs, mine) if take_theirs else (mine, theirs)
    if len(kept):
        decided = kept.decided_by(author)
        change = Change("", (TrackChange(run.track, mine, decided),))
    else:
        change = delete_beats(labels, run.track, rejected, author)
        change = replace(change, tracks=(TrackChange(run.track, mine, NO_BEATS),))
    time_s = mine_s if np.isnan(theirs_s) else theirs_s
    # A deletion mark on the run's own id: the other rater's objection is gone, and undo brings it back.
    closed = Segment(time_s - _MARK_S, time_s + _MARK_S, SegmentKind.DELETED, author=author, track=run.id)
    return replace(
        change,
        description=f"{'Follow' if take_theirs else 'Overrule'} {run.detector}",
        segments_added=change.segments_added + (() if closed in labels.segments else (closed,)),
    )


def beat_at(beats: Beats, time_s: float) -> Beats:
    """The beat at exactly that time, if there is one."""
    return NO_BEATS if np.isnan(time_s) else beats.nearest(time_s, within_s=0.0)


def _complement(stretches: Stretches) -> Stretches:
    return np.r_[-np.inf, stretches.ravel(), np.inf].reshape(-1, 2)
