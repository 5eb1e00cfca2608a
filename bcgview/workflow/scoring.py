"""Scoring detectors and lists of beats against a recording's reference. Nothing is written."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bcgview.analysis.comparison import (
    ECG,
    REVIEWED,
    WORKING_NAMES,
    ScoreRow,
    reference_choices,
    reference_times,
    score_table,
)
from bcgview.analysis.run_groups import group_runs
from bcgview.analysis.scoring import Times
from bcgview.core.beats import R_TRACK
from bcgview.core.errors import UserError
from bcgview.core.labels import Labels, Run
from bcgview.core.merges import record_run
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Role
from bcgview.core.stretches import inside
from bcgview.io.labels.importing import read_labels, within_recording
from bcgview.io.readers import naming
from bcgview.plugin.catalog import find_detector
from bcgview.workflow.detecting import DetectionChoice, channels_for, detect, partial_notes, unlabelled_tracks
from bcgview.workflow.labelling import Draft


def score(
    draft: Draft,
    choices: Sequence[DetectionChoice],
    lists: Sequence[Path],
    reference: str | None,
    tolerance_s: float,
    progress: Progress,
    *,
    with_own: bool,
    patience_s: float | None = None,
) -> tuple[str, list[ScoreRow]]:
    """The reference's title, and the scores. `with_own` adds those of the draft's working tracks and runs."""
    recording, duration_s = draft.recording, draft.recording.duration_s
    runs = list(draft.labels.runs.values()) if with_own else []
    key, title = _reference(draft, reference, "Give a file of beats with --reference.")
    draft.notes += partial_notes(recording, draft.labels) if with_own else []
    runs += [_imported_run(path, draft) for path in lists]
    for index, choice in enumerate(choices):
        role = find_detector(choice.detector).role
        named = channels_for(role, recording, choice.channels) or (choice.channels if role is Role.ECG else ())
        share = part_of(progress, index / len(choices), (index + 1) / len(choices))
        # It is not shown the labels: it could learn the very beats that it is scored against.
        runs.append(
            detect(recording, Labels(), replace(choice, channels=named), share, patience_s=patience_s).result.run
        )
    rows = score_table(draft.labels, group_runs(runs, duration_s), key, duration_s, tolerance_s)
    if not (rows := [row for row in rows if with_own or row.name not in WORKING_NAMES.values()]):
        raise UserError(f"Nothing can be scored against {title}. Name a BCG detector, or another --reference.")
    draft.notes += [row.caveat for row in rows if row.caveat]
    return title, rows


def reference_beats(draft: Draft, wanted: str, track: str) -> Times:
    """The beats within the recording against which a detector of this track is scored."""
    key, title = _reference(draft, wanted, "Name a file of beats as the reference.")
    if key == ECG and track == R_TRACK:
        raise UserError(
            "A detector of the ECG cannot be scored against the ECG. Name a file of beats as the reference."
        )
    run = draft.labels.runs.get(key)
    time_s = run.beats.time_s if run else reference_times(draft.labels, key, track)
    within = draft.labels.reviewed(track) if key == REVIEWED else [(0.0, draft.recording.duration_s)]
    if time_s is None or (known := inside(within, time_s)).sum() < 2:
        raise UserError(
            f"Under two beats of the reference ({title}) lie in the recording. Check that it belongs to it."
        )
    return time_s[known]


def _reference(draft: Draft, wanted: str | None, way_out: str) -> tuple[str, str]:
    """Its key and title. It is put among the draft's labels if it is not there yet."""
    recording, labels = draft.recording, draft.labels
    lacks_r = R_TRACK in unlabelled_tracks(recording, labels) or not len(labels.beats(R_TRACK))
    if wanted in (None, ECG) and recording.with_role(Role.ECG) and lacks_r:
        draft.apply(detect(recording, labels, DetectionChoice("ecg"), no_progress, in_process=True).change_to(labels))
    choices = reference_choices(draft.labels, group_runs(draft.labels.runs.values(), recording.duration_s))
    for key, title in choices.items():
        if wanted in (None, key, title):
            return key, title
    lacking = {
        None: "There is nothing to score against: no R-peaks, no reviewed span and no imported beats.",
        ECG: "There is no ECG with R-peaks to score against.",
        REVIEWED: "No span has been marked as reviewed.",
    }
    if wanted is None or wanted in lacking:
        raise UserError(f"{lacking[wanted]} {way_out}")
    if not Path(wanted).exists():
        raise UserError(f'The reference "{wanted}" is no file and no imported run. Check it, or use ecg or reviewed.')
    run = _imported_run(Path(wanted), draft)
    draft.apply(record_run(run))
    return run.id, run.detector


def _imported_run(path: Path, draft: Draft) -> Run:
    """Of a file with both tracks, the J-peaks."""
    recording = draft.recording
    found = read_labels(path, recording)
    with naming(path):
        found = within_recording(found, recording)
        if not found.beats:
            raise UserError("It holds no beats. Choose another file.")
    draft.notes += [f"{path.name}: {note}" for note in found.notes]
    if found.run_starts_s:
        draft.notes.append(
            f"{path.name} lists intervals. Unless it is on the recording's clock, align it before scoring."
        )
    track = min(found.beats)
    return Run(path.name, "imported", track, 0.0, recording.duration_s, found.beats[track])
