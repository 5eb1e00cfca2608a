import json
import shutil

import numpy as np
import pandas as pd
import pytest

from bcgview.core.beat_edits import delete_range
from bcgview.core.errors import UserError
from bcgview.core.labels import Run
from bcgview.core.merges import adopt_run
from bcgview.core.segments import UNUSABLE_KINDS
from bcgview.core.stretches import inside
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.project import Project, read_project_labels
from bcgview.io.project.locations import create_project, remember_project
from bcgview.io.readers import layout_of
from bcgview.io.remembered import remember_layout
from bcgview.io.settings import ImportSettings
from bcgview.io.sources import Source, read_sources
from bcgview.simulate import simulate
from bcgview.study.analyze import Options, analyze_file


def correct(path):
    with Project.open(path) as project:
        project.commit(delete_range(project.labels, "J", 0, 25, "Kim"), "Kim")


def test_the_command_writes_the_tables_and_a_project_that_holds_the_same(run_cli, tmp_path):
    truth, out = simulate(200, seed=1), tmp_path / "out"
    write_edf(tmp_path / "night.edf", truth.recording)
    status, printed, _ = run_cli("analyze", tmp_path / "night.edf", "-o", out)
    assert (status, printed) == (0, "")

    beats, spans, vitals = (pd.read_csv(out / f"{name}.csv") for name in ("beats", "segments", "vitals"))
    assert spans.label.tolist() == ["motion-1"]
    assert not inside(spans[["start_s", "end_s"]], beats.time_s).any()
    assert list(vitals)[:3] == ["start_s", "heart_rate_bpm", "breath_rate_bpm"]
    assert vitals.start_s.tolist() == list(range(0, 200, 30))
    assert vitals.heart_rate_bpm[0] == pytest.approx(60 / np.diff(truth.j_beats.between(0, 30).time_s).mean(), abs=0.5)
    assert vitals.breath_rate_bpm.between(12, 17).all()
    summary = json.loads((out / "summary.json").read_text())
    assert summary["agreement"]["heart_rate_bpm"]["mae"] < 0.3
    assert summary["bcg"]["pvc_burden"]["percent"] == 0
    assert summary["simulated"]
    with Project.open(out / "night.edf.bcgproj") as project:
        assert project.labels.beats("J").time_s == pytest.approx(beats.time_s, abs=1e-6)
        assert project.labels.segments.stretches(*UNUSABLE_KINDS).tolist() == spans.iloc[:, :2].to_numpy().tolist()
        assert read_sources(project.sources).duration_s == 200


def test_a_flat_signal_has_empty_cells_and_no_zeros(tmp_path):
    (tmp_path / "flat.csv").write_text("512\n" * 3000)
    summary = analyze_file(tmp_path / "flat.csv", tmp_path / "out", Options(fs=100))
    assert (summary["beats"], summary["bcg"]["heart_rate"]["bpm"], summary["agreement"]) == (0, None, None)
    assert (tmp_path / "out/vitals.csv").read_text().splitlines()[1].startswith("0.0,,,")


def test_a_second_run_keeps_and_measures_the_corrections(folder, tmp_path):
    first = analyze_file(folder / "ann.edf", tmp_path / "out")
    project = tmp_path / "out/ann.edf.bcgproj"
    correct(project)
    corrected = read_project_labels(project).beats("J")
    for given, out in ((folder / "ann.edf", "out"), (project, "elsewhere")):
        assert analyze_file(given, tmp_path / out)["beats"] == len(corrected) < first["beats"] / 2
    assert read_project_labels(project).beats("J") == corrected


def test_corrections_made_in_the_window_are_measured(folder, tmp_path, truths):
    with create_project(Source.of(folder / "ann.edf"))[0] as project:
        project.commit(adopt_run(project.labels, Run("auto", "1", "J", 0, 40, truths[0].j_beats)), "Kim")
    correct(project.path)
    summary = analyze_file(folder / "ann.edf", tmp_path / "out")
    assert summary["beats"] == len(truths[0].j_beats.between(25, 40))
    assert any(str(project.path) in note for note in summary["notes"])

    remember_project(project)
    shutil.copy(folder / "ann.edf", tmp_path / "copy.edf")
    assert analyze_file(tmp_path / "copy.edf", tmp_path / "fresh")["beats"] > 2 * summary["beats"]


def test_corrections_to_another_recording_of_the_same_name_are_not_overwritten(folder, tmp_path, truths):
    analyze_file(folder / "ann.edf", tmp_path / "out")
    correct(tmp_path / "out/ann.edf.bcgproj")
    write_edf(folder / "ann.edf", truths[1].recording)
    with pytest.raises(UserError, match="holds work on a recording that differs"):
        analyze_file(folder / "ann.edf", tmp_path / "out")
    with pytest.raises(UserError, match="Its recording has changed"):
        analyze_file(tmp_path / "out/ann.edf.bcgproj", tmp_path / "out")


def test_named_channels_and_remembered_settings(tmp_path, truths):
    ecg, bcg = (channel.samples for channel in truths[0].recording.channels)
    path = tmp_path / "rig.csv"
    pd.DataFrame({"ECG": ecg, "BCG spare": ecg, "film": bcg}).to_csv(path, index=False)
    remember_layout(layout_of(path), ImportSettings(fs=250))
    with pytest.raises(UserError, match="sampling rate"):
        analyze_file(path, tmp_path / "out")
    summary = analyze_file(path, tmp_path / "out", Options(channels=("film", "ECG"), remembered=True))
    assert [run["channels"] for run in summary["detectors"]] == [["film"], ["ECG"]]
    assert "250 Hz" in summary["notes"][-1]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["missing.edf", "-o", "out"], "missing.edf"),
        (["ann.edf", "-o", "ann.edf"], "is a file"),
        (["ann.edf", "-o", "out", "--detector", "ecg"], "reads the ECG"),
        (["ann.edf", "-o", "out", "--channel", "nope"], "no channel"),
        (["beats.csv", "-o", ".", "--fs", "100"], "overwrite"),
        (["beats.csv", "-o", "out", "--fs", "100"], "needs"),
    ],
)
def test_bad_input_gets_a_sentence_and_writes_nothing(run_cli, folder, monkeypatch, words, cause):
    monkeypatch.chdir(folder)
    (folder / "beats.csv").write_text("1\n2\n" * 50)
    status, _, said = run_cli("analyze", *words)
    assert status == 2
    assert cause in said
    assert words[0] in said
    assert not (folder / "out").exists()
