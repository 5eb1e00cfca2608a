"""Exporting beats and spans as CSV, WFDB annotations or EDF+."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from enum import StrEnum
from pathlib import Path

from bcgview.core.beats import J_TRACK, R_TRACK, Beats
from bcgview.core.errors import UserError
from bcgview.core.labels import Labels
from bcgview.core.progress import Progress, no_progress
from bcgview.core.recording import Recording
from bcgview.core.segments import Segment
from bcgview.core.tracks import TRACKS
from bcgview.io.atomic import replacing
from bcgview.io.guard import Guard, inputs_of
from bcgview.io.labels import edf_annotations, wfdb_annotations
from bcgview.io.labels.recognising import (
    OWN_BEAT_COLUMNS,
    OWN_SPAN_COLUMNS,
    head_of,
    is_own_export,
    looks_like_labels,
    side_files,
)
from bcgview.io.labels.wording import EXPORTED_KINDS
from bcgview.io.own_output import has_persons_marks, is_automatic_edf_export
from bcgview.io.tables import beat_rows, write_csv


class ExportFormat(StrEnum):
    CSV = "csv"
    WFDB = "wfdb"
    EDF = "edf"

    @property
    def suffix(self) -> str:
        return ".jpk" if self is ExportFormat.WFDB else f".{self.value}"


def export_labels(
    path: Path,
    format: ExportFormat | str,
    recording: Recording,
    labels: Labels,
    start_s: float = -math.inf,
    end_s: float = math.inf,
    sources: Iterable[Path] = (),
    progress: Progress = no_progress,
    *,
    force: bool = False,
) -> list[Path]:
    """Write the labels from `start_s` up to `end_s`, and give the files written, the main one first.

    CSV and WFDB keep the recording's time axis and have a file for each track and one for the spans; EDF+ is one file
    with the section's signals. An unchanged export is replaced, other labels only with `force`, and nothing else.
    """
    format = ExportFormat(format)
    if not max(start_s, 0) < min(end_s, recording.duration_s):
        raise UserError("The section to export is empty. Select a range inside the recording.")
    tracks, spans = labels_between(labels, max(start_s, 0) if format is not ExportFormat.CSV else start_s, end_s)
    files = export_files(path, format, tracks, spans)
    guard = export_guard(list(files.values()), sources, force)
    with guard.writing():
        progress(0)
        if format is ExportFormat.EDF:
            edf_annotations.write(files[""], recording, tracks, spans, start_s, end_s, progress)
            return [files[""]]
        for content, file in files.items():
            if format is ExportFormat.CSV:
                _write_table(file, content, tracks, spans)
            else:
                data = (
                    wfdb_annotations.encode_beats(content, tracks[content])
                    if content
                    else wfdb_annotations.encode_spans(spans)
                )
                with replacing(file) as stream:
                    stream.write(data)
    return list(files.values())


def labels_between(labels: Labels, start_s: float, end_s: float) -> tuple[dict[str, Beats], list[Segment]]:
    """What an export of this section holds. Spans are cut at its edges."""
    spans = [
        replace(span, start_s=max(span.start_s, start_s), end_s=min(span.end_s, end_s))
        for span in labels.segments.touching(start_s, end_s)
        if span.kind in EXPORTED_KINDS and span.start_s < end_s and (span.end_s > start_s or span.start_s == start_s)
    ]
    return {track: labels.beats(track).between(start_s, end_s) for track in TRACKS}, spans


def export_files(
    path: Path, format: ExportFormat, tracks: dict[str, Beats], spans: Sequence[Segment]
) -> dict[str, Path]:
    """The files to write, by track; "" is for the spans, or for the whole EDF+."""
    if format is ExportFormat.EDF:
        return {"": path}
    only_r = not len(tracks[J_TRACK]) and len(tracks[R_TRACK])
    r_peaks, span_file = side_files(path)
    if path in (r_peaks, span_file):
        raise UserError(f"{path.name} is the name of one of the export's side files. Choose a name that ends in .jpk.")
    files = {R_TRACK if only_r else J_TRACK: path}
    # A side file of an earlier export is emptied, or it would be read back with this one.
    if (len(tracks[R_TRACK]) and not only_r) or is_own_export(r_peaks):
        files = {J_TRACK: path, R_TRACK: r_peaks}
    return files | ({"": span_file} if spans or is_own_export(span_file) else {})


def export_guard(files: Sequence[Path], sources: Iterable[Path], force: bool) -> Guard:
    """Raises UserError unless each file is new or holds labels: not even force puts an export over a recording."""
    guard = Guard("a label export", dict.fromkeys(files, _is_automatic_export), inputs_of(sources), force)
    replace(guard, force=True).check()
    for file in filter(head_of, files):
        lists_labels = file.suffix.lower() == ".csv" and looks_like_labels(file)
        if not (lists_labels or is_own_export(file) or edf_annotations.is_export(file)):
            raise UserError(
                f"{file.name} exists and is no earlier export, so it was left as it is. Choose another name."
            )
    return guard


def _is_automatic_export(path: Path) -> bool:
    return not has_persons_marks(path) if is_own_export(path) else is_automatic_edf_export(path)


def _write_table(file: Path, track: str, tracks: dict[str, Beats], spans: Sequence[Segment]) -> None:
    if track:
        write_csv(file, OWN_BEAT_COLUMNS, ((*row, track) for row in beat_rows(tracks[track])))
    else:
        rows = (
            (
                round(span.start_s, 6),
                round(span.end_s, 6),
                span.kind,
                span.text,
                span.origin.label,
                span.author,
                span.track,
            )
            for span in spans
        )
        write_csv(file, OWN_SPAN_COLUMNS, rows)
