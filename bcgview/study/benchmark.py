"""Scoring detectors, and the figures stated from their beats, on a table of cases. Nothing is written."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np

from bcgview.analysis.alignment import align_beats
from bcgview.analysis.comparison import ScoreRow
from bcgview.analysis.fact_check import Reference, check_facts
from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.screening import adopt_screening
from bcgview.analysis.scoring import TOLERANCE_S, Score, Times, score_in_blocks
from bcgview.core.beats import Beats
from bcgview.core.errors import Cancelled, UserError
from bcgview.core.labels import Labels
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Recording, Role
from bcgview.core.tracks import TRACK_OF_ROLE, TRACKS
from bcgview.dsp.noise import with_own_noise
from bcgview.io.readers import MissingRateError
from bcgview.plugin.catalog import find_detector
from bcgview.study.cases import Case
from bcgview.workflow import opening
from bcgview.workflow.aligning import read_reference
from bcgview.workflow.detecting import DetectionChoice, channels_for, detect
from bcgview.workflow.labelling import Draft, Options, first_draft, read_draft, screen_rhythm
from bcgview.workflow.scoring import reference_beats

SURE_FROM = 0.9


@dataclass(frozen=True)
class Plan:
    choices: Sequence[DetectionChoice]
    noises_db: Sequence[float] = ()
    """Each case is scored as it is, and with noise at each of these ratios from each seed."""
    seeds: int = 1
    with_figures: bool = True
    tolerance_s: float = TOLERANCE_S
    patience_s: float | None = None

    @property
    def conditions(self) -> list[tuple[float | None, int | None]]:
        return [(None, None), *itertools.product(dict.fromkeys(self.noises_db), range(1, self.seeds + 1))]


@dataclass(frozen=True)
class Trial:
    """One detector on one case, in one noise."""

    detector: str
    case: Case
    noise_db: float | None
    seed: int | None
    values: Mapping[str, float] = field(default_factory=dict)
    """What is absent or NaN is unknown."""
    problem: str = ""


def run_case(case: Case, plan: Plan, progress: Progress = no_progress) -> tuple[list[Trial], list[str]]:
    """Its trials, and notes on how it was read. Whatever fails becomes a trial's problem."""
    blanks = [(each, Trial(each.detector, case, *noise)) for each in plan.choices for noise in plan.conditions]
    try:
        draft = open_case(case, part_of(progress, 0, 0.1))
    except Exception as error:
        problem = _sentence(error)
        return [replace(trial, problem=problem) for _, trial in blanks], []
    # What labels lie beside the recording is of no interest here, but how the reference was read is.
    draft.notes.clear()
    trials, references = [], {}
    for index, (choice, trial) in enumerate(blanks):
        share = part_of(part_of(progress, 0.1, 1), index / len(blanks), (index + 1) / len(blanks))
        try:
            role = find_detector(choice.detector).role
            if role not in references:
                references[role] = reference_of(case, draft, role)
            sensor = sensor_of(draft.recording, role, case.channels, trial.noise_db, trial.seed)
            trials.append(replace(trial, values=_measured(sensor, choice, references[role], plan, share)))
        except Exception as error:
            trials.append(replace(trial, problem=_sentence(error)))
    return trials, list(dict.fromkeys([*draft.recording.notes, *draft.notes]))


def open_case(case: Case, progress: Progress = no_progress) -> Draft:
    """A recording is read as its row says, whatever project it has, so that the table alone decides the figures."""
    if case.problem:
        raise UserError(case.problem)
    if opening.is_project(case.recording):
        return read_draft(case.recording, Options(), progress)
    user = opening.User(progress)
    return first_draft(opening.identify(case.recording, user), opening.Given(case.fs, case.channels), user)


def reference_of(case: Case, draft: Draft, role: Role = Role.BCG) -> Reference:
    time_s = (
        _aligned_s(case, draft, role) if case.aligns else reference_beats(draft, case.reference, TRACK_OF_ROLE[role])
    )
    return Reference(time_s, case.block_s, case.max_gap_s, case.suits_hrv, case.has_af)


def _aligned_s(case: Case, draft: Draft, role: Role) -> Times:
    """By the default detector's beats on the signal as it is, so that all detectors and noises meet one reference."""
    path, sensor = Path(case.reference), sensor_of(draft.recording, role, case.channels)
    if not path.exists():
        raise UserError(f"The reference {path} does not exist. Check its name.")
    other, usual = read_reference(path, case.fs), DetectionChoice(TRACKS[TRACK_OF_ROLE[role]].detector, adopt=False)
    fit = align_beats(
        detect(sensor, Labels(), usual, no_progress, in_process=True).result.run.beats.time_s, other.time_s
    )
    if not fit.matched:
        raise UserError(f"{path.name}: {fit.verdict} {fit.evidence}")
    draft.notes.append(
        f"{path.name} was aligned: offset {fit.clock.offset_s:.1f} s, drift {fit.clock.drift_ppm:.0f} ppm."
    )
    time_s = fit.clock.to_recording(other.time_s)
    return time_s[(time_s >= 0) & (time_s <= sensor.duration_s)]


def sensor_of(
    recording: Recording, role: Role, names: Sequence[str], noise_db: float | None = None, seed: int | None = None
) -> Recording:
    """The detector's channels alone: an ECG beside the BCG would give the answers away."""
    named = [replace(recording.channel(name), role=role) for name in channels_for(role, recording, names)]
    if not (channels := named or recording.with_role(role)):
        present = ", ".join(f'"{channel.name}"' for channel in recording.channels)
        raise UserError(
            f"It has no {role.upper()} channel, only {present}. Check the column channels, and the detector."
        )
    if noise_db is not None:
        random = np.random.default_rng(seed)
        channels = [with_own_noise(channel, noise_db, random) for channel in channels]
    return replace(recording, channels=tuple(channels), length_s=recording.duration_s)


def _measured(
    sensor: Recording, choice: DetectionChoice, reference: Reference, plan: Plan, progress: Progress
) -> dict[str, float]:
    labels, choice = Labels(), replace(choice, adopt=plan.with_figures)
    found = detect(sensor, labels, choice, part_of(progress, 0, 0.9), in_process=True, patience_s=plan.patience_s)
    beats = found.result.run.beats
    score = score_in_blocks(reference.time_s, beats.time_s, reference.block_s, reference.max_gap_s, plan.tolerance_s)
    values = ScoreRow(choice.detector, score).values() | _sure_counts(beats, score)
    if not plan.with_figures:
        return values
    labels = labels.apply(found.change_to(labels))
    screening = screen_rhythm(sensor, labels, "", part_of(progress, 0.9, 1), in_process=True)
    return values | asdict(check_facts(Night(sensor, labels.apply(adopt_screening(labels, screening))), reference))


def _sure_counts(beats: Beats, score: Score) -> dict[str, float]:
    if np.isnan(beats.confidence).all():
        return {"sure_right": math.nan, "sure_wrong": math.nan}
    sure_s = beats.time_s[beats.confidence >= SURE_FROM]
    return {
        "sure_right": int(np.isin(score.matched_s, sure_s).sum()),
        "sure_wrong": int(np.isin(score.extra_s, sure_s).sum()),
    }


def _sentence(error: Exception) -> str:
    """Even a fault of ours must not cost the other cases."""
    from bcgview.log import report_unexpected, start_log

    if isinstance(error, Cancelled):
        raise error
    if isinstance(error, MissingRateError):
        return "The recording does not give its sampling rate. Write it in the column fs."
    if isinstance(error, UserError):
        return str(error)
    if isinstance(error, OSError):
        return (
            f"{error.filename or 'A file'} could not be read: {error.strerror or error}. Check the path and the disk."
        )
    start_log()
    return report_unexpected(error)
