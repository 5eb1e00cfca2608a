"""Where each recording of a study stands: the rows of its page and of `bcgview study`."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Any

from bcgview.core.errors import UserError
from bcgview.core.findings import SOUGHT_KINDS, FindingKind
from bcgview.core.progress import Progress, no_progress
from bcgview.core.recording import Recording
from bcgview.core.stretches import covered_s, merge_stretches
from bcgview.io.formats.edf.structure import EdfFile
from bcgview.io.formats.kinds import FileKind, file_kind
from bcgview.io.project.contents import REPORT
from bcgview.io.project.locations import Candidate, Tie
from bcgview.io.readers import MissingRateError, naming, recording_files
from bcgview.report.signoff import signoff_of
from bcgview.study import same_wave
from bcgview.study.cache import stamp_of
from bcgview.study.discovery import link_problem
from bcgview.study.intake import STUDY_AUTHOR, current_source, rater_of
from bcgview.study.study import Entry, Study
from bcgview.workflow.opening import Given, read_as_given

_LEFT_OVER_S = 0.05
_NO_RATE = "It gives no sampling rate. Detecting asks for it, once for the study."


class State(StrEnum):
    NEW = "new"
    DETECTED = "detected"
    IN_REVIEW = "in review"
    DONE = "done"
    SIGNED = "signed"
    CHANGED = "changed since signed"


@dataclass(frozen=True)
class Figures:
    """What is cached for a recording. None is unknown."""

    duration_s: float | None = None
    night: str = ""
    verdict: str | None = None
    reason: str = ""
    is_heart_clear: bool = False
    """The heart was searched and shows nothing, whether or not breathing could be."""
    findings: dict[str, int] | None = None
    """How many of each kind stand."""
    reviewed: dict[str, float] = field(default_factory=dict)
    """The share, by project."""
    finished: list[str] = field(default_factory=list)
    """The projects with nothing left to review or settle."""
    is_detected: bool = False
    has_work: bool = False
    is_signed: bool = False
    is_changed_since_signed: bool = False
    is_ours: bool = False
    """Only the study has written to its project."""
    has_changed: bool = False
    """The recording, since the study detected it."""
    problem: str = ""
    lacks_rate: bool = False
    is_whole: bool = True
    """False if only the file's header was read, or nothing."""
    is_seen: bool = True
    """False if nothing was read."""


@dataclass(frozen=True)
class Row:
    entry: Entry
    figures: Figures
    state: State | None
    """None while its projects have not been read, or cannot be."""
    is_outdated: bool
    """It or the settings have changed since the study detected it, and nobody has worked on it."""
    wave: str | None = None
    """How its marks stand to the study's common wave."""

    @property
    def name(self) -> str:
        return self.entry.recording

    @property
    def night(self) -> str:
        return self.entry.night or self.figures.night

    @property
    def reviewed_share(self) -> float | None:
        return self.figures.reviewed.get(self.entry.truth_project)

    @property
    def raters(self) -> dict[str, float | None]:
        """With each one's reviewed share."""
        return {rater: self.figures.reviewed.get(project) for rater, project in self.entry.projects.items()}

    @property
    def is_due(self) -> bool:
        """For detection."""
        return self.is_outdated or self.state is State.NEW

    @property
    def note(self) -> str:
        problem = self.figures.problem.removeprefix(f"{Path(self.name).name}: ") if self.figures.problem else ""
        return problem or "It or the settings have changed since it was detected. Detect again." * self.is_outdated

    def needs(self, rater: str, asked: Iterable[str]) -> bool:
        """A rater who was asked is needed everywhere; anyone else, for their own work and where nobody has begun."""
        if self.state in (None, State.DONE, State.SIGNED) or (self.figures.problem and not self.figures.lacks_rate):
            return False
        if rater in self.entry.projects and self.state is State.CHANGED:
            return self.entry.projects[rater] == self.entry.truth_project
        if rater in self.entry.projects:
            return self.entry.projects[rater] not in self.figures.finished
        return rater in asked or not self.entry.projects

    def to_json(self, folder: Path) -> dict[str, Any]:
        def relative(project: str) -> str | None:
            with suppress(ValueError):  # It is on another drive.
                project = project and Path(os.path.relpath(folder / project, folder)).as_posix()
            return project or None

        entry, figures = self.entry, self.figures
        return {
            "recording": self.name,
            "project": relative(entry.truth_project),
            "subject": entry.subject or None,
            "night": self.night or None,
            "group": entry.group or None,
            "duration_s": figures.duration_s,
            "verdict": figures.verdict,
            "findings": figures.findings,
            "raters": list(entry.projects),
            "projects": {rater: relative(project) for rater, project in entry.projects.items()},
            "reviewed_share": self.reviewed_share,
            "state": self.state,
            "problem": self.note or None,
            "wave": self.wave,
        }


def rows_of(study: Study) -> list[Row]:
    """From the cache alone. Those whose `figures.is_whole` is false wait for `survey`."""
    return [row_of(study, name) for name in sorted(study.entries)]


def row_of(study: Study, name: str) -> Row:
    entry = study.entries.get(name) or Entry(name)
    try:
        return _row(study, entry, Figures(**study.cache.get(f"row {name}", _stamp(study, entry))))
    except TypeError:
        return _row(study, entry, Figures(is_whole=False, is_seen=False))


def survey(study: Study, name: str, progress: Progress = no_progress, signals: bool = True) -> Row:
    """Its row, brought up to date. Without `signals`, only the header is read of a recording that has no project."""
    if _is_current(row := row_of(study, name), signals):
        return row
    entry, stamp = row.entry, _stamp(study, row.entry)
    try:
        figures = _figures(study, entry, progress, signals)
    except UserError as error:
        lacks_rate = isinstance(error, MissingRateError) and not entry.truth_project
        figures = Figures(problem=_NO_RATE if lacks_rate else str(error), lacks_rate=lacks_rate)
    study.cache.put(f"row {name}", stamp, vars(figures))
    return _row(study, entry, figures)


def survey_all(
    study: Study, progress: Progress = no_progress, signals: bool = True, on_row: Callable[[Row], None] | None = None
) -> list[Row]:
    """`on_row` is told of each that had to be read."""
    rows = rows_of(study)
    waiting = [number for number, row in enumerate(rows) if not _is_current(row, signals)]
    try:
        for done, number in enumerate(waiting):
            progress(share := done / len(waiting))
            rows[number] = survey(study, rows[number].name, lambda _: progress(share), signals)
            if on_row:
                on_row(rows[number])
        if any(row.figures.reviewed and row.wave is None for row in rows):
            same_wave.survey(study, lambda _: progress(1.0))
            for number, row in enumerate(rows):
                if (wave := same_wave.standing_of(study, row.name)) != row.wave:
                    rows[number] = replace(row, wave=wave)
                    if on_row:
                        on_row(rows[number])
    finally:
        study.cache.save()
    return rows


def note_problem(study: Study, name: str, problem: str) -> None:
    """Of its detection. It stands until the files or the settings change."""
    row = survey(study, name)
    if not row.figures.problem:
        study.cache.put(f"row {name}", _stamp(study, row.entry), vars(replace(row.figures, problem=problem)))


def forget_problems(study: Study) -> None:
    """So that they are tried again: a disk may be back, or a right granted."""
    study.cache.forget(lambda value: isinstance(value, dict) and bool(value.get("problem")))


def findings_text(figures: Figures) -> str:
    if (findings := figures.findings) is None:
        return "none in the heart; breathing not assessed" * figures.is_heart_clear
    kinds = [(FindingKind(kind).traits, count) for kind, count in findings.items()]
    named = (f"{count:,} {_in_a_sentence(each.plural if count > 1 else each.title)}" for each, count in kinds)
    return ", ".join(named) or "none found"


def _is_current(row: Row, signals: bool) -> bool:
    return row.figures.is_whole if signals else row.figures.is_seen


def _in_a_sentence(title: str) -> str:
    return title if title[:2].isupper() else title.lower()


def _stamp(study: Study, entry: Entry) -> str:
    files = [entry.recording, *entry.all_projects]
    stamps = [f"{name} {stamp_of(os.path.join(study.folder, name))}" for name in files]  # noqa: PTH118
    return " ".join([*stamps, entry.truth_project or study.settings.recipe])


def _row(study: Study, entry: Entry, figures: Figures) -> Row:
    all_finished = {*figures.finished} >= {*entry.projects.values()} and entry.projects.keys() >= {*study.asked_raters}
    is_done = entry.truth_project in figures.finished and (entry.settled == entry.truth_project or all_finished)
    states = {
        State.NEW: not entry.truth_project or figures.has_changed,
        None: not figures.reviewed,
        State.CHANGED: figures.is_changed_since_signed,
        State.SIGNED: figures.is_signed,
        State.DONE: is_done,
        State.IN_REVIEW: figures.has_work or bool(entry.projects and not figures.is_detected),
        State.DETECTED: figures.is_detected,
    }
    is_other = figures.has_changed or entry.recipe not in ("", study.settings.recipe)
    is_outdated = is_other and figures.is_ours and not entry.projects
    state = next((state for state, holds in states.items() if holds), State.NEW)
    return Row(entry, figures, state, is_outdated, same_wave.standing_of(study, entry.recording))


def _figures(study: Study, entry: Entry, progress: Progress, signals: bool) -> Figures:
    path, settings = study.recording(entry.recording), study.settings
    if not path.exists():
        raise UserError(link_problem(path) or f"{path.name} is missing. Put it back, or leave it out of the study.")
    if entry.truth_project:
        return _of_projects(study, entry, progress)
    if not signals:
        return _of_header(path)
    with naming(path):
        recording = read_as_given(path, Given(None, settings.channels), progress, settings.reading)[0]
    return _of_recording(recording)


def _of_header(path: Path) -> Figures:
    with naming(path):
        if file_kind(recording_files(path)[0]) is not FileKind.EDF or (edf := EdfFile(path)).discontinuous:
            return Figures(is_whole=False)
        duration_s = edf.record_count * edf.record_s
        return Figures(duration_s if math.isfinite(duration_s) else None, night_of(edf.start_time), is_whole=False)


def _of_recording(recording: Recording) -> Figures:
    return Figures(float(recording.duration_s), night_of(recording.start_time))


def night_of(start: datetime | None) -> str:
    """The date on which it began, as the recording's header shows it."""
    return f"{start:%Y-%m-%d}" if start else ""


def _of_projects(study: Study, entry: Entry, progress: Progress) -> Figures:
    from bcgview.analysis.night import Night
    from bcgview.analysis.raters import unsettled_s
    from bcgview.analysis.verdict import Grade
    from bcgview.workflow.detecting import unlabelled_tracks
    from bcgview.workflow.labelling import read_project

    projects = {name: Candidate(study.folder / name, Tie.OWN) for name in entry.all_projects}
    for project in projects.values():
        if not project.path.is_file():
            raise UserError(f"Its project {project.path} is missing. Put it back, or take it in from where it is.")
    truth = projects[entry.truth_project]
    is_ours = {step.author for step in truth.contents.history} == {STUDY_AUTHOR}
    try:
        source = current_source(study.recording(entry.recording), truth)
    except UserError:
        if not is_ours or entry.truth_project != entry.detected or entry.projects:
            raise
        # As when it was detected while it was still being copied.
        return Figures(is_ours=True, has_changed=True)
    labelled = read_project(truth.path, progress, source)
    night, reviewed, finished = Night(labelled.recording, labelled.labels), {}, []
    for name, project in projects.items():
        labels, duration_s = project.contents.labels, night.duration_s
        passed = labels.reviewed(night.heart_track)
        reviewed[name] = covered_s(passed, 0, duration_s) / duration_s
        done = merge_stretches([*passed, *labels.unusable(night.heart_track)])
        is_reviewed = len(passed) and duration_s - covered_s(done, 0, duration_s) < _LEFT_OVER_S
        finished += [name] if is_reviewed and not len(unsettled_s(labels, night.heart_track, duration_s)) else []
    signoff = signoff_of(labelled.recording, labelled.labels, truth.contents.meta.get(REPORT, {}))
    figures = replace(
        _of_recording(labelled.recording),
        reviewed=reviewed,
        finished=finished,
        is_detected=not unlabelled_tracks(labelled.recording, labelled.labels),
        has_work=any(reviewed.values()) or any(map(rater_of, projects.values())),
        is_signed=signoff.signature is not None,
        is_changed_since_signed=bool(signoff.changed),
        is_ours=is_ours,
    )
    if not (figures.is_detected or night.tracks):
        return figures
    counts = Counter(each.kind for each in night.findings if each.stands)
    # Where nothing could be looked for, "none" would be a wrong figure.
    is_readable = night.verdict.grade is not Grade.NOT_INTERPRETABLE
    unsought = {kind for kind in SOUGHT_KINDS if not night.was_looked_for(kind)}
    is_known = counts or (is_readable and not unsought)
    figures = replace(figures, is_heart_clear=is_readable and not counts and unsought <= {FindingKind.BREATHING_PAUSE})
    findings = {kind.value: counts[kind] for kind in FindingKind if counts[kind]} if is_known else None
    reason = " ".join([night.verdict.text, *night.verdict.warnings])
    return replace(figures, verdict=night.verdict.grade.value, reason=reason, findings=findings)
