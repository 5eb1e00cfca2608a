"""The labels in a file of a known layout: a device's list of beats, or a recording's comments."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path

from bcgview.core.beats import R_TRACK, Beats, Origin
from bcgview.core.errors import UserError
from bcgview.core.progress import no_progress
from bcgview.core.recording import Recording
from bcgview.core.segments import Segment, SegmentKind
from bcgview.io.labels.base import ImportedLabels, LabelOptions
from bcgview.io.labels.timing import ONE_ZONE_NOTE, seconds_apart
from bcgview.io.layouts.catalog import KnownLayout
from bcgview.io.readers import decode_recording
from bcgview.io.settings import ImportSettings
from bcgview.io.spool import Spools


def has_comments(path: Path) -> bool:
    try:
        return bool(decode_recording(path, ImportSettings()).comments)
    except UserError:
        return False


def read(layout: KnownLayout, path: Path, recording: Recording | None, options: LabelOptions) -> ImportedLabels:
    if not layout.signature.lists_beats:
        decoded = decode_recording(path, ImportSettings())
        spans = (
            Segment(at_s, at_s, SegmentKind.NOTE, text, Origin.IMPORTED, path.name) for at_s, text in decoded.comments
        )
        return ImportedLabels(segments=tuple(spans), start_time=decoded.start_time)
    answer = layout.read(path, Spools(), no_progress)
    notes, offset_s = answer.fields["notes"], 0.0
    begins = datetime.fromisoformat(answer.fields["start_time"]) if answer.fields["start_time"] else None
    start = recording.start_time if recording else None
    if begins and start:
        offset_s = seconds_apart(start, begins)
        notes += [ONE_ZONE_NOTE] if (start.tzinfo is None) != (begins.tzinfo is None) else []
    elif recording:
        notes.append("One of the two files has no start time, so they were taken to start together. Align the clocks.")
    times_s = (answer.arrays[0] + offset_s).round(6)
    beats = Beats.at(times_s, origin=Origin.IMPORTED, author=path.name)
    return ImportedLabels(
        {options.track or R_TRACK: beats} if len(beats) else {},
        start_time=begins and (start or begins),
        notes=tuple(notes),
        run_starts_s=tuple(round(time_s + offset_s, 6) for time_s in answer.fields["run_starts_s"]),
    )
