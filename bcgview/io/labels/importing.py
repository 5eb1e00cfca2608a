"""Reading beats and spans that were labelled elsewhere, or that we exported."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from bcgview.core import merges
from bcgview.core.errors import UserError
from bcgview.core.labels import Change, Labels, Run
from bcgview.core.recording import Recording
from bcgview.core.segments import SegmentKind
from bcgview.core.timetext import format_time
from bcgview.io.formats.kinds import WFDB_ANNOTATION_SUFFIXES, FileKind, file_kind
from bcgview.io.labels import device_lists, edf_annotations, table, wfdb_annotations
from bcgview.io.labels.base import BeatUnit, ImportedLabels, LabelOptions
from bcgview.io.labels.cells import read_cells
from bcgview.io.labels.recognising import (
    OWN_CSV_HEADERS,
    is_own_export,
    is_wfdb_annotation,
    looks_like_labels,
    side_files,
)
from bcgview.io.labels.timing import UnclearUnitError
from bcgview.io.layouts.catalog import recognise
from bcgview.io.readers import naming, recording_files, recordings_in

__all__ = [
    "LABEL_SUFFIXES",
    "BeatUnit",
    "ImportedLabels",
    "LabelOptions",
    "UnclearUnitError",
    "companion_change",
    "find_companion_labels",
    "import_change",
    "looks_like_labels",
    "read_labels",
    "within_recording",
]

LABEL_SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".gz",
    ".xlsx",
    ".mat",
    ".npy",
    ".npz",
    ".edf",
    ".bdf",
    ".hrm",
    *WFDB_ANNOTATION_SUFFIXES,
)

_AS_THE_FILE_SAYS = LabelOptions()
_VENDOR_FILES = ("jpeaks.csv", "movementvalues.csv", "heartrates.csv", "breathrates.csv")
_HYPNOGRAM_SUFFIXES = (".hypnogram.edf", ".hypnogram.csv")
_MARGIN_S = 0.2


def read_labels(
    path: Path, recording: Recording | None = None, options: LabelOptions = _AS_THE_FILE_SAYS
) -> ImportedLabels:
    """With a recording, sample numbers and wall-clock times are placed on its axis.

    The main file of one of our exports brings the R-peaks and spans of its side files.
    """
    with naming(path):
        found = _read_file(path, recording, options)
        sides = (
            [side for side in side_files(path) if side != path and is_own_export(side)] if is_own_export(path) else []
        )
        for side in sides:
            with naming(side):
                more = _read_file(side, recording, LabelOptions())
            found = replace(
                found,
                beats={**more.beats, **found.beats},
                segments=found.segments + more.segments,
                notes=(*found.notes, *more.notes, f"{side.name} belongs to it, and was read too."),
                track_stated=True,
            )
    return found


def _read_file(path: Path, recording: Recording | None, options: LabelOptions) -> ImportedLabels:
    if is_wfdb_annotation(path):
        return wfdb_annotations.read(path, recording, options)
    if options.column is None and options.unit is None and (layout := recognise(path)):
        found = device_lists.read(layout, path, recording, options)
        # A recording without comments may still have a column of intervals.
        if layout.signature.lists_beats or found.segments:
            return found
    kind = file_kind(path)
    if kind is FileKind.EDF:
        return edf_annotations.read(path, recording, options)
    if kind is FileKind.WFDB:
        raise UserError("It is a record's header, which holds no labels. Choose its annotation file, such as the .atr.")
    return table.read(read_cells(path, kind, OWN_CSV_HEADERS), path.name, recording, options)


def find_companion_labels(path: Path) -> list[Path]:
    """The files of labels that clearly belong to a recording. An EDF+ file with annotations is its own."""
    try:
        main = recording_files(path)[0]
        kind = None if recognise(main) else file_kind(main)
        found = [main] if kind is FileKind.EDF and edf_annotations.has_labels(main) else []
        if kind is None and device_lists.has_comments(main):
            found.append(main)
        if kind is FileKind.WFDB:
            found += [file for suffix in (".atr", ".qrs") if (file := main.with_suffix(suffix)).is_file()][:1]
        if (beats := main.with_suffix(".beats.csv")).is_file():
            found.append(beats)
        found += [file for suffix in _HYPNOGRAM_SUFFIXES if (file := main.with_suffix(suffix)).is_file()]
        vendor = [file for name in _VENDOR_FILES if (file := main.parent / name).is_file()]
        if vendor and re.fullmatch(r"\d{10}", main.stem) and recordings_in(main.parent) == [main]:
            found += vendor
    except (UserError, OSError, IndexError):
        return []
    return found


def companion_change(path: Path, recording: Recording, labels: Labels) -> Change:
    """Import one of `find_companion_labels`. Annotations are the record's own, and become the working track; a list
    beside it is another program's opinion, and is kept for comparison only."""
    found = read_labels(path, recording)
    is_list = path.suffix.lower() == ".csv"
    with naming(path):
        return import_change(within_recording(found, recording), path.name, labels, adopt=not is_list)


def within_recording(found: ImportedLabels, recording: Recording) -> ImportedLabels:
    """Without what lies outside. Intervals stay whole, since aligning the clocks may yet bring any of them in."""
    first_s = min([0.0, *(each.start_s for each in recording.channels)])
    end_s = max([recording.duration_s, *(each.end_s for each in recording.channels)])
    kept = {
        track: beats if found.run_starts_s else beats.between(first_s, end_s + 1e-6)
        for track, beats in found.beats.items()
    }
    spans = tuple(
        replace(span, start_s=max(span.start_s, first_s), end_s=min(span.end_s, end_s + 1e-6))
        for span in found.segments
        if (span.start_s < end_s and span.end_s > first_s) or first_s <= span.start_s == span.end_s <= end_s
    )
    before = sum(map(len, found.beats.values())) + len(found.segments)
    after = sum(map(len, kept.values())) + len(spans)
    if before and not after:
        start_s = min(
            [*(beats.time_s[0] for beats in found.beats.values()), *(span.start_s for span in found.segments)]
        )
        raise UserError(
            f"All its labels lie outside the recording: the first is at {format_time(start_s)}, and the recording ends "
            f"at {format_time(end_s)}. Check the unit, the time zone, and that the file belongs to this recording."
        )
    notes = [f"Labels outside the recording were left out: {before - after}."] if after < before else []
    beats = {track: each for track, each in kept.items() if len(each)}
    if beats and not any(len(each.between(first_s, end_s + 1e-6)) for each in beats.values()):
        notes.append("None of its beats lies in the recording. Check that it is of this night, then align the clocks.")
    return replace(found, beats=beats, segments=spans, notes=(*found.notes, *notes))


def import_change(found: ImportedLabels, file_name: str, labels: Labels, adopt: bool) -> Change:
    """`adopt` makes the beats the working track over the time that they cover; else they are for comparison only."""
    runs = [
        Run(
            file_name, "imported", track, float(beats.time_s[0]) - _MARGIN_S, float(beats.time_s[-1]) + _MARGIN_S, beats
        )
        for track, beats in found.beats.items()
    ]
    # What was reviewed is the file's beats, not those in the working track.
    spans = [span for span in found.segments if span.kind is not SegmentKind.REVIEWED or (adopt and runs)]
    return merges.import_labels(labels, runs, spans, adopt)
