"""A study of simulated recordings whose true beats stand in for a detection."""

from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.span_edits import add_span, mark_reviewed
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.project import Project
from bcgview.simulate import simulate
from bcgview.study.study import Study
from tests.gui.window.driver import save_with_beats


def two_nights_and_a_new_one(folder):
    folder.mkdir()
    for seed, name in enumerate("ab"):
        truth = simulate(120, seed=seed)
        save_with_beats(folder / f"{name}.edf", truth.recording, {"J": truth.j_beats, "R": truth.r_beats})
    write_edf(folder / "c.edf", simulate(20, seed=5).recording)
    with Project.open(folder / "a.edf.bcgproj") as project:
        project.commit(mark_reviewed(project.labels, 0, 30, "AB"), "AB")
        project.commit(add_span(project.labels, Segment(0, 60, SegmentKind.POSTURE, "after exercise")), "AB")
    study = Study.open(folder)
    for name, night in (("a.edf", "10"), ("b.edf", "2")):
        study.edit(name, subject="=S1", group="A", night=night)
        study.set_project(name, "AB", folder / f"{name}.bcgproj")
    return study
