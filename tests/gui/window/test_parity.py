"""The real window and `analyze` reach the same labels and the same figures. All signals are simulated."""

import shutil

import numpy as np
import pandas as pd
import pytest
from PySide6.QtWidgets import QLabel

from bcgview.core.beat_edits import add_beat
from bcgview.core.labels import Labels
from bcgview.core.merges import merge_beats
from bcgview.core.recording import Recording, Role
from bcgview.gui.common.tasks import Task
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.labels.exporting import export_labels
from bcgview.io.project import locations
from bcgview.io.sources import Source
from bcgview.study import analyze
from bcgview.workflow.labelling import Options
from bcgview.workflow.opening import Given
from tests.gui.panels.measures.test_vitals_panel import groups
from tests.gui.window.driver import picking, typing
from tests.gui.window.test_opening import accepting, choosing


def settle(app):
    app.wait_until(lambda: not app.workspace.detection.is_expected and not Task.any_running())


def notices(app):
    return " ".join(label.text() for label in app.workspace.notices.findChildren(QLabel))


@pytest.fixture
def agreed(empty_app, tmp_path, monkeypatch):
    """Analyses a file, then opens it, and holds the two against each other. Gives the summary."""
    nights = []
    monkeypatch.setattr(analyze, "write_agreement_plots", lambda *args: None)
    monkeypatch.setattr(analyze, "write_report", lambda path, report, progress: nights.append(report) or [])

    def compare(path, channels=(), project=None):
        app, out = empty_app, tmp_path / f"out {len(nights)}"
        app.window.files.close_project()
        theirs = {each: each.read_bytes() for each in tmp_path.glob("*.bcgproj")}
        summary = analyze.analyze_file(path, out, Options(channels=channels, project=project))
        assert {each: each.read_bytes() for each in theirs} == theirs
        app.open(path, given=Given(channels=channels))
        settle(app)
        panels = app.workspace.panels
        app.press("Ctrl+2")
        app.wait_until(lambda: panels.findings.is_idle and not Task.any_running())
        app.press("Ctrl+1")
        app.wait_until(lambda: panels.vitals.is_up_to_date)

        ours, labels = app.labels, nights[-1].night.labels
        assert ours.tracks == labels.tracks != {}
        assert (set(ours.segments), ours.clock) == (set(labels.segments), labels.clock)
        assert {run.channels for run in ours.runs.values()} == {run.channels for run in labels.runs.values()}
        if len(app.times()):
            assert pd.read_csv(out / "beats.csv").time_s.tolist() == pytest.approx(app.times(), abs=1e-6)
        rows = groups(panels.vitals)["Recording"]
        for title, (part, name) in {
            "Heart rate (bpm)": ("heart_rate", "bpm"),
            "RMSSD (ms)": ("hrv", "rmssd_ms"),
        }.items():
            figures = [summary[key][part][name] for key in ("bcg", "ecg") if summary[key]]
            shown = [cell for cell in rows[title][::2] if cell[:1].isdigit()]
            assert shown == [f"{figure:.1f}" for figure in figures if figure is not None]
            assert shown or part == "hrv"
        if summary["beats"]:
            rhythm = summary["rhythm"]
            assert (
                f"PVCs {rhythm['pvc_percent']:.1f} % of {rhythm['readable_beats']} beats"
                in panels.findings.burden.text()
            )
        return summary | {"said": " ".join(summary["notes"])}

    return compare


@pytest.mark.parametrize("roles", [(Role.ECG, Role.BCG), (Role.BCG,), (Role.ECG,)], ids="+".join)
def test_a_fresh_recording(agreed, tmp_path, truth, roles):
    write_edf(path := tmp_path / "new.edf", Recording(tuple(truth.recording.with_role(role)[0] for role in roles)))
    summary = agreed(path)
    assert (bool(summary["beats"]), bool(summary["ecg"])) == (Role.BCG in roles, Role.ECG in roles)
    assert "partial" not in summary["said"]


def test_naming_the_ecg_does_not_make_it_a_bcg(agreed, empty_app, tmp_path, truth):
    write_edf(path := tmp_path / "new.edf", truth.recording)
    summary = agreed(path, channels=("ECG", "BCG"))
    assert [run["channels"] for run in summary["detectors"]] == [["BCG"], ["ECG"]]
    assert empty_app.workspace.document.recording.channel("ECG").role is Role.ECG


def test_beats_that_an_export_holds(agreed, tmp_path, truth):
    labels = Labels()
    for time_s in truth.j_beats.time_s[:35]:
        labels = labels.apply(add_beat(labels, "J", time_s, "Kim"))
    (path,) = export_labels(tmp_path / "export.edf", "edf", truth.recording, labels)
    for _ in ("before", "and after the window has made its project"):
        summary = agreed(path)
        assert summary["beats"] == 35
        assert "The J-peaks are partial" in summary["said"]


def test_an_ecg_from_a_second_file(agreed, empty_app, tmp_path, truth):
    for role in (Role.ECG, Role.BCG):
        write_edf(tmp_path / f"{role}.edf", Recording(truth.recording.with_role(role)))
    empty_app.will_answer(accepting(empty_app))
    empty_app.open(tmp_path / "bcg.edf", tmp_path / "ecg.edf")
    settle(empty_app)
    assert agreed(tmp_path / "bcg.edf")["agreement"]["heart_rate_bpm"]["mae"] < 0.5


def test_two_raters(agreed, app, night, tmp_path, truth, monkeypatch):
    app.press("Right", "D", "Right", "D")
    choosing(monkeypatch, second := tmp_path / "second.bcgproj")
    app.will_answer(typing("CD"))
    app.window.menus.actions["second"].trigger()
    settle(app)
    app.focus_traces()
    app.press("Right", "D")
    app.will_answer(picking("night.edf.bcgproj", offered := []), picking(second.name))
    summary = agreed(night)
    assert summary["beats"] == len(truth.j_beats) - 2
    assert f"Passed over: {second} (1 edit by CD" in summary["said"]
    assert [text.partition(", last changed 2")[0] for text in offered] == [
        "night.edf.bcgproj\n2 edits by AB",
        "second.bcgproj\n1 edit by CD",
    ]
    assert "night.edf.bcgproj (2 edits by AB" in agreed(night, project=second)["said"].partition("Passed over")[2]


@pytest.mark.parametrize(("recording", "project"), [("a.edf", None), (None, "b.bcgproj"), ("a.edf", "b.bcgproj")])
@pytest.mark.parametrize("opens_project", [False, True])
def test_renamed_on_another_computer(agreed, app, night, truth, user_home, recording, project, opens_project):
    app.press("Right", "D", "Ctrl+W")
    shutil.rmtree(user_home / "data" / "project-index")
    renamed = [
        path.rename(path.with_name(name or path.name))
        for path, name in ((night, recording), (locations.project_beside(night), project))
    ]
    assert agreed(renamed[opens_project])["beats"] == len(truth.j_beats) - 1
    assert app.asked == []


@pytest.fixture
def half_detected(tmp_path, truth):
    """The first page has arrived, and a person has added a beat."""
    write_edf(path := tmp_path / "half.edf", truth.recording)
    with locations.create_project(Source.of(path))[0] as project:
        page = truth.j_beats.changed(origin=0, author="auto")
        project.commit(merge_beats(project.labels, "J", page, 0, 20, "Detect the page in view with auto"), "AB")
        project.commit(add_beat(project.labels, "J", truth.j_beats.time_s[40] + 0.05, "AB"), "AB")
        yield path, project


def test_closed_in_mid_detection(agreed, empty_app, half_detected, truth):
    path, project = half_detected
    project.close()
    summary = agreed(path)
    assert summary["beats"] == pytest.approx(len(truth.j_beats), abs=3)
    assert np.isin(truth.j_beats.time_s[40] + 0.05, empty_app.times())
    assert "was unfinished, and was completed" in summary["said"]


def test_cancelled_in_mid_detection(empty_app, half_detected, tmp_path, monkeypatch):
    path, project = half_detected
    project.set_view_state({"detection_declined": True})
    project.close()
    reports = []
    monkeypatch.setattr(analyze, "write_report", lambda path, report, progress: reports.append(report) or [])
    summary = analyze.analyze_file(path, tmp_path / "out")
    empty_app.open(path)
    settle(empty_app)
    assert summary["beats"] == len(empty_app.times()) < 30
    assert "The J-peaks are partial" in " ".join(summary["notes"])
    assert "The J-peaks are partial" in reports[0].details.warning
    assert "Only some J-peaks" in notices(empty_app)
