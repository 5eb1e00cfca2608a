"""A recording and a reference from another device, from their files to an alignment."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bcgview.analysis.alignment import FEWEST_BEATS, Alignment, WallClocks, align_beats, compare_wall_clocks
from bcgview.analysis.quality import find_quality_spans
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Recording, Role
from bcgview.core.segments import SegmentKind, Segments
from bcgview.core.stretches import inside
from bcgview.io.labels.importing import LabelOptions, looks_like_labels, read_labels
from bcgview.io.project import PROJECT_SUFFIX
from bcgview.io.readers import MissingRateError, decode_recording, naming, read_recording
from bcgview.io.settings import ImportSettings
from bcgview.plugin.runner import run_detector
from bcgview.study.labelling import Options, detect_j, read_project, read_with_options

_MOST_BEATS = 150_000


@dataclass(frozen=True, eq=False)
class Reference:
    time_s: NDArray[np.float64]
    """Its beats, on its own clock."""
    start_time: datetime | None
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class FileAlignment:
    alignment: Alignment
    duration_s: float
    """Of the recording."""
    wall_clocks: WallClocks | None
    """If both files say when they start."""


def read_reference(
    path: Path, fs: float | None = None, channel: str | None = None, progress: Progress = no_progress
) -> Reference:
    """A list of beats or intervals, or a recording with an ECG. `channel` names the column or the ECG's channel."""
    if looks_like_labels(path):
        return _read_list(path, LabelOptions(column=channel, track=R_TRACK, fs=fs))
    try:
        ecg = _read_ecg(path, fs, channel, progress)
    except MissingRateError as error:
        if intervals := _as_bare_intervals(path):
            return intervals
        raise UserError(f"{path.name} does not give its sampling rate. Give it with --reference-fs.") from error
    return ecg if len(ecg.time_s) > FEWEST_BEATS else _as_bare_intervals(path) or ecg


def align_file(
    path: Path, reference: Reference, options: Options | None = None, progress: Progress = no_progress
) -> FileAlignment:
    """`path` is a recording, whose beats are detected, or a project, whose beats are used as they stand."""
    recording, j_s = _j_peaks(path, options or Options(), part_of(progress, 0.0, 0.6))
    alignment = align_beats(j_s, reference.time_s, part_of(progress, 0.6, 1.0))
    wall_clocks = None
    if recording.start_time and reference.start_time:
        starts = (recording.start_time, reference.start_time)
        wall_clocks = compare_wall_clocks(alignment.clock, recording.duration_s, *starts)
    return FileAlignment(alignment, recording.duration_s, wall_clocks)


def _j_peaks(path: Path, options: Options, progress: Progress) -> tuple[Recording, NDArray[np.float64]]:
    if path.suffix.lower() == PROJECT_SUFFIX:
        labelled = read_project(path, progress)
        return labelled.recording, labelled.labels.beats(J_TRACK).time_s
    recording, _ = read_with_options(path, options, part_of(progress, 0.0, 0.2))
    beats = detect_j(recording, options, part_of(progress, 0.2, 0.9)).beats
    spans = Segments(find_quality_spans(recording, beats, part_of(progress, 0.9, 1.0)))
    return recording, beats.time_s[~inside(spans.stretches(SegmentKind.MOTION_2, SegmentKind.EMPTY_BED), beats.time_s)]


def _read_list(path: Path, options: LabelOptions) -> Reference:
    found = read_labels(path, options=options)
    if not found.beats:
        raise UserError(f"{path.name} holds no beats. Give an ECG, or a list of beats or intervals.")
    return Reference((found.beats.get(R_TRACK) or found.beats[J_TRACK]).time_s, found.start_time, found.notes)


def _read_ecg(path: Path, fs: float | None, channel: str | None, progress: Progress) -> Reference:
    recording = read_recording(path, ImportSettings(fs=fs), part_of(progress, 0.0, 0.5))
    with naming(path):
        if not (channel or recording.with_role(Role.ECG) or len(recording.channels) == 1):
            raise UserError("None of its channels is known to be an ECG. Name one with --reference-channel.")
        names = [channel] if channel else [each.name for each in recording.with_role(Role.ECG) or recording.channels]
        run = run_detector("ecg", recording, channels=names, progress=part_of(progress, 0.5, 1.0), in_process=True).run
    return Reference(run.beats.time_s, recording.start_time, ())


def _as_bare_intervals(path: Path) -> Reference | None:
    """One column without a name may be samples or intervals, and is taken for intervals if it fails as an ECG."""
    with suppress(UserError):
        first, *others = decode_recording(path, ImportSettings()).channels
        if not others and math.isnan(first.fs) and first.role is not Role.ECG and len(first.samples) <= _MOST_BEATS:
            found = _read_list(path, LabelOptions(track=R_TRACK))
            note = "It was read as a list of intervals. If it is an ECG, give its rate with --reference-fs."
            return replace(found, notes=(note, *found.notes))
    return None
