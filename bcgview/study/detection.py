"""Giving each recording of a study its first project, and each rater their own."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

from bcgview.core import merges
from bcgview.core.errors import UserError
from bcgview.core.labels import BLIND
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.true_rate import set_rate, true_rate_of
from bcgview.io.project import Project
from bcgview.io.project.access import is_writable
from bcgview.io.project.locations import Candidate, Tie
from bcgview.study.intake import STUDY_AUTHOR, edits_of, is_review, rater_of
from bcgview.study.pool import default_jobs, run_jobs
from bcgview.study.rows import Row, forget_problems, note_problem, row_of, survey, survey_all
from bcgview.study.same_wave import bring_to_one_wave
from bcgview.study.study import Entry, Settings, Study
from bcgview.workflow import labelling
from bcgview.workflow.labelling import Options
from bcgview.workflow.opening import Given, User, identify
from bcgview.workflow.rating import start_rater


@dataclass(frozen=True)
class Detecting:
    path: Path
    project: Path
    settings: Settings
    afresh: bool
    """An outdated project is replaced. Any other one is only completed."""

    def run(self, progress: Progress) -> None:
        options, user = options_of(self.settings), User(part_of(progress, 0, 0.2))
        is_completed = self.project.exists() and not self.afresh
        if is_completed:
            draft = labelling.read_draft(self.project, options, part_of(progress, 0, 0.2))
            draft.is_held_back = False
        else:
            source = identify(self.path, user, self.settings.reading)
            draft = labelling.first_draft(source, Given(None, self.settings.channels), user)
        before = draft.labels
        labelling.detect_and_screen(draft, options, progress)
        if is_completed:
            with Project.open(self.project) as project:
                if project.labels == before:
                    for change in draft.changes:
                        project.commit(change, STUDY_AUTHOR)
            return
        # In memory first: a project that is there is a finished one, whenever the work is stopped.
        made = Project.in_memory()
        made.set_sources([draft.source])
        for change in draft.changes:
            made.commit(change, STUDY_AUTHOR)
        if self.afresh and self.project.exists():
            with Project.open(self.project) as project:
                if {step.author for step in project.history()} != {STUDY_AUTHOR}:
                    return
            self.project.unlink()
        if not self.project.exists():
            made.save_copy(self.project)


def options_of(settings: Settings) -> Options:
    return Options(settings.detector, dict(settings.params), fs=settings.fs)


def detect_study(
    study: Study,
    progress: Progress = no_progress,
    on_row: Callable[[Row, int, int], None] = lambda row, done, total: None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> None:
    """The recordings that are due, and then all to one wave. One that fails says why in its row; the rest go on.

    `on_row` is told of each as it ends, with how many are done of how many.
    """
    _check(study)
    forget_problems(study)
    rows = survey_all(study, part_of(progress, 0, 0.02), signals=False)
    planned = {row.name: _work_for(study, row) for row in rows if row.is_due and not row.figures.problem}
    done = 0

    def report() -> None:
        progress(0.02 + 0.98 * done / len(planned))

    try:
        if planned:
            with closing(run_jobs(planned, study.folder, jobs or default_jobs(), scheduler, report)) as outcomes:
                for name, problem in outcomes:
                    if problem:
                        note_problem(study, name, problem)
                    else:
                        _enter(study, name, planned[name])
                    done += 1
                    on_row(survey(study, name), done, len(planned))
        for name in bring_to_one_wave(study, lambda _: progress(1.0)):
            survey(study, name)
    finally:
        # Also those that ended while the work was being cancelled.
        for name, work in planned.items():
            if name in study.entries and not study.truth(name):
                _enter(study, name, work)
        study.cache.save()


def project_for(study: Study, name: str, rater: str, progress: Progress = no_progress) -> Path:
    """The rater's own. The first takes the detected one; a later one gets the automatic marks alone, or none."""
    study.reload()
    if own := study.projects(name).get(rater):
        return own
    if name not in study.entries:
        raise UserError(f"{name} has just been taken out of the study. Choose another recording.")
    if not (entry := study.entries[name]).truth_project or survey(study, name, signals=False).is_due:
        _check(study)
        work = _work_for(study, row_of(study, name))
        work.run(progress)
        _enter(study, name, work)
        entry = study.entries[name]
    if entry.detected:
        project = study.folder / entry.detected
    else:
        first = next(iter(study.projects(name).values()), None) or study.folder / entry.truth_project
        project = study.new_project_path(name, rater)
        if study.facts.get(BLIND):
            contents = Candidate(first, Tie.OWN).contents
            start_rater(project, contents.sources, contents.labels.clock, rater, blind=True)
        else:
            _copy_automatic_marks(first, project)
    study.set_project(name, rater, project)
    return project


def release(study: Study, name: str, rater: str) -> None:
    """One who only looked at the detected project does not become its rater."""
    entry = study.entries.get(name)
    if entry and entry.all_projects == [project := entry.projects.get(rater, "")]:
        with study.editing() as plan:
            if plan.entries.get(name) == entry and not rater_of(Candidate(study.folder / project, Tie.OWN)):
                plan.entries[name] = replace(entry, projects={}, detected=project, truth="")


def _check(study: Study) -> None:
    if not is_writable(study.folder):
        raise UserError(f"{study.folder} is read-only, and a study keeps its projects there. Work on a copy of it.")
    options_of(study.settings).check()


def _work_for(study: Study, row: Row) -> Detecting:
    project = study.truth(row.name) or study.new_project_path(row.name)
    return Detecting(study.recording(row.name), project, study.settings, row.is_outdated)


def _enter(study: Study, name: str, work: Detecting) -> None:
    if work.project.exists() and (work.afresh or not study.entries.get(name, Entry(name)).recipe):
        stored = study.name_of(work.project)
        with study.editing() as plan:
            if (entry := plan.entries.get(name)) and entry.truth_project in ("", entry.detected):
                plan.entries[name] = replace(entry, detected=stored, recipe=work.settings.recipe)


def _copy_automatic_marks(first: Path, to: Path) -> None:
    project, made = Candidate(first, Tie.OWN), Project.in_memory()
    contents = project.contents
    made.set_sources(contents.sources)
    for _, change in takewhile(lambda edit: not is_review(*edit), edits_of(project)):
        made.commit(change, STUDY_AUTHOR)
    made.commit(set_rate(made.labels, true_rate_of(contents.labels)), STUDY_AUTHOR)
    made.commit(merges.set_clock(made.labels, contents.labels.clock), STUDY_AUTHOR)
    made.save_copy(to)
