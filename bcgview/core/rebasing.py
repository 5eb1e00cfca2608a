"""Undo while background work runs: what is undone stays undone, and can still be redone."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from bcgview.core.beat_edits import SAME_BEAT_S
from bcgview.core.beats import distance_to_nearest_s
from bcgview.core.labels import Change, Labels, RecordChange, Run, TrackChange
from bcgview.core.stretches import inside, merge_stretches


def rebase(labels: Labels, merge: Callable[[Labels], Change], undone: Iterable[Change]) -> tuple[Change, list[Change]]:
    """The change that `merge` makes now, and the edits to redo after it, the next one first.

    Each redo leads to the labels that there would be had that edit come before the merge. So `merge` may be given
    labels whose ECG is on another clock than now.
    """
    change = merge(labels)
    merged, redoable = labels.apply(change), []
    for edit in undone:
        labels = labels.apply(edit)
        before, merged = merged, labels.apply(merge(labels))
        if step := difference(edit.description, before, merged):
            redoable.append(replace(step, is_automatic=edit.is_automatic))
    return change, redoable


def difference(description: str, before: Labels, after: Labels) -> Change:
    """The change that leads from one state to the other."""
    steps = []
    for track in sorted({*before.tracks, *after.tracks}):
        old, new = before.beats(track), after.beats(track)
        if old != new:
            steps.append(TrackChange(track, old.absent_from(new), new.absent_from(old)))
    old_spans, new_spans = set(before.segments), set(after.segments)
    keys = sorted({*before.records, *after.records})
    records = (RecordChange(key, before.records.get(key), after.records.get(key)) for key in keys)
    return Change(
        description,
        tuple(steps),
        segments_removed=tuple(sorted(old_spans - new_spans)),
        segments_added=tuple(sorted(new_spans - old_spans)),
        runs_removed=_runs_only_in(before, after),
        runs_added=_runs_only_in(after, before),
        clock=None if before.clock == after.clock else (before.clock, after.clock),
        records=tuple(step for step in records if step.before != step.after),
    )


def _runs_only_in(labels: Labels, other: Labels) -> tuple[Run, ...]:
    """A run keeps its id when it is moved to another clock, or imported again."""
    return tuple(run for run in labels.runs.values() if other.runs.get(run.id) != run)


def corrections_were_withdrawn(before: Labels, now: Labels, track: str) -> bool:
    """Detectors obey a person's beats and deletions, so a result begun from `before` would bring an undone one back."""
    deleted, confirmed_s = before.deleted(track), before.confirmed(track).time_s
    still_deleted = now.deleted(track)
    if not np.array_equal(merge_stretches(np.vstack([deleted, still_deleted])), still_deleted):
        return True
    gone_s = confirmed_s[distance_to_nearest_s(now.confirmed(track).time_s, confirmed_s) >= SAME_BEAT_S]
    return not inside(still_deleted, gone_s).all()
