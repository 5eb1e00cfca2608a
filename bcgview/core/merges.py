"""How machine-made and imported labels enter the working set without undoing a person's decisions."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bcgview.core.beat_edits import SAME_BEAT_S, counted
from bcgview.core.beats import J_TRACK, R_TRACK, Beats, Origin, distance_to_nearest_s, nearest_index
from bcgview.core.clock import Clock
from bcgview.core.labels import NO_BEATS, Change, Labels, Run, TrackChange
from bcgview.core.segments import UNUSABLE_KINDS, Segment, SegmentKind, cut_out
from bcgview.core.sleep import scoring_after_import
from bcgview.core.span_edits import span_change, unmark_reviewed
from bcgview.core.stretches import inside, merge_stretches

_WAVE_BEATS = 21
_SAME_TIME_S = 0.004


def merge_beats(labels: Labels, track: str, proposed: Beats, start_s: float, end_s: float, description: str) -> Change:
    """Replace the unconfirmed beats of a range with the proposed ones that no decision or unusable span rules out."""
    current = labels.beats(track)
    replaced = current[~labels.is_confirmed(track)].between(start_s, end_s)
    added = _admitted(labels, track, current.without(replaced), proposed.between(start_s, end_s))
    return Change(description, (TrackChange(track, replaced, added),))


def record_run(run: Run) -> Change:
    """Keep a run for comparison, leaving the working track as it is."""
    return Change(f"Run {run.detector}", runs_added=(run,))


def adopt_run(labels: Labels, run: Run, description: str | None = None) -> Change:
    """Make a run the working track over its range, recording it if it is new."""
    beats = _on_chosen_wave(run.beats, labels.beats(run.track))
    change = merge_beats(labels, run.track, beats, run.start_s, run.end_s, description or f"Adopt {run.detector}")
    return change if run.id in labels.runs else replace(change, runs_added=(run,))


def adopt_with_spans(labels: Labels, run: Run, found: Iterable[Segment], description: str) -> Change:
    """Adopt a run together with the movement and empty-bed spans found with it, which then hold no beats."""
    spans = merge_quality_spans(labels, found)
    change = adopt_run(labels.apply(spans), run, description)
    return replace(change, segments_removed=spans.segments_removed, segments_added=spans.segments_added)


def has_detector_run(labels: Labels, track: str) -> bool:
    """An import is a run too, but has no channels."""
    return any(run.track == track and run.channels for run in labels.runs.values())


def run_behind(labels: Labels, track: str) -> Run | None:
    """The run that most of the working track's beats came from; of equals, the newest."""
    beats = labels.beats(track)
    runs = [run for run in reversed(list(labels.runs.values())) if run.track == track and not run.is_raters]
    shared = [int((distance_to_nearest_s(beats.time_s, run.beats.time_s) == 0).sum()) for run in runs]
    if any(shared):
        return runs[int(np.argmax(shared))]
    moved_from = set(beats.author[beats.origin == Origin.MOVED_ALIKE].tolist())
    return next((run for run in runs if run.detector in moved_from), None)


def with_freed_beats(labels: Labels, change: Change) -> Change:
    """Where a change takes away an unusable span, bring back the detector's beats that the span had kept out.

    Nobody has seen those beats, so the stretch no longer counts as reviewed.
    """
    after = labels.apply(change)
    still_unusable = after.segments.stretches(*UNUSABLE_KINDS)
    freed = [
        (part.start_s, part.end_s)
        for span in change.segments_removed
        if span.kind in UNUSABLE_KINDS
        for part in cut_out([span], still_unusable)
    ]
    for start_s, end_s in freed:
        after = after.apply(unmark_reviewed(after, start_s, end_s))
    steps = change.tracks
    if freed and (run := run_behind(labels, J_TRACK)):
        proposed = _on_chosen_wave(run.beats, labels.beats(J_TRACK))
        added = _admitted(after, J_TRACK, after.beats(J_TRACK), proposed[inside(freed, proposed.time_s)])
        steps += (TrackChange(J_TRACK, NO_BEATS, added),)
    return replace(span_change(labels, change.description, labels.segments, after.segments), tracks=steps)


def discard_detections(labels: Labels, tracks: Collection[str]) -> Change:
    """Take away what detectors made of signals that are now read otherwise. A person's work and imports stay."""
    steps = []
    for track in tracks:
        beats = labels.beats(track)
        steps.append(
            TrackChange(track, beats[~labels.is_confirmed(track) & (beats.origin != Origin.IMPORTED)], NO_BEATS)
        )
    return Change(
        "Discard the beats detected before the settings changed",
        tuple(steps),
        segments_removed=tuple(span for span in labels.segments if span.origin is Origin.AUTO and J_TRACK in tracks),
        runs_removed=tuple(run for run in labels.runs.values() if run.track in tracks and run.channels),
    )


def retime_beats(labels: Labels, track: str, beats: Beats, to_s: NDArray[np.float64]) -> Change:
    """Move beats in bulk. Nobody has placed each, so they do not become a person's."""
    moved = beats.changed(time_s=to_s, origin=np.where(beats.origin == Origin.AUTO, Origin.MOVED_ALIKE, beats.origin))
    moved = moved[distance_to_nearest_s(labels.beats(track).without(beats).time_s, moved.time_s) >= SAME_BEAT_S / 2]
    return Change(f"Move {counted(beats, track)} alike", (TrackChange(track, beats, moved),))


def merge_quality_spans(labels: Labels, found: Iterable[Segment]) -> Change:
    """Replace the automatic movement, empty-bed and unreadable spans, except where a person has decided."""
    reviewed = labels.reviewed(J_TRACK)
    automatic = [span for span in labels.segments if span.kind in UNUSABLE_KINDS and span.origin is Origin.AUTO]
    passed = [
        replace(span, start_s=max(span.start_s, start_s), end_s=min(span.end_s, end_s))
        for span in automatic
        for start_s, end_s in _met_by(span, reviewed)
    ]
    decided = merge_stretches(
        np.vstack(
            [
                reviewed,
                labels.deleted(""),
                *(labels.segments.stretches(*UNUSABLE_KINDS, origin=by) for by in (Origin.HUMAN, Origin.IMPORTED)),
            ]
        )
    )
    fresh = cut_out(found, decided)
    return span_change(labels, "Find movement and empty bed", automatic, passed + fresh)


def import_labels(labels: Labels, runs: Sequence[Run], spans: Iterable[Segment], adopt: bool) -> Change:
    """Keep imported beats, at most one run for each track, and add imported spans."""
    description = f"Import {runs[0].detector}" if runs else "Import spans"
    steps = [step for run in runs for step in adopt_run(labels, run).tracks] if adopt else []
    removed, added = scoring_after_import(labels, list(spans))
    return replace(span_change(labels, description, removed, added), tracks=tuple(steps), runs_added=tuple(runs))


def set_clock(labels: Labels, clock: Clock) -> Change:
    """Place the ECG by another clock. Its beats, runs and marks move with it."""
    if clock == labels.clock:
        return Change("")

    def carried(time_s: float) -> float:
        return clock.to_recording(labels.clock.to_reference(time_s))

    marks = [
        span
        for span in labels.segments
        if span.track == R_TRACK and span.kind in (SegmentKind.REVIEWED, SegmentKind.DELETED)
    ]
    moved_marks = [replace(span, start_s=carried(span.start_s), end_s=carried(span.end_s)) for span in marks]
    runs = tuple(run for run in labels.runs.values() if run.track == R_TRACK)
    return replace(
        span_change(labels, "Align the ECG's clock", marks, moved_marks),
        tracks=(TrackChange(R_TRACK, labels.beats(R_TRACK), _carried(labels.beats(R_TRACK), labels.clock, clock)),),
        runs_removed=runs,
        runs_added=tuple(carried_run(run, labels.clock, clock) for run in runs),
        clock=(labels.clock, clock),
    )


def carried_run(run: Run, old: Clock, new: Clock) -> Run:
    """Where a run lies once the ECG is placed by another clock. Only a run of R-peaks moves."""
    if run.track != R_TRACK or old == new:
        return run
    start_s, end_s = (new.to_recording(old.to_reference(edge_s)) for edge_s in (run.start_s, run.end_s))
    return replace(run, start_s=start_s, end_s=end_s, beats=_carried(run.beats, old, new))


def _carried(beats: Beats, old: Clock, new: Clock) -> Beats:
    return beats.changed(time_s=new.to_recording(old.to_reference(beats.time_s)))


def _on_chosen_wave(proposed: Beats, current: Beats) -> Beats:
    """Where a person has moved the beats to another wave, move a detector's new ones as far. One found again stays."""
    moved_s = current.time_s[current.origin == Origin.MOVED_ALIKE]
    if not (len(moved_s) and len(proposed)):
        return proposed
    offsets_s = moved_s - proposed.time_s[nearest_index(proposed.time_s, moved_s)]
    usual_s = np.median(sliding_window_view(np.pad(offsets_s, _WAVE_BEATS // 2, "reflect"), _WAVE_BEATS), axis=1)
    nearest = nearest_index(moved_s, proposed.time_s)
    unmoved_s = current.time_s[(current.origin != Origin.MOVED_ALIKE) & ~current.is_decided]
    follows = np.abs(moved_s[nearest] - proposed.time_s) < distance_to_nearest_s(unmoved_s, proposed.time_s)
    follows &= proposed.origin == Origin.AUTO
    origin = np.where(follows, Origin.MOVED_ALIKE, proposed.origin)
    to_s = proposed.time_s + usual_s[nearest]
    to_s = np.where(np.abs(to_s - moved_s[nearest]) < _SAME_TIME_S, moved_s[nearest], to_s)
    return proposed.changed(time_s=np.where(follows, to_s, proposed.time_s), origin=origin)


def _admitted(labels: Labels, track: str, kept: Beats, proposed: Beats) -> Beats:
    closed = [labels.reviewed(track), labels.deleted(track), labels.unusable(track)]
    free = distance_to_nearest_s(kept.time_s, proposed.time_s) >= SAME_BEAT_S
    return proposed[free & ~inside(np.vstack(closed), proposed.time_s)]


def _met_by(span: Segment, stretches: NDArray[np.float64]) -> list[list[float]]:
    return stretches[(stretches[:, 0] < span.end_s) & (stretches[:, 1] > span.start_s)].tolist()
