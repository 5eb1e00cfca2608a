"""What there is to learn from in a recording: its true beats, and the stretches in which none is missing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bcgview.analysis.scoring import TOLERANCE_S, covered_by
from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK, R_TRACK, BeatType, Origin
from bcgview.core.errors import UserError
from bcgview.core.labels import Labels
from bcgview.core.progress import Progress, part_of
from bcgview.core.recording import Recording, Role
from bcgview.core.segments import SegmentKind
from bcgview.core.stretches import Stretches, inside, without
from bcgview.core.timetext import format_duration
from bcgview.dsp.beat_filter import may_hide_a_beat
from bcgview.io.labels.importing import LabelOptions, read_labels, within_recording
from bcgview.io.readers import naming
from bcgview.learn.datasets.selection import Grid, Taking, select_beats
from bcgview.workflow.labelling import Options, read_draft
from bcgview.workflow.opening import Given, is_project, read_as_given

FEWEST_BEATS = 10
"""Enough to show a wave, though not to fit a filter."""
ABOUT_A_MINUTE_S = 45.0
HOW_TO_GET_BEATS = (
    "Correct a minute or more of beats and mark it as reviewed, or add a simultaneous ECG or strap and align its clock."
)
_GRID = Grid(fs=1000.0, length=2000, hop=1)
_GIVEN_UP = (SegmentKind.UNREADABLE, SegmentKind.EMPTY_BED)


@dataclass(frozen=True, eq=False)
class Lesson:
    recording: Recording
    """Its BCG channels are the sensor."""
    beats_s: Floats
    known: Stretches
    noun: str
    are_r_peaks: bool

    @property
    def duration_s(self) -> float:
        return float(np.diff(self.known).sum())

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.recording.with_role(Role.BCG))


def described(lessons: Sequence[Lesson]) -> str:
    """Without a name of a file or a person."""
    nouns = " and ".join(dict.fromkeys(lesson.noun for lesson in lessons))
    count, duration_s = sum(len(each.beats_s) for each in lessons), sum(each.duration_s for each in lessons)
    where = f" of {len(lessons)} recordings" * (len(lessons) > 1)
    return f"{count:,} {nouns} in {format_duration(duration_s)}{where}"


def check_enough(lessons: Sequence[Lesson]) -> None:
    count = sum(len(lesson.beats_s) for lesson in lessons)
    if count < FEWEST_BEATS:
        raise UserError(f"Too few beats to learn from: {count} that follow each other. {HOW_TO_GET_BEATS}")
    if len({len(lesson.channels) for lesson in lessons}) > 1:
        raise UserError("The recordings differ in their number of BCG channels. Teach each sensor by itself.")


def lesson_in(recording: Recording, labels: Labels) -> Lesson:
    """The reviewed J-peaks; or the R-peaks, where there are more of those and less than a minute is reviewed."""
    _require_bcg(recording)
    channel = recording.with_role(Role.BCG)[0]
    # Where the detector gave up is where it has most to learn.
    given_up = tuple(span for span in labels.segments if span.kind in _GIVEN_UP and span.origin == Origin.AUTO)
    labels = replace(labels, segments=labels.segments.replaced(given_up, ()))

    def of_track(track: str, noun: str) -> Lesson:
        is_r = track == R_TRACK
        taken = select_beats(labels, channel, _GRID, Taking(is_r, False, False, 0), track=track)
        known = taken.spans / _GRID.fs + channel.start_s
        beats_s = labels.beats(track).time_s
        return _lesson(recording, beats_s, without(known, _holes(beats_s)) if is_r else known, noun, is_r)

    reviewed, r_peaks = of_track(J_TRACK, "reviewed beats"), of_track(R_TRACK, "R-peaks")
    lesson = reviewed if reviewed.duration_s >= min(ABOUT_A_MINUTE_S, r_peaks.duration_s) else r_peaks
    if not len(lesson.beats_s):
        raise UserError(f"There are no reviewed beats and no R-peaks to learn from. {HOW_TO_GET_BEATS}")
    return lesson


def listed_lesson(recording: Recording, beats_s: Floats, are_r_peaks: bool = False) -> Lesson:
    """A list says nothing of the time before it, after it, or in its holes."""
    _require_bcg(recording)
    known = without(covered_by(beats_s), _holes(beats_s))
    return _lesson(recording, beats_s, known, "R-peaks" if are_r_peaks else "listed beats", are_r_peaks)


def read_lesson(
    path: Path, given: Given, beats: Path | None, are_r_peaks: bool, progress: Progress
) -> tuple[Lesson, list[str]]:
    """Of a project or a recording, and what to say of the reading. Nothing is written."""
    if beats and not is_project(path):
        recording, notes = read_as_given(path, given, progress)[0], []
    else:
        options = Options(fs=given.fs, channels=tuple(given.channels))
        draft = read_draft(path, options, part_of(progress, 0, 0.5))
        recording, notes = draft.recording, list(draft.notes)
        if not beats:
            draft.complete(options, part_of(progress, 0.5, 1), [R_TRACK] if recording.with_role(Role.ECG) else [])
            return lesson_in(recording, draft.labels), [*recording.notes, *notes]
    found = read_labels(beats, recording, LabelOptions(track=R_TRACK if are_r_peaks else None))
    with naming(beats):
        found = within_recording(found, recording)
        if not found.beats:
            raise UserError("It holds no beats. Choose another file.")
    track = R_TRACK if are_r_peaks and R_TRACK in found.beats else min(found.beats)
    sure_s = found.beats[track].time_s[found.beats[track].type != BeatType.UNCERTAIN]
    notes = [*recording.notes, *notes, *(f"{beats.name}: {note}" for note in found.notes)]
    return listed_lesson(recording, sure_s, are_r_peaks or track == R_TRACK), notes


def _require_bcg(recording: Recording) -> None:
    if not recording.with_role(Role.BCG):
        raise UserError("No channel has the role BCG, so there is no sensor to learn. Name the channel to use.")


def _holes(beats_s: Floats) -> Stretches:
    return np.column_stack([beats_s[:-1] + TOLERANCE_S, beats_s[1:] - TOLERANCE_S])[may_hide_a_beat(beats_s)]


def _lesson(recording: Recording, beats_s: Floats, known: Stretches, noun: str, are_r_peaks: bool) -> Lesson:
    for channel in recording.with_role(Role.BCG):
        known = without(known.clip(channel.start_s, channel.end_s), channel.gaps)
    known = known[known[:, 1] - known[:, 0] > 1.0]
    return Lesson(recording, beats_s[inside(known, beats_s)], known, noun, are_r_peaks)
