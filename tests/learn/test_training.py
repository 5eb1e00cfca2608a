"""Each model once round the loop, with real TensorFlow in the worker: export, train, detect."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from bcgview.analysis.scoring import score_beats
from bcgview.core.errors import Cancelled, UserError
from bcgview.io.readers import read_recording
from bcgview.learn.training import job, service
from bcgview.learn.training.results import Tally
from bcgview.plugin import rhythm_probabilities
from bcgview.plugin.catalog import find_detector, load_catalog
from bcgview.plugin.model_card import read_card, shipped_model_path
from bcgview.plugin.runner import run_detector
from bcgview.plugin.wire import Message
from tests.learning import beat_project, rhythm_project

needs_tensorflow = pytest.mark.skipif(bool(job.missing_libraries()), reason="the train extra is not installed")


@pytest.fixture
def exported(tmp_path, run_cli):
    def export(kind, people=3, *words, duration_s=60):
        for seed in range(people):
            path = tmp_path / "study" / f"p{seed}.bcgproj"
            rhythm_project(path, seed) if kind == "cnn-rf" else beat_project(path, seed, duration_s)
        assert run_cli("export", tmp_path / "study", "--for", kind, "-o", tmp_path / "set", *words)[0] == 0
        return tmp_path / "set"

    return export


@pytest.fixture
def train(run_cli):
    def run(*words):
        status, output, error = run_cli("train", *words, "--json")
        assert status == 0, error
        result = json.loads(output)
        assert result["onnx_difference"] < 1e-4
        return result, error

    return run


@needs_tensorflow
@pytest.mark.parametrize(("kind", "epochs", "batch_size"), [("bilstm", 5, 8), ("window", 4, 64)])
def test_a_beat_model_learns_from_scratch_and_detects_at_once(tmp_path, exported, train, kind, epochs, batch_size):
    settings = ["--from", "scratch", "--epochs", epochs, "--batch-size", batch_size, "--learning-rate", 0.005]
    result, log = train(exported(kind), "--name", "mine", *settings)
    assert log.count("Training, epoch") == epochs
    assert list(result["methods"]) == ["New model", "Shipped model"]
    assert result["methods"]["New model"]["figures"]["F1, %"] > 75
    assert "by person" in read_card(job.model_path("mine")).split
    assert load_catalog().detectors["mine"].base == kind

    beats_s = beat_project(tmp_path / "unseen.bcgproj", seed=9)
    recording, bare = read_recording(tmp_path / "unseen.edf"), {"refine": False}
    found = run_detector("mine", recording, params=bare, in_process=True).run.beats
    assert score_beats(beats_s, found.time_s, lag_s=0).f1 > 95
    by_file = run_detector(kind, recording, params=bare, model=job.model_path("mine"), in_process=True).run.beats
    shipped = run_detector(kind, recording, params=bare, in_process=True).run.beats
    assert np.array_equal(by_file.time_s, found.time_s)
    assert not np.array_equal(shipped.time_s, found.time_s)


@needs_tensorflow
def test_cnn_rf_learns_and_is_set_beside_its_halves(tmp_path, exported, train):
    model = tmp_path / "rhythm.onnx"
    result, _ = train(exported("cnn-rf"), "-o", model, "--from", "scratch", "--epochs", 8, "--batch-size", 4)
    assert list(result["methods"]) == ["New model", "CNN alone", "Forest alone", "Shipped model"]
    assert result["methods"]["New model"]["confusion"] == [[10, 0, 0], [0, 0, 0], [0, 0, 10]]
    assert 'no example of "pvc"' in read_card(model).limits
    rhythm_project(tmp_path / "unseen.bcgproj", seed=9)
    chances = rhythm_probabilities(read_recording(tmp_path / "unseen.edf").channels[0].samples, 100, model)
    assert chances.argmax(axis=1).tolist() == [0] * 10 + [2] * 10


@needs_tensorflow
def test_auto_is_fine_tuned_and_detects(tmp_path, exported, train):
    result, log = train(exported("auto", 2, duration_s=70), "--name", "tuned", "--epochs", 2, "--patience", 0)
    first, second = (float(line.split("loss ")[1].split(",")[0]) for line in log.splitlines() if "epoch" in line)
    assert second < first
    assert result["methods"]["New model"]["figures"]["F1, %"] > 90
    beats_s = beat_project(tmp_path / "unseen.bcgproj", seed=9)
    found = run_detector("tuned", read_recording(tmp_path / "unseen.edf"), in_process=True).run.beats
    assert score_beats(beats_s, found.time_s).f1 > 95
    content = bytearray(job.model_path("tuned").read_bytes())
    content[100_000] ^= 1
    (tmp_path / "spoilt.onnx").write_bytes(content)
    with pytest.raises(UserError, match="is damaged"):
        run_detector("auto", read_recording(tmp_path / "unseen.edf"), model=tmp_path / "spoilt.onnx")


@needs_tensorflow
def test_folds_test_everyone_once_and_cancel_saves_nothing_and_the_seed_decides(tmp_path, exported):
    folder = exported("window", 2, duration_s=20)
    wanted = job.new_job(folder, tmp_path / "m.onnx", epochs=200, patience=1, learning_rate=0.01, folds=2)
    first, second = [], []

    def cancel_after_an_epoch(share):
        if first:
            raise Cancelled

    with pytest.raises(Cancelled):
        job.run_job(wanted, cancel_after_an_epoch, first.append)
    assert not (tmp_path / "m.onnx").exists()
    outcome = job.run_job(wanted, on_epoch=second.append)
    assert second[0] == first[0]
    assert list(dict.fromkeys(epoch.stage for epoch in second)) == ["Fold 1 of 2", "Fold 2 of 2", "Final model"]
    assert max(epoch.number for epoch in second) < 50
    total = sum(
        json.loads((folder / "manifest.json").read_text())["counts"][side]["examples"] for side in ("train", "test")
    )
    assert [np.sum(tally.confusion) for tally in outcome.tallies.values()] == [total, total]


@pytest.fixture
def as_if_installed(monkeypatch):
    """What is refused before the worker starts needs no TensorFlow."""
    monkeypatch.setattr(job, "find_spec", lambda name: True)


@pytest.mark.usefixtures("as_if_installed")
@pytest.mark.parametrize(
    ("people", "words", "message"),
    [
        (1, ["--name", "a"], "cannot be made of 1 person. Export it again, split by time"),
        (2, ["--name", "a", "--folds", 5], "5 folds by person cannot be made of 2 people"),
        (2, ["--name", "dwt"], "that name is built in"),
        (2, ["--name", "../up"], "A model's name must be"),
        (2, [], "either --name NAME or -o"),
        (2, ["-o", "a.keras"], "one .onnx file"),
        (2, ["--name", "a", "--learning-rate", "nan"], "learning rate must lie"),
        (2, ["--name", "a", "--from", shipped_model_path("cnn-rf")], "is a model for cnn-rf"),
    ],
)
def test_a_bad_request_is_refused_before_any_work(exported, run_cli, people, words, message):
    status, _, error = run_cli("train", exported("window", people, duration_s=5), *words)
    assert status == 2
    assert message in error


@pytest.mark.usefixtures("as_if_installed")
def test_a_damaged_training_set_is_named(tmp_path, exported, run_cli):
    folder = exported("window", 2, duration_s=5)
    next(folder.glob("test-*.npz")).write_bytes(b"PK\x03\x04 cut short")
    with pytest.raises(UserError, match=r"test-0000.\.npz in .* is missing or damaged"):
        job.read_manifest(folder).arrays(tmp_path)
    (folder / "manifest.json").write_text("[]")
    assert "is damaged" in run_cli("train", folder, "--name", "a")[2]
    assert "is not a training set" in run_cli("train", tmp_path / "study", "--name", "a")[2]


def test_without_the_extra_the_way_to_get_it_is_given(exported, run_cli, monkeypatch):
    monkeypatch.setattr(job, "find_spec", lambda name: name != "tensorflow")
    status, _, error = run_cli("train", exported("window", 2, duration_s=5), "--name", "a")
    assert status == 2
    assert 'pip install ".[train]"' in error


def test_neither_the_app_nor_a_running_model_imports_tensorflow():
    script = (
        "import sys, numpy, bcgview.gui.dialogs.learn.steps, bcgview.plugin as api\n"
        "api.rhythm_probabilities(numpy.random.default_rng(0).normal(size=2000), 100)\n"
        "print(sorted({'tensorflow', 'keras', 'sklearn', 'onnx', 'onnxruntime'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "['onnxruntime']"


def test_figures_follow_their_definitions():
    figures = Tally("bilstm", [[80, 10], [4, 6]]).figures()
    expected = {"Precision": 6 / 16, "Recall": 0.6, "Accuracy": 0.86, "PPV": 6 / 16, "NPV": 80 / 84, "F1": 12 / 26}
    assert figures == pytest.approx({f"{name}, %": 100 * value for name, value in expected.items()})
    figures = Tally("cnn-rf", [[8, 0, 2], [1, 0, 1], [0, 0, 8]]).figures()
    assert figures["Precision, %"] == pytest.approx(100 * (8 / 9 + 0 + 8 / 11) / 3)
    assert figures["Specificity, %"] == pytest.approx(100 * (9 / 10 + 1 + 9 / 12) / 3)
    assert np.isnan(Tally("window", [[5, 0], [0, 0]]).figures()["Recall, %"])


def test_a_packaged_app_never_suggests_pip(monkeypatch):
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setitem(sys.modules, "bcgview.learn.training.session", None)
    reason = service.answer(Message("service"), print, print).fields["reason"]
    assert "packaged app" in reason
    assert "pip" not in reason


@needs_tensorflow
def test_the_interval_target_gives_a_model_that_is_no_detector(exported, train):
    result, log = train(exported("bilstm", duration_s=30), "--name", "changes", "--target", "intervals", "--epochs", 1)
    assert result["methods"]['Always "changed"']["figures"]["Recall, %"] == 100
    assert "It is no detector" in log
    assert ("changes" in load_catalog().detectors, list(load_catalog().problems)) == (False, [])
    with pytest.raises(UserError, match="finds no beats"):
        find_detector("changes")


def test_only_bilstm_has_the_interval_target(exported, run_cli):
    with pytest.raises(UserError, match="no interval target"):
        job.new_job(exported("window", duration_s=20), job.model_path("mine"), target="intervals")
