"""The checks of the work behind the window: plugins, files and processes."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path

import numpy as np

from bcgview.acquire.session import Session
from bcgview.acquire.settings import RigSettings
from bcgview.analysis.scoring import score_beats
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.labels import Labels
from bcgview.core.recording import Recording
from bcgview.gui.shell.self_test.checks import require, wait_until
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.readers import read_recording
from bcgview.plugin.catalog import load_catalog, user_plugin_dir
from bcgview.plugin.runner import run_apnoea_screen, run_classifier, run_detector
from bcgview.simulate import Simulation, simulate

_DURATION_S = 120
_LEAST_F1 = 40.0
"""This is no test of accuracy, and some published detectors are weak."""
_PLUGIN = '''
import csv, decimal, statistics

from bcgview.plugin import Detection
from bcgview.plugin import detector


@detector("dropped-in")
def detect(request):
    """A beat each second."""
    # Not at the top: a slow computer's first import may outlast the time that a plugin has to load.
    import pandas, pywt, scipy.cluster.vq, scipy.integrate, scipy.signal

    print("Print and accents are allowed: é")
    return Detection(list(range(1, 11)))
'''


class WorkChecks:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @cached_property
    def _truth(self) -> Simulation:
        return simulate(_DURATION_S, seed=0)

    def run_detectors(self) -> str:
        catalog, scores = load_catalog(), {}
        require(not catalog.problems, " ".join(catalog.problems))
        require("auto" in catalog.detectors, "auto is missing")
        for name in catalog.detectors:
            run = run_detector(name, self._truth.recording, end_s=30.0).run
            true = self._truth.r_beats if run.track == R_TRACK else self._truth.j_beats
            scores[name] = score_beats(true.between(0, 30.0).time_s, run.beats.time_s).f1
            require(scores[name] >= _LEAST_F1, f"{name} scored an F1 of only {scores[name]:.0f}")
        return "F1 on simulated beats: " + ", ".join(f"{name} {f1:.0f}" for name, f1 in scores.items())

    def run_classifiers(self) -> str:
        classifiers = load_catalog().classifiers
        require(classifiers, "there is none")
        for name, info in classifiers.items():
            found = run_classifier(info, self._truth.recording, self._truth.j_beats, np.empty((0, 2)))
            require((found.labels != "unreadable").any(), f"{name} could read nothing")
        return ", ".join(classifiers)

    def run_apnoea_screens(self) -> str:
        screens, steady_s = load_catalog().apnoea_screens, np.arange(0.0, 600.0)
        require(screens, "there is none")
        for name, info in screens.items():
            chance = run_apnoea_screen(info, steady_s + 0.02 * np.sin(1.5 * steady_s), np.empty((0, 2)), 10)
            require(np.isfinite(chance).any(), f"{name} could read nothing")
        return ", ".join(screens)

    def teach(self) -> str:
        from bcgview.learn.profiles.lessons import listed_lesson
        from bcgview.learn.profiles.teaching import teach

        recording, true_s = self._truth.recording, self._truth.j_beats.time_s
        teach([listed_lesson(recording, true_s[true_s < _DURATION_S / 2])], "taught-bed")
        found_s = run_detector("taught-bed", recording).run.beats.time_s
        f1 = score_beats(true_s[true_s >= _DURATION_S / 2], found_s, lag_s=0.0).f1
        require(f1 >= _LEAST_F1, f"its profile scored an F1 of only {f1:.0f}")
        return f"F1 {f1:.0f} on the simulated beats that it was not taught"

    def drop_in_plugin(self) -> str:
        user_plugin_dir().mkdir(parents=True, exist_ok=True)
        (user_plugin_dir() / "dropped_in.py").write_text(_PLUGIN, encoding="utf-8")
        result = run_detector("dropped-in", self._truth.recording)
        require(len(result.run.beats) == 10 and "é" in result.printed, "its beats or its printing were lost")
        return "it ran with SciPy, pandas and PyWavelets"

    def export(self, recording: Recording, labels: Labels, project: Path) -> str:
        from bcgview.io.labels.exporting import ExportFormat, export_labels
        from bcgview.io.labels.importing import read_labels
        from bcgview.learn.datasets.export import write_export
        from bcgview.learn.datasets.options import ExportOptions
        from bcgview.learn.datasets.plan import plan_export

        for each in ExportFormat:
            written = export_labels(self._folder / f"beats{each.suffix}", each, recording, labels)
            back = read_labels(written[0], recording).beats[J_TRACK].time_s
            same = len(back) == len(labels.beats(J_TRACK)) and np.allclose(back, labels.beats(J_TRACK).time_s, 0, 0.005)
            require(same, f"the beats came back changed from {each}")
        plan = plan_export([project], ExportOptions("bilstm", split="time"))
        write_export(plan, self._folder / "training set")
        require(any((self._folder / "training set").glob("*.npz")), "the training set is empty")
        return f"{', '.join(ExportFormat)} and a training set"

    def analyse_folder(self) -> str:
        from bcgview.study.batch import run_batch

        for name in ("first", "second"):
            write_edf(self._folder / "ward" / f"{name}.edf", self._truth.recording)
        cohort = run_batch(self._folder / "ward", self._folder / "ward results", jobs=2)
        require(not cohort.failed, " ".join(patient.problem for patient in cohort.failed))
        return f"{len(cohort.patients)} recordings side by side"

    def make_workbook(self) -> str:
        from python_calamine import CalamineWorkbook

        from bcgview.study.detection import detect_study
        from bcgview.study.figures import write_study_table
        from bcgview.study.study import Study

        write_edf(self._folder / "study" / "night.edf", self._truth.recording)
        study, path = Study(self._folder / "study"), self._folder / "figures.xlsx"
        study.update()
        detect_study(study, jobs=1)
        write_study_table(study, path)
        with path.open("rb") as stream:
            header, first, *_ = CalamineWorkbook.from_filelike(stream).get_sheet_by_name("Figures").to_python()
        true_bpm = 60 / np.diff(self._truth.j_beats.time_s).mean()
        stated_bpm = dict(zip(header, first, strict=True)).get("heart_rate_bpm")
        require(isinstance(stated_bpm, float) and abs(stated_bpm - true_bpm) < 3, f"its heart rate is {stated_bpm}")
        return f"{len(header)} columns, with the simulated heart rate"

    def record(self) -> str:
        from bcgview.acquire.ports import list_ports

        list_ports()
        session, path = Session(RigSettings(kind="simulated", speed=4.0)), self._folder / "rig.bdf"
        session.connect()
        try:
            session.start_recording(path)
            wait_until(
                lambda: session.findings_problem or len(session.findings.beats.get(J_TRACK, ())) > 5, "live beats"
            )
            require(not session.findings_problem, session.findings_problem)
        finally:
            session.close()
        return f"{read_recording(path).duration_s:.0f} s from the simulated rig, with live beats"
