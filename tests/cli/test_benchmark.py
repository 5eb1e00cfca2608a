"""`bcgview benchmark`, on a simulated recording."""

import csv
import json

import numpy as np
import pytest

from bcgview.plugin.catalog import user_plugin_dir
from bcgview.simulate import simulate
from tests.learning import make_project, reviewed

PLUGINS = """
from bcgview.plugin import *
import numpy as np
@detector("ticks")
def ticks(request):
    return Detection(np.arange(1, 59, 0.5), confidence=np.ones(116))
@detector("broken")
def broken(request):
    raise ValueError("no luck")
"""


@pytest.fixture(scope="module")
def truth():
    return simulate(60)


@pytest.fixture
def table(tmp_path, truth):
    columns = [np.arange(15_000) / 250, *(channel.samples for channel in truth.recording.channels)]
    np.savetxt(tmp_path / "night.csv", np.column_stack(columns), "%.4f", ",", header="time_s,ECG,BCG", comments="")
    for name, time_s in ("marks", truth.j_beats.time_s), ("half", truth.j_beats.time_s[::2]):
        np.savetxt(tmp_path / f"{name}.csv", time_s, "%.4f", header="time_s", comments="")

    def write(*lines, encoding="utf-8"):
        (tmp_path / "cases.csv").write_text("\n".join(lines), encoding=encoding)
        return tmp_path / "cases.csv"

    return write


def test_a_list_or_the_ecg_is_the_reference_and_a_wrong_rate_is_counted(run_cli, table):
    cases = table("recording,reference", "night.csv,marks.csv", "night.csv,ECG", "night.csv,half.csv")
    status, out, err = run_cli("benchmark", cases, "--json")
    result = json.loads(out)
    marks, ecg, half = result["cases"]
    assert (status, "[3/3] night.csv: done." in err) == (0, True)
    assert min(marks["f1"], ecg["f1"]) > 97
    assert abs(marks["lag_ms"]) < 20 < 100 < ecg["lag_ms"]
    assert (marks["rates_right"], marks["rates_wrong"], marks["rmssd_right"], marks["sure_wrong"]) == (2, 0, 1, 0)
    assert (half["rates_right"], half["rates_wrong"], half["precision"]) == (0, 2, pytest.approx(50, abs=2))
    assert half["sure_wrong"] > 20
    (group,) = result["groups"]
    assert group["f1"] == pytest.approx(np.mean([marks["f1"], ecg["f1"], half["f1"]]), abs=0.001)
    assert (group["scored"], group["rates_right"], group["rates_wrong"], group["lag_ms"]) == (3, 4, 2, None)


def test_each_bad_case_gets_a_sentence_and_the_rest_go_on(run_cli, table):
    bad = {
        "gone.csv;marks.csv": "gone.csv does not exist",
        "night.csv;gone.csv": "is no file",
        "night.csv;": "Line 4 of the table: It names no reference",
        "night.csv;marks.csv;fast": 'Its fs is "fast"',
        "night.csv;marks.csv;;Z": 'no channel "Z"',
        "night.csv;marks.csv;;;1": 'Its block_s is "1"',
        "night.csv;marks.csv;;;;maybe": 'Its af is "maybe"',
        "night.csv;marks.csv;;;;;;more": "more cells",
        "night.csv;reviewed": "No span has been marked as reviewed",
    }
    cases = table(
        "Recording;Reference;fs;channels;block_s;af;größe", *bad, "night.csv;marks.csv;;BCG;20,5", encoding="utf-16"
    )
    status, out, err = run_cli("benchmark", cases, "--beats-only")
    assert status == 0
    assert "not read: größe" in err
    for line, words in zip([line for line in err.splitlines() if ": failed. " in line], bad.values(), strict=True):
        assert words in line
    assert "all (1 scored, 9 FAILED)" in out
    assert "Rates" not in out


def test_a_labs_detectors_are_scored_and_one_that_fails_costs_no_other(run_cli, table):
    user_plugin_dir().mkdir(parents=True)
    (user_plugin_dir() / "lab.py").write_text(PLUGINS)
    cases = table("name,group,recording,reference", "=one,a,night.csv,marks.csv", "two,b,gone.csv,ecg")
    output = cases.with_name("scores.csv")
    detectors = ("--detector", "broken", "--detector", "ticks", "--detector", "dwt")
    status, _, err = run_cli("benchmark", cases, *detectors, "--group", "a", "-o", output)
    assert (status, "[1/1] =one: partly failed." in err) == (0, True)
    broken, ticks, dwt, *groups = csv.DictReader(output.read_text().splitlines())
    assert (broken["case"], broken["f1"], "no luck" in broken["problem"]) == ("'=one", "", True)
    assert float(ticks["f1"]) < 50
    assert int(ticks["sure_wrong"]) == int(ticks["extra"]) > 50
    assert (dwt["sure_right"], dwt["problem"]) == ("", "")
    assert [(row["case"], row["failed"]) for row in groups] == [("", "1"), ("", "0"), ("", "0")]


def test_all_takes_every_detector_of_the_bcg(run_cli, table, monkeypatch):
    from bcgview.study import benchmark

    user_plugin_dir().mkdir(parents=True)
    (user_plugin_dir() / "lab.py").write_text(PLUGINS)
    asked = set()
    monkeypatch.setattr(benchmark, "_measured", lambda sensor, choice, *rest: asked.add(choice.detector) or {})
    run_cli("benchmark", table("recording,reference", "night.csv,marks.csv"), "--all", "--json")
    assert asked >= {"auto", "eemd", "ticks"}
    assert "ecg" not in asked


def test_strong_noise_withholds_the_rates_although_the_ecg_is_clean(run_cli, table):
    cases = table("recording,reference", "night.csv,ecg")
    clean, noisy = json.loads(run_cli("benchmark", cases, "--noise", "-30", "--seeds", "2", "--json")[1])["groups"]
    assert (clean["noise_db"], clean["scored"], clean["rates_right"]) == (None, 1, 2)
    assert (noisy["noise_db"], noisy["scored"], noisy["rates_withheld"], noisy["rmssd_withheld"]) == (-30, 2, 4, 2)


def test_a_detector_of_the_ecg_is_scored_against_a_list_but_not_against_itself(run_cli, table):
    cases = table("recording,reference", "night.csv,marks.csv", "night.csv,ecg")
    listed, itself = json.loads(run_cli("benchmark", cases, "--detector", "ecg", "--json")[1])["cases"]
    assert (listed["f1"] > 97, listed["rates_right"], itself["f1"]) == (True, 2, None)
    assert "Name a file of beats" in itself["problem"]


def test_a_reference_on_another_clock_is_aligned_or_refused(run_cli, table, tmp_path):
    truth = simulate(300, 2)
    np.savetxt(tmp_path / "bed.csv", truth.recording.channels[1].samples, "%.4f", header="BCG", comments="")
    for name, time_s in ("strap", 1.002 * truth.j_beats.time_s + 47.3), ("other", simulate(300, 3).j_beats.time_s):
        np.savetxt(tmp_path / f"{name}.csv", time_s, "%.4f", header="time_s", comments="")
    rows = ("bed.csv,strap.csv,250,yes", "bed.csv,strap.csv,250,no", "bed.csv,other.csv,250,yes", "bed.csv,strap.csv")
    out = run_cli("benchmark", table("recording,reference,fs,align", *rows), "--beats-only", "--json")[1]
    aligned, as_it_is, stranger, without_rate = json.loads(out)["cases"]
    assert aligned["f1"] > 95 > 50 > as_it_is["f1"]
    assert "match" in stranger["problem"]
    assert "column fs" in without_rate["problem"]


def test_a_projects_reviewed_beats_are_a_reference_only_where_reviewed(run_cli, table, tmp_path, truth):
    beats = truth.j_beats
    make_project(tmp_path / "a.bcgproj", truth.recording.channels[1].samples, 250, {"J": beats}, [reviewed(10, 40)])
    out = run_cli("benchmark", table("recording,reference", "a.bcgproj,reviewed"), "--beats-only", "--json")[1]
    (case,) = json.loads(out)["cases"]
    assert (case["matched"], case["missed"], case["extra"]) == (len(beats.between(10, 40)), 0, 0)


def test_only_its_own_output_is_replaced(run_cli, table):
    cases = table("recording,reference", "night.csv,marks.csv")
    quick = ("benchmark", cases, "--detector", "dwt", "--beats-only", "-o")
    before = {path: path.read_bytes() for path in cases.parent.glob("*.csv")}
    for name in ("cases.csv", "night.csv", "marks.csv"):
        assert run_cli(*quick, cases.with_name(name), "--force")[0] == 2
    assert run_cli(*quick, cases.with_name("half.csv"))[0] == 2
    assert [run_cli(*quick, cases.with_name("scores.csv"))[0] for _ in range(2)] == [0, 0]
    assert before == {path: path.read_bytes() for path in before}


@pytest.mark.parametrize(
    ("lines", "options", "words"),
    [
        ([], [], "no column recording or reference"),
        (["recording,reference"], [], "lists no case"),
        (["recording,reference,recording", "a,b,c"], [], "two columns recording"),
        (["recording,reference", "gone.csv,ecg"], [], "No case of cases.csv could be scored"),
        (["recording,reference", "night.csv,ecg"], ["--group", "x"], 'no group "x". Choose from all'),
        (["recording,reference", "night.csv,ecg"], ["--noise", "nan"], "Give --noise"),
        (["recording,reference", "night.csv,ecg"], ["-o", "scores.edf"], "ends in .csv"),
    ],
)
def test_refusals(run_cli, table, lines, options, words):
    status, out, err = run_cli("benchmark", table(*lines), *options)
    assert (status, out, words in err) == (2, "", True)
