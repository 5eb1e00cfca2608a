"""A folder of recordings, analysed in parallel and resumably."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress
from bcgview.io.guard import check_all, inputs_of
from bcgview.study.analyze import Options, analysis_guard, check_folder, finished_summary
from bcgview.study.discovery import find_recordings, link_problem
from bcgview.study.pool import Job, default_jobs, run_jobs
from bcgview.study.tables import Cohort, Patient, cohort_guard, write_cohort

__all__ = ["Cohort", "Patient", "run_batch"]

PATIENTS_FOLDER = "patients"


def run_batch(
    folder: Path,
    output: Path,
    options: Options | None = None,
    *,
    pattern: str = "*",
    jobs: int | None = None,
    scheduler: str | None = None,
    redo: bool = False,
    force: bool = False,
    progress: Progress = no_progress,
    on_patient: Callable[[Patient, int, int], None] = lambda patient, done, total: None,
) -> Cohort:
    """Analyse each recording into `output`/patients, and write the cohort's tables and plots into `output`.

    What an earlier run finished is kept unless `redo` is set. A bad file is reported, and the rest go on.
    Without `force`, nothing starts if anything but unchanged results would be replaced.
    `on_patient` is told of each patient as it ends, with how many are done of how many.
    """
    options = options or Options()
    options = replace(options, model=options.model.absolute() if options.model else None)
    folder, output = folder.absolute(), output.absolute()
    check_folder(output)
    if output.resolve() == folder.resolve():
        raise UserError(f"The results would mix with the recordings in {folder}. Choose another output folder.")
    options.check()
    recordings = find_recordings(folder, pattern, skip=output)
    planned = {name: Job(path, output / PATIENTS_FOLDER / name, options, force) for name, path in recordings.items()}
    patients: dict[str, Patient] = {}

    def report() -> None:
        progress(0.95 * len(patients) / len(planned))

    def collect(name: str, problem: str, resumed: bool) -> None:
        job = planned[name]
        summary = None if problem else finished_summary(job.path, job.folder, options)
        if summary or not resumed:
            problem = "" if summary else problem or "It changed while it was analysed. Start the batch again."
            patients[name] = Patient(name, job.path.relative_to(folder), job.folder, summary, problem, resumed)
            on_patient(patients[name], len(patients), len(planned))
        report()

    broken = {name: problem for name, path in recordings.items() if (problem := link_problem(path))}
    inputs = inputs_of([*recordings.values(), options.model])
    guard = cohort_guard(output, inputs, force)
    guards = [guard]
    for name, job in planned.items():
        report()
        if name not in broken and job.folder.is_dir() and (redo or not finished_summary(job.path, job.folder, options)):
            guards.append(replace(analysis_guard(job.path, job.folder, options, force), inputs=inputs))
    check_all(guards)
    output.mkdir(parents=True, exist_ok=True)
    for name in () if redo else planned:
        collect(name, "", resumed=True)
    for name, problem in broken.items():
        collect(name, problem, resumed=False)
    if left := {name: job for name, job in planned.items() if name not in patients}:
        with closing(run_jobs(left, output, jobs or default_jobs(), scheduler, report)) as outcomes:
            for name, problem in outcomes:
                collect(name, problem, resumed=False)
    cohort = write_cohort(output, [patients[name] for name in planned], guard)
    progress(1.0)
    return cohort
