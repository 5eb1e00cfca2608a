"""A program written against the release keeps working. Additions are free; nothing may go, move or change."""

import base64
import json
import re
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest

from bcgview.io.project import read_project_labels
from bcgview.io.readers import read_recording
from bcgview.plugin import UserError
from tests.released import surface
from tests.released.contents import beat_rows, query, span_rows, table
from tests.released.surface import PROJECT, cli
from tests.released.unpacking import STORED, stored_json

PROMISED = stored_json("promised.json")


def broken_calls(promised, current):
    """Why a call that fitted the promised parameters might fail, or mean something else."""

    def split(words):
        positional = words[: words.index("*")] if "*" in words else words
        return [word.partition("=")[0] for word in positional], dict(word.partition("=")[::2] for word in words)

    (old_order, old), (new_order, new) = split(promised), split(current)
    problems = ["the order has changed"] * (new_order[: len(old_order)] != old_order)
    for name in (old | new).keys() - {"*"}:
        if name not in new:
            problems.append(f"{name} is gone")
        elif not new[name] and old.get(name) != "":
            problems.append(f"{name} has become required")
        elif old.get(name) not in (None, "", "...", new[name]):
            problems.append(f"{name} has another default")
    return problems


def assert_starts_with(current, promised, what):
    columns = promised.split(",")
    assert current.split(",")[: len(columns)] == columns, what


def assert_has_keys(content, promised):
    current = surface.keys(content)
    for path, listed in promised.items():
        found = current.get(path, "").split()
        names = {each.rpartition(":")[0] for each in found}
        for each in listed.split():
            name, _, sort = each.rpartition(":")
            assert name in names if sort == "null" else each in found, f"{path} lacks {each}"


@pytest.mark.parametrize(
    ("current", "is_kept"),
    [
        ("a b=1 * c=2", True),
        ("a=0 b=1 new=3 c=2 * more=4", True),
        ("b=1 a * c=2", False),
        ("a * b=1 c=2", False),
        ("a b=2 * c=2", False),
        ("a b * c=2", False),
        ("a b=1", False),
        ("a b=1 * c=2 new", False),
        ("a/ b=1 * c=2", False),
    ],
)
def test_the_rule_for_parameters_allows_optional_additions_only(current, is_kept):
    assert (not broken_calls(["a", "b=1", "*", "c=2"], current.split())) == is_kept


@pytest.mark.parametrize("name", PROMISED["names"])
def test_a_public_name_is_where_it_was_and_takes_the_same_calls(name):
    promised, current = PROMISED["names"][name], surface.described(*name.split(":"))
    if isinstance(promised, list):
        assert not broken_calls(promised, current), current
    else:
        assert current == promised


@pytest.mark.parametrize("path", PROMISED["enums"])
def test_an_enum_keeps_its_members_and_values(path):
    kind = surface.public(path)
    for name, value in PROMISED["enums"][path].items():
        assert getattr(kind, name) == value
        assert kind(value) is getattr(kind, name)
    assert surface.enums()[path].items() >= PROMISED["enums"][path].items()


def test_results_keep_their_fields_and_methods(written):
    results = surface.results(written[0])
    for what, promised in PROMISED["results"].items():
        current = surface.members(results[what][0], " ".join(promised))
        for name, member in promised.items():
            if isinstance(member, list):
                assert not broken_calls(member, current[name]), f"{what}.{name}"
            else:
                assert member in (current[name], "object"), f"{what}.{name}"


@pytest.mark.parametrize("command", PROMISED["commands"])
def test_a_command_keeps_its_arguments_and_flags(command):
    promised, current = dict(PROMISED["commands"][command]), surface.options(command)
    before, now = promised.pop("arguments"), current.pop("arguments")
    assert len(now) >= len(before)
    assert now.count("required") <= before.count("required")
    for flag, facts in promised.items():
        assert set(facts.split()) - {"required"} <= set(current.get(flag, "").split()), flag
    assert [flag for flag in current if "required" in current[flag] and "required" not in promised.get(flag, "")] == []


def test_every_file_is_written_with_its_columns_in_order(written):
    current = surface.files(written[0])
    for name, promised in PROMISED["files"].items():
        assert_starts_with(current.get(name, ""), promised, name)


@pytest.mark.parametrize("name", PROMISED["keys"])
def test_json_keeps_its_keys(written, name):
    assert_has_keys(written[1][name], PROMISED["keys"][name])


def test_built_in_plugins_keep_their_names_parameters_and_presets(written):
    current = surface.plugins(written[1]["plugins"])
    for name, promised in PROMISED["plugins"].items():
        assert current[name]["role"] == promised["role"]
        for part in ("params", "choices", "presets", "takes"):
            assert set(current[name][part]) >= set(promised[part]), name


def test_tables_keep_their_words(written):
    folder, printed = written
    assert (printed["summary.json"]["format_version"], printed["cohort.json"]["format_version"]) == (1, 1)

    def words(name, column):
        header, *rows = table(folder / name)
        return {row[header.index(column)] for row in rows}

    assert words("night.beats.csv", "type") == {"normal", "pvc"}
    assert words("results/beats.csv", "origin") == {"auto", "from-ecg"}
    assert words("results/segments.csv", "label") >= {"motion-2"}
    assert words("results/rhythm.csv", "label") == {"normal", "pvc", "af", "unreadable"}
    assert words("results/findings.csv", "kind") >= {"af", "pvc"}
    assert words("results/findings.csv", "verdict") == {"unreviewed"}
    assert "broken.edf" in table(folder / "cohort/failed.csv")[1]


def test_a_new_project_has_the_documented_tables(written):
    project = written[0] / PROJECT
    assert query(project, "PRAGMA application_id") == [[int.from_bytes(b"BCGV")]]
    assert query(project, "PRAGMA user_version")[0][0] >= 1
    current = surface.tables(project)
    for name, columns in PROMISED["tables"].items():
        assert_starts_with(current.get(name, ""), columns, name)
    ((path, sha256, settings),) = query(project, "SELECT path, sha256, settings FROM sources")
    assert (path, sha256) == ("../night.edf", written[1]["summary.json"]["sha256"])
    assert json.loads(settings).keys() >= {"fs", "time_column", "roles", "variables"}
    assert query(project, "SELECT DISTINCT state, action FROM history JOIN edits ON edits.id = edit_id") == [
        ["done", "do"]
    ]


def test_plain_sql_and_the_api_see_the_same_labels_in_a_new_project(written):
    project = written[0] / PROJECT
    labels = read_project_labels(project)
    runs = {run["track"]: run for run in (json.loads(text) for (text,) in query(project, "SELECT json FROM runs"))}
    for track in "JR":
        columns = "time_s, confidence, type, origin, author"
        rows = query(project, f"SELECT {columns} FROM beats WHERE track = '{track}' ORDER BY time_s")
        assert len(rows) > 600
        assert rows == beat_rows(labels.beats(track))
        assert runs[track].keys() >= {"detector", "version", "params", "channels", "start_s", "end_s"}
        packed_s = np.frombuffer(base64.b64decode(runs[track]["beats"]["time_s"]), "<f8")
        assert np.isin(labels.beats(track).time_s, packed_s).all()
    spans = sorted(query(project, f"SELECT {PROMISED['tables']['segments']} FROM segments"))
    assert spans == span_rows(labels.segments)
    edits = [json.loads(text) for (text,) in query(project, "SELECT json FROM edits ORDER BY id")]
    assert sum(len(edit["segments_added"]) - len(edit["segments_removed"]) for edit in edits) == len(spans)


def test_findings_are_in_a_new_project_as_the_documented_words(written):
    automatic = "SELECT text FROM segments WHERE origin = 0 AND kind = "
    texts = [text for (text,) in query(written[0] / PROJECT, f"{automatic} 'finding'")]
    for subject, rest in {"screened": r"[0-9a-f]+ \S+", "af": r"[01]\.\d+", "pvc": r"[01]\.\d+"}.items():
        about = [text for text in texts if text.split()[0] == subject]
        assert about, subject
        assert all(re.fullmatch(f"{subject} {rest}", text) for text in about), about
    assert ["af"] in query(written[0] / PROJECT, f"{automatic} 'rhythm'")


def test_bad_input_raises_user_error_or_exits_with_status_2(tmp_path):
    with pytest.raises(UserError):
        read_recording(tmp_path / "absent.edf")
    command = [sys.executable, "-m", "bcgview", "info", tmp_path / "absent.edf", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, "absent.edf" in done.stderr) == (2, "", True)


def install_example(name, home):
    (home / "data/plugins").mkdir(parents=True)
    shutil.copy(STORED / "examples" / f"{name}.txt", home / "data/plugins" / f"{name}.py")


def test_the_manuals_detector_runs_with_the_manuals_commands(written, user_home, tmp_path):
    install_example("energy", user_home)
    night, beats = written[0] / "short.edf", tmp_path / "beats.csv"
    assert "Slow heart" in cli("plugins", "energy")
    cli("detect", night, "--detector", "energy", "--preset", "Slow heart", "--param", "height=2", "-o", beats)
    intervals_s = np.diff([float(row[0]) for row in table(beats)[1:]])
    assert len(intervals_s) > 30
    assert intervals_s.min() > 0.899
    scores = json.loads(cli("evaluate", night, "--detector", "energy", "--detector", "auto", "--json"))["scores"]
    assert sorted(score["run"].split()[0] for score in scores) == ["auto", "energy"]


def test_the_manuals_classifier_screens_a_recording(written, user_home, tmp_path):
    install_example("jitter", user_home)
    cli("analyze", written[0] / "short.edf", "--classifier", "jitter", "-o", tmp_path)
    assert [row[2:4] for row in table(tmp_path / "rhythm.csv")[1:5]] == [["normal", "0.7"]] * 4
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert summary["rhythm"]["classifier"].items() >= {"name": "jitter", "version": "1"}.items()


def test_the_manuals_scripts_run(written, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(written[0], tmp_path / "copy"))
    for name in ("detecting", "measuring"):
        runpy.run_path(str(STORED / "examples" / f"{name}.txt"))
    found, rmssd_ms, mae_bpm = capsys.readouterr().out.splitlines()
    assert 600 < int(re.fullmatch(r"(\d+) beats; the first at [\d.]+ s", found)[1]) < 800
    assert 10 < float(rmssd_ms) < 100
    assert 0 < float(mae_bpm) < 3
