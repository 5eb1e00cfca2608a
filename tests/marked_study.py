"""A study of simulated people whose projects hold the true J-peaks, or marks that are a wave off."""

from functools import cache

import numpy as np

from bcgview.core.beats import Beats
from bcgview.core.labels import Run
from bcgview.core.merges import adopt_run
from bcgview.io.project import Project, read_project_labels
from bcgview.io.project.locations import project_beside
from bcgview.io.settings import ImportSettings
from bcgview.simulate.night import FS, simulate
from bcgview.study.intake import STUDY_AUTHOR
from bcgview.study.study import Study
from bcgview.workflow.opening import User, identify

I_S, K_S, L_S = -0.07, 0.075, 0.155


@cache
def person(seed):
    return simulate(60, seed)


def marked_study(folder, offsets_s, sign=1, author=STUDY_AUTHOR):
    """Recording N is called N.csv. With a `sign` of -1 the sensor is the other way up."""
    folder.mkdir(exist_ok=True)
    for seed, by_s in enumerate(offsets_s):
        path, night = folder / f"{seed}.csv", person(seed)
        np.savetxt(path, sign * night.recording.channel("BCG").samples, "%.4f", header="BCG", comments="")
        run = Run("auto", "1", "J", 0, 60, Beats.at(night.j_beats.between(1, 59).time_s + by_s, 1), channels=("BCG",))
        with Project.create(project_beside(path), [identify(path, User(), ImportSettings(fs=FS))]) as project:
            project.commit(adopt_run(project.labels, run), author)
    study = Study.open(folder)
    for name in list(study.entries):
        study.edit(name, detected=project_beside(study.recording(name)).name)
    return study


def from_j_s(study, seed):
    """How far the marks are from the truth."""
    marks_s = read_project_labels(study.truth(f"{seed}.csv")).beats("J").time_s
    return float(np.median(marks_s - person(seed).j_beats.between(1, 59).time_s))
