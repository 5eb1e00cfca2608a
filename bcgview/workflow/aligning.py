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
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.clock import Clock
from bcgview.core.errors import UserError
from bcgview.core.labels import Change, Labels
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Recording, Role
from bcgview.core.true_rate import RATE, WORTH_CORRECTING_PPM, TrueRate, set_rate, true_rate_of
from bcgview.io.labels.importing import LabelOptions, looks_like_labels, read_labels
from bcgview.io.readers import MissingRateError, decode_recording, naming, read_recording
from bcgview.io.settings import ImportSettings
from bcgview.io.sources import Source
from bcgview.plugin.runner import run_detector
from bcgview.workflow.labelling import Options, read_draft
from bcgview.workflow.opening import Given, User, identify, open_for_editing, read_all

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
    notes: tuple[str, ...]
    fs: float
    """Of the recording's first channel, as it was read."""

    @property
    def true_fs(self) -> float:
        """By the reference's clock."""
        return true_fs(self.fs, self.alignment.clock)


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
    """`path` is a recording or a project. Its J-peaks are detected if it has none."""
    options = options or Options()
    draft = read_draft(path, options, part_of(progress, 0.0, 0.1))
    draft.complete(options, part_of(progress, 0.1, 0.6), [J_TRACK])
    recording, alignment = draft.recording, align(draft.labels, reference.time_s, part_of(progress, 0.6, 1.0))
    wall_clocks = None
    if recording.start_time and reference.start_time:
        starts = (recording.start_time, reference.start_time)
        wall_clocks = compare_wall_clocks(alignment.clock, recording.duration_s, *starts)
    return FileAlignment(alignment, recording.duration_s, wall_clocks, tuple(draft.notes), recording.channels[0].fs)


def align(labels: Labels, reference_s: NDArray[np.float64], progress: Progress) -> Alignment:
    """Against beats on their own clock. Movement and an empty bed hold no J-peaks, and so cannot mislead it."""
    return align_beats(labels.beats(J_TRACK).time_s, reference_s, progress)


def true_fs(fs: float, clock: Clock) -> float:
    return float(f"{fs * clock.stretch:.7g}")


def rate_doubt(fs: float, clock: Clock) -> str:
    """A sentence, if the drift is too great for a clock's."""
    if abs(clock.drift_ppm) < WORTH_CORRECTING_PPM:
        return ""
    return (
        f"If the reference's clock is right, the recording runs at {true_fs(fs, clock):g} Hz and not at {fs:g} Hz, and "
        f"its heart rates read {abs(100 / clock.stretch - 100):.1f} % too {'high' if clock.drift_ppm < 0 else 'low'}."
    )


def corrected_rate(labels: Labels, source: Source, fs: float, new_fs: float) -> Change:
    """`fs` is the first channel's, as `source` is read at present."""
    known = true_rate_of(labels)
    if known and not math.isclose(known.fs, fs, rel_tol=1e-6):
        # Another rate was typed since, so the labels are not on the time axis that the record says.
        labels, known = replace(labels, records={**labels.records, RATE: [fs, fs]}), None
    return set_rate(labels, TrueRate(known.stated_fs if known else fs, new_fs, _has_ecg(source)))


def store_true_rate(path: Path, found: FileAlignment, options: Options, rater: str) -> Path:
    """In the recording's project, which is made if it has none."""
    opened = open_for_editing(path, Given(options.fs, options.channels, options.project), User(), rater)
    with opened.project as project:
        fs = opened.recording.channels[0].fs
        project.commit(corrected_rate(project.labels, project.sources[0], fs, found.true_fs), rater)
        return project.path


def _has_ecg(source: Source) -> bool:
    return Role.ECG in source.settings.roles.values()


def join_ecg(recording: Recording, path: Path, user: User) -> tuple[Source, Clock, str]:
    """A second file's ECG: its source, its place until the beats are aligned, and a sentence on that."""
    settings = user.settings(path, None)
    if len(settings.roles) == 1:
        settings = replace(settings, roles=dict.fromkeys(settings.roles, Role.ECG))
    source = identify(path, user, settings)
    offset_s = _offset_by_wall_clocks_s(recording, read_all([source], user))
    placed = "by the two files' start times" if offset_s is not None else "at the start of the recording"
    return source, Clock(offset_s or 0.0), f"The ECG is placed {placed}. Analyse ▸ Align clocks fits it to the beats."


def _offset_by_wall_clocks_s(recording: Recording, ecg: Recording) -> float | None:
    """None if a start is unknown, or if by their clocks the two would not overlap."""
    ours, theirs = recording.start_time, ecg.start_time
    if ours is None or theirs is None:
        return None
    if ours.tzinfo is None or theirs.tzinfo is None:
        ours, theirs = ours.replace(tzinfo=None), theirs.replace(tzinfo=None)
    offset_s = (theirs - ours).total_seconds()
    return offset_s if -ecg.duration_s < offset_s < recording.duration_s else None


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
