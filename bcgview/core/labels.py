"""Everything that is labelled in a recording, and the reversible change from one state of it to the next."""

from __future__ import annotations

import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.beats import Beats, Origin
from bcgview.core.clock import Clock
from bcgview.core.segments import UNUSABLE_KINDS, Segment, SegmentKind, Segments
from bcgview.core.stretches import Stretches, inside, merge_stretches
from bcgview.core.tracks import TRACKS

NO_BEATS = Beats.at()
BLIND = "blind"
"""The key of a record: the rater works without automatic marks, so none comes by itself."""
SETTLING = "settling"
"""The key of a record: this is the project in which the raters' differences are settled."""

RATER_RUN_PREFIX = "rater-"


@dataclass(frozen=True)
class Run:
    """The untouched output of a detector, or an imported list of beats."""

    detector: str
    """For an import, the file's name."""
    version: str
    track: str
    """J_TRACK or R_TRACK: the kind of beat that it holds."""
    start_s: float
    end_s: float
    beats: Beats
    params: Mapping[str, Any] = field(default_factory=dict)
    channels: tuple[str, ...] = ()
    model: str = ""
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    facts: Mapping[str, Any] = field(default_factory=dict)
    """What else it found, as plain JSON values by name."""

    @property
    def is_raters(self) -> bool:
        """Another rater's marks, brought in to be compared."""
        return self.id.startswith(RATER_RUN_PREFIX)


@dataclass(frozen=True)
class TrackChange:
    track: str
    removed: Beats
    added: Beats


@dataclass(frozen=True)
class RecordChange:
    """None stands for no record."""

    key: str
    before: Any
    after: Any


@dataclass(frozen=True)
class Change:
    """One step of the undo history. It holds all that it removes, so that it can be reversed exactly."""

    description: str
    tracks: tuple[TrackChange, ...] = ()
    segments_removed: tuple[Segment, ...] = ()
    segments_added: tuple[Segment, ...] = ()
    runs_removed: tuple[Run, ...] = ()
    runs_added: tuple[Run, ...] = ()
    clock: tuple[Clock, Clock] | None = None
    """Before and after."""
    records: tuple[RecordChange, ...] = ()
    is_automatic: bool = False
    """Nobody asked for it, so it is undone and redone together with the step before it."""

    def __bool__(self) -> bool:
        return (
            any(step.removed != step.added for step in self.tracks)
            or set(self.segments_removed) != set(self.segments_added)
            or bool(self.runs_removed or self.runs_added or self.clock)
            or any(step.before != step.after for step in self.records)
        )

    def inverse(self) -> Change:
        return Change(
            self.description,
            tuple(TrackChange(step.track, step.added, step.removed) for step in reversed(self.tracks)),
            self.segments_added,
            self.segments_removed,
            self.runs_added,
            self.runs_removed,
            (self.clock[1], self.clock[0]) if self.clock else None,
            tuple(RecordChange(step.key, step.after, step.before) for step in reversed(self.records)),
            self.is_automatic,
        )

    def extent_s(self) -> tuple[float, float] | None:
        """The first and last time that it touches."""
        times_s = [
            float(beats.time_s[end])
            for step in self.tracks
            for beats in (step.removed, step.added)
            if len(beats)
            for end in (0, -1)
        ]
        if not times_s:
            # Edges that stay, as when a reviewed span grows, are not where the change is.
            before, after = (
                {edge_s for segment in segments for edge_s in (segment.start_s, segment.end_s)}
                for segments in (self.segments_removed, self.segments_added)
            )
            times_s = list(before ^ after or before)
        return (min(times_s), max(times_s)) if times_s else None


@dataclass(frozen=True)
class Labels:
    """Immutable, so that background work can read one state while the user moves on to the next."""

    tracks: Mapping[str, Beats] = field(default_factory=dict)
    """The working tracks, J_TRACK and R_TRACK, on the recording's clock."""
    segments: Segments = field(default_factory=Segments)
    runs: Mapping[str, Run] = field(default_factory=dict)
    """By id."""
    clock: Clock = field(default_factory=Clock)
    """How the ECG and its beats were placed on the recording's clock."""
    records: Mapping[str, Any] = field(default_factory=dict)
    """Decisions that have no place in time, as plain JSON values by key."""

    def beats(self, track: str) -> Beats:
        return self.tracks.get(track, NO_BEATS)

    def reviewed(self, track: str) -> Stretches:
        return self.segments.stretches(SegmentKind.REVIEWED, track=track)

    def inspected(self, track: str) -> Stretches:
        """What is reviewed because somebody looked, not because a reference or a sample vouches for it."""
        stretches = self.segments.stretches
        seen = [stretches(SegmentKind.REVIEWED, track=track, origin=by) for by in (Origin.HUMAN, Origin.IMPORTED)]
        return merge_stretches(np.vstack(seen))

    def deleted(self, track: str) -> Stretches:
        return self.segments.stretches(SegmentKind.DELETED, track=track)

    def unusable(self, track: str) -> Stretches:
        """Where spans rule out this track's beats."""
        return self.segments.stretches(*UNUSABLE_KINDS * TRACKS[track].heeds_unusable_spans)

    def known_tracks(self) -> dict[str, Beats]:
        """Those of `TRACKS` that have beats."""
        return {track: self.tracks[track] for track in TRACKS if track in self.tracks}

    def is_confirmed(self, track: str) -> NDArray[np.bool_]:
        """For each beat: did a person place or accept it, or pass it in a reviewed span?"""
        beats = self.beats(track)
        return beats.is_decided | inside(self.reviewed(track), beats.time_s)

    def is_inspected(self, track: str) -> NDArray[np.bool_]:
        """As `is_confirmed`, less what a reference or a sample vouches for: those say nothing of timing or type."""
        beats = self.beats(track)
        return beats.is_decided | inside(self.inspected(track), beats.time_s)

    def confirmed(self, track: str) -> Beats:
        return self.beats(track)[self.is_confirmed(track)]

    def apply(self, change: Change) -> Labels:
        tracks = dict(self.tracks)
        for step in change.tracks:
            tracks[step.track] = tracks.get(step.track, NO_BEATS).replaced(step.removed, step.added)
        runs = dict(self.runs)
        for run in change.runs_removed:
            del runs[run.id]
        runs.update((run.id, run) for run in change.runs_added)
        records = {**self.records, **{step.key: step.after for step in change.records}}
        return Labels(
            {track: beats for track, beats in tracks.items() if len(beats)},
            self.segments.replaced(change.segments_removed, change.segments_added),
            runs,
            change.clock[1] if change.clock else self.clock,
            {key: value for key, value in records.items() if value is not None},
        )
