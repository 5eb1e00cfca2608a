"""Which project and which channels the commands take. All signals are simulated."""

import json
import shutil

import numpy as np
import pytest
import wfdb

from bcgview.core.beat_edits import add_beat, delete_range
from bcgview.core.beats import Origin
from bcgview.core.labels import Run
from bcgview.core.merges import adopt_run
from bcgview.core.recording import Recording, Role
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.project import Project, locations
from bcgview.io.project.locations import Tie, find_projects
from bcgview.io.sources import Source
from bcgview.simulate import simulate
from bcgview.study.analyze import Options, analyze_file, finished_summary
from bcgview.workflow.labelling import read_draft
from tests.gui.window.driver import save_with_beats


@pytest.fixture(scope="module")
def truth():
    return simulate(60, seed=0)


@pytest.fixture
def night(tmp_path, truth, user_home):
    """With a project of detections, made on another computer."""
    path = save_with_beats(tmp_path / "in" / "night.edf", truth.recording, {"J": truth.j_beats, "R": truth.r_beats})
    shutil.rmtree(user_home / "data" / "project-index")
    return path


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr("bcgview.study.analyze.write_agreement_plots", lambda *args: None)
    monkeypatch.setattr("bcgview.study.analyze.write_report", lambda *args: [])


def another(night, name):
    return shutil.copy(locations.project_beside(night), night.with_name(name))


def correct(path, rater, until_s=10):
    with Project.open(path) as project:
        project.commit(delete_range(project.labels, "J", 0, until_s, rater), rater)


def found(night):
    return [(each.path.name, each.tie) for each in find_projects(Source.of(night))]


def test_a_persons_work_comes_first_then_the_recordings_name_then_the_last_change(night):
    idle, early, late = (another(night, f"{name}.bcgproj") for name in ("a", "b", "night.edf (my version 2026-01-02)"))
    correct(early, "Kim")
    correct(late, "Lee")
    assert [name for name, _ in found(night)] == [late.name, early.name, "night.edf.bcgproj", idle.name]
    correct(locations.project_beside(night), "Ann")
    correct(early, "Kim", 20)
    assert [name for name, _ in found(night)] == ["night.edf.bcgproj", early.name, late.name, idle.name]


def test_the_first_rater_stays_first_after_a_renaming(night):
    correct(first := locations.project_beside(night).rename(night.with_name("z.bcgproj")), "Kim")
    with Project.create(night.with_name("a.bcgproj"), [Source.of(night)]) as second:
        second.commit(add_beat(second.labels, "J", 1.0, "Lee"), "Lee")
    assert [name for name, _ in found(night.rename(night.with_name("S01.edf")))] == [first.name, second.path.name]


def test_the_projects_of_other_recordings_are_not_read_through(night, monkeypatch):
    write_edf(other := night.with_name("other.edf"), simulate(20, seed=1).recording)
    locations.create_project(Source.of(other))[0].close()
    night.with_name("junk.bcgproj").write_text("junk")
    monkeypatch.setattr(locations, "read_project_contents", None)
    assert found(night) == [("night.edf.bcgproj", Tie.OWN)]


def test_two_recordings_that_swapped_names_keep_their_own_projects(night):
    write_edf(other := night.with_name("other.edf"), simulate(20, seed=1).recording)
    locations.create_project(Source.of(other))[0].close()
    aside = night.rename(night.with_name("aside"))
    other.rename(night)
    aside.rename(other)
    assert found(other) == [("night.edf.bcgproj", Tie.OWN), ("other.edf.bcgproj", Tie.CHANGED)]


def test_a_copy_is_analysed_afresh_and_the_originals_work_is_named(night, tmp_path, no_pictures):
    correct(locations.project_beside(night), "Kim", 40)
    summary = analyze_file(shutil.copy(night, night.with_name("copy.edf")), tmp_path / "out")
    assert summary["beats"] > 50
    assert "of a copy of the recording" in summary["notes"][-1]


def test_a_project_stays_with_its_renamed_recording_when_a_copy_lies_elsewhere(night, tmp_path):
    with Project.open(locations.project_beside(night)) as project:
        locations.remember_project(project)
    copy = shutil.copy(night.rename(night.with_name("S01.edf")), tmp_path / "copy.edf")
    assert found(copy) == [("night.edf.bcgproj", Tie.COPY)]


def test_an_empty_second_project_does_not_hide_the_first_raters_work(run_cli, night, tmp_path, no_pictures):
    correct(locations.project_beside(night), "Kim", 40)
    with Project.create(night.with_name("second.bcgproj"), [Source.of(night)]) as second:
        locations.remember_project(second)
    status, _, said = run_cli("analyze", night, "-o", tmp_path / "out")
    assert (status, json.loads((tmp_path / "out/summary.json").read_text())["beats"] < 30) == (0, True)
    assert "night.edf.bcgproj (1 edit by Kim" in said
    assert f"Passed over: {second.path} (no edits by a person)" in said


def test_a_damaged_project_is_not_passed_over_in_silence(run_cli, night, tmp_path):
    locations.project_beside(night).write_bytes(b"junk" * 100)
    status, _, said = run_cli("analyze", night, "-o", tmp_path / "out")
    assert (status, "bcgview recover" in said) == (2, True)


def test_a_new_raters_project_makes_finished_results_stale(night, tmp_path, no_pictures):
    analyze_file(night, tmp_path / "out")
    assert finished_summary(night, tmp_path / "out", Options())
    correct(another(night, "second.bcgproj"), "Kim")
    assert finished_summary(night, tmp_path / "out", Options()) is None
    for _ in range(2):
        assert analyze_file(night, tmp_path / "out")["project"].endswith("second.bcgproj")


@pytest.mark.parametrize("words", [["analyze", "-o", "out"], ["evaluate"], ["align", "in/night.edf"]])
def test_a_project_of_another_recording_is_refused(run_cli, night, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    write_edf(other := tmp_path / "other.edf", simulate(20, seed=1).recording)
    status, _, said = run_cli(words[0], other, *words[1:], "--project", locations.project_beside(night))
    assert (status, "is not a project of other.edf" in said) == (2, True)


def test_the_rate_given_in_the_window_serves_the_analysis(tmp_path, truth, no_pictures):
    (path := tmp_path / "bed.csv").write_text("\n".join(map(str, truth.recording.channel("BCG").samples)))
    locations.create_project(Source.of(path, Options(fs=250).settings_for(path)))[0].close()
    assert analyze_file(path, tmp_path / "out")["duration_s"] == 60


def test_a_bcg_detector_is_not_shown_the_ecg_that_is_named_with_it(run_cli, night, tmp_path):
    both = ("--channel", "ECG", "--channel", "BCG")
    assert run_cli("detect", night, *both, "-o", tmp_path / "j.csv")[2].strip().endswith("beats in BCG.")
    scores = [run_cli("evaluate", night, "--json", *words)[1] for words in ((), both, both[:2])]
    assert scores == [scores[0]] * 3
    assert [row["run"] for row in json.loads(scores[0])["scores"]] == ["auto"]


def test_an_ecg_alone_goes_through_batch_with_a_report(run_cli, tmp_path, truth):
    write_edf(tmp_path / "in" / "ecg.edf", Recording(truth.recording.with_role(Role.ECG)))
    assert run_cli("batch", tmp_path / "in", "-o", tmp_path / "out", "-j", 1)[0] == 0
    summary = json.loads((tmp_path / "out/patients/ecg/summary.json").read_text())
    assert [run["name"] for run in summary["detectors"]] == ["ecg"]
    assert summary["ecg"]["heart_rate"]["bpm"] == pytest.approx(len(truth.r_beats), abs=2)
    assert (tmp_path / "out/patients/ecg/report.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("choice", ["detector", "model", "over an import", "none"])
def test_the_detection_chosen_in_the_window_is_analysed_unless_a_detector_is_named(night, truth, choice):
    beats = truth.j_beats[::2].changed(origin=Origin.AUTO)
    with Project.open(locations.project_beside(night)) as project:
        if choice == "over an import":
            imported = Run("list.csv", "imported", "J", 0, 60, truth.j_beats.changed(origin=Origin.IMPORTED))
            project.commit(adopt_run(project.labels, imported), "Kim")
        name, model = "other" if choice == "detector" else "auto", "mine.onnx" * (choice == "model")
        project.commit(adopt_run(project.labels, Run(name, "1", "J", 0, 60, beats, {}, ("BCG",), model)), "Kim")
    draft = read_draft(night, Options(), lambda share: None)
    assert (draft.labels.beats("J") == project.labels.beats("J")) == (choice != "none")
    assert read_draft(night, Options(detector="third"), lambda share: None).project is None


def test_annotated_records_can_be_analysed_into_one_folder_in_turn(tmp_path, truth, no_pictures):
    for name, step in (("a", 1), ("b", 2)):
        ecg = step * np.asarray(truth.recording.channel("ECG").samples, float)[:, None]
        wfdb.wrsamp(name, 250, ["mV"], ["ECG"], p_signal=ecg, fmt=["16"], write_dir=str(tmp_path))
        samples = (truth.r_beats.time_s[::step] * 250).astype(int)
        wfdb.wrann(name, "atr", samples, ["N"] * len(samples), write_dir=str(tmp_path))
        analyze_file(tmp_path / f"{name}.hea", tmp_path / "out")
        assert (tmp_path / "out/r-peaks.csv").read_text().count("imported") == len(samples)


def test_the_last_copy_of_corrections_is_not_lost_to_a_project_of_the_same_name(run_cli, night, tmp_path, no_pictures):
    project, words = locations.project_beside(night), ("analyze", night, "-o", tmp_path / "out")
    assert run_cli(*words)[0] == 0
    with Project.open(project) as edited:
        edited.commit(add_beat(edited.labels, "J", 0.01, "Kim"), "Kim")
    assert run_cli(*words)[0] == 0
    project.unlink()
    assert run_cli(*words)[0] == 2
    assert "Kim" in (tmp_path / "out/beats.csv").read_text()


def test_a_recording_given_as_a_project_is_not_called_damaged(run_cli, night, tmp_path):
    for words in (["recover", night], ["analyze", night, "-o", tmp_path / "out", "--project", night]):
        status, _, said = run_cli(*words)
        assert (status, "night.edf is not a BCGView project" in said) == (2, True)


def test_a_project_without_a_recording_is_refused_in_words(run_cli, tmp_path):
    Project.create(path := tmp_path / "bare.bcgproj", []).close()
    status, _, said = run_cli("analyze", path, "-o", tmp_path / "out")
    assert (status, "names no recording" in said) == (2, True)
