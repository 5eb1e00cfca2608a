"""Another rater's beats beside one's own: where they differ, and how each difference is settled."""

from __future__ import annotations

import hashlib
import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bcgview.analysis.agreement import Agreement, compare_beats
from bcgview.analysis.concordance import SAME_PLACE_S, STEADY_WITHIN_S, Concordance, concordance, pair_up, spans_of
from bcgview.analysis.scoring import match_beats
from bcgview.core.arrays import Floats
from bcgview.core.beat_edits import delete_beats
from bcgview.core.beats import Beats, Origin
from bcgview.core.errors import UserError
from bcgview.core.labels import NO_BEATS, RATER_RUN_PREFIX, SETTLING, Change, Labels, RecordChange, Run, TrackChange
from bcgview.core.merges import retime_beats, set_clock
from bcgview.core.segments import UNUSABLE_KINDS, Segment, SegmentKind
from bcgview.core.stretches import Stretches, covered_s, inside, merge_stretches
from bcgview.core.true_rate import set_rate, true_rate_of

_REVIEWED = "reviewed_s"
_UNUSABLE = "unusable_s"
_SPANS = "spans"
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
    concordance: Concordance
    steady_offset_s: float
    """How much later their marks lie throughout; 0 if they do not."""


def as_run(theirs: Labels, name: str, track: str, duration_s: float) -> Run:
    """A rater's beats, with the spans that a comparison needs."""
    run_id = RATER_RUN_PREFIX + hashlib.sha256(f"{track} {name}".encode(errors="replace")).hexdigest()[:24]
    params = {
        _REVIEWED: theirs.inspected(track).tolist(),
        _UNUSABLE: theirs.segments.stretches(*UNUSABLE_KINDS).tolist(),
        _SPANS: [*map(list, spans_of(theirs))],
    }
    return Run(name, "imported", track, 0.0, duration_s, theirs.beats(track), params, id=run_id)


def import_rater(mine: Labels, theirs: Labels, name: str, duration_s: float, alone: bool = False) -> Change:
    """A run for each of their tracks, in place of an earlier import under that name, or if `alone` under any."""
    theirs = theirs.apply(set_rate(theirs, true_rate_of(mine)))
    theirs = theirs.apply(set_clock(theirs, mine.clock))
    runs = tuple(as_run(theirs, name, track, duration_s) for track in theirs.known_tracks())
    if not runs:
        raise UserError(f"{name} has no beats to compare. Choose a project in which beats were detected or marked.")
    earlier = tuple(run for run in rater_runs(mine) if alone or run.id in (each.id for each in runs))
    return Change(f"Import the rater {name}", runs_removed=earlier, runs_added=runs)


def rater_name(labels: Labels, project_name: str) -> str:
    """Whoever made most of the decisions, and the project's name."""
    authors = Counter(span.author for span in labels.segments if span.origin is Origin.HUMAN)
    for beats in labels.tracks.values():
        authors.update(beats.author[beats.is_decided].tolist())
    author = authors.most_common(1)[0][0] if authors else ""
    return f"{author} ({project_name})" if author else project_name


def rater_runs(labels: Labels) -> list[Run]:
    runs = (run for run in labels.runs.values() if run.is_raters)
    return sorted(runs, key=lambda run: (run.detector, run.track))


def compare_raters(
    labels: Labels, run: Run, duration_s: float, same_place_s: float = SAME_PLACE_S, reviewed_only: bool = False
) -> RaterComparison:
    """`reviewed_only` keeps to the time that both raters marked as reviewed."""
    mine, theirs = labels.beats(run.track), run.beats
    skipped = merge_stretches(
        np.vstack([_complement(labels.inspected(run.track)), _complement(merge_stretches(run.params[_REVIEWED]))])
        if reviewed_only
        else ()
    )
    compared = _complement(skipped).clip(0, duration_s)
    compared = compared[compared[:, 0] < compared[:, 1]]
    my_index, their_index, offset_s = pair_up(mine.time_s, theirs.time_s, compared)
    spans = (spans_of(labels), run.params[_SPANS]) if _SPANS in run.params else None
    counts = concordance(mine, theirs, (my_index, their_index), spans, compared)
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
    unusable = _unusable_time(labels, run, skipped, duration_s)
    offset_s = offset_s if abs(offset_s) > same_place_s else 0.0
    return RaterComparison(agreement, same, len(found), found[~settled], unusable, counts, offset_s)


def begin_settling(labels: Labels, rater: str, duration_s: float) -> Change:
    """Makes a copy of a rater's project the settled one, and keeps the figures of the work as it was."""
    before = {run.id: compare_raters(labels, run, duration_s, reviewed_only=True) for run in rater_runs(labels)}
    record = {"rater": rater, "before": {id: each.concordance.to_json() for id, each in before.items()}}
    return Change("Begin to settle", records=(RecordChange(SETTLING, labels.records.get(SETTLING), record),))


def before_settling(labels: Labels, run: Run) -> Concordance | None:
    stored = labels.records.get(SETTLING, {}).get("before", {}).get(run.id)
    return Concordance(**stored) if stored else None


def unsettled_s(labels: Labels, track: str, duration_s: float) -> Floats:
    """Where a settled project still has a disagreement, in the time that both reviewed."""
    runs = [run for run in rater_runs(labels) if run.track == track and SETTLING in labels.records]
    found = [compare_raters(labels, run, duration_s, reviewed_only=True).unsettled.time_s for run in runs]
    return np.unique(np.concatenate([np.empty(0), *found]))


def settle_offset(labels: Labels, run: Run, offset_s: float, take_theirs: bool) -> Change:
    """One rater's marks all go to the other's wave, unreviewed ones too: marks on two waves would spoil the HRV."""
    mine = labels.beats(run.track)
    if take_theirs:
        change = retime_beats(labels, run.track, mine, _laid_on(run.beats.time_s, mine.time_s + offset_s))
        return replace(change, description=f"Take the wave of {run.detector}")
    moved = replace(run, beats=run.beats.changed(time_s=_laid_on(mine.time_s, run.beats.time_s - offset_s)))
    return Change(f"Overrule the wave of {run.detector}", runs_removed=(run,), runs_added=(moved,))


def _laid_on(fixed_s: Floats, moved_s: Floats) -> Floats:
    fixed, moved = match_beats(fixed_s, moved_s, STEADY_WITHIN_S)
    moved_s[moved] = fixed_s[fixed]
    return moved_s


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


def last_mark_s(*labels: Labels) -> float:
    """Stands in for the recording's length, which only its signal would tell."""
    ends_s = [span.end_s for each in labels for span in each.segments if math.isfinite(span.end_s)]
    ends_s += [float(beats.time_s[-1]) for each in labels for beats in each.tracks.values() if len(beats)]
    return max(ends_s, default=0.0)


def beat_at(beats: Beats, time_s: float) -> Beats:
    """The beat at exactly that time, if there is one."""
    return NO_BEATS if np.isnan(time_s) else beats.nearest(time_s, within_s=0.0)


def _complement(stretches: Stretches) -> Stretches:
    return np.r_[-np.inf, stretches.ravel(), np.inf].reshape(-1, 2)
