"""Keeping undone edits redoable when background work changes the labels under them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import takewhile

from bcgview.core.labels import Change, Labels, TrackChange


def rebase(labels: Labels, merge: Callable[[Labels], Change], undone: Iterable[Change]) -> tuple[Change, list[Change]]:
    """The change that `merge` makes now, and the edits to redo after it, the next one first.

    Each redo leads to the labels that there would be had that edit come before the merge. An edit that moves the ECG's
    clock ends the list, since the merge's beats are timed by the present one.
    """
    change = merge(labels)
    merged, redoable = labels.apply(change), []
    for edit in takewhile(lambda edit: not edit.clock, undone):
        labels = labels.apply(edit)
        before, merged = merged, labels.apply(merge(labels))
        if step := _difference(edit.description, before, merged):
            redoable.append(step)
    return change, redoable


def _difference(description: str, before: Labels, after: Labels) -> Change:
    steps = []
    for track in sorted({*before.tracks, *after.tracks}):
        old, new = before.beats(track), after.beats(track)
        if old != new:
            steps.append(TrackChange(track, old.absent_from(new), new.absent_from(old)))
    old_spans, new_spans = set(before.segments), set(after.segments)
    return Change(
        description,
        tuple(steps),
        segments_removed=tuple(sorted(old_spans - new_spans)),
        segments_added=tuple(sorted(new_spans - old_spans)),
        runs_removed=tuple(run for run in before.runs.values() if run.id not in after.runs),
        runs_added=tuple(run for run in after.runs.values() if run.id not in before.runs),
    )
