"""Labels as EDF+ annotations."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from bcgview.core.beats import Beats
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.core.recording import Recording
from bcgview.core.segments import Segment
from bcgview.io.formats.edf.structure import GAP_MARK, PADDING_MARK, Annotation, EdfFile
from bcgview.io.labels.base import ImportedLabels, LabelOptions
from bcgview.io.labels.named_beats import beats_among
from bcgview.io.labels.scoring import ForeignRow, foreign_spans
from bcgview.io.labels.wording import BeatRow, beat_text, beats_by_track, parse_beat, parse_span, span_text

_SECTION = "BCGView section: {:.6f} s from {:.6f} s"
_SECTION_PATTERN = re.compile(r"BCGView section: (\d+\.\d+) s from (\d+\.\d+) s")
_NO_LABEL = re.compile(f"{GAP_MARK}|{PADDING_MARK}|BCGView section|Recording (starts|ends)$")


def has_labels(path: Path) -> bool:
    return any(not _NO_LABEL.match(each.text) for each in EdfFile(path).annotations())


def is_export(path: Path) -> bool:
    try:
        return any(EdfFile(path).annotations("BCGView section"))
    except (UserError, OSError):
        return False


def read(path: Path, recording: Recording | None, options: LabelOptions) -> ImportedLabels:
    edf = EdfFile(path)
    annotations = list(edf.annotations())
    shift_s, placed = _shift_s(edf, annotations, recording)
    annotations = [each for each in annotations if not _NO_LABEL.match(each.text)]
    beats: list[tuple[str, BeatRow]] = []
    spans: list[Segment] = []
    foreign: list[ForeignRow] = []
    for onset_s, duration_s, text in annotations:
        start_s, end_s = onset_s + shift_s, onset_s + shift_s + duration_s
        if own := parse_beat(start_s, text):
            beats.append(own)
        elif span := parse_span(start_s, end_s, text):
            spans.append(span)
        else:
            foreign.append(ForeignRow(start_s, end_s, text, path.name))
    named, foreign, stated = beats_among(foreign, options.track)
    beats += named
    spans += foreign_spans(foreign, notes := list(placed))
    start_time = edf.start_time and edf.start_time - timedelta(seconds=shift_s)
    return ImportedLabels(beats_by_track(beats), tuple(spans), start_time, tuple(notes), track_stated=stated)


def _shift_s(edf: EdfFile, annotations: list[Annotation], recording: Recording | None) -> tuple[float, tuple[str, ...]]:
    """Where the file starts on the recording's axis."""
    if recording is None:
        return 0.0, ()
    section = next(filter(None, (_SECTION_PATTERN.fullmatch(each.text) for each in annotations)), None)
    if section:
        length_s, start_s = float(section[1]), float(section[2])
        # A recording that ends before the section would is the section itself, not the one that it was cut from.
        is_itself = abs(recording.duration_s - length_s) < abs(recording.duration_s - length_s - start_s)
        return (0.0 if is_itself and recording.duration_s < length_s + 1 else start_s), ()
    if not edf.start_time or not recording.start_time:
        return 0.0, ()
    shift_s = (edf.start_time - recording.start_time.replace(tzinfo=None)).total_seconds()
    if abs(shift_s) < 1e-3:
        return 0.0, ()
    if abs(shift_s) < 24 * 3600 and recording.start_time.tzinfo is None:
        return shift_s, (f"It starts {shift_s:+.3f} s from the recording, so its labels were moved by as much.",)
    return 0.0, ("Its start time is not the recording's; its labels were placed as if both start together.",)


def write(
    path: Path,
    recording: Recording,
    tracks: Mapping[str, Beats],
    spans: Sequence[Segment],
    start_s: float,
    end_s: float,
    progress: Progress,
) -> None:
    """The signals of the section, with its labels. Its first sample becomes time 0."""
    from bcgview.io.formats.edf.writer import write_edf

    fs = max(each.fs for each in recording.channels)
    zero_s = math.floor(max(start_s, 0) * fs + 1e-6) / fs
    length_s = min(end_s, recording.duration_s) - zero_s
    cropped = (
        each.cropped(zero_s - 1, end_s + 1) if each.start_s else each.cropped(zero_s, end_s)
        for each in recording.channels
    )
    section = Recording(
        tuple(replace(each, start_s=each.start_s - zero_s) for each in cropped),
        recording.start_time and recording.start_time + timedelta(seconds=zero_s),
        recording.simulated,
        length_s=length_s,
    )
    annotations = [Annotation(0, 0, _SECTION.format(length_s, zero_s))]
    for track, beats in tracks.items():
        annotations += [Annotation(round(row[0] - zero_s, 7), 0, beat_text(track, row)) for row in beats.rows()]
    annotations += [
        Annotation(round(span.start_s - zero_s, 7), round(span.end_s - span.start_s, 7), span_text(span))
        for span in spans
    ]
    write_edf(path, section, annotations, progress)
