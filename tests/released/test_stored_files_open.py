"""What users stored with the release opens whole. make_stored.py tells how each simulated file was made."""

import json
import shutil
from urllib.parse import unquote_to_bytes

import edfio
import numpy as np
import pytest
import wfdb

from bcgview.cohort.batch import run_batch
from bcgview.cohort.labelling import read_project
from bcgview.io.project import read_project_labels
from bcgview.io.readers import read_recording
from bcgview.plugin import Model, rhythm_probabilities
from bcgview.plugin.runner import run_detector
from tests.released import contents, internals, surface
from tests.released.contents import MODEL_KINDS, query, table
from tests.released.surface import cli
from tests.released.unpacking import export_options, stored_json, unpack

EXPECTED, MODELS = stored_json("expected.json"), stored_json("expected-models.json")
TABLES = stored_json("promised.json")["tables"]
STATES = [{name: value for name, value in step.items() if name != "edit"} for step in EXPECTED["steps"]]
SAVED = EXPECTED["saved"]["step"]


def rows_of(project, name, columns=None):
    return sorted(query(project, f"SELECT {columns or TABLES[name]} FROM {name}"), key=repr)


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def test_the_project_gives_every_beat_span_and_run(project):
    beats, spans = sorted(rows_of(project, "beats")), sorted(rows_of(project, "segments"))
    assert {span[2] for span in spans} == set(stored_json("promised.json")["enums"][surface.ENUMS[-1]].values())
    assert ({beat[3] for beat in beats}, {beat[4] for beat in beats}) == ({0, 1, 2, 3}, {0, 1, 2, 3, 4})
    for labels in (read_project_labels(project), read_project(project).labels):
        assert [[track, *row] for track in "JR" for row in contents.beat_rows(labels.beats(track))] == beats
        assert contents.span_rows(labels.segments) == spans
        assert contents.run_rows(labels) == EXPECTED["saved"]["runs"]
        assert contents.state(labels) == STATES[SAVED]
        assert labels.confirmed("J").time_s.tolist() == [
            time_s for track, time_s, _, _, origin, _ in beats if track == "J" and (origin == 1 or 84 <= time_s < 124)
        ]


def test_a_read_only_project_is_read_and_left_as_it_is(project):
    before = project.read_bytes()
    project.chmod(0o444)
    assert contents.state(read_project(project).labels) == STATES[SAVED]
    assert project.read_bytes() == before


def test_opening_the_project_to_edit_keeps_what_plain_sql_reads(project):
    def documented():
        whole = {name: rows_of(project, name) for name in ("beats", "segments", "history")}
        return whole | {
            "sources": rows_of(project, "sources", "position, path, sha256"),
            "runs": rows_of(project, "runs", "id, json_extract(json, '$.detector', '$.beats.time_s')"),
            "edits": rows_of(project, "edits", "id, state, description"),
        }

    before, meta = documented(), {key: json.loads(text) for key, text in rows_of(project, "meta")}
    assert {edit[1] for edit in before["edits"]} == {"done", "undone", "abandoned"}
    view, report = internals.view_and_report_fields(project)
    assert view.items() >= meta["view"].items()
    assert report.items() >= meta["report"].items()
    assert documented() == before
    after = {key: json.loads(text) for key, text in rows_of(project, "meta")}
    assert (after["clock"], after["report"]) == (meta["clock"], meta["report"])


def test_the_project_undoes_to_nothing_and_redoes_to_its_last_undone_edit(project, qapp):
    """An automatic screening goes with the step before it, and an abandoned edit never comes back."""
    with internals.editing(project) as document:
        for step in reversed(range(SAVED)):
            assert document.undo() is not None
            assert contents.state(document.labels) == STATES[step], EXPECTED["steps"][step + 1]["edit"]
        assert document.undo() is None
    assert contents.state(read_project_labels(project)) == STATES[0]
    with internals.editing(project) as document:
        for step in range(1, len(STATES)):
            assert document.redo() is not None
            assert contents.state(document.labels) == STATES[step], EXPECTED["steps"][step]["edit"]
        assert document.redo() is None
    assert contents.state(read_project_labels(project)) == STATES[-1]


def test_a_batch_over_earlier_results_keeps_the_corrections_and_verdicts(project, tmp_path):
    (path,) = unpack("results", tmp_path).rglob("summary.json")
    before = read_json(path)
    (patient,) = run_batch(project.parent, tmp_path / "results", pattern="bed.edf", jobs=1).patients
    after = read_json(path)
    assert patient.summary == after
    for key in ("format_version", "recording", "sha256", "simulated", "duration_s", "beats"):
        assert after[key] == before[key]
    assert after["unusable_s"].items() >= before["unusable_s"].items()
    names = [{key: {each.partition(":")[0] for each in listed.split()} for key, listed in surface.keys(summary).items()}
             for summary in (before, after)]  # fmt: skip
    assert [key for key in names[0] if not names[0][key] <= names[1].get(key, set())] == []
    assert contents.judged_findings(path.parent) == EXPECTED["judged"]
    assert contents.state(read_project_labels(project)) == STATES[SAVED]


@pytest.mark.parametrize("name", EXPECTED["layouts"])
def test_a_recording_gives_every_sample(name, tmp_path):
    unpack(name.partition("/")[0], tmp_path)
    path = tmp_path / name
    recording = read_project(path).recording if path.suffix == ".bcgproj" else read_recording(path)
    assert contents.layout(recording) == EXPECTED["layouts"][name]
    np.testing.assert_allclose(contents.samples(recording), EXPECTED["samples"][name], atol=1e-4)


@pytest.mark.parametrize("name", EXPECTED["labels"])
def test_an_export_or_a_rig_recording_gives_every_label(name, tmp_path):
    unpack(name.partition("/")[0], tmp_path)
    assert EXPECTED["labels"][name]["spans"]
    assert contents.imported(internals.import_labels(tmp_path / name)) == EXPECTED["labels"][name]


def read_elsewhere(path):
    """By another program's reader."""
    if path.suffix == ".csv":
        return table(path)
    if path.suffix == ".edf":
        return [list(each) for each in edfio.read_edf(path).annotations]
    found = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    # The library gives a character for each byte. By the manual, `|` parts the fields and %XX is a byte.
    fields = [[unquote_to_bytes(part.encode("latin-1")) for part in note.split("|")] for note in found.aux_note]
    return [[found.fs, *row] for row in zip(found.sample.tolist(), found.symbol, fields, strict=True)]


def test_the_project_exports_as_it_did(project, tmp_path):
    night, earlier = read_project(project), unpack("exports", tmp_path)
    for format, name in {"csv": "labels.csv", "wfdb": "labels.jpk", "edf": "labels.edf"}.items():
        internals.export(tmp_path / name, format, night.recording, night.labels, 85, 185)
    assert len(list(earlier.iterdir())) == 7
    for path in earlier.iterdir():
        before = read_elsewhere(path)
        assert [row[: len(before[0])] for row in read_elsewhere(tmp_path / path.name)] == before, path.name


@pytest.mark.parametrize("kind", ["bilstm", "window", "cnn-rf"])
def test_a_training_set_is_read_whole_and_is_what_export_still_writes(kind, project, tmp_path):
    earlier, today = unpack(f"sets/{kind}", tmp_path), tmp_path / "today"
    manifest = read_json(earlier / "manifest.json")
    parts = [dict(np.load(earlier / file["name"])) for file in manifest["files"] if file["holds"] == "examples"]
    for read, key in zip(internals.training_examples(earlier, tmp_path), "xy", strict=True):
        np.testing.assert_array_equal(read, np.concatenate([part[key] for part in parts]))

    cli("export", project, *export_options(kind), "-o", today)
    written = read_json(today / "manifest.json")
    assert written.keys() >= manifest.keys()
    if written["preprocessing"]["name"] == manifest["preprocessing"]["name"]:  # One name is one signal, for good.
        for path in earlier.glob("*.npz"):
            with np.load(path) as before, np.load(today / path.name) as after:
                for key in before:
                    if before[key].dtype.kind == "f":
                        np.testing.assert_allclose(after[key], before[key], atol=0.01, rtol=0.01, err_msg=key)
                    else:
                        np.testing.assert_array_equal(after[key], before[key], err_msg=key)


def test_training_goes_on_from_a_stored_set_and_model(tmp_path):
    pytest.importorskip("tensorflow")
    folder, start = unpack("sets/window", tmp_path), unpack("models/own-window.onnx", tmp_path)
    printed = cli("train", folder, "--from", start, "--epochs", 1, "-o", tmp_path / "next.onnx", "--json")
    assert json.loads(printed).keys() >= set(MODELS["train_keys"]["window"])
    assert Model("window", tmp_path / "next.onnx").card.preprocessing == "band-1"


@pytest.mark.parametrize("kind", MODELS["answers"])
def test_a_model_gives_its_card_and_the_same_answers(kind, tmp_path):
    path, expected = unpack(f"models/own-{kind}.onnx", tmp_path), MODELS["answers"][kind]
    channel = read_recording(unpack("study/bed.edf", tmp_path)).channel("BCG")
    card, found = Model(kind, path).card, contents.model_answers(kind, path, channel)
    assert {name: getattr(card, name) for name in MODELS["cards"][kind]} == MODELS["cards"][kind]
    assert found["input"] == expected["input"]
    np.testing.assert_allclose(found["prepared"], expected["prepared"], atol=1e-3)
    # A forest's answer jumps where rounding takes one of its 60 trees down another branch.
    np.testing.assert_allclose(found["answers"], expected["answers"], atol=0.04 if kind == "cnn-rf" else 1e-4)
    if kind == "cnn-rf":
        assert rhythm_probabilities(channel.samples[:1500], channel.fs, path).sum(axis=1) == pytest.approx([1, 1], 1e-4)


def test_models_in_the_users_folder_are_listed_and_run(user_home, tmp_path):
    shutil.copytree(unpack("models", tmp_path), user_home / "data/models")
    listed = {each["name"]: each["base"] for each in json.loads(cli("plugins", "--json"))}
    for kind in MODEL_KINDS:
        assert listed[f"own-{kind}"] == kind
        assert MODELS["cards"][kind]["data"] in cli("models", f"own-{kind}")
    assert MODELS["cards"]["auto"]["preprocessing"] == "auto-1"
    recording = read_recording(unpack("study/bed.edf", tmp_path))

    def beats(name, **more):
        return contents.beat_rows(run_detector(name, recording, start_s=0, end_s=10, **more).run.beats)

    own = [row[:2] for row in beats("own-auto")]
    assert own == [row[:2] for row in beats("auto", model=tmp_path / "models/own-auto.onnx")]
    assert own != [row[:2] for row in beats("auto")]


@pytest.fixture
def settings(user_home, tmp_path):
    return shutil.copytree(unpack("home/data", tmp_path), user_home / "data")


def test_a_saved_preset_is_offered(settings):
    (line,) = (line for line in cli("plugins", "window").splitlines() if "Station Süd" in line)
    assert {"invert=true", "refine=false"} <= set(line.split())


def test_remembered_import_settings_are_used(settings, tmp_path):
    cli("analyze", unpack("logger.csv", tmp_path), "--remembered", "--detector", "dwt", "-o", tmp_path / "results")
    summary = read_json(tmp_path / "results/summary.json")
    assert (summary["duration_s"], summary["detectors"][0]["channels"]) == (20, ["Fühler"])


def test_preferences_and_rig_settings_are_kept(settings):
    preferences, rig = read_json(settings / "preferences.json"), read_json(settings / "rig.json")
    del rig["format"]
    assert internals.preferences().items() >= preferences.items()
    assert internals.rig_settings().items() >= rig.items()
