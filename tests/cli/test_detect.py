"""`bcgview detect`, `plugins` and `evaluate`."""

import csv
import json

import numpy as np
import pytest

from bcgview.core.beats import J_TRACK, Beats
from bcgview.core.labels import Run
from bcgview.core.merges import adopt_run, record_run
from bcgview.core.span_edits import mark_reviewed
from bcgview.io.project import Project
from bcgview.io.sources import Source
from bcgview.io.tables import write_beats_csv
from bcgview.plugin.catalog import user_plugin_dir
from bcgview.simulate import simulate

TICKS = """
from bcgview.plugin import *
print("loading")
@detector("ticks", params=[Param("every_s", 1, 1, 100), Param("first_s", 0)], presets={"Rare": {"every_s": 20}})
def detect(request):
    return Detection(list(range(request.params["first_s"], 50, request.params["every_s"])))
"""


@pytest.fixture(scope="module")
def truth():
    return simulate(60)


@pytest.fixture
def night(tmp_path, truth):
    path = tmp_path / "night.csv"
    columns = [np.arange(15_000) / 250, *(channel.samples for channel in truth.recording.channels)]
    np.savetxt(path, np.column_stack(columns), "%.4f", ",", header="time_s,ECG,BCG", comments="")
    return path


@pytest.fixture
def ticks():
    user_plugin_dir().mkdir(parents=True)
    (user_plugin_dir() / "ticks.py").write_text(TICKS)


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.reader(file))


def test_detect_applies_preset_parameters_and_range(run_cli, night, ticks):
    beats = night.with_name("beats.csv")
    status, out, err = run_cli(
        "detect",
        night,
        "--detector",
        "ticks",
        "--preset",
        "Rare",
        "--param",
        "first_s=1",
        "--start",
        "0:10",
        "-o",
        beats,
    )
    assert (status, out) == (0, "")
    assert "loading" in err
    header, *rows = rows_of(beats)
    assert header[:2] == ["time_s", "confidence"]
    assert [(float(row[0]), row[1]) for row in rows] == [(21, ""), (41, "")]


def test_no_beats_is_a_header_and_success(run_cli, night, ticks):
    beats = night.with_name("beats.csv")
    assert run_cli("detect", night, "--detector", "ticks", "--param", "first_s=50", "-o", beats)[0] == 0
    assert len(rows_of(beats)) == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--detector", "nope"], 'no detector "nope"'),
        (["--detector", "dwt", "--param", "levels=x"], "whole number"),
        (["--detector", "dwt", "--preset", "Quick"], '"Slow heart"'),
        (["--channel", "Film"], 'no channel "Film"'),
        (["--start", "soon"], "is not a time"),
    ],
)
def test_detect_refuses_bad_input_and_writes_nothing(run_cli, night, words, cause):
    status, _, err = run_cli("detect", night, *words, "-o", night.with_name("beats.csv"))
    assert status == 2
    assert cause in err
    assert "night.csv" in err
    assert not night.with_name("beats.csv").exists()


@pytest.mark.parametrize("output", ["night.csv", "night.csv.bcgproj", "nowhere/beats.csv", "."])
def test_detect_never_writes_over_the_recording_or_a_project(run_cli, night, output):
    before = night.read_bytes()
    assert run_cli("detect", night, "-o", night.parent / output)[0] == 2
    assert night.read_bytes() == before


def test_plugins_lists_the_good_and_names_the_broken(run_cli, ticks):
    (user_plugin_dir() / "broken.py").write_text("import nothing_like_it")
    status, out, err = run_cli("plugins", "--json")
    listed = {plugin["name"]: plugin for plugin in json.loads(out)}
    assert (status, listed["dwt"]["kind"], listed["ticks"]["params"][0]["type"]) == (0, "detector", "int")
    assert '"broken.py"' in err
    assert "every_s=1  (a whole number from 1 to 100)" in run_cli("plugins", "ticks")[1]


def test_evaluate_scores_detectors_and_lists_against_the_ecg(run_cli, night, truth):
    half = night.with_name("half.csv")
    write_beats_csv(half, truth.j_beats[::2])
    status, out, _ = run_cli("evaluate", night, "--detector", "sinusoid", "--beats", half, "--json")
    listed, detected = json.loads(out)["scores"]
    assert (status, listed["run"], detected["run"]) == (0, "half.csv", "sinusoid")
    assert (listed["sensitivity"], listed["precision"]) == (pytest.approx(50, abs=1), 100)
    assert detected["f1"] > 95
    assert 150 < detected["lag_ms"] < 300


def test_evaluate_takes_a_file_as_the_reference(run_cli, night, truth):
    marks = night.with_name("rpeaks.csv")
    write_beats_csv(marks, truth.r_beats)
    out = run_cli("evaluate", night, "--detector", "ecg", "--reference", marks)[1]
    assert "against rpeaks.csv" in out
    assert out.splitlines()[3].split()[:4] == ["ecg", "100.0", "100.0", "100.0"]


def test_evaluate_scores_a_projects_runs_against_its_reviewed_labels(run_cli, night, truth):
    time_s = truth.j_beats.time_s
    path = night.with_name("night.bcgproj")
    with Project.create(path, [Source.of(night)]) as project:
        good, early = (
            Run(name, "1", J_TRACK, 0, 60, Beats.at(beats_s), channels=("BCG",))
            for name, beats_s in (("good", time_s), ("early", time_s[:10]))
        )
        project.commit(adopt_run(project.labels, good), "Ada")
        project.commit(record_run(early), "Ada")
        project.commit(mark_reviewed(project.labels, 0, time_s[19] + 0.3, "Ada"), "Ada")
        scores = json.loads(run_cli("evaluate", path, "--reference", "reviewed", "--json")[1])["scores"]
    assert [(row["run"], row["matched"], row["missed"]) for row in scores] == [("good", 20, 0), ("early", 10, 10)]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--reference", "reviewed"], "No span has been marked"),
        (["--reference", "marks.csv"], "is no file"),
        (["--detector", "ecg"], "Nothing can be scored"),
        (["--detector", "dwt", "--detector", "modwt", "--param", "level=4", "--param", "x=1"], 'no parameter "x"'),
        (["--tolerance", "0.075"], "from 1 to 500"),
    ],
)
def test_evaluate_refuses_bad_input(run_cli, night, words, cause):
    status, _, err = run_cli("evaluate", night, *words)
    assert status == 2
    assert cause in err
